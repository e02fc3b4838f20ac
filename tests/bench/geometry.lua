-- Our side of the rows on groups, flows and constraints, as a user would write it.
-- peers/nonlinear.h lists the tasks, and job.lua the arguments.
package.path = (arg[0]:match("^(.*)/") or ".") .. "/?.lua;" .. package.path

local ls = require "liestep"
local job = require "job"

local tasks = {}

function tasks.rigid_body()
  local problem = ls.lie { A = function(_, m) return -ls.hat { m[1] / 2, m[2], 1.5 * m[3] } end }
  return job.run(problem, "rkmk4", { 0.6, 0, 0.8 }).final.y
end

function tasks.sphere()
  local problem = ls.hamiltonian { H = function(q, p) return p:dot(p) / 2 + q[3] end,
    constraint = function(q) return q:dot(q) - 1 end }
  return job.run(problem, "rattle", { 0.6, 0, -0.8, 0, 0.9, 0 }).final.y
end

-- The Sun and the outer planets, from Hairer, Lubich and Wanner, Geometric Numerical Integration,
-- I.2.4. The units are the Sun's mass, the AU and the day.
local G, PLANETS = 2.95912208286e-4, 5
local MASS = { [0] = 1.00000597682, 0.000954786104043, 0.000285583733151, 0.0000437273164546,
  0.0000517759138449, 1 / 1.3e8 }
local POSITION = {
  { -3.5023653, -3.8169847, -1.5507963 }, { 9.0755314, -3.0458353, -1.6483708 },
  { 8.3101420, -16.2901086, -7.2521278 }, { 11.4707666, -25.7294829, -10.8169456 },
  { -15.5387357, -25.2225594, -3.1902382 },
}
local VELOCITY = {
  { 0.00565429, -0.00412490, -0.00190589 }, { 0.00168318, 0.00483525, 0.00192462 },
  { 0.00354178, 0.00137102, 0.00055029 }, { 0.00288930, 0.00114527, 0.00039677 },
  { 0.00276725, -0.00170702, -0.00136504 },
}

-- The mass of the bodies up to each planet, and the planet's reduced mass against those before it.
local INNER, REDUCED = { [0] = MASS[0] }, {}
for i = 1, PLANETS do
  INNER[i] = INNER[i - 1] + MASS[i]
  REDUCED[i] = MASS[i] * INNER[i - 1] / INNER[i]
end

local function triple(v, i)
  return v:slice(3 * i - 2, 3 * i)
end

-- The vector of part(1) to part(count).
local function stack(count, part)
  local parts = {}
  for i = 1, count do
    parts[i] = { part(i) }
  end
  return ls.block(parts)
end

-- Jacobi's vectors go to each planet from the centre of mass of the bodies before it.
local function to_jacobi(from_sun)
  local jacobi, centre = {}, ls.zeros(3)
  for i = 1, PLANETS do
    jacobi[i] = ls.vector(from_sun[i]) - centre
    centre = centre + MASS[i] / INNER[i] * jacobi[i]
  end
  return jacobi
end

local function from_jacobi(q)
  local from_sun, centre = { [0] = ls.zeros(3) }, ls.zeros(3)
  for i = 1, PLANETS do
    from_sun[i] = centre + triple(q, i)
    centre = centre + MASS[i] / INNER[i] * triple(q, i)
  end
  return from_sun
end

-- What the Kepler orbits leave out. Jupiter's holds all of its attraction to the Sun.
local function interaction(q)
  local x, V = from_jacobi(q), 0
  for j = 2, PLANETS do
    V = V + G * MASS[j] * INNER[j - 1] / triple(q, j):norm()
    for i = 0, j - 1 do
      V = V - G * MASS[i] * MASS[j] / (x[j] - x[i]):norm()
    end
  end
  return V
end

local function jacobi_energy(q, p)
  local H = interaction(q)
  for i = 1, PLANETS do
    H = H + triple(p, i):dot(triple(p, i)) / (2 * REDUCED[i])
      - G * MASS[i] * INNER[i - 1] / triple(q, i):norm()
  end
  return H
end

-- In the time t / m the momentum is the velocity. A round trip through p / m would round it twice.
local function orbits(_, y, h)
  local parts = {}
  for i, m in ipairs(REDUCED) do
    local q, p = ls.kepler(triple(y, i), triple(y, PLANETS + i), G * INNER[i] * m ^ 2, h / m)
    parts[i], parts[PLANETS + i] = { q }, { p }
  end
  return ls.block(parts)
end

local function wisdom_holman(scheme)
  local q, v = to_jacobi(POSITION), to_jacobi(VELOCITY)
  local y0 = stack(2 * PLANETS, function(i)
    return q[i] or REDUCED[i - PLANETS] * v[i - PLANETS]
  end)
  local method = ls.splitting { flows = { orbits, ls.kick(interaction) }, scheme = scheme }
  return job.run(ls.hamiltonian { H = jacobi_energy }, method, y0).final.y
end

-- Velocities, since Pluto's momentum is too small for a comparison to see.
function tasks.planets()
  local y = wisdom_holman()
  return y:slice(1, 3 * PLANETS),
    stack(PLANETS, function(i) return triple(y, PLANETS + i) / REDUCED[i] end)
end

-- The next two tasks have no peer. Their first flag names a scheme or a method, and their answer is
-- the planets' positions from the Sun.
function tasks.jacobi()
  local x = from_jacobi(wisdom_holman(arg[5]))
  return stack(PLANETS, function(i) return x[i] end)
end

local function barycentric_energy(q, p)
  local H = 0
  for j = 0, PLANETS do
    H = H + triple(p, j + 1):dot(triple(p, j + 1)) / (2 * MASS[j])
    for i = 0, j - 1 do
      H = H - G * MASS[i] * MASS[j] / (triple(q, j + 1) - triple(q, i + 1)):norm()
    end
  end
  return H
end

local function from_barycentre(from_sun)
  local sun = ls.zeros(3)
  for i = 1, PLANETS do
    sun = sun - MASS[i] / INNER[PLANETS] * ls.vector(from_sun[i])
  end
  return function(i) return i == 0 and sun or sun + ls.vector(from_sun[i]) end
end

-- With the flag "tol", CONTROL is the tolerance and COUNT the days.
function tasks.barycentric()
  local q, v = from_barycentre(POSITION), from_barycentre(VELOCITY)
  local y0 = ls.block { { stack(PLANETS + 1, function(i) return q(i - 1) end) },
    { stack(PLANETS + 1, function(i) return MASS[i - 1] * v(i - 1) end) } }
  local problem, method = ls.hamiltonian { H = barycentric_energy }, arg[5]
  local sol = job.flags.tol
    and job.integrate { problem = problem, method = method, y0 = y0, tol = job.control,
      t1 = job.count }
    or job.run(problem, method, y0)
  return stack(PLANETS, function(i) return triple(sol.final.y, i + 1) - triple(sol.final.y, 1) end)
end

job.perform(tasks)
