-- Derivatives on the callback path. A record that holds at one point only acts as dual numbers
-- do, and allows branches. It is used where it reproduces the real function's value.
local core = require "liestep.core"
local differences = require "liestep.algebra.differences"
local errors = require "liestep.base.errors"
local record = require "liestep.record.record"

local derivatives = {}

-- After so many failures in a row, recording is no longer tried.
local PATIENCE = 4
local AGREEMENT = 1e-13

---@class ls.private.Differentiator
---@field kind "dual"|"differences" the less exact of the two that it has used
---@field on_coupling? fun() called where a record shows that H_q depends on p
---@field failures integer of recording, in a row
local Differentiator = {}
Differentiator.__index = Differentiator

---@return ls.private.Differentiator
function derivatives.new()
  return setmetatable({ kind = "dual", failures = 0 }, Differentiator)
end

---Whether a record gives the real function's value, entry by entry.
---@param recorded ls.private.Value
---@param value ls.private.Value
---@param reach ls.private.Value what each entry changes by over its arguments' own sizes
---@return boolean
function derivatives.reproduces(recorded, value, reach)
  if core.kind_of(value) then
    return (AGREEMENT * (value:abs() + reach) - (recorded - value):abs()):min() >= 0
  end
  return math.abs(recorded - value) <= AGREEMENT * (math.abs(value) + reach)
end

---@param value ls.private.Value what the real function gave
---@param compile function gives a program for the derivatives, and the recorded value as it stands
---@param reach fun(first: ls.Matrix): ls.private.Value see `reproduces`
---@param t number
---@param y? ls.Matrix
---@return ls.private.Value|nil, number|nil # the derivatives
function Differentiator:exactly(value, compile, reach, t, y)
  if self.failures < PATIENCE then
    local ok, program, recorded = record.call(true, compile, t, 0, y)
    if ok then
      local first, second = program:call(t, 0, y)
      if core.is_finite(first) and math.abs(second or 0) < math.huge
        and derivatives.reproduces(recorded, value, reach(first)) then
        self.failures = 0
        return first, second
      end
    end
    self.failures = self.failures + 1
  end
  self.kind = "differences"
end

---@param f fun(t: number): ls.Matrix
---@param t number
---@param h number the step size, as a scale of time
---@param value ls.Matrix f(t)
---@return ls.Matrix
function Differentiator:by_time(f, t, h, value)
  return self:exactly(value, function(time)
    local result = f(time)
    return core.compile(core.time_derivative(result)), result:map(core.value_of)
  end, function(rate)
    return (h * rate):abs()
  end, t) or differences.slope(f, t, value, math.abs(h) / 2)
end

---Whether the rounding error of H hides the motion of a pair (q_i, p_i).
---@param y ls.Matrix
---@param found ls.private.Estimate[]
---@param i integer one of the pair
---@param other integer
---@return boolean
local function is_hidden(y, found, i, other)
  ---@param k integer
  ---@return number # the slope's size over the coordinate's own, so that an equilibrium has one
  local function force(k)
    return math.abs(found[k].slope) + math.abs(y[k] / found[k].spacing * found[k].curvature)
  end
  if force(i) > 4 * found[i].error then
    return false
  elseif found[i].variation > 0 then
    return force(other) <= 4 * found[other].error
  end
  -- H is flat as far as can be seen. Any force is negligible only beside enough energy of motion.
  return math.abs(y[other]) * force(other) <= 4 * found[i].noise
end

---Raises if H depends on coordinates whose motion is lost in its rounding error. Those that are
---coupled to the rest, as the far end of a chain is, are as accurate as the rest makes them.
---@param H fun(t: number, y: ls.Matrix): number
---@param t number
---@param y ls.Matrix
---@param h number
---@param value number H(t, y)
---@param found ls.private.Estimate[]
local function check_resolved(H, t, y, h, value, found)
  local n, suspects, hidden = #y, {}, {}
  for i = 1, value ~= 0 and n or 0 do
    local other = (i - 1 + n // 2) % n + 1
    if is_hidden(y, found, i, other) then
      hidden[i], hidden[other] = true, true
      suspects[#suspects + 1] = (y[i] ~= 0 or y[other] ~= 0 and found[i].variation == 0) and i
        or nil
    end
  end
  if not suspects[1] then
    return
  end
  local inner, outer = core.zeros(n), core.zeros(n)
  for i = 1, n do
    (hidden[i] and inner or outer)[i] = found[i].spacing * (1 + math.sin(i * i) / 2)
  end
  local ok, is_coupled = errors.try(function()
    local both, one, other = H(t + h, y + inner + outer), H(t, y + inner), H(t + h, y + outer)
    return math.abs(both - one - other + value)
      > 2 ^ -48 * (math.abs(both) + math.abs(one) + math.abs(other) + math.abs(value))
  end)
  for _, i in ipairs(ok and is_coupled and {} or suspects) do
    -- Only a NaN tells a term that is rounded away from one that is not there.
    local poisoned = y:copy()
    poisoned[i] = 0 / 0
    if select(2, errors.try(H, t, poisoned)) ~= value then
      errors.refuse(("H(q, p, t) cannot be recorded, and differences give no digit of its derivative "
        .. "by %s[%d] at t = %.14g: the rounding error of H = %.3g hides it; take constants and "
        .. "unrelated terms out of H, or let it be recorded"):format(i <= n // 2 and "q" or "p",
        (i - 1) % (n // 2) + 1, t, value))
    end
  end
end

---@param H fun(t: number, y: ls.Matrix): number
---@param t number
---@param y ls.Matrix
---@param h number the step size, as a scale of time; may be 0 without `with_time`
---@param with_time boolean
---@return ls.Matrix by_y
---@return number|nil by_t
---@return ls.Matrix|nil errors of by_y, if it comes from differences
function Differentiator:gradient(H, t, y, h, with_time)
  local half, coupled, value = #y // 2, false, H(t, y)
  local by_y, by_t = self:exactly(value, function(time, _, point)
    local energy = H(time, point)
    local slopes, rate = core.gradient(energy)
    coupled = self.on_coupling and core.degree(slopes:slice(1, half), half + 1, #y) > 0
    return core.compile(slopes, with_time and rate or 0), core.value_of(energy)
  end, function(slopes)
    return slopes:abs():dot(y:abs())
  end, t, y)
  if coupled then
    self.on_coupling()
  elseif by_y then
    return by_y, by_t
  end
  local moved, found, bounds = y:copy(), {}, core.zeros(#y)
  by_y = core.zeros(#y)
  for i = 1, #y do
    found[i] = differences.estimates(function(x)
      moved[i] = x
      return H(t, moved)
    end, y[i], value)[1]
    by_y[i], bounds[i], moved[i] = found[i].slope, found[i].error, y[i]
  end
  check_resolved(H, t, y, h, value, found)
  return by_y, with_time and differences.slope(function(time)
    return H(time, y)
  end, t, value, math.abs(h) / 2) or 0, bounds
end

return derivatives
