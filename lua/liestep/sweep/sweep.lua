-- ls.sweep: a function at every point of a grid, on all cores and all ranks.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local entry_lists = require "liestep.sweep.entries"
local errors = require "liestep.base.errors"
local failure = require "liestep.run.failure"
local files = require "liestep.store.files"
local grids = require "liestep.sweep.grid"
local progress = require "liestep.base.progress"
local queues = require "liestep.sweep.queue"
local serialize = require "liestep.sweep.serialize"
local sweep_files = require "liestep.sweep.file"
local worker_pools = require "liestep.sweep.worker_pool"
local workers = require "liestep.sweep.worker"

local system = core.sweeps

local WHAT = "ls.sweep"
local OPTIONS = arguments.set "over run workers seed isolate file reuse"

---@class ls.private.Job
---@field grid ls.private.Grid
---@field run function
---@field converters ls.private.Converters
---@field cores integer that this process may use
---@field workers integer
---@field seed integer
---@field isolate boolean
---@field path? string
---@field reuse boolean
---@field file? ls.private.SweepFile
---@field leads boolean this is rank 0 of several that share the sweep
---@field follows boolean this is one of the others

local has_checked_binding = false

---mpirun binds each rank to a core or a socket unless told otherwise, and workers inherit that.
local function check_binding()
  local lost = has_checked_binding and 0 or system.cores_lost_to_binding()
  has_checked_binding = true
  if lost > 0 then
    io.stderr:write(("%s: mpirun has bound the ranks to their cores, which leaves %d of this "
      .. "machine's idle; start it with --bind-to none\n"):format(WHAT, lost))
  end
end

---@param options any
---@return ls.private.Job
local function read_job(options)
  arguments.options(options, OPTIONS, WHAT)
  local run = arguments.typed(options.run, "function", WHAT .. ": run")
  local grid = grids.new(options.over, WHAT .. ": over")
  local ranks = not workers.cores and system.ranks
  local cores = workers.cores or math.max(system.cores() // (ranks and ranks.neighbours or 1), 1)
  local count = options.workers == nil and math.min(cores, system.most_workers)
    or arguments.integer(options.workers, WHAT .. ": workers", 1, system.most_workers)
  if not workers.cores and (options.workers == nil or count > cores) then
    check_binding()
  end
  return {
    grid = grid, run = run, converters = serialize.converters(grid), cores = cores,
    workers = math.max(math.min(count, grid.count), 1),
    seed = options.seed == nil and (workers.seed or 0)
      or arguments.integer(options.seed, WHAT .. ": seed", 0),
    isolate = arguments.optional(options.isolate, "boolean", WHAT .. ": isolate", false),
    path = options.file ~= nil and files.name(options.file, WHAT .. ": file") or nil,
    reuse = arguments.optional(options.reuse, "boolean", WHAT .. ": reuse", false),
    leads = ranks and ranks.rank == 0, follows = ranks and ranks.rank > 0,
  }
end

---Runs the sweep in this process, with the help of the other ranks if there are any.
---@param job ls.private.Job
---@param entries ls.private.Entries
local function run_points(job, entries)
  local queue, for_others = queues.new(), job.leads and {}

  ---@param bytes string
  local function deliver(bytes)
    table.insert(for_others or {}, bytes)
    entries:add(bytes)
    if job.file then
      job.file:append(bytes)
    end
  end

  local leader = job.leads and require("liestep.sweep.cluster").lead(job, queue, deliver)
  local pool <close> = worker_pools.new(job, queue, deliver)
  local bar <close> = progress.new("sweep")
  local ok, problem = pcall(function()
    if job.path then
      job.file = sweep_files.new(job.path)
      local stored = job.file:resume(job, entries)
      table.insert(for_others or {}, stored)
    end
    entries:enqueue_missing(queue)
    local total = entries.missing
    while entries.missing > 0 do
      pool:work(leader and 1 or 50)
      if leader then
        leader:serve()
      end
      if job.file then
        job.file:sync()
      end
      bar:update(1 - entries.missing / total)
    end
  end)
  local _ <close> = job.file
  local is_saved, cause = errors.try(function()
    pool:stop()
    return job.file and job.file:sync(true)
  end)
  problem = not ok and problem or not is_saved and cause or nil
  problem = leader and leader:finish(for_others, problem and tostring(problem)) or problem
  if problem then
    error(problem, 0)
  end
end

---An error like that of a run, with points in place of steps.
---@param cause any
---@param done ls.Sweep
---@param count integer
---@return ls.SweepError
local function stopped(cause, done, count)
  return failure.wrap(cause, (done[1] or errors.kind(cause) == "interrupted")
    and (" (with %d of %d points done)"):format(#done, count) or "", done)
end

---@param options ls.SweepOptions
---@return ls.Sweep
local function sweep(options)
  local job = read_job(options)
  local entries = entry_lists.new(job)
  local perform = job.follows and require("liestep.sweep.cluster").follow or run_points
  local ok, problem = pcall(perform, job, entries)
  local done = entries:finish()
  if not ok then
    error(stopped(problem, done, job.grid.count), 0)
  end
  return done
end

---@return integer rank, integer count
local function rank()
  local ranks = system.ranks or { rank = 0, size = 1 }
  return ranks.rank, ranks.size
end

return { sweep = sweep, rank = rank }
