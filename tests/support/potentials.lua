-- A particle in a potential V(q, t, c), and the slopes of V as a run finds them.
local ls = require "liestep"

local potentials = {}

potentials.euler = ls.rk { a = { { 0 } }, b = { 1 } }

function potentials.particle(V, params)
  return ls.hamiltonian { params = params, H = function(q, p, t, c) return p[1] ^ 2 / 2 + V(q[1], t, c) end }
end

-- One Euler step of length 1 from rest leaves -V_q in p and -V_t in u, without rounding.
function potentials.from_rest(problem, x, t, compile)
  local sol = ls.integrate { problem = problem, method = potentials.euler, y0 = { x, 0 }, t0 = t, h = 1, steps = 1,
    extended = true, u0 = 0, compile = compile }
  return { -sol.final.y[2], -sol.final.u }, sol
end

return potentials
