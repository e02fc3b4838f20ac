-- How far a step is from being canonical, symmetric, or exact for a constant A.
local arguments = require "liestep.arguments"
local core = require "liestep.core"
local generic = require "liestep.analysis.generic"
local trial = require "liestep.analysis.trial"

local defects = {}

-- Smaller defects are put down to rounding, or to the tolerance of an iteration.
local NEGLIGIBLE = 2e-11

---@class ls.private.Verdict
---@field holds boolean
---@field defect number
---@field doubt? number the error of the measurement

-- Central differences of order 8, and what they add to those of order 6.
local STENCIL = { 4 / 5, -1 / 5, 4 / 105, -1 / 280 }
local CORRECTION = { 1 / 20, -1 / 20, 3 / 140, -1 / 280 }

---@param at fun(offset: integer): ls.Matrix
---@param spacing number
---@return ls.Matrix slope
---@return number doubt
local function differentiate(at, spacing)
  local slope, correction
  for k, weight in ipairs(STENCIL) do
    local change = (at(k) - at(-k)) / spacing
    slope = slope and slope + weight * change or weight * change
    correction = correction and correction + CORRECTION[k] * change or CORRECTION[k] * change
  end
  return slope, correction:norm()
end

---Takes differences again with a finer spacing, if the first has not resolved the function.
---@param take fun(spacing: number): table with the field `doubt`
---@param spacing number
---@return table
local function refined(take, spacing)
  local best = take(spacing)
  for _ = 1, 3 do
    spacing = spacing / 4
    local finer = best.doubt > 1e-12 and take(spacing)
    if not finer or finer.doubt > best.doubt / 4 then
      break
    end
    best = finer
  end
  return best
end

---How far Y_y is from Sp(2n), relative to the terms of Y_y^T J Y_y.
---@param Y_y ls.Matrix
---@return number
function defects.symplectic(Y_y)
  local J = core.J(#Y_y // 2)
  return (Y_y:T() * J * Y_y - J):norm() / math.max(Y_y:norm() ^ 2 / #Y_y, 1)
end

---The derivatives of Y and W by y. All displaced points take their step in one call.
---@param method ls.Method
---@param case ls.private.Case
---@param h number
---@param spacing number
---@return { Y_y: ls.Matrix, W_y: ls.Matrix, doubt: number, doubt_of_W: number }
local function by_state(method, case, h, spacing)
  local y, n, reach = case.y0, #case.y0, #STENCIL
  local ones, blocks = core.zeros(1, n), {}
  for j = 1, n do
    ones[1][j] = 1
  end
  for k = -reach, reach do
    blocks[#blocks + 1] = k ~= 0 and y * ones + k * spacing * core.eye(n) or nil
  end
  local Y, W = trial.step(method, case, h, { y = core.block { blocks }, extended = true })
  ---@param k integer
  ---@return integer, integer
  local function columns(k)
    local before = (k + reach - (k > 0 and 1 or 0)) * n
    return before + 1, before + n
  end
  local Y_y, doubt = differentiate(function(k) return Y:slice(1, n, columns(k)) end, spacing)
  local W_y, doubt_of_W = differentiate(function(k) return W:slice(columns(k)) end, spacing)
  return { Y_y = Y_y, W_y = W_y, doubt = doubt, doubt_of_W = doubt_of_W }
end

---@param defect number
---@param doubt number
---@return ls.private.Verdict
local function verdict(defect, doubt)
  return { holds = defect <= NEGLIGIBLE + 100 * doubt, defect = defect, doubt = doubt }
end

---The two halves of being canonical: Y_y is symplectic, and W_y = -Y_t^T J Y_y.
---@param method ls.Method
---@param case ls.private.Case
---@param h number
---@return ls.private.Verdict symplectic
---@return ls.private.Verdict canonical
function defects.canonical(method, case, h)
  local largest = case.y0:abs():max()
  local slopes = refined(function(spacing)
    return by_state(method, case, h, spacing)
  end, 2 ^ math.floor(math.log(largest > 0 and largest or 1, 2) - 7))
  local Y_y = slopes.Y_y
  local stretch = math.max(Y_y:norm() / math.sqrt(#Y_y), 1)
  local symplectic = verdict(defects.symplectic(Y_y), slopes.doubt / stretch)
  if not symplectic.holds then
    return symplectic, symplectic
  end
  local rates = refined(function(spacing)
    local Y_t, doubt = differentiate(function(k)
      return (trial.step(method, case, h, { t = case.t0 + k * spacing }))
    end, spacing)
    local size = math.max(Y_t:norm() + case.y0:norm() / case.h, 1e-300)
    return { Y_t = Y_t, size = size, doubt = doubt / size }
  end, 2 ^ math.floor(math.log(case.h, 2) - 6))
  local scale = stretch * rates.size
  local mismatch = (slopes.W_y - Y_y:T() * (core.J(#Y_y // 2) * rates.Y_t)):norm() / scale
  return symplectic, verdict(math.max(symplectic.defect, mismatch),
    symplectic.doubt + slopes.doubt_of_W / scale + rates.doubt)
end

---A step of h and one of -h should lead back to the start.
---@param method ls.Method
---@param case ls.private.Case
---@param h number
---@return ls.private.Verdict
function defects.symmetric(method, case, h)
  local Y = trial.step(method, case, h)
  local back = trial.step(method, case, -h, { t = case.t0 + h, y = Y })
  return verdict((back - case.y0):norm() / math.max(case.y0:norm(), Y:norm(), 1e-300), 0)
end

---Whether y' = A y is solved exactly. A high order passes for exactness until the step is long.
---@param method ls.Method
---@param n integer
---@param separable boolean
---@param steps number[] in rising order
---@return ls.private.Verdict|nil # nil if the method takes no linear problem
function defects.exponential(method, n, separable, steps)
  local case, A = generic.autonomous(n, separable)
  local found
  for _, h in ipairs(steps) do
    local ok, Y = arguments.try(trial.step, method, case, h)
    found = ok and verdict((Y - core.exp(h * A) * case.y0):norm() / case.y0:norm(), 1e-14 * h)
      or found
    if not (ok and found.holds) then
      break
    end
  end
  return found
end

return defects
