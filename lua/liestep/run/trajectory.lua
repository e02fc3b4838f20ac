-- A state on its way, with the engine that moves it. It keeps the engine true to the user's
-- functions, and changes to callbacks when a record turns out wrong.
local core = require "liestep.core"
local engines = require "liestep.run.engine"
local failure = require "liestep.run.failure"
local methods = require "liestep.model.method"
local record = require "liestep.record.record"
local setups = require "liestep.run.setup"

local trajectories = {}

-- Probes come at fixed step counts, so that a run does the same whatever the machine's speed.
local FIRST_PROBE, LONGEST_GAP = 64, 1 << 20

local GOES_ON = { ok = true, paused = true, crossed = true }

---@class ls.private.Trajectory
---@field run userdata
---@field engine ls.private.Engine
---@field setup ls.private.Setup
---@field on_change? fun(engine: ls.private.Engine) called before an engine is given up
---@field private schedule ls.private.Schedule
---@field earlier_evaluations integer
local Trajectory = {}
Trajectory.__index = Trajectory

---@param status string
---@param cause any
local function check(status, cause)
  if not GOES_ON[status] then
    error(failure.cause(status, cause), 0)
  end
end

---Hands the engine to the run loop, which also reads the watched functions afresh.
function Trajectory:attach()
  self.run:attach(self.engine.stepper)
  if self.engine.watch then
    check(self.run:watch(self.engine.watch, self.setup.watch.count))
  end
end

---@return number t, ls.Matrix first_column
function Trajectory:point()
  local t, y = self.run:current()
  return t, y:column(1)
end

---@private
---@return integer
function Trajectory:evaluations()
  return self.earlier_evaluations + self.engine.evaluations + self.run:evaluations()
end

---Takes a new engine from here on.
---@param reason? string not to compile it
---@param span? number how far the run goes on, if not to the end of its schedule
function Trajectory:rebuild(reason, span)
  local t, y = self:point()
  local engine = engines.new(self.setup, t, y, span or self.schedule.t1 - t, reason)
  if self.on_change then
    self.on_change(self.engine)
  end
  self.earlier_evaluations = self:evaluations()
  self.engine = engine
  self:attach()
end

---To be called after the user's code has run, since it may have changed an upvalue.
---@param span? number
function Trajectory:refresh(span)
  if not self.engine:is_current() then
    self:rebuild(nil, span)
  elseif not self.engine.compiled or type(self.engine.watch) == "function" then
    self:attach()
  end
end

---What a checkpoint keeps of the engine.
---@return string
function Trajectory:save_engine()
  local differentiator = self.engine.shared_differentiator or {}
  return ("<i8i8B"):pack(self:evaluations(), differentiator.failures or 0,
    differentiator.kind == "differences" and 1 or 0) .. (self.engine.reason or "")
end

---To be called once the run has its state back.
---@param bytes? string from save_engine; a checkpoint of version 1 has none
---@param reason? string why that checkpoint's run was on the callback path
---@return boolean # false if the bytes are damaged
function Trajectory:restore_engine(bytes, reason)
  if bytes and #bytes < 17 then
    return false
  end
  local evaluations, failures, differences = ("<i8i8B"):unpack(bytes or ("\0"):rep(17))
  reason = bytes and #bytes > 17 and bytes:sub(18) or reason
  if reason then
    self:rebuild(reason, 0)
  else
    self:refresh()
    self:attach()
  end
  self.earlier_evaluations = evaluations - self.run:evaluations()
  local differentiator = self.engine.shared_differentiator
  if differentiator then
    differentiator.kind = differences > 0 and "differences" or "dual"
    differentiator.failures = failures
  end
  return true
end

---The cause of a failed step, with the initial value that it befell if there are several.
---@private
---@param status string
---@param cause any
---@return any
function Trajectory:locate(status, cause)
  local first, last = self.run:failed_columns()
  cause = failure.cause(status, cause)
  if status == "no convergence" and self.engine.lacks_newton then
    local limit = core.limits.square
    cause = ("%s, since Newton's method has a limit of %d unknowns"):format(cause, limit)
  end
  if self.setup.cols == 1 or first == 0 or type(cause) ~= "string" then
    return cause
  end
  local place = first == last and ", in column %d of y" or ", in one of the columns %d to %d of y"
  return cause .. place:format(first, last)
end

---A record may lack a guard such as `t == 0`, and a real failure deserves the callback's message.
---So the failed step is taken again through callbacks.
---@private
---@param ... any the arguments of run:go, after the limit
---@return string status, any cause
function Trajectory:replay(...)
  local compiled, steps, t = self.engine, self.run:position()
  self:rebuild(record.reason(compiled.subject,
    ("its record is not finite in the step from t = %.14g"):format(t)), 0)
  local status, cause = self.run:go(steps + 1, ...)
  if not GOES_ON[status] then
    cause, status = self:locate(status, cause), "raised"
    self.engine = compiled
    self:attach()
  end
  return status, cause
end

---Goes on for at most a moment; see core's run:go. A failed step raises.
---@param limit integer
---@param ... any pause, every and samples
---@return "ok"|"paused"|"crossed" status
---@return string|nil reason why the compiled steps so far cannot be trusted
function Trajectory:advance(limit, ...)
  local run = self.run
  local before = run:position()
  local gap = FIRST_PROBE
  while gap <= before and gap < LONGEST_GAP do
    gap = 4 * gap
  end
  local is_linear = self.setup.problem.kind == "linear"
  -- Entries that start at 0 have a size to be probed at once the first step is taken.
  local probe_at = before == 0 and not is_linear and 1 or (before // gap + 1) * gap
  local status, cause = run:go(math.min(limit, probe_at), ...)
  local steps, _, finished = run:position()
  local is_blind = status == "crossed" and not core.is_finite((select(3, run:last_step())))
  if steps == probe_at or is_blind or not GOES_ON[status] or finished and not is_linear then
    local reason = self.engine:probe(self:point())
    if reason then
      return GOES_ON[status] and status or "ok", reason
    end
  end
  if self.engine.compiled and cause == "not finite" then
    status, cause = self:replay(...)
  elseif not GOES_ON[status] then
    cause, status = self:locate(status, cause), "raised"
  end
  check(status, cause)
  return status
end

---The state at a time within the last step, which paused or crossed.
---@param t number
---@return ls.Matrix y, number|ls.Matrix|nil u
function Trajectory:peek(t)
  local status, y, u = self.run:peek(t)
  check(status, y)
  return y, u
end

---@return ls.Stats
function Trajectory:stats()
  local steps, _, _, rejected = self.run:position()
  local engine = self.engine
  return {
    steps = steps, accepted = steps, rejected = rejected, method = self.setup.method.name,
    evaluations = self:evaluations(),
    path = engine.compiled and "compiled" or "callback", reason = engine.reason,
    derivatives = engine:derivatives(),
  }
end

---@param setup ls.private.Setup
---@param schedule ls.private.Schedule
---@param y0 ls.Matrix
---@param u0 any as the user gave it
---@param reason? string not to compile
---@param span? number how far the run goes, if not to the end of its schedule
---@return ls.private.Trajectory
function trajectories.new(setup, schedule, y0, u0, reason, span)
  local engine = engines.new(setup, schedule.t0, setup.y, span or schedule.t1 - schedule.t0, reason)
  if schedule.tol then
    local problem, size = setup.problem, y0:abs():max()
    schedule.order = math.max(methods.order(setup.method), 1)
    -- A homogeneous problem has no scale but its solution's own.
    schedule.floor = (problem.kind ~= "linear" or problem.b)
      and (size > 0 and math.min(size, 1) or 1) or nil
  end
  local self = setmetatable({
    setup = setup, schedule = schedule, engine = engine, earlier_evaluations = 0,
    run = core.run(schedule, y0, setups.momentum(u0, setup, y0, "u0")),
  }, Trajectory)
  self:attach()
  return self
end

return trajectories
