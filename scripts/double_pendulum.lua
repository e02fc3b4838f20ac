-- A double pendulum in Cartesian coordinates: two free masses, and a constraint for each rod.
-- RATTLE keeps the rods' lengths to rounding, and a composition raises its order from 2 to 6.
-- Usage: liestep double_pendulum.lua [folder]
local ls = require "liestep"
local prefix = (arg[1] or ".") .. "/double_pendulum"

local pendulum = ls.hamiltonian {
  H = function(q, p) return p:dot(p) / 2 + q[2] + q[4] end,
  constraint = function(q)
    local inner, outer = q:slice(1, 2), q:slice(3, 4) - q:slice(1, 2)
    return { inner:norm() - 1, outer:norm() - 1 }
  end,
}

-- Let go at rest with both rods level, it moves chaotically.
local function run(method, h, t1)
  return ls.integrate {
    problem = pendulum, method = method, y0 = { 1, 0, 2, 0, 0, 0, 0, 0 }, h = h, t1 = t1,
  }
end
local rattle = ls.methods.rattle
local sixth = ls.compose(rattle, ls.weights.kahan_li6, { name = "Kahan-Li 6 of RATTLE" })

-- The composition has nine substeps, so these two runs do the same work.
local energy = { xlabel = "t", ylabel = "error of H", logy = true, yrange = { 1e-16, 1e-3 } }
for i, sol in ipairs { run(rattle, 0.02 / 9, 100), run(sixth, 0.02, 100) } do
  local stretch = 0
  for _, y in ipairs(sol.y) do
    stretch = math.max(stretch, pendulum.constraint(y:slice(1, 4), 0):abs():max())
  end
  energy[i] = { x = sol.t, y = (sol.H - sol.H[1]):abs(), label = sol.stats.method }
  print(("%s keeps H to %.1e and the lengths to %.1e"):format(sol.stats.method,
    energy[i].y:max(), stretch))
end

local swing = run(sixth, 0.02, 60)
local q = swing.final.y
ls.plot {
  panels = {
    {
      { x = swing:component(3), y = swing:component(4), linewidth = 0.6, color = "gray" },
      { x = { 0, q[1], q[3] }, y = { 0, q[2], q[4] }, style = "linespoints", color = "black" },
      xlabel = "x", ylabel = "y", equal = true,
    },
    energy,
  },
  title = "A double pendulum", size = { 6, 6 }, file = prefix .. ".png",
}
