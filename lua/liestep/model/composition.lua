-- Methods made from other methods.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local flows = require "liestep.model.flows"
local method = require "liestep.model.method"
local real_form = require "liestep.model.real_form"
local states = require "liestep.model.states"
local tableau = require "liestep.model.tableau"
local zeros = require "liestep.record.zeros"

local composition = {}

---@param list any[]
---@return any[]
local function reversed(list)
  local result = {}
  for i, item in ipairs(list) do
    result[#list + 1 - i] = item
  end
  return result
end

---@param data ls.private.Method
---@return integer
local function substep_count(data)
  return data.base.count or #data.weights
end

---@param count integer
---@param what string
local function check_count(count, what)
  if count > core.limits.substeps then
    arguments.fail("%s: %d substeps are past the limit of %d; nest fewer compositions, or take a "
      .. "set from ls.weights", what, count, core.limits.substeps)
  end
end

---Substeps that different methods take in turn.
---@param parts ls.private.Method[]
---@param weights number[]
---@param what string
---@return table
local function sequence(parts, weights, what)
  local data = { base = { kind = "sequence", parts = {}, count = 0 }, weights = weights }
  local base, names = data.base, {}
  for i = 1, #weights do
    base.parts[i] = parts[(i - 1) % #parts + 1]
    base.count = base.count + substep_count(base.parts[i])
    base.source = base.source or base.parts[i].base.source
  end
  check_count(base.count, what)
  data.canonical, data.exponential = true, true
  for i, part in ipairs(parts) do
    names[i] = part.name
    data.canonical = data.canonical and part.canonical or nil
    data.exponential = data.exponential and part.exponential or nil
  end
  data.name = "composition of " .. table.concat(names, " and "):sub(1, 200)
  return data
end

---@param inner ls.private.Method
---@param weights number[]
---@param what string
---@return table
local function repeated(inner, weights, what)
  check_count(substep_count(inner) * #weights, what)
  local data = { base = inner.base, weights = {}, name = "composition of " .. inner.name }
  local is_palindrome = true
  for i, outer in ipairs(weights) do
    is_palindrome = is_palindrome and outer == weights[#weights + 1 - i]
    for _, weight in ipairs(inner.weights) do
      data.weights[#data.weights + 1] = outer * weight
    end
  end
  if inner.base.parts then
    data.base = sequence(inner.base.parts, data.weights, what).base
  end
  data.symmetric = is_palindrome and inner.symmetric or nil
  data.canonical, data.exponential = inner.canonical, inner.exponential
  return data
end

---@param inner ls.Method|ls.Method[]
---@param weights ls.MatrixLike
---@param options? ls.Declarations
---@return ls.Method
function composition.compose(inner, weights, options)
  local what, parts = "ls.compose", {}
  local is_list = type(inner) == "table" and not method.test(inner) and rawlen(inner) > 0
  for i, part in ipairs(is_list and inner or { inner or false }) do
    parts[i] = method.check(part or nil, what)
  end
  weights = method.fractions(weights, what .. ": weights")
  if #weights < #parts then
    arguments.fail("%s: there are %d methods but only %d weights", what, #parts, #weights)
  end
  local data = #parts > 1 and sequence(parts, weights, what) or repeated(parts[1], weights, what)
  return method.finish(data, method.declarations(options, what), what)
end

---Raises a symmetric method's order by two, with `outer` equal substeps on each side of one.
---@param value any
---@param outer integer
---@param title string
---@param options any
---@param what string
---@return ls.Method
local function raise_order(value, outer, title, options, what)
  local inner = method.check(value, what)
  local is_known, order = errors.try(method.order, inner)
  -- The user's flows are taken to have the order of their scheme.
  order = is_known and order or inner.base.scheme and method.order(inner.base.scheme)
    or error(order, 0)
  is_known = is_known and order > 0
  -- No real weights cancel an error term of even degree; an odd order takes those of the next.
  local even = math.max(order + order % 2, 2)
  local weight, weights = 1 / (2 * outer - (2 * outer) ^ (1 / (even + 1))), {}
  for i = 1, 2 * outer + 1 do
    weights[i] = i == outer + 1 and 1 - 2 * outer * weight or weight
  end
  local data = repeated(inner, weights, what)
  data.name = inner.name .. ", " .. title
  data.order = is_known and inner.symmetric and order + 2 or nil
  data.deduce_order = function()
    return is_known and order == even and method.is_symmetric(inner) and order + 2 or nil
  end
  return method.finish(data, method.declarations(options, what), what)
end

---@param inner ls.Method
---@param options? ls.Declarations
---@return ls.Method
function composition.triple_jump(inner, options)
  return raise_order(inner, 1, "triple jump", options, "ls.triple_jump")
end

---@param inner ls.Method
---@param options? ls.Declarations
---@return ls.Method
function composition.suzuki(inner, options)
  return raise_order(inner, 2, "Suzuki", options, "ls.suzuki")
end

-- For each kind of base, the fields of its adjoint.
local adjoint_of = {}

---@param base ls.private.Base
---@return table
function adjoint_of.map(base)
  return { kind = "map", map = function(A, t, h)
    local M, n = core.check_square(base.map(A, t + h, -h), "the method's map")
    return core.solve(M, core.eye(n), "ls.adjoint: the backward step")
  end }
end

---@param base ls.private.Base
---@return table
function adjoint_of.tableau(base)
  local q = tableau.adjoint(base.q)
  return { kind = "tableau", q = q, p = base.p == base.q and q or tableau.adjoint(base.p) }
end

---@param base ls.private.Base
---@return table
function adjoint_of.splitting(base)
  return { kind = "splitting", flows = flows.adjoint(base.flows) }
end

---@param problem ls.Problem
---@param t number
---@param y ls.Matrix
---@param h number
---@return ls.Matrix
local function rk8pd_step(problem, t, y, h)
  local flat, width = states.flat(y), states.width(y)
  local run = core.run({ t0 = t, t1 = t + h, h = h, steps = 1 }, flat)
  run:attach(core.steppers.rk8pd(#flat, 1, false, nil, core.matrix { { 1 }, { 0 } },
    function(time, _, point) return problem.f(time, states.shaped(point, width)) end), {})
  local status, cause = run:go(1)
  if status == "raised" then
    error(cause, 0)
  end
  return status == "ok" and states.shaped(select(2, run:current()), width)
    or errors.refuse("the step is " .. status)
end

---Y solves step(t + h, Y, -h) = y.
---@param base ls.private.Base
---@return table
function adjoint_of.step(base)
  local step = base.step or rk8pd_step
  if base.reverse then
    return base.reverse()
  end
  return { kind = "step", step = function(problem, t, y, h)
    local width = states.width(y)
    local Y = states.shaped(zeros.near(function(point)
      local image = real_form.take_step(step, problem, t + h, states.shaped(point, width), -h)
      return states.flat(states.like(image, y, "the backward step", t) - y)
    end, states.flat(states.like(real_form.take_step(step, problem, t, y:copy(), h), y,
      "the step", t)),
      "ls.adjoint: the backward step could not be inverted; try a smaller h"), width)
    local _, W = real_form.take_step(step, problem, t + h, Y:copy(), -h)
    return Y, W and -W
  end }
end
adjoint_of.rk8pd = adjoint_of.step

---@param base ls.private.Base
---@return table
function adjoint_of.sequence(base)
  local parts = {}
  for i, part in ipairs(reversed(base.parts)) do
    part.adjoint = part.adjoint or method.test(composition.adjoint(part.object))
    parts[i] = part.adjoint
  end
  return { kind = "sequence", parts = parts, count = base.count }
end

---@param value ls.Method
---@param options? ls.Declarations
---@return ls.Method
function composition.adjoint(value, options)
  local inner = method.check(value, "ls.adjoint")
  local base = inner.base.adjoint or adjoint_of[inner.base.kind](inner.base)
  if not inner.base.adjoint then
    base.source, base.needs, base.adjoint = inner.base.source, inner.base.needs, inner.base
    base.uses_commutators = inner.base.uses_commutators
  end
  return method.finish({
    name = "adjoint of " .. inner.name,
    base = base,
    weights = reversed(inner.weights),
    order = inner.order,
    deduce_order = function() return method.order(inner) end,
    symmetric = inner.symmetric,
    canonical = inner.canonical,
    exponential = inner.exponential,
  }, method.declarations(options, "ls.adjoint"), "ls.adjoint")
end

return composition
