-- The parameters of a problem: by name for the user, and as a vector of values for the record.
local arguments = require "liestep.base.arguments"
local complex = require "liestep.algebra.complex"
local core = require "liestep.core"
local printing = require "liestep.base.printing"

local parameters = {}

---@param value any
---@param what string
---@param name string
---@return number|ls.Matrix
local function read_one(value, what, name)
  if type(value) == "number" and value - value == 0 then
    return value
  elseif core.is_scalar(value) then
    return arguments.number(value, what .. ": " .. name)
  elseif type(value) ~= "table" and not core.kind_of(value) then
    arguments.mismatch(what .. ": " .. name, "a number, or one for each column of y0", value)
  end
  return arguments.vector(value, what .. ": " .. name)
end

---@param params table<string, number|ls.Matrix>
---@param names string[]
---@param what string
---@return ls.Matrix|nil
local function values_of(params, names, what)
  local list, first = {}, nil
  for k, name in ipairs(names) do
    list[k] = params[name]
    first = first or type(list[k]) ~= "number" and name
  end
  if not first then
    return list[1] and core.vector(list)
  end
  local cols = #params[first]
  for k, value in ipairs(list) do
    list[k] = type(value) == "number" and core.zeros(cols):map(function() return value end) or value
    if #list[k] ~= cols then
      arguments.fail("%s: '%s' has %d values, but '%s' has %d", what, names[k], #value, first, cols)
    end
  end
  return cols == 1 and core.matrix(list):column(1) or core.matrix(list)
end

---A complex parameter z is the two real ones "z.re" and "z.im".
---@param given any
---@param what string
---@param known? table
---@return table
local function split(given, what, known)
  local own = {}
  for name, value in pairs(arguments.typed(given, "table", what)) do
    if type(name) == "string" and (core.is_general(value) or known and known[name .. ".re"]) then
      local re, im = complex.parts((complex.join(complex.parts(value, what .. ": " .. name))))
      if known and known[name] then
        arguments.fail("%s: '%s' is a real parameter; state it as ls.complex(x, 0) in params", what,
          name)
      end
      own[name .. ".re"], own[name .. ".im"] = re, im
    else
      own[name] = value
    end
  end
  return own
end

---@param by_name table which is changed
---@param names? string[]
---@return table # with the complex parameters in place of their parts
local function join(by_name, names)
  for _, part in ipairs(names or {}) do
    local name = part:match("^(.*)%.re$")
    if name and by_name[name .. ".im"] then
      by_name[name] = complex.join(by_name[part], by_name[name .. ".im"])
      by_name[part], by_name[name .. ".im"] = nil, nil
    end
  end
  return by_name
end

---@param given any
---@param what string
---@return table params, string[] names, ls.Matrix? values
function parameters.read(given, what)
  local params, names = {}, {}
  for name, value in pairs(split(given, what)) do
    if type(name) ~= "string" then
      arguments.mismatch(what, "names as keys, as in { k = 1 }", name)
    end
    params[name], names[#names + 1] = read_one(value, what, name), name
  end
  table.sort(names)
  return params, names, values_of(params, names, what)
end

---@param problem ls.private.Problem
---@param changes any
---@param what string
---@return table? params, ls.Matrix? values
function parameters.change(problem, changes, what)
  local known, params = problem.params or {}, {}
  for name, value in pairs(split(changes, what, known)) do
    if not next(known) then
      arguments.fail("%s: unknown parameter '%s'; this problem has no params", what, tostring(name))
    elseif not known[name] then
      arguments.unknown(what, "parameter", name, known)
    end
    params[name] = read_one(value, what, name)
  end
  for name, value in next, known do
    params[name] = params[name] or value
  end
  return problem.params and params, problem.params and values_of(params, problem.names, what)
end

---@param problem ls.private.Problem
---@return table|nil
function parameters.copy(problem)
  local params = problem.params and {}
  for name, value in pairs(problem.params or {}) do
    params[name] = type(value) == "number" and value or value:copy()
  end
  return params and join(params, problem.names)
end

---@param problem ls.private.Problem
---@return string
function parameters.show(problem)
  local parts = {}
  for k, name in ipairs(problem.names or {}) do
    local value = problem.params[name]
    parts[k] = (", %s = %s"):format(name,
      type(value) == "number" and printing.number(value) or printing.vector(value))
  end
  return table.concat(parts)
end

---Raises unless the problem has values for so many columns.
---@param problem ls.private.Problem
---@param cols integer
---@param what string
---@param lack string what there is instead
function parameters.check_columns(problem, cols, what, lack)
  for _, name in ipairs(problem.names or {}) do
    local value = problem.params[name]
    if type(value) ~= "number" and #value ~= cols then
      arguments.fail("%s: the parameter '%s' has %d values, one for each column of y0, but %s",
        what, name, #value, lack)
    end
  end
end

---@param problem ls.private.Problem
---@param column integer
---@return ls.Matrix|nil
function parameters.of_column(problem, column)
  local values = problem.values
  return values and (core.kind_of(values) == "vector" and values or values:column(column))
end

---@param _ table
---@param name any
local function refuse_change(_, name)
  arguments.fail("the parameter '%s' is read-only; problem:with gives it another value", name)
end

---The table that the problem's functions get.
---@param problem ls.private.Problem
---@param values? ls.Matrix
---@return table ... nothing for a problem without params
function parameters.argument(problem, values)
  if not problem.params then
    return
  elseif rawequal(values, problem.values) and problem.argument then
    return problem.argument
  end
  local by_name, is_own = {}, rawequal(values, problem.values)
  for k, name in ipairs(problem.names) do
    local given = problem.params[name]
    by_name[name] = is_own and type(given) == "number" and given or values[k]
  end
  join(by_name, problem.names)
  local argument = setmetatable({}, {
    __index = by_name, __newindex = refuse_change, __pairs = function() return next, by_name end,
  })
  problem.argument = is_own and argument or problem.argument
  return argument
end

return parameters
