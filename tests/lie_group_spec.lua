local common = require "tests.support.common"
local evaluators = require "tests.support.evaluators"
local ls = require "liestep"
local paths = require "tests.support.paths"

local m, near, raises, run = ls.math, common.near, common.raises, paths.run

-- Euler's equations, scaled so that the solution is (sn, cn, dn) with the parameter 0.51. The time
-- is bent, to make it depend on t.
local function euler(t, y)
  return (1 + m.cos(t) / 2) * ls.matrix { { 0, y[3], 0 }, { -y[3], 0, 0 }, { -0.51 * y[2], 0, 0 } }
end
local function jacobi(t)
  local u = t + m.sin(t) / 2
  return { m.jacobi_sn(u, 0.51), m.jacobi_cn(u, 0.51), m.jacobi_dn(u, 0.51) }
end

local function spin(t, y) return -ls.hat { y[1] / 2, y[2] * (1 + m.sin(t) / 3), 1.5 * y[3] } end
local body = { problem = ls.lie { A = spin }, y0 = { 0.6, 0, 0.8 }, every = false }

local function toda(_, L)
  local B = ls.zeros(#L, #L)
  for i = 1, #L - 1 do
    B[i][i + 1], B[i + 1][i] = L[i][i + 1], -L[i][i + 1]
  end
  return B
end

local METHODS = { rkmk4 = 4, cg3 = 3, lie_cf4 = 4 }
local ALL = { [ls.rkmk(ls.methods.rk4)] = 4, [ls.rkmk(ls.gauss(3))] = 6, [ls.rkmk(ls.radau(2).tableau)] = 3,
  [ls.rkmk { a = { {}, { 1 } }, b = { 0.5, 0.5 } }] = 2, [ls.triple_jump(ls.rkmk(ls.gauss(1)))] = 4,
  [ls.adjoint(ls.methods.cg3)] = 3, [ls.rkmk "kahan"] = 2 }
for name, order in pairs(METHODS) do
  ALL[ls.methods[name]] = order
end

describe("a Lie-group method", function()
  for method, order in pairs(ALL) do
    it(method.name .. " converges to Jacobi's functions at its order, on both paths", function()
      local options = { problem = ls.lie { A = euler }, method = method, y0 = jacobi(0), t1 = 3 }
      local coarse, fine = run(options, { steps = 24 }), run(options, { steps = 48 })
      paths.assert_compiled(fine)
      near(order, math.log(common.distance(jacobi(3), coarse.final.y)
        / common.distance(jacobi(3), fine.final.y), 2), 0.3)
      near(coarse.final.y, run(options, { steps = 24, compile = false }).final.y, 1e-13)
      near(jacobi(3), run(options, { tol = 1e-9 }).final.y, 1e-6)
      assert.equal(order, method.order)
    end)

    it(method.name .. " keeps a norm", function()
      near(1, run(body, { method = method, h = 0.2, steps = 2000 }).final.y:norm(), 2e-14)
    end)
  end

  for name in pairs(METHODS) do
    it(name .. " keeps a spectrum, and a matrix orthogonal", function()
      local L0 = { { 2, 1, 0, 0 }, { 1, -1, 0.5, 0 }, { 0, 0.5, 0, 2 }, { 0, 0, 2, 1 } }
      local L = ls.integrate { problem = ls.lie { A = toda, action = "conjugation" }, method = name,
        y0 = L0, h = 0.05, t1 = 60 }.final.y
      for power = 1, 4 do
        near(1, (L ^ power):trace() / (ls.matrix(L0) ^ power):trace(), 1e-13)
      end
      -- The flow sorts the eigenvalues onto the diagonal.
      near(ls.eigenvalues(L0)[1].re, L[1][1], 1e-8)
      local R = ls.integrate { method = name, y0 = ls.eye(3), h = 0.3, steps = 1e4, every = false,
        problem = ls.lie { A = function(t, Q) return spin(t, Q:column(3) + Q:column(1)) end } }.final.y
      near(ls.eye(3), R:T() * R, 3e-14)
    end)
  end

  it("is not held back by entries that should stay 0", function()
    local L0 = ls.diag(ls.linspace(-2, 2, 12))
    for i = 1, 11 do
      L0[i][i + 1], L0[i + 1][i] = 1, 1
    end
    local options = { problem = ls.lie { A = toda, action = "conjugation" }, y0 = L0, t1 = 20, max_steps = 3000 }
    near(run(options, { method = "rk8pd", tol = 1e-13 }).final.y, run(options, { tol = 1e-8 }).final.y, 1e-7)
    assert.same({}, run(options, { h = 0.05 }).stats.warnings)
  end)

  it("keeps the digits of a solution that decays", function()
    local y = ls.integrate { y0 = { 1, 0 }, t1 = 100, tol = 1e-10, problem = ls.lie { A = function(t)
      return (1 + m.cos(t)) * ls.J(1) - ls.eye(2)
    end } }.final.y
    near({ m.cos(100 + m.sin(100)), -m.sin(100 + m.sin(100)) }, y * m.exp(100), 1e-7)
  end)

  it("keeps those of an entry that dips far below the others", function()
    local function F(t) return (t - 7) ^ 2 / 2 - (t - 7) * m.cos(5 * t) / 5 + m.sin(5 * t) / 25 end
    local y = ls.integrate { y0 = { 1, 1 }, t1 = 14, tol = 1e-8, problem = ls.lie { A = function(t, x)
      return ls.diag { 0, (t - 7) * (1 + x[1] * m.sin(5 * t)) }
    end } }.final.y
    near(1, y[2] / m.exp(F(14) - F(0)), 1e-5)
  end)

  it("does not leap over a branch in y, and nor does Gauss's method stall at it", function()
    local problem = ls.lie { A = function(_, y) return ls.hat { 0, 0, y[1] > 0.99 and 0.5 or 1 } end }
    -- It crosses the slow arc 15 times, and loses its length each time.
    local angle = math.pi / 2 + 100 - 30 * m.acos(0.99)
    for _, method in ipairs { "rkmk4", "lie_cf4", "gauss6" } do
      near({ m.cos(angle), m.sin(angle), 0 },
        ls.integrate { problem = problem, method = method, y0 = { 0, 1, 0 }, t1 = 100, tol = 1e-10 }.final.y, 1e-6)
    end
  end)

  it("gives the same in any units", function()
    local plain = run(body, { h = 0.1, steps = 50 }).final.y
    local D, T = ls.diag { 1e-20, 1, 1e25 }, 1e-12
    local inverse = ls.diag { 1e20, 1, 1e-25 }
    near(plain, inverse * ls.integrate { y0 = D * ls.vector(body.y0), h = 0.1 * T, steps = 50,
      problem = ls.lie { A = function(t, y) return D * spin(t / T, inverse * y) * inverse / T end },
    }.final.y, 1e-13)
  end)

  it("has the same bits from each evaluator", function()
    evaluators.assert_same_bits(function()
      return { problem = ls.lie { A = spin }, y0 = body.y0, h = 0.1, steps = 100 }
    end)
  end)

  it("carries u on a linear problem", function()
    local options = { y0 = { 1, 0 }, t1 = 5, extended = true, problem = ls.linear { A = function(t)
      return { { 0, 1 }, { -1 - m.sin(t) / 2, 0 } }
    end } }
    near(run(options, { h = 0.01 }).final.u, run(options, { h = 0.01, method = "lie_cf4" }).final.u, 1e-9)
  end)

  it("is refused where there is no group", function()
    raises(function() run(body, { problem = ls.ode { f = spin }, method = "cg3", h = 1, t1 = 1 }) end,
      "method for ls.lie", "ls.methods.rk4")
    raises(function() run(body, { method = "magnus6", h = 1, t1 = 1 }) end, "ls.methods.rkmk4")
    raises(function() run(body, { extended = true, h = 1, t1 = 1 }) end, "ls.lie problem has no Hamiltonian")
    raises(function() run(body, { problem = ls.linear { A = spin }, h = 1, t1 = 1 }) end, "with ls.lie")
    raises(function() ls.lie { A = spin, action = "right" } end, "unknown action")
    raises(function() run(body, { problem = ls.lie { A = spin, action = "conjugation" }, h = 1, t1 = 1 }) end,
      "square matrix")
  end)
end)

describe("a user's action", function()
  local function drive(t, y) return spin(t, y:column(1)) end
  local options = { y0 = ls.exp(ls.hat { 1, 2, 3 }), t1 = 2 }
  local right = ls.lie { A = drive, action = function(g, y) return y * g end }
  local truth = run(options, { tol = 1e-13,
    problem = ls.ode { matrix = true, f = function(t, y) return y * drive(t, y) end } }).final.y

  it("gives the slope and the steps, with params and on both paths", function()
    local left = ls.lie { params = { sign = 1 }, A = function(t, y, c) return c.sign * drive(t, y) end,
      action = function(g, y, c) return c.sign ^ 2 * y * g:T() end }:with { sign = -1 }
    near(options.y0 * drive(1, options.y0), left.f(1, options.y0), 1e-15)
    for path, compile in pairs(paths.both) do
      local sol = run(options, { problem = left, tol = 1e-10, compile = compile })
      paths.assert_taken(path, sol)
      near(truth, sol.final.y, 1e-8)
    end
  end)

  it("may be from the right, for a method without commutators", function()
    near(truth, run(options, { problem = right, method = "lie_cf4", h = 0.01 }).final.y, 1e-9)
    raises(function() run(options, { problem = right, h = 0.01 }) end, "left action", "lie_cf4")
  end)

  it("has to be one", function()
    raises(function()
      run(options, { h = 0.01, problem = ls.lie { A = drive, action = function(g, y) return y + g - g:T() end } })
    end, "no group action")
  end)
end)

describe("the exp of a skew matrix in a record", function()
  it("is that of the general method, for any angle and with its derivative", function()
    for _, angle in ipairs { 0, 1e-9, 0.1, 0.9, 3, 2 * math.pi, 50 } do
      local function H(q)
        local X = ls.hat(q)
        return ls.exp(X + ls.commutator(X, ls.hat { 0.1, 0, 0 })):get(1, 2) + ls.exp(q[1] * ls.J(1)):get(2, 1)
      end
      local q = angle * ls.vector { 0.6, 0, 0.8 }
      local problem = ls.hamiltonian { H = H }
      near(H(q), ls.integrate { problem = problem, y0 = ls.block { { q }, { q } }, h = 1, steps = 0 }.H[1], 1e-13)
      local d = ls.vector { 1e-5, -2e-5, 1e-5 }
      near((H(q + d) - H(q - d)) / 2, problem.gradient(q, q, 0):dot(d), 1e-13)
    end
  end)

  it("is not taken for a matrix that is only skew at the first point", function()
    local sol = ls.integrate { y0 = { 1, 0 }, h = 0.01, t1 = 1, problem = ls.lie { A = function(_, y)
      return { { 0, 1 }, { -y[1] ^ 2, 0 } }
    end } }
    near(m.jacobi_cn(1, 0.5), sol.final.y[1], 1e-9)
  end)
end)

describe("a matrix as one state", function()
  -- Each singular value obeys s' = -s^3.
  local U, V = ls.exp(ls.hat { 1, 2, 3 }):slice(1, 3, 1, 2), ls.exp(0.4 * ls.J(1))
  local function exact(t) return U * ls.diag { (1 / 4 + 2 * t) ^ -0.5, (1 + 2 * t) ^ -0.5 } * V end
  local options = { problem = ls.ode { matrix = true, f = function(_, R) return -R * R:T() * R end },
    y0 = exact(0), t1 = 2, tol = 1e-12 }

  it("is a matrix in all that a run gives", function()
    local seen
    local sol = run(options, { observe = function(_, R) seen = R end, atol = 1e-14 * U:abs(),
      events = function(_, R) return (R:T() * R):trace() - 1 end })
    near(exact(2), sol.final.y, 1e-10)
    near(exact(2), seen, 1e-10)
    near(exact(sol.t[3]), sol.y[3], 1e-10)
    near(exact(0.77), sol(0.77), 1e-10)
    near(exact(sol.events[1].t), sol.events[1].y, 1e-10)
    assert.equal(sol.y[2][3][2], sol:component(3, 2)[2])
    assert.equal("y1_2", sol:columns()[3].name)
    near(exact(0.5), run(options, { times = { 1, 0.5 } }).y[2], 1e-10)
  end)

  it("is one in a step, an action and a stepper", function()
    local heun = ls.method { step = function(problem, t, R, h)
      return R + h * problem.f(t + h / 2, R + h / 2 * problem.f(t, R))
    end }
    near(exact(2), run(options, { method = ls.adjoint(heun), tol = 1e-8 }).final.y, 1e-5)
    local sol = run(options, { events = { g = function(t) return t - 1 end,
      action = function(_, R) return R * V end } })
    near(exact(2) * V, sol.final.y, 1e-10)
    near(exact(1.5) * V, sol(1.5), 1e-10)
    local stepper = ls.stepper { problem = options.problem, y0 = exact(0), h = 0.01 }
    stepper.y = exact(1)
    near(exact(2), stepper:step(100).y, 1e-12)
  end)

  it("spends no steps on entries that rounding errors feed", function()
    local N, L0 = ls.diag { 1, 2, 3, 4, 5 }, ls.diag { 1, -1, 2, 0, 3 }
    for i = 1, 4 do
      L0[i][i + 1], L0[i + 1][i] = 0.3 * i, 0.3 * i
    end
    local brockett = { y0 = L0, t1 = 10, tol = 1e-10, max_steps = 1000,
      problem = ls.ode { matrix = true, f = function(_, L) return ls.commutator(ls.commutator(N, L), L) end } }
    near(run(brockett, { atol = 1e-13 }).final.y, run(brockett).final.y, 1e-8)
    near(run(brockett).final.y, run(brockett, { method = ls.rkmk "rk8pd",
      problem = ls.lie { action = "conjugation", A = function(_, L) return ls.commutator(N, L) end } }).final.y, 1e-8)
  end)

  it("goes through a checkpoint, a sweep and ls.check", function()
    local folder, remove = common.scratch()
    finally(remove)
    run(options, { t1 = 1, checkpoint = folder .. "/c" })
    near(exact(2), run(options, { checkpoint = folder .. "/c" }).final.y, 1e-10)
    local swept = ls.sweep { over = { k = { 1 } }, run = function() return run(options) end }
    near(exact(2), swept[1].result.final.y, 1e-10)
    assert.equal(4, ls.check("rk4", { problem = options.problem, y0 = exact(0) }).order)
  end)
end)

describe("ls.check of a Lie-group step", function()
  local function rkmk(share)
    return ls.method { step = function(problem, t, y, h)
      local A, flow = problem.A, problem.flow
      local k1 = h * A(t, y)
      local k2 = h * A(t + h / 2, flow(k1 / 2, y))
      local k3 = h * A(t + h / 2, flow(k2 / 2 - share * ls.commutator(k1, k2), y))
      local k4 = h * A(t + h, flow(k3, y))
      return flow((k1 + 2 * (k2 + k3) + k4) / 6 - ls.commutator(k1, k4) / 12, y)
    end }
  end

  it("sees a fault that shows only where A depends on y", function()
    local found = ls.check(rkmk(0))
    assert.same({ "lie", 3, 4, true }, { found.problems, found.order, found.classes.linear.order, found.manifold })
    assert.matches("no H", found.unmeasured.canonical)
    assert.equal(4, ls.check(rkmk(1 / 8)).order)
  end)

  it("sees a step leave the group", function()
    local found = ls.check(ls.method { step = function(problem, t, y, h) return y + h * problem.A(t, y) * y end })
    assert.same({ 1, false }, { found.order, found.manifold })
  end)
end)

describe("ls.fixed_point", function()
  it("iterates, or goes on by Newton's method, and is differentiated", function()
    near(0.7390851332151607, ls.fixed_point(math.cos, 1), 2e-16)
    near({ 1, 2 }, ls.fixed_point(function(x) return { 4 - 3 * x[1], x[1] + 1 } end, { 0, 0 }), 1e-15)
    near(2 * ls.eye(2), ls.fixed_point(function(X) return X / 2 + ls.eye(2) end, ls.J(1)), 1e-15)
    raises(function() ls.fixed_point(function(x) return x * x + 1 end, 0) end, "no fixed point")
    local problem = ls.hamiltonian { H = function(q)
      return ls.fixed_point(function(x) return q[1] + math.sin(x) / 2 end, 0)
    end }
    near(1 / (1 - math.cos(1) / 2), problem.gradient({ 1 - math.sin(1) / 2 }, { 0 }, 0)[1], 1e-14)
  end)
end)
