-- Shares the page out, so that frames line up and texts have room. Lengths are in points.
local arguments = require "liestep.base.arguments"
local axes = require "liestep.plot.axis"
local legends = require "liestep.plot.legend"
local text = require "liestep.plot.text"

local layouts = {}

-- In units of the font size.
local LINE, EDGE, BAR_GAP, BAR = 1.5, 0.7, 0.8, 1.1

---@class ls.private.Caption
---@field text? string
---@field x number of its centre
---@field y number
---@field room number the length that it may take
---@field upright? boolean
---@field scale? number of the font size

---@class ls.private.Layout
---@field frame ls.private.Box
---@field x_ticks ls.private.Tick[]
---@field y_ticks ls.private.Tick[]
---@field z_ticks? ls.private.Tick[]
---@field bar? ls.private.Box the colour bar
---@field legend? ls.private.Legend
---@field legend_at? number[] its top left
---@field captions ls.private.Caption[]
---@field inked string[]
---@field ticks_width number to the left of the frame
---@field beside number the width of the colour bar with its texts
---@field above number the height of a legend over the frame

---@param label string a number
---@return number # in units of the font size
local function tick_width(label)
  return text.width(text.typeset(label), true)
end

---Chooses the ticks and the legend for the present frame.
---@param layout ls.private.Layout
---@param panel ls.private.Panel
---@param em number
---@return { left: number, right: number, top: number, bottom: number } # the margins they need
local function furnish(layout, panel, em)
  local frame, map = layout.frame, panel.heatmap
  layout.x_ticks = axes.ticks_across(panel.x, frame.width / em, tick_width)
  layout.y_ticks = axes.ticks(panel.y, frame.height / (2 * em))
  layout.z_ticks = map and axes.ticks(map.axis, frame.height / (2 * em))
  layout.ticks_width = axes.widest(layout.y_ticks, tick_width) + 0.7
  layout.beside = map and BAR_GAP + BAR + axes.widest(layout.z_ticks, tick_width) + 0.7
    + (map.axis.label and LINE or 0) or 0
  layout.legend = legends.place(panel, frame, em, layout.inked, layout.legend)
  local legend = layout.legend or {}
  layout.above = legend.place == "above" and legend.height / em + 0.3 or 0
  return {
    left = EDGE + layout.ticks_width + (panel.y.label and LINE or 0),
    right = EDGE + math.max(axes.widest(layout.x_ticks, tick_width) / 2,
      layout.beside + (legend.place == "right" and legend.width / em + 0.8 or 0)),
    top = EDGE + 0.3 + layout.above + (panel.title and LINE or 0),
    bottom = EDGE + 1.5 + (panel.x.label and LINE or 0),
  }
end

---Narrows or lowers a frame until a unit is as long on both axes.
---@param frame ls.private.Box
---@param panel ls.private.Panel
local function equalise(frame, panel)
  local ratio = math.abs((panel.y.to - panel.y.from) / (panel.x.to - panel.x.from))
  local width = math.min(frame.width, frame.height / ratio)
  local height = width * ratio
  if math.min(width, height) < 1 then
    arguments.fail("ls.plot: with equal = true the frame is %.3g times as high as wide; give "
      .. "xrange and yrange", ratio)
  end
  frame.left = frame.left + (frame.width - width) / 2
  frame.bottom = frame.bottom + (frame.height - height) / 2
  frame.width, frame.height = width, height
end

---Gives all frames one size. Margins are by column and by row, in units of the font size.
---@param figure ls.private.Figure
---@param all ls.private.Layout[]
---@param margins table<string, number[]>
local function place_frames(figure, all, margins)
  local em = figure.fontsize
  local lefts, tops, used_x, used_y = {}, {}, 0, figure.title and 2.2 or 0
  for col = 1, figure.columns do
    lefts[col] = used_x + (margins.left[col] or 0)
    used_x = lefts[col] + (margins.right[col] or 0)
  end
  for row = 1, figure.rows do
    tops[row] = used_y + (margins.top[row] or 0)
    used_y = tops[row] + (margins.bottom[row] or 0)
  end
  local width = (figure.width - used_x * em) / figure.columns
  local height = (figure.height - used_y * em) / figure.rows
  if math.min(width, height) < em then
    arguments.fail("ls.plot: the texts leave no room for the data in %g x %g inches; give a larger "
      .. "size, a smaller fontsize or shorter labels", figure.width / 72, figure.height / 72)
  end
  for i, layout in ipairs(all) do
    local row, col = (i - 1) // figure.columns + 1, (i - 1) % figure.columns + 1
    layout.frame = {
      left = lefts[col] * em + (col - 1) * width, width = width,
      bottom = figure.height - tops[row] * em - row * height, height = height,
    }
    if figure.panels[i].equal then
      equalise(layout.frame, figure.panels[i])
    end
  end
end

---@param layout ls.private.Layout
---@param panel ls.private.Panel
---@param em number
---@param left number where the label of y stands, from the frame, in units of the font size
local function annotate(layout, panel, em, left)
  local frame = layout.frame
  local right, top = frame.left + frame.width, frame.bottom + frame.height
  local x, y = frame.left + frame.width / 2, frame.bottom + frame.height / 2
  local wide, high = frame.width + 3 * em, frame.height + 3 * em
  layout.captions = {
    { text = panel.title, x = x, y = top + (layout.above + 1) * em, room = wide, scale = 1.1 },
    { text = panel.x.label, x = x, y = frame.bottom - 2.4 * em, room = wide },
    { text = panel.y.label, x = frame.left - left * em, y = y, room = high, upright = true },
    {
      text = panel.heatmap and panel.heatmap.axis.label, y = y, room = high, upright = true,
      x = right + (layout.beside - LINE / 2) * em,
    },
  }
  layout.bar = panel.heatmap and {
    left = right + BAR_GAP * em, bottom = frame.bottom, width = BAR * em, height = frame.height,
  }
  layout.legend_at = layout.legend
    and { legends.corner(layout.legend, frame, em, layout.beside * em) }
end

---@param figure ls.private.Figure
---@return ls.private.Layout[] # one for each panel
function layouts.of(figure)
  local all, margins = {}, { left = {}, right = {}, top = {}, bottom = {} }
  for i, panel in ipairs(figure.panels) do
    all[i] = { inked = legends.survey(panel) }
  end
  -- Frames decide ticks and legends, which decide margins. These only grow, so this ends.
  repeat
    local grown = false
    place_frames(figure, all, margins)
    for i, panel in ipairs(figure.panels) do
      local row, col = (i - 1) // figure.columns + 1, (i - 1) % figure.columns + 1
      for side, needed in pairs(furnish(all[i], panel, figure.fontsize)) do
        local k = (side == "left" or side == "right") and col or row
        if needed > (margins[side][k] or 0) then
          margins[side][k], grown = needed, true
        end
      end
    end
  until not grown
  for i, panel in ipairs(figure.panels) do
    annotate(all[i], panel, figure.fontsize,
      margins.left[(i - 1) % figure.columns + 1] - EDGE - LINE / 2)
  end
  return all
end

return layouts
