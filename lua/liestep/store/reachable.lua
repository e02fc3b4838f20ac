-- A walk over all that a function can reach: its code, its upvalues, the globals that it names, and
-- what those hold. It calls none of the functions that it meets. Its order is the same in every
-- process, so it gives a digest, and a number for each object and each variable.
local arguments = require "liestep.base.arguments"
local complex = require "liestep.algebra.complex"
local core = require "liestep.core"
local definitions = require "liestep.store.definitions"
local errors = require "liestep.base.errors"

local crc32, serialize = core.crc32, core.serialize

local reachable = {}

local PLAIN = arguments.set "nil boolean number string"
local READERS = arguments.set("_G.dofile _G.load _G.loadfile _G.require io.lines io.open io.popen "
  .. "ls.read_csv os.getenv")
-- These functions, and those of the modules after them, neither look at the names in a table nor
-- make up strings.
local BLIND = arguments.set("_G.assert _G.error _G.getmetatable _G.ipairs _G.print _G.rawget "
  .. "_G.select _G.setmetatable _G.tonumber ls.J ls.block ls.cay ls.commutator ls.diag ls.exp "
  .. "ls.eye ls.log ls.matrix ls.newton ls.root ls.spline ls.vector ls.where ls.zeros "
  .. "math matrix table ls.methods")
local ENTRIES_PER_VALUE, LARGEST_ROUNDED, LONGEST_NAME = 32, 256, 64

-- Strings of digits sort alike in every locale.
local DIGITS = {}
for byte = 0, 255 do
  DIGITS[string.char(byte)] = ("%03d"):format(byte)
end

---Whatever can change. core.next_changed reads the fields by their places.
---@class ls.private.Variable
---@field [1] function|table|userdata the owner
---@field [2] any an upvalue's index, a table's key, a function that reads the owner, or nil for all
---@field [3] any the value when the walk met it; of a whole table a copy, of a matrix its bytes
---@field [4]? integer the size of that table
---@field [5]? table its metatable
---@field [6]? fun(key: any): boolean its fields that count, if not all; the copy has no others
---@field id any the same in every walk
---@field size integer

---@class ls.private.Walk
---@field crc integer of all that it has met, but for `floats`
---@field floats number[] those that are kept apart, so that they can be compared to rounding
---@field room integer for more of them
---@field objects any[] in the order that they were met
---@field numbers table<any, integer> their places there
---@field variables ls.private.Variable[]
---@field ids table<any, true> theirs
---@field size integer of all variables
---@field is_partial? boolean something was met whose changes are not seen
---@field unseen table<string, true> sources of data that it cannot look into
---@field generator? userdata that of math.random, if it has met that
---@field names table<any, string>
---@field words table<string, true> the strings that it has met in code or as values, not as keys
---@field sees_keys? boolean it has met something that may read any field, such as `pairs`
---@field counts? fun(key: any): boolean the fields that it looks into, if not all
---@field left_out { [1]: table, [2]: string }[] the others
---@field postponed? table[] see `catch_up`
---@field private libraries table<table, true>
---@field private met table[] the libraries among the objects
---@field private strings table<string, true> the words and the keys
---@field private fields table<any, true> the keys of the script's own tables
---@field private ranks table<any, string> for sorting keys
---@field private fixed table<any, true> objects that no script can change
---@field private explored integer
---@field private limit number on its size
local Walk = {}
Walk.__index = Walk

---@param bytes string
function Walk:add_bytes(bytes)
  self.crc = crc32(bytes, self.crc)
end

---@param name string of a function that is met
---@param f any
---@private
function Walk:notice(name, f)
  self.unseen[(name:gsub("^_G%.", ""))] = READERS[name]
  self.generator = name == "math.random" and select(2, debug.getupvalue(f, 1)) or self.generator
  self.sees_keys = self.sees_keys or name == "math.type"
    or type(f) == "function" and not (BLIND[name] or BLIND[name:match("^([%w.]+)%.[%w_]+$")])
  if name == "_G.require" and not self.numbers[package.loaded] then
    self:add(package.loaded)
  end
end

---Adds a plain value, or the number of an object. `finish` looks into the objects.
---@param value any
---@param is_fixed? boolean
---@param is_exact? boolean
---@param is_key? boolean
function Walk:add(value, is_fixed, is_exact, is_key)
  local kind = type(value)
  if self.room > 0 and not is_exact and math.type(value) == "float" then
    self.floats[#self.floats + 1], self.room = value, self.room - 1
    return self:add_bytes("~")
  elseif PLAIN[kind] or kind == "userdata" and core.is_scalar(value) then
    if kind == "string" and #value <= LONGEST_NAME then
      self.strings[value], self.words[value] = true, self.words[value] or not is_key or nil
    end
    return self:add_bytes(serialize(value))
  elseif not self.numbers[value] then
    self.objects[#self.objects + 1], self.fixed[value] = value, is_fixed or nil
    self.numbers[value] = #self.objects
  end
  self:add_bytes(("<c1I4"):pack("#", self.numbers[value]))
end

---@param variable table
---@param id any
---@param size? integer
---@private
function Walk:watch(variable, id, size)
  if not self.ids[id] then
    variable.id, variable.size = id, 1 + (size or 0)
    self.variables[#self.variables + 1], self.size = variable, self.size + variable.size
    self.ids[id] = true
  end
end

---@param t table
---@param key string
---@private
function Walk:watch_field(t, key)
  self:watch({ t, key, rawget(t, key) }, ("%p%s"):format(t, key))
end

---@param size integer
---@return boolean
---@private
function Walk:can_afford(size)
  self.is_partial = self.is_partial or self.size + size > self.limit
  return self.size + size <= self.limit
end

---@param t table
---@param key string
---@return any
local function look_up(t, key)
  return t[key]
end

---The code of a user's function, and the values that it uses by name. A global counts if its name
---is among the strings of the code.
---@param f function
---@return string code
---@return { name: string, value: any, is_global: boolean|nil }[]
function Walk:read_function(f)
  local code, strings = core.code(f)
  local used, globals, listed = {}, nil, {}
  for index = 1, debug.getinfo(f, "u").nups do
    local name, value = debug.getupvalue(f, index)
    if type(value) == "table" and (name == "_ENV" or name == "(no name)" and value == _G) then
      globals = value
    else
      used[#used + 1] = { name = name, value = value }
      self:watch({ f, index, value }, debug.upvalueid(f, index))
    end
  end
  for _, name in ipairs(strings) do
    self.strings[name], self.words[name] = true, true
    if globals and not listed[name] and name:find("^[A-Za-z_][A-Za-z0-9_]*$") then
      -- A table of globals may inherit from another, or raise for a name that it lacks.
      local ok, value = errors.try(look_up, globals, name)
      used[#used + 1] = ok and value ~= nil and { name = name, value = value, is_global = true }
        or nil
      listed[name] = true
      self:watch_field(globals, name)
      self:watch_field(debug.getmetatable(globals) and _G or globals, name)
    end
  end
  return code, used
end

---A rough digest that depends on no order. It only serves to sort keys that are objects.
---@param value any
---@param depth integer
---@return integer
---@private
function Walk:sketch(value, depth)
  local kind, sum = type(value), 0
  if PLAIN[kind] or core.kind_of(value) then
    return crc32(serialize(value))
  elseif self.names[value] or self.numbers[value] or depth == 0 then
    return crc32(tostring(self.names[value] or self.numbers[value] or kind))
  end
  local parts = kind == "table" and (not complex.test(value) and definitions.of_object(value)
    or value) or {}
  if kind == "function" then
    parts[0] = core.origin(value) ~= "C" and core.code(value)
    for index = 1, debug.getinfo(value, "u").nups do
      local name, upvalue = debug.getupvalue(value, index)
      parts[index] = name ~= "_ENV" and upvalue
    end
  end
  for key, member in next, parts do
    sum = sum + crc32(("jj"):pack(self:sketch(key, depth - 1), self:sketch(member, depth - 1)))
  end
  return sum
end

---@param t table
---@param is_fixed? boolean
---@private
function Walk:explore_table(t, is_fixed)
  local _, data, private_key = definitions.class_of(t)
  local copy, count, length, ranks, keys = {}, 0, 0, self.ranks, {}
  local counts = not is_fixed and self.counts or nil
  for key in next, self.postponed and t or {} do
    if not (PLAIN[type(key)] or self.numbers[key] or rawequal(key, private_key)) then
      self.postponed[#self.postponed + 1] = t
      return
    end
  end
  for key, member in next, t do
    if counts and not counts(key) then
      self.left_out[#self.left_out + 1] = { t, key }
    else
      copy[key], count = member, count + 1
    end
    if not (is_fixed or self:can_afford(count)) then
      return
    end
  end
  if not is_fixed then
    self:watch({ t, nil, copy, count, debug.getmetatable(t), counts }, t, count)
  end
  self:add_bytes("{")
  while count > LARGEST_ROUNDED and type(copy[length + 1]) == "number" do
    length = length + 1
  end
  self:add_bytes(length > 0 and serialize(table.move(copy, 1, length, 1, {})) or "")
  while copy[length + 1] ~= nil do
    length = length + 1
    self:add(copy[length], is_fixed, count > LARGEST_ROUNDED)
  end
  self:add_bytes(";")
  for key, member in next, count > length and copy or {} do
    if not (rawequal(key, private_key) or math.type(key) == "integer" and key >= 1
        and key <= length) then
      keys[#keys + 1], ranks[key] = key, PLAIN[type(key)]
        and (ranks[key] or serialize(key):gsub(".", DIGITS))
        or ("9%020d%020d"):format(self:sketch(key, 3), self:sketch(member, 3))
    end
  end
  table.sort(keys, function(a, b) return ranks[a] < ranks[b] end)
  for _, key in ipairs(keys) do
    self.fields[key] = self.fields[key] or not is_fixed or nil
    self:add(key, is_fixed, true, true)
    self:add(copy[key], is_fixed, count > LARGEST_ROUNDED)
  end
  self:add_bytes("}")
  -- A saved copy of the object refers to these two by number.
  for _, hidden in ipairs { private_key, data } do
    self.names[hidden] = "private"
    self:add(hidden)
  end
end

---@param m ls.Matrix
---@param is_fixed? boolean
---@private
function Walk:explore_matrix(m, is_fixed)
  local rows, cols = m:size()
  local size = rows * cols
  if debug.getmetatable(m) ~= core.metatables.matrix then
    self:add_bytes(serialize(m))
    return self:add((debug.getuservalue(m)), is_fixed)
  elseif not self:can_afford(size // ENTRIES_PER_VALUE) then
    return
  end
  local bytes = core.contents(m)
  if not is_fixed then
    self:watch({ m, nil, bytes }, m, size // ENTRIES_PER_VALUE)
  end
  self:add_bytes(("<zjj"):pack(core.kind_of(m), rows, cols))
  if core.is_complex(m) then
    self:add(select(2, core.parts(m)), is_fixed)
  end
  if size > math.min(LARGEST_ROUNDED, self.room) then
    return self:add_bytes(bytes)
  end
  for at = 1, #bytes, 8 do
    self:add((("d"):unpack(bytes, at)))
  end
end

---@param value any an object
---@private
function Walk:explore(value)
  local kind, name, is_fixed = type(value), self.names[value], self.fixed[value]
  if name then
    self:add_bytes(serialize(name))
    self:notice(name, value)
    self.met[#self.met + 1] = self.libraries[value] and value
    self:add(self.libraries[value] and definitions.added_metamethods(value) or nil, true)
  elseif kind == "function" and core.origin(value) == "user" then
    local code, used = self:read_function(value)
    self:add_bytes(code)
    for _, variable in ipairs(used) do
      self:add_bytes(variable.is_global and variable.name or "^")
      self:add(variable.value)
    end
  elseif kind == "function" then
    local definition = definitions.of_function(value)
    self.sees_keys = self.sees_keys or core.origin(value) == "C" and definition[1] ~= "spline"
    self:add(definition, true)
  elseif core.kind_of(value) then
    self:explore_matrix(value, is_fixed)
  elseif kind == "thread" then
    self.is_partial, self.unseen["a coroutine"] = true, true
  elseif complex.test(value) then
    -- Stored files know eigenvalues as plain tables.
    self:explore_table(value, is_fixed)
    self:add(nil)
    self:add(nil)
  else
    local class, fixed, changeable = definitions.class_of(value), definitions.of_object(value)
    self.sees_keys = self.sees_keys or fixed and not class
    if kind == "table" then
      self:explore_table(value, is_fixed and not class)
    elseif class == "stepper" then
      self:watch({ value, definitions.position, definitions.position(value) }, value)
      self:add_bytes(definitions.position(value))
    elseif not class then
      self.unseen[io.type(value) and "io.open" or core.describe(value)] = true
    end
    self:add(fixed or kind == "table" and debug.getmetatable(value) or nil, fixed ~= nil)
    self:add(changeable)
  end
end

---Of a library table, only what a script has put there counts, or constants such as math.pi, and
---only under a key that has been met as a string. So a later release can add to it.
---@param library table
---@private
function Walk:add_members(library)
  local keys, prefix = {}, self.names[library]
  for key, member in next, library do
    local is_named = self.strings[key] or library == package.loaded.liestep and key == "methods"
    if is_named and self.names[member] == prefix .. "." .. key and not self.libraries[member] then
      self:notice(self.names[member], member)
    elseif is_named and not self.ids[("%p%s"):format(library, key)] then
      keys[#keys + 1] = key:gsub(".", DIGITS) .. " " .. key
    end
  end
  table.sort(keys)
  for _, ranked in ipairs(keys) do
    local key = ranked:match(" (.*)")
    self:watch_field(library, key)
    self:add_bytes(prefix .. key)
    self:add(rawget(library, key))
  end
end

---Looks into all that has been added, the nearest first.
---@return ls.private.Walk
function Walk:finish()
  repeat
    while self.explored < #self.objects and self:can_afford(0) do
      self.explored = self.explored + 1
      self:explore(self.objects[self.explored])
    end
    local size = self.size + #self.objects
    for _, library in ipairs(self.met) do
      self:add_members(library)
    end
  until self.size + #self.objects == size
  return self
end

---Objects with equal contents can only be sorted by their numbers. So a table with objects as keys
---waits until the other ways to those have been taken.
function Walk:catch_up()
  local waiting = self.postponed or {}
  self.postponed = nil
  table.move(waiting, 1, #waiting, #self.objects + 1, self.objects)
end

---Code that cannot list the fields of a table reads only those whose names it has, or can join from
---its words and from numbers.
---@return (fun(key: any): boolean)|nil # whether a field may be read; nothing if all may
function Walk:readable_fields()
  local words = self.words
  ---@param key any
  ---@return boolean
  local function counts(key)
    if type(key) ~= "string" or words[key] or #key > LONGEST_NAME
      or not key:find("^_?[A-Za-z]") then
      return true
    end
    for length = 1, #key - 1 do
      if words[key:sub(1, length)] then
        return true
      end
    end
    return false
  end
  for key in pairs(not (self.sees_keys or next(self.unseen)) and self.fields or {}) do
    if not counts(key) then
      return counts
    end
  end
end

---@param limit? number on the size; what lies beyond is left out
---@param earlier? ls.private.Walk its objects are not looked into again
---@return ls.private.Walk
function reachable.new(limit, earlier)
  local self = setmetatable({
    crc = 0, floats = {}, room = 0, objects = {}, numbers = {}, variables = {}, ids = {},
    size = 0, unseen = {}, met = { string }, strings = {}, fixed = {}, explored = 0,
    words = {}, fields = {}, ranks = {}, left_out = {}, limit = limit or math.huge,
  }, Walk)
  if earlier then
    self.names, self.libraries, self.met = earlier.names, earlier.libraries, {}
    setmetatable(self.numbers, { __index = function(_, object)
      return earlier.numbers[object] and earlier.numbers[object] + (1 << 31)
    end })
  else
    self.names, self.libraries = definitions.names()
  end
  return self
end

return reachable
