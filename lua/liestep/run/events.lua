-- The events of a run, and their actions. src/step/watch.c finds them.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local states = require "liestep.model.states"

local events = {}

local OPTIONS = arguments.set "g stop direction name action"

---@class ls.private.Events: ls.private.Subject
---@field count integer
---@field width? integer
---@field may_stop boolean
---@field has_actions boolean
---@field directions ls.Matrix
---@field halts ls.Matrix 1 for each that stops the run or has an action
---@field list ls.EventOptions[]
local Events = {}
Events.__index = Events

---@param value any
---@param what string
---@return ls.EventOptions
local function read_one(value, what)
  local options = arguments.options(type(value) == "function" and { g = value } or value, OPTIONS,
    what)
  if options.stop and options.action ~= nil then
    arguments.fail("%s: stop ends the run, and action goes on with it; give one of them", what)
  end
  return {
    action = arguments.optional(options.action, "function", what .. ": action"),
    g = arguments.typed(options.g, "function", what .. ": g"),
    stop = arguments.optional(options.stop, "boolean", what .. ": stop", false),
    direction = arguments.integer(options.direction or 0, what .. ": direction", -1, 1),
    name = arguments.optional(options.name, "string", what .. ": name"),
  }
end

---@param event ls.EventOptions
---@param t number
---@param y ls.Matrix
---@param width? integer
---@return number
local function evaluate(event, t, y, width)
  local value = event.g(t, states.shaped(y, width))
  if type(value) == "number" and value ~= value then
    errors.refuse(("the event's g(t, y): expected a finite number, got %s at t = %.14g"):format(
      core.describe(value), core.value_of(t)))
  elseif not core.is_scalar(value) then
    return arguments.number(value, "the event's g(t, y)")
  end
  return value
end

---@param value any a function, the options of one event, or a list of either
---@param rows integer
---@param what string
---@param width? integer
---@return ls.private.Events|nil
function events.read(value, rows, what, width)
  if value == nil or (type(value) == "table" and next(value) == nil) then
    return nil
  end
  local is_list, list, may_stop = type(value) == "table" and value[1] ~= nil, {}, false
  local directions, halts, has_actions = {}, {}, false
  for key, item in pairs(is_list and value or { value }) do
    if is_list and not (math.type(key) == "integer" and key >= 1 and key <= #value) then
      arguments.fail("%s: expected a list of events, got the entry '%s' in it; write "
        .. "{ g = ..., stop = true }", what, tostring(key))
    end
    list[key] = read_one(item, what)
    may_stop = may_stop or list[key].stop
    has_actions = has_actions or list[key].action ~= nil
    directions[key] = list[key].direction
    halts[key] = (list[key].stop or list[key].action) and 1 or 0
  end
  return setmetatable({
    list = list, count = #list, may_stop = may_stop, name = "g(t, y)", source = list[1].g,
    rows = rows, width = width, parameters = 0, has_actions = has_actions,
    directions = core.vector(directions), halts = core.vector(halts),
    f = function(t, _, y)
      local values = core.zeros(#list)
      for i, event in ipairs(list) do
        values[i] = evaluate(event, t, y, width)
      end
      return values
    end,
  }, Events)
end

---@param found ls.Event[] in the order of each column
---@param direction number
local function merge_columns(found, direction)
  local places = {}
  for k, event in ipairs(found) do
    places[event] = k
  end
  table.sort(found, function(a, b)
    return a.t == b.t and places[a] < places[b] or direction * a.t < direction * b.t
  end)
end

---Adds the events that a trajectory has found to a list, up to the first that halts the run.
---@param trajectory ls.private.Trajectory
---@param list ls.Event[]
---@return ls.Event[]|nil instant those at the time of that one
---@return ls.Event|nil halt
function Events:take(trajectory, list)
  trajectory:collect_events()
  local found, first, halt, window = trajectory.events, #list + 1, nil, 0
  if not found[1] then
    return nil
  elseif found[1].column then
    merge_columns(found, trajectory.schedule.h < 0 and -1 or 1)
  end
  trajectory.events = {}
  for _, event in ipairs(found) do
    local own = self.list[event.index]
    if halt and (event.direction == 0 or math.abs(event.t - halt.t) > window) then
      break
    elseif event.direction == 0 then
      evaluate(own, event.t, event.y, self.width)
      arguments.fail("the event's g(t, y) is not finite at t = %.14g", event.t)
    elseif not halt and (own.stop or own.action) then
      halt, window = event, trajectory.run:instant(event.t)
    end
    event.name, list[#list + 1] = own.name, event
  end
  local instant = halt and {}
  for k = first, halt and #list or 0 do
    instant[#instant + 1] = math.abs(list[k].t - halt.t) <= window and list[k] or nil
  end
  return instant, halt
end

---@param instant ls.Event[]
---@return boolean
function Events:stops(instant)
  for _, event in ipairs(instant) do
    if self.list[event.index].stop then
      return true
    end
  end
  return false
end

---@param y ls.Matrix the whole state, which is changed
---@param event ls.Event
---@param column ls.Matrix
function events.set_column(y, event, column)
  column = states.flat(column)
  for i = 1, #column do
    y:set(i, event.column or 1, column[i])
  end
end

---Ends the last step at these events.
---@param trajectory ls.private.Trajectory
---@param instant ls.Event[]
---@param t number
function Events.cut(_, trajectory, instant, t)
  local last = instant[#instant]
  local y, u = last.y, last.u
  if last.column then
    y, u = trajectory:peek(t)
    for _, event in ipairs(instant) do
      events.set_column(y, event, event.y)
    end
  elseif trajectory.setup.layout then
    trajectory:peek(t)
  end
  trajectory:cut(t, y, u, trajectory.setup.layout)
end

---@param trajectory ls.private.Trajectory
---@param event ls.Event
---@return boolean # whether the solution now heads back to the side that it came from
local function is_turned(trajectory, event)
  return (trajectory:evaluate("expect_return", event.index, event.column or 1, event.direction,
    event.y))
end

---Applies the actions of these events, in turn.
---@param trajectory ls.private.Trajectory which stands at them
---@param instant ls.Event[]
---@return ls.Event[] # those that one action turned back and a later one sent across again
function Events:act(trajectory, instant)
  local t, y, u = trajectory.run:current()
  local turned, again, last, what = {}, {}, nil, "the event's action(t, y)"
  for _, event in ipairs(instant) do
    local action = self.list[event.index].action
    if action then
      local given = states.shaped(y:column(event.column or 1), self.width)
      local carry = trajectory.setup.layout and require("liestep.run.tangent.results")
        .across_action(trajectory, event, y:column(event.column or 1))
      local result = action(t, given, event.column)
      result = states.like(result == nil and given or result, given, what, t)
      event.after = states.flat(result):copy()
      events.set_column(y, event, event.after)
      trajectory:cut(t, y, u)
      if carry then
        carry(event.after)
      end
      trajectory:check_constraints("the state that the event's action gives")
      trajectory:refresh()
      trajectory:restart()
      turned[event], last = is_turned(trajectory, event), event
    end
  end
  for _, event in ipairs(instant) do
    if event ~= last and not is_turned(trajectory, event) and turned[event] then
      again[#again + 1] = { t = t, y = y:column(event.column or 1), u = event.u, name = event.name,
        index = event.index, direction = event.direction, column = event.column }
    end
  end
  return again
end

return events
