-- The points of a sweep: every combination of the lists in `over`, numbered from 1.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local definitions = require "liestep.store.definitions"
local identity = require "liestep.store.identity"

local grids = {}

local MOST_POINTS = 1 << 22

---@class ls.private.Grid
---@field names string[] in alphabetical order; the last varies fastest
---@field lists any[][]
---@field count integer
local Grid = {}
Grid.__index = Grid

---@param seed integer
---@return ls.private.Identity # of the points. It is exact, since a result goes with its parameters
function Grid:identity(seed)
  local own = identity.new(true)
  own:add_value("the names in over", self.names)
  own:add_value("seed", seed)
  for k, name in ipairs(self.names) do
    own:add_value("over." .. name, self.lists[k])
  end
  return own
end

---A parameter in a few words. Numbers get the digits that it takes to type them in again.
---@param value any
---@return string
function grids.show(value)
  if math.type(value) == "float" then
    local _ <close> = core.c_locale()
    local short = tostring(value)
    return tonumber(short) == value and short or ("%.17g"):format(value)
  end
  local name = type(value) == "table"
    and (definitions.class_of(value) and value.name or rawget(value, "name"))
  local text = type(name) == "string" and name or tostring(value)
  return text:find("^%a+: 0x") and core.describe(value) or text:match("^[^\n]*")
end

---@param params table<string, any>
---@return string # such as "a = 1, q = 0.5"
function grids.describe(params)
  local parts = {}
  for name, value in pairs(params) do
    parts[#parts + 1] = name .. " = " .. grids.show(value)
  end
  table.sort(parts)
  return table.concat(parts, ", ")
end

---@param list any
---@param what string
---@return integer
local function length_of(list, what)
  if core.kind_of(list) == "vector" then
    return #list
  elseif type(list) ~= "table" then
    arguments.mismatch(what, "a list or a vector", list)
  end
  local length = arguments.integer(#list, what .. ": its length", 0)
  if length == 0 and next(list) ~= nil then
    arguments.mismatch(what, "a list or a vector", list)
  end
  return length
end

---@param list any[]|ls.Matrix
---@param what string
---@return any[]
local function copy_of(list, what)
  local copy = table.move(list, 1, #list, 1, {})
  for key in next, type(list) == "table" and list or copy do
    if copy[key] == nil and not getmetatable(list) then
      arguments.fail("%s: expected a list, got a table with the key %s", what, tostring(key))
    end
  end
  for k = 1, #list do
    if copy[k] == nil then
      arguments.fail("%s: expected a list, but its entry %d is nil", what, k)
    end
  end
  return copy
end

---@param over any
---@param what string
---@return ls.private.Grid
function grids.new(over, what)
  if type(over) ~= "table" or next(over) == nil then
    arguments.mismatch(what, "lists by name, such as { a = { 1, 2 } }", over)
  end
  local names, lists, count = {}, {}, 1.0
  for name in pairs(over) do
    if type(name) ~= "string" then
      arguments.mismatch(what, "a name for each list, as in { a = { 1, 2 } }", name)
    end
    names[#names + 1] = name
  end
  table.sort(names)
  local longest = 0
  for _, name in ipairs(names) do
    local length = length_of(over[name], what .. "." .. name)
    count, longest = length == 0 and 0.0 or count * length, math.max(longest, length)
  end
  if math.max(count, longest) > MOST_POINTS then
    arguments.fail("%s: %.14g points are past the limit of 2^22; split the sweep, or let each "
      .. "point loop over one of the parameters and return a vector", what,
      math.max(count, longest))
  end
  for k, name in ipairs(names) do
    lists[k] = copy_of(over[name], what .. "." .. name)
  end
  return setmetatable({ names = names, lists = lists, count = math.tointeger(count) }, Grid)
end

return grids
