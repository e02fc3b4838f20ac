-- The Sun and the outer planets. In Jacobi's coordinates H is five Kepler problems and a small
-- potential, and Wisdom and Holman's method alternates their exact flows.
-- Usage: liestep outer_planets.lua [folder]
local ls = require "liestep"
local prefix = (arg[1] or ".") .. "/outer_planets"

-- Mass, and position and velocity from the Sun, in solar masses, au and days. The data are those
-- of Hairer, Lubich and Wanner, Geometric Numerical Integration, I.2.4.
local G, sun, year = 2.95912208286e-4, 1.00000597682, 365.25
local names, planets = { "Jupiter", "Saturn", "Uranus", "Neptune", "Pluto" }, ls.matrix {
  { 9.54786104043e-4, -3.5023653, -3.8169847, -1.5507963, 0.00565429, -0.00412490, -0.00190589 },
  { 2.85583733151e-4, 9.0755314, -3.0458353, -1.6483708, 0.00168318, 0.00483525, 0.00192462 },
  { 4.37273164546e-5, 8.3101420, -16.2901086, -7.2521278, 0.00354178, 0.00137102, 0.00055029 },
  { 5.17759138449e-5, 11.4707666, -25.7294829, -10.8169456, 0.00288930, 0.00114527, 0.00039677 },
  { 1 / 1.3e8, -15.5387357, -25.2225594, -3.1902382, 0.00276725, -0.00170702, -0.00136504 },
}
local function part(y, i) return y:slice(3 * i - 2, 3 * i) end

-- Planet i is measured from the centre of the bodies inside it, whose mass is M[i - 1].
local m, M, reduced, blocks, centre = planets:column(1), { [0] = sun }, {}, {}, ls.zeros(6)
for i = 1, 5 do
  M[i] = M[i - 1] + m[i]
  local state = planets[i]:slice(2, 7) - centre
  reduced[i], centre = m[i] * M[i - 1] / M[i], centre + m[i] / M[i] * state
  blocks[i], blocks[5 + i] = { part(state, 1) }, { reduced[i] * part(state, 2) }
end

-- All of gravity, less what the Kepler problems hold.
local function interaction(q)
  local V, r, origin = 0, {}, ls.zeros(3)
  for i = 1, 5 do
    r[i], origin = origin + part(q, i), origin + m[i] / M[i] * part(q, i)
    V = V + G * m[i] * (M[i - 1] / part(q, i):norm() - sun / r[i]:norm())
    for j = 1, i - 1 do V = V - G * m[i] * m[j] / (r[i] - r[j]):norm() end
  end
  return V
end
local system = ls.hamiltonian { H = function(q, p)
  local H = interaction(q)
  for i = 1, 5 do
    H = H + part(p, i):dot(part(p, i)) / (2 * reduced[i]) - G * m[i] * M[i - 1] / part(q, i):norm()
  end
  return H
end }
local flows = { function(_, y, h)
  local Y = {}
  for i = 1, 5 do
    local q, v = ls.kepler(part(y, i), part(y, 5 + i) / reduced[i], G * M[i], h)
    Y[i], Y[5 + i] = { q }, { reduced[i] * v }
  end
  return ls.block(Y)
end, ls.kick(interaction) }

-- The steps are such that each method evaluates one force in 50 days.
local orbits = { xlabel = "x (au)", ylabel = "y (au)", equal = true, legend = "right",
  xrange = { -50, 50 }, yrange = { -50, 50 } }
local energy, sol = { xlabel = "t (years)", ylabel = "relative error of H", logy = true }, nil
for i, run in ipairs {
  { ls.methods.verlet, 50 }, { ls.splitting { flows = flows, name = "Wisdom-Holman" }, 50 },
  { ls.splitting { flows = flows, scheme = "aba864", name = "Wisdom-Holman, ABA864" }, 350 },
} do
  sol = ls.integrate { problem = system, method = run[1], h = run[2], y0 = ls.block(blocks),
    t1 = 2000 * year, every = 350 // run[2] }
  energy[i] = { x = sol.t / year, y = (sol.H / sol.H[1] - 1):abs(), label = run[1].name }
  print(("%s, h = %d days: H is kept to %.1e"):format(run[1].name, run[2], energy[i].y:max()))
end
for i, name in ipairs(names) do
  orbits[i] = { sol:component(3 * i - 2), sol:component(3 * i - 1), label = name }
end
ls.plot { panels = { orbits, energy }, title = "The outer planets", size = { 6, 6.5 },
  file = prefix .. ".png" }
