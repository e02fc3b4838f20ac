-- Steps on a large linear problem. The records give the coordinates of A(t), and of a method's
-- formula, and src/lie/action.c applies that formula to y.
local arguments = require "liestep.base.arguments"
local complex_matrices = require "liestep.algebra.complex_matrices"
local coordinates = require "liestep.algebra.coordinates"
local core = require "liestep.core"
local equations = require "liestep.model.equations"
local errors = require "liestep.base.errors"
local evaluation = require "liestep.algebra.evaluation"
local large = require "liestep.model.large"
local operators = require "liestep.algebra.operators"
local sparse = require "liestep.algebra.sparse"

local action_steps = {}

---@param problem ls.private.Problem
---@return integer # the rows of its operators
local function size_of(problem)
  return problem.space.n + (problem.b and 1 or 0)
end

---@param problem ls.private.Problem
---@return ls.private.Space # with a unit for the entry that a forcing adds
local function space_of(problem)
  local space = problem.space
  return problem.b and space.units
    and setmetatable({ units = core.block { { space.units }, { 1 } } },
    { __index = space }) or space
end

---@class ls.private.ActionSubject: ls.private.Subject
---@field basis ls.private.Basis
---@field is_skew? boolean every path so far shows that A is

---@param problem ls.private.Problem
---@return ls.private.ActionSubject # gives the coordinates of A(t), in a basis of its own
function action_steps.subject(problem)
  local basis = coordinates.basis(size_of(problem))
  local subject = { name = problem.given.hamiltonian and "H(t)" or "A(t)", source = problem.source,
    rows = 0, parameters = problem.values and #problem.values or 0, basis = basis,
    callees = { basis } }
  function subject.f(t, _, _, values)
    local A, is_skew = problem.operator(t, values)
    subject.is_skew = is_skew and subject.is_skew ~= false
    return basis:coordinates(A)
  end
  return subject
end

---@param engine ls.private.Engine
---@param t number
---@param column integer
---@return ls.private.Operator|nil # A where the records have it, or else by a call without effects
function action_steps.operator_at(engine, t, column)
  local program = engine.stepper and engine.record:derive("values")
  local vector = program and program:call(t, 0, nil, engine:values(column))
  if vector then
    return engine.subject.basis:operator(vector)
  end
  local ok, A = errors.try(core.isolate, nil, engine.setup.problem.operator, t,
    engine:values(column))
  return ok and A or nil
end

---@param engine ls.private.Engine
---@param A ls.private.Operator
---@param y ls.Matrix
---@param wants_sizes? boolean
---@return ls.Matrix
function action_steps.apply(engine, A, y, wants_sizes)
  return coordinates.apply(A, space_of(engine.setup.problem), y, wants_sizes)
end

---@param engine ls.private.Engine
---@param t number
---@param column integer
---@return ls.Matrix|nil # A as a real, dense matrix
function action_steps.dense_at(engine, t, column)
  local A, space = action_steps.operator_at(engine, t, column), engine.setup.problem.space
  A = A and evaluation.dense(A):slice(1, space.n, 1, space.n)
  return A and space.is_complex and complex_matrices.real_form(A) or A
end

---@param base ls.private.Base
---@param A fun(t: number): ls.Matrix
---@param t number
---@param h number
---@param n integer
---@return ls.Matrix
local function splitting(base, A, t, h, n)
  local M = core.eye(n)
  for _, flow in ipairs(base.flows) do
    local onto = sparse.wrap(operators.new(n, n, { kind = "half", first = flow.kick and 1 or 0 }))
    M = (core.eye(n) + flow.weight * h * (onto * A(t + flow.time * h))) * M
  end
  return M
end

---@param engine ls.private.Engine
---@param method ls.private.Method
---@param operator_at fun(t: number): ls.private.Operator
---@param t number
---@param h number
---@return ls.private.Operator # the step matrix, left undone
local function step_formula(engine, method, operator_at, t, h)
  local problem, base = engine.setup.problem, method.base
  local n, is_skew = size_of(problem), problem.given.kind == "schrodinger" or engine.subject.is_skew
  ---@param time number
  ---@return ls.Matrix
  local function A(time)
    local own = operators.scale(operator_at(time), 1)
    own.is_skew, own.is_complex = is_skew, problem.space.is_complex
    return sparse.wrap(own)
  end
  local _ <close> = operators.defer("all", n)
  return large.conform(base.map and base.map(A, t, h) or not base.map
    and splitting(base, A, t, h, n),
    { n = n, is_complex = problem.space.is_complex }, ("the map of '%s'"):format(method.name), t)
end

---What the run loop takes in place of a program.
---@param engine ls.private.Engine
---@param made ls.private.Record of coordinates
---@param gives "step"|"slope"|"rounding"
---@return table|nil
local function action_of(engine, made, gives)
  local program = engine.setup.extended and made:derive("rates", function(vector)
    return vector, core.time_derivative(vector)
  end) or not engine.setup.extended and made:derive("values")
  return program and { program = program, gives = gives,
    plan = made.subject.basis:plan(space_of(engine.setup.problem)) } or nil
end

---A result, and with u also its form with its derivative by t, on the callback path. A derivative
---comes before the call that counts, so that both start from the same state.
---@param engine ls.private.Engine
---@param result fun(t: number): ls.Matrix
---@param t number
---@param h number
---@param y? ls.Matrix the other factor of the form, if not the result
---@return ls.Matrix, number
local function with_form(engine, result, t, h, y)
  local rate = engine.setup.extended and engine:differences():by_time(result, t, h)
  local value = result(t)
  return value, rate and (y or value):dot(equations.symplectic_gradient(rate)) / 2 or 0
end

---@param engine ls.private.Engine
---@param compiled boolean
---@param gives? "slope"|"rounding" ("slope")
---@return table|function|nil # y', and u' or 0
function action_steps.field(engine, compiled, gives)
  if compiled then
    return action_of(engine, engine.record, gives or "slope")
  end
  local operator = engine.setup.problem.operator
  return function(t, _, y, column)
    if gives == "rounding" then
      return 2 ^ -51 * action_steps.apply(engine, action_steps.operator_at(engine, t, column)
        or errors.refuse("A(t) fails"), y, true)
    end
    return with_form(engine, function(time)
      return action_steps.apply(engine, operator(time, engine:values(column)), y)
    end, t, engine.setup.h, y)
  end
end

---@type ls.private.Recipe
function action_steps.recipe(engine, method, compiled)
  local setup, called = engine.setup, engine.record
  local operator = setup.problem.operator
  if not compiled then
    return "formula", function(t, h, y, column)
      return with_form(engine, function(start)
        return action_steps.apply(engine, step_formula(engine, method, function(time)
          return operator(time, engine:values(column))
        end, start, h), y)
      end, t, h)
    end
  end
  local made = engine:step_record(method.base, function()
    local basis = coordinates.basis(size_of(setup.problem))
    return { name = ("the method '%s'"):format(method.name), source = method.base.source, rows = 0,
      parameters = engine.subject.parameters, takes_h = true, basis = basis,
      callees = { called, basis }, f = function(t, h, _, values)
        return basis:coordinates(step_formula(engine, method, function(time)
          return called.subject.basis:operator(called:call("values", nil, time, nil, values))
        end, t, h))
      end }
  end, setup.h * method.weights[1])
  local action = made and action_of(engine, made, "step")
  return action and "formula", action
end

---@param engine ls.private.Engine
---@param t number
---@param y ls.Matrix one column
---@param column integer
---@return number # H
function action_steps.energy(engine, t, y, column)
  local A = action_steps.operator_at(engine, t, column)
    or arguments.fail("%s fails at t = %.14g", engine.subject.name, t)
  return -y:dot(equations.symplectic_gradient(action_steps.apply(engine, A, y))) / 2
end

return action_steps
