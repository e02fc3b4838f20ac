-- Saving where a run stands, and putting a new run there. docs/long-runs.md has the format.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local files = require "liestep.store.files"
local identity = require "liestep.run.identity"
local journals = require "liestep.run.journal"
local sections = require "liestep.store.sections"

local checkpoints = {}

local GOING, FINISHED, STOPPED = 0, 1, 2

local COUNTS = {
  "stage", "samples", "events", "times", "evaluations", "differences", "failures",
  "stream_bytes", "stream_crc", "journal_bytes", "journal_crc",
}
local COUNTS_FORMAT = "<" .. ("i8"):rep(#COUNTS)

---A run between two steps. Besides these, it has the COUNTS.
---@class ls.private.Snapshot
---@field state ls.Matrix
---@field history? ls.Matrix
---@field here ls.private.Fact
---@field reason? string for the callback path
---@field [string] integer

---@class ls.private.Checkpoint
---@field place ls.private.Place
---@field private journal ls.private.Journal
---@field private stream? ls.private.Stream
---@field private has_u0 boolean
---@field private facts ls.private.Fact[]
---@field private integration ls.private.Integration
local Checkpoint = {}
Checkpoint.__index = Checkpoint

---@param integration ls.private.Integration at its start
function Checkpoint:attach(integration)
  self.facts = self.facts or identity.of(integration, self.has_u0, self.stream ~= nil)
  self.integration = integration
  self.journal:attach(integration)
end

---@return ls.private.Snapshot
function Checkpoint:snapshot()
  local integration = self.integration
  local trajectory, kept = integration.trajectory, integration.samples
  local differentiator = trajectory.engine.shared_differentiator or {}
  local state, history = trajectory.run:save()
  return {
    state = state, history = history, here = identity.here(trajectory, self.facts),
    reason = trajectory.engine.reason,
    stage = integration.ending and STOPPED or select(3, trajectory.run:position()) and FINISHED
      or GOING,
    samples = kept.dropped + kept.count, events = #integration.found,
    times = integration.times_done, evaluations = trajectory:stats().evaluations,
    differences = differentiator.kind == "differences" and 1 or 0,
    failures = differentiator.failures or 0,
  }
end

---Whatever the checkpoint refers to reaches the disk before the checkpoint does.
---@param snapshot ls.private.Snapshot
function Checkpoint:save(snapshot)
  local journal, stream, trajectory = self.journal, self.stream, self.integration.trajectory
  local kept = self.integration.samples
  local last, blocks = snapshot.samples - kept.dropped, ""
  kept:settle(trajectory.engine, last)
  if stream then
    stream:write(snapshot.samples, trajectory.engine)
    stream.log:sync()
    blocks = journal:sample_block(1, math.min(last, 1))
      .. journal:sample_block(math.max(last, 2), last)
  end
  blocks = blocks .. journal:write(stream and 0 or last, snapshot.events)
  for name, log in pairs { stream = stream and stream.log, journal = journal.log } do
    snapshot[name .. "_bytes"], snapshot[name .. "_crc"] = log.mark.bytes, log.mark.crc
  end
  local counts = {}
  for i, name in ipairs(COUNTS) do
    counts[i] = snapshot[name] or 0
  end
  local history = snapshot.history
  local list = {
    { name = "isa", bytes = core.isa },
    { name = "arithmetic", bytes = core.arithmetic },
    { name = "history", bytes = history and core.pack_rows({ history }, 1, #history) or "" },
    { name = "name", bytes = trajectory.setup.method.name },
    { name = "reason", bytes = snapshot.reason or "" },
    { name = "state", bytes = core.pack_rows({ snapshot.state }, 1, #snapshot.state) },
    { name = "counts", bytes = COUNTS_FORMAT:pack(table.unpack(counts)) },
    { name = "blocks", bytes = blocks },
    snapshot.here,
  }
  sections.write(self.place, table.move(self.facts, 1, #self.facts, #list + 1, list))
end

---@param cause string
---@param ... any what the cause formats
---@private
function Checkpoint:refuse(cause, ...)
  arguments.fail("%s: '%s' %s; to start afresh, remove it or choose another name", self.place.what,
    self.place.path, cause:format(...))
end

---@param holds any
---@param part string
---@private
function Checkpoint:insist(holds, part)
  if not holds then
    self:refuse("is damaged: its section '%s' is missing or wrong", part)
  end
end

---@param fact ls.private.Fact
---@param saved table<string, string>
---@private
function Checkpoint:compare(fact, saved)
  self:insist(saved[fact.name], fact.name)
  -- The first release, whose files name no arithmetic, gave up on some steps that now converge.
  if fact.name == "method" and not saved.arithmetic then
    fact = identity.method(self.integration.trajectory.setup, saved.method)
  end
  if not identity.agrees(fact, saved[fact.name], saved.arithmetic == core.arithmetic) then
    self:refuse("is from a run with %s%s", fact.label,
      fact.name == "method" and (" (%s)"):format((saved.name:sub(1, 80):gsub("%c", "?"))) or "")
  end
end

---@param bytes string
---@return table<string, integer>
---@private
function Checkpoint:read_counts(bytes)
  self:insist(#bytes == COUNTS_FORMAT:packsize(), "counts")
  local values, counts = { COUNTS_FORMAT:unpack(bytes) }, {}
  for i, name in ipairs(COUNTS) do
    self:insist(values[i] >= 0 and values[i] < 1 << 62, "counts")
    counts[name] = values[i]
  end
  return counts
end

---@param bytes string
---@private
function Checkpoint:restore_state(bytes)
  local run, schedule = self.integration.trajectory.run, self.integration.schedule
  local state = run:save()
  self:insist(#bytes == 8 * #state, "state")
  core.unpack_rows({ state }, 1, #state, bytes)
  local t, slack = state[1], 1e-12 * (math.abs(schedule.t0) + math.abs(schedule.t1))
  self:insist(t >= math.min(schedule.t0, schedule.t1) - slack
    and t <= math.max(schedule.t0, schedule.t1) + slack and run:restore(state), "state")
end

---To be called once the engine is the saved one, since that decides what is remembered.
---@param bytes? string
---@private
function Checkpoint:restore_history(bytes)
  local run = self.integration.trajectory.run
  local state, history = run:save()
  -- It only holds guesses, so a run goes on to rounding without it.
  if history and bytes and #bytes == 8 * #history then
    core.unpack_rows({ history }, 1, #history, bytes)
    run:restore(state, history)
  end
end

---@param counts table<string, integer>
---@param blocks string
---@private
function Checkpoint:restore_samples(counts, blocks)
  local integration, stream = self.integration, self.stream
  local kept, found, times = integration.samples, integration.found, integration.schedule.times
  local cause = self.journal:resume({ bytes = counts.journal_bytes, crc = counts.journal_crc },
    blocks) or stream and stream:resume(
    { bytes = counts.stream_bytes, crc = counts.stream_crc, samples = counts.samples },
    counts.stage ~= GOING)
  if cause then
    self:refuse("does not match its samples: %s", cause)
  end
  self:insist(kept.count == (stream and math.min(counts.samples, 2) or counts.samples)
    and #found == counts.events and counts.times <= (times and #times or 0)
    and (counts.stage < STOPPED or counts.stage == STOPPED and found[1]), "counts")
  kept.dropped, integration.times_done = counts.samples - kept.count, counts.times
  if counts.stage == STOPPED then
    local stop = found[#found]
    integration.ending = { t = stop.t, y = stop.y:copy(), u = stop.u }
  end
end

---Shows the observer the samples again, so that whatever it gathers or changes is as it was.
---@private
function Checkpoint:repeat_observations()
  local integration = self.integration
  local kept = integration.samples
  ---@param t number
  ---@param ... any y and u
  local function show(t, ...)
    if integration.observe(t, ...) == false then
      self:refuse("is from a run that went on past t = %.14g, where the observer now ends it", t)
    end
  end
  if self.stream then
    self.stream:each(show)
  else
    for k = 1, kept.count do
      show(kept:get(k))
    end
  end
  integration.observed = kept.count
end

---@param saved table<string, string>
---@param counts table<string, integer>
---@private
function Checkpoint:restore_engine(saved, counts)
  local trajectory = self.integration.trajectory
  if saved.reason ~= "" then
    trajectory:rebuild(saved.reason, 0)
  else
    trajectory:refresh()
    trajectory:attach()
  end
  trajectory.earlier_evaluations = counts.evaluations - trajectory.run:evaluations()
  local differentiator = trajectory.engine.shared_differentiator
  if differentiator then
    differentiator.kind = counts.differences > 0 and "differences" or "dual"
    differentiator.failures = counts.failures
  end
end

---Puts the run where the file left it, or refuses. No file is changed.
---@return boolean is_complete
function Checkpoint:resume()
  local saved, cause = sections.read(self.place)
  if not saved then
    self:refuse("%s", cause)
  end
  for name in ("isa name reason state counts blocks"):gmatch("%S+") do
    self:insist(saved[name], name)
  end
  for _, fact in ipairs(self.facts) do
    self:compare(fact, saved)
  end
  local counts = self:read_counts(saved.counts)
  self:restore_state(saved.state)
  self:restore_samples(counts, saved.blocks)
  if self.integration.observe then
    self:repeat_observations()
  end
  self:compare(identity.here(self.integration.trajectory, self.facts), saved)
  self:restore_engine(saved, counts)
  self:restore_history(saved.history)
  return counts.stage ~= GOING
end

function Checkpoint:close()
  self.journal.log:close()
end

---@param path any
---@param what string
---@param stream? ls.private.Stream
---@param has_u0 boolean
---@return ls.private.Checkpoint
function checkpoints.new(path, what, stream, has_u0)
  local place = files.place(path, what)
  for _, needed in ipairs { place, stream and stream.place } do
    needed:check(needed.kind ~= "device", "a run that is to resume needs a regular file")
  end
  return setmetatable({
    place = place, journal = journals.new(place), stream = stream, has_u0 = has_u0,
  }, Checkpoint)
end

return checkpoints
