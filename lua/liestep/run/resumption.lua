-- Putting a new run where its checkpoint stands, or refusing to.
local checkpoint_options = require "liestep.run.checkpoint_options"
local checkpoints = require "liestep.run.checkpoint"
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local identity = require "liestep.store.identity"
local registry = require "liestep.methods.registry"
local schedules = require "liestep.run.schedule"
local sections = require "liestep.store.sections"
local stored_engine = require "liestep.run.stored_engine"
local trajectories = require "liestep.run.trajectory"

local resumption = {}

local COUNTS, COUNTS_FORMAT = checkpoints.COUNTS, checkpoints.COUNTS_FORMAT
local GOING, FINISHED, STOPPED = table.unpack(checkpoints.STAGES)
local POSITION = trajectories.POSITION

---@param self ls.private.Checkpoint
---@param cause string
---@param ... any what the cause formats
local function refuse(self, cause, ...)
  errors.raise("file", "%s: '%s' %s; to start afresh, remove it or choose another name",
    self.place.what, self.place.path, cause:format(...))
end

---@param self ls.private.Checkpoint
---@param cause string a difference that may leave the steps so far as they are
local function refuse_unless_reused(self, cause)
  if not self.given.reuse then
    refuse(self, "%s; to go on all the same, give reuse = true", cause)
  end
end

---@generic T
---@param self ls.private.Checkpoint
---@param holds T|nil
---@param part string
---@return T
local function insist(self, holds, part)
  return holds or refuse(self, "is damaged: its section '%s' is missing or wrong", part)
end

---Whether functions with other code or variables have the same records. Without records of all
---steps that cannot be known, and is then taken on trust only of a run that needs mending.
---@param self ls.private.Checkpoint
---@param bytes? string
---@return "proved"|"likely"|nil
local function compare_records(self, bytes)
  local ok, verdict = errors.try(function()
    local evidence = core.deserialize(bytes)
    return stored_engine.agrees(self.integration.trajectory.engine, evidence)
      and (evidence.is_complete and "proved" or evidence.has_raised and "likely")
  end)
  return ok and verdict or nil
end

---@param self ls.private.Checkpoint
---@param saved table<string, string>
---@param version integer
---@return boolean is_same the code and the variables are the stored ones
---@return string|nil verdict see compare_records
local function compare_functions(self, saved, version)
  local name = insist(self, saved.name, "name"):sub(1, 80):gsub("%c", "?")
  local built_in, own_name = {}, self.integration.trajectory.setup.method.name
  for _, method in pairs(registry) do
    built_in[method.name] = true
  end
  local difference = version > 1
    and self.identity:difference(insist(self, saved.identity, "identity"))
    or version == 1 and name ~= own_name and built_in[name] and built_in[own_name]
    and "another method"
  local verdict = difference and difference ~= "another method"
    and compare_records(self, saved.evidence) or nil
  if difference and not verdict then
    refuse_unless_reused(self, ("is from a run with %s%s"):format(difference,
      difference == "another method" and " (" .. name .. ")" or ""))
  end
  return version > 1 and not difference, verdict
end

---@param self ls.private.Checkpoint
---@param bytes? string
---@return table<string, integer>
local function read_counts(self, bytes)
  insist(self, bytes and #bytes == COUNTS_FORMAT:packsize(), "counts")
  local values, counts = { COUNTS_FORMAT:unpack(bytes) }, {}
  for i, name in ipairs(COUNTS) do
    insist(self, values[i] >= 0 and values[i] < 1 << 62, "counts")
    counts[name] = values[i]
  end
  return counts
end

---@param self ls.private.Checkpoint
---@param counts table<string, integer>
---@param is_complete boolean
local function restore_stream(self, counts, is_complete)
  local cause = self.stream and self.stream:resume(
    { bytes = counts.stream_bytes, crc = counts.stream_crc, samples = counts.samples }, is_complete)
  if cause then
    refuse(self, "does not match its samples: %s", cause)
  end
end

---@param self ls.private.Checkpoint
---@param counts table<string, integer>
---@param blocks string
local function restore_samples(self, counts, blocks)
  local integration = self.integration
  local kept, found, times = integration.samples, integration.found, integration.schedule.times
  local cause = self.sample_log:resume({ bytes = counts.log_bytes, crc = counts.log_crc }, blocks)
  if cause then
    refuse(self, "does not match its samples: %s", cause)
  end
  insist(self, kept.count == (self.stream and math.min(counts.samples, 2) or counts.samples)
    and #found == counts.events and counts.times <= (times and #times or 0)
    and (counts.stage < STOPPED or counts.stage == STOPPED and found[1]), "counts")
  kept.dropped, integration.times_done = counts.samples - kept.count, counts.times
  if counts.stage == STOPPED then
    local stop = found[#found]
    integration.ending = { t = stop.t, y = stop.y:copy(), u = stop.u }
  end
end

---Fits the position of a shorter run to this one.
---@param self ls.private.Checkpoint
---@param state ls.Matrix
---@param is_at_end boolean
---@return boolean # whether its last sample was only kept because the run ended there
local function lengthen(self, state, is_at_end)
  local s, every = self.integration.schedule, self.integration.every
  local t, is_short = state[POSITION.t], false
  state[POSITION.stops] = select(2, schedules.passed(s, t))
  if s.steps and is_at_end then
    local node_time = s.t0 + state[POSITION.node] * s.h
    is_short = math.abs(node_time - t) > 2 ^ -48 * (math.abs(s.t0) + math.abs(t))
    -- The rest of a shortened step then completes it, so the samples stay on their grid.
    state[POSITION.t] = is_short and t or node_time
    for _, place in ipairs(is_short and { POSITION.node, POSITION.steps } or {}) do
      state[place] = state[place] - 1
    end
  end
  return is_at_end
    and not s.times and (is_short or every == 0 or state[POSITION.steps] % every ~= 0)
end

---Shows the observer the samples again, so that whatever it gathers or changes is as it was.
---@param self ls.private.Checkpoint
local function repeat_observations(self)
  local integration = self.integration
  local kept = integration.samples
  ---@param t number
  ---@param ... any y and u
  local function show(t, ...)
    if integration.observe(t, ...) == false then
      refuse(self, "is from a run that went on past t = %.14g, where the observer now ends it", t)
    end
  end
  if self.stream then
    self.stream:each(show)
  else
    for k = 1, kept.count do
      show(kept:get(k))
    end
  end
end

---@param self ls.private.Checkpoint
---@param bytes string
---@param is_complete boolean
local function restore_variables(self, bytes, is_complete)
  if bytes == "" then
    return is_complete or refuse_unless_reused(self, "is from a run whose functions keep state "
      .. "that cannot be saved: a coroutine, a stepper, a function that they make, a row of a "
      .. "matrix, tables nested 100 deep, or random numbers that the observer draws too")
  end
  local ok, has_seed = errors.try(self.variables.restore, self.variables, bytes)
  insist(self, ok, "variables")
  if not has_seed then
    refuse_unless_reused(self, "is from a run with another seed of math.random")
  end
end

---Puts the run where the file left it, or refuses. No file loses anything.
---@param self ls.private.Checkpoint
---@return boolean is_complete
---@return boolean is_lengthened it has to be saved before its files are cut back to where it stands
function resumption.resume(self)
  local saved, version = sections.read(self.place)
  if not saved then
    refuse(self, "%s", version)
  end
  for _, option in ipairs(self.options) do
    insist(self, saved[option.name], option.name)
  end
  local integration, schedule = self.integration, self.integration.schedule
  local trajectory = integration.trajectory
  local other, earlier_end =
    checkpoint_options.compare(self.options, saved, schedule, self.given.h ~= nil)
  if other then
    refuse(self, "is from a run with %s", other.label)
  end
  local evidence, is_same, verdict = saved.evidence, compare_functions(self, saved, version)
  local counts = read_counts(self, saved.counts)
  self.is_inherited = (verdict or compare_records(self, evidence)) ~= "proved"
  restore_stream(self, counts, counts.stage ~= GOING)
  if earlier_end and saved.before_end then
    saved = insist(self, sections.split(saved.before_end), "before_end")
    counts = read_counts(self, saved.counts)
    restore_stream(self, counts, false)
  end
  -- Its variables are numbered by the functions that it was saved with.
  self.before_end = is_same and saved.before_end or nil
  restore_samples(self, counts, insist(self, saved.blocks, "blocks"))

  local state = trajectory.run:save()
  insist(self, saved.state and #saved.state == 8 * #state, "state")
  core.set_contents(state, saved.state)
  local has_extra = earlier_end and lengthen(self, state, counts.stage == FINISHED)
  local t, slack = state[POSITION.t], 1e-12 * (math.abs(schedule.t0) + math.abs(schedule.t1))
  insist(self, t >= math.min(schedule.t0, schedule.t1) - slack
    and t <= math.max(schedule.t0, schedule.t1) + slack and trajectory.run:restore(state), "state")
  -- A sample at which the observer may have changed the problem is part of the run.
  if has_extra and counts.samples > 1 and (version == 1 or counts.trail == 0) then
    (self.stream or self.sample_log):drop_last()
  end
  if integration.observe then
    repeat_observations(self)
  end
  integration.observed = integration.samples.count

  local is_complete = counts.stage == STOPPED or counts.stage == FINISHED and not earlier_end
  local own = self.variables
  if is_same and (own.trail ~= counts.trail or own:shared_digest() ~= counts.shared) or verdict
    and (own.trail ~= 0 or counts.trail ~= 0 or not compare_records(self, evidence)) then
    refuse_unless_reused(self, "is from a run whose observer left other values in the variables "
      .. "that it shares with the problem, the method or the events")
  elseif is_same then
    restore_variables(self, insist(self, saved.variables, "variables"), is_complete)
  end
  local engine = version > 1 and insist(self, saved.engine, "engine")
  insist(self, errors.try(stored_engine.restore, trajectory, engine or nil), "engine")
  -- A run goes on without these two: to its tolerance, and to rounding.
  local _, memory, history = trajectory.run:save()
  for name, part in pairs { control = memory, history = history } do
    if saved[name] and #saved[name] == 8 * #part then
      core.set_contents(part, saved[name])
    end
  end
  trajectory.run:restore(state, memory, history)
  trajectory:restart()
  if counts.stage == STOPPED and integration.samples.cols then
    integration.ending.y, integration.ending.u = select(2, trajectory.run:current())
  end

  if version == 1 and not self.given.reuse then
    identity.warn(self.place, "has format version 1, so its problem, method and events cannot be "
      .. "compared with these; if they have changed, or keep state, remove it")
  elseif verdict == "likely" and not self.given.reuse then
    identity.warn(self.place, "is from a run that ended in an error, and its functions have "
      .. "changed. They agree where they were compared; if the change affects the steps so far, "
      .. "remove it")
  elseif not self.given.reuse then
    self.identity:warn_of_unseen(self.place)
  end
  return is_complete, earlier_end ~= nil and not is_complete
end

return resumption
