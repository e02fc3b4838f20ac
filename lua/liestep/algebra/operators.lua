-- Operators: sums of terms with complex coefficients, which may be recorded. A term is a sparse
-- matrix, or a product or function of operators that is only ever applied to vectors.
local arguments = require "liestep.base.arguments"
local complex = require "liestep.algebra.complex"
local core = require "liestep.core"

local is_zero = complex.is_zero

local operators = {}

---@class ls.private.Term
---@field kind "identity"|"matrix"|"half"|"product"|"exp"|"inverse"|"log"
---@field matrix? userdata compressed rows
---@field values? ls.Matrix if its entries vary; those of `matrix` are then places in this
---@field outer? integer it stands for I (x) matrix (x) I, with identities of these two sizes
---@field inner? integer
---@field is_forcing? boolean see src/lie/action.h
---@field first? integer the half that it keeps
---@field [integer] ls.private.Operator its operands

---No operator or term changes once it is made.
---@class ls.private.Operator
---@field rows integer
---@field cols integer
---@field terms ls.private.Term[]
---@field re number[]
---@field im number[]
---@field is_complex? boolean
---@field is_skew? boolean it is skew-Hermitian, apart from a real multiple of the identity term

-- Its metatable lets a serializer know it.
local IDENTITY = setmetatable({ kind = "identity" }, {})
operators.IDENTITY = IDENTITY

---What is left undone until a vector comes: nothing, "sums", or "all".
---@type "sums"|"all"|nil
local deferred

local restoring = { __close = function(saved)
  deferred = saved.deferred
  core.operator_size(saved.size)
end }

---Holds until the result is closed. With "all", ls.eye(n) is an operator too.
---@param what "sums"|"all"|nil
---@param n? integer
---@return table
function operators.defer(what, n)
  local saved = setmetatable({ deferred = deferred, size = core.operator_size(n or 0) }, restoring)
  deferred = what
  return saved
end

---@return boolean
function operators.defers_all()
  return deferred == "all"
end

---@param rows integer
---@param cols integer
---@param term? ls.private.Term
---@return ls.private.Operator # that term, or 0
local function new(rows, cols, term)
  return { rows = rows, cols = cols, terms = { term }, re = { term and 1 }, im = { term and 0 },
    is_skew = term == nil or term == IDENTITY }
end
operators.new = new

---@param matrix userdata
---@param values? ls.Matrix
---@return ls.private.Term
local function matrix_term(matrix, values)
  return { kind = "matrix", matrix = matrix, values = values }
end

---@param matrix userdata
---@param values? ls.Matrix
---@return ls.private.Operator
function operators.of_rows(matrix, values)
  local rows, cols, count = matrix:size()
  return new(rows, cols, count > 0 and matrix_term(matrix, values) or nil)
end

---Adds a term to an operator that is still being made.
---@param x ls.private.Operator
---@param term ls.private.Term
---@param re number
---@param im number
local function add_term(x, term, re, im)
  local terms = x.terms
  for k = 1, #terms do
    if terms[k] == term then
      x.re[k], x.im[k] = x.re[k] + re, x.im[k] + im
      return
    end
  end
  local k = #terms + 1
  terms[k], x.re[k], x.im[k] = term, re, im
end

---Adds (a + i b) y to an x that is still being made.
---@param x ls.private.Operator
---@param y ls.private.Operator
---@param a number
---@param b number
---@return ls.private.Operator x
local function add_multiple(x, y, a, b)
  for k, term in ipairs(y.terms) do
    local re, im = y.re[k], y.im[k]
    add_term(x, term, a * re - b * im, a * im + b * re)
  end
  x.is_complex, x.is_skew = x.is_complex or y.is_complex, x.is_skew and y.is_skew and is_zero(b)
  return x
end
operators.add_multiple = add_multiple

---@param x ls.private.Operator
---@param re number
---@param im? number
---@return ls.private.Operator
function operators.scale(x, re, im)
  local result = add_multiple(new(x.rows, x.cols), x, re, im or 0)
  result.is_complex = result.is_complex or im ~= nil
  return result
end

---@param term ls.private.Term
---@param n integer its rows
---@return userdata|nil # its compressed rows, unless it is a formula
local function rows_of(term, n)
  local matrix = term == IDENTITY and core.sparse_identity(n) or term.matrix
  if term.outer then
    return core.sparse_identity(term.outer):kron(matrix):kron(core.sparse_identity(term.inner))
  end
  return matrix
end
operators.rows_of = rows_of

---@param term ls.private.Term
---@return boolean
local function is_constant(term)
  return term == IDENTITY or term.matrix ~= nil and not (term.values or term.outer
    or term.is_forcing)
end

---Makes one matrix of all constant terms with plain coefficients, and one of those that share a
---formula; for the real parts and for the imaginary ones.
---@param x ls.private.Operator
---@return ls.private.Operator
local function merged(x)
  if #x.terms < 2 then
    return x
  end
  local result = new(x.rows, x.cols)
  for part, coefficients in ipairs { x.re, x.im } do
    local groups, by_key = {}, {}
    for k, term in ipairs(x.terms) do
      local c = coefficients[k]
      local key = is_constant(term) and (core.formula_of(c) or "plain") or term
      local group = by_key[key]
      if group and not is_zero(c) then
        local is_plain = key == "plain"
        group.term = matrix_term(rows_of(group.term, x.rows):sum(is_plain and group.c or 1,
          rows_of(term, x.rows), is_plain and core.value_of(c) or 1))
        group.c = is_plain and 1 or c
      elseif not is_zero(c) then
        by_key[key] = { term = term, c = key == "plain" and core.value_of(c) or c }
        groups[#groups + 1] = by_key[key]
      end
    end
    for _, group in ipairs(groups) do
      add_term(result, group.term, part == 1 and group.c or 0, part == 2 and group.c or 0)
    end
  end
  result.is_complex, result.is_skew = x.is_complex, nil
  return result
end
operators.merged = merged

---@param x ls.private.Operator
---@param y ls.private.Operator
---@param sign number
---@return ls.private.Operator
function operators.sum(x, y, sign)
  local result = add_multiple(add_multiple(new(x.rows, x.cols), x, 1, 0), y, sign, 0)
  return deferred and result or merged(result)
end

---@param m ls.Matrix real or complex
---@return ls.private.Operator
function operators.of_dense(m)
  local result = new(m:size())
  for part, entries in ipairs { core.parts(m) } do
    local terms, places, values = core.terms(entries)
    local a, b = part == 1 and 1 or 0, part == 2 and 1 or 0
    for k = 1, #terms, 2 do
      add_multiple(result, operators.of_rows(terms[k]), a * terms[k + 1], b * terms[k + 1])
    end
    if places then
      add_multiple(result, operators.of_rows(places, values), a, b)
    end
    result.is_complex = part == 2
  end
  return result
end

---@param kind string
---@param x ls.private.Operator
---@param y? ls.private.Operator
---@return ls.private.Operator # a product, or a function of x, that is left undone
local function formula(kind, x, y)
  local result = new(x.rows, (y or x).cols, { kind = kind, x, y })
  result.is_complex = x.is_complex or y and y.is_complex
  return result
end
operators.formula = formula

---That of a product, of an inverse or of an exponential needs no series of its own.
---@param x ls.private.Operator
---@return ls.private.Operator
function operators.inverse(x)
  local term = #x.terms == 1 and is_zero(x.im[1]) and is_zero(x.re[1] - 1) and x.terms[1] or {}
  if term.kind == "product" and term[1].rows == term[1].cols then
    return formula("product", operators.inverse(term[2]), operators.inverse(term[1]))
  end
  return term.kind == "inverse" and term[1] or term.kind == "exp"
    and formula("exp", operators.scale(term[1], -1)) or formula("inverse", x)
end

---@param x ls.private.Operator
---@param test fun(term: ls.private.Term): any
---@return boolean
local function all_terms(x, test)
  for _, term in ipairs(x.terms) do
    if not test(term) then
      return false
    end
  end
  return true
end

---@param x ls.private.Operator
---@return boolean # whether it is a sum of matrices that are at hand
function operators.is_explicit(x)
  return all_terms(x, function(term) return term == IDENTITY or term.matrix end)
end

---The sum over all pairs of terms.
---@param x ls.private.Operator
---@param y ls.private.Operator
---@param result ls.private.Operator 0
---@param f fun(left: ls.private.Term, right: ls.private.Term): ls.private.Operator
---@return ls.private.Operator
local function by_pairs(x, y, result, f)
  for k, left in ipairs(x.terms) do
    for l, right in ipairs(y.terms) do
      add_multiple(result, f(left, right), complex.multiply(x.re[k], x.im[k], y.re[l], y.im[l]))
    end
  end
  result.is_complex = x.is_complex or y.is_complex
  return deferred == "all" and result or merged(result)
end

---@param x ls.private.Operator
---@return boolean
local function is_number(x)
  return #x.terms == 0 or #x.terms == 1 and x.terms[1] == IDENTITY
end

---@param x ls.private.Operator
---@param y ls.private.Operator
---@return ls.private.Operator
function operators.product(x, y)
  if not (is_number(x) or is_number(y)
    or deferred ~= "all" and all_terms(x, is_constant) and all_terms(y, is_constant)) then
    return formula("product", x, y)
  end
  return by_pairs(x, y, new(x.rows, y.cols), function(left, right)
    return new(x.rows, y.cols, left == IDENTITY and right or right == IDENTITY and left
      or matrix_term(left.matrix:product(right.matrix)))
  end)
end

---@param x ls.private.Operator explicit
---@param y ls.private.Operator explicit
---@return ls.private.Operator
function operators.kron(x, y)
  local rows, cols = x.rows * y.rows, x.cols * y.cols
  if math.max(rows, cols) > core.limits.entries then
    arguments.fail("ls.kron: a %dx%d matrix is past the limit of 2^27 rows or columns", rows, cols)
  end
  return by_pairs(x, y, new(rows, cols), function(left, right)
    if left == IDENTITY and right == IDENTITY then
      return new(rows, cols, IDENTITY)
    end
    local a, b = rows_of(left, x.rows), rows_of(right, y.rows)
    if left.values and right ~= IDENTITY or right.values and left ~= IDENTITY then
      return formula("product", operators.of_rows(a:kron(core.sparse_identity(y.rows)),
        left.values),
        operators.of_rows(core.sparse_identity(x.cols):kron(b), right.values))
    end
    return operators.of_rows(a:kron(b), left.values or right.values)
  end)
end

---The operator with other matrices in it.
---@param x ls.private.Operator
---@param rule { matrix: function, size: function?, reverses: boolean?, conjugates: boolean? }
---@param done? table<ls.private.Term, ls.private.Term>
---@return ls.private.Operator
local function transformed(x, rule, done)
  local result = rule.size and new(rule.size(x.rows, x.cols)) or new(x.rows, x.cols)
  done = done or {}
  for k, term in ipairs(x.terms) do
    local own = done[term] or term.matrix and rule.matrix(term) or not term[1] and term
    if not own then
      own = { kind = term.kind }
      for i, operand in ipairs(term) do
        own[rule.reverses and #term + 1 - i or i] = transformed(operand, rule, done)
      end
    end
    done[term] = own
    add_term(result, own, x.re[k], rule.conjugates and -x.im[k] or x.im[k])
  end
  result.is_complex, result.is_skew = x.is_complex, x.is_skew
  return result
end

---@param term ls.private.Term
---@param matrix userdata
---@param outer? integer
---@param inner? integer
---@return ls.private.Term
local function with_matrix(term, matrix, outer, inner)
  return { kind = "matrix", matrix = matrix, values = term.values, outer = outer, inner = inner }
end

local transposes = setmetatable({}, { __mode = "k" })

---@param x ls.private.Operator
---@return ls.private.Operator
function operators.transpose(x)
  return transformed(x, { reverses = true, size = function(rows, cols) return cols, rows end,
    matrix = function(term)
      transposes[term.matrix] = transposes[term.matrix] or term.matrix:T()
      return with_matrix(term, transposes[term.matrix], term.outer, term.inner)
    end })
end

---@param x ls.private.Operator
---@return ls.private.Operator
function operators.conj(x)
  return transformed(x, { conjugates = true, matrix = function(term) return term end })
end

---I (x) x (x) I, without forming it.
---@param outer integer
---@param x ls.private.Operator square
---@param inner integer
---@return ls.private.Operator
function operators.between(outer, x, inner)
  return transformed(x, {
    size = function(n) return outer * n * inner, outer * n * inner end,
    matrix = function(term)
      return with_matrix(term, term.matrix, outer * (term.outer or 1), inner * (term.inner or 1))
    end,
  })
end

---Moves an explicit x into a matrix of another size.
---@param x ls.private.Operator
---@param rows integer
---@param cols integer
---@param top integer
---@param left integer
---@return ls.private.Operator
function operators.place(x, rows, cols, top, left)
  local result = new(rows, cols)
  for k, term in ipairs(x.terms) do
    add_multiple(result, operators.of_rows(rows_of(term, x.rows):place(rows, cols, top, left),
      term.values), x.re[k], x.im[k])
  end
  result.is_complex = x.is_complex
  return result
end

return operators
