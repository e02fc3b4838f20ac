-- The scale of each entry by itself. Entries have different units, so none is compared with another
-- until it has been divided by its own scale.
local errors = require "liestep.base.errors"

local scales = {}

-- A relative change of the last few bits.
local NUDGE = 2 ^ -48
scales.NUDGE = NUDGE

---The largest size that each entry has in any of the matrices.
---@param first ls.Matrix
---@param ... ls.Matrix
---@return ls.Matrix
function scales.largest(first, ...)
  local sizes = first:abs()
  for _, other in ipairs { ... } do
    sizes = sizes:map(math.max, other:abs())
  end
  return sizes
end

---@param x number
---@param scale number
---@return number
local function quotient(x, scale)
  return scale > 0 and x / scale or 0 * x
end

---Each entry in its own unit. One without a scale counts as 0.
---@param values ls.Matrix
---@param units ls.Matrix
---@return ls.Matrix
function scales.divide(values, units)
  return values:map(quotient, units)
end

---@param values ls.Matrix
---@param units ls.Matrix
---@return number # the largest entry, each in its own unit
function scales.norm(values, units)
  return scales.divide(values, units):abs():max()
end

---The size of the terms that make up each entry of f(y), and so of its rounding error over 2^-52.
---Terms that cancel show when the last digits of y change.
---@param f fun(y: ls.Matrix): ls.Matrix
---@param y ls.Matrix
---@param value ls.Matrix f(y)
---@return ls.Matrix
function scales.of_terms(f, y, value)
  local k = 0
  local ok, moved = errors.try(f, y:map(function(x)
    k = k + 1
    return x * (1 + NUDGE * (-1) ^ k * (1 + k * 0.6180339887498949 % 1))
  end))
  return ok and scales.largest(value, (moved - value) / NUDGE) or value:abs()
end

return scales
