-- ls.newton, ls.fixed_point and ls.root. In a record the zero is one operation, whose derivative is
-- that of the implicit function.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local linearization = require "liestep.record.linearization"

local zeros = {}

---@param search fun(): ls.Matrix
---@param residual fun(x: ls.Matrix): ls.Matrix
---@param start ls.Matrix
---@param kind "newton"|"bracket"|"iteration"
---@return ls.Matrix
local function find(search, residual, start, kind)
  if not core.is_recording() then
    return search()
  end
  local zero = core.record_zero(residual, core.isolate(nil, search), start, kind)
  -- This call leaves the guards of the branches that it takes at the zero.
  residual(zero)
  return zero
end

---@param residual fun(x: ls.Matrix): ls.Matrix
---@param guess ls.Matrix
---@param complaint string if there is no zero to be found
---@param iterates? boolean x - residual(x) should contract, which needs no Jacobian
---@return ls.Matrix
function zeros.near(residual, guess, complaint, iterates)
  ---@param x ls.Matrix
  ---@return ls.Matrix
  local function field(_, _, x)
    return residual(x)
  end
  return find(function()
    local zero = iterates and core.iterate(field, guess)
    if not zero then
      local jacobian, rounding = linearization.of_callback(field, field, #guess)
      zero = core.newton(field, jacobian, rounding, guess)
    end
    return zero or errors.refuse(complaint)
  end, residual, guess, iterates and "iteration" or "newton")
end

---The x with x = f(x). Where f does not read x, it is explicit.
---@param f fun(x: ls.Matrix): ls.Matrix
---@param guess ls.Matrix
---@param complaint string
---@return ls.Matrix
function zeros.of_map(f, guess, complaint)
  local image = f(guess)
  local ok, again = errors.try(f, image)
  -- A record that stands at its fixed point by chance has other formulas for the two.
  if ok and core.is_same(image, again) then
    return image
  end
  return zeros.near(function(x) return x - f(x) end, guess, complaint, true)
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

---@param solve fun(f: function, guess: ls.Matrix, complaint: string): ls.Matrix
---@param what string
---@param f any
---@param guess any
---@return number|ls.Matrix
local function from_guess(solve, what, f, guess)
  arguments.typed(f, "function", what)
  local is_number = core.is_scalar(guess)
  local start, is_vector = arguments.matrix(is_number and { guess } or guess, what .. ": the guess")
  if not is_vector then
    local rows, cols = start:size()
    return from_guess(solve, what, function(x)
      local value = core.to_matrix(f(x:reshape(rows, cols)), what .. ": the function's value")
      if #value ~= rows or select(2, value:size()) ~= cols then
        arguments.mismatch(what .. ": the function's value", "the shape of the guess", value)
      end
      return value:reshape(rows * cols)
    end, start:reshape(rows * cols)):reshape(rows, cols)
  elseif #start > core.limits.square then
    arguments.fail("%s: %d unknowns are past the limit of %d", what, #start, core.limits.square)
  end
  local zero = solve(function(x)
    return check_residual(f(is_number and x[1] or x:copy()), #start,
      what .. ": the function's value")
  end, start, ("%s: the iteration did not converge; there may be no %s near the guess, or one with "
    .. "a singular Jacobian"):format(what, solve == zeros.near and "zero" or "fixed point"))
  return is_number and zero[1] or zero
end

---@param f fun(x: number|ls.Matrix): number|ls.MatrixLike
---@param guess number|ls.MatrixLike
---@return number|ls.Matrix
function zeros.newton(f, guess)
  return from_guess(zeros.near, "ls.newton", f, guess)
end

---@param f fun(x: number|ls.Matrix): number|ls.MatrixLike
---@param guess number|ls.MatrixLike
---@return number|ls.Matrix
function zeros.fixed_point(f, guess)
  return from_guess(zeros.of_map, "ls.fixed_point", f, guess)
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
  end, residual, core.vector { a, b }, "bracket")[1]
end

return zeros
