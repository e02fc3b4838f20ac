-- A sweep across MPI ranks. Every rank has its own workers. Rank 0 owns the points and the file,
-- and the others ask it for ranges and send it their entries.
--
-- Rank 0 sends START, any WORK, STOP, and after the other's BYE, RESULTS and the VERDICT. It holds
-- to that order after an error on any rank, so that nobody is left waiting.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local queues = require "liestep.sweep.queue"
local worker_pools = require "liestep.sweep.worker_pool"

local ranks = core.sweeps.ranks

local cluster = {}

local LEFT, START, WANT, WORK, ENTRIES, FAILED, STOP, BYE, RESULTS, VERDICT =
  0, 1, 2, 3, 4, 5, 6, 7, 8, 9
local PIECE_BYTES = 1 << 24

-- The ranks whose scripts have ended.
local gone = {}

local is_under_way = false

---An error between the messages of a sweep leaves the ranks out of step for good.
local function begin()
  if is_under_way then
    arguments.fail("ls.sweep: an earlier sweep broke off, and the ranks are out of step")
  end
  is_under_way = true
end

---@param tag integer
---@param bytes string
local function send_to_all(tag, bytes)
  for rank = 1, ranks.size - 1 do
    if not gone[rank] then
      ranks.send(rank, tag, bytes)
    end
  end
end

---Rank 0's dealings with the others.
---@class ls.private.Leader
---@field private queue ls.private.Queue
---@field private deliver fun(entries: string)
---@field private wishes { rank: integer, count: integer }[]
---@field private involved table<integer, boolean> the ranks that were given points
---@field private finished table<integer, boolean>
local Leader = {}
Leader.__index = Leader

---@private
---@param wait boolean
---@return boolean found
---@return string|nil failure
function Leader:listen(wait)
  local tag, bytes, rank = ranks.receive(wait)
  if tag == ENTRIES then
    self.deliver(bytes)
  elseif tag == WANT then
    table.insert(self.wishes, { rank = rank, count = string.unpack("j", bytes) })
  elseif tag == BYE then
    self.finished[rank] = true
  elseif tag == FAILED then
    return true, ("on rank %d: %s"):format(rank, bytes)
  elseif tag == LEFT then
    gone[rank] = true
    return true, self.involved[rank] and ("rank %d ended during the sweep"):format(rank) or nil
  end
  return tag ~= nil
end

---Takes in what the others have sent, and gives them points.
function Leader:serve()
  for _ = 1, 4 * ranks.size do
    local found, failure = self:listen(false)
    if failure then
      arguments.fail("ls.sweep: %s", failure)
    elseif not found then
      break
    end
  end
  while self.wishes[1] and self.queue.count > 0 do
    local wish = table.remove(self.wishes, 1)
    if not gone[wish.rank] then
      self.involved[wish.rank] = true
      ranks.send(wish.rank, WORK, string.pack("jj", self.queue:take(wish.count, ranks.size)))
    end
  end
end

---Ends the sweep on all ranks.
---@param entries string[] all that there are; those still under way join them
---@param failure? string
---@return string|nil failure of another rank
function Leader:finish(entries, failure)
  send_to_all(STOP, "")
  for rank = 1, ranks.size - 1 do
    while not (self.finished[rank] or gone[rank]) do
      local ok, found, news = errors.try(self.listen, self, true)
      failure = failure or not ok and tostring(found) or news and "ls.sweep: " .. news
    end
  end
  local all = table.concat(entries)
  for at = 1, #all, PIECE_BYTES do
    send_to_all(RESULTS, all:sub(at, at + PIECE_BYTES - 1))
  end
  send_to_all(VERDICT, failure or "")
  is_under_way = false
  return failure or nil
end

---@param job ls.private.Job
---@param queue ls.private.Queue
---@param deliver fun(entries: string)
---@return ls.private.Leader
function cluster.lead(job, queue, deliver)
  local points = job.grid:identity(job.seed):bytes()
  begin()
  send_to_all(START, points)
  return setmetatable({ queue = queue, deliver = deliver, wishes = {}, involved = {},
    finished = {} }, Leader)
end

---@param wait boolean
---@return integer|nil tag, string bytes
local function hear(wait)
  local tag, bytes = LEFT, ""
  if not gone[0] then
    tag, bytes = ranks.receive(wait)
  end
  if tag == LEFT then
    gone[0] = true
    arguments.fail("ls.sweep: rank 0 has ended; every rank must call the same sweeps")
  end
  return tag, bytes
end

---Works for rank 0 until it says STOP.
---@param job ls.private.Job
---@param start string the message
local function work_for_leader(job, start)
  local difference = job.grid:identity(job.seed):difference(start)
  if difference then
    error(("its sweep differs from rank 0's in %s"):format(difference), 0)
  end
  local queue, has_asked = queues.new(), false
  local pool <close> = worker_pools.new(job, queue, function(entries)
    ranks.send(0, ENTRIES, entries)
  end)
  while true do
    -- Quick points are asked for ahead of time, which hides the wait for the answer.
    if not has_asked and (pool:has_room() or queue.count == 0 and pool.chunk > 1) then
      ranks.send(0, WANT, string.pack("j", pool.chunk * (pool.chunk > 1 and job.workers or 1)))
      has_asked = true
    end
    pool:work(has_asked and 1 or 5)
    local tag, bytes = hear(false)
    if tag == STOP then
      return
    elseif tag == WORK then
      queue:put(string.unpack("jj", bytes))
      has_asked = false
    end
  end
end

---@param wanted integer
---@param pieces? string[] receives the RESULTS that come first
---@return string
local function await(wanted, pieces)
  while true do
    local tag, bytes = hear(true)
    if tag == wanted then
      return bytes
    elseif tag == RESULTS then
      table.insert(pieces, bytes)
    end
  end
end

---The part of every rank but 0.
---@param job ls.private.Job
---@param entries ls.private.Entries
function cluster.follow(job, entries)
  begin()
  local ok, problem = pcall(work_for_leader, job, await(START))
  if not ok then
    ranks.send(0, FAILED, tostring(problem))
    await(STOP)
  end
  ranks.send(0, BYE, "")
  local pieces = {}
  local failure = await(VERDICT, pieces)
  is_under_way = false
  entries:add(table.concat(pieces))
  if failure ~= "" then
    error(failure, 0)
  end
end

return cluster
