-- Our side of the rows on the driven Ising chain. job.lua lists the arguments; CONTROL is tol.
package.path = (arg[0]:match("^(.*)/") or ".") .. "/?.lua;" .. package.path

local ls = require "liestep"
local job = require "job"

local n, DECAY = job.size, 0.1

local function at(op, k)
  return ls.kron(ls.speye(1 << k - 1), op, ls.speye(1 << n - k))
end

local function solve(decays)
  local bonds, flips, jumps, y0 = ls.sparse(1 << n, 1 << n), at(ls.pauli.x, n), {}, ls.zeros(1 << n)
  for k = 1, n - 1 do
    bonds, flips = bonds + at(ls.pauli.z, k) * at(ls.pauli.z, k + 1), flips + at(ls.pauli.x, k)
  end
  for k = 1, decays and n or 0 do
    jumps[k] = math.sqrt(DECAY) * at({ { 0, 0 }, { 1, 0 } }, k)
  end
  local function H(t) return -bonds - (1 + 0.5 * math.sin(2 * t)) * flips end
  y0[1] = 1
  return job.integrate { y0 = y0, t1 = 10, tol = job.control,
    problem = decays and ls.lindblad { H = H, jumps = jumps } or ls.schrodinger { H = H } }.final.y
end

local function repeated(decays)
  return function()
    local y
    for _ = 1, job.count do
      y = solve(decays)
    end
    return y:real(), y:imag()
  end
end

job.perform { closed = repeated(false), open = repeated(true) }
