-- Colours that stay distinct to colour-blind readers.
local arguments = require "liestep.base.arguments"

local colors = {}

-- Okabe and Ito's set, with grey in place of its yellow, which is faint on white.
local NAMED = {
  blue = 0x0072b2, red = 0xd55e00, green = 0x009e73, orange = 0xe69f00, purple = 0xcc79a7,
  cyan = 0x56b4e9, black = 0x000000, gray = 0x8c8c8c, grey = 0x8c8c8c, white = 0xffffff,
}
local CYCLE = { "blue", "red", "green", "orange", "purple", "cyan", "black", "gray" }

colors.COUNT = #CYCLE

---Evenly spaced colours of each scale of a heat map.
colors.SCALES = {
  viridis = {
    0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c, 0x28ae80, 0x5ec962, 0xaddc30, 0xfde725,
  },
  diverging = { 0x2166ac, 0x67a9cf, 0xd1e5f0, 0xf7f7f7, 0xfddbc7, 0xef8a62, 0xb2182b },
  gray = { 0xffffff, 0x000000 },
}

---The same for lines, without the colours that vanish on white.
colors.LINE_SCALES = {
  viridis = table.move(colors.SCALES.viridis, 1, 8, 1, {}),
  diverging = { 0x2166ac, 0x67a9cf, 0xb0b0b0, 0xef8a62, 0xb2182b },
  gray = { 0xc0c0c0, 0x000000 },
}

---False is not white, which stands for no value.
colors.BOOLEANS = { 0xe4e4e4, NAMED.blue }

---@param value any a place in the cycle, a name or "#rrggbb"
---@param what string
---@return integer # 0xrrggbb
function colors.read(value, what)
  if type(value) == "number" then
    return NAMED[CYCLE[(arguments.integer(value, what, 1) - 1) % #CYCLE + 1]]
  elseif type(value) ~= "string" or value:find("^#") then
    local digits = type(value) == "string" and value:match("^#(%x%x%x%x%x%x)$")
    return digits and tonumber(digits, 16)
      or arguments.mismatch(what, 'a number, a name or "#rrggbb"', value)
  end
  return NAMED[value] or arguments.unknown(what, "color", value, NAMED)
end

---@param value any the name of a scale, or a list of colours
---@param scales table<string, integer[]>
---@param what string
---@return integer[]
function colors.read_scale(value, scales, what)
  if type(value) ~= "table" then
    return scales[value] or arguments.unknown(what, "color scale", value, scales)
  end
  local scale = {}
  for i = 1, arguments.integer(#value, what .. ": the number of colors", 2, 256) do
    scale[i] = colors.read(value[i], what .. ": colors")
  end
  return scale
end

---@param scale integer[]
---@param level number from 0 to 1
---@return integer # 0xrrggbb
function colors.at(scale, level)
  local place = level * (#scale - 1)
  local below, color = math.min(math.floor(place), #scale - 2), 0
  for shift = 0, 16, 8 do
    local a, b = scale[below + 1] >> shift & 255, scale[below + 2] >> shift & 255
    color = color | math.floor(a + (place - below) * (b - a) + 0.5) << shift
  end
  return color
end

return colors
