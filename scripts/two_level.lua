-- A driven two-level system, i psi' = H(t) psi with H = -(delta sx + (bias - a sin 2 pi t) sz) / 2.
-- H is real, so y = (Re psi, Im psi) obeys y' = [0 H; -H 0] y.
-- Usage: liestep two_level.lua [folder]
local ls = require "liestep"
local prefix = (arg[1] or ".") .. "/two_level"

local pi = math.pi
local delta, bias, amplitude = 0.4 * pi, 2 * pi, 5 * pi
local sx, sz = ls.matrix { { 0, 1 }, { 1, 0 } }, ls.diag { 1, -1 }

local function qubit(a)
  return ls.linear { A = function(t)
    local H = -(delta * sx + (bias - a * math.sin(2 * pi * t)) * sz) / 2
    return ls.block { { 0, H }, { -H, 0 } }
  end }
end

-- The quasienergies are this and its negative, modulo 2 pi.
local function quasienergy(a)
  return math.abs(ls.floquet { problem = qubit(a), period = 1 }.exponents[1].im)
end

local sol = ls.integrate { problem = qubit(amplitude), y0 = { 1, 0, 0, 0 }, h = 0.01, t1 = 20 }
local function population(level)
  local function square(x) return x ^ 2 end
  return sol:component(level):map(square) + sol:component(level + 2):map(square)
end
local up, down = population(1), population(2)
print(("quasienergies: +-%.7f"):format(quasienergy(amplitude)))
print(("the norm of psi is off by %.1e at t = %g"):format(sol.final.y:norm() - 1, sol.final.t))

-- The gap at the edge of the zone is the Rabi frequency. Where it closes, tunnelling stops.
local drive = ls.linspace(0, 12, 121)
local gap = drive:map(function(a) return 2 * (pi - quasienergy(2 * pi * a)) end)
local function weak_coupling(a)
  return delta * math.abs(ls.math.bessel_j(1, a))
end

ls.write_csv(prefix .. ".csv", { t = sol.t, up = up, down = down })
ls.write_csv(prefix .. "_gap.csv", { drive = drive, gap = gap })
ls.plot {
  panels = {
    {
      { y = up, label = "up" }, { y = down, label = "down" }, x = sol.t,
      xlabel = "t", ylabel = "population",
    },
    {
      { y = gap, label = "Floquet" },
      { y = weak_coupling, label = "Δ |J_1(a / 2π)|", style = "dashed" },
      x = drive, xlabel = "a / 2π", ylabel = "quasienergy gap",
    },
  },
  title = "A driven two-level system", markup = true, file = prefix .. ".png",
}
