-- The CSV file that a run's samples go to. An earlier file of that name stays until the run is
-- complete, and meanwhile the rows go to NAME.part.
local core = require "liestep.core"
local energies = require "liestep.run.energies"
local files = require "liestep.store.files"
local logs = require "liestep.store.log"
local samples = require "liestep.run.samples"
local sheets = require "liestep.store.sheet"

local streams = {}

local BUFFERED_NUMBERS, SHORTEST_CELL = 1 << 16, 2

---@class ls.private.Stream
---@field place ls.private.Place
---@field log ls.private.Log the one of `main` and `part` that takes the rows
---@field private main ls.private.Log
---@field private part? ls.private.Log
---@field private kept ls.private.Samples
---@field private header string
---@field private width integer
---@field private capacity integer
local Stream = {}
Stream.__index = Stream

---The header cannot wait for the rows, so the run's start decides whether there is a column H.
---@param integration ls.private.Integration at its start
function Stream:attach(integration)
  local kept, trajectory = integration.samples, integration.trajectory
  local start = samples.new(trajectory.setup, not kept.cols)
  start:push(trajectory.run:current())
  energies.fill(start, trajectory.engine)
  kept.lack, kept.keeps_H = start.lack, true
  local names = kept:names()
  self.kept, self.header, self.width = kept, sheets.header(names), #names
  self.capacity = math.max(BUFFERED_NUMBERS // #names, 4)
  kept:make_room(self.capacity)
end

---@return ls.private.Log
---@private
function Stream:open_part()
  self.part = self.part or logs.new(files.place(self.place.target .. ".part", self.place.what))
  self.part.place.model = self.place.target
  return self.part
end

---@param expected? number rows
function Stream:start(expected)
  if self.place.kind == "file" and self.place.size > 0 then
    self.main:open()
    self.log = self:open_part()
  end
  self.log:expect((expected or 0) * self.width * SHORTEST_CELL)
  self.log:append(self.header, { samples = 0 })
end

---@param mark ls.private.Mark
---@param is_complete boolean the run had ended
---@return string|nil # why no file matches the mark
function Stream:resume(mark, is_complete)
  local part, mismatch = self:open_part(), nil
  for _, log in ipairs(part.place.kind == "file" and { part, self.main } or { self.main }) do
    local cause = log:resume(mark)
    if not cause then
      cause = log:reader()(#self.header) ~= self.header and "has other columns"
        or is_complete and log.place.size > mark.bytes and "has been added to"
    end
    if not cause then
      self.log = log
      return nil
    end
    mismatch = mismatch or ("'%s' %s"):format(log.place.path, cause)
  end
  return mismatch
end

---@param line string
---@return number[]
local function read_row(line)
  local _ <close>, numbers = core.c_locale(), {}
  for cell in line:gmatch("[^,]+") do
    -- As an integer, -0 would lose its sign.
    numbers[#numbers + 1] = cell == "-0" and -0.0 or (tonumber(cell) or 0 / 0) * 1.0
  end
  return numbers
end

---@param line? string
---@return number t, ls.Matrix y, number|ls.Matrix|nil u
---@private
function Stream:read_sample(line)
  local kept, numbers = self.kept, read_row(line or "")
  local cols = kept.cols or 1
  local size = kept.rows * cols
  local first_u = 2 + size + (kept.lack and 0 or cols)
  self.place:check(#numbers == self.width, "its rows do not match its checkpoint")
  local y = core.reserve(kept.rows, kept.cols)
  for k = 0, size - 1 do
    y:set(k // cols + 1, k % cols + 1, numbers[2 + k])
  end
  return numbers[1], y, kept.u and (not kept.cols and numbers[first_u]
    or core.vector(table.move(numbers, first_u, first_u + cols - 1, 1, {})))
end

---Reads the samples back.
---@param visit fun(t: number, y: ls.Matrix, u: number|ls.Matrix|nil)
function Stream:each(visit)
  local next_line = self.log:lines(#self.header)
  for _ = 1, self.log.mark.samples do
    visit(self:read_sample(next_line()))
  end
end

---Takes back the last of several samples. Its row goes when the next is written.
function Stream:drop_last()
  local kept, next_line, line = self.kept, self.log:lines(0), nil
  local mark = { bytes = 0, crc = 0, samples = self.log.mark.samples - 1 }
  for _ = 0, mark.samples do
    line = self.place:check(next_line(), "its rows do not match its checkpoint")
    mark.bytes, mark.crc = mark.bytes + #line + 1, core.crc32(line .. "\n", mark.crc)
  end
  kept:cut(1)
  if mark.samples > 1 then
    kept:push(self:read_sample(line))
  end
  self.log.mark, kept.dropped = mark, mark.samples - kept.count
end

---@return boolean
function Stream:is_full()
  return self.kept.count >= self.capacity
end

---@param total integer the samples, counted from the run's start, that the file is to hold
---@param engine ls.private.Engine
function Stream:write(total, engine)
  local kept, log = self.kept, self.log
  local first, last = log.mark.samples + 1 - kept.dropped, total - kept.dropped
  if first <= last then
    energies.fill(kept, engine, last)
    local blocks = kept:sheet(last).blocks
    for from, to in sheets.pieces(self.width, first, last) do
      log:append(core.format_rows(blocks, from, to), { samples = to + kept.dropped })
    end
  end
end

function Stream:complete()
  self.log:trim()
  self.log:sync()
  if self.log ~= self.main then
    self.place:take(self.log.place.target)
    self.log.place = self.place
  end
end

function Stream:close()
  for _, opened in ipairs { self.main, self.part } do
    opened:close()
  end
end

---@param path any
---@param what string
---@return ls.private.Stream
function streams.new(path, what)
  local place = files.place(path, what)
  local main = logs.new(place)
  return setmetatable({ place = place, main = main, log = main }, Stream)
end

return streams
