-- What follows from a monodromy: multipliers, exponents and stability.
local core = require "liestep.core"
local matrices = require "liestep.matrices"
local printing = require "liestep.printing"

local hypot = core.elementary.hypot

local results = {}

---An error e in M moves a simple multiplier by about e / gap, and a double one by sqrt(e).
---@param multipliers ls.Complex[]
---@param doubt number the absolute error of M
---@return boolean
local function is_stable(multipliers, doubt)
  for i, mu in ipairs(multipliers) do
    local excess = hypot(mu.re, mu.im) - 1
    if excess > 1e-9 then
      local gap = 2
      for j, other in ipairs(multipliers) do
        gap = j == i and gap or math.min(gap, hypot(mu.re - other.re, mu.im - other.im))
      end
      if excess > math.min(math.sqrt(doubt), doubt / gap, 1e-4) then
        return false
      end
    end
  end
  return true
end

---@param multipliers ls.Complex[] by falling modulus
---@param least number
---@return integer
local function count_above(multipliers, least)
  local count = #multipliers
  while count > 0 and hypot(multipliers[count].re, multipliers[count].im) <= least do
    count = count - 1
  end
  return count
end

---The multipliers of a Hamiltonian problem pair as mu and 1 / mu. Rounding in M swamps the small
---ones, so they are taken from the large ones.
---@param multipliers ls.Complex[] by falling modulus
---@param resolution number
---@return boolean # whether all are then known
local function mirror(multipliers, resolution)
  local n = #multipliers
  local known = math.min(count_above(multipliers, math.max(resolution, 10)), n // 2)
  for i = 1, known do
    local mu = multipliers[i]
    local modulus = hypot(mu.re, mu.im)
    multipliers[n + 1 - i] = { re = mu.re / modulus / modulus, im = -mu.im / modulus / modulus }
  end
  return known == n // 2 or resolution < 0.1
end

local Result = { __name = "Floquet analysis" }
results.metatable = Result

---@param self ls.Floquet
---@return string
function Result.__tostring(self)
  local rows = { { "multiplier", "modulus", "exponent" } }
  ---@param z ls.Complex
  ---@return string
  local function complex(z)
    return ("%s %s %si"):format(printing.number(z.re), z.im < 0 and "-" or "+",
      printing.number(math.abs(z.im)))
  end
  for _, i in ipairs(printing.abridged(#self.multipliers, 12)) do
    local mu = self.multipliers[i]
    rows[#rows + 1] = mu and { complex(mu), ("%.10g"):format(hypot(mu.re, mu.im)),
      complex(self.exponents[i]), i > self.resolved and "(may be rounding error)" or nil }
      or { "...", "...", "..." }
  end
  return (self.stable and "stable\n" or "unstable\n") .. table.concat(printing.align(rows), "\n")
end

---@param M ls.Matrix
---@param doubt number its relative error
---@param period number
---@param stats table
---@param is_hamiltonian fun(): boolean
---@return ls.Floquet
function results.new(M, doubt, period, stats, is_hamiltonian)
  local multipliers, exponents, size = matrices.eigenvalues(M), {}, M:norm()
  local n, resolution = #multipliers, 4 * math.max(doubt, 1e-14) * size
  local mirrored = size > 1e3 and is_hamiltonian() and mirror(multipliers, resolution)
  for i, mu in ipairs(multipliers) do
    exponents[i] =
      { re = math.log(hypot(mu.re, mu.im)) / period, im = math.atan(mu.im + 0.0, mu.re) / period }
  end
  return setmetatable({
    monodromy = M, multipliers = multipliers, exponents = exponents, stats = stats,
    stable = is_stable(multipliers, resolution), resolved = mirrored and n
      or count_above(multipliers, resolution),
  }, Result)
end

return results
