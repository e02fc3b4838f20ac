-- ls.plot and sol:plot: a figure goes to the terminal, to a file, or without gnuplot to CSV.
local core = require "liestep.core"
local drawing = require "liestep.plot.drawing"
local figures = require "liestep.plot.figure"
local files = require "liestep.store.files"
local is_solution = require("liestep.run.solution").test
local series = require "liestep.plot.series"
local solutions = require "liestep.plot.solution"
local terminal = require "liestep.plot.terminal"

local plots = {}

---@param map ls.private.Grid
---@return ls.Matrix x, ls.Matrix y, ls.Matrix z with one entry for each cell
local function unroll(map)
  local count = #map.x * #map.y
  local x, y, z = core.zeros(count), core.zeros(count), core.zeros(count)
  for k = 1, count do
    local i, j = (k - 1) // #map.x + 1, (k - 1) % #map.x + 1
    x[k], y[k], z[k] = map.x[j], map.y[i], map.z:get(i, j)
  end
  return x, y, z
end

---All the data of a figure. NaN fills up the shorter columns.
---@param figure ls.private.Figure
---@return ls.Column[]
local function columns_of(figure)
  local columns, longest, taken = {}, 0, {}
  ---@param name string
  ---@param ... ls.Matrix x, y and perhaps z
  local function add(name, ...)
    name = taken[name] and ("%s (column %d)"):format(name, #columns + 1) or name
    taken[name] = true
    for k, values in ipairs { ... } do
      columns[#columns + 1] = { name = name .. ": " .. ("xyz"):sub(k, k), values = values }
      longest = math.max(longest, #values)
    end
  end
  for i, panel in ipairs(figure.panels) do
    local prefix = #figure.panels > 1 and ("panel %d: "):format(i) or ""
    if panel.heatmap then
      add(prefix .. (panel.heatmap.label or "heatmap"), unroll(panel.heatmap))
    end
    for _, contour in ipairs(panel.contours) do
      add(prefix .. (contour.label or "contour"), unroll(contour))
    end
    for k, curve in ipairs(panel.given) do
      add(prefix .. (curve.label or "series " .. k), curve.x, curve.y, curve.z)
    end
  end
  for _, column in ipairs(columns) do
    local count = #column.values
    column.values = core.reserve(longest, nil, column.values, count)
    for k = count + 1, longest do
      column.values[k] = 0 / 0
    end
  end
  return columns
end

---A missing gnuplot is no error, so that a long script still reaches its other results.
---@param figure ls.private.Figure
---@param what string
local function write_data(figure, what)
  local path = figure.file .. ".csv"
  require("liestep.data.public").write_csv(path, columns_of(figure))
  io.stderr:write(("%s%s: gnuplot is not installed, so %s was not drawn; its data are in %s. "
    .. "Install gnuplot (on Debian and Ubuntu: sudo apt install gnuplot-nox).\n"):format(
    core.user_line(), what, figure.file, path))
end

---@param options any
---@param what string
---@return string|nil ...
local function show(options, what)
  local _ <close> = core.c_locale()
  local figure = figures.read(options, what)
  if not figure.file then
    io.stdout:write(terminal.draw(figure)):flush()
    return
  end
  files.check_writable(figure.file, what)
  local picture = drawing.draw(figure)
  if not picture then
    write_data(figure, what)
    return nil
  end
  files.replace(figure.file, what, function(file) return file:write(picture) end)
  return figure.file
end

---@param options ls.PlotOptions|ls.MatrixLike
---@param y? ls.MatrixLike
---@param z? ls.MatrixLike
---@return string|nil ... the file, if one was drawn
function plots.plot(options, y, z)
  if is_solution(options) then
    return plots.solution_plot(options, y)
  elseif y ~= nil then
    options = { x = options, y = y, z = series.is_numbers(z) and z or nil }
  elseif core.kind_of(options) then
    options = { y = options }
  end
  return show(options, "ls.plot")
end

---@param sol ls.Solution
---@param options? ls.SolutionPlotOptions|ls.Quantity
---@return string|nil ...
function plots.solution_plot(sol, options)
  return show(solutions.translate(sol, options), "sol:plot")
end

return plots
