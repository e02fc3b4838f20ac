-- A heat map: values on a grid, which need not be even.
local arguments = require "liestep.base.arguments"
local axes = require "liestep.plot.axis"
local colors = require "liestep.plot.colors"
local core = require "liestep.core"
local series = require "liestep.plot.series"

local heatmaps = {}

local OPTIONS = arguments.set "x y z label log range colors"

---@class ls.private.Heatmap
---@field x ls.Matrix
---@field y ls.Matrix
---@field z ls.Matrix
---@field x_edges number[] the coordinates of the borders of the cells
---@field y_edges number[]
---@field axis ls.private.Axis of z
---@field scale integer[]

---The cells meet halfway between their centres.
---@param centres ls.Matrix
---@param axis ls.private.AxisOptions
---@param what string
---@return number[]
local function edges_of(centres, axis, what)
  local count, at, edges = #centres, {}, {}
  for i = 1, count do
    if axis.log and centres[i] <= 0 then
      arguments.mismatch(what, "positive numbers on a logarithmic axis", centres[i])
    end
    at[i] = axes.coordinate(axis, centres[i])
    if i > 1 and (at[i] == at[i - 1] or (at[i] > at[i - 1]) ~= (at[2] > at[1])) then
      arguments.fail("%s: expected rising or falling numbers, got %.14g after %.14g", what,
        centres[i], centres[i - 1])
    end
  end
  at[0] = count > 1 and 2 * at[1] - at[2] or at[1] - math.max(1, math.abs(at[1]) / 10)
  at[count + 1] = 2 * at[count] - at[count - 1]
  for i = 1, count + 1 do
    edges[i] = at[i - 1] / 2 + at[i] / 2
  end
  return edges
end

---@param value any
---@param count integer
---@param noun string
---@param what string
---@return ls.Matrix
local function read_centres(value, count, noun, what)
  local centres = value == nil and series.indices(count) or arguments.vector(value, what)
  if #centres ~= count then
    arguments.fail("%s has %d values, but z has %d %s; z[i][j] lies at (x[j], y[i])", what,
      #centres, count, noun)
  end
  return centres
end

---@param options any
---@param across ls.private.AxisOptions
---@param up ls.private.AxisOptions
---@param what string
---@return ls.private.Heatmap
function heatmaps.read(options, across, up, what)
  if type(options) == "userdata" or type(options) == "table" and options[1] ~= nil then
    options = { z = options }
  end
  arguments.options(options, OPTIONS, what)
  local z = core.to_matrix(options.z, what .. ": z")
  local rows, cols = z:size()
  local x = read_centres(options.x, cols, "columns", what .. ": x")
  local y = read_centres(options.y, rows, "rows", what .. ": y")
  local name = options.colors == nil and "viridis" or options.colors
  local scale = colors.SCALES[name] or arguments.unknown(what, "color scale", name, colors.SCALES)

  local depth = axes.read(options, "", what)
  local low, high = core.plot_extent(z, z, -math.huge, math.huge, axes.least(depth))
  if low > high then
    arguments.fail("%s: z has no %s value", what, depth.log and "positive" or "finite")
  elseif name == "diverging" and not depth.log then
    high = math.max(-low, high)
    low = -high
  end
  low, high = axes.coordinate(depth, low), axes.coordinate(depth, high)
  return {
    x = x, y = y, z = z, scale = scale, axis = axes.new(depth, low, high, "round", what),
    x_edges = edges_of(x, across, what .. ": x"), y_edges = edges_of(y, up, what .. ": y"),
  }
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
