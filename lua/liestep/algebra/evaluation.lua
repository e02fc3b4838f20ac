-- The numbers that an operator stands for: its entries, and its products with dense matrices.
local arguments = require "liestep.base.arguments"
local complex = require "liestep.algebra.complex"
local complex_matrices = require "liestep.algebra.complex_matrices"
local coordinates = require "liestep.algebra.coordinates"
local core = require "liestep.core"
local operators = require "liestep.algebra.operators"

local is_zero = complex.is_zero

local evaluation = {}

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
evaluation.dense = dense

---@param x ls.private.Operator
---@return ls.private.Operator # the same as a sum of matrices that are at hand
function evaluation.explicit(x)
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
evaluation.apply = apply

---@param x ls.private.Operator
---@param first integer
---@param last integer
---@param offset integer
---@return number|ls.Complex # the sum of the entries (i, i + offset)
function evaluation.along_diagonal(x, first, last, offset)
  return by_terms(evaluation.explicit(x), function() return 0.0 end, function(term)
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

---The real and the imaginary part, if no number of it is recorded.
---@param x ls.private.Operator
---@return userdata re, userdata im
function evaluation.parts(x)
  local parts = {}
  x = evaluation.explicit(x)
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

return evaluation
