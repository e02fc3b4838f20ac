-- A linear problem whose A(t) is only ever multiplied with vectors.
local arguments = require "liestep.base.arguments"
local complex = require "liestep.algebra.complex"
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local evaluation = require "liestep.algebra.evaluation"
local operators = require "liestep.algebra.operators"
local parameters = require "liestep.model.parameters"
local problems = require "liestep.model.problem"
local sparse = require "liestep.algebra.sparse"

local large = {}

local symmetries = setmetatable({}, { __mode = "k" })

---@param x ls.private.Operator
---@return boolean # whether each term is skew-Hermitian by itself, whatever its coefficient
local function is_skew_by_terms(x)
  for k, term in ipairs(x.terms) do
    local matrix = not term.values and term.matrix
    if matrix then
      symmetries[matrix] = symmetries[matrix] or matrix:symmetry()
    end
    local symmetry = term == operators.IDENTITY and 1 or symmetries[matrix]
    if not (symmetry == 1 and complex.is_zero(x.re[k])
      or symmetry == -1 and complex.is_zero(x.im[k])) then
      return false
    end
  end
  return true
end

---@param value any a sparse or dense matrix
---@param space ls.private.Space
---@param what string
---@param t number
---@return ls.private.Operator
function large.conform(value, space, what, t)
  local n, x = space.n, sparse.test(value)
  x = x or operators.of_dense((space.is_complex and core.conform_any or core.conform)(value, n, n,
    what, t))
  if x.rows ~= n or x.cols ~= n then
    arguments.mismatch(what, ("a %dx%d matrix to match y0"):format(n, n), value)
  elseif x.is_complex and not space.is_complex then
    arguments.fail("%s returned %s in a run that began with real numbers; give a complex y0, such "
      .. "as ls.complex(y0, 0)", what, core.describe(value))
  end
  for k = 1, core.is_recording() and 0 or #x.terms do
    if x.re[k] - x.re[k] ~= x.im[k] - x.im[k] then
      errors.refuse(("%s has a coefficient that is NaN or inf for t = %.14g"):format(what, t))
    end
  end
  return x
end

---[A b; 0 0], for a state with one more entry, which is 1.
---@param A ls.private.Operator
---@param b ls.Matrix
---@return ls.private.Operator
local function homogeneous(A, b)
  local n = A.rows
  local whole = operators.place(evaluation.explicit(A), n + 1, n + 1, 0, 0)
  local column = operators.place(operators.of_dense(b), n + 1, n + 1, 0, n)
  for _, term in ipairs(column.terms) do
    term.is_forcing = true
  end
  return operators.add_multiple(whole, column, 1, 0)
end

---@param given ls.private.Problem
---@param space ls.private.Space
---@param form? ls.private.Form
---@return ls.private.Problem
function large.problem(given, space, form)
  local what = given.hamiltonian and "H(t)" or "A(t)"
  local conform = space.is_complex and core.conform_any or core.conform
  local fields = { space = space, form = form, cache = {}, A = given.A, b = given.b }

  ---@param t number
  ---@param values? ls.Matrix
  ---@return ls.private.Operator A, ls.Matrix|nil b
  function fields.coefficients(t, values)
    -- A recording is made once, so there the sums are worth forming.
    local _ <close> = operators.defer(not core.is_recording() and "sums" or nil)
    local A = large.conform(given.A(t, parameters.argument(given, values)), space, what, t)
    return A, given.b
      and conform(given.b(t, parameters.argument(given, values)), space.n, nil, "b(t)", t)
  end

  ---@param t number
  ---@param values? ls.Matrix
  ---@return ls.private.Operator
  ---@return boolean # whether it is known to be skew-Hermitian
  function fields.operator(t, values)
    local A, b = fields.coefficients(t, values)
    return b and homogeneous(A, b) or A, not b and core.is_recording() and is_skew_by_terms(A)
  end

  return problems.derived(given, fields)
end

return large
