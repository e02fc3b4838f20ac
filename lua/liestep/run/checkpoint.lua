-- Saving where a run stands. docs/formats.md has the format.
local checkpoint_options = require "liestep.run.checkpoint_options"
local core = require "liestep.core"
local definitions = require "liestep.store.definitions"
local energies = require "liestep.run.energies"
local events = require "liestep.run.events"
local files = require "liestep.store.files"
local identity = require "liestep.store.identity"
local problems = require "liestep.model.problem"
local sample_logs = require "liestep.run.sample_log"
local sections = require "liestep.store.sections"
local setups = require "liestep.run.setup"
local stored_engine = require "liestep.run.stored_engine"
local trajectories = require "liestep.run.trajectory"
local variables = require "liestep.store.variables"

local checkpoints = {}

local GOING, FINISHED, STOPPED = 0, 1, 2

-- Version 1 has counters of the engine in the places of `trail`, `shared` and `spare`.
local COUNTS = {
  "stage", "samples", "events", "times", "trail", "shared", "spare",
  "stream_bytes", "stream_crc", "log_bytes", "log_crc",
}
local COUNTS_FORMAT = "<" .. ("i8"):rep(#COUNTS)

local POSITION = trajectories.POSITION

checkpoints.STAGES = { GOING, FINISHED, STOPPED }
checkpoints.COUNTS, checkpoints.COUNTS_FORMAT = COUNTS, COUNTS_FORMAT

---A run between two steps. Besides these, it has the COUNTS.
---@class ls.private.Snapshot
---@field state ls.Matrix
---@field memory ls.Matrix
---@field history? ls.Matrix
---@field engine string
---@field variables string
---@field [string] integer

---@class ls.private.Checkpoint
---@field place ls.private.Place
---@field sample_log ls.private.SampleLog
---@field stream? ls.private.Stream
---@field given ls.IntegrateOptions
---@field options ls.private.StoredOption[]
---@field identity ls.private.Identity
---@field variables ls.private.RunVariables
---@field integration ls.private.Integration
---@field is_inherited? boolean its earlier steps may be those of other functions
---@field before_end? string the run before the fixed steps that depend on t1
local Checkpoint = {}
Checkpoint.__index = Checkpoint

---@param integration ls.private.Integration at its start
function Checkpoint:attach(integration)
  self.options, self.integration = checkpoint_options.of(integration, self.given), integration
  integration.observe = self.variables:follow(integration.observe)
  self.sample_log:attach(integration)
end

---@return ls.private.Snapshot
function Checkpoint:snapshot()
  local integration = self.integration
  local trajectory, kept = integration.trajectory, integration.samples
  local state, memory, history = trajectory.run:save()
  return {
    state = state, memory = memory, history = history, engine = stored_engine.save(trajectory),
    variables = self.variables:save(), trail = self.variables.trail,
    shared = self.variables:shared_digest(),
    stage = integration.ending and STOPPED or select(3, trajectory.run:position()) and FINISHED
      or GOING,
    samples = kept.dropped + kept.count, events = #integration.found,
    times = integration.times_done,
  }
end

---Puts on the disk whatever a snapshot refers to.
---@param snapshot ls.private.Snapshot
---@return table<string, string> # its sections
---@private
function Checkpoint:secure(snapshot)
  local sample_log, stream, kept = self.sample_log, self.stream, self.integration.samples
  local engine = self.integration.trajectory.engine
  local last, blocks = snapshot.samples - kept.dropped, ""
  -- A function that is not compiled may have state, and must not be called out of turn.
  if engine.stepper then
    energies.fill(kept, engine, last)
  end
  if stream then
    stream:write(snapshot.samples, engine)
    stream.log:sync()
    blocks = sample_log:sample_block(1, math.min(last, 1))
      .. sample_log:sample_block(math.max(last, 2), last)
  end
  blocks = blocks .. sample_log:write(stream and 0 or last, snapshot.events)
  for name, log in pairs { stream = stream and stream.log, log = sample_log.log } do
    snapshot[name .. "_bytes"], snapshot[name .. "_crc"] = log.mark.bytes, log.mark.crc
  end
  local counts = {}
  for i, name in ipairs(COUNTS) do
    counts[i] = snapshot[name] or 0
  end
  return {
    state = core.contents(snapshot.state), counts = COUNTS_FORMAT:pack(table.unpack(counts)),
    history = snapshot.history and core.contents(snapshot.history), blocks = blocks,
    control = core.contents(snapshot.memory), engine = snapshot.engine,
    variables = snapshot.variables,
  }
end

---@param snapshot ls.private.Snapshot
---@param has_raised? boolean the user's code has ended the run by an error
function Checkpoint:save(snapshot, has_raised)
  local saved, trajectory = self:secure(snapshot), self.integration.trajectory
  local evidence = stored_engine.evidence(trajectory.engine, trajectory:point())
  evidence.has_raised = has_raised
  evidence.is_complete = evidence.is_complete and not self.is_inherited
  saved.evidence = core.serialize(evidence)
  saved.arithmetic, saved.name = core.arithmetic, self.integration.trajectory.setup.method.name
  saved.identity, saved.before_end = self.identity:bytes(), self.before_end
  for _, option in ipairs(self.options) do
    saved[option.name] = option.bytes
  end
  sections.write(self.place, saved)
end

---t1 shapes the last fixed step. If it is a stop, it also changes how the one before is rounded.
---@return integer|nil # the steps that surely come before those, unless the run is kept there
function Checkpoint:steps_before_end()
  local run, schedule = self.integration.trajectory.run, self.integration.schedule
  if schedule.steps and not self.before_end then
    local steps, node = run:position(), math.max(schedule.steps - (schedule.stops and 2 or 1), 0)
    return node - (steps < node and steps or math.tointeger(run:save()[POSITION.node]))
  end
end

---@param snapshot ls.private.Snapshot from which a longer run can go on
function Checkpoint:keep_before_end(snapshot)
  self.before_end = sections.join(self:secure(snapshot))
end

function Checkpoint:close()
  self.sample_log.log:close()
end

---@param options ls.IntegrateOptions
---@param what string
---@param counts? fun(key: any): boolean
---@return ls.private.Identity
local function identify(options, what, counts)
  local problem = problems.check(options.problem, what .. ": problem")
  local own = identity.new(false, counts)
  local method = setups.method(options.method, problem, options.tol ~= nil, what)
  local watch = events.read(options.events, 0, what .. ": events")
  own:add_value("another method", definitions.steps(method), true)
  for _, name in ipairs(definitions.equation(problem)) do
    if problem[name] then
      own:add("another problem, with a difference in %s", name == "generator" and "A"
        or name == "hamiltonian" and "H" or name, problem[name])
    end
  end
  if options.time_scale then
    own:add("another time_scale, with a difference in %s", "g", options.time_scale)
  end
  for _, event in ipairs(watch and watch.list or {}) do
    own:add("other events, with a difference in %s", "g", event.g)
    if event.action then
      own:add("other events, with a difference in %s", "the action", event.action)
    end
  end
  return own
end

---To be called before any of the user's functions, since they may have state.
---@param options ls.IntegrateOptions
---@param what string
---@param stream? ls.private.Stream
---@return ls.private.Checkpoint
function checkpoints.new(options, what, stream)
  local place = files.place(options.checkpoint, what .. ": checkpoint")
  for _, needed in ipairs { place, stream and stream.place } do
    needed:check(needed.kind ~= "device", "a run that is to resume needs a regular file")
  end
  -- A table of settings often has t1 or a starting time beside what the functions read.
  local own = identify(options, what)
  local counts = own.walk:readable_fields()
  own = counts and identify(options, what, counts) or own
  return setmetatable({
    place = place, sample_log = sample_logs.new(place), stream = stream, given = options,
    identity = own, variables = variables.of_run(own.walk, options.observe),
  }, Checkpoint)
end

return checkpoints
