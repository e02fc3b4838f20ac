-- Hénon and Heiles's star at the energy 1/8, where order and chaos share the section x = 0. The
-- largest Lyapunov exponent, over a grid of starts, finds the islands of the Poincaré section.
-- Usage: liestep chaos_map.lua [folder]
local ls = require "liestep"
local prefix = (arg[1] or ".") .. "/chaos_map"

local energy = 1 / 8
local function potential(x, y) return (x ^ 2 + y ^ 2) / 2 + x ^ 2 * y - y ^ 3 / 3 end
local star = ls.hamiltonian { H = function(q, p) return p:dot(p) / 2 + potential(q[1], q[2]) end }

-- The state at a point of the section, or nil where the energy does not reach.
local function start(y, py)
  local square = 2 * (energy - potential(0, y)) - py ^ 2
  return square > 0 and { 0, y, math.sqrt(square), py } or nil
end

-- Reversing time and x mirrors the section in py, so its upper half is enough.
local map = ls.sweep {
  over = { y = ls.linspace(-0.5, 0.7, 61), py = ls.linspace(0.01, 0.49, 25) },
  run = function(p)
    local y0 = start(p.y, p.py)
    return { exponent = not y0 and 0 / 0 or ls.lyapunov {
      problem = star, method = "blanes_moan_rkn4", y0 = y0, h = 0.5, t1 = 2000, count = 1,
    }.exponents[1] }
  end,
}
map:write_csv(prefix .. ".csv")

-- A regular orbit's exponent falls as log(t) / t, which is 0.004 by the end of these runs.
local regular, chaotic, sum = 0, 0, 0
for _, point in ipairs(map) do
  local exponent = point.result.exponent
  if exponent > 0.01 then
    chaotic, sum = chaotic + 1, sum + exponent
  elseif exponent <= 0.01 then -- NaN is neither
    regular = regular + 1
  end
end
print(("%d starts are regular and %d chaotic"):format(regular, chaotic))
print(("the chaotic ones have a mean exponent of %.3f"):format(sum / chaotic))

local section = { title = "Poincaré section", style = "dots", grid = false }
for i, point in ipairs {
  { -0.15, 0 }, { 0.02, 0 }, { 0.1, 0 }, { 0.2, 0 }, { 0.55, 0 }, { 0.6, 0 },
  { -0.25, 0 }, { -0.35, 0 }, { 0, 0.22 }, { 0, -0.22 },
} do
  local sol = ls.integrate {
    problem = star, method = "blanes_moan_rkn4", y0 = start(point[1], point[2]), h = 0.5,
    t1 = 20000, every = false, events = { g = function(_, y) return y[1] end, direction = 1 },
  }
  local y, py = {}, {}
  for k, event in ipairs(sol.events) do y[k], py[k] = event.y[2], event.y[4] end
  section[i] = { x = y, y = py }
end

local half = map:grid("y", "py", "exponent")
local exponents, n = { x = half.x, y = {}, z = {}, label = "λ" }, #half.y
for i = 1, n do
  exponents.y[n + i], exponents.z[n + i] = half.y[i], half.z[i]
  exponents.y[n + 1 - i], exponents.z[n + 1 - i] = -half.y[i], half.z[i]
end
ls.plot {
  panels = { { heatmap = exponents, title = "Largest Lyapunov exponent" }, section },
  xlabel = "y", ylabel = "p_y", markup = true, xrange = { -0.5, 0.7 }, yrange = { -0.5, 0.5 },
  legend = false, columns = 2, size = { 10, 4 },
  title = "Hénon-Heiles at H = 1/8", file = prefix .. ".png",
}
