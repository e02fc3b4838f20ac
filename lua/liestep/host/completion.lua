-- Tab completion. It follows names and subscripts, and never calls what the user has typed.
local cursor = require "liestep.host.cursor"
local members = require "liestep.host.members"
local scope = require "liestep.host.scope"

local completion = {}

---@param names table<any, any>
---@param start string
---@param wanted? fun(name: string): any
---@return string[]
local function starting_with(names, start, wanted)
  local found = {}
  for name in pairs(names) do
    if type(name) == "string" and name:sub(1, #start) == start and (not wanted or wanted(name)) then
      found[#found + 1] = name
    end
  end
  table.sort(found)
  return found
end

---@param tail string a path whose last name is unfinished
---@return string[]
local function variables_and_members(tail)
  local path, separator, word = tail:match("^(.*)([.:])([%w_]*)$")
  local names
  if path then
    names = members.of(members.follow(path, members.variables()))
  else
    names, word = members.of(_G), tail
    for _, set in ipairs { scope.cells, scope.KEYWORDS } do
      for name in pairs(set) do
        names[name] = false
      end
    end
  end
  return starting_with(names, word, function(name)
    return name:find("^[%a_][%w_]*$") and (word ~= "" or not name:find("^__"))
      and (separator ~= ":" or names[name])
  end)
end

---@param code string the entry up to the cursor
---@return string[] # what its last word could become
function completion.candidates(code)
  local tail = members.last_path(code)
  local word = tail:match("[%w_]*$")
  local expected = cursor.expectation(code:sub(1, #code - #word))
  local before = expected and expected.text or ""
  local names = expected and starting_with(expected.names, before .. word) or {}
  for i, name in ipairs(names) do
    -- Readline replaces only the last word of a string such as "top left".
    names[i] = name:sub(#before + 1)
  end
  return (names[1] or expected and expected.text) and names or variables_and_members(tail)
end

---A tab after a blank is indentation, typed or pasted, unless an option could follow on that line.
---@param code string the entry up to the cursor
---@return boolean
function completion.indents(code)
  if ("\n" .. code):find("\n[ \t]*$") then
    return true
  end
  local expected = code:find("%s$") and (cursor.expectation(code) or { names = {} })
  return expected and next(expected.names) == nil or false
end

return completion
