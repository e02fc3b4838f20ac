-- Checks, studies and step functions give the same answers in any units, and beside a bystander.
local common = require "tests.support.common"
local ls = require "liestep"
require "liestep.assertions"

local cos, exp, sin = math.cos, math.exp, math.sin

local function unit() return 10 ^ (60 * math.random() - 30) end
local function times(v, w) return ls.vector(v):map(function(x, y) return x * y end, w) end
local function over(v, w) return ls.vector(v):map(function(x, y) return x / y end, w) end

-- Canonical units for y of length n, with those of time and of action.
local function units(n)
  local a, action = ls.zeros(n), unit()
  for i = 1, n // 2 do
    a[i] = unit()
    a[i + n // 2] = action / a[i]
  end
  return a, unit(), action
end

local function rescaled(H, n)
  local a, T, action = units(n)
  local of_q, of_p = a:slice(1, n // 2), a:slice(n // 2 + 1, n)
  return ls.hamiltonian { H = function(q, p, t)
    return action / T * H(over(q, of_q), over(p, of_p), t / T)
  end }, a, T, action
end

local function pendulum(q, p, t) return p[1] ^ 2 / 2 - (1 + sin(t) / 2) * cos(q[1]) + sin(t + 1) * q[1] / 2 end
local function beside(q, p, t) return pendulum(q, p, t) + (q[2] ^ 2 + p[2] ^ 2) / 2 end
local function kepler(q, p) return p:dot(p) / 2 - 1 / q:norm() end
local function chain(q, p)
  local sum = p:dot(p) / 2 - cos(q[1])
  for i = 2, #q do
    sum = sum + (q[i] - q[i - 1]) ^ 2 / 2
  end
  return sum
end

describe("ls.check in any units", function()
  for name, case in pairs {
    ["a pendulum"] = { pendulum, { 1, 0.3 } },
    ["y0 = 0"] = { pendulum, { 0, 0 } },
    ["a tiny entry"] = { pendulum, { 1, 1e-17 } },
    ["a late start"] = { pendulum, { 1, 0 }, 1e4 },
    ["a very late start"] = { kepler, { 1, 0, 0, 1.2 }, 1e10 },
    ["a large offset"] = { function(q, p) return p[1] ^ 2 / 2 - cos(q[1]) end, { 1e5, 0.5 } },
    ["a planar orbit"] = { kepler, { 1, 0, 0, 0, 1.2, 0 } },
    ["a large bystander"] = { beside, { 1, 1e20, 0, 0 } },
    ["a bystander at 0"] = { beside, { 1, 0, 0, 0 } },
    ["a bystander at rest"] = { function(q, p, t) return pendulum(q, p, t) + p[2] ^ 2 end, { 1, 1e20, 0, 0 } },
    ["a pulse with tails"] = { chain, { 1, 0.3, 1e-2, 1e-4, 1e-8, 1e-14, 1e-22, 1e-32, 0, 0, 0, 0, 0, 0, 0, 0 } },
    ["a chain at rest"] = { chain, { 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0 } },
  } do
    it("gives the textbook's answers for " .. name, function()
      math.randomseed(#name)
      for _, row in ipairs { { "verlet", "2CS" }, { "rk4", "4" }, { "symplectic_euler", "1C" },
        { "gauss_legendre", "4CS" }, { "kahan", "2S" }, { "yoshida6", "6CS" } } do
        local problem, a, T = rescaled(case[1], #case[2])
        local found = ls.check(row[1], { problem = problem, y0 = times(case[2], a), t0 = (case[3] or 0) * T })
        assert.equal(row[2], found.order .. found.properties, tostring(found))
      end
    end)
  end

  it("looks past the rounding of a force that cancels at first", function()
    math.randomseed(9)
    local problem = rescaled(function(q, p, t) return p[1] ^ 2 / 2 - cos(q[1]) - (exp(t) - 1 - t) * q[1] end, 2)
    local found = ls.check("gauss_legendre", { problem = problem, y0 = { 0, 0 } })
    assert.equal("4CS", found.order .. found.properties)
  end)

  it("finds a scale of time where the solution is a polynomial", function()
    math.randomseed(1)
    local euler = { a = { { 0 } }, b = { 1 } }
    for _ = 1, 3 do
      local a, T = unit(), unit()
      local options = { y0 = 0, problem = ls.ode { f = function(t) return a / T * (1 + t / T + (t / T) ^ 4) end } }
      assert.same({ 1, 4 }, { ls.check(euler, options).order, ls.check("rk4", options).order })
    end
  end)

  it("sees a wrong W, and refuses an equilibrium", function()
    math.randomseed(2)
    local careless = ls.method { step = function(problem, t, y, h)
      return ls.integrate { problem = problem, method = "verlet", y0 = y, t0 = t, h = h, steps = 1 }.final.y, 0
    end }
    local problem, a = rescaled(beside, 4)
    local found = ls.check(careless, { problem = problem, y0 = times({ 1, 1e20, 0, 0 }, a) })
    assert.same({ true, false }, { found.symplectic, found.canonical })
    problem, a = rescaled(chain, 2)
    common.raises(function() ls.check("rk4", { problem = problem, y0 = { 2 * math.pi * a[1], 0 } }) end,
      "hardly moves")
  end)
end)

describe("ls.check_map in any units", function()
  local function kicked(y, t)
    local P = y[3] + cos(t) * sin(y[1])
    return { y[1] + P, y[2], P, y[4] }
  end
  for name, case in pairs {
    ["a kick and a drift"] = { true, kicked },
    ["a coupled kick"] = { true, function(y)
      return { y[1], y[2], y[3] + cos(y[1]) * exp(sin(y[2])), y[4] + sin(y[1]) * cos(y[2]) * exp(sin(y[2])) }
    end, { 1, 2, 3, 4 } },
    ["damping"] = { false, function(y) return { y[1] + y[3] / 10, y[2], 0.9 * y[3] - y[1] / 10, y[4] } end },
    ["a force that is no gradient"] = { false, function(y) return { y[1], y[2], y[3] + y[2], y[4] } end },
    ["a cubic term"] = { false, function(y) return { y[1] + y[1] ^ 3, y[2], y[3], y[4] } end },
    ["two squares"] = { false, function(y) return { y[1] + y[3] ^ 2, y[2], y[3] + y[1] ^ 2, y[4] } end,
      kinds = { "exact" } },
    ["a fault at later times"] = { false, function(y, t) return { y[1] * cos(t), y[2], y[3], y[4] } end },
    ["a stretched bystander"] = { false, function(y) return { 1.001 * y[1], 1e9 * y[2], y[3], y[4] / 1e9 } end },
  } do
    it("judges " .. name, function()
      math.randomseed(#name)
      for _, y in ipairs { { 0, 0, 0, 0 }, { 1, 0, 0, 0 }, case[3] or { 1, 1e20, 2, 0 } } do
        for _, derivatives in ipairs(case.kinds or { "exact", "differences" }) do
          local a, T = units(4)
          local found = ls.check_map { y = times(y, a), map = function(z, t)
            return times(case[2](over(z, a), (derivatives == "exact" and t or common.opaque(t)) / T), a)
          end }
          assert.same({ case[1], derivatives }, { found.canonical, found.derivatives }, table.concat(y, " "))
        end
      end
    end)
  end

  it("holds no term against a map that rounding has hidden", function()
    math.randomseed(10)
    for _ = 1, 40 do
      local a, T = units(2)
      assert.is_true(ls.check_map { y = { 0, 0 }, map = function(z, t)
        return times(ls.exp(sin(common.opaque(t) / T + 1) * ls.J(1)) * over(z, a), a)
      end }.canonical)
    end
  end)

  it("scales W_y", function()
    math.randomseed(3)
    for _ = 1, 3 do
      local a, T, action = units(4)
      local found = ls.check_map { y = times({ 1, 1e20, 0, 0 }, a), t = 0.3 * T, map = function(z, t)
        return times(kicked(over(z, a), common.opaque(t) / T), a)
      end }
      common.near({ -sin(0.3) * sin(1), 0, 0, 0 }, times(found.W_y, a) * (T / action), 1e-11)
    end
  end)

  it("agrees with assert.is_symplectic, whose defect stays", function()
    math.randomseed(4)
    local random = require "tests.support.random"
    for _ = 1, 10 do
      local a, M = units(6), ls.exp(ls.J(3) * random.symmetric(6, 3))
      local function scaled(m) return ls.diag(a) * m * ls.diag(a:map(function(x) return 1 / x end)) end
      assert.is_symplectic(scaled(M))
      assert.is_symplectic(scaled(M * M:inv()))
      M[1][2] = M[1][2] + 1e-8
      assert.is_not_symplectic(scaled(M))
    end
  end)
end)

describe("a study in any units", function()
  local function digest(study)
    local list = {}
    for _, series in ipairs(study) do
      for _, run in ipairs(series) do
        list[#list + 1] = ("%d %s"):format(run.steps, run.order and "order" or "none")
      end
    end
    return list
  end

  it("keeps its runs, its orders and its reference", function()
    math.randomseed(5)
    for _, y0 in ipairs { { 1, 0 }, { 0, 0 } } do
      local methods = { "verlet", "rk4" }
      local plain = ls.convergence { problem = ls.hamiltonian { H = pendulum }, y0 = y0, t1 = 5, methods = methods }
      for _ = 1, 2 do
        local problem, a, T = rescaled(function(q, p, t) return pendulum(q, p, t) + p[2] ^ 2 end, 4)
        local study = ls.convergence { problem = problem, y0 = times({ y0[1], 1e20, y0[2], 0 }, a), t1 = 5 * T,
          methods = methods }
        assert.same(digest(plain), digest(study))
        common.near({ plain.exact[1], plain.exact[2] }, { study.exact[1] / a[1], study.exact[3] / a[3] }, 1e-12)
        for i, order in ipairs { 2, 4 } do
          common.near(plain[i][2].order, study[i][2].order, 1e-6)
          common.near(order, study[i].order, 0.05)
        end
      end
    end
  end)

  it("settles although an entry is nothing but rounding error", function()
    common.near(4, ls.convergence { method = "rk4", y0 = { 1, 0, 0 }, t1 = 3, problem = ls.ode { f = function(t, y)
      return { y[2], -y[1], sin(t) ^ 2 + cos(t) ^ 2 - 1 }
    end } }[1].order, 0.05)
  end)

  it("reads orders beside a large constant, and none from an entry that ends at 0", function()
    math.randomseed(6)
    for _ = 1, 3 do
      local a, T = ls.vector { unit(), unit(), unit() }, unit()
      local options = { y0 = times({ 0, 1, 1e20 }, a), t1 = math.pi * T, exact = times({ 0, -1, 1e20 }, a),
        problem = ls.ode { f = function(_, y) return times({ y[2] / a[2], -y[1] / a[1], 0 }, a) / T end },
        methods = { "rk4", "rk8pd" }, steps = { 100, 200 } }
      local study = ls.convergence(options)
      common.near(4, study[1].order, 0.01)
      assert.is_nil(study[2].order)
    end
  end)
end)

describe("a step function in any units", function()
  local euler = ls.method { order = 1, step = function(problem, t, y, h) return y + h * problem.f(t, y) end }

  it("has implicit Euler as its adjoint, in each entry", function()
    math.randomseed(7)
    for _ = 1, 5 do
      local a, T = ls.vector { unit(), unit(), unit(), unit(), unit() }, unit()
      local Y = over(ls.integrate { method = ls.adjoint(euler), y0 = times({ 2, 0, 1e20, 0, 1e9 }, a), h = T, steps = 1,
        problem = ls.ode { f = function(_, z)
          local y = over(z, a)
          return times({ -y[1] ^ 2 / 8, y[1] - y[2] / 2, -y[3] / 4, y[4] / 2, sin(1e9 - y[5]) / 2 + 0.1 }, a) / T
        end } }.final.y, a)
      local root = 4 * math.sqrt(2) - 4
      common.near({ root, root / 1.5, 0.8, 0 }, { Y[1], Y[2], Y[3] / 1e20, Y[4] }, 1e-14)
      common.near(0.1, Y[5] - 1e9 + sin(Y[5] - 1e9) / 2, 1e-6)
    end
  end)

  it("has no adjoint where a small entry has no solution", function()
    common.raises(function()
      ls.integrate { method = ls.adjoint(euler), y0 = { 1, 1e20 }, h = 1, steps = 1,
        problem = ls.ode { f = function(_, y) return { y[1] ^ 2, 0 } end } }
    end, "ls.adjoint")
  end)

  it("has an adjoint where the force on a tiny entry is mostly rounding error", function()
    local problem = ls.ode { f = function(_, y) return { 1 - exp(y[1]) } end }
    for k = 1, 80 do
      local y0 = 1e-15 * 1.3 ^ (k % 40 + k / 1000)
      common.near(y0 / 1.5,
        ls.integrate { problem = problem, method = ls.adjoint(euler), y0 = y0, h = 0.5, steps = 1 }.final.y[1], 1e-15)
    end
  end)

  it("takes W from the extended space only if Y is the same there", function()
    math.randomseed(8)
    -- In the extended space the second entry is t, so this damps p[1] only where y has four entries.
    local function step(problem, t, y, h)
      local Y = y + h * problem.f(t, y)
      Y[3] = Y[3] * (#y == 4 and 0.5 or 1)
      return Y
    end
    for _ = 1, 3 do
      local problem, a, T, action = rescaled(function(_, p, t) return sin(t) * p[1] + p[2] ^ 2 end, 4)
      local function u(method)
        return ls.integrate { problem = problem, method = method, y0 = times({ 0, 1e20, 1, 0 }, a), h = T / 10,
          steps = 1, extended = true, u0 = 0 }.final.u * T / action
      end
      common.near(-0.1, u(euler), 1e-14)
      common.near(-0.5 * cos(0.05) / 10, u(ls.method { order = 1, step = step }), 1e-14)
    end
  end)
end)
