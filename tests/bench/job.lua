-- Our end of the exchange that peers/peer.h describes: the arguments, a run, and the output.
--
--   liestep SCRIPT TASK SIZE CONTROL COUNT [FLAG...]
--
-- With "memory" the answer is the peak resident size in bytes. "extended" and "callback" set those
-- options of a run, and the other flags are explained at their tasks.
local ls = require "liestep"
local measure = require "measure"

local flags = {}
for i = 5, #arg do
  flags[arg[i]] = true
end

local job = { size = tonumber(arg[2]), control = tonumber(arg[3]), count = tonumber(arg[4]),
  flags = flags }

-- A run that keeps only its ends, unless the options say otherwise, on the path that was asked for.
function job.integrate(options)
  options.every = options.every or false
  options.extended, options.compile = flags.extended, not flags.callback
  local sol = ls.integrate(options)
  assert(sol.stats.path == (flags.callback and "callback" or "compiled"), sol.stats.reason)
  assert(options.tol or sol.stats.steps == options.steps, "the run took another number of steps")
  return sol
end

-- COUNT steps of the length CONTROL.
function job.run(problem, method, y0)
  return job.integrate { problem = problem, method = method, y0 = y0, h = job.control,
    steps = job.count }
end

local function peak_memory()
  local status <close> = assert(io.open("/proc/self/status"))
  return 1024 * status:read("a"):match("VmHWM:%s*(%d+) kB")
end

-- Does the task that the command line names. Its results, which are matrices, are the answer.
function job.perform(tasks)
  local task = tasks[arg[1]] or error(("there is no task %s"):format(arg[1]), 0)
  local elapsed = measure.stopwatch()
  local answer = { task() }
  print(elapsed())
  for _, part in ipairs(flags.memory and { ls.vector { peak_memory() } } or answer) do
    local rows, cols = part:size()
    for i = 1, rows do
      for j = 1, cols do
        print(("%.17g"):format(part:get(i, j)))
      end
    end
  end
end

return job
