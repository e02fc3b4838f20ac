-- A heat map: a coloured cell around each node of a grid.
local arguments = require "liestep.base.arguments"
local axes = require "liestep.plot.axis"
local colors = require "liestep.plot.colors"
local core = require "liestep.core"
local grids = require "liestep.plot.grid"

local heatmaps = {}

local OPTIONS = arguments.set(grids.OPTIONS)

---@class ls.private.Heatmap: ls.private.Grid
---@field x_edges number[] the coordinates of the borders of the cells
---@field y_edges number[]

---The cells meet halfway between their centres.
---@param centres ls.Matrix
---@param axis ls.private.AxisOptions
---@return number[]
local function edges_of(centres, axis)
  local count, at, edges = #centres, axes.coordinates(axis, centres):totable(), {}
  at[0] = count > 1 and 2 * at[1] - at[2] or at[1] - math.max(1, math.abs(at[1]) / 10)
  at[count + 1] = 2 * at[count] - at[count - 1]
  for i = 1, count + 1 do
    edges[i] = at[i - 1] / 2 + at[i] / 2
  end
  return edges
end

---@param given any
---@param across ls.private.AxisOptions
---@param up ls.private.AxisOptions
---@param what string
---@return ls.private.Heatmap
function heatmaps.read(given, across, up, what)
  local options = grids.options(given, OPTIONS, what)
  local map = grids.read(options, across, up, what)
  map.scale = options.colors ~= nil and colors.read_scale(options.colors, colors.SCALES, what)
    or map.boolean and colors.BOOLEANS or colors.SCALES.viridis
  map.x_edges, map.y_edges = edges_of(map.x, across), edges_of(map.y, up)
  return map
end

---The cell under each of `count` pixels along an axis, or 0 where there is none.
---@param edges number[]
---@param axis ls.private.Axis
---@param count integer
---@return integer[]
local function cells_under(edges, axis, count)
  local cells, sign = {}, edges[2] > edges[1] and 1 or -1
  for pixel = 1, count do
    local at, low, high = axis.from + (pixel - 0.5) / count * (axis.to - axis.from), 0, #edges + 1
    while high - low > 1 do
      local middle = (low + high) // 2
      if sign * (at - edges[middle]) >= 0 then
        low = middle
      else
        high = middle
      end
    end
    cells[pixel] = low < #edges and low or 0
  end
  return cells
end

---@param panel ls.private.Panel
---@param cols integer
---@param rows integer
---@return string # a float from 0 to 1, or NaN, for each pixel from the bottom left
function heatmaps.pixels(panel, cols, rows)
  local map = panel.heatmap
  return core.plot_image(map.z, map.axis, cells_under(map.x_edges, panel.x, cols),
    cells_under(map.y_edges, panel.y, rows))
end

return heatmaps
