-- A user's problem as a test case: its scale of time, and the scale of each coordinate.
local arguments = require "liestep.base.arguments"
local constraint_checks = require "liestep.run.constraint_checks"
local natural_step = require "liestep.analysis.natural_step"
local scales = require "liestep.algebra.scales"
local states = require "liestep.model.states"
local trial = require "liestep.analysis.trial"

local given = {}

---@param problem ls.private.Problem
---@param y0 ls.Matrix
---@param t0 number
---@param h? number
---@param what string
---@return ls.private.Case
function given.case(problem, y0, t0, h, what)
  local case = { problem = problem.object, y0 = states.flat(y0), width = states.width(y0), t0 = t0,
    exact = {}, tails = {} }
  y0, case.h = case.y0, h or natural_step.of(case)
  constraint_checks.check(problem, t0, y0, case.h, what .. ": y0")
  local Y, halfway = trial.exact(case, case.h), trial.exact(case, case.h / 2)
  local motion = scales.largest(Y - y0, halfway - y0)
  local of_state, terms = trial.terms(case, case.h, trial.accurate(case, case.h, 2))
  if scales.norm(motion, of_state) <= 1e-9 then
    arguments.fail("%s: the solution hardly moves from y0, so no error can be measured; give "
      .. "another y0, or a longer h", what)
  end
  case.noise = scales.largest(2 ^ -52 * terms, (trial.accurate(case, case.h, 5) - Y) / 2)
  case.lengths = scales.largest(y0, motion)
  for i = 1, #y0 do
    -- An entry that moves little may have a large offset, which says nothing about the problem.
    case.lengths[i] = motion[i] <= 16 * case.noise[i] and math.max(case.lengths[i], terms[i])
      or math.max(math.min(case.lengths[i], 16 * motion[i]), 2 ^ 20 * case.noise[i])
  end
  for i, is_tail in pairs(trial.tails(y0, halfway, Y)) do
    if is_tail then
      case.lengths[i], case.noise[i], case.tails[i] = 0, 0, true
    end
  end
  return case
end

return given
