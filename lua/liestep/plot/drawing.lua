-- Turns a figure into gnuplot's commands. Data arrive thinned, and scaled to the unit square.
local colors = require "liestep.plot.colors"
local core = require "liestep.core"
local gnuplot = require "liestep.plot.gnuplot"
local heatmaps = require "liestep.plot.heatmap"
local layouts = require "liestep.plot.layout"
local legends = require "liestep.plot.legend"
local texts = require "liestep.plot.text"

local FONT, INVISIBLE = "Helvetica", "\u{2060}"
-- Circle, square, triangle, diamond, inverted triangle; then the same, open.
local MARKERS = { 7, 5, 9, 13, 11, 6, 4, 8, 12, 10 }
local DASHES = { "solid", "(4,4)", "(1,3)", "(6,3,1,3)" }
local BYTES_PER_PLACE = 8
local GRID = 'linetype 1 linecolor "#e6e6e6" linewidth 0.5'
-- A series of more samples is a cloud, and clouds of more samples in all are drawn as dots.
local CLOUD, DOTS = 200, 5000

---@class ls.private.Drawing
---@field figure ls.private.Figure
---@field commands string[]
---@field data string[]
---@field offset integer the length of the data so far
local Drawing = {}
Drawing.__index = Drawing

---@param format string
---@param ... any
function Drawing:say(format, ...)
  self.commands[#self.commands + 1] = format:format(...)
end

---@param bytes string
---@return string # how gnuplot finds them
function Drawing:store(bytes)
  local source = ("data binary skip=%d"):format(self.offset)
  self.data[#self.data + 1], self.offset = bytes, self.offset + #bytes
  return source
end

---@param x number in points
---@param y number
---@return string
function Drawing:at(x, y)
  return ("screen %.5f, screen %.5f"):format(x / self.figure.width, y / self.figure.height)
end

---Scales each terminal so that a font size, a line width and a point size are in points.
function Drawing:open()
  local figure = self.figure
  local width, height, zoom = figure.width, figure.height, figure.dpi / 72
  local shared = ('font "%s,%g" rounded background "white"'):format(FONT, figure.fontsize)
  self:say("set encoding utf8")
  if figure.format == "png" then
    self:say("set terminal pngcairo size %.0f,%.0f %s fontscale %g linewidth %g dashlength %g",
      width * zoom, height * zoom, shared, 0.75 * zoom, zoom, zoom)
    self:say("point = %g", zoom / 7)
  elseif figure.format == "pdf" then
    self:say("set terminal pdfcairo size %gin,%gin %s fontscale 0.75 linewidth 2 dashlength 2",
      width / 72, height / 72, shared)
    self:say("point = %g", 1 / 7)
  else
    self:say("set terminal svg size %.0f,%.0f %s fontscale %g linewidth %g dashlength 1.33",
      width * 4 / 3, height * 4 / 3, shared, 4 / 3, 4 / 3)
    self:say("point = %g", 4 / 27)
  end
  self:say("set multiplot; unset key; set xrange [0:1]; set yrange [0:1]; set cbrange [0:1]")
end

---@param text string
---@return boolean
function Drawing:is_markup(text)
  -- gnuplot's terminals disagree about a backslash in markup, and cut long markup short.
  return self.figure.markup and #text <= 200 and not text:find("\\")
end

---@param text string the user's
---@param markup boolean
---@return string # a string of gnuplot's that shows it
function Drawing:quote(text, markup)
  if markup then
    -- Of gnuplot's markup only _, ^ and braces are left. "{/" would name a font.
    text = text:gsub("[@&~]", "\\%0"):gsub("{/", "{" .. INVISIBLE .. "/")
  end
  if self.figure.format == "svg" then
    -- gnuplot lets these two through to the XML.
    text = text:gsub("&#", "&" .. INVISIBLE .. "#"):gsub("]]>", "]]" .. INVISIBLE .. ">")
  end
  return gnuplot.quote(text)
end

---Sets a text. A long one shrinks to fit, while it stays legible.
---@param kind string such as "label" or "title"
---@param text string|nil
---@param manner string
---@param room? number the length that it may take
---@param scale? number of the font size
function Drawing:text(kind, text, manner, room, scale)
  if text then
    local em, markup = self.figure.fontsize, self:is_markup(text)
    local fitting = (room or math.huge) / math.max(texts.width(text, markup), 1)
    self:say('set %s %s %s font ",%.3g" %senhanced', kind, self:quote(text, markup), manner,
      math.min((scale or 1) * em, math.max(fitting, 0.6 * em)), markup and "" or "no")
  end
end

---gnuplot's ylabel and cblabel guess the width of the ticks, and may touch them or leave the page.
---@param text string|nil
---@param x number
---@param beside ls.private.Box
function Drawing:upright(text, x, beside)
  self:text("label", text, "center rotate by 90 front at "
    .. self:at(x, beside.bottom + beside.height / 2), beside.height + 3 * self.figure.fontsize)
end

---@param name "x"|"y"|"cb"
---@param ticks ls.private.Tick[]
function Drawing:ticks(name, ticks)
  local entries, markup = {}, true
  for _, tick in ipairs(ticks) do
    markup = markup and (not tick.literal or self:is_markup(tick.text))
  end
  for i, tick in ipairs(ticks) do
    local text = tick.literal and tick.text or texts.typeset(tick.text or "", not markup)
    -- To gnuplot the label of a tick is a format.
    entries[i] = ("%s %.6f %d"):format(self:quote(text:gsub("%%", "%%%%"), markup), tick.at,
      tick.text and 0 or 1)
  end
  local offset = { x = "0, 0.2", y = "0.4, 0", cb = "-0.4, 0" }
  self:say(ticks[1] and "set %stics out nomirror scale 0.5, 0.25 (%s) offset %s %senhanced"
    or "unset %stics", name, table.concat(entries, ", "), offset[name], markup and "" or "no")
end

---@param curve ls.private.Series
---@return string
local function line_style(curve)
  local round = curve.chosen_color and 0 or (curve.index - 1) // colors.COUNT
  return ('linecolor "#%06x" linewidth %g dashtype %s'):format(curve.color,
    curve.linewidth or #curve.x > 2000 and 0.7 or 1.2,
    DASHES[curve.style == "dashed" and 2 or round % #DASHES + 1])
end

---@param curve ls.private.Series
---@return boolean
local function is_cloud(curve)
  return curve.style == "dots" or curve.has_points and #curve.x > CLOUD
end

---Dots shrink as they grow in number, down to a pixel, so that together they ink little of a frame.
---@param panel ls.private.Panel
---@param frame ls.private.Box
---@return table<ls.private.Series, number> # the diameter of the markers of each series
function Drawing:point_sizes(panel, frame)
  local count, sizes = 0, {}
  for _, curve in ipairs(panel.series) do
    count = count + (is_cloud(curve) and #curve.x or 0)
  end
  local dot = math.min(math.max(math.sqrt(0.1 * frame.width * frame.height / count),
    72 / self.figure.dpi), 1)
  for _, curve in ipairs(panel.series) do
    sizes[curve] = curve.pointsize or not is_cloud(curve) and 4.2
      or (curve.style == "dots" or count > DOTS) and dot or 2.2
  end
  return sizes
end

---@param curve ls.private.Series
---@param size number
---@param least? number the size of a sample in the legend
---@return string
local function point_style(curve, size, least)
  -- At the size of a dot a square looks like a circle, and is drawn faster.
  local marker = MARKERS[size <= 1 and 2 or (curve.index - 1) % #MARKERS + 1]
  size = math.max(size, least or 0)
  return ('linecolor "#%06x" linewidth %g pointtype %d pointsize %g * point'):format(curve.color,
    math.min(size / 6, 0.7), marker, size)
end

---@param layout ls.private.Layout
---@param sizes table<ls.private.Series, number>
function Drawing:legend(layout, sizes)
  local em, left, top = self.figure.fontsize, table.unpack(layout.legend_at)
  for _, entry in ipairs(layout.legend.entries) do
    local curve, x, y = entry.series or {}, left + entry.x, top + entry.y
    self:text("label", entry.label, "left front at " .. self:at(x + legends.INDENT * em, y))
    if curve.style == "area" then
      self:say('set object rectangle from %s to %s front noclip fillcolor "#%06x" fillstyle solid '
        .. "border -1 linewidth 0.6", self:at(x, y - 0.4 * em),
        self:at(x + legends.SAMPLE * em, y + 0.4 * em), curve.color)
    elseif curve.has_line then
      self:say("set arrow from %s to %s nohead front %s", self:at(x, y),
        self:at(x + legends.SAMPLE * em, y), line_style(curve))
    end
    if curve.has_points then
      self:say('set label "" at %s front point %s', self:at(x + legends.SAMPLE * em / 2, y),
        point_style(curve, sizes[curve], 3))
    end
  end
end

---@param layout ls.private.Layout
function Drawing:box(layout)
  local em, frame = self.figure.fontsize, layout.frame
  ---@param x number
  ---@param y number
  ---@return string
  local function at(x, y)
    return self:at(frame.left + x * em, frame.bottom + y * em)
  end
  for _, line in ipairs(layout.box_lines) do
    self:say("set arrow from %s to %s nohead back %s", at(line[1], line[2]), at(line[3], line[4]),
      line.is_grid and GRID or 'linecolor "black" linewidth 0.6')
  end
  for _, entry in ipairs(layout.box_texts) do
    local manner = ("at %s center rotate by %d front"):format(at(entry.x, entry.y),
      entry.upright and 90 or 0)
    if entry.tick and not entry.tick.literal then
      self:say('set label "%s" %s enhanced', texts.typeset(entry.tick.text), manner)
    else
      self:text("label", entry.text or entry.tick.text, manner)
    end
  end
end

---@param panel ls.private.Panel
---@param layout ls.private.Layout
function Drawing:colors(panel, layout)
  local grid, bar, stops = panel.heatmap or panel.colorbar, layout.bar, {}
  for i, color in ipairs(grid.scale) do
    stops[i] = ('%d "#%06x"'):format(i, color)
  end
  self:say("set palette defined (%s)", table.concat(stops, ", "))
  if bar then
    self:say("set colorbox vertical user origin %s size %s", self:at(bar.left, bar.bottom),
      self:at(bar.width, bar.height))
    self:ticks("cb", layout.bar_ticks)
    self:upright(grid.axis.label, layout.bar_label_x, bar)
  end
end

---@param panel ls.private.Panel
---@param layout ls.private.Layout
---@return string # a clause of the plot command
function Drawing:heatmap(panel, layout)
  local figure = self.figure
  local cols = math.ceil(layout.frame.width * figure.dpi / 72) + 1
  local rows = math.ceil(layout.frame.height * figure.dpi / 72) + 1
  return ('%s array=(%d,%d) format="%%float32" dx=%.9f dy=%.9f origin=(%.9f,%.9f) with image')
    :format(self:store(heatmaps.pixels(panel, cols, rows)), cols, rows, 1 / cols, 1 / rows,
      0.5 / cols, 0.5 / rows)
end

---@param clauses string[] of the plot command
---@param curve ls.private.Series
---@param panel ls.private.Panel
---@param frame ls.private.Box
---@param size? number of the markers; without it the samples are joined
function Drawing:trace(clauses, curve, panel, frame, size)
  local joined = not size
  -- A cell is so much smaller than the pen that one stroke in it looks like many.
  local cell = math.max(72 / self.figure.dpi, 0.7 * (size or 0))
  local path = core.plot_trace(curve.x, curve.y, panel.x, panel.y, math.ceil(frame.width / cell),
    math.ceil(frame.height / cell), joined)
  if #path > 0 then
    local style = joined and "lines " .. line_style(curve)
      or "points " .. point_style(curve, size)
    clauses[#clauses + 1] = ('%s record=%d format="%%2float32" using 1:2 with %s'):format(
      self:store(path), #path // BYTES_PER_PLACE, style)
  end
end

---@param panel ls.private.Panel
---@param layout ls.private.Layout
function Drawing:panel(panel, layout)
  local figure, frame = self.figure, layout.frame
  self:say("set lmargin at screen %.5f; set rmargin at screen %.5f", frame.left / figure.width,
    (frame.left + frame.width) / figure.width)
  self:say("set bmargin at screen %.5f; set tmargin at screen %.5f", frame.bottom / figure.height,
    (frame.bottom + frame.height) / figure.height)
  self:ticks("x", layout.x_ticks)
  self:ticks("y", layout.y_ticks)
  self:say(panel.box and "unset border" or "set border 15 linewidth 0.6")
  self:say(panel.grid and "set grid xtics ytics back " .. GRID or "unset grid")
  local em, sizes = figure.fontsize, self:point_sizes(panel, frame)
  self:text("title", panel.title, ("offset screen 0, screen %.5f"):format(
    (layout.above - 0.8) * em / figure.height), frame.width + 3 * em, 1.1)
  self:text("xlabel", panel.x.label, layout.x_ticks[1] and "offset 0, 0.6" or "offset 0, 0.2",
    frame.width + 3 * em)
  self:upright(panel.y.label, layout.y_label_x, frame)
  if panel.box then
    self:box(layout)
  end
  if layout.legend then
    self:legend(layout, sizes)
  end
  self:say("unset colorbox")
  if panel.heatmap or panel.colorbar then
    self:colors(panel, layout)
  end
  -- gnuplot needs something to plot, and draws a colour bar only if that uses the palette.
  local clauses = {
    panel.heatmap and self:heatmap(panel, layout) or panel.colorbar and "-1 linecolor palette cb 0"
      or "-1",
  }
  for _, curve in ipairs(panel.series) do
    if curve.has_line then
      self:trace(clauses, curve, panel, frame)
    end
    if curve.has_points then
      self:trace(clauses, curve, panel, frame, sizes[curve])
    end
  end
  self:say("plot %s", table.concat(clauses, ", "))
  self:say("unset label; unset arrow; unset object; unset title; unset xlabel")
end

---@param figure ls.private.Figure
---@return string|nil # the contents of its file, or nil if gnuplot is not installed
local function draw(figure)
  local drawing = setmetatable({ figure = figure, commands = {}, data = {}, offset = 0 }, Drawing)
  drawing:open()
  drawing:text("label", figure.title, ("at %s center front"):format(
    drawing:at(figure.width / 2, figure.height - 1.4 * figure.fontsize)), figure.width, 1.2)
  for i, layout in ipairs(layouts.of(figure)) do
    drawing:panel(figure.panels[i], layout)
  end
  drawing:say("unset multiplot\n")
  return gnuplot.run(table.concat(drawing.commands, "\n"), drawing.data)
end

return { draw = draw }
