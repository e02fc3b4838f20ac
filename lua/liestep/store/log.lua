-- A file that only grows: a stream, the samples of a checkpoint, or the results of a sweep. Its
-- mark says how much of it counts, and whatever lies past the mark is dropped, so neither an error
-- nor Ctrl-C can leave half an entry in it.
local core = require "liestep.core"
local files = require "liestep.store.files"

local logs = {}

local PIECE = 1 << 20

---A mark is replaced as a whole. The log's user keeps its own counts in it.
---@class ls.private.Mark
---@field bytes integer
---@field crc integer
---@field samples? integer
---@field events? integer

---@class ls.private.Log
---@field place ls.private.Place
---@field mark ls.private.Mark
---@field private handle? userdata
local Log = {}
Log.__index = Log

---Opens the file, or makes it, and keeps other runs out. Nothing in it changes yet.
---@param if_taken? string the cause to give if another has it open
function Log:open(if_taken)
  local place = self.place
  if not self.handle then
    local is_device = place.kind == "device"
    local handle = place:check(core.files.open(place.target, is_device and "device" or "keep",
      place.kind == "none" and place.model or nil))
    if not (is_device or handle:lock()) then
      handle:close()
      place:check(nil, if_taken or "another run is writing it")
    end
    self.handle = handle
  end
end

function Log:trim()
  if self.handle and self.place.kind ~= "device" then
    self.place:check(self.handle:cut(self.mark.bytes))
  end
end

---@param bytes string
---@param counts table what the file holds with these bytes, as its user counts it
function Log:append(bytes, counts)
  self:open()
  self:trim()
  self.place:check(self.handle:write(bytes))
  counts.bytes, counts.crc = self.mark.bytes + #bytes, core.crc32(bytes, self.mark.crc)
  self.mark = counts
end

---Puts another file in its place, at once, and goes on with that.
---@param bytes string
---@param if_taken? string
function Log:replace(bytes, if_taken)
  files.replace(self.place.path, self.place.what, function(file) file:write(bytes) end)
  self:close()
  self.mark = { bytes = #bytes, crc = core.crc32(bytes) }
  self:open(if_taken)
end

function Log:sync()
  if self.handle and self.place.kind ~= "device" then
    self.place:check(self.handle:sync())
  end
end

---Refuses at once a size that the file cannot reach.
---@param bytes number
function Log:expect(bytes)
  self:open()
  local most = self.place.kind == "device" and math.huge or self.handle:capacity()
  self.place:check(bytes <= most,
    ("it will take at least %.0f bytes, and there is room for %.0f"):format(bytes, most))
end

---@param offset? integer
---@return ls.private.Reader
function Log:reader(offset)
  self:open()
  return files.reader(self.place, self.handle, offset)
end

---@param offset integer
---@return fun(): string|nil # the next line, without its line break; nil after the last whole one
function Log:lines(offset)
  local read, text, at = self:reader(offset), "", 1
  return function()
    local stop = text:find("\n", at, true)
    while not stop do
      local piece = read(PIECE)
      if piece == "" then
        return nil
      end
      text, at = text:sub(at) .. piece, 1
      stop = text:find("\n", 1, true)
    end
    local line = text:sub(at, stop - 1)
    at = stop + 1
    return line
  end
end

---Takes up the file as it was when the mark was made.
---@param mark ls.private.Mark
---@return string|nil # why it is not that file
function Log:resume(mark)
  if self.place.kind ~= "file" then
    return "is missing"
  end
  local read, crc = self:reader(), 0
  for done = 0, mark.bytes - 1, PIECE do
    local wanted = math.min(PIECE, mark.bytes - done)
    local piece = read(wanted)
    if #piece < wanted then
      return ("has %d bytes instead of at least %d"):format(done + #piece, mark.bytes)
    end
    crc = core.crc32(piece, crc)
  end
  if crc ~= mark.crc then
    return "has been changed"
  end
  self.mark = mark
end

---A file that was made and got nothing is removed again.
function Log:close()
  if self.handle then
    if self.place.kind == "none" and self.mark.bytes == 0 then
      os.remove(self.place.target)
    end
    self.handle:close()
  end
  self.handle = nil
end

---@param place ls.private.Place
---@return ls.private.Log
function logs.new(place)
  local mark = { bytes = 0, crc = 0, samples = 0, events = 0 }
  return setmetatable({ place = place, mark = mark }, Log)
end

return logs
