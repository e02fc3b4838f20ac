-- Steps on linear problems. Every method becomes a step matrix M, with W = z^T J G y / 2.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local real_form = require "liestep.model.real_form"
local requirements = require "liestep.run.requirements"

local block, conform, eye, solve = core.block, core.conform, core.eye, core.solve_shifted

local linear = {}

---A forced problem is made homogeneous by a coordinate that is always 1. Where y = (q, p), its
---momentum is added too, so that a Hamiltonian problem stays one: (q, 1, p, 0).
---@param A ls.Matrix
---@param b? ls.Matrix
---@return ls.Matrix
local function homogeneous(A, b)
  local n, half = #A, #A // 2
  if not b then
    return A
  elseif n % 2 == 1 then
    return block { { A, b }, { 0, 0 } }
  end
  local bq, bp = b:slice(1, half), b:slice(half + 1, n)
  return block {
    { A:slice(1, half, 1, half), bq, A:slice(1, half, half + 1, n), 0 },
    { 0, 0, 0, 0 },
    { A:slice(half + 1, n, 1, half), bp, A:slice(half + 1, n, half + 1, n), 0 },
    { bp:T(), 0, -bq:T(), 0 },
  }
end

---@param n integer
---@return ls.Matrix onto_q, ls.Matrix onto_p
local function projectors(n)
  local onto_q = core.zeros(n, n)
  for i = 1, n // 2 do
    onto_q:set(i, i, 1)
  end
  return onto_q, eye(n) - onto_q
end

---A rule gives M. If it is given `slope`, which differentiates A, it gives G too, for z = y.
---@alias ls.private.Rule fun(A: function, t: number, h: number, slope?: function): ls.Matrix, any

-- For each kind of base, a function of the base and the dimension that gives its rule.
local rules = {}

---@param base ls.private.Base
---@param n integer
---@param name string
---@param setup ls.private.Setup
---@return ls.private.Rule
function rules.map(base, n, name, setup)
  local map, what = base.map, ("the map of '%s'"):format(name)
  local is_forced = setup.problem.b ~= nil
  if setup.problem.form and base.source and not (is_forced and setup.extended) then
    map = real_form.map(map, n, what, is_forced)
  end
  return function(A, t, h)
    return conform(map(A, t, h), n, n, what, t)
  end
end

---@param base ls.private.Base
---@param n integer
---@param name string
---@return ls.private.Rule
function rules.splitting(base, n, name)
  local I, onto_q, onto_p = eye(n), projectors(n)
  return function(A, t, h)
    local M = I
    for _, flow in ipairs(base.flows) do
      local frozen = A(t + flow.time * h)
      if (onto_q * frozen * onto_q + onto_p * frozen * onto_p):abs():sum() > 0 then
        arguments.fail("'%s' needs a separable H, so A(t) = [0 B; C 0]; use "
          .. "ls.methods.lie_gauss instead", name)
      end
      M = (I + flow.weight * h * ((flow.kick and onto_p or onto_q) * frozen)) * M
    end
    return M
  end
end

---@param base ls.private.Base
---@return boolean # whether no stage depends on a later one
local function is_triangular(base)
  for i = 1, base.q.stages do
    for j = i + 1, base.q.stages do
      if base.q.a[i][j] ~= 0 or base.p.a[i][j] ~= 0 then
        return false
      end
    end
  end
  return true
end

---The slopes K_i y of the stages solve K_i = A_i S_i, where S_i = I + h sum a_ij K_j.
---@param base ls.private.Base
---@param n integer
---@param name string
---@return ls.private.Rule
function rules.tableau(base, n, name)
  local q, p, stages, I = base.q, base.p, base.q.stages, eye(n)
  local onto_q, onto_p = projectors(n)
  local triangular = is_triangular(base)
  local system = ("the stage system of '%s' (try another h)"):format(name)
  if not triangular and stages * n > core.limits.square then
    arguments.fail("'%s': %d stages of %d rows are past the limit of %d for a stage system; use "
      .. "ls.methods.lie_gauss instead", name, stages, n, core.limits.square)
  end

  ---@param for_q number
  ---@param for_p number
  ---@return number|ls.Matrix
  local function factor(for_q, for_p)
    return for_q == for_p and for_q or for_q * onto_q + for_p * onto_p
  end

  ---@param h number
  ---@param for_q number[]
  ---@param for_p number[]
  ---@param K ls.Matrix[]
  ---@return ls.Matrix
  local function advanced(h, for_q, for_p, K)
    local sum = I
    for j, slope in ipairs(K) do
      if for_q[j] ~= 0 or for_p[j] ~= 0 then
        sum = sum + h * (factor(for_q[j], for_p[j]) * slope)
      end
    end
    return sum
  end

  ---@param frozen ls.Matrix[]
  ---@param h number
  ---@return ls.Matrix[]
  local function slopes(frozen, h)
    local K, rows, right = {}, {}, {}
    for i, A in ipairs(frozen) do
      if triangular then
        local known, own = A * advanced(h, q.a[i], p.a[i], K), factor(q.a[i][i], p.a[i][i])
        K[i] = own == 0 and known or solve(I - h * (A * own), known, system)
      else
        rows[i], right[i] = {}, { A }
        for j = 1, stages do
          local coupling = -h * (A * factor(q.a[i][j], p.a[i][j]))
          rows[i][j] = i == j and I + coupling or coupling
        end
      end
    end
    local stacked = not triangular and solve(block(rows), block(right), system)
    for i = #K + 1, stages do
      K[i] = stacked:slice((i - 1) * n + 1, i * n, 1, n)
    end
    return K
  end

  return function(A, t, h, slope)
    local frozen = {}
    for i, c in ipairs(q.c) do
      frozen[i] = A(t + c * h)
    end
    local K = slopes(frozen, h)
    local M = advanced(h, q.b, p.b, K)
    if not slope then
      return M
    end
    -- W = -h sum b_i H_t(Y_i, T_i), with Y_i = S_i y.
    local J, sum = core.J(n // 2), core.zeros(n, n)
    for i = 1, stages do
      local S = advanced(h, q.a[i], p.a[i], K)
      sum = sum + h * p.b[i] * (S:T() * (J * slope(frozen[i]) * S))
    end
    return M, -J * sum
  end
end

---A method as a step function, which can be differentiated by anything.
---@param method ls.private.Method
---@param setup ls.private.Setup
---@return ls.private.Step
function linear.as_step(method, setup)
  local rows, half = setup.rows, setup.rows // 2
  local n = rows + (setup.problem.b and 2 - rows % 2 or 0)
  local rule = rules[method.base.kind](method.base, n, method.name, setup)
  return function(problem, t, y, h)
    local A, b = problem.A, problem.b
    local M = rule(function(time) return homogeneous(A(time), b and b(time)) end, t, h)
    if not b then
      return core.transform(M, y)
    elseif rows % 2 == 1 then
      return core.transform(M, block { { y }, { 1 } }):slice(1, rows)
    end
    local Y = core.transform(M,
      block { { y:slice(1, half) }, { 1 }, { y:slice(half + 1, rows) }, { 0 } })
    return block { { Y:slice(1, half) }, { Y:slice(half + 2, rows + 1) } }
  end
end

---@param engine ls.private.Engine
---@param method ls.private.Method
---@param n integer
---@return ls.private.Subject
local function subject_of(engine, method, n)
  local base, called = method.base, engine.record
  local rule, slope = rules[base.kind](base, n, method.name, engine.setup),
    engine.setup.extended and core.time_derivative
  local subject = { name = ("the method '%s'"):format(method.name), source = base.source, rows = 0,
    parameters = engine.subject.parameters, takes_h = true, callees = { called },
    by_t = slope and base.source ~= nil }
  local f = engine.subject.f
  subject.plain = { f = function(t, h, _, values)
    return (rule(function(time) return homogeneous(f(time, 0, nil, values)) end, t, h))
  end }
  function subject.f(t, h, _, values)
    subject.cost = 0
    return rule(function(time)
      subject.cost = subject.cost + 1
      return homogeneous(called:call("values", nil, time, nil, values))
    end, t, h, slope or nil)
  end
  return subject
end

---@param engine ls.private.Engine
---@param method ls.private.Method
---@param n integer
---@return function # gives 0, M and G
local function plain_step(engine, method, n)
  local setup, base, f = engine.setup, method.base, engine.subject.f
  local rule, by_stages = rules[base.kind](base, n, method.name, setup),
    base.kind == "tableau"
  local differentiator, checks = setup.extended and engine:differences(), engine.needs.sp
    or engine.needs.trace
  local values, rates

  ---@param t number
  ---@return ls.Matrix
  local function uncounted(t)
    return homogeneous(f(t, 0, nil, values))
  end

  ---A derivative comes before the call that counts, so that both start from the same state.
  ---@param t number
  ---@return ls.Matrix
  local function counted(t)
    local rate = rates and differentiator:by_time(uncounted, t, setup.h)
    local A, b = f(t, 0, nil, values)
    engine.evaluations = engine.evaluations + 1
    if checks then
      requirements.check_sp(setup, engine.needs, A, t)
    end
    A = b and homogeneous(A, b) or A
    if rate then
      rates[A] = rate
    end
    return A
  end

  return function(t, h, _, column)
    values = setup.problem.values and engine:values(column)
    if not differentiator then
      return 0, rule(counted, t, h)
    elseif by_stages then
      rates = {}
      return 0, rule(counted, t, h, function(A) return rates[A] end)
    end
    local G = differentiator:by_time(function(time) return rule(uncounted, time, h) end, t, h)
    return 0, rule(counted, t, h), G
  end
end

---@type ls.private.Recipe
function linear.recipe(engine, method, compiled)
  local setup = engine.setup
  local extended, n = setup.extended, setup.rows + (setup.problem.b and 2 - setup.rows % 2 or 0)
  if not compiled then
    return "linear", plain_step(engine, method, n), n, method.base.kind ~= "tableau"
  end
  local made = engine:step_record(method.base, function() return subject_of(engine, method, n) end,
    setup.h * method.weights[1])
  local plan = made and made:derive("plan", nil, function(M, G)
    return core.compile_linear(M, G or extended)
  end)
  return plan and "linear", plan, setup.adaptive, plan and made.subject.cost
end

return linear
