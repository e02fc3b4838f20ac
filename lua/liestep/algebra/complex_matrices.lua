-- Dense complex matrices. Each operation is one on the real parts, or on the real form
-- [Re -Im; Im Re], so large ones go to BLAS as real ones do.
local arguments = require "liestep.base.arguments"
local complex = require "liestep.algebra.complex"
local core = require "liestep.core"
local errors = require "liestep.base.errors"

local is_scalar, parts, join, real = core.is_scalar, complex.parts, complex.join,
  core.matrix_methods

---By the names under which src/bind/matrix/dispatch.c asks for them.
local operations = {}

local complex_matrices = { operations = operations }

---@param m ls.MatrixLike real or complex
---@param what? string
---@return ls.Matrix # the real parts over the imaginary ones
function complex_matrices.stack(m, what)
  local re, im = core.parts(m, what)
  return core.block { { re }, { im or (select(2, core.parts(core.join(re)))) } }
end

---@param y ls.Matrix as `stack` gives it
---@param cols? integer of a matrix, if not all are wanted
---@return ls.Matrix
function complex_matrices.unstack(y, cols)
  local rows, width = y:size()
  local left, right = core.kind_of(y) ~= "vector" and 1 or nil, cols or width
  return core.join(y:slice(1, rows // 2, left, right), y:slice(rows // 2 + 1, rows, left, right))
end

---@param m ls.MatrixLike
---@param what? string
---@return ls.Matrix
function complex_matrices.real_form(m, what)
  local re, im = core.parts(m, what)
  return core.block { { re, im and -im or 0 }, { im or 0, re } }
end

---@param m ls.Matrix a real form
---@return ls.Matrix
function complex_matrices.of_real_form(m)
  return complex_matrices.unstack(m, select(2, m:size()) // 2)
end

local stack, unstack = complex_matrices.stack, complex_matrices.unstack
local real_form, of_real_form = complex_matrices.real_form, complex_matrices.of_real_form

---@param value any
---@param what string
---@return ls.Matrix, integer
function operations.core_check_square(value, what)
  local m, is_vector = core.to_any(value, what)
  local rows, cols = m:size()
  if is_vector or rows ~= cols then
    arguments.mismatch(what, "a square matrix", m)
  end
  return m, rows
end

---@param value any
---@param what string
---@return ls.Matrix
local function square_real_form(value, what)
  local m, n = operations.core_check_square(value, what)
  if 2 * n > core.limits.square then
    arguments.fail("%s: %d complex rows are past the limit of %d", what, n, core.limits.square // 2)
  elseif not core.is_finite(m) then
    errors.refuse(what .. ": expected finite numbers, got NaN or inf")
  end
  return real_form(m)
end

---@param x any
---@param y any
---@return any
local function product(x, y)
  return x * y
end

for name, verb in pairs { __add = "add", __sub = "subtract" } do
  operations[name] = function(x, y)
    local a, b = parts(x, verb)
    local c, d = parts(y, verb)
    if is_scalar(a) ~= is_scalar(c) and core.kind_of(is_scalar(a) and c or a) == "matrix" then
      arguments.fail("cannot %s %s and %s; write x * ls.eye(n) for a matrix", verb,
        core.describe(x), core.describe(y))
    elseif name == "__add" then
      return join(a + c, b and d and b + d or b or d)
    end
    return join(a - c, b and d and b - d or b or d and -d)
  end
end

---@param x any
---@param y any
---@return any
function operations.__mul(x, y)
  local a, b = parts(x, "multiply")
  local c, d = parts(y, "multiply")
  return join(complex.multiply(a, b, c, d, not (is_scalar(a) and is_scalar(c)) and product or nil))
end

---@param x any
---@param y any
---@return any
function operations.__div(x, y)
  local a, b = parts(x, "divide")
  local c, d = parts(y, "divide")
  if not (is_scalar(c) or is_scalar(a) and core.kind_of(c) == "vector") then
    return a / c
  end
  return join(complex.divide(a, b, c, d))
end

---@param m any
---@param count any
---@return ls.Matrix
local function matrix_power(m, count)
  return of_real_form(square_real_form(m, "matrix power") ^ count)
end

---@param x any
---@param y any
---@return any
function operations.__pow(x, y)
  local a, b = parts(x, "power")
  local c, d = parts(y, "power")
  if core.kind_of(a) == "matrix" or core.kind_of(c) == "matrix" then
    return matrix_power(x, y)
  end
  return join(complex.power(a, b, c, d))
end

---@param x any
---@param y any
---@return boolean
function operations.__eq(x, y)
  return core.kind_of(x) ~= nil and core.kind_of(y) ~= nil and #x == #y and stack(x) == stack(y)
end

for name, formula in pairs { times = complex.multiply, over = complex.divide } do
  operations[name] = function(x, y)
    local a, b = parts(x, name)
    return join(formula(a, b, parts(y, name)))
  end
end

for _, name in ipairs { "T", "sum", "trace", "column", "slice", "reshape", "core_diag" } do
  operations[name] = function(m, ...)
    local f, re, im = real[name] or core.diag, core.parts(m, name)
    return join(f(re, ...), im and f(im, ...))
  end
end

---@param x any
---@return any
function operations.__unm(x)
  local re, im = parts(x, "negate")
  return join(-re, im and -im)
end

---@param v any
---@param w any
---@return ls.Complex
function operations.dot(v, w)
  local a, b = core.parts(v, "dot")
  local c, d = core.parts(w, "dot")
  return join(complex.multiply(a, b and -b, c, d, real.dot))
end

operations.norm = function(m) return stack(m, "norm"):norm() end
operations.abs = function(m) return core.elementary.hypot(core.parts(m, "abs")) end
operations.det, operations.qr = core.complex_det, core.complex_qr

for _, name in ipairs { "solve", "core_solve", "core_solve_shifted" } do
  operations[name] = function(a, b, what)
    local form, right = square_real_form(a, "solve"), core.to_any(b, "solve")
    if 2 * #right ~= #form then
      arguments.mismatch("solve", ("a right-hand side with %d rows"):format(#form // 2), right)
    end
    return unstack((real[name] or core[name:sub(6)])(form, stack(right), what))
  end
end

---@param m any
---@return ls.Matrix
function operations.inv(m)
  local form = square_real_form(m, "inv")
  return unstack(core.solve(form, stack(core.eye(#form // 2)), "inv: the matrix"))
end

operations.core_exp = function(x) return of_real_form(core.exp(square_real_form(x, "ls.exp"))) end
operations.core_transform = product

---The real form has no logarithm where an eigenvalue is negative, so those are turned off the axis.
---@param m any
---@return ls.Matrix
function operations.core_log(m)
  local form = square_real_form(m, "ls.log")
  local ok, result = errors.try(core.log, form)
  if ok then
    return of_real_form(result)
  end
  local turn = 1
  for _, z in ipairs(real.eigenvalues(of_real_form(form))) do
    local gap = z:arg() + math.pi
    turn = gap > 1e-12 and math.min(turn, gap / 2) or turn
  end
  ok, result = errors.try(core.log, real_form(of_real_form(form) * math.exp(complex.new(0, -turn))))
  if not ok then
    errors.refuse("ls.log: there is no logarithm, because an eigenvalue is 0 to working precision")
  end
  return of_real_form(result) + complex.new(0, turn) * core.eye(#form // 2)
end

---@param X any
---@param Y any
---@return ls.Matrix
function operations.core_commutator(X, Y)
  local x, n = core.check_square(X, "ls.commutator")
  local y, size = core.check_square(Y, "ls.commutator")
  if n ~= size then
    arguments.fail("cannot take the commutator of %s and %s: their sizes differ", core.describe(x),
      core.describe(y))
  end
  return x * y - y * x
end

---@param x any
---@param yes any
---@param no any
---@return any
function operations.core_where(x, yes, no)
  if core.is_general(x) then
    arguments.mismatch("ls.where", "a real number to choose by", x)
  end
  local a, b = parts((join(parts(yes, "ls.where"))))
  local c, d = parts(join(parts(no, "ls.where")))
  return join(core.where(x, a, c), core.where(x, b, d))
end

---@param rows any
---@return ls.Matrix
function operations.core_block(rows)
  local re, im = {}, {}
  for i, row in ipairs(arguments.typed(rows, "table", "ls.block")) do
    re[i], im[i] = {}, {}
    if type(row) ~= "table" or getmetatable(row) then
      arguments.mismatch("ls.block", "each row to be a list of blocks", row)
    end
    for j, block in ipairs(row) do
      local a, b = parts(block, "ls.block")
      if is_scalar(a) and not (complex.is_zero(a) and not b) then
        a, b = core.vector { a }, core.vector { b or 0 }
      end
      re[i][j], im[i][j] = a, b or 0 * a
    end
  end
  if not re[1] then
    arguments.mismatch("ls.block", "a list of rows of blocks", rows)
  end
  return core.join(core.block(re), core.block(im))
end

---@param name string
---@param x any
---@param y any
---@return any
function operations.elementary(name, x, y)
  local what, f = "math." .. name, complex.functions[name]
  local a, b = parts(x, what)
  if name == "pow" then
    return join(complex.power(a, b, parts(y, what)))
  elseif not f then
    arguments.mismatch(what, "real numbers", b and x or y)
  end
  local re, im = f(a, b or 0)
  return im and join(re, im) or re
end

---@param m ls.MatrixLike
---@return ls.Matrix
function complex_matrices.real(m)
  return (core.parts(core.to_any(m, "real"), "real"))
end

---@param m ls.MatrixLike
---@return ls.Matrix
function complex_matrices.imag(m)
  local re, im = core.parts(core.to_any(m, "imag"), "imag")
  return im or (select(2, core.parts(core.join(re))))
end

---@param m ls.MatrixLike
---@return ls.Matrix
function complex_matrices.conj(m)
  local re, im = core.parts(core.to_any(m, "conj"), "conj")
  return im and core.join(re, -im) or re
end

return complex_matrices
