-- ls.schrodinger and ls.lindblad.
local common = require "tests.support.common"
local ls = require "liestep"
local quantum = require "tests.support.quantum"

local i, close, raises, merged = ls.i, quantum.close, quantum.raises, common.merged
local X, Y, Z = ls.pauli.x, ls.pauli.y, ls.pauli.z

describe("ls.schrodinger", function()
  -- Rabi's problem, which is constant in the rotating frame.
  local function H(t) return Z + 0.3 * (math.cos(1.7 * t) * X + math.sin(1.7 * t) * Y) end
  local function U(t) return ls.exp(-0.85 * i * t * Z) * ls.exp(-i * t * (0.15 * Z + 0.3 * X)) end
  local rabi = ls.schrodinger { H = H }

  it("gives Rabi's propagator, and keeps it unitary", function()
    for _, method in ipairs { "magnus6", "cayley6", "cf6", "fer6" } do
      local M = ls.integrate { problem = rabi, method = method, y0 = ls.eye(2), t1 = 500, h = 0.02,
        every = false }.final.y
      close(U(500), M, 1e-9)
      close(ls.eye(2), M:dagger() * M, 1e-13)
    end
  end)

  it("has the energy y† H y, and a constant K", function()
    local seen
    local sol = ls.integrate { problem = rabi, y0 = { 0.6, 0.8 * i }, t1 = 20, h = 0.05, extended = true, u0 = 3,
      observe = function(_, _, u) seen = u end }
    close(sol:expect(H), sol.H, 1e-14)
    close(0 * sol.t + 3 + sol.H[1], sol.K, 1e-8)
    assert.is_true(sol.u:max() - sol.u:min() > 0.5)
    assert.same({ seen, seen, seen }, { sol.final.u, sol.u[#sol.t], (select(2, sol(20))) })
    local s = ls.stepper { problem = rabi, y0 = sol.y[1], h = 0.05, extended = true }
    s:step(7).h = 0.1
    close(0, s:step(7).u + s.H, 1e-8)
  end)

  it("writes pairs of columns, to a file and to a stream", function()
    local folder, remove = common.scratch()
    finally(remove)
    local run = { problem = rabi, y0 = { 1, 0 }, t1 = 1, h = 0.25, extended = true }
    local sol = ls.integrate(run)
    sol:write_csv(folder .. "/a.csv")
    ls.integrate(merged(run, { stream = folder .. "/b.csv" }))
    for _, name in ipairs { "/a.csv", "/b.csv" } do
      local data = ls.read_csv(folder .. name)
      assert.equal(sol:component(2), ls.complex(data.y2_re, data.y2_im))
      assert.same({ sol.H, sol.u, sol.K }, { data.H, data.u, data.K })
    end
  end)

  it("gives the published quasienergies of a driven qubit, with their modes", function()
    local found = ls.floquet { period = 1, problem = ls.schrodinger { H = function(t)
      return -0.2 * math.pi * X + (2.5 * math.sin(2 * math.pi * t) - 1) * math.pi * Z
    end } }
    close({ -2.8313121, 2.8313121 }, found.quasienergies, 1e-7)
    close(found.modes * ls.diag(math.exp(-i * found.quasienergies)), found.monodromy * found.modes, 1e-12)
    assert.is_true(found.stable)
  end)

  it("gives those of a chain, from its sparse H #long", function()
    local chain = quantum.ising(5)
    local found = ls.floquet { problem = ls.schrodinger { H = chain }, period = math.pi }
    close(ls.integrate { problem = ls.schrodinger { H = function(t) return chain(t):dense() end }, y0 = ls.eye(32),
      t1 = math.pi, steps = 200, every = false }.final.y, found.monodromy, 1e-9)
    close(ls.eye(32), found.modes:dagger() * found.modes, 1e-13)
  end)

  it("is not troubled by parts of entries that are 0 by symmetry, nor is ls.linear #long", function()
    local chain = quantum.ising(4)
    local function dense(t) return chain(t):dense() end
    for _, problem in ipairs { ls.schrodinger { H = dense }, ls.linear { A = function(t) return -i * dense(t) end } } do
      for _, steps in ipairs { { steps = 200 }, { tol = 1e-9 } } do
        local stats = ls.integrate(merged({ problem = problem, y0 = ls.eye(16), t1 = math.pi }, steps)).stats
        assert.same({ "Magnus 6", {}, true }, { stats.method, stats.warnings, stats.steps <= 200 })
      end
    end
  end)

  it("gives <Z_1> of the driven Ising chain", function()
    for n, expected in pairs { [4] = 0.089028197, [7] = -0.278270752 } do
      for _, steps in ipairs { { tol = 1e-10 }, { h = 0.1 } } do
        local sol = ls.integrate(merged({ problem = ls.schrodinger { H = quantum.ising(n) },
          y0 = quantum.basis(1 << n, 1),
          t1 = 10, times = { 10 } }, steps))
        close(expected, sol:expect(quantum.at(Z, 1, n))[1], 1e-9)
      end
    end
  end)

  it("refuses an H that is not Hermitian, or that only becomes so, at any size", function()
    for _, n in ipairs { 3, 50, 5000 } do
      local a = ls.destroy(n)
      for _, compile in ipairs { true, false } do
        local run = { y0 = quantum.basis(n, 1), t1 = 1, h = 0.1, compile = compile }
        local function drive(t) return math.exp(i * t) * a + math.exp(-i * t) * a:dagger() end
        close(1, ls.integrate(merged(run, { problem = ls.schrodinger { H = drive } })).final.y:norm(), 1e-13)
        raises("ls.linear", ls.integrate, merged(run, { problem = ls.schrodinger { H = function(t)
          return math.exp(i * t) * (a + a:dagger())
        end } }))
      end
    end
    raises("y0 has 3 rows, but H(t) is 2x2", ls.integrate, { problem = rabi, y0 = { 1, 0, 0 }, t1 = 1, h = 1 })
    raises("not Hermitian", ls.floquet, { problem = ls.schrodinger { H = i * X }, period = 1 })
  end)
end)

describe("ls.lindblad", function()
  local lower = ls.destroy(2)

  it("gives the steady state of resonance fluorescence", function()
    local problem = ls.lindblad { H = 0.7 * X, jumps = { math.sqrt(0.5) * lower } }
    local sol = ls.integrate { problem = problem, y0 = { 1, 0 }, t1 = 100, tol = 1e-10 }
    close(1.96 / (0.25 + 2 * 1.96), sol.final.y[2][2], 1e-10)
    close(0, problem.f(0, sol.final.y):norm(), 1e-10)
    close(1, ls.floquet { problem = problem, period = 1 }.multipliers[1], 1e-10)
    raises("sol:expect", function() return sol.H end)
  end)

  for _, n in ipairs { 16, 70 } do
    for name, steps in pairs { tol = { tol = 1e-10 }, h = { h = 0.05 }, callbacks = { h = 0.05, compile = false } } do
      it(("damps a driven oscillator of %d levels, by %s%s"):format(n, name, n > 16 and " #long" or ""), function()
        local a = ls.destroy(n)
        local sol = ls.integrate(merged({ y0 = quantum.basis(n, 1), t1 = 1, times = { 0.5, 1 }, problem = ls.lindblad {
          H = function(t) return 0.3 * (math.exp(i * t) * a + math.exp(-i * t) * a:dagger()) + a:dagger() * a end,
          jumps = { function() return math.sqrt(0.4) * a end } } }, steps))
        close(-1.5 * i * math.exp(-i * sol.t):times(1 - math.exp(-0.2 * sol.t)), sol:expect(a), 1e-9)
        close(1, sol.final.y:trace(), 1e-13)
        close(sol.final.y:dagger(), sol.final.y, 1e-14)
        assert.equal("number", type(sol:expect(a + a:dagger())[1]))
      end)
    end
  end

  it("is its formula, for full complex matrices", function()
    for _, n in ipairs { 2, 7 } do
      local H, c, d, y0 = quantum.hermitian(1, n), quantum.random(2, n, n) / n, quantum.random(3, n, n) / n,
        quantum.random(4, n, n)
      local function term(k, y) return k * y * k:dagger() - (k:dagger() * k * y + y * k:dagger() * k) / 2 end
      local run = { y0 = y0, t1 = 1, tol = 1e-11 }
      close(ls.integrate(merged(run, { problem = ls.ode { matrix = true, f = function(t, y)
        return -i * t * ls.commutator(H, y) + term(c, y) + term(t * d, y)
      end } })).final.y, ls.integrate(merged(run, { problem = ls.lindblad { H = function(t) return t * H end,
        jumps = { c, function(t) return t * d end } } })).final.y, 1e-9)
    end
  end)

  it("may have H and a jump fill one matrix", function()
    local buffer = ls.zeros(2, 2)
    local function filled(x)
      return function() buffer[2][2] = x return buffer end
    end
    close(0.48 * math.exp(-5 * i - 0.5), ls.integrate { problem = ls.lindblad { H = filled(5), jumps = { filled(1) } },
      y0 = { 0.6, 0.8 }, t1 = 1, h = 0.1 }.final.y[2][1], 1e-14)
  end)

  it("has a sensitivity to a rate", function()
    local a = ls.destroy(6)
    local sol = ls.integrate { y0 = quantum.basis(6, 2), t1 = 1, tol = 1e-10, sensitivity = "rate",
      problem = ls.lindblad {
      params = { rate = 0.5 }, H = a:dagger() * a, jumps = { function(_, c) return math.sqrt(c.rate) * a end } } }
    close(-math.exp(-0.5), sol.final.sensitivity.rate[2][2], 1e-9)
  end)

  it("refuses an H that is not Hermitian, and jumps that are no list", function()
    for _, n in ipairs { 2, 30 } do
      raises("not Hermitian", ls.integrate, { problem = ls.lindblad { H = function(t) return t * ls.destroy(n) end },
        y0 = quantum.basis(n, 2), t1 = 1, h = 0.1 })
    end
    raises("a list of matrices", ls.lindblad, { H = X, jumps = lower })
    raises("like H", ls.integrate, { problem = ls.lindblad { H = X, jumps = { ls.destroy(3) } }, y0 = { 1, 0 }, t1 = 1,
      h = 1 })
  end)
end)

describe("a quantum problem", function()
  local function H(t) return Z + math.cos(2 * t) * X end
  local qubit, decay = ls.schrodinger { H = H }, ls.lindblad { H = H, jumps = { 0.3 * ls.destroy(2):T() } }

  it("takes a typed step that is complex, with its adjoint and with tol", function()
    local euler = ls.method { step = function(problem, t, y, h) return y + h * problem.f(t, y) end }
    local midpoint = ls.method { step = function(problem, t, y,
      h) return ls.exp(-i * h * problem.H(t + h / 2)) * y end }
    for _, case in ipairs { { qubit, ls.adjoint(midpoint), 1e-4 }, { decay, ls.adjoint(euler), 0.03 } } do
      local run = { problem = case[1], y0 = { 1, 0 }, t1 = 1, h = 0.01 }
      local sol = ls.integrate(merged(run, { method = case[2] }))
      close(ls.integrate(run).final.y, sol.final.y, case[3])
      assert.equal("compiled", sol.stats.path)
    end
    local run = { problem = qubit, y0 = { 1, 0 }, t1 = 1, tol = 1e-9 }
    close(ls.integrate(run).final.y, ls.integrate(merged(run, { method = midpoint })).final.y, 1e-6)
  end)

  it("has a periodic state of trace 1", function()
    close(ls.integrate { problem = decay, y0 = { 1, 0 }, t1 = 200 * math.pi, tol = 1e-11 }.final.y,
      ls.periodic_orbit { problem = decay, y0 = { 1, 0 }, period = math.pi }.y0, 1e-8)
  end)

  it("warns where so many radians leave nothing but rounding", function()
    for _, problem in ipairs { ls.schrodinger { H = X }, ls.lindblad { H = X, jumps = { ls.destroy(2) } } } do
      assert.matches("too many radians", (common.warnings(ls.integrate, { problem = problem, y0 = { 1, 0 }, t1 = 1e13,
        tol = 1e-10 })))
    end
  end)
end)
