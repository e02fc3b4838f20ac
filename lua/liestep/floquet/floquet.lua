-- ls.floquet: the monodromy of a periodic linear problem.
local arguments = require "liestep.arguments"
local core = require "liestep.core"
local engines = require "liestep.engine.engine"
local integrate = require("liestep.run.integrate").integrate
local problems = require "liestep.problem"
local results = require "liestep.floquet.result"
local schedules = require "liestep.run.schedule"
local setups = require "liestep.run.setup"

local conform, norm = core.conform, core.matrix_methods.norm

local WHAT = "ls.floquet"
local OPTIONS = arguments.set "problem period method steps tol t0 stops compile"

local FIRST_STEPS, MOST_STEPS, MOST_RADIANS = 32, 1 << 16, 1e7
-- With 13 stages each, these look at A(t) often enough to meet a pulse of 1/1000 of the period.
local LEAST_ADAPTIVE_STEPS = 256
local FRACTIONS = { 0.1180339887, 0.4142135624, 0.7320508076 }

---@param A fun(t: number): ls.MatrixLike
---@param t0 number
---@param period number
---@param n integer
local function check_period(A, t0, period, n)
  for i = 1, #FRACTIONS do
    local t = t0 + FRACTIONS[i] * period
    local now = conform(A(t), n, n, "A(t)", t)
    local size, change = norm(now), norm(conform(A(t + period), n, n, "A(t)", t + period) - now)
    -- A may pass through 0 here, so its size elsewhere is looked at before giving up.
    if change > 1e-9 * size
      and change > 1e-9 * norm(conform(A(t + period / 7), n, n, "A(t)", t)) then
      arguments.fail("%s: A(t) does not have the period %.14g: A(t + period) - A(t) has the norm "
        .. "%.3g at t = %.14g", WHAT, period, change, t)
    elseif period * size > MOST_RADIANS and period * math.sqrt(norm(now * now)) > MOST_RADIANS then
      arguments.fail("%s: the period times the size of A(t) is past the limit of %g; use "
        .. "ls.integrate with y0 = ls.eye(n)", WHAT, MOST_RADIANS)
    end
  end
end

---@param A fun(t: number): ls.MatrixLike
---@param t0 number
---@param period number
---@param n integer
---@return boolean
local function is_hamiltonian(A, t0, period, n)
  for i = 1, #FRACTIONS do
    local t = t0 + FRACTIONS[i] * period
    if not core.is_in_sp(conform(A(t), n, n, "A(t)", t)) then
      return false
    end
  end
  return true
end

---A record that agrees with A a period later is right, and periodic: one look shows both.
---@param engine ls.private.Engine
---@param period number
---@return boolean
local function repeats(engine, period)
  local t0, A = engine.setup.t0, engine.subject.f
  for i = 1, #FRACTIONS do
    local t = t0 + FRACTIONS[i] * period
    if not (engine.compiled and engine.energy:matches(t, 0, nil, true, A(t + period))) then
      return false
    end
  end
  return true
end

---@param stepper userdata
---@param identity ls.Matrix
---@param schedule ls.private.Schedule
---@return ls.Matrix|nil # nothing if a step fails
local function fundamental_solution(stepper, identity, schedule)
  local run = core.run(schedule, identity)
  run:attach(stepper)
  while run:go(schedule.steps) == "ok" do
    local t, M = run:current()
    if t == schedule.t1 then
      return M
    end
  end
end

---The least number from `least` on that has no factor in common with `other`.
---@param least integer
---@param other integer
---@return integer
local function coprime(least, other)
  local a, b = least, other
  while b > 0 do
    a, b = b, a % b
  end
  return a == 1 and least or coprime(least + 1, other)
end

---Refines equal steps until two monodromies agree. The grids share no inner point, so a jump in
---A(t) cannot hide between the nodes of both.
---@param setup ls.private.Setup
---@param identity ls.Matrix
---@param period number
---@param tol number
---@return ls.Matrix|nil monodromy, number|nil error, ls.Stats|nil
local function refine(setup, identity, period, tol)
  local t0, order = setup.t0, setup.method.order
  local engine = engines.new(setup, t0, setup.y, 0)
  if not repeats(engine, period) then
    check_period(setup.problem.A, t0, period, setup.rows)
    engine = engines.new(setup, t0, setup.y, period)
  end
  local schedule = { t0 = t0, t1 = t0 + period, h = 0, steps = 0 }
  local steps, coarse, coarse_steps, coarse_error = FIRST_STEPS, nil, nil, math.huge
  while engine.compiled and steps <= MOST_STEPS do
    schedule.h, schedule.steps = period / steps, steps
    local M, growth = fundamental_solution(engine.stepper, identity, schedule), 1.45
    if not M then
      return nil
    elseif coarse then
      local change = norm(M - coarse) / norm(M)
      local doubt = change / ((steps / coarse_steps) ^ order - 1)
      if doubt <= tol and change <= 1e4 * tol then
        return M, doubt, { steps = steps, path = "compiled", method = setup.method.name }
      elseif doubt - doubt ~= 0 or (doubt > coarse_error / 4 and doubt < 1e-3) then
        return nil
      end
      growth, coarse_error = math.min(math.max(1.1 * (doubt / tol) ^ (1 / order), 1.45), 4.5), doubt
    end
    coarse, coarse_steps, steps = M, steps, coprime(math.ceil(growth * steps), steps)
  end
end

---rk8pd has stages at both ends of a step, so it notices a jump that nobody has listed.
---@param options ls.FloquetOptions
---@param run ls.IntegrateOptions with the problem, y0, t0 and t1
---@param tol number
---@return ls.Matrix monodromy, number error, ls.Stats
local function by_integration(options, run, tol)
  run.method, run.steps, run.stops = options.method, options.steps, options.stops
  run.compile, run.every = options.compile, false
  if run.steps ~= nil then
    local sol = integrate(run)
    return sol.final.y, 0, sol.stats
  end
  run.method = run.method == nil and "rk8pd" or run.method
  run.tol, run.hmax = math.max(tol / 3000, 1e-16), (run.t1 - run.t0) / LEAST_ADAPTIVE_STEPS
  local ok, sol = arguments.try(integrate, run)
  if not ok then
    -- The step over a large jump cannot be as accurate as the others, since t is rounded.
    run.tol = tol / 3
    sol = integrate(run)
  end
  return sol.final.y, ok and tol / 10 or tol, sol.stats
end

---@param options ls.FloquetOptions
---@return ls.Floquet
local function floquet(options)
  arguments.options(options, OPTIONS, WHAT)
  local problem = problems.check(options.problem, WHAT .. ": problem")
  if problem.kind ~= "linear" then
    arguments.fail("%s: expected a problem from ls.linear, got one from ls.%s", WHAT, problem.kind)
  elseif options.steps ~= nil and options.tol ~= nil then
    arguments.fail("%s: steps and tol both choose the steps; give one of them", WHAT)
  end
  local period = arguments.positive(options.period, WHAT .. ": period")
  local t0 = arguments.time(options.t0, WHAT .. ": t0")
  local tol = options.tol == nil and 3e-11 or arguments.positive(options.tol, WHAT .. ": tol")
  schedules.check_resolution(t0, period / MOST_STEPS, WHAT)
  local first = problem.A(t0 + FRACTIONS[1] * period)
  local n = core.is_scalar(first) and 1 or select(2, core.check_square(first, "A(t)"))
  local identity = core.eye(n)
  if problem.b then
    problem = problems.check(problems.linear { A = problem.A }, WHAT)
  end

  local M, doubt, stats
  if options.method == nil and options.steps == nil and options.stops == nil
    and options.compile == nil then
    M, doubt, stats = refine({
      problem = problem, method = setups.method(nil, problem, false, WHAT), rows = n, cols = n,
      extended = false, t0 = t0, h = period / FIRST_STEPS, y = identity:column(1),
    }, identity, period, tol)
  end
  if not M then
    check_period(problem.A, t0, period, n)
    M, doubt, stats = by_integration(options,
      { problem = problem.object, y0 = identity, t0 = t0, t1 = t0 + period }, tol)
  end
  return results.new(M, doubt, period, stats, function()
    return is_hamiltonian(problem.A, t0, period, n)
  end)
end

return { floquet = floquet }
