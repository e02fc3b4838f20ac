-- What Newton's method needs of a function besides its values: the Jacobian, and the size of its
-- rounding errors. Both are found only when the solver asks.
local core = require "liestep.core"
local differences = require "liestep.algebra.differences"
local errors = require "liestep.base.errors"
local sampling = require "liestep.algebra.sampling"

local linearization = {}

---@alias ls.private.Field fun(t: number, h: number, y: ls.Matrix, column: integer): ls.Matrix

---A record at one point misses what a loop of the user's finds by comparisons alone. One step that
---bears J out will do, since others may be lost in rounding or in curvature.
---@param J ls.Matrix
---@param f fun(y: ls.Matrix): ls.Matrix
---@param y ls.Matrix
---@return boolean
local function is_slope_of(J, f, y)
  local direction, value, spare = sampling.outwards(y, 0), f(y), nil
  for _, share in ipairs { 2 ^ -24, 2 ^ -42, 2 ^ -6, 2 ^ 12 } do
    local moved = y + share * direction
    local ok, there = errors.try(f, moved)
    if ok then
      local own = J:abs() * (moved - y):abs() / 16 + 2 ^ -50 * value:abs()
        - (there - value - J * (moved - y)):abs()
      spare = spare and spare:map(math.max, own) or own
      if spare:min() >= 0 then
        return true
      end
    end
  end
  return not spare
end

---@param made ls.private.Record
---@param field userdata its program for the function
---@param each function for `derive`: the Jacobian of one path
---@param values fun(column: integer): ls.Matrix|nil
---@param count fun(calls: integer)
---@return function jacobian gives its program too, where that needs no parameters
function linearization.of_record(made, field, each, values, count)
  local program
  return function(t, h, y, column)
    local given = values(column)
    if program == nil then
      program, made.obstacle = made:derive("jacobian", each) or false, nil
    end
    local J = program and program:call(t, h, y, given)
    if not (J and core.is_finite(J)) then
      J = sampling.jacobian(function(point)
        count(1)
        return field:call(t, 0, point, given) or errors.refuse("the point is off the record")
      end, y, h)
    end
    return J, not given and program or nil
  end
end

---Neither of these has an effect on the function's state.
---@param field ls.private.Field
---@param symbolic ls.private.Field the same, for recorded arguments
---@param n integer
---@param count? fun(calls: integer) only stages have it, and only they know a scale from h
---@return function jacobian
---@return function rounding takes the attempt for h
function linearization.of_callback(field, symbolic, n, count)
  local tape, offered = core.recording(n, 0), {}

  ---@param finish fun(slope: ls.Matrix): ls.Matrix
  ---@param t number
  ---@param y ls.Matrix
  ---@param column integer
  ---@return userdata|nil program, boolean has_branches, boolean is_pure
  local function compile(finish, t, y, column)
    local outcome, _, program, guards = tape:record("point", function(time, _, point)
      return core.compile(finish(symbolic(time, 0, point, column))), core.guards()
    end, t, 0, y)
    return program, guards ~= nil, outcome == "done"
  end

  ---@param t number
  ---@param column integer
  ---@return fun(y: ls.Matrix): ls.Matrix
  local function at(t, column)
    return function(y)
      if count then
        count(1)
      end
      return (core.isolate(nil, field, t, 0, y, column))
    end
  end

  return function(t, h, y, column)
    local program, has_branches, is_pure = compile(core.jacobian, t, y, column)
    local J, f = program and program:call(t, h, y), at(t, column)
    if J and core.is_finite(J) and (not has_branches or is_slope_of(J, f, y)) then
      -- Within one search, such a program holds everywhere. It has to be kept alive.
      program = not count and is_pure and not has_branches and program or nil
      offered[#offered + 1] = program
      return J, program
    end
    return count and sampling.jacobian(f, y, h) or differences.jacobian(f, y)
  end, function(t, attempt, y, column)
    local slope, f = compile(core.vector, t, y, column), at(t, column)
    local bounds = slope and slope:rounding(t, attempt, y)
    if not (bounds and (bounds - (slope:call(t, 0, y) - f(y)):abs()):min() >= 0) then
      return sampling.rounding_errors(f, y, attempt)
    end
    -- Nor does that record show the tolerance at which such a loop stops.
    return attempt > 2 and bounds + sampling.rounding_errors(f, y, attempt) or bounds
  end
end

return linearization
