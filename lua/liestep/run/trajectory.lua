-- The one driver: a state on its way, with the engine that moves it. It deals with every step that
-- the run loop hands back unfinished.
local attachment = require "liestep.run.attachment"
local consistency = require "liestep.run.consistency"
local constraint_checks = require "liestep.run.constraint_checks"
local coordinates = require "liestep.algebra.coordinates"
local core = require "liestep.core"
local doubts = require "liestep.run.doubts"
local failure = require "liestep.run.failure"
local jumps = require "liestep.run.jumps"
local orders = require "liestep.run.orders"
local requirements = require "liestep.run.requirements"
local schedules = require "liestep.run.schedule"
local setups = require "liestep.run.setup"
local warning_lists = require "liestep.run.warnings"

local trajectories = {}

-- The places of the position in the vector that run:save gives.
trajectories.POSITION = { t = 1, h = 2, steps = 3, node = 5, stops = 6 }

-- Checks come at fixed step counts, so that a run does the same whatever the machine's speed.
local FIRST_CHECK, LONGEST_GAP = 64, 1 << 20

local GOES_ON = { ok = true, paused = true, crossed = true, doubted = true }

---@class ls.private.Trajectory
---@field run userdata
---@field engine ls.private.Engine
---@field setup ls.private.Setup
---@field schedule ls.private.Schedule
---@field jumps? ls.private.Jumps
---@field warnings ls.private.Warnings
---@field events ls.Event[] that have been found, and not yet dealt with
---@field on_change? fun(engine: ls.private.Engine) called before a step that may change the problem
---@field calls_events? boolean through a callback, which may change what the records were made from
---@field private earlier_evaluations integer
---@field check_due integer the steps after which one is to be checked by halving
---@field stepper? userdata the one that the run loop has
local Trajectory = {}
Trajectory.__index = Trajectory

---@return number t, ls.Matrix first_column
function Trajectory:point()
  local t, y = self.run:current()
  return t, y:column(1)
end

---@return ls.private.Engine # the one for the state that the run loop has
function Trajectory:state_engine()
  local engine = self.engine
  if not self.setup.layout then
    return engine
  end
  return engine.stepper and engine.system
    or require("liestep.run.tangent.system").new(engine, false)
end

---Hands the engine's functions to the run loop.
---@param field? function to be given although the run has no need of one
---@return boolean # whether it looks for jumps of H
function Trajectory:attach(field)
  local run, engine = self.run, self:state_engine()
  local stepper = engine.stepper or engine:plain_stepper()
  local before = self.stepper and run:evaluations() or 0
  local parts = attachment.parts(engine, self.setup.layout and engine.setup or self.setup,
    self.schedule)
  if self.setup.layout then
    require("liestep.run.tangent.system").complete(engine, parts)
  end
  parts.field = parts.field or field
  doubts.ask_for(self, parts)
  run:attach(stepper, parts)
  self.stepper, self.earlier_evaluations = stepper,
    self.earlier_evaluations + before - run:evaluations()
  local watch = self.setup.watch
  if watch then
    local g = attachment.watched(engine)
    run:watch(g, watch.directions, watch.halts)
    self.calls_events = engine.stepper and type(g) == "function"
  end
  return self.jumps and self.jumps:attach(run, engine) or false
end

function Trajectory:collect_events()
  if self.setup.watch and self.run:take_events(self.events) then
    self.warnings:add("an event's g stays within its own error of 0, so two of its crossings "
      .. "within one step may be missed")
  end
end

---Calls a method of the run loop until it has come to an end.
---@param name string
---@param ... any
---@return string status, any, any
---@private
function Trajectory:call(name, ...)
  local run = self.run
  local status, first, second = run[name](run, ...)
  while status == "unfinished" do
    self:collect_events()
    status, first, second = run[name](run, ...)
  end
  return status, first, second
end

---Calls a method of the run loop, and extends the records for as long as that gets it further.
---@param name string
---@param ... any
---@return string status, any, any
---@private
function Trajectory:persist(name, ...)
  local run, engine = self.run, self.engine
  while true do
    local status, first, second = self:call(name, ...)
    local t = status == "off record" and engine.fallback:extend()
    if t then
      self:leave_records(engine.compile)
      self:attach()
      requirements.check_at(engine, t, (select(2, self:point())))
    -- The edges of a piece that only hides a slope are no jumps.
    elseif not (status == "off record" and engine:is_on_stair() and run:skip_jumps()) then
      return status, first, second
    end
  end
end

---Lets something change the engine, whose records may not serve afterwards.
---@param change fun(engine: ls.private.Engine, ...)
---@param ... any
function Trajectory:leave_records(change, ...)
  if self.on_change then
    self.on_change(self.engine)
  end
  change(self.engine, ...)
end

---The same, but through callbacks where the records do not serve.
---@param name string
---@param ... any
---@return string status, any, any
---@private
function Trajectory:through_callbacks(name, ...)
  local engine = self.engine
  local compiled = engine.stepper
  self:leave_records(function() engine.stepper = nil end)
  self:attach()
  local status, first, second = self:call(name, ...)
  if not GOES_ON[status] then
    status, first = "raised", self:locate(status, first)
  end
  self:report_jumps()
  engine.stepper = not engine.fallback.reason and compiled or nil
  if status ~= "raised" and not engine.fallback.reason
    and not (compiled and engine.fallback:is_current()) then
    engine:start(self:point())
  end
  self:attach()
  return status, first, second
end

---The cause of a failed step, with the initial value that it befell if there are several.
---@param status string
---@param cause any
---@return any
---@private
function Trajectory:locate(status, cause)
  local first, last = self.run:failed_columns()
  cause = failure.cause(status, self.setup.time_scale and cause == "ok" and "scaled" or cause)
  if status == "no convergence" and self.setup.problem.space then
    cause = self.setup.method.base.q and cause .. ", or a method that needs only products with A, "
      .. "such as ls.methods.cayley2 or cf4_opt" or coordinates.DIVERGES
  elseif status == "no convergence" and self.engine.lacks_newton then
    local limit = core.limits.square
    cause = ("%s, since Newton's method has a limit of %d unknowns"):format(cause, limit)
  end
  if self.setup.cols == 1 or first == 0 or type(cause) ~= "string" then
    return cause
  end
  local stride = self.setup.layout and self.setup.layout.stride or 1
  first, last = (first - 1) // stride + 1, (last - 1) // stride + 1
  local place = first == last and ", in column %d of y" or ", in one of the columns %d to %d of y"
  return cause .. place:format(first, last)
end

---@param name "peek"|"start_jumps"|"expect_return"
---@param ... any
---@return any, any
function Trajectory:evaluate(name, ...)
  local status, first, second = self:persist(name, ...)
  if status == "off record" then
    status, first, second = self:through_callbacks(name, ...)
  end
  if not GOES_ON[status] then
    error(failure.cause(status, first), 0)
  end
  return first, second
end

---Hands the engine to the run loop, which also reads the pieces of H afresh.
function Trajectory:restart()
  if self:attach() then
    self:evaluate("start_jumps")
  end
end

---Ends the last step at t, with this state.
---@param t number
---@param y ls.Matrix
---@param u? number|ls.Matrix
---@param has_peeked? boolean the derivatives are to be those of the last `peek`
function Trajectory:cut(t, y, u, has_peeked)
  self.run:cut(t, y, type(u) == "number" and core.vector { u } or u, has_peeked)
end

---@param what string names the state
function Trajectory:check_constraints(what)
  if self.setup.problem.constraint and not self.setup.is_quiet then
    local t, y = self.run:current()
    constraint_checks.check(self.setup.problem, t, y, self.setup.h, what)
  end
end

---To be called after the user's code has run, since it may have changed an upvalue.
---@param span? number how far the run goes on, if not to the end of its schedule
function Trajectory:refresh(span)
  local engine = self.engine
  local has_changed = engine.stepper and not engine.fallback:is_current()
  if has_changed then
    self:leave_records(engine.start, self:point())
    self:check_constraints("the state, now that the problem has changed,")
  end
  if has_changed or not engine.stepper or self.calls_events then
    self:restart()
  end
  if has_changed or span then
    local t, y = self:point()
    requirements.check_span(engine, t, y, span or schedules.span_from(self.schedule, t, self.setup))
  end
end

---@param stop? number the time at which an event ends the run
function Trajectory:report_jumps(stop)
  if self.jumps and self.jumps.tape then
    local h = self.setup.h
    self.jumps:report(self.run, self.engine, stop and stop - 2 ^ -20 * h, h < 0 and -1 or 1)
  end
end

---Goes on for at most a moment; see core's run:go. A failed step raises.
---@param limit integer
---@param ... any pause, every and samples
function Trajectory:advance(limit, ...)
  local run, engine = self.run, self.engine
  local before, due = run:position(), math.maxinteger
  if next(engine.needs) or self.jumps and not engine.stepper then
    local gap = FIRST_CHECK
    while gap <= before and gap < LONGEST_GAP do
      gap = 4 * gap
    end
    -- Entries that start at 0 have a size to be checked at once the first step is taken.
    due = before == 0 and 1 or (before // gap + 1) * gap
  end
  if before >= self.check_due then
    self.check_due = doubts.check(self, before)
  end
  limit = math.min(limit, self.check_due)
  local status, cause = "off record", nil
  if engine.stepper or engine.fallback.reason then
    status, cause = self:persist("go",
      math.min(limit, due, self.calls_events and before + 1 or due), ...)
  end
  local steps, t, finished = run:position()
  -- A value that is not finite may be the record's own, and so may a Jacobian that a branch hides.
  -- A real failure deserves the real function's message.
  local is_doubted = engine.stepper and (cause == "not finite"
    or cause == "no convergence" and engine.record.has_guards)
  if status == "off record" or status == "last step" or is_doubted then
    local is_planned = status == "last step"
    status, cause = self:through_callbacks("go", steps + 1, ...)
    if not is_planned and status ~= "raised" and status ~= "doubted" then
      engine.fallback:count_plain_step(steps, engine.subject.name, t)
    end
    if engine.fallback.reason and engine.stepper then
      self:leave_records(engine.compile)
      self:attach()
    end
  elseif not GOES_ON[status] then
    status, cause = "raised", self:locate(status, cause)
  elseif steps > before and (steps == due or finished and due < math.maxinteger) then
    requirements.check_at(engine, self:point())
  end
  if status == "raised" then
    error(cause, 0)
  elseif status == "doubted" then
    doubts.settle(self, cause)
  end
  engine.fallback:tick()
end

---Goes on until so many steps have been taken, or to the end.
---@param steps integer
function Trajectory:advance_to(steps)
  repeat
    self:advance(steps)
    self:report_jumps()
    local taken, _, finished = self.run:position()
  until finished or taken == steps
end

---The state at a time within the last step, which paused or crossed.
---@param t number
---@return ls.Matrix y, number|ls.Matrix|nil u
function Trajectory:peek(t)
  return self:evaluate("peek", t)
end

---@return ls.Stats
function Trajectory:stats()
  local steps, _, _, rejected = self.run:position()
  local engine, warnings = self.engine, self.warnings.list
  local reason = engine.fallback:reason_after(steps)
  return {
    steps = steps, accepted = steps, rejected = rejected, method = self.setup.method.name,
    evaluations = self.earlier_evaluations + engine.evaluations + self.run:evaluations(),
    path = reason and "callback" or "compiled", reason = reason,
    evaluator = not reason and self.run:evaluator() or nil,
    derivatives = engine:derivatives(), warnings = table.move(warnings, 1, #warnings, 1, {}),
  }
end

---Goes on with an engine that has been made again, as after a checkpoint.
---@param engine ls.private.Engine
---@param evaluations integer so far
---@param warnings string[] so far
function Trajectory:resume(engine, evaluations, warnings)
  self.engine = engine
  for _, warning in ipairs(warnings) do
    self.warnings:add(warning)
  end
  self:restart()
  self.earlier_evaluations = evaluations - self.run:evaluations() - engine.evaluations
end

---Another trajectory, for a trial.
---@param setup ls.private.Setup
---@param schedule ls.private.Schedule
---@param y0 ls.Matrix
---@param engine ls.private.Engine
---@param u0? number
---@return ls.private.Trajectory
function Trajectory.beside(_, setup, schedule, y0, engine, u0)
  return trajectories.new(setup, schedule, y0, u0, engine)
end

---@param setup ls.private.Setup
---@param schedule ls.private.Schedule
---@param y0 ls.Matrix
---@param u0 any as the user gave it
---@param engine ls.private.Engine for this setup
---@param warnings? ls.private.Warnings of the run that this one continues
---@return ls.private.Trajectory
function trajectories.new(setup, schedule, y0, u0, engine, warnings)
  warnings = warnings or warning_lists.new()
  if schedule.tol then
    schedule.order = orders.of(setup)
  end
  local layout, u = setup.layout, setups.momentum(u0, engine, y0, "u0")
  local self = setmetatable({
    setup = setup, schedule = schedule, engine = engine, earlier_evaluations = 0, events = {},
    check_due = (schedule.tol or setup.is_quiet) and math.maxinteger or 0,
    warnings = warnings,
    jumps = setup.problem.H and not (setup.is_quiet or layout) and jumps.new(warnings),
  }, Trajectory)
  if layout then
    schedule, y0, u = layout:start_run(schedule, y0, u)
  end
  self.run = core.run(schedule, y0, u, setup.watch and setup.watch.count or 0)
  self:restart()
  consistency.check_flows(self)
  return self
end

return trajectories
