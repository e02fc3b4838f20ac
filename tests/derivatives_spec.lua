-- jacobian and sensitivity, against differences of plain runs and against closed forms.
local common = require "tests.support.common"
local coupled = require "tests.support.coupled"
local ls = require "liestep"
local paths = require "tests.support.paths"

local m, near, raises, run = ls.math, common.near, common.raises, paths.run
local merged = common.merged
local BOTH = { jacobian = true, sensitivity = { "k" } }

before_each(paths.mute)
after_each(paths.unmute)

local function quotient(f, d)
  return (8 * (f(d) - f(-d)) - (f(2 * d) - f(-2 * d))) / (12 * d)
end

-- The derivatives of the run's own map.
local function differences(options, d)
  local y0, columns = ls.vector(options.y0), {}
  for j = 1, #y0 do
    columns[j] = quotient(function(x) return run(options, { y0 = y0 + x * ls.eye(#y0):column(j) }).final.y end, d)
  end
  return ls.block { columns }, quotient(function(x)
    return run(options, { problem = options.problem:with { k = options.problem.params.k + x } }).final.y
  end, d)
end

local function assert_exact(options, tolerance, d)
  local sol, plain = run(options, BOTH), run(options)
  local J, S = differences(options, d or 1e-4)
  near(J, sol.final.jacobian, tolerance or 1e-9)
  near(S, sol.final.sensitivity.k, tolerance or 1e-9)
  near(plain.final.y, sol.final.y, options.tol and 1e-8 or 1e-13)
  near(plain.final.u or 0, sol.final.u or 0, options.error_of_u or 1e-12)
  return sol
end

local function V(q, t, c) return c.k * (1 + m.sin(t) / 3) * q:dot(q) / 2 + q[1] * q[2] ^ 2 / 4 end
local function kinetic(p) return p:dot(p) / 2 end
local params = { k = 1.3, other = 2 }
local PROBLEMS = {
  separable = ls.hamiltonian { params = params, H = function(q, p, t, c) return kinetic(p) + V(q, t, c) end },
  any = ls.hamiltonian { params = params, H = function(q, p, t, c)
    return kinetic(p) * (1 + q[1] ^ 2 / 4) + V(q, t, c)
  end },
  linear = ls.linear { params = params, A = function(t, c)
    return coupled.problem.A(t) + c.k * m.cos(t) * ls.J(2) * ls.diag { 0.3, 0.1, 0, 0 }
  end },
}
PROBLEMS.lie, PROBLEMS.constrained = PROBLEMS.linear, PROBLEMS.any
local short = { y0 = { 0.6, -0.3, 0.2, 0.5 }, t0 = 0.4, h = 0.3, steps = 4 }

describe("the derivatives of a run are those of its map", function()
  for name, method in pairs(ls.methods) do
    it("for " .. name .. ", and symplectic if it is", function()
      local options = merged(short, { problem = PROBLEMS[method.problems], method = method, extended = true })
      local sol = assert_exact(options)
      paths.assert_compiled(sol)
      local J = sol.final.jacobian
      near(J, run(options, { jacobian = true }).final.jacobian, 1e-13)
      near(J, run(options, BOTH, { compile = false, extended = false }).final.jacobian, 1e-12)
      if method.canonical then
        near(ls.J(2), J:T() * ls.J(2) * J, 1e-14)
      end
    end)
  end

  local function kepler(_, y, h, c)
    local q, v = ls.kepler(y:slice(1, 2), y:slice(3, 4), c.k, h)
    return ls.block { { q }, { v } }
  end
  local spline = ls.spline({ -2, -0.5, 0.3, 0.5, 2 }, { 1, 0.2, 0.5, 0.1, 2 })
  for name, changes in pairs {
    ["a composition of different methods"] = { problem = PROBLEMS.any,
      method = ls.compose({ ls.methods.rk4, ls.methods.rattle, ls.radau(2) }, { 0.2, 0.3, 0.5 }) },
    ["a typed implicit step"] = { problem = PROBLEMS.any, method = ls.method { step = function(problem, t, y, h)
      return ls.newton(function(Y) return Y - y - h * problem.f(t + h / 2, (y + Y) / 2) end, y)
    end } },
    ["Wisdom and Holman's method"] = { y0 = { 1, 0.1, 0, 1.1 }, extended = true,
      method = ls.splitting { flows = { kepler, ls.kick(V) }, scheme = "saba2" },
      problem = ls.hamiltonian { params = params, H = function(q, p, t, c)
        return kinetic(p) - c.k / q:norm() + V(q, t, c)
      end } },
    ["a forced linear problem"] = { problem = ls.linear { params = params, A = coupled.problem.A,
      b = function(t, c) return { 0, 0, m.sin(c.k * t), 1 } end } },
    ["a forced one of odd size"] = { y0 = { 1 }, method = "cf4", problem = ls.linear { params = params,
      A = function(t, c) return { { -c.k * t } } end, b = function(t) return { m.cos(t) } end } },
    ["a rigid body"] = { y0 = { 0.6, 0, 0.8 }, problem = ls.lie { params = params, A = function(t, y, c)
      return ls.hat { y[1] / c.k, y[2] * t, 2 * y[3] }
    end } },
    ["an H with exp, a spline and special functions"] = { problem = ls.hamiltonian { params = params,
      H = function(q, p, _, c)
        return kinetic(p) + ls.exp { { 0, q[1] }, { c.k, q[2] } }:get(1, 1) / 4 + spline(q[1]) / 9
          + m.sinc(q[1]) + m.legendre_p(3, q[2]) / 4 + m.lngamma(q[2] - 0.2) / 1e3
      end }, h = 0.05 },
    ["a kink"] = { method = "verlet", h = 0.37, steps = 12, problem = ls.hamiltonian { params = params,
      H = function(q, p, t, c) return kinetic(p) + V(q, t, c) + (q[1] > 0.1 and (q[1] - 0.1) ^ 2 or 0) end } },
  } do
    it("for " .. name, function()
      paths.assert_compiled(assert_exact(merged(short, changes), 1e-8))
    end)
  end

  it("for a constraint, along it", function()
    local options = { h = 0.2, steps = 9, problem = ls.hamiltonian { constraint = function(q) return q:dot(q) - 1 end,
      H = function(q, p) return kinetic(p) + q[2] end } }
    local function at(x) return ls.vector { m.sin(x), -m.cos(x), 0.3 * m.cos(x), 0.3 * m.sin(x) } end
    near(quotient(function(x) return run(options, { y0 = at(1 + x) }).final.y end, 1e-4),
      run(options, { y0 = at(1), jacobian = true }).final.jacobian * quotient(function(x) return at(1 + x) end, 1e-4),
      1e-9)
  end)

  it("for each column of y0, with its own parameter", function()
    for _, kind in ipairs { "any", "linear" } do
      local y0 = ls.vector(short.y0) * ls.vector { 1, -1, 0.5 }:T()
      local options = merged(short, { y0 = y0, problem = PROBLEMS[kind]:with { k = { 1, 2, 3 } }, extended = true })
      local all, jacobians = run(options, BOTH), run(options, { jacobian = true }).final.jacobian
      for j = 1, 3 do
        local one = run(options, BOTH, { y0 = y0:column(j), problem = PROBLEMS[kind]:with { k = j } })
        near(one.final.jacobian, all.final.jacobian[j], 1e-13)
        near(one.final.jacobian, jacobians[j], 1e-13)
        near(one.final.sensitivity.k, all.final.sensitivity.k:column(j), 1e-13)
        near(one.y[3], all.y[3]:column(j), 1e-13)
        near(one.u[3], all.u[3][j], 1e-13)
      end
    end
  end)

  it("for a matrix as one state", function()
    local final = ls.integrate { y0 = { { 1, 2 }, { 3, 4 } }, t1 = 1, tol = 1e-12, jacobian = true, sensitivity = "k",
      problem = ls.ode { matrix = true, params = params, f = function(_, R, c) return -c.k * R end } }.final
    near(m.exp(-1.3) * ls.eye(4), final.jacobian, 1e-11)
    near(-final.y, final.sensitivity.k, 1e-11)
  end)
end)

describe("the derivatives of a run", function()
  it("follow tol, also at an equilibrium and on a stiff problem", function()
    local rest = ls.integrate { y0 = { 0, 0 }, t1 = 30, tol = 1e-10, jacobian = true,
      problem = ls.hamiltonian { H = function(q, p) return p[1] ^ 2 / 2 - m.cos(q[1]) end } }
    near(ls.exp(30 * ls.J(1)), rest.final.jacobian, 1e-8)
    local stiff = ls.integrate { y0 = { 1, 0 }, t1 = 2, tol = 1e-9, jacobian = true, max_steps = 5000,
      problem = ls.ode { f = function(_, y) return { -y[1] ^ 2, 1e7 * (y[1] - y[2]) } end } }
    near({ { 1 / 9, 0 }, { 1 / 9, 0 } }, stiff.final.jacobian, 1e-6)
  end)

  for _, choice in ipairs { { "rk8pd", tol = 1e-12 }, { "gauss6", tol = 1e-12 }, { "rk4", h = 1e-4 } } do
    it("include the term of a jump whose time moves, with " .. choice[1], function()
      -- It rises at the rate k up to 1, and falls from a time that depends on k on.
      local problem = ls.ode { params = { k = 2 }, f = function(t, y, c)
        return { y[1] >= 1 and 3 or c.k, t < c.k ^ 2 / 4 + 0.123 and y[2] or -y[2] }
      end }
      local sol = run(BOTH, { problem = problem, method = choice[1], tol = choice.tol, h = choice.h,
        y0 = { 0.2, 1 }, t1 = 2 })
      paths.assert_compiled(sol)
      local size = m.exp(2 * 1.123 - 2)
      near(ls.diag { 1.5, size }, sol.final.jacobian, choice.h and 1e-3 or 1e-9)
      near({ 0.6, 2 * size }, sol.final.sensitivity.k, choice.h and 1e-3 or 1e-9)
    end)
  end

  it("include those of a force that jumps, and of a stepped spline", function()
    local steps = ls.spline({ -9, 0.2, 9 }, { 1, -2 }, "step")
    assert_exact({ y0 = { 1, 0.2 }, t1 = 5, tol = 1e-13, problem = ls.hamiltonian { params = params,
      H = function(q, p, _, c) return p[1] ^ 2 / 2 + c.k * math.abs(q[1]) end } }, 1e-7, 1e-3)
    assert_exact({ y0 = { 1, 0.2 }, t1 = 5, tol = 1e-13, problem = ls.ode { params = params,
      f = function(_, y, c) return { y[2], c.k * steps(y[1]) } end } }, 1e-7, 1e-3)
  end)

  local ball = { y0 = { 1, 0 }, t1 = 3, tol = 1e-13,
    problem = ls.ode { params = params, f = function(_, y, c) return { y[2], -c.k - y[2] / 10 } end } }
  local function floor(t, y) return y[1] - m.sin(t) / 10 end

  it("include that of an action, and of an event that stops the run", function()
    local bounces = 0
    local sol = assert_exact(merged(ball, { events = { g = floor, direction = -1, action = function(t, y)
      bounces = bounces + 1
      return { y[1], -0.9 * y[2] + t / 10 }
    end } }), 1e-8, 1e-3)
    assert.equal(1, #sol.events)
    -- Two runs, and four for each of the three differences.
    assert.equal(14, bounces)
    assert_exact(merged(ball, { events = { g = floor, stop = true } }), 1e-8, 1e-3)
  end)

  it("leave samples, events, sol(t), the observer and a stream as they are", function()
    local folder, remove = common.scratch()
    finally(remove)
    local seen
    local options = merged(short, { problem = PROBLEMS.any, steps = 40, extended = true,
      events = function(_, y) return y[3] end, observe = function(_, y) seen = y end })
    local plain, sol = run(options), run(options, BOTH)
    near(plain.H, sol.H, 1e-12)
    near(plain.final.y, seen, 1e-12)
    near(plain(3.21), sol(3.21), 1e-12)
    assert.equal(#plain.events, #sol.events)
    near(plain.events[2].y, sol.events[2].y, 1e-12)
    run(options, BOTH, { stream = folder .. "/s.csv" })
    near(plain:component(3), ls.read_csv(folder .. "/s.csv").y3, 1e-12)
    local halted = { t1 = 12.4, times = { 1.45, 5 }, observe = function() return false end }
    near(run(options, BOTH, halted).final.jacobian,
      run(merged(short, { problem = PROBLEMS.any }), BOTH, { steps = 7, h = 0.15 }).final.jacobian, 1e-5)
  end)

  it("go through a checkpoint and a sweep", function()
    local folder, remove = common.scratch()
    finally(remove)
    local options = merged(short, BOTH, { problem = PROBLEMS.any, steps = 30 })
    local whole, saved = run(options).final, { checkpoint = folder .. "/c" }
    run(options, saved, { steps = 10 })
    assert.same(whole, run(options, saved).final)
    assert.same(whole, run(options, saved).final)
    raises(function() run(options, saved, { sensitivity = "other" }) end, "jacobian or sensitivity")
    assert.same(whole, ls.sweep { over = { k = { 1 } }, run = function() return run(options) end }[1].result.final)
  end)

  it("go through a checkpoint with events, for a state that is a matrix", function()
    local folder, remove = common.scratch()
    finally(remove)
    local options = { problem = ls.ode { matrix = true, f = function(_, R) return ls.J(1) * R end }, y0 = ls.eye(2),
      h = 0.1, steps = 60, jacobian = true, events = function(_, R) return R[1][1] end }
    local whole, saved = run(options), { checkpoint = folder .. "/c" }
    run(options, saved, { steps = 30 })
    local resumed = run(options, saved)
    assert.same({ 2, whole.events, whole.final }, { #resumed.events, resumed.events, resumed.final })
  end)

  it("are refused where they would be wrong", function()
    local count = 0
    local function start(f, changes)
      return function()
        run({ problem = ls.ode { f = f }, y0 = { 1 }, h = 0.1, t1 = 1, jacobian = true }, changes or {})
      end
    end
    raises(start(function(_, y) return { y[1] > 1.5 and 1 or 2 } end, { compile = false }), "branches on y")
    raises(start(function(_, y) return { common.opaque(y[1]) } end), "cannot be recorded")
    raises(start(function(_, y)
      count = count + 1
      return y / count
    end), "has state")
    raises(start(function(_, y) return y end, { sensitivity = { "k" } }), "no params")
    raises(function() run(short, { problem = PROBLEMS.any, sensitivity = { "kk" } }) end, "did you mean 'k'")
  end)
end)

describe("derivatives at awkward points", function()
  local function final(f, y0, changes)
    return run({ problem = ls.ode { f = f, params = { k = 1, j = 1 } }, y0 = y0, t1 = 2, tol = 1e-10 }, BOTH,
      changes or {}).final
  end

  it("cross a jump that has a third value, or none, on it", function()
    for _, sign in ipairs { m.sign, function(x) return x / math.abs(x) end, function(x) return x / math.sqrt(x * x) end,
      function(x) return x > 0 and 1 or x < 0 and -1 or 0 end } do
      for _, y0 in ipairs { 0.3, 0.4, 0.7 } do
        near(0.8 / 1.8, final(function(_, y) return { -0.5 * sign(y[1]) - 1.3 } end, { y0 }).jacobian[1][1], 1e-9)
      end
    end
    near(1.5 * math.pi, final(function(t, _, c) return { math.atan(c.k - t, -1) } end, { 0 }).sensitivity.k[1], 1e-8)
  end)

  it("follow the switch that leads, where one makes another change", function()
    local function pulses(t, _, c) return { t % c.j < 0.3 * c.k and 1 or 0 } end
    local sensitivity = final(pulses, { 0 }, { t1 = 3.2, sensitivity = { "k", "j" } }).sensitivity
    near(ls.vector { 0.9, -3 }, ls.vector { sensitivity.k[1], sensitivity.j[1] }, 1e-9)
    near(1, final(function(t, y) return { m.sign(ls.where(t - 1, 5, 0) - y[1]) } end, { 2 }).jacobian[1][1], 1e-9)
  end)

  it("go through a Hertz contact", function()
    assert_exact({ y0 = { 1, 0 }, t1 = 3, tol = 1e-12, problem = ls.ode { params = { k = 100 }, f = function(_, y, c)
      return { y[2], c.k * math.max(0, -y[1]) ^ 1.5 - 1 }
    end } }, 1e-6)
    near(2, final(function(_, y) return { y[2], math.max(0, -y[1]) ^ 0.25 } end, { 1, 0 }).jacobian[1][2], 1e-12)
  end)

  it("start where a length or a base is 0", function()
    local drag = final(function(_, y, c) return ls.vector { 0, -1 } - c.k * y:norm() * y end, { 0, 0 })
    near(ls.diag { 1 / m.cosh(2), 1 / m.cosh(2) ^ 2 }, drag.jacobian, 1e-8)
    near(2 * math.log(2) - 1, final(function(t, _, c) return { t ^ c.k } end, { 0 }).sensitivity.k[1], 1e-8)
  end)

  it("are refused where a dependence is hidden", function()
    local held = 0
    local function hold(_, y) held = y[1] end
    local function source() return { held } end
    raises(function() final(source, { 1 }, { events = { g = function(t) return t - 1 end, action = hold } }) end,
      "stores a value")
    raises(function()
      final(function(t) return { t < held + 0.2 and 0 or 1 } end, { 0 },
        { events = { g = function(_, y) return y[1] - 0.5 end, action = function(t) held = t end } })
    end, "stores a value")
    raises(function() final(function(t, _, c) return { (t < c.k and 1 or 0) + (t < 1 and 2 or 0) } end, { 0 }) end,
      "two jumps")
    raises(function() final(source, { 1 }, { observe = hold }) end, "observer changes")
    raises(function() final(function(t, _, c) return { t < c.k and 1 or 0, t < c.j and 1 or 0 } end, { 0, 0 }) end,
      "two jumps")
    raises(function() final(function(_, y, c) return c.k == 1 and y or c.k * y end, { 1 }) end, "this very value")
    raises(function()
      final(function(_, y) return { 1 - (math.abs(y[1]) < 1e-12 and 1 or m.expm1(y[1]) / y[1]) } end, { 0 })
    end, "branches on y")
    raises(function() final(function(t, _, c) return { m.jacobi_sn(t, c.k / 2) } end, { 0 }) end, "no known derivative")
  end)
end)

describe("m:qr", function()
  it("does not overflow where its factors do not", function()
    near(math.sqrt(2), select(2, ls.matrix { { 1e308, 1 }, { 1e308, 2 } }:qr()):get(1, 1) / 1e308, 1e-15)
  end)

  it("gives orthonormal columns and a triangle with a positive diagonal, for any shape", function()
    math.randomseed(3)
    for _, shape in ipairs { { 1, 1 }, { 4, 4 }, { 7, 3 }, { 2, 5 }, { 90, 80 } } do
      local A = ls.zeros(table.unpack(shape)):map(function() return math.random() - 0.5 end)
      local Q, R = A:qr()
      near(A, Q * R, 1e-14)
      near(ls.eye(#R), Q:T() * Q, 1e-14)
      for i = 1, #R do
        assert.is_true(R[i][i] > 0 and (i == 1 or R:slice(i, i, 1, i - 1):norm() == 0))
      end
    end
  end)
end)
