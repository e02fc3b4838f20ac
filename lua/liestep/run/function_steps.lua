-- Steps that a Lua function takes whole, and their update of u where the function gives none.
local arguments = require "liestep.base.arguments"
local collocation = require "liestep.model.collocation"
local core = require "liestep.core"
local equations = require "liestep.model.equations"
local errors = require "liestep.base.errors"
local parameters = require "liestep.model.parameters"
local parts = require "liestep.model.parts"
local problems = require "liestep.model.problem"
local real_form = require "liestep.model.real_form"
local scales = require "liestep.algebra.scales"
local states = require "liestep.model.states"

local block = core.block

local function_steps = {}

---The autonomous problem K = H + u in (q, t, p, u), with the same parameters.
---@param problem ls.private.Problem
---@param n integer
---@return ls.private.Problem
local function extended_problem(problem, n)
  local half, f = n // 2, equations.subject(problem, n).f
  local constraint = problem.constraint and function(Q, _, ...)
    return problem.constraint(Q:slice(1, half), Q[half + 1], ...)
  end
  local extended = problems.hamiltonian { params = problem.params, H = function(Q, P, _, c)
    local y, values = block { { Q:slice(1, half) }, { P:slice(1, half) } }, {}
    for k, name in ipairs(problem.names or {}) do
      values[k] = c[name]
    end
    local value, b = f(Q[half + 1], 0, y, values)
    return (problem.A and equations.quadratic_energy(y, value, b) or value) + P[half + 1]
  end, constraint = constraint }
  local data = problems.check(extended, "extended")
  data.rows = n + 2
  return data
end

---@param y ls.Matrix
---@param t number
---@param u number
---@return ls.Matrix
local function lift(y, t, u)
  return block { { y:slice(1, #y // 2) }, { t }, { y:slice(#y // 2 + 1, #y) }, { u } }
end

---@alias ls.private.Step fun(on: ls.Problem, t: number, y: ls.Matrix, h: number): ls.Matrix, any

---W from the step on the extended problem. That applies to a function that reaches the problem
---through problem.f or problem.H alone, which shows in its giving the same Y.
---@param step ls.private.Step
---@param extended ls.Problem
---@param t number
---@param y ls.Matrix
---@param h number
---@param Y ls.Matrix
---@return number|nil
local function in_extended_space(step, extended, t, y, h, Y)
  ---@param z ls.Matrix
  ---@return ls.Matrix
  local function take(z)
    return (step(extended, t, z, h))
  end
  local z = lift(y, t, 0)
  local ok, Z = errors.try(take, z)
  if not ok then
    return nil
  end
  local expected = lift(Y, t + h, Z[#z])
  local misfit = (Z - expected):abs()
  -- Mostly the two have the same formula, and a record then needs no guard.
  local largest = misfit:max()
  if type(largest) == "number" and largest == 0 then
    return Z[#z]
  end
  local excess = misfit - 1e-9 * (expected - z):abs() - 1e-13 * (z:abs() + expected:abs())
  return (excess:max() <= 0 or (excess - 1e-13 * scales.of_terms(take, z, Z)):max() <= 0) and Z[#z]
    or nil
end

---W as the integral of -H_t along the method's own partial steps.
---@param step ls.private.Step
---@param problem ls.Problem
---@param extended ls.Problem
---@param order integer
---@param t number
---@param y ls.Matrix
---@param h number
---@return number
local function by_quadrature(step, problem, extended, order, t, y, h)
  local sum, nodes, weights = 0, collocation.gauss_rule(math.min(order // 2 + 1, 8))
  for i, c in ipairs(nodes) do
    sum = sum + weights[i] * extended.f(t, lift(step(problem, t, y, c * h), t + c * h, 0))[#y + 2]
  end
  return h * sum
end

---@return number
local function nothing()
  return 0
end

---@param engine ls.private.Engine
---@param method ls.private.Method
---@param formula ls.private.Step
---@param compiled boolean
---@return ls.private.Subject
function function_steps.subject(engine, method, formula, compiled)
  local setup, width = engine.setup, engine.setup.width
  local problem, n, what = setup.problem, setup.rows, ("the step of '%s'"):format(method.name)
  local lifted = setup.extended and (problem.H or problem.b) and extended_problem(problem, n) or nil
  local differentiator = not compiled and (problem.H or setup.extended) and engine:differences()

  ---@type ls.private.Step
  local function step(on, t, y, h)
    local Y, W = real_form.take_step(formula, on, t, states.shaped(y, width), h)
    return states.flat(core.conform(Y, #y // (width or 1), width, what, t)), W
  end

  ---@type ls.private.Step
  local function isolated_step(...)
    return core.isolate(nil, step, ...)
  end

  ---@param t number
  ---@param h number
  ---@param y ls.Matrix
  ---@param Y ls.Matrix
  ---@return number
  local function update(t, h, y, Y)
    if method.base.kicks and formula ~= method.base.step then
      arguments.fail("%s: a flow uses t here, but returns no W", what)
    elseif lifted then
      local take = compiled and step or isolated_step
      return in_extended_space(take, lifted.object, t, y, h, Y)
        or by_quadrature(take, problem.object, lifted.object,
          method.order or (method.base.scheme or {}).order or 6, t, y, h)
    end
    local rate = compiled and core.time_derivative(Y)
      or differentiator:by_time(function(time) return (step(problem.object, time, y, h)) end, t, h)
    return Y:dot(equations.symplectic_gradient(rate)) / 2
  end

  return engine:bind({
    name = ("the method '%s'"):format(method.name), source = method.base.source or formula,
    rows = n, takes_h = true,
    is_fixed = not method.base.source and type(problem.action) ~= "function",
    f = function(t, h, y, values)
      -- Breaks are read from the problem's record, which has to grow also if no step calls it.
      if compiled and setup.finds_breaks and engine.record.has_guards and core.is_recording() then
        engine.record:call("guards", nothing, t, not problem.A and y or nil, values)
      end
      local Y, W = step(problem.object, t, y, h)
      if not setup.extended then
        return Y
      elseif W ~= nil then
        return Y, compiled and core.is_scalar(W) and W or arguments.number(W, what .. ": W")
      end
      return Y, compiled and update(t, h, y, Y) or core.isolate(nil, update, t, h, y, Y)
    end,
  }, compiled, lifted)
end

---@param made? ls.private.Record|false of a step
---@return string|nil name, userdata? program, ls.Matrix? adds as from a recipe
function function_steps.compiled(made)
  local found = made and made:derive("step", nil, function(Y, W)
    local changes, adds = core.increments(Y)
    return { program = core.compile(changes, W or 0), adds = adds }
  end)
  if found then
    return "formula", found.program, found.adds
  end
end

---The kicks of a step, unless a flow lacks its W, which only the whole step can find.
---@param engine ls.private.Engine
---@param method ls.private.Method
---@return ls.private.Kicks|nil
local function kicks_of(engine, method)
  local setup = engine.setup
  local found = not setup.width and setup.rows % 2 == 0 and method.base.kicks or nil
  if not (found and setup.extended) then
    return found
  end
  local ok, W = errors.try(core.isolate, nil, engine:bind({ f = function(t, h, y)
    return select(2, found.step(setup.problem.object, t, y:copy(), h))
  end }, false).f, setup.t0, setup.h, setup.y, engine:values(1))
  return ok and W and found or nil
end

---@param found ls.private.Kicks
---@param weights number[] of a composition
---@return ls.Matrix substeps as core.steppers takes them
---@return ls.Matrix kicks
local function tabulate(found, weights)
  local lengths, starts, kicks, now = {}, {}, { 0 }, 0
  for _, outer in ipairs(weights) do
    kicks[#kicks] = kicks[#kicks] + outer * found.kicks[1]
    for k, weight in ipairs(found.weights) do
      lengths[#lengths + 1], starts[#starts + 1] = outer * weight, now
      kicks[#kicks + 1], now = outer * found.kicks[k + 1], now + outer * weight
    end
  end
  return core.matrix { lengths, starts }, core.vector(kicks)
end

---@param engine ls.private.Engine
---@param found ls.private.Kicks
---@param compiled boolean
---@return userdata|function|nil
local function force_of(engine, found, compiled)
  local problem, n = engine.setup.problem, engine.setup.rows
  return engine:formula(found, { name = "V(q, t)", source = found.part.V, rows = n,
    f = function(t, _, y, values)
      local force, rate = parts.gradient(found.part, true, t, y:slice(1, n // 2),
        parameters.argument(problem, values))
      return force, engine.setup.extended and rate or 0
    end }, compiled)
end

---@param engine ls.private.Engine
---@param method ls.private.Method
---@param compiled boolean
---@param substeps ls.Matrix the method's
---@return ls.Matrix substeps the stepper's
---@return string|nil name, any ... as from a recipe
function function_steps.recipe(engine, method, compiled, substeps)
  local split, force, kicks = kicks_of(engine, method), nil, nil
  local formula = (split or method.base).step
  if split then
    force, substeps, kicks = force_of(engine, split, compiled), tabulate(split, method.weights)
  end
  if not compiled then
    local f = function_steps.subject(engine, method, formula, false).f
    return substeps, "formula", function(t, h, y, column)
      return f(t, h, y, engine:values(column))
    end, nil, force, kicks
  end
  local made = (force or not split) and engine:step_record(method.base, function()
    return function_steps.subject(engine, method, formula, true)
  end, engine.setup.h * substeps:get(1, 1))
  local name, program, adds = function_steps.compiled(made)
  return substeps, name, program, adds, force, kicks
end

return function_steps
