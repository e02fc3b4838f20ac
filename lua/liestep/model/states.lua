-- A state that is a matrix. Runs and records have its entries as one vector, row by row.
local complex_matrices = require "liestep.algebra.complex_matrices"
local core = require "liestep.core"

local states = {}

---@param y ls.Matrix
---@return integer|nil # its columns, unless it is a vector
function states.width(y)
  return core.kind_of(y) ~= "vector" and select(2, y:size()) or nil
end

---@param y ls.Matrix
---@return ls.Matrix # a vector
function states.flat(y)
  local rows, cols = y:size()
  return core.kind_of(y) == "vector" and y or y:reshape(rows * cols)
end

---@param y ls.Matrix
---@param width? integer
---@return ls.Matrix # a copy, as the user knows it
function states.shaped(y, width)
  local rows, cols = y:size()
  return width and y:reshape(rows * cols // width, width) or y:copy()
end

---Checks that a user's function has returned something of the shape of y.
---@param value any
---@param y ls.Matrix
---@param what string
---@param t number
---@return ls.Matrix
function states.like(value, y, what, t)
  return (core.is_complex(y) and core.conform_any or core.conform)(value, #y, states.width(y), what,
    t)
end

---How a run has a complex state: see real_form.lua.
---@class ls.private.Form
---@field width? integer of a density matrix, whose entries are one vector to the run

---@param form? ls.private.Form
---@param y ls.Matrix
---@return ls.Matrix # as the user knows it
function states.lift(form, y)
  y = form and complex_matrices.unstack(y) or y
  return form and form.width and states.shaped(y, form.width) or y
end

---@param form? ls.private.Form
---@param y ls.Matrix
---@return ls.Matrix # as a run has it
function states.lower(form, y)
  return form and complex_matrices.stack(form.width and states.flat(y) or y) or y
end

return states
