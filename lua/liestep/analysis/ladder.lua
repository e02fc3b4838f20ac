-- The order of a step about which nothing is known, from its errors over a ladder of step sizes.
-- The coefficient of h^k is the limit of the even or odd part of the error over h^k, which is
-- extrapolated from every run of neighbouring rungs.
local errors = require "liestep.base.errors"
local scales = require "liestep.algebra.scales"
local trial = require "liestep.analysis.trial"

local ladder = {}

-- Rung k has the case's step times 2^(k/3).
local LOWEST, HIGHEST, DEEPEST = -21, 12, 6

---@class ls.private.Rung
---@field h number
---@field forward ls.Matrix the error of a step of h, in units of the rounding error
---@field backward? ls.Matrix that of a step of -h
---@field size number of the forward error, relative to the solution

---Climbs no further than the method is accurate, since an iteration inside it may never end there.
---@param method ls.Method
---@param case ls.private.Case
---@return ls.private.Rung[]
local function climb(method, case)
  local rungs, units = {}, trial.units(case)
  for level = LOWEST, HIGHEST do
    local h = trial.shorten(case.h * 2 ^ (level / 3), 12)
    ---@param step number
    ---@return ls.Matrix
    local function error_of(step)
      return trial.step(method, case, step) - trial.exact(case, step)
    end
    local ok, forward = errors.try(error_of, h)
    if not ok then
      return rungs[1] and rungs or error(forward, 0)
    end
    local reverses, backward = errors.try(error_of, -h)
    rungs[#rungs + 1] = { h = h, size = scales.norm(forward, units),
      forward = scales.divide(forward, case.noise),
      backward = reverses and scales.divide(backward, case.noise) or nil }
    if #rungs > 2 * DEEPEST and scales.norm(forward, case.lengths) > 1e-4 then
      break
    end
  end
  return rungs
end

---@param v ls.Matrix
---@return number
local function largest(v)
  return v:abs():max()
end

---The term in h^k at a step of `reach`, if it is certainly not 0.
---@param rungs ls.private.Rung[]
---@param k integer
---@param reach number
---@return ls.Matrix|nil # in units of the rounding error
local function term_of(rungs, k, reach)
  local above, clear, ceiling, term = {}, math.huge, math.huge, nil
  for i, rung in ipairs(rungs) do
    if not rung.backward then
      break
    end
    local scale = (reach / rung.h) ^ k
    local row = { { value = (rung.forward + (-1) ^ k * rung.backward) * (scale / 2),
      noise = scale } }
    for depth = 1, math.min(#above, DEEPEST) do
      local coarse, fine = row[depth], above[depth]
      local gain = 1 / ((rung.h / rungs[i - depth].h) ^ 2 - 1)
      local entry = { value = fine.value + gain * (fine.value - coarse.value),
        noise = fine.noise + gain * (fine.noise + coarse.noise) }
      row[depth + 1] = entry
      if depth > 1 and above[depth + 1] then
        local size, uncertainty = largest(entry.value), entry.noise + math.max(
          largest(entry.value - coarse.value), largest(entry.value - above[depth + 1].value))
        ceiling = math.min(ceiling, size + 8 * uncertainty)
        if size > 8 * uncertainty and size < clear then
          clear, term = size, entry.value
        end
      end
    end
    above = row
  end
  -- An iteration that stops at a tolerance leaves a power of h on a few rungs, which others deny.
  return clear <= 2 * ceiling and term or nil
end

---The order by the slope of the error, where that first stands well above rounding.
---@param rungs ls.private.Rung[]
---@return integer|nil order
---@return boolean|nil is_steady whether the slope stays the same while h grows tenfold
local function order_by_slope(rungs)
  local slopes = {}
  for i = 1, #rungs - 2 do
    local low, high = rungs[i], rungs[i + 2]
    if slopes[1] or low.size > 1e-11 then
      local growth = math.max(high.size, 1e-300) / math.max(low.size, 1e-300)
      slopes[#slopes + 1] = math.log(growth, high.h / low.h)
    end
  end
  local power, is_steady = slopes[1] and math.floor(slopes[1] + 0.5), #slopes >= 8
  for i = 1, is_steady and 8 or 0 do
    is_steady = is_steady and math.abs(slopes[i] - power) < 0.15
  end
  return power and math.max(power - 1, 0), is_steady
end

---Raises if the method fails on the case.
---@param method ls.Method
---@param case ls.private.Case
---@param top integer the highest power of h to look for
---@return ls.private.Order
function ladder.order(method, case, top)
  local rungs, units = climb(method, case), scales.divide(trial.units(case), case.noise)
  local sloped, is_steady = order_by_slope(rungs)
  local found = { terms = {}, reach = rungs[math.max(#rungs - 1, 1)].h }
  -- A step that involves |h| has no power series, and only its slope shows its order.
  for k = 1, is_steady and math.min(sloped + 1, top) or top do
    local term = term_of(rungs, k, found.reach)
    if term and scales.norm(term, units) > 1e-12 then
      found.order, found.at_least, found.is_certain = k - 1, false, true
      return found
    end
  end
  -- The slope of a high order bends before its error leaves rounding behind, and the last
  -- coefficient may have been too small to see.
  found.order = math.min(sloped or top, top - 1)
  found.at_least = found.order > 7
  found.is_certain = is_steady and not found.at_least
  return found
end

return ladder
