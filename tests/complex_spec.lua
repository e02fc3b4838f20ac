-- Complex numbers and matrices, and problems with them.
local common = require "tests.support.common"
local ls = require "liestep"
local quantum = require "tests.support.quantum"

local i, close, random, raises = ls.i, quantum.close, quantum.random, quantum.raises
local X, Y, Z = ls.pauli.x, ls.pauli.y, ls.pauli.z

describe("complex numbers", function()
  it("have the values of Abramowitz and Stegun, 4.7", function()
    close(ls.complex(0.44, 0.08), (1 + 2 * i) / (3 + 4 * i), 1e-16)
    close(-1, math.exp(i * math.pi), 2e-16)
    close(math.exp(-math.pi / 2), i ^ i, 1e-16)
    close(ls.complex(1.2984575814159773, 0.6349639147847361), math.sin(1 + i), 1e-15)
    close(ls.complex(0.2717525853195118, 1.0839233273386946), math.tan(1 + i), 1e-15)
    close(ls.complex(math.log(2), math.pi), math.log(ls.complex(-2, -0.0)), 1e-15)
    assert.equal(2 * i, math.sqrt(ls.complex(-4, 0)))
    assert.equal(ls.complex(-4, 0), (1 + i) ^ 4)
    assert.same({ 5.0, math.pi / 2 }, { (3 - 4 * i):abs(), i:arg() })
    assert.equal("1 - 2i", tostring((1 + 2 * i):conj()))
  end)

  it("neither overflow nor underflow on the way", function()
    for _, size in ipairs { 1e-300, 1e300 } do
      close(i, size * (i - 1) / (size * (1 + i)), 1e-15)
      close(1, math.sqrt(size * (3 + 4 * i)) / math.sqrt(size) / (2 + i), 1e-15)
    end
    close(1, ls.math.tanh(1000 + i), 1e-15)
    close(0, 1 / ls.math.cosh(ls.complex(800)) + 1 / (1 + math.exp(800 + i)), 0)
  end)

  it("are refused where only a real number will do", function()
    raises("no order", function() return i < 1 end)
    raises("real numbers", function() return math.floor(i) end)
    raises("complex number", function() return ls.integrate { problem = ls.linear { A = X }, y0 = { 1, 0 },
      t1 = i } end)
    raises("real numbers", function() return Y:max() end)
    raises("real numbers", function() return ls.spline({ 0, 1, 2 }, { 0, i, 0 }) end)
  end)

  it("are what eigenvalues are, which still read as tables", function()
    local z = ls.eigenvalues({ { 3, 1 }, { 0, 2 } })[1]
    assert.same({ re = 3, im = 0 }, z)
    assert.equal(9 * i, i * z * z)
  end)
end)

describe("complex matrices", function()
  it("keep the algebra of the Pauli matrices", function()
    assert.equal(i * Z, X * Y)
    assert.equal(2 * i * X, ls.commutator(Y, Z))
    close(math.cos(0.3) * ls.eye(2) + i * math.sin(0.3) * Y, ls.exp(0.3 * i * Y), 1e-15)
    assert.equal(Y, Y:dagger())
    assert.equal(-Y, Y:T())
    assert.equal(ls.complex(2), ls.vector { 1, i }:dot { 1, i })
  end)

  it("come of real ones that are given a complex entry, rows and all", function()
    local m = ls.zeros(2, 2)
    local row, before = m[1], m:copy()
    row[2], m[2] = -i, { i, 0 }
    assert.equal(Y, m)
    assert.equal(-i, row[2])
    assert.equal(0, before[1][2])
  end)

  for _, n in ipairs { 1, 3, 40 } do
    it(("solve, factor and take logarithms at %d rows"):format(n), function()
      local A, b, I = random(n, n, n), random(7, n), ls.eye(n)
      close(b, A * A:solve(b), 1e-12)
      close(I, A ^ -2 * A * A, 1e-10)
      close(A / n, ls.log(ls.exp(A / n)), 1e-13)
      close(math.exp(A:trace() / n), ls.exp(A / n):det(), 1e-13)
      local Q, R = A:qr()
      close(A, Q * R, 1e-13)
      close(I, Q:dagger() * Q, 1e-14)
    end)
  end

  it("have a logarithm also with a negative eigenvalue", function()
    close(ls.diag { 0, i * math.pi }, ls.log(ls.complex(Z)), 1e-15)
    raises("eigenvalue is 0", function() return ls.log(ls.diag { 0, i }) end)
  end)

  it("have dexp and dcay as their slopes", function()
    local A, V, e = random(1, 3, 3), random(2, 3, 3), 1e-6
    for f, slope in pairs { [ls.exp] = ls.dexp, [ls.cay] = ls.dcay } do
      close((f(A + e * V) - f(A - e * V)) / (2 * e) * f(A):inv(), slope(A, V), 1e-8)
    end
    for _, B in ipairs { A, ls.diag { math.pi * i, -math.pi * i / 2, -math.pi * i / 2 } } do
      close(V, ls.dexpinv(B, ls.dexp(B, V)), 1e-12)
    end
  end)

  it("have eigenvectors, orthonormal for a Hermitian or unitary matrix with equal eigenvalues", function()
    local Q = random(3, 6, 6):qr()
    local H = Q * ls.diag { 1, 1, 1, -2, -2, 0 } * Q:dagger()
    for k, m in ipairs { H, ls.exp(i * H), H:real(), ls.exp(H:imag()), random(4, 6, 6), random(5, 6, 6, true) } do
      local values, vectors = m:eigen()
      close(vectors * ls.diag(values), m * vectors, 1e-13)
      close(ls.vector(m:eigenvalues()):abs(), ls.vector(values):abs(), 1e-13)
      assert.equal(k <= 4, (vectors:dagger() * vectors - ls.eye(6)):norm() < 1e-13)
    end
    close({ -2, -2, 0, 1, 1, 1 }, ls.vector((H:eigen "rising")), 1e-14)
  end)
end)

describe("a complex problem", function()
  -- y = exp(t B) exp(t C) y0
  local B, C, y0 = random(11, 3, 3), random(12, 3, 3), random(13, 3)
  local function A(t) return B + ls.exp(t * B) * C * ls.exp(-t * B) end
  local exact = ls.exp(B) * ls.exp(C) * y0

  for name, method in pairs(ls.methods) do
    if (method.problems == "any" or method.problems == "linear" or method.problems == "lie")
      and name ~= "projection" then
      it("has the order of " .. name, function()
        local steps = method.order > 4 and 4 or 32
        local function error_of(count)
          return (ls.integrate { problem = ls.linear { A = A }, method = method, y0 = y0, t1 = 1,
            steps = count }.final.y
            - exact):norm()
        end
        assert.is_true(math.log(error_of(steps) / error_of(2 * steps), 2) > method.order - 0.5)
      end)
    end
  end

  for name, problem in pairs {
    linear = ls.linear { A = A }, ode = ls.ode { f = function(t, y) return A(t) * y end }, lie = ls.lie { A = A },
  } do
    it(("from ls.%s meets tol, recorded or not"):format(name), function()
      for _, compile in ipairs { true, false } do
        local sol = ls.integrate { problem = problem, y0 = y0, t1 = 1, tol = 1e-9, compile = compile }
        assert.equal(compile and "compiled" or "callback", sol.stats.path)
        close(exact, sol.final.y, 1e-7)
        close(ls.exp(B / 3) * ls.exp(C / 3) * y0, sol(1 / 3), 1e-7)
        assert.equal(sol.final.y[2], sol:component(2)[#sol.t])
        assert.equal(problem, sol.problem)
      end
    end)
  end

  it("is complex although y0 is real, and is forced", function()
    close({ math.exp(2 * i) }, ls.integrate { problem = ls.ode { f = function(_, y) return i * y end }, y0 = 1, t1 = 2,
      tol = 1e-12 }.final.y, 1e-11)
    close({ (math.exp(2 * i) - math.exp(-2)) / (1 + i) }, ls.integrate { y0 = 0, t1 = 2, h = 0.02,
      problem = ls.linear { A = { { -1 } }, b = function(t) return { math.exp(i * t) } end } }.final.y, 1e-11)
    close({ math.exp(2 * i) }, ls.integrate { y0 = 1, t1 = 2, tol = 1e-12,
      problem = ls.ode { f = function(_, y) return { i * y[1]:abs() ^ 2 * y[1] } end } }.final.y, 1e-10)
    close({ (math.exp(2 * i) - 1) / i }, ls.integrate { problem = ls.linear { A = { { i } }, b = { 1 } }, y0 = 0,
      t1 = 2, h = 1,
      method = ls.method { map = function(F, t,
      h) return ls.exp(h * (1 - i) / 2 * F(t)) * ls.exp(h * (1 + i) / 2 * F(t)) end },
    }.final.y, 1e-14)
    raises("give a complex y0", function()
      ls.integrate { problem = ls.linear { A = function(t) return t < 1 and X or Y end }, y0 = { 1, 0 }, t1 = 2,
        h = 0.1 }
    end)
  end)

  it("gives a user's map, step and flows complex numbers", function()
    local function parts(m) return m:real() + i * m:imag() end
    local map = ls.method { order = 2,
      map = function(F, t, h) return ls.exp(h * parts(F(t + h / 2)):dagger():dagger()) end }
    local step = ls.method { order = 2, step = function(problem, t, y, h)
      return ls.exp(h * parts(problem.A(t + h / 2))) * parts(y)
    end }
    local run = { problem = ls.linear { A = A }, y0 = y0, t1 = 1, steps = 10 }
    local expected = ls.integrate(common.merged(run, { method = "lie_midpoint" })).final.y
    for _, method in ipairs { map, step, ls.adjoint(map), ls.adjoint(step) } do
      close(expected, ls.integrate(common.merged(run, { method = method })).final.y, 1e-13)
    end
    local kerr = ls.ode { f = function(_, y) return i * (y + y:times(y:abs() ^ 2)) end }
    local split = ls.splitting { scheme = "verlet", flows = { function(_, y, h) return math.exp(i * h) * y end,
      function(_, y, h) return y:times(math.exp(i * h * y:abs() ^ 2)) end } }
    close({ 2 * math.exp(5 * i) }, ls.integrate { problem = kerr, method = split, y0 = 2, t1 = 1, h = 0.1 }.final.y,
      1e-13)
  end)

  it("is moved by conjugation", function()
    local sol = ls.integrate { problem = ls.lie { A = function() return -i * X end, action = "conjugation" },
      y0 = (ls.eye(2) + Z) / 2, t1 = 1, h = 0.25 }
    close(math.cos(2 * sol.t), sol:expect(Z), 1e-14)
  end)

  it("has derivatives by y0, and by real and complex parameters", function()
    local problem = ls.linear { params = { k = 0.5, z = 1 + i }, A = function(t, c) return c.k * t * B + c.z * C end }
    local function final(changes) return ls.integrate { problem = problem:with(changes), y0 = y0, t1 = 1,
      h = 0.1 }.final.y end
    local sol = ls.integrate { problem = problem, y0 = y0, t1 = 1, h = 0.1, jacobian = true,
      sensitivity = { "k", "z.im" } }
    close(sol.final.y, sol.final.jacobian * y0, 1e-13)
    close((final { k = 0.5 + 1e-6 } - final { k = 0.5 - 1e-6 }) / 2e-6, sol.final.sensitivity.k, 1e-8)
    close((final { z = 1 + 1.000001 * i } - final { z = 1 + 0.999999 * i }) / 2e-6, sol.final.sensitivity["z.im"], 1e-8)
    assert.equal(1 + i, problem.params.z)
  end)

  it("has events, an observer and a stepper that see complex states", function()
    local problem, seen = ls.linear { A = { { i } } }, nil
    local sol = ls.integrate { problem = problem, y0 = 1, t1 = 2, h = 0.1, observe = function(_, y) seen = y end,
      events = { g = function(_, y) return y[1].re end, action = function(_, y) return y:conj() end } }
    close(math.pi / 2, sol.events[1].t, 1e-12)
    close({ -i }, sol.events[1].after, 1e-12)
    close({ -math.exp(2 * i) }, seen, 1e-12)
    local s = ls.stepper { problem = problem, y0 = 1, h = 0.5 }
    s.y = i * s:step(2).y
    close({ i * math.exp(1.5 * i) }, s:step().y, 1e-15)
  end)

  it("is studied, checked, and has Lyapunov exponents and periodic orbits", function()
    local problem = ls.linear { A = A }
    close(4, ls.convergence { problem = problem, method = "lie_gauss", y0 = y0, t1 = 1, exact = exact }[1].order, 0.1)
    assert.equal(4, ls.check(ls.methods.rk4, { problem = problem, y0 = y0 }).order)
    local landau = ls.ode { f = function(_, y) return (1 + 2 * i) * y - y:times(y:abs() ^ 2) end }
    local orbit = ls.periodic_orbit { problem = landau, y0 = 0.9, period = 3 }
    close(math.pi, orbit.period, 1e-10)
    close(1, orbit.y0[1]:abs(), 1e-10)
    close({ 0, -2 }, ls.lyapunov { problem = landau, y0 = 1, t1 = 200, h = 0.05, transient = 5 }.exponents, 1e-2)
  end)

  it("has Floquet modes, as a real one does", function()
    for _, M in ipairs { B, B:real() } do
      local found = ls.floquet { problem = ls.linear { A = function(t) return (1 + math.cos(t)) * M end },
        period = 2 * math.pi }
      local size = found.monodromy:norm()
      close(ls.exp(2 * math.pi * M), found.monodromy, 1e-9 * size)
      close(found.modes * ls.diag(found.multipliers), found.monodromy * found.modes, 1e-12 * size)
    end
  end)

  it("travels from the workers of a sweep", function()
    local results = ls.sweep { over = { k = { 1, 2 } }, run = function(p)
      local sol = ls.integrate { problem = ls.linear { A = p.k * i * X }, y0 = { 1, 0 }, t1 = 1, steps = 2 }
      return { z = p.k * i, m = p.k * Y, sparse = p.k * ls.sparse(Y), sol = sol, states = sol.y }
    end }
    local found = results[2].result or results[2]
    assert.equal(2 * i, found.z)
    assert.equal(2 * Y, found.m)
    assert.equal(2 * Y, found.sparse:dense())
    close({ math.cos(2), i * math.sin(2) }, found.sol.y[3], 1e-15)
    assert.equal(found.sol.y[3], found.states[3])
  end)
end)
