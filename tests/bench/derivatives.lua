-- Our side of the rows on derivatives of a run. job.lua lists the arguments.
package.path = (arg[0]:match("^(.*)/") or ".") .. "/?.lua;" .. package.path

local ls = require "liestep"
local job = require "job"

local tasks = {}

local lorenz = ls.ode { f = function(_, y)
  return { 10 * (y[2] - y[1]), y[1] * (28 - y[3]) - y[2], y[1] * y[2] - 8 / 3 * y[3] }
end }

function tasks.lorenz()
  return ls.lyapunov { problem = lorenz, method = "rk4", y0 = { 1, 1, 1 }, h = job.control,
    steps = job.count }.exponents
end

-- The orbits are regular, so that their Jacobians stay finite.
local function run(H, method, y0)
  return job.integrate { problem = ls.hamiltonian { H = H }, method = method, y0 = y0, h = job.control,
    steps = job.count, jacobian = job.flags.jacobian }.final.y
end

function tasks.pendulum()
  return run(function(q, p) return p[1] ^ 2 / 2 - math.cos(q[1]) end, "verlet", { 1, 0 })
end

function tasks.kepler()
  return run(function(q, p) return p:dot(p) / 2 - 1 / q:norm() end, "verlet", { 1.6, 0, 0, 0.5 })
end

function tasks.henon()
  return run(function(q, p) return (p:dot(p) + q:dot(q)) / 2 + q[1] ^ 2 * q[2] - q[2] ^ 3 / 3 end,
    "gauss6", { 0, 0.1, 0.1, 0 })
end

function tasks.chain()
  return run(function(q, p)
    local H = p:dot(p) / 2
    for i = 0, 4 do
      local stretch = (i < 4 and q[i + 1] or 0) - (i > 0 and q[i] or 0)
      H = H + stretch ^ 2 / 2 + stretch ^ 4 / 4
    end
    return H
  end, "verlet", { 0.1, 0, 0, 0, 0, 0, 0, 0 })
end

job.perform(tasks)
