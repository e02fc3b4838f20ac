-- Raising errors, and telling them apart by their kind.
--
-- Scripts get most errors as strings, as they do from Lua. The host remembers what it raised, so
-- the library never has to search a message.
local core = require "liestep.core"

local errors = {}

---"numerical" is a failure that a smaller step may avoid, such as an overflow or a singular matrix.
---"foreign" is whatever the user's code or Lua itself raised.
---@alias ls.private.ErrorKind "usage"|"numerical"|"file"|"interrupted"|"foreign"

---@class ls.private.Error
---@field kind ls.private.ErrorKind
---@field place string "file:line: ", or ""
---@field text string the rest of the message

---Raises an error at the user's line.
---@param kind ls.private.ErrorKind
---@param format string
---@param ... any
function errors.raise(kind, format, ...)
  core.raise(kind, format:format(...))
end

---@param text string
function errors.refuse(text)
  core.raise("numerical", text)
end

---@type fun(raised: any): ls.private.ErrorKind
errors.kind = core.error_kind

---@param raised any
---@return ls.private.Error
function errors.read(raised)
  local ok, message = pcall(tostring, raised)
  message = ok and message or core.describe(raised)
  local place = message:match("^[^\n]-:%d+: ") or ""
  return { kind = errors.kind(raised), place = place, text = message:sub(#place + 1) }
end

---@param ok boolean
---@param ... any
---@return boolean, any ...
local function pass_interrupt(ok, ...)
  if not ok and errors.kind(...) == "interrupted" then
    error(..., 0)
  end
  return ok, ...
end

---As `pcall`, but Ctrl-C is not caught.
---@param f function
---@param ... any
---@return boolean ok, any ...
function errors.try(f, ...)
  return pass_interrupt(pcall(f, ...))
end

return errors
