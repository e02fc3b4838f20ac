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
  self:say("set border linewidth 0.6; set tics out nomirror scale 0.5, 0.25")
end

---@param text string
---@param x number
---@param y number
---@param manner string
function Drawing:label(text, x, y, manner)
  -- gnuplot's terminals disagree about a backslash in markup, and cut long markup short.
  local markup = self.figure.markup and #text <= 200 and not text:find("\\")
  if markup then
    -- Of gnuplot's markup only _, ^ and braces are left. "{/" would name a font.
    text = text:gsub("[@&~]", "\\%0"):gsub("{/", "{" .. INVISIBLE .. "/")
  end
  if self.figure.format == "svg" then
    -- gnuplot lets these two through to the XML.
    text = text:gsub("&#", "&" .. INVISIBLE .. "#"):gsub("]]>", "]]" .. INVISIBLE .. ">")
  end
  self:say("set label %s at %s %s front %senhanced", gnuplot.quote(text), self:at(x, y), manner,
    markup and "" or "no")
end

---A long one shrinks to fit, while it stays legible.
---@param caption ls.private.Caption
function Drawing:caption(caption)
  local em = self.figure.fontsize
  local fitting = caption.room / texts.width(caption.text, self.figure.markup)
  self:label(caption.text, caption.x, caption.y, ('center rotate by %d font ",%.3g"'):format(
    caption.upright and 90 or 0, math.min((caption.scale or 1) * em, math.max(fitting, 0.6 * em))))
end

---@param name "x"|"y"|"cb"
---@param ticks ls.private.Tick[]
function Drawing:ticks(name, ticks)
  local entries = {}
  for i, tick in ipairs(ticks) do
    local level = tick.text and 0 or 1
    entries[i] = ('"%s" %.6f %d'):format(texts.typeset(tick.text or ""), tick.at, level)
  end
  local offset = { x = "0, 0.2", y = "0.4, 0", cb = "-0.4, 0" }
  self:say("set %stics (%s) offset %s enhanced", name, table.concat(entries, ", "), offset[name])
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
---@return number # the diameter of its markers
local function point_size(curve)
  local count = #curve.x
  return curve.pointsize or (curve.style == "dots" or count > 5000) and 1 or count > 200 and 2.2
    or 4.2
end

---@param curve ls.private.Series
---@param size number
---@return string
local function point_style(curve, size)
  -- At the size of a dot a square looks like a circle, and is drawn faster.
  local marker = MARKERS[point_size(curve) <= 1 and 2 or (curve.index - 1) % #MARKERS + 1]
  return ('linecolor "#%06x" linewidth %g pointtype %d pointsize %g * point'):format(curve.color,
    math.min(size / 6, 0.7), marker, size)
end

---@param layout ls.private.Layout
function Drawing:legend(layout)
  local em, left, top = self.figure.fontsize, table.unpack(layout.legend_at)
  for _, entry in ipairs(layout.legend.entries) do
    local curve, x, y = entry.series or {}, left + entry.x, top + entry.y
    self:label(entry.label, x + legends.INDENT * em, y, "left")
    if curve.has_line then
      self:say("set arrow from %s to %s nohead front %s", self:at(x, y),
        self:at(x + legends.SAMPLE * em, y), line_style(curve))
    end
    if curve.has_points then
      self:say('set label "" at %s front point %s', self:at(x + legends.SAMPLE * em / 2, y),
        point_style(curve, math.max(point_size(curve), 3)))
    end
  end
end

---@param panel ls.private.Panel
---@param layout ls.private.Layout
---@return string # a clause of the plot command
function Drawing:heatmap(panel, layout)
  local figure, bar, stops = self.figure, layout.bar, {}
  for i, color in ipairs(panel.heatmap.scale) do
    stops[i] = ('%d "#%06x"'):format(i, color)
  end
  self:say("set palette defined (%s)", table.concat(stops, ", "))
  self:say("set colorbox vertical user origin %s size %s", self:at(bar.left, bar.bottom),
    self:at(bar.width, bar.height))
  self:ticks("cb", layout.z_ticks)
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
---@param joined boolean
function Drawing:trace(clauses, curve, panel, frame, joined)
  -- A cell is so much smaller than the pen that one stroke in it looks like many.
  local cell = joined and 72 / self.figure.dpi or math.max(0.7 * point_size(curve), 0.25)
  local path = core.plot_trace(curve.x, curve.y, panel.x, panel.y, math.ceil(frame.width / cell),
    math.ceil(frame.height / cell), joined)
  if #path > 0 then
    local style = joined and "lines " .. line_style(curve)
      or "points " .. point_style(curve, point_size(curve))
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
  self:say(panel.grid and 'set grid back linetype 1 linecolor "#e6e6e6" linewidth 0.5'
    or "unset grid")
  for _, caption in ipairs(layout.captions) do
    if caption.text then
      self:caption(caption)
    end
  end
  if layout.legend then
    self:legend(layout)
  end
  local clauses = { panel.heatmap and self:heatmap(panel, layout) or "-1" }
  for _, curve in ipairs(panel.series) do
    if curve.has_line then
      self:trace(clauses, curve, panel, frame, true)
    end
    if curve.has_points then
      self:trace(clauses, curve, panel, frame, false)
    end
  end
  self:say("plot %s", table.concat(clauses, ", "))
  self:say("unset label; unset arrow")
end

---@param figure ls.private.Figure
---@return string|nil # the contents of its file, or nil if gnuplot is not installed
local function draw(figure)
  local drawing = setmetatable({ figure = figure, commands = {}, data = {}, offset = 0 }, Drawing)
  drawing:open()
  if figure.title then
    drawing:caption {
      text = figure.title, x = figure.width / 2, y = figure.height - 1.4 * figure.fontsize,
      scale = 1.2, room = figure.width,
    }
  end
  for i, layout in ipairs(layouts.of(figure)) do
    drawing:panel(figure.panels[i], layout)
  end
  drawing:say("unset multiplot\n")
  return gnuplot.run(table.concat(drawing.commands, "\n"), drawing.data)
end

return { draw = draw }
