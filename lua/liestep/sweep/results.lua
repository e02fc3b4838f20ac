-- What a sweep returns: a list of entries that can be laid out as a grid or as columns.
local arguments = require "liestep.base.arguments"
local complex = require "liestep.algebra.complex"
local core = require "liestep.core"
local definitions = require "liestep.store.definitions"
local files = require "liestep.store.files"
local grids = require "liestep.sweep.grid"
local printing = require "liestep.base.printing"

local results = {}

local NAN, DEEPEST, MOST_COLUMNS = 0 / 0, 4, 1000
local CELL_TYPES = arguments.set "number string boolean"

local methods = {}
local Results = { __name = "sweep", __index = methods }

---@param entries ls.SweepEntry[]
---@return ls.Sweep
function results.adopt(entries)
  return setmetatable(entries, Results)
end

---@param value any
---@return boolean
function results.test(value)
  return getmetatable(value) == Results
end

---@param self any
---@param what string
---@param pick any
---@return fun(result: any, params: table): any
local function picker(self, what, pick)
  if not results.test(self) then
    arguments.fail("%s: call it on the result of ls.sweep, with a colon", what)
  elseif pick == nil or type(pick) == "function" then
    return pick or function(result) return result end
  elseif type(pick) ~= "string" then
    arguments.mismatch(what, "the name of a field of the results, or a function", pick)
  end
  return function(result, params)
    if type(result) ~= "table" or result[pick] == nil then
      arguments.fail("%s: the result at %s is %s, without a field '%s'", what,
        grids.describe(params), core.describe(result), pick)
    end
    return result[pick]
  end
end

---The values of a parameter as they first appear, and the place of each.
---@param self ls.Sweep
---@param name any
---@param what string
---@return ls.Matrix values, table<number, integer> places
local function axis(self, name, what)
  if self[1].params[name] == nil then
    arguments.unknown(what, "parameter", name, self[1].params)
  end
  local values, places = {}, {}
  for k = 1, #self do
    local value = self[k].params[name]
    if not places[value] then
      values[#values + 1] = arguments.number(value, what .. ": the parameter " .. name)
      places[value] = #values
    end
  end
  return core.vector(values), places
end

---@param self ls.Sweep
---@param across string
---@param up string
---@param pick? string|function
---@return ls.SweepGrid
function methods.grid(self, across, up, pick)
  local what = "sweep:grid"
  pick = picker(self, what, pick)
  if not self[1] then
    arguments.fail("%s: the sweep has no points", what)
  end
  if across == up then
    arguments.mismatch(what, "the names of two different parameters", up)
  end
  local x, columns = axis(self, across, what)
  local y, rows = axis(self, up, what)
  local z, width, cells = core.zeros(#y, #x), #x, {}
  for k = 1, #self do
    local entry = self[k]
    local params, value = entry.params, NAN
    local cell = (rows[params[up]] - 1) * width + columns[params[across]]
    if cells[cell] then
      arguments.fail("%s: several points have %s = %s and %s = %s", what, across,
        grids.show(params[across]), up, grids.show(params[up]))
    elseif not entry.error then
      value = pick(entry.result, params)
    end
    value = value == true and 1 or value == false and 0 or value or NAN
    if type(value) ~= "number" then
      arguments.fail("%s: expected a number or a boolean at %s, got %s; %s", what,
        grids.describe(params), core.describe(value), complex.test(value) and "take z.re or z:abs()"
        or "give a field name or a function as the third argument")
    end
    cells[cell] = value
  end
  for cell = 0, #y * width - 1 do
    z:set(cell // width + 1, cell % width + 1, cells[cell + 1] or NAN)
  end
  return { x = x, y = y, z = z }
end

---@param t table
---@return (string|number)[] # the numbers first
local function sorted_keys(t)
  local keys = {}
  for key in next, t do
    keys[#keys + 1] = (type(key) == "string" or type(key) == "number") and key or nil
  end
  table.sort(keys, function(a, b)
    return type(a) == type(b) and a < b or type(a) < type(b)
  end)
  return keys
end

---Calls put(name, cell) for each number, string and boolean in a value.
---@param name string|nil nil for a whole result
---@param value any
---@param put fun(name: string, cell: any)
---@param depth integer
local function flatten(name, value, put, depth)
  local kind, stem = type(value), name or "result"
  if CELL_TYPES[kind] then
    return put(stem, value)
  end
  local shape = core.kind_of(value)
  if shape then
    local rows, cols = value:size()
    for i = 1, rows do
      for j = 1, cols do
        put(stem .. "_" .. i .. (shape == "matrix" and "_" .. j or ""), value:get(i, j))
      end
    end
  elseif definitions.class_of(value) == "solution" then
    flatten(name, value.final, put, depth + 1)
  elseif kind == "table" and not definitions.class_of(value) and depth < DEEPEST then
    for _, key in ipairs(sorted_keys(value)) do
      local _ <close> = math.type(key) == "float" and core.c_locale()
      local is_bare = not name and type(key) == "string"
      flatten(is_bare and key or stem .. "_" .. key, value[key], put, depth + 1)
    end
  elseif kind ~= "nil" then
    put(stem, grids.show(value))
  end
end

---@param values table<integer, any> with at least one cell
---@param count integer
---@return any[]|ls.Matrix # a vector if that loses nothing, since it is quicker to write
local function without_gaps(values, count)
  local gap, is_float = type(select(2, next(values))) == "string" and "" or NAN, true
  local number_type = math.type
  for k = 1, count do
    if values[k] == nil then
      values[k] = gap
    end
    is_float = is_float and number_type(values[k]) == "float"
  end
  return is_float and core.vector(values) or values
end

---@param self ls.Sweep
---@param path string
---@param pick? string|function
function methods.write_csv(self, path, pick)
  local what, field = "sweep:write_csv", type(pick) == "string" and pick or nil
  pick = picker(self, what, pick)
  files.check_writable(path, what)
  local columns, by_name, row = {}, {}, nil
  ---@param name string
  ---@param cell any
  local function put(name, cell)
    local values = by_name[name]
    if not values then
      if #columns == MOST_COLUMNS then
        arguments.fail("%s: the results are past the limit of %d columns; give a function that "
          .. "picks from a result as the second argument", what, MOST_COLUMNS)
      end
      values = {}
      by_name[name], columns[#columns + 1] = values, { name = name, values = values }
    elseif values[row] ~= nil then
      return put("result_" .. name, cell)
    end
    values[row] = cell
  end

  local names = sorted_keys(self[1] and self[1].params or {})
  for k = 1, #self do
    local entry = self[k]
    row = k
    for j = 1, #names do
      flatten(names[j], entry.params[names[j]], put, 0)
    end
    if not entry.error then
      flatten(field, pick(entry.result, entry.params), put, 0)
    end
  end
  for k, entry in ipairs(self) do
    row = k
    if entry.error then
      put("error", entry.error)
    end
  end
  for _, column in ipairs(columns) do
    column.values = without_gaps(column.values, #self)
  end
  require("liestep.data.public").write_csv(path, columns[1] and columns or { result = {} })
end

---@param self ls.Sweep
---@return string
function Results.__tostring(self)
  local failures, lines = 0, {}
  for _, entry in ipairs(self) do
    failures = failures + (entry.error and 1 or 0)
  end
  for k, index in ipairs(printing.abridged(#self, 12)) do
    local entry = self[index]
    lines[k] = not entry and "..." or grids.describe(entry.params) .. ": "
      .. (entry.error and "failed: " .. entry.error or grids.show(entry.result))
  end
  table.insert(lines, 1, ("sweep of %d points%s"):format(#self,
    failures > 0 and (", %d failed"):format(failures) or ""))
  return table.concat(lines, "\n")
end

return results
