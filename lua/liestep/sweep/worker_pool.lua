-- The workers of one process: starts them, hands out points, and replaces those that end.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local workers = require "liestep.sweep.worker"

local system = core.sweeps

local worker_pools = {}

---@class ls.private.Task
---@field first integer the first point that has not come back
---@field last integer
---@field size integer
---@field start number

---@class ls.private.WorkerPool
---@field chunk integer how many points take about half of a worker's turn
---@field private job ls.private.Job
---@field private queue ls.private.Queue
---@field private deliver fun(entries: string)
---@field private inbox string[] entries that are not yet delivered
---@field private most integer
---@field private members userdata[]
---@field private tasks table<userdata, ls.private.Task>
---@field private idle userdata[]
---@field private serve? fun(channel: userdata)
local WorkerPool = {}
WorkerPool.__index = WorkerPool

---@private
---@return userdata|nil
function WorkerPool:start_worker()
  if #self.members >= self.most then
    return nil
  end
  self.serve = self.serve or workers.new(self.job)
  local worker, cause = system.fork(self.serve)
  if not worker and not self.members[1] then
    arguments.fail("ls.sweep: cannot start a worker: %s", cause)
  end
  self.members[#self.members + 1] = worker
  self.most = worker and self.most or #self.members
  return worker
end

---@private
function WorkerPool:dispatch()
  while self.queue.count > 0 do
    local worker = table.remove(self.idle) or self:start_worker()
    if not worker then
      return
    end
    local first, last = self.queue:take(self.chunk, self.most)
    self.tasks[worker] = { first = first, last = last, size = last - first + 1,
      start = core.clock() }
    worker:assign(first, last)
  end
end

---Ends a task, and gives back the points that the worker did not reach.
---@private
---@param worker userdata
---@param task ls.private.Task
function WorkerPool:release(worker, task)
  local done = task.size - (task.last - task.first + 1)
  local fitting = done * workers.TURN / 2 / math.max(core.clock() - task.start, 1e-6)
  self.chunk = math.max(math.floor(math.min(fitting, 4 * done)), 1)
  self.queue:put(task.first, task.last)
  self.tasks[worker] = nil
end

---@param list userdata[]
---@param worker userdata
local function remove(list, worker)
  for k = #list, 1, -1 do
    if list[k] == worker then
      table.remove(list, k)
    end
  end
end

---@private
---@param worker userdata
function WorkerPool:visit(worker)
  local count, state = worker:collect(self.inbox)
  local task = self.tasks[worker]
  if task then
    task.first = task.first + count
    if state == "dead" and task.first <= task.last then
      table.insert(self.inbox,
        system.pack(task.first, "the worker " .. worker:cause_of_death(), true))
      task.first = task.first + 1
    end
    if state ~= "busy" then
      self:release(worker, task)
    end
  end
  if state == "idle" then
    self.idle[#self.idle + 1] = worker
  elseif state ~= "busy" then
    remove(self.members, worker)
    remove(self.idle, worker)
    worker:stop()
  end
end

---Ctrl-C can come between any two instructions. So the entries stay until they are delivered, and
---may then be delivered twice.
---@private
function WorkerPool:empty_inbox()
  if self.inbox[1] then
    self.deliver(table.concat(self.inbox))
    self.inbox = {}
  end
end

---Waits a moment for the workers, and delivers what they have done.
---@param milliseconds integer
function WorkerPool:work(milliseconds)
  self:dispatch()
  system.await(self.members, milliseconds)
  for k = #self.members, 1, -1 do
    self:visit(self.members[k])
  end
  -- The workers go on while their entries are read.
  if self.idle[1] then
    self:dispatch()
  end
  self:empty_inbox()
end

---@return boolean # whether a worker would have to wait for points
function WorkerPool:has_room()
  return self.queue.count == 0 and (self.idle[1] ~= nil or #self.members < self.most)
end

---Ends the workers, and delivers the points that they have finished.
function WorkerPool:stop()
  for k = #self.members, 1, -1 do
    self.members[k]:collect(self.inbox)
    table.remove(self.members, k):stop()
  end
  self:empty_inbox()
end

function WorkerPool:__close()
  for _, worker in ipairs(self.members) do
    worker:stop()
  end
end

---@param job ls.private.Job
---@param queue ls.private.Queue
---@param deliver fun(entries: string)
---@return ls.private.WorkerPool
function worker_pools.new(job, queue, deliver)
  return setmetatable({
    job = job, queue = queue, deliver = deliver, most = job.workers, chunk = 1,
    members = {}, tasks = {}, idle = {}, inbox = {},
  }, WorkerPool)
end

return worker_pools
