-- What defines each of the library's own objects and functions. What they cache is left out.
-- Stored files hold digests of this, so after a change here they are refused as another's.
local coordinates = require "liestep.algebra.coordinates"
local core = require "liestep.core"
local general = require "liestep.algebra.general"
local methods = require "liestep.model.method"
local parts_of_H = require "liestep.model.parts"
local sparse = require "liestep.algebra.sparse"

local definitions = {}

local CONSTANTS = { i = general.i, pauli = general.pauli }

---@param value any
---@return string|nil class such as "method", if the value is one of the library's objects
---@return table|nil data
---@return table|nil key under which the object holds its data
function definitions.class_of(value)
  local metatable = debug.getmetatable(value) or {}
  local key, by_object = rawget(metatable, "private_key"), rawget(metatable, "private_data")
  if (key or by_object) and rawget(metatable, "__metatable") then
    return metatable.__name, key and rawget(value, key) or by_object[value], key
  end
end

---@param f function
---@return boolean # whether it was made from a user's data or functions, as a spline is
local function holds_data(f)
  for index = 1, debug.getinfo(f, "u").nups do
    local _, value = debug.getupvalue(f, index)
    if core.kind_of(value) or type(value) == "function" and core.origin(value) == "user"
      or type(value) == "table" and rawget(value, "object") then
      return true
    end
  end
  return core.origin(f) == "user"
end

---@return table<any, string> names of the functions and tables that come with Lua and liestep
---@return table<table, true> libraries those tables that a script can add to
function definitions.names()
  local names, libraries, loaded = {}, {}, package.loaded
  local ls, base = loaded.liestep or {}, {}
  ---@param value any
  ---@param name string
  local function call(value, name)
    -- One name for both would hide that a script has put one function in the place of another.
    local other = names[value] or name
    names[value] = other == name and name or other < name and other .. "=" .. name
      or name .. "=" .. other
  end
  for name in ("assert dofile error getmetatable ipairs load loadfile next pairs pcall print "
    .. "rawequal rawget rawlen rawset require select setmetatable tonumber tostring type xpcall"
  ):gmatch("%S+") do
    base[name] = _ENV[name]
  end
  -- The host has its own.
  for name in ("dofile loadfile"):gmatch("%S+") do
    local f = rawget(loaded._G, name)
    base[name] = type(f) == "function" and core.origin(f) == "library" and f or base[name]
  end
  local tables = { [base] = "_G", [core.matrix_methods] = "matrix", [loaded] = "package.loaded",
    [ls] = "ls", [ls.math or base] = "math", [ls.methods or base] = "ls.methods",
    [ls.weights or base] = "ls.weights" }
  for name in ("coroutine debug io math os package string table utf8"):gmatch("%S+") do
    tables[loaded[name]] = name
  end
  for library, prefix in pairs(tables) do
    names[library], libraries[library] = prefix, true
    for key, member in next, library do
      if type(key) == "string" and (type(member) == "function" and not holds_data(member)
          or prefix == "io" and io.type(member) or prefix == "ls" and CONSTANTS[key] == member) then
        call(member, prefix .. "." .. key)
      end
    end
  end
  for name, module in pairs(loaded) do
    if type(name) == "string" and name:find("^liestep%.") and type(module) == "table" then
      names[module] = names[module] or name
      local is_family = name:find("^liestep%.methods%.") and not libraries[module]
      for key, member in next, is_family and module or {} do
        local data = methods.test(member)
        if data and #data.weights == 1 and (data.base.map or data.base.step) then
          call(data.base.map or data.base.step, "ls.methods." .. key)
        end
      end
    end
  end
  return names, libraries
end

---@param value any
---@return table|nil # the metamethods that a script has given it, if any
function definitions.added_metamethods(value)
  local found = {}
  for name, member in next, debug.getmetatable(value) or {} do
    local is_own = type(member) == "function" and core.origin(member) ~= "user"
      or rawequal(member, string) or type(member) == "string"
    found[name] = not is_own and type(name) == "string" and name:find("^__")
      and name ~= "__metatable" and member or nil
  end
  return next(found) and found
end

---@param data? ls.private.Tableau
---@return table|nil
local function coefficients(data)
  return data and { data.a, data.b, data.c }
end

---@param base ls.private.Base
---@return table
local function base_step(base)
  if base.adjoint and (base.map or base.step) then
    return { adjoint = base_step(base.adjoint) }
  elseif base.definition then
    return base.definition
  end
  local parts = {}
  for i, part in ipairs(base.parts or {}) do
    parts[i] = definitions.steps(part)
  end
  return { kind = base.kind, map = base.map, step = base.step, flows = base.flows, parts = parts,
    q = coefficients(base.q), p = base.p ~= base.q and coefficients(base.p) or nil }
end

---What decides the steps of a method, as its name does not.
---@param data ls.private.Method
---@return table
function definitions.steps(data)
  return { weights = data.weights, base = base_step(data.base) }
end

---What decides the equation of a problem.
local EQUATION = { "A", "b", "H", "f", "generator", "action", "constraint", "matrix", "params" }
local QUANTUM = { "hamiltonian", "jumps", "params" }

---@param problem ls.private.Problem
---@return string[] # its fields
function definitions.equation(problem)
  return problem.hamiltonian and QUANTUM or EQUATION
end

---@param samples ls.private.Samples
---@param name string
---@return ls.Matrix|nil # the part of that store that is filled
function definitions.filled(samples, name)
  local store = samples[name]
  local cols = store and core.kind_of(store) == "matrix" and select(2, store:size()) or nil
  return store and core.reserve(samples.count, cols, store, samples.count)
end

---For each class, what no script can change in an object, and then what it can.
---@type table<string, fun(data: table, object: any): table, ...>
local CLASSES = {
  ["sparse matrix"] = coordinates.definition,
  tableau = function(data) return { data.name, coefficients(data) } end,
  method = function(data)
    return { data.name, definitions.steps(data), data.declared_order, data.symmetric,
      data.canonical, data.exponential }
  end,
  problem = function(data)
    local equation = { data.kind, data.name }
    for _, name in ipairs(definitions.equation(data)) do
      equation[name] = data[name]
    end
    return equation
  end,
  solution = function(data, object)
    local filled, samples = definitions.filled, data.samples
    local changed = {}
    for _, name in ipairs { "t", "H", "u", "K" } do
      local own = data[name] and (name == "K" and filled(samples, "u") + filled(samples, "H")
        or filled(samples, name))
      own = own and samples.form and name ~= "t" and 2 * own or own
      changed[name] = own and core.contents(own) ~= core.contents(data[name]) and data[name] or nil
    end
    return { filled(samples, "t"), filled(samples, "y"), filled(samples, "u"), data.events,
      data.stats.steps, data.stats.rejected, data.stats.method, object.problem, changed },
      data.final
  end,
  stepper = function(data)
    local given = data.options
    return { given.problem, given.method, given.compile, given.tol, given.atol, given.hmax,
      given.time_scale }
  end,
}

---What stepping or setting changes in a stepper.
---@param stepper ls.Stepper
---@return string
function definitions.position(stepper)
  return core.serialize { stepper.t, stepper.h, stepper.stats.steps, stepper.y, stepper.u }
end

---@param f function
---@return table # by their names, or in a C function by their places
local function upvalues(f)
  local found = {}
  for index = 1, debug.getinfo(f, "u").nups do
    local name, value = debug.getupvalue(f, index)
    if name ~= "_ENV" then
      found[name ~= "" and name or index] = type(value) == "table" and rawget(value, "object")
        or value
    end
  end
  return found
end

---@param f function not the user's, and without a name
---@return table
function definitions.of_function(f)
  local held = upvalues(f)
  if parts_of_H.of(f) then
    return parts_of_H.of(f)
  elseif held[2] == "spline" then
    return { table.unpack(held, 2) }
  elseif core.kind_of(held.constant) or sparse.test(held.constant) then
    return { held.constant }
  end
  return { core.origin(f) == "C" and core.code_offset(f) or core.code(f), held }
end

---@param value table|userdata
---@return table|nil fixed stands for its metatable, if the library made that
---@return any changeable
function definitions.of_object(value)
  local class, data = definitions.class_of(value)
  if class then
    return CLASSES[class](data, value)
  end
  local metatable = debug.getmetatable(value) or {}
  local show = rawget(metatable, "__tostring")
  if rawget(metatable, "__name") == "list of states" then
    local name = upvalues(metatable.__newindex).name
    return { definitions.filled(upvalues(metatable.__len).samples, "y"), name ~= "y" and name
      or nil }
  elseif type(show) == "function" and core.origin(show) == "library" then
    return { metatable.__name, metatable.order }
  end
end

return definitions
