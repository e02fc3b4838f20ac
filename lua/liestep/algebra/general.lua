-- The one entry for arithmetic with a complex or sparse operand, and the constructors of those.
local arguments = require "liestep.base.arguments"
local complex = require "liestep.algebra.complex"
local complex_matrices = require "liestep.algebra.complex_matrices"
local core = require "liestep.core"
local evaluation = require "liestep.algebra.evaluation"
local operators = require "liestep.algebra.operators"
local sparse = require "liestep.algebra.sparse"
local sparse_operations = require "liestep.algebra.sparse_operations"

local test, wrap = sparse.test, sparse.wrap

local general = { i = complex.new(0, 1) }

local ARITHMETIC = {
  __add = function(a, b) return a + b end, __sub = function(a, b) return a - b end,
  __mul = function(a, b) return a * b end, __div = function(a, b) return a / b end,
  __pow = function(a, b) return a ^ b end, __unm = function(a) return -a end,
  __eq = function(a, b) return a == b end,
  elementary = function(name, a, b) return core.elementary[name](a, b) end,
}

---@param rows any
---@return boolean
local function has_sparse_block(rows)
  for _, row in ipairs(type(rows) == "table" and rows or {}) do
    for _, block in ipairs(type(row) == "table" and row or {}) do
      if test(block) then
        return true
      end
    end
  end
  return false
end

for name, of_complex in pairs(complex_matrices.operations) do
  local of_sparse = sparse_operations[name]
  local what = name:gsub("^core_", "ls."):gsub("^__.*", "arithmetic")
  core.general[name] = function(...)
    local a, b, c = ...
    if not (test(a) or test(b) or test(c) or name == "core_block" and has_sparse_block(a)) then
      return of_complex(...)
    elseif of_sparse then
      local result, second = of_sparse(...)
      if second ~= nil then
        return result, second
      elseif result ~= nil then
        return result
      end
    end
    local list = table.pack(...)
    for k = 1, list.n do
      list[k] = test(list[k]) and evaluation.dense(test(list[k]), name == "elementary" and a
        or what)
        or list[k]
    end
    return (ARITHMETIC[name] or core.matrix_methods[name] or core[name:sub(6)])(
      table.unpack(list, 1, list.n))
  end
end

for name in pairs(ARITHMETIC) do
  if name:find("^__") then
    core.metatables["sparse matrix"][name] = core.general[name]
    complex.metatable[name] = name == "__eq" and complex.metatable.__eq or core.general[name]
  end
end

---@param m ls.Matrix sparse
---@param what string
---@return ls.Matrix
function core.general.dense(m, what)
  return evaluation.dense(test(m), what)
end

---@param n integer
---@return ls.Matrix
function general.speye(n)
  n = arguments.integer(n, "ls.speye", 1, core.limits.entries)
  return wrap(operators.new(n, n, operators.IDENTITY))
end

core.general.eye = general.speye
core.general.zeros = function(n) return general.sparse(n, n) end
core.general.J = function(n) return general.kron({ { 0, 1 }, { -1, 0 } }, general.speye(n)) end

---@param re any
---@param im any
---@return ls.Complex|ls.Matrix
function general.complex(re, im)
  im = im == nil and 0 or im
  for _, part in ipairs { re == nil and "" or re, im } do
    if not (core.is_scalar(part) or core.kind_of(part) or test(part) or type(part) == "table")
      or core.is_general(part) and not (test(part) and not test(part).is_complex) then
      arguments.mismatch("ls.complex", "real numbers or matrices", re ~= nil and part or nil)
    end
  end
  if test(re) or test(im) then
    return complex.is_zero(im) and re * complex.new(1, 0)
      or complex.is_zero(re) and general.i * im or re + general.i * im
  end
  return complex.join(complex.parts(re, "ls.complex"), (complex.parts(im, "ls.complex")))
end

---The entries of one part: the plain ones, and those that are being recorded.
---@param rows integer
---@param cols integer
---@param list { i: number[], j: number[], x: number[] }
---@return ls.private.Operator
local function of_entries(rows, cols, list)
  local i, j, x, places, values = {}, {}, {}, {}, {}
  for k, value in ipairs(list.x) do
    if core.formula_of(value) then
      local key = ("%.0f %.0f"):format(list.i[k], list.j[k])
      local place = places[key] or #values + 1
      places[key], values[place], list.x[k] = place, (values[place] or 0) + value, 0
      i[place], j[place], x[place] = list.i[k], list.j[k], place
    end
  end
  local plain = operators.of_rows(core.sparse(rows, cols, list.i[1] and list.i, list.j, list.x,
    "ls.sparse"))
  return not values[1] and plain or operators.add_multiple(plain,
    operators.of_rows(core.sparse(rows, cols, i, j, x, "ls.sparse"), core.vector(values)), 1, 0)
end

---@param rows integer|ls.MatrixLike
---@param cols? integer
---@param entries? table[]
---@return ls.Matrix
function general.sparse(rows, cols, entries)
  if cols == nil and not core.is_scalar(rows) then
    return wrap(sparse.operator(rows, "ls.sparse"))
  end
  rows = arguments.integer(rows, "ls.sparse: the rows", 1, core.limits.entries)
  cols = arguments.integer(cols, "ls.sparse: the columns", 1, core.limits.entries)
  local re, im, is_complex = { i = {}, j = {}, x = {} }, { x = {} }, false
  im.i, im.j = re.i, re.j
  entries = arguments.optional(entries, "table", "ls.sparse: the entries", {})
  for k = 1, #entries do
    local entry = entries[k]
    local value = type(entry) == "table" and #entry == 3 and entry[3]
    re.i[k], re.j[k] = value and core.number(entry[1]), value and core.number(entry[2])
    if not (re.i[k] and re.j[k] and (core.is_scalar(value) or complex.test(value))) then
      arguments.mismatch(("ls.sparse: entry %d"):format(k), "three numbers { i, j, x }", entry)
    end
    local a, b = complex.parts(value)
    re.x[k], im.x[k], is_complex = a, b or 0, is_complex or b ~= nil
  end
  local x = entries[1] and of_entries(rows, cols, re) or operators.new(rows, cols)
  if is_complex then
    operators.add_multiple(x, of_entries(rows, cols, im), 0, 1).is_complex = true
  end
  return wrap(x)
end

---@param ... ls.MatrixLike
---@return ls.Matrix
function general.kron(...)
  local product, is_sparse, is_vector = nil, false, true
  for _, factor in ipairs(... == nil and arguments.mismatch("ls.kron", "matrices") or { ... }) do
    if core.is_scalar(factor) or complex.test(factor) then
      factor = core.vector { factor }
    elseif not (test(factor) or core.kind_of(factor) == "matrix") then
      factor = core.to_any(factor, "ls.kron")
    end
    local x = evaluation.explicit(sparse.operator(factor, "ls.kron"))
    product = product and operators.kron(evaluation.explicit(product), x) or x
    is_sparse, is_vector = is_sparse or test(factor), is_vector and core.kind_of(factor) == "vector"
  end
  for k = 1, select("#", ...) do
    if select(k, ...) == nil then
      arguments.mismatch("ls.kron", "a matrix as factor " .. k)
    end
  end
  if is_sparse then
    return wrap(product)
  end
  local result = evaluation.dense(product,
    "ls.kron (it is sparse if a factor is, as ls.speye(n))")
  return is_vector and result:column(1) or result
end

---@param n integer
---@return ls.Matrix
function general.destroy(n)
  n = arguments.integer(n, "ls.destroy", 1, core.limits.entries // 32)
  local k = n > 1 and core.zeros(n - 1) or nil
  for i = 1, n - 1 do
    k[i] = i
  end
  return wrap(operators.of_rows(core.sparse(n, n, k, k and k + 1, k and math.sqrt(k),
    "ls.destroy")))
end

general.pauli = {
  x = core.matrix { { 0, 1 }, { 1, 0 } },
  y = core.join(core.zeros(2, 2), core.matrix { { 0, -1 }, { 1, 0 } }),
  z = core.matrix { { 1, 0 }, { 0, -1 } },
}

local methods = core.matrix_methods
methods.real, methods.imag, methods.conj =
  complex_matrices.real, complex_matrices.imag, complex_matrices.conj
methods.dagger = function(m) return complex_matrices.conj(m):T() end
methods.dense = function(m) return (core.to_any(m, "dense")) end

return general
