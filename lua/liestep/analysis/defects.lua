-- How far a step is from being canonical, symmetric, or exact for a constant A.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local generic = require "liestep.analysis.generic"
local scales = require "liestep.algebra.scales"
local stencil = require "liestep.analysis.stencil"
local symplectic = require "liestep.analysis.symplectic"
local trial = require "liestep.analysis.trial"

local defects = {}

-- Smaller defects are put down to rounding, or to the tolerance of an iteration.
local NEGLIGIBLE = 2e-11

---@class ls.private.Verdict
---@field holds boolean
---@field defect number
---@field h? number the step at which it was found
---@field uncertainty? number the error of the measurement

-- A measurement's error may be so many times what it shows.
local MARGIN = 100

---A power of two near the length of each coordinate, by parts of which it is displaced. One that
---stays 0 has a length only through its partner; a pair without one has no part in the motion.
---@param case ls.private.Case
---@return ls.Matrix lengths
---@return number action the largest product of the lengths of a pair
local function displacements(case)
  local own, n, action = case.lengths, #case.y0, 0
  for i = 1, n // 2 do
    action = math.max(action, own[i] * own[i + n // 2])
  end
  action = action > 0 and action or 1
  local lengths = core.zeros(n)
  for i = 1, n do
    local other = own[(i - 1 + n // 2) % n + 1]
    if own[i] > 0 or other > 0 and not (case.tails and case.tails[i]) then
      lengths[i] = trial.shorten(own[i] > 0 and own[i] or action / other, 0)
    end
  end
  return lengths, action
end

---The derivatives of Y and W by y. All displaced points take their step in one call.
---@param method ls.Method
---@param case ls.private.Case
---@param h number
---@return { Y_y: ls.Matrix, W_y: ls.Matrix, errors_of_Y: ls.Matrix, errors_of_W: ls.Matrix }
---@return number uncertainty
local function by_state(method, case, h)
  local lengths, action = displacements(case)
  local n, reach, ones = #lengths, stencil.REACH, lengths:map(function() return 1 end)
  local found = stencil.differentiate(function(fraction)
    local blocks = {}
    for k = -reach, reach do
      blocks[#blocks + 1] = k ~= 0 and case.y0 * ones:T() + k * fraction * core.diag(lengths) or nil
    end
    local Y, W = trial.step(method, case, h, { y = core.block { blocks }, extended = true })
    local both = core.block { { Y }, { W:T() } }
    return function(k)
      local before = (k + reach - (k > 0 and 1 or 0)) * n
      return both:slice(1, n + 1, before + 1, before + n)
    end
  end, 2 ^ -7, core.block { { lengths }, { action / case.h } },
    core.block { { case.noise }, { 0 } })
  local inverses = scales.divide(ones, found.fraction * lengths)
  local slopes = found.changes * core.diag(inverses)
  return {
    Y_y = slopes:slice(1, n, 1, n), errors_of_Y = found.errors:slice(1, n) * inverses:T(),
    W_y = slopes:T():column(n + 1), errors_of_W = found.errors[n + 1] * inverses,
  }, found.uncertainty
end

---@param defect number
---@param uncertainty number
---@return ls.private.Verdict
local function verdict(defect, uncertainty)
  return { holds = defect <= NEGLIGIBLE + MARGIN * uncertainty, defect = defect,
    uncertainty = uncertainty }
end

defects.verdict, defects.displacements = verdict, displacements

---The two halves of being canonical: Y_y is symplectic, and W_y = -Y_t^T J Y_y.
---@param method ls.Method
---@param case ls.private.Case
---@param h number
---@return ls.private.Verdict symplectic
---@return ls.private.Verdict canonical
function defects.canonical(method, case, h)
  local slopes, uncertainty = by_state(method, case, h)
  local lengths = displacements(case)
  local found = symplectic.measure(slopes.Y_y, NEGLIGIBLE, MARGIN * slopes.errors_of_Y,
    scales.divide(lengths, lengths))
  local of_y = { holds = found.holds, defect = found.defect, uncertainty = uncertainty }
  if found.is_blind then
    arguments.fail("rounding errors hide whether the step is symplectic")
  elseif not found.holds then
    return of_y, of_y
  end
  local span = trial.shorten(case.h, 0)
  local rates = stencil.differentiate(function(fraction)
    return function(k)
      local Y = trial.step(method, case, h, { t = case.t0 + k * fraction * span })
      return core.block { { Y } }
    end
  end, 2 ^ -6, lengths, case.noise)
  local spacing, J = rates.fraction * span, core.J(#lengths // 2)
  local Y_t, weights = rates.changes:column(1) / spacing, slopes.Y_y:T():abs() * J:abs()
  local terms = weights * (Y_t:abs() + lengths / case.h)
  local mismatches = scales.divide(slopes.W_y - slopes.Y_y:T() * (J * Y_t), terms):abs()
  local doubts = scales.divide(slopes.errors_of_W + weights * rates.errors / spacing
    + slopes.errors_of_Y:T() * (J:abs() * Y_t:abs()), terms)
  local whole = { holds = true, defect = found.defect,
    uncertainty = uncertainty + rates.uncertainty }
  for j = 1, #lengths do
    local holds = verdict(mismatches[j], doubts[j]).holds
    whole.holds = whole.holds and holds
    if not holds or MARGIN * doubts[j] <= NEGLIGIBLE then
      whole.defect = math.max(whole.defect, mismatches[j])
    end
  end
  return of_y, whole
end

---A step of h and one of -h should lead back to the start.
---@param method ls.Method
---@param case ls.private.Case
---@param h number
---@return ls.private.Verdict
function defects.symmetric(method, case, h)
  local Y = trial.step(method, case, h)
  local back = trial.step(method, case, -h, { t = case.t0 + h, y = Y })
  local units = trial.units(case):map(function(unit, motion)
    return unit > 0 and math.max(unit, math.abs(motion)) or 0
  end, Y - case.y0)
  return verdict(scales.norm(back - case.y0, units), 0)
end

---Whether y' = A y is solved exactly. A high order passes for exactness until the step is long.
---@param method ls.Method
---@param n integer
---@param separable boolean
---@param steps number[] in rising order
---@return ls.private.Verdict|nil # nil if the method takes no linear problem
function defects.exponential(method, n, separable, steps)
  local case, A = generic.autonomous(n, separable)
  local found
  for _, h in ipairs(steps) do
    local ok, Y = errors.try(trial.step, method, case, h)
    found = ok and verdict((Y - core.exp(h * A) * case.y0):norm() / case.y0:norm(), 1e-14 * h)
      or found
    if not (ok and found.holds) then
      break
    end
  end
  return found
end

return defects
