-- What the run loop needs of an engine besides its stepper; see ls_engine in src/step/run.h.
local core = require "liestep.core"
local equations = require "liestep.model.equations"
local field_steps = require "liestep.run.field_steps"
local methods = require "liestep.model.method"
local orders = require "liestep.run.orders"
local steppers = require "liestep.run.steppers"
local time_scale = require "liestep.run.time_scale"

local attachment = {}

---@param made ls.private.Record
---@param what "time"|"state"|"events"
---@param each? function picks the results that count
---@return userdata|nil
local function enclosure(made, what, each)
  local found = made:derive(what, each, function(...) return { core.enclose(what, ...) } end)
  return found and found[1]
end

---@param value any
---@return any
local function first(value)
  return value
end

---@param problem ls.private.Problem
---@return function # picks the results of its record that decide the motion
local function formulas_of(problem)
  return problem.constraint and function(H, _, g) return H, g end or first
end

---@param H number
---@return ls.Matrix # depends on the same entries as the slope of y
local function swapped_gradient(H)
  local by_y = core.gradient(H)
  return core.block { { by_y:slice(#by_y // 2 + 1, #by_y) }, { by_y:slice(1, #by_y // 2) } }
end

---@param engine ls.private.Engine
---@param parts table
local function add_error_control(engine, parts)
  local setup, made = engine.setup, engine.record
  local problem = setup.problem
  parts.switches = not problem.A and enclosure(made, "state", formulas_of(problem))
  parts.groups = not problem.space and made:derive("groups", problem.constraint
    and equations.constrained_field
    or problem.H and swapped_gradient or first, core.coupling)
  parts.is_homogeneous = problem.A and not problem.b
  parts.is_exact = problem.A and setup.method.exponential
end

---A series gives the small entries of a state only the accuracy of the large ones, and nobody
---wants more of a quantum state.
---@param setup ls.private.Setup
---@param schedule ls.private.Schedule
---@param parts table
local function add_norms(setup, schedule, parts)
  local problem = setup.problem
  parts.is_complex = problem.form ~= nil
  parts.is_normwise = not schedule.atol and ((problem.given or problem).hamiltonian
    or problem.space)
  parts.feeds = problem.space and problem.space.feeds
  parts.feed_count = parts.feeds and #parts.feeds
  for _, name in ipairs(problem.space and { "groups", "units" } or {}) do
    local own = problem.space[name]
    parts[name] = own and problem.space.is_complex and core.block { { own }, { own } } or own
  end
end

---@param engine ls.private.Engine
---@param setup ls.private.Setup the engine's, or the same without its events
---@param schedule ls.private.Schedule
---@return table
function attachment.parts(engine, setup, schedule)
  local is_compiled, made, base = engine.stepper and true, engine.record, setup.method.base
  local parts = {
    values = setup.problem.values, spares_last = is_compiled and made.has_scratch,
    has_state = not is_compiled and (not engine.is_stateless or base.source or base.parts
      or setup.time_scale),
    is_open_ended = not (setup.is_alone or setup.watch),
  }
  parts.floors = engine:floors_of(schedule.tol or not setup.is_quiet)
  local has_record = made and not engine.fallback.reason or false
  -- u has to jump with H, so steps in s must not pass a break.
  if setup.time_scale and is_compiled then
    parts.timeline = enclosure(engine.own_records.pace, "time", function(g, H) return g, H end)
  elseif has_record and (schedule.tol or schedule.finds_stops)
    or setup.time_scale and (has_record or engine.is_stateless) then
    parts.timeline = enclosure(made, "time",
      not setup.problem.A and formulas_of(setup.problem) or nil)
  end
  if setup.time_scale then
    local scaled = is_compiled and engine.scaled or time_scale.parts(engine, false)
    parts.pace, parts.lifted = scaled.pace, scaled.lifted
  end
  if schedule.tol then
    parts.order = schedule.order or orders.of(setup)
    if has_record then
      add_error_control(engine, parts)
    end
    parts.may_leap = (parts.switches or not has_record and engine:decides_by_state())
      and methods.has(base, function(part)
        return part.scheme or part.step and setup.problem.generator
      end)
  end
  add_norms(setup, schedule, parts)
  if schedule.tol or setup.watch then
    parts.field = is_compiled and engine.field or field_steps.field(engine, false)
    if schedule.tol and (not is_compiled or setup.problem.space) and not parts.is_normwise then
      parts.rounding = select(2, field_steps.linearize(engine, parts.field, is_compiled))
    end
    parts.single = setup.cols > 1 and (setup.watch or parts.switches)
      and steppers.new(engine, is_compiled, 1)
  end
  return parts
end

---@param engine ls.private.Engine
---@return userdata|function # gives the g of all events
function attachment.watched(engine)
  local made = engine.stepper and engine.event_record
  return made and not made.is_dropped and enclosure(made, "events") or engine.setup.watch.f
end

return attachment
