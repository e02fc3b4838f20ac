-- ls.floquet: the monodromy of a periodic linear problem.
local arguments = require "liestep.base.arguments"
local complex_matrices = require "liestep.algebra.complex_matrices"
local core = require "liestep.core"
local engines = require "liestep.run.engine"
local errors = require "liestep.base.errors"
local integrate = require("liestep.run.integrate").quietly
local parameters = require "liestep.model.parameters"
local problems = require "liestep.model.problem"
local real_form = require "liestep.model.real_form"
local results = require "liestep.analysis.floquet.result"
local samplings = require "liestep.analysis.floquet.samples"
local schedules = require "liestep.run.schedule"
local setups = require "liestep.run.setup"
local trajectories = require "liestep.run.trajectory"

local WHAT = "ls.floquet"
local OPTIONS = arguments.set "problem period method steps tol t0 stops compile"

local FIRST_STEPS, MOST_STEPS = 32, 1 << 16
-- Adaptive steps are this much more accurate than asked for, since their errors add up.
local MARGIN = 1000
-- With 13 stages each, these meet a pulse of 1/1000 of the period where no record shows it.
local CALLBACK_STEPS = 256
-- Two grids that are further apart, or closer, say little about the error.
local LEAST_GROWTH, MOST_GROWTH = 1.45, 4.5
-- Past these real rows, a complex problem is left to a run, which may do without step matrices.
local MOST_COMPLEX_ROWS = 32

---@param trajectory ls.private.Trajectory
---@param identity ls.Matrix
---@param steps integer
---@return ls.Matrix
local function fundamental_solution(trajectory, identity, steps)
  trajectory.run:regrid(steps, identity)
  trajectory:advance_to(steps)
  return (select(2, trajectory.run:current()))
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

---A grid that cannot be the last is made just fine enough for the next one to be.
---@param wanted number the factor by which the steps fall short
---@return number
local function growth_towards(wanted)
  local growth = wanted > MOST_GROWTH and wanted / (0.9 * MOST_GROWTH) or wanted
  return growth < LEAST_GROWTH and LEAST_GROWTH or growth > MOST_GROWTH and MOST_GROWTH or growth
end

---Where the record shows A(t) to be smooth and without narrow features, equal steps are several
---times faster than adaptive ones. They are refined until two monodromies agree.
---@param engine ls.private.Engine
---@param identity ls.Matrix
---@param samples ls.private.PeriodSamples
---@param tol number
---@return ls.Matrix|nil monodromy, number|nil error, ls.Stats|nil
local function refine(engine, identity, samples, tol)
  local setup = engine.setup
  local t0, period, order = setup.t0, samples.period, setup.method.order
  local trajectory = trajectories.new(setup,
    { t0 = t0, t1 = t0 + period, h = setup.h, steps = FIRST_STEPS, finds_stops = true }, identity,
    nil, engine)
  if not trajectory.run:resolves(setup.h) then
    return nil
  end
  local steps, coarse, coarse_steps, coarse_error = FIRST_STEPS, nil, nil, math.huge
  while engine:has_fixed_energy() and steps <= MOST_STEPS do
    local growth = LEAST_GROWTH
    local ok, M = errors.try(fundamental_solution, trajectory, identity, steps)
    if not ok then
      return nil
    elseif coarse then
      local change = core.relative_change(samples.radians, M, coarse)
      local uncertainty = change / ((steps / coarse_steps) ^ order - 1)
      if uncertainty <= tol and change <= 1e4 * tol then
        return M, uncertainty, { steps = steps, path = "compiled", method = setup.method.name }
      elseif uncertainty - uncertainty ~= 0
        or (uncertainty > coarse_error / 4 and uncertainty < 1e-3) then
        return nil
      end
      growth, coarse_error = growth_towards(1.1 * (uncertainty / tol) ^ (1 / order)), uncertainty
    end
    coarse, coarse_steps, steps = M, steps, coprime(math.ceil(growth * steps), steps)
  end
end

---@param samples ls.private.PeriodSamples
---@return ls.Problem problem, ls.Matrix y0 of the run that gives the monodromy
local function whole_flow(samples)
  local given = samples.problem.given
  if given and given.jumps then
    return problems.linear { A = given.A, params = given.object.params }, core.eye(samples.n // 2)
  end
  return (given or samples.problem).object, core.eye(given and samples.n // 2 or samples.n)
end

---@param samples ls.private.PeriodSamples
---@param options ls.FloquetOptions
---@param tol number
---@param calls_back boolean A(t) is already known to have no record
---@return ls.Matrix monodromy, number error, ls.Stats
local function by_tolerance(samples, options, tol, calls_back)
  samples:look_closer(options.stops ~= "auto" and options.stops or nil)
  local run = { method = options.method,
    t0 = samples.t0, t1 = samples.t0 + samples.period, tol = math.max(tol / MARGIN, 1e-16),
    stops = options.stops, compile = options.compile, every = false }
  run.problem, run.y0 = whole_flow(samples)
  local sol = not calls_back and integrate(run)
  if not sol or sol.stats.path == "callback" then
    run.method, run.hmax = options.method or "rk8pd", samples.period / CALLBACK_STEPS
    sol = integrate(run)
  end
  return sol.final.y, tol / 3, sol.stats
end

---@param options ls.FloquetOptions
---@return ls.Floquet
local function floquet(options)
  arguments.options(options, OPTIONS, WHAT)
  local problem = problems.check(options.problem, WHAT .. ": problem")
  if not problem.A then
    arguments.fail("%s: expected a problem from ls.linear, ls.schrodinger or ls.lindblad, got one "
      .. "from ls.%s", WHAT, problem.kind)
  elseif options.steps ~= nil and options.tol ~= nil then
    arguments.fail("%s: steps and tol both choose the steps; give one of them", WHAT)
  end
  local period = arguments.positive(options.period, WHAT .. ": period")
  local t0 = arguments.time(options.t0, WHAT .. ": t0")
  local tol = options.tol == nil and 3e-11 or arguments.positive(options.tol, WHAT .. ": tol")
  schedules.check_resolution(t0, period / MOST_STEPS, WHAT)
  parameters.check_columns(problem, 1, WHAT, "a monodromy is that of one problem")
  if problem.b then
    problem = problems.check(problems.linear { A = problem.A, params = problem.object.params },
      WHAT)
  end
  local n, is_complex = samplings.size(problem, t0, period)
  if (is_complex and 2 * n or n) > core.limits.square - 2 then
    arguments.fail("%s: a monodromy of %d real rows is past the limit of %d", WHAT,
      is_complex and 2 * n or n, core.limits.square - 2)
  elseif is_complex then
    problem, n = real_form.problem(problem,
      { width = problem.jumps and math.tointeger(math.sqrt(n)) }, n), 2 * n
  end
  local identity = core.eye(n)
  local engine = (not is_complex or n <= MOST_COMPLEX_ROWS)
    and options.method == nil and options.steps == nil and options.stops == nil
    and options.compile == nil and engines.new({
      problem = problem, method = setups.method(nil, problem, false, WHAT), rows = n, cols = n,
      extended = false, t0 = t0, h = period / FIRST_STEPS, y = identity:column(1),
      duration = period, is_alone = true, is_quiet = true,
    }, t0, identity:column(1))
  local samples = samplings.new(problem, n, t0, period,
    engine and engine:has_fixed_energy() and engine:energy() or nil)
  samples:check_period()
  if is_complex and problem.given.hamiltonian then
    samples:check_hermitian()
  end

  local M, uncertainty, stats
  if samples.program then
    M, uncertainty, stats = refine(engine, identity, samples, tol)
    M = M and is_complex and complex_matrices.of_real_form(M) or M
  end
  if not M then
    samples:check_size()
    if options.steps == nil then
      M, uncertainty, stats = by_tolerance(samples, options, tol,
        options.compile == false or engine and engine.fallback.reason ~= nil)
    else
      local flow, y0 = whole_flow(samples)
      local sol = integrate { problem = flow, method = options.method, y0 = y0,
        t0 = t0, t1 = t0 + period, steps = options.steps, stops = options.stops,
        compile = options.compile, every = false }
      M, uncertainty, stats = sol.final.y, 0, sol.stats
    end
  end
  return results.new(M, uncertainty, samples, stats)
end

return { floquet = floquet }
