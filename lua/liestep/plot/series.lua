-- Reads the curves of a panel, in each of the forms that ls.plot takes.
local arguments = require "liestep.base.arguments"
local colors = require "liestep.plot.colors"
local core = require "liestep.core"
local text = require "liestep.plot.text"

local series = {}

series.OPTIONS = "x y z label style color linewidth pointsize"
local OPTIONS = arguments.set(series.OPTIONS)
local STYLES = arguments.set "lines dashed points linespoints dots"
local FUNCTION_SAMPLES = 1000

---@class ls.private.Series
---@field x ls.Matrix
---@field y ls.Matrix
---@field z? ls.Matrix
---@field label? string
---@field style string
---@field has_line boolean
---@field has_points boolean
---@field index integer chooses the marker, and the dashes once the colours run out
---@field color integer
---@field chosen_color boolean
---@field linewidth? number
---@field pointsize? number
---@field mark? string its character in the terminal, if not that of its index

---@param value any
---@param what string
---@return ls.Matrix # NaN and inf are allowed
function series.vector(value, what)
  local vector = core.to_matrix(value, what)
  return select(2, vector:size()) == 1 and vector:column(1)
    or arguments.mismatch(what, "a list of numbers", vector)
end

---@param count integer
---@return ls.Matrix # 1, 2, ..., count
function series.indices(count)
  local indices = core.zeros(count)
  for i = 1, count do
    indices[i] = i
  end
  return indices
end

---Splits a table into its list and its named entries.
---@param options table
---@param known table<string, any>
---@param what string
---@return any[] list
---@return table<string, any> named
function series.split(options, known, what)
  local list, named, count = {}, {}, 0
  for key, value in pairs(arguments.typed(options, "table", what)) do
    if math.type(key) == "integer" then
      list[key], count = value, count + 1
    else
      named[key] = value
    end
  end
  for i = 1, count do
    if list[i] == nil then
      arguments.fail("%s: entry %d is nil", what, i)
    end
  end
  return list, arguments.options(named, known, what)
end

---@param value any
---@return boolean # whether it is a vector or a bare list of numbers, without options
function series.is_numbers(value)
  if type(value) ~= "table" then
    return type(value) == "userdata"
  end
  for key in next, value do
    if type(key) == "string" then
      return false
    end
  end
  return type(value[1]) == "number"
end

---@param list any[] y, x and y, x and y and z, or the numbers of y
---@param named table
---@param what string
---@return any x
---@return any y
---@return any z
local function coordinates(list, named, what)
  if type(list[1]) == "number" then
    list = { list }
  end
  if #list > 3 or #list > 0 and named.y ~= nil or #list > 1 and named.x ~= nil
    or #list == 3 and named.z ~= nil then
    arguments.fail("%s: expected one x and one y; give each series a table of its own", what)
  elseif #list > 1 then
    return list[1], list[2], list[3] or named.z
  end
  return named.x, list[1] or named.y, named.z
end

---@param x any
---@param y any
---@param across ls.private.AxisOptions
---@param what string
---@return ls.Matrix x
---@return ls.Matrix y one column for each curve
local function samples(x, y, across, what)
  if x ~= nil then
    x = series.vector(x, what .. ": x")
  elseif type(y) == "function" then
    local range = across.range or arguments.fail("%s: a function needs x or xrange", what)
    x = series.indices(FUNCTION_SAMPLES):map(function(i)
      local s = (i - 1) / (FUNCTION_SAMPLES - 1)
      return across.log and range[1] ^ (1 - s) * range[2] ^ s or range[1] * (1 - s) + range[2] * s
    end)
  end
  y = type(y) == "function" and x:map(y) or core.to_matrix(y, what .. ": y")
  local rows = y:size()
  if x and #x ~= rows then
    arguments.fail("%s: x has %d values, but y has %d", what, #x, rows)
  end
  return x or series.indices(rows), y
end

---@param value any
---@param what string
---@return number|nil
local function thickness(value, what)
  if value ~= nil and arguments.positive(value, what) > 50 then
    arguments.mismatch(what, "at most 50 points", value)
  end
  return value
end

---How a series is drawn.
---@param named table its options
---@param index integer
---@param what string
---@return ls.private.Series # without samples
function series.pen(named, index, what)
  local style = named.style == nil and "lines" or named.style
  if not STYLES[style] then
    arguments.unknown(what, "style", style, STYLES)
  end
  return {
    style = style, index = index,
    has_line = style ~= "points" and style ~= "dots",
    has_points = style ~= "lines" and style ~= "dashed",
    color = colors.read(named.color or index, what .. ": color"),
    chosen_color = named.color ~= nil,
    linewidth = thickness(named.linewidth, what .. ": linewidth"),
    pointsize = thickness(named.pointsize, what .. ": pointsize"),
  }
end

---Adds a series to `all`, or one for each column if y is a matrix.
---@param all ls.private.Series[]
---@param list any[]
---@param named table
---@param across ls.private.AxisOptions
---@param what string
local function add(all, list, named, across, what)
  local given_x, given_y, z = coordinates(list, named, what)
  -- A run may have found no events; that is no reason to lose the rest of the figure.
  if type(given_y) == "table" and #given_y == 0 and next(given_y) == nil then
    return
  end
  local x, y = samples(given_x, given_y, across, what)
  local label, rows, cols = text.read(named.label, what .. ": label"), y:size()
  if z ~= nil then
    z = type(z) == "function" and x:map(z) or core.to_matrix(z, what .. ": z")
    local z_rows, z_cols = z:size()
    if z_rows ~= rows or z_cols ~= cols then
      arguments.fail("%s: y is %d x %d, but z is %d x %d; a z on a grid belongs in heatmap or "
        .. "contour", what, rows, cols, z_rows, z_cols)
    end
  end
  if named.style == nil and rows == 1 then
    named = setmetatable({ style = "points" }, { __index = named })
  end
  for j = 1, cols do
    -- Columns of one colour are one thing, and have one entry in the legend.
    local shared, curve = cols == 1 or named.color ~= nil, series.pen(named, #all + 1, what)
    curve.x, curve.y, curve.z = x, cols == 1 and y or y:column(j), z and z:column(j)
    curve.label = label and (not shared and label .. " " .. j or j == 1 and label) or nil
    curve.index = shared and j > 1 and all[#all].index or curve.index
    all[#all + 1] = curve
  end
end

---@param list any[] the list of the panel's table
---@param named table its options, which are the defaults of each series
---@param across ls.private.AxisOptions
---@param what string
---@return ls.private.Series[]
function series.read(list, named, across, what)
  local all = {}
  local is_single = type(list[1]) == "number" or type(list[1]) == "function" and #list == 1
    or series.is_numbers(list[1]) and named.x == nil and #list <= 2
  if is_single then
    add(all, list, named, across, what)
    return all
  elseif named.y ~= nil or named.x ~= nil and #list == 0
    and not (named.heatmap or named.contour) then
    add(all, {}, named, across, what)
  end
  for i, entry in ipairs(list) do
    local where = ("%s: series %d"):format(what, i)
    local own_list, own = series.split((series.is_numbers(entry) or type(entry) == "function")
      and { y = entry } or entry, OPTIONS, where)
    for name in pairs(OPTIONS) do
      local is_listed = name == "x" and own_list[2] or name == "z" and own_list[3]
      if own[name] == nil and name ~= "y" and name ~= "label" and not is_listed then
        own[name] = named[name]
      end
    end
    add(all, own_list, own, across, where)
  end
  return all
end

return series
