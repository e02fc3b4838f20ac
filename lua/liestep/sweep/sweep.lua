-- ls.sweep: a function at every point of a grid, on all cores and all ranks.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local crews = require "liestep.sweep.crew"
local errors = require "liestep.base.errors"
local failure = require "liestep.run.failure"
local files = require "liestep.store.files"
local grids = require "liestep.sweep.grid"
local ledgers = require "liestep.sweep.ledger"
local parcels = require "liestep.sweep.parcels"
local progress = require "liestep.base.progress"
local queues = require "liestep.sweep.queue"
local workers = require "liestep.sweep.worker"

local system = core.sweeps

local WHAT = "ls.sweep"
local OPTIONS = arguments.set "over run workers seed isolate file reuse"

---@class ls.private.Job
---@field grid ls.private.Grid
---@field run function
---@field parcels ls.private.Parcels
---@field cores integer that this process may use
---@field workers integer
---@field seed integer
---@field isolate boolean
---@field file? string
---@field reuse boolean
---@field journal? ls.private.Journal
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
    grid = grid, run = run, parcels = parcels.new(grid), cores = cores,
    workers = math.max(math.min(count, grid.count), 1),
    seed = options.seed == nil and (workers.seed or 0)
      or arguments.integer(options.seed, WHAT .. ": seed", 0),
    isolate = arguments.optional(options.isolate, "boolean", WHAT .. ": isolate", false),
    file = options.file ~= nil and files.name(options.file, WHAT .. ": file") or nil,
    reuse = arguments.optional(options.reuse, "boolean", WHAT .. ": reuse", false),
    leads = ranks and ranks.rank == 0, follows = ranks and ranks.rank > 0,
  }
end

---Runs the sweep in this process, with the help of the other ranks if there are any.
---@param job ls.private.Job
---@param ledger ls.private.Ledger
local function conduct(job, ledger)
  local queue, log = queues.new(), job.leads and {}

  ---@param records string
  local function deliver(records)
    if log then
      log[#log + 1] = records
    end
    ledger:add(records)
    if job.journal then
      job.journal:append(records)
    end
  end

  local leader = job.leads and require("liestep.sweep.cluster").lead(job, queue, deliver)
  local crew <close> = crews.new(job, queue, deliver)
  local bar <close> = progress.new("sweep")
  local ok, problem = pcall(function()
    if job.file then
      job.journal = require("liestep.sweep.journal").open(job.file)
      job.journal:resume(job, ledger, log)
    end
    ledger:enqueue_missing(queue)
    local total = ledger.missing
    while ledger.missing > 0 do
      crew:work(leader and 1 or 50)
      if leader then
        leader:serve()
      end
      if job.journal then
        job.journal:sync()
      end
      bar:update(1 - ledger.missing / total)
    end
  end)
  local _ <close> = job.journal
  local is_saved, cause = errors.try(function()
    crew:stop()
    return job.journal and job.journal:sync(true)
  end)
  problem = not ok and problem or not is_saved and cause or nil
  problem = leader and leader:finish(log, problem and tostring(problem)) or problem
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
  local ledger = ledgers.new(job)
  local perform = job.follows and require("liestep.sweep.cluster").follow or conduct
  local ok, problem = pcall(perform, job, ledger)
  local done = ledger:finish()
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
