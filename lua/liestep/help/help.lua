-- ls.help: finds the entry for a name or a value.
local arguments = require "liestep.base.arguments"
local catalog = require "liestep.help.catalog"
local core = require "liestep.core"
local ls = require "liestep"
local page = require "liestep.help.page"

local entries = catalog.entries

---@param t table
---@param value any
---@return any
local function key_of(t, value)
  for key, member in next, t do
    if rawequal(member, value) then
      return key
    end
  end
end

---@param name any as a `__name` has it, such as "run error"
---@return ls.private.Entry|nil
local function class_named(name)
  if type(name) == "string" then
    local capitals = (" " .. name):gsub(" %a", string.upper)
    return entries["ls." .. capitals:gsub(" ", "")] or entries["ls." .. capitals:match("%a*", 2)]
  end
end

-- Where a module defines several methods, a function's own name is lost, and its class stands in.
local DEFINED_IN = {
  ["run.stepper"] = "Stepper:step", ["analysis.results"] = "Study:plot",
  ["sweep.results"] = "ls.Sweep",
}

---@param f function
---@return string|nil
local function method_name(f)
  local module, upvalues = debug.getinfo(f, "S").source:match("^=%[liestep%] liestep%.(.*)"), {}
  if module ~= "base.objects" then
    return DEFINED_IN[module]
  end
  -- These closures know their class and name.
  for i = 1, debug.getinfo(f, "u").nups do
    local name, value = debug.getupvalue(f, i)
    upvalues[name] = value
  end
  local class = upvalues.spec and class_named(upvalues.spec.name)
  return class and upvalues.name and class.name:sub(4) .. ":" .. upvalues.name
end

---@param value any
---@return ls.private.Entry|nil
local function entry_of(value)
  for prefix, members in pairs { ["ls."] = ls, ["Matrix:"] = core.matrix_methods } do
    local key = key_of(members, value)
    if key and entries[prefix .. key] and (prefix == "ls." or not key_of(ls, value)) then
      return entries[prefix .. key]
    end
  end
  if type(value) == "function" then
    return entries[key_of(ls.math, value) and "ls.math" or method_name(value)]
  end
  local metatable = getmetatable(value)
  return core.kind_of(value) and entries["ls.Matrix"]
    or type(metatable) == "table" and class_named(rawget(metatable, "__name")) or nil
end

---@param method ls.Method
---@return string
local function method_page(method)
  return tostring(method) .. (method.description and "\n\n" .. method.description or "")
    .. "\n\n" .. page.entry(entries["ls.Method"])
end

---@param name string such as exp, ls.exp, sol:plot, Solution or lie_gauss
---@return string
local function page_for_name(name)
  local exact, last = entries[name] or entries["ls." .. name], name:match("[%w_]*$")
  local method = not exact and rawget(ls.methods, last)
  if exact or method then
    return exact and page.entry(exact) or method_page(method)
  end
  local pages, known = {}, {}
  for _, topic in ipairs(catalog.topics) do
    for _, entry in ipairs(topic.entries) do
      local short = entry.name:match("[%w_]*$")
      local fits = short == last and (not name:find(":") or entry.name:find(":"))
      known[short], pages[#pages + 1] = true, fits and page.entry(entry) or nil
    end
  end
  for _, holder in ipairs { "math", "weights" } do
    pages[1] = pages[1] or rawget(ls[holder], last) and page.entry(entries["ls." .. holder])
  end
  if not pages[1] then
    for key in pairs(ls.methods) do
      known[key] = true
    end
    arguments.unknown("help", "name", last, known)
  end
  return table.concat(pages, "\n\n")
end

---@param subject any
---@return string
local function page_for(subject)
  if subject == nil or rawequal(subject, ls) then
    return page.overview()
  elseif type(subject) == "string" then
    return page_for_name(rawequal(subject, ls.version) and "version" or subject)
  end
  local entry = entry_of(subject)
    or arguments.mismatch("help", "a name, or a function or object of liestep", subject)
  if type(subject) == "function" and entry.kind == "class" then
    return page.methods(entry)
  end
  return entry.name == "ls.Method" and method_page(subject) or page.entry(entry)
end

---@param subject? any
local function help(subject)
  io.stdout:write(page_for(subject), "\n")
end

---What the REPL prints for a function of liestep.
---@param f function
---@return string|nil
local function hint(f)
  local entry = entry_of(f)
  return entry and entry.signature
    and ('function %s -- see help "%s"'):format(entry.signature, entry.name)
end

return { help = help, hint = hint }
