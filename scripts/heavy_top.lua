-- A heavy top, seen from the body: m is its angular momentum and z the vertical. SE(3) moves the
-- pair, so a Lie-group method keeps |z| and m . z to rounding. It does not keep the energy.
-- Usage: liestep heavy_top.lua [folder]
local ls = require "liestep"
local prefix = (arg[1] or ".") .. "/heavy_top"

-- The arm is the weight times the position of the centre of mass.
local inertia, arm = ls.vector { 1, 1, 1.5 }, ls.vector { 0, 0, 1 }
local top = ls.lie {
  A = function(_, y)
    local omega = y:slice(1, 3):over(inertia)
    return -ls.block { { ls.hat(omega), arm }, { 0, 0 } }
  end,
  -- The coadjoint action of a rotation R and a shift.
  action = function(g, y)
    local R, shift = g:slice(1, 3, 1, 3), g:column(4):slice(1, 3)
    local z = R * y:slice(4, 6)
    return ls.block { { R * y:slice(1, 3) + ls.cross(shift, z) }, { z } }
  end,
}
local y0 = ls.vector { 0, 0, 1.8, 0, math.sin(0.2), math.cos(0.2) }

local function run(method)
  return ls.integrate { problem = top, method = method, y0 = y0, h = 0.2, t1 = 1000 }
end
local lie, rk4 = run("rkmk4"), run("rk4")

local function drift(name, invariant)
  local panel = { xlabel = "t", ylabel = "error of " .. name, logy = true, legend = "above" }
  for i, sol in ipairs { lie, rk4 } do
    local errors, first = ls.zeros(#sol.t), invariant(y0:slice(1, 3), y0:slice(4, 6))
    for k, y in ipairs(sol.y) do
      errors[k] = math.abs(invariant(y:slice(1, 3), y:slice(4, 6)) - first)
    end
    panel[i] = { x = sol.t, y = errors, label = sol.stats.method }
  end
  print(("largest error of %s: %.1e by RKMK4, %.1e by RK4"):format(name, panel[1].y:max(),
    panel[2].y:max()))
  return panel
end

ls.plot {
  panels = {
    {
      { x = lie:component(4):slice(1, 730), y = lie:component(5):slice(1, 730), linewidth = 0.6 },
      xlabel = "z₁", ylabel = "z₂", equal = true, xrange = { -1, 1 }, yrange = { -1, 1 },
    },
    drift("the energy", function(m, z) return m:dot(m:over(inertia)) / 2 + arm:dot(z) end),
    drift("|z|", function(_, z) return z:norm() end),
    drift("m · z", function(m, z) return m:dot(z) end),
  },
  title = "A heavy top", file = prefix .. ".png",
}
