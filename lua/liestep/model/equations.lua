-- Evaluating a problem: directly, or through its record from inside the record of a step.
local actions = require "liestep.model.actions"
local arguments = require "liestep.base.arguments"
local complex = require "liestep.algebra.complex"
local constraints = require "liestep.model.constraints"
local context = require "liestep.model.context"
local coordinates = require "liestep.algebra.coordinates"
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local parameters = require "liestep.model.parameters"
local sparse = require "liestep.algebra.sparse"
local states = require "liestep.model.states"

local block, argument = core.block, parameters.argument

local equations = {}

---Checks what a function has returned that has to give one number.
---@param value any
---@param what string
---@param t number
---@return number
function equations.number(value, what, t)
  if not core.is_scalar(value) then
    if not (core.kind_of(value) and #value == 1 and select(2, value:size()) == 1) then
      arguments.mismatch(what, core.kind_of(value) == "vector"
        and "it to return a number, as q[1] and v:sum() are" or "it to return a number", value)
    end
    value = value:get(1, 1)
  end
  if type(value) == "number" and value - value ~= 0 then
    errors.refuse(("%s returned %s for t = %.14g"):format(what, core.describe(value),
      core.value_of(t)))
  end
  return value
end

---@param problem ls.private.Problem
---@param t number
---@param y ls.Matrix
---@param values? ls.Matrix
---@return number
local function hamiltonian(problem, t, y, values)
  local n = #y
  return equations.number(
    problem.H(y:slice(1, n // 2), y:slice(n // 2 + 1, n), t, argument(problem, values)),
    "H(q, p, t)", t)
end

---A of a linear problem. One that names more arguments than it gets is told why it fails.
---@param problem ls.private.Problem
---@return function
local function matrix_function(problem)
  local A = problem.A
  if not problem.wants_y then
    return A
  end
  return function(...)
    local ok, value = errors.try(A, ...)
    if not ok and errors.kind(value) ~= "numerical" and type(value) == "string" then
      error(value .. "; ls.linear gives A no y: state y' = A(t, y) y with ls.lie", 0)
    end
    return ok and value or not ok and error(value, 0) or nil
  end
end

---As core.conform, but the value may be complex, and a sparse one stays so.
---@param value any
---@param rows integer
---@param cols? integer
---@param ... any
---@return ls.Matrix
local function conform_general(value, rows, cols, ...)
  local x = sparse.test(value)
  return x and x.rows == rows and x.cols == cols and value or core.conform_any(value, rows, cols,
    ...)
end

---The user's functions for a state of n entries. They give A and b; or f; or f and A(t, y); or H,
---and g if it is constrained.
---@param problem ls.private.Problem
---@param n integer
---@param width? integer the columns of a state that is a matrix
---@param is_general? boolean they may give complex and sparse matrices
---@return ls.private.Subject
function equations.subject(problem, n, width, is_general)
  local conform = is_general and conform_general or core.conform
  local A, b, f, generator = problem.A and matrix_function(problem), problem.b, problem.f,
    problem.generator
  local subject = { source = problem.source or problem.A or f or generator or problem.H,
    rows = A and 0 or n,
    parameters = problem.values and #problem.values or 0 }
  if f then
    subject.name, subject.f = "f(t, y)", function(t, _, y, values)
      return states.flat(conform(f(t, states.shaped(y, width), argument(problem, values)),
        n // (width or 1), width, "f(t, y)", t))
    end
  elseif generator then
    subject.name, subject.f = "A(t, y)", function(t, _, y, values)
      local state = states.shaped(y, width)
      local X = actions.generator(problem, generator(t, state:copy(), argument(problem, values)),
        state, t)
      return states.flat(actions.velocity(problem, X, state, values)), X
    end
  elseif b then
    subject.name, subject.f = "A(t) or b(t)", function(t, _, _, values)
      return conform(A(t, argument(problem, values)), n, n, "A(t)", t),
        conform(b(t, argument(problem, values)), n, nil, "b(t)", t)
    end
  elseif A then
    subject.name = (problem.given or problem).hamiltonian and "H(t)" or "A(t)"
    subject.f = function(t, _, _, values)
      return conform(A(t, argument(problem, values)), n, n, "A(t)", t)
    end
  elseif problem.constraint then
    subject.name, subject.by_y = "H(q, p, t) or its constraint", true
    subject.f = function(t, _, y, values)
      return hamiltonian(problem, t, y, values),
        constraints.evaluate(problem, y:slice(1, n // 2), t, values)
    end
  else
    subject.name, subject.by_y, subject.f = "H(q, p, t)", true, function(t, _, y, values)
      return hamiltonian(problem, t, y, values)
    end
  end
  return subject
end

---@param ... any
---@return any
local function first(...)
  return (...)
end

---@param problem ls.private.Problem
---@param name "A"|"b"
---@param t number
---@return ls.Matrix
function equations.coefficient(problem, name, t)
  local values, made = context.of(problem)
  if made then
    return (select(name == "A" and 1 or 2, made:call("values", nil, t, nil, values)))
  end
  local f = name == "A" and matrix_function(problem) or problem.b
  local value = f(t, argument(problem, values))
  return sparse.test(value) and value
    or core.to_any((core.is_scalar(value) or complex.test(value)) and { { value } } or value,
      name .. "(t)")
end

---@param _ ls.Matrix
---@param A ls.Matrix
---@return ls.Matrix
local function second(_, A)
  return A
end

---A(t, y).
---@param problem ls.private.Problem
---@param t number
---@param y ls.Matrix as the user knows it
---@return ls.Matrix
function equations.generator(problem, t, y)
  local flat = states.flat(y)
  local values, made = context.of(problem, #flat, states.width(y))
  if made then
    return (made:call("generator", second, t, flat, values))
  end
  return actions.generator(problem, problem.generator(t, y:copy(), argument(problem, values)), y, t)
end

---@param problem ls.private.Problem
---@param t number
---@param y ls.Matrix
---@param width? integer
---@return any, any # what the problem's subject gives
local function evaluate(problem, t, y, width)
  local values, made = context.of(problem, #y, width)
  if made then
    return made:call(problem.H and "energy" or "values", problem.H and first, t, y, values)
  end
  return equations.subject(problem, #y, width, context.is_general(problem)).f(t, 0, y, values)
end

---@param y ls.Matrix
---@param A ls.Matrix
---@param b? ls.Matrix
---@return number
function equations.quadratic_energy(y, A, b)
  return -y:dot(core.J(#y // 2) * (b and A * y + 2 * b or A * y)) / 2
end

---@param problem ls.private.Problem
---@param t number
---@param y ls.Matrix
---@return number
function equations.energy(problem, t, y)
  if problem.A then
    return equations.quadratic_energy(y, evaluate(problem, t, y))
  end
  return (evaluate(problem, t, y))
end

---Turns the gradient of H into (H_p, -H_q).
---@param gradient ls.Matrix
---@return ls.Matrix
function equations.symplectic_gradient(gradient)
  local n = #gradient
  return block { { gradient:slice(n // 2 + 1, n) }, { -gradient:slice(1, n // 2) } }
end

---@param problem ls.private.Problem
---@param t number
---@param y ls.Matrix
---@param by_t boolean H_t is wanted too
---@return ls.Matrix H_y, number H_t
function equations.gradient(problem, t, y, by_t)
  if problem.rows and problem.rows ~= #y then
    arguments.mismatch("problem.f", ("%d entries"):format(problem.rows), y)
  end
  local values, made = context.of(problem, #y)
  local subject = equations.subject(problem, #y)
  local f = subject.f
  subject.rows, subject.by_y, subject.by_t = #y, true, by_t
  subject.f = function(time, h, point, own)
    return problem.A and equations.quadratic_energy(point, f(time, h, nil, own))
      or hamiltonian(problem, time, point, own)
  end
  return context.gradient(subject, context.has(problem), t, y, values, problem.H and made)
end

---y' and u' on the constraint, from the formulas of the problem's record.
---@param H number
---@param ... ls.Matrix the last is g
---@return ls.Matrix, number
function equations.constrained_field(H, ...)
  return constraints.field(constraints.slopes(H, (select(-1, ...))))
end

---@param problem ls.private.Problem
---@param t number
---@param y ls.Matrix as the user knows it
---@return ls.Matrix slope
---@return number|nil rate of u, if the problem is constrained
function equations.slope(problem, t, y)
  if problem.space then
    return coordinates.apply(problem.operator(t, (context.of(problem))), problem.space, y)
  elseif problem.kind == "lindblad" then
    y = core.check_square(y, "problem.f: y")
    return states.shaped(evaluate(problem, t, states.flat(y)) * states.flat(y), #y)
  elseif problem.A then
    local A, b = evaluate(problem, t, y)
    return b and A * y + b or A * y
  elseif not problem.H then
    local width = states.width(y)
    local slope = evaluate(problem, t, states.flat(y), width)
    return width and states.shaped(slope, width) or slope
  elseif not problem.constraint then
    return equations.symplectic_gradient((equations.gradient(problem, t, y, false)))
  end
  local values, made = context.of(problem, #y)
  local subject = equations.subject(problem, #y)
  if core.is_recording() then
    return (made or context.nested(subject, false))
      :call("slope", equations.constrained_field, t, y, values)
  end
  return constraints.field(constraints.slopes_at(problem, subject, core.value_of(t), y, values))
end

return equations
