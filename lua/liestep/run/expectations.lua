-- sol:expect: the mean of an operator in each sample.
local arguments = require "liestep.base.arguments"
local complex_matrices = require "liestep.algebra.complex_matrices"
local core = require "liestep.core"
local sparse = require "liestep.algebra.sparse"
local spectra = require "liestep.algebra.spectra"
local states = require "liestep.model.states"

local expectations = {}

local WHAT = "sol:expect"
-- Samples are taken together, in matrices of about this many numbers.
local AT_ONCE = 1 << 16

---@param m ls.Matrix
---@return boolean
local function is_hermitian(m)
  return sparse.test(m) and (m - m:dagger()):norm() <= 1e-14 * m:norm()
    or not sparse.test(m) and spectra.is_hermitian(m, 1)
end

---@param op ls.Matrix
---@param Y ls.Matrix states as columns
---@param is_density boolean each column has the rows of a density matrix
---@return ls.Matrix # a vector
local function means(op, Y, is_density)
  if is_density then
    return (states.flat(op:T():dense()):T() * Y):T()
  end
  return Y:conj():times(op * Y):T() * (core.zeros(#Y) + 1)
end

---@param samples ls.private.Samples
---@param first integer
---@param last integer
---@param is_one boolean a matrix is one state
---@return ls.Matrix # the states of those samples as columns
local function columns_of(samples, first, last, is_one)
  local Y = samples.cols and not is_one and core.get_sample(samples.y, first, samples.cols)
    or samples.y:slice(first, last, 1, select(2, samples.y:size())):T()
  return samples.form and complex_matrices.unstack(Y) or Y
end

---@param samples ls.private.Samples
---@param value any a matrix, or a function of t that gives one
---@return ls.Matrix
function expectations.of(samples, value)
  local first = states.lift(samples.form, (select(2, samples:get(1))))
  local n, cols = first:size()
  local is_density = samples.is_density and cols == n and core.kind_of(first) == "matrix" or false
  local is_wide, varies = samples.cols and not is_density, type(value) == "function"
  local count = (varies or is_wide) and 1 or math.max(AT_ONCE // (n * cols), 1)
  local result = core.join(is_wide and core.zeros(samples.count, cols) or core.zeros(samples.count))
  local is_real, op = not is_density or is_hermitian(first), nil
  for from = 1, samples.count, count do
    if varies or not op then
      op = core.check_square(varies and value(samples.t[from]) or value, WHAT)
      is_real = is_real and is_hermitian(op)
      if #op ~= n then
        arguments.mismatch(WHAT, ("a %dx%d matrix to match y"):format(n, n), op)
      end
    end
    local found = means(op, columns_of(samples, from, math.min(from + count - 1, samples.count),
      is_density), is_density)
    for k = 1, #found do
      result:set(is_wide and from or from + k - 1, is_wide and k or 1, found:get(k, 1))
    end
  end
  return (is_real or not (samples.form or sparse.is_complex(op))) and result:real() or result
end

return expectations
