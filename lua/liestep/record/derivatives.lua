-- Derivatives on the callback path. One call is recorded for its point alone, which allows any
-- branch and any state. Differences serve where that fails, or where a branch hides the slope.
local core = require "liestep.core"
local differences = require "liestep.algebra.differences"
local errors = require "liestep.base.errors"
local hidden_slopes = require "liestep.record.hidden_slopes"

local derivatives = {}

-- After so many failures in a row, recording is no longer tried.
local PATIENCE = 4
-- Once so many paths have been found to hide nothing, only every so many of the new ones are tried.
local TRUSTED = 32

---@class ls.private.Differentiator
---@field kind "dual"|"differences" the less exact of the two that it has used
---@field on_coupling? fun() called where a record shows that H_q depends on p
---@field failures integer of recording, in a row
---@field decides_by_state? boolean a call has branched on y, or rounded it
---@field hidden_at? number the latest time at which a branch hid a slope
---@field private tick fun()
---@field private tapes table<integer, userdata> by the rows of y
---@field private clean table<integer, true> the guards of the paths that hide nothing
---@field private budget? integer of instructions for a call away from the run
---@field private paths integer
---@field private has_effects? boolean
local Differentiator = {}
Differentiator.__index = Differentiator

---@param tick? fun() is called now and then
---@return ls.private.Differentiator
function derivatives.new(tick)
  return setmetatable({
    kind = "dual", failures = 0, tick = tick or core.poll, tapes = {}, clean = {}, paths = 0,
  }, Differentiator)
end

---@param subject ls.private.Subject
---@param tape userdata
---@param path string
---@param guards integer
---@param point ls.private.Point
---@param instructions integer
---@return table<integer, number>|nil
---@private
function Differentiator:hidden(subject, tape, path, guards, point, instructions)
  if self.clean[guards] then
    return nil
  end
  self.paths = self.paths + 1
  local is_due = self.has_effects or self.kind == "differences" or self.paths <= TRUSTED
    or self.paths % TRUSTED == 0
  local found = is_due and hidden_slopes.find(subject, tape, path, point, instructions) or nil
  self.clean = self.paths % 4096 == 0 and {} or self.clean
  self.clean[guards], self.hidden_at = not found or nil, found and point.t or self.hidden_at
  return found
end

---Records one call, which has no effect.
---@param subject ls.private.Subject without parameters
---@param point ls.private.Point
---@param derive fun(...): table|nil gives the derivatives of the subject's results
---@return table|nil derivatives
---@return table<integer, number>|nil hidden see hidden_slopes.find
---@return boolean|nil is_pure the call would have had no effect anyway
function Differentiator:exactly(subject, point, derive)
  self.tick()
  if self.failures >= PATIENCE then
    return nil
  end
  local rows = point.y and #point.y or 0
  local tape = self.tapes[rows] or core.recording(rows, 0, rows > 0)
  ---@param ... any
  ---@return string, integer|nil, table|nil
  local function finish(...)
    local guards = core.guards()
    return guards and core.path(...), guards, derive(...)
  end
  -- The function may itself ask for a derivative.
  self.tapes[rows] = nil
  local outcome, count, path, guards, found = tape:record("point", function(t, _, y)
    return finish(subject.f(t, point.h, y, point.values))
  end, point.t, point.h, point.y)
  self.tapes[rows] = tape
  self.has_effects = self.has_effects or outcome == "effect"
  self.decides_by_state = self.decides_by_state or tape:survey()
  self.failures = (outcome == "done" or outcome == "effect") and 0 or self.failures + 1
  self.budget = found and hidden_slopes.budget(count) or self.budget
  local hidden = found and guards and self:hidden(subject, tape, path, guards, point, count)
  return found, hidden, found and outcome == "done"
end

---Differences may still find a derivative that is NaN, but would make an infinite one finite.
---@param found? table
---@param t number
---@return table|nil
local function if_finite(found, t)
  for _, value in ipairs(found or {}) do
    local entries = core.kind_of(value) and value or core.vector { value }
    if not core.is_finite(entries) then
      return entries:map(function(x) return x == x and math.abs(x) or 0 end):max() == math.huge
        and errors.refuse(("a derivative of the problem is infinite at t = %.14g"):format(t)) or nil
    end
  end
  return found
end

---@param f fun(t: number): ls.Matrix, ls.Matrix|nil it is left as it was
---@param t number
---@param h number the step size, as a scale of time
---@return ls.Matrix, ls.Matrix|nil # the derivative of each result
function Differentiator:by_time(f, t, h)
  local found, hidden = self:exactly({ f = f, by_t = true }, { t = t, h = h }, function(a, b)
    local program = core.compile(core.time_derivative(a), b and core.time_derivative(b) or 0)
    local rate, other = program:call(t, h)
    return { rate, b and other }
  end)
  found = if_finite(found, t)
  if not found or hidden then
    self.kind, found = "differences", { core.isolate(nil, f, t) }
    for k, value in ipairs(found) do
      found[k] = differences.slope(function(time)
        self.tick()
        return (select(k, core.isolate(self.budget, f, time)))
      end, t, value, math.abs(h) / 2, hidden and hidden[0])
    end
  end
  return found[1], found[2]
end

---Whether the rounding error of H hides the motion of a pair (q_i, p_i).
---@param y ls.Matrix
---@param found ls.private.Estimate[]
---@param i integer one of the pair
---@param other integer
---@return boolean
local function is_hidden(y, found, i, other)
  ---@param k integer
  ---@return number # the slope's size over the coordinate's own, so that an equilibrium has one
  local function force(k)
    return math.abs(found[k].slope) + math.abs(y[k] / found[k].spacing * found[k].curvature)
  end
  if force(i) > 4 * found[i].error then
    return false
  elseif found[i].variation > 0 then
    return force(other) <= 4 * found[other].error
  end
  -- H is flat as far as can be seen. Any force is negligible only beside enough energy of motion.
  return math.abs(y[other]) * force(other) <= 4 * found[i].noise
end

---Raises if H depends on coordinates whose motion is lost in its rounding error. Those that are
---coupled to the rest, as the far end of a chain is, are as accurate as the rest makes them.
---@param H fun(t: number, y: ls.Matrix): number
---@param t number
---@param y ls.Matrix
---@param h number
---@param value number H(t, y)
---@param found ls.private.Estimate[]
local function check_resolved(H, t, y, h, value, found)
  local n, candidates, hidden = #y, {}, {}
  for i = 1, value ~= 0 and n or 0 do
    local other = (i - 1 + n // 2) % n + 1
    if is_hidden(y, found, i, other) then
      hidden[i], hidden[other] = true, true
      candidates[#candidates + 1] = (y[i] ~= 0 or y[other] ~= 0 and found[i].variation == 0) and i
        or nil
    end
  end
  if not candidates[1] then
    return
  end
  local inner, outer = core.zeros(n), core.zeros(n)
  for i = 1, n do
    (hidden[i] and inner or outer)[i] = found[i].spacing * (1 + math.sin(i * i) / 2)
  end
  local ok, is_coupled = errors.try(function()
    local both, one, other = H(t + h, y + inner + outer), H(t, y + inner), H(t + h, y + outer)
    return math.abs(both - one - other + value)
      > 2 ^ -48 * (math.abs(both) + math.abs(one) + math.abs(other) + math.abs(value))
  end)
  for _, i in ipairs(ok and is_coupled and {} or candidates) do
    -- Only a NaN tells a term that is rounded away from one that is not there.
    local poisoned = y:copy()
    poisoned[i] = 0 / 0
    if select(2, errors.try(H, t, poisoned)) ~= value then
      errors.refuse(("H(q, p, t) cannot be recorded, and differences give no digit of its "
        .. "derivative by %s[%d] at t = %.14g: the rounding error of H = %.3g hides it; take "
        .. "constants and unrelated terms out of H, or let it be recorded"):format(
        i <= n // 2 and "q" or "p", (i - 1) % (n // 2) + 1, t, value))
    end
  end
end

---@param subject ls.private.Subject for H; with `by_t` it is differentiated by t too
---@param point ls.private.Point its h is a scale of time
---@param is_extra? boolean the method does not need H here, so the call must have no effect
---@return ls.Matrix by_y
---@return number by_t or 0
---@return ls.Matrix|nil errors of by_y, if it comes from differences
function Differentiator:gradient(subject, point, is_extra)
  local t, h, y, is_coupled = point.t, point.h, point.y, false
  local found, hidden, is_pure = self:exactly(subject, point, function(H)
    local by_y, by_t = core.gradient_here(H)
    if not by_y or self.on_coupling and not core.is_separable(H) then
      by_y, by_t = core.gradient(H)
      is_coupled = self.on_coupling
        and not core.has_degree(by_y:slice(1, #y // 2), #y // 2 + 1, #y, 0)
      by_y, by_t = core.compile(by_y, by_t):call(t, h, y)
    end
    return by_y and math.abs(core.value_of(H)) < math.huge and { by_y, subject.by_t and by_t or 0 }
      or nil
  end)
  found = if_finite(found, t)
  if is_coupled then
    self.on_coupling()
  end
  local by_y, by_t, bounds = found and found[1] or core.zeros(#y), found and found[2] or 0, nil
  hidden = found and hidden
  if not found or hidden then
    ---@param time number
    ---@param at ls.Matrix
    ---@return number
    local function H(time, at)
      self.tick()
      return core.isolate(self.budget, subject.f, time, h, at, point.values)
    end
    local value, moved = core.isolate(nil, subject.f, t, h, y, point.values), y:copy()
    local estimates = {}
    self.kind, bounds = "differences", core.zeros(#y)
    for i = 1, #y do
      if not hidden or hidden[i] then
        estimates[i] = differences.estimates(function(x)
          moved[i] = x
          return H(t, moved)
        end, y[i], value, nil, hidden and hidden[i])[1]
        by_y[i], bounds[i], moved[i] = estimates[i].slope, estimates[i].error, y[i]
      end
    end
    if not (hidden or subject.is_partial) then
      check_resolved(H, t, y, h, value, estimates)
    end
    if subject.by_t and (not hidden or hidden[0]) then
      by_t = differences.slope(function(time)
        return H(time, y)
      end, t, value, math.abs(h) / 2, hidden and hidden[0])
    end
  end
  if not (is_pure or is_extra) then
    subject.f(t, h, y, point.values)
  end
  return by_y, by_t, bounds
end

return derivatives
