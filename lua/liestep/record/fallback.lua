-- The records of one run, and when the run has to do without them.
--
-- A step that goes off a record extends it, and is taken again. If that cannot be done, the step is
-- taken through callbacks, which are the plain definition. So is the rest of the run if a function
-- has an effect, has too many paths, or keeps needing such steps.
local core = require "liestep.core"
local progress = require "liestep.base.progress"
local record = require "liestep.record.record"

local fallback = {}

local SPARE_STEPS, SLOW_SECONDS = 64, 3

---@class ls.private.Fallback
---@field reason? string why the run is on the callback path
---@field private records ls.private.Record[]
---@field private optional table<ls.private.Record, true> those that can fall back by themselves
---@field private log string[] the points at which they have been extended
---@field private plain_steps integer
---@field private latest? string why the last of those was needed
---@field private due? number when to say that the run is slow
local Fallback = {}
Fallback.__index = Fallback

---Takes a record in, and gives it its first path if it has none.
---@param made ls.private.Record
---@param point ls.private.Point
---@param is_optional? boolean
---@return ls.private.Record|nil # nothing if it has no path here
function Fallback:follow(made, point, is_optional)
  if made.paths[1] or not made.obstacle and made:extend(point) and not made.obstacle then
    self.records[#self.records + 1], self.optional[made] = made, is_optional or nil
    return made
  elseif not is_optional then
    self:note(made, made.obstacle.kind ~= "slope")
  end
end

---Takes note of a record's obstacle.
---@param made ls.private.Record
---@param is_final? boolean
function Fallback:note(made, is_final)
  local obstacle = made.obstacle
  self.latest = obstacle and obstacle.reason or self.latest
  if is_final or obstacle and (obstacle.kind == "effect" or obstacle.kind == "limit") then
    self.reason = self.reason or obstacle.reason
    -- A single step of such a function takes longer than anyone would wait to be told.
    if select(5, made.tape:survey()) then
      self.due = self.due or -math.huge
      self:tick()
    end
  end
end

function Fallback:note_all()
  for _, made in ipairs(self.records) do
    if not self.optional[made] then
      self:note(made)
    end
  end
end

---Forgets the records, for a run that starts them afresh.
function Fallback:clear()
  self.records, self.optional, self.log = {}, {}, {}
end

---@param index integer
---@param point ls.private.Point
---@return boolean
---@private
function Fallback:extend_at(index, point)
  local made = self.records[index]
  local bytes = select(3, made.tape:survey())
  local has_grown = made:extend(point) and not made.obstacle
  if has_grown or bytes ~= select(3, made.tape:survey()) or self.optional[made] then
    self.log[#self.log + 1] = ("<I4"):pack(index) .. fallback.pack_point(point)
  end
  if self.optional[made] then
    made.is_dropped = not has_grown
    return true
  end
  self:note(made)
  -- A copy of the callee that has grown is in each record that calls it.
  for _, other in ipairs(has_grown and self.records or {}) do
    if other:is_behind() then
      other:extend()
      self:note(other, other.obstacle ~= nil)
    end
  end
  return has_grown
end

---Extends the record that a program has just gone off.
---@return number|nil # the time of the point, if the step is worth trying again
function Fallback:extend()
  for index, made in ipairs(self.records) do
    local t, h, y, values = made.tape:departure()
    if t then
      local point = { t = t, h = made.subject.takes_h and h or made.h, y = y, values = values }
      return self:extend_at(index, point) and t or nil
    end
  end
end

---Counts a step that has to be taken through callbacks.
---@param steps integer that the run has taken
---@param name string of the problem's function
---@param t number
function Fallback:count_plain_step(steps, name, t)
  self.plain_steps = self.plain_steps + 1
  self.latest = self.latest or ("%s%s cannot be recorded: its record is not finite, or an "
    .. "iteration does not converge, in the step from t = %.14g"):format(core.user_line(), name, t)
  if self.plain_steps > math.max(SPARE_STEPS, steps // 8) or #self.log > 16 * record.MOST_PATHS then
    self.reason = self.reason or self.latest
  end
end

---@param steps integer that the run has taken
---@return string|nil # why it is on the callback path, or has taken a good part of its steps there
function Fallback:reason_after(steps)
  return self.reason or 4 * self.plain_steps > steps and self.latest or nil
end

---@return boolean # whether every step so far was taken from the records
function Fallback:has_served()
  return not self.reason and self.plain_steps == 0
end

---@return boolean # whether nothing that the records were made from has changed
function Fallback:is_current()
  for _, made in ipairs(self.records) do
    if made.subject.source and not made.is_dropped and not made:is_current() then
      return false
    end
  end
  return true
end

---To be called often on the callback path. After some seconds there, it tells the user why.
function Fallback:tick()
  if self.reason then
    local now = core.clock()
    self.due = self.due or now + SLOW_SECONDS
    if now > self.due then
      self.due = math.huge
      progress.say("this run is on the callback path, which is slow: " .. self.reason)
    end
  end
end

---@param point ls.private.Point
---@return string
function fallback.pack_point(point)
  local y, values = point.y, point.values
  return ("<dds4s4"):pack(point.t, point.h, y and core.pack_rows({ y }, 1, #y) or "",
    values and core.pack_rows({ values }, 1, #values) or "")
end

---@param bytes string
---@return ls.Matrix|nil
local function unpack_vector(bytes)
  local vector = #bytes > 0 and core.reserve(#bytes // 8) or nil
  return vector, vector and core.unpack_rows({ vector }, 1, #vector, bytes)
end

---@param bytes string
---@param at integer
---@return ls.private.Point, integer
function fallback.unpack_point(bytes, at)
  local t, h, y, values, after = ("<dds4s4"):unpack(bytes, at)
  return { t = t, h = h, y = unpack_vector(y), values = (unpack_vector(values)) }, after
end

---The order of the paths decides the last bits of a step, so a resumed run needs the same.
---@return string
function Fallback:save()
  return ("<i8"):pack(self.plain_steps) .. table.concat(self.log)
end

---@param bytes string from `save`; it raises if they are damaged
function Fallback:replay(bytes)
  local at
  self.plain_steps, at = ("<i8"):unpack(bytes)
  while at <= #bytes and not self.reason and self.records[1] do
    local point, after = fallback.unpack_point(bytes, at + 4)
    self:extend_at((("<I4"):unpack(bytes, at)), point)
    at = after
  end
end

---@param reason? string not to record at all
---@return ls.private.Fallback
function fallback.new(reason)
  return setmetatable({ reason = reason, records = {}, optional = {}, log = {}, plain_steps = 0 },
    Fallback)
end

return fallback
