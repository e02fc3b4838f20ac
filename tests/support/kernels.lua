-- Prints results that pass through every kernel, for comparing instruction sets.
package.path = "./?.lua;" .. package.path
local coupled = require "tests.support.coupled"
local ls = require "liestep"
local random = require "tests.support.random"

local function report(name, values)
  print(name .. (" %.17g"):rep(#values):format(table.unpack(values)))
end

math.randomseed(11)
print(require("liestep.core").isa)
for _, n in ipairs { 2, 4, 6, 10, 14, 34 } do
  local J, S0, S1 = ls.J(n // 2), ls.eye(n) + random.symmetric(n, 0.5), random.symmetric(n, 0.5)
  local problem = ls.linear { A = function(t) return J * (S0 + math.cos(t) * S1) end }
  local y0 = ls.eye(n)
  for _, method in ipairs { "magnus6", "gauss_legendre", "projection", "cayley4" } do
    local sol = ls.integrate { problem = problem, method = method, y0 = y0, h = 0.3, steps = 21,
      extended = true }
    local M = sol.final.y
    assert((M:T() * J * M - J):abs():max() < 1e-13, "not symplectic")
    report(method .. n, ls.block { { M * random.vector(n) }, { sol.final.u }, { sol.H[22] } })
  end
end

local chain = ls.hamiltonian { H = function(q, p, t)
  return p:dot(p) / 2 + math.exp(math.sin(t + q[1] - q[2])) + math.log(2 + q[2] ^ 2) ^ 1.5
end }
for _, method in ipairs { "verlet", "rk4", "gauss6" } do
  local y0 = random.matrix(11, 9):slice(1, 4, 1, 11)
  local sol = coupled.run { problem = chain, method = method, y0 = y0, steps = 10, extended = true }
  report(method, ls.block { { sol.final.y * random.vector(11) }, { sol.K[11] } })
end
