-- How matrices and tables of text are laid out.
local core = require "liestep.core"

local printing = {}

local MOST_ROWS, MOST_COLUMNS = 12, 8

---With a decimal point in every locale, since commas separate the entries of a vector.
---@param x number|ls.Complex
---@return string
function printing.number(x)
  if type(x) == "table" then
    return printing.complex(x)
  end
  local _ <close> = core.c_locale()
  x = core.value_of(x)
  return x ~= x and "nan" or ("%.6g"):format(x + 0.0)
end

---The indices from 1 to count, with false in place of those left out of a long list.
---@param count integer
---@param most integer
---@return (integer|false)[]
function printing.abridged(count, most)
  local shown = {}
  for i = 1, math.min(count, most) do
    shown[i] = (count <= most or i <= most // 2) and i or count - most + i
  end
  if count > most then
    table.insert(shown, most // 2 + 1, false)
  end
  return shown
end

---Pads the cells into columns.
---@param rows string[][]
---@param left? integer how many of the first columns are flush left
---@return string[] lines
function printing.align(rows, left)
  local widths, lines = {}, {}
  for _, row in ipairs(rows) do
    for j, cell in ipairs(row) do
      widths[j] = math.max(widths[j] or 0, utf8.len(cell) or #cell)
    end
  end
  for i, row in ipairs(rows) do
    local cells = {}
    for j, cell in ipairs(row) do
      local padding = (" "):rep(widths[j] - (utf8.len(cell) or #cell))
      cells[j] = j <= (left or 0) and cell .. padding or padding .. cell
    end
    lines[i] = table.concat(cells, "  ")
  end
  return lines
end

---@param v ls.Matrix a vector, or a row of a matrix
---@return string
function printing.vector(v)
  local cells = {}
  for k, i in ipairs(printing.abridged(#v, MOST_ROWS)) do
    cells[k] = i and printing.number(v[i]) or "..."
  end
  local length = #v > MOST_ROWS and (" (%d entries)"):format(#v) or ""
  return "[" .. table.concat(cells, ", ") .. "]" .. length
end

---@param m ls.Matrix
---@return string
function printing.matrix(m)
  local height, width = m:size()
  local rows = {}
  for k, i in ipairs(printing.abridged(height, MOST_ROWS)) do
    rows[k] = {}
    for l, j in ipairs(printing.abridged(width, MOST_COLUMNS)) do
      rows[k][l] = i and j and printing.number(m:get(i, j)) or "..."
    end
  end
  local cut = height > MOST_ROWS or width > MOST_COLUMNS
  return "[ " .. table.concat(printing.align(rows), " ]\n[ ") .. " ]"
    .. (cut and ("\n(%dx%d matrix)"):format(height, width) or "")
end

---@param z ls.Complex
---@return string
function printing.complex(z)
  local im = core.value_of(z.im)
  return ("%s %s %si"):format(printing.number(z.re), im < 0 and "-" or "+",
    printing.number(math.abs(im)))
end

return printing
