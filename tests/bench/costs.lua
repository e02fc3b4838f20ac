-- The rows with no outside peer. `run` gives the figure as value, and the measurements behind it.
local measure = require "measure"
local programs = require "programs"
local report = require "report"

local once, solve, seconds = measure.once, programs.solve, report.seconds

local rows = {}

local function add(row)
  rows[#rows + 1] = row
end

local function extended(id, work, task, size, h, steps)
  add { id = "extended-" .. id, work = "extended = true against a plain run, " .. work, at_most = 3,
    run = function()
      local with, without, ratio = measure.in_turn(
        function() return solve("ours", task, size, h, steps, "extended") end,
        function() return solve("ours", task, size, h, steps) end,
        function(a, b) measure.require_within(measure.distance(a, b), 1e-6, "the final states") end)
      return { value = ratio,
        ("%s and %s for %d steps"):format(seconds(with), seconds(without), steps) }
    end }
end

extended("paper", "the paper's problem", "paper", 8, 0.3, 2000000)
extended("dense8", "dense 8x8", "dense", 8, 0.1, 250000)
extended("verlet", "Verlet", "pendulum", 1, 0.1, 2000000)

local function jacobian(task, work, size, steps)
  add { id = "jacobian-" .. task, at_most = 3,
    work = ("jacobian = true against a plain run, %s, %d entries"):format(work, size),
    run = function()
      local with, without, ratio = measure.in_turn(
        function() return solve("derivatives", task, size, 0.01, steps, "jacobian") end,
        function() return solve("derivatives", task, size, 0.01, steps) end,
        function(a, b) measure.require_within(measure.distance(a, b), 1e-6, "the final states") end)
      return { value = ratio,
        ("%s and %s for %d steps"):format(seconds(with), seconds(without), steps) }
    end }
end

jacobian("pendulum", "Verlet on a pendulum", 2, 20000000)
jacobian("kepler", "Verlet on Kepler", 4, 20000000)
jacobian("henon", "gauss6 on Hénon-Heiles", 4, 2000000)
jacobian("chain", "Verlet on a chain", 8, 20000000)

-- Times a task without a flag and with it, in turn. The flag must not change the answer.
local function with_flag(flag, task, control, count)
  return measure.in_turn(
    function() return solve("ours", task, 2, control, count) end,
    function() return solve("ours", task, 2, control, count, flag) end,
    function(a, b) measure.require_within(measure.distance(a, b), 1e-8, "the answers") end)
end

local function speed(id, work, target, flag, h, steps)
  add { id = id, work = work, at_least = target, run = function()
    local without, with, ratio = with_flag(flag, id, h, steps)
    return { value = ratio,
      ("%s and %s for %d steps"):format(seconds(with), seconds(without), steps) }
  end }
end

speed("piecewise", "Speed of a piecewise A(t) with `if`, against one without", 0.5, "branches", 0.1,
  2000000)
speed("runge", "Speed of Runge's method as a `step`, against its tableau", 0.7, "step", 0.001,
  2000000)

local function setup(task, work, steps)
  local runs = 10000
  add { id = "setup-" .. task, work = ("%s of size 2 in %d steps, through `with`"):format(work, steps),
    at_most = 10e-6, show = report.microseconds, run = function()
      local anew, with, ratio = with_flag("with", task, steps, runs)
      return { value = with / runs, ("%s the speed of a new problem each time, which takes %s")
        :format(report.ratio(ratio), report.microseconds(anew / runs)) }
    end }
end

setup("short", "A run", 8)
setup("floquet", "An ls.floquet", 8)

-- A large problem to the end of one step, which is all set-up. Its two rows share the runs.
local function large(id, work, job, most_seconds, most_bytes)
  local cost = once(function()
    local times, peak = {}, 0
    for round = 1, math.min(measure.rounds, 3) do
      local time, answer = solve("nonlinear", job[1], job[2], 0.01, 1, "memory", job.flag)
      times[round], peak = time, math.max(peak, answer[1])
    end
    return { time = measure.median(times), peak = peak }
  end)
  add { id = ("setup-%s-time"):format(id), work = "Set-up of " .. work, at_most = most_seconds,
    show = seconds, run = function() return { value = cost().time, "a run of one step" } end }
  add { id = ("setup-%s-memory"):format(id), work = "Peak memory of " .. work, at_most = most_bytes,
    show = report.megabytes,
    run = function() return { value = cost().peak, "resident, without child processes" } end }
end

large("loops256", "256 bodies in plain loops", { "bodies", 256 }, 0.6, 86e6)
large("chain1e6", "a chain of 1e6 masses in whole vectors", { "fput", 1000000, flag = "vectors" }, 5, 1e9)
large("vectors5000", "5000 bodies in whole vectors", { "bodies", 5000, flag = "vectors" }, 5, 1e9)

add { id = "memory-20-spins", work = "Peak memory of the Ising chain of 20 spins", at_most = 2e9,
  show = report.megabytes, run = function()
    local time, answer = solve("spins", "closed", 20, 1e-9, 1, "memory")
    return { value = answer[1], seconds(time) .. " at tol = 1e-9" }
  end }

local function script(id, work, path, limit, rounds)
  add { id = id, work = work, at_most = limit, show = seconds, run = function()
    local times = {}
    for round = 1, rounds do
      times[round] = programs.script(path)
    end
    return { value = measure.median(times), "wall time" }
  end }
end

script("table", "scripts/paper_table.lua, with its figure", "scripts/paper_table.lua", 1, measure.rounds)
script("startup", "Start-up, with the shell that starts it", "tests/bench/start.lua", 0.02,
  10 * measure.rounds)

local growth = once(function()
  local function run(steps)
    return function() return solve("ours", "paper", 8, 0.3, steps, "memory") end
  end
  local result = { long_peak = 0, short_peak = 0 }
  result.long, result.short, result.ratio = measure.in_turn(run(100000000), run(10000000),
    function(long, short)
      result.long_peak = math.max(result.long_peak, long[1])
      result.short_peak = math.max(result.short_peak, short[1])
    end, 3)
  return result
end)

-- Linear time and flat memory are 10 and 1. The targets allow a tenth more, for noise.
add { id = "growth-time", work = "Time of 1e8 steps against 1e7, the paper's problem", at_most = 11,
  run = function()
    local result = growth()
    return { value = result.ratio, seconds(result.long) .. " and " .. seconds(result.short) }
  end }
add { id = "growth-memory", work = "Peak memory of the same two runs", at_most = 1.1,
  run = function()
    local long, short = growth().long_peak, growth().short_peak
    return { value = long / short, ("%.1f MB and %.1f MB"):format(long / 1e6, short / 1e6) }
  end }

local chart = once(function()
  local function run(workers)
    return function()
      local time = programs.script("scripts/mathieu_chart.lua", 400, workers)
      return time, programs.take_file("mathieu_chart.csv")
    end
  end
  local result = {}
  result.one, result.two, result.ratio = measure.in_turn(run(1), run(2), function(one, two)
    assert(one == two, "the chart on one worker differs from that on two")
  end, 3)
  return result
end)

add { id = "chart-time", work = "scripts/mathieu_chart.lua, 400x400, on two workers",
  at_most = 5 / 3, show = seconds, run = function() return { value = chart().two, "wall time" } end }
add { id = "chart-speedup", work = "Its speed on two workers against one", at_least = 1.7,
  run = function()
    local result = chart()
    return { value = result.ratio,
      ("%s and %s of wall time"):format(seconds(result.two), seconds(result.one)) }
  end }

return rows
