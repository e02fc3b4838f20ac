-- The workers of one process: starts them, hands out points, and replaces those that end.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local workers = require "liestep.sweep.worker"

local system = core.sweeps

local crews = {}

---@class ls.private.Task
---@field first integer the first point that has not come back
---@field last integer
---@field size integer
---@field start number

---@class ls.private.Crew
---@field chunk integer how many points take about half of a worker's turn
---@field private job ls.private.Job
---@field private queue ls.private.Queue
---@field private deliver fun(records: string)
---@field private most integer
---@field private members userdata[]
---@field private tasks table<userdata, ls.private.Task>
---@field private idle userdata[]
---@field private serve? fun(channel: userdata)
local Crew = {}
Crew.__index = Crew

---@private
---@return userdata|nil
function Crew:hire()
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
function Crew:dispatch()
  while self.queue.count > 0 do
    local worker = table.remove(self.idle) or self:hire()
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
function Crew:release(worker, task)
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
---@return string records
function Crew:visit(worker)
  local records, count, state = worker:collect()
  local task = self.tasks[worker]
  if task then
    task.first = task.first + count
    if state == "dead" and task.first <= task.last then
      records = records .. system.pack(task.first, "the worker " .. worker:cause_of_death(), nil,
        true)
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
  return records
end

---Waits a moment for the workers, and delivers what they have done.
---@param milliseconds integer
function Crew:work(milliseconds)
  self:dispatch()
  system.await(self.members, milliseconds)
  for k = #self.members, 1, -1 do
    local records = self:visit(self.members[k])
    -- The worker goes on while its records are read.
    if self.idle[1] then
      self:dispatch()
    end
    if records ~= "" then
      self.deliver(records)
    end
  end
end

---@return boolean # whether a worker would have to wait for points
function Crew:has_room()
  return self.queue.count == 0 and (self.idle[1] ~= nil or #self.members < self.most)
end

---Ends the workers, and delivers the points that they have finished.
function Crew:stop()
  local last_records = {}
  for k = #self.members, 1, -1 do
    local worker = table.remove(self.members, k)
    last_records[#last_records + 1] = worker:collect()
    worker:stop()
  end
  self.deliver(table.concat(last_records))
end

function Crew:__close()
  for _, worker in ipairs(self.members) do
    worker:stop()
  end
end

---@param job ls.private.Job
---@param queue ls.private.Queue
---@param deliver fun(records: string)
---@return ls.private.Crew
function crews.new(job, queue, deliver)
  return setmetatable({
    job = job, queue = queue, deliver = deliver, most = job.workers, chunk = 1,
    members = {}, tasks = {}, idle = {},
  }, Crew)
end

return crews
