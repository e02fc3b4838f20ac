-- Results that are not plain data. Each travels as the name of a class and plain data.
local complex = require "liestep.algebra.complex"
local core = require "liestep.core"
local definitions = require "liestep.store.definitions"
local energies = require "liestep.run.energies"
local floquet = require "liestep.analysis.floquet.result"
local methods = require "liestep.methods.registry"
local results = require "liestep.sweep.results"
local samples = require "liestep.run.samples"
local solutions = require "liestep.run.solution"
local sparse = require "liestep.algebra.sparse"

local serialize = {}

local STORES = { "t", "y", "u", "H" }

---A solution travels with its energies and without its problem, which holds functions.
---@param data ls.private.Solution
---@return table
local function wrap_solution(data)
  local own = data.samples
  energies.fill(own, data.engine)
  local plain = { final = data.final, stats = data.stats, events = data.events, lack = own.lack,
    count = own.count, rows = own.rows, cols = own.cols, form = own.form,
    is_density = own.is_density }
  for _, name in ipairs(STORES) do
    plain[name] = not (name == "H" and own.lack) and definitions.filled(own, name) or nil
  end
  return plain
end

---@param plain table
---@return ls.Solution
local function unwrap_solution(plain)
  local setup = { problem = { kind = "ode" }, rows = plain.rows, cols = plain.cols or 1 }
  local own = samples.new(setup, not plain.cols, 0)
  for _, name in ipairs(STORES) do
    own[name] = plain[name]
  end
  own.count, own.with_H, own.lack = plain.count, plain.count, plain.lack
  own.form, own.is_density = plain.form, plain.is_density
  return solutions.new { samples = own, engine = { setup = setup }, final = plain.final,
    stats = plain.stats, events = plain.events }
end

---@type table<string, fun(data: any, grid: ls.private.Grid): any>
local UNWRAP = {
  solution = unwrap_solution,
  sweep = results.adopt,
  states = function(list) return list end,
  method = function(name) return methods[name] end,
  parameter = function(place, grid) return grid.lists[place[1]][place[2]] end,
  floquet = function(fields)
    -- An older file has them as plain tables.
    for _, list in ipairs { fields.multipliers, fields.exponents } do
      for _, z in ipairs(list) do
        setmetatable(z, complex.metatable)
      end
    end
    return setmetatable(fields, floquet.metatable)
  end,
  printable = function(plain)
    local text = plain.text
    return setmetatable(plain.fields,
      { __name = plain.name, __tostring = function() return text end })
  end,
}

---@param metatable table
---@return boolean
local function only_prints(metatable)
  for name in next, metatable do
    if name ~= "__name" and name ~= "__tostring" then
      return false
    end
  end
  return true
end

---@param value any
---@param grid ls.private.Grid
---@return string|nil class, any data
local function find_shared(value, grid)
  for name, method in pairs(methods) do
    if rawequal(value, method) then
      return "method", name
    end
  end
  for k, list in ipairs(grid.lists) do
    for i = 1, #list do
      if rawequal(value, list[i]) then
        return "parameter", { k, i }
      end
    end
  end
  return nil, ("it is %s%s; return the numbers that you need from it"):format(core.describe(value),
    core.describe(value) == "a table" and " with a metatable" or "")
end

---@class ls.private.Converters
---@field wrap fun(value: any): string|nil, any a class and its data, or nil and the reason
---@field unwrap fun(class: string, data: any): any

---@param grid ls.private.Grid
---@return ls.private.Converters
function serialize.converters(grid)
  return {
    wrap = function(value)
      local metatable = type(value) == "table" and debug.getmetatable(value)
      local class, data = sparse.pack(value)
      if class then
        return class, data
      elseif not metatable then
        return find_shared(value, grid)
      elseif metatable == floquet.metatable then
        return "floquet", value
      elseif results.test(value) then
        return "sweep", value
      elseif solutions.test(value) then
        return "solution", wrap_solution(solutions.test(value))
      elseif metatable.__name == "list of states" then
        return "states", table.move(value, 1, #value, 1, {})
      elseif only_prints(metatable) then
        local fields = {}
        for key, member in next, value do
          fields[key] = member
        end
        return "printable", { name = metatable.__name, text = tostring(value), fields = fields }
      end
      return find_shared(value, grid)
    end,
    unwrap = function(class, data)
      return (UNWRAP[class] or sparse.UNPACK[class])(data, grid)
    end,
  }
end

return serialize
