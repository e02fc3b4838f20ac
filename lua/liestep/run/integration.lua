-- A run under way: it drives a trajectory, and hands the steps to samples, events and the observer.
local arguments = require "liestep.base.arguments"
local doubts = require "liestep.run.doubts"
local energies = require "liestep.run.energies"
local failure = require "liestep.run.failure"
local progress = require "liestep.base.progress"
local solutions = require "liestep.run.solution"
local states = require "liestep.model.states"

local integrations = {}

-- Of actions at one instant, as when several bodies collide at once.
local MOST_ROUNDS = 1000

---Looks at the run wherever it pauses.
---@class ls.private.Follower
---@field pause fun(self: ls.private.Follower): number|nil the next time to pause after
---@field follow fun(self: ls.private.Follower, integration: ls.private.Integration)

---@class ls.private.Integration
---@field trajectory ls.private.Trajectory
---@field schedule ls.private.Schedule
---@field samples ls.private.Samples
---@field every integer 0 keeps no step
---@field observe? fun(t: number, y: ls.Matrix, u: number|nil): boolean|nil
---@field found ls.Event[]
---@field max_steps integer
---@field start ls.State
---@field times_done integer the listed times that have been passed
---@field observed integer the samples that the observer has seen
---@field ending? ls.State where an event or the observer ended the run
---@field halted? boolean it was the observer
---@field expected? number the samples that the run is sure to keep
---@field storage? ls.private.Storage its files
---@field follower? ls.private.Follower
local Integration = {}
Integration.__index = Integration

---Shows the observer the samples that it has not seen.
function Integration:report()
  local kept = self.samples
  while self.observe and self.observed < kept.count do
    local engine = self.trajectory.engine
    if not engine:has_fixed_energy() then
      energies.fill(kept, engine)
    end
    self.observed = self.observed + 1
    if self.observe(kept:get(self.observed)) == false then
      local t, y, u = kept:get(self.observed)
      self.ending, self.halted = { t = t, y = y, u = u }, true
      kept:cut(self.observed)
      while self.found[1] and (self.found[#self.found].t - t) * self.schedule.h > 0 do
        self.found[#self.found] = nil
      end
    elseif self.observed == kept.count and not self.ending then
      if engine.setup.layout and engine.stepper and not engine.fallback:is_current() then
        arguments.fail("the observer changes the problem, and the derivatives of the run cannot "
          .. "follow that; use an event's action")
      end
      self.trajectory:refresh()
    end
  end
end

---Keeps the listed times up to t, which lie in the last step.
---@param t number
---@param all boolean also those that rounding puts just past t
function Integration:keep_times(t, all)
  local times, direction = self.schedule.times, self.schedule.h < 0 and -1 or 1
  while times and self.times_done < #times do
    local time = times[self.times_done + 1]
    local beyond = direction * (time - t) > 0
    if beyond and not all then
      break
    end
    local is_start = self.trajectory.run:position() == 0
    self.samples:push(time, self.trajectory:peek((beyond or is_start) and t or time))
    self.times_done = self.times_done + 1
  end
end

---Keeps a state that has to be the last sample, unless it already is.
---@param t number
---@param y ls.Matrix
---@param u? number|ls.Matrix
function Integration:keep_last(t, y, u)
  local kept = self.samples
  if not self.schedule.times and (kept.count == 0 or kept.t[kept.count] ~= t) then
    kept:push(t, y, u)
  end
end

---Cuts the last step short at an event that ends the run, or that has an action.
---@param instant ls.Event[] the events of that instant
---@param halt ls.Event
function Integration:halt(instant, halt)
  local trajectory, kept, watch = self.trajectory, self.samples, self.trajectory.setup.watch
  if not self.schedule.times and kept.t[kept.count] == select(2, trajectory.run:position())
    and kept.count > self.observed then
    kept:cut(kept.count - 1)
  end
  watch:cut(trajectory, instant, halt.t)
  local t, y, u = trajectory.run:current()
  if watch:stops(instant) then
    self:keep_last(t, y, u)
    self.ending = { t = t, y = y, u = u }
    return
  end
  -- The action may change the problem that gives H.
  if self.every > 0 then
    self:keep_last(t, y, u)
  end
  energies.fill(kept, trajectory.engine)
  for round = 1, math.huge do
    instant = watch:act(trajectory, instant)
    if not instant[1] then
      break
    elseif round == MOST_ROUNDS then
      error(failure.cause("piled up"), 0)
    end
    table.move(instant, 1, #instant, #self.found + 1, self.found)
  end
  if self.every > 0 then
    kept:push(trajectory.run:current())
  end
end

---Deals with the steps that the trajectory has just taken.
function Integration:digest()
  local trajectory, kept, watch = self.trajectory, self.samples, self.trajectory.setup.watch
  local _, t, finished = trajectory.run:position()
  local instant, halt
  if watch then
    instant, halt = watch:take(trajectory, self.found)
  end
  trajectory:report_jumps(halt and halt.t)
  self:keep_times(halt and halt.t or t, finished and not halt)
  if halt then
    self:halt(instant, halt)
    finished = not self.ending and select(3, trajectory.run:position())
  end
  if finished then
    self:keep_last(trajectory.run:current())
  end
  local engine = trajectory.engine
  if not (engine.stepper or engine.is_stateless) then
    -- A function with state has to give H while its state is that of the sample.
    energies.fill(kept, engine)
  elseif engine.stepper and not self.ending and trajectory.calls_events then
    trajectory:refresh()
  end
  self:report()
  if self.storage then
    self.storage:follow()
  end
  if self.follower then
    self.follower:follow(self)
  end
end

---@private
function Integration:drive()
  local trajectory, schedule, every = self.trajectory, self.schedule, self.every
  local steps, _, finished = trajectory.run:position()
  local bar <close> = progress.new(trajectory.setup.method.name)
  if steps == 0 then
    self:keep_last(trajectory.run:current())
    self:digest()
  end
  while not finished and not self.ending do
    local engine = trajectory.engine
    local pauses = self.observe or not (engine.stepper or engine.is_stateless or self.samples.lack)
    local limit = pauses and every > 0 and (steps // every + 1) * every or math.maxinteger
    limit = self.storage and math.min(limit, self.storage:step_limit()) or limit
    local times = schedule.times
    local pause = times and self.times_done < #times and times[self.times_done + 1] or nil
    local wanted = self.follower and self.follower:pause()
    pause = wanted and not (pause and (wanted - pause) * schedule.h > 0) and wanted or pause
    self.samples:make_room(every > 0 and 1 or 0)
    if steps >= self.max_steps then
      arguments.fail("max_steps = %d steps have not reached t1 = %.14g", steps, schedule.t1)
    end
    trajectory:advance(math.min(limit, self.max_steps), pause, every, self.samples)
    self:digest()
    steps, _, finished = trajectory.run:position()
    bar:update((select(2, trajectory.run:position()) - schedule.t0) / (schedule.t1 - schedule.t0))
  end
  if self.storage then
    self.storage:finish()
  end
end

---@param list table[] states or events
---@param width? integer
---@return table[] # with their states as the user knows them
local function shaped(list, width)
  local result = width and {} or list
  for k, item in ipairs(width and list or {}) do
    result[k] = {}
    for name, value in pairs(item) do
      result[k][name] = (name == "y" or name == "after") and states.shaped(value, width) or value
    end
  end
  return result
end

---@param final ls.State
---@private
function Integration:add_derivatives(final)
  local trajectory, stop = self.trajectory, nil
  for _, event in ipairs(self.ending and not self.halted and self.found or {}) do
    stop = stop or trajectory.setup.watch.list[event.index].stop and event
  end
  -- An observer may end the run at a listed time within the last step.
  if final.t ~= select(2, trajectory.run:position()) and self.halted then
    local y, u = trajectory:peek(final.t)
    trajectory:cut(final.t, y, u, true)
  end
  require("liestep.run.tangent.results").add(trajectory, final, stop or nil,
    self.samples.cols ~= nil and not trajectory.setup.width)
end

---@return ls.Solution
function Integration:solution()
  local trajectory, width = self.trajectory, self.trajectory.setup.width
  local t, y, u = trajectory.run:current()
  if self.storage and self.storage.stream then
    self.samples:thin()
  end
  -- A record keeps the problem as it was. A function may be changed before H is asked for.
  if not trajectory.engine:has_fixed_energy() then
    energies.fill(self.samples, trajectory.engine)
  end
  local final = shaped({ self.ending or { t = t, y = y, u = u } }, width)[1]
  if trajectory.setup.layout and not trajectory.setup.layout.weights then
    self:add_derivatives(final)
  end
  return solutions.new {
    samples = self.samples, engine = trajectory.engine, events = shaped(self.found, width),
    final = final,
    stats = trajectory:stats(), start = self.start, schedule = self.schedule,
  }
end

---@param cause any
---@return ls.RunError
function Integration:failure(cause)
  local steps, t = self.trajectory.run:position()
  local whereabouts = self.storage and self.storage:abandon(cause) or ""
  local watch = self.trajectory.setup.watch
  if watch then
    pcall(watch.take, watch, self.trajectory, self.found)
  end
  -- The store may be what failed.
  pcall(self.keep_last, self, self.trajectory.run:current())
  local problem = failure.new(cause, t, steps + 1, self:solution())
  problem.message = problem.message .. whereabouts
  return problem
end

---Sees the run through.
---@return ls.Solution
function Integration:complete()
  local ok, cause = pcall(self.drive, self)
  if not ok then
    error(self:failure(cause))
  end
  doubts.check_invariant(self.trajectory, self.start.y)
  return self:solution()
end

---@param parts table the trajectory, schedule, samples, every, observe, expected and max_steps
---@return ls.private.Integration
function integrations.new(parts)
  local t, y, u = parts.trajectory.run:current()
  parts.found, parts.times_done, parts.observed, parts.start = {}, 0, 0, { t = t, y = y, u = u }
  return setmetatable(parts, Integration)
end

return integrations
