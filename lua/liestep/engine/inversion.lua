-- The adjoint of a step that is known only as a function: Y solves step(t + h, Y, -h) = y.
local core = require "liestep.core"
local method = require "liestep.method"

local inversion = {}

local MOST_ITERATIONS = 60

---@param f fun(y: ls.Matrix): ls.Matrix
---@param y ls.Matrix
---@param value ls.Matrix f(y)
---@return ls.Matrix
local function jacobian(f, y, value)
  local columns, size = {}, y:norm()
  local nudge = 1e-7 * (size > 0 and size or 1)
  for j = 1, #y do
    local moved = y:copy()
    moved[j] = y[j] + nudge
    columns[j] = (f(moved) - value) / nudge
  end
  return core.block { columns }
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
    local Y = core.conform(step(problem, t, y:copy(), h), #y, nil, "the step", t)
    local previous, matrix = math.huge, nil
    for _ = 1, MOST_ITERATIONS do
      local image, W = back(Y)
      local residual, scale = (image - y):norm(), y:norm() + Y:norm()
      if residual == 0 or (residual >= previous and residual <= 1e-12 * scale) then
        return Y, W and -W
      elseif not matrix or (residual > previous / 8 and residual > 1e-12 * scale) then
        matrix = jacobian(back, Y, image)
      end
      Y, previous = Y - core.solve(matrix, image - y, "ls.adjoint: the step's Jacobian"), residual
    end
    core.refuse("ls.adjoint: the backward step could not be inverted; try a smaller h")
  end
end

return inversion
