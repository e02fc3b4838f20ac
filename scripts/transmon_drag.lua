-- A NOT gate on a transmon, in the frame of its drive. A short pulse also reaches the third level.
-- DRAG adds the pulse's slope, times -beta / alpha, in quadrature: beta = 1/2 cancels the error of
-- phase that this causes, and beta near 1 the leakage.
-- Usage: liestep transmon_drag.lua [folder]
local ls = require "liestep"
local prefix = (arg[1] or ".") .. "/transmon_drag"

-- Times are in ns, and the anharmonicity alpha is -250 MHz.
local pi, levels, duration = math.pi, 4, 12
local alpha, rate = -2 * pi * 0.25, 2 * pi / duration
local a = ls.destroy(levels)
local ladder = alpha / 2 * a:dagger() * a:dagger() * a * a
local X, Y = a + a:dagger(), ls.i * (a:dagger() - a)

-- The pulse has the area pi.
local function pulse(t) return rate / 2 * (1 - math.cos(rate * t)) end
local function slope(t) return rate ^ 2 / 2 * math.sin(rate * t) end
local transmon = ls.schrodinger { params = { beta = 0 }, H = function(t, c)
  return ladder + pulse(t) / 2 * X - c.beta * slope(t) / (2 * alpha) * Y
end }

local function run(beta, y0)
  return ls.integrate { problem = transmon:with { beta = beta }, y0 = y0, t1 = duration, h = 0.05 }
end

-- Both are means over the states of the qubit. M is the identity, up to a phase, for a true NOT.
local function gate(beta)
  local M = ls.pauli.x * run(beta, ls.eye(levels)).final.y:slice(1, 2, 1, 2)
  local kept = M:norm() ^ 2
  return 1 - (kept + M:trace():abs() ^ 2) / 6, 1 - kept / 2
end

local betas, errors, leakage = ls.linspace(0, 1.5, 31), {}, {}
for k = 1, #betas do errors[k], leakage[k] = gate(betas[k]) end
ls.write_csv(prefix .. ".csv", { beta = betas, error = errors, leakage = leakage })

local third = { xlabel = "t (ns)", ylabel = "population of level 2", logy = true,
  yrange = { 1e-7, 0.1 }, xrange = { 0, duration } }
for i, beta in ipairs { 0, 0.5, 1 } do
  print(("beta = %.1f: gate error %.3e, leakage %.3e"):format(beta, gate(beta)))
  local sol = run(beta, { 1, 0, 0, 0 })
  third[i] = { x = sol.t, y = sol:component(3):abs() ^ 2, label = ("β = %g"):format(beta) }
end

ls.plot {
  panels = {
    third,
    {
      { y = errors, label = "gate error", color = "black" },
      { y = leakage, label = "leakage", color = "purple" },
      x = betas, xlabel = "β", ylabel = "at the end of the pulse", logy = true,
    },
  },
  title = "A NOT gate on a transmon, with DRAG", file = prefix .. ".png",
}
