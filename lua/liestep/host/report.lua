-- An error as the user reads it: their own lines, and none of the library's.
local core = require "liestep.core"

local report = {}

local LIBRARY_PLACE = "%[liestep%] [%w_.]+:%d+: "
local MOST_FRAMES, DEEPEST_LEVEL = 10, 500

---@param problem any
---@return string
local function text_of(problem)
  local metatable = debug.getmetatable(problem)
  if type(problem) == "string" or type(problem) == "number"
    or metatable and rawget(metatable, "__tostring") then
    local ok, text = pcall(tostring, problem)
    if ok then
      return text
    end
  end
  local message = type(problem) == "table" and rawget(problem, "message")
  return type(message) == "string" and message
    or core.user_line() .. "the error is " .. core.describe(problem)
end

---The user's calls that are under way, innermost first. A recursion is listed once.
---@return { place: string, name: string? }[]
local function user_frames()
  local frames, seen = {}, {}
  for level = 1, DEEPEST_LEVEL do
    local frame = debug.getinfo(level, "Sln")
    if not frame or #frames == MOST_FRAMES then
      break
    end
    local place = frame.short_src .. ":" .. frame.currentline
    if frame.currentline > 0 and not frame.source:find("^=%[liestep%] ") and not seen[place] then
      -- A function that the library called goes by the library's name for it.
      local caller = debug.getinfo(level + 1, "S")
      local named = caller and not caller.source:find("^=%[liestep%] ")
      seen[place], frames[#frames + 1] = true, { place = place, name = named and frame.name or nil }
    end
  end
  return frames
end

---Advice for Lua's own message about a nil, if that comes of a name that does not exist. `ls.foo`
---must stay nil for a script that tests for it, so this cannot be left to an `__index`.
---@param text string
---@return string|nil
local function advice_for(text)
  local chunk, line, kind, name =
    text:match("^([^\n]-):(%d+): attempt to [%a ]+ a nil value %((%a+) '([%w_]+)'%)")
  if not chunk then
    return nil
  end
  -- A coroutine puts the place of its caller first.
  chunk = chunk:gsub("^.*:%d+: ", "")
  -- A fault in the advice must not hide the error.
  local ok, advice = pcall(function()
    return require("liestep.host.missing").at_line(chunk, tonumber(line), kind, name)
  end)
  return ok and advice or nil
end

---A message handler for `xpcall`.
---@param problem any
---@return string
function report.describe(problem)
  local text = text_of(problem)
  local rest = text:gsub(LIBRARY_PLACE, "")
  if text:find("^" .. LIBRARY_PLACE) and not rest:find("^[^\n]-:%d+: ") then
    rest = core.user_line() .. rest
  end
  local advice = advice_for(text)
  local lines = { advice and rest .. "; " .. advice or rest }
  for index, frame in ipairs(user_frames()) do
    if index > 1 or not rest:find(frame.place .. ":", 1, true) then
      lines[#lines + 1] = "  from " .. frame.place .. (frame.name and ", in " .. frame.name or "")
    end
  end
  return table.concat(lines, "\n")
end

return report
