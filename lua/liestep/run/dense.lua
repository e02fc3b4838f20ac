-- sol(t): the state at any time of a run, by the run's own steps from the sample before it.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local events = require "liestep.run.events"
local schedules = require "liestep.run.schedule"
local states = require "liestep.model.states"
local trajectories = require "liestep.run.trajectory"

local dense = {}

local WHAT = "sol(t)"
local POSITION = trajectories.POSITION

---A part of a run without an action, which is being taken again.
---@class ls.private.Stretch
---@field trajectory ls.private.Trajectory
---@field from number the start of its latest step
---@field to number

---@param count integer
---@param is_past fun(k: integer): boolean
---@return integer # the last k that is not, or 0
local function last_before(count, is_past)
  local low, high = 0, count + 1
  while high - low > 1 do
    local middle = (low + high) // 2
    if is_past(middle) then
      high = middle
    else
      low = middle
    end
  end
  return low
end

---@param data ls.private.Solution
---@param from ls.State
---@param to number
---@return ls.private.Stretch
local function new_stretch(data, from, to)
  local setup = setmetatable({ watch = false, layout = false, is_quiet = true },
    { __index = data.engine.setup })
  local schedule = schedules.up_to(data.schedule, to)
  local trajectory = trajectories.new(setup, schedule, from.y, from.u, data.engine)
  local state, node, stops = trajectory.run:save(), schedules.passed(schedule, from.t)
  if from.t ~= schedule.t0 then
    state[POSITION.t], state[POSITION.steps], state[POSITION.stops] = from.t, 1, stops
    state[POSITION.h] = to - from.t
    state[POSITION.node] = schedule.steps and math.min(node, schedule.steps - 1) or 0
    trajectory.run:restore(state)
  end
  return { trajectory = trajectory, from = from.t, to = to }
end

---@param stretch ls.private.Stretch
---@param t number
---@return ls.Matrix y, number|ls.Matrix|nil u
local function follow(stretch, t)
  local trajectory = stretch.trajectory
  local run, direction = trajectory.run, trajectory.schedule.h < 0 and -1 or 1
  local _, now, finished = run:position()
  while not finished and direction * (t - now) > 0 do
    trajectory:advance(math.maxinteger, t)
    _, now, finished = run:position()
    stretch.from = t
  end
  return trajectory:peek(direction * (t - now) > 0 and now or t)
end

---Goes from a state to a time, through the actions on the way.
---@param data ls.private.Solution
---@param from ls.State
---@param t number
---@param limit number the time of the next sample
---@return ls.private.Stretch # the one that holds t
local function stretch_to(data, from, t, limit)
  local list, direction = data.events, data.schedule.h < 0 and -1 or 1
  local first = last_before(#list, function(k) return direction * (list[k].t - from.t) >= 0 end)
  for k = first + 1, #list do
    local event = list[k]
    if direction * (event.t - limit) >= 0 then
      break
    elseif event.after and direction * (event.t - t) >= 0 then
      return new_stretch(data, from, event.t)
    elseif event.after then
      local y, u = from.y:copy(), from.u
      if event.t ~= from.t then
        y, u = follow(new_stretch(data, from, event.t), event.t)
      end
      events.set_column(y, event, event.after)
      from = { t = event.t, y = y, u = u }
    end
  end
  return new_stretch(data, from, limit)
end

---Whether the functions are known to be those that the run had.
---@param engine ls.private.Engine
---@return boolean
local function is_unchanged(engine)
  return engine.stepper ~= nil and not engine.has_changed
    and (engine:has_fixed_energy() or engine.fallback:is_current())
end

---Without that knowledge, the steps have to lead to the next sample again.
---@param data ls.private.Solution
---@param from ls.State
---@param to ls.State
local function check_unchanged(data, from, to)
  local middle = from.t + 0.381966 * (to.t - from.t)
  local last = stretch_to(data, from, to.t, to.t)
  local is_cut = last.from ~= from.t
  local y = follow(last, to.t)
  local between = follow(stretch_to(data, from, middle, to.t), middle)
  local allowed = 1e-6 * (to.y - from.y):abs()
    + math.max(1e3 * (data.schedule.tol or 0), 1e-9) * (from.y:abs() + to.y:abs() + between:abs())
  local misfit = (y - to.y):abs() - allowed
  for i = 1, data.schedule.atol and #y or 0 do
    for j = 1, select(2, y:size()) do
      misfit:set(i, j, misfit:get(i, j) - 1e3 * data.schedule.atol[i])
    end
  end
  -- An action sets the state, so what follows it tells nothing of the steps before.
  if misfit:max() > 0 or is_cut and data.engine.has_changed then
    arguments.fail("%s: the problem no longer leads from t = %.14g to the state at %.14g, so it "
      .. "has changed or has state; list the times that you need in times", WHAT, from.t, to.t)
  end
end

---@param data ls.private.Solution
---@param t number
---@param y ls.Matrix
---@param u? number|ls.Matrix
---@return ls.State # as a run has it
local function state_of(data, t, y, u)
  return { t = t, y = data.engine.setup.width and states.flat(y) or y, u = u }
end

---@param data ls.private.Solution of one run
---@param t number within it
---@return ls.Matrix y, number|ls.Matrix|nil u
local function within(data, t)
  local kept, schedule, engine = data.samples, data.schedule, data.engine
  local direction = schedule.h < 0 and -1 or 1
  local k = last_before(kept.count, function(i) return direction * (kept.t[i] - t) > 0 end)
  if k > 0 and kept.t[k] == t then
    return select(2, kept:get(k))
  end
  -- Listed times lie off the grid of equal steps. Steps in s only come again from the start.
  local is_known, final = is_unchanged(engine), data.final
  local has_samples = schedule.tol or not schedule.times and (schedule.steps or is_known)
  local from = has_samples and k > 0 and state_of(data, kept:get(k)) or data.start
  local to = has_samples and k < kept.count and state_of(data, kept:get(k + 1))
    or state_of(data, final.t, final.y, final.u)
  if t == from.t then
    return from.y:copy(), from.u
  end
  local stretch = data.stretch
  if not (is_known and stretch and direction * (t - stretch.from) >= 0
      and direction * (t - stretch.to) <= 0) then
    if not is_known then
      core.isolate(nil, check_unchanged, data, from, to)
      return core.isolate(nil, function() return follow(stretch_to(data, from, t, to.t), t) end)
    end
    stretch = stretch_to(data, from, t, to.t)
  end
  -- Times that are asked for in order go on with the same steps.
  data.stretch = nil
  local y, u = follow(stretch, t)
  data.stretch = stretch
  return y, u
end

---@param data ls.private.Solution
---@param t any
---@return ls.Matrix y, number|ls.Matrix|nil u
function dense.state_at(data, t)
  t = arguments.number(t, WHAT)
  local low, high = math.huge, -math.huge
  for _, run in ipairs(data.legs or { data }) do
    if not run.schedule then
      for k = 1, data.samples.count do
        if data.samples.t[k] == t then
          return select(2, data.samples:get(k))
        end
      end
      arguments.fail("%s: a solution from a sweep has only its samples; call it inside run, or "
        .. "list the times that you need in times", WHAT)
    end
    local a, b = math.min(run.start.t, run.final.t), math.max(run.start.t, run.final.t)
    local slack = 2 ^ -48 * (math.abs(a) + math.abs(b))
    if t >= a - slack and t <= b + slack then
      local y, u = within(run, math.min(math.max(t, a), b))
      return run.engine.setup.width and states.shaped(y, run.engine.setup.width) or y, u
    end
    low, high = math.min(low, a), math.max(high, b)
  end
  arguments.fail("%s: t = %.14g is outside the run, from %.14g to %.14g", WHAT, t, low, high)
end

return dense
