-- Whether H is separable, and T quadratic, where no record proves it. Each entry of the gradient is
-- compared with itself at other points, so neither units nor the other terms of H matter.
local core = require "liestep.core"
local derivatives = require "liestep.record.derivatives"
local errors = require "liestep.base.errors"

local structure_checks = {}

---@class ls.private.Gradient
---@field value ls.Matrix
---@field error ls.Matrix

---@param engine ls.private.Engine
---@param t number
---@param y ls.Matrix
---@return ls.private.Gradient|false # false where H fails
local function gradient_at(engine, t, y)
  local differentiator = derivatives.new()
  local ok, value, _, bounds = errors.try(differentiator.gradient, differentiator,
    { f = engine.subject.f, by_y = true },
      { t = t, h = engine.setup.h, y = y, values = engine:values(1) }, true)
  return ok and { value = value, error = 1e-12 * value:abs() + 64 * (bounds or 0 * value) }
end

---Moves p alone, each entry by a part of its size and of what a step adds to it.
---@param engine ls.private.Engine
---@param y ls.Matrix
---@param gradient ls.private.Gradient
---@return ls.Matrix
local function push(engine, y, gradient)
  local half, moved = #y // 2, 0 * y
  for i = 1, half do
    moved[half + i] = (math.abs(y[half + i]) + math.abs(engine.setup.h * gradient.value[i]))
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
    local term, uncertainty = weights[k] * gradient.value, math.abs(weights[k]) * gradient.error
    sum, allowed = sum and sum + term or term, allowed and allowed + uncertainty or uncertainty
  end
  return (allowed - sum:abs()):slice(first, last):min() >= 0
end

---Whether the force stays as it is when p moves.
---@param engine ls.private.Engine
---@param t number
---@param y ls.Matrix
---@return boolean
function structure_checks.is_separable(engine, t, y)
  local here = gradient_at(engine, t, y)
  return not here or cancels(1, #y // 2, { 1, -1 },
    { here, gradient_at(engine, t, y + push(engine, y, here)) })
end

---Whether the rows for q' of a linear problem are the same as at first. They hold the inverse mass
---matrix, whose diagonal gives each entry its units.
---@param engine ls.private.Engine
---@param t number
---@return boolean
local function keeps_velocity(engine, t)
  local n, half = engine.setup.rows, engine.setup.rows // 2
  ---@param time number
  ---@return ls.Matrix|nil, ls.Matrix|nil
  local function velocity(time)
    local A, b = engine:coefficients(time, 1)
    return A and A:slice(1, half, half + 1, n), A and (b or core.zeros(n)):slice(1, half)
  end
  local B, b = velocity(t)
  engine.first_velocity = engine.first_velocity or B and { B, b }
  if not B then
    return true
  end
  local B0, b0 = table.unpack(engine.first_velocity)
  local roots = core.zeros(half)
  for i = 1, half do
    roots[i] = math.sqrt(math.abs(B:get(i, i)))
  end
  return (1e-12 * (B:abs() + roots * roots:T()) - (B - B0):abs()):min() >= 0
    and (1e-12 * b:abs() - (b - b0):abs()):min() >= 0
end

---Whether the velocity is linear in p, and the same as at t0.
---@param engine ls.private.Engine
---@param t number
---@param y ls.Matrix
---@return boolean
function structure_checks.is_quadratic(engine, t, y)
  if engine.setup.problem.kind == "linear" then
    return keeps_velocity(engine, t)
  end
  local here, first = gradient_at(engine, t, y), #y // 2 + 1
  if not here then
    return true
  end
  local d = push(engine, y, here)
  local moved = gradient_at(engine, t, y + d)
  return cancels(first, #y, { 1, -2, 1 }, { here, moved, gradient_at(engine, t, y + 2 * d) })
    and cancels(first, #y, { 1, -1 }, { moved, gradient_at(engine, engine.setup.t0, y + d) })
end

return structure_checks
