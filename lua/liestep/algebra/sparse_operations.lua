-- The arithmetic of sparse matrices, by the names under which src/bind/matrix/dispatch.c asks for
-- it. An operation that gives nothing, or is missing, leaves the call to dense matrices.
local arguments = require "liestep.base.arguments"
local complex = require "liestep.algebra.complex"
local core = require "liestep.core"
local evaluation = require "liestep.algebra.evaluation"
local operators = require "liestep.algebra.operators"
local sparse = require "liestep.algebra.sparse"

local is_zero, test, wrap = complex.is_zero, sparse.test, sparse.wrap

-- Up to this size the exp of a sparse matrix is a dense one. Beyond it, it is left undone.
local LARGEST_DENSE_EXP = 512

local operations = {}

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
    return evaluation.apply(test(a), (core.to_any(b, "multiply")))
  end
  return evaluation.apply(operators.transpose(test(b)), core.to_any(a, "multiply"):T()):T()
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
        heights[i], widths[j], blocks[#blocks + 1] = x.rows, x.cols,
          { i, j, evaluation.explicit(x) }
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
  return wrap(operators.place(evaluation.explicit(x),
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

---@param a any
---@return number|ls.Complex
function operations.trace(a)
  return evaluation.along_diagonal(test(a), 1, select(2, core.check_square(a, "trace")), 0)
end

---@param a any
---@return number
function operations.norm(a)
  local norm = 0
  for _, part in ipairs { evaluation.parts(test(a)) } do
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
  local re, im = evaluation.parts(test(a))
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
  local i, j = (x and not core.is_recording() and evaluation.parts(test(a:abs()))
    or core.sparse(1, 1, nil, nil, nil, "times")):triplets()
  if not i then
    return nil
  end
  local re, im = core.parts(i:map(function(row, column)
    return a:get(row, column) * b:get(row, column)
  end, j))
  ---@param values ls.Matrix
  ---@return ls.Matrix
  local function with(values)
    return wrap(operators.of_rows(core.sparse(y.rows, y.cols, i, j, values, "times")))
  end
  return im and with(re) + complex.new(0, 1) * with(im) or with(re)
end

return operations
