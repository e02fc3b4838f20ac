-- The times at which a function may do something that its record misses. `t == 3` and `kicks[t]`
-- reach no metamethod, so the numbers that a function compares with, and the keys of the tables
-- that it reads, are looked up in its bytecode and its upvalues.
local bytecode = require "liestep.record.bytecode"

local suspects = {}

local GETTABLE, EQ, EQK, EQI = 12, 57, 60, 61

local MOST_VISITS, MOST_KEYS, MOST_CACHED = 64, 64, 256

---@class ls.private.Bytecode
---@field compared number[] the constants on one side of ==
---@field names string[] the string constants, among them the globals and fields that it reads
---@field upvalues integer
---@field compares? boolean it has == between two variables
---@field indexes? boolean it reads a table by a variable

---Adds what a function, and those nested in it, compare with and read.
---@param prototype ls.private.Prototype
---@param facts ls.private.Bytecode
local function gather(prototype, facts)
  local compared, constants = facts.compared, prototype.constants
  for _, opcode, _, b in bytecode.instructions(prototype) do
    facts.compares = facts.compares or opcode == EQ
    facts.indexes = facts.indexes or opcode == GETTABLE
    local other = opcode == EQI and b - 127 or opcode == EQK and constants[b + 1].value
    compared[#compared + 1] = type(other) == "number" and other or nil
  end
  for _, constant in ipairs(constants) do
    facts.names[#facts.names + 1] = type(constant.value) == "string" and constant.value or nil
  end
  for _, inner in ipairs(prototype.inner) do
    gather(inner, facts)
  end
end

---@param code string
---@return ls.private.Bytecode
local function parse(code)
  local prototype = bytecode.parse(code)
  local facts = { compared = {}, names = {}, upvalues = #prototype.upvalues // 3 }
  gather(prototype, facts)
  return facts
end

-- Closures of one function share their bytecode. A sweep makes a new closure for every point.
local by_code, cached = {}, 0
local is_foreign = setmetatable({}, { __mode = "k" })

---@param f function
---@return ls.private.Bytecode|nil # nothing for a function of C or of the library
local function bytecode_of(f)
  if not is_foreign[f] then
    if bytecode.origin(f) == "user" then
      local code = string.dump(f, true)
      if not by_code[code] then
        cached = cached % MOST_CACHED + 1
        by_code = cached == 1 and {} or by_code
        by_code[code] = parse(code)
      end
      return by_code[code]
    end
    is_foreign[f] = true
  end
end

---@alias ls.private.Search { found: table<number, true>, seen: table, visits: integer }

local visit

---@param t table
---@param facts ls.private.Bytecode of the function that reads it
---@param search ls.private.Search
local function visit_table(t, facts, search)
  local names = facts.names
  for i = 1, #names do
    local field = rawget(t, names[i])
    if field and not is_foreign[field] then
      visit(field, facts, search)
    end
  end
  local key, entry
  for _ = 1, (facts.indexes or facts.compares) and MOST_KEYS or 0 do
    key, entry = next(t, key)
    if key == nil then
      break
    elseif type(key) == "number" then
      search.found[key] = facts.indexes or search.found[key]
      visit(entry, facts, search)
    end
  end
end

---@param f function
---@param search ls.private.Search
local function visit_function(f, search)
  local facts = bytecode_of(f)
  if facts then
    for _, number in ipairs(facts.compared) do
      search.found[number] = true
    end
    for index = 1, facts.upvalues do
      local _, upvalue = debug.getupvalue(f, index)
      visit(upvalue, facts, search)
    end
  end
end

---@param value any
---@param facts ls.private.Bytecode|nil of the function that reads the value
---@param search ls.private.Search
function visit(value, facts, search)
  local kind = type(value)
  if kind == "number" and facts.compares and value == value then
    search.found[value] = true
  elseif (kind == "table" or kind == "function") and search.visits < MOST_VISITS then
    -- Each function reads other fields of a table.
    local reader = kind == "function" or facts
    if search.seen[value] ~= reader then
      search.seen[value], search.visits = reader, search.visits + 1
      if kind == "table" then
        visit_table(value, facts, search)
      else
        visit_function(value, search)
      end
    end
  end
end

---@param sources function[]
---@return number[] # in rising order
function suspects.times(sources)
  local search, times = { found = {}, seen = {}, visits = 0 }, {}
  for _, f in ipairs(sources) do
    visit(f, nil, search)
  end
  for t in pairs(search.found) do
    times[#times + 1] = t + 0.0
  end
  table.sort(times)
  return times
end

return suspects
