-- Zero crossings of the user's functions. They are found on partial steps from the start of the
-- step that crossed, so the run's own steps stay as they are.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"

local events = {}

local OPTIONS = arguments.set "g stop direction name"

---@class ls.private.Events: ls.private.Subject
---@field count integer
---@field may_stop boolean
---@field list ls.EventOptions[]
local Events = {}
Events.__index = Events

---@param value any
---@param what string
---@return ls.EventOptions
local function read_one(value, what)
  local options = arguments.options(type(value) == "function" and { g = value } or value, OPTIONS,
    what)
  return {
    g = arguments.typed(options.g, "function", what .. ": g"),
    stop = arguments.optional(options.stop, "boolean", what .. ": stop", false),
    direction = arguments.integer(options.direction or 0, what .. ": direction", -1, 1),
    name = arguments.optional(options.name, "string", what .. ": name"),
  }
end

---@param event ls.EventOptions
---@param t number
---@param y ls.Matrix
---@return number
local function evaluate(event, t, y)
  local value = event.g(t, y:copy())
  if type(value) == "number" or not core.is_scalar(value) then
    return arguments.number(value, "the event's g(t, y)")
  end
  return value
end

---@param value any a function, the options of one event, or a list of either
---@param rows integer
---@param what string
---@return ls.private.Events|nil
function events.read(value, rows, what)
  if value == nil or (type(value) == "table" and next(value) == nil) then
    return nil
  end
  local is_list, list, may_stop = type(value) == "table" and value[1] ~= nil, {}, false
  for key, item in pairs(is_list and value or { value }) do
    if is_list and not (math.type(key) == "integer" and key >= 1 and key <= #value) then
      arguments.fail("%s: expected a list of events, got the entry '%s' in it; write "
        .. "{ g = ..., stop = true }", what, tostring(key))
    end
    list[key] = read_one(item, what)
    may_stop = may_stop or list[key].stop
  end
  return setmetatable({
    list = list, count = #list, may_stop = may_stop, name = "g(t, y)", source = list[1].g,
    rows = rows, parameters = 0,
    f = function(t, _, y)
      local values = core.zeros(#list)
      for i, event in ipairs(list) do
        values[i] = evaluate(event, t, y)
      end
      return values
    end,
  }, Events)
end

---The zero of a rising g, taken on its far side: a run that starts there must not meet it again.
---@param g fun(t: number): number
---@param from number
---@param to number
---@return number
local function first_beyond(g, from, to)
  local t = core.root(function(_, _, x) return g(x[1]) end, from, to)
  local nudge = (to > from and 1 or -1) * 2 ^ -52 * math.max(math.abs(t), math.abs(to - from))
  while g(t) < 0 do
    t, nudge = math.abs(nudge) < math.abs(to - t) and t + nudge or to, 2 * nudge
  end
  return t
end

---The crossings in the last step, in the order of the run, up to the first that stops it.
---@param trajectory ls.private.Trajectory
---@return ls.Event[] found
---@return ls.Event|nil stop
function Events:locate(trajectory)
  local from, before, after = trajectory.run:last_step()
  local to, y = trajectory.run:current()
  local found = {}
  for index, event in ipairs(self.list) do
    local a, b = before[index], after[index]
    if b - b ~= 0 then
      b = evaluate(event, to, y)
    end
    local direction = (a < 0 and b >= 0) and 1 or (a > 0 and b <= 0) and -1
    if direction and event.direction ~= -direction then
      local t = first_beyond(function(time)
        return direction * (time == from and a or time == to and b
          or evaluate(event, time, (trajectory:peek(time))))
      end, from, to)
      local state, u = trajectory:peek(t)
      found[#found + 1] =
        { t = t, y = state, u = u, index = index, direction = direction, name = event.name }
    end
  end
  table.sort(found, function(x, z)
    return x.t == z.t and x.index < z.index or math.abs(x.t - from) < math.abs(z.t - from)
  end)
  for k, event in ipairs(found) do
    if self.list[event.index].stop then
      return table.move(found, 1, k, 1, {}), event
    end
  end
  return found
end

return events
