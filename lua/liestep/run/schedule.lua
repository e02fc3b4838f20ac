-- The times of a run, from t0, t1, h, steps, tol, atol, hmax, stops and times.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local states = require "liestep.model.states"

local fail = arguments.fail

local schedules = {}

local EPSILON = 2 ^ -52
-- The t1 of a run that has none.
schedules.ENDLESS = 1e300

---@class ls.private.Schedule
---@field t0 number
---@field t1 number
---@field h number signed; with a tolerance, the first step to try
---@field steps? integer on the grid
---@field scaled_steps? integer the most steps in s, if h is one; there is no grid then
---@field short_last? boolean
---@field tol? number
---@field hmax? number
---@field atol? ls.Matrix
---@field span? number if not that from t0 to t1
---@field finds_stops? boolean
---@field order? integer
---@field stops? ls.Matrix
---@field times? ls.Matrix

---@param value any
---@param what string
---@return number
function schedules.step_size(value, what)
  local h = arguments.number(value, what)
  if h == 0 then
    fail("%s: expected a nonzero step size, got h = 0", what)
  end
  return h
end

---@param t number the largest time of the run
---@param h number
---@param what string
function schedules.check_resolution(t, h, what)
  if math.abs(h) < 4 * EPSILON * math.abs(t) or math.abs(h) < 1e-290 then
    fail("%s: h = %g is lost in the rounding of t = %g", what, h, t)
  end
end

---@param steps number
---@param what string
function schedules.check_steps(steps, what)
  if steps > core.limits.steps then
    fail("%s: %g steps are past the limit of 2^46; take a larger h", what, steps)
  end
end

---The steps of size h that reach t1, and whether the last of them is shortened.
---@param s ls.private.Schedule
---@param what string
---@return integer, boolean
local function count_steps(s, what)
  local ratio = (s.t1 - s.t0) / s.h
  schedules.check_steps(ratio, what)
  local whole = math.floor(ratio + 0.5)
  local rounding = 16 * EPSILON * (math.abs(s.t0) + math.abs(s.t1)) / math.abs(s.h)
  if math.abs(ratio - whole) <= math.min(rounding, 0.01) and (whole > 0 or ratio == 0) then
    return whole, false
  end
  return math.ceil(ratio), true
end

---@param s ls.private.Schedule
---@param steps? integer
---@param what string
local function fix_steps(s, steps, what)
  if s.t1 and s.h then
    s.h = s.t1 < s.t0 and -math.abs(s.h) or math.abs(s.h)
    s.steps, s.short_last = count_steps(s, what)
    if steps and (steps ~= s.steps or s.short_last) then
      fail("%s: t1, h and steps disagree: %d steps of %.14g do not span %.14g; give two of them",
        what, steps, s.h, s.t1 - s.t0)
    end
  elseif s.h and steps then
    s.steps, s.t1 = steps, arguments.number(s.t0 + steps * s.h, what .. ": t0 + steps * h")
  elseif s.t1 and steps then
    if (steps == 0) ~= (s.t1 == s.t0) then
      fail("%s: %d steps cannot span %.14g", what, steps, s.t1 - s.t0)
    end
    s.steps, s.h = steps, steps > 0 and (s.t1 - s.t0) / steps or 1.0
  else
    fail("%s: expected two of t1, h and steps, or tol with t1", what)
  end
  if s.steps > 0 then
    schedules.check_resolution(math.max(math.abs(s.t0), math.abs(s.t1)), s.h, what)
  end
end

---@param value any
---@param setup ls.private.Setup
---@param what string
---@return ls.Matrix|nil
function schedules.absolute_tolerances(value, setup, what)
  local rows = setup.rows
  if value == nil then
    return nil
  end
  local atol = core.is_scalar(value)
    and core.zeros(rows):map(function() return arguments.number(value, what) end)
    or setup.width and states.flat((arguments.matrix(value, what))) or arguments.vector(value, what)
  if #atol ~= rows or atol:min() < 0 then
    arguments.mismatch(what, ("a number from 0 up, or %d of them"):format(rows), value)
  end
  return atol
end

---@param s ls.private.Schedule
---@param options table
---@param what string
local function adapt_steps(s, options, what)
  s.tol = arguments.positive(options.tol, what .. ": tol")
  if s.tol < 1e-16 or s.tol >= 1 then
    arguments.mismatch(what .. ": tol", "a number from 1e-16 to below 1", s.tol)
  elseif not s.t1 or options.steps ~= nil then
    fail("%s: tol chooses the steps; it needs t1, and does not go with steps", what)
  end
  s.hmax = options.hmax ~= nil and arguments.positive(options.hmax, what .. ": hmax") or nil
  local span = math.abs(s.t1 - s.t0)
  local first = math.max(math.abs(s.h or span / 1024), 64 * EPSILON * math.abs(s.t0), 1e-290)
  s.h = (s.t1 < s.t0 and -1 or 1) * math.min(first, s.hmax or math.huge)
end

---@param s ls.private.Schedule
---@param options table
---@param what string
local function scale_steps(s, options, what)
  if options.tol ~= nil or options.hmax ~= nil or options.atol ~= nil then
    fail("%s: time_scale and tol each choose the steps; give one of them", what)
  elseif not s.h or (s.t1 == nil) == (options.steps == nil) then
    fail("%s: with time_scale, expected h, the step in s, and either t1 or steps", what)
  elseif s.times and not s.t1 then
    fail("%s: with time_scale, times need t1 and not steps", what)
  end
  s.scaled_steps = s.t1 and core.limits.steps
    or arguments.integer(options.steps, what .. ": steps", 0, core.limits.steps)
  s.t1 = s.t1 or s.h < 0 and -schedules.ENDLESS or schedules.ENDLESS
  s.h = s.t1 < s.t0 and -math.abs(s.h) or math.abs(s.h)
end

---The listed times between t0 and t1, in the order that the run meets them. The ends count too,
---since a problem with jumps often has one there.
---@param s ls.private.Schedule
---@param value any
---@param what string
---@return ls.Matrix|nil
local function stops_within(s, value, what)
  if value == nil or (type(value) == "table" and next(value) == nil) then
    return nil
  end
  local listed, direction = arguments.vector(value, what):totable(), s.h < 0 and -1 or 1
  local kept = { s.t0 }
  table.sort(listed, function(a, b) return direction * a < direction * b end)
  for _, t in ipairs(listed) do
    local apart = 64 * EPSILON * math.abs(t)
    if direction * (t - kept[#kept]) > apart and direction * (s.t1 - t) > apart then
      kept[#kept + 1] = t
    end
  end
  kept[#kept + 1] = s.t1
  return core.vector(kept)
end

---@param s ls.private.Schedule
---@param what string
local function check_times(s, what)
  local times, direction = s.times, s.h < 0 and -1 or 1
  local slack = 16 * EPSILON * (math.abs(s.t0) + math.abs(s.t1))
  for i = 1, #times do
    local t = times[i]
    if direction * (t - s.t0) < -slack or direction * (t - s.t1) > slack then
      fail("%s: times[%d] = %.14g is outside the run, from %.14g to %.14g", what, i, t, s.t0, s.t1)
    end
  end
end

---@param options table
---@param what string
---@return ls.private.Schedule
function schedules.read(options, what)
  local s = { t0 = arguments.time(options.t0, what .. ": t0") }
  s.h = options.h ~= nil and schedules.step_size(options.h, what .. ": h") or nil
  s.times = options.times ~= nil and arguments.vector(options.times, what .. ": times") or nil
  s.t1 = options.t1 ~= nil and arguments.number(options.t1, what .. ": t1")
    or s.times and not (s.h and options.steps) and s.times[#s.times] or nil
  arguments.number((s.t1 or 0) - s.t0, what .. ": t1 - t0")
  if options.time_scale ~= nil then
    scale_steps(s, options, what)
  elseif options.tol ~= nil then
    adapt_steps(s, options, what)
  elseif options.hmax ~= nil or options.atol ~= nil then
    fail("%s: %s adaptive steps, so it needs tol", what,
      options.hmax ~= nil and "hmax bounds" or "atol is for")
  else
    if type(options.steps) == "number" then
      schedules.check_steps(options.steps, what)
    end
    fix_steps(s, options.steps ~= nil and arguments.integer(options.steps, what .. ": steps", 0)
      or nil, what)
  end
  if type(options.stops) == "string" and options.stops ~= "auto" then
    arguments.mismatch(what .. ": stops", 'a list of times, or "auto"', options.stops)
  end
  s.finds_stops = options.stops == "auto" or nil
  s.stops = not s.finds_stops and stops_within(s, options.stops, what .. ": stops") or nil
  if s.times then
    check_times(s, what)
  end
  return s
end

---@param s ls.private.Schedule
---@param t number
---@param setup ls.private.Setup
---@return number # how far the run goes on, as far as that is known
function schedules.span_from(s, t, setup)
  return s.scaled_steps and math.abs(s.t1) == schedules.ENDLESS and setup.h or s.t1 - t
end

---The same grid and tolerances, up to an earlier end.
---@param s ls.private.Schedule
---@param t1 number
---@return ls.private.Schedule
function schedules.up_to(s, t1)
  local part = { t0 = s.t0, t1 = t1, h = s.h, tol = s.tol, atol = s.atol, hmax = s.hmax,
    finds_stops = s.finds_stops, span = math.abs(s.t1 - s.t0),
    scaled_steps = s.scaled_steps and core.limits.steps }
  if s.steps then
    part.steps, part.short_last = count_steps(part, "sol(t)")
  end
  part.stops = stops_within(part, s.stops, "sol(t)")
  return part
end

---The grid points and the stops that a run has passed at a time.
---@param s ls.private.Schedule
---@param t number
---@return integer nodes, integer stops
function schedules.passed(s, t)
  local direction, stops = s.h < 0 and -1 or 1, 0
  while s.stops and stops < #s.stops
    and direction * (s.stops[stops + 1] - t) <= 4 * EPSILON * math.abs(t) do
    stops = stops + 1
  end
  if not s.steps then
    return 0, stops
  end
  local node = math.floor((t - s.t0) / s.h + 0.5)
  return direction * (s.t0 + node * s.h - t) > 4 * EPSILON * math.abs(t) and node - 1 or node, stops
end

return schedules
