-- The entries of a sweep as their records come in, in any order.
local core = require "liestep.core"
local grids = require "liestep.sweep.grid"
local results = require "liestep.sweep.results"

local unpack_record = core.sweeps.unpack

local ledgers = {}

local MOST_WARNINGS = 3

---@class ls.private.Ledger
---@field missing integer points without an entry
---@field private job ls.private.Job
---@field private entries (ls.SweepEntry|false)[]
---@field private failures integer
local Ledger = {}
Ledger.__index = Ledger

---@private
---@param text string
function Ledger:warn(text)
  if self.job.follows then
    return
  end
  -- A progress bar may stand on the line.
  io.stderr:write((core.has_terminal() and "\r\27[K" or "") .. "ls.sweep: " .. text .. "\n")
end

---A later record of a point replaces an earlier one.
---@param records string
---@param offset? integer
---@param retries? boolean leave out the points that failed
---@return integer offset after the last sound record
---@return boolean is_end whether nothing but a torn record follows
function Ledger:add(records, offset, retries)
  local entries, grid, unwrap = self.entries, self.job.grid, self.job.parcels.unwrap
  offset = offset or 0
  while true do
    local after, index, value, failed = unpack_record(records, offset, unwrap)
    if not after or entries[index] == nil then
      return offset, not after and index
    elseif not (failed and retries) then
      local params = grid:params(index)
      self.missing = self.missing - (entries[index] and 0 or 1)
      entries[index] = failed and { params = params, error = value }
        or { params = params, result = value }
      self.failures = self.failures + (failed and 1 or 0)
      if failed and self.failures <= MOST_WARNINGS then
        self:warn(("the point %s failed: %s"):format(grids.describe(params), value))
      end
    end
    offset = after
  end
end

---@param queue ls.private.Queue
function Ledger:enqueue_missing(queue)
  local entries, last = self.entries, #self.entries
  for index = last, 0, -1 do
    if entries[index] ~= false then
      queue:put(index + 1, last)
      last = index - 1
    end
  end
end

---@return ls.Sweep # the points that are done, in order
function Ledger:finish()
  if self.failures > MOST_WARNINGS then
    self:warn(("%d of %d points failed; the entry of each has its error"):format(self.failures,
      self.job.grid.count))
  end
  local done = {}
  for _, entry in ipairs(self.entries) do
    done[#done + 1] = entry or nil
  end
  return results.adopt(done)
end

---@param job ls.private.Job
---@return ls.private.Ledger
function ledgers.new(job)
  local entries = {}
  for index = 1, job.grid.count do
    entries[index] = false
  end
  return setmetatable({ job = job, entries = entries, missing = #entries, failures = 0 }, Ledger)
end

return ledgers
