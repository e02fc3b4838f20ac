-- The functions of a run with time_scale; src/step/time_scale.c says how they are used.
local arguments = require "liestep.base.arguments"
local context = require "liestep.model.context"
local core = require "liestep.core"
local equations = require "liestep.model.equations"
local errors = require "liestep.base.errors"
local methods = require "liestep.model.method"
local parameters = require "liestep.model.parameters"
local steppers = require "liestep.run.steppers"

local block = core.block

local time_scale = {}

local WHAT = "time_scale(q, p, t)"

---@param setup ls.private.Setup
---@param t number
---@param y ls.Matrix
---@param values? ls.Matrix
---@return number
local function evaluate(setup, t, y, values)
  local n = #y
  local g = equations.number(setup.time_scale(y:slice(1, n // 2), y:slice(n // 2 + 1, n), t,
    parameters.argument(setup.problem, values)), WHAT, t)
  if g <= 0 then
    errors.refuse(("%s: expected a positive number, got %s for t = %.14g"):format(WHAT,
      core.value_of(g), core.value_of(t)))
  end
  return g
end

---Checks the option, and turns the setup's h and duration into true time.
---@param setup ls.private.Setup
---@param options table
---@param what string
function time_scale.read(setup, options, what)
  local problem = setup.problem
  setup.time_scale = arguments.typed(options.time_scale, "function", what .. ": time_scale")
  if not (problem.H or problem.A) or setup.rows % 2 == 1 then
    arguments.fail("%s: time_scale needs a Hamiltonian problem, with y = (q, p); give tol instead",
      what)
  elseif setup.cols > 1 then
    arguments.fail("%s: with time_scale each column of y0 would have its own times; run them one "
      .. "by one, or in ls.sweep", what)
  elseif options.u0 ~= nil then
    arguments.fail("%s: time_scale needs H + u = 0, so it takes no u0", what)
  end
  local g = core.isolate(nil, evaluate, setup, setup.t0, setup.y, parameters.of_column(problem, 1))
  setup.scaled_h, setup.h = setup.h, setup.h * g
  setup.duration = options.steps and math.abs(setup.h) * math.max(options.steps, 1)
    or (options.t1 or options.times) and setup.duration or g * setup.duration
end

---@param setup ls.private.Setup
---@return boolean # whether the method can take steps on g (H + u), which is never separable
function time_scale.is_lifted(setup)
  return setup.time_scale ~= nil and not methods.has(setup.method.base, function(base)
    return not (base.parts or base.q or base.kind == "rk8pd")
  end)
end

---@param setup ls.private.Setup
---@param t number
---@param y ls.Matrix
---@param values? ls.Matrix
---@return ls.Matrix g_y, number g_t
local function gradient(setup, t, y, values)
  return context.gradient({ name = WHAT, source = setup.time_scale, rows = #y, by_y = true,
    by_t = true, is_partial = true, parameters = values and #values or 0,
    f = function(time, _, point, own) return evaluate(setup, time, point, own) end,
  }, true, t, y, values)
end

---@param setup ls.private.Setup
---@return ls.private.Formula
local function pace_of(setup)
  local is_lifted, h = time_scale.is_lifted(setup), setup.scaled_h
  return function(t, _, y, values)
    local g, g_y, g_t = evaluate(setup, t, y, values), gradient(setup, t, y, values)
    if not is_lifted then
      return g, -(g_y:dot((equations.slope(setup.problem, t, y))) + g_t) / g, 0, 0
    end
    local H_y = equations.gradient(setup.problem, t, y, false)
    local moves = (h * equations.symplectic_gradient(g_y)):abs()
    local sizes = y:abs() + (h * g * equations.symplectic_gradient(H_y)):abs()
    return g, equations.energy(setup.problem, t, y), y:abs():dot(H_y:abs()),
      moves:over(sizes + 1e-300):sum()
  end
end

---@param setup ls.private.Setup
---@return ls.private.Formula # the vector field of g (H + u) in (q, t, p, u)
local function field_of(setup)
  local problem, n, half = setup.problem, setup.rows, setup.rows // 2
  return function(_, _, z, values)
    local y, t = block { { z:slice(1, half) }, { z:slice(half + 2, n + 1) } }, z[half + 1]
    local g, K = evaluate(setup, t, y, values), equations.energy(problem, t, y) + z[n + 2]
    local H_y, H_t = equations.gradient(problem, t, y, true)
    local g_y, g_t = gradient(setup, t, y, values)
    local by_y = g * H_y + K * g_y
    return block { { by_y:slice(half + 1, n) }, { g }, { -by_y:slice(1, half) },
      { -(g * H_t + K * g_t) } }
  end
end

---The run's method on that field, as on an ls.ode.
---@param engine ls.private.Engine
---@param compiled boolean
---@return userdata|nil
local function lifted_stepper(engine, compiled)
  local setup, origin, half = engine.setup, engine.origin, engine.setup.rows // 2
  local subject = engine:bind({ name = WHAT, source = setup.time_scale, rows = setup.rows + 2,
    f = field_of(setup) }, compiled)
  local made = compiled and engine:step_record("lifted", function() return subject end, setup.h,
    { values = origin.values, y = block { { origin.y:slice(1, half) },
      { origin.t + 0.381966 * setup.h }, { origin.y:slice(half + 1, 2 * half) }, { 0 } } })
  local view = setmetatable({
    subject = subject, record = made, needs = {},
    setup = setmetatable({ rows = subject.rows, extended = false,
      problem = { kind = "ode", values = setup.problem.values } }, { __index = setup }),
  }, { __index = engine, __newindex = engine })
  return (made or not compiled) and steppers.new(view, compiled, 1) or nil
end

---@param engine ls.private.Engine
---@param compiled boolean
---@return { pace: userdata|function, lifted: userdata? }|nil # nothing if it cannot be compiled
function time_scale.parts(engine, compiled)
  local setup = engine.setup
  local pace = engine:formula("pace", { name = WHAT, source = setup.time_scale, rows = setup.rows,
    f = pace_of(setup) }, compiled)
  if not (pace and time_scale.is_lifted(setup)) then
    return pace and { pace = pace }
  end
  local lifted = lifted_stepper(engine, compiled)
  return lifted and { pace = pace, lifted = lifted }
end

return time_scale
