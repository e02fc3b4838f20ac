-- An open chain of spins in a pulsating field, from all spins up:
--   H = -sum Z_i Z_(i+1) - (1 + 0.5 sin 2t) sum X_i.
-- The operators are sparse, so a run needs only their products with the 2^n amplitudes.
-- Usage: liestep ising_chain.lua [spins [folder]]
local ls = require "liestep"
local prefix = (arg[2] or ".") .. "/ising_chain"

local n = math.tointeger(tonumber(arg[1] or 10))
if not n or n < 2 or n > 18 then
  error(("spins: expected a whole number from 2 to 18, got '%s'"):format(arg[1]), 0)
end

local X, Z = ls.pauli.x, ls.pauli.z
local function at(op, i)
  return ls.kron(ls.speye(1 << (i - 1)), op, ls.speye(1 << (n - i)))
end

-- The two sums are built once, and H(t) only weighs them.
local bonds, field = ls.sparse(1 << n, 1 << n), at(X, n)
for i = 1, n - 1 do
  bonds, field = bonds + at(Z, i) * at(Z, i + 1), field + at(X, i)
end
local chain = ls.schrodinger { H = function(t)
  return -bonds - (1 + 0.5 * math.sin(2 * t)) * field
end }

local up = ls.zeros(1 << n)
up[1] = 1
local sol = ls.integrate { problem = chain, y0 = up, tol = 1e-11, times = ls.linspace(0, 10, 101) }

local spins, columns = {}, { { name = "t", values = sol.t } }
for i = 1, n do
  spins[i] = sol:expect(at(Z, i))
  columns[i + 1] = { name = "Z_" .. i, values = spins[i] }
end
print(("%d spins: <Z_1> = %.9f at t = %g"):format(n, spins[1][#sol.t], sol.final.t))
ls.write_csv(prefix .. ".csv", columns)

local map = { x = sol.t, y = ls.linspace(1, n, n), z = spins, label = "<Z>", colors = "diverging" }
ls.plot {
  panels = {
    { heatmap = map, ylabel = "spin", yticks = n > 8 and 2 or 1 },
    {
      { y = spins[1], label = "first spin" }, { y = spins[n // 2 + 1], label = "middle spin" },
      x = sol.t, ylabel = "<Z>",
    },
  },
  xlabel = "t", xrange = { 0, 10 }, title = ("A driven Ising chain of %d spins"):format(n),
  file = prefix .. ".png",
}
