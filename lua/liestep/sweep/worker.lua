-- What a worker process does: it runs the points that it is given, each from the same state.
local core = require "liestep.core"
local state = require "liestep.sweep.state"

local system = core.sweeps

local workers = {}

-- After so many seconds a worker gives back the rest of its points, for others to share.
workers.TURN = 0.04

-- What a sweep inside a point takes over from it. Both are nil outside a worker.
workers.cores, workers.seed = nil, nil

---The finaliser of SplitMix64, so that neighbouring points get unrelated streams.
---@param x integer
---@return integer
local function mix(x)
  x = (x ~ x >> 30) * 0xbf58476d1ce4e5b9
  x = (x ~ x >> 27) * 0x94d049bb133111eb
  return x ~ x >> 31
end

---@param problem any
---@return string
local function message_of(problem)
  local ok, text = pcall(tostring, problem)
  return ok and not text:find("^table: 0x") and text or "it raised " .. core.describe(problem)
end

---@param job ls.private.Job
local function settle_in(job)
  workers.cores = math.max(job.cores // job.workers, 1)
  core.has_terminal = function() return false end
  if system.ranks then
    require("liestep.sweep.silence").stop()
  end
  if job.journal then
    job.journal:abandon()
  end
  -- Closing the state would close the parent's variables and files too.
  local exit = os.exit
  rawset(os, "exit", function(status) exit(status) end)
end

---@param job ls.private.Job
---@return fun(channel: userdata) # to be called in a new process
function workers.new(job)
  local grid, run, convert, seed = job.grid, job.run, job.parcels.wrap, mix(job.seed)
  local pack, clock, randomseed = system.pack, core.clock, math.randomseed
  local reset = not job.isolate and state.snapshot(run, grid.lists)

  ---@param index integer
  ---@return string record
  local function evaluate(index)
    workers.seed = mix(seed + index * 0x9e3779b97f4a7c15)
    randomseed(workers.seed, index)
    return pack(index, (run(grid:params(index))), convert)
  end

  return function(channel)
    settle_in(job)
    while true do
      local first, last = channel:receive()
      local deadline = clock() + workers.TURN
      for index = first, last do
        local ok, record = pcall(evaluate, index)
        channel:send(ok and record or pack(index, message_of(record), nil, true))
        if not (reset and reset()) then
          return
        elseif clock() > deadline then
          break
        end
      end
      channel:rest()
    end
  end
end

return workers
