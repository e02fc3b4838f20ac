-- Derivatives on the callback path. A record that holds at one point only acts as dual numbers
-- do, and allows branches. It is used where it reproduces the real function's value.
local core = require "liestep.core"
local differences = require "liestep.differences"
local record = require "liestep.record"

local size = differences.size

local derivatives = {}

-- After so many failures in a row, recording is no longer tried.
local PATIENCE = 4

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

---@param value ls.private.Value what the real function gave
---@param compile function gives a program for the value and its derivatives
---@param t number
---@param y? ls.Matrix
---@return ls.private.Value|nil, number|nil # the derivatives
function Differentiator:exactly(value, compile, t, y)
  if self.failures < PATIENCE then
    local ok, program = record.call(true, compile, t, 0, y)
    if ok then
      local recorded, first, second = program:call(t, 0, y)
      local is_close = size(recorded - value) <= 1e-11 * (size(value) + size(first))
      if is_close and size(first) + size(second or 0) < math.huge then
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
    return core.compile(result, core.time_derivative(result))
  end, t) or differences.slope(f, t, math.abs(h) / 2)
end

---@param H fun(t: number, y: ls.Matrix): number
---@param t number
---@param y ls.Matrix
---@param h number the step size, as a scale of time
---@param with_time boolean
---@return ls.Matrix by_y
---@return number|nil by_t
function Differentiator:gradient(H, t, y, h, with_time)
  local half, coupled = #y // 2, false
  local by_y, by_t = self:exactly(H(t, y), function(time, _, point)
    local energy = H(time, point)
    local slopes, rate = core.gradient(energy)
    coupled = self.on_coupling and core.depends(slopes:slice(1, half), half + 1, #y)
    return core.compile(energy, slopes, with_time and rate or 0)
  end, t, y)
  if coupled then
    self.on_coupling()
  elseif by_y then
    return by_y, by_t
  end
  local moved, largest = y:copy(), y:abs():max()
  by_y = core.zeros(#y)
  for i = 1, #y do
    by_y[i] = differences.slope(function(x)
      moved[i] = x
      return H(t, moved)
    end, y[i], (largest > 0 and largest or 1) / 8)
    moved[i] = y[i]
  end
  return by_y, with_time and differences.slope(function(time)
    return H(time, y)
  end, t, math.abs(h) / 2) or 0
end

return derivatives
