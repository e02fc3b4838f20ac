-- Seeded random matrices and formulas, for property tests.
local ls = require "liestep"

local random = {}

function random.uniform(low, high)
  return low + (high - low) * math.random()
end

-- A matrix of the given Frobenius norm.
function random.matrix(n, norm)
  local m = ls.zeros(n, n):map(function() return random.uniform(-1, 1) end)
  return m * (norm / m:norm())
end

function random.symmetric(n, norm)
  local m = random.matrix(n, 1)
  m = m + m:T()
  return m * (norm / m:norm())
end

function random.vector(n)
  return ls.zeros(n):map(function() return random.uniform(-1, 1) end)
end

local m = ls.math
local wave = ls.spline({ -40, -3, -1, 0, 2, 5, 40 }, { 0, 1, -1, 0.5, 0, 1, 0 })

-- Every recordable operation, on a domain where it is finite and smooth almost everywhere.
random.operations = {
  add = function(x, y) return x + y end,
  subtract = function(x, y) return x - y / 2 end,
  multiply = function(x, y) return -x * y end,
  divide = function(x, y) return x / (2 + y * y) end,
  whole_power = function(x, y) return x ^ 3 / 4 + (2 + y * y) ^ -2 end,
  power = function(x, y) return (1.5 + m.sin(x)) ^ m.cos(y) + m.pow(2, x / 4) end,
  modulo = function(x, y) return (x + 30) % (25 + y) / 9 + m.fmod(y + 30, 20) / 9 end,
  rounding = function(x, y) return y * m.floor(x / 99 + 1.5) + x * m.ceil(y / 99 + 0.5) / 3 end,
  floor_divide = function(x, y) return y * ((x + 150) // 99) end,
  extremes = function(x, y) return m.max(x, y - 9, -7) + m.min(y, x + 9) / 2 end,
  abs = function(x, y) return m.abs(x - 9) / 9 + y * m.sign(x + 20) end,
  trigonometric = function(x, y) return m.sin(x) * m.cos(y) + m.tan(m.sin(y)) end,
  inverses = function(x, y) return m.asin(m.sin(x) / 2) + m.acos(m.cos(y) / 2) - m.atan(x) end,
  atan2 = function(x, y) return m.atan(x, 2 + y * y) + m.atan2(y, 3) end,
  exponentials = function(x, y) return m.exp(-x * x) + m.expm1(m.sin(y)) end,
  logarithms = function(x, y) return m.log(2 + x * x) - m.log(3 + y * y, 2) + m.log1p(x * x) / 3 end,
  decades = function(x, y) return m.log10(2 + x * x) * y end,
  roots = function(x, y) return m.sqrt(1 + x * x) - m.hypot(y, 1) + (2 + y * y) ^ 0.5 / 3 end,
  hyperbolic = function(x, y) return m.sinh(m.tanh(x)) * m.cosh(m.sin(y)) end,
  areas = function(x, y) return m.asinh(x) + m.acosh(2 + y * y) / 3 + m.atanh(m.sin(x) / 2) end,
  angles = function(x, y) return m.rad(30 * x) + m.deg(y / 90) end,
  errors = function(x, y) return m.erf(x) - m.erfc(y) + m.sinc(x + y) end,
  gammas = function(x, y) return m.gamma(2 + m.sin(x)) - m.lngamma(2 + y * y) / 9 end,
  digamma = function(x, y) return m.digamma(2 + x * x) * y end,
  airy = function(x, y) return m.airy_ai(x) + m.airy_bi(m.sin(y)) end,
  airy_slopes = function(x, y) return m.airy_ai_prime(x) + m.airy_bi_prime(m.sin(y)) end,
  bessel = function(x, y) return m.bessel_j(0, x) + m.bessel_y(2, 3 + y * y) end,
  modified_bessel = function(x, y) return m.bessel_i(1, m.sin(x)) + m.bessel_k(0, 1 + y * y) end,
  legendre = function(x, y) return m.legendre_p(3, m.sin(x)) * y end,
  elliptic = function(x, y) return m.elliptic_k(m.sin(x) / 2) - m.elliptic_e(m.cos(y) / 2) end,
  jacobi = function(x, y) return m.jacobi_sn(x, 0.3) * m.jacobi_cn(y, 0.6) + m.jacobi_dn(x, 0.5) end,
  integrals = function(x, y) return m.expint_ei(-1 - x * x) + m.sine_integral(y) end,
  spline = function(x, y) return wave(x) * y end,
  vectors = function(x, y)
    local v = ls.vector { x, y, 1 }
    return v:norm() / 3 + v:dot(v:map(m.sin)) / 3 + (v:T() * (ls.diag { 1, 2, 3 } * v)) / 30
  end,
  reductions = function(x, y)
    local v = ls.vector { x, y - 20, 20 + x }
    return (v:sum() + v:min() + v:abs():slice(1, 3, 2):max()) / 4
  end,
  solves = function(x, y)
    local a = ls.matrix { { 3, m.sin(x) }, { m.cos(y), 4 } }
    return a:solve { 1, y }[1] + a:inv():trace() + a:det() / 12 + (a ^ -2):column(2)[1]
  end,
  exp_and_log = function(x, y)
    local a = ls.matrix { { 0.1, m.sin(x) }, { m.cos(y), 0 } } / 2
    return ls.exp(a)[1][2] + ls.log(ls.eye(2) + a):get(2, 1) + ls.cay(a):T():sum() / 3
  end,
  lie_maps = function(x, y)
    local a, b = ls.matrix { { 0, m.sin(x) }, { 1, 0 } }, ls.block { { m.cos(y), 0 }, { 1, 2 } }
    return (ls.dexp(a, b) + ls.dcay(a, b) + ls.dexpinv(a, b)
      + ls.commutator(a, ls.project_sp(b))):sum() / 16
  end,
}

random.names = {}
for name in pairs(random.operations) do
  random.names[#random.names + 1] = name
end
table.sort(random.names)

-- A function of `count` numbers whose outermost operation is the named one, or a random one.
function random.formula(count, depth, name)
  if depth == 0 then
    local index, factor, offset = math.random(count), random.uniform(0.3, 1), random.uniform(-1, 1)
    return function(inputs) return factor * inputs[index] + offset end
  end
  local operation = random.operations[name or random.names[math.random(#random.names)]]
  local left, right = random.formula(count, depth - 1), random.formula(count, depth - 1)
  return function(inputs) return operation(left(inputs), right(inputs)) end
end

return random
