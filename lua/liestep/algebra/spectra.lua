-- Eigenvalues and eigenvectors.
local arguments = require "liestep.base.arguments"
local complex = require "liestep.algebra.complex"
local core = require "liestep.core"

local spectra = {}

---@param a ls.Complex
---@param b ls.Complex
---@return boolean
local function by_falling_modulus(a, b)
  local order = a:abs() - b:abs()
  return order > 0 or order == 0 and (a.re > b.re or a.re == b.re and a.im > b.im)
end
spectra.comes_before = by_falling_modulus

local ORDERS = {
  modulus = by_falling_modulus,
  rising = function(a, b) return a.re < b.re or a.re == b.re and a.im < b.im end,
}

---@param comes_before fun(a: ls.Complex, b: ls.Complex): boolean
---@return fun(values: ls.Complex[]): integer[]
function spectra.sorted_by(comes_before)
  return function(values)
    local places = {}
    for k = 1, #values do
      places[k] = k
    end
    table.sort(places, function(i, j)
      return comes_before(values[i], values[j]) or i < j and not comes_before(values[j], values[i])
    end)
    return places
  end
end

---Whether m - sign m† is rounding error. An entry is measured against its row and its column.
---@param m ls.Matrix
---@param sign number
---@param share? number (1e-14)
---@return boolean
function spectra.is_hermitian(m, sign, share)
  local excess, sizes = (m - sign * m:dagger()):abs(), m:abs()
  if excess:max() == 0 then
    return true
  end
  local ones = core.zeros(#m) + 1
  local roots = math.sqrt(math.min(sizes * ones, sizes:T() * ones))
  return ((share or 1e-14) * (roots * roots:T()) - excess):min() >= 0
end

---@param m ls.Matrix
---@return "hermitian"|"unitary"|"general"
local function class_of(m)
  if spectra.is_hermitian(m, 1) then
    return "hermitian"
  end
  local is_near = math.abs(m:norm() ^ 2 / #m - 1) < 1e-9
  return is_near and (m:dagger() * m - core.eye(#m)):abs():max() < 1e-9 and "unitary" or "general"
end
spectra.class_of = class_of

---@param value any
---@param what string
---@return ls.Matrix
local function check(value, what)
  local m, n = core.check_square((core.to_any(value, what)), what)
  if n > core.limits.square then
    arguments.fail("%s: %d rows are past the limit of %d", what, n, core.limits.square)
  end
  return m
end

---@param m ls.MatrixLike
---@param order? "modulus"|"rising"
---@return ls.Complex[] values, ls.Matrix vectors
function spectra.eigen(m, order)
  m, order = check(m, "eigen"), arguments.optional(order, "string", "eigen: the order", "modulus")
  return core.eigen(m, class_of(m), "eigen",
    spectra.sorted_by(ORDERS[order] or arguments.unknown("eigen", "order", order, ORDERS)))
end

---@param m ls.MatrixLike
---@return ls.Complex[] # by falling modulus
function spectra.eigenvalues(m)
  m = core.is_general(m) and check(m, "eigenvalues") or m
  if core.is_complex(m) then
    return (core.eigen(m, class_of(m), "eigenvalues", spectra.sorted_by(by_falling_modulus)))
  end
  local spectrum, values = core.spectrum(m), {}
  for i = 1, #spectrum do
    values[i] = complex.new(spectrum:get(i, 1), spectrum:get(i, 2))
  end
  return values
end

core.matrix_methods.eigenvalues, core.matrix_methods.eigen = spectra.eigenvalues, spectra.eigen

return spectra
