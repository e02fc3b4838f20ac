-- Steps that a Lua function takes whole, and their update of u where the function gives none.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local problems = require "liestep.model.problem"
local scales = require "liestep.algebra.scales"

local block, conform = core.block, core.conform

local whole = {}

---@alias ls.private.Update fun(t: number, h: number, y: ls.Matrix, Y: ls.Matrix): number|nil

---The step on the autonomous problem K = H + u in (q, t, p, u). It applies to a function that
---reaches the problem through problem.f or problem.H alone, which shows in its giving the same Y.
---@param problem ls.private.Problem
---@param step function
---@param n integer
---@return ls.private.Update
local function in_extended_space(problem, step, n)
  local half = n // 2
  local lifted = problems.hamiltonian { H = function(Q, P)
    local y = block { { Q:slice(1, half) }, { P:slice(1, half) } }
    return problems.energy(problem, Q[half + 1], y) + P[half + 1]
  end }
  ---@param y ls.Matrix
  ---@param t number
  ---@param u number
  ---@return ls.Matrix
  local function lift(y, t, u)
    return block { { y:slice(1, half) }, { t }, { y:slice(half + 1, n) }, { u } }
  end
  return function(t, h, y, Y)
    ---@param z ls.Matrix
    ---@return ls.Matrix
    local function take(z)
      return conform(step(lifted, t, z:copy(), h), n + 2, nil, "step", t)
    end
    local z = lift(y, t, 0)
    local ok, Z = errors.try(take, z)
    if not ok then
      return nil
    end
    local expected = lift(Y, t + h, Z[n + 2])
    local excess = (Z - expected):abs() - 1e-9 * (expected - z):abs()
      - 1e-13 * (z:abs() + expected:abs())
    return (excess:max() <= 0 or (excess - 1e-13 * scales.of_terms(take, z, Z)):max() <= 0)
      and Z[n + 2] or nil
  end
end

---The integral of -H_t along the method's own partial steps.
---@param engine ls.private.Engine
---@param take fun(t: number, h: number, y: ls.Matrix): ls.Matrix
---@param order integer
---@return ls.private.Update
local function by_quadrature(engine, take, order)
  local H, differentiator = problems.energy_function(engine.setup.problem), engine:differentiator()
  local nodes, weights = require("liestep.model.collocation").gauss_rule(math.min(order // 2 + 1, 8))
  return function(t, h, y)
    local sum = 0
    for i, c in ipairs(nodes) do
      local _, by_t = differentiator:gradient(H, t + c * h, take(t, c * h, y), h, true)
      sum = sum + weights[i] * by_t
    end
    return -h * sum
  end
end

---@param engine ls.private.Engine
---@param method ls.private.Method
---@param take fun(t: number, h: number, y: ls.Matrix): ls.Matrix
---@return ls.private.Update
local function update_of(engine, method, take)
  local problem, n = engine.setup.problem, engine.setup.rows
  if problem.kind == "linear" and not problem.b then
    local J, differentiator = core.J(n // 2), engine:differentiator()
    return function(t, h, y, Y)
      local rate = differentiator:by_time(function(time) return (take(time, h, y)) end, t, h, Y)
      return Y:dot(J * rate) / 2
    end
  end
  local lifted = in_extended_space(problem, method.base.step, n)
  local integrated = by_quadrature(engine, take, method.order or 6)
  return function(...)
    return lifted(...) or integrated(...)
  end
end

---@param engine ls.private.Engine
---@param method ls.private.Method
---@param substeps ls.Matrix
---@return userdata
function whole.stepper(engine, method, substeps)
  local setup, step = engine.setup, method.base.step
  local problem, n = setup.problem.object, setup.rows
  local what = ("the step of '%s'"):format(method.name)

  ---@param t number
  ---@param h number
  ---@param y ls.Matrix
  ---@return ls.Matrix, any
  local function take(t, h, y)
    local Y, W = step(problem, t, y:copy(), h)
    return conform(Y, n, nil, what, t), W
  end

  local update
  return core.steppers.whole(n, setup.cols, setup.extended, substeps, function(t, h, y)
    local Y, W = take(t, h, y)
    if not setup.extended then
      return Y
    elseif W ~= nil then
      return Y, arguments.number(W, what .. ": W")
    end
    update = update or update_of(engine, method, take)
    return Y, update(t, h, y, Y)
  end)
end

return whole
