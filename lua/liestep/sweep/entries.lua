-- The entries of a sweep as their bytes come in, in any order.
local core = require "liestep.core"
local grids = require "liestep.sweep.grid"
local results = require "liestep.sweep.results"

local params_of, unpack = core.sweeps.params, core.sweeps.unpack

local entry_lists = {}

local MOST_WARNINGS = 3

---@class ls.private.Entries
---@field missing integer points without an entry
---@field private job ls.private.Job
---@field private entries (ls.SweepEntry|false)[]
---@field private failures integer
local Entries = {}
Entries.__index = Entries

---@private
---@param text string
function Entries:warn(text)
  if self.job.follows then
    return
  end
  -- A progress bar may stand on the line.
  io.stderr:write((core.has_terminal() and "\r\27[K" or "") .. "ls.sweep: " .. text .. "\n")
end

---A later entry of a point replaces an earlier one.
---@param bytes string
---@param offset? integer
---@param retries? boolean leave out the points that failed
---@return integer offset after the last sound entry
---@return boolean is_end whether nothing but a torn entry follows
---@return boolean is_foreign whether a sound entry of an unknown point follows
function Entries:add(bytes, offset, retries)
  local entries, grid, unwrap = self.entries, self.job.grid, self.job.converters.unwrap
  offset = offset or 0
  while true do
    local after, index, value, failed = unpack(bytes, unwrap, offset)
    if not after or entries[index] == nil then
      return offset, not after and index, after ~= nil
    elseif not (failed and retries) then
      local params = params_of(grid.names, grid.lists, index)
      local is_new = not entries[index]
      entries[index] = failed and { params = params, error = value }
        or { params = params, result = value }
      self.missing = is_new and self.missing - 1 or self.missing
      if failed and is_new then
        self.failures = self.failures + 1
        if self.failures <= MOST_WARNINGS then
          self:warn(("the point %s failed: %s"):format(grids.describe(params), value))
        end
      end
    end
    offset = after
  end
end

---@param queue ls.private.Queue
function Entries:enqueue_missing(queue)
  local entries, last = self.entries, #self.entries
  for index = last, 0, -1 do
    if entries[index] ~= false then
      queue:put(index + 1, last)
      last = index - 1
    end
  end
end

---@return ls.Sweep # the points that are done, in order
function Entries:finish()
  if self.failures > MOST_WARNINGS then
    self:warn(("%d of %d points failed; the entry of each has its error"):format(self.failures,
      self.job.grid.count))
  end
  local done = self.missing == 0 and self.entries or {}
  for _, entry in ipairs(self.missing == 0 and {} or self.entries) do
    done[#done + 1] = entry or nil
  end
  return results.adopt(done)
end

---@param job ls.private.Job
---@return ls.private.Entries
function entry_lists.new(job)
  local entries = {}
  for index = 1, job.grid.count do
    entries[index] = false
  end
  return setmetatable({ job = job, entries = entries, missing = #entries, failures = 0 }, Entries)
end

return entry_lists
