-- Steps that evaluate a vector field: Runge-Kutta methods and splittings.
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local fit = require "liestep.run.requirements"
local linearization = require "liestep.record.linearization"
local problems = require "liestep.model.problem"
local tableaus = require "liestep.model.tableau"

local field = {}

---A function of (t, h, y) that gives the gradient of H by y and by t.
---@param engine ls.private.Engine
---@param recorded boolean its arguments will be
---@return fun(t: number, h: number, y: ls.Matrix): ls.Matrix, number
local function gradient_of(engine, recorded)
  local H, extended = problems.energy_function(engine.setup.problem), engine.setup.extended
  if recorded then
    return function(t, _, y) return core.gradient(H(t, y)) end
  end
  local differentiator, scale = engine:differentiator(), engine.setup.h
  return function(t, _, y) return differentiator:gradient(H, t, y, scale, extended) end
end

---A function of (t, h, y) that gives y' and, if extended, u' = -H_t.
---@param engine ls.private.Engine
---@param recorded boolean its arguments will be
---@param extended boolean
---@return fun(t: number, h: number, y: ls.Matrix): ls.Matrix, number|nil
local function vector_field(engine, recorded, extended)
  local problem = engine.setup.problem
  if problem.kind ~= "hamiltonian" and not extended then
    return function(t, _, y) return problems.slope(problem, t, y) end
  end
  local gradient = gradient_of(engine, recorded)
  return function(t, h, y)
    local by_y, by_t = gradient(t, h, y)
    local slope = problem.kind == "hamiltonian" and problems.symplectic_gradient(by_y)
      or problems.slope(problem, t, y)
    return slope, extended and -by_t or 0
  end
end

---@param engine ls.private.Engine
---@param method ls.private.Method
---@param substeps ls.Matrix
---@return userdata|nil stepper
---@return string|nil reason why it cannot be compiled
function field.stepper(engine, method, substeps)
  local setup, q, p = engine.setup, method.base.q, method.base.p
  local slope = vector_field(engine, engine.compiled, setup.extended)
  local f, reason = slope, nil
  if engine.compiled then
    f, reason = engine:compile(engine.subject, method, function(...)
      return core.compile(slope(...))
    end, setup.y)
  end
  if not f then
    return nil, reason
  elseif not q then
    return core.steppers.rk8pd(setup.rows, setup.cols, setup.extended, substeps, f)
  end
  local coefficients, is_implicit = tableaus.for_stepper(q, p)
  local jacobian, rounding
  if is_implicit then
    engine.lacks_newton = engine.lacks_newton or q.stages * setup.rows > core.limits.square
    jacobian, rounding = linearization.callbacks(engine,
      engine.compiled and function(...) return f:call(...) end or slope,
      vector_field(engine, true, false))
  end
  return core.steppers.runge_kutta(setup.rows, setup.cols, setup.extended, substeps, f,
    coefficients, jacobian, rounding)
end

---The momentum at which H counts as V: 0, unless H is not defined there.
---@param setup ls.private.Setup
---@return ls.Matrix
local function resting_momentum(setup)
  local half = setup.rows // 2
  local rest = core.zeros(half)
  local y = core.block { { setup.y:slice(1, half) }, { rest } }
  return errors.try(problems.energy, setup.problem, setup.t0, y) and rest
    or setup.y:slice(half + 1, setup.rows)
end

---@param engine ls.private.Engine
---@param method ls.private.Method
---@param list ls.private.Flow[]
---@return userdata|nil stepper nothing if H is not separable, and the method need not have it so
---@return string|nil reason why it cannot be compiled
function field.splitting(engine, method, list)
  local setup, gradient = engine.setup, gradient_of(engine, engine.compiled)
  local n, half = setup.rows, setup.rows // 2
  local rest = setup.extended and resting_momentum(setup)

  ---The gradient by y, and H_t shared out between the drift and the kick.
  ---@param t number
  ---@param h number
  ---@param y ls.Matrix
  ---@return ls.Matrix, number, number
  local function parts(t, h, y)
    local by_y, by_t = gradient(t, h, y)
    if not rest then
      return by_y, 0, 0
    elseif engine.compiled and core.degree(by_t, half + 1, n) == 0 then
      return by_y, 0, by_t
    end
    local _, of_potential = gradient(t, h, core.block { { y:slice(1, half) }, { rest } })
    return by_y, by_t - of_potential, of_potential
  end

  local drift, kick
  if engine.compiled then
    local made, reason = engine:compile(engine.subject, method, function(...)
      local by_y, of_drift, of_kick = parts(...)
      local by_q, by_p = by_y:slice(1, half), by_y:slice(half + 1, n)
      if engine.needs.quadratic and core.degree(by_p, half + 1, n) <= 1
        and core.degree(by_p, -1, -1) == 0 then
        engine.needs.quadratic = nil
      end
      return { coupled = core.degree(by_q, half + 1, n) > 0, kick = core.compile(by_q, of_kick),
        drift = core.compile(by_p, of_drift) }
    end, setup.y)
    if not made then
      return nil, reason
    elseif made.coupled then
      return engine.needs.separable and fit.refuse_splitting(engine.needs.separable) or nil
    end
    drift, kick = made.drift, made.kick
  else
    engine:differentiator().on_coupling = function()
      fit.refuse_splitting(engine.needs.separable)
    end
    drift = function(...)
      local by_y, rate = parts(...)
      return by_y:slice(half + 1, n), rate
    end
    kick = function(...)
      local by_y, _, rate = parts(...)
      return by_y:slice(1, half), rate
    end
  end
  local rows = { {}, {}, {} }
  for i, flow in ipairs(list) do
    rows[1][i], rows[2][i], rows[3][i] = flow.weight, flow.time, flow.kick and 1 or 0
  end
  return core.steppers.splitting(n, setup.cols, setup.extended, core.matrix(rows), drift, kick)
end

return field
