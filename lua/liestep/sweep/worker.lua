-- What a worker process does: it runs the points that it is given, each from the same state.
local core = require "liestep.core"
local reachable = require "liestep.store.reachable"
local silence = require "liestep.sweep.silence"
local variables = require "liestep.store.variables"

local workers = {}

-- After so many seconds a worker gives back the rest of its points, for others to share.
workers.TURN = 0.04

-- Watching variables costs time at every point, so it is limited to about so many values.
local MOST_WATCHED = 600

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
  local metatable = debug.getmetatable(problem) or {}
  local ok, text = pcall(tostring, problem)
  return ok and (type(problem) ~= "table" or rawget(metatable, "__tostring")) and text
    or "it raised " .. core.describe(problem)
end

---@param job ls.private.Job
local function enter_worker(job)
  workers.cores = math.max(job.cores // job.workers, 1)
  core.has_terminal = function() return false end
  silence.stop()
  if job.file then
    job.file:close()
  end
  -- Closing the state would close the parent's variables and files too.
  local exit = os.exit
  rawset(os, "exit", function(status) exit(status) end)
end

---Which points share a worker depends on timing, so none may see what another did to a variable.
---@param job ls.private.Job
---@return ls.private.Walk
local function find_variables(job)
  local walk = reachable.new(MOST_WATCHED)
  walk:add(job.run)
  for _, list in ipairs(job.grid.lists) do
    for _, value in ipairs(list) do
      if type(value) ~= "number" then
        walk:add(value)
      end
    end
  end
  return walk:finish()
end

---@param job ls.private.Job
---@return fun(channel: userdata) # to be called in a new process
function workers.new(job)
  local run, convert, seed = job.run, job.converters.wrap, mix(job.seed)
  local params_of, names, lists = core.sweeps.params, job.grid.names, job.grid.lists
  local clock, randomseed, next_changed = core.clock, math.randomseed, core.next_changed
  local walk = not job.isolate and find_variables(job)
  local watched = walk and walk.variables

  ---@param channel userdata
  ---@param index integer
  local function evaluate(channel, index)
    workers.seed = mix(seed + index * 0x9e3779b97f4a7c15)
    randomseed(workers.seed, index)
    channel:send(index, (run(params_of(names, lists, index))), convert)
  end

  return function(channel)
    enter_worker(job)
    while true do
      local first, last = channel:receive()
      local deadline = clock() + workers.TURN
      for index = first, last do
        local ok, problem = pcall(evaluate, channel, index)
        if not ok then
          channel:send(index, message_of(problem), nil, true)
        end
        -- Putting back only a part could leave it inconsistent, so then a new process takes over.
        if not walk
          or next_changed(watched) and (walk.is_partial or not variables.reset(watched)) then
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
