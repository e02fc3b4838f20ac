-- The file that a sweep streams to and resumes from. docs/sweeps.md gives its format.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local files = require "liestep.store.files"
local identity = require "liestep.sweep.identity"

local system = core.sweeps

local journals = {}

local WHAT, SIGNATURE, SYNC_SECONDS, PIECE = "ls.sweep", "liestep sweep 1\n", 5, 1 << 20

---@class ls.private.Journal
---@field private place ls.private.Place
---@field private file userdata
---@field private synced number when
---@field private is_dirty? boolean
---@field private is_broken? boolean
local Journal = {}
Journal.__index = Journal

---@private
---@param format string
---@param ... any
function Journal:refuse(format, ...)
  arguments.fail("%s: '%s' " .. format, WHAT, self.place.path, ...)
end

---@param records string
function Journal:append(records)
  -- Records after a partly written one could not be read.
  if not self.is_broken then
    self.is_broken = true
    self.place:check(self.file:write(records))
    self.is_broken, self.is_dirty = false, true
  end
end

---Puts the records on the disk, now and then.
---@param now? boolean
function Journal:sync(now)
  if self.is_dirty and (now or core.clock() > self.synced + SYNC_SECONDS) then
    self.place:check(self.file:sync())
    self.is_dirty, self.synced = false, core.clock()
  end
end

---Closes the file in this process. A worker does so at once, so that it does not hold the lock.
function Journal:abandon()
  self.file:close()
end
Journal.__close = Journal.abandon

---@private
---@return string
function Journal:read()
  local read = files.reader(self.place, self.file)
  local start = read(#SIGNATURE)
  if start ~= SIGNATURE:sub(1, #start) then
    self:refuse(start:find("^liestep sweep %d") and "has a format that this version cannot read"
      or "is not the file of a sweep; choose another name")
  end
  local pieces = { start }
  while pieces[#pieces] ~= "" do
    pieces[#pieces + 1] = read(PIECE)
  end
  return table.concat(pieces)
end

---@private
---@param own table
---@param found any
---@param reuse boolean
function Journal:compare(own, found, reuse)
  if type(found) ~= "table" or type(found.points) ~= "table" or type(found.run) ~= "table" then
    self:refuse("is damaged at its start; remove it to start again")
  end
  local points = identity.difference(own.points, found.points)
  local run = not reuse and identity.difference(own.run, found.run)
  if points or run then
    self:refuse("belongs to another sweep, with a difference in %s; remove it or choose another "
      .. "name%s", points or run, points and "" or ", or keep its results with reuse = true")
  end
end

---Enters the results that the file has, and prepares it for more.
---@param job ls.private.Job
---@param ledger ls.private.Ledger
---@param log? string[] receives the records of those results
function Journal:resume(job, ledger, log)
  if not self.file:lock() then
    self:refuse("is in use by another sweep")
  end
  local own = { points = identity.of_points(job), run = identity.of_function(job.run) }
  local bytes = self:read()
  local ok, start, is_end, found = errors.try(system.unpack, bytes, #SIGNATURE)
  if ok and not start and is_end then
    self.place:check(self.file:cut(0))
    self:append(SIGNATURE .. system.pack(0, own))
    return
  end
  self:compare(own, found, job.reuse)
  local is_read, length, is_whole = errors.try(ledger.add, ledger, bytes, start, true)
  if not is_read then
    self:refuse("has a record that cannot be read (%s); remove it to start again", length)
  elseif not is_whole then
    self:refuse("is damaged after byte %d; cut it there with truncate -s %d, or remove it", length,
      length)
  end
  self.place:check(self.file:cut(length))
  if log then
    log[#log + 1] = bytes:sub(start + 1, length)
  end
end

---@param path string
---@return ls.private.Journal
function journals.open(path)
  local self = setmetatable({ place = files.place(path, WHAT), synced = core.clock() }, Journal)
  if self.place.kind == "device" then
    self:refuse("is not a regular file")
  end
  self.file = self.place:check(core.files.open(self.place.target, "keep"))
  return self
end

return journals
