-- Advice for a variable, field or method that turned out to be nil.
--
-- Lua names the field, but not the table that lacks it. That is found from the line of the script,
-- and from the variables of the calls that are still under way.
local core = require "liestep.core"
local ls = require "liestep"
local members = require "liestep.host.members"
local scope = require "liestep.host.scope"
local source = require "liestep.host.source"
local suggestions = require "liestep.base.suggestions"

local missing = {}

missing.HOW_TO_LEAVE = "to leave, press Ctrl-D or call os.exit()"

local DEEPEST_LEVEL = 200

---@param name string
---@param ... string the tables to look in, in order
---@return string|nil
local function elsewhere(name, ...)
  local holders = { math = math, ls = ls, ["ls.math"] = ls.math, ["ls.methods"] = ls.methods }
  for _, holder in ipairs { ... } do
    if rawget(holders[holder], name) ~= nil then
      return suggestions.question { holder .. "." .. name }
    end
  end
end

---@param name string
---@return string|nil
local function in_library(name)
  return suggestions.by_meaning(name, ls, "library")
    or core.matrix_methods[name] and ("it is a method of a matrix, as in m:%s(...)"):format(name)
    or elsewhere(name, "ls.math", "ls.methods")
end

---@param owner any
---@param name string
---@return string|nil
local function for_member(owner, name)
  local known = members.of(owner)
  if known[name] ~= nil then
    -- It is spelt rightly, but this object has no value for it.
    return suggestions.by_meaning(name, known, "field")
  elseif rawequal(owner, ls) then
    return in_library(name) or suggestions.advice(name, known)
  end
  return rawequal(owner, package.loaded.math) and elsewhere(name, "ls.math")
    or suggestions.advice(name, known, core.kind_of(owner) and "matrix" or "field")
end

---@param name string
---@param variables table<any, any>
---@return string|nil
local function for_global(name, variables)
  if name == "exit" or name == "quit" then
    return package.loaded["liestep.host.session"] and missing.HOW_TO_LEAVE
      or suggestions.question { "os.exit" }
  elseif name == "ls" then
    return 'start the script with local ls = require "liestep"'
  elseif #name == 1 then
    return nil
  end
  local advice = elsewhere(name, "math", "ls", "ls.math", "ls.methods")
    or suggestions.advice(name, variables) or suggestions.advice(name, ls, "library")
  -- The library's names are not in reach without their table.
  return advice and (advice:gsub("'([%w_]+)'", function(word)
    return variables[word] == nil and ls[word] and "'ls." .. word .. "'" or nil
  end))
end

---@param chunk string as errors name it
---@param line integer
---@return table<any, any> variables those of the chunk's calls, the innermost prevailing
---@return any[]|nil temporaries of the call at that line, unless the error was caught and passed on
local function inspect_calls(chunk, line)
  local variables, temporaries = members.variables(), nil
  for level = DEEPEST_LEVEL, 2, -1 do
    local frame = debug.getinfo(level, "Slf")
    if frame and frame.short_src == chunk then
      for i = 1, debug.getinfo(frame.func, "u").nups do
        local name, value = debug.getupvalue(frame.func, i)
        variables[name] = value
      end
      -- The library raises an error again from a call of its own.
      local callee = debug.getinfo(level - 1, "S")
      local unnamed, index = { n = 0 }, 1
      while debug.getlocal(level, index) do
        local name, value = debug.getlocal(level, index)
        if name == "(temporary)" then
          unnamed.n, unnamed[unnamed.n + 1] = unnamed.n + 1, value
        else
          variables[name] = value
        end
        index = index + 1
      end
      local is_at_fault = frame.currentline == line and callee.source:find(" liestep%.host%.")
      temporaries = is_at_fault and unnamed or nil
    end
  end
  return variables, temporaries
end

---In a call of a method, the object lies just above the function, which here is nil.
---@param temporaries any[]
---@return any
local function receiver(temporaries)
  for i = 2, temporaries.n do
    local kind = type(temporaries[i])
    local has_methods = kind == "table" or kind == "userdata" or kind == "string"
    if has_methods and temporaries[i - 1] == nil then
      return temporaries[i]
    end
  end
end

---@param owner any
---@return string|nil # where to read what it has, if it is the library's
local function pointer(owner)
  if rawequal(owner, ls) then
    return "ls.help() lists the names"
  end
  local entry = type(owner) ~= "function" and require("liestep.help.help").entry_of(owner)
  return entry and entry.kind == "class" and ('ls.help "%s" lists what it has'):format(
    entry.name:sub(4)) or nil
end

---To be called from a message handler, while the calls are still there.
---@param chunk string as errors name it
---@param line integer
---@param kind string what Lua calls the name: "global", "field", "method", "local" or "upvalue"
---@param name string
---@return string|nil
function missing.at_line(chunk, line, kind, name)
  if kind ~= "global" and kind ~= "field" and kind ~= "method" then
    return nil
  end
  local variables, temporaries = inspect_calls(chunk, line)
  if kind == "global" then
    return for_global(name, variables)
  end
  -- A script's own `ls` is out of sight in a function that has returned.
  variables.ls = variables.ls or ls
  local code, owner = source.line(chunk, line) or "", nil
  for stop in code:gmatch("()" .. (kind == "method" and ":" or "%.") .. name .. "%f[^%w_]") do
    local path = members.last_path(code:sub(1, stop - 1))
    if owner == nil and members.follow(path .. "." .. name, variables, true) == nil then
      owner = members.follow(path, variables, true)
    end
  end
  if kind == "method" and not temporaries then
    -- The call has gone with its object. What a run hands to a function is a matrix.
    local advice = suggestions.advice(name, core.matrix_methods, "matrix")
    return advice and not core.matrix_methods[name] and "if it is a matrix, " .. advice or nil
  end
  owner = owner or kind == "method" and receiver(temporaries)
  return owner and (for_member(owner, name) or members.of(owner)[name] == nil and pointer(owner))
    or nil
end

---@param path string typed at the REPL, where it gave nil
---@return string|nil
function missing.at_prompt(path)
  local variables, owner, name = members.variables(), path:match("^(.*)%.([%w_]+)$")
  if owner then
    return for_member(members.follow(owner, variables, true), name)
  end
  return path:find("^[%w_]+$") and not scope.cells[path] and for_global(path, variables) or nil
end

return missing
