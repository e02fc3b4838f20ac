-- The derivatives of a run at an event, and at its end.
local arguments = require "liestep.base.arguments"
local complex_matrices = require "liestep.algebra.complex_matrices"
local core = require "liestep.core"
local equations = require "liestep.model.equations"
local errors = require "liestep.base.errors"
local states = require "liestep.model.states"

local results = {}

---@param f fun(t: number, y: ls.Matrix): ls.Matrix
---@param t number
---@param y ls.Matrix
---@param what string
---@return ls.Matrix by_y, ls.Matrix by_t
local function slopes(f, t, y, what)
  local outcome, cause, program = core.recording(#y, 0):record("point", function(time, _, point)
    local value = f(time, point)
    return core.compile(core.jacobian(value), select(2, core.along(value, 1)))
  end, t, 0, y)
  if not program then
    arguments.fail("the derivatives of the run need a record of %s, and it cannot be recorded: %s",
      what, errors.read(cause or outcome).text)
  end
  return program:call(t, 0, y)
end

---@param trajectory ls.private.Trajectory
---@param t number
---@param y ls.Matrix
---@param column integer
---@return ls.Matrix
local function field(trajectory, t, y, column)
  local setup = trajectory.setup
  local _ <close> = trajectory.engine:bind_column(column)
  return states.flat((core.isolate(nil, equations.slope, setup.problem, t,
    states.shaped(y, setup.width))))
end

---How the state at an event, and its time, move with each direction.
---@param trajectory ls.private.Trajectory which stands at it
---@param event ls.Event
---@param y ls.Matrix
---@return ls.Matrix changes, ls.Matrix delays a row
local function at_event(trajectory, event, y)
  local watch, column = trajectory.setup.watch, event.column or 1
  local g_y, g_t = slopes(function(t, point)
    return core.vector { watch.list[event.index].g(t, states.shaped(point, watch.width)) }
  end, event.t, event.y, "the event's g(t, y)")
  -- The problem may jump at this very time.
  local before = event.t - 2 ^ -48 * math.abs(event.t) * (trajectory.setup.h < 0 and -1 or 1)
  local D, slope = trajectory.run:tangents(column), field(trajectory, before, y, column)
  local delays = -(g_y * D) / ((g_y * slope)[1] + g_t[1])
  if not core.is_finite(delays) then
    errors.refuse(("g(t, y) has no slope at the event at t = %.14g: it only touches 0, or jumps; "
      .. "so that time has no derivative"):format(event.t))
  end
  return D + slope * delays, delays
end

---@param x ls.Matrix one formula
---@param list? ls.Matrix
---@return boolean
local function is_among(x, list)
  for k = 1, list and #list or 0 do
    if core.is_same(x, list:slice(k, k)) then
      return true
    end
  end
  return false
end

---To be called before an action, which may change what it and the problem read.
---@param trajectory ls.private.Trajectory
---@param event ls.Event
---@param y ls.Matrix the column that it gets
---@return fun(after: ls.Matrix) # to be called with its result
function results.across_action(trajectory, event, y)
  local watch, column = trajectory.setup.watch, event.column or 1
  local changes, delays = at_event(trajectory, event, y)
  local n, engine, h, left = #y, trajectory.engine, trajectory.setup.h,
    trajectory.schedule.t1 - event.t
  local later = event.t + 0.381966 * (math.abs(left) < math.abs(h) and left or h)
  local values = engine:values(column)
  local by_y, by_t = slopes(function(t, point)
    local given = states.shaped(point, watch.width)
    local result = watch.list[event.index].action(t, given, event.column)
    result = states.flat(states.like(result == nil and given or result, given, "the action", t))
    -- At a fixed point, these vary only through what the action has stored.
    local own, parts = core.switches(core.zeros(1)), { { watch.f(later, 0, y) } }
    for _, value in ipairs { engine.subject.f(later, 0, y, values) } do
      parts[#parts + 1] = { core.is_scalar(value) and core.vector { value } or states.flat(value) }
    end
    local switches = core.switches(core.block(parts))
    for k = 1, switches and #switches or 0 do
      local argument = switches:slice(k, k)
      parts[#parts + 1] = not is_among(argument, own) and { argument } or nil
    end
    return core.block { { result }, { core.block(parts) } }
  end, event.t, y, "the event's action(t, y)")
  local moved = by_y * changes + by_t * delays
  local rows, count = moved:size()
  if moved:slice(n + 1, rows, 1, count):abs():max() > 0 then
    errors.refuse("the event's action stores a value that depends on y, and the derivatives of the "
      .. "run cannot follow that; keep it in an entry of y")
  end
  return function(after)
    local t = event.t + 2 ^ -48 * math.abs(event.t) * (trajectory.setup.h < 0 and -1 or 1)
    trajectory.run:set_tangents(column,
      moved:slice(1, n, 1, count) - field(trajectory, t, after, column) * delays)
  end
end

---Adds jacobian and sensitivity to the final state.
---@param trajectory ls.private.Trajectory which stands there
---@param final ls.State
---@param stop? ls.Event that has ended the run
---@param is_list boolean y0 has several initial values
function results.add(trajectory, final, stop, is_list)
  local setup, layout, jacobians = trajectory.setup, trajectory.setup.layout, {}
  local n, columns, problem = layout.n, {}, setup.problem
  local form = not problem.shows_parts and problem.form or nil
  -- Only a linear flow is sure to have a complex derivative.
  local is_holomorphic = form and problem.given.A and not setup.watch
  for j = 1, setup.cols do
    local D = stop and (stop.column or 1) == j and at_event(trajectory, stop, stop.y)
      or trajectory.run:tangents(j)
    jacobians[j] = layout.has_jacobian and (is_holomorphic and complex_matrices.unstack(D, n // 2)
      or D:slice(1, n, 1, n)) or nil
    for k, name in ipairs(layout.names) do
      columns[name] = columns[name] or {}
      columns[name][j] = D:column((layout.has_jacobian and n or 0) + k)
    end
  end
  final.jacobian = layout.has_jacobian and (is_list and jacobians or jacobians[1]) or nil
  final.sensitivity = layout.names[1] and {}
  for name, list in pairs(columns) do
    final.sensitivity[name] = states.lift(form,
      is_list and core.block { list } or states.shaped(list[1], setup.width))
  end
end

return results
