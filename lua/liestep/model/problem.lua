-- The three kinds of problem, as objects.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local equations = require "liestep.model.equations"
local objects = require "liestep.base.objects"
local parameters = require "liestep.model.parameters"

local problem = {}

---@class ls.private.Problem
---@field kind "linear"|"hamiltonian"|"ode"
---@field name? string
---@field A? fun(t: number, c: table?): ls.MatrixLike
---@field b? fun(t: number, c: table?): ls.MatrixLike
---@field H? fun(q: ls.Matrix, p: ls.Matrix, t: number, c: table?): number
---@field f? fun(t: number, y: ls.Matrix, c: table?): ls.MatrixLike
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
    params = params, names = data.names, values = values, cache = data.cache,
  }
end

local FORMULAS = { linear = "y' = A(t) y", hamiltonian = "H(q, p, t)", ode = "y' = f(t, y)" }

class = objects.class {
  name = "problem",
  example = "ls.linear{ A = ... }",
  fields = {
    kind = function(data) return data.kind end,
    name = function(data) return data.name end,
    params = parameters.copy,
    A = function(data) return coefficient(data, "A") end,
    b = function(data) return coefficient(data, "b") end,
    H = function(data)
      return data.kind ~= "ode" and function(q, p, t)
        return equations.energy(data, t,
          check_point(core.block { { q }, { p } }, "problem.H", true))
      end or nil
    end,
    f = function(data)
      return function(t, y)
        return equations.slope(data, t, check_point(y, "problem.f", data.kind == "hamiltonian"))
      end
    end,
  },
  methods = { with = with },
  show = function(data)
    return ("%s problem%s: %s%s%s"):format(data.kind, data.name and ' "' .. data.name .. '"' or "",
      FORMULAS[data.kind], data.b and " + b(t)" or "", parameters.show(data))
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

local LINEAR, HAMILTONIAN, ODE = arguments.set "A b name params", arguments.set "H name params",
  arguments.set "f name params"

---@param options ls.LinearOptions
---@return ls.Problem
function problem.linear(options)
  arguments.options(options, LINEAR, "ls.linear")
  return new({
    kind = "linear",
    A = function_of_time(options.A, "ls.linear: A", true),
    b = options.b ~= nil and function_of_time(options.b, "ls.linear: b", false) or nil,
  }, options, "ls.linear")
end

---@param options ls.HamiltonianOptions
---@return ls.Problem
function problem.hamiltonian(options)
  arguments.options(options, HAMILTONIAN, "ls.hamiltonian")
  local H = arguments.typed(options.H, "function", "ls.hamiltonian: H")
  return new({ kind = "hamiltonian", H = H }, options, "ls.hamiltonian")
end

---@param options ls.OdeOptions
---@return ls.Problem
function problem.ode(options)
  arguments.options(options, ODE, "ls.ode")
  return new({ kind = "ode", f = arguments.typed(options.f, "function", "ls.ode: f") }, options,
    "ls.ode")
end

return problem
