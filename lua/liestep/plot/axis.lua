-- An axis: its options and its range.
local arguments = require "liestep.base.arguments"
local text = require "liestep.plot.text"

local MARGIN, LARGEST = 0.04, 1e300
-- Below this span, relative to the values, labels would differ only from their sixth digit on.
local NEARLY_EQUAL = 1e-4
-- gnuplot cuts the label of a tick at 49 bytes, escapes included.
local LONGEST_TICK = 40

local axes = {}

---@alias ls.private.ChosenTicks number|{ value: number, text?: string }[] a spacing, or a list

---@class ls.private.Axis
---@field from number a logarithm, if the axis is logarithmic
---@field to number
---@field log boolean
---@field offset number what is taken from the values at the ticks; the label says so
---@field label? string
---@field ticks? ls.private.ChosenTicks
---@field what string names its option of ticks in an error

---@class ls.private.AxisOptions
---@field name string "x", "y" or "z"
---@field log boolean
---@field range? ls.Matrix
---@field label? string
---@field ticks? ls.private.ChosenTicks

---@param given any
---@param log boolean
---@param what string
---@return ls.private.ChosenTicks|nil
local function read_ticks(given, log, what)
  if given == nil or given == true then
    return nil
  elseif type(given) == "number" then
    if arguments.positive(given, what) <= 1 and log then
      arguments.mismatch(what, "a factor above 1 on a logarithmic axis", given)
    end
    return given
  elseif type(given) == "userdata" then
    given = arguments.vector(given, what):totable()
  elseif given and type(given) ~= "table" then
    arguments.mismatch(what, "a list of positions, a spacing or false", given)
  end
  local list = {}
  for key, entry in pairs(given or {}) do
    local value, label = entry, nil
    if type(key) ~= "number" or type(entry) == "table" and #entry ~= 2 then
      arguments.fail('%s: expected positions, each a number or a pair such as { 3.14, "π" }', what)
    elseif type(entry) == "table" then
      value, label = entry[1], entry[2]
    elseif type(entry) == "string" or math.type(key) == "float" then
      value, label = key, entry
    end
    value = arguments.number(value, what .. ": a position")
    if log and value <= 0 then
      arguments.mismatch(what, "positive numbers on a logarithmic axis", value)
    end
    label = label ~= nil and (text.read(label, what .. ": a label", LONGEST_TICK) or "") or nil
    list[#list + 1] = { value = value, text = label }
  end
  table.sort(list, function(a, b) return a.value < b.value end)
  return list
end

---Reads options such as logx, xrange, xticks and xlabel.
---@param options table
---@param name string "x", "y", "z", or "" for the colours of a heat map
---@param what string
---@return ls.private.AxisOptions
function axes.read(options, name, what)
  local log = arguments.optional(options["log" .. name], "boolean", what .. ": log" .. name, false)
  local range, where = options[name .. "range"], ("%s: %srange"):format(what, name)
  if range ~= nil then
    range = arguments.vector(range, where)
    if #range ~= 2 or range[1] == range[2] then
      arguments.fail("%s: expected two different numbers, as in { 0, 10 }", where)
    elseif log and range:min() <= 0 then
      arguments.mismatch(where, "positive numbers on a logarithmic axis", range:min())
    end
  end
  return {
    name = name == "" and "z" or name, log = log, range = range,
    label = text.read(options[name .. "label"], ("%s: %slabel"):format(what, name)),
    ticks = read_ticks(options[name .. "ticks"], log, ("%s: %sticks"):format(what, name)),
  }
end

---@param axis { log: boolean }
---@return number # the least value that the axis can show
function axes.least(axis)
  return axis.log and 0x1p-1074 or -math.huge
end

---@param axis { log: boolean }
---@param value number
---@return number
function axes.coordinate(axis, value)
  return axis.log and math.log(value, 10) or value
end

---@param axis { log: boolean }
---@param coordinate number
---@return number
function axes.value(axis, coordinate)
  return axis.log and 10 ^ coordinate or coordinate
end

---@param axis { log: boolean }
---@param values ls.Matrix
---@return ls.Matrix # not finite where the axis cannot show the value
function axes.coordinates(axis, values)
  return axis.log and values:map(function(value) return math.log(value, 10) end) or values
end

---Gives an axis of nearly equal values the roundest number near them as its offset.
---@param axis ls.private.Axis
local function choose_offset(axis)
  local from, to = axes.value(axis, axis.from), axes.value(axis, axis.to)
  local middle, span = from / 2 + to / 2, math.abs(to - from)
  local is_narrow = span < NEARLY_EQUAL * math.abs(middle)
  if type(axis.ticks) == "table" or not is_narrow then
    return
  end
  for digits = 1, 17 do
    local round = tonumber(("%." .. digits .. "g"):format(middle)) + 0.0
    if math.abs(round - middle) <= 5 * span then
      local shown = ("%." .. math.max(digits, 7) .. "g"):format(math.abs(round))
      axis.offset = round
      axis.label = ("%s %s %s"):format(axis.label or "value", round > 0 and "−" or "+",
        shown:gsub("e%+?(%-?)0*", "e%1"))
      return
    end
  end
end

---Data that stop just short of a round number get its tick.
---@param value number
---@param span number
---@return number
local function rounded_up(value, span)
  local step = 10.0 ^ math.floor(math.log(span, 10)) / 2
  local round = math.ceil(value / step) * step
  return round > value and round - value < span / 200 and round or value
end

---The range that was asked for, or else one that holds the coordinates from low to high.
---@param options ls.private.AxisOptions
---@param low number
---@param high number
---@param ends "exact"|"padded"|"round"
---@param what string
---@return ls.private.Axis
function axes.new(options, low, high, ends, what)
  local range = options.range
  if range then
    low, high = axes.coordinate(options, range[1]), axes.coordinate(options, range[2])
  end
  -- Data that stop just short of a listed tick get it.
  local reach = not range and ends ~= "exact" and MARGIN * (high - low)
  for _, tick in ipairs(reach and type(options.ticks) == "table" and options.ticks or {}) do
    local at = axes.coordinate(options, tick.value)
    if at > low - reach and at < high + reach then
      low, high = math.min(low, at), math.max(high, at)
    end
  end
  local size, span = math.max(math.abs(low), math.abs(high)), math.abs(high - low)
  if size > LARGEST then
    arguments.fail("%s: %s reaches %.3g, past the limit of 1e300; use a narrower range or a "
      .. "logarithmic axis", what, options.name, size)
  end
  -- Ticks need a few distinct numbers between the ends.
  local least = options.log and 1e-12 * (size + 1) or math.max(4e-15 * size, 1 / LARGEST)
  local margin = ends == "padded" and not range and MARGIN * span or 0
  if span == 0 and not range then
    margin = (options.log or size < 1 / LARGEST) and 1 or size / 10
  elseif span < least then
    margin = least / 2
  elseif ends == "round" and not range then
    low, high = -rounded_up(-low, span), rounded_up(high, span)
  end
  margin = high < low and -margin or margin
  local axis = {
    from = low - margin, to = high + margin, log = options.log, offset = 0, label = options.label,
    ticks = options.ticks, what = ("%s: %sticks"):format(what, options.name),
  }
  choose_offset(axis)
  return axis
end

return axes
