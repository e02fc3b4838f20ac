-- Units and bystanders do not matter to ls.floquet.
local common = require "tests.support.common"
local ls = require "liestep"
local scaling = require "tests.support.scaling"

local near, raises = common.near, common.raises
local cos, pi = math.cos, math.pi
local REPEATS = 4

-- Floquet analysis of A in the units d, with a time that runs `rate` times as fast.
local function floquet(A, period, d, rate, options)
  local D, inverse = ls.diag(d), ls.diag(scaling.inverse(d))
  options = options or {}
  options.problem = ls.linear { A = function(t) return rate * (D * ls.matrix(A(rate * t)) * inverse) end }
  options.period = period / rate
  return ls.floquet(options)
end

local function plain(A, period, options)
  return floquet(A, period, ls.zeros(#A(0)):map(function() return 1 end), 1, options)
end

local function mathieu(a, damping)
  return function(t) return { { 0, 1 }, { -a - 0.2 * cos(t), -(damping or 0) } } end
end

local function meissner(t)
  return { { 0, 1 }, { t % (2 * pi) < 2 and -9 or -1, 0 } }
end

local function with(A, B)
  return function(t) return ls.block { { A(t), ls.zeros(#A(0), #B) }, { 0, B } } end
end

local problems = {
  stable = mathieu(0.1),
  resonant = mathieu(0.25),
  damped = mathieu(2, 0.3),
  saddle = mathieu(-36),
  ["damped saddle"] = mathieu(-36, 1),
  jumping = meissner,
  triangular = function(t) return { { cos(t) - 0.1, 1, 0 }, { 0, -1, 2 + cos(t) }, { 0, 0, 0 } } end,
  coupled = function(t)
    return { { 0, 0, 1, 0 }, { 0, 0, 0, 1 }, { -2, cos(t), 0, 0 }, { cos(t), 30, 0, 0 } }
  end,
}

describe("Floquet analysis", function()
  for name, A in pairs(problems) do
    local n = #A(0)

    it(("of the %s problem is the same in any units"):format(name), function()
      math.randomseed(1)
      local expected = plain(A, 2 * pi)
      for _ = 1, REPEATS do
        local d, rate = scaling.canonical_units(n), scaling.factor()
        local result = floquet(A, 2 * pi, d, rate)
        near(expected.monodromy, scaling.back(d, result.monodromy), 1e-11 * expected.monodromy:norm())
        assert.same({ expected.stable, expected.resolved, expected.stats.method },
          { result.stable, result.resolved, result.stats.method })
        -- The rounding of t decides how adaptive steps close in on a jump.
        assert.is_true(A == meissner or expected.stats.steps == result.stats.steps)
        for i = 1, expected.resolved do
          near(expected.exponents[i].re, result.exponents[i].re / rate, 1e-9)
        end
        raises(function() floquet(A, pi, d, rate) end, "does not have the period")
      end
    end)

    it(("of the %s problem does not see a bystander"):format(name), function()
      local alone = plain(A, 2 * pi)
      for _, growth in ipairs { 0, 7.5, -1e20 } do
        if growth >= 0 or A ~= meissner then
          local other = ls.matrix { { growth } }
          local result = plain(with(A, other), 2 * pi)
          near(alone.monodromy, result.monodromy:slice(1, n, 1, n), 1e-11 * alone.monodromy:norm())
          assert.equal(alone.stable and growth <= 0, result.stable)
          assert.equal(alone.resolved == n and growth >= 0, result.resolved == n + 1)
          assert.is_true(A == meissner or alone.stats.steps == result.stats.steps)
          raises(function() plain(with(A, other), pi) end, "does not have the period")
        end
      end
    end)
  end

  it("has the product of exact pieces across a jump, in any units and beside a large block", function()
    math.randomseed(2)
    local exact = ls.exp((2 * pi - 2) * ls.matrix(meissner(3))) * ls.exp(2 * ls.matrix(meissner(1)))
    for _, compile in ipairs { true, false } do
      local d = scaling.units(3)
      local result = floquet(with(meissner, { { 7.5 } }), 2 * pi, d, scaling.factor(),
        { compile = compile })
      near(exact, scaling.back(d, result.monodromy):slice(1, 2, 1, 2), 1e-10)
    end
  end)

  it("resolves a strong decay in a block of its own, until it underflows", function()
    for rate, resolved in pairs { [-100] = 2, [-800] = 1 } do
      local result = plain(function(t) return { { rate + cos(2 * pi * t), 0 }, { 1, 0 } } end, 1,
        { compile = false, tol = 1e-8 })
      assert.equal(resolved, result.resolved)
      assert.is_true(resolved == 1 or math.abs(result.exponents[2].re - rate) < 1e-8)
    end
  end)

  it("takes the same adaptive steps in any units", function()
    math.randomseed(5)
    local A = mathieu(900)
    local steps = plain(A, 2 * pi, { method = "rk8pd", tol = 1e-8 }).stats.steps
    for _ = 1, REPEATS do
      near(steps, floquet(A, 2 * pi, scaling.units(2), scaling.factor(),
        { method = "rk8pd", tol = 1e-8 }).stats.steps, 2)
    end
  end)

  it("keeps A in sp(2n) for a method that needs it", function()
    math.randomseed(3)
    local function A(t) return scaling.beside(ls.matrix(mathieu(0.1)(t)), ls.J(1)) end
    local result = floquet(A, 2 * pi, scaling.canonical_units(4), 1e9, { method = "projection", tol = 0.1 })
    assert.is_true(result.stable)
  end)

  it("sees a slight growth beside a large transient", function()
    for _, coupling in ipairs { 1, 1e20 } do
      assert.is_false(plain(function() return { { 1e-7, coupling }, { 0, 0 } } end, 1).stable)
    end
  end)

  it("mirrors multipliers whose partners are in another block", function()
    local P = ls.matrix { { 1, 30 }, { 30, 1 } }
    local result = plain(function() return ls.block { { P, 0 }, { 0, -P:T() } } end, 1)
    for i, rate in ipairs { 31, 29, -29, -31 } do
      near(rate, result.exponents[i].re, 1e-10)
    end
    assert.equal(4, result.resolved)
  end)

  it("accepts a period where an entry is only rounding error", function()
    local function A(t) return { { cos(t) ^ 2 + math.sin(t) ^ 2 - 1, 1 }, { -0.1, 0 } } end
    for period = 1, 9 do
      near(2 * cos(period * math.sqrt(0.1)), plain(A, period).monodromy:trace(), 1e-12)
    end
  end)

  it("accepts a period where rounding error is all that sets a block's rate", function()
    local function free(t)
      return ls.matrix { { 0, 1 }, { cos(t) + cos(t + 2 * pi / 3) + cos(t + 4 * pi / 3), 0 } }
    end
    for _, options in ipairs { {}, { compile = false } } do
      local found = plain(free, 2 * pi, options)
      near({ { 1, 2 * pi }, { 0, 1 } }, found.monodromy, 1e-12)
      assert.is_true(found.stats.steps < 1000)
    end
  end)

  it("accepts a period that is typed to ten digits", function()
    local function A(t) return ls.matrix { { 0, 1 }, { -20, -0.01 * cos(8 * t) } } end
    near(1, plain(A, 6.283185307).monodromy:det(), 1e-9)
  end)

  it("limits the period times the frequency, in any units", function()
    math.randomseed(4)
    for _ = 1, REPEATS do
      local d, rate = scaling.units(2), scaling.factor()
      raises(function() floquet(mathieu(1e14), 2 * pi, d, rate, { steps = 9 }) end, "limit")
      local function shear() return { { 0, 1e20 }, { 0, 1 } } end
      near(1, floquet(shear, 1, d, rate, { steps = 9 }).exponents[1].re / rate, 1e-12)
    end
  end)
end)
