-- Which method, and h or tol? The error at the end against the work, on four problems whose
-- solutions are known. Work is counted in evaluations of the problem, so it needs no clock.
-- Usage: liestep work_precision.lua [folder]
local ls = require "liestep"
local prefix = (arg[1] or ".") .. "/work_precision"

local kepler = ls.hamiltonian { H = function(q, p) return p:dot(p) / 2 - 1 / q:norm() end }
-- After whole orbits the planet is back at its farthest point.
local function orbits(count, e)
  local y0 = { 1 + e, 0, 0, math.sqrt((1 - e) / (1 + e)) }
  return { problem = kepler, y0 = y0, t1 = 2 * math.pi * count, exact = y0 }
end

local function ai(t) return { ls.math.airy_ai(t), ls.math.airy_ai_prime(t) } end
local airy = { problem = ls.linear { A = function(t) return { { 0, 1 }, { t, 0 } } end },
  y0 = ai(0), t1 = -200, exact = ai }

local function doublings(first, count)
  local steps = {}
  for k = 1, count do steps[k] = first << (k - 1) end
  return steps
end
local tol = { 1e-4, 1e-6, 1e-8, 1e-10, 1e-12 }

local COLORS = { ["rk8pd, tol"] = "red", ["verlet, h"] = "green", ["gauss6, h"] = "cyan",
  ["blanes_moan_rkn6, h"] = "blue", ["magnus6, tol"] = "purple", ["magnus6, h"] = "black" }
local panels, data = {}, { case = {}, method = {}, evaluations = {}, error = {} }

-- Each entry is a method, with the numbers of equal steps or the tolerances to try.
local function compare(title, options, entries)
  local panel = { title = title }
  options.work = "evaluations"
  for i, entry in ipairs(entries) do
    options.method, options.steps, options.tol = entry[1], entry.steps, entry.tol
    local label = entry[1] .. (entry.tol and ", tol" or ", h")
    local curve = { x = {}, y = {}, label = label, color = COLORS[label] }
    for k, run in ipairs(ls.work_precision(options)[1]) do
      curve.x[k], curve.y[k] = run.evaluations, run.error
      local row = #data.case + 1
      data.case[row], data.method[row] = title, label
      data.evaluations[row], data.error[row] = run.evaluations, run.error
    end
    panel[i] = curve
  end
  panels[#panels + 1] = panel
end

compare("One orbit, e = 0.1", orbits(1, 0.1), {
  { "rk8pd", tol = tol }, { "verlet", steps = doublings(128, 7) },
  { "blanes_moan_rkn6", steps = doublings(4, 6) }, { "gauss6", steps = doublings(8, 6) },
})
compare("One orbit, e = 0.99", orbits(1, 0.99), {
  { "rk8pd", tol = tol }, { "blanes_moan_rkn6", steps = doublings(4000, 4) },
})
compare("1000 orbits, e = 0.1", orbits(1000, 0.1), {
  { "rk8pd", tol = { 1e-6, 1e-8, 1e-10, 1e-12 } },
  { "blanes_moan_rkn6", steps = doublings(8000, 4) },
})
compare("Airy's equation, 300 swings", airy, {
  { "rk8pd", tol = tol }, { "magnus6", tol = tol }, { "magnus6", steps = doublings(1000, 5) },
})

ls.write_csv(prefix .. ".csv", data)
ls.plot { panels = panels, xlabel = "evaluations", ylabel = "error", logx = true, logy = true,
  style = "linespoints", legend = "above", size = { 8, 6.6 }, file = prefix .. ".png" }
