-- Our side of the comparisons, as a user would write it. peers/peer.h describes the tasks, and job.lua
-- the arguments. For the task "energies" CONTROL is the number of steps between two samples.
package.path = (arg[0]:match("^(.*)/") or ".") .. "/?.lua;" .. package.path

local ls = require "liestep"
local job = require "job"

local sin, cos, sqrt = math.sin, math.cos, math.sqrt
local size, control, count, flags, run = job.size, job.control, job.count, job.flags, job.run

local SAMPLE_GAP = 50

local function stiffness(t)
  return 1 + 0.1 * sin(0.123 * t)
end

local function lie_gauss()
  local c1, c2 = 1 / 2 - sqrt(3) / 6, 1 / 2 + sqrt(3) / 6
  return ls.method { name = "typed Lie-Gauss", map = function(A, t, h)
    local A1, A2 = A(t + c1 * h), A(t + c2 * h)
    return ls.exp(h / 2 * (A1 + A2) + sqrt(3) * h ^ 2 / 12 * ls.commutator(A2, A1))
  end }
end

local function oscillator()
  local I = ls.eye(4)
  return ls.linear { A = function(t) return ls.block { { 0, I }, { -stiffness(t) * I, 0 } } end },
    { 1, 2, 3, 4, 4, 1, 2, 3 }
end

local tasks = {}

function tasks.paper()
  local problem, y0 = oscillator()
  return run(problem, lie_gauss(), y0).final.y
end

function tasks.dense()
  local function part(k)
    local S = k == 0 and 3 * ls.eye(size) or ls.zeros(size, size)
    for i = 1, size do
      for j = 1, size do
        S:set(i, j, S:get(i, j) + 0.6 * cos(k + (k + 1) * i * j) / size)
      end
    end
    return ls.J(size // 2) * S
  end
  local A0, A1, A2, y0 = part(0), part(1), part(2), {}
  for i = 1, size do
    y0[i] = cos(i)
  end
  local problem = ls.linear { A = function(t) return A0 + sin(t) * A1 + cos(0.7 * t) * A2 end }
  return run(problem, lie_gauss(), y0).final.y
end

function tasks.pendulum()
  local problem = ls.hamiltonian { H = function(q, p, t)
    return p[1] ^ 2 / 2 - stiffness(t) * cos(q[1])
  end }
  local y0 = ls.zeros(2, size)
  for j = 1, size do
    y0:set(1, j, 1.5 - (j - 1) / size)
  end
  return run(problem, ls.methods.verlet, size == 1 and y0:column(1) or y0).final.y
end

-- A stiffness that rises, holds, falls and rests: with `if` under the flag "branches", else without.
function tasks.piecewise()
  local function with_branches(phase)
    if phase < 2 then
      return phase
    elseif phase < 5 then
      return 2
    elseif phase < 7 then
      return 7 - phase
    end
    return 0
  end
  local function without(phase)
    return math.max(0, math.min(phase, 2, 7 - phase))
  end
  local ramp = flags.branches and with_branches or without
  local problem = ls.linear { A = function(t)
    return { { 0, 1 }, { -1 - ramp(t % 10) / 20, 0 } }
  end }
  return run(problem, lie_gauss(), { 1, 0 }).final.y
end

-- Runge's method: as a `step` function under the flag "step", else as a tableau.
function tasks.runge()
  local method = flags.step and ls.method { order = 2, step = function(problem, t, y, h)
    return y + h * problem.f(t + h / 2, y + h / 2 * problem.f(t, y))
  end } or ls.rk { a = { {}, { 1 / 2 } }, b = { 0, 1 } }
  local problem = ls.hamiltonian { H = function(q, p, t)
    return p[1] ^ 2 / 2 - stiffness(t) * cos(q[1])
  end }
  return run(problem, method, { 1.5, 0 }).final.y
end

-- Solves COUNT of Mathieu's equations: through `with` under that flag, else each as a new problem.
-- `solve` takes so few steps, CONTROL of them, that its time is that of setting up.
local function mean_over_problems(solve)
  local function A(t, c)
    return { { 0, 1 }, { 2 * c.q * cos(2 * t) - c.a, 0 } }
  end
  local mathieu = flags.with and ls.linear { A = A, params = { a = 1, q = 0.2 } }
  local sum = 0
  for i = 1, count do
    local c = { a = 1 + i / count, q = 0.2 }
    sum = sum + solve(mathieu and mathieu:with(c) or ls.linear { A = function(t) return A(t, c) end })
  end
  return ls.vector { sum / count }
end

function tasks.short()
  return mean_over_problems(function(problem)
    return ls.integrate { problem = problem, y0 = { 1, 0 }, h = 0.1, steps = control }.final.y[1]
  end)
end

function tasks.floquet()
  return mean_over_problems(function(problem)
    return ls.floquet { problem = problem, period = math.pi, steps = control }.monodromy:trace()
  end)
end

local function energies(method)
  local problem, y0 = oscillator()
  local sol = job.integrate { problem = problem, method = method, y0 = y0, h = SAMPLE_GAP / control,
    steps = control * count, every = control }
  return sol.final.y, sol.H
end

function tasks.energies()
  return energies(ls.methods.magnus6)
end

function tasks.reference()
  return energies(ls.methods.magnus8)
end

job.perform(tasks)
