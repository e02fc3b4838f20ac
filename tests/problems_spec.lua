-- Problems with known answers.
local common = require "tests.support.common"
local coupled = require "tests.support.coupled"
local ls = require "liestep"
local random = require "tests.support.random"

local near, raises = common.near, common.raises
local cos, exp, pi, sin = math.cos, math.exp, math.pi, math.sin

describe("a nonlinear problem", function()
  it("sees the stage times", function()
    local problem = ls.ode { f = function(t) return { cos(t) } end }
    for _, name in ipairs { "rk4", "gauss_legendre", "radau_iia", "midpoint" } do
      local function miss(steps)
        return ls.integrate { problem = problem, method = name, y0 = { 0 }, t1 = 1, steps = steps }
          .final.y[1] - sin(1)
      end
      near(ls.methods[name].order, math.log(miss(16) / miss(32), 2), 0.05)
    end
  end)

  it("has the mass that H gives it", function()
    local heavy = ls.hamiltonian { H = function(_, p) return p[1] ^ 2 / 20 end }
    for _, name in ipairs { "verlet", "symplectic_euler", "midpoint", "blanes_moan_rkn4" } do
      near({ 0.1, 1 }, ls.integrate { problem = heavy, method = name, y0 = { 0, 1 }, t1 = 1, h = 0.1 }
        .final.y, 1e-15)
    end
  end)

  it("keeps the angular momentum of Kepler's orbit to rounding, with a varying mass", function()
    local kepler = ls.hamiltonian { H = function(q, p, t) return p:dot(p) / 2 - exp(-t / 90) / q:norm() end }
    for _, method in ipairs { ls.methods.verlet, ls.gauss(2), ls.lobatto(3) } do
      local y = ls.integrate { problem = kepler, method = method, y0 = { 0.5, 0, 0, 3 ^ 0.5 },
        h = 0.1, t1 = 100, every = false }.final.y
      near(0.5 * 3 ^ 0.5, y[1] * y[4] - y[2] * y[3], 2e-14)
    end
  end)

  it("stays compiled where a squared norm vanishes", function()
    local problem = ls.hamiltonian { H = function(q, p) return (p:norm() ^ 2 + q:norm() ^ 2) / 2 end }
    local sol = ls.integrate { problem = problem, y0 = { 1, 2, 0, 0 }, t1 = 1, steps = 0.3 / 0.003 }
    assert.equal("compiled", sol.stats.path)
    near({ cos(1), 2 * cos(1), -sin(1), -2 * sin(1) }, sol.final.y, 1e-14)
  end)

  it("takes stiff stages by Newton's method", function()
    local stiff = ls.ode { f = function(t, y) return { -1e6 * (y[1] ^ 3 - cos(t) ^ 3) - sin(t) } end }
    near({ cos(1) }, ls.integrate { problem = stiff, method = ls.radau(3), y0 = { 1 }, t1 = 1, h = 0.1 }
      .final.y, 1e-9)
  end)

  it("says where its stages have no solution", function()
    local err = raises(function()
      ls.integrate { problem = ls.ode { f = function(_, y) return { y[1] ^ 2 } end },
        method = "midpoint", y0 = { 1 }, h = 0.25, t1 = 2 }
    end, "smaller h", "t = 0.5")
    assert.equal(3, #err.partial.t)
  end)

  local separable = ls.hamiltonian { H = function(q, p, t)
    return (2 + sin(t)) * math.sqrt(1 + p[1] ^ 2) + (2 + cos(3 * t)) * q[1] ^ 4 / 4
  end }
  local function split(method, steps, compile)
    return ls.integrate { problem = separable, method = method, y0 = { 1, 0.5 }, t1 = 1, steps = steps,
      extended = true, compile = compile }
  end

  it("is split with its order kept, in y and u, when both parts depend on time", function()
    local exact = split(ls.gauss(6), 50).final
    for _, name in ipairs { "symplectic_euler", "verlet", "blanes_moan4", "yoshida6" } do
      local coarse, fine = split(name, 40).final, split(name, 80).final
      local order = ls.methods[name].order
      near(order, math.log((coarse.y - exact.y):norm() / (fine.y - exact.y):norm(), 2), 0.15)
      near(order, math.log((coarse.u - exact.u) / (fine.u - exact.u), 2), 0.15)
      near(coarse.u, split(name, 40, false).final.u, 1e-13)
    end
  end)

  it("reuses the last force", function()
    assert.equal(101, split("verlet", 100).stats.evaluations)
    assert.equal(100, split("symplectic_euler", 100).stats.evaluations)
    assert.equal(701, split("yoshida6", 100).stats.evaluations)
  end)

  it("refuses a method that does not fit, and names one that does", function()
    for _, compile in ipairs { true, false } do
      raises(function() split("lie_gauss", 9, compile) end, "linear", "gauss_legendre")
      raises(function() split("blanes_moan_rkn4", 9, compile) end, "quadratic", "blanes_moan6")
      raises(function() coupled.run { problem = coupled.hamiltonian, method = "verlet", compile = compile } end,
        "separable", "gauss_legendre")
      raises(function() coupled.run { method = "verlet", compile = compile } end, "separable", "lie_gauss")
    end
  end)

  it("is not split where its coupling is weak, or far off", function()
    for _, H in ipairs {
      function(q, p) return 1e12 * p[1] ^ 2 + 1e-5 * q[1] * p[1] end,
      function(q, p) return p[1] ^ 2 / 2 * (1 + 3 * exp(-(q[1] - 20) ^ 2)) end,
      function(q, p, t) return p[1] ^ 2 + (t > 5.3 and t < 5.5 and q[1] * p[1] or 0) end,
    } do
      for _, compile in ipairs { true, false } do
        raises(function()
          ls.integrate { problem = ls.hamiltonian { H = H }, method = "verlet", y0 = { 0, 1 }, h = 0.1, t1 = 40,
            compile = compile }
        end, "separable")
      end
    end
  end)

  it("converges on a gradient from differences, whatever constant H has", function()
    local problem = ls.hamiltonian { H = function(q, p)
      return tonumber(("%a"):format(1e4 + (q[1] ^ 2 + p[1] ^ 2) / 2))
    end }
    near({ cos(2), -sin(2) }, ls.integrate { problem = problem, y0 = { 1, 0 }, h = 0.1, t1 = 2 }.final.y, 1e-8)
  end)
end)

describe("a linear problem", function()
  it("follows Airy's function to t = -500", function()
    local airy = ls.linear { A = function(t) return { { 0, 1 }, { t, 0 } } end }
    local y0 = { ls.math.airy_ai(0), ls.math.airy_ai_prime(0) }
    local sol = ls.integrate { problem = airy, y0 = y0, times = { -5, -500 }, tol = 1e-13 }
    near({ 0.3507610090241142, 0.0725901201040411 }, sol:component(1), 1e-9)
  end)

  it("keeps the Ermakov-Lewis invariant", function()
    local function w2(t) return 1 + 0.5 * sin(0.7 * t) end
    local times = ls.linspace(0, 30, 16)
    local radius = ls.integrate { y0 = { 1, 0 }, times = times, tol = 1e-13,
      problem = ls.ode { f = function(t, r) return { r[2], r[1] ^ -3 - w2(t) * r[1] } end } }
    local sol = ls.integrate { y0 = { 0.3, 2 }, times = times, h = 0.05, method = "cf6",
      problem = ls.linear { A = function(t) return { { 0, 1 }, { -w2(t), 0 } } end } }
    for k, y in ipairs(sol.y) do
      local r = radius.y[k]
      near(2.045, ((y[1] / r[1]) ^ 2 + (r[1] * y[2] - r[2] * y[1]) ^ 2) / 2, 1e-10)
    end
  end)

  it("takes a pulse whose jumps are listed", function()
    local function pulse(t) return { t > 1 and t < 1.05 and 20 or 0 } end
    local linear = ls.linear { A = { { -1 } }, b = pulse }
    local general = ls.ode { f = function(t, y) return pulse(t) - y end }
    for _, options in ipairs {
      { problem = linear, tol = 1e-12 }, { problem = linear, h = 0.3 },
      { problem = general, tol = 1e-12 }, { problem = general, h = 0.002, method = "rk4" },
    } do
      options.y0, options.t1, options.stops = { 1 }, 2, { 1.05, 1, 7 }
      near(exp(-2) + 20 * (exp(-0.95) - exp(-1)), ls.integrate(options).final.y[1], 1e-11)
    end
  end)

  it("keeps to its own side of a jump at the end of the run", function()
    local stairs = ls.ode { f = function(t) return { math.floor(10 * t) } end }
    near({ 1.7 }, ls.integrate { problem = stairs, method = "rk4", y0 = { 0 }, t0 = 0.8, t1 = 1, h = 0.1,
      stops = { 0.9 } }.final.y, 1e-13)
  end)

  it("is seen to be damped in any units, and not for rounding", function()
    local function run(A)
      return ls.integrate { problem = ls.linear { A = A }, y0 = ls.eye(#A), h = 1e-7, steps = 1 }
    end
    raises(function() assert(run { { 0, 1 }, { -1e12, -0.5 } }.H) end, "not in sp(2n)")
    local M = ls.exp(3 * coupled.A(1))
    local back = M:inv():column(1)
    near(back:dot(coupled.S(0) * back) / 2, run(M * coupled.A(0) * M:inv()).H[1][1], 1e-13)
  end)

  it("is forced to resonance, with its H and u", function()
    local problem = ls.linear { A = ls.J(1), b = function(t) return { 0, cos(t) } end }
    for _, name in ipairs { "magnus6", "gauss6", "yoshida6", "rk8pd", "cayley6" } do
      local sol = ls.integrate { problem = problem, method = name, y0 = { 0, 0 }, h = 0.05, t1 = 10,
        extended = true }
      local q, p = 5 * sin(10), sin(10) / 2 + 5 * cos(10)
      assert.equal("compiled", sol.stats.path)
      near({ q, p }, sol.final.y, 1e-8)
      near((q * q + p * p) / 2 - q * cos(10), sol.H[#sol.H], 1e-8)
      near(0, sol.K:abs():max(), 1e-8)
    end
  end)

  it("works outside sp(2n), and says why it has no H or u", function()
    for text, A in pairs { odd = random.matrix(3, 1), ["not in sp(2n)"] = { { 0, 1 }, { -1, -0.1 } } } do
      local options = { problem = ls.linear { A = A }, y0 = ls.eye(#A), t1 = 2, h = 0.5 }
      local sol = ls.integrate(options)
      near(ls.exp(2 * ls.matrix(A)), sol.final.y, 1e-14)
      raises(function() assert(sol.H) end, "no H", text)
      raises(function() assert(sol.u) end, "no u", text)
      options.method = "projection"
      raises(function() ls.integrate(options) end, text)
      options.method, options.extended = nil, true
      raises(function() ls.integrate(options) end, "no u", text)
    end
  end)

  it("may be dense with hundreds of rows", function()
    math.randomseed(5)
    -- In a frame that turns with exp(t B), the solution is known.
    local n, K, C = 200, random.matrix(200, 4), random.matrix(200, 4)
    local B, y0 = K - K:T(), random.vector(n)
    local problem = ls.linear { A = function(t)
      local turn = ls.exp(t * B)
      return B + turn * C * turn:T()
    end }
    local sol = ls.integrate { problem = problem, method = "lie_gauss", y0 = y0, h = 0.05, steps = 2 }
    assert.equal("compiled", sol.stats.path)
    near(ls.exp(0.1 * B) * (ls.exp(0.1 * C) * y0), sol.final.y, 1e-8)
  end)

  it("takes its coefficients from measured data", function()
    local t = ls.linspace(0, 11, 441)
    local a, b = ls.spline(t, t:map(sin)), ls.spline(t, (0.7 * t):map(cos))
    local problem = ls.linear { A = function(time)
      return ls.J(2) * (coupled.S0 + a(time) * coupled.S1 + b(time) * coupled.S2)
    end }
    local sol = coupled.run { problem = problem, method = "lie_gauss", extended = true }
    assert.equal("compiled", sol.stats.path)
    near(coupled.final.lie_gauss.y, sol.final.y, 1e-8)
    near(coupled.final.lie_gauss.u, sol.final.u, 1e-6)
    raises(function() coupled.run { problem = problem, steps = 60 } end, "outside the data")
    raises(function() ls.spline({ 0, 2, 1 }, { 1, 2, 3 }) end, "must increase")
  end)
end)

describe("error control", function()
  for _, name in ipairs { "lie_midpoint", "magnus6", "gauss_legendre", "rk8pd", "cf4" } do
    it("follows tol for " .. name, function()
      local function go(tol)
        return ls.integrate { problem = coupled.problem, method = name, y0 = coupled.y0, t0 = 0.5,
          t1 = 10.5, tol = tol, h = 5, extended = true }
      end
      local loose, tight = go(1e-6), go(1e-10)
      near(coupled.exact, loose.final.y, 1e-5 * loose.stats.steps)
      near(coupled.exact, tight.final.y, 1e-9 * tight.stats.steps)
      near(0, tight.K:abs():max(), 1e-8 * tight.stats.steps)
      assert.is_true(tight.stats.accepted > 1.5 * loose.stats.accepted and tight.stats.rejected > 0)
      assert.equal(10.5, tight.final.t)
    end)
  end

  it("controls u too", function()
    local problem = ls.hamiltonian { H = function(q, p, t) return (p[1] ^ 2 + q[1] ^ 2) / 2 + sin(30 * t) end }
    for _, name in ipairs { "rk8pd", "gauss6" } do
      near(0, ls.integrate { problem = problem, method = name, y0 = { 0, 1 }, t1 = 10, tol = 1e-10,
        extended = true }.K:abs():max(), 1e-7)
    end
  end)

  it("keeps to hmax, and to the scale of a decaying solution", function()
    local decay = ls.linear { A = function(t) return { { -10 - sin(t) } } end }
    local sol = ls.integrate { problem = decay, y0 = { 1 }, t1 = 20, tol = 1e-10, hmax = 0.25 }
    near(1, sol.final.y[1] / exp(-200 + cos(20) - 1), 1e-8)
    assert.is_true((sol.t:slice(2, #sol.t) - sol.t:slice(1, #sol.t - 1)):max() <= 0.25 + 1e-14)
  end)

  it("raises with the solution so far where the step size collapses", function()
    local err = raises(function()
      ls.integrate { problem = ls.ode { f = function(_, y) return { y[1] ^ 2 } end }, y0 = { 1 },
        t1 = 2, tol = 1e-9 }
    end, "collapsed")
    near(1, err.partial.final.t, 1e-6)
    assert.is_true(err.partial.final.y[1] > 1e9)
  end)
end)

describe("Floquet analysis", function()
  local function mathieu(a, b)
    return ls.floquet { period = pi,
      problem = ls.linear { A = function(t) return { { 0, 1 }, { 2 * b * cos(2 * t) - a, 0 } } end } }
  end

  it("finds Mathieu's characteristic values", function()
    for _, b in ipairs { 1, 5, 25 } do
      for _, case in ipairs { { "a", 0 }, { "b", 1 }, { "a", 1 }, { "b", 2 }, { "a", 2 }, { "b", 3 } } do
        local known, trace = ls.math["mathieu_" .. case[1]](case[2], b), 2 * (-1) ^ case[2]
        near(known, ls.root(function(a) return mathieu(a, b).monodromy:trace() - trace end,
          known - 2e-7, known + 2e-7), 1e-9)
      end
    end
    near({ -40.256779547, -40.256778985, -21.314899691 },
      { ls.math.mathieu_a(0, 25), ls.math.mathieu_b(1, 25), ls.math.mathieu_a(1, 25) }, 1e-9)
  end)

  it("finds the edge of the Paul trap", function()
    assert.is_true(mathieu(0, 0.9080463337 - 1e-9).stable)
    assert.is_false(mathieu(0, 0.9080463337 + 1e-9).stable)
    for _, a in ipairs { 0, 1, 4, 2.3 } do
      assert.is_true(mathieu(a, 0).stable)
    end
  end)

  it("is not misled by Markus and Yamabe's frozen eigenvalues", function()
    local result = ls.floquet { period = pi, problem = ls.linear { A = function(t)
      local c, s = cos(t), sin(t)
      return { { -1 + 1.5 * c * c, 1 - 1.5 * c * s }, { -1 - 1.5 * c * s, -1 + 1.5 * s * s } }
    end } }
    near({ -exp(pi / 2), -exp(-pi) }, { result.multipliers[1].re, result.multipliers[2].re }, 1e-10)
    near({ 0.5, -1 }, { result.exponents[1].re, result.exponents[2].re }, 1e-9)
    assert.is_false(result.stable)
    assert.matches("^unstable", tostring(result))
  end)

  it("gives the quasienergies of a driven qubit", function()
    local sx, sz = ls.matrix { { 0, 1 }, { 1, 0 } }, ls.diag { 1, -1 }
    local result = ls.floquet { period = 1, problem = ls.linear { A = function(t)
      local H = -0.2 * pi * sx - pi * sz + 2.5 * pi * sin(2 * pi * t) * sz
      return ls.block { { 0, H }, { -H, 0 } }
    end } }
    for _, exponent in ipairs(result.exponents) do
      near(2.8313121, math.abs(exponent.im), 1e-7)
    end
    assert.is_true(result.stable)
  end)

  it("does not transpose the monodromy, whatever the options", function()
    local A = ls.matrix { { 0.1, 2, 0 }, { -0.5, -0.3, 1 }, { 0, 0.2, 0 } }
    for _, options in ipairs { {}, { steps = 3 }, { tol = 1e-12, method = "gauss6" }, { t0 = 4 },
      { compile = false } } do
      options.problem, options.period = ls.linear { A = A }, 1.5
      near(ls.exp(1.5 * A), ls.floquet(options).monodromy, 1e-11)
    end
  end)

  it("notices jumps that nobody has listed", function()
    local function spring(k) return ls.matrix { { 0, 1 }, { -k, 0 } } end
    for _, switch in ipairs { 0.003, 0.37, 0.5, 0.996 } do
      for _, A in ipairs {
        function(t) return spring(t % 1 < switch and 9 or 1) end,
        function(t) return spring(5 - 4 * ls.math.sign(t % 1 - switch)) end,
      } do
        near(ls.exp((1 - switch) * spring(1)) * ls.exp(switch * spring(9)),
          ls.floquet { problem = ls.linear { A = A }, period = 1 }.monodromy, 1e-10)
      end
    end
  end)

  it("meets a short kick", function()
    local kicked = ls.linear { A = function(t)
      return { { 0, 1 }, { t % 1 > 0.37 and t % 1 < 0.372 and -509 or -9, 0 } }
    end }
    near(ls.floquet { problem = kicked, period = 1, stops = { 0.37, 0.372 } }.monodromy,
      ls.floquet { problem = kicked, period = 1 }.monodromy, 1e-9)
  end)

  it("gets a tiny multiplier from its partner, or says that it is in doubt", function()
    local saddle = ls.floquet { problem = ls.linear { A = { { 0, 1 }, { 36, 0 } } }, period = 2 * pi }
    near({ 6, -6, 2 }, { saddle.exponents[1].re, saddle.exponents[2].re, saddle.resolved }, 1e-12)
    local damped = ls.floquet { problem = ls.linear { A = { { 0, 1 }, { 36, -1 } } }, period = 2 * pi }
    assert.equal(1, damped.resolved)
    assert.matches("rounding error", tostring(damped))
  end)

  it("refuses a period that A(t) does not have", function()
    raises(function() ls.floquet { problem = coupled.problem, period = 2 * pi } end, "period")
  end)
end)
