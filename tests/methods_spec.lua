-- The constructors of methods.
local common = require "tests.support.common"
local coupled = require "tests.support.coupled"
local ls = require "liestep"

local near, raises, methods = common.near, common.raises, ls.methods

local function final(method, problem, changes)
  changes = changes or {}
  changes.method, changes.problem, changes.extended = method, problem, true
  local last = coupled.run(changes).final
  return ls.block { { last.y }, { last.u } }
end

local function known(name)
  return ls.block { { coupled.final[name].y }, { coupled.final[name].u } }
end

describe("collocation", function()
  it("derives the published tableaus", function()
    near(methods.gauss_legendre.tableau.a, ls.gauss(2).tableau.a, 2e-16)
    near(methods.radau_iia.tableau.a, ls.radau(2).tableau.a, 2e-16)
    near({ (4 - 6 ^ 0.5) / 10, (4 + 6 ^ 0.5) / 10, 1 }, ls.radau(3).tableau.c, 2e-16)
    near({ { 0, 0, 0 }, { 5 / 24, 1 / 3, -1 / 24 }, { 1 / 6, 2 / 3, 1 / 6 } }, ls.lobatto(3).tableau.a, 4e-16)
    near({ { 1 / 6, -1 / 6, 0 }, { 1 / 6, 1 / 3, 0 }, { 1 / 6, 5 / 6, 0 } }, ls.lobatto(3).tableau_p.a, 4e-16)
  end)

  for name, family in pairs { gauss = ls.gauss, radau = ls.radau, lobatto = ls.lobatto } do
    it(("gives ls.%s its quadrature order for many stages"):format(name), function()
      for _, stages in ipairs { 2, 5, 12, 33 } do
        local method = family(stages)
        local b, c = method.tableau.b, method.tableau.c
        for k = 1, method.order do
          near(1 / k, b:dot(c:map(function(x) return x ^ (k - 1) end)), 2e-14)
        end
        near(c:map(function(x) return x * x / 2 end), method.tableau.a * c, 2e-14)
      end
    end)
  end

  it("prints in Butcher's form", function()
    assert.equal("1/3  |  5/12  -1/12\n  1  |   3/4    1/4\n-----+-------------\n     |   3/4    1/4",
      tostring(methods.radau_iia.tableau))
  end)
end)

describe("a step function", function()
  local function midpoint_step(problem, t, y, h)
    local Y = y
    for _ = 1, 22 do
      Y = y + h * problem.f(t + h / 2, (y + Y) / 2)
    end
    return Y
  end
  local exponential = ls.method { order = 2, step = function(problem, t, y, h)
    return ls.exp(h * problem.A(t + h / 2)) * y
  end }

  it("gets its u on a linear problem, composed too", function()
    near(known "lie_midpoint", final(exponential), 1e-12)
    near(known "triple_jump_lie_midpoint", final(ls.triple_jump(exponential)), 1e-12)
    assert.equal("compiled", coupled.run { method = exponential }.stats.path)
  end)

  it("gets the canonical u on a nonlinear problem, if it works through problem.f", function()
    near(final("midpoint", coupled.hamiltonian, { steps = 5 }),
      final(ls.method { step = midpoint_step }, coupled.hamiltonian, { steps = 5 }), 1e-12)
  end)

  it("gets a u of its own order otherwise", function()
    local pendulum = ls.hamiltonian { H = function(q, p, t)
      return p[1] ^ 2 / 2 - (2 + math.sin(t)) * math.cos(q[1])
    end }
    local leapfrog = ls.method { step = function(_, t, y, h)
      y[1] = y[1] + h / 2 * y[2]
      y[2] = y[2] - h * (2 + math.sin(t + h / 2)) * math.sin(y[1])
      return { y[1] + h / 2 * y[2], y[2] }
    end }
    local function drift(steps)
      return ls.integrate { problem = pendulum, method = leapfrog, y0 = { 1, 0 }, t1 = 2, steps = steps,
        extended = true }.K:abs():max()
    end
    near(2, math.log(drift(20) / drift(40), 2), 0.1)
  end)

  it("may give its own W", function()
    local counting = ls.method { step = function(_, _, y, h) return y, 3 * h end }
    near(30, coupled.run { method = counting, extended = true, u0 = 0 }.final.u, 1e-14)
  end)
end)

describe("the adjoint", function()
  local euler = ls.method { step = function(problem, t, y, h) return y + h * problem.f(t, y) end }
  local lopsided = ls.compose({ methods.lie_euler, methods.radau_iia }, { 0.3, 0.9, -0.2 })
  for name, method in pairs { map = methods.lie_euler, tableau = methods.radau_iia, step = euler,
    pair = methods.symplectic_euler, sequence = lopsided, rk8pd = methods.rk8pd,
    composition = ls.compose(methods.projection, { 0.3, 0.7 }) } do
    it(("of a %s undoes its backward steps"):format(name), function()
      local there = coupled.run { method = ls.adjoint(method), steps = 5 }.final
      near(coupled.y0, coupled.run { method = method, y0 = there.y, t0 = there.t, h = -0.2, steps = 5 }
        .final.y, 1e-13)
      near(final(method, nil, { steps = 5 }), final(ls.adjoint(ls.adjoint(method)), nil, { steps = 5 }), 0)
    end)
  end
end)

describe("a composition", function()
  it("takes its first weight first, and advances t", function()
    local A, y = coupled.A, ls.vector(coupled.y0)
    near(ls.exp(0.8 * A(0.7)) * ls.exp(0.2 * A(0.5)) * y,
      coupled.run { method = ls.compose(methods.lie_euler, { 0.2, 0.8 }), h = 1, steps = 1 }.final.y, 1e-15)
  end)

  it("nests", function()
    local inner = ls.compose(methods.kahan, { 0.25, 0.75 })
    near(final(ls.compose(methods.kahan, { 0.125, 0.375, 0.125, 0.375 })),
      final(ls.compose(inner, { 0.5, 0.5 })), 1e-14)
    assert.equal(8, ls.suzuki(ls.triple_jump(methods.lie_gauss)).order)
  end)

  it("of a method and its adjoint takes them in turn", function()
    local backward = ls.rk { a = { { 1 } }, b = { 1 } }
    local halves = ls.compose({ backward, ls.adjoint(backward) }, { 0.5, 0.5 })
    for _, problem in ipairs { coupled.problem, coupled.hamiltonian } do
      near(known "midpoint", final(halves, problem), 1e-12)
      near(known "midpoint", final(halves, problem, { compile = false }), 1e-12)
      near(known "triple_jump_midpoint", final(ls.triple_jump(halves), problem), 1e-12)
    end
  end)

  it("measures an order that was not given", function()
    local typed = ls.method { map = function(A, t, h) return ls.exp(h * A(t + h / 2)) end }
    near(known "triple_jump_lie_midpoint", final(ls.triple_jump(typed)), 1e-12)
    assert.same({ 2, 4, 6 }, { typed.order, ls.suzuki(typed).order, ls.compose(typed, ls.weights.yoshida6).order })
    assert.equal(1, ls.triple_jump(methods.lie_euler).order)
  end)

  it("is refused past the limit of its depth", function()
    raises(function()
      local method = methods.midpoint
      for _ = 1, 30 do
        method = ls.triple_jump(method)
      end
    end, "limit of 65536")
  end)
end)

describe("the collocation families", function()
  it("take a name, as the other constructors do", function()
    for _, family in ipairs { ls.gauss, ls.radau, ls.lobatto } do
      local named = family(2, { name = "mine" })
      assert.same({ "mine", family(2).order }, { named.name, named.order })
    end
  end)
end)
