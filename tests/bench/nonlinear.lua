-- Our side of the nonlinear rows, as a user would write it. peers/nonlinear.h lists the tasks, and
-- job.lua the arguments. No orbit is chaotic over its span, so the two sides can be compared.
package.path = (arg[0]:match("^(.*)/") or ".") .. "/?.lua;" .. package.path

local ls = require "liestep"
local job = require "job"

local sin, cos, sqrt = math.sin, math.cos, math.sqrt
local n, run = job.size, job.run

local tasks = {}

local function apocentre(eccentricity)
  return { 1 + eccentricity, 0, 0, sqrt((1 - eccentricity) / (1 + eccentricity)) }
end

function tasks.kepler()
  local problem = ls.hamiltonian { H = function(q, p)
    return (p[1] ^ 2 + p[2] ^ 2) / 2 - 1 / sqrt(q[1] ^ 2 + q[2] ^ 2)
  end }
  return run(problem, "verlet", apocentre(0.6)).final.y
end

function tasks.eccentric()
  local problem = ls.ode { f = function(_, y)
    local r2 = y[1] ^ 2 + y[2] ^ 2
    local pull = -1 / (r2 * sqrt(r2))
    return { y[3], y[4], pull * y[1], pull * y[2] }
  end }
  return job.integrate { problem = problem, method = "rk8pd", y0 = apocentre(0.9),
    tol = job.control, t1 = 2 * math.pi * job.count }.final.y
end

function tasks.henon()
  local problem = ls.hamiltonian { H = function(q, p)
    return (p[1] ^ 2 + p[2] ^ 2 + q[1] ^ 2 + q[2] ^ 2) / 2 + q[1] ^ 2 * q[2] - q[2] ^ 3 / 3
  end }
  return run(problem, "verlet", { 0, 0.1, 0.25, 0.05 }).final.y
end

-- A star, and light planets on nearly circular orbits. Body i has the entries 3 i - 2 to 3 i.
local function planets()
  local mass, y0 = { 1 }, ls.zeros(6 * n)
  for i = 1, n - 1 do
    local m, radius, angle = 1e-6 * (1 + 1 / i), 0.6 + 0.45 * i, 2.4 * i
    local q, p, speed = 3 * i, 3 * (n + i), 1 / sqrt(radius)
    mass[i + 1] = m
    y0[q + 1], y0[q + 2], y0[q + 3] = radius * cos(angle), radius * sin(angle), 0.02 * radius * sin(i)
    y0[p + 1], y0[p + 2] = -m * speed * sin(angle), m * speed * cos(angle)
  end
  return mass, y0
end

local function gravity_in_loops(mass)
  return function(q, p)
    local H = 0
    for i = 1, n do
      H = H + (p[3 * i - 2] ^ 2 + p[3 * i - 1] ^ 2 + p[3 * i] ^ 2) / (2 * mass[i])
      for j = i + 1, n do
        local dx, dy, dz = q[3 * j - 2] - q[3 * i - 2], q[3 * j - 1] - q[3 * i - 1], q[3 * j] - q[3 * i]
        H = H - mass[i] * mass[j] / sqrt(dx ^ 2 + dy ^ 2 + dz ^ 2)
      end
    end
    return H
  end
end

local function gravity_in_vectors(mass)
  local m = ls.vector(mass)
  local function axes(v)
    return v:slice(1, 3 * n - 2, 3), v:slice(2, 3 * n - 1, 3), v:slice(3, 3 * n, 3)
  end
  return function(q, p)
    local x, y, z = axes(q)
    local px, py, pz = axes(p)
    local H = (px ^ 2 + py ^ 2 + pz ^ 2):over(m):sum() / 2
    for i = 1, n - 1 do
      local dx, dy, dz = x:slice(i + 1, n) - x[i], y:slice(i + 1, n) - y[i], z:slice(i + 1, n) - z[i]
      H = H - m[i] * m:slice(i + 1, n):dot(1 / ls.math.sqrt(dx ^ 2 + dy ^ 2 + dz ^ 2))
    end
    return H
  end
end

-- The flag "vectors" gives the same H by whole-vector operations, here and for the chain.
local function bodies(method)
  local mass, y0 = planets()
  local gravity = job.flags.vectors and gravity_in_vectors or gravity_in_loops
  return run(ls.hamiltonian { H = gravity(mass) }, method, y0).final.y
end

function tasks.bodies()
  return bodies("verlet")
end

function tasks.bodies_splitting()
  return bodies("blanes_moan4")
end

-- Between two walls, in its lowest mode, at an amplitude at which that mode is stable.
function tasks.fput()
  local function spring(d)
    return d ^ 2 / 2 + d ^ 4 / 4
  end
  local function in_loops(q, p)
    local H = spring(q[1]) + spring(q[n])
    for i = 1, n do
      H = H + p[i] ^ 2 / 2
    end
    for i = 1, n - 1 do
      H = H + spring(q[i + 1] - q[i])
    end
    return H
  end
  local function in_vectors(q, p)
    return p:dot(p) / 2 + spring(q[1]) + spring(q[n]) + spring(q:slice(2, n) - q:slice(1, n - 1)):sum()
  end
  local y0 = ls.zeros(2 * n)
  for i = 1, n do
    y0[i] = 0.5 * sin(math.pi * i / (n + 1))
  end
  return run(ls.hamiltonian { H = job.flags.vectors and in_vectors or in_loops }, "verlet", y0).final.y
end

function tasks.double_pendulum()
  local problem = ls.hamiltonian { H = function(q, p)
    local d = q[1] - q[2]
    return (p[1] ^ 2 + 2 * p[2] ^ 2 - 2 * p[1] * p[2] * cos(d)) / (2 * (1 + sin(d) ^ 2))
      - 2 * cos(q[1]) - cos(q[2])
  end }
  return run(problem, "gauss_legendre", { 0.5, 0.3, 0, 0 }).final.y
end

-- A particle of unit charge and mass, with y = (r, v).
function tasks.mirror()
  local function fields(r)
    local x, y, z = r[1], r[2], r[3]
    return ls.vector { 0.005 * x, 0.005 * y, -0.01 * z },
      ls.vector { -0.1 * z * x, -0.1 * z * y, 1 + 0.1 * z ^ 2 }
  end
  local function cross(a, b)
    return ls.vector { a[2] * b[3] - a[3] * b[2], a[3] * b[1] - a[1] * b[3], a[1] * b[2] - a[2] * b[1] }
  end
  local problem = ls.ode { f = function(_, y)
    local v, E, B = y:slice(4, 6), fields(y)
    return ls.block { { v }, { E + cross(v, B) } }
  end }
  local boris = ls.method { name = "Boris", order = 2, step = function(_, _, y, h)
    local r, v = y:slice(1, 3), y:slice(4, 6)
    local E, B = fields(r + h / 2 * v)
    local before, b = v + h / 2 * E, h / 2 * B
    local dv = h * E + 2 / (1 + b:dot(b)) * cross(before + cross(before, b), b)
    return y + ls.block { { h * (v + dv / 2) }, { dv } }
  end }
  return run(problem, boris, { 0.5, 0, 0.2, 0, 0.1, 0.03 }).final.y
end

job.perform(tasks)
