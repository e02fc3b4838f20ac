-- Tab completion. It follows names and subscripts, and never calls what the user has typed.
local core = require "liestep.core"
local scope = require "liestep.host.scope"

local completion = {}

local LONGEST_CHAIN = 20

---The members of a value, each with whether it may be a function.
---@param value any
---@return table<any, boolean>
local function members_of(value)
  local members, shown = {}, getmetatable(value)
  local listed = type(shown) == "table" and rawget(shown, "members")
  if listed then
    -- Reading a field of the library's objects may be slow, or fail.
    for _, name in ipairs(listed) do
      members[name] = true
    end
  elseif core.kind_of(value) then
    value = core.matrix_methods
  end
  for _ = 1, LONGEST_CHAIN do
    for key, member in next, type(value) == "table" and value or {} do
      members[key] = members[key] or type(member) == "function"
    end
    local metatable = debug.getmetatable(value)
    value = metatable and rawget(metatable, "__index")
    if type(value) ~= "table" then
      break
    end
  end
  return members
end

---@return table<any, boolean>
local function variables()
  local names = members_of(_G)
  for _, set in ipairs { scope.cells, scope.KEYWORDS } do
    for name in pairs(set) do
      names[name] = false
    end
  end
  return names
end

---@param name string
---@return any
local function variable(name)
  if scope.cells[name] then
    return scope.cells[name]()
  end
  return rawget(_G, name)
end

---@param path string such as sol.y[1]
---@return any
local function follow(path)
  local root, rest = path:match("^([%a_][%w_]*)(.*)$")
  local value = root and variable(root)
  while value ~= nil and rest ~= "" do
    local key, after = rest:match("^%.([%w_]+)(.*)$")
    if not key then
      key, after = rest:match("^%[([%w_]+)%](.*)$")
      key = key and (tonumber(key) or variable(key))
    end
    value, rest = key and value[key], after
  end
  return value
end

---@param line string up to the cursor
---@return string[] # what its last word could become
function completion.candidates(line)
  local tail = line:match("[%w_.:%[%]]*$"):gsub("^.*%.%.", "")
  -- A bracket that is still open starts a new expression.
  tail = tail:match("^.*%[([^%]]*)$") or tail
  local path, separator, word = tail:match("^(.*)([.:])([%w_]*)$")
  local members
  if path then
    local ok, value = pcall(follow, path)
    members = members_of(ok and value or nil)
  else
    members, word = variables(), tail
  end
  local names = {}
  for name, is_function in pairs(members) do
    if type(name) == "string" and name:sub(1, #word) == word and name:find("^[%a_][%w_]*$")
      and (word ~= "" or not name:find("^__")) and (separator ~= ":" or is_function) then
      names[#names + 1] = name
    end
  end
  table.sort(names)
  return names
end

return completion
