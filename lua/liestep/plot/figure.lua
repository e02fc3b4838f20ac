-- Reads the options of ls.plot into a figure: panels, each with its data and axes.
local arguments = require "liestep.base.arguments"
local axes = require "liestep.plot.axis"
local core = require "liestep.core"
local heatmaps = require "liestep.plot.heatmap"
local series = require "liestep.plot.series"
local text = require "liestep.plot.text"

local figures = {}

local AXIS_OPTIONS = " xlabel ylabel logx logy xrange yrange equal grid legend"
local PANEL_OPTIONS = series.OPTIONS .. AXIS_OPTIONS .. " title heatmap"
local PAGE_OPTIONS = " file size fontsize dpi markup"

figures.OPTIONS = PANEL_OPTIONS .. PAGE_OPTIONS

local PANEL, SINGLE = arguments.set(PANEL_OPTIONS), arguments.set(figures.OPTIONS)
local INHERITED = arguments.set("x style color linewidth pointsize" .. AXIS_OPTIONS)
local MULTIPLE = arguments.set("panels columns title x style color linewidth pointsize"
  .. AXIS_OPTIONS .. PAGE_OPTIONS)
local LEGENDS = {
  above = true, right = true, ["top left"] = true, ["top right"] = true, ["bottom left"] = true,
  ["bottom right"] = true,
}
local FORMATS = arguments.set "png svg pdf"
local MOST_PANELS = 64

---@class ls.private.Panel
---@field series ls.private.Series[]
---@field labelled ls.private.Series[] those of the legend
---@field heatmap? ls.private.Heatmap
---@field x ls.private.Axis
---@field y ls.private.Axis
---@field title? string
---@field legend? string its place, if the user chose it
---@field equal boolean
---@field grid boolean
---@field markup boolean

---@class ls.private.Figure
---@field panels ls.private.Panel[]
---@field columns integer
---@field rows integer
---@field title? string
---@field file? string
---@field format? "png"|"svg"|"pdf"
---@field width number in points
---@field height number
---@field fontsize number
---@field dpi number
---@field markup boolean

---The least and greatest coordinate along one axis.
---@param all ls.private.Series[]
---@param edges? number[] of a heat map, which then decides
---@param axis ls.private.AxisOptions
---@param other ls.private.AxisOptions
---@param window? ls.Matrix only samples in this range of the other axis count
---@return number, number
local function extent(all, edges, axis, other, window)
  if edges then
    return math.min(edges[1], edges[#edges]), math.max(edges[1], edges[#edges])
  end
  local low, high = math.huge, -math.huge
  for _, curve in ipairs(all) do
    local least, most = core.plot_extent(curve[other.name], curve[axis.name],
      window and window:min() or axes.least(other), window and window:max() or math.huge,
      axes.least(axis))
    low, high = math.min(low, least), math.max(high, most)
  end
  if low <= high then
    return axes.coordinate(axis, low), axes.coordinate(axis, high)
  elseif window then
    return extent(all, edges, axis, other)
  end
  return low, high
end

---@param list any[]
---@param named table
---@param what string
---@return ls.private.Panel
local function read_panel(list, named, what)
  local across, up = axes.read(named, "x", what), axes.read(named, "y", what)
  local map = named.heatmap ~= nil and heatmaps.read(named.heatmap, across, up, what .. ": heatmap")
    or nil
  local all, labelled, padded = series.read(list, named, across, what), {}, false
  for _, curve in ipairs(all) do
    labelled[#labelled + 1] = named.legend ~= false and curve.label and curve or nil
    -- A function of x fills the width; markers and orbits keep clear of the frame.
    padded = padded or curve.has_points
      or math.abs(curve.x[#curve.x] - curve.x[1]) ~= curve.x:max() - curve.x:min()
  end
  local left, right = extent(all, map and map.x_edges, across, up)
  if #all == 0 and not map then
    arguments.fail("%s: nothing to plot; give a series, as in { x = {1, 2}, y = {3, 4} }", what)
  elseif left > right then
    arguments.fail("%s: nothing to plot: no sample is finite%s", what,
      (across.log or up.log) and " and positive, as a logarithmic axis needs" or "")
  end
  local legend = type(named.legend) ~= "boolean" and named.legend or nil
  if legend and not LEGENDS[legend] then
    arguments.unknown(what .. ": legend", "place", legend, LEGENDS)
  end
  local bottom, top = extent(all, map and map.y_edges, up, across, across.range)
  return {
    series = all, labelled = labelled, heatmap = map, legend = legend,
    x = axes.new(across, left, right, map and "exact" or padded and "padded" or "round", what),
    y = axes.new(up, bottom, top, map and "exact" or "padded", what),
    title = text.read(named.title, what .. ": title"),
    equal = arguments.optional(named.equal, "boolean", what .. ": equal", false),
    grid = arguments.optional(named.grid, "boolean", what .. ": grid", not map),
  }
end

---@param options table
---@param what string
---@return ls.private.Panel[]
local function read_panels(options, what)
  local panels = {}
  local list = series.split(options.panels, {}, what .. ": panels")
  arguments.integer(#list, what .. ": the number of panels", 1, MOST_PANELS)
  for i, entry in ipairs(list) do
    local where = ("%s: panel %d"):format(what, i)
    local own_list, own = series.split(entry, PANEL, where)
    for name in pairs(INHERITED) do
      if own[name] == nil then
        own[name] = options[name]
      end
    end
    panels[i] = read_panel(own_list, own, where)
  end
  return panels
end

---@param value any
---@param least number
---@param most number
---@param what string
---@return number
local function within(value, least, most, what)
  local number = arguments.number(value, what)
  if number < least or number > most then
    arguments.mismatch(what, ("a number from %g to %g"):format(least, most), value)
  end
  return number
end

---@param figure ls.private.Figure
---@param options table
---@param what string
local function read_page(figure, options, what)
  local width, height = 6, 4
  if options.size ~= nil then
    local size, where = arguments.vector(options.size, what .. ": size"), what .. ": size in inches"
    if #size ~= 2 then
      arguments.mismatch(where, "{ width, height }", size)
    end
    width, height = within(size[1], 1, 40, where), within(size[2], 1, 40, where)
  elseif #figure.panels > 1 then
    width = math.min(math.max(6, 4 * figure.columns), 40)
    height = math.min(0.3 + (figure.columns > 1 and 2.9 or 2.3) * figure.rows, 40)
  end
  figure.width, figure.height = 72 * width, 72 * height
  figure.fontsize = within(options.fontsize or 10, 4, 40, what .. ": fontsize")
  figure.dpi = within(options.dpi or 200, 50, 1200, what .. ": dpi")
  if math.max(width, height) * figure.dpi > 8000 then
    arguments.fail("%s: size times dpi is past the limit of 8000 pixels", what)
  end
  figure.markup = arguments.optional(options.markup, "boolean", what .. ": markup", false)
  figure.file = arguments.optional(options.file, "string", what .. ": file")
  figure.format = figure.file and figure.file:lower():match("%.(%a+)$")
  if figure.file and not FORMATS[figure.format] then
    arguments.mismatch(what .. ": file", "a name that ends in .png, .svg or .pdf", figure.file)
  end
end

---@param options any
---@param what string
---@return ls.private.Figure
function figures.read(options, what)
  if type(options) ~= "table" then
    arguments.mismatch(what, "a table of options", options)
  end
  local figure = { columns = 1 }
  if options.panels == nil then
    local list, named = series.split(options, SINGLE, what)
    figure.panels = { read_panel(list, named, what) }
  else
    arguments.options(options, MULTIPLE, what)
    figure.panels = read_panels(options, what)
    figure.title = text.read(options.title, what .. ": title")
    local count = #figure.panels
    figure.columns = math.min(count, arguments.integer(options.columns
      or count <= 3 and 1 or math.ceil(math.sqrt(count)), what .. ": columns", 1))
  end
  figure.rows = (#figure.panels - 1) // figure.columns + 1
  read_page(figure, options, what)
  for _, panel in ipairs(figure.panels) do
    panel.markup = figure.markup
  end
  return figure
end

return figures
