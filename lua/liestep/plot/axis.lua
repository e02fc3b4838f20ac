-- An axis: its range, and ticks at round numbers.
local arguments = require "liestep.base.arguments"
local text = require "liestep.plot.text"

local MARGIN, LARGEST = 0.04, 1e300

local axes = {}

---@class ls.private.Axis
---@field from number a logarithm, if the axis is logarithmic
---@field to number
---@field log boolean
---@field label? string

---@class ls.private.Tick
---@field at number from 0 to 1
---@field text? string a minor tick has none

---@class ls.private.AxisOptions
---@field name string "x", "y" or "z"
---@field log boolean
---@field range? ls.Matrix
---@field label? string

---Reads options such as logx, xrange and xlabel.
---@param options table
---@param name string "x", "y", or "" for the colours of a heat map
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
  return { from = low - margin, to = high + margin, log = options.log, label = options.label }
end

---@param value number
---@param last integer the power of ten of the last digit that matters
---@param scientific boolean
---@return string
local function spell(value, last, scientific)
  if value == 0 then
    return "0"
  elseif not scientific then
    return ("%." .. math.max(0, -last) .. "f"):format(value)
  end
  local digits = math.max(0, math.floor(math.log(math.abs(value), 10) + 1e-9) - last)
  local mantissa, exponent = ("%." .. digits .. "e"):format(value):match("(.*)e(.*)")
  return mantissa:gsub("(%.%d-)0*$", "%1"):gsub("%.$", "") .. "e" .. tonumber(exponent)
end

---@alias ls.private.AddTick fun(coordinate: number, text: string|nil)

---@param axis ls.private.Axis
---@param low number a value, on a logarithmic axis too
---@param high number
---@param most number
---@param add ls.private.AddTick
local function even_ticks(axis, low, high, most, add)
  local least = (high - low) / most
  local power = math.floor(math.log(least, 10))
  local ratio = least / 10.0 ^ power
  local factor = ratio <= 1 and 1 or ratio <= 2 and 2 or ratio <= 5 and 5 or 10
  local step, size = factor * 10.0 ^ power, math.max(math.abs(low), math.abs(high))
  if not (step > 0 and step < math.huge) then
    return
  end
  for k = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) do
    add(axes.coordinate(axis, k * step),
      spell(k * step, power + factor // 10, size >= 1e6 or size < 1e-3))
  end
end

---@param low number a logarithm
---@param high number
---@param most number
---@param add ls.private.AddTick
local function decade_ticks(low, high, most, add)
  local stride = math.ceil((high - low) / (1.3 * most))
  stride = stride > 5 and (stride + 9) // 10 * 10 or stride
  local named = high - low < math.min(2, most / 2.5) and { true, true, [5] = true } or { true }
  for power = math.floor(low), math.ceil(high) do
    for digit = 1, stride == 1 and high - low < 8 and 9 or 1 do
      local name = named[digit] and power % stride == 0 and digit .. "e" .. power or nil
      if name and low > -3.5 and high < 4 then
        name = spell(digit * 10.0 ^ power, power, false)
      end
      if name or stride <= 5 then
        add(power + math.log(digit, 10), name)
      end
    end
  end
end

---@param axis ls.private.Axis
---@param most number roughly how many labels there is room for
---@return ls.private.Tick[]
function axes.ticks(axis, most)
  local ticks, low, high = {}, math.min(axis.from, axis.to), math.max(axis.from, axis.to)
  ---@type ls.private.AddTick
  local function add(coordinate, name)
    local at = (coordinate - axis.from) / (axis.to - axis.from)
    if at > -1e-9 and at < 1 + 1e-9 then
      ticks[#ticks + 1] = { at = math.min(math.max(at, 0), 1), text = name }
    end
  end
  most = math.min(math.max(most, 2), 10)
  if not axis.log then
    even_ticks(axis, low, high, most, add)
  elseif high - low < 0.9 and math.abs(high) < 300 then
    even_ticks(axis, 10 ^ low, 10 ^ high, most, add)
  else
    decade_ticks(low, high, most, add)
  end
  return ticks
end

---@param ticks ls.private.Tick[]
---@param measure fun(text: string): number
---@return number
function axes.widest(ticks, measure)
  local widest = 0
  for _, tick in ipairs(ticks) do
    widest = math.max(widest, tick.text and measure(tick.text) or 0)
  end
  return widest
end

---Ticks whose labels fit side by side.
---@param axis ls.private.Axis
---@param length number
---@param measure fun(text: string): number in the units of the length
---@return ls.private.Tick[]
function axes.ticks_across(axis, length, measure)
  local ticks
  for most = 9, 2, -1 do
    ticks = axes.ticks(axis, most)
    local needed, previous, fits = axes.widest(ticks, measure) + measure("000"), -math.huge, true
    for _, tick in ipairs(ticks) do
      if tick.text then
        fits, previous = fits and math.abs(tick.at - previous) * length >= needed, tick.at
      end
    end
    if fits then
      break
    end
  end
  return ticks
end

return axes
