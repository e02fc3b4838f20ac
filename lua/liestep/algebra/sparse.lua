-- Sparse matrices as users have them: operators with the methods of a matrix.
local arguments = require "liestep.base.arguments"
local complex = require "liestep.algebra.complex"
local complex_matrices = require "liestep.algebra.complex_matrices"
local coordinates = require "liestep.algebra.coordinates"
local core = require "liestep.core"
local operators = require "liestep.algebra.operators"
local printing = require "liestep.base.printing"

local is_zero, real = complex.is_zero, core.matrix_methods

-- Up to this size a function of a sparse matrix is a dense one. Beyond it, it is left undone.
local LARGEST_DENSE_EXP = 512

---By the names under which src/bind/matrix/dispatch.c asks for them. One that gives nothing, or
---is missing, leaves the call to dense matrices.
local operations = {}

local sparse = { operations = operations }

local Sparse = core.metatables["sparse matrix"]
-- For store/definitions.lua.
Sparse.private_data = setmetatable({}, { __index = function(_, m) return core.operator_of(m) end })
Sparse.__metatable = { __name = Sparse.__name }

---@type fun(x: ls.private.Operator): ls.Matrix
local wrap = core.wrap_operator
---@type fun(value: any): ls.private.Operator|nil
local test = core.operator_of
sparse.wrap, sparse.test = wrap, test

---@param value any a sparse or dense matrix
---@param what string
---@return ls.private.Operator
function sparse.operator(value, what)
  return test(value) or operators.of_dense(core.kind_of(value) == "matrix" and value
    or core.to_any(value, what))
end

---Adds up what each term gives, times its coefficient.
---@param x ls.private.Operator
---@param zero fun(): number|ls.Matrix
---@param f fun(term: ls.private.Term): number|ls.Complex|ls.Matrix
---@return number|ls.Complex|ls.Matrix
local function by_terms(x, zero, f)
  local sum = {}
  for k, term in ipairs(x.terms) do
    local a, b = complex.parts(f(term), "a sparse matrix")
    for _, part in ipairs { { 1, x.re[k], a }, { 2, x.im[k], a }, { 1, -x.im[k], b },
      { 2, x.re[k], b } } do
      local place, c, value = table.unpack(part, 1, 3)
      if value and not is_zero(c) then
        sum[place] = sum[place] and sum[place] + c * value or c * value
      end
    end
  end
  local re = sum[1] or zero()
  return (sum[2] or x.is_complex) and complex.join(re, sum[2]) or re
end

---@param x ls.private.Operator
---@param what? string
---@return ls.Matrix
local function dense(x, what)
  if x.rows * x.cols > core.limits.entries then
    arguments.fail("%s: a sparse %dx%d matrix cannot be made dense, since that is past the limit "
      .. "of 2^27 entries", what or "dense", x.rows, x.cols)
  end
  local _ <close> = operators.defer(nil)
  return by_terms(x, function() return core.zeros(x.rows, x.cols) end, function(term)
    if not term[1] then
      return operators.rows_of(term, x.rows):dense(term.values)
    end
    local operand = dense(term[1], what)
    return term[2] and operand * dense(term[2], what) or term.kind == "inverse" and operand:inv()
      or core[term.kind](operand)
  end)
end
sparse.dense = dense

---@param x ls.private.Operator
---@return ls.private.Operator # the same as a sum of matrices that are at hand
function sparse.explicit(x)
  if operators.is_explicit(x) then
    return x
  end
  return operators.of_dense(dense(x, "a product or function of sparse matrices"))
end

---@param x ls.private.Operator
---@param y ls.Matrix dense
---@return ls.Matrix
local function apply(x, y)
  local re, im = core.parts(y)
  ---@return ls.Matrix
  local function zero()
    return core.kind_of(y) == "vector" and core.zeros(x.rows)
      or core.zeros(x.rows, select(2, y:size()))
  end
  local result = by_terms(x, zero, function(term)
    if term == operators.IDENTITY then
      return y
    elseif term[2] then
      return apply(term[1], apply(term[2], y))
    elseif term.matrix and (not term.outer or core.is_recording()) then
      local matrix = operators.rows_of(term, x.rows)
      local product = matrix:times(re, term.values)
      return im and core.join(product, matrix:times(im, term.values)) or product
    end
    local space = { is_complex = im ~= nil or x.is_complex }
    local product = coordinates.apply(operators.new(x.rows, x.cols, term), space,
      space.is_complex and complex_matrices.stack(y) or y)
    return space.is_complex and complex_matrices.unstack(product) or product
  end)
  return im and not core.is_complex(result) and complex.join(result) or result
end
sparse.apply = apply

---@param value any
---@return boolean
local function is_number(value)
  return core.is_scalar(value) or complex.test(value)
end

---Both as operators, if they are, or if a method's formula is keeping them so.
---@param a any
---@param b any
---@param verb string
---@param inner? boolean it is a product
---@return ls.private.Operator|nil, ls.private.Operator|nil
local function pair(a, b, verb, inner)
  local x, y = test(a), test(b)
  local rows, cols = (x and a or core.to_any(a, verb)):size()
  local height, width = (y and b or core.to_any(b, verb)):size()
  if inner and cols ~= height or not inner and (rows ~= height or cols ~= width) then
    arguments.fail("cannot %s %s and %s: %s differ", verb, core.describe(a), core.describe(b),
      inner and "the inner sizes" or "their shapes")
  end
  if x and y or operators.defers_all() and rows == cols and height == width then
    return x or sparse.operator(a, verb), y or sparse.operator(b, verb)
  end
end

for name, sign in pairs { __add = 1, __sub = -1 } do
  operations[name] = function(a, b)
    local verb = sign > 0 and "add" or "subtract"
    if is_number(a) or is_number(b) then
      arguments.fail("cannot %s %s and %s; write x * ls.speye(n) for a matrix", verb,
        core.describe(a), core.describe(b))
    end
    local x, y = pair(a, b, verb)
    return x and wrap(operators.sum(x, y, sign))
  end
end

---@param a any
---@param b any
---@return any
function operations.__mul(a, b)
  if is_number(a) or is_number(b) then
    return wrap(operators.scale(test(a) or test(b), complex.parts(test(a) and b or a)))
  end
  local x, y = pair(a, b, "multiply", true)
  if x then
    return wrap(operators.product(x, y))
  elseif test(a) then
    return apply(test(a), (core.to_any(b, "multiply")))
  end
  return apply(operators.transpose(test(b)), core.to_any(a, "multiply"):T()):T()
end

operations.core_transform = operations.__mul
operations.__unm = function(a) return -1 * a end
operations.__div = function(a, b) return is_number(b) and a * (1 / b) or nil end
operations.T = function(a) return wrap(operators.transpose(test(a))) end

---@param value any
---@param what string
---@return ls.Matrix, integer
function operations.core_check_square(value, what)
  local x = test(value)
  return x.rows == x.cols and value or arguments.mismatch(what, "a square matrix", value), x.rows
end

---@param a any
---@param count any
---@return ls.Matrix|nil
function operations.__pow(a, count)
  local x = test(a) and test(core.check_square(a, "matrix power"))
  if not (x and type(count) == "number" and math.tointeger(count) and count >= 0) then
    return x and count == -1 and a:inv() or nil
  elseif count < 2 then
    return count == 1 and a or wrap(operators.new(x.rows, x.rows, operators.IDENTITY))
  end
  local half = test(a ^ (count // 2))
  local power = operators.product(half, half)
  power = count % 2 == 1 and operators.product(power, x) or power
  power.is_skew = count % 2 == 1 and x.is_skew and operators.defers_all()
  for _, term in ipairs(x.terms) do
    power.is_skew = power.is_skew and term ~= operators.IDENTITY
  end
  return wrap(power)
end

---@param a any
---@param b any
---@return ls.Matrix
function operations.core_commutator(a, b)
  local x, y = core.check_square(a, "ls.commutator"), core.check_square(b, "ls.commutator")
  local result = x * y - y * x
  if test(x) and test(y) and operators.defers_all() then
    test(result).is_skew = test(x).is_skew and test(y).is_skew
  end
  return result
end

for name, kind in pairs { core_exp = "exp", core_log = "log", inv = "inverse" } do
  operations[name] = function(a)
    local _, n = core.check_square(a, kind == "inverse" and "inv" or "ls." .. kind)
    local largest = kind == "exp" and LARGEST_DENSE_EXP
      or core.limits.square // (test(a).is_complex and 2 or 1)
    return (operators.defers_all() or n > largest) and wrap(kind == "inverse"
      and operators.inverse(test(a)) or operators.formula(kind, test(a))) or nil
  end
end

---@param a any
---@param b any
---@return ls.Matrix|nil
function operations.solve(a, b)
  local inverse = test(a) and operations.inv(a)
  return inverse and inverse * b
end
operations.core_solve, operations.core_solve_shifted = operations.solve, operations.solve

---@param x any
---@param a any
---@param b any
---@return ls.Matrix|nil
function operations.core_where(x, a, b)
  return core.is_scalar(x) and test(a) and test(b)
    and core.where(x, 1, 0) * a + core.where(x, 0, 1) * b or nil
end

---@param rows any
---@return ls.Matrix|nil
function operations.core_block(rows)
  local heights, widths, blocks = {}, {}, {}
  for i, row in ipairs(rows) do
    for j, block in ipairs(type(row) == "table" and #row == #rows[1] and row
      or arguments.mismatch("ls.block", "rows of equally many blocks", row)) do
      local x = not is_zero(block) and sparse.operator(is_number(block) and { block } or block,
        "ls.block")
      if x and ((heights[i] or x.rows) ~= x.rows or (widths[j] or x.cols) ~= x.cols) then
        arguments.fail("ls.block: the block at row %d, column %d is %s, which does not fit its "
          .. "neighbours", i, j, core.describe(block))
      elseif x then
        heights[i], widths[j], blocks[#blocks + 1] = x.rows, x.cols, { i, j, sparse.explicit(x) }
      end
    end
  end
  local tops, lefts = { 0 }, { 0 }
  for axis, starts in ipairs { tops, lefts } do
    for k = 1, axis == 1 and #rows or #rows[1] do
      local size = (axis == 1 and heights or widths)[k]
        or #rows == #rows[1] and (heights[k] or widths[k])
      starts[k + 1] = starts[k] + (size or arguments.fail("ls.block: %s %d is all 0, so its size "
        .. "is unknown; use ls.sparse(rows, cols) for it", axis == 1 and "row" or "column", k))
    end
  end
  local whole = operators.new(tops[#tops], lefts[#lefts])
  for _, block in ipairs(blocks) do
    operators.add_multiple(whole,
      operators.place(block[3], whole.rows, whole.cols, tops[block[1]], lefts[block[2]]), 1, 0)
  end
  return wrap(operators.merged(whole))
end

---@param a any
---@param top any
---@param bottom any
---@param left any
---@param right any
---@return ls.Matrix
function operations.slice(a, top, bottom, left, right)
  local x = test(a)
  top, left = arguments.integer(top, "slice", 1, x.rows), arguments.integer(left, "slice", 1,
    x.cols)
  return wrap(operators.place(sparse.explicit(x),
    arguments.integer(bottom, "slice", top, x.rows) - top + 1,
    arguments.integer(right, "slice", left, x.cols) - left + 1, 1 - top, 1 - left))
end

---@param a any
---@param j any
---@return ls.Matrix
function operations.column(a, j)
  local unit = core.zeros(test(a).cols)
  unit[arguments.integer(j, "column", 1, #unit)] = 1
  return a * unit
end

---@param a any
---@return number|ls.Complex
function operations.sum(a)
  return (a * (core.zeros(test(a).cols) + 1)):sum()
end

---@param x ls.private.Operator
---@param first integer
---@param last integer
---@param offset integer
---@return number|ls.Complex # the sum of the entries (i, i + offset)
local function along_diagonal(x, first, last, offset)
  return by_terms(sparse.explicit(x), function() return 0.0 end, function(term)
    if term == operators.IDENTITY then
      return offset == 0 and last - first + 1.0 or 0.0
    end
    local sum, matrix = 0.0, operators.rows_of(term, x.rows)
    for i = first, last do
      local entry = matrix:get(i, i + offset)
      sum = sum + (term.values and entry > 0 and term.values[entry] or entry)
    end
    return sum
  end)
end

---@param a any
---@return number|ls.Complex
function operations.trace(a)
  return along_diagonal(test(a), 1, select(2, core.check_square(a, "trace")), 0)
end

---The real and the imaginary part, if no number of it is recorded.
---@param x ls.private.Operator
---@return userdata re, userdata im
function sparse.parts(x)
  local parts = {}
  x = sparse.explicit(x)
  for part, coefficients in ipairs { x.re, x.im } do
    parts[part] = core.sparse(x.rows, x.cols, nil, nil, nil, "ls.sparse")
    for k, term in ipairs(x.terms) do
      local c = core.number(coefficients[k])
      local matrix = c ~= 0 and operators.rows_of(term, x.rows)
      if matrix and term.values then
        local i, j, places = matrix:triplets()
        matrix = core.sparse(x.rows, x.cols, i, j,
          places:map(function(place) return term.values[place] end), "ls.sparse")
      end
      parts[part] = matrix and parts[part]:sum(1, matrix, c) or parts[part]
    end
  end
  return parts[1], parts[2]
end

---@param x ls.private.Operator
---@return table # its entries, for another process
function sparse.to_plain(x)
  local re, im = sparse.parts(x)
  return { x.rows, x.cols, { re:triplets() }, x.is_complex and { im:triplets() } or nil }
end

---@param plain table
---@return ls.Matrix
function sparse.of_plain(plain)
  local x = operators.new(plain[1], plain[2])
  for part = 3, #plain do
    local i, j, values = table.unpack(plain[part])
    operators.add_multiple(x, operators.of_rows(core.sparse(x.rows, x.cols, i, j, values, "sweep")),
      4 - part, part - 3)
  end
  x.is_complex = plain[4] ~= nil
  return wrap(x)
end

---@param a any
---@return number
function operations.norm(a)
  local norm = 0
  for _, part in ipairs { sparse.parts(test(a)) } do
    local values = select(3, part:triplets())
    norm = core.elementary.hypot(norm, values and values:norm() or 0)
  end
  return norm
end

---@param a any
---@param b any
---@return boolean
function operations.__eq(a, b)
  local x, y = test(a) or core.kind_of(a) and sparse.operator(a, "=="),
    test(b) or core.kind_of(b) and sparse.operator(b, "==")
  return x ~= nil and y ~= nil and x.rows == y.rows and x.cols == y.cols
    and (wrap(x) - wrap(y)):norm() == 0
end

---@param a any
---@return ls.Matrix|nil
function operations.abs(a)
  local re, im = sparse.parts(test(a))
  local pattern = re:sum(1, im, 1, true)
  local i, j = pattern:triplets()
  if test(a).is_complex and i then
    pattern = core.sparse(test(a).rows, test(a).cols, i, j, i:map(function(row, column)
      return core.elementary.hypot(re:get(row, column), im:get(row, column))
    end, j), "abs")
  end
  return wrap(operators.of_rows(pattern))
end

---@param name string
---@param a any
---@return ls.Matrix|nil
function operations.elementary(name, a)
  return name == "abs" and a:abs() or nil
end

---@param a any
---@param b any
---@return ls.Matrix|nil
function operations.times(a, b)
  local x, y = pair(a, b, "multiply the entries of")
  local i, j = (x and not core.is_recording() and sparse.parts(test(a:abs()))
    or core.sparse(1, 1, nil, nil, nil, "times")):triplets()
  if not i then
    return nil
  end
  local re, im = core.parts(i:map(function(row, column)
    return a:get(row, column) * b:get(row, column)
  end, j))
  return sparse.of_plain { y.rows, y.cols, { i, j, re }, im and { i, j, im } }
end

local methods = {
  size = function(x) return x.rows, x.cols end,
  copy = wrap,
  dense = function(x) return dense(x) end,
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
  return along_diagonal(x, i, i, j - i)
end

local function refuse_change()
  arguments.fail("a sparse matrix cannot be changed; list its entries in ls.sparse(rows, cols, "
    .. "entries), or change m:dense()")
end
methods.set = refuse_change

for name, part in pairs { real = "re", imag = "im" } do
  methods[name] = function(x)
    local result = operators.new(x.rows, x.cols)
    x = sparse.explicit(x)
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
    local values = select(3, sparse.parts(x):triplets()) or core.zeros(1)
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
    return methods[key] or real[key]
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
  local re, im = sparse.parts(x)
  local both = operators.add_multiple(operators.of_rows(re), operators.of_rows(im), 0, 1)
  both.is_complex = x.is_complex
  return ("%s\n(sparse, %d entries are not 0)"):format(printing.matrix(wrap(both)),
    select(3, re:sum(1, im, 1, true):size()))
end

return sparse
