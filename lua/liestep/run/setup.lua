-- The options that ls.integrate and ls.stepper share: the problem, the method and the start.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local energies = require "liestep.run.energies"
local method = require "liestep.model.method"
local parameters = require "liestep.model.parameters"
local problems = require "liestep.model.problem"
local registry = require "liestep.methods.registry"
local states = require "liestep.model.states"
local time_scale = require "liestep.run.time_scale"

local setups = {}

setups.OPTIONS = "problem method y0 t0 h extended u0 compile tol atol hmax time_scale"

local DEFAULT_METHODS = { linear = "magnus6", hamiltonian = "gauss6", ode = "rk8pd", lie = "rkmk4" }

---A method, the name of one, or nil for one that suits the problem.
---@param value any
---@param problem ls.private.Problem
---@param adaptive boolean
---@param what string
---@return ls.private.Method
function setups.method(value, problem, adaptive, what)
  if value == nil then
    -- Variable steps undo the long-time behaviour that Gauss's implicit stages pay for.
    value = problem.default_method or problem.constraint and "rattle"
      or adaptive and problem.H and "rk8pd" or DEFAULT_METHODS[problem.A and "linear"
      or problem.kind]
  end
  return method.check(type(value) == "string" and registry[value] or value, what .. ": method")
end

---@param value any
---@param problem ls.private.Problem
---@param what string
---@return ls.Matrix
function setups.state(value, problem, what)
  local y = arguments.matrix(type(value) == "number" and { value } or value, what)
  local rows, cols = y:size()
  if problem.kind == "hamiltonian" and rows % 2 == 1 then
    arguments.mismatch(what, "y = (q, p), with an even number of rows", y)
  elseif problem.kind == "linear" and not problem.space and rows > core.limits.square - 2 then
    arguments.fail("%s: %d rows are past the limit of %d for step matrices; give a sparse A(t) of "
      .. "that size to ls.integrate, or use ls.ode", what, rows, core.limits.square - 2)
  elseif rows * cols > core.limits.entries // 32 then
    arguments.fail("%s: %d numbers are past the limit of 2^22 for a state; share the initial "
      .. "values out with ls.sweep", what, rows * cols)
  end
  return y
end

---@param options table
---@param t0 number
---@param h number
---@param span number
---@param what string
---@return ls.private.Setup setup
---@return ls.Matrix y0
---@return string|nil reason not to compile
function setups.read(options, t0, h, span, what)
  local problem = problems.check(options.problem, what .. ": problem")
  local chosen = setups.method(options.method, problem, options.tol ~= nil, what)
  local y0 = setups.state(options.y0, problem, what .. ": y0")
  local width = problem.matrix and states.width(y0) or nil
  y0 = width and states.flat(y0) or y0
  local rows, cols = y0:size()
  if problem.params then
    parameters.check_columns(problem, cols, what, width and "y0 is one state"
      or cols == 1 and "y0 has one column" or "y0 has " .. cols)
  end
  local extended = arguments.optional(options.extended, "boolean", what .. ": extended", false)
  if options.u0 ~= nil and not extended then
    arguments.fail("%s: u0 is given, but u is carried only with extended = true", what)
  end
  local compile = arguments.optional(options.compile, "boolean", what .. ": compile", true)
  local setup = {
    width = width, problem = problem, method = chosen, rows = rows, cols = cols,
    extended = extended, t0 = t0, h = h, y = y0:column(1), adaptive = options.tol,
    finds_breaks = options.tol ~= nil or options.stops == "auto",
    chooses_method = options.method == nil, duration = math.max(math.abs(span), math.abs(h)),
  }
  if options.time_scale ~= nil then
    time_scale.read(setup, options, what)
  end
  local declined = not compile and "compile = false" or problem.space
    and method.has(chosen.base, function(base) return base.step end)
    and "a step function on a large linear problem cannot be recorded; a map can"
  return setup, y0, declined and core.user_line() .. declined or nil
end

---u for each column: what was given, or -H.
---@param value any
---@param engine ls.private.Engine
---@param y ls.Matrix
---@param what string
---@return ls.Matrix|nil
function setups.momentum(value, engine, y, what)
  local setup = engine.setup
  if not setup.extended then
    return nil
  elseif value ~= nil and not core.is_scalar(value) then
    local u = arguments.vector(value, what)
    return #u == setup.cols and u or arguments.mismatch(what, "one number for each column of y", u)
  end
  return value and core.zeros(setup.cols):map(function() return arguments.number(value, what) end)
    or -energies.at(engine, setup.t0, y)
end

return setups
