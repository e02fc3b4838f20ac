-- The multipliers of a periodic orbit, and its stability.
local complex = require "liestep.algebra.complex"
local core = require "liestep.core"
local printing = require "liestep.base.printing"
local scales = require "liestep.algebra.scales"
local shots = require "liestep.analysis.orbit.shot"
local spectra = require "liestep.algebra.spectra"
local is_stable = require("liestep.analysis.multipliers").is_stable
local states = require "liestep.model.states"

local results = {}

local Result = { __name = "periodic orbit" }

---@param self ls.PeriodicOrbit
---@return string
function Result.__tostring(self)
  local rows = { { "multiplier", "modulus" } }
  for _, i in ipairs(printing.abridged(#self.multipliers, 12)) do
    local mu = self.multipliers[i]
    rows[#rows + 1] = mu and { printing.complex(mu), ("%.10g"):format(mu:abs()) }
      or { "...", "..." }
  end
  return ("%s orbit of period %.12g through\n%s\n%s"):format(self.stable and "stable" or "unstable",
    self.period, tostring(self.y0), table.concat(printing.align(rows), "\n"))
end

---M keeps the direction of the orbit, and its transpose keeps the gradient of H. In a basis that
---starts with those it is block triangular, and the trivial multipliers stand apart.
---@param search ls.private.Search
---@param shot ls.private.Shot
---@return ls.Matrix M, integer trivial, number defect
local function in_adapted_basis(search, shot)
  local units, n = scales.largest(shot.units, search.units), #shot.y
  local M = shots.monodromy(shot, units)
  if not search.is_autonomous then
    return M, 0, 0
  end
  local columns = { shots.slope(search, search.t0, shot.y):over(units) }
  columns[2] = search.energy and select(2, shots.energy(search, shot.y)):times(units) or nil
  local trivial = #columns
  columns[trivial + 1] = core.eye(n)
  local Q = core.block { columns }:qr()
  M = Q:T() * M * Q
  return M, trivial, (M:column(1) - core.eye(n):column(1)):norm()
end

---@param search ls.private.Search
---@param shot ls.private.Shot
---@return ls.PeriodicOrbit
---@return number defect by how much the monodromy changes the direction of the orbit
function results.new(search, shot)
  local M, trivial, defect = in_adapted_basis(search, shot)
  local n = #shot.y
  local multipliers = n > trivial
    and spectra.eigenvalues(M:slice(trivial + 1, n, trivial + 1, n)) or {}
  local stable = is_stable(multipliers,
    math.max(defect, 1000 * search.tol * core.balanced_norm(M)))
  for k = 1, trivial do
    multipliers[#multipliers + 1] = complex.new(M:get(k, k), 0.0)
  end
  table.sort(multipliers, spectra.comes_before)
  return setmetatable({ y0 = states.shaped(shot.y, search.width), period = shot.period,
    monodromy = shot.M, multipliers = multipliers, stable = stable, solution = shot.solution,
    autonomous = search.is_autonomous, iterations = search.iterations }, Result), defect
end

return results
