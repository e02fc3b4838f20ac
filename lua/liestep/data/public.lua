-- The public functions that read and write data files.
local columns = require "liestep.data.columns"
local core = require "liestep.core"
local files = require "liestep.store.files"
local sheets = require "liestep.store.sheet"
local solutions = require "liestep.run.solution"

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

---@param solution ls.Solution
---@return ls.private.Sheet
local function sheet_of(solution)
  local data = solutions.test(solution)
  data.samples:settle(data.engine)
  local sheet = data.samples:sheet()
  sheet.names = data.samples:names()
  return sheet
end

---@param solution ls.Solution
---@param path string
function public.solution_write_csv(solution, path)
  sheets.write_csv(path, "sol:write_csv", sheet_of(solution))
end

---@param solution ls.Solution
---@param path string
function public.solution_write_npy(solution, path)
  sheets.write_npy(path, "sol:write_npy", sheet_of(solution))
end

return public
