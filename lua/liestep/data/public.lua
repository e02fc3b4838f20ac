-- The public functions that read and write data files.
local columns = require "liestep.data.columns"
local core = require "liestep.core"
local files = require "liestep.store.files"
local market = require "liestep.data.market"
local sheets = require "liestep.store.sheet"

local public = {
  read_csv = require("liestep.data.read").read_csv, read_npy = require("liestep.data.npy").read,
  read_mtx = market.read, write_mtx = market.write,
}

---@param path string
---@param value table|ls.Matrix
function public.write_csv(path, value)
  local what = "ls.write_csv"
  sheets.write_csv(files.name(path, what), what, columns.to_sheet(value, what))
end

---@param path string
---@param value ls.MatrixLike|table
function public.write_npy(path, value)
  local what = "ls.write_npy"
  files.name(path, what)
  if columns.are_named(value) then
    sheets.write_npy(path, what, columns.to_sheet(value, what, true))
    return
  end
  local matrix, is_vector = columns.to_dense(value, what)
  local rows, width = matrix:size()
  sheets.write_npy(path, what, { blocks = { core.parts(matrix) }, rows = rows, width = width,
    is_complex = core.is_complex(matrix) }, is_vector)
end

return public
