-- A driven two-level system, i psi' = H(t) psi with H = -(delta X + (bias - a sin 2 pi t) Z) / 2.
-- The bias is one quantum of the drive, so the levels are in resonance.
-- Usage: liestep two_level.lua [folder]
local ls = require "liestep"
local prefix = (arg[1] or ".") .. "/two_level"

local pi = math.pi
local delta, bias, amplitude = 0.4 * pi, 2 * pi, 5 * pi
local X, Z = ls.pauli.x, ls.pauli.z

local qubit = ls.schrodinger { params = { a = amplitude }, H = function(t, c)
  return -(delta * X + (bias - c.a * math.sin(2 * pi * t)) * Z) / 2
end }

-- H has no trace, so the other quasienergy is the negative of this.
local function quasienergy(a)
  return ls.floquet { problem = qubit:with { a = a }, period = 1 }.quasienergies[2]
end

local sol = ls.integrate { problem = qubit, y0 = { 1, 0 }, h = 0.01, t1 = 20 }
local up, down = sol:component(1):abs() ^ 2, sol:component(2):abs() ^ 2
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
