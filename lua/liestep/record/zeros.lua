-- ls.newton and ls.root. In a record the zero is one operation, whose derivative is that of the
-- implicit function.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local linearization = require "liestep.record.linearization"

local zeros = {}

---@param search fun(): ls.Matrix
---@param residual fun(x: ls.Matrix): ls.Matrix
---@param start ls.Matrix
---@param is_bracket boolean
---@return ls.Matrix
local function find(search, residual, start, is_bracket)
  if not core.is_recording() then
    return search()
  end
  local zero = core.record_zero(residual, core.isolate(nil, search), start, is_bracket)
  -- This call leaves the guards of the branches that it takes at the zero.
  residual(zero)
  return zero
end

---@param residual fun(x: ls.Matrix): ls.Matrix
---@param guess ls.Matrix
---@param complaint string if there is no zero to be found
---@return ls.Matrix
function zeros.near(residual, guess, complaint)
  ---@param x ls.Matrix
  ---@return ls.Matrix
  local function field(_, _, x)
    return residual(x)
  end
  return find(function()
    local jacobian, rounding = linearization.of_callback(field, field, #guess)
    return core.newton(field, jacobian, rounding, guess) or errors.refuse(complaint)
  end, residual, guess, false)
end

---@param value any
---@param n integer
---@param what string
---@return ls.Matrix
local function check_residual(value, n, what)
  if n == 1 and core.is_scalar(value) then
    value = { value }
  elseif not (type(value) == "table" or core.kind_of(value)) then
    arguments.mismatch(what, n == 1 and "a number" or "a vector", value)
  end
  local vector, is_vector = core.to_matrix(value, what)
  if not is_vector or #vector ~= n then
    arguments.mismatch(what, n == 1 and "a number" or "a vector of length " .. n, vector)
  elseif not core.is_finite(vector) then
    errors.refuse(what .. ": expected a finite number, got NaN or inf")
  end
  return vector
end

---@param f fun(x: number|ls.Matrix): number|ls.MatrixLike
---@param guess number|ls.MatrixLike
---@return number|ls.Matrix
function zeros.newton(f, guess)
  arguments.typed(f, "function", "ls.newton")
  local is_number = core.is_scalar(guess)
  local start = arguments.vector(is_number and { guess } or guess, "ls.newton: the guess")
  if #start > core.limits.square then
    arguments.fail("ls.newton: %d unknowns are past the limit of %d", #start, core.limits.square)
  end
  local zero = zeros.near(function(x)
    return check_residual(f(is_number and x[1] or x:copy()), #start,
      "ls.newton: the function's value")
  end, start, "ls.newton: the iteration did not converge; there may be no zero near the guess, or "
    .. "one with a singular Jacobian")
  return is_number and zero[1] or zero
end

---@param f fun(x: number): number
---@param a number
---@param b number
---@return number
function zeros.root(f, a, b)
  arguments.typed(f, "function", "ls.root")
  local low = arguments.number(core.is_scalar(a) and core.value_of(a) or a, "ls.root: a")
  local high = arguments.number(core.is_scalar(b) and core.value_of(b) or b, "ls.root: b")
  ---@param x ls.Matrix
  ---@return ls.Matrix
  local function residual(x)
    return check_residual(f(x[1]), 1, "ls.root: the function's value")
  end
  return find(function()
    return core.vector { core.root(function(_, _, x) return residual(x) end, low, high)
      or arguments.fail("ls.root: the function does not change sign between %s and %s", low, high) }
  end, residual, core.vector { a, b }, true)[1]
end

return zeros
