-- Reads the options of ls.plot into a figure: a page, and the panels on it.
local arguments = require "liestep.base.arguments"
local panels = require "liestep.plot.panel"
local series = require "liestep.plot.series"
local text = require "liestep.plot.text"

local figures = {}

local SHARED_OPTIONS = "x style color linewidth pointsize" .. panels.AXIS_OPTIONS
local PANEL_OPTIONS = series.OPTIONS .. panels.AXIS_OPTIONS .. " title heatmap contour"
local PAGE_OPTIONS = " file size fontsize dpi markup"

figures.OPTIONS = PANEL_OPTIONS .. PAGE_OPTIONS

local PANEL, SINGLE = arguments.set(PANEL_OPTIONS), arguments.set(figures.OPTIONS)
local INHERITED = arguments.set(SHARED_OPTIONS)
local MULTIPLE = arguments.set("panels columns title " .. SHARED_OPTIONS .. PAGE_OPTIONS)
local FORMATS = arguments.set "png svg pdf"
local MOST_PANELS = 64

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

---@param options table
---@param what string
---@return ls.private.Panel[]
local function read_panels(options, what)
  local all, shared = {}, {}
  for name in pairs(INHERITED) do
    shared[name] = options[name]
  end
  local list = series.split(options.panels, {}, what .. ": panels")
  arguments.integer(#list, what .. ": the number of panels", 1, MOST_PANELS)
  for i, entry in ipairs(list) do
    local where = ("%s: panel %d"):format(what, i)
    local own_list, own = series.split(entry, PANEL, where)
    all[i] = panels.read(own_list, setmetatable(own, { __index = shared }), where)
  end
  return all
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
    figure.panels = { panels.read(list, named, what) }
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
