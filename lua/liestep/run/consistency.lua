-- Whether what the user has written fits together: an action with its group, and a step with the
-- problem that it is run on.
local actions = require "liestep.model.actions"
local arguments = require "liestep.base.arguments"
local context = require "liestep.model.context"
local core = require "liestep.core"
local equations = require "liestep.model.equations"
local errors = require "liestep.base.errors"
local methods = require "liestep.model.method"
local scales = require "liestep.algebra.scales"
local states = require "liestep.model.states"

local consistency = {}

---@param problem ls.private.Problem
---@param t number
---@param y ls.Matrix
---@param h number
---@return boolean is_left, boolean is_right both hold where the generators commute
local function sides_of(problem, t, y, h)
  local values = problem.values
  ---@param time number
  ---@param point ls.Matrix
  ---@return ls.Matrix
  local function element(time, point)
    local A = equations.generator(problem, time, point)
    return core.exp(A / (4 * math.max(core.balanced_norm(A), 1e-300)))
  end
  local first = element(t, y)
  local halfway = actions.apply(problem, first, y, values)
  local second = element(t + h, halfway)
  local Y = actions.apply(problem, second, halfway, values)
  local sizes = scales.largest(y, halfway, Y)
  ---@param g ls.Matrix
  ---@return boolean
  local function leads_there(g)
    return ((actions.apply(problem, g, y, values) - Y):abs() - 1e-8 * sizes):max()
      <= 1e-12 * sizes:max()
  end
  return leads_there(second * first), leads_there(first * second)
end

---@param engine ls.private.Engine
---@param t number
---@param y ls.Matrix
function consistency.check_action(engine, t, y)
  local setup = engine.setup
  local ok, is_left, is_right = errors.try(core.isolate, nil, sides_of, setup.problem, t,
    states.shaped(y, setup.width), setup.h)
  if ok and not (is_left or is_right) then
    arguments.fail("action(g, y) is no group action, since action(g, action(k, y)) is not "
      .. "action(g * k, y); '%s' would lose its order", engine.needs.action)
  elseif ok and not is_left
    and methods.has(setup.method.base, function(base) return base.uses_commutators end) then
    arguments.fail("'%s' needs a left action, and this one is from the right: action(g, action(k, "
      .. "y)) is action(k * g, y); use ls.methods.lie_cf4 instead", engine.needs.action)
  end
end

---The first entry in which short steps do not follow the problem's slope.
---@param trajectory ls.private.Trajectory
---@return integer|nil entry, number? of_method, number? of_problem
local function first_misfit(trajectory)
  local engine, setup = trajectory.engine, trajectory.setup
  local t, y = trajectory.run:current()
  local quiet = setmetatable({ watch = false, is_quiet = true, time_scale = false },
    { __index = setup })
  ---@param h number
  ---@return ls.Matrix
  local function quotient(h)
    local ahead = trajectory:beside(quiet, { t0 = t, t1 = t + h, h = h, steps = 1 }, y, engine)
    ahead:advance_to(1)
    return (select(2, ahead:point()) - y:column(1)) / h
  end
  ---@param point ls.Matrix
  ---@return ls.Matrix
  local function field(point)
    local _ <close> = context.bind { rows = { [setup.problem] = setup.rows },
      values = engine:values(1) }
    return states.flat((equations.slope(setup.problem, t, states.shaped(point, setup.width))))
  end
  local h = (t + 2 ^ -10 * setup.h) - t
  local coarse, middle, fine, slope = quotient(h), quotient(h / 2), quotient(h / 4),
    field(y:column(1))
  local found = 2 * fine - middle
  local excess = (found - slope):abs() - 4 * (2 * middle - coarse - found):abs()
    - (fine - middle):abs() - 2 ^ -44 * (y:column(1) / h):abs() - 1e-7 * slope:abs()
  excess = excess:max() > 0 and excess - 1e-9 * scales.of_terms(field, y:column(1), slope) or excess
  for i = 1, #excess do
    if excess[i] > 0 then
      return i, found[i], slope[i]
    end
  end
end

---Warns if the user's flows do not add up to the problem.
---@param trajectory ls.private.Trajectory at its start
function consistency.check_flows(trajectory)
  local setup, engine = trajectory.setup, trajectory.engine
  if setup.is_quiet or setup.is_continued or setup.method.object.problems ~= "flows" then
    return
  end
  local evaluations = engine.evaluations
  local ok, entry, found, expected = errors.try(core.isolate, nil, first_misfit, trajectory)
  engine.evaluations = evaluations
  if ok and entry then
    trajectory.warnings:add(("the flows of '%s' do not add up to the problem: at the start they "
      .. "give entry %d of y the slope %.6g, and the problem gives it %.6g"):format(
      setup.method.name, entry, found, expected))
  end
end

return consistency
