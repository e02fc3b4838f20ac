-- What to write in place of a name that does not exist. Only an error loads this.
local core = require "liestep.core"
local spelling = require "liestep.base.spelling"
local synonyms = require "liestep.base.synonyms"

local suggestions = {}

-- More names than these, all equally near, are no help.
local MOST_NAMES = 5

---@param names string[]
---@return string|nil
function suggestions.question(names)
  if #names == 0 or #names > MOST_NAMES then
    return nil
  end
  local others = #names > 1 and "'" .. table.concat(names, "', '", 1, #names - 1) .. "' or " or ""
  return ("did you mean %s'%s'?"):format(others, names[#names])
end

---@param target string a key of `known`, a path such as ls.pauli.x, or a method such as m:inv
---@param known table<any, any>
---@return boolean
local function exists(target, known)
  local value, path = known, target
  if target:find("^ls%.") then
    value, path = package.loaded.liestep, target:sub(4)
  elseif target:find("^m:") then
    value, path = core.matrix_methods, target:sub(3)
  end
  for key in path:gmatch("[^.]+") do
    if type(value) ~= "table" then
      return false
    end
    value = rawget(value, key)
  end
  return value ~= nil
end

---@param synonym ls.private.Synonym
---@param name string
---@param known table<any, any>
---@return string|nil
local function translate(synonym, name, known)
  local words = " " .. synonym[1]:gsub("%S+", spelling.fold) .. " "
  if not words:find(" " .. spelling.fold(name) .. " ", 1, true) then
    return nil
  end
  local targets = {}
  for target in synonym[2]:gmatch("%S+") do
    if not exists(target, known) then
      return nil
    end
    targets[#targets + 1] = target
  end
  return synonym[3] or suggestions.question(targets)
end

---Advice for a name that means something elsewhere.
---@param name string
---@param known table<any, any> its keys are the names that exist
---@param ... string the kinds of name that it may be, as keys of `synonyms`
---@return string|nil
function suggestions.by_meaning(name, known, ...)
  for _, kind in ipairs { ... } do
    for _, synonym in ipairs(synonyms[kind] or {}) do
      local advice = translate(synonym, name, known)
      if advice then
        return advice
      end
    end
  end
end

---Meaning goes before spelling: SciPy's max_step is hmax, and not max_steps.
---@param name string
---@param known table<any, any> its keys are the names that exist
---@param ... string the kinds of name that it may be, as keys of `synonyms`
---@return string|nil # nil where nothing is near
function suggestions.advice(name, known, ...)
  local nearest = spelling.nearest(name, known)
  local differs_in_case = nearest[1] and spelling.fold(nearest[1]) == spelling.fold(name)
  return not differs_in_case and suggestions.by_meaning(name, known, ...)
    or suggestions.question(nearest)
end

return suggestions
