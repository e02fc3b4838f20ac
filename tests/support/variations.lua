-- A case of the battery in other units, or beside a bystander. `restore` takes a y back.
local ls = require "liestep"
local scaling = require "tests.support.scaling"

local variations = {}

-- The new t is `time` times the old, and the new u `energy` times.
function variations.rescaled(case, time)
  local old, half, sizes = case.problem, #case.y0 // 2, scaling.canonical_units(#case.y0)
  time = time or scaling.factor()
  local energy, back = sizes[1] * sizes[half + 1] / time, ls.diag(scaling.inverse(sizes))
  local problem = old.kind == "linear"
    and ls.linear { A = function(t) return scaling.into(sizes, old.A(t / time)) / time end }
    or ls.hamiltonian { H = function(q, p, t)
      local y = back * ls.block { { q }, { p } }
      return energy * old.H(y:slice(1, half), y:slice(half + 1, 2 * half), t / time)
    end }
  return { problem = problem, y0 = ls.diag(sizes) * ls.vector(case.y0), t0 = case.t0 * time,
    time = time, energy = energy, restore = function(y) return back * y end }
end

-- Adds a decoupled oscillator of the given amplitude, as the last q and the last p.
function variations.with_bystander(case, amplitude)
  local old, half = case.problem, #case.y0 // 2
  local embed = ls.block { { ls.eye(half), 0 }, { ls.zeros(1, half), 0 }, { 0, ls.eye(half) },
    { 0, ls.zeros(1, half) } }
  local problem = old.kind == "linear"
    and ls.linear { A = function(t) return scaling.beside(old.A(t), ls.J(1)) end }
    or ls.hamiltonian { H = function(q, p, t)
      return old.H(q:slice(1, half), p:slice(1, half), t) + (q[half + 1] ^ 2 + p[half + 1] ^ 2) / 2
    end }
  local y0 = embed * ls.vector(case.y0)
  y0[half + 1] = amplitude
  return { problem = problem, y0 = y0, t0 = case.t0, restore = function(y) return embed:T() * y end }
end

return variations
