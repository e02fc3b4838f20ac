-- ls.convergence and ls.work_precision: the errors of several methods over a range of steps.
local arguments = require "liestep.base.arguments"
local complex = require "liestep.algebra.complex"
local constraint_checks = require "liestep.run.constraint_checks"
local core = require "liestep.core"
local integrate = require("liestep.run.integrate").quietly
local lowering = require "liestep.run.lowering"
local problems = require "liestep.model.problem"
local reference = require "liestep.analysis.reference"
local results = require "liestep.analysis.results"
local scales = require "liestep.algebra.scales"
local setups = require "liestep.run.setup"
local solutions = require "liestep.run.solution"
local states = require "liestep.model.states"

local study = {}

local SHARED = "problem method methods y0 t0 t1 steps h tol stops compile exact file title"
local CONVERGENCE, WORK_PRECISION = arguments.set(SHARED), arguments.set(SHARED .. " work")
local WORKS = arguments.set "seconds evaluations steps"

local DEFAULT_RUNS, MOST_RUNS, LEAST_SECONDS = 9, 1000, 0.004

---@param options table
---@param problem ls.private.Problem
---@param what string
---@return ls.Method[]
local function read_methods(options, problem, what)
  if (options.method == nil) == (options.methods == nil) then
    arguments.fail("%s: expected either method or methods, a list, got %s", what,
      options.method ~= nil and "both" or "neither")
  end
  local given, list = options.methods, {}
  if given == nil then
    given = { options.method }
  elseif type(given) ~= "table" or rawlen(given) == 0 then
    arguments.mismatch(what .. ": methods", "a list of methods", given)
  end
  for i = 1, rawlen(given) do
    list[i] = setups.method(given[i] or false, problem, false, what).object
  end
  return list
end

---The options that make each run differ from the others, if the user lists them.
---@param options table
---@param what string
---@return table[]|nil
local function read_runs(options, what)
  local runs
  for _, name in ipairs { "steps", "h", "tol" } do
    if options[name] ~= nil then
      if runs then
        arguments.fail("%s: steps, h and tol each choose the runs; give one of them", what)
      end
      local values, label = arguments.vector(options[name], what .. ": " .. name), what .. ": "
      if #values > MOST_RUNS then
        arguments.fail("%s: %d runs are past the limit of %d", what, #values, MOST_RUNS)
      end
      runs = {}
      for i = 1, #values do
        runs[i] = { [name] = name == "steps" and arguments.integer(values[i], label .. name, 1)
          or arguments.positive(name == "h" and math.abs(values[i]) or values[i], label .. name) }
      end
    end
  end
  return runs
end

---@param value any
---@param form? ls.private.Form
---@param y0 ls.Matrix
---@param t1 number
---@param what string
---@return ls.Matrix
local function read_exact(value, form, y0, t1, what)
  if type(value) == "function" then
    value = value(t1)
  end
  value = (type(value) == "number" or complex.test(value)) and { value } or value
  local exact = arguments.matrix(form and states.lower(form, (core.to_any(value, what))) or value,
    what)
  local rows, cols = y0:size()
  if exact:size() ~= rows or select(2, exact:size()) ~= cols then
    arguments.mismatch(what, "the solution at t1, with the shape of y0", exact)
  end
  return exact
end

---The least processor time of a run, set-up included. A short one is repeated.
---@param run fun()
---@param first number the time that it has taken once
---@return number
local function least_time(run, first)
  local least, total = first, first
  while total < LEAST_SECONDS do
    local start = os.clock()
    run()
    local seconds = math.max(os.clock() - start, 1e-6)
    least, total = math.min(least, seconds), total + seconds
  end
  return least
end

---@class ls.private.Plan
---@field run ls.private.Runner
---@field runs table[]
---@field is_default boolean the runs may stop at rounding error
---@field is_timed boolean
---@field exact ls.Matrix
---@field yardstick? ls.private.Yardstick that of the reference, if one was computed
---@field span number

---@class ls.private.Outcome
---@field row ls.StudyRun
---@field changes table
---@field errors ls.Matrix

---Without a reference, the shortest run that gets most entries roughly right shows their sizes.
---@param plan ls.private.Plan
---@param method ls.Method
---@param outcomes ls.private.Outcome[]
---@return ls.private.Yardstick
local function own_yardstick(plan, method, outcomes)
  local best, most = nil, -1
  for _, outcome in ipairs(outcomes) do
    local count = outcome.errors:map(function(gap, exact)
      return gap < math.abs(exact) / 2 and 1 or 0
    end, plan.exact):sum()
    if count > most or count == most and count > 0 and outcome.row.steps < best.row.steps
      or count == 0 and most == 0 and outcome.row.steps > best.row.steps then
      best, most = outcome, count
    end
  end
  return reference.yardstick(plan.run, method, best.changes, best.row.steps)
end

---The slope of the error, with each entry relative to its own size. Entries that come near
---rounding error in either run say nothing about the method.
---@param last ls.private.Outcome
---@param outcome ls.private.Outcome
---@param yardstick ls.private.Yardstick
---@return number|nil
local function order_between(last, outcome, yardstick)
  local margins = last.errors:map(math.min, outcome.errors) - 8 * yardstick.rounding
  local sizes = yardstick.sizes:map(function(size, margin)
    return margin > 0 and size or 0
  end, margins)
  local before = scales.divide(last.errors, sizes):norm()
  return before > 0 and last.row.h ~= outcome.row.h
    and math.log(before / scales.divide(outcome.errors, sizes):norm())
    / math.log(last.row.h / outcome.row.h) or nil
end

---@param plan ls.private.Plan
---@param method ls.Method
---@return ls.Series
local function series_of(plan, method)
  local series, outcomes, failure = { name = method.name }, {}, nil
  for i, changes in ipairs(plan.runs) do
    local start = os.clock()
    local solution, cause = reference.attempt(plan.run, method, changes)
    local seconds, row = math.max(os.clock() - start, 1e-6), { tol = changes.tol }
    series[i], failure = row, cause
    row.steps = solution and solution.stats.steps or changes.steps
    row.h = changes.h or row.steps and plan.span / row.steps
    if solution then
      local errors = (solution.final.y - plan.exact):abs()
      row.error = errors:norm()
      row.evaluations = solution.stats.evaluations
      row.seconds = plan.is_timed
        and least_time(function() plan.run(method, changes) end, seconds) or seconds
      outcomes[#outcomes + 1] = { row = row, changes = changes, errors = errors }
      if plan.is_default and i > 1 and (errors - plan.yardstick.rounding):max() <= 0 then
        break
      end
    else
      row.failure = tostring(cause)
    end
  end
  local yardstick = plan.yardstick or outcomes[2] and own_yardstick(plan, method, outcomes)
  for k = 2, #outcomes do
    outcomes[k].row.order = order_between(outcomes[k - 1], outcomes[k], yardstick)
    series.order = outcomes[k].row.order or series.order
  end
  return outcomes[1] and series or error(failure, 0)
end

---@param options table
---@param work? string
---@param what string
---@return ls.Study
local function conduct(options, work, what)
  local problem = problems.check(options.problem, what .. ": problem")
  local methods, runs = read_methods(options, problem, what), read_runs(options, what)
  local form, y0 = lowering.state(problem, options, what)
  local t0 = arguments.time(options.t0, what .. ": t0")
  local t1 = arguments.number(options.t1, what .. ": t1")
  if t1 == t0 then
    arguments.mismatch(what .. ": t1", "a time other than t0", t1)
  end
  constraint_checks.check(problem, t0, y0, 0, what .. ": y0")
  local file = arguments.optional(options.file, "string", what .. ": file")
  local data = { work = work }
  data.title = arguments.optional(options.title, "string", what .. ": title")

  ---@type ls.private.Runner
  local function run(method, changes)
    local solution = integrate { problem = problem.object, method = method,
      y0 = states.lift(form, changes.y0 or y0), t0 = t0,
      t1 = t1 - (changes.shortening or 0) * (t1 - t0), steps = changes.steps, h = changes.h,
      tol = changes.tol, stops = options.stops, compile = options.compile,
      every = changes.every or false }
    -- The real and imaginary parts are measured as entries of their own.
    solutions.test(solution).samples.form = nil
    return solution
  end

  data.exact = options.exact ~= nil and read_exact(options.exact, form, y0, t1, what .. ": exact")
    or nil
  local computed = not (data.exact and runs)
    and reference.compute(run, y0, data.exact and 1e-3 or 1e-14, what)
  if not data.exact then
    data.exact, data.reference_error = computed.y, computed.errors:norm()
    computed.rounding = scales.largest(computed.rounding, 10 * computed.errors)
  end
  local plan = {
    run = run, runs = runs or {}, is_default = not runs, is_timed = work == "seconds",
    exact = data.exact, span = math.abs(t1 - t0), yardstick = computed or nil,
  }
  for i = 1, runs and 0 or DEFAULT_RUNS do
    plan.runs[i] = { steps = computed.coarsest << (i - 1) }
  end
  for i, method in ipairs(methods) do
    data[i] = series_of(plan, method)
  end
  data.exact = states.lift(form, data.exact)
  local result = results.new(data)
  if file then
    result:plot { file = file }
  end
  return result
end

---@param options ls.StudyOptions
---@return ls.Study
function study.convergence(options)
  return conduct(arguments.options(options, CONVERGENCE, "ls.convergence"), nil, "ls.convergence")
end

---@param options ls.WorkPrecisionOptions
---@return ls.Study
function study.work_precision(options)
  local what = "ls.work_precision"
  local work = arguments.options(options, WORK_PRECISION, what).work
  if work ~= nil and not WORKS[work] then
    arguments.unknown(what .. ": work", "measure", work, WORKS)
  end
  return conduct(options, work or "seconds", what)
end

return study
