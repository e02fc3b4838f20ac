local common = require "tests.support.common"
local evaluators = require "tests.support.evaluators"
local ls = require "liestep"
local paths = require "tests.support.paths"

local m, near, raises, run = ls.math, common.near, common.raises, paths.run
local sixth = ls.compose(ls.methods.rattle, ls.weights.kahan_li6)

local function gravity(q, p) return p:dot(p) / 2 + q[#q] end
local function sphere(q) return q:dot(q) - 1 end
local pendulum = { problem = ls.hamiltonian { H = gravity, constraint = sphere },
  y0 = { m.sin(1), -m.cos(1), 0, 0 } }

-- Released from an angle of 1.
local function angle(t)
  local k = m.sin(0.5)
  return 2 * m.asin(k * m.jacobi_sn(m.elliptic_k(k) - t, k * k))
end

-- A relativistic charge on a ring that grows, and the same in its angle.
local function radius(t) return 1 + m.sin(t) / 4, m.cos(t) / 4 end
local ring = { t1 = 2, extended = true, problem = ls.hamiltonian {
  H = function(q, p) return m.sqrt(1 + (p[1] + q[2] / 2) ^ 2 + (p[2] - q[1] / 2) ^ 2) + q[2] end,
  constraint = function(q, t) return q:norm() - radius(t) end,
}, y0 = { 1, 0, 0.25 * (1.16 / (1 - 1 / 16)) ^ 0.5, 0.9 } }
local reduced = ls.hamiltonian { H = function(q, p, t)
  local r, rate = radius(t)
  return m.sqrt((1 - rate ^ 2) * (1 + (p[1] / r - r / 2) ^ 2)) + r * m.sin(q[1])
end }

describe("RATTLE", function()
  it("swings a pendulum at order 2, and 6 when composed", function()
    for method, order in pairs { rattle = 2, [sixth] = 6 } do
      local function error_of(steps)
        local y = run(pendulum, { method = method, t1 = 3, steps = steps }).final.y
        return math.abs(m.atan2(y[1], -y[2]) - angle(3))
      end
      near(order, math.log(error_of(12) / error_of(24), 2), 0.2)
    end
  end)

  it("takes any H on a constraint that moves, with the work in u, on both paths", function()
    local truth = ls.integrate { problem = reduced, y0 = { 0, 0.9 }, t1 = 2, h = 0.01 }.final.y
    local sol = run(ring, { method = sixth, h = 0.05 })
    paths.assert_compiled(sol)
    local y = sol.final.y
    near(truth, { m.atan2(y[2], y[1]), y[1] * y[4] - y[2] * y[3] }, 1e-9)
    assert.is_true(sol.K:abs():max() < 1e-9 and math.abs(sol.H[8] - sol.H[1]) > 0.01)
    local compiled, called = run(ring, { h = 0.25 }).final, run(ring, { h = 0.25, compile = false }).final
    near(compiled.y, called.y, 1e-13)
    near(compiled.u, called.u, 1e-13)
    near(y, run(ring, { method = sixth, tol = 1e-10 }).final.y, 1e-8)
  end)

  it("keeps several constraints to rounding, and does not drift #long", function()
    local function rods(q) return { q[1] ^ 2 + q[2] ^ 2 - 1, (q[3] - q[1]) ^ 2 + (q[4] - q[2]) ^ 2 - 1 } end
    local problem = ls.hamiltonian { constraint = rods, H = function(q, p) return p:dot(p) / 2 + q[2] + q[4] end }
    for i = 0, 9 do
      local sol = ls.integrate { problem = problem, y0 = { 0.6, -0.8, 0.6, -1.8, 0, 0, 0, 0 },
        h = 0.1 + i / 1000, steps = 20000, every = 5 }
      local q, p, errors = sol.final.y:slice(1, 4), sol.final.y:slice(5, 8), (sol.H - sol.H[1]):abs()
      near({ 0, 0 }, rods(q), 1e-15)
      near({ 0, 0 }, problem.constraint_jacobian(q, 0) * p, 1e-15)
      assert.is_true(errors:slice(3201, 4001):max() < 1.5 * errors:slice(1, 801):max())
    end
  end)

  it("gives the same in any units", function()
    local plain = run(pendulum, { h = 0.1, steps = 30 }).final.y
    for _, units in ipairs { { 1e-20, 1e15, 1e-9, 1e30 }, { 1e25, 1e-3, 1e12, 1e-30 } } do
      local a, b, T, E = table.unpack(units)
      local D = ls.vector { a, b, E * T / a, E * T / b }
      local sol = ls.integrate { y0 = D:times(pendulum.y0), h = 0.1 * T, steps = 30, problem = ls.hamiltonian {
        H = function(q, p) return E * gravity(q:over(D:slice(1, 2)), p:over(D:slice(3, 4))) end,
        constraint = function(q) return 1e-17 * sphere(q:over(D:slice(1, 2))) end } }
      near(plain, sol.final.y:over(D), 1e-13)
    end
  end)

  it("takes times, stops and events, however short their steps", function()
    local off = { y0 = { m.sin(1) + 1e-10, -m.cos(1), 0, 0 } }
    local sol = run(pendulum, off, { method = sixth, h = 0.05, t1 = 3, stops = { 1e-9, 1 },
      times = { 1e-300, 1e-17, 1 + 1e-15, 2.51 }, events = function(_, y) return y[1] end })
    for k, t in ipairs(sol.t:totable()) do
      near(m.sin(angle(t)), sol.y[k][1], 1e-9)
    end
    near(m.elliptic_k(m.sin(0.5)), sol.events[1].t, 1e-9)
    near(run(ring, { h = 0.1 }).final.y, run(ring, { h = 0.1, stops = { 0.1, 1 } }).final.y, 1e-12)
  end)

  it("takes params for each column, and has the same bits from each evaluator", function()
    local function options()
      return { y0 = { { 1, 0 }, { 0, -2 }, { 0, 1 }, { 0, 0 } }, h = 0.1, steps = 20, problem = ls.hamiltonian {
        params = { r = { 1, 2 } }, H = gravity, constraint = function(q, _, c) return q:norm() - c.r end } }
    end
    near(2, ls.integrate(options()).final.y:column(2):slice(1, 2):norm(), 1e-15)
    evaluators.assert_same_bits(options)
  end)

  it("stays upright, and compiled, however long a step error control tries", function()
    near({ 0, 1, 0, 0 }, run(pendulum, { y0 = { 0, 1, 0, 0 }, tol = 1e-9, t1 = 10 }).final.y, 1e-12)
    paths.assert_compiled(run(pendulum, { tol = 1e-6, t1 = 10, h = 5 }))
  end)

  it("has no doubts about a small swing", function()
    assert.same({}, run(pendulum, { y0 = { 1e-9, -1, 0, 0 }, h = 0.01, t1 = 10 }).stats.warnings)
  end)

  it("goes on from its own end, where a coordinate is only rounding error", function()
    local plane = { problem = ls.hamiltonian { H = gravity, constraint = function(q) return 0.3 * q[2] end },
      y0 = { 0, 0, 1, 0 }, h = 0.1, steps = 7 }
    near({ 1.7, 0, 1, 0 }, run(plane, { y0 = { 1, m.sin(math.pi), 1, 0 } }).final.y, 1e-15)
    near({ 1.4, 0, 1, 0 }, run(plane, { y0 = run(plane).final.y }).final.y, 1e-15)
  end)
end)

describe("a constrained run refuses", function()
  local function start(changes) return function() run(pendulum, { h = 0.1, t1 = 3 }, changes) end end

  it("a y0 off the constraint or the hidden one, with the distance", function()
    raises(start { y0 = { 1.001, 0, 0, 0 } }, "y0 is off the constraint", "distance of 0.001")
    raises(start { y0 = { 1, 0, 0.02, 1 } }, "hidden constraint", "distance of 0.02")
    raises(function() run(ring, { h = 0.1, y0 = { 1, 0, 0, 0.9 } }) end, "hidden constraint")
    raises(start { events = { g = function(t) return t - 1 end, action = function(_, y) return 2 * y end } },
      "action gives is off the constraint")
    raises(function() ls.stepper { problem = pendulum.problem, y0 = pendulum.y0, h = 0.1 }.y = { 2, 0, 0, 0 } end,
      "s.y is off")
  end)

  it("a constraint that jumps", function()
    raises(start { stops = "auto", problem = ls.hamiltonian { H = gravity,
      constraint = function(q, t) return q:norm() - (t < 1 and 1 or 0.9) end } }, "without a jump")
  end)

  it("dependent constraints", function()
    for _, g in ipairs {
      function(q) return { sphere(q), 1e9 * (q:norm() - 1) } end,
      function(q) return { sphere(q), q[1] - m.sin(1), q[2] + m.cos(1) } end,
      function() return 0 end,
    } do
      raises(start { problem = ls.hamiltonian { H = gravity, constraint = g } }, "dependent")
    end
  end)

  it("a method that would leave the constraint", function()
    raises(start { method = "gauss6" }, "would not keep to the constraint", "ls.methods.rattle")
    raises(start { method = "verlet" }, "would not keep to the constraint")
  end)
end)

describe("ls.check on a constraint", function()
  local function typed(is_projected)
    return ls.method { step = function(problem, t, y, h)
      local q, p = y:slice(1, #y // 2), y:slice(#y // 2 + 1, #y)
      local G = problem.constraint_jacobian(q, t)
      p = p - h / 2 * problem.gradient(q, p, t)
      p = p - G:T() * ls.newton(function(x) return problem.constraint(q + h * (p - G:T() * x), t + h) end, { 0 })
      q = q + h * p
      p, G = p - h / 2 * problem.gradient(q, p, t + h), problem.constraint_jacobian(q, t + h)
      return ls.block { { q }, { is_projected and p - G:T() * (G * G:T()):solve(G * p) or p } }
    end }
  end

  it("finds the class of a typed step, and whether it keeps to the manifold #long", function()
    local found = ls.check(typed(true))
    assert.same({ "mechanical", 2, true, true, true },
      { found.problems, found.order, found.symplectic, found.symmetric, found.manifold })
    found = ls.check(typed(false), { problem = pendulum.problem, y0 = pendulum.y0 })
    assert.same({ true, false }, { found.symplectic, found.manifold })
  end)

  it("sees that projecting a Runge-Kutta step does not make it symplectic", function()
    local found = ls.check(ls.method { step = function(problem, t, y, h)
      local Y = y + h * problem.f(t + h / 2, y + h / 2 * problem.f(t, y))
      local q = Y:slice(1, 2) / Y:slice(1, 2):norm()
      return ls.block { { q }, { Y:slice(3, 4) - q:dot(Y:slice(3, 4)) * q } }
    end }, { problem = pendulum.problem, y0 = pendulum.y0 })
    assert.same({ 2, false, true }, { found.order, found.symplectic, found.manifold })
  end)
end)
