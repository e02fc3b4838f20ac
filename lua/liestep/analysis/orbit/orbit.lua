-- ls.periodic_orbit: shooting, by Newton's method with the damping of Levenberg and Marquardt.
--
-- The damping shrinks with the residual. So convergence stays quadratic where the equations are
-- singular, and the steps wander neither along the orbit nor along a family of orbits.
local arguments = require "liestep.base.arguments"
local composition = require "liestep.model.composition"
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local lowering = require "liestep.run.lowering"
local problems = require "liestep.model.problem"
local registry = require "liestep.methods.registry"
local results = require "liestep.analysis.orbit.result"
local scales = require "liestep.algebra.scales"
local setups = require "liestep.run.setup"
local shots = require "liestep.analysis.orbit.shot"
local solutions = require "liestep.run.solution"
local states = require "liestep.model.states"

local WHAT = "ls.periodic_orbit"
local OPTIONS = arguments.set("problem y0 period t0 method steps tol atol hmax stops max_steps"
  .. " compile")

local MOST_TRIALS, MOST_STEPS = 100, 100000
-- Trials in a row that show a gap to be rounding, and a damping that leaves no step worth trying.
local PATIENCE, HOPELESS = 3, 1e3
local MOST_DEFECT = 1e-3
-- The samples of a shot have to show how far each entry ranges.
local LEAST_STEPS = 16
-- However large the errors of a run may be, a gap past this share of the orbit does not close it.
local WIDEST_GAP = 1e-4
-- A search that fails on an orbit of this share of the guess has collapsed.
local COLLAPSED = 1e-2

---@param options ls.PeriodicOrbitOptions
---@return ls.private.Search search, ls.Matrix y0
local function read(options)
  local problem = problems.check(options.problem, WHAT .. ": problem")
  local y = setups.state(options.y0, problem, WHAT .. ": y0")
  local period = arguments.positive(options.period, WHAT .. ": period")
  if select(2, y:size()) > 1 and not problem.matrix then
    arguments.mismatch(WHAT .. ": y0", "one state", y)
  elseif options.steps ~= nil and options.tol ~= nil then
    arguments.fail("%s: steps and tol both choose the steps; give one of them", WHAT)
  end
  local tol = options.tol == nil and 1e-13 or arguments.positive(options.tol, WHAT .. ": tol")
  local is_adaptive, t0 = options.steps == nil, arguments.time(options.t0, WHAT .. ": t0")
  return {
    problem = problem.object, width = problem.matrix and states.width(y) or nil, tol = tol,
    t0 = t0, period = period, what = WHAT,
    run = {
      problem = problem.object, t0 = options.t0, steps = options.steps, atol = options.atol,
      tol = is_adaptive and tol or nil, stops = options.stops, compile = options.compile,
      hmax = options.hmax or is_adaptive and period / LEAST_STEPS or nil, jacobian = true,
      max_steps = options.max_steps or is_adaptive and MOST_STEPS or nil,
      method = options.method or problem.constraint
        and composition.suzuki(composition.suzuki(registry.rattle)) or nil,
    },
  }, states.flat(y):column(1)
end

---What has to vanish, and its derivative by y and by the logarithm of the period, all in the units.
---@param search ls.private.Search
---@param shot ls.private.Shot
---@param units ls.Matrix
---@return ls.Matrix residual, ls.Matrix slopes
local function equations(search, shot, units)
  local n, residual = #units, shot.gap:over(units)
  local slopes = shots.monodromy(shot, units) - core.eye(n)
  if not search.is_autonomous then
    return residual, slopes
  end
  -- Any point closes after no time. This weight takes that solution away.
  local ratio = search.period / shot.period
  local weight = (1 + ratio) / 2
  slopes = core.block { { weight * slopes, weight * shot.period
    * shots.slope(search, search.t0, shot.y + shot.gap):over(units) - ratio / 2 * residual } }
  residual = weight * residual
  if search.energy then
    local H, gradient = shots.energy(search, shot.y)
    local normal = core.block { { gradient:times(units) }, { core.zeros(1) } }
    local length = math.max(normal:norm(), 1e-300)
    residual = core.block { { residual }, { core.vector { (H - search.energy) / length } } }
    slopes = core.block { { slopes }, { normal:T() / length } }
  end
  return residual, slopes
end

---@param search ls.private.Search
---@param shot ls.private.Shot
---@param units ls.Matrix
---@param residual ls.Matrix
---@param slopes ls.Matrix
---@param damping number
---@return ls.private.Shot|nil # nothing if its run fails
local function improved(search, shot, units, residual, slopes, damping)
  local rows, count = slopes:size()
  local weight = damping * residual:norm() + math.sqrt(search.tol) / 10
  local Q, R = core.block { { slopes }, { weight * core.eye(count) } }:qr()
  local ok, trial = errors.try(function()
    local step = R:solve(-(Q:slice(1, rows, 1, count):T() * residual))
    local y = shot.y + step:slice(1, #units):times(units)
    return shots.new(search,
      shots.on_constraint(search, y, shot.period / shot.solution.stats.steps),
      search.is_autonomous and shot.period * math.exp(step[count]) or shot.period)
  end)
  return ok and shots.retimed(search, trial, units) or nil
end

---@param shot ls.private.Shot
---@param units ls.Matrix those of the guess
---@return boolean
local function is_at_rest(shot, units)
  return (shot.extent - 1e-13 * shot.y:abs() - 1e-40 * units):max() <= 0
end

---@param search ls.private.Search
---@param shot ls.private.Shot
---@param allowed ls.Matrix for each entry of the gap
---@param units ls.Matrix
---@return boolean
local function is_closed(search, shot, allowed, units)
  if search.energy then
    local H, gradient = shots.energy(search, shot.y)
    if math.abs(H - search.energy) > gradient:abs():dot(allowed) + 2 ^ -48 * math.abs(H) then
      return false
    end
  end
  return (shot.gap:abs() - allowed):max() <= 0 and (shot.extent - allowed):max() > 0
    and scales.norm(shot.gap, units) < WIDEST_GAP * scales.norm(shot.extent, units)
end

---@param search ls.private.Search
---@param shot ls.private.Shot the best
---@param guess ls.private.Shot
local function fail(search, shot, guess)
  local entries = {}
  for i = 1, math.min(#shot.y, 8) do
    entries[i] = ("%.6g"):format(math.abs(shot.y[i]) < 1e-12 * guess.units[i] and 0 or shot.y[i])
  end
  local y = "(" .. table.concat(entries, ", ") .. (#shot.y > #entries and ", ...)" or ")")
  local text
  if shot.period < COLLAPSED * guess.period then
    text = "did not converge: the period shrinks to 0; try a longer one"
  elseif scales.norm(shot.extent, guess.units) <= COLLAPSED * scales.norm(guess.extent, guess.units)
    or is_at_rest(shot, guess.units) then
    text = ("has collapsed onto an equilibrium at y = %s; try a guess further from it"):format(y)
  else
    text = ("did not converge: at best, from y0 = %s over a period of %.6g, the gap is %.2g of the "
      .. "orbit; try a closer guess%s"):format(y, shot.period, scales.norm(shot.gap, shot.units),
      search.run.steps and ", or more steps" or "")
  end
  errors.refuse(("%s: the search %s"):format(WHAT, text))
end

---Goes on while the gap shrinks, since the bounds on its error are generous.
---@param search ls.private.Search
---@param guess ls.private.Shot
---@return ls.private.Shot
local function close(search, guess)
  local units, damping, failures = guess.units, 1 / 4, 0
  local shot = shots.retimed(search, guess, units)
  local residual, slopes = equations(search, shot, units)
  for _ = 1, MOST_TRIALS do
    if is_at_rest(shot, units) then
      break
    end
    local was_closed = is_closed(search, shot, shot.error, shot.units)
    local trial = improved(search, shot, units, residual, slopes, damping)
    local found = trial and { equations(search, trial, units) }
    if found and found[1]:norm() < residual:norm() then
      shot, residual, slopes, damping, failures = trial, found[1], found[2], damping / 4, 0
      search.iterations = search.iterations + 1
    else
      damping, failures = math.max(4 * damping, 1 / 4), failures + 1
    end
    -- An entry that is 0 on the orbit has no size of its own, and so takes that of the guess.
    if was_closed and is_closed(search, shot, shot.error, shot.units) or failures >= PATIENCE
      and is_closed(search, shot, shot.noise + guess.error, units) then
      return shot
    elseif damping * residual:norm() > HOPELESS then
      break
    end
  end
  return fail(search, shot, guess)
end

---@param options ls.PeriodicOrbitOptions of a real problem
---@param levels? integer of a density matrix, any multiple of whose orbit is one too
---@return ls.PeriodicOrbit
local function search_orbit(options, levels)
  local search, y0 = read(options)
  local guess = shots.new(search, y0, search.period)
  search.is_autonomous, search.iterations = shots.is_autonomous(search, guess), 0
  search.units = guess.units
  search.energy = search.is_autonomous and search.problem.kind == "hamiltonian"
    and shots.energy(search, y0) or nil
  if not search.is_autonomous and is_at_rest(guess, guess.units) then
    return (results.new(search, guess))
  end
  -- A trial that is far more work than the guess is no neighbour of it.
  search.run.max_steps = options.max_steps or 16 * (guess.solution.stats.steps + 64)
  local shot = close(search, guess)
  if levels then
    shot = shots.new(search, shot.y * (y0:slice(1, levels ^ 2, levels + 1):sum()
      / shot.y:slice(1, levels ^ 2, levels + 1):sum()), shot.period)
  end
  local result, defect = results.new(search, shot)
  -- A monodromy that starts on a jump, or by a singularity, does not keep the orbit's direction.
  if defect > MOST_DEFECT then
    local y = states.flat((shot.solution(search.t0 + 0.381966 * shot.period)))
    result = results.new(search, close(search, shots.new(search, y, shot.period)))
  end
  return result
end

---@param options ls.PeriodicOrbitOptions
---@return ls.PeriodicOrbit
local function periodic_orbit(options)
  local own, form = lowering.to_real(arguments.options(options, OPTIONS, WHAT), WHAT)
  local result = search_orbit(own, form and form.width)
  result.y0 = states.lift(form, result.y0)
  if form then
    solutions.test(result.solution).samples.form = form
  end
  return result
end

return { periodic_orbit = periodic_orbit }
