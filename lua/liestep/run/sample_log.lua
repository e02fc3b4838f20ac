-- The samples and events that a checkpoint stands on. Each is written once, to CHECKPOINT.samples;
-- the latest few are in the checkpoint itself. docs/formats.md has the format.
local core = require "liestep.core"
local files = require "liestep.store.files"
local logs = require "liestep.store.log"
local sheets = require "liestep.store.sheet"

local sample_logs = {}

local MOST_INLINE_NUMBERS, NUMBER = 1 << 13, 8
local EVENT_HEAD, EVENT_TAIL = "<I4i4dd", "<I4s4"

---@class ls.private.SampleLog
---@field log ls.private.Log
---@field private kept ls.private.Samples
---@field private found ls.Event[]
---@field private watched ls.EventOptions[]
local SampleLog = {}
SampleLog.__index = SampleLog

---@param integration ls.private.Integration at its start
function SampleLog:attach(integration)
  local watch = integration.trajectory.setup.watch
  self.kept, self.found = integration.samples, integration.found
  self.watched = watch and watch.list or {}
end

---@param with_H boolean
---@return ls.Matrix[] stores
---@return integer width
---@private
function SampleLog:stores(with_H)
  local kept = self.kept
  local stores = { kept.t, kept.y, kept.u }
  stores[#stores + 1] = with_H and kept.H or nil
  return stores, 1 + (kept.rows + (kept.u and 1 or 0) + (with_H and 1 or 0)) * (kept.cols or 1)
end

---@param first integer
---@param last integer
---@return string
function SampleLog:sample_block(first, last)
  local with_H = self.kept.with_H
  if first <= with_H and with_H < last then
    return self:sample_block(first, with_H) .. self:sample_block(with_H + 1, last)
  end
  return first > last and "" or ("<c1s4"):pack(with_H >= last and "H" or "S",
    core.pack_rows(self:stores(with_H >= last), first, last))
end

---@param first integer
---@param last integer
---@return string
---@private
function SampleLog:event_block(first, last)
  local entries = {}
  for k = first, last do
    local event = self.found[k]
    entries[#entries + 1] = EVENT_HEAD:pack(event.index, event.direction, event.t, event.u or 0)
      .. core.contents(event.y)
      .. EVENT_TAIL:pack(event.column or 0, event.after and core.contents(event.after) or "")
  end
  return first > last and "" or ("<c1s4"):pack("F", table.concat(entries))
end

---Makes the first so many samples and events safe.
---@param samples integer
---@param events integer
---@return string # the blocks that the checkpoint has to hold
function SampleLog:write(samples, events)
  local log, width, event_width = self.log, select(2, self:stores(true)), self.kept.entries + 3
  if (samples - log.mark.samples) * width + (events - log.mark.events) * event_width
    > MOST_INLINE_NUMBERS then
    for first, last in sheets.pieces(width, log.mark.samples + 1, samples) do
      log:append(self:sample_block(first, last), { samples = last, events = log.mark.events })
    end
    for first, last in sheets.pieces(event_width, log.mark.events + 1, events) do
      log:append(self:event_block(first, last), { samples = samples, events = last })
    end
  end
  log:sync()
  return self:sample_block(log.mark.samples + 1, samples)
    .. self:event_block(log.mark.events + 1, events)
end

---Takes back the last sample. The file only grows, since the checkpoint on the disk counts on it.
function SampleLog:drop_last()
  local kept, mark = self.kept, self.log.mark
  kept:cut(kept.count - 1)
  if mark.samples > kept.count then
    self.log:append(("<c1s4"):pack("D", ""), { samples = kept.count, events = mark.events })
  end
end

---@param bytes string
---@param with_H boolean
---@return boolean
---@private
function SampleLog:read_samples(bytes, with_H)
  local kept, width = self.kept, select(2, self:stores(with_H))
  if #bytes % (width * NUMBER) ~= 0 then
    return false
  end
  local first, last = kept.count + 1, kept.count + #bytes // (width * NUMBER)
  kept:make_room(last - kept.count)
  if with_H then
    kept:make_room_for_energies(last)
  end
  core.unpack_rows(self:stores(with_H), first, last, bytes)
  kept.with_H = with_H and kept.with_H == kept.count and last or kept.with_H
  kept.count = last
  return true
end

---@param bytes string
---@return ls.Matrix
local function vector_of(bytes)
  local vector = core.reserve(#bytes // NUMBER)
  core.set_contents(vector, bytes)
  return vector
end

---@param bytes string
---@param has_tails boolean as they have since version 2
---@return boolean
---@private
function SampleLog:read_events(bytes, has_tails)
  local kept, at = self.kept, 1
  local size = kept.entries * NUMBER
  local format = ("%sc%d%s"):format(EVENT_HEAD, size, has_tails and EVENT_TAIL or "")
  while at <= #bytes do
    local fields = { pcall(string.unpack, format, bytes, at) }
    at = table.remove(fields)
    local ok, index, direction, t, u, y, column, after = table.unpack(fields)
    column, after = column or 0, after or ""
    if not (ok and self.watched[index] and column <= (kept.cols or 0)
        and (after == "" or #after == size)) then
      return false
    end
    self.found[#self.found + 1] = {
      t = t, y = vector_of(y), u = kept.u and u, index = index, direction = direction,
      name = self.watched[index].name, column = column > 0 and column or nil,
      after = after ~= "" and vector_of(after) or nil,
    }
  end
  return true
end

---@param read ls.private.Reader
---@param left integer the bytes that there are
---@return boolean # whether they are blocks
---@private
function SampleLog:read_blocks(read, left)
  while left >= 5 do
    local kind, length = ("<c1I4"):unpack(read(5))
    left = left - 5 - length
    if kind == "D" and length == 0 and self.kept.count > 0 then
      self.kept:cut(self.kept.count - 1)
    elseif left < 0 or not ((kind == "E" or kind == "F")
        and self:read_events(read(length), kind == "F")
        or (kind == "S" or kind == "H") and self:read_samples(read(length), kind == "H")) then
      return false
    end
  end
  return left == 0
end

---Puts the samples and events back into the run.
---@param mark ls.private.Mark
---@param inline string the blocks in the checkpoint
---@return string|nil # what is wrong with them
function SampleLog:resume(mark, inline)
  if mark.bytes > 0 then
    local cause = self.log:resume(mark)
    if cause or not self:read_blocks(self.log:reader(), mark.bytes) then
      return ("'%s' %s"):format(self.log.place.path, cause or "is damaged")
    end
    mark.samples, mark.events = self.kept.count, #self.found
  end
  local at = 0
  return not self:read_blocks(function(count)
    at = at + count
    return inline:sub(at - count + 1, at)
  end, #inline) and "the samples in it are damaged" or nil
end

---@param checkpoint ls.private.Place
---@return ls.private.SampleLog
function sample_logs.new(checkpoint)
  local place = files.place(checkpoint.target .. ".samples", checkpoint.what)
  place.model = checkpoint.target
  return setmetatable({ log = logs.new(place) }, SampleLog)
end

return sample_logs
