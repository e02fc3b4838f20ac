-- The public functions that read and write data files.
local columns = require "liestep.data.columns"
local core = require "liestep.core"
local files = require "liestep.store.files"
local sheets = require "liestep.store.sheet"

local public = { read_csv = require("liestep.data.read").read_csv }

---@param path string
---@param value table|ls.Matrix
function public.write_csv(path, value)
  local what = "ls.write_csv"
  sheets.write_csv(files.name(path, what), what, columns.to_sheet(value, what))
end

---@param path string
---@param value ls.MatrixLike
function public.write_npy(path, value)
  local what = "ls.write_npy"
  files.name(path, what)
  local matrix, is_vector = core.to_matrix(value, what)
  sheets.write_npy(path, what, columns.to_sheet(matrix, what), is_vector)
end

return public
