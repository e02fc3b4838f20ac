-- Smooth problems with nothing special about them: coupled, non-commuting and time-dependent.
local core = require "liestep.core"
local functions = require "liestep.algebra.functions"
local methods = require "liestep.model.method"
local problems = require "liestep.model.problem"
local zeros = require "liestep.record.zeros"

local cos, sin = functions.math.cos, functions.math.sin

local generic = {}

---@alias ls.private.ClassName
---| "general"|"separable"|"quadratic"|"linear"|"lie"|"constrained"|"mechanical"

---A problem, a point of it, and a step over which its solution turns by about half a radian.
---@class ls.private.Case
---@field problem ls.Problem
---@field y0 ls.Matrix
---@field width? integer the columns of a state that is a matrix, which y0 has as a vector
---@field t0 number
---@field h number
---@field lengths? ls.Matrix over which the problem changes with each coordinate; 0 if it stays 0
---@field tails? table<integer, boolean> the coordinates that are left out, with a length of 0
---@field noise? ls.Matrix the rounding error of each coordinate in a step
---@field exact table<number, ls.Matrix> the solution at t0 + h, for each h asked for so far

---Numbers between low and high, the same in every run. math.random is left to the user.
---@param seed integer
---@return fun(low: number, high: number): number
function generic.numbers(seed)
  return function(low, high)
    seed = seed * 6364136223846793005 + 1442695040888963407
    return low + (high - low) * (seed >> 11) * 0x1p-53
  end
end

---@param draw fun(low: number, high: number): number
---@param n integer
---@param size number
---@return ls.Matrix
local function symmetric(draw, n, size)
  local S = core.zeros(n, n)
  for i = 1, n do
    for j = 1, i do
      S[i][j] = draw(-size, size) / math.sqrt(n)
      S[j][i] = S[i][j]
    end
  end
  return S
end

---A sum of plane waves in the given coordinates and in time.
---@param draw fun(low: number, high: number): number
---@param n integer
---@return fun(x: ls.Matrix, t: number): number
local function waves(draw, n)
  local directions, rates, phases = {}, {}, {}
  for m = 1, 3 do
    directions[m], rates[m], phases[m] = core.zeros(n), draw(0.6, 1.4), draw(0, 6)
    for i = 1, n do
      directions[m][i] = draw(-1.8, 1.8) / math.sqrt(n)
    end
  end
  return function(x, t)
    local sum = 0
    for m, direction in ipairs(directions) do
      sum = sum + cos(direction:dot(x) + rates[m] * t + phases[m])
    end
    return sum / 3
  end
end

---With three entries it is a rotation, which a step written by hand may assume.
---@param draw fun(low: number, high: number): number
---@param n integer
---@return ls.Problem
local function lie_problem(draw, n)
  local terms, factors = {}, {}
  for k = 1, 3 do
    local X = symmetric(draw, n, 1.3) * symmetric(draw, n, 1.3)
    terms[k], factors[k] = 2 * (X - X:T()) + (n == 3 and 0 or 0.5) * X, waves(draw, n)
  end
  return problems.lie { A = function(t, y)
    return (1 + factors[1](y, t)) * terms[1] + 2 * factors[2](y, t) * terms[2]
      + 2 * factors[3](y, t) * terms[3]
  end }
end

---Moves a point that is near the constraint onto it, and on the hidden one.
---@param problem ls.Problem
---@param t number
---@param y ls.Matrix
---@return ls.Matrix
local function project(problem, t, y)
  local q, p, complaint = y:slice(1, #y // 2), y:slice(#y // 2 + 1, #y), "the constraint is too far"
  local across, none = problem.constraint_jacobian(q, t)
  across, none = across:T(), 0 * none
  q = q - across * zeros.near(function(x) return problem.constraint(q - across * x, t) end, none,
    complaint)
  local G, g_t = problem.constraint_jacobian(q, t)
  return core.block { { q }, { p - across * zeros.near(function(x)
    return G * select(2, problem.gradient(q, p - across * x, t)) + g_t
  end, none, complaint) } }
end

generic.projection = methods.new { name = "projection", step = project }

---@param class ls.private.ClassName
---@param n integer
---@return ls.Problem
local function problem_of(class, n)
  local draw = generic.numbers(n)
  if class == "lie" then
    return lie_problem(draw, n)
  elseif class == "linear" then
    local J = core.J(n // 2)
    local A0 = J * (core.eye(n) + symmetric(draw, n, 0.7))
    local A1, A2 = J * symmetric(draw, n, 1), J * symmetric(draw, n, 1)
    return problems.linear { A = function(t)
      return A0 + sin(1.3 * t) * A1 + cos(0.9 * t + 1) * A2
    end }
  end
  local V, T, coupling = waves(draw, n // 2), waves(draw, n // 2), waves(draw, n)
  local bumps, is_moving = waves(draw, n // 2), class == "constrained"
  local constraint = (is_moving or class == "mechanical") and function(q, t)
    return q:dot(q) / 2 - 1 + bumps(q, is_moving and t or 0) / 2
  end or nil
  return problems.hamiltonian { constraint = constraint, H = function(q, p, t)
    local rest = (class == "general" or is_moving) and coupling(core.block { { q }, { p } }, t)
      or class == "separable" and T(p, t) or 0
    return (p:dot(p) + 0.7 * q:dot(q)) / 2 + V(q, t) + rest
  end }
end

---@param problem ls.Problem
---@param n integer
---@return ls.private.Case
local function case_of(problem, n)
  local y = core.zeros(n)
  for i = 1, n do
    y[i] = 0.3 * (-1) ^ (i // 2) + 0.6 * sin(i * i)
  end
  y = problem.constraint and project(problem, 0.7, y) or y
  local ones = y:map(function() return 1 end)
  return { problem = problem, y0 = y, t0 = 0.7, h = 0.4, exact = {}, lengths = ones,
    noise = 2 ^ -52 * ones }
end

---@type table<string, ls.private.Case>
local cases = {}

---The quadratic and mechanical classes have unit masses, which a step written by hand may assume.
---@param class ls.private.ClassName
---@param n integer 4, or 2 for the smallest case of the class
---@return ls.private.Case
function generic.case(class, n)
  n = class == "lie" and math.max(n, 3)
    or (class == "constrained" or class == "mechanical") and 6 or n
  local key = class .. n
  cases[key] = cases[key] or case_of(problem_of(class, n), n)
  return cases[key]
end

---An oscillatory y' = A y with a constant A, Hamiltonian if n is even.
---@param n integer
---@param separable boolean
---@return ls.private.Case case
---@return ls.Matrix A
function generic.autonomous(n, separable)
  local draw, half = generic.numbers(n), n // 2
  local A
  if n % 2 == 1 then
    local X = symmetric(draw, n, 2) * symmetric(draw, n, 2)
    A = X - X:T() - 0.5 * core.eye(n)
  elseif separable then
    A = core.block { { 0, core.eye(half) }, { symmetric(draw, half, 0.5) - core.eye(half), 0 } }
  else
    A = core.J(half) * (core.eye(n) + symmetric(draw, n, 0.5))
  end
  return case_of(problems.linear { A = A }, n), A
end

return generic
