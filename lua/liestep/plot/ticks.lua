-- The ticks of an axis. gnuplot's own take no notice of the room for their labels, which then
-- collide, and a short logarithmic axis gets none.
local arguments = require "liestep.base.arguments"
local axes = require "liestep.plot.axis"
local text = require "liestep.plot.text"

local MOST = 1000

local ticks = {}

---@class ls.private.Tick
---@field at number from 0 to 1
---@field text? string a minor tick has none
---@field literal? boolean the text is the user's, and not a number

---@alias ls.private.AddTick fun(coordinate: number, text: string|nil, literal: boolean|nil)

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

---@param size number of the largest value
---@return boolean
local function is_scientific(size)
  return size >= 1e6 or size < 1e-3
end

---@param value number
---@param error number
---@return integer # the power of ten of the last digit that is needed to come so close
local function last_digit(value, error)
  local last = value == 0 and 0 or math.floor(math.log(math.abs(value), 10))
  while last > -308 and math.abs(value - (value / 10.0 ^ last + 0.5) // 1 * 10.0 ^ last)
    > math.max(error, 4e-16 * math.abs(value)) do
    last = last - 1
  end
  return last
end

---@param axis ls.private.Axis
---@param count number
local function check_count(axis, count)
  if count > MOST then
    arguments.fail("%s: %.3g ticks are past the limit of %d", axis.what, count, MOST)
  end
end

---@param span number
---@param most number
---@return number # 1, 2 or 5 times a power of ten
local function round_step(span, most)
  local power = 10.0 ^ math.floor(math.log(span / most, 10))
  local ratio = span / most / power
  return (ratio <= 1 and 1 or ratio <= 2 and 2 or ratio <= 5 and 5 or 10) * power
end

---@param axis ls.private.Axis
---@param low number a value less the offset, on a logarithmic axis too
---@param high number
---@param step number
---@param add ls.private.AddTick
local function even_ticks(axis, low, high, step, add)
  if not (step > 0 and step < math.huge) then
    return
  end
  check_count(axis, (high - low) / step)
  local last, size = last_digit(step, step / 1000), math.max(math.abs(low), math.abs(high))
  for k = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) do
    add(axes.coordinate(axis, axis.offset + k * step), spell(k * step, last, is_scientific(size)))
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
---@param low number a coordinate
---@param high number
---@param add ls.private.AddTick
local function chosen_ticks(axis, low, high, add)
  local list, scientific = axis.ticks, is_scientific(math.max(math.abs(low), math.abs(high)))
  if axis.log then
    scientific = low <= -3.5 or high >= 6
  end
  if type(list) == "number" then
    local step = axes.coordinate(axis, list)
    check_count(axis, (high - low) / step)
    list = {}
    for k = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) do
      list[#list + 1] = { value = axis.ticks ^ k }
    end
  end
  check_count(axis, #list)
  for _, tick in ipairs(list) do
    local at, value = axes.coordinate(axis, tick.value), tick.value
    local error = 1e-4 * (axis.log and value * math.min(high - low, 1) or high - low)
    if math.abs(at - (low + high) / 2) < high - low then
      value = math.abs(value) < error and 0 or value
      add(at, tick.text or spell(value, last_digit(value, error), scientific), tick.text ~= nil)
    end
  end
end

---The ticks that the user chose, or else some at round numbers.
---@param axis ls.private.Axis
---@param most number roughly how many
---@return ls.private.Tick[]
function ticks.of(axis, most)
  local list, low, high = {}, math.min(axis.from, axis.to), math.max(axis.from, axis.to)
  ---@type ls.private.AddTick
  local function add(coordinate, name, literal)
    local at = (coordinate - axis.from) / (axis.to - axis.from)
    if at > -1e-9 and at < 1 + 1e-9 then
      list[#list + 1] = { at = math.min(math.max(at, 0), 1), text = name, literal = literal }
    end
  end
  if type(axis.ticks) == "table" or axis.ticks and axis.log and axis.offset == 0 then
    chosen_ticks(axis, low, high, add)
  elseif not axis.log or high - low < 0.9 and math.abs(high) < 300 then
    low, high = axes.value(axis, low) - axis.offset, axes.value(axis, high) - axis.offset
    even_ticks(axis, low, high, not axis.log and axis.ticks or round_step(high - low, most), add)
  else
    decade_ticks(low, high, most, add)
  end
  return list
end

---@param tick ls.private.Tick
---@return number # of its label in a file, in units of the font size
function ticks.width(tick)
  return tick.literal and text.width(tick.text, false) or text.width(text.typeset(tick.text), true)
end

---@param list ls.private.Tick[]
---@param measure fun(tick: ls.private.Tick): number
---@return number
function ticks.widest(list, measure)
  local widest = 0
  for _, tick in ipairs(list) do
    widest = math.max(widest, tick.text and measure(tick) or 0)
  end
  return widest
end

---@param list ls.private.Tick[]
---@return ls.private.Tick[]
function ticks.labelled(list)
  local labelled = {}
  for _, tick in ipairs(list) do
    labelled[#labelled + 1] = tick.text and tick or nil
  end
  return labelled
end

---Ticks whose labels have room. It takes two to show a scale, so they may stand closer for that.
---@param axis ls.private.Axis
---@param length number
---@param most number
---@param measure fun(tick: ls.private.Tick): number a label's extent along the axis
---@param gap number between labels
---@return ls.private.Tick[]
local function fit(axis, length, most, measure, gap)
  ---@param labelled ls.private.Tick[]
  ---@param space number
  ---@return boolean
  local function has_room(labelled, space)
    local needed = ticks.widest(labelled, measure) + space
    for i = 2, #labelled do
      if math.abs(labelled[i].at - labelled[i - 1].at) * length < needed then
        return false
      end
    end
    return #labelled > 1
  end
  for count = math.min(math.max(most, 2), 10), 2, -1 do
    local list = ticks.of(axis, count)
    if axis.ticks or has_room(ticks.labelled(list), gap) then
      return list
    end
  end
  local lone
  for count = 2, 20 do
    local list = ticks.of(axis, count)
    local labelled = ticks.labelled(list)
    local ends = { labelled[1], labelled[#labelled] }
    if has_room(labelled, gap / 3) then
      return list
    elseif has_room(ends, gap / 3) then
      return ends
    end
    lone = lone or labelled[1]
  end
  return { lone }
end

---Ticks whose labels stand side by side.
---@param axis ls.private.Axis
---@param length number
---@param measure fun(tick: ls.private.Tick): number in the units of the length
---@return ls.private.Tick[]
function ticks.across(axis, length, measure)
  return fit(axis, length, 9, measure, measure { text = "000" })
end

---Ticks whose labels stand one over another.
---@param axis ls.private.Axis
---@param lines number the length, in lines of text
---@return ls.private.Tick[]
function ticks.upward(axis, lines)
  return fit(axis, lines, lines / 2, function() return 1 end, 0)
end

return ticks
