-- What implicit stages need of a vector field besides its values: the Jacobian, and the size of its
-- rounding errors. Both are found only when the solver asks.
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local record = require "liestep.record.record"
local sampling = require "liestep.algebra.sampling"

local linearization = {}

---@alias ls.private.Field fun(t: number, h: number, y: ls.Matrix): ls.Matrix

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

---The solver's two callbacks, for a narrow function of (t, h, y).
---@param engine ls.private.Engine
---@param field ls.private.Field
---@param symbolic ls.private.Field the same, for recorded arguments
---@return function jacobian gives its program too, if that holds everywhere
---@return function rounding for the callback path; takes the attempt for h
function linearization.callbacks(engine, field, symbolic)
  local program

  ---@param finish fun(slope: ls.Matrix): ls.Matrix
  ---@param t number
  ---@param y ls.Matrix
  ---@return userdata|false
  local function compile(finish, t, y)
    local ok, made = record.call(not engine.compiled, function(...)
      return core.compile(finish((symbolic(...))))
    end, t, 0, y)
    return ok and made
  end

  ---@param t number
  ---@return fun(y: ls.Matrix): ls.Matrix
  local function at(t)
    return function(y)
      engine.evaluations = engine.evaluations + 1
      return (field(t, 0, y))
    end
  end

  return function(t, h, y)
    if program == nil or not engine.compiled then
      program = compile(core.jacobian, t, y)
    end
    local J = program and program:call(t, h, y)
    if not (J and core.is_finite(J) and (engine.compiled or is_slope_of(J, at(t), y))) then
      J = sampling.jacobian(at(t), y, h)
    end
    return J, engine.compiled and program or nil
  end, function(t, attempt, y)
    local slope = compile(core.vector, t, y)
    local bounds = slope and slope:rounding(t, attempt, y)
    if not (bounds and (bounds - (slope:call(t, 0, y) - at(t)(y)):abs()):min() >= 0) then
      return sampling.rounding_errors(at(t), y, attempt)
    end
    -- Nor does that record show the tolerance at which such a loop stops.
    return attempt > 2 and bounds + sampling.rounding_errors(at(t), y, attempt) or bounds
  end
end

return linearization
