-- Recording a function of (t, h, y), and keeping the record true to it.
local arguments = require "liestep.base.arguments"
local bytecode = require "liestep.record.bytecode"
local core = require "liestep.core"
local errors = require "liestep.base.errors"

local record = {}

-- Under stock Lua, `math` takes recorded numbers only while a recording lasts.
local stock = {}
for name, replacement in pairs(core.standard_math) do
  local original = math[name]
  if original and original ~= replacement and debug.getinfo(original, "S").what == "C" then
    stock[name] = original
  end
end

---@param from table<string, function>
---@param to table<string, function>
local function swap_math(from, to)
  for name in pairs(stock) do
    if math[name] == from[name] then
      rawset(math, name, to[name])
    end
  end
end

local depth = 0
local restore_math = setmetatable({}, {
  __close = function()
    depth = depth - 1
    if depth == 0 then
      swap_math(core.standard_math, stock)
    end
  end,
})

---Calls f with symbolic arguments. Gives true and its results, or false and the reason.
---@param pointwise boolean the record need only hold at this point, so f may branch
---@param f fun(t: number, h: number, y: ls.Matrix|nil): any
---@param t number
---@param h number
---@param y? ls.Matrix
---@return boolean, any ...
function record.call(pointwise, f, t, h, y)
  depth = depth + 1
  local _ <close> = restore_math
  swap_math(stock, core.standard_math)
  return core.record(pointwise, f, t, h, y)
end

if next(stock) == nil then
  record.call = core.record
end

---@param f function
---@return string # "file:line: " of the function, or of the caller if it is not the user's
function record.place(f)
  if bytecode.origin(f) ~= "user" then
    return core.user_line()
  end
  local info = debug.getinfo(f, "S")
  return ("%s:%d: "):format(info.short_src, info.linedefined)
end

---@class ls.private.Subject
---@field name string such as "A(t)"
---@field source function what the user wrote
---@field f fun(t: number, h: number, y: ls.Matrix|nil): any the same, with its results checked

---Why a subject runs through callbacks, with the user's line.
---@param subject ls.private.Subject
---@param cause any
---@return string
function record.reason(subject, cause)
  local text = type(cause) == "string" and cause or "it raised an error"
  local place, deed = text:match("^([^\n]-:%d+: )(.*)$")
  deed = deed or text
  if deed:find("got recorded number") and next(stock) then
    deed = deed .. "; under stock Lua, take saved functions from ls.math"
  end
  return ("%s%s cannot be recorded: %s"):format(place or record.place(subject.source), subject.name,
    deed)
end

---@class ls.private.Record
---@field subject ls.private.Subject
---@field program userdata
---@field private fingerprint integer
---@field private t number
---@field private h number
---@field private y? ls.Matrix
local Record = {}
Record.__index = Record

---@param subject ls.private.Subject
---@param ... any the subject's results
---@return integer fingerprint, userdata program
local function compile(subject, ...)
  local fingerprint, discards_rounding = core.fingerprint(...)
  if discards_rounding then
    error(record.place(subject.source) .. "it tests a rounded or clipped value, or indexes by one",
      0)
  end
  return fingerprint, core.compile(...)
end

---@param subject ls.private.Subject
---@param t number
---@param h number
---@param y? ls.Matrix
---@return ls.private.Record|nil
---@return string|nil reason
function record.new(subject, t, h, y)
  local ok, fingerprint, program = record.call(false, function(...)
    return compile(subject, subject.f(...))
  end, t, h, y)
  if not ok then
    return nil, record.reason(subject, fingerprint)
  end
  return setmetatable({
    subject = subject, program = program, fingerprint = fingerprint, t = t, h = h, y = y,
  }, Record)
end

---Records the function again at a point. Gives the values that it has there if the formula and its
---constants are the same, and otherwise nothing.
---@param t number
---@param y? ls.Matrix
---@return ls.private.Value[]|nil
---@private
function Record:repeated(t, y)
  local values
  local ok, fingerprint, discards_rounding = record.call(false, function(...)
    values = { self.subject.f(...) }
    return core.fingerprint(table.unpack(values))
  end, t, self.h, y)
  return ok and fingerprint == self.fingerprint and not discards_rounding and values or nil
end

---@param t number
---@param y? ls.Matrix
---@param ok boolean
---@param ... ls.private.Value what the real function gave
---@return boolean
---@private
function Record:agrees(t, y, ok, ...)
  local same, is_finite = self.program:matches(t, self.h, y, ok, ...)
  -- The program orders its operations differently, so an entry that cancels may share no digit. The
  -- values that a recording carries along come from the real function's own operations.
  local values = not same and ok and is_finite and self:repeated(t, y)
  for i, value in ipairs(values or {}) do
    local real = core.block { { (select(i, ...)) } }
    if (1e-10 * real:abs() - (core.block { { value } } - real):abs()):min() < 0 then
      return false
    end
  end
  return same or values and true or false
end

---Compares the record with the real function at one point.
---@param t number
---@param y? ls.Matrix
---@return string|nil # the reason, if they differ
function Record:contradiction(t, y)
  y = self.y and y
  if not self:agrees(t, y, errors.try(self.subject.f, t, self.h, y)) then
    return record.reason(self.subject, ("its record differs from it at t = %.14g, so it has state, "
      .. "or tests its arguments with == or type, or uses them as keys"):format(t))
  end
end

---Whether recording again would give the same formula with the same constants.
---@return boolean
function Record:is_current()
  return self:repeated(self.t, self.y) ~= nil
end

return record
