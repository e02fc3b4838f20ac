-- Derivatives of functions that cannot be recorded. Each entry of the value finds its own spacing,
-- from the function's behaviour alone, so units do not matter.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local extrapolation = require "liestep.algebra.extrapolation"

local abs, max = math.abs, math.max
local choose, descend = extrapolation.choose, extrapolation.descend

local differences = {}

-- Level k has the spacing RATIO^(k + 1/2). With a simple ratio, periods and rounded values would
-- make quotients agree that are wrong.
local RATIO = 2.0945514815423265
-- The search covers 1e-90 to 1e90, by leaps of 65000 and strides of 20.
local LOWEST, HIGHEST, LEAP, STRIDE = -280, 280, 15, 4
local MOST_LEVELS, MOST_MISSES, PRECISION = 48, 3, 2 ^ -44

---@alias ls.private.Value number|ls.Matrix

---@param length number
---@return integer
local function level_of(length)
  return math.floor(math.log(max(length, 1e-290), RATIO))
end

---@param x number
---@param scale? number
---@return integer
local function first_level(x, scale)
  return scale and level_of(max(scale, 2 ^ -40 * abs(x))) or x ~= 0 and level_of(abs(x) / 8)
    or LOWEST
end

---Rounded so that x + spacing and x - spacing are exact.
---@param level integer
---@param size number |x|
---@return number
local function spacing_of(level, size)
  return (size + RATIO ^ (level + 0.5)) - size
end

---@param value ls.private.Value
---@return number[] # row by row
local function entries_of(value)
  if type(value) == "number" then
    return { value }
  end
  local rows = value:totable()
  if type(rows[1]) == "number" then
    return rows
  end
  local list = {}
  for _, row in ipairs(rows) do
    table.move(row, 1, #row, #list + 1, list)
  end
  return list
end

---@param f fun(x: number): ls.private.Value
---@param x number
---@param value ls.private.Value
---@return ls.private.Line
local function line_of(f, x, value)
  local line, size = { x = x, centre = entries_of(value) }, abs(x)
  local spacings, values = {}, {}
  function line.at(point)
    local ok, result = errors.try(f, point)
    return ok and entries_of(result)
  end
  function line.rung(level, side)
    local spacing, key = spacings[level] or spacing_of(level, size), 3 * level + side
    local found = side == 0 and line.centre or values[key]
    if found == nil then
      found = line.at(x + side * spacing)
      spacings[level], values[key] = spacing, found
    end
    return spacing, found
  end
  return line
end

---One entry's way up the ladder.
---@class ls.private.Search
---@field entry integer
---@field top integer the highest level so far
---@field best? ls.private.Estimate
---@field latest? ls.private.Estimate what the descent from the top found by itself
---@field misses integer descents that met a kink, a jump or the end of the domain

---@param estimate ls.private.Estimate
---@return boolean
local function is_straight(estimate)
  return estimate.is_converged and estimate.depth == 1
    and abs(estimate.curvature) <= 16 * estimate.error
end

---@param estimate ls.private.Estimate
---@return boolean
local function is_precise(estimate)
  return estimate.error * estimate.spacing <= PRECISION * estimate.variation
end

---Tries wider spacings, unless the function's own length has been reached. A straight line does not
---show that: x may be tiny, and a term of the function lost in rounding.
---@param line ls.private.Line
---@param side -1|0|1
---@param search ls.private.Search
---@param ceiling integer the level up to which a straight line is followed
---@return boolean # whether still wider ones may do better
local function widen(line, side, search, ceiling)
  local i, top, best, latest = search.entry, search.top, search.best, search.latest
  if not latest or top >= HIGHEST or latest.is_converged and not is_straight(latest)
    and extrapolation.is_certain(latest)
    and (is_precise(latest) or latest.depth > 3 or latest.depth > 1 and latest.level < top - 4) then
    return false
  end
  local is_missed = latest.level < top - 6 or not latest.is_converged
    and not extrapolation.is_significant(latest)
    or abs(latest.slope - best.slope) > 8 * (latest.error + best.error)
  local is_blind = is_straight(latest) or is_missed
  if is_missed and search.misses == MOST_MISSES or is_blind and top >= ceiling then
    return false
  end
  search.top = top + (is_blind and LEAP or STRIDE)
  if not is_missed and is_straight(best) and (best.variation == 0 or is_precise(best)) then
    search.top = search.top + LEAP
    local sign = side < 0 and -1 or 1
    local spacing, values = line.rung(search.top, sign)
    local rise = sign * spacing * best.slope
    if values and abs(values[i] - line.centre[i] - rise) <= best.noise + PRECISION * abs(rise) then
      latest.level = search.top
      best.witness = { slope = best.slope, spacing = spacing, depth = 1, is_converged = true }
      return true
    end
  end
  local list = descend(line, i, side, search.top, latest.level - 1)
  search.misses = search.misses + (is_missed and 1 or 0)
  search.latest = choose(line, i, side, list) or latest
  search.best = choose(line, i, side, list, best)
  return search.best ~= best or best.is_converged
    or best.variation < 1e9 * best.error * best.spacing
end

---@param line ls.private.Line
---@param side -1|0|1
---@param entries integer[]
---@param scale? number
---@return table<integer, ls.private.Estimate> # by entry
local function estimate(line, side, entries, scale)
  local least = level_of(max(2 ^ -50 * abs(line.x), line.least)) + 1
  local top = max(first_level(line.x, scale), line.least > 0 and least + 1 or LOWEST * 4)
  local bottom = max(top - MOST_LEVELS, least)
  local searches, found = {}, {}
  for k, i in ipairs(entries) do
    local best = choose(line, i, side, descend(line, i, side, top, math.min(bottom, top - 1)))
    found[i] = best
    if not scale then
      searches[k] = { entry = i, top = top, best = best, latest = best, misses = 0 }
    end
  end
  -- In step, so that f is not called far beyond the length that some entry has shown it to have.
  local ceiling = HIGHEST
  while searches[1] do
    local going = {}
    for _, search in ipairs(searches) do
      if widen(line, side, search, ceiling) then
        going[#going + 1], found[search.entry] = search, search.best
      elseif search.best and search.best.depth > 3 then
        ceiling = math.min(ceiling, search.top + LEAP)
      end
    end
    searches = going
  end
  return found
end

---At a jump, or at the end of the domain, only one side has a slope. A kink gets the mean of two.
---@param central? ls.private.Estimate
---@param ... ls.private.Estimate|nil from the right and from the left
---@return ls.private.Estimate|nil
local function combine(central, ...)
  local chosen
  for k = 1, 2 do
    local one = select(k, ...)
    if one and (one.is_converged or extrapolation.is_significant(one)) and (not central
      or 16 * one.error < central.error and abs(one.slope - central.slope) < 256 * central.error)
    then
      if chosen and max(one.error, chosen.error) < abs(one.slope - chosen.slope) / 16 then
        chosen.slope = (chosen.slope + one.slope) / 2
      elseif not chosen or one.error < chosen.error then
        chosen = one
      end
    end
  end
  return chosen or central
end

---The slope of each entry of f, row by row, with its error.
---@param f fun(x: number): ls.private.Value
---@param x number
---@param value ls.private.Value f(x)
---@param scale? number a length that resolves f, if one is known; no wider spacing is then tried
---@param least? number no narrower spacing is tried
---@return ls.private.Estimate[]
function differences.estimates(f, x, value, scale, least)
  local line, all, doubtful = line_of(f, x, value), {}, {}
  line.least = least or 0
  for i = 1, #line.centre do
    all[i] = i
  end
  local found = estimate(line, 0, all, scale)
  for i = 1, #all do
    local central = found[i]
    if not central or central.variation > 0
      and central.error * central.spacing > 1e-7 * central.variation then
      doubtful[#doubtful + 1] = i
    end
  end
  if doubtful[1] then
    local right, left = estimate(line, 1, doubtful, scale), estimate(line, -1, doubtful, scale)
    for _, i in ipairs(doubtful) do
      found[i] = combine(found[i], right[i], left[i])
        or arguments.fail("no derivative at %.17g: the function fails or jumps on both sides", x)
    end
  end
  return found
end

---The usual case, in matrix operations: a length is known, and every entry converges from there.
---@param f fun(x: number): ls.Matrix
---@param x number
---@param top integer
---@return ls.Matrix|nil
local function all_at_once(f, x, top)
  local size, above, squares = abs(x), {}, {}
  for count = 1, 8 do
    local spacing = spacing_of(top + 1 - count, size)
    local has_high, high = errors.try(f, x + spacing)
    local has_low, low = errors.try(f, x - spacing)
    if not (has_high and has_low) then
      return nil
    end
    local row = { (high - low) / (2 * spacing) }
    squares[count] = (spacing / spacing_of(top, size)) ^ 2
    for k, coarse in ipairs(above) do
      row[k + 1] = row[k] + (row[k] - coarse) / (squares[count - k] / squares[count] - 1)
    end
    -- What is left after many levels is the rounding error of terms that cancel.
    local slack = 2 ^ (max(count, 5) * 2 - 60) / spacing
    if count > 1 and (slack * (high:abs() + low:abs() + 2 * size * row[1]:abs())
      - (row[count] - above[count - 1]):abs()):min() >= 0 then
      return row[count]
    end
    above = row
  end
end

---@param f fun(x: number): ls.private.Value
---@param x number
---@param value ls.private.Value f(x)
---@param scale? number as for `estimates`
---@param least? number
---@return ls.private.Value
function differences.slope(f, x, value, scale, least)
  if not core.kind_of(value) then
    return differences.estimates(f, x, value, scale, least)[1].slope
  end
  local slope = scale and all_at_once(f, x, first_level(x, scale))
  if not slope then
    local cols = select(2, value:size())
    slope = value:copy()
    for k, entry in ipairs(differences.estimates(f, x, value, scale, least)) do
      slope:set((k - 1) // cols + 1, (k - 1) % cols + 1, entry.slope)
    end
  end
  return slope
end

---@param f fun(y: ls.Matrix): ls.Matrix
---@param y ls.Matrix
---@return ls.Matrix
function differences.jacobian(f, y)
  local value, columns = f(y), {}
  for j = 1, #y do
    local moved = y:copy()
    columns[j] = differences.slope(function(x)
      moved[j] = x
      return f(moved)
    end, y[j], value)
  end
  return core.matrix(core.block { columns })
end

return differences
