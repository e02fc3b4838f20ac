-- The kinds of problem, as objects.
local actions = require "liestep.model.actions"
local arguments = require "liestep.base.arguments"
local constraints = require "liestep.model.constraints"
local context = require "liestep.model.context"
local core = require "liestep.core"
local equations = require "liestep.model.equations"
local objects = require "liestep.base.objects"
local parameters = require "liestep.model.parameters"

local problem = {}

---@class ls.private.Problem
---@field kind "linear"|"hamiltonian"|"ode"|"lie"
---@field name? string
---@field A? fun(t: number, c: table?): ls.MatrixLike
---@field b? fun(t: number, c: table?): ls.MatrixLike
---@field H? fun(q: ls.Matrix, p: ls.Matrix, t: number, c: table?): number
---@field f? fun(t: number, y: ls.Matrix, c: table?): ls.MatrixLike
---@field generator? fun(t: number, y: ls.Matrix, c: table?): ls.MatrixLike the A of ls.lie
---@field action? "left"|"conjugation"|fun(g: ls.Matrix, y: ls.Matrix, c: table?): ls.MatrixLike
---@field constraint? fun(q: ls.Matrix, t: number, c: table?): number|ls.MatrixLike
---@field wants_y? boolean A names more arguments than it gets
---@field gives_rate? true the second result of its subject is u'
---@field matrix? true a matrix y is one state
---@field params? table<string, number|ls.Matrix>
---@field names? string[] of those, in order
---@field values? ls.Matrix of those, with a column for each column of y if they differ
---@field rows? integer of y, if no other size will do
---@field cache table shared with the problems that `with` makes from it
---@field object ls.Problem

---@param y ls.MatrixLike
---@param what string
---@param paired boolean
---@return ls.Matrix
local function check_point(y, what, paired)
  local point, is_vector = core.to_matrix(y, what)
  if not is_vector or (paired and #point % 2 == 1) then
    arguments.mismatch(what, paired and "y = (q, p), a vector of even length" or "a vector", point)
  end
  return point
end

---@param data ls.private.Problem
---@param name "A"|"b"
---@return (fun(t: number): ls.Matrix)|nil
local function coefficient(data, name)
  return data[name] and function(t)
    return equations.coefficient(data, name, t)
  end
end

---@param data ls.private.Problem
---@return boolean
local function is_action(data)
  return data.generator ~= nil or data.A ~= nil and not data.b
end

local fields = {
  kind = function(data) return data.kind end,
  name = function(data) return data.name end,
  params = parameters.copy,
  b = function(data) return coefficient(data, "b") end,
}

---@param data ls.private.Problem
---@return function|nil
function fields.A(data)
  return data.generator and function(t, y)
    return equations.generator(data, t, (core.to_matrix(y, "problem.A: y")))
  end or coefficient(data, "A")
end

---@param data ls.private.Problem
---@return function|nil
function fields.H(data)
  return (data.H or data.A) and function(q, p, t)
    return equations.energy(data, t, check_point(core.block { { q }, { p } }, "problem.H", true))
  end
end

---@param data ls.private.Problem
---@return function|nil
function fields.gradient(data)
  return (data.H or data.A) and function(q, p, t)
    local y = check_point(core.block { { q }, { p } }, "problem.gradient", true)
    local by_y, by_t = equations.gradient(data, t, y, true)
    return by_y:slice(1, #y // 2), by_y:slice(#y // 2 + 1, #y), by_t
  end
end

---@param data ls.private.Problem
---@return function
function fields.f(data)
  return function(t, y)
    return (equations.slope(data, t, data.matrix and core.to_matrix(y, "problem.f")
      or check_point(y, "problem.f", data.kind == "hamiltonian")))
  end
end

---@param data ls.private.Problem
---@return function|nil
function fields.action(data)
  return is_action(data) and function(g, y)
    return actions.apply(data, core.check_square(g, "problem.action: g"),
      core.to_matrix(y, "problem.action: y"), (context.of(data)))
  end or nil
end

---@param data ls.private.Problem
---@return function|nil
function fields.flow(data)
  local action = fields.action(data)
  return action and function(X, y) return action(core.exp(X), y) end
end

for name, evaluate in pairs { constraint = constraints.value,
  constraint_jacobian = constraints.jacobian } do
  fields[name] = function(data)
    return data.constraint and function(q, t)
      q = check_point(q, "problem." .. name, false)
      if data.rows and data.rows ~= 2 * #q then
        arguments.mismatch("problem." .. name, ("%d entries"):format(data.rows // 2), q)
      end
      return evaluate(data, q, t or 0)
    end
  end
end

local class

---@param data table
---@return ls.Problem
local function finish(data)
  data.object = class.new(data)
  return data.object
end

---@param data ls.private.Problem
---@param changes table<string, number|ls.MatrixLike>
---@return ls.Problem
local function with(data, changes)
  local params, values = parameters.change(data, changes, "problem:with")
  return finish {
    kind = data.kind, name = data.name, A = data.A, b = data.b, H = data.H, f = data.f,
    generator = data.generator, action = data.action, constraint = data.constraint,
    wants_y = data.wants_y,
    matrix = data.matrix, params = params, names = data.names, values = values, cache = data.cache,
  }
end

local FORMULAS = { linear = "y' = A(t) y", hamiltonian = "H(q, p, t)", ode = "y' = f(t, y)",
  left = "y' = A(t, y) y", conjugation = "y' = [A(t, y), y]", lie = "A(t, y) acts on y" }

class = objects.class {
  name = "problem",
  example = "ls.linear{ A = ... }",
  fields = fields,
  methods = { with = with },
  show = function(data)
    return ("%s problem%s: %s%s%s"):format(data.kind, data.name and ' "' .. data.name .. '"' or "",
      FORMULAS[data.action] or FORMULAS[data.kind],
      data.b and " + b(t)" or data.constraint and " on g(q, t) = 0" or "", parameters.show(data))
  end,
}
problem.check = class.check

---@param data table
---@param options table
---@param what string
---@return ls.Problem
local function new(data, options, what)
  data.name, data.cache = arguments.optional(options.name, "string", what .. ": name"), {}
  if options.params ~= nil then
    data.params, data.names, data.values = parameters.read(options.params, what .. ": params")
  end
  return finish(data)
end

---@param value any
---@param what string
---@param square boolean
---@return fun(t: number): ls.MatrixLike
local function function_of_time(value, what, square)
  if type(value) == "function" then
    return value
  elseif type(value) ~= "table" and not core.kind_of(value) then
    arguments.mismatch(what, "a function of t, or a " .. (square and "matrix" or "vector"), value)
  end
  local constant = square and core.check_square(arguments.matrix(value, what), what)
    or arguments.vector(value, what)
  return function()
    return constant
  end
end

local LINEAR, ODE = arguments.set "A b name params", arguments.set "f matrix name params"
local HAMILTONIAN = arguments.set "H constraint name params"
local LIE = arguments.set "A action name params"

---@param options ls.LinearOptions
---@return ls.Problem
function problem.linear(options)
  arguments.options(options, LINEAR, "ls.linear")
  local A = function_of_time(options.A, "ls.linear: A", true)
  local count = debug.getinfo(A, "u").nparams
  return new({
    kind = "linear", A = A,
    wants_y = count > 2 or count == 2 and (not options.params or debug.getlocal(A, 2) == "y"),
    b = options.b ~= nil and function_of_time(options.b, "ls.linear: b", false) or nil,
  }, options, "ls.linear")
end

---@param options ls.HamiltonianOptions
---@return ls.Problem
function problem.hamiltonian(options)
  arguments.options(options, HAMILTONIAN, "ls.hamiltonian")
  local H = arguments.typed(options.H, "function", "ls.hamiltonian: H")
  local g = arguments.optional(options.constraint, "function", "ls.hamiltonian: constraint")
  return new({ kind = "hamiltonian", H = H, constraint = g }, options, "ls.hamiltonian")
end

---@param options ls.OdeOptions
---@return ls.Problem
function problem.ode(options)
  arguments.options(options, ODE, "ls.ode")
  return new({ kind = "ode", f = arguments.typed(options.f, "function", "ls.ode: f"),
    matrix = arguments.optional(options.matrix, "boolean", "ls.ode: matrix") or nil }, options,
    "ls.ode")
end

---@param options ls.LieOptions
---@return ls.Problem
function problem.lie(options)
  arguments.options(options, LIE, "ls.lie")
  local action = options.action == nil and "left" or options.action
  if type(action) == "string" and not actions.NAMES[action] then
    arguments.unknown("ls.lie", "action", action, actions.NAMES)
  elseif type(action) ~= "string" and type(action) ~= "function" then
    arguments.mismatch("ls.lie: action", '"left", "conjugation" or a function(g, y)', action)
  end
  return new({ kind = "lie", matrix = true, action = action,
    generator = arguments.typed(options.A, "function", "ls.lie: A") }, options, "ls.lie")
end

return problem
