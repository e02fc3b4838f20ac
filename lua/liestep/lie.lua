-- Maps between a matrix Lie algebra and its group. All of them can be recorded.
local arguments = require "liestep.arguments"
local core = require "liestep.core"

local eye, exp, solve = core.eye, core.exp, core.solve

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
    core.refuse(what .. ": the result overflows, or an argument is not finite")
  end
  return m
end

---@param X ls.MatrixLike
---@param V ls.MatrixLike
---@return ls.Matrix
function lie.dexp(X, V)
  local x, v, n = check_pair(X, V, "ls.dexp")
  -- dexp does not see multiples of I, and without them exp(X) and exp(-X) stay in range.
  x = check_result(x - x:trace() / n * eye(n), "ls.dexp")
  -- The integral of exp(sX) V exp(-sX) over [0, 1] is doubled up from a short interval. A single
  -- block exponential times exp(-X) would cancel where the eigenvalues of X lie far apart.
  local halvings = math.max(0, math.ceil(math.log(core.value_of(x:norm()) + 1e-300, 2)))
  local step = x * 0.5 ^ halvings
  local both = exp(core.block { { step, check_result(v, "ls.dexp") }, { 0, step } })
  local forward, backward = both:slice(1, n, 1, n), exp(-step)
  local mean = both:slice(1, n, n + 1, 2 * n) * backward
  for k = 1, halvings do
    mean = (mean + forward * mean * backward) / 2
    if k < halvings then
      forward, backward = forward * forward, backward * backward
    end
  end
  return check_result(mean, "ls.dexp")
end

-- B_2k / (2k)!, the coefficients of z / (e^z - 1). They suffice for |z| < 1/2.
local BERNOULLI = { 1 / 12, -1 / 720, 1 / 30240, -1 / 1209600, 1 / 47900160, -691 / 1307674368000,
  1 / 74724249600 }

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
        core.refuse(("ls.dexpinv: dexp is singular, because two eigenvalues of X differ by "
          .. "%.0f times 2 pi i"):format(math.abs(turns)))
      end
    end
  end
end

---dexpinv as the derivative of log, which a record can hold. It is right while log(exp X) = X.
---From |X| = 3 on it is NaN, which sends the run to the callback path.
---@param X ls.Matrix
---@param V ls.Matrix
---@param n integer
---@return ls.Matrix
local function through_logarithm(X, V, n)
  local E, margin = exp(X), core.elementary.sqrt(9 - X:norm() ^ 2)
  return margin / margin * core.log(core.block { { E, V * E }, { 0, E } }):slice(1, n, n + 1, 2 * n)
end

---With f(z) = z / (e^z - 1), f(2z) = 2 f(z) / (e^z + 1): each doubling is a Sylvester equation.
---@param X ls.MatrixLike
---@param V ls.MatrixLike
---@return ls.Matrix
function lie.dexpinv(X, V)
  local x, v, n = check_pair(X, V, "ls.dexpinv")
  x = check_result(x - x:trace() / n * eye(n), "ls.dexpinv")
  local norm = x:norm()
  if type(norm + v:norm()) ~= "number" and core.value_of(norm) < 3 then
    return through_logarithm(x, v, n)
  elseif norm <= 0.25 then
    return check_result(bernoulli_series(x, v), "ls.dexpinv")
  end
  local T, Z, values = core.schur(x, "ls.dexpinv")
  check_invertible(values)
  local halvings = math.ceil(math.log(4 * T:norm(), 2))
  local result = bernoulli_series(T * 0.5 ^ halvings, Z:T() * v * Z)
  for k = halvings, 1, -1 do
    local E = exp(T * 0.5 ^ k)
    result = core.sylvester(E, 2 * result * E)
  end
  return check_result(Z * result * Z:T(), "ls.dexpinv")
end

---@param X ls.MatrixLike
---@return ls.Matrix
function lie.cay(X)
  local x, n = core.check_square(X, "ls.cay")
  local I = eye(n)
  return solve(I - x / 2, I + x / 2, "ls.cay: I - X/2")
end

---@param X ls.MatrixLike
---@param V ls.MatrixLike
---@return ls.Matrix
function lie.dcay(X, V)
  local x, v, n = check_pair(X, V, "ls.dcay")
  local I = eye(n)
  local left = solve(I - x / 2, v, "ls.dcay: I - X/2")
  return solve((I + x / 2):T(), left:T(), "ls.dcay: I + X/2"):T()
end

---@param X ls.MatrixLike
---@return ls.Matrix
function lie.project_sp(X)
  local x, n = core.check_square(X, "ls.project_sp")
  if n % 2 == 1 then
    arguments.mismatch("ls.project_sp", "a matrix of even size", x)
  end
  local J = core.J(n // 2)
  return (x + J * x:T() * J) / 2
end

return lie
