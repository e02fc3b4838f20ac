-- Whether what the user has written fits together: an action with its group, and a step with the
-- problem that it is run on.
local actions = require "liestep.model.actions"
local arguments = require "liestep.base.arguments"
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

---@param trajectory ls.private.Trajectory
---@param from ls.State
---@param h number
---@return ls.State # one step on
local function step_from(trajectory, from, h)
  local t = from.t + h
  local quiet = setmetatable({ watch = false, layout = false, is_quiet = true, time_scale = false },
    { __index = trajectory.setup })
  local ahead = trajectory:beside(quiet, { t0 = from.t, t1 = t, h = t - from.t, steps = 1 }, from.y,
    trajectory.engine, quiet.extended and 0 or nil)
  ahead:advance_to(1)
  local _, y, u = ahead.run:current()
  return { t = t, y = y, u = u }
end

---The slope that short steps give to y and then u, and how uncertain that is.
---@param trajectory ls.private.Trajectory
---@param from ls.State
---@param column integer
---@param h number
---@return ls.Matrix slope, ls.Matrix error
local function slope_of_steps(trajectory, from, column, h)
  local quotients, y = {}, from.y:column(column)
  for k = 1, 3 do
    local to = step_from(trajectory, from, h / 2 ^ k)
    local W = core.kind_of(to.u) and to.u[column] or to.u or 0
    quotients[k] = core.block { { to.y:column(column) - y }, { W } } / (to.t - from.t)
  end
  local coarse, middle, fine = table.unpack(quotients)
  return 2 * fine - middle, 8 * (fine - middle):abs() + 4 * (middle - coarse):abs()
    + 2 ^ -43 * (core.block { { y }, { 0 } } / h):abs()
end

---The first entry in which steps do not follow the problem's slope. It is sought a little way into
---the run, since forces often vanish at the start.
---@param trajectory ls.private.Trajectory
---@return integer|nil entry, number? of_method, number? of_problem
local function first_misfit(trajectory)
  local setup, t0, y0 = trajectory.setup, trajectory.run:current()
  local problem, from = setup.problem, step_from(trajectory, { t = t0, y = y0 }, 0.381966 * setup.h)
  for column = 1, setup.cols, math.max(setup.cols - 1, 1) do
    ---@param y ls.Matrix
    ---@return ls.Matrix
    local function field(y)
      local _ <close> = trajectory.engine:bind_column(column)
      local slope, rate = equations.slope(problem, from.t, states.shaped(y, setup.width))
      rate = setup.extended and (rate or -select(2, equations.gradient(problem, from.t, y, true)))
      return core.block { { states.flat(slope) }, { rate or 0 } }
    end
    local y = from.y:column(column)
    local slope, found, doubt = field(y), slope_of_steps(trajectory, from, column, 2 ^ -9 * setup.h)
    local excess = (found - slope):abs() - doubt - 1e-7 * slope:abs()
    if excess:max() > 0 then
      -- The problem may be far faster than the steps, which exact flows allow.
      local finer = slope_of_steps(trajectory, from, column, 2 ^ -19 * setup.h)
      excess = excess - 1e-9 * scales.of_terms(field, y, slope)
      for i = 1, #excess do
        local rounding = i <= #y and 2 ^ -24 * math.abs(y[i] / setup.h) or 0
        if excess[i] > 0 and math.abs(finer[i] - found[i]) <= excess[i] / 2 + rounding then
          return i, found[i], slope[i]
        end
      end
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
    trajectory.warnings:add(("the flows of '%s' do not add up to the problem: near the start they "
      .. "give %s the slope %.6g, and the problem gives it %.6g"):format(setup.method.name,
      entry > setup.rows and "u" or ("entry %d of y"):format(entry), found, expected))
  end
end

return consistency
