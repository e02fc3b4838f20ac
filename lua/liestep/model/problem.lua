-- The kinds of problem, as objects.
local actions = require "liestep.model.actions"
local arguments = require "liestep.base.arguments"
local constraints = require "liestep.model.constraints"
local context = require "liestep.model.context"
local core = require "liestep.core"
local equations = require "liestep.model.equations"
local objects = require "liestep.base.objects"
local parameters = require "liestep.model.parameters"
local quantum = require "liestep.model.quantum"
local sparse = require "liestep.algebra.sparse"

local problem = {}

---@class ls.private.Problem
---@field kind "linear"|"hamiltonian"|"ode"|"lie"|"schrodinger"|"lindblad"
---@field name? string
---@field A? fun(t: number, c: table?): ls.MatrixLike
---@field b? fun(t: number, c: table?): ls.MatrixLike
---@field H? fun(q: ls.Matrix, p: ls.Matrix, t: number, c: table?): number
---@field f? fun(t: number, y: ls.Matrix, c: table?): ls.MatrixLike
---@field generator? fun(t: number, y: ls.Matrix, c: table?): ls.MatrixLike the A of ls.lie
---@field action? "left"|"conjugation"|fun(g: ls.Matrix, y: ls.Matrix, c: table?): ls.MatrixLike
---@field constraint? fun(q: ls.Matrix, t: number, c: table?): number|ls.MatrixLike
---@field hamiltonian? fun(t: number, c: table?): ls.MatrixLike of a quantum problem; it makes A
---@field jumps? (ls.Matrix|function)[]|function
---@field is_constant? boolean it was stated without a function
---@field given? ls.private.Problem the user's, for which this one stands in a run
---@field source? function of that
---@field form? ls.private.Form if that one is complex
---@field shows_parts? boolean its runs give the real form of their states
---@field space? ls.private.Space if A is only multiplied with vectors; see large.lua
---@field operator? fun(t: number, values: ls.Matrix?): ls.private.Operator, boolean
---@field default_method? string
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
  local point, is_vector = (paired and core.to_matrix or core.to_any)(y, what)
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
    return equations.generator(data, t, (core.to_any(y, "problem.A: y")))
  end or coefficient(data, "A")
end

---@param data ls.private.Problem
---@return function|nil
function fields.H(data)
  if data.hamiltonian then
    return function(t)
      local H = data.hamiltonian(t, parameters.argument(data, (context.of(data))))
      return sparse.test(H) and H or core.to_any(H, "H(t)")
    end
  end
  return (data.H or data.A) and function(q, p, t)
    return equations.energy(data, t, check_point(core.block { { q }, { p } }, "problem.H", true))
  end
end

---@param data ls.private.Problem
---@return function|nil
function fields.gradient(data)
  return (data.H or data.A) and not data.hamiltonian and function(q, p, t)
    local y = check_point(core.block { { q }, { p } }, "problem.gradient", true)
    local by_y, by_t = equations.gradient(data, t, y, true)
    return by_y:slice(1, #y // 2), by_y:slice(#y // 2 + 1, #y), by_t
  end or nil
end

---@param data ls.private.Problem
---@return function
function fields.f(data)
  return function(t, y)
    return (equations.slope(data, t, data.matrix and core.to_any(y, "problem.f")
      or check_point(y, "problem.f", data.kind == "hamiltonian")))
  end
end

---@param data ls.private.Problem
---@return function|nil
function fields.action(data)
  return is_action(data) and function(g, y)
    return actions.apply(data, core.check_square(g, "problem.action: g"),
      core.to_any(y, "problem.action: y"), (context.of(data)))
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
  local own = {}
  for name, value in pairs(data) do
    own[name] = value
  end
  own.argument, own.params, own.values = nil, parameters.change(data, changes, "problem:with")
  return finish(own)
end

---The problem that stands for a complex or sparse one in a run.
---@param given ls.private.Problem
---@param own table its functions, and what else it does not take from that
---@return ls.private.Problem
function problem.derived(given, own)
  own.given, own.source = given, given.hamiltonian or given.A or given.f or given.generator
  own.kind = own.kind or own.A and "linear" or given.kind
  own.matrix, own.name = own.kind ~= "linear" and not given.A and given.matrix or nil, given.name
  own.params, own.names, own.values = given.params, given.names, given.values
  finish(own)
  return own
end

---@param data ls.private.Problem which stands for another
---@return ls.private.Problem # the same, whose runs give the states as they have them
function problem.showing_parts(data)
  local own = { shows_parts = true }
  for name, value in pairs(data) do
    own[name] = value
  end
  finish(own)
  return own
end

local FORMULAS = { linear = "y' = A(t) y", hamiltonian = "H(q, p, t)", ode = "y' = f(t, y)",
  left = "y' = A(t, y) y", conjugation = "y' = [A(t, y), y]", lie = "A(t, y) acts on y",
  schrodinger = "i y' = H(t) y", lindblad = "y' = -i [H(t), y] + the jumps' terms" }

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
  elseif type(value) ~= "table" and not (core.kind_of(value) or sparse.test(value)) then
    arguments.mismatch(what, "a function of t, or a " .. (square and "matrix" or "vector"), value)
  end
  local constant = square and sparse.test(value) and value or core.to_any(value, what)
  if not (sparse.test(constant) or core.is_finite(constant)) then
    arguments.fail("%s: expected finite numbers, got NaN or inf", what)
  elseif not square and core.kind_of(constant) ~= "vector" then
    arguments.mismatch(what, "a list of numbers", constant)
  end
  constant = square and core.check_square(constant, what) or constant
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
    is_constant = type(options.A) ~= "function" and type(options.b) ~= "function",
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

local SCHRODINGER = arguments.set "H name params"
local LINDBLAD = arguments.set "H jumps name params"

---@param options ls.SchrodingerOptions
---@return ls.Problem
function problem.schrodinger(options)
  arguments.options(options, SCHRODINGER, "ls.schrodinger")
  local H = function_of_time(options.H, "ls.schrodinger: H", true)
  return new({ kind = "schrodinger", hamiltonian = H, A = quantum.schrodinger(H),
    is_constant = type(options.H) ~= "function" }, options, "ls.schrodinger")
end

---@param options ls.LindbladOptions
---@return ls.Problem
function problem.lindblad(options)
  arguments.options(options, LINDBLAD, "ls.lindblad")
  local H = function_of_time(options.H, "ls.lindblad: H", true)
  local jumps = quantum.read_jumps(options.jumps, "ls.lindblad: jumps")
  return new({ kind = "lindblad", hamiltonian = H, jumps = jumps, matrix = true,
    A = quantum.lindblad(H, jumps),
    is_constant = type(options.H) ~= "function" and quantum.are_constant(jumps) }, options,
    "ls.lindblad")
end

return problem
