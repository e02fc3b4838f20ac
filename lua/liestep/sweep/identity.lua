-- What tells one sweep from another, in terms that stay the same from one process to the next.
local core = require "liestep.core"
local reach = require "liestep.sweep.reach"

local system = core.sweeps

local identity = {}

local DEEPEST = 100
local PLAIN = { ["nil"] = true, boolean = true, number = true, string = true }

---@param value any
---@param seen table<any, string|true> the digests so far; true for what is skipped or under way
---@param depth integer
---@return string
local function digest(value, seen, depth)
  local kind = type(value)
  if PLAIN[kind] or core.kind_of(value) then
    return system.digest(system.pack(0, value))
  elseif seen[value] or depth > DEEPEST then
    return tostring(seen[value])
  end
  seen[value] = true
  local class = reach.class_of(value)
  local parts = { class or kind }
  if kind == "function" and reach.is_users(value) then
    local variables, code = reach.variables(value)
    parts[2] = code
    for _, variable in ipairs(variables) do
      parts[#parts + 1] = digest(variable.value, seen, depth + 1)
    end
  elseif kind == "function" then
    -- A constant A is kept in a closure of the library's.
    local _, inner = debug.getupvalue(value, 1)
    parts[2] = core.kind_of(inner) and digest(inner, seen, depth + 1)
  elseif kind == "table" then
    local members, keys = {}, {}
    for key, member in next, class and reach.ingredients(value) or value do
      if PLAIN[type(key)] then
        keys[#keys + 1] = digest(key, seen, depth)
        members[keys[#keys]] = member
      end
    end
    table.sort(keys)
    for k, key in ipairs(keys) do
      parts[k + 1] = key .. digest(members[key], seen, depth + 1)
    end
  end
  seen[value] = system.digest(table.concat(parts, "", 1, parts[2] and #parts or 1))
  return seen[value]
end

---@alias ls.private.Traits string[] a name, its digest, the next name, and so on

---The lists of a sweep and its seed.
---@param job ls.private.Job
---@return ls.private.Traits
function identity.of_points(job)
  local traits = { "the names in over", digest(job.grid.names, {}, 0),
    "seed", digest(job.seed, {}, 0) }
  for k, name in ipairs(job.grid.names) do
    local digests, seen = {}, reach.libraries()
    for i, value in ipairs(job.grid.lists[k]) do
      digests[i] = digest(value, seen, 0)
    end
    table.move({ "over." .. name, system.digest(table.concat(digests)) }, 1, 2, #traits + 1, traits)
  end
  return traits
end

---The code of `run`, and the values of the variables that it uses.
---@param run function
---@return ls.private.Traits
function identity.of_function(run)
  if not reach.is_users(run) then
    return { "the code of run", "" }
  end
  local variables, code = reach.variables(run)
  local traits, seen = { "the code of run", system.digest(code) }, reach.libraries()
  seen[run] = true
  for _, variable in ipairs(variables) do
    traits[#traits + 1] = "the variable " .. variable.name
    traits[#traits + 1] = digest(variable.value, seen, 0)
  end
  return traits
end

---@param own ls.private.Traits
---@param other table
---@return string|nil # the name of the first trait that differs
function identity.difference(own, other)
  for k = 2, #own, 2 do
    if own[k] ~= other[k] then
      return own[k - 1]
    end
  end
end

return identity
