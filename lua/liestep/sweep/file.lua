-- The file that a sweep streams to and resumes from. docs/formats.md gives its format.
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local files = require "liestep.store.files"
local identity = require "liestep.store.identity"
local logs = require "liestep.store.log"

local system = core.sweeps

local sweep_files = {}

local WHAT, SYNC_SECONDS, PIECE = "ls.sweep", 5, 1 << 20
local SIGNATURE, OLD_SIGNATURE = "liestep sweep 2\n", "liestep sweep 1\n"
local IN_USE = "it is in use by another sweep"
local PLAIN = { boolean = true, number = true, string = true }

---@class ls.private.SweepFile
---@field private log ls.private.Log
---@field private sync_at? number when the entries that are not yet on the disk are to go there
local SweepFile = {}
SweepFile.__index = SweepFile

---@private
---@param format string
---@param ... any
function SweepFile:refuse(format, ...)
  errors.raise("file", "%s: '%s' " .. format, WHAT, self.log.place.path, ...)
end

---@param bytes string whole entries
function SweepFile:append(bytes)
  self.sync_at = self.sync_at or core.clock() + SYNC_SECONDS
  self.log:append(bytes, {})
end

---Puts the entries on the disk, now and then.
---@param now? boolean
function SweepFile:sync(now)
  if self.sync_at and (now or core.clock() > self.sync_at) then
    self.log:trim()
    self.log:sync()
    self.sync_at = nil
  end
end

---Closes the file in this process. A worker does so at once, so that it does not hold the lock.
function SweepFile:close()
  self.log:close()
end
SweepFile.__close = SweepFile.close

---@private
---@return string bytes
---@return boolean is_old
function SweepFile:read()
  local read = self.log:reader()
  local start = read(#SIGNATURE)
  if start ~= SIGNATURE:sub(1, #start) and start ~= OLD_SIGNATURE:sub(1, #start) then
    self:refuse(start:find("^liestep sweep %d") and "has a format that this version cannot read"
      or "is not the file of a sweep; choose another name")
  end
  local pieces = { start }
  while pieces[#pieces] ~= "" do
    pieces[#pieces + 1] = read(PIECE)
  end
  local bytes, is_old = table.concat(pieces), start == OLD_SIGNATURE
  return is_old and system.upgrade(bytes, #SIGNATURE) or bytes, is_old
end

---Version 1 has digests of the names, the seed and each list. Those of plain values can be checked.
---@param job ls.private.Job
---@param stored table a label, its digest, the next label, and so on
---@return string|nil difference
local function compare_old_points(job, stored)
  local digest, grid, names = system.old_digest, job.grid, {}
  for k, name in ipairs(grid.names) do
    names[k] = digest(k) .. digest(name)
  end
  table.sort(names)
  if stored[2] ~= digest("table" .. table.concat(names), true) then
    return "the names in over"
  elseif stored[4] ~= digest(job.seed) then
    return "seed"
  end
  for k, list in ipairs(grid.lists) do
    local digests, is_plain = {}, true
    for i, value in ipairs(list) do
      is_plain = is_plain and (core.kind_of(value) or PLAIN[type(value)])
      digests[i] = is_plain and digest(value)
    end
    if is_plain and stored[4 + 2 * k] ~= digest(table.concat(digests), true) then
      return "over." .. grid.names[k]
    end
  end
end

---Enters the results that the file has, and prepares it for more.
---@param job ls.private.Job
---@param entries ls.private.Entries
---@return string # the bytes of those results
function SweepFile:resume(job, entries)
  local log, run, points = self.log, identity.new(), job.grid:identity(job.seed)
  log:open(IN_USE)
  run:add("%s", "run", job.run)
  local head = SIGNATURE .. system.pack(0, { points = points:bytes(), run = run:bytes() })
  local bytes, is_old = self:read()
  local ok, start, is_end, found = errors.try(system.unpack, bytes, nil, #SIGNATURE)
  if ok and not start and is_end then
    self:append(head)
    return ""
  end
  local kind = is_old and "table" or "string"
  if type(found) ~= "table" or type(found.points) ~= kind or type(found.run) ~= kind then
    self:refuse("is damaged at its start; remove it to start again")
  end
  local in_points = is_old and compare_old_points(job, found.points)
    or not is_old and points:difference(found.points)
  local in_run = not (is_old or job.reuse) and run:difference(found.run)
  if in_points or in_run then
    self:refuse("belongs to another sweep, with a difference in %s; remove it or choose another "
      .. "name%s", in_points or in_run,
      in_points and "" or ", or keep its results with reuse = true")
  end
  local is_read, length, is_whole, is_foreign =
    errors.try(entries.add, entries, bytes, start, true)
  if not is_read then
    self:refuse("has an entry that cannot be read (%s); remove it to start again", length)
  elseif is_foreign and is_old then
    self:refuse("belongs to another sweep, with more points; remove it or choose another name")
  elseif not is_whole then
    self:refuse("is damaged after byte %d; cut it there with truncate -s %d, or remove it", length,
      length)
  end
  local results = bytes:sub(start + 1, length)
  if is_old and not job.reuse then
    identity.warn(log.place, "has format version 1, so its run, and any lists of tables or "
      .. "functions in over, cannot be compared with these; if they have changed or grown, remove "
      .. "it")
  elseif not job.reuse then
    -- A point often opens a file only to write to it.
    run.walk.unseen["io.open"] = nil
    run:warn_of_unseen(log.place)
  end
  if is_old and entries.missing > 0 then
    log:replace(head .. results, IN_USE)
  elseif not is_old then
    log.mark = { bytes = length, crc = 0 }
    log:trim()
  end
  return results
end

---@param path string
---@return ls.private.SweepFile
function sweep_files.new(path)
  local self = setmetatable({ log = logs.new(files.place(path, WHAT)) }, SweepFile)
  if self.log.place.kind == "device" then
    self:refuse("is not a regular file")
  end
  return self
end

return sweep_files
