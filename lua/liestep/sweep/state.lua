-- Keeps one point from seeing what another did to the variables of `run`, since which points share
-- a worker depends on timing.
local core = require "liestep.core"
local reach = require "liestep.sweep.reach"

local state = {}

-- Watching costs time at every point, so it is limited to about so many values.
local BUDGET, ENTRIES_PER_VALUE = 300, 32

---@class ls.private.Watch
---@field changed fun(): boolean
---@field restore? fun()

---@param a any
---@param b any
---@return boolean
local function differ(a, b)
  if not rawequal(a, b) then
    return a == a or b == b
  end
  return type(a) == "number" and (math.type(a) ~= math.type(b) or a == 0 and 1 / a ~= 1 / b)
end

---@param f function
---@param variable ls.private.Variable
---@return ls.private.Watch
local function watch_variable(f, variable)
  local name, value, index, globals = variable.name, variable.value, variable.upvalue,
    variable.globals
  if globals then
    return {
      changed = function() return differ(rawget(globals, name), value) end,
      restore = function() rawset(globals, name, value) end,
    }
  end
  return {
    changed = function() return differ(select(2, debug.getupvalue(f, index)), value) end,
    restore = function() debug.setupvalue(f, index, value) end,
  }
end

---@param t table
---@param most integer
---@return ls.private.Watch|nil watch nil if there are more entries
---@return integer|nil cost
local function watch_table(t, most)
  local copy, count = {}, 0
  for key, value in next, t do
    copy[key], count = value, count + 1
    if count > most then
      return nil
    end
  end
  return {
    changed = function()
      local found = 0
      for key, value in next, t do
        found = found + 1
        if differ(value, copy[key]) then
          return true
        end
      end
      return found ~= count
    end,
    restore = function()
      for key in next, t do
        rawset(t, key, copy[key])
      end
      for key, value in next, copy do
        rawset(t, key, value)
      end
    end,
  }, count
end

---@param m ls.Matrix
---@param most integer
---@return ls.private.Watch|nil watch
---@return integer|nil cost
local function watch_matrix(m, most)
  local rows, cols = m:size()
  if rows * cols // ENTRIES_PER_VALUE > most then
    return nil
  end
  local copy = m:copy()
  return {
    changed = function() return m ~= copy end,
    restore = function()
      for i = 1, rows do
        for j = 1, cols do
          m:set(i, j, copy:get(i, j))
        end
      end
    end,
  }, rows * cols // ENTRIES_PER_VALUE
end

---@param stepper ls.Stepper
---@return ls.private.Watch
local function watch_stepper(stepper)
  local t, y = stepper.t, stepper.y
  return { changed = function() return stepper.t ~= t or stepper.y ~= y end }
end

---Watches the nearest values first.
---@param run function
---@param lists any[][]
---@return ls.private.Watch[]
---@return boolean is_whole whether all that can change can be put back
local function watch_all(run, lists)
  local watches, pending, seen, left, is_whole = {}, {}, reach.libraries(), BUDGET, true

  ---@param value any
  local function meet(value)
    local kind = type(value)
    if kind ~= "nil" and kind ~= "number" and kind ~= "string" and kind ~= "boolean"
      and not seen[value] then
      pending[#pending + 1], seen[value] = value, true
    end
  end

  ---@param watch? ls.private.Watch
  ---@param cost? integer
  ---@return boolean
  local function add(watch, cost)
    is_whole = is_whole and watch ~= nil and watch.restore ~= nil
    watches[#watches + 1], left = watch, left - (watch and 1 + (cost or 0) or 0)
    return watch ~= nil
  end

  ---@param value any
  local function explore(value)
    local kind, class = type(value), reach.class_of(value)
    if kind == "function" and reach.is_users(value) then
      for _, variable in ipairs(reach.variables(value)) do
        add(watch_variable(value, variable))
        meet(variable.value)
      end
    elseif class == "stepper" then
      add(watch_stepper(value))
    elseif kind == "table" and class then
      for _, part in pairs(reach.ingredients(value)) do
        meet((type(part) == "function" or reach.class_of(part)) and part)
      end
    elseif kind == "table" and add(watch_table(value, left)) then
      for _, member in next, value do
        meet(member)
      end
      meet(debug.getmetatable(value))
    elseif core.kind_of(value) then
      add(watch_matrix(value, left))
    elseif kind == "thread" then
      is_whole = false
    elseif kind == "function" then
      local _, inner = debug.getupvalue(value, 1)
      meet(type(inner) == "thread" and inner)
    end
  end

  meet(run)
  for _, list in ipairs(lists) do
    for k = 1, #list do
      meet(list[k])
    end
  end
  for _, value in ipairs(pending) do
    if left < 0 then
      return watches, false
    end
    explore(value)
  end
  return watches, is_whole
end

---Gives a function that puts the state back as it is now. Putting back only a part could leave it
---inconsistent, so the function then gives false, and a new process must take over.
---@param run function
---@param lists any[][] the values of the parameters
---@return fun(): boolean
function state.snapshot(run, lists)
  local watches, is_whole = watch_all(run, lists)
  return function()
    for k = 1, #watches do
      local watch = watches[k]
      if watch.changed() then
        if not is_whole then
          return false
        end
        watch.restore()
      end
    end
    return true
  end
end

return state
