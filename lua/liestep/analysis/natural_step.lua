-- A problem's scale of time, from the longest step at which a rough method is still accurate.
local errors = require "liestep.base.errors"
local registry = require "liestep.methods.registry"
local scales = require "liestep.algebra.scales"
local trial = require "liestep.analysis.trial"

local natural_step = {}

-- The powers of two between which a step is sought, and the ways from one to the next.
local SHORTEST, LONGEST, LEAP, STRIDE, MOST_FAILURES = -240, 240, 12, 2, 3
-- One step of the reference has this error when the solution turns by two radians.
local TOLERANCE, RADIANS = 1e-9, 2

---@class ls.private.Gauge
---@field step fun(case: ls.private.Case, h: number): ls.Matrix
---@field tolerance number relative to each entry; for the reference, to its motion

---@type ls.private.Gauge
local REFERENCE = { tolerance = TOLERANCE, step = function(case, h)
  return trial.accurate(case, h, 1)
end }

-- For a solution that is a polynomial, which the reference gets right at any h.
---@type ls.private.Gauge[]
local ROUGHER = {
  { tolerance = 1e-2, step = function(case, h) return trial.step(registry.midpoint, case, h) end },
  { tolerance = 1e-2, step = function(case, h)
    return case.y0 + h * trial.slope(case)
  end },
  { tolerance = 1e-1, step = function(case) return case.y0 end },
}

---An entry counts once a shorter step has got it right, unless it is in a tail.
---@param case ls.private.Case
---@param gauge ls.private.Gauge
---@param h number
---@param counted table<integer, boolean>
---@param rough? ls.Matrix in place of the gauge's step
---@return ls.Matrix|false # the motion of each entry, if the gauge passes
local function passes(case, gauge, h, counted, rough)
  local Y = trial.accurate(case, h, 2)
  local gaps, sizes = ((rough or gauge.step(case, h)) - Y):abs(), scales.largest(case.y0, Y)
  local allowed = gauge.tolerance * (gauge == REFERENCE and (Y - case.y0):abs() or sizes)
  local terms, is_tail
  for i = 1, #Y do
    if counted[i] and gaps[i] > allowed[i] + 2 ^ -46 * sizes[i] then
      terms = terms or select(2, trial.terms(case, h, Y))
      if gaps[i] > allowed[i] + 2 ^ -46 * terms[i] then
        return false
      end
    end
  end
  for i = 1, #Y do
    if not counted[i] and Y[i] ~= case.y0[i]
      and gaps[i] <= allowed[i] / 100 + 2 ^ -50 * sizes[i] then
      is_tail = is_tail or trial.tails(case.y0, trial.accurate(case, h / 2, 1), Y)
      counted[i] = is_tail[i] == false
    end
  end
  return (Y - case.y0):abs()
end

---Whether the motion has grown as a power of h, so that the scale of time is still far off.
---@param before ls.Matrix
---@param after ls.Matrix
---@param powers number of two by which h has grown
---@param counted table<integer, boolean>
---@return boolean
local function is_power(before, after, powers, counted)
  for i, counts in pairs(counted) do
    local exponent = counts and math.log(after[i] / before[i], 2) / powers or 0
    if math.abs((exponent + 0.5) % 1 - 0.5) > 1e-7 then
      return false
    end
  end
  return true
end

---@class ls.private.Limit
---@field good number the power of two up to which the gauge passes
---@field bad number one slightly higher, at which it does not
---@field counted table<integer, boolean>

---@param case ls.private.Case
---@param gauge ls.private.Gauge
---@param from number a power of two
---@return ls.private.Limit|nil
local function limit_of(case, gauge, from)
  local limit, failures = { counted = {} }, 0
  ---@param power number
  ---@return ls.Matrix|false
  local function try(power)
    local ok, motion = errors.try(passes, case, gauge, 2.0 ^ power, limit.counted)
    failures = ok and 0 or failures + 1
    if ok and motion then
      limit.good = power
    elseif limit.good then
      limit.bad = power
    end
    return ok and motion
  end
  -- An implicit method takes long to fail at a step that is far too long.
  local power, leap, before = from, LEAP, nil
  while power <= LONGEST and not limit.bad and failures < MOST_FAILURES do
    local motion = try(power)
    local is_near = before and motion and not is_power(before, motion, leap, limit.counted)
    leap = is_near and STRIDE or LEAP
    power, before = power + leap, motion
  end
  while limit.bad and limit.bad - limit.good > 1 / 32 do
    try((limit.good + limit.bad) / 2)
  end
  return limit.bad and limit
end

---Whether steps of h follow the solution for long. An entry that is tiny at first, and then
---overtaken by what comes from others, is judged here by the size that it reaches.
---@param case ls.private.Case
---@param h number
---@param counted table<integer, boolean>
---@return boolean
local function follows(case, h, counted)
  local _, rough = trial.accurate(case, 32 * h, 32, nil, 1)
  local Y, fine = trial.accurate(case, 32 * h, 64, nil, 2)
  local gaps, motion = 0 * Y, 0 * Y
  for k, y in ipairs(fine) do
    gaps, motion = scales.largest(gaps, rough[k] - y), scales.largest(motion, y - case.y0)
  end
  for i, counts in pairs(counted) do
    if counts and gaps[i] > TOLERANCE * motion[i] + 2 ^ -44 * math.abs(Y[i]) then
      return false
    end
  end
  return true
end

---Doubles a step that only such entries have held back. They show as tails a few steps on.
---@param case ls.private.Case
---@param h number
---@param counted table<integer, boolean>
---@return number
local function lengthen(case, h, counted)
  local ok, Y, samples = errors.try(trial.accurate, case, 8 * h, 8, nil, 4)
  local has_tail = false
  for _, is_tail in pairs(ok and trial.tails(case.y0, samples[2], Y) or {}) do
    has_tail = has_tail or is_tail
  end
  while has_tail and select(2, errors.try(follows, case, 2 * h, counted)) == true do
    h = 2 * h
  end
  return h
end

---The first limit of the reference that shorter steps overcome. Any other comes from rounding,
---underflow, a jump or the end of the domain, and counts only if there is no such limit.
---@param case ls.private.Case
---@param from number a power of two
---@return number|nil h
---@return boolean|nil is_smooth
local function by_reference(case, from)
  local limit, first = limit_of(case, REFERENCE, from), nil
  while limit do
    local h, beyond = 2.0 ^ limit.good, 2.0 ^ limit.bad
    local ok, is_smooth = errors.try(function()
      return passes(case, REFERENCE, beyond, limit.counted, (trial.accurate(case, beyond, 4)))
    end)
    if ok and is_smooth then
      return lengthen(case, h, limit.counted) / (2 * RADIANS), true
    end
    first = first or h / (2 * RADIANS)
    limit = limit_of(case, REFERENCE, limit.bad + LEAP)
  end
  return first
end

---A step over which the solution turns by about half a radian.
---@param case ls.private.Case
---@return number
function natural_step.of(case)
  local from = math.max(SHORTEST, math.floor(math.log(math.abs(case.t0) + 1e-300, 2)) - 42)
  local h, is_smooth = by_reference(case, from)
  for _, gauge in ipairs(is_smooth and {} or ROUGHER) do
    local limit = limit_of(case, gauge, from)
    if limit then
      h = math.min(h or math.huge, 2.0 ^ limit.good)
      break
    end
  end
  -- Powers of t have no scale of time, so any step will do.
  return trial.shorten(h or case.t0 ~= 0 and math.abs(case.t0) or 1, 6)
end

return natural_step
