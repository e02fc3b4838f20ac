-- The stability chart of Mathieu's equation y'' + (a - 2 q cos 2t) y = 0.
--   liestep mathieu_chart.lua [size [workers]]
--   mpirun -n 64 liestep mathieu_chart.lua 2000
local ls = require "liestep"

local size = tonumber(arg[1] or 400)
local workers = tonumber(arg[2])

local mathieu = ls.linear {
  params = { a = 0, q = 0 },
  A = function(t, c) return { { 0, 1 }, { 2 * c.q * math.cos(2 * t) - c.a, 0 } } end,
}

local chart = ls.sweep {
  over = { a = ls.linspace(-5, 20, size), q = ls.linspace(0, 12, size) },
  workers = workers,
  run = function(point)
    local floquet = ls.floquet { problem = mathieu:with(point), period = math.pi }
    local M = floquet.monodromy
    return {
      rate = floquet.stable and 0 or math.abs(floquet.exponents[1].re),
      odd = M:get(1, 2), even = M:get(2, 1),
    }
  end,
}

-- The file has a row for each a, and a column for each q.
local heatmap = chart:grid("q", "a", "rate")
ls.write_csv("mathieu_chart.csv", heatmap.z)
print(("%.0f of %d points are stable"):format(#chart - heatmap.z:map(ls.math.sign):sum(), #chart))

-- Stable points get no value, and stay blank.
heatmap.z = heatmap.z:map(function(rate) return rate > 0 and rate or 0 / 0 end)
heatmap.label = "growth rate"
-- On an edge an odd or an even solution is periodic, so an entry of M changes sign. These zeros
-- lead into the tip of each tongue, where the contours of the trace at 2 and -2 would break up.
local edges = { chart:grid("q", "a", "odd"), chart:grid("q", "a", "even"), levels = { 0 } }
ls.plot {
  heatmap = heatmap, contour = edges, title = "Mathieu's equation: stable in the blank regions",
  xlabel = "q", ylabel = "a", file = "mathieu_chart.png",
}
