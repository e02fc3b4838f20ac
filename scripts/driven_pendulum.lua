-- The Poincaré section of a pendulum whose pivot moves up and down: (q, p) once every period of
-- the drive. Regular orbits draw curves, and chaotic ones fill the layer around the separatrix.
-- Usage: liestep driven_pendulum.lua [folder]
local ls = require "liestep"
local prefix = (arg[1] or ".") .. "/driven_pendulum"

local epsilon, omega = 0.1, 2
local pendulum = ls.hamiltonian { H = function(q, p, t)
  return p:dot(p) / 2 - (1 + epsilon * math.cos(omega * t)) * math.cos(q[1])
end }

-- Each column of y0 is an orbit, and all of them run at once.
local orbits, periods, steps_a_period = 32, 1500, 32
local y0 = { ls.zeros(orbits), ls.linspace(-3, 3.2, orbits) }
local sol = ls.integrate {
  problem = pendulum, method = ls.triple_jump(ls.methods.verlet), y0 = y0,
  h = 2 * math.pi / omega / steps_a_period, steps = periods * steps_a_period,
  every = steps_a_period,
}
print(("%d orbits over %d periods, on the %s path"):format(orbits, periods, sol.stats.path))

local function wrap(angle)
  return (angle + math.pi) % (2 * math.pi) - math.pi
end

local section = {
  style = "dots", xlabel = "q", ylabel = "p", xrange = { -math.pi, math.pi }, grid = false,
  xticks = { { -math.pi, "−π" }, { -math.pi / 2, "−π/2" }, 0, { math.pi / 2, "π/2" },
    { math.pi, "π" } },
  title = "A driven pendulum, once a period", size = { 6, 5 }, file = prefix .. ".png",
}
local columns = { { name = "t", values = sol.t } }
for j = 1, orbits do
  local q, p = sol:component(1, j):map(wrap), sol:component(2, j)
  section[j] = { x = q, y = p }
  columns[2 * j] = { name = "q_" .. j, values = q }
  columns[2 * j + 1] = { name = "p_" .. j, values = p }
end
ls.write_csv(prefix .. ".csv", columns)
ls.plot(section)
