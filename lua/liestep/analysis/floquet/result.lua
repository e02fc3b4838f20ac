-- What follows from a monodromy: multipliers, exponents and stability.
local complex = require "liestep.algebra.complex"
local core = require "liestep.core"
local matrices = require "liestep.algebra.matrices"
local printing = require "liestep.base.printing"
local spectra = require "liestep.algebra.spectra"
local is_stable = require("liestep.analysis.multipliers").is_stable

local results = {}

-- In a block of smaller norm, the small multipliers keep most of their digits.
local LEAST_MIRRORED = 1e3
local UNDERFLOW = 2.0 ^ -1022

---The multipliers of a Hamiltonian problem pair as mu and 1 / mu. Rounding in M swamps the small
---ones, so they are taken from the large ones.
---@param multipliers ls.Complex[] by falling modulus
---@param resolution number
---@return boolean # whether all are then known
local function mirror(multipliers, resolution)
  local n = #multipliers
  for i = 1, n // 2 do
    local mu = multipliers[i]
    local size = mu:abs()
    if size <= math.max(resolution, 10) then
      return resolution < 0.1
    end
    multipliers[n + 1 - i] = complex.new(mu.re / size / size, -mu.im / size / size)
  end
  return true
end

---Where A = [P 0; 0 -P^T], the partners of a block's multipliers are in another block. Joins them.
---@param blocks integer[][]
---@param norms number[]
---@param b integer
---@param samples ls.private.PeriodSamples
local function join_partner(blocks, norms, b, samples)
  local n, own = samples.n, blocks[b]
  local partner = (own[1] - 1 + n // 2) % n + 1
  for c, other in ipairs(blocks) do
    if c ~= b and other[1] == partner then
      local both = table.move(other, 1, #other, #own + 1, table.move(own, 1, #own, 1, {}))
      table.sort(both)
      if samples:is_hamiltonian(both) then
        blocks[b], blocks[c], norms[b] = both, {}, math.max(norms[b], norms[c])
      end
    end
  end
end

---The multipliers of an irreducible block owe nothing to the other blocks, nor does their error.
---@param M ls.Matrix
---@param uncertainty number the relative error of each block
---@param samples ls.private.PeriodSamples
---@return ls.Complex[] multipliers, table<ls.Complex, boolean> is_resolved, boolean stable
local function analyse(M, uncertainty, samples)
  local _, blocks, norms = core.balance(samples.radians, M)
  for b, indices in ipairs(blocks) do
    if #indices > 1 and norms[b] > LEAST_MIRRORED then
      join_partner(blocks, norms, b, samples)
    end
  end
  local multipliers, is_resolved, stable = {}, {}, true
  for b, indices in ipairs(blocks) do
    local own = #indices > 0 and spectra.eigenvalues(matrices.submatrix(M, indices)) or {}
    local resolution = 4 * math.max(uncertainty, 1e-14) * norms[b] + UNDERFLOW
    local mirrored = #own > 1 and norms[b] > LEAST_MIRRORED and samples:is_hamiltonian(indices)
      and mirror(own, resolution)
    stable = stable and is_stable(own, resolution)
    for _, mu in ipairs(own) do
      multipliers[#multipliers + 1], is_resolved[mu] = mu, mirrored or mu:abs() > resolution
    end
  end
  if #blocks > 1 then
    table.sort(multipliers, spectra.comes_before)
  end
  return multipliers, is_resolved, stable
end

---@param a ls.Complex
---@param b ls.Complex
---@return boolean
local function by_rising_quasienergy(a, b)
  return a:arg() > b:arg()
end

---@param M ls.Matrix complex
---@param uncertainty number
---@param is_unitary boolean
---@return ls.Complex[] multipliers, table<ls.Complex, boolean> is_resolved, boolean stable
---@return ls.Matrix modes
local function analyse_complex(M, uncertainty, is_unitary)
  -- Few steps of a method that does not keep the norm leave M far from unitary.
  local class = is_unitary and (M:dagger() * M - core.eye(#M)):abs():max() < 1e-6 and "unitary"
    or "general"
  local multipliers, modes = core.eigen(M, class, "ls.floquet",
    spectra.sorted_by(is_unitary and by_rising_quasienergy or spectra.comes_before))
  local resolution = 4 * math.max(uncertainty, 1e-14) * core.balanced_norm(M:abs()) + UNDERFLOW
  local is_resolved = {}
  for _, mu in ipairs(multipliers) do
    is_resolved[mu] = mu:abs() > resolution
  end
  return multipliers, is_resolved, is_unitary or is_stable(multipliers, resolution), modes
end

---@param multipliers ls.Complex[]
---@return fun(values: ls.Complex[]): integer[] # the place of the nearest value to each
local function matching(multipliers)
  return function(values)
    local places, is_taken = {}, {}
    for k, mu in ipairs(multipliers) do
      local least
      for place, z in ipairs(values) do
        local gap = core.elementary.hypot(z.re - mu.re, z.im - mu.im)
        if not is_taken[place] and not (least and least <= gap) then
          places[k], least = place, gap
        end
      end
      is_taken[places[k]] = true
    end
    return places
  end
end

local Result = { __name = "Floquet analysis" }
results.metatable = Result

---A chart needs no modes, so those of a real problem are found when they are asked for.
---@param self ls.Floquet
---@param name any
---@return ls.Matrix|nil
function Result.__index(self, name)
  if name == "modes" then
    local M = self.monodromy
    self.modes = select(2, core.eigen(M, spectra.class_of(M), "modes", matching(self.multipliers)))
    return self.modes
  end
end

---@param self ls.Floquet
---@return string
function Result.__tostring(self)
  local rows = { { "multiplier", "modulus", self.quasienergies and "quasienergy" or "exponent" } }
  for _, i in ipairs(printing.abridged(#self.multipliers, 12)) do
    local mu = self.multipliers[i]
    rows[#rows + 1] = mu and { printing.complex(mu), ("%.10g"):format(mu:abs()),
      printing.number((self.quasienergies or self.exponents)[i]),
      i > self.resolved and "(may be rounding error)" or nil } or { "...", "...", "..." }
  end
  return (self.stable and "stable\n" or "unstable\n") .. table.concat(printing.align(rows), "\n")
end

---@param M ls.Matrix
---@param uncertainty number the relative error of each block
---@param samples ls.private.PeriodSamples
---@param stats table
---@return ls.Floquet
function results.new(M, uncertainty, samples, stats)
  local is_unitary = (samples.problem.given or {}).kind == "schrodinger"
  local multipliers, is_resolved, stable, modes
  if core.is_complex(M) then
    multipliers, is_resolved, stable, modes = analyse_complex(M, uncertainty, is_unitary)
  else
    multipliers, is_resolved, stable = analyse(M, uncertainty, samples)
  end
  local exponents, period, resolved = {}, samples.period, 0
  local quasienergies = is_unitary and core.zeros(#M) or nil
  for i, mu in ipairs(multipliers) do
    exponents[i] = complex.new(math.log(mu:abs()) / period, mu:arg() / period)
    resolved = resolved == i - 1 and is_resolved[mu] and i or resolved
    if quasienergies then
      quasienergies[i] = 0 - exponents[i].im
    end
  end
  return setmetatable({
    monodromy = M, multipliers = multipliers, exponents = exponents, stats = stats,
    stable = stable, resolved = resolved, modes = modes, quasienergies = quasienergies,
  }, Result)
end

return results
