-- ls.help: finds the entry for a name or a value.
local arguments = require "liestep.base.arguments"
local catalog = require "liestep.help.catalog"
local core = require "liestep.core"
local ls = require "liestep"
local page = require "liestep.help.page"
local search = require "liestep.help.search"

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

---@param entry ls.private.Entry
---@return string
local function entry_page(entry)
  return page.entry(entry)
    .. (entry.name == "ls.methods" and "\n\n" .. page.method_keys(ls.methods) or "")
end

---Every word that has a page.
---@return table<string, true>
local function subjects()
  local known = search.words()
  for _, holder in ipairs { ls.methods, ls.math } do
    for key in pairs(holder) do
      known[key] = true
    end
  end
  return known
end

---For a name without a page: the entries that mention it, and what may have been meant.
---@param name string
---@param last string its last word
---@return string
local function page_of_mentions(name, last)
  local suggestions, known = require "liestep.base.suggestions", subjects()
  local phrase = name:find(" ") and name or last
  local mentions = search.mentions(phrase)
  local advice =
    suggestions.advice(phrase, known, "option", "method", "library", "matrix", "field")
  if not mentions[1] then
    arguments.fail("help: unknown name '%s'; %s", name, advice or "help() lists the names")
  end
  return page.summary(("These mention '%s':"):format(name), mentions)
    .. (advice and "\n\n" .. advice:gsub("^%l", string.upper):gsub("[^?]$", "%0.") or "")
end

---@param name string such as exp, ls.exp, sol:plot, Solution, lie_gauss, stops or plots
---@return string
local function page_for_name(name)
  local exact, last = entries[name] or entries["ls." .. name], name:match("[%w_]*$")
  local method = not exact and rawget(ls.methods, last)
  if exact or method then
    return exact and entry_page(exact) or method_page(method)
  end
  local pages = {}
  for _, entry in ipairs(catalog.all()) do
    local short = entry.name:match("[%w_]*$")
    local fits = short == last and (not name:find(":") or entry.name:find(":"))
    pages[#pages + 1] = fits and page.entry(entry) or nil
  end
  for _, holder in ipairs { "math", "weights" } do
    pages[1] = pages[1] or rawget(ls[holder], last) and page.entry(entries["ls." .. holder])
  end
  local uses, topic = search.uses(last), search.topic(name)
  pages[#pages + 1] = uses[1] and not name:find("[: ]") and page.uses(uses) or nil
  pages[#pages + 1] = topic and page.summary(topic.title, search.public(topic))
  return pages[1] and table.concat(pages, "\n\n") or page_of_mentions(name, last)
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
  return entry.name == "ls.Method" and method_page(subject) or entry_page(entry)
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

return { help = help, hint = hint, entry_of = entry_of, subjects = subjects }
