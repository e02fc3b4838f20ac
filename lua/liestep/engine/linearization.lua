-- What implicit stages need of a vector field besides its values: the Jacobian, and the size of its
-- rounding errors. Both are found only when the solver asks.
local arguments = require "liestep.arguments"
local core = require "liestep.core"
local record = require "liestep.record"

local abs, max = math.abs, math.max

local linearization = {}

---@alias ls.private.Field fun(t: number, h: number, y: ls.Matrix): ls.Matrix

-- Spacings, as powers of two times y. Within the near ones, nothing smooth is curved.
local NEAREST, NEAR, FARTHEST, STRIDE = -40, -28, 32, 6
local MOST_NUDGES = 7

---Leads away from 0 in each entry, by an irregular share of that entry.
---@param y ls.Matrix
---@param seed number
---@return ls.Matrix
local function outwards(y, seed)
  local direction = y:copy()
  for i = 1, #y do
    direction[i] = y[i] * (1 + math.sin(seed + 1.7 * i * i) / 3)
  end
  return direction
end

-- Rounded values at equal distances often lie on a straight line.
local NODES = { 1, 3 ^ 0.5, math.pi, 17 ^ 0.5, 5 }

---The sizes of the first, second and fourth differences over five points past y.
---@param f fun(y: ls.Matrix): ls.Matrix
---@param y ls.Matrix
---@param step ls.Matrix
---@return ls.Matrix, ls.Matrix, ls.Matrix
local function differences_beyond(f, y, step)
  local d = {}
  for k, node in ipairs(NODES) do
    d[k] = f(y + node * step)
  end
  for order = 1, #NODES - 1 do
    for k = #NODES, order + 1, -1 do
      d[k] = (d[k] - d[k - 1]) * (order / (NODES[k] - NODES[k - order]))
    end
  end
  return d[2]:abs(), d[3]:abs(), d[5]:abs()
end

---Rounding error shows in high differences. Where terms cancel it may show only at spacings far
---wider than y, so those count while an entry stays straight. A real jump shows at one spacing, and
---so the second largest is taken.
---@param f fun(y: ls.Matrix): ls.Matrix
---@param y ls.Matrix
---@param attempt number the first looks only nearby
---@return ls.Matrix
local function rounding_errors(f, y, attempt)
  local direction, curved, open = outwards(y, attempt), {}, #y
  local seen, largest, second = 0 * y, 0 * y, 0 * y
  for power = NEAREST, attempt > 1 and FARTHEST or NEAREST, STRIDE do
    local ok, rise, bend, rough = arguments.try(differences_beyond, f, y, 2.0 ^ power * direction)
    for i = 1, ok and #y or 0 do
      local is_near = power <= NEAR
      if not (curved[i] or is_near) and seen[i] > 0 and bend[i] > 64 * max(rough[i], seen[i]) then
        curved[i], open = true, open - 1
      elseif not curved[i] and (is_near or rough[i] < 2 ^ -10 * rise[i]) then
        second[i] = max(second[i], is_near and rough[i] or math.min(rough[i], largest[i]))
        largest[i] = max(largest[i], rough[i])
      end
      seen[i] = max(seen[i], rough[i], bend[i])
    end
    if not ok or open == 0 then
      break
    end
  end
  return 4 * second
end

---Forward differences, since it need only be near. A nudge grows while an entry of its column is
---lost in rounding error that would matter in a step of h.
---@param f fun(y: ls.Matrix): ls.Matrix
---@param y ls.Matrix
---@param h number
---@return ls.Matrix
local function by_differences(f, y, h)
  local n, value, sizes = #y, f(y), {}
  local J, errors = core.zeros(n, n), rounding_errors(f, y, 2) + 2 ^ -52 * value:abs()
  for i = 1, n do
    -- An entry that is 0 and at rest has no size yet; it gets one in the next iteration.
    sizes[i] = max(abs(y[i]), 2 ^ -26 * abs(h * value[i]), 2 ^ -900)
  end
  for j = 1, n do
    local moved, known, share = y:copy(), {}, y[j] < 0 and -2 ^ -26 or 2 ^ -26
    for _ = 1, MOST_NUDGES do
      moved[j] = y[j] + share * sizes[j]
      local ok, there = arguments.try(f, moved)
      local is_done = ok
      for i = 1, ok and n or 0 do
        if not known[i] then
          local rise = there[i] - value[i]
          J:set(i, j, rise / (moved[j] - y[j]))
          known[i] = errors[i] < 2 ^ -10 * max(abs(rise), abs(share * sizes[i] / h))
          is_done = is_done and known[i]
        end
      end
      if is_done then
        break
      end
      -- A nudge that leaves the domain goes the other way.
      share = ok and 1024 * share or -share
    end
  end
  return J
end

---A record at one point misses what a loop of the user's finds by comparisons alone.
---@param J ls.Matrix
---@param f fun(y: ls.Matrix): ls.Matrix
---@param y ls.Matrix
---@return boolean
local function is_slope_of(J, f, y)
  local step = 2 ^ -24 * outwards(y, 0)
  local ok, rise = arguments.try(function() return f(y + step) - f(y) end)
  local spare = ok and J:abs() * step:abs() / 64 - (rise - J * step):abs()
  return not ok or spare:min() >= 0 or (spare + rounding_errors(f, y, 2)):min() >= 0
end

---The solver's two callbacks, for a narrow function of (t, h, y).
---@param engine ls.private.Engine
---@param field ls.private.Field
---@param symbolic ls.private.Field the same, for recorded arguments
---@return function jacobian gives its program too, if that holds everywhere
---@return function rounding takes the attempt for h
function linearization.callbacks(engine, field, symbolic)
  local program

  ---@param t number
  ---@param h number
  ---@param y ls.Matrix
  ---@return userdata|false
  local function compile(t, h, y)
    local ok, made = record.call(not engine.compiled, function(...)
      return core.compile(core.jacobian((symbolic(...))))
    end, t, h, y)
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
      program = compile(t, h, y)
    end
    local J = program and program:call(t, h, y)
    if not (J and core.is_finite(J) and (engine.compiled or is_slope_of(J, at(t), y))) then
      J = by_differences(at(t), y, h)
    end
    return J, engine.compiled and program or nil
  end, function(t, attempt, y)
    return rounding_errors(at(t), y, attempt)
  end
end

return linearization
