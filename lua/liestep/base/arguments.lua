-- Checks of arguments. Each error names the user's line, what was expected and what came.
local core = require "liestep.core"
local errors = require "liestep.base.errors"

local arguments = {}

---Raises an error at the user's line.
---@param format string
---@param ... any
function arguments.fail(format, ...)
  errors.raise("usage", format, ...)
end
local fail = arguments.fail

---@param what string
---@param expected string
---@param value any
function arguments.mismatch(what, expected, value)
  fail("%s: expected %s, got %s", what, expected, core.describe(value))
end
local mismatch = arguments.mismatch

---@param noun string
---@param known table<string, any>
---@return string
local function listing(noun, known)
  local names = {}
  for key in pairs(known) do
    names[#names + 1] = key
  end
  table.sort(names)
  return ("the %ss are %s"):format(noun, table.concat(names, ", "))
end

---Raises an error for a name that is not among the keys of `known`. It says what was probably
---meant, or else what there is.
---@param what string
---@param noun string such as "option"; base/synonyms.lua has other tools' names under it
---@param name any
---@param known table<string, any>
---@param pointer? string where to find the names, if they are too many to list
function arguments.unknown(what, noun, name, known, pointer)
  if type(name) ~= "string" or #name > 64 then
    fail("%s: expected the name of an entry, got %s; %s", what, core.describe(name),
      pointer or listing(noun, known))
  end
  local advice = require("liestep.base.suggestions").advice(name, known, noun)
  fail("%s: unknown %s '%s'; %s", what, noun, name, advice or pointer or listing(noun, known))
end

---@param words string separated by spaces
---@return table<string, true>
function arguments.set(words)
  local set = {}
  for word in words:gmatch("%S+") do
    set[word] = true
  end
  return set
end

---@param options table
---@param name any
---@param known table<string, any>
---@param what string
local function refuse_option(options, name, known, what)
  local metatable = getmetatable(options)
  -- An object, as in ls.integrate(problem, y0): its fields were never meant as options.
  if type(metatable) == "table" and metatable.__name then
    mismatch(what, "a table of options", options)
  elseif rawequal(options, package.loaded.liestep) then
    fail("%s: call it with a dot, and not with a colon", what)
  elseif math.type(name) == "integer" then
    fail("%s: entry %d has no name; write name = value, where %s", what, name,
      listing("option", known))
  end
  arguments.unknown(what, "option", name, known)
end

---@generic T: table
---@param options T
---@param known table<string, any> its keys are the names allowed
---@param what string
---@return T
function arguments.options(options, known, what)
  if type(options) ~= "table" then
    mismatch(what, "a table of options", options)
  end
  for name in pairs(options) do
    if not known[name] then
      refuse_option(options, name, known, what)
    end
  end
  return options
end

---@param value any
---@param what string
---@return number # a finite float
function arguments.number(value, what)
  local number = type(value) == "number" and value + 0.0 or core.number(value)
  if not number or number - number ~= 0 then
    mismatch(what, "a finite number", value)
  end
  return number
end

---A starting time, which is 0 unless it is given.
---@param value any
---@param what string
---@return number
function arguments.time(value, what)
  return value == nil and 0.0 or arguments.number(value, what)
end

---@param value any
---@param what string
---@return number
function arguments.positive(value, what)
  local number = arguments.number(value, what)
  if number <= 0 then
    mismatch(what, "a positive number", value)
  end
  return number
end

---A quotient such as 0.3 / 0.02 passes, although it misses its integer by a rounding error.
---@param value any
---@param what string
---@param least integer
---@param most? integer
---@return integer
function arguments.integer(value, what, least, most)
  value = type(value) == "userdata" and core.number(value) or value
  local integer = type(value) == "number" and (math.tointeger(value)
    or math.abs(value - (value + 0.5) // 1) < math.min(1e-15 * value, 0.01)
      and math.tointeger((value + 0.5) // 1))
  if not integer or integer < least or (most and integer > most) then
    mismatch(what, most and ("an integer from %d to %d"):format(least, most)
      or ("an integer of at least %d"):format(least), value)
  end
  return integer
end

---@generic T
---@param value T
---@param kind "boolean"|"string"|"function"|"table"
---@param what string
---@return T
function arguments.typed(value, kind, what)
  if type(value) ~= kind then
    mismatch(what, kind == "boolean" and "true or false" or "a " .. kind, value)
  end
  return value
end

---As `typed`, but nil stands for the default.
---@generic T
---@param value T|nil
---@param kind "boolean"|"string"|"function"|"table"
---@param what string
---@param default? T
---@return T
function arguments.optional(value, kind, what, default)
  if value == nil then
    return default
  end
  return arguments.typed(value, kind, what)
end

---A matrix or vector of finite numbers that the caller may keep.
---@param value any
---@param what string
---@return ls.Matrix
---@return boolean is_vector
function arguments.matrix(value, what)
  local matrix, is_vector = core.to_matrix(value, what)
  if not core.is_finite(matrix) then
    fail("%s: expected finite numbers, got NaN or inf", what)
  end
  return matrix, is_vector
end

---@param value any
---@param what string
---@return ls.Matrix
function arguments.vector(value, what)
  local vector, is_vector = arguments.matrix(value, what)
  if not is_vector then
    mismatch(what, "a list of numbers", vector)
  end
  return vector
end

return arguments
