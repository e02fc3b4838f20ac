-- Reads one panel of a figure: its data, and the axes that hold them.
local arguments = require "liestep.base.arguments"
local axes = require "liestep.plot.axis"
local boxes = require "liestep.plot.box"
local contours = require "liestep.plot.contour"
local core = require "liestep.core"
local heatmaps = require "liestep.plot.heatmap"
local series = require "liestep.plot.series"
local text = require "liestep.plot.text"

local panels = {}

panels.AXIS_OPTIONS = " xlabel ylabel zlabel logx logy logz xrange yrange zrange xticks yticks"
  .. " zticks view equal grid legend colorbar"

local LEGENDS = {
  above = true, right = true, ["top left"] = true, ["top right"] = true, ["bottom left"] = true,
  ["bottom right"] = true,
}
-- With equal = true, a shorter side than this would have no room for two labels.
local LEAST_SIDE = 1 / 3

---@class ls.private.Panel
---@field given ls.private.Series[] the user's
---@field series ls.private.Series[] all that is drawn with a pen, in the plane of the page
---@field labelled ls.private.Series[] those of the legend
---@field heatmap? ls.private.Heatmap
---@field contours ls.private.Contour[]
---@field colorbar? ls.private.Grid whose colours it shows
---@field box? ls.private.SpaceBox in three dimensions; x and y are then those of the page
---@field x ls.private.Axis
---@field y ls.private.Axis
---@field title? string
---@field legend? string its place, if the user chose it
---@field equal boolean
---@field grid boolean
---@field markup boolean

---The least and greatest coordinate along one axis.
---@param all ls.private.Series[]
---@param axis ls.private.AxisOptions
---@param other ls.private.AxisOptions
---@param window? ls.Matrix only samples in this range of the other axis count
---@return number[]
local function extent(all, axis, other, window)
  local low, high = math.huge, -math.huge
  for _, curve in ipairs(all) do
    local least, most = core.plot_extent(curve[other.name], curve[axis.name],
      window and window:min() or axes.least(other), window and window:max() or math.huge,
      axes.least(axis))
    low, high = math.min(low, least), math.max(high, most)
  end
  if low <= high then
    return { axes.coordinate(axis, low), axes.coordinate(axis, high) }
  end
  return window and extent(all, axis, other) or { low, high }
end

---@param options ls.private.AxisOptions[]
---@param extents number[][]
---@param ends string[] as for axes.new
---@param equal boolean
---@param what string
---@return ls.private.Axis[]
local function new_axes(options, extents, ends, equal, what)
  local all, longest = {}, 0
  for k, axis in ipairs(options) do
    local span = axis.range and axes.coordinates(axis, axis.range) or extents[k]
    longest = math.max(longest, math.abs(span[2] - span[1]))
    if extents[k][1] > extents[k][2] then
      local log = options[1].log or options[2].log or axis.log
      arguments.fail("%s: nothing to plot: no sample is finite%s", what,
        log and " and positive, as a logarithmic axis needs" or "")
    end
  end
  for k, axis in ipairs(options) do
    local low, high = table.unpack(extents[k])
    local may_widen = equal and ends[k] ~= "exact" and not axis.log
    local lack = may_widen and math.max(LEAST_SIDE * longest - (high - low), 0) or 0
    all[k] = axes.new(axis, low - lack / 2, high + lack / 2, ends[k], what)
  end
  return all
end

---Gives a flat panel its axes. A heat map decides their ranges, or else the grids of contours do.
---@param panel ls.private.Panel
---@param across ls.private.AxisOptions
---@param up ls.private.AxisOptions
---@param what string
local function frame_plane(panel, across, up, what)
  local map, extents, ends = panel.heatmap, {}, { "exact", "exact" }
  if map then
    for k, edges in ipairs { map.x_edges, map.y_edges } do
      extents[k] = { math.min(edges[1], edges[#edges]), math.max(edges[1], edges[#edges]) }
    end
  elseif panel.contours[1] then
    extents = { extent(panel.contours, across, across), extent(panel.contours, up, up) }
  else
    extents = { extent(panel.given, across, up), extent(panel.given, up, across, across.range) }
    ends = { "round", "padded" }
    for _, curve in ipairs(panel.given) do
      -- A function of x fills the width; markers and orbits keep clear of the frame.
      if curve.has_points
        or math.abs(curve.x[#curve.x] - curve.x[1]) ~= curve.x:max() - curve.x:min() then
        ends[1] = "padded"
      end
    end
  end
  panel.x, panel.y = table.unpack(new_axes({ across, up }, extents, ends, panel.equal, what))
  panel.series = {}
  for _, contour in ipairs(panel.contours) do
    table.move(contour.lines, 1, #contour.lines, #panel.series + 1, panel.series)
  end
  table.move(panel.given, 1, #panel.given, #panel.series + 1, panel.series)
end

---Gives a panel in three dimensions its box, and the bare axes of the page.
---@param panel ls.private.Panel
---@param options ls.private.AxisOptions[]
---@param view any
---@param what string
local function frame_space(panel, options, view, what)
  if panel.heatmap or panel.contours[1] then
    arguments.fail("%s: a series with z cannot lie over a heat map or contours", what)
  end
  local extents = {}
  for k, axis in ipairs(options) do
    extents[k] = extent(panel.given, axis, options[k % 3 + 1])
  end
  local all = new_axes(options, extents, { "padded", "padded", "padded" }, panel.equal, what)
  panel.box = boxes.new(all, options, view, panel.equal, what)
  panel.series, panel.equal = boxes.flatten(panel.box, panel.given), true
  for _, name in ipairs { "x", "y" } do
    local corners = panel.series[1][name]
    panel[name] = axes.new({ name = name, log = false, ticks = {} }, corners:min(), corners:max(),
      "padded", what)
  end
end

---@param panel ls.private.Panel
---@param named table
---@param what string
local function read_keys(panel, named, what)
  local map, alone = panel.heatmap, #panel.contours == 1 and panel.contours[1]
  local colored = map or alone and alone.scale and alone
  local wanted = arguments.optional(named.colorbar, "boolean", what .. ": colorbar",
    not (map and map.boolean))
  if colored and colored.colorbar ~= nil then
    wanted = colored.colorbar
  end
  panel.colorbar = wanted and colored or nil
  panel.legend = type(named.legend) ~= "boolean" and named.legend or nil
  if panel.legend and not LEGENDS[panel.legend] then
    arguments.unknown(what .. ": legend", "place", panel.legend, LEGENDS)
  elseif named.legend == false then
    return
  elseif map and map.boolean and not wanted and map.label then
    panel.labelled[1] = { label = map.label, color = map.scale[#map.scale], style = "area" }
  end
  for _, curve in ipairs(panel.series) do
    panel.labelled[#panel.labelled + 1] = curve.label and curve or nil
  end
end

---@param list any[] the list of the panel's table
---@param named table its options, which may inherit those of the figure
---@param what string
---@return ls.private.Panel
function panels.read(list, named, what)
  local across, up = axes.read(named, "x", what), axes.read(named, "y", what)
  local depth = axes.read(named, "z", what)
  local map = named.heatmap ~= nil and heatmaps.read(named.heatmap, across, up, what .. ": heatmap")
    or nil
  local panel = {
    contours = contours.read(named.contour, across, up, not map, what .. ": contour"),
    heatmap = map, given = series.read(list, named, across, what), labelled = {},
    title = text.read(named.title, what .. ": title"),
    equal = arguments.optional(named.equal, "boolean", what .. ": equal", false),
  }
  local first, has_grid = panel.given[1], map or panel.contours[1]
  if not first and not has_grid then
    arguments.fail("%s: nothing to plot; give a series, as in { x = {1, 2}, y = {3, 4} }", what)
  end
  for _, curve in ipairs(panel.given) do
    if (curve.z == nil) ~= (first.z == nil) then
      arguments.fail("%s: some series have a z and some have none; give it to all", what)
    end
  end
  if first and first.z then
    frame_space(panel, { across, up, depth }, named.view, what)
  else
    for _, name in ipairs { "z", "zlabel", "zrange", "zticks", "logz", "view" } do
      if rawget(named, name) ~= nil then
        arguments.fail("%s: %s needs a series with x, y and z; a heat map has its own label, range "
          .. "and log", what, name)
      end
    end
    frame_plane(panel, across, up, what)
  end
  panel.grid = arguments.optional(named.grid, "boolean", what .. ": grid", not has_grid)
  read_keys(panel, named, what)
  return panel
end

return panels
