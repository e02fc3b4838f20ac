-- Public objects. They show read-only fields and methods, and keep their data private.
local arguments = require "liestep.base.arguments"
local errors = require "liestep.base.errors"

local objects = {}

---@class ls.private.Class
---@field new fun(data: table): table
---@field test fun(value: any): table|nil the data, if the value is of this class
---@field check fun(value: any, what: string): table

---@class ls.private.ClassSpec
---@field name string
---@field example? string how one is made, for error messages
---@field fields table<string, fun(data: table): any>
---@field methods? table<string, fun(data: table, ...): any>
---@field later? table<string, true> members that an older script may have as fields of its own
---@field call? fun(data: table, ...): any
---@field show fun(data: table): string

---`pairs` lists the fields that have a value, so that completion and inspection see them.
---@param spec ls.private.ClassSpec
---@param data table
---@return fun(): string|nil, any
local function each_field(spec, data)
  local name
  return function()
    for key, getter in next, spec.fields, name do
      local ok, value = errors.try(getter, data)
      if ok and value ~= nil then
        name = key
        return key, value
      end
    end
  end
end

---@param spec ls.private.ClassSpec
---@return ls.private.Class
function objects.class(spec)
  local key, fields, methods = {}, spec.fields, {}
  local class, metatable = {}, { __name = spec.name, __metatable = { __name = spec.name } }
  -- store/definitions.lua finds the data of any object by this.
  metatable.private_key = key

  ---@param data table
  ---@return table
  function class.new(data)
    return setmetatable({ [key] = data }, metatable)
  end

  ---@param value any
  ---@return table|nil
  function class.test(value)
    return type(value) == "table" and rawget(value, key) or nil
  end

  ---@param value any
  ---@param what string
  ---@return table
  function class.check(value, what)
    local example = spec.example and ", such as " .. spec.example or ""
    return class.test(value) or arguments.mismatch(what, "a " .. spec.name .. example, value)
  end

  for name, method in pairs(spec.methods or {}) do
    methods[name] = function(self, ...)
      local data = class.test(self)
      if not data then
        arguments.fail("%s: call it on a %s with a colon, as in x:%s(...)", name, spec.name, name)
      end
      return method(data, ...)
    end
  end

  ---@param self table
  ---@param name any
  ---@return any
  function metatable.__index(self, name)
    local getter = fields[name]
    if getter then
      return getter(rawget(self, key))
    end
    return methods[name]
  end

  ---@param self table
  ---@param name any
  ---@param value any
  function metatable.__newindex(self, name, value)
    if (fields[name] or methods[name]) and not (spec.later and spec.later[name]) then
      arguments.fail("the field '%s' of a %s is read-only", name, spec.name)
    end
    rawset(self, name, value)
  end

  ---@param self table
  ---@return function
  function metatable.__pairs(self)
    return each_field(spec, rawget(self, key))
  end

  ---@param self table
  ---@return string
  function metatable.__tostring(self)
    return spec.show(rawget(self, key))
  end

  metatable.__call = spec.call and function(self, ...)
    return spec.call(rawget(self, key), ...)
  end

  local names = {}
  for _, members in ipairs { fields, methods } do
    for name in pairs(members) do
      names[#names + 1] = name
    end
  end
  -- Completion reads these, since reading a field can be slow.
  metatable.__metatable.members = names
  return class
end

return objects
