-- ls.floquet: the monodromy of a periodic linear problem.
local adaptive = require "liestep.analysis.floquet.adaptive"
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local engines = require "liestep.run.engine"
local errors = require "liestep.base.errors"
local integrate = require("liestep.run.integrate").integrate
local parameters = require "liestep.model.parameters"
local problems = require "liestep.model.problem"
local results = require "liestep.analysis.floquet.result"
local samplings = require "liestep.analysis.floquet.samples"
local schedules = require "liestep.run.schedule"
local setups = require "liestep.run.setup"
local trajectories = require "liestep.run.trajectory"

local WHAT = "ls.floquet"
local OPTIONS = arguments.set "problem period method steps tol t0 stops compile"

local FIRST_STEPS, MOST_STEPS = 32, 1 << 16
-- Two grids that are further apart, or closer, say little about the error.
local LEAST_GROWTH, MOST_GROWTH = 1.45, 4.5

---@param engine ls.private.Engine
---@param identity ls.Matrix
---@param schedule ls.private.Schedule
---@return ls.Matrix
local function fundamental_solution(engine, identity, schedule)
  local trajectory = trajectories.new(engine.setup, schedule, identity, nil, engine)
  trajectory:advance_to(schedule.steps)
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

---Refines equal steps until two monodromies agree. The grids share no inner point, so a jump in
---A(t) cannot hide between the nodes of both.
---@param engine ls.private.Engine
---@param identity ls.Matrix
---@param samples ls.private.PeriodSamples
---@param tol number
---@return ls.Matrix|nil monodromy, number|nil error, ls.Stats|nil
local function refine(engine, identity, samples, tol)
  local setup = engine.setup
  local t0, period, order = setup.t0, samples.period, setup.method.order
  local schedule = { t0 = t0, t1 = t0 + period, h = 0, steps = 0 }
  local steps, coarse, coarse_steps, coarse_error = FIRST_STEPS, nil, nil, math.huge
  while engine:has_fixed_energy() and steps <= MOST_STEPS do
    schedule.h, schedule.steps = period / steps, steps
    local growth, ok, M = LEAST_GROWTH, errors.try(fundamental_solution, engine, identity, schedule)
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
  parameters.check_columns(problem, 1, WHAT, "a monodromy is that of one problem")
  if problem.b then
    problem = problems.check(problems.linear { A = problem.A, params = problem.params }, WHAT)
  end
  local n = samplings.size(problem, t0, period)
  local identity = core.eye(n)
  local engine = options.method == nil and options.steps == nil and options.stops == nil
    and options.compile == nil and engines.new({
      problem = problem, method = setups.method(nil, problem, false, WHAT), rows = n, cols = n,
      extended = false, t0 = t0, h = period / FIRST_STEPS, y = identity:column(1),
      duration = period, is_alone = true,
    }, t0, identity:column(1))
  local samples = samplings.new(problem, n, t0, period,
    engine and engine:has_fixed_energy() and engine:energy())
  samples:check_period()

  local M, uncertainty, stats
  if engine then
    M, uncertainty, stats = refine(engine, identity, samples, tol)
  end
  if not M then
    samples:check_size()
    if options.steps == nil then
      M, uncertainty, stats = adaptive.monodromy(samples, options, tol)
    else
      local sol = integrate { problem = problem.object, method = options.method, y0 = identity,
        t0 = t0, t1 = t0 + period, steps = options.steps, stops = options.stops,
        compile = options.compile, every = false }
      M, uncertainty, stats = sol.final.y, 0, sol.stats
    end
  end
  return results.new(M, uncertainty, samples, stats)
end

return { floquet = floquet }
