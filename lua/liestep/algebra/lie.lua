-- Maps between a matrix Lie algebra and its group. All of them can be recorded.
local arguments = require "liestep.base.arguments"
local complex = require "liestep.algebra.complex"
local complex_matrices = require "liestep.algebra.complex_matrices"
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local matrices = require "liestep.algebra.matrices"
local sparse = require "liestep.algebra.sparse"

local eye, exp, solve = core.eye, core.exp, core.solve_shifted
local submatrix = matrices.submatrix

local lie = {}

---@param X ls.MatrixLike
---@param V ls.MatrixLike
---@param what string
---@return ls.Matrix X, ls.Matrix V, integer n
local function check_pair(X, V, what)
  local x, n = core.check_square(X, what)
  local v, size = core.check_square(V, what)
  if size ~= n then
    arguments.mismatch(what, ("V to be %dx%d like X"):format(n, n), v)
  end
  return x, v, n
end

---@param m ls.Matrix
---@param what string
---@return ls.Matrix
local function check_result(m, what)
  if not core.is_finite(m) then
    errors.refuse(what .. ": the result overflows, or an argument is not finite")
  end
  return m
end

local in_real_form

---Applies a function of ad X to V, in each decoupled block alone. ad does not see multiples of I,
---and without them exp(X) and exp(-X) stay in range.
---@param f fun(X: ls.Matrix, V: ls.Matrix, n: integer): ls.Matrix
---@param X ls.MatrixLike
---@param V ls.MatrixLike
---@param what string
---@return ls.Matrix
local function by_blocks(f, X, V, what)
  local x, v, n = check_pair(X, V, what)
  if core.is_general(x) or core.is_general(v) then
    return in_real_form(f, x:dense(), v:dense(), what)
  end
  local result = core.zeros(n, n)
  for _, indices in ipairs(core.decouple(x, check_result(v, what))) do
    local part, size = submatrix(x, indices), #indices
    part = check_result(part - part:trace() / size * eye(size), what)
    part = check_result(f(part, submatrix(v, indices), size), what)
    if size == n then
      return part
    end
    matrices.set_submatrix(result, indices, part)
  end
  return result
end

---The real form also has the conjugate eigenvalues. If those make it singular, they are moved.
---@param f function
---@param X ls.Matrix
---@param V ls.Matrix
---@param what string
---@return ls.Matrix
function in_real_form(f, X, V, what)
  if not (core.is_complex(X) or core.is_complex(V)) then
    return by_blocks(f, X, V, what)
  end
  local form, I = complex_matrices.real_form, core.sparse_identity(#X):dense()
  X = X - X:trace() / #X * I
  local ok, result = errors.try(by_blocks, f, form(X), form(V), what)
  return complex_matrices.of_real_form(ok and result
    or by_blocks(f, form(X + complex.new(0, 0.618) * I), form(V), what))
end

---@param norm number
---@return integer # how many bring it down to 1
local function halvings_of(norm)
  return math.ceil(math.log(math.max(norm, 1), 2))
end

---The integral of exp(sX) V exp(-sX) over [0, 1] is doubled up from a short interval. A single
---block exponential times exp(-X) would cancel where the eigenvalues of X lie far apart.
---@param X ls.Matrix
---@param V ls.Matrix
---@param n integer
---@return ls.Matrix
local function dexp(X, V, n)
  local halvings = halvings_of(core.balanced_norm(X))
  local step = X * 0.5 ^ halvings
  local mean = exp(core.block { { step, V }, { 0, step } }):slice(1, n, n + 1, 2 * n) * exp(-step)
  for k = halvings, 1, -1 do
    -- Squaring the previous exponentials would lose a slow motion beside a fast one.
    step = X * 0.5 ^ k
    mean = (mean + exp(step) * mean * exp(-step)) / 2
  end
  return mean
end

---@param X ls.MatrixLike
---@param V ls.MatrixLike
---@return ls.Matrix
function lie.dexp(X, V)
  return by_blocks(dexp, X, V, "ls.dexp")
end

-- B_2k / (2k)!, the coefficients of z / (e^z - 1). They suffice for |z| < 1/2.
local BERNOULLI = { 1 / 12, -1 / 720, 1 / 30240, -1 / 1209600, 1 / 47900160, -691 / 1307674368000,
  1 / 74724249600 }
lie.BERNOULLI = BERNOULLI

---@param X ls.Matrix
---@param V ls.Matrix
---@return ls.Matrix
local function bernoulli_series(X, V)
  local power = core.commutator(X, V)
  local sum = V - power / 2
  for k, coefficient in ipairs(BERNOULLI) do
    power = core.commutator(X, k > 1 and core.commutator(X, power) or power)
    sum = sum + coefficient * power
  end
  return sum
end

---@param values ls.Matrix eigenvalues, as rows (re, im)
local function check_invertible(values)
  for i = 1, #values do
    for j = 1, i - 1 do
      local re, im = values:get(i, 1) - values:get(j, 1), values:get(i, 2) - values:get(j, 2)
      local turns = math.floor(im / (2 * math.pi) + 0.5)
      local miss = math.abs(re) + math.abs(im - 2 * math.pi * turns)
      if turns ~= 0 and miss < 1e-14 * math.abs(im) then
        errors.refuse(("ls.dexpinv: dexp is singular, because two eigenvalues of X differ by "
          .. "%.0f times 2 pi i"):format(math.abs(turns)))
      end
    end
  end
end

---dexpinv as the derivative of log, which a record can hold. It is right while log(exp X) = X.
---Where their eigenvalues differ, or X is large, it is NaN, which sends the run to the callback
---path. Traces tell both in any units.
---@param X ls.Matrix
---@param V ls.Matrix
---@param n integer
---@return ls.Matrix
local function through_logarithm(X, V, n)
  local E = exp(X)
  local both = core.log(core.block { { E, V * E }, { 0, E } })
  local miss = both:slice(1, n, 1, n) - X
  local margin =
    core.elementary.sqrt(1 - (1e24 * (miss * miss):trace()) ^ 2 - ((X * X):trace() / 10) ^ 2)
  return margin / margin * both:slice(1, n, n + 1, 2 * n)
end

---Units for X and V alike. V gets the largest weight that leaves the norm about that of X alone, or
---small: where X is nearly triangular, its own units would drown some entries of V.
---@param X ls.Matrix
---@param V ls.Matrix
---@return ls.Matrix exponents
local function common_units(X, V)
  local x, v = X:abs(), V:abs()
  local norm = math.max(core.balanced_norm(X), 8 * math.sqrt(#X))
  -- The weight falls from one that is surely large enough, and leaves room for sums.
  v = v:max() > 0 and v / v:max() * 2.0 ^ 900 or v
  local excess
  repeat
    excess = math.max(core.balanced_norm(x + v) / norm, 1)
    v = v / excess
  until excess < 2
  return (core.balance(v, x))
end

---With f(z) = z / (e^z - 1), f(2z) = 2 f(z) / (e^z + 1): each doubling is a Sylvester equation.
---@param X ls.Matrix
---@param V ls.Matrix
---@return ls.Matrix
local function through_schur_form(X, V)
  local units = common_units(X, V)
  local T, Z = core.schur(core.rescale(X, units, 1), "ls.dexpinv")
  check_invertible(core.spectrum(T))
  local halvings = halvings_of(4 * T:norm())
  local result = bernoulli_series(T * 0.5 ^ halvings, Z:T() * core.rescale(V, units, 1) * Z)
  for k = halvings, 1, -1 do
    local E = exp(T * 0.5 ^ k)
    result = core.sylvester(E, 2 * result * E)
  end
  return core.rescale(Z * result * Z:T(), units, -1)
end

---@param X ls.Matrix
---@param V ls.Matrix
---@param n integer
---@return ls.Matrix
local function dexpinv(X, V, n)
  return core.balanced_norm(X) < 3 and through_logarithm(X, V, n) or through_schur_form(X, V)
end

---@param X ls.MatrixLike
---@param V ls.MatrixLike
---@return ls.Matrix
function lie.dexpinv(X, V)
  return by_blocks(dexpinv, X, V, "ls.dexpinv")
end

---@param x ls.Matrix
---@param n integer
---@return ls.Matrix
local function identity_like(x, n)
  return sparse.test(x) and x ^ 0 or eye(n)
end

---@param X ls.MatrixLike
---@return ls.Matrix
function lie.cay(X)
  local x, n = core.check_square(X, "ls.cay")
  local I = identity_like(x, n)
  return solve(I - x / 2, I + x / 2, "ls.cay: I - X/2")
end

---@param X ls.MatrixLike
---@param V ls.MatrixLike
---@return ls.Matrix
function lie.dcay(X, V)
  local x, v, n = check_pair(X, V, "ls.dcay")
  local I = identity_like(x, n)
  local left = solve(I - x / 2, v, "ls.dcay: I - X/2")
  return solve((I + x / 2):T(), left:T(), "ls.dcay: I + X/2"):T()
end

---@param X ls.MatrixLike
---@return ls.Matrix
function lie.project_sp(X)
  local x, n = core.check_square(X, "ls.project_sp")
  -- The real form of a complex matrix is in sp(2n) if the matrix is skew-Hermitian.
  if sparse.is_complex(x) then
    return (x - x:dagger()) / 2
  elseif n % 2 == 1 then
    arguments.mismatch("ls.project_sp", "a matrix of even size", x)
  end
  local J = core.J(n // 2)
  return (x + J * x:T() * J) / 2
end

---@param value any
---@param what string
---@return number, number, number
local function components(value, what)
  local v, is_vector = core.to_any(value, what)
  if not is_vector or #v ~= 3 then
    arguments.mismatch(what, "a vector of length 3", v)
  end
  return v[1], v[2], v[3]
end

---@param v ls.MatrixLike
---@return ls.Matrix
function lie.hat(v)
  local x, y, z = components(v, "ls.hat")
  return core.matrix { { 0, -z, y }, { z, 0, -x }, { -y, x, 0 } }
end

---@param X ls.MatrixLike
---@return ls.Matrix
function lie.vee(X)
  local x, n = core.check_square(X, "ls.vee")
  if n ~= 3 then
    arguments.mismatch("ls.vee", "a 3x3 matrix", x)
  end
  return core.vector { x:get(3, 2) - x:get(2, 3), x:get(1, 3) - x:get(3, 1),
    x:get(2, 1) - x:get(1, 2) } / 2
end

---@param v ls.MatrixLike
---@param w ls.MatrixLike
---@return ls.Matrix
function lie.cross(v, w)
  local a, b, c = components(v, "ls.cross")
  local x, y, z = components(w, "ls.cross")
  return core.vector { b * z - c * y, c * x - a * z, a * y - b * x }
end

return lie
