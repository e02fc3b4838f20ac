-- Figures as text, and tables that are aligned in a terminal and valid Markdown.
local report = {}

local function three_digits(x)
  return (x >= 99.95 and "%.0f" or x >= 9.995 and "%.1f" or "%.2f"):format(x)
end

function report.seconds(x)
  return x >= 0.9995 and three_digits(x) .. " s" or three_digits(1000 * x) .. " ms"
end

function report.microseconds(x)
  return three_digits(1e6 * x) .. " us"
end

function report.megabytes(bytes)
  return three_digits(bytes / 1e6) .. " MB"
end

function report.ratio(x)
  return three_digits(x) .. "x"
end

-- The cells for a row's figure, its target, and whether the target is met.
function report.verdict(row, value)
  local figure, bound = (row.show or report.ratio)(value), row.at_least or row.at_most
  if not bound then
    return figure, "none", ""
  end
  local met = row.at_least and value >= bound or row.at_most and value <= bound
  local target = row.show and row.show(bound):gsub("%.0+ ", " ") or ("%gx"):format(bound)
  return figure, (row.at_least and ">= " or "<= ") .. target, met and "met" or "missed"
end

-- A heading that ends in ":" aligns its column to the right.
function report.table(headings, lines)
  local titles, rule, layout = {}, {}, {}
  for j, heading in ipairs(headings) do
    local title, colon = heading:match("^(.-)(:?)$")
    local width = #title
    for _, line in ipairs(lines) do
      width = math.max(width, #line[j])
    end
    titles[j], rule[j] = title, ("-"):rep(width - #colon) .. colon
    -- string.format takes no width above 99.
    layout[j] = function(cell)
      local padding = (" "):rep(width - #cell)
      return colon == "" and cell .. padding or padding .. cell
    end
  end
  local text = {}
  for i, line in ipairs { titles, rule, table.unpack(lines) } do
    local cells = {}
    for j, pad in ipairs(layout) do
      cells[j] = pad(line[j])
    end
    text[i] = "| " .. table.concat(cells, " | ") .. " |"
  end
  return table.concat(text, "\n")
end

return report
