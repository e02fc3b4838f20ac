-- The engine of a run that carries derivatives: a view of the run's own, for the larger state.
--
-- A Runge-Kutta method or a splitting commutes with differentiation, so it takes its usual steps on
-- the variational equation. Any other step is differentiated as a formula.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local field_steps = require "liestep.run.field_steps"
local flows = require "liestep.model.flows"
local formulas = require "liestep.run.tangent.formulas"
local function_steps = require "liestep.run.function_steps"
local linear_steps = require "liestep.run.linear_steps"
local record = require "liestep.record.record"
local steppers = require "liestep.run.steppers"

local system = {}

---@class ls.private.System: ls.private.Engine
---@field primal ls.private.Engine
---@field crossings? { program: userdata?, count: integer? }

---@param view ls.private.System
---@param key string
---@param subject ls.private.Subject
---@param h number
---@return ls.private.Record|nil
local function record_of(view, key, subject, h)
  return view.primal:step_record(key, function() return subject end, h, view.origin)
end

---@param view ls.private.System
---@param compiled boolean
---@return userdata|function drift, userdata|function kick
local function splitting(view, compiled)
  local rows = view.setup.rows
  ---@param F ls.Matrix
  ---@param rate number
  ---@param of_kick number
  ---@return ls.Matrix, number, ls.Matrix, number
  local function parts(F, rate, of_kick)
    return F:slice(1, rows // 2), of_kick - rate, -F:slice(rows // 2 + 1, rows), -of_kick
  end
  if compiled then
    return table.unpack(view.record:derive("flows", parts, function(velocity, a, force, b)
      return { core.compile(velocity, a), core.compile(force, b) }
    end) or {})
  end
  ---@param first integer
  ---@return function
  local function from(first)
    return function(t, h, Y, column)
      return select(first, parts(view.subject.f(t, h, Y, view:values(column))))
    end
  end
  return from(1), from(3)
end

---@param view ls.private.System
---@param method ls.private.Method
---@param compiled boolean
---@param substeps ls.Matrix
---@return ls.Matrix substeps, string? name, any ... as from a recipe; nothing for the usual one
local function recipe(view, method, compiled, substeps)
  local engine, base = view.primal, method.base
  local list = engine.needs.separable and flows.of_method(method)
  if list then
    local drift, kick = splitting(view, compiled)
    return flows.for_stepper(list), drift and "splitting", drift, kick
  elseif base.parts or base.q or base.kind == "rk8pd" then
    return nil
  end
  local step = base.step or linear_steps.as_step(method, engine.setup)
  local subject = formulas.of(engine, function_steps.subject(engine, method, step, compiled),
    not base.source)
  if not compiled then
    return substeps, "formula", function(t, h, Y, column)
      return subject.f(t, h, Y, view:values(column))
    end
  end
  view.keys[base] = view.keys[base] or {}
  return substeps, function_steps.compiled(
    record_of(view, view.keys[base], subject, engine.setup.h * method.weights[1]))
end

---@param view ls.private.System
---@param compiled boolean
---@return ls.private.Subject|nil watch
---@return ls.private.Record|nil
local function watched(view, compiled)
  local engine, layout = view.primal, view.primal.setup.layout
  local own, records = engine.setup.watch, engine.own_records
  local watch = own and setmetatable({ rows = layout.rows, f = function(t, h, Y)
    return own.f(t, h, (layout:split(Y)))
  end }, { __index = own })
  if watch and compiled and records.watch == nil then
    records.watch = engine.fallback:follow(record.new(watch, engine.setup.h),
      { t = view.origin.t + 0.381966 * engine.setup.h, h = engine.setup.h, y = view.origin.y },
      true) or false
  end
  return watch, compiled and records.watch or nil
end

---A branch for one value of a parameter, as in `if c.k == 0`, does not have the slope around it.
---@param engine ls.private.Engine
local function check_parameter_branches(engine)
  local made, setup = engine.record, engine.setup
  local point = made.has_guards and made.points[1]
  for _, name in ipairs(point and setup.layout.names or {}) do
    local nudge = core.zeros(#point.values)
    for k, other in ipairs(setup.problem.names) do
      nudge[k] = other ~= name and 0 or point.values[k] == 0 and 2 ^ -30
        or 2 ^ -30 * point.values[k]
    end
    for sign = -1, 1, 2 do
      if not made:takes_same_path { t = point.t, h = point.h, y = point.y,
        values = point.values + sign * nudge } then
        arguments.fail("sensitivity: %s has a branch at this very value of '%s', which hides its "
          .. "slope", engine.subject.name, name)
      end
    end
  end
end

---@param engine ls.private.Engine
---@param compiled boolean
---@return ls.private.System|nil # nothing if it cannot be compiled
function system.new(engine, compiled)
  local setup, layout, origin = engine.setup, engine.setup.layout, engine.origin
  local problem = layout.blocks == 0 and setmetatable({ values = layout.values },
    { __index = setup.problem }) or { kind = "ode", values = layout.values, gives_rate = true,
    form = setup.problem.form }
  if compiled and not engine.own_records.keys then
    check_parameter_branches(engine)
  end
  engine.own_records.keys = engine.own_records.keys or {}
  local fields = {
    primal = engine, keys = engine.own_records.keys, stepper = false, field = false, plain = false,
    floors = engine:floors_of(true) and layout:widen(engine.floors, 0 * layout.start) or false,
    setup = setmetatable({ rows = layout.rows, cols = setup.cols * layout.stride, problem = problem,
      width = false, watch = false }, { __index = setup }),
  }
  local view = setmetatable(fields, { __index = engine, __newindex = engine })
  if layout.blocks > 0 then
    rawset(view, "origin", { t = origin.t, y = layout:join(origin.y, layout.start:column(1)),
      values = view:values(1) })
    rawset(view, "recipe", recipe)
    rawset(view, "subject", formulas.field(engine, compiled))
    rawset(view, "record",
      compiled and record_of(view, "variation", view.subject, setup.h) or false)
    rawset(view, "crossings", view.record and formulas.crossings(layout, view.record) or false)
    if compiled and not view.crossings then
      return nil
    end
  end
  local watch, made = watched(view, compiled)
  view.setup.watch = watch or false
  rawset(view, "event_record", made or false)
  if compiled then
    view.field = (setup.adaptive or watch) and field_steps.field(view, true) or false
    view.stepper = steppers.new(view, true, view.setup.cols) or false
  end
  return (view.stepper or not compiled) and view or nil
end

---Adds to what attachment.parts has made of a view.
---@param view ls.private.System
---@param parts table
function system.complete(view, parts)
  if view.stepper then
    local crossings = view.crossings or {}
    parts.crossings, parts.switch_count = crossings.program, crossings.count
  elseif view.primal.setup.layout.blocks > 0 then
    -- The field refuses where it has a crossing to follow, which a step might not show.
    parts.crossings = function(t, h, Y, column)
      return (view.subject.f(t, h, Y, view:values(column)))
    end
  end
end

return system
