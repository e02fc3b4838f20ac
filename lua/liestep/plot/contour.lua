-- Contours. Each level becomes a series, so it is thinned, clipped and shown in the terminal as any
-- other curve is.
local arguments = require "liestep.base.arguments"
local axes = require "liestep.plot.axis"
local colors = require "liestep.plot.colors"
local core = require "liestep.core"
local grids = require "liestep.plot.grid"
local series = require "liestep.plot.series"
local ticks = require "liestep.plot.ticks"

local contours = {}

local OPTIONS = arguments.set(grids.OPTIONS .. " levels color linewidth style")
local MOST_LEVELS = 200

---@class ls.private.Contour: ls.private.Grid
---@field lines ls.private.Series[]

---@param grid ls.private.Grid
---@param levels ls.Matrix|integer|nil
---@return number[] # as coordinates on the grid's axis
local function levels_of(grid, levels)
  local axis, list = grid.axis, {}
  if type(levels) == "userdata" then
    return axes.coordinates(axis, levels):totable()
  elseif levels or grid.boolean then
    for k = 1, levels or 1 do
      list[k] = axis.from + k / ((levels or 1) + 1) * (axis.to - axis.from)
    end
  else
    for _, tick in ipairs(ticks.labelled(ticks.of(axis, 15))) do
      -- At an end of the range a contour is only a point.
      list[#list + 1] = math.abs(tick.at - 0.5) < 0.499
        and axis.from + tick.at * (axis.to - axis.from) or nil
    end
  end
  return list
end

---@param given any
---@param what string
---@return ls.Matrix|integer|nil # values, or their number
local function read_levels(given, what)
  if type(given) == "number" then
    if given < 1 or given > MOST_LEVELS or given % 1 ~= 0 then
      arguments.mismatch(what, ("a list of values such as { %g }, or a count from 1 to %d"):format(
        given, MOST_LEVELS), given)
    end
    return math.tointeger(given)
  elseif given ~= nil then
    local levels = arguments.vector(given, what)
    arguments.integer(#levels, what .. ": their number", 1, MOST_LEVELS)
    return levels
  end
end

---@param given any
---@param across ls.private.AxisOptions
---@param up ls.private.AxisOptions
---@param alone boolean whether the colour bar is free to show its levels
---@param what string
---@return ls.private.Contour
local function read_one(given, across, up, alone, what)
  local options = grids.options(given, OPTIONS, what)
  local chosen = read_levels(options.levels, what .. ": levels")
  local contour = grids.read(options, across, up, what, type(chosen) == "userdata" and chosen
    or nil)
  local axis, levels = contour.axis, levels_of(contour, chosen)
  if #contour.x < 2 or #contour.y < 2 then
    arguments.fail("%s: z needs at least two rows and two columns", what)
  elseif options.color ~= nil and options.colors ~= nil then
    arguments.fail("%s: give either color, for all levels, or colors, for a scale", what)
  elseif options.style ~= nil and options.style ~= "lines" and options.style ~= "dashed" then
    arguments.mismatch(what .. ": style", '"lines" or "dashed"', options.style)
  elseif options.colors ~= nil or alone and options.color == nil and #levels > 1 then
    contour.scale = colors.read_scale(options.colors or "viridis", colors.LINE_SCALES, what)
  end
  local pen = series.pen({
    style = options.style, color = options.color or "black", linewidth = options.linewidth or 0.9,
  }, 1, what)
  local x, y = axes.coordinates(across, contour.x), axes.coordinates(up, contour.y)
  local z = axes.coordinates(axis, contour.z)
  contour.lines = {}
  for _, level in ipairs(levels) do
    local xs, ys = core.plot_contour(x, y, z, level)
    if xs then
      local at = math.min(math.max((level - axis.from) / (axis.to - axis.from), 0), 1)
      contour.lines[#contour.lines + 1] = setmetatable({
        x = across.log and xs:map(function(s) return 10 ^ s end) or xs,
        y = up.log and ys:map(function(s) return 10 ^ s end) or ys,
        color = contour.scale and colors.at(contour.scale, at), mark = ".",
        label = not contour.lines[1] and not (alone and contour.scale) and contour.label or nil,
      }, { __index = pen })
    end
  end
  return contour
end

---@param given any the options of one function's contours, a list of such, or nil
---@param across ls.private.AxisOptions
---@param up ls.private.AxisOptions
---@param alone boolean whether there is no heat map
---@param what string
---@return ls.private.Contour[]
function contours.read(given, across, up, alone, what)
  if not (type(given) == "table" and type(given[1]) == "table" and given[1].z ~= nil) then
    return { given ~= nil and read_one(given, across, up, alone, what) or nil }
  end
  local all, list, shared = {}, series.split(given, OPTIONS, what)
  for i, entry in ipairs(list) do
    local where = ("%s %d"):format(what, i)
    local options = grids.options(entry, OPTIONS, where)
    for name, value in pairs(shared) do
      if options[name] == nil and (i == 1 or name ~= "label") then
        options[name] = value
      end
    end
    all[i] = read_one(options, across, up, alone and #list == 1, where)
  end
  return all
end

return contours
