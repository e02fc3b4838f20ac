-- Doubts about the steps of a run, and what follows: a warning, or a change to Radau's method.
local collocation = require "liestep.model.collocation"
local core = require "liestep.core"
local engines = require "liestep.run.engine"
local errors = require "liestep.base.errors"
local field_steps = require "liestep.run.field_steps"
local methods = require "liestep.model.method"
local registry = require "liestep.methods.registry"
local states = require "liestep.model.states"
local steppers = require "liestep.run.steppers"
local tableaus = require "liestep.model.tableau"

local doubts = {}

local STIFF, WRONG = "the problem is stiff", "the steps are too long"
local STRAYS = "the time scale turns the error of H "

local TEXTS = {
  slides = "the solution slides along a jump of the problem, from t = %.6g on, and needs steps as "
    .. "short as tol; smooth the jump, or change the equation at an event",
  regrows = "an entry has grown back by itself, near t = %.6g, from a size at which its error was "
    .. "not controlled; give atol = 0",
  strays = STRAYS .. "+ u into a false force, which matters from t = %.6g on: g nears 0, h is too "
    .. "large, or g reads a part with little of the energy; a splitting, or a composition of "
    .. "rattle, has no such force",
}

-- Errors of an equal step: one that is warned of, and one for which stiffness is looked into.
local NO_DIGIT, FEW_DIGITS = 0.25, 1e-4
-- The equal steps 0, 16, 128, 1024 and so on are checked, and the last of a longer run.
local SECOND_CHECK, CHECK_RATIO = 16, 8
-- Fewer steps than this are not worth a change of method, or a warning.
local FEW_STEPS = 200

local radau

---A large problem has no Jacobian to factor, but an exponential passes over its fast decay.
---@param setup ls.private.Setup
function doubts.choose_for_stiffness(setup)
  radau = radau or methods.check(collocation.radau(3), "radau")
  setup.method, setup.is_stiff = setup.problem.space and methods.test(registry.cf4_opt) or radau,
    true
end

---The least Lyapunov exponent is the fastest rate, which no method can step over.
---@param setup ls.private.Setup
---@return boolean|nil
local function needs_all_rates(setup)
  local layout = setup.layout
  return layout and layout.weights and select(2, layout.start:size()) == layout.n
end

---@param setup ls.private.Setup
---@return boolean
local function may_change(setup)
  local problem, rows = setup.problem, (setup.layout or setup).rows
  return setup.chooses_method and not needs_all_rates(setup)
    and (problem.given or problem).kind ~= "schrodinger"
    and not (setup.is_stiff or problem.H or problem.generator or setup.extended or setup.time_scale)
    and (problem.space and setup.method.base.kind == "rk8pd"
      or not problem.space and (setup.adaptive and 2 * rows
      or 3 * (rows + 2)) <= core.limits.square)
end

---@param base ls.private.Base
---@return boolean
local function is_implicit(base)
  return base.q ~= nil and select(2, tableaus.for_stepper(base.q, base.p))
end

---Tells the run loop which doubts to report.
---@param trajectory ls.private.Trajectory
---@param parts table see attachment.parts
function doubts.ask_for(trajectory, parts)
  local setup, told = trajectory.setup, trajectory.warnings.told
  parts.finds_newton = trajectory.engine.stepper and not (setup.is_quiet or setup.is_continued)
  if setup.is_quiet then
    return
  elseif trajectory.schedule.tol then
    -- Radau's method is no way out for one that is to keep a structure of its problem.
    parts.finds_stiffness = not (told[STIFF] or is_implicit(setup.method.base)
      or needs_all_rates(setup) or setup.problem.space and setup.method.exponential
      or setup.problem.constraint or setup.problem.generator and setup.method.base.step)
  elseif setup.time_scale then
    local engine = trajectory.engine
    parts.finds_straying = not told[STRAYS]
    if engine.fallback.reason and not (engine.is_stateless or trajectory.schedule.stops) then
      trajectory.warnings:add("time_scale needs the jumps of H in t, which cannot be found; list "
        .. "any in stops, since " .. engine.fallback.reason:gsub("^.-:%d+: ", ""))
    end
  elseif trajectory.schedule.finds_stops and trajectory.engine.fallback.reason then
    trajectory.warnings:add('the jumps of the problem cannot be found, although stops = "auto"; '
      .. "list them in stops, since " .. trajectory.engine.fallback.reason:gsub("^.-:%d+: ", ""))
  end
end

---@param trajectory ls.private.Trajectory
local function change_method(trajectory)
  trajectory:leave_records(function(engine)
    doubts.choose_for_stiffness(engine.setup)
    engine.plain = nil
    engine:start(trajectory:point())
  end)
end

---@param trajectory ls.private.Trajectory
local function settle_stiffness(trajectory)
  local setup, schedule = trajectory.setup, trajectory.schedule
  local radius, _, h = trajectory.run:stiffness()
  local steps, t = trajectory.run:position()
  local left = schedule.span == 0 and steps or math.abs(schedule.t1 - t) / h
  if may_change(setup) then
    -- Some hundreds of Radau's steps, each of which factors dense matrices, cost as much.
    if left > FEW_STEPS + (setup.problem.space and 0 or setup.rows ^ 2) then
      change_method(trajectory)
    end
  elseif left > FEW_STEPS and h * radius < 16 then
    trajectory.warnings:add(("%s: near t = %.6g a rate of %.3g holds the steps of '%s' to %.3g; "
      .. "%s takes far fewer"):format(STIFF, t, radius, setup.method.name, h, setup.problem.space
      and "ls.methods.cf4_opt" or "an implicit method such as ls.radau(3)"))
  end
end

---After one step of Radau's method, for a problem that only becomes stiff as it moves.
---@param trajectory ls.private.Trajectory
---@return number radius, number damping
local function stiffness_ahead(trajectory)
  local t, y = trajectory.run:current()
  local h = trajectory.schedule.h
  local setup = setmetatable({ watch = false, layout = false, is_quiet = true, is_alone = false },
    { __index = trajectory.setup })
  doubts.choose_for_stiffness(setup)
  local engine = engines.new(setup, t, y:column(1), trajectory.engine.fallback.reason)
  local ahead = trajectory:beside(setup, { t0 = t, t1 = t + h, h = h, steps = 1 }, y, engine)
  ahead:advance_to(1)
  ahead:attach(field_steps.field(engine, false))
  return ahead.run:stiffness()
end

---Compares the next step with two of half its length.
---@param trajectory ls.private.Trajectory
---@param steps integer so far
---@param is_last? boolean it is too late for a change of method
---@return boolean # false if that has to wait, since it leaves the record
local function check_step(trajectory, steps, is_last)
  local setup, engine, run = trajectory.setup, trajectory.engine, trajectory.run
  local evaluations, name, own = engine.evaluations, setup.method.name, trajectory:state_engine()
  -- The run's own stepper would lose what it remembers of the last step.
  local established, from_rest, any = run:check(
    steps == 0 and not setup.time_scale and trajectory.stepper
    or steppers.new(own, engine.stepper ~= nil, own.setup.cols), NO_DIGIT)
  local is_wrong = established and established > NO_DIGIT
  local is_free = may_change(setup) and not is_last
  if established and (from_rest > NO_DIGIT or any > FEW_DIGITS and is_free) then
    trajectory:attach(field_steps.field(own, false))
    local radius, damping, h = run:stiffness()
    is_wrong = is_wrong or from_rest > NO_DIGIT and h * radius > 1
    if is_free and h * radius <= 3 and any > NO_DIGIT then
      local ok, later, its_damping = errors.try(core.isolate, nil, stiffness_ahead, trajectory)
      radius, damping = ok and later or 0, its_damping
    end
    if is_free and h * radius > 3 and damping > 0.5 then
      change_method(trajectory)
      trajectory:restart()
      is_wrong = is_wrong and steps > 0
      check_step(trajectory, steps)
    end
  end
  engine.evaluations = evaluations
  if is_wrong then
    trajectory.warnings:add(("%s: that of '%s' from t = %.6g has no correct digit, by two of half "
      .. "its length; take a smaller h%s"):format(WRONG, name, select(2, run:position()),
      setup.time_scale and "" or ", or give tol"))
  end
  return established ~= nil
end

---To be called before equal steps are taken.
---@param trajectory ls.private.Trajectory
---@param steps integer so far
---@return integer # the count of steps at which to call it again
function doubts.check(trajectory, steps)
  local setup, due = trajectory.setup, SECOND_CHECK
  if setup.is_quiet or setup.is_continued or trajectory.warnings.told[WRONG] then
    return math.maxinteger
  end
  while due < steps do
    due = CHECK_RATIO * due
  end
  local count = trajectory.schedule.steps or 0
  local last = count > 2 * SECOND_CHECK and count - 1 or -1
  if (steps == 0 or steps == due or trajectory.check_due == steps)
    and not check_step(trajectory, steps, steps == last and steps ~= due) then
    return steps + 1
  end
  due = steps == due and CHECK_RATIO * due or due
  return last > steps and math.min(last, due) or due
end

---@param trajectory ls.private.Trajectory
---@param doubt string see ls_doubt in src/step/run.h
function doubts.settle(trajectory, doubt)
  if doubt == "needs a check" then
    if not trajectory.setup.is_quiet then
      check_step(trajectory, trajectory.run:position(), true)
    end
    return
  elseif doubt == "coincides" then
    errors.refuse("the problem has two jumps at once whose times move differently, so the run need "
      .. "not have a derivative; start it a little off that coincidence")
  elseif doubt == "stiff" then
    settle_stiffness(trajectory)
  elseif not trajectory.setup.is_quiet then
    trajectory.warnings:add(TEXTS[doubt]:format((select(2, trajectory.run:position()))))
  end
  trajectory:restart()
end

---The norm of a wave function or the trace of a density matrix, where only rounding can change it.
---@param trajectory ls.private.Trajectory at its end
---@param y0 ls.Matrix
function doubts.check_invariant(trajectory, y0)
  local setup = trajectory.setup
  local problem, method = setup.problem, setup.method
  local kind = problem.given and problem.given.kind
  if setup.is_quiet or setup.watch and setup.watch.has_actions or methods.has(method.base,
    function(base) return base.source end)
    or not (kind == "lindblad" or kind == "schrodinger" and method.canonical
    and method.base.map) then
    return
  end
  local before, after = states.lift(problem.form, y0),
    states.lift(problem.form, (select(2, trajectory.run:current())))
  local change = kind == "lindblad" and (after - before):trace():abs()
    or after:norm() - before:norm()
  if math.abs(change) > 1e-7 * before:norm() then
    trajectory.warnings:add(("the %s of y has changed by %.2g: H(t) is not always Hermitian, or "
      .. "the run spans too many radians for rounding; are H and t in the same units?"):format(
      kind == "lindblad" and "trace" or "norm", change))
  end
end

return doubts
