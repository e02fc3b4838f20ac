-- Whether H is separable, and T quadratic, where no record proves it. Each entry of the gradient is
-- compared with itself at other points, so neither units nor the other terms of H matter.
local core = require "liestep.core"
local derivatives = require "liestep.record.derivatives"
local errors = require "liestep.base.errors"
local problems = require "liestep.model.problem"

local structure_checks = {}

---@class ls.private.Gradient
---@field value ls.Matrix
---@field error ls.Matrix

---@param setup ls.private.Setup
---@param t number
---@param y ls.Matrix
---@return ls.private.Gradient|false # false where H fails
local function gradient_at(setup, t, y)
  local differentiator = derivatives.new()
  local ok, value, _, bounds = errors.try(differentiator.gradient, differentiator,
    problems.energy_function(setup.problem), t, y, setup.h, false)
  return ok and { value = value, error = 1e-12 * value:abs() + 64 * (bounds or 0 * value) }
end

---Moves p alone, each entry by a part of its size and of what a step adds to it.
---@param setup ls.private.Setup
---@param y ls.Matrix
---@param gradient ls.private.Gradient
---@return ls.Matrix
local function push(setup, y, gradient)
  local half, moved = #y // 2, 0 * y
  for i = 1, half do
    moved[half + i] = (math.abs(y[half + i]) + math.abs(setup.h * gradient.value[i]))
      * (0.3 + math.sin(1.7 * i * i) / 10) * (i % 3 == 2 and -1 or 1)
  end
  return moved
end

---Whether some rows of a weighted sum of gradients vanish. Where H fails, nothing is learnt.
---@param first integer
---@param last integer
---@param weights number[]
---@param gradients (ls.private.Gradient|false)[]
---@return boolean
local function cancels(first, last, weights, gradients)
  local sum, allowed
  for k, gradient in ipairs(gradients) do
    if not gradient then
      return true
    end
    local term, doubt = weights[k] * gradient.value, math.abs(weights[k]) * gradient.error
    sum, allowed = sum and sum + term or term, allowed and allowed + doubt or doubt
  end
  return (allowed - sum:abs()):slice(first, last):min() >= 0
end

---Whether the force stays as it is when p moves.
---@param setup ls.private.Setup
---@param t number
---@param y ls.Matrix
---@return boolean
function structure_checks.is_separable(setup, t, y)
  local here = gradient_at(setup, t, y)
  return not here or cancels(1, #y // 2, { 1, -1 },
    { here, gradient_at(setup, t, y + push(setup, y, here)) })
end

---Whether the rows for q' of a linear problem are the same as at t0. They hold the inverse mass
---matrix, whose diagonal gives each entry its units.
---@param setup ls.private.Setup
---@param t number
---@return boolean
local function keeps_velocity(setup, t)
  local problem, n, half = setup.problem, setup.rows, setup.rows // 2
  ---@param time number
  ---@return ls.Matrix, ls.Matrix
  local function velocity(time)
    return core.conform(problem.A(time), n, n, "A(t)", time):slice(1, half, half + 1, n),
      core.conform(problem.b and problem.b(time) or core.zeros(n), n, nil, "b(t)", time)
        :slice(1, half)
  end
  local ok, B, b = errors.try(velocity, t)
  local also, B0, b0 = errors.try(velocity, setup.t0)
  if not (ok and also) then
    return true
  end
  local roots = core.zeros(half)
  for i = 1, half do
    roots[i] = math.sqrt(math.abs(B:get(i, i)))
  end
  return (1e-12 * (B:abs() + roots * roots:T()) - (B - B0):abs()):min() >= 0
    and (1e-12 * b:abs() - (b - b0):abs()):min() >= 0
end

---Whether the velocity is linear in p, and the same as at t0.
---@param setup ls.private.Setup
---@param t number
---@param y ls.Matrix
---@return boolean
function structure_checks.is_quadratic(setup, t, y)
  if setup.problem.kind == "linear" then
    return keeps_velocity(setup, t)
  end
  local here, first = gradient_at(setup, t, y), #y // 2 + 1
  if not here then
    return true
  end
  local d = push(setup, y, here)
  local moved = gradient_at(setup, t, y + d)
  return cancels(first, #y, { 1, -2, 1 }, { here, moved, gradient_at(setup, t, y + 2 * d) })
    and cancels(first, #y, { 1, -1 }, { moved, gradient_at(setup, setup.t0, y + d) })
end

return structure_checks
