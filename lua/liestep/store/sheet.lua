-- A table of data on its way to a CSV or .npy file.
local core = require "liestep.core"
local files = require "liestep.store.files"

local sheets = {}

local CELLS_AT_ONCE = 1 << 14

---@class ls.private.Sheet
---@field names? string[] one for each column
---@field blocks (ls.Matrix|any[])[] side by side; a matrix gives several columns
---@field rows integer
---@field width integer
---@field is_complex? boolean for .npy: the two blocks are the parts of one matrix of that width

---The rows from `first` to `last` in pieces of modest size, with a look for Ctrl-C before each.
---@param width integer
---@param first integer
---@param last integer
---@return fun(): integer|nil, integer|nil
function sheets.pieces(width, first, last)
  local size = math.max(CELLS_AT_ONCE // math.max(width, 1), 1)
  return function()
    if first <= last then
      core.poll()
      first = first + size
      return first - size, math.min(first - 1, last)
    end
  end
end

---@param names string[]
---@return string
function sheets.header(names)
  local cells = {}
  for i, name in ipairs(names) do
    cells[i] = { name }
  end
  return core.format_rows(cells, 1, 1)
end

---@param path any
---@param what string
---@param sheet ls.private.Sheet
function sheets.write_csv(path, what, sheet)
  files.replace(path, what, function(file)
    file:write(sheet.names and sheets.header(sheet.names) or "")
    for first, last in sheets.pieces(sheet.width, 1, sheet.rows) do
      file:write(core.format_rows(sheet.blocks, first, last))
    end
  end)
end

---Writes version 1.0 of NumPy's format, whose data start at a multiple of 64 bytes.
---@param path any
---@param what string
---@param sheet ls.private.Sheet
---@param is_vector? boolean
function sheets.write_npy(path, what, sheet, is_vector)
  local header = ("{'descr': '<%s', 'fortran_order': False, 'shape': (%d,%s), }"):format(
    sheet.is_complex and "c16" or "f8", sheet.rows, is_vector and "" or " " .. sheet.width)
  if sheet.is_complex then
    -- With one entry to a row, its two parts stand side by side.
    local count, re, im = sheet.rows * sheet.width, table.unpack(sheet.blocks)
    sheet = { blocks = { re:reshape(count, 1), im:reshape(count, 1) }, rows = count, width = 2 }
  end
  files.replace(path, what, function(file)
    file:write("\x93NUMPY\1\0", ("<s2"):pack(header .. (" "):rep(-(#header + 11) % 64) .. "\n"))
    for first, last in sheets.pieces(sheet.width, 1, sheet.rows) do
      file:write(core.pack_rows(sheet.blocks, first, last))
    end
  end)
end

return sheets
