-- ls.rkmk: a Runge-Kutta method in the Lie algebra. With y = exp(X) y0, the equation is
-- X' = dexpinv(X, A(t, y)).
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local method = require "liestep.model.method"
local providers = require "liestep.base.providers"
local tableau = require "liestep.model.tableau"
local zeros = require "liestep.record.zeros"

local WHAT = "ls.rkmk"

-- B_2k / (2k)!, the coefficients of z / (e^z - 1).
local BERNOULLI = require("liestep.algebra.lie").BERNOULLI

---The series of dexpinv. V commutes with X but for O(h), so order p needs only p - 2 commutators.
---@param X ls.Matrix
---@param V ls.Matrix
---@param commutators integer
---@return ls.Matrix
local function dexpinv(X, V, commutators)
  local sum, power = V, V
  for k = 1, commutators do
    power = core.commutator(X, power)
    sum = k == 1 and sum - power / 2 or k % 2 == 0 and sum + BERNOULLI[k // 2] * power or sum
  end
  return sum
end

---@param weights number[]
---@param slopes ls.Matrix[]
---@return ls.Matrix|nil # nothing if it has no terms
local function combination(weights, slopes)
  local sum
  for j, slope in ipairs(slopes) do
    sum = weights[j] ~= 0 and (sum and sum + weights[j] * slope or weights[j] * slope) or sum
  end
  return sum
end

---All stages at once, as one vector of unknowns.
---@param stage fun(i: integer, slopes: ls.Matrix[]): ls.Matrix
---@param count integer
---@param guess ls.Matrix for each of them
---@return ls.Matrix[]
local function implicit_slopes(stage, count, guess)
  local n = #guess
  ---@param slope fun(i: integer): ls.Matrix
  ---@return ls.Matrix
  local function join(slope)
    local parts = {}
    for i = 1, count do
      parts[i] = { slope(i) }
    end
    return core.block(parts):reshape(count * n * n)
  end
  ---@param all ls.Matrix
  ---@return ls.Matrix[]
  local function split(all)
    local slopes = {}
    for i = 1, count do
      slopes[i] = all:slice((i - 1) * n * n + 1, i * n * n):reshape(n, n)
    end
    return slopes
  end
  if count * n * n > core.limits.square then
    arguments.fail("%s: %d implicit stages of a %dx%d matrix are past the limit of %d unknowns",
      WHAT, count, n, n, core.limits.square)
  end
  local found = split(zeros.of_map(function(all)
    local slopes = split(all)
    return join(function(i) return stage(i, slopes) end)
  end, join(function() return guess end), "the implicit stages did not converge; try a smaller h"))
  -- Only what A gives is sure to lie in the algebra.
  local slopes = {}
  for i = 1, count do
    slopes[i] = stage(i, found)
  end
  return slopes
end

---@param q ls.private.Tableau
---@param order integer
---@return ls.private.Step
local function step_of(q, order)
  local _, is_implicit = tableau.for_stepper(q, q)
  local commutators = order - 2
  return function(problem, t, y, h)
    ---@param i integer
    ---@param slopes ls.Matrix[]
    ---@return ls.Matrix
    local function stage(i, slopes)
      local X = combination(q.a[i], slopes)
      local V = h * problem.A(t + q.c[i] * h, X and problem.flow(X, y) or y)
      return X and dexpinv(X, V, commutators) or V
    end
    local slopes = is_implicit and implicit_slopes(stage, q.stages, h * problem.A(t + h / 2, y))
      or {}
    for i = #slopes + 1, q.stages do
      slopes[i] = stage(i, slopes)
    end
    local X = combination(q.b, slopes)
    return X and problem.flow(X, y) or y
  end
end

---@param value ls.Tableau|ls.TableauOptions|ls.Method|string
---@param options? ls.Declarations
---@return ls.Method
local function rkmk(value, options)
  local given = method.test(type(value) == "string" and providers.methods[value] or value)
  local base = given and #given.weights == 1 and given.base or {}
  if base.kind == "rk8pd" then
    local a, b, c = core.rk8pd_tableau()
    value = { a = a, b = b, c = c }
  elseif given and not (base.q and base.q == base.p) then
    arguments.fail("%s: '%s' is no Runge-Kutta method with one tableau", WHAT, given.name)
  end
  local q = base.q or tableau.check(value, WHAT)
  local order = method.order(given or method.test(method.rk(tableau.wrap(q))))
  -- A measured order stops at 11, and no tableau has more than twice its stages.
  local bound = math.min(order > 10 and 2 * q.stages or order, 2 * #BERNOULLI + 2)
  local name = given and given.name or q.name
  return method.finish({
    name = name and "Munthe-Kaas form of " .. name or "Munthe-Kaas method", exponential = true,
    order = math.min(order, bound),
    base = { kind = "step", step = step_of(q, bound), needs = "generator", uses_commutators = true,
      definition = { rkmk = { q.a, q.b, q.c } } },
  }, method.declarations(options, WHAT), WHAT)
end

return { rkmk = rkmk }
