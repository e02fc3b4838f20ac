-- The parts of matrices that are written in Lua.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local printing = require "liestep.base.printing"

local matrices = {}

---@param m ls.Matrix
---@return string
local function show(m)
  local kind = core.kind_of(m) or arguments.mismatch("tostring", "a matrix", m)
  return kind == "vector" and printing.vector(m) or printing.matrix(m)
end
core.metatables["matrix"].__tostring = show
core.metatables["matrix row"].__tostring = show

---@param m ls.Matrix square
---@param indices integer[] in rising order
---@return ls.Matrix # those rows and columns of m
function matrices.submatrix(m, indices)
  if #indices == #m then
    return m
  end
  local part = core.zeros(#indices, #indices)
  for row, i in ipairs(indices) do
    for column, j in ipairs(indices) do
      part:set(row, column, m:get(i, j))
    end
  end
  return part
end

---@param m ls.Matrix square
---@param indices integer[]
---@param part ls.Matrix to put in those rows and columns of m
function matrices.set_submatrix(m, indices, part)
  for row, i in ipairs(indices) do
    for column, j in ipairs(indices) do
      m:set(i, j, part:get(row, column))
    end
  end
end

---@param first number
---@param last number
---@param count integer
---@return ls.Matrix
function matrices.linspace(first, last, count)
  first, last = arguments.number(first, "ls.linspace"), arguments.number(last, "ls.linspace")
  count = arguments.integer(count, "ls.linspace: the count", 2, core.limits.entries)
  local span, points = arguments.number(last - first, "ls.linspace: the span"), core.zeros(count)
  for i = 1, count - 1 do
    points[i] = first + span * ((i - 1) / (count - 1))
  end
  points[count] = last
  return points
end

return matrices
