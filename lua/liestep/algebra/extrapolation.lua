-- Richardson extrapolation of one entry's difference quotients, over a ladder of spacings.
local abs, huge, max = math.abs, math.huge, math.max

local extrapolation = {}

local DEEPEST, EPSILON, UNDERFLOW = 6, 2 ^ -52, 2 ^ -1070
-- Terms that cancel inside a function give it more rounding error than its value shows.
local CANCELLATION = 2 ^ 8

---A function of one number near x. Its values are lists of entries.
---@class ls.private.Line
---@field x number
---@field centre number[]
---@field least number the narrowest spacing to be used
---@field at fun(x: number): number[]|false false where the function fails
---@field rung fun(level: integer, side: integer): number, number[]|false a spacing, and the value

---@class ls.private.Estimate
---@field slope number
---@field error number of the slope
---@field curvature number what the second derivative adds to the slope over one spacing
---@field level integer of the finest spacing that was used
---@field spacing number
---@field variation number of the function over that spacing
---@field noise number the rounding error that the function's values show
---@field depth integer how often it was extrapolated
---@field is_converged boolean the quotients agree to that rounding error
---@field witness? ls.private.Estimate the widest converged one that agrees with it

---Whether the function's variation is explained to three digits.
---@param estimate ls.private.Estimate
---@return boolean
local function is_significant(estimate)
  return estimate.error * estimate.spacing < 1e-3 * estimate.variation
end
extrapolation.is_significant = is_significant

---Whether it is explained to more digits than quotients of rounded values share by chance.
---@param estimate ls.private.Estimate
---@return boolean
local function is_certain(estimate)
  return estimate.error * estimate.spacing < 1e-6 * estimate.variation
end
extrapolation.is_certain = is_certain

---Whether a misfit is rounding error: it is small, or the function moves by steps of that size.
---@param line ls.private.Line
---@param i integer
---@param misfit number
---@param estimate ls.private.Estimate
---@return boolean
local function is_rounding(line, i, misfit, estimate)
  if misfit <= CANCELLATION * estimate.noise then
    return true
  end
  local near = line.at(line.x + estimate.spacing * (misfit / estimate.variation) / 32)
  return near and near[i] == line.centre[i]
end

---One estimate for each level from the top down, until the quotients converge. The second
---differences have to converge too, since only they see a feature that the spacing reaches over.
---@param line ls.private.Line
---@param i integer the entry
---@param side -1|0|1 0 for central differences
---@param top integer
---@param bottom integer
---@return ls.private.Estimate[]
function extrapolation.descend(line, i, side, top, bottom)
  local centre, size = line.centre[i], abs(line.x)
  local list, odd, even, powers, count, first, best = {}, {}, {}, {}, 0, nil, nil
  for level = top, bottom, -1 do
    local spacing, highs = line.rung(level, side >= 0 and 1 or 0)
    local _, lows = line.rung(level, side <= 0 and -1 or 0)
    if highs and lows then
      local high, low = highs[i], lows[i]
      first = first or spacing
      local fraction, variation = spacing / first, abs(high - centre) + abs(low - centre)
      local power = side == 0 and fraction * fraction or fraction
      local noise = 2 * EPSILON * (abs(high) + abs(low) + size / spacing * variation) + UNDERFLOW
      local slope = (high - low) / (side == 0 and 2 * spacing or spacing)
      local bend = side == 0 and ((high - centre) + (low - centre)) / power or 0
      local floor, least, found, curved, depth = noise / spacing, huge, nil, nil, nil
      for k = 1, count < DEEPEST and count or DEEPEST do
        local coarse_slope, coarse_bend = odd[k], even[k]
        local gain = 1 / (powers[count + 1 - k] / power - 1)
        odd[k], even[k] = slope, bend
        slope, bend = slope + gain * (slope - coarse_slope), bend + gain * (bend - coarse_bend)
        local change = max(abs(slope - coarse_slope), abs(bend - coarse_bend) * power / spacing / 4)
        if change < least and least > floor then
          least, found, curved, depth = change, slope, bend, k
        end
      end
      count = count + 1
      local last = count <= DEEPEST and count or DEEPEST + 1
      odd[last], even[last], powers[count] = slope, bend, power
      if found then
        local estimate = { slope = found, error = max(least, floor), level = level, depth = depth,
          curvature = curved * power / spacing, spacing = spacing, variation = variation,
          noise = noise, is_converged = least <= floor }
        list[#list + 1] = estimate
        best = best and best.error <= estimate.error and best or estimate
        if estimate.is_converged or best.level >= level + 2 and is_significant(best)
          and is_rounding(line, i, max(best.error * best.spacing, least * spacing), estimate) then
          break
        end
      end
    else
      count = 0
    end
  end
  return list
end

-- Rounded values at equal distances often lie on a straight line.
local NODES = { 1, 3 ^ 0.5, math.pi, 17 ^ 0.5, 5 }

---The differences of orders 0 to 4 of a function on [1, 5]. The last shows its rounding error.
---@param f fun(x: number): ls.private.Value
---@return ls.private.Value[]
function extrapolation.differences(f)
  local d = {}
  for k, node in ipairs(NODES) do
    d[k] = f(node)
  end
  for order = 1, #NODES - 1 do
    for k = #NODES, order + 1, -1 do
      d[k] = (d[k] - d[k - 1]) * (order / (NODES[k] - NODES[k - order]))
    end
  end
  return d
end

---Whether rounding errors explain why the fine estimate differs. They show at a distance too, where
---a kink or a bump has ended.
---@param line ls.private.Line
---@param i integer
---@param side -1|0|1
---@param fine ls.private.Estimate
---@param coarse ls.private.Estimate
---@return boolean
local function is_noise(line, i, side, fine, coarse)
  local gap, sign = abs(coarse.slope - fine.slope), side < 0 and -1 or 1
  if not fine.is_converged and gap <= 64 * fine.error then
    return coarse.error < fine.error
  elseif coarse.spacing < 16 * fine.spacing or gap <= 8 * coarse.error
    or gap * fine.spacing > 256 * coarse.error * coarse.spacing then
    return false
  end
  ---@param distance number
  ---@return number
  local function at(distance)
    local values = line.at(line.x + sign * distance)
    return values and values[i] or 0 / 0
  end
  -- A staircase is rough only at spacings past its tread, along which the fine slope holds.
  local tread, spacing = fine.spacing, fine.spacing
  while fine.depth == 1 and spacing < coarse.spacing
    and abs(at(spacing) - line.centre[i] - sign * spacing * fine.slope) <= gap * spacing / 16 do
    tread, spacing = spacing, 8 * spacing
  end
  for _, start in ipairs { 16, 27 } do
    local d = extrapolation.differences(function(node) return at((start + node) * spacing) end)
    local is_on_tread = fine.depth == 1 and spacing < coarse.spacing
      and abs(sign * d[2] / spacing - fine.slope) < gap / 16
    if is_on_tread or gap * tread <= 16 * abs(d[5]) then
      return true
    end
  end
  return false
end

---The most accurate estimate that the finer ones do not contradict.
---@param line ls.private.Line
---@param i integer
---@param side -1|0|1
---@param list ls.private.Estimate[] from coarse to fine
---@param best? ls.private.Estimate from still finer spacings
---@return ls.private.Estimate|nil
function extrapolation.choose(line, i, side, list, best)
  for k = #list, 1, -1 do
    local estimate, finer = list[k], list[k + 1]
    -- Noisy quotients may agree by chance, but hardly twice running.
    if finer then
      estimate.error = max(estimate.error, finer.error * finer.spacing / estimate.spacing / 2)
    elseif k > 1 and not estimate.is_converged then
      estimate.error = max(estimate.error, list[k - 1].error)
    end
    if not best then
      best = estimate
    elseif estimate.is_converged or is_significant(estimate) then
      local witness = best.witness or best
      if abs(estimate.slope - best.slope) <= 8 * best.error then
        best = estimate.error < best.error and estimate or best
        best.witness = witness.is_converged and (witness.depth > 1 or not estimate.is_converged)
          and witness or estimate.is_converged and estimate or nil
      elseif not (best.depth > 1 and is_certain(best))
        and is_noise(line, i, side, witness, estimate) then
        best = estimate
      end
    end
  end
  return best
end

return extrapolation
