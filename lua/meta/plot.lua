---@meta
-- # Plots

---@class liestep
local ls = {}

---@class ls.SeriesStyle
---@field style? "lines"|"dashed"|"points"|"linespoints"|"dots" "lines" by default
---@field color? string|integer a name such as "red", "#rrggbb", or a place in the palette
---@field linewidth? number in points
---@field pointsize? number in points

---One curve. `{ xs, ys }` is short for `{ x = xs, y = ys }`, and as one of a panel's series
---`{ xs, ys, zs }` has a z too. NaN and inf leave a gap.
---@class ls.PlotSeries: ls.SeriesStyle
---@field x? ls.MatrixLike 1, 2, ... by default
---@field y? ls.MatrixLike|fun(x: number): number a matrix gives one curve for each column
---@field z? ls.MatrixLike|fun(x: number): number puts the curve in three dimensions
---@field label? string its entry in the legend

---Values on a grid. Booleans, or a matrix of only 0 and 1, get two colours and no colour bar.
---@class ls.Heatmap
---@field z ls.MatrixLike|boolean[][] z[i][j] lies at (x[j], y[i]); NaN leaves a cell blank
---@field x? ls.MatrixLike rising or falling, in any spacing
---@field y? ls.MatrixLike
---@field label? string of the colour bar; for booleans, or lines of one colour, of the legend
---@field range? number[] the values at the ends of the colour bar
---@field log? boolean colour by the logarithm
---@field colors? "viridis"|"diverging"|"gray"|string[] a scale; "diverging" is centred on 0
---@field colorbar? boolean

---The curves on which z has given values. Alone they are coloured by level; one level, and
---contours over a heat map, are black.
---@class ls.Contour: ls.Heatmap
---@field levels? ls.MatrixLike|integer the values, or how many; round values by default
---@field color? string|integer one colour for all levels
---@field linewidth? number in points
---@field style? "lines"|"dashed"

---A list of positions, each a number or `{ position, label }`; a spacing, which on a logarithmic
---axis is a factor; or false for none.
---@alias ls.Ticks ls.MatrixLike|table|number|false

---@class ls.AxesOptions: ls.SeriesStyle
---@field title? string
---@field xlabel? string
---@field ylabel? string
---@field zlabel? string
---@field logx? boolean
---@field logy? boolean
---@field logz? boolean
---@field xrange? number[] `{ from, to }`; a falling range reverses the axis
---@field yrange? number[] by default it fits the samples within xrange
---@field zrange? number[]
---@field xticks? ls.Ticks
---@field yticks? ls.Ticks
---@field zticks? ls.Ticks
---@field view? number[] `{ azimuth, elevation }` in degrees, with z; `{ -60, 25 }` by default
---@field equal? boolean a unit is as long on all axes
---@field grid? boolean on by default, except with a heat map or contours
---@field colorbar? boolean on by default, except for booleans
---@field legend? false|"above"|"right"|"top left"|"top right"|"bottom left"|"bottom right"

---@class ls.PageOptions
---@field file? string ends in .png, .svg or .pdf; without it the plot goes to the terminal
---@field size? number[] `{ width, height }` in inches; 6 x 4 for one panel
---@field fontsize? number in points; 10 by default
---@field dpi? number 200 by default
---@field markup? boolean texts may have subscripts and superscripts, as in "H_k" and "x^{-1}"

---A list of series, or one series, with its axes. The panel's x and style serve for each series.
---@class ls.Panel: ls.AxesOptions, ls.PlotSeries
---@field [integer] ls.PlotSeries
---@field heatmap? ls.Heatmap drawn under the series
---@field contour? ls.Contour|ls.Contour[] drawn over the heat map

---@class ls.PlotOptions: ls.Panel, ls.PageOptions
---@field panels? ls.Panel[] the other options of axes and series are then their defaults
---@field columns? integer of panels

---Draws curves, points, heat maps, contours and panels of them, to a file or in the terminal. The
---legend goes where it hides no data. Without gnuplot it writes the data to `file .. ".csv"`
---instead, and says so on the standard error.
---
---```lua
---local x = ls.linspace(0, 10, 200)
---ls.plot {
---  { x = x, y = x:map(math.sin), label = "sin" },
---  { x = x, y = math.cos, label = "cos", style = "dashed" },
---  xlabel = "x", file = "waves.svg",
---}
---```
---@param options ls.PlotOptions
---@return string|nil file if one was drawn
---@overload fun(x: ls.MatrixLike, y: ls.MatrixLike, z?: ls.MatrixLike)
function ls.plot(options) end

---"t", "H", "u", "K", a component by number or as "y1", "q1" or "p1", or a function of t and y.
---@alias ls.Quantity string|integer|fun(t: number, y: ls.Matrix): number

---@class ls.SolutionPlotOptions: ls.AxesOptions, ls.PageOptions
---@field [integer] ls.Quantity short for y
---@field x? ls.Quantity "t" by default
---@field y? ls.Quantity|ls.Quantity[] all components by default
---@field z? ls.Quantity with x and y, an orbit in three dimensions
---@field phase? boolean|integer the phase portrait of the first, or this, degree of freedom

---@class ls.Solution
local Solution = {}

---Plots components and energies against time or each other. With a matrix as y0 there is one curve
---for each of its columns.
---
---```lua
---local sol = ls.integrate { problem = ls.linear { A = ls.J(1) }, y0 = { 1, 0 }, h = 0.1, t1 = 7 }
---sol:plot()
---sol:plot { phase = true, equal = true, file = "circle.svg" }
---```
---@param options? ls.SolutionPlotOptions|ls.Quantity
---@return string|nil file if one was drawn
function Solution:plot(options) end
