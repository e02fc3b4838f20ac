-- The three kinds of problem.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local derivatives = require "liestep.record.derivatives"
local errors = require "liestep.base.errors"
local objects = require "liestep.base.objects"

local block, conform = core.block, core.conform

local problem = {}

---@class ls.private.Problem
---@field kind "linear"|"hamiltonian"|"ode"
---@field name? string
---@field A? fun(t: number): ls.MatrixLike
---@field b? fun(t: number): ls.MatrixLike
---@field H? fun(q: ls.Matrix, p: ls.Matrix, t: number): number
---@field f? fun(t: number, y: ls.Matrix): ls.MatrixLike
---@field object ls.Problem

---@param data ls.private.Problem
---@param t number
---@param y ls.Matrix
---@return number
function problem.energy(data, t, y)
  local n = #y
  if data.kind == "linear" then
    local slope = conform(data.A(t), n, n, "A(t)", t) * y
    if data.b then
      slope = slope + 2 * conform(data.b(t), n, nil, "b(t)", t)
    end
    return -y:dot(core.J(n // 2) * slope) / 2
  end
  local H = data.H(y:slice(1, n // 2), y:slice(n // 2 + 1, n), t)
  if not core.is_scalar(H) then
    if not (core.kind_of(H) and #H == 1 and select(2, H:size()) == 1) then
      arguments.mismatch("H(q, p, t)", "it to return a number", H)
    end
    H = H:get(1, 1)
  end
  if type(H) == "number" and H - H ~= 0 then
    errors.refuse(("H(q, p, t) returned %s for t = %.14g"):format(core.describe(H),
      core.value_of(t)))
  end
  return H
end

---@param data ls.private.Problem
---@return fun(t: number, y: ls.Matrix): number
function problem.energy_function(data)
  return function(t, y)
    return problem.energy(data, t, y)
  end
end

---Turns the gradient of H into (H_p, -H_q).
---@param gradient ls.Matrix
---@return ls.Matrix
function problem.symplectic_gradient(gradient)
  local n = #gradient
  return block { { gradient:slice(n // 2 + 1, n) }, { -gradient:slice(1, n // 2) } }
end

---@param data ls.private.Problem
---@param t number
---@param y ls.Matrix
---@return ls.Matrix
function problem.slope(data, t, y)
  local n = #y
  if data.kind == "ode" then
    return conform(data.f(t, y:copy()), n, nil, "f(t, y)", t)
  elseif data.kind == "linear" then
    local slope = conform(data.A(t), n, n, "A(t)", t) * y
    return data.b and slope + conform(data.b(t), n, nil, "b(t)", t) or slope
  end
  return problem.symplectic_gradient(
    (derivatives.new():gradient(problem.energy_function(data), core.value_of(t), y, 0, false)))
end

---@param y ls.MatrixLike
---@param what string
---@param paired boolean
---@return ls.Matrix
local function check_point(y, what, paired)
  local point = core.to_matrix(y, what)
  if core.kind_of(point) ~= "vector" or (paired and #point % 2 == 1) then
    arguments.mismatch(what, paired and "y = (q, p), a vector of even length" or "a vector", point)
  end
  return point
end

---@param f? fun(t: number): ls.MatrixLike
---@param what string
---@return (fun(t: number): ls.Matrix)|nil
local function giving_matrices(f, what)
  return f and function(t)
    local value = f(t)
    return (core.to_matrix(core.is_scalar(value) and { { value } } or value, what))
  end
end

local FORMULAS = { linear = "y' = A(t) y", hamiltonian = "H(q, p, t)", ode = "y' = f(t, y)" }

local class = objects.class {
  name = "problem",
  example = "ls.linear{ A = ... }",
  fields = {
    kind = function(data) return data.kind end,
    name = function(data) return data.name end,
    A = function(data) return giving_matrices(data.A, "A(t)") end,
    b = function(data) return giving_matrices(data.b, "b(t)") end,
    H = function(data)
      return data.kind ~= "ode" and function(q, p, t)
        return problem.energy(data, t, check_point(block { { q }, { p } }, "problem.H", true))
      end or nil
    end,
    f = function(data)
      return function(t, y)
        return problem.slope(data, t, check_point(y, "problem.f", data.kind == "hamiltonian"))
      end
    end,
  },
  show = function(data)
    return ("%s problem%s: %s%s"):format(data.kind, data.name and ' "' .. data.name .. '"' or "",
      FORMULAS[data.kind], data.b and " + b(t)" or "")
  end,
}
problem.check = class.check

---@param data table
---@param name any
---@param what string
---@return ls.Problem
local function finish(data, name, what)
  data.name = arguments.optional(name, "string", what)
  data.object = class.new(data)
  return data.object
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

local LINEAR, HAMILTONIAN, ODE = arguments.set "A b name", arguments.set "H name",
  arguments.set "f name"

---@param options ls.LinearOptions
---@return ls.Problem
function problem.linear(options)
  arguments.options(options, LINEAR, "ls.linear")
  return finish({
    kind = "linear",
    A = function_of_time(options.A, "ls.linear: A", true),
    b = options.b ~= nil and function_of_time(options.b, "ls.linear: b", false) or nil,
  }, options.name, "ls.linear: name")
end

---@param options ls.HamiltonianOptions
---@return ls.Problem
function problem.hamiltonian(options)
  arguments.options(options, HAMILTONIAN, "ls.hamiltonian")
  local H = arguments.typed(options.H, "function", "ls.hamiltonian: H")
  return finish({ kind = "hamiltonian", H = H }, options.name, "ls.hamiltonian: name")
end

---@param options ls.OdeOptions
---@return ls.Problem
function problem.ode(options)
  arguments.options(options, ODE, "ls.ode")
  local f = arguments.typed(options.f, "function", "ls.ode: f")
  return finish({ kind = "ode", f = f }, options.name, "ls.ode: name")
end

return problem
