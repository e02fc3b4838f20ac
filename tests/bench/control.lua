-- The rows on error control and events. Our side runs in this process.
local ls = require "liestep"
local measure = require "measure"
local programs = require "programs"
local report = require "report"

local PROBLEMS = programs.here .. "/../support/standard_problems.lua"
local standard = dofile(PROBLEMS)

local rows = {}

local function timed(f, repeats)
  local elapsed, answer = measure.stopwatch(), nil
  for _ = 1, repeats do
    answer = f()
  end
  return elapsed() / repeats, answer
end

-- The results at falling tolerances, as { cost, error }. Gives the first that is accurate enough, as
-- are all after it.
local function loosest(results, wanted)
  local found
  for k = #results, 1, -1 do
    if results[k][2] > wanted then
      break
    end
    found = results[k]
  end
  return found or error("no tolerance reaches the error " .. wanted, 0)
end

local function detest()
  local totals, worst, worst_name = { 0, 0 }, 0, nil
  for index, case in ipairs(standard.detest) do
    local options = { problem = ls.ode { f = case.f }, y0 = case.y0, t1 = case.t1, every = false,
      method = ls.gauss(5), steps = 20000 }
    local reference, sides, costs = ls.integrate(options).final.y, { {}, {} }, { 0, 0 }
    options.method, options.steps = "rk8pd", nil
    for effort = 8, 56 do
      options.tol = 10 ^ (-effort / 4)
      local sol = ls.integrate(options)
      for side, run in ipairs { { sol.stats.evaluations, sol.final.y },
        { programs.solve("gsl_driver", programs.quote(PROBLEMS), index, options.tol) } } do
        table.insert(sides[side], { run[1], (ls.vector(run[2]) - reference):abs():max() })
      end
    end
    for side = 1, 2 do
      for _, wanted in ipairs { 1e-6, 1e-8, 1e-10 } do
        costs[side] = costs[side] + loosest(sides[side], wanted)[1]
      end
      totals[side] = totals[side] + costs[side]
    end
    if costs[1] / costs[2] > worst then
      worst, worst_name = costs[1] / costs[2], case.name
    end
  end
  return { value = totals[1] / totals[2], ("%d and %d; the worst is %s, at %s"):format(totals[1],
    totals[2], worst_name, report.ratio(worst)) }
end

rows[1] = { id = "detest", at_most = 1.2, run = detest,
  work = "Evaluations of rk8pd on DETEST at equal error, against GSL's driver" }

local STIFF_ERROR = 1e-7

local function stiff()
  local ours, theirs, ratios = 0, 0, {}
  for index, case in ipairs(standard.stiff) do
    local function solve(tol, method)
      return ls.integrate { problem = ls.ode { f = case.f }, y0 = case.y0, t1 = case.t1, tol = tol,
        method = method, every = false }.final.y
    end
    local reference = solve(1e-13, ls.radau(5))
    local function error_of(y)
      return ls.vector(y):map(function(a, b) return math.abs(a / b - 1) end, reference):max()
    end
    local sides = {
      function(tol) return programs.solve("scipy", "stiff", index, tol, 1) end,
      function(tol) return timed(function() return solve(tol) end, 5) end,
    }
    for side, run in ipairs(sides) do
      local results = {}
      for effort = 6, 18 do
        results[#results + 1] = { 10 ^ (-effort / 2), error_of(select(2, run(10 ^ (-effort / 2)))) }
      end
      local tol = loosest(results, STIFF_ERROR)[1]
      sides[side] = function() return run(tol) end
    end
    local their_time, our_time, ratio = measure.in_turn(sides[1], sides[2], function(a, b)
      measure.require_within(math.max(error_of(a), error_of(b)), STIFF_ERROR, "an answer and the reference")
    end)
    ours, theirs = ours + our_time, theirs + their_time
    ratios[index] = ("%s %s"):format(case.name, report.ratio(ratio))
  end
  return { value = theirs / ours, table.concat(ratios, ", ") }
end

rows[2] = { id = "stiff", at_least = 20, run = stiff,
  work = "Speed on four stiff problems at equal error, against SciPy's Radau" }

local function section(id, work, options)
  local function run(events)
    options.problem = ls.hamiltonian { H = function(q, p)
      return (p[1] ^ 2 + p[2] ^ 2 + q[1] ^ 2 + q[2] ^ 2) / 2 + q[1] ^ 2 * q[2] - q[2] ^ 3 / 3
    end }
    options.y0, options.t1, options.every, options.events = { 0, 0.1, 0.35, 0.1 }, 2e4, false, events
    return timed(function() return ls.integrate(options) end, 1)
  end
  rows[#rows + 1] = { id = id, at_most = 1.5, work = "Time of Henon-Heiles with a section, " .. work,
    run = function()
      local count
      local with, without, ratio = measure.in_turn(
        function() return run { g = function(_, y) return y[1] end, direction = 1 } end, run,
        function(a, b)
          count = #a.events
          measure.require_within((a.final.y - b.final.y):norm(), 0, "the final states")
        end)
      return { value = ratio, ("%s and %s, for %d events"):format(report.seconds(with),
        report.seconds(without), count) }
    end }
end

section("event-equal", "gauss6 at h = 0.1", { h = 0.1 })
section("event-tol", "rk8pd at tol = 1e-10", { tol = 1e-10 })

rows[#rows + 1] = { id = "pieces", at_most = 3, show = function(x) return ("%.2f"):format(x) end,
  work = "Steps for each piece of a piecewise constant A(t)", run = function()
    local levels, pieces = {}, 200
    for k = 1, pieces do
      levels[k] = 1 + math.sin(k * k)
    end
    local problem = ls.linear { A = function(t)
      return { { 0, 1 }, { -levels[math.floor(t % pieces) + 1], 0 } }
    end }
    local run = ls.integrate { problem = problem, y0 = { 1, 0 }, t1 = pieces, tol = 1e-10 }.stats.steps
    local period = ls.floquet { problem = problem, period = pieces }.stats.steps
    return { value = math.max(run, period) / pieces,
      ("%d pieces; %d steps with tol, and %d in ls.floquet"):format(pieces, run, period) }
  end }

return rows
