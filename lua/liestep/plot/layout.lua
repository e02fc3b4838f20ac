-- Shares the page out, so that frames line up and texts have room: gnuplot's margins do neither.
-- Lengths are in points.
local arguments = require "liestep.base.arguments"
local boxes = require "liestep.plot.box"
local legends = require "liestep.plot.legend"
local ticks = require "liestep.plot.ticks"

local layouts = {}

-- In units of the font size.
local LINE, EDGE, BAR_GAP, BAR = 1.5, 0.7, 0.8, 1.1

---@class ls.private.Layout
---@field frame ls.private.Box
---@field x_ticks ls.private.Tick[]
---@field y_ticks ls.private.Tick[]
---@field bar_ticks? ls.private.Tick[]
---@field bar? ls.private.Box the colour bar
---@field y_label_x number
---@field bar_label_x number
---@field legend? ls.private.Legend
---@field legend_at? number[] its top left
---@field box_texts? ls.private.BoxText[]
---@field box_lines? number[][]
---@field inked string[]
---@field above number the height of a legend over the frame, in units of the font size

---Chooses the ticks and the legend for the present frame.
---@param layout ls.private.Layout
---@param panel ls.private.Panel
---@param figure ls.private.Figure
---@return table<string, number> # the margin that they need on each side, in units of the font size
local function furnish(layout, panel, figure)
  local frame, bar, em = layout.frame, panel.colorbar, figure.fontsize
  local width, height = frame.width / em, frame.height / em
  layout.x_ticks = ticks.across(panel.x, width, ticks.width)
  layout.y_ticks = ticks.upward(panel.y, height)
  layout.bar_ticks = bar and ticks.upward(bar.axis, height)
  local left = ticks.widest(layout.y_ticks, ticks.width) + (panel.y.label and LINE or 0)
    + (layout.y_ticks[1] and 0.7 or 0)
  local bottom = (layout.x_ticks[1] and 1.5 or 0) + (panel.x.label and LINE or 0)
  local beside = bar and BAR_GAP + BAR + ticks.widest(layout.bar_ticks, ticks.width) + 0.7
    + (bar.axis.label and LINE or 0) or 0
  if panel.box then
    layout.box_texts, layout.box_lines = boxes.furnish(panel, width)
    for _, text in ipairs(layout.box_texts) do
      left = math.max(left, math.ceil(text.width / 2 - text.x))
      bottom = math.max(bottom, math.ceil(text.height / 2 - text.y))
      beside = math.max(beside, math.ceil(text.x + text.width / 2 - width))
    end
  end
  layout.y_label_x = frame.left - (left - LINE / 2) * em
  layout.bar_label_x = frame.left + frame.width + (beside - LINE / 2) * em
  layout.bar = bar and {
    left = frame.left + frame.width + BAR_GAP * em, bottom = frame.bottom, width = BAR * em,
    height = frame.height,
  }
  layout.legend = legends.place(panel, frame, em, layout.inked, layout.legend, figure.rows > 1)
  layout.legend_at = layout.legend and { legends.corner(layout.legend, frame, em, beside * em) }
  local legend = layout.legend or {}
  layout.above = legend.place == "above" and legend.height / em + 0.3 or 0
  local overhang = ticks.widest(layout.x_ticks, ticks.width) / 2
  return {
    left = EDGE + math.max(left, layout.y_ticks[1] and 0 or overhang),
    right = EDGE + math.max(overhang, beside),
    top = EDGE + 0.3 + layout.above + (panel.title and LINE or 0), bottom = EDGE + bottom,
    inset = legend.place == "right" and legend.width / em + 0.8 + math.min(beside - overhang, 0)
      or 0,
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

---Gives all frames one size, less the inset that a legend on the right takes from its own.
---@param figure ls.private.Figure
---@param all ls.private.Layout[]
---@param margins table<string, number[]> by column, row or panel, in units of the font size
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
  for i, layout in ipairs(all) do
    local row, col = (i - 1) // figure.columns + 1, (i - 1) % figure.columns + 1
    layout.frame = {
      left = lefts[col] * em + (col - 1) * width, width = width - (margins.inset[i] or 0) * em,
      bottom = figure.height - tops[row] * em - row * height, height = height,
    }
    if math.min(layout.frame.width, height) < em then
      arguments.fail("ls.plot: the texts leave no room for the data in %g x %g inches; give a "
        .. "larger size, a smaller fontsize or shorter labels", figure.width / 72,
        figure.height / 72)
    elseif figure.panels[i].equal then
      equalise(layout.frame, figure.panels[i])
    end
  end
end

---@param figure ls.private.Figure
---@return ls.private.Layout[] # one for each panel
function layouts.of(figure)
  local all, margins = {}, { left = {}, right = {}, top = {}, bottom = {}, inset = {} }
  for i, panel in ipairs(figure.panels) do
    all[i] = { inked = legends.survey(panel) }
  end
  -- Frames decide ticks and legends, which decide margins. These only grow, so this ends.
  repeat
    local grown = false
    place_frames(figure, all, margins)
    for i, panel in ipairs(figure.panels) do
      local row, col = (i - 1) // figure.columns + 1, (i - 1) % figure.columns + 1
      local owner = { left = col, right = col, top = row, bottom = row, inset = i }
      for side, needed in pairs(furnish(all[i], panel, figure)) do
        if needed > (margins[side][owner[side]] or 0) then
          margins[side][owner[side]], grown = needed, true
        end
      end
    end
  until not grown
  -- Where frames line up, so do the labels of y.
  for i, layout in ipairs(all) do
    local left = margins.left[(i - 1) % figure.columns + 1]
    layout.y_label_x = figure.panels[i].equal and layout.y_label_x
      or layout.frame.left - (left - EDGE - LINE / 2) * figure.fontsize
  end
  return all
end

return layouts
