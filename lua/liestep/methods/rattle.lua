-- RATTLE for any H, in the extended phase space: a constraint that moves does work on u.
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local method = require "liestep.model.method"
local zeros = require "liestep.record.zeros"

local COMPLAINT = "the implicit equations of RATTLE did not converge; try a smaller h"

---@param problem ls.Problem
---@param t number
---@param q ls.Matrix
---@param p ls.Matrix
---@param h number
---@param push ls.Matrix what the constraint takes from p
---@return ls.Matrix Q, ls.Matrix middle the momentum of the drift
local function kick_and_drift(problem, t, q, p, h, push)
  local gradient = problem.gradient
  local middle = zeros.of_map(function(x) return p - h / 2 * gradient(q, x, t) - push end, p - push,
    COMPLAINT)
  local _, v = gradient(q, middle, t)
  -- For a separable H, the record sees that the last term is 0.
  return zeros.of_map(function(x)
    return q + (h * v + h / 2 * (select(2, gradient(x, middle, t + h)) - v))
  end, q + h * v, COMPLAINT), middle
end

---What g is to be after the step: 0, unless the step is too short to make up for g's rounding
---error without a huge impulse, as one to a time just ahead is.
---@param g ls.Matrix
---@param G ls.Matrix
---@param q ls.Matrix
---@param motion ls.Matrix of q in the step
---@return ls.Matrix
local function goal_of(g, G, q, motion)
  local excess, sizes = 2 ^ 10 * g:abs() - G:abs() * motion:abs(), G:abs() * (0 * q + q:abs():sum())
  if core.where(excess, g:abs() - 2 ^ -24 * sizes, 0):max() > 0 then
    errors.refuse("the state is off the constraint, which has to move without a jump")
  end
  return core.where(excess, g, 0)
end

---A step that is too long may reach the far side of the constraint, where the impulse's direction
---crosses it the other way.
---@param impulse ls.Matrix
---@param change ls.Matrix that it has made in the velocity
---@param v ls.Matrix
---@param G ls.Matrix
---@param later ls.Matrix G at the end
local function check_side(impulse, change, v, G, later)
  local rate = impulse:dot(G * change)
  if -rate * impulse:dot(later * change) > (2 ^ -30 * impulse:abs():dot(G:abs() * v:abs())) ^ 2 then
    errors.refuse(COMPLAINT)
  end
end

---@type ls.private.Step
local function step(problem, t, y, h)
  local n, gradient, constraint = #y // 2, problem.gradient, problem.constraint
  local q, p, W = y:slice(1, n), y:slice(n + 1, 2 * n), 0
  local G, g_t, impulse, free
  if constraint then
    G, g_t = problem.constraint_jacobian(q, t)
    free = select(2, gradient(q, p - h / 2 * gradient(q, p, t), t))
    local goal = goal_of(constraint(q, t), G, q, h * free)
    impulse = zeros.near(function(x)
      return constraint(kick_and_drift(problem, t, q, p, h, G:T() * x), t + h) - goal
    end, core.zeros(#g_t), COMPLAINT)
    W = -g_t:dot(impulse)
  end
  local Q, middle = kick_and_drift(problem, t, q, p, h, G and G:T() * impulse or 0 * p)
  local force, _, rate = gradient(Q, middle, t + h)
  local P = middle - h / 2 * force
  W = W - h / 2 * (select(3, gradient(q, middle, t)) + rate)
  if constraint then
    local first = G
    G, g_t = problem.constraint_jacobian(Q, t + h)
    check_side(impulse, free - select(2, gradient(q, middle, t)), free, first, G)
    impulse = zeros.near(function(x)
      return G * select(2, gradient(Q, P - G:T() * x, t + h)) + g_t
    end, impulse, COMPLAINT)
    P, W = P - G:T() * impulse, W - g_t:dot(impulse)
  end
  return core.block { { Q }, { P } }, W
end

local rattle = method.new {
  name = "RATTLE", description = "Verlet's method on a constraint, for any H", step = step,
  order = 2, canonical = true, symmetric = true, exponential = false,
}
local base = method.test(rattle).base
-- A step projects on the constraint, so Newton's method could not invert it.
base.needs, base.reverse = "gradient", function() return { kind = "step", step = step } end

return { rattle = rattle }
