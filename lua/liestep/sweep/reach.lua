-- What a user's function can reach: its upvalues, the globals that it names, and their contents.
local bytecode = require "liestep.record.bytecode"
local codes = require "liestep.sweep.code"

local reach = {}

---@class ls.private.Variable
---@field name string
---@field value any
---@field upvalue? integer its index, for an upvalue
---@field globals? table where it lives, for a global

---@param f function written in Lua
---@return ls.private.Variable[]
---@return string code
function reach.variables(f)
  local variables, environment, globals = {}, nil, nil
  for index = 1, debug.getinfo(f, "u").nups do
    local name, value = debug.getupvalue(f, index)
    if name == "_ENV" and type(value) == "table" then
      environment, globals = index, value
    else
      variables[#variables + 1] = { name = name, value = value, upvalue = index }
    end
  end
  local code, names = codes.read(f, environment)
  local listed = {}
  for _, name in ipairs(names) do
    variables[#variables + 1] = not listed[name]
      and { name = name, value = rawget(globals, name), globals = globals } or nil
    listed[name] = true
  end
  return variables, code
end

---@param f function
---@return boolean
function reach.is_users(f)
  return bytecode.origin(f) == "user"
end

---@return table<table, true> # the tables of Lua's libraries and of this one
function reach.libraries()
  local set = {}
  for name in ("coroutine debug io math os package string table utf8"):gmatch("%S+") do
    set[package.loaded[name] or set] = true
  end
  local ls = package.loaded.liestep or {}
  for _, library in pairs { ls, ls.math, ls.methods, ls.weights } do
    set[library] = true
  end
  return set
end

---@param value any
---@return string|nil # such as "method", if the value is one of the library's objects
function reach.class_of(value)
  local metatable = debug.getmetatable(value)
  local public = metatable and rawget(metatable, "__metatable")
  return type(public) == "table" and rawget(public, "members") and public.__name or nil
end

---@param tableau? ls.private.Tableau
---@return table|nil
local function coefficients(tableau)
  return tableau and { tableau.a, tableau.b, tableau.c }
end

---What defines a problem, a method, a tableau or a solution. What they cache is left out.
---@param object table
---@return table<string, any>
function reach.ingredients(object)
  for key, data in next, object do
    if type(key) == "table" and type(data) == "table" then
      local base = data.base or {}
      local parts = {
        name = data.name, A = data.A, f = data.f, a = data.a, b = data.b, c = data.c,
        H = type(data.H) == "function" and data.H, final = data.final, weights = data.weights,
        source = base.source, flows = base.flows,
        q = coefficients(base.q), p = coefficients(base.p),
      }
      for k, part in ipairs(base.parts or {}) do
        parts[k] = part.object
      end
      return parts
    end
  end
  return {}
end

return reach
