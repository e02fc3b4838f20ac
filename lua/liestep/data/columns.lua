-- Tables of columns: the one that ls.read_csv gives, and those that ls.write_csv takes.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"

local columns = {}

local COLUMN, CELL_TYPES = arguments.set "name values", arguments.set "number string boolean"

---The keys of a table: those in `order` first, then numbers, then `t`, then names by the alphabet.
---@param by_name table
---@param order any[]
---@return any[]
local function ordered_keys(by_name, order)
  local keys, listed, others = {}, {}, {}
  for _, key in ipairs(order) do
    keys[#keys + 1], listed[key] = rawget(by_name, key) ~= nil and key or nil, true
  end
  for key in next, by_name do
    others[#others + 1] = not listed[key] and key or nil
  end
  table.sort(others, function(a, b)
    local a_is_number, b_is_number = type(a) == "number", type(b) == "number"
    if a_is_number or b_is_number then
      return a_is_number and (not b_is_number or a < b)
    end
    return b ~= "t" and (a == "t" or tostring(a) < tostring(b))
  end)
  return table.move(others, 1, #others, #keys + 1, keys)
end

---Gives a table of columns an order, which `pairs`, `#` and indexing by number follow.
---@param by_name table
---@param order (string|integer)[]
---@return table
function columns.ordered(by_name, order)
  return setmetatable(by_name, {
    order = order,
    __index = function(self, k) return order[k] and rawget(self, order[k]) end,
    __len = function() return #order end,
    __pairs = function(self)
      local keys, k = ordered_keys(self, order), 0
      return function()
        k = k + 1
        return keys[k], rawget(self, keys[k])
      end
    end,
    __tostring = function(self)
      local names, rows = {}, 0
      for name, values in pairs(self) do
        names[#names + 1], rows = tostring(name), #values
      end
      return ("%d row%s of %s%s"):format(rows, rows == 1 and "" or "s",
        table.concat(names, ", ", 1, math.min(#names, 20)),
        #names > 20 and (" and %d more columns"):format(#names - 20) or "")
    end,
  })
end

---@param values any
---@param what string
---@return ls.Matrix|any[]
local function read_values(values, what)
  if type(values) ~= "table" then
    local vector = core.kind_of(values) == "vector" and values
      or type(values) == "userdata" and core.to_matrix(values, what)
    return vector and select(2, vector:size()) == 1 and vector
      or arguments.mismatch(what, "a vector or a list", values)
  end
  local list, length = {}, arguments.integer(#values, what .. ": length", 0, core.limits.entries)
  for key in next, values do
    if math.type(key) ~= "integer" or key < 1 or key > length then
      arguments.fail("%s: expected a list without gaps, got the key %s in it", what, tostring(key))
    end
  end
  for k = 1, length do
    list[k] = values[k]
    if not CELL_TYPES[type(list[k])] or type(list[k]) == "string" and list[k]:find("\0") then
      arguments.mismatch(("%s, row %d"):format(what, k), "a number, text or a boolean", list[k])
    end
  end
  return list
end

---@param value any a list of { name, values }, a table of columns by name, or a matrix
---@param what string
---@return ls.private.Sheet
function columns.to_sheet(value, what)
  if core.kind_of(value) then
    local matrix = core.to_matrix(value, what)
    local rows, width = matrix:size()
    return { blocks = { matrix }, rows = rows, width = width }
  elseif type(value) ~= "table" or next(value) == nil then
    arguments.mismatch(what, "a table with columns in it, or a matrix", value)
  end
  local metatable, names, blocks, taken = getmetatable(value), {}, {}, {}
  local order = type(metatable) == "table" and metatable.order or {}
  for i, key in ipairs(ordered_keys(value, order)) do
    local name, values = key, value[key]
    if math.type(key) == "integer" and type(values) == "table" and values.values ~= nil then
      arguments.options(values, COLUMN, what)
      name, values = arguments.typed(values.name, "string", what .. ": name"), values.values
    elseif math.type(key) == "integer" then
      name = ""
    end
    if type(name) ~= "string" or name:find("\0") then
      arguments.mismatch(what, "the name of a column", name)
    elseif taken[name] then
      arguments.fail("%s: two columns are named '%s'", what, name)
    end
    local label = ("%s: column %s"):format(what, name == "" and i or "'" .. name .. "'")
    names[i], blocks[i], taken[name] = name, read_values(values, label), name ~= "" or nil
    if #blocks[i] ~= #blocks[1] then
      arguments.fail("%s has %d rows, but the first has %d", label, #blocks[i], #blocks[1])
    end
  end
  return { names = next(taken) and names, blocks = blocks, rows = #blocks[1], width = #blocks }
end

return columns
