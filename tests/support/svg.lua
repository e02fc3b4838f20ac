-- Reads back the SVG files that gnuplot writes.
local svgs = {}

-- The curves of an SVG file in one colour, as lists of { x, y } with y upwards.
function svgs.curves(svg, color)
  local found = {}
  for path in svg:gmatch("<path stroke='rgb%(" .. color .. "%)'[^>]- d='([^']*)'") do
    for piece in path:gmatch("M[^M]*") do
      local curve = {}
      for x, y in piece:gmatch("([%d.]+),([%d.]+)") do
        curve[#curve + 1] = { x = tonumber(x), y = -tonumber(y) }
      end
      found[#found + 1] = curve[2] and curve
    end
  end
  return found
end

svgs.BLUE, svgs.RED = "  0, 114, 178", "213,  94,   0"

-- Where each text of an SVG file stands, with y upwards.
function svgs.texts(svg)
  local found = {}
  for x, y, body in svg:gmatch('translate%(([%d.]+),([%d.]+)%)[^>]*>%s*<text[^>]*>(.-)</text>') do
    body = body:gsub("<[^>]*>", ""):gsub("\u{2060}", ""):gsub("&lt;", "<"):gsub("&amp;", "&")
      :gsub("%s+$", "")
    found[body] = { x = tonumber(x), y = -tonumber(y) }
  end
  return found
end

function svgs.bounds(list, name)
  local low, high = math.huge, -math.huge
  for _, curve in ipairs(list) do
    for _, point in ipairs(curve) do
      low, high = math.min(low, point[name]), math.max(high, point[name])
    end
  end
  return low, high
end

return svgs
