-- The order of a step about which nothing is known, from its errors over a ladder of step sizes.
-- The coefficient of h^k is the limit of the even or odd part of the error over h^k, which is
-- extrapolated from every run of neighbouring rungs.
local arguments = require "liestep.arguments"
local trial = require "liestep.analysis.trial"

local ladder = {}

local RATIO, LOWEST, HIGHEST, DEEPEST = 2 ^ (1 / 3), -21, 7, 6

---@class ls.private.Rung
---@field h number
---@field forward ls.Matrix the error of a step of h
---@field backward? ls.Matrix that of a step of -h

---Climbs no further than the method is accurate, since an iteration inside it may never end there.
---@param method ls.Method
---@param case ls.private.Case
---@return ls.private.Rung[] rungs
---@return number size of the solution
local function climb(method, case)
  local rungs = {}
  local size = math.max(case.y0:norm(), trial.exact(case, case.h):norm())
  for level = LOWEST, HIGHEST do
    -- A short mantissa keeps t0 + h exact for most t0.
    local unit = 2 ^ math.floor(math.log(case.h, 2) + level / 3 - 12)
    local h = case.h * RATIO ^ level // unit * unit
    ---@param step number
    ---@return ls.Matrix
    local function error_of(step)
      return trial.step(method, case, step) - trial.exact(case, step)
    end
    local ok, forward = arguments.try(error_of, h)
    if not ok then
      return rungs[1] and rungs or error(forward, 0), size
    end
    local reverses, backward = arguments.try(error_of, -h)
    rungs[#rungs + 1] = { h = h, forward = forward, backward = reverses and backward or nil }
    if #rungs > 2 * DEEPEST and forward:norm() > 1e-4 * size then
      break
    end
  end
  return rungs, size
end

---The size of the coefficient of h^k, if it is certainly not 0.
---@param rungs ls.private.Rung[]
---@param k integer
---@param noise number the rounding error of a step
---@return number|nil
local function coefficient(rungs, k, noise)
  local above, clear, ceiling = {}, math.huge, math.huge
  for i, rung in ipairs(rungs) do
    if not rung.backward then
      break
    end
    local scale = rung.h ^ -k
    local row = { { value = (rung.forward + (-1) ^ k * rung.backward) * (scale / 2),
      noise = noise * scale } }
    for depth = 1, math.min(#above, DEEPEST) do
      local coarse, fine = row[depth], above[depth]
      local gain = 1 / ((rung.h / rungs[i - depth].h) ^ 2 - 1)
      local entry = { value = fine.value + gain * (fine.value - coarse.value),
        noise = fine.noise + gain * (fine.noise + coarse.noise) }
      row[depth + 1] = entry
      if depth > 1 and above[depth + 1] then
        local size, doubt = entry.value:norm(), entry.noise + math.max(
          (entry.value - coarse.value):norm(), (entry.value - above[depth + 1].value):norm())
        ceiling = math.min(ceiling, size + 8 * doubt)
        clear = size > 8 * doubt and math.min(clear, size) or clear
      end
    end
    above = row
  end
  -- An iteration that stops at a tolerance leaves a power of h on a few rungs, which others deny.
  return clear < math.huge and clear <= 2 * ceiling and clear or nil
end

---The slope of the error where it is well above rounding, for a step that has no power series.
---@param rungs ls.private.Rung[]
---@param size number
---@return integer|nil
local function order_by_slope(rungs, size)
  for i = 1, #rungs - 2 do
    local low, high = rungs[i], rungs[i + 2]
    if low.forward:norm() > 1e-10 * size then
      local slope = math.log(high.forward:norm() / low.forward:norm(), high.h / low.h)
      return math.floor(math.max(slope - 0.5, 0))
    end
  end
end

---Raises if the method fails on the case.
---@param method ls.Method
---@param case ls.private.Case
---@param top integer the highest power of h to look for
---@return ls.private.Order
function ladder.order(method, case, top)
  local rungs, size = climb(method, case)
  local noise = 2 ^ -52 * size * (1 + math.abs(case.t0 / case.h) / 8)
  for k = 1, top do
    local term = coefficient(rungs, k, noise)
    if term and term * case.h ^ k > 1e-12 * size * 0.5 ^ k then
      return { order = k - 1, at_least = false, is_certain = true, terms = {} }
    end
  end
  -- The slope of a high order cannot be read where its error is this large.
  local order = order_by_slope(rungs, size) or top
  order = (order > top or order > 7 and rungs[1].backward) and top or order
  return { order = order, at_least = order == top, terms = {} }
end

return ladder
