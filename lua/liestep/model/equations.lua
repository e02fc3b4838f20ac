-- Evaluating a problem: directly, or through its record from inside the record of a step.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local derivatives = require "liestep.record.derivatives"
local errors = require "liestep.base.errors"
local parameters = require "liestep.model.parameters"
local record = require "liestep.record.record"

local block, conform, argument = core.block, core.conform, parameters.argument

local equations = {}

---@param problem ls.private.Problem
---@param t number
---@param y ls.Matrix
---@param values? ls.Matrix
---@return number
local function hamiltonian(problem, t, y, values)
  local n = #y
  local H = problem.H(y:slice(1, n // 2), y:slice(n // 2 + 1, n), t, argument(problem, values))
  if not core.is_scalar(H) then
    if not (core.kind_of(H) and #H == 1 and select(2, H:size()) == 1) then
      arguments.mismatch("H(q, p, t)", core.kind_of(H) == "vector"
        and "it to return a number, as q[1] and v:sum() are" or "it to return a number", H)
    end
    H = H:get(1, 1)
  end
  if type(H) == "number" and H - H ~= 0 then
    errors.refuse(("H(q, p, t) returned %s for t = %.14g"):format(core.describe(H),
      core.value_of(t)))
  end
  return H
end

---The user's functions for a state of n rows: H, or f, or A and b.
---@param problem ls.private.Problem
---@param n integer
---@return ls.private.Subject
function equations.subject(problem, n)
  local A, b, f = problem.A, problem.b, problem.f
  local subject = { source = A or f or problem.H, rows = A and 0 or n,
    parameters = problem.values and #problem.values or 0 }
  if f then
    subject.name, subject.f = "f(t, y)", function(t, _, y, values)
      return conform(f(t, y:copy(), argument(problem, values)), n, nil, "f(t, y)", t)
    end
  elseif b then
    subject.name, subject.f = "A(t) or b(t)", function(t, _, _, values)
      return conform(A(t, argument(problem, values)), n, n, "A(t)", t),
        conform(b(t, argument(problem, values)), n, nil, "b(t)", t)
    end
  elseif A then
    subject.name, subject.f = "A(t)", function(t, _, _, values)
      return conform(A(t, argument(problem, values)), n, n, "A(t)", t)
    end
  else
    subject.name, subject.by_y, subject.f = "H(q, p, t)", true, function(t, _, y, values)
      return hamiltonian(problem, t, y, values)
    end
  end
  return subject
end

---What a problem stands for while a step function has it.
---@class ls.private.Binding
---@field rows table<ls.private.Problem, integer>
---@field records? table<ls.private.Problem, ls.private.Record> if the step is being recorded
---@field differentiator? ls.private.Differentiator
---@field values? ls.Matrix of the parameters, for the column in hand
---@field package outer? ls.private.Binding

local bound

local unbinding = { __close = function(binding) bound = binding.outer end }

---@param binding ls.private.Binding
---@return ls.private.Binding # to be closed
function equations.bind(binding)
  binding.outer, bound = bound, binding
  return setmetatable(binding, unbinding)
end

---@param problem ls.private.Problem
---@return ls.Matrix|nil values
---@return ls.private.Record|nil # to be called in place of the user's function
local function context(problem)
  if bound and bound.rows[problem] then
    return bound.values, bound.records and core.is_recording() and bound.records[problem] or nil
  end
  parameters.check_columns(problem, 1, "problem", "outside a run there is no y0")
  return problem.values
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
  local values, made = context(problem)
  if made then
    return (select(name == "A" and 1 or 2, made:call("values", nil, t, nil, values)))
  end
  local value = problem[name](t, argument(problem, values))
  return (core.to_matrix(core.is_scalar(value) and { { value } } or value, name .. "(t)"))
end

---@param problem ls.private.Problem
---@param t number
---@param y ls.Matrix
---@return any, any # what the problem's subject gives
local function evaluate(problem, t, y)
  local values, made = context(problem)
  if made and bound.rows[problem] == #y then
    return made:call(problem.H and "energy" or "values", problem.H and first, t, y, values)
  end
  return equations.subject(problem, #y).f(t, 0, y, values)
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

---@param H number
---@return ls.Matrix
local function recorded_slope(H)
  return equations.symplectic_gradient((core.gradient(H)))
end

---@param problem ls.private.Problem
---@param t number
---@param y ls.Matrix
---@return ls.Matrix
function equations.slope(problem, t, y)
  if not problem.H then
    local value, b = evaluate(problem, t, y)
    return problem.f and value or b and value * y + b or value * y
  end
  local values, made = context(problem)
  local subject = equations.subject(problem, #y)
  if problem.rows and problem.rows ~= #y then
    arguments.mismatch("problem.f", ("%d entries"):format(problem.rows), y)
  elseif core.is_recording() then
    made = made and bound.rows[problem] == #y and made or record.new(subject, 0)
    return (made:call("slope", recorded_slope, t, y, values))
  end
  local differentiator = bound and bound.differentiator or derivatives.new()
  return equations.symplectic_gradient(
    (differentiator:gradient(subject, { t = core.value_of(t), h = 0, y = y, values = values })))
end

return equations
