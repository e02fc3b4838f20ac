-- Tables of columns: the one that ls.read_csv gives, and those that ls.write_csv takes.
local arguments = require "liestep.base.arguments"
local complex = require "liestep.algebra.complex"
local core = require "liestep.core"
local sparse = require "liestep.algebra.sparse"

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

---@param value any a matrix of any kind, or a list
---@param what string
---@return ls.Matrix, boolean is_vector
function columns.to_dense(value, what)
  local x = sparse.test(value)
  if x and x.rows * x.cols > core.limits.entries then
    arguments.fail("%s: %s would be written dense, which is past the limit of 2^27 entries; use "
      .. "ls.write_mtx", what, core.describe(value))
  end
  return core.to_any(value, what)
end

---Whether it is a table of columns that could not be taken for a list of rows.
---@param value any
---@return boolean
function columns.are_named(value)
  if type(value) ~= "table" or complex.test(value) then
    return false
  end
  local first = value[1]
  return first == nil and next(value) ~= nil
    or type(first) == "table" and first[1] == nil and rawget(first, "values") ~= nil
end

---@param values table
---@param what string
---@return any[] re, any[]|nil im
local function read_list(values, what)
  local length = arguments.integer(#values, what .. ": length", 0, core.limits.entries)
  for key in next, values do
    if math.type(key) ~= "integer" or key < 1 or key > length then
      arguments.fail("%s: expected a list without gaps, got the key %s in it", what, tostring(key))
    end
  end
  local list, im = {}, {}
  for k = 1, length do
    local cell = values[k]
    if complex.test(cell) then
      cell, im[k] = core.number(cell.re), core.number(cell.im)
    elseif not CELL_TYPES[type(cell)] or type(cell) == "string" and cell:find("\0") then
      arguments.mismatch(("%s, row %d"):format(what, k), "a number, text or a boolean", cell)
    end
    list[k] = cell
  end
  if not next(im) then
    return list
  end
  for k = 1, length do
    im[k] = im[k] or type(list[k]) == "number" and 0 or ""
  end
  return list, im
end

---@param values any
---@param what string
---@return ls.Matrix|any[] re, ls.Matrix|any[]|nil im
local function read_values(values, what)
  -- A list of vectors of one entry, as sol.q may be, is a column too.
  if type(values) == "table" and core.kind_of(values[1]) == "vector" then
    values = core.to_any(values, what)
  elseif type(values) == "table" and not complex.test(values) then
    return read_list(values, what)
  end
  local vector = core.kind_of(values) == "vector" and values
    or type(values) == "userdata" and columns.to_dense(values, what)
  if not vector or select(2, vector:size()) ~= 1 then
    arguments.mismatch(what, "a vector or a list", values)
  end
  return core.parts(vector, what)
end

---@param values ls.Matrix|any[]
---@param what string
---@return ls.Matrix
local function to_doubles(values, what)
  for k, cell in ipairs(type(values) == "table" and values or {}) do
    if type(cell) ~= "number" or math.type(cell) == "integer" and cell + 0.0 ~= cell then
      arguments.mismatch(("%s, row %d"):format(what, k), "a number that a double can hold", cell)
    end
  end
  return type(values) == "table" and core.to_matrix(values, what) or values
end

---@param matrix ls.Matrix
---@return ls.private.Sheet
local function of_matrix(matrix)
  local rows, width = matrix:size()
  local re, im = core.parts(matrix)
  if not im then
    return { blocks = { re }, rows = rows, width = width }
  end
  local names, blocks = {}, {}
  for j = 1, width do
    names[2 * j - 1], names[2 * j] = j .. "_re", j .. "_im"
    blocks[2 * j - 1], blocks[2 * j] = re:column(j), im:column(j)
  end
  return { names = names, blocks = blocks, rows = rows, width = 2 * width }
end

---A complex column becomes two. One without a name is then named by its number.
---@param value any a list of { name, values }, a table of columns by name, or a matrix
---@param what string
---@param is_binary? boolean only doubles can be written
---@return ls.private.Sheet
function columns.to_sheet(value, what, is_binary)
  if core.kind_of(value) or sparse.test(value) then
    return of_matrix((columns.to_dense(value, what)))
  elseif type(value) ~= "table" or next(value) == nil or complex.test(value) then
    arguments.mismatch(what, "a table with columns in it, or a matrix", value)
  end
  local metatable, names, blocks, taken = getmetatable(value), {}, {}, {}
  ---@param name string
  ---@param block ls.Matrix|any[]
  ---@param label string
  local function add(name, block, label)
    if taken[name] then
      arguments.fail("%s: two columns are named '%s'", what, name)
    elseif blocks[1] and #block ~= #blocks[1] then
      arguments.fail("%s has %d rows, but the first has %d", label, #block, #blocks[1])
    end
    names[#names + 1], taken[name] = name, name ~= "" or nil
    blocks[#names] = is_binary and to_doubles(block, label) or block
  end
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
    end
    local label = ("%s: column %s"):format(what, name == "" and i or "'" .. name .. "'")
    local re, im = read_values(values, label)
    if im then
      add((name == "" and i or name) .. "_re", re, label)
      add((name == "" and i or name) .. "_im", im, label)
    else
      add(name, re, label)
    end
  end
  return { names = next(taken) and names, blocks = blocks, rows = #blocks[1], width = #blocks }
end

return columns
