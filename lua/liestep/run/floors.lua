-- Sizes for the entries that a method cannot keep at 0, although the solution does. Their errors
-- are measured against these.
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local methods = require "liestep.model.method"
local scales = require "liestep.algebra.scales"
local states = require "liestep.model.states"

local floors = {}

local SHARE_IN_GROUP, SHARE_OF_FORCE = 2 ^ -10, 2 ^ -20

---A group mixes the entries. One that stays 0 as its terms cancel, as outside the band of a Toda
---matrix, gets a part of the errors of the others.
---@param setup ls.private.Setup
---@return ls.Matrix
local function in_group(setup)
  local problem, action = setup.problem.object, setup.problem.action
  local t, y = setup.t0 + 0.381966 * setup.h, states.shaped(setup.y, setup.width)
  local A = problem.A(t, y)
  local time = 1 / math.max(core.balanced_norm(A), 1 / setup.duration)
  local sizes
  if type(action) == "function" then
    local X = (setup.h < 0 and -time or time) * A
    sizes = scales.largest(problem.flow(X / 3, y), problem.flow(X, y))
  else
    local g = core.exp(time * A:abs()):abs()
    sizes = action == "left" and g * y:abs() or g * y:abs() * g
  end
  return states.flat((SHARE_IN_GROUP * sizes):map(function(floor, size)
    return size < floor and floor or 0
  end, scales.largest(y, time * problem.f(t, y))))
end

---A constraint takes back what a force adds to y, and leaves its rounding error.
---@param engine ls.private.Engine
---@return ls.Matrix
local function on_constraint(engine)
  local setup, columns = engine.setup, {}
  local _ <close> = engine:bind_column(1)
  local problem, half = setup.problem.object, setup.rows // 2
  local q, p = setup.y:slice(1, half), setup.y:slice(half + 1, setup.rows)
  local kick = setup.h * problem.gradient(q, p, setup.t0)
  local drift = setup.h * select(2, problem.gradient(q, p - kick, setup.t0))
  for j = 1, setup.cols do
    columns[j] = SHARE_OF_FORCE * core.block { { drift }, { kick } }:abs()
  end
  return core.block { columns }
end

---@param engine ls.private.Engine
---@return ls.Matrix|false
function floors.of(engine)
  local setup, ok, found = engine.setup, false, nil
  if setup.problem.constraint then
    ok, found = errors.try(core.isolate, nil, on_constraint, engine)
  elseif setup.problem.generator and methods.has(setup.method.base, function(base)
    return base.step
  end) then
    ok, found = errors.try(core.isolate, nil, in_group, setup)
  end
  return ok and found
end

return floors
