-- The adjoint of a step that is known only as a function: Y solves step(t + h, Y, -h) = y.
local core = require "liestep.core"
local differences = require "liestep.algebra.differences"
local errors = require "liestep.base.errors"
local method = require "liestep.model.method"
local scales = require "liestep.algebra.scales"

local inversion = {}

local MOST_ITERATIONS = 60
-- Relative to an entry's terms: a residual that stalls below this is rounding error.
local ROUNDING = 1e-12

---The Jacobian with each entry in its own unit, so that units do not choose the pivots.
---@param f fun(y: ls.Matrix): ls.Matrix
---@param y ls.Matrix
---@param value ls.Matrix f(y)
---@param sizes ls.Matrix
---@return ls.Matrix
local function jacobian(f, y, value, sizes)
  local columns = {}
  for j = 1, #y do
    -- Between the entry's rounding error and its motion, which is far below a large offset.
    local moved, motion = y:copy(), math.abs(value[j] - y[j])
    moved[j] = y[j] + sizes[j] * math.max(2 ^ -26 * math.sqrt(motion / sizes[j]), 2 ^ -40)
    if sizes[j] > 0 then
      columns[j] = scales.divide(f(moved) - value, sizes) * (sizes[j] / (moved[j] - y[j]))
    else
      columns[j] = core.zeros(#y)
      columns[j][j] = 1
    end
  end
  return core.block { columns }
end

---Whether every residual is rounding error. A tiny entry can have more than its terms show, as from
---exp(x) - 1, and the differences along it then find that.
---@param f fun(y: ls.Matrix): ls.Matrix
---@param y ls.Matrix
---@param value ls.Matrix f(y)
---@param residual ls.Matrix
---@param sizes ls.Matrix
---@return boolean
local function is_rounding(f, y, value, residual, sizes)
  for j = 1, #y do
    if math.abs(residual[j]) > ROUNDING * sizes[j] then
      local moved = y:copy()
      local ok, found = errors.try(differences.estimates, function(x)
        moved[j] = x
        return f(moved)[j]
      end, y[j], value[j])
      if not ok or math.abs(residual[j]) > 64 * found[1].error * found[1].spacing then
        return false
      end
    end
  end
  return true
end

---Newton's method for f(Y) = y.
---@param f fun(Y: ls.Matrix): ls.Matrix, number|nil
---@param y ls.Matrix
---@param Y ls.Matrix a guess
---@return ls.Matrix|nil Y
---@return number|nil # the second result of f there
local function invert(f, y, Y)
  local previous, matrix, sizes = nil, nil, nil
  for iteration = 1, MOST_ITERATIONS do
    local image, W = f(Y)
    local residual = image - y
    if residual:abs():max() == 0 then
      return Y, W
    end
    -- An entry without a size has been 0 until now.
    local is_stale = not sizes or (sizes - residual:abs() / 2):min() < 0
    local worst = not is_stale and scales.norm(residual, sizes)
    local before = worst and scales.norm(previous, sizes)
    if worst and (worst >= before or worst <= 2 ^ -54) and worst <= ROUNDING
      or iteration == MOST_ITERATIONS and is_rounding(f, Y, image, residual, sizes) then
      return Y, W
    elseif is_stale or worst > before / 8 and worst > ROUNDING then
      sizes = scales.largest(y, Y, scales.of_terms(f, Y, image))
      matrix = jacobian(f, Y, image, sizes)
    end
    local change = core.solve(matrix, scales.divide(residual, sizes),
      "ls.adjoint: the step's Jacobian")
    Y, previous = Y - change:map(function(x, size) return x * size end, sizes), residual
  end
end

---@param base ls.private.Base
---@return fun(problem: ls.Problem, t: number, y: ls.Matrix, h: number): ls.Matrix, number|nil
local function as_function(base)
  local once = method.finish({ name = "rk8pd", base = base }, {}, "ls.adjoint")
  return base.step or function(problem, t, y, h)
    return require("liestep.run.integrate").integrate {
      problem = problem, method = once, y0 = y, t0 = core.value_of(t), h = h, steps = 1,
    }.final.y
  end
end

---@param base ls.private.Base
---@return fun(problem: ls.Problem, t: number, y: ls.Matrix, h: number): ls.Matrix, number|nil
function inversion.adjoint(base)
  local step = as_function(base)
  return function(problem, t, y, h)
    -- A symbolic t would be differentiated through the iteration, which stops on values alone.
    t = tonumber(t) or error("an implicit step cannot be recorded", 0)
    ---@param point ls.Matrix
    ---@return ls.Matrix, number|nil
    local function back(point)
      local image, W = step(problem, t + h, point:copy(), -h)
      return core.conform(image, #y, nil, "the backward step", t), W
    end
    local guess = core.conform(step(problem, t, y:copy(), h), #y, nil, "the step", t)
    local Y, W = invert(back, y, guess)
    if not Y then
      errors.refuse("ls.adjoint: the backward step could not be inverted; try a smaller h")
    end
    return Y, W and -W
  end
end

return inversion
