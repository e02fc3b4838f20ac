-- The files of a run, its stream and its checkpoint, and when each is written.
local arguments = require "liestep.base.arguments"
local checkpoint_options = require "liestep.run.checkpoint_options"
local checkpoints = require "liestep.run.checkpoint"
local core = require "liestep.core"
local energies = require "liestep.run.energies"
local errors = require "liestep.base.errors"
local files = require "liestep.store.files"
local resumption = require "liestep.run.resumption"
local sections = require "liestep.store.sections"
local streams = require "liestep.run.stream"

local storages = {}

local DEFAULT_INTERVAL, STREAM_INTERVAL = 60, 1
-- A snapshot looks at all the variables of the user's functions. A slow one is taken less often.
local SLOW_SNAPSHOT, SNAPSHOT_SHARE = 2e-4, 1 / 20

---Ctrl-C can come between any two instructions. So what is saved is never the run as it stands,
---but the snapshot that was taken when it last was between two steps.
---@class ls.private.Storage
---@field stream? ls.private.Stream
---@field private checkpoint? ls.private.Checkpoint
---@field private interval number
---@field private integration? ls.private.Integration
---@field private unsaved? ls.private.Snapshot
---@field private saved? ls.private.Snapshot
---@field private snapshot_at number
---@field private latest_cost number
---@field private save_at number
---@field private write_at number
---@field private is_thinning? boolean the count of samples cannot be trusted
local Storage = {}
Storage.__index = Storage

---@param has_raised? boolean
---@private
function Storage:save(has_raised)
  local snapshot = self.unsaved or has_raised and self.saved
  if snapshot then
    self.checkpoint:save(snapshot, has_raised)
    self.unsaved, self.saved = nil, snapshot
  end
  self.save_at = core.clock() + self.interval
end

---@private
function Storage:write_rows()
  local kept = self.integration.samples
  self.stream:write(kept.dropped + kept.count, self.integration.trajectory.engine)
  self.write_at = core.clock() + STREAM_INTERVAL
end

---A run goes on by the route that it began on, whatever would be the cheaper now.
---@return boolean|nil # whether the stored run, if there is one, is of a large problem
function Storage:is_large()
  local place = self.checkpoint and self.checkpoint.place
  local saved = place and place.size > 0 and sections.read(place)
  if saved and saved.kind then
    return checkpoint_options.is_large(saved.kind)
  end
end

---Takes charge of a run at its start, and resumes it if there is a checkpoint.
---@param integration ls.private.Integration
function Storage:attach(integration)
  local stream, checkpoint = self.stream, self.checkpoint
  local place = checkpoint and checkpoint.place
  self.integration, integration.storage = integration, self
  for _, file in pairs { stream, checkpoint } do
    file:attach(integration)
  end
  if place and place.size > 0 then
    local is_complete, is_lengthened = resumption.resume(checkpoint)
    -- A run that has yet to write should find out now if it cannot.
    if not is_complete then
      files.check_writable(place.path, place.what)
    end
    self.unsaved = is_lengthened and checkpoint:snapshot() or nil
    return self:save()
  elseif stream then
    stream:start(integration.expected)
  end
  if stream and place then
    place:check(select(2, core.files.status(place.target)) == 0, "the stream has the same name")
  end
  self.unsaved = checkpoint and checkpoint:snapshot()
  self:save()
end

---To be called between two steps, when the samples, the events and the observer are up to date.
function Storage:follow()
  local integration, stream, now = self.integration, self.stream, core.clock()
  local kept, engine = integration.samples, integration.trajectory.engine
  -- The observer may not end the next run where it ended this one.
  if integration.halted then
    return
  end
  -- After a failure, the function that gives H may fail as well.
  if stream and not engine:has_fixed_energy() then
    energies.fill(kept, engine)
  end
  local writes = stream and (stream:is_full() or now >= self.write_at)
  if self.checkpoint and (writes or now >= math.min(self.snapshot_at, self.save_at)
      or integration.ending or select(3, integration.trajectory.run:position())) then
    self.unsaved = self.checkpoint:snapshot()
    -- One slow snapshot may only have met the collector.
    local latest = core.clock() - now
    local cost = math.min(latest, self.latest_cost)
    self.latest_cost = latest
    self.snapshot_at = cost > SLOW_SNAPSHOT and now + cost / SNAPSHOT_SHARE or 0
  end
  if now >= self.save_at then
    self:save()
  end
  if writes then
    self:write_rows()
    self.is_thinning = true
    kept:thin()
    integration.observed, self.is_thinning = kept.count, false
  end
end

---To be called before the run goes on. A checkpoint has to see it before its last step.
---@return integer # the count of steps at which it has to pause
function Storage:step_limit()
  local checkpoint = self.checkpoint
  local left = checkpoint and checkpoint:steps_before_end()
  if left == 0 then
    self.unsaved = checkpoint:snapshot()
    checkpoint:keep_before_end(self.unsaved)
  end
  return left and left > 0 and self.integration.trajectory.run:position() + left or math.maxinteger
end

function Storage:finish()
  self:save()
  if self.stream then
    self:write_rows()
    self.stream:complete()
  end
end

---Saves what can be saved of a run that has failed.
---@param cause any
---@return string # what the user should know of the files, to follow the run's message
function Storage:abandon(cause)
  local stream, notes = self.stream, ""
  local ok, trouble = pcall(function()
    if not self.is_thinning then
      self:save(errors.kind(cause) == "foreign")
      return stream and self:write_rows()
    end
  end)
  if stream then
    pcall(stream.log.trim, stream.log)
  end
  if not ok and trouble ~= cause then
    notes = "\nthe last steps were not saved: " .. tostring(trouble)
  end
  if stream and stream.log.place ~= stream.place then
    notes = notes .. ("\nthe rows so far are in '%s'; '%s' is as it was"):format(
      stream.log.place.path, stream.place.path)
  end
  return notes
end

function Storage:__close()
  for _, file in pairs { self.stream, self.checkpoint } do
    file:close()
  end
end

---@param options ls.IntegrateOptions
---@param what string
---@return ls.private.Storage
function storages.new(options, what)
  local interval = options.checkpoint_interval
  interval = interval == nil and DEFAULT_INTERVAL
    or arguments.number(interval, what .. ": checkpoint_interval")
  if interval < 0 then
    arguments.mismatch(what .. ": checkpoint_interval", "seconds, from 0 up", interval)
  elseif options.checkpoint_interval and not options.checkpoint then
    arguments.fail("%s: checkpoint_interval is given, but no checkpoint = \"file\"", what)
  elseif arguments.optional(options.reuse, "boolean", what .. ": reuse")
    and not options.checkpoint then
    arguments.fail("%s: reuse is given, but no checkpoint = \"file\"", what)
  end
  local stream = options.stream and streams.new(options.stream, what .. ": stream") or nil
  return setmetatable({
    stream = stream, interval = interval, snapshot_at = 0, latest_cost = 0, save_at = 0,
      write_at = 0,
    checkpoint = options.checkpoint and checkpoints.new(options, what, stream) or nil,
  }, Storage)
end

return storages
