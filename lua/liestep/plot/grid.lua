-- Values on a grid, which need not be even: what a heat map and contours have in common.
local arguments = require "liestep.base.arguments"
local axes = require "liestep.plot.axis"
local core = require "liestep.core"
local series = require "liestep.plot.series"

local grids = {}

grids.OPTIONS = "x y z label log range colors colorbar"

---@class ls.private.Grid
---@field x ls.Matrix
---@field y ls.Matrix
---@field z ls.Matrix true is 1 and false is 0
---@field boolean boolean
---@field label? string
---@field colorbar? boolean
---@field axis ls.private.Axis of z
---@field scale? integer[] the colours along that axis

---@param value any
---@param count integer
---@param noun string
---@param axis ls.private.AxisOptions
---@param what string
---@return ls.Matrix
local function read_nodes(value, count, noun, axis, what)
  local nodes = value == nil and series.indices(count) or arguments.vector(value, what)
  if #nodes ~= count then
    arguments.fail("%s has %d values, but z has %d %s; z[i][j] lies at (x[j], y[i])", what,
      #nodes, count, noun)
  elseif axis.log and nodes:min() <= 0 then
    arguments.mismatch(what, "positive numbers on a logarithmic axis", nodes:min())
  end
  local at = axes.coordinates(axis, nodes)
  for i = 2, count do
    if at[i] == at[i - 1] or (at[i] > at[i - 1]) ~= (at[2] > at[1]) then
      arguments.fail("%s: expected rising or falling numbers, got %.14g after %.14g", what,
        nodes[i], nodes[i - 1])
    end
  end
  return nodes
end

---@param value any
---@return any # with numbers for booleans, if it is a list of rows
---@return boolean # whether there were any
local function as_numbers(value)
  local rows, found = {}, false
  for i, row in ipairs(type(value) == "table" and value or {}) do
    rows[i] = row
    for j, entry in ipairs(type(row) == "table" and row or {}) do
      if type(entry) == "boolean" then
        rows[i] = rows[i] == row and table.move(row, 1, #row, 1, {}) or rows[i]
        rows[i][j], found = entry and 1 or 0, true
      end
    end
  end
  return found and rows or value, found
end

---Names what was given by position: z alone, or x, y, z and levels.
---@param given any
---@param known table<string, true>
---@param what string
---@return table
function grids.options(given, known, what)
  if type(given) == "userdata" then
    return { z = given }
  end
  local list, named = series.split(given, known, what)
  local z = list[3]
  if core.kind_of(z) == "matrix" or type(z) == "table" and z[1] and type(z[1]) ~= "number"
    and type(z[1]) ~= "boolean" then
    named.x, named.y, named.z = list[1], list[2], z
    named.levels = list[4] or named.levels
  elseif list[1] ~= nil then
    named.z = #list == 1 and core.kind_of(list[1]) == "matrix" and list[1] or list
  end
  return arguments.options(named, known, what)
end

---@param options table
---@param across ls.private.AxisOptions
---@param up ls.private.AxisOptions
---@param what string
---@param levels? ls.Matrix the colours span these, and not z
---@return ls.private.Grid
function grids.read(options, across, up, what, levels)
  local numbers, had_booleans = as_numbers(options.z)
  local z = core.to_matrix(numbers, what .. ": z")
  local rows, cols = z:size()
  local x = read_nodes(options.x, cols, "columns", across, what .. ": x")
  local y = read_nodes(options.y, rows, "rows", up, what .. ": y")

  local depth = axes.read(options, "", what)
  local low, high = core.plot_extent(z, z, -math.huge, math.huge, axes.least(depth))
  if low > high then
    arguments.fail("%s: z has no %s value", what, depth.log and "positive" or "finite")
  end
  -- A matrix, such as a sweep's grid, can hold booleans only as 0 and 1.
  local boolean = not depth.range and not depth.log and low >= 0 and high <= 1
    and (had_booleans or type(numbers) == "userdata" and low == 0 and high == 1)
    and core.plot_extent(z, z, 0, 1, 0x1p-1074) >= 1
  if boolean then
    low, high = 0, 1
  elseif levels then
    low, high = levels:min(), levels:max()
    if depth.log and low <= 0 then
      arguments.mismatch(what .. ": levels", "positive numbers with log = true", low)
    end
  end
  if options.colors == "diverging" and not depth.log and not boolean then
    high = math.max(-low, high)
    low = -high
  end
  return {
    x = x, y = y, z = z, boolean = boolean, label = depth.label,
    colorbar = arguments.optional(options.colorbar, "boolean", what .. ": colorbar"),
    axis = axes.new(depth, axes.coordinate(depth, low), axes.coordinate(depth, high), "round",
      what),
  }
end

return grids
