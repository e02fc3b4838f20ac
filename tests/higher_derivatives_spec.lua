-- Derivatives of the first three orders through each operation of a record. Each is compared with
-- differences of the one before it.
local common = require "tests.support.common"
local core = require "liestep.core"
local ls = require "liestep"

local m = ls.math

local function derivative(f, order, x)
  local outcome, cause, program = core.recording(1, 0):record("point", function(t)
    local value = ls.vector { f(t) }
    for _ = 1, order do
      value = select(2, core.along(value, 1))
    end
    return core.compile(value)
  end, x, 0, ls.zeros(1))
  return assert(program, tostring(cause or outcome)):call(x, 0, ls.zeros(1))[1]
end

local function assert_derivatives(f, x, orders)
  common.near(f(x), derivative(f, 0, x), 1e-13 * (1 + math.abs(f(x))))
  for order = 1, orders or 3 do
    local function rise(d) return derivative(f, order - 1, x + d) - derivative(f, order - 1, x - d) end
    local expected = (8 * rise(2e-4) - rise(4e-4)) / 24e-4
    common.near(expected, derivative(f, order, x), 1e-8 * (1 + math.abs(expected)))
  end
end

local function inner(x) return 0.2 + x * (0.3 + 0.2 * x) end

local function matrix(x)
  return ls.matrix { { 1 + x ^ 2, m.sin(x), 0.1 }, { -0.3 * x, 2, x ^ 3 }, { 0.2, 0.4 * x, 1.5 - x } }
end

local function entries(M)
  return (M * ls.vector { 1, -2, 0.7 }):dot(ls.vector { 0.3, 1, -1.1 })
end

local FORMULAS = {
  arithmetic = function(x) return -(x * x - 3) / (x + 2) + x ^ x + 2 ^ x + (x ^ 3) % 0.15 end,
  where = function(x) return ls.where(x - 0.1, x ^ 4, x) + ls.where(-x, x, m.exp(x)) end,
  ["products and transposes"] = function(x) return entries(matrix(x) * matrix(x * x):T() - x * matrix(x)) end,
  det = function(x) return matrix(x):det() end,
  ["solve and inv"] = function(x) return entries(matrix(x):solve(matrix(x * x)) + matrix(x):inv()) end,
  exp = function(x) return entries(ls.exp(matrix(x))) end,
  ["exp of a skew matrix"] = function(x) return entries(ls.exp(ls.hat { x, x * x, 1 })) end,
  log = function(x) return entries(ls.log(matrix(x))) end,
  ["cay and dexp"] = function(x) return entries(ls.cay(matrix(x) / 4) + ls.dexp(matrix(x) / 4, matrix(x * x))) end,
  ["blocks and norms"] = function(x) return ls.block { { matrix(x), matrix(x * x) } }:slice(1, 2, 2, 5):norm() end,
  ["whole vectors"] = function(x)
    local v = m.sin(ls.linspace(0, 1, 300) * x)
    return v:slice(2, 300):times(v:slice(1, 299)):over(v:slice(2, 300) + 2):sum() + v:dot(v)
  end,
  root = function(x) return ls.root(function(E) return E - x * m.sin(E) - 1 end, 0, 3) end,
  newton = function(x)
    return ls.newton(function(v) return { v[1] ^ 3 + v[2] - x, v[2] - m.cos(x * v[1]) / 9 } end, { 1, 0 })[1]
  end,
  fixed_point = function(x) return ls.fixed_point(function(z) return m.cos(x * z) end, 1) end,
  kepler = function(x) return ls.kepler({ 1, x }, { -x, 1 }, 1 + x, 3 * x)[1] end,
}
for name in ([[abs acos airy_ai airy_ai_prime airy_bi airy_bi_prime asin asinh atan atanh cos cosh deg digamma
  elliptic_e elliptic_k erf erfc exp expint_ei expm1 gamma lngamma log log10 log1p rad sin sinc sine_integral
  sinh sqrt tan tanh trigamma]]):gmatch("%S+") do
  FORMULAS["ls.math." .. name] = function(x) return m[name](inner(x)) end
end
for name in ("atan2 fmod hypot log max min pow"):gmatch("%S+") do
  FORMULAS[name .. " of two"] = function(x) return m[name](2 + x ^ 3, inner(x)) end
end
for name in ("bessel_i bessel_j bessel_k bessel_y legendre_p"):gmatch("%S+") do
  FORMULAS[name] = function(x) return m[name](0, inner(x)) + m[name](1, inner(x)) + m[name](4, x + 0.3) end
end
for name in ("jacobi_cn jacobi_dn jacobi_sn"):gmatch("%S+") do
  FORMULAS[name] = function(x) return m[name](inner(x), 0.6) end
end
FORMULAS.acosh = function(x) return m.acosh(1 + inner(x)) end
for kind in ("cubic periodic akima monotone linear step"):gmatch("%S+") do
  local spline = ls.spline({ 0, 0.1, 0.3, 0.7, 0.9, 1 }, { 1, 2, 0, 3, 4, 1 }, kind)
  FORMULAS["a spline of the kind " .. kind] = function(x) return spline(inner(x)) end
end

describe("higher derivatives", function()
  for name, f in pairs(FORMULAS) do
    it("go through " .. name, function()
      assert_derivatives(f, 0.55)
    end)
  end

  it("hold where a formula for them would divide by 0", function()
    assert_derivatives(m.sinc, 0)
    assert_derivatives(m.sine_integral, 0)
    assert_derivatives(function(x) return m.bessel_j(1, x) + m.bessel_i(2, x) end, 0)
    assert_derivatives(function(x) return entries(ls.exp(ls.hat { x, x * x, 0 })) end, 0)
    common.near(15, derivative(function(x) return m.legendre_p(3, x) end, 2, 1), 1e-13)
  end)
end)
