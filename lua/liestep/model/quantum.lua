-- Schrödinger's and Lindblad's equations as linear problems.
local arguments = require "liestep.base.arguments"
local complex = require "liestep.algebra.complex"
local core = require "liestep.core"
local operators = require "liestep.algebra.operators"
local sparse = require "liestep.algebra.sparse"

local quantum = {}

local MINUS_I = complex.new(0, -1)

---@param value any
---@param what string
---@return ls.Matrix, integer
local function check_square(value, what)
  return core.check_square((core.is_scalar(value) or complex.test(value)) and { { value } }
    or value, what)
end

---@param H fun(t: number, c: table?): ls.MatrixLike
---@return fun(t: number, c: table?): ls.Matrix # -i H
function quantum.schrodinger(H)
  return function(...)
    return MINUS_I * check_square(H(...), "H(t)")
  end
end

---@param value any
---@param what string
---@return (ls.Matrix|function)[]|function
function quantum.read_jumps(value, what)
  if type(value) == "function" then
    return value
  elseif value ~= nil and (type(value) ~= "table" or getmetatable(value)
    or next(value) and value[1] == nil) then
    arguments.mismatch(what, "a list of matrices, as in { c }", value)
  end
  local list = {}
  for k, jump in ipairs(value or {}) do
    list[k] = (type(jump) == "function" or sparse.test(jump)) and jump
      or check_square((core.to_any(jump, ("%s: entry %d"):format(what, k))), what)
  end
  for key in pairs(value or {}) do
    if list[key] == nil then
      arguments.fail("%s: expected a list without gaps, got the key %s in it", what, tostring(key))
    end
  end
  return list
end

---@param jumps (ls.Matrix|function)[]|function
---@return boolean
function quantum.are_constant(jumps)
  for _, jump in ipairs(type(jumps) == "table" and jumps or { jumps }) do
    if type(jump) == "function" then
      return false
    end
  end
  return true
end

---What jumps add to -i H, and their terms c y c†. Row by row, x y z is (x (x) z^T) y.
---@param jumps (ls.Matrix|function)[]
---@param n integer
---@param ... any the arguments of those that are functions
---@return ls.private.Operator damping, ls.private.Operator refilling
local function dissipator(jumps, n, ...)
  local damping, refilling = operators.new(n, n), operators.new(n * n, n * n)
  for k, jump in ipairs(jumps) do
    local what = "jump " .. k
    local value, size = check_square(type(jump) == "function" and jump(...) or jump, what)
    if size ~= n then
      arguments.mismatch(what, ("a %dx%d matrix like H"):format(n, n), value)
    end
    local c = sparse.operator(value, what)
    local conjugate = operators.conj(c)
    damping = operators.sum(damping, operators.product(operators.transpose(conjugate), c), -1 / 2)
    operators.add_multiple(refilling, operators.formula("product", operators.between(1, c, n),
      operators.between(n, conjugate, 1)), 1, 0)
  end
  return damping, refilling
end

---@param H fun(t: number, c: table?): ls.MatrixLike
---@param jumps (ls.Matrix|function)[]|function
---@return fun(t: number, c: table?): ls.Matrix # acts on the rows of y, one after the other
function quantum.lindblad(H, jumps)
  local is_constant, known = quantum.are_constant(jumps), {}
  return function(...)
    local value, n = check_square(H(...), "H(t)")
    -- A jump may fill the same matrix again.
    local coherent, parts = operators.scale(sparse.operator(value, "H(t)"), 0, -1), known[n]
    if not parts then
      local _ <close> = is_constant and operators.defer(nil)
      parts = { dissipator(type(jumps) == "table" and jumps
        or quantum.read_jumps(jumps(...), "jumps(t)"), n, ...) }
      known[n] = is_constant and parts or nil
    end
    local G = operators.sum(coherent, parts[1], 1)
    local L = operators.add_multiple(operators.between(1, G, n),
      operators.between(n, operators.conj(G), 1), 1, 0)
    return sparse.wrap(operators.add_multiple(L, parts[2], 1, 0))
  end
end

return quantum
