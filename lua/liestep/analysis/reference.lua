-- The solution that a study measures errors against, and the steps that resolve its problem.
local arguments = require "liestep.arguments"
local collocation = require "liestep.collocation"
local registry = require "liestep.methods.registry"

local reference = {}

local MOST_STEPS, LARGEST_IMPLICIT = 1 << 20, 32

---@alias ls.private.Runner fun(method: ls.Method, changes: table): ls.Solution

---As `pcall` of a run, but only the failure of a step is caught.
---@param run ls.private.Runner
---@param method ls.Method
---@param changes table
---@return ls.Solution|nil
---@return ls.RunError|nil
function reference.attempt(run, method, changes)
  local ok, outcome = arguments.try(run, method, changes)
  if ok then
    return outcome
  end
  return nil, type(outcome) == "table" and rawget(outcome, "step") and outcome or error(outcome, 0)
end

---@class ls.private.Reference
---@field y ls.Matrix
---@field error number its distance from the run with half as many steps
---@field coarsest integer the steps from which ordinary methods begin to converge

---Doubles the steps of a high-order method until two runs agree to the goal, or as well as rounding
---lets them. The grids share no inner point, so that they do not agree by aliasing.
---@param run ls.private.Runner
---@param y0 ls.Matrix
---@param goal number relative
---@param what string
---@return ls.private.Reference
function reference.compute(run, y0, goal, what)
  local method = y0:size() <= LARGEST_IMPLICIT and collocation.gauss(5) or registry.rk8pd
  local steps, previous, best, coarsest, failure = 2, nil, nil, nil, nil
  while steps <= MOST_STEPS do
    local solution
    solution, failure = reference.attempt(run, method, { steps = steps })
    local y = solution and solution.final.y
    local change = y and previous and (y - previous):norm() or math.huge
    local size = y and math.max(y:norm(), 1e-3 * y0:norm()) or 0
    if best and change > best.error / 1.5 and best.error <= 1e-7 * size then
      best.error = math.max(best.error, change < math.huge and change or 0)
      return best
    elseif change <= 1e-3 * size then
      coarsest = coarsest or 1 << math.ceil(math.log(steps, 2))
      best = { y = y, error = change, coarsest = coarsest }
      if change <= goal * size then
        return best
      end
    end
    steps, previous = 2 * steps + 1, y
  end
  return best or failure and error(failure, 0) or arguments.fail("%s: no reference solution "
    .. "settles within %d steps; shorten the span, or give exact and steps", what, MOST_STEPS)
end

return reference
