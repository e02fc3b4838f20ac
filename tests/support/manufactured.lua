-- Nonlinear problems in two degrees of freedom with a known solution. Terms that are linear in q
-- and p are added to H, and force the solution along a chosen curve.
local ls = require "liestep"

local cos, sin = ls.math.cos, ls.math.sin

local manufactured = {}

function manufactured.solution(t)
  return { cos(t), sin(1.3 * t) / 2, -sin(t), 0.65 * cos(1.3 * t) }
end

local function problem(quartic, coupling)
  return ls.hamiltonian { H = function(q, p, t)
    local q1, q2, p1, p2 = table.unpack(manufactured.solution(t))
    local energy = p:dot(p) / 2 + q:dot(q) / 2 + q[1] ^ 2 * q[2] ^ 2 / 2 - cos(q[1])
    local force1, force2 = q1 * q2 ^ 2 + sin(q1), q1 ^ 2 * q2 - 0.69 * q2
    if quartic > 0 then
      energy = energy + quartic * (p[1] ^ 4 / 4 - p1 ^ 3 * p[1])
    end
    if coupling > 0 then
      energy = energy + coupling * (q[1] * p[2] ^ 2 / 2 - p2 ^ 2 / 2 * q[1] - q1 * p2 * p[2])
    end
    return energy - force1 * q[1] - force2 * q[2]
  end }
end

manufactured.quadratic = problem(0, 0)
manufactured.separable = problem(0.3, 0)
manufactured.general = problem(0.3, 0.5)

return manufactured
