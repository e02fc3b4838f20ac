-- Turns a run on a complex or sparse problem into one that the run loop can take.
local arguments = require "liestep.base.arguments"
local complex = require "liestep.algebra.complex"
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local methods = require "liestep.model.method"
local parameters = require "liestep.model.parameters"
local operators = require "liestep.algebra.operators"
local problems = require "liestep.model.problem"
local real_form = require "liestep.model.real_form"
local setups = require "liestep.run.setup"
local sparse = require "liestep.algebra.sparse"
local states = require "liestep.model.states"

local lift, lower = states.lift, states.lower

local lowering = {}

-- Below these real rows, step matrices always serve.
local LEAST_LARGE = 24
local MOST_ROWS = core.limits.square - 2

---@param value any
---@param what string
---@return ls.Matrix
local function read_state(value, what)
  local y = core.to_any((core.is_scalar(value) or complex.test(value)) and { value } or value, what)
  if not core.is_finite(y) then
    arguments.fail("%s: expected finite numbers, got NaN or inf", what)
  end
  return y
end

---@param y ls.Matrix
---@return ls.Matrix
local function as_density(y)
  return core.kind_of(y) == "vector" and core.matrix(y) * core.matrix(y):dagger() or y
end

---@param problem ls.private.Problem
---@param y ls.Matrix
---@param t number
---@return any, any # what its functions give
local function call(problem, y, t)
  local values = parameters.of_column(problem, 1)
  if not problem.A then
    return (problem.f or problem.generator)(t, problem.matrix and y:copy() or y:column(1),
      parameters.argument(problem, values))
  end
  local _ <close> = operators.defer("sums")
  local A = problem.A(t, parameters.argument(problem, values))
  return core.kind_of(A) and A:copy() or A,
    problem.b and problem.b(t, parameters.argument(problem, values))
end

---@param value any
---@return boolean
local function is_complex(value)
  local x = sparse.test(value)
  return x and x.is_complex or not x and core.is_general(value)
end

---@class ls.private.Sample
---@field y ls.Matrix the state as a column for each initial value, or as the one matrix that it is
---@field A? ls.Matrix if the problem is linear, and gives one of the right size
---@field form? ls.private.Form

---A failure of the problem is left for the run to meet.
---@param problem ls.private.Problem
---@param y0 any
---@param t number
---@param what string
---@return ls.private.Sample
local function sample(problem, y0, t, what)
  local y, width = read_state(y0, what .. ": y0"), nil
  if problem.kind == "lindblad" then
    y, width = as_density(y), #y
    y = select(2, y:size()) == width and y:reshape(width * width)
      or arguments.mismatch(what .. ": y0", "a density matrix or a state vector", y)
  end
  local ok, value, b = errors.try(core.isolate, nil, call, problem, y, t)
  -- A function may take the parts of y, which a real y0 does not have.
  if not (ok or problem.A) and errors.kind(value) == "foreign" then
    y = errors.try(core.isolate, nil, call, problem, complex.join(core.parts(y)), t)
      and complex.join(core.parts(y)) or y
  end
  local found = { y = y, form = (problem.hamiltonian or core.is_complex(y)
    or ok and (is_complex(value) or is_complex(b))) and { width = width } or nil }
  if ok and problem.A and (sparse.test(value) or core.kind_of(value) or #y >= LEAST_LARGE) then
    ok, value = errors.try(core.check_square, value, "A(t)")
    found.A = ok and #value == #y and value or nil
    if ok and not found.A and problem.hamiltonian then
      local n = width and math.tointeger(math.sqrt(#value)) or #value
      arguments.fail("%s: y0 has %d rows, but H(t) is %dx%d", what, width or #y, n, n)
    end
  elseif not ok and problem.A and #y * (found.form and 2 or 1) > MOST_ROWS then
    error(value, 0)
  end
  return found
end

---@param value any as `events` takes it
---@param form ls.private.Form
---@return any
local function lower_events(value, form)
  if type(value) == "function" then
    return function(t, y) return value(t, lift(form, y)) end
  elseif type(value) ~= "table" then
    return value
  end
  local own = {}
  for key, member in pairs(value) do
    own[key] = key == "action" and type(member) == "function" and function(t, y, column)
      local state = lift(form, y)
      local result = member(t, state, column)
      if form.width and result ~= nil then
        result = as_density((core.to_any(result, "the event's action(t, y)")))
      end
      return lower(form, states.like(result == nil and state or result, state,
        "the event's action(t, y)", t))
    end or (key == "g" or math.type(key)) and lower_events(member, form) or member
  end
  return own
end

---@param options table which is changed
---@param form ls.private.Form
---@param y ls.Matrix
local function lower_options(options, form, y)
  local observe, atol, u0 = options.observe, options.atol, options.u0
  options.y0, options.events = lower({}, y), lower_events(options.events, form)
  options.observe = type(observe) == "function" and function(t, state, u)
    return observe(t, lift(form, state), u and 2 * u)
  end or observe
  if atol ~= nil and not core.is_scalar(atol) then
    atol = arguments.matrix(atol, "atol")
    atol = form.width and states.flat(atol) or atol
    if #atol ~= #y then
      arguments.mismatch("atol", ("a number from 0 up, or %d of them"):format(#y), options.atol)
    end
    options.atol = core.block { { atol }, { atol } }
  end
  options.u0 = u0 ~= nil and (core.is_scalar(u0) and u0 or arguments.vector(u0, "u0")) / 2 or nil
end

---@param options table
---@param problem ls.private.Problem
---@param method? ls.private.Method
---@return string|nil # what needs the matrices whole
local function needs_matrices(options, problem, method)
  return options.time_scale ~= nil and "time_scale" or options.sensitivity ~= nil and "sensitivity"
    or options.jacobian and problem.b and "jacobian with a b(t)"
    or options.extended and problem.b and "extended with a b(t)"
    or method and problem.b
    and methods.has(method.base, function(base) return base.needs == "sp" end)
      and ("'%s' with a b(t)"):format(method.name) or nil
end

---@param problem ls.private.Problem linear
---@param found ls.private.Sample
---@return ls.private.Problem # the same as y' = f(t, y)
local function as_ode(problem, found)
  local form = found.form
  return problems.derived(problem, { kind = "ode", form = form, cache = {}, f = function(t, y, ...)
    local state = lift(form and {}, y)
    local slope = problem.A(t, ...) * state
    return lower(form and {}, problem.b and slope + problem.b(t, ...) or slope)
  end })
end

---@param method? ls.private.Method
---@param tol any
---@return boolean # whether it, or else the default, needs only y'
local function takes_slopes(method, tol)
  if not method then
    return tol ~= nil
  end
  return not methods.has(method.base, function(base)
    return not (base.parts or base.q or base.kind == "rk8pd")
  end)
end

---@class ls.private.Course
---@field t0 number
---@field h number
---@field span number
---@field is_large? boolean the route that it has to take, if it is not free to choose

---@param problem ls.private.Problem
---@param found ls.private.Sample
---@param options table
---@param course ls.private.Course
---@param what string
---@return ls.private.Problem|nil # nothing for step matrices
local function large_problem(problem, found, options, course, what)
  local rows = #found.y * (found.form and 2 or 1)
  if rows < LEAST_LARGE then
    return nil
  end
  local job = {
    problem = problem, A = found.A, cols = select(2, found.y:size()),
    space = { n = #found.y, is_complex = found.form ~= nil, has_forcing = problem.b ~= nil },
    method = options.method ~= nil and setups.method(options.method, problem, false, what) or nil,
    span = math.max(math.abs(course.span), math.abs(course.h)), is_backward = course.h < 0,
    h = options.tol == nil and math.abs(course.h) or nil,
  }
  job.cols = job.cols * (options.jacobian and rows + 1 or 1)
  local varies, obstacle = options.sensitivity ~= nil, needs_matrices(options, problem, job.method)
  local name = (course.is_large ~= false or varies)
    and require("liestep.run.route").choose(job, course.is_large or rows > MOST_ROWS)
  if name and varies and sparse.test(found.A) and not options.extended
    and takes_slopes(job.method, options.tol) then
    return as_ode(problem, found)
  elseif obstacle and rows > MOST_ROWS then
    arguments.fail("%s: %s needs the matrices whole, and %d real rows are past the limit of %d for "
      .. "that%s", what, obstacle, rows, MOST_ROWS,
      varies and "; use sparse matrices and ls.methods.rk8pd, without extended" or "")
  elseif not name or obstacle then
    return nil
  end
  local made = require("liestep.model.large").problem(problem, job.space, found.form)
  made.default_method = name
  return made
end

---@param options table those of a run
---@param course ls.private.Course
---@param what string
---@return table # the same for a problem that the run loop can take
function lowering.options(options, course, what)
  local problem = problems.check(options.problem, what .. ": problem")
  if options.y0 == nil and options.u0 ~= nil then
    arguments.fail("%s: the initial state is y0; u0 is the start of u, with extended = true", what)
  elseif problem.H or problem.given then
    return options
  end
  local found = sample(problem, options.y0, course.t0 + 0.381966 * course.h, what)
  local made = found.A and large_problem(problem, found, options, course, what)
    or found.form and real_form.problem(problem, found.form, #found.y)
  if not made then
    return options
  end
  local own = {}
  for name, value in pairs(options) do
    own[name] = value
  end
  own.problem = made.object
  if found.form then
    lower_options(own, found.form, found.y)
  end
  return own
end

---@param problem ls.private.Problem
---@param options table with y0 and t0
---@param what string
---@return ls.private.Form|nil form, ls.Matrix y0 as a run has it
function lowering.state(problem, options, what)
  if problem.H then
    return nil, setups.state(options.y0, problem, what .. ": y0")
  end
  local found = sample(problem, options.y0, arguments.time(options.t0, what .. ": t0"), what)
  return found.form, lower(found.form and {}, found.y)
end

---For an analysis that needs matrices, and takes a complex problem as a real one of twice the size.
---@param options table with a problem and y0
---@param what string
---@return table options, ls.private.Form|nil
function lowering.to_real(options, what)
  local own = lowering.options(options, { t0 = arguments.time(options.t0, what .. ": t0"),
    h = 0, span = 0, is_large = false }, what)
  local problem = problems.check(own.problem, what)
  if problem.form then
    own.problem = problems.showing_parts(problem).object
  end
  return own, problem.form
end

return lowering
