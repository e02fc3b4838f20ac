-- ls.read_mtx and ls.write_mtx: the Matrix Market format. src/data/market.c does the reading.
local core = require "liestep.core"
local evaluation = require "liestep.algebra.evaluation"
local files = require "liestep.store.files"
local general = require "liestep.algebra.general"
local operators = require "liestep.algebra.operators"
local sheets = require "liestep.store.sheet"
local sources = require "liestep.data.source"
local sparse = require "liestep.algebra.sparse"

local market = {}

local PIECE, MARK = 1 << 16, "\u{feff}"

---@param path string
---@return ls.Matrix
function market.read(path)
  local source <close> = sources.open(path, "ls.read_mtx")
  local start = source:read(8)
  if start:find("^\xff\xfe") or start:find("^\xfe\xff") or start:find("^\0*%%\0") then
    source:refuse("it is in UTF-16 or UTF-32; save it as UTF-8")
  end
  local pending = start:gsub("^" .. MARK, "")
  local re, im, line = core.read_market(function(rest)
    local piece = source:read(PIECE)
    rest, pending = pending .. rest .. piece, ""
    return rest, piece == ""
  end)
  if not re and start:find("^%%") then
    source:refuse(im, line)
  elseif not re then
    source:refuse_format(start, im, line)
  elseif core.kind_of(re) then
    return re
  end
  re = sparse.wrap(operators.of_rows(re))
  return im and general.complex(re, sparse.wrap(operators.of_rows(im))) or re
end

---@param x ls.private.Operator
---@return ls.Matrix[] # the rows, the columns and the parts of its entries; none if it is 0
local function coordinates(x)
  local re, im = evaluation.parts(x)
  if not x.is_complex then
    return { re:triplets() }
  end
  local i, j = re:sum(1, im, 1, true):triplets()
  return i and { i, j, i:map(function(row, column) return re:get(row, column) end, j),
    i:map(function(row, column) return im:get(row, column) end, j) } or {}
end

---@param path string
---@param value ls.MatrixLike
function market.write(path, value)
  local what = "ls.write_mtx"
  files.name(path, what)
  local x, blocks, sizes = sparse.test(value), {}
  if x then
    blocks = coordinates(x)
    sizes = { x.rows, x.cols, blocks[1] and #blocks[1] or 0 }
  else
    local matrix = core.to_any(value, what)
    sizes = { matrix:size() }
    for k, part in ipairs { core.parts(matrix) } do
      blocks[k] = part:T():reshape(sizes[1] * sizes[2], 1)
    end
  end
  files.replace(path, what, function(file)
    file:write("%%MatrixMarket matrix ", x and "coordinate " or "array ",
      (x and x.is_complex or #blocks == 2) and "complex" or "real", " general\n",
      table.concat(sizes, " "), "\n")
    for first, last in sheets.pieces(#blocks, 1, sizes[3] or sizes[1] * sizes[2]) do
      file:write((core.format_rows(blocks, first, last):gsub(",", " ")))
    end
  end)
end

return market
