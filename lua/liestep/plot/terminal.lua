-- Draws a figure in characters. gnuplot's text terminal has no finer dot than a character, and
-- cannot shade a heat map.
local axes = require "liestep.plot.axis"
local colors = require "liestep.plot.colors"
local core = require "liestep.core"
local heatmaps = require "liestep.plot.heatmap"
local ticks = require "liestep.plot.ticks"

local MARKS, SHADES = "*+ox#%@=", ".:-=+*#%@"
-- The bit of each dot of a Braille character, by row from the bottom and by column.
local DOTS = { { 0x40, 0x80 }, { 0x04, 0x20 }, { 0x02, 0x10 }, { 0x01, 0x08 } }
local RESET = "\27[0m"
local ASCII = { side = "|", tick = "+", corner = "+", floor = "-", foot = "+" }
local UNICODE = { side = "│", tick = "┤", corner = "└", floor = "─", foot = "┬" }

---@class ls.private.Screen
---@field cols integer for one panel
---@field rows integer
---@field color boolean
---@field unicode boolean

---@param name string
---@return string|nil
local function setting(name)
  local value = os.getenv(name)
  return value ~= "" and value or nil
end

---The nearest of the 216 colours that all colour terminals have.
---@param color integer
---@param layer integer 38 for the character, 48 for its background
---@return string
local function paint(color, layer)
  local code = 0
  for shift = 16, 0, -8 do
    local level = color >> shift & 255
    code = 6 * code + (level < 48 and 0 or math.max(1, (level - 35) // 40))
  end
  return ("\27[%d;5;%dm"):format(layer, 16 + code)
end

---@param screen ls.private.Screen
---@param curve ls.private.Series
---@param character string
---@return string
local function tinted(screen, curve, character)
  -- Black and white follow the terminal's own ink, since its background may be either.
  local is_plain = not screen.color or curve.color == 0 or curve.color == 0xffffff
  return is_plain and character or paint(curve.color, 38) .. character .. RESET
end

---@param curve ls.private.Series
---@return string
local function mark(curve)
  local k = (curve.index - 1) % #MARKS + 1
  return curve.mark or MARKS:sub(k, k)
end

---@param tick ls.private.Tick
---@return integer
local function width_of(tick)
  return utf8.len(tick.text)
end

---@param screen ls.private.Screen
---@param scale integer[]
---@param lower number a level, or NaN
---@param upper number
---@return string
local function shade(screen, scale, lower, upper)
  if lower ~= lower or upper ~= upper then
    return " "
  elseif not screen.color then
    local k = math.min(math.floor((lower + upper) / 2 * #SHADES) + 1, #SHADES)
    return SHADES:sub(k, k)
  end
  return paint(colors.at(scale, upper), 48)
    .. (screen.unicode and paint(colors.at(scale, lower), 38) .. "▄" or " ") .. RESET
end

---@param screen ls.private.Screen
---@param panel ls.private.Panel
---@param curve ls.private.Series
---@return boolean # whether it is drawn in Braille dots, which only colour can tell apart
local function is_fine(screen, panel, curve)
  return screen.unicode and (screen.color or #panel.series == 1)
    and (curve.has_line or curve.style == "dots" or #curve.x > 200)
end

---@param screen ls.private.Screen
---@param panel ls.private.Panel
---@param cols integer
---@param rows integer
---@return string[] # the characters inside the frame, from the bottom left
local function canvas(screen, panel, cols, rows)
  local cells, dots = {}, {}
  local pixels = panel.heatmap and heatmaps.pixels(panel, cols, 2 * rows)
  for k = 0, cols * rows - 1 do
    local at = 4 * (k + k // cols * cols) + 1
    cells[k + 1] = pixels and shade(screen, panel.heatmap.scale, ("f"):unpack(pixels, at),
      (("f"):unpack(pixels, at + 4 * cols))) or " "
  end
  for _, curve in ipairs(panel.series) do
    local fine = is_fine(screen, panel, curve)
    local wide, high = fine and 2 or 1, fine and 4 or 1
    local _, inked = core.plot_trace(curve.x, curve.y, panel.x, panel.y, wide * cols, high * rows,
      curve.has_line)
    for place in inked:gmatch("()\1") do
      local row, col = (place - 1) // (wide * cols), (place - 1) % (wide * cols)
      local k = row // high * cols + col // wide + 1
      dots[k] = fine and (dots[k] or 0) | DOTS[row % 4 + 1][col % 2 + 1] or nil
      cells[k] = tinted(screen, curve, fine and utf8.char(0x2800 + dots[k]) or mark(curve))
    end
  end
  return cells
end

---@param text string
---@param left integer
---@param width integer
---@return string
local function centred(text, left, width)
  return (" "):rep(left + math.max(0, (width - utf8.len(text)) // 2)) .. text
end

---@param at number from 0 to 1
---@param count integer
---@return integer
local function cell_of(at, count)
  return math.min(math.floor(at * count) + 1, count)
end

---@param lines string[]
---@param panel ls.private.Panel
---@param frame table<string, string>
---@param left integer
---@param cols integer
local function add_x_axis(lines, panel, frame, left, cols)
  local floor, labels = {}, ""
  for col = 1, cols do
    floor[col] = frame.floor
  end
  local labelled = ticks.labelled(ticks.across(panel.x, cols, width_of))
  table.sort(labelled, function(a, b) return a.at < b.at end)
  for _, tick in ipairs(labelled) do
    local col, width, used = cell_of(tick.at, cols), width_of(tick), utf8.len(labels)
    local start = math.max(math.min(left + col - width // 2, left + cols + 2 - width), 1)
    if start > used then
      floor[col], labels = frame.foot, labels .. (" "):rep(start - used) .. tick.text
    end
  end
  lines[#lines + 1] = (" "):rep(left) .. frame.corner .. table.concat(floor)
  lines[#lines + 1] = labels
  lines[#lines + 1] = panel.x.label and centred(panel.x.label, left + 1, cols)
end

---@param axis ls.private.Axis
---@return number from, number to as its label counts them
local function ends_of(axis)
  return axes.value(axis, axis.from) - axis.offset, axes.value(axis, axis.to) - axis.offset
end

---@param lines string[]
---@param screen ls.private.Screen
---@param panel ls.private.Panel
---@param left integer
local function add_legend(lines, screen, panel, left)
  local used, map = math.huge, panel.colorbar
  for _, curve in ipairs(panel.labelled) do
    local width = utf8.len(curve.label) + 5
    if used + width > screen.cols then
      lines[#lines + 1], used = (" "):rep(left - 1), left
    end
    local sample = curve.style == "area" and shade(screen, panel.heatmap.scale, 1, 1):rep(2)
      or tinted(screen, curve, is_fine(screen, panel, curve) and "⠶⠶" or mark(curve):rep(2))
    lines[#lines] = ("%s  %s %s"):format(lines[#lines], sample, curve.label)
    used = used + width
  end
  -- Without colour, the lines of all levels look alike.
  if map and (panel.heatmap or screen.color) then
    local bar, from, to = {}, ends_of(map.axis)
    for i = 1, 18 do
      bar[i] = shade(screen, map.scale, (i - 0.5) / 18, (i - 0.5) / 18)
    end
    lines[#lines + 1] = ("%s %.4g %s %.4g  %s"):format((" "):rep(left), from, table.concat(bar),
      to, map.axis.label or "")
  end
end

---@param lines string[]
---@param screen ls.private.Screen
---@param panel ls.private.Panel
local function add_panel(lines, screen, panel)
  local frame, rows, labels = screen.unicode and UNICODE or ASCII, screen.rows, {}
  local upward = ticks.upward(panel.y, rows)
  local left = ticks.widest(upward, width_of) + 1
  local cols = math.max(screen.cols - left - 3, 10)
  if panel.equal then
    -- A character is about twice as high as wide.
    local ratio = math.abs((panel.x.to - panel.x.from) / (panel.y.to - panel.y.from))
    cols = math.floor(math.max(math.min(cols, 2 * rows * ratio), 10))
    rows = math.ceil(math.max(math.min(rows, cols / ratio / 2), 3))
  end
  for _, tick in ipairs(upward) do
    labels[cell_of(tick.at, rows)] = tick.text or labels[cell_of(tick.at, rows)]
  end
  lines[#lines + 1] = panel.title and centred(panel.title, left + 1, cols)
  lines[#lines + 1] = panel.y.label
  local cells = canvas(screen, panel, cols, rows)
  for row = rows, 1, -1 do
    local label = labels[row] or ""
    lines[#lines + 1] = (" "):rep(left - 1 - utf8.len(label)) .. label .. " "
      .. (labels[row] and frame.tick or panel.box and "" or frame.side)
      .. table.concat(cells, "", (row - 1) * cols + 1, row * cols)
  end
  if panel.box then
    for k, axis in ipairs(panel.box.axes) do
      lines[#lines + 1] = ("  %s from %.4g to %.4g"):format(axis.label or ("xyz"):sub(k, k),
        ends_of(axis))
    end
  else
    add_x_axis(lines, panel, frame, left, cols)
  end
  add_legend(lines, screen, panel, left)
end

---Panels stand one under another.
---@param figure ls.private.Figure
---@return string
local function draw(figure)
  local cols, rows = core.plot_screen()
  local locale = setting("LC_ALL") or setting("LC_CTYPE") or setting("LANG") or ""
  local screen = {
    cols = math.min(cols or 80, 120),
    rows = math.min(math.max((rows or 24) // #figure.panels - 8, 8), 24),
    color = cols ~= nil and not setting("NO_COLOR") and setting("TERM") ~= "dumb",
    unicode = cols ~= nil and locale:lower():find("utf%-?8") ~= nil,
  }
  local lines = { figure.title and centred(figure.title, 0, screen.cols) }
  for i, panel in ipairs(figure.panels) do
    lines[#lines + 1] = i > 1 and "" or nil
    add_panel(lines, screen, panel)
  end
  for i, line in ipairs(lines) do
    lines[i] = line:match("^.*%S") or ""
  end
  return table.concat(lines, "\n") .. "\n"
end

return { draw = draw }
