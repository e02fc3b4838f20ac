-- Finds a place for a legend where it hides no data. gnuplot's key ignores the data, and spills
-- over the frame since it only counts characters. Lengths are in points.
local core = require "liestep.core"
local text = require "liestep.plot.text"

local legends = {}

-- In units of the font size.
local LINE, SAMPLE, INDENT, GAP = 1.35, 2, 2.5, 0.8
local CELLS = 80
local CORNERS = { "top right", "top left", "bottom right", "bottom left" }
local OUTSIDE = { above = true, right = true }

legends.SAMPLE, legends.INDENT = SAMPLE, INDENT

---@class ls.private.Box
---@field left number
---@field bottom number
---@field width number
---@field height number

---@class ls.private.Legend
---@field place string
---@field width number
---@field height number
---@field entries { series?: ls.private.Series, label: string, x: number, y: number }[] from the
---top left

---@param panel ls.private.Panel
---@param place string
---@param frame ls.private.Box
---@param em number
---@return ls.private.Legend
local function arrange(panel, place, frame, em)
  local legend, x, lines = { place = place, width = 0, entries = {} }, 0, 0
  local most = place == "above" and math.huge or math.max(2, frame.height // (LINE * em))
  for i, curve in ipairs(panel.labelled) do
    local entry = { series = curve, label = curve.label }
    if i == most and i < #panel.labelled then
      entry = { label = ("and %d more"):format(#panel.labelled - i + 1) }
    end
    local width = (INDENT + text.width(entry.label, panel.markup)) * em
    if i == 1 or place ~= "above" or x + width > frame.width then
      x, lines = 0, lines + 1
    end
    entry.x, entry.y = x, (0.5 - lines) * LINE * em
    legend.entries[i], legend.width = entry, math.max(legend.width, x + width)
    x = x + width + 1.5 * GAP * em
    if i == most then
      break
    end
  end
  legend.height = lines * LINE * em
  return legend
end

---@param legend ls.private.Legend
---@param frame ls.private.Box
---@param em number
---@param beside number the width of what else stands to the right of the frame
---@return number left, number top
function legends.corner(legend, frame, em, beside)
  local place, gap = legend.place, GAP * em
  local right, top = frame.left + frame.width, frame.bottom + frame.height
  if place == "above" then
    return frame.left + (frame.width - legend.width) / 2, top + legend.height + gap / 3
  elseif place == "right" then
    return right + beside + gap, top
  end
  return place:find("left") and frame.left + gap or right - gap - legend.width,
    place:find("top") and top - gap / 2 or frame.bottom + gap / 2 + legend.height
end

---@param panel ls.private.Panel
---@return string[] # the cells that each series passes through
function legends.survey(panel)
  local inked = {}
  for _, curve in ipairs(panel.labelled[1] and not panel.legend and panel.series or {}) do
    inked[#inked + 1] = select(2,
      core.plot_trace(curve.x, curve.y, panel.x, panel.y, CELLS, CELLS, curve.has_line))
  end
  return inked
end

---@param legend ls.private.Legend
---@param frame ls.private.Box
---@param em number
---@param inked string[]
---@return boolean
local function is_clear(legend, frame, em, inked)
  local left, top = legends.corner(legend, frame, em, 0)
  local x, y, clearance = left - frame.left, top - frame.bottom, 0.3 * em
  local first, last = (x - clearance) * CELLS // frame.width,
    (x + legend.width + clearance) * CELLS // frame.width
  local lowest, highest = (y - legend.height - clearance) * CELLS // frame.height,
    (y + clearance) * CELLS // frame.height
  if first < 0 or last >= CELLS or lowest < 0 or highest >= CELLS then
    return false
  end
  for _, cells in ipairs(inked) do
    for row = lowest, highest do
      if cells:sub(row * CELLS + first + 1, row * CELLS + last + 1):find("\1", 1, true) then
        return false
      end
    end
  end
  return true
end

---An empty corner, or else outside the frame.
---@param panel ls.private.Panel
---@param frame ls.private.Box
---@param em number
---@param inked string[]
---@param earlier ls.private.Legend|nil once outside it stays there, so that margins settle
---@param stacked boolean whether a narrower frame would be out of line with others
---@return ls.private.Legend|nil
function legends.place(panel, frame, em, inked, earlier, stacked)
  local place = panel.legend or earlier and OUTSIDE[earlier.place] and earlier.place
  if not panel.labelled[1] then
    return nil
  elseif place then
    return arrange(panel, place, frame, em)
  end
  for _, corner in ipairs(panel.heatmap and {} or CORNERS) do
    local legend = arrange(panel, corner, frame, em)
    -- The labels of a box stand in the bottom corners.
    if not (panel.box and corner:find("bottom")) and is_clear(legend, frame, em, inked) then
      return legend
    end
  end
  local above, right = arrange(panel, "above", frame, em), arrange(panel, "right", frame, em)
  local is_one_line = above.height < 1.5 * LINE * em
  local is_in_the_way = stacked and not panel.equal or right.width > 0.4 * frame.width
  return (is_one_line or is_in_the_way and above.height < frame.height / 2) and above or right
end

return legends
