-- ls.read_csv: its options, and the table that it gives. src/data does the reading.
local arguments = require "liestep.base.arguments"
local columns = require "liestep.data.columns"
local core = require "liestep.core"
local files = require "liestep.store.files"
local sources = require "liestep.data.source"

local WHAT = "ls.read_csv"
local OPTIONS = arguments.set "separator decimal header start text encoding"

---@param value any
---@param allowed string a pattern
---@param name string
---@param expected string
---@return string|nil
local function choice(value, allowed, name, expected)
  if value ~= nil and not (type(value) == "string" and value:find(allowed)) then
    arguments.mismatch(WHAT .. ": " .. name, expected, value)
  end
  return value
end

---@param options table
---@return table
local function read_options(options)
  local header, start = options.header, options.start
  header = header and arguments.integer(header == true and 1 or header, WHAT .. ": header", 1,
    1 << 31)
  return {
    separator = choice(options.separator, "^[,;:|\t ]$", "separator",
      'one of ",", ";", ":", "|", "\\t" and " "'),
    decimal = choice(options.decimal, "^[.,]$", "decimal", '"." or ","'),
    encoding = choice(options.encoding, "^[%w_.:-]+$", "encoding", 'a name such as "cp1252"'),
    header = header,
    start = start ~= nil and arguments.integer(start, WHAT .. ": start", (header or 0) + 1) or nil,
  }
end

---@param value any
---@return table<string|integer, true>
local function read_text_columns(value)
  local set = {}
  for _, key in pairs(arguments.optional(value, "table", WHAT .. ": text", {})) do
    set[type(key) == "string" and key or arguments.integer(key, WHAT .. ": text", 1)] = true
  end
  return set
end

-- A column of long integers is a list, which does all that a vector does by being rounded to one.
local Integers = {}

---@param f any
---@return function|nil
local function on_vectors(f)
  return type(f) == "function" and function(...)
    local values = table.pack(...)
    for i = 1, values.n do
      values[i] = getmetatable(values[i]) == Integers and core.vector(values[i]) or values[i]
    end
    return f(table.unpack(values, 1, values.n))
  end or nil
end

for name in ("__add __sub __mul __div __unm __tostring"):gmatch("%S+") do
  Integers[name] = on_vectors(core.metatables.matrix[name])
end

---@param a table
---@param b table
---@return boolean
function Integers.__eq(a, b)
  for i = 1, math.max(#a, #b) do
    if a[i] ~= b[i] then
      return false
    end
  end
  return true
end

---@param self table
---@param i integer
---@param ... number the column, if any, and the value
local function set(self, i, ...)
  core.vector(self):set(i, ...)
  self[i] = select(-1, ...)
end

---@param _ table
---@param name any
---@return function|nil
function Integers.__index(_, name)
  return name == "set" and set or on_vectors(core.matrix_methods[name])
end

---@param path string
---@param options? ls.ReadCsvOptions
---@return ls.Columns
local function read_csv(path, options)
  files.name(path, WHAT)
  options = arguments.options(options == nil and {} or options, OPTIONS, WHAT)
  local settings, text = read_options(options), read_text_columns(options.text)
  local source <close> = sources.open(path, WHAT)
  local list, names, line = core.read_csv(source.file, settings, text)
  if not list then
    source:refuse(names, line)
  end
  local by_name, order = {}, {}
  for j, values in ipairs(list) do
    local key = names[j] ~= "" and names[j] or j
    if by_name[key] then
      source:refuse(("two columns are named '%s'; rename one, or number them with "
        .. "header = false, start = %d"):format(key, line + 1), line)
    end
    if type(values) == "table" and type(values[1]) == "number" then
      setmetatable(values, Integers)
    end
    by_name[key], order[j], text[key], text[j] = values, key, nil, nil
  end
  if next(text) then
    source:refuse(("text lists the column '%s', which is not in it"):format((next(text))))
  end
  return columns.ordered(by_name, order)
end

return { read_csv = read_csv }
