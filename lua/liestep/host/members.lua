-- The names that a value has, and the value that a path of names leads to.
local core = require "liestep.core"
local scope = require "liestep.host.scope"

local members = {}

local LONGEST_CHAIN = 20

---The members of a value, each with whether it may be a function.
---@param value any
---@return table<any, boolean>
function members.of(value)
  local found, shown = {}, getmetatable(value)
  local listed = type(shown) == "table" and rawget(shown, "members")
  if type(listed) == "table" then
    -- Reading a field of the library's objects may be slow, or fail.
    for _, name in ipairs(listed) do
      found[name] = true
    end
  elseif core.kind_of(value) then
    value = core.matrix_methods
  end
  for _ = 1, LONGEST_CHAIN do
    for key, member in next, type(value) == "table" and value or {} do
      found[key] = found[key] or type(member) == "function"
    end
    local metatable = debug.getmetatable(value)
    value = metatable and rawget(metatable, "__index")
    if type(value) ~= "table" then
      break
    end
  end
  return found
end

---The globals, and the locals of the REPL.
---@return table<any, any>
function members.variables()
  local variables = {}
  for name, value in next, _G do
    variables[name] = value
  end
  for name, cell in pairs(scope.cells) do
    variables[name] = cell()
  end
  return variables
end

---The path at the end of some code, such as `sol.y[1]:no`.
---@param code string
---@return string
function members.last_path(code)
  local tail = code:reverse():match("^[%w_.:%[%]]*"):reverse():gsub("^.*%.%.", "")
  -- A bracket that is still open starts a new expression.
  local open = tail:gsub("%b[]", function(pair) return ("_"):rep(#pair) end):match("^.*%[()")
  return tail:sub(open or 1)
end

---@param value any
---@param key any
---@return boolean # whether reading it would call a function of the user's
local function is_computed(value, key)
  for _ = 1, LONGEST_CHAIN do
    local metatable = debug.getmetatable(value)
    if not metatable or type(value) == "table" and rawget(value, key) ~= nil then
      return false
    end
    value = rawget(metatable, "__index")
    if type(value) == "function" then
      return core.origin(value) == "user"
    end
  end
  return true
end

---@param path string such as sol.y[1]
---@param variables table<any, any>
---@param passive? boolean give up at an `__index` function of the user's
---@return any # nil if it leads nowhere
function members.follow(path, variables, passive)
  local root, rest = path:match("^([%a_][%w_]*)(.*)$")
  local value = root and variables[root]
  while value ~= nil and rest ~= "" do
    local key, after = rest:match("^[.:]([%w_]+)(.*)$")
    if not key then
      key, after = rest:match("^%[([%w_]+)%](.*)$")
      key = key and (tonumber(key) or variables[key])
    end
    if not key or passive and is_computed(value, key) then
      return nil
    end
    local ok, member = pcall(function() return value[key] end)
    value, rest = ok and member or nil, after
  end
  return value
end

return members
