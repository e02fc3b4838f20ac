-- A planet around a star that loses mass slowly. The orbit widens as 1 / mass and keeps its shape.
-- H changes, but K = u + H is constant, and a canonical method keeps it so.
-- Usage: liestep kepler_varying_mass.lua [folder]
local ls = require "liestep"
local prefix = (arg[1] or ".") .. "/kepler_varying_mass"

local function mass(t)
  return 1 / (1 + t / 500)
end

local kepler = ls.hamiltonian { H = function(q, p, t)
  return p:dot(p) / 2 - mass(t) / q:norm()
end }

local function run(method)
  return ls.integrate {
    problem = kepler, method = method, y0 = { 0.5, 0, 0, math.sqrt(3) }, h = 0.05, t1 = 500,
    extended = true,
    -- The radial velocity turns negative at each aphelion.
    events = { g = function(_, y) return y[1] * y[3] + y[2] * y[4] end, direction = -1 },
  }
end
local sol, rk4 = run("gauss_legendre"), run("rk4")
sol:write_csv(prefix .. ".csv")

local times, distances = {}, {}
for i, aphelion in ipairs(sol.events) do
  times[i], distances[i] = aphelion.t, aphelion.y:slice(1, 2):norm()
end
print(("%d orbits; aphelion times mass goes from %.4f to %.4f"):format(#times,
  distances[1] * mass(times[1]), distances[#times] * mass(times[#times])))
print(("final K: %.1e by Gauss-Legendre, %.1e by RK4"):format(sol.K[#sol.K], rk4.K[#rk4.K]))

ls.plot {
  panels = {
    {
      { x = sol:component(1), y = sol:component(2), linewidth = 0.4 },
      { x = { 0 }, y = { 0 }, color = "orange" }, xlabel = "x", ylabel = "y", equal = true,
    },
    {
      { x = times, y = distances, label = "aphelia", style = "points" },
      { x = sol.t, y = function(t) return 1.5 / mass(t) end, label = "adiabatic theory" },
      ylabel = "distance",
    },
    { x = sol.t, y = sol.H, ylabel = "H" },
    {
      { x = sol.t, y = sol.K, label = "Gauss-Legendre" }, { x = rk4.t, y = rk4.K, label = "RK4" },
      ylabel = "K = u + H",
    },
  },
  xlabel = "t", title = "Kepler's problem with a falling mass", file = prefix .. ".png",
}
