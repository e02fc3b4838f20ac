-- What tells one run or sweep from another: digests of all that its functions can reach.
local core = require "liestep.core"
local definitions = require "liestep.store.definitions"
local reachable = require "liestep.store.reachable"

local identity = {}

-- Processors round differently, and one's file has to serve on another.
local MOST_ROUNDED, ROUNDING = 4096, 1e-12

---@class ls.private.Trait
---@field label string how a difference in it is described
---@field crc integer
---@field floats number[] those that the digest leaves out

---@class ls.private.Identity
---@field walk ls.private.Walk
---@field traits ls.private.Trait[]
local Identity = {}
Identity.__index = Identity

---@param label string
---@param value any
---@param is_fixed? boolean no script can change it, apart from what its functions use
function Identity:add_value(label, value, is_fixed)
  local walk = self.walk
  walk.crc, walk.floats = 0, {}
  walk:add(value, is_fixed)
  walk:finish()
  self.traits[#self.traits + 1] = { label = label, crc = walk.crc, floats = walk.floats }
end

---Each variable of a function becomes a trait of its own, so that a difference can be named.
---@param label string with %s for the part that differs
---@param name string
---@param value any
function Identity:add(label, name, value)
  if type(value) == "function" and core.origin(value) == "user" then
    self.walk.postponed = {}
    local code, used = self.walk:read_function(value)
    self:add_value(label:format("the code of " .. name), code)
    for _, variable in ipairs(used) do
      self:add_value(label:format("the variable " .. variable.name), variable.value)
    end
  end
  self.walk:catch_up()
  self:add_value(label:format(name), value)
  local shared = {}
  for kind, sample in pairs { string = "", number = 0, matrix = core.zeros(1) } do
    shared[kind] = definitions.added_metamethods(sample)
  end
  self:add_value(label:format("the metatable of strings, numbers or matrices"), shared, true)
end

---@return string # as a file has it
function Identity:bytes()
  local list = { core.arithmetic }
  for k, trait in ipairs(self.traits) do
    list[k + 1] = { trait.crc, trait.floats }
  end
  return core.serialize(list)
end

---@param ours number[]
---@param theirs any
---@param rounds_alike boolean
---@return boolean
local function agree(ours, theirs, rounds_alike)
  if type(theirs) ~= "table" or #ours ~= #theirs then
    return false
  end
  for k, x in ipairs(ours) do
    local y = theirs[k]
    if not (math.type(y) == "float" and (("d"):pack(x) == ("d"):pack(y)
        or not rounds_alike and math.abs(x - y) / math.abs(x) <= ROUNDING)) then
      return false
    end
  end
  return true
end

---@param bytes string those of another identity
---@return string|nil # the label of the first trait that differs
function Identity:difference(bytes)
  local ok, stored = pcall(core.deserialize, bytes)
  stored = ok and type(stored) == "table" and stored or {}
  for k, trait in ipairs(self.traits) do
    local other = stored[k + 1]
    if type(other) ~= "table" or other[1] ~= trait.crc
      or not agree(trait.floats, other[2], stored[1] == core.arithmetic) then
      return trait.label
    end
  end
  return #stored > #self.traits + 1 and self.traits[#self.traits].label or nil
end

---@param place ls.private.Place
---@param format string
---@param ... any
function identity.warn(place, format, ...)
  io.stderr:write(("%s: '%s' %s\n"):format(place.what, place.path, format:format(...)))
end

---To be called when a file is taken up, since an edit may hide in what the walk could not see.
---@param place ls.private.Place
function Identity:warn_of_unseen(place)
  local sources = {}
  for source in pairs(self.walk.unseen) do
    sources[#sources + 1] = source
  end
  table.sort(sources)
  if sources[1] then
    identity.warn(place, "is taken up, but what its functions get from %s cannot be compared; if "
      .. "that has changed, remove the file", table.concat(sources, " and "))
  end
end

---@param is_exact? boolean it allows for no rounding
---@param counts? fun(key: any): boolean the fields of tables that count, if not all
---@return ls.private.Identity
function identity.new(is_exact, counts)
  local walk = reachable.new()
  walk.room, walk.counts = is_exact and 0 or MOST_ROUNDED, counts
  return setmetatable({ walk = walk, traits = {} }, Identity)
end

return identity
