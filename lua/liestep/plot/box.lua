-- The box of a plot in three dimensions. Curves are projected here, and not by gnuplot, so that
-- they are thinned, avoided by the legend and shown in the terminal as flat ones are.
local arguments = require "liestep.base.arguments"
local axes = require "liestep.plot.axis"
local core = require "liestep.core"
local series = require "liestep.plot.series"
local text = require "liestep.plot.text"
local ticks = require "liestep.plot.ticks"

local boxes = {}

-- In units of the font size.
local TICK, GAP, HEIGHT = 0.3, 0.6, 1.1

---A point of the box has three fractions, each from 0 to 1 along its axis.
---@class ls.private.SpaceBox
---@field axes ls.private.Axis[]
---@field clipped boolean[] whether samples may lie beyond each axis
---@field right number[] how far each whole axis goes to the right on the page
---@field up number[]
---@field back integer[] the fraction at which the wall across each axis stands

---@class ls.private.BoxText
---@field tick? ls.private.Tick
---@field text? string the label of an axis
---@field x number of its centre, from the frame's bottom left in units of the font size
---@field y number
---@field width number on the page
---@field height number
---@field upright? boolean

---@param all ls.private.Axis[]
---@param options ls.private.AxisOptions[]
---@param view any
---@param equal boolean
---@param what string
---@return ls.private.SpaceBox
function boxes.new(all, options, view, equal, what)
  view = arguments.vector(view == nil and { -60, 25 } or view, what .. ": view")
  if #view ~= 2 or math.abs(view[2]) > 90 then
    arguments.fail("%s: view: expected { azimuth, elevation } in degrees, with an elevation from "
      .. "-90 to 90", what)
  end
  local cos, sin = math.cos(math.rad(view[1])), math.sin(math.rad(view[1]))
  local level, rise = math.cos(math.rad(view[2])), math.sin(math.rad(view[2]))
  local right, up = { -sin, cos, 0 }, { -rise * cos, -rise * sin, level }
  local box = { axes = all, clipped = {}, right = {}, up = {}, back = {} }
  for k, towards in ipairs { level * cos, level * sin, rise } do
    local side = equal and math.abs((all[k].to - all[k].from) / (all[1].to - all[1].from))
      or k == 3 and 0.8 or 1
    box.right[k], box.up[k], box.back[k] = side * right[k], side * up[k], towards >= 0 and 0 or 1
    box.clipped[k] = options[k].range ~= nil
  end
  return box
end

---@generic T: number|ls.Matrix
---@param box ls.private.SpaceBox
---@param point T[]
---@return T x, T y
local function project(box, point)
  local right, up = box.right, box.up
  return right[1] * point[1] + right[2] * point[2] + right[3] * point[3],
    up[1] * point[1] + up[2] * point[2] + up[3] * point[3]
end

---@param point number[]
---@param k integer
---@param fraction number
---@return number[]
local function moved(point, k, fraction)
  local copy = { table.unpack(point) }
  copy[k] = fraction
  return copy
end

---@param fraction number
---@return number
local function inside(fraction)
  return fraction > -1e-9 and fraction < 1 + 1e-9 and fraction or 0 / 0
end

---@param box ls.private.SpaceBox
---@param curves ls.private.Series[]
---@return ls.private.Series[] # the edges of the three far walls, and the curves as they are seen
function boxes.flatten(box, curves)
  local outline, xs, ys = series.pen({ color = "gray", linewidth = 0.6 }, 1, "box"), {}, {}
  for k = 1, 3 do
    local i, j = k % 3 + 1, (k + 1) % 3 + 1
    local near_i, near_j = moved(box.back, i, 1 - box.back[i]), moved(box.back, j, 1 - box.back[j])
    for _, corner in ipairs { box.back, near_i, moved(near_i, j, near_j[j]), near_j } do
      xs[#xs + 1], ys[#ys + 1] = project(box, corner)
    end
  end
  outline.x, outline.y, outline.mark = core.to_matrix(xs, "x"), core.to_matrix(ys, "y"), "."
  local flat = { outline }
  for i, curve in ipairs(curves) do
    local point = {}
    for k, values in ipairs { curve.x, curve.y, curve.z } do
      local axis = box.axes[k]
      point[k] = (axes.coordinates(axis, values) - axis.from) / (axis.to - axis.from)
      point[k] = box.clipped[k] and point[k]:map(inside) or point[k]
    end
    local x, y = project(box, point)
    flat[i + 1] = setmetatable({ x = x, y = y }, { __index = curve })
  end
  return flat
end

---The beginning of the edge that carries an axis: the two lowest, and the leftmost.
---@param box ls.private.SpaceBox
---@param k integer
---@return number[]
local function start_of(box, k)
  if k == 3 then
    return { box.right[1] > 0 and 0 or 1, box.right[2] > 0 and 0 or 1, 0 }
  end
  local other = box.back[3] == 0 and 1 - box.back[3 - k] or box.back[3 - k]
  return moved({ 0, 0, 0 }, 3 - k, other)
end

---@param a ls.private.BoxText
---@param others ls.private.BoxText[]
---@return boolean
local function collides(a, others)
  for _, b in ipairs(others) do
    if 2 * math.abs(a.x - b.x) < a.width + b.width and 2 * math.abs(a.y - b.y) < HEIGHT then
      return true
    end
  end
  return false
end

---The ticks, grid and labels of the box. Lengths are in units of the font size.
---@param panel ls.private.Panel
---@param width number of the frame
---@return ls.private.BoxText[] texts
---@return { [integer]: number, is_grid?: boolean }[] lines from x, y to x, y
function boxes.furnish(panel, width)
  local box, texts, lines = panel.box, {}, {}
  local scale = width / (panel.x.to - panel.x.from)
  ---@param point number[]
  ---@return number x, number y
  local function place(point)
    local x, y = project(box, point)
    return (x - panel.x.from) * scale, (y - panel.y.from) * scale
  end
  for k, axis in ipairs(box.axes) do
    local start, length = start_of(box, k), math.sqrt(box.right[k] ^ 2 + box.up[k] ^ 2)
    -- An axis that points at the reader has no room for anything.
    if length * scale > 1 then
      local middle_x, middle_y = place(moved(start, k, 0.5))
      local centre_x, centre_y = place { 0.5, 0.5, 0.5 }
      local out_x, out_y, depth = box.up[k] / length, -box.right[k] / length, 0
      if out_x * (middle_x - centre_x) + out_y * (middle_y - centre_y) < 0 then
        out_x, out_y = -out_x, -out_y
      end
      ---@param entry ls.private.BoxText it moves outwards, until it is so far from the edge
      ---@param distance number
      ---@return number # the distance of its far side
      local function add(entry, distance)
        local half = (math.abs(out_x) * entry.width + math.abs(out_y) * entry.height) / 2
        entry.x, entry.y = entry.x + (distance + half) * out_x, entry.y + (distance + half) * out_y
        -- Two axes meet in a corner, and so may their last labels.
        texts[#texts + 1] = not (entry.tick and collides(entry, texts)) and entry or nil
        return distance + 2 * half
      end
      for _, tick in ipairs(ticks.labelled(ticks.across(axis, length * scale, function(label)
        return math.min(ticks.width(label) / math.abs(out_y), HEIGHT / math.abs(out_x))
      end))) do
        local x, y = place(moved(start, k, tick.at))
        lines[#lines + 1] = { x, y, x + TICK * out_x, y + TICK * out_y }
        depth = math.max(depth,
          add({ tick = tick, x = x, y = y, width = ticks.width(tick), height = HEIGHT }, GAP))
        local far = moved(box.back, k, tick.at)
        for _, j in ipairs(panel.grid and { k % 3 + 1, (k + 1) % 3 + 1 } or {}) do
          x, y = place(far)
          lines[#lines + 1] = { is_grid = true, x, y, place(moved(far, j, 1 - far[j])) }
        end
      end
      if axis.label then
        local long, upright = text.width(axis.label, panel.markup), math.abs(out_x) > 0.95
        add({
          text = axis.label, x = middle_x, y = middle_y, upright = upright,
          width = upright and HEIGHT or long, height = upright and long or HEIGHT,
        }, depth + GAP / 2)
      end
    end
  end
  return texts, lines
end

return boxes
