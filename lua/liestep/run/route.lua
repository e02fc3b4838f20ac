-- Whether a linear problem takes its steps by step matrices, or by products with vectors alone, and
-- which method suits the latter. Costs are in nanoseconds, roughly.
local coordinates = require "liestep.algebra.coordinates"
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local evaluation = require "liestep.algebra.evaluation"
local methods = require "liestep.model.method"
local operators = require "liestep.algebra.operators"
local registry = require "liestep.methods.registry"
local sparse = require "liestep.algebra.sparse"
local tableaus = require "liestep.model.tableau"

local route = {}

-- A dense problem of fewer real rows keeps its step matrices, and so the digits of each entry.
local LEAST_DENSE = 100
-- With tol: about how many steps a run takes, or one that is exact, and the products for a radian.
local ADAPTIVE_STEPS, EXACT_STEPS, PRODUCTS_PER_RADIAN = 100, 7, 12

---@class ls.private.Job
---@field problem ls.private.Problem
---@field A ls.Matrix at one time
---@field space ls.private.Space
---@field cols integer
---@field method? ls.private.Method if one is named
---@field span number positive
---@field is_backward boolean
---@field h? number positive; nothing with tol

---@param x ls.private.Operator
---@param terms number that a series needs beyond the least
---@param known? table<table, number>
---@return number # the cost of its product with one real vector
local function cost_of(x, terms, known)
  local sum = 0
  known = known or {}
  for _, term in ipairs(x.terms) do
    local own = known[term] or 20 + x.rows / 2
    if term.matrix and not known[term] then
      own = own + 0.2 * select(3, term.matrix:size()) * (term.outer or 1) * (term.inner or 1)
    elseif term[1] and not known[term] then
      own = own + cost_of(term[1], terms, known)
      own = term[2] and own + cost_of(term[2], terms, known)
        or (12 + (term.kind == "exp" and 1 or 8) * terms) * own
    end
    known[term], sum = own, sum + own
  end
  return sum
end

---@param method ls.private.Method
---@param A ls.private.Operator
---@param step { radius: number, terms: number } h times the spectral radius, and as for cost_of
---@return number free, number products # for one step by each route; the latter of whole matrices
local function step_costs(method, A, step)
  local base, one, free, products = method.base, cost_of(A, 0) + 2 * A.rows, 0, 0
  for _, part in ipairs(base.parts or {}) do
    local own, its_products = step_costs(part, A, step)
    free, products = free + own / #method.weights, products + its_products / #method.weights
  end
  if base.map then
    local _ <close> = operators.defer("all", A.rows)
    local ok, M = errors.try(core.isolate, nil, base.map, function() return sparse.wrap(A) end, 0,
      1)
    free, products = ok and sparse.test(M) and cost_of(sparse.test(M), step.terms) or math.huge, 14
  elseif base.step then
    free, products = 3e5 + 5 * (12 + step.terms) * one, 50
  elseif base.kind == "rk8pd" then
    free, products = 13 * one, 13 * 4 / A.rows
  elseif not base.parts then
    local stages = base.q and base.q.stages or #base.flows
    local is_implicit = base.q and select(2, tableaus.for_stepper(base.q,
      base.p))
    free = is_implicit and (step.radius > 1 and math.huge or 20 * stages * one) or stages * one
    products = is_implicit and stages ^ 3 or stages
  end
  return #method.weights * free, #method.weights * products
end

---@param firsts ls.Matrix for each row, one that stands for its group
---@return number # the sum of the cubes of the groups' sizes
local function cubes(firsts)
  local sizes, sum = {}, 0
  for i = 1, #firsts do
    local size = sizes[firsts[i]] or 0
    sizes[firsts[i]], sum = size + 1, sum + (size + 1) ^ 3 - size ^ 3
  end
  return sum
end

---Gives the space the units and the groups of its entries. A quantum state has one of each.
---@param job ls.private.Job
---@param A ls.private.Operator
---@return userdata # the magnitudes of the entries
local function survey(job, A)
  local space, n, slowest = job.space, A.rows, 1 / job.span
  local sizes = core.sparse(n, n, nil, nil, nil, "A(t)")
  A = evaluation.explicit(A)
  for k, term in ipairs(A.terms) do
    local rows, factor = operators.rows_of(term, n), core.elementary.hypot(A.re[k], A.im[k])
    -- A term that is off now still couples its entries.
    sizes = sizes:sum(1, rows, factor > 0 and factor
      or slowest / (sparse.wrap(operators.of_rows(rows)):norm() + 1e-300), true)
  end
  local units = sizes:balance(slowest)
  space.groups, space.feeds = sizes:components(units, slowest)
  space.units = units:max() > units:min() and units or nil
  return sizes
end

---@param job ls.private.Job
---@param decay number the fastest rate of that
---@param width number half the range of the frequencies
---@param middle number of that range
---@return string
local function default_method(job, decay, width, middle)
  local slowest = ADAPTIVE_STEPS / job.span
  if job.problem.is_constant then
    return "lie_midpoint"
  elseif job.problem.kind == "schrodinger" then
    decay = 0
  end
  -- Every method of order 6 goes back in time for a part of its step, where a decay would explode.
  if job.h then
    return job.h * decay > 10 and "cf4_opt" or "cf6_opt"
  end
  return decay > 100 * (width + slowest) and "cf4_opt"
    or math.abs(middle) > 4 * (width + slowest) and "cf6_opt" or "rk8pd"
end

---@param job ls.private.Job
---@param has_to? boolean it is known to take that route
---@return string|nil # the default method, if products with vectors are the way
function route.choose(job, has_to)
  local space, is_sparse = job.space, sparse.test(job.A) ~= nil
  local parts = space.is_complex and 2 or 1
  local rows = parts * space.n
  if not (has_to or is_sparse) and rows < LEAST_DENSE then
    return nil
  end
  local A = sparse.operator(job.A, "A(t)")
  local sizes = not job.problem.hamiltonian and survey(job, A)
  local low, high, width, middle = coordinates.range(A,
    { is_complex = space.is_complex, units = space.units })
  local name = default_method(job, job.is_backward and high or -low, width, middle)
  if has_to then
    return name
  end
  local radius = math.max(-low, high, width + math.abs(middle))
  local steps = job.h and job.span / job.h
    or 3 * (job.problem.is_constant and EXACT_STEPS or ADAPTIVE_STEPS)
  local method, h = job.method or methods.test(registry[name]), job.span / steps
  local free, products = step_costs(method, A, { radius = h * radius,
    terms = 1.3 * h * width + 8 * math.sqrt(h * (high - low) * (h * width + 1)) })
  free = steps * free
  if not (job.h or method.exponential) then
    free = math.max(free / 3, PRODUCTS_PER_RADIAN * radius * job.span * cost_of(A, 0))
  end
  local cube = sizes and parts ^ 3 * cubes((sizes:sum(1, sizes:T(), 1):components(
    core.zeros(space.n) + 1, 1))) or rows ^ 3
  local dense = (job.method and products or 14) * cube / 15
    * (job.problem.is_constant and job.h and 1 or steps) + steps * job.cols * cube / rows / 4
  -- Its record is made of the whole matrix, whatever the blocks.
  return parts * job.cols * free < dense + rows ^ 3 / 4 and name or nil
end

return route
