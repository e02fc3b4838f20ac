-- The solution that a study measures errors against, and the steps that resolve its problem.
local arguments = require "liestep.base.arguments"
local collocation = require "liestep.model.collocation"
local errors = require "liestep.base.errors"
local registry = require "liestep.methods.registry"
local scales = require "liestep.algebra.scales"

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
  local ok, outcome = errors.try(run, method, changes)
  if ok then
    return outcome
  end
  return nil, type(outcome) == "table" and rawget(outcome, "step") and outcome or error(outcome, 0)
end

---@class ls.private.Yardstick
---@field sizes ls.Matrix what the error of each entry at t1 is relative to
---@field rounding ls.Matrix errors below these are rounding errors

---@param steps integer
---@return table # the options of a run that keeps about 64 samples
local function sampled(steps)
  return { steps = steps, every = steps // 64 | 1 }
end

---An entry's size is what it has near t1, where it may just be passing through 0.
---@param run ls.private.Runner
---@param method ls.Method
---@param changes table those of a run that keeps samples
---@param solution ls.Solution that run
---@return ls.private.Yardstick
local function yardstick_of(run, method, changes, solution)
  local states, final = solution.y, solution.final.y
  local y0 = states[1]
  local late, motion = final:abs(), (final - y0):abs()
  for k, y in ipairs(states) do
    motion = scales.largest(motion, y - y0)
    late = k > 1 and k >= #states * 7 // 8 and scales.largest(late, y) or late
  end
  local terms = scales.of_terms(function(y)
    return run(method, { steps = changes.steps, h = changes.h, tol = changes.tol, y0 = y,
      shortening = scales.NUDGE }).final.y
  end, y0, final)
  return {
    sizes = scales.largest(scales.largest(late, 1e-3 * motion):map(math.min, motion), 1e-7 * terms),
    rounding = scales.largest(1e-13 * late, 2 ^ -50 * terms),
  }
end

---The yardstick from a run that is known to succeed.
---@param run ls.private.Runner
---@param method ls.Method
---@param changes table
---@param steps integer that it takes
---@return ls.private.Yardstick
function reference.yardstick(run, method, changes, steps)
  changes = { steps = changes.steps, h = changes.h, tol = changes.tol,
    every = sampled(steps).every }
  return yardstick_of(run, method, changes, run(method, changes))
end

---@class ls.private.Reference: ls.private.Yardstick
---@field y ls.Matrix
---@field errors ls.Matrix its distance from the run with half as many steps, entry by entry
---@field coarsest integer the steps from which ordinary methods begin to converge

---Doubles the steps of a high-order method until two runs agree to the goal in every entry, or as
---well as rounding lets them. The grids share no inner point, lest they agree by aliasing.
---@param run ls.private.Runner
---@param y0 ls.Matrix
---@param goal number relative
---@param what string
---@return ls.private.Reference
function reference.compute(run, y0, goal, what)
  local method = y0:size() <= LARGEST_IMPLICIT and collocation.gauss(5) or registry.rk8pd
  local steps, previous, best, failure = 2, nil, nil, nil
  while steps <= MOST_STEPS do
    local solution
    solution, failure = reference.attempt(run, method, sampled(steps))
    local y = solution and solution.final.y
    local changes = y and previous and (y - previous):abs()
    local yardstick = best or changes and yardstick_of(run, method, sampled(steps), solution)
    -- An entry that has reached its goal has no say in whether the others still gain.
    local excess = changes and (changes - scales.largest(goal * yardstick.sizes, 1e-14 * y))
      :map(function(x) return x > 1e-300 and x or 0 end)
    local change = changes and scales.norm(excess, yardstick.sizes) or math.huge
    if best and change > best.change / 1.5 and best.change <= 1e-7 then
      best.errors = scales.largest(best.errors, changes or best.errors)
      return best
    elseif change == 0 or change + goal <= 1e-3 then
      best = { y = y, errors = changes, change = change, sizes = yardstick.sizes,
        rounding = yardstick.rounding,
        coarsest = best and best.coarsest or 1 << math.ceil(math.log(steps, 2)) }
      if change == 0 then
        return best
      end
    end
    steps, previous = 2 * steps + 1, y
  end
  return best or failure and error(failure, 0) or arguments.fail("%s: no reference solution "
    .. "settles within %d steps; shorten the span, or give exact and steps", what, MOST_STEPS)
end

return reference
