-- Derivatives of functions that cannot be recorded, by Richardson extrapolation of differences.
local arguments = require "liestep.arguments"

local differences = {}

local MOST_HALVINGS, DEEPEST, EPSILON = 24, 5, 2 ^ -52

---@alias ls.private.Value number|ls.Matrix

---@param x ls.private.Value
---@return number
function differences.size(x)
  return type(x) == "number" and math.abs(x) or x:norm()
end
local size = differences.size

---Halves the spacing until the extrapolated quotients agree to their rounding error. A spacing
---that reaches over a kink, or out of the function's domain, is simply outdone by later ones.
---@param f fun(x: number): ls.private.Value
---@param x number
---@param spacing number
---@param right 0|1 how many spacings the difference reaches to the right
---@param left 0|1
---@return ls.private.Value|nil slope
---@return number error relative to the slope, or to f over the first spacing if that is larger
local function extrapolate(f, x, spacing, right, left)
  local best, least, scale, above = nil, math.huge, 0, {}
  local gain = right + left == 2 and 4 or 2
  for halvings = 0, MOST_HALVINGS do
    local to, from = x + right * spacing * 0.5 ^ halvings, x - left * spacing * 0.5 ^ halvings
    local has_high, high = arguments.try(f, to)
    local has_low, low = arguments.try(f, from)
    local row = {}
    if has_high and has_low and to > from then
      row[1] = (high - low) / (to - from)
      local magnitude = size(high) + size(low) + math.abs(x) * size(row[1])
      local noise = 4 * EPSILON * magnitude / (to - from)
      for k = 1, math.min(#above, DEEPEST) do
        row[k + 1] = row[k] + (row[k] - above[k]) / (gain ^ k - 1)
        local change = math.max(size(row[k + 1] - above[k]), noise)
        if change < least then
          best, least, scale = row[k + 1], change, size(row[k + 1]) + size(high) / spacing
        end
      end
      if least <= 2 * noise then
        break
      end
    end
    above = row
  end
  return best, least / math.max(scale, 1e-300)
end

---@param f fun(x: number): ls.private.Value
---@param x number
---@param scale number a length over which f does not change beyond recognition
---@return ls.private.Value
function differences.slope(f, x, scale)
  local spacing = 2.0 ^ math.floor(math.log(math.max(scale, 1e-9 * math.abs(x), 1e-290), 2))
  local best, least = extrapolate(f, x, spacing, 1, 1)
  -- At a jump, or at the end of the domain, only one side has a slope.
  for right = 1, 0, -1 do
    if least > 1e-7 then
      local slope, doubt = extrapolate(f, x, spacing, right, 1 - right)
      if doubt < least then
        best, least = slope, doubt
      end
    end
  end
  if not best then
    f(x)
    arguments.fail("no derivative at %.17g: the function fails on both sides", x)
  end
  return best
end

return differences
