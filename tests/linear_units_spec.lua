-- Units and bystanders do not matter to the test for sp(2n), or to steps on linear problems.
local common = require "tests.support.common"
local ls = require "liestep"
local paths = require "tests.support.paths"
local random = require "tests.support.random"
local scaling = require "tests.support.scaling"

local near, raises = common.near, common.raises
local beside, into = scaling.beside, scaling.into
local REPEATS = 10

before_each(paths.mute)
after_each(paths.unmute)

local function oscillator(frequency, damping)
  return ls.matrix { { 0, 1 }, { -frequency ^ 2, -damping } }
end

describe("the test for sp(2n)", function()
  -- The verdict must be the same in all units, for u and for H.
  local function check(expected, A)
    for k = 0, REPEATS do
      local rate = k == 0 and 1 or scaling.factor()
      local options = { y0 = ls.eye(#A):column(1), h = 0.1 / rate, steps = 1, method = "midpoint",
        problem = ls.linear { A = k == 0 and A or rate * into(scaling.canonical_units(#A), A) } }
      local sol = ls.integrate(options)
      options.extended = true
      for _, f in ipairs { function() assert(sol.H) end, function() ls.integrate(options) end } do
        if expected then
          f()
        else
          raises(f, "not in sp(2n)")
        end
      end
    end
  end

  before_each(function() math.randomseed(1) end)

  it("refuses a weak damping, whatever is beside it", function()
    for _, damped in ipairs { oscillator(1, 0.1), oscillator(1, 1e-9), oscillator(0, 1e-9) } do
      check(false, damped)
      check(false, beside(damped, 1e20 * ls.J(1)))
      check(false, beside(ls.zeros(2, 2), damped))
    end
  end)

  it("refuses a force that has no reaction", function()
    for _, driven in ipairs { oscillator(2, 0), oscillator(0, 0), ls.zeros(2, 2) } do
      local A = beside(oscillator(1, 0), driven)
      A[4][1] = 1e-8
      check(false, A)
    end
  end)

  it("accepts the rounding of a similarity transformation", function()
    for _, other in ipairs { oscillator(3, 0), oscillator(0, 0), ls.zeros(2, 2) } do
      for _ = 1, 3 do
        local S = ls.exp(ls.J(2) * random.symmetric(4, 1))
        local moved = S * beside(oscillator(1, 0), other) * S:inv()
        check(true, moved)
        check(true, S:inv() * moved * S)
      end
    end
    local turn = ls.exp(0.7 * ls.J(1))
    check(true, turn * oscillator(0, 0) * turn:inv())
    check(true, turn:inv() * (turn * oscillator(0, 0) * turn:inv()) * turn)
    check(true, ls.matrix { { -1e-16, 1 }, { 0, -1e-16 } })
  end)
end)

describe("a step on a linear problem", function()
  local methods = { ls.gauss(4), ls.radau(3), ls.lobatto(3) }
  for _, method in pairs(ls.methods) do
    methods[#methods + 1] = method
  end
  table.sort(methods, function(a, b) return a.name < b.name end)

  -- Their formulas add h A to h^2 A^4.
  local needs_unit_time = { [ls.methods.exp_noncan] = true, [ls.methods.exp_sym_noncan] = true }

  local function run(method, stiffness, forced, compile, d, rate)
    local A0 = into(d, { { 0, 0, 1, 0.2 }, { 0, 0, 0.2, 1 }, { -stiffness, 1, 0, 0 }, { 1, -2, 0, 0 } })
    local A1 = into(d, { { 0, 0, 0, 0 }, { 0, 0, 0, 0 }, { 0, 0.3, 0, 0 }, { 0.3, 0.5, 0, 0 } })
    local D = ls.diag(d)
    local ok, sol = pcall(ls.integrate, {
      problem = ls.linear {
        A = function(t) return rate * (A0 + math.sin(rate * t) * A1) end,
        b = forced and function(t) return rate * math.cos(rate * t) * (D * { 0, 0, 1, 2 }) end or nil,
      },
      method = method, y0 = D * { 0.01, 1, 0.5, -1 }, h = 0.25 / rate, steps = 5, compile = compile,
    })
    return ok and ls.diag(scaling.inverse(d)) * sol.final.y, ok and sol.stats.path or sol
  end

  for _, method in ipairs(methods) do
    it(("of %s is the same in any units"):format(method.name), function()
      math.randomseed(2)
      for case = 0, 7 do
        local stiffness, forced, compile = case & 1 == 0 and 3 or 1e4, case & 2 == 0, case & 4 == 0
        local y, path = run(method, stiffness, forced, compile, ls.vector { 1, 1, 1, 1 }, 1)
        local scaled, scaled_path = run(method, stiffness, forced, compile,
          scaling.canonical_units(4), needs_unit_time[method] and 1 or scaling.factor())
        assert.equal(not y, not scaled, tostring(y and scaled_path or path))
        if y then
          assert.equal(path, scaled_path)
          near(y, scaled, 1e-9 * y:norm())
        end
      end
    end)
  end

  it("is the Pade approximant, for Gauss's method on a stiff problem", function()
    scaling.for_each_pattern(6, function(A, d, n)
      local X, I = 300 * A, ls.eye(n)
      for _, compile in ipairs { true, false } do
        local M = scaling.back(d, ls.integrate { problem = ls.linear { A = into(d, X) }, y0 = I,
          method = ls.gauss(2), h = 1, steps = 1, compile = compile }.final.y)
        near(I + X / 2 + X * X / 12, (I - X / 2 + X * X / 12) * M, 1e-9 * M:norm())
      end
    end)
  end)

  it("is refused in any units where the stage system is singular", function()
    math.randomseed(3)
    -- Each has the eigenvalue 2, the pole of the midpoint rule.
    for _, X in ipairs { { { 2 } }, { { 0, 1 }, { 4, 0 } }, { { 2, 1 }, { 0, -1 } },
      { { 1.99, 0.1 }, { 0.1, 1 } }, { { 0, 1, 0 }, { 0, 0, 1 }, { 2, 1, 1 } } } do
      for k = 1, REPEATS do
        local h = scaling.factor()
        raises(function()
          ls.integrate { problem = ls.linear { A = into(scaling.units(#X), X) / h }, h = h, steps = 2,
            method = "midpoint", y0 = ls.eye(#X), compile = k % 2 == 0 }
        end, "singular")
      end
    end
  end)

  it("is refused where a later step's stage system cancels to rounding", function()
    math.randomseed(4)
    for k = 1, REPEATS do
      local h = scaling.factor()
      local err = raises(function()
        ls.integrate { problem = ls.linear { A = function(t) return { { t / h / h / 1.75 } } end },
          h = h, steps = 5, method = "midpoint", y0 = { 1 }, compile = k % 2 == 0 }
      end, "singular")
      assert.equal(4, err.step)
    end
  end)

  it("has the same u in any units, through the derivative of log", function()
    local function final(k)
      return ls.integrate { method = "projection", y0 = { 1, 0 }, h = 0.9, steps = 20, extended = true,
        problem = ls.linear { A = function(t)
          return { { 0, 1 / k }, { -k * (2 + math.sin(t)), 0 } }
        end } }.final
    end
    for _, k in ipairs { 1e-30, 1e18 } do
      near({ final(1).y[1], final(1).u }, { final(k).y[1], final(k).u / k }, 1e-12)
    end
  end)

  it("keeps dexpinv in the record in any units, and only while it is right there", function()
    local method = ls.method { name = "there and back", order = 2, map = function(A, t, h)
      local X, V = h * A(t), h * A(t + h / 2)
      return ls.exp(ls.dexpinv(X, ls.dexp(X, V)))
    end }
    for h, path in pairs { [0.2] = "compiled", [1] = "callback" } do
      for _, k in ipairs { 1, 1e-25, 1e25 } do
        local options = { y0 = { 1, 0 }, h = h, steps = 8, method = method,
          problem = ls.linear { A = function(t) return { { 0, 1 / k }, { -k * (1 + t * t), 0 } } end } }
        local sol = ls.integrate(options)
        options.method = "lie_midpoint"
        assert.equal(path, sol.stats.path)
        near(ls.integrate(options).final.y[1], sol.final.y[1], 1e-11)
      end
    end
  end)
end)
