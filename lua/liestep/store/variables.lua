-- The variables that a walk has found: putting them back, saving them, and following an observer's
-- changes to them.
local core = require "liestep.core"
local definitions = require "liestep.store.definitions"
local errors = require "liestep.base.errors"
local reachable = require "liestep.store.reachable"
local sparse = require "liestep.algebra.sparse"

local next_changed = core.next_changed

local variables = {}

-- About so many values are looked at after each call of an observer.
local BUDGET = 1024

---@param variable ls.private.Variable
---@return any value as its field 3 has it
---@return table|nil metatable
local function read(variable)
  local owner, key = variable[1], variable[2]
  if type(owner) == "function" then
    return (select(2, debug.getupvalue(owner, key)))
  elseif key then
    return type(key) == "function" and key(owner) or rawget(owner, key)
  elseif type(owner) == "userdata" then
    return core.contents(owner)
  end
  local copy = {}
  for name, member in next, owner do
    if not variable[6] or variable[6](name) then
      copy[name] = member
    end
  end
  return copy, debug.getmetatable(owner)
end

---@param variable ls.private.Variable
---@param value any
---@param metatable? table
---@return boolean # false for a stepper, which cannot be put back
local function write(variable, value, metatable)
  local owner, key = variable[1], variable[2]
  if type(key) == "function" then
    return false
  elseif type(owner) == "function" then
    debug.setupvalue(owner, key, value)
  elseif key then
    rawset(owner, key, value)
  elseif type(owner) == "userdata" then
    core.set_contents(owner, value)
  else
    for name in next, owner do
      if not variable[6] or variable[6](name) then
        rawset(owner, name, value[name])
      end
    end
    for name, member in next, value do
      rawset(owner, name, member)
    end
    debug.setmetatable(owner, metatable)
  end
  return true
end

---Puts the variables back as the walk found them.
---@param list ls.private.Variable[]
---@return boolean # whether that was possible
function variables.reset(list)
  local is_whole = true
  for _, variable in next_changed, list, 0 do
    is_whole = write(variable, variable[3], variable[5]) and is_whole
  end
  return is_whole
end

---The variables of a run's functions. Those that the observer can reach are not saved: it sets them
---again when it is shown the samples, and a digest tells whether it does so as before.
---@class ls.private.RunVariables
---@field trail integer the digest of those, after each call of the observer so far
---@field private walk ls.private.Walk
---@field private near ls.private.Variable[] shared ones that are looked at after every call
---@field private far ls.private.Variable[] the other shared ones
---@field private wait integer calls until those are looked at
---@field private shared table<ls.private.Variable, true>
---@field private seed? string where math.random stood at the start
---@field private shares_generator? boolean the observer draws from it too
local RunVariables = {}
RunVariables.__index = RunVariables

---@param list ls.private.Variable[]
---@return integer crc 0 if they are as they were at the start
---@return integer size of what had to be looked at
---@return integer|nil largest the place of one that has outgrown the budget
---@private
function RunVariables:digest(list)
  local walk, largest
  for place, variable in next_changed, list, 0 do
    walk = walk or reachable.new(nil, self.walk)
    local size, value, metatable = walk.size, read(variable)
    walk:add(variable.number)
    walk:add(value)
    walk:add(metatable)
    largest = walk:finish().size - size > BUDGET // 16 and place or largest
  end
  -- A new function or name may lead to fields that were out of reach at the start.
  local leads_on = walk and walk.sees_keys
  for word in pairs(walk and walk.words or {}) do
    leads_on = leads_on or not self.walk.words[word]
  end
  for _, field in ipairs(leads_on and self.walk.left_out or {}) do
    local own = reachable.new(nil, self.walk)
    own:add(field[2])
    own:add(rawget(field[1], field[2]))
    walk.crc = walk.crc + own:finish().crc & 0xffffffff
  end
  return walk and walk.crc or 0, walk and walk.size or 0, largest
end

---@return integer # of the shared variables as they are now
function RunVariables:shared_digest()
  return self:digest(self.near) ~ self:digest(self.far)
end

---@param t number of the sample that the observer has just seen
---@private
function RunVariables:extend_trail(t)
  local crc, _, largest = self:digest(self.near)
  self.wait = self.wait - 1
  if self.wait <= 0 then
    local far_crc, size = self:digest(self.far)
    crc, self.wait = crc ~ far_crc, (self.far.size + 256 * size) // BUDGET
  end
  self.far[#self.far + 1] = largest and table.remove(self.near, largest)
  self.trail = crc == 0 and self.trail or core.crc32(("<dI4"):pack(t, crc), self.trail)
end

---@param observe? function
---@return function|nil # the same, but it leaves a trail
function RunVariables:follow(observe)
  return observe and next(self.shared) and function(t, ...)
    local verdict = observe(t, ...)
    self:extend_trail(t)
    return verdict
  end or observe
end

---@return string # empty if something has changed that cannot be saved, such as a new function
function RunVariables:save()
  local walk, changes = self.walk, {}
  local is_whole = not walk.unseen["a coroutine"]
  for place, variable in next_changed, walk.variables, 0 do
    if not self.shared[variable] then
      changes[place], is_whole = { read(variable) }, is_whole and type(variable[2]) ~= "function"
    end
  end
  local random = self.seed and core.contents(walk.generator)
  changes.random = random ~= self.seed and { self.seed, random } or nil
  is_whole = is_whole and not (changes.random and self.shares_generator)
  local ok, bytes = errors.try(core.serialize, changes, function(value)
    local made = type(value) == "function" and core.origin(value) == "C"
      and definitions.of_function(value)
    local class, data = sparse.pack(value)
    if made and made[1] == "spline" then
      return "spline", made
    elseif class then
      return class, data
    end
    local metatable, fields = debug.getmetatable(value), type(value) == "table" and read { value }
    return fields and "table" or walk.names[value] and "name",
      fields and { fields, metatable } or walk.names[value] or "it is not data"
  end, walk.numbers)
  return is_whole and ok and bytes or ""
end

---@param bytes string from `save`
---@return boolean # false if the run drew from math.random, which now starts elsewhere
function RunVariables:restore(bytes)
  local walk = self.walk
  local changes = core.deserialize(bytes, function(class, data)
    for value, name in pairs(class == "name" and walk.names or {}) do
      if name == data then
        return value
      end
    end
    return sparse.UNPACK[class] and sparse.UNPACK[class](data)
      or class == "spline" and core.spline(table.unpack(data, 2, 4))
      or setmetatable(data[1], data[2])
  end, walk.objects)
  if changes.random and changes.random[1] ~= self.seed then
    return false
  elseif self.seed then
    core.set_contents(walk.generator, changes.random and changes.random[2] or self.seed)
  end
  for _, variable in next_changed, walk.variables, 0 do
    local _ = self.shared[variable] or write(variable, variable[3], variable[5])
  end
  for place, change in pairs(changes) do
    local _ = place == "random" or write(walk.variables[place], change[1], change[2])
  end
  return true
end

---@param walk ls.private.Walk over the run's functions, before any of them is called
---@param observe any
---@return ls.private.RunVariables
function variables.of_run(walk, observe)
  local self = setmetatable({
    walk = walk, trail = 0, near = {}, far = { size = 0 }, wait = 0, shared = {},
    seed = walk.generator and core.contents(walk.generator),
  }, RunVariables)
  if not observe then
    return self
  end
  local observed, left = reachable.new(), BUDGET
  observed:add(observe)
  observed:finish()
  self.shares_generator = observed.generator ~= nil
  for number, variable in ipairs(walk.variables) do
    if observed.ids[variable.id] then
      local is_near = variable.size <= left
      table.insert(is_near and self.near or self.far, variable)
      left = left - (is_near and variable.size or 0)
      self.far.size = self.far.size + (is_near and 0 or variable.size)
      self.shared[variable], variable.number = true, number
    end
  end
  return self
end

return variables
