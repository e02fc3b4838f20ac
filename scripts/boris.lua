-- A charged particle bounces in a magnetic mirror. Boris's method only turns the velocity, so it
-- keeps the energy and the height of the bounce. RK4 damps the gyration, and the bounces grow.
-- Usage: liestep boris.lua [folder]
local ls = require "liestep"
local prefix = (arg[1] or ".") .. "/boris"

-- On the axis |B| = 1 + (z / length)^2, and the radial part makes div B = 0.
local length = 20
local function B(x)
  return ls.vector { -x[1] * x[3], -x[2] * x[3], length ^ 2 + x[3] ^ 2 } / length ^ 2
end
local particle = ls.ode { f = function(_, y)
  local x, v = y:slice(1, 3), y:slice(4, 6)
  return ls.block { { v }, { ls.cross(v, B(x)) } }
end }

-- Half a drift on each side of the rotation gives x and v at the same time.
local boris = ls.method { name = "Boris", order = 2, step = function(_, _, y, h)
  local v = y:slice(4, 6)
  local x = y:slice(1, 3) + h / 2 * v
  local b = h / 2 * B(x)
  v = v + 2 / (1 + b:dot(b)) * ls.cross(v + ls.cross(v, b), b)
  return ls.block { { x + h / 2 * v }, { v } }
end }

local y0 = { 0.8, 0, 0, 0, -0.8, 0.6 }
-- The magnetic moment is nearly constant, so the particle turns where |B| = 1 / 0.8^2.
local mirror = length * 0.6 / 0.8
print(("adiabatic theory: bounces at z = %.3f"):format(mirror))

local heights = { ylabel = "z at the bounce", xrange = { 0, 10000 } }
local energy = { ylabel = "error of the energy", logy = true }
for i, method in ipairs { boris, ls.methods.rk4 } do
  local sol = ls.integrate {
    problem = particle, method = method, y0 = y0, h = 0.25, t1 = 10000, every = 20,
    events = { g = function(_, y) return y[6] end, direction = -1 },
  }
  local t, z = {}, {}
  for k, bounce in ipairs(sol.events) do t[k], z[k] = bounce.t, bounce.y[3] end
  local errors = (sol:component(4) ^ 2 + sol:component(5) ^ 2 + sol:component(6) ^ 2 - 1):abs() / 2
  heights[i] = { x = t, y = z, label = method.name, style = "points" }
  energy[i] = { x = sol.t, y = errors, label = method.name }
  print(("%s: first at %.3f, last at %.3f; energy kept to %.1e"):format(method.name, z[1], z[#z],
    errors:max()))
end
heights[3] = { x = { 0, 10000 }, y = { mirror, mirror }, style = "dashed", color = "gray",
  label = "adiabatic theory" }

local path = ls.integrate { problem = particle, method = boris, y0 = y0, h = 0.05, t1 = 157 }
ls.plot {
  panels = { { x = path:component(3), y = path:component(2), xlabel = "z", ylabel = "y" },
    heights, energy },
  xlabel = "t", title = "A particle in a magnetic mirror", file = prefix .. ".png",
}
