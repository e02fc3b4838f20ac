-- Sparse matrices as users have them: operators with the methods of a matrix.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local evaluation = require "liestep.algebra.evaluation"
local operators = require "liestep.algebra.operators"
local printing = require "liestep.base.printing"

local sparse = {}

local Sparse = core.metatables["sparse matrix"]
-- For store/definitions.lua.
Sparse.private_data = setmetatable({}, { __index = function(_, m) return core.operator_of(m) end })
Sparse.__metatable = { __name = Sparse.__name }

---@type fun(x: ls.private.Operator): ls.Matrix
local wrap = core.wrap_operator
---@type fun(value: any): ls.private.Operator|nil
local test = core.operator_of
sparse.wrap, sparse.test = wrap, test

---@param value any
---@return boolean whether it is a complex matrix, dense or sparse
function sparse.is_complex(value)
  return core.is_complex(value) or (test(value) or {}).is_complex or false
end

---@param value any a sparse or dense matrix
---@param what string
---@return ls.private.Operator
function sparse.operator(value, what)
  return test(value) or operators.of_dense(core.kind_of(value) == "matrix" and value
    or core.to_any(value, what))
end

---For core.serialize. A sparse matrix keeps its terms, since those decide the last bits of a run.
---@param value any
---@return string|nil class, any data
function sparse.pack(value)
  if test(value) then
    return "sparse", test(value)
  elseif rawequal(value, operators.IDENTITY) then
    return "identity", true
  elseif getmetatable(value) == core.metatables["compressed rows"] then
    local rows, cols = value:size()
    return "rows", { rows, cols, value:triplets() }
  end
end

---@type table<string, fun(data: any): any> by those classes
sparse.UNPACK = {
  sparse = wrap,
  identity = function() return operators.IDENTITY end,
  rows = function(data) return core.sparse(data[1], data[2], data[3], data[4], data[5],
    "a file") end,
}

local methods = {
  size = function(x) return x.rows, x.cols end,
  copy = wrap,
  dense = function(x) return evaluation.dense(x) end,
  conj = function(x) return wrap(operators.conj(x)) end,
  dagger = function(x) return wrap(operators.conj(operators.transpose(x))) end,
}

---@param x ls.private.Operator
---@param i any
---@param j any
---@return number|ls.Complex
function methods.get(x, i, j)
  i = arguments.integer(i, "row index out of range", 1, x.rows)
  j = arguments.integer(j, "column index out of range", 1, x.cols)
  if not operators.is_explicit(x) then
    return wrap(x):column(j)[i]
  end
  return evaluation.along_diagonal(x, i, i, j - i)
end

local function refuse_change()
  arguments.fail("a sparse matrix cannot be changed; list its entries in ls.sparse(rows, cols, "
    .. "entries), or change m:dense()")
end
methods.set = refuse_change

for name, part in pairs { real = "re", imag = "im" } do
  methods[name] = function(x)
    local result = operators.new(x.rows, x.cols)
    x = evaluation.explicit(x)
    for k, term in ipairs(x.terms) do
      operators.add_multiple(result, operators.new(x.rows, x.cols, term), x[part][k], 0)
    end
    return wrap(operators.merged(result))
  end
end

for name, pick in pairs { max = math.max, min = math.min } do
  methods[name] = function(x)
    if x.is_complex then
      arguments.mismatch(name, "real numbers", wrap(x))
    end
    local values = select(3, evaluation.parts(x):triplets()) or core.zeros(1)
    return #values < x.rows * x.cols and pick(values[name](values), 0.0) or values[name](values)
  end
end

for name, method in pairs(methods) do
  methods[name] = function(self, ...)
    return method(test(self) or arguments.fail("%s: call it on a sparse matrix with a colon, as in "
      .. "m:%s(...)", name, name), ...)
  end
end

---@param self ls.Matrix
---@param key any
---@return any # a method, or a row that can be read
function Sparse.__index(self, key)
  if type(key) == "string" then
    return methods[key] or core.matrix_methods[key]
  end
  local x = test(self)
  key = arguments.integer(key, "row index out of range", 1, x.rows)
  return setmetatable({}, { __len = function() return x.cols end, __newindex = refuse_change,
    __index = function(_, j) return self:get(key, j) end,
    __tostring = function(row) return printing.vector(row) end })
end

Sparse.__newindex = refuse_change
Sparse.__len = function(self) return test(self).rows end

---@param self ls.Matrix
---@return string
function Sparse.__describe(self)
  local x = test(self)
  return ("a sparse %s%dx%d matrix"):format(x.is_complex and "complex " or "", x.rows, x.cols)
end

---@param self ls.Matrix
---@return string
function Sparse.__tostring(self)
  local x = test(self)
  if not operators.is_explicit(x) then
    return ("a function of %s, to be multiplied with vectors"):format(Sparse.__describe(self))
  end
  local re, im = evaluation.parts(x)
  local both = operators.add_multiple(operators.of_rows(re), operators.of_rows(im), 0, 1)
  both.is_complex = x.is_complex
  return ("%s\n(sparse, %d entries are not 0)"):format(printing.matrix(wrap(both)),
    select(3, re:sum(1, im, 1, true):size()))
end

return sparse
