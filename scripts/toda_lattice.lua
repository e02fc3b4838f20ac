-- A ring of particles with exponential springs. In Flaschka's variables it is L' = B L - L B, so
-- the eigenvalues of L are constant, and a method that only conjugates L keeps them to rounding.
-- Usage: liestep toda_lattice.lua [folder]
local ls = require "liestep"
local prefix = (arg[1] or ".") .. "/toda_lattice"

-- L has -p[i] / 2 on its diagonal, and exp((q[i] - q[i + 1]) / 2) / 2 between neighbours.
local n = 12
local L0 = ls.zeros(n, n)
L0[1][1] = -2 -- a blow to one particle starts a soliton
for i = 1, n do
  L0[i][i % n + 1], L0[i % n + 1][i] = 0.5, 0.5
end

local toda = ls.lie { action = "conjugation", A = function(_, L)
  local B = ls.zeros(n, n)
  for i = 1, n do
    local j = i % n + 1
    B[i][j], B[j][i] = L[i][j], -L[i][j]
  end
  return B
end }

local function spectrum(L)
  local values = {}
  for i, value in ipairs(L:eigenvalues()) do values[i] = value.re end
  table.sort(values)
  return ls.vector(values)
end
local exact = spectrum(L0)
print(("the soliton's eigenvalue is %.6f, and the next %.6f"):format(exact[1], exact[2]))

local function run(method, t1)
  return ls.integrate { problem = toda, method = method, y0 = L0, t1 = t1, tol = 1e-7,
    times = ls.linspace(0, t1, 501) }
end

local drift = { ylabel = "error of the spectrum", logy = true }
for i, method in ipairs { "rkmk4", "rk4" } do
  local sol = run(method, 200)
  local errors = ls.zeros(#sol.t)
  for k, L in ipairs(sol.y) do errors[k] = (spectrum(L) - exact):abs():max() end
  drift[i] = { x = sol.t, y = errors, label = sol.stats.method }
  print(("%s moves them by up to %.1e"):format(sol.stats.method, errors:max()))
end

local start, momenta = run("rkmk4", 20), {}
for i = 1, n do momenta[i] = -2 * start:component(i, i) end
local waves = { x = start.t, y = ls.linspace(1, n, n), z = momenta, label = "momentum",
  colors = "diverging" }
ls.plot {
  panels = { { heatmap = waves, ylabel = "particle" }, drift },
  xlabel = "t", title = "The periodic Toda lattice", file = prefix .. ".png",
}
