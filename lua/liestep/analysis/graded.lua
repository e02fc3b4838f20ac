-- The Taylor coefficients of a method's local error, each to rounding, from a single step.
--
-- In a graded problem every coordinate has a weight k, t - t0 has weight 1, and the slope of a
-- coordinate is a polynomial of weight k - 1. That coordinate is then exactly c (t - t0)^k, and a
-- method made of sums, products and functions of matrices gives c' h^k. With generic polynomials,
-- c' - c is a generic combination of all order conditions of degree k. No limit h -> 0 is taken,
-- so the size of the error constant does not matter.
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local generic = require "liestep.analysis.generic"
local problems = require "liestep.model.problem"
local trial = require "liestep.analysis.trial"

local graded = {}

-- The highest power of h that is seen.
local TOP = 11
graded.TOP = TOP

local T0 = 0.5

-- Coefficients that are printed with 13 digits or more count as exact.
local NEGLIGIBLE = 1e-11

---q_i has weight i - 1, and p_i weight TOP + 1 - i. H is quadratic, of weight TOP - 1.
---@param draw fun(low: number, high: number): number
---@return ls.Problem, ls.Matrix
local function linear_problem(draw)
  local half, terms, factorial = TOP + 1, {}, 1
  local J, y0 = core.J(half), core.zeros(2 * half)
  for power = 0, TOP - 1 do
    local S, weight = core.zeros(2 * half, 2 * half), TOP - 1 - power
    for a = 0, weight do
      local q, p, Q, P = a + 1, 2 * half - a, weight - a + 1, 2 * half - (weight - a)
      S[q][Q], S[p][P], S[q][P] = -draw(0.1, 1), draw(0.1, 1), draw(-1, 1)
    end
    terms[power + 1], factorial = J * (S + S:T()) / factorial, factorial * (power + 1)
  end
  y0[1], y0[2 * half] = 1, 0.8
  return problems.linear { A = function(t)
    local A = terms[TOP]
    for k = TOP - 1, 1, -1 do
      A = A * (t - T0) + terms[k]
    end
    return A
  end }, y0
end

---The part of weight TOP of the exponential of a linear form in q, p and t.
---@param draw fun(low: number, high: number): number
---@param of_q number the size of the coefficients of q
---@param of_p number
---@return fun(q: ls.Matrix, p: ls.Matrix, t: number): number
local function exponential_term(draw, of_q, of_p)
  local a, b, rate = {}, {}, draw(-1.5, 1.5)
  for k = 1, TOP do
    a[k], b[k] = k * of_q * draw(0.4, 1.4), k * of_p * draw(0.4, 1.4)
  end
  return function(q, p, t)
    local x, parts = {}, { [0] = 1 }
    for n = 1, TOP do
      x[n] = (of_q ~= 0 and a[n] * q[n] or 0) + (of_p ~= 0 and b[n] * p[TOP + 1 - n] or 0)
        + (n == 1 and rate * (t - T0) or 0)
      local sum = x[n]
      for k = 1, n - 1 do
        sum = sum + x[k] * parts[n - k]
      end
      parts[n] = sum / n
    end
    return parts[TOP]
  end
end

---q_i has weight i, and p_i weight TOP + 1 - i. H has weight TOP.
---@param draw fun(low: number, high: number): number
---@param class ls.private.ClassName
---@return ls.Problem, ls.Matrix
local function nonlinear_problem(draw, class)
  local mixing = class == "general" and 0.6 or 0
  local V1, V2 = exponential_term(draw, 1, mixing), exponential_term(draw, -0.5, mixing)
  local T1, T2 = exponential_term(draw, -mixing, 1), exponential_term(draw, 0, -0.5)
  local masses = {}
  for k = 2, TOP do
    masses[k] = draw(0.2, 1)
  end
  return problems.hamiltonian { H = function(q, p, t)
    local T = class == "quadratic" and p[1] or T1(q, p, t) + (mixing == 0 and T2(q, p, t) or 0)
    for k = 2, class == "quadratic" and TOP or 0 do
      T = T + masses[k] * p[k] * p[TOP + 2 - k]
    end
    return T - V1(q, p, t) - V2(q, p, t)
  end }, core.zeros(2 * TOP)
end

---@type table<ls.private.ClassName, ls.private.Case>
local cases = {}

---@param class ls.private.ClassName
---@return ls.private.Case
local function case_of(class)
  if not cases[class] then
    local build = class == "linear" and linear_problem or nonlinear_problem
    local problem, y0 = build(generic.numbers(11), class)
    -- The reference has order 12, so that one step of any length is exact.
    cases[class] = { problem = problem, y0 = y0, t0 = T0, h = 4, exact = {} }
  end
  return cases[class]
end

---The size of the two coordinates of weight k.
---@param y ls.Matrix
---@param k integer
---@return number
local function size_at(y, k)
  local i = #y // 2 - TOP + k
  return math.abs(y[i]) + math.abs(y[#y + 1 - i])
end

---A step, with each coordinate divided by its power of h.
---@param method ls.Method
---@param case ls.private.Case
---@param h number
---@return ls.Matrix
local function coefficients(method, case, h)
  local Y = trial.step(method, case, h)
  for k = 1, TOP do
    local i = #Y // 2 - TOP + k
    Y[i], Y[#Y + 1 - i] = Y[i] / h ^ k, Y[#Y + 1 - i] / h ^ k
  end
  return Y
end

---@param method ls.Method
---@param class ls.private.ClassName
---@return ls.private.Order|nil # nil if the method fails here, or does not respect the weights
function graded.order(method, class)
  local case = case_of(class)
  local ok, first = errors.try(coefficients, method, case, 1.0)
  local again, second = errors.try(coefficients, method, case, 0.8125)
  if not (ok and again) then
    return nil
  end
  local exact = trial.exact(case, 1.0)
  local misses, scatter = first - exact, first - second
  local terms, noises, failing = {}, {}, nil
  for k = 1, TOP do
    local scale = size_at(exact, k)
    terms[k], noises[k] = size_at(misses, k) / scale, size_at(scatter, k) / scale
    if not failing and noises[k] > 1e-6 * math.max(terms[k], 1) then
      return nil
    end
    failing = failing or terms[k] > NEGLIGIBLE + 1000 * noises[k] and k or nil
  end
  -- A fault that only just shows has left a slightly smaller mark where it begins.
  for k = (failing or 0) - 1, 1, -1 do
    if terms[k] > math.max(terms[failing] / 1000, NEGLIGIBLE / 100) + 100 * noises[k] then
      failing = k
    end
  end
  return { order = failing and failing - 1 or TOP, at_least = not failing, terms = terms }
end

return graded
