-- Steps that evaluate a vector field: Runge-Kutta methods and splittings.
local core = require "liestep.core"
local equations = require "liestep.model.equations"
local errors = require "liestep.base.errors"
local linearization = require "liestep.record.linearization"
local requirements = require "liestep.run.requirements"
local tableaus = require "liestep.model.tableau"

local field_steps = {}

---y' and u' = -H_t, from the formula of the problem's function.
---@param problem ls.private.Problem
---@param extended boolean
---@return fun(value: number|ls.Matrix, ...): ls.Matrix, number
local function from_formula(problem, extended)
  return function(value, ...)
    if not problem.H then
      return value, problem.gives_rate and ... or 0
    elseif problem.constraint then
      return equations.constrained_field(value, ...)
    end
    local by_y, by_t = core.gradient(value)
    return equations.symplectic_gradient(by_y), extended and -by_t or 0
  end
end

---y' and u' of a linear problem, which only rk8pd evaluates as a field.
---@param y ls.Matrix
---@param rate? fun(): ls.Matrix, ls.Matrix|nil the derivatives of A and b
---@param A ls.Matrix
---@param b? ls.Matrix
---@return ls.Matrix, number
local function linear_field(y, rate, A, b)
  return b and A * y + b or A * y, rate and -equations.quadratic_energy(y, rate()) or 0
end

---@param engine ls.private.Engine
---@return ls.private.Record|nil
local function linear_field_record(engine)
  local setup, called = engine.setup, engine.record
  local extended = setup.extended
  return engine:step_record("field", function()
    return { name = engine.subject.name, rows = setup.rows, parameters = engine.subject.parameters,
      callees = { called }, f = function(t, _, y, values)
        local A, b = called:call("values", nil, t, nil, values)
        return linear_field(y, extended and function()
          return core.time_derivative(A), b and core.time_derivative(b)
        end or nil, A, b)
      end }
  end, setup.h)
end

---@param engine ls.private.Engine
---@return fun(t: number, h: number, y: ls.Matrix, column: integer): ls.Matrix, number
local function plain_field(engine)
  local setup, subject = engine.setup, engine.subject
  local problem, extended, f = setup.problem, setup.extended, subject.f
  local differentiator = (problem.H or problem.A and extended) and engine:differences()
  if problem.constraint then
    return engine:formula("field",
      { f = function(t, _, y) return equations.slope(problem, t, y) end }, false)
  end
  return function(t, _, y, column)
    local values = problem.values and engine:values(column)
    if not (problem.H or problem.A) then
      local slope, rate = f(t, 0, y, values)
      return slope, problem.gives_rate and rate or 0
    elseif problem.H then
      local by_y, by_t = differentiator:gradient(subject,
        { t = t, h = setup.h, y = y, values = values })
      return equations.symplectic_gradient(by_y), -by_t
    end
    local A_t, b_t
    if extended then
      A_t, b_t = differentiator:by_time(function(time)
        return f(time, 0, nil, values)
      end, t, setup.h)
    end
    local A, b = f(t, 0, nil, values)
    requirements.check_sp(setup, engine.needs, A, t)
    return linear_field(y, A_t and function() return A_t, b_t end, A, b)
  end
end

---y', and u' or 0.
---@param engine ls.private.Engine
---@param compiled boolean
---@return userdata|function|nil
function field_steps.field(engine, compiled)
  local setup = engine.setup
  if setup.problem.space then
    return require("liestep.run.action_steps").field(engine, compiled)
  elseif not compiled then
    return plain_field(engine)
  elseif setup.problem.A then
    local made = linear_field_record(engine)
    return made and made:derive("field")
  end
  return engine.record:derive("field", from_formula(setup.problem, setup.extended))
end

---@param engine ls.private.Engine
---@param field userdata|function
---@param compiled boolean
---@return function|false jacobian a large problem has none
---@return function? rounding
function field_steps.linearize(engine, field, compiled)
  if engine.setup.problem.space then
    return false, require("liestep.run.action_steps").field(engine, compiled, "rounding")
  end
  local each = from_formula(engine.setup.problem, engine.setup.extended)
  ---@param count integer
  local function count_calls(count)
    engine.evaluations = engine.evaluations + count
  end
  if compiled then
    return linearization.of_record(engine.record, field,
      function(...) return core.jacobian((each(...))) end,
      function(column) return engine:values(column) end, count_calls)
  end
  return linearization.of_callback(field, function(t, _, y, column)
    local value, b = engine.subject.f(t, 0, y, engine:values(column))
    return engine.setup.problem.A and linear_field(y, nil, value, b) or (each(value, b))
  end, engine.setup.rows, count_calls)
end

---@type ls.private.Recipe
function field_steps.recipe(engine, method, compiled)
  local setup, q, p = engine.setup, method.base.q, method.base.p
  local field = field_steps.field(engine, compiled)
  if not (field and q) then
    return field and "rk8pd", field
  end
  local coefficients, is_implicit = tableaus.for_stepper(q, p)
  if not is_implicit then
    return "runge_kutta", field, coefficients
  end
  engine.lacks_newton = engine.lacks_newton or q.stages * setup.rows > core.limits.square
  return "runge_kutta", field, coefficients, field_steps.linearize(engine, field, compiled)
end

---@param setup ls.private.Setup
---@return boolean # whether the run is one of three-stage Radau IIA that src/step/radau.c can take
function field_steps.has_radau_estimate(setup)
  return setup.adaptive and setup.method.base.is_radau5 and #setup.method.weights == 1
    and not setup.extended and 2 * setup.rows <= core.limits.square
end

---@type ls.private.Recipe
function field_steps.radau(engine, _, compiled)
  local field = field_steps.field(engine, compiled)
  return field and "radau", field, engine.setup.problem.A and function(t, _, _, column)
    return engine:coefficients(t, column) or errors.refuse("A(t) fails")
  end or field_steps.linearize(engine, field, compiled), engine.setup.adaptive
end

---The momentum at which H counts as V: 0, unless H is not defined there.
---@param engine ls.private.Engine
---@return ls.Matrix
function field_steps.resting_momentum(engine)
  local setup = engine.setup
  local half = setup.rows // 2
  local y = core.block { { setup.y:slice(1, half) }, { core.zeros(half) } }
  local is_defined = errors.try(core.isolate, nil, engine.subject.f, setup.t0, 0, y,
    engine:values(1))
  return (is_defined and y or setup.y):slice(half + 1, setup.rows)
end

---@param engine ls.private.Engine
---@return { drift: userdata, kick: userdata, is_coupled: boolean, is_quadratic: boolean }|nil
local function compile_flows(engine)
  local setup, made = engine.setup, engine.record
  local n, half = setup.rows, setup.rows // 2
  local found = { is_coupled = select(2, made.tape:survey()), is_quadratic = true }
  local rest = setup.extended and field_steps.resting_momentum(engine)
  -- Its own key keeps a resting momentum that depends on y0 out of later runs.
  return made:derive(rest and rest:abs():max() > 0 and engine or "flows", function(H)
    local by_y, by_t = core.gradient(H)
    local by_q, by_p, of_kick = by_y:slice(1, half), by_y:slice(half + 1, n), rest and by_t or 0
    found.is_coupled = found.is_coupled or not core.has_degree(by_q, half + 1, n, 0)
    if rest and not core.has_degree(by_t, half + 1, n, 0) then
      of_kick = core.at_rest(by_t, rest)
    end
    return by_p, rest and by_t - of_kick or 0, by_q, of_kick
  end, function(by_p, of_drift, by_q, of_kick)
    found.is_quadratic = core.has_degree(by_p, half + 1, n, 1) and core.has_degree(by_p, -1, -1, 0)
    found.drift, found.kick = core.compile(by_p, of_drift), core.compile(by_q, of_kick)
    return found
  end)
end

---The drift gives H_p and the kick H_q, and each its share of H_t.
---@param engine ls.private.Engine
---@param compiled boolean
---@return userdata|function|false|nil drift false if H is not separable, and need not be
---@return userdata|function|nil kick
function field_steps.splitting(engine, compiled)
  local setup, needs = engine.setup, engine.needs
  if compiled then
    local found = compile_flows(engine)
    if found and found.is_coupled then
      return needs.separable and requirements.refuse_splitting(needs.separable) or false
    end
    engine.is_quadratic = found and found.is_quadratic
    return found and found.drift, found and found.kick
  end
  local n, half, differentiator = setup.rows, setup.rows // 2, engine:differences()
  local rest = setup.extended and field_steps.resting_momentum(engine)
  differentiator.on_coupling = function() requirements.refuse_splitting(needs.separable) end

  ---@param t number
  ---@param y ls.Matrix
  ---@param column integer
  ---@return ls.Matrix by_y, number of_drift, number of_kick
  local function parts(t, y, column)
    local point, of_kick = { t = t, h = setup.h, y = y, values = engine:values(column) }, 0
    if rest then
      point.y = core.block { { y:slice(1, half) }, { rest } }
      of_kick = select(2, differentiator:gradient(engine.subject, point, true))
      point.y = y
    end
    local by_y, by_t = differentiator:gradient(engine.subject, point)
    return by_y, by_t - of_kick, of_kick
  end

  return function(t, _, y, column)
    local by_y, rate = parts(t, y, column)
    return by_y:slice(half + 1, n), rate
  end, function(t, _, y, column)
    local by_y, _, rate = parts(t, y, column)
    return by_y:slice(1, half), rate
  end
end

return field_steps
