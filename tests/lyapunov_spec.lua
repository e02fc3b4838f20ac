-- ls.lyapunov, against published values, traces and Floquet exponents.
local common = require "tests.support.common"
local ls = require "liestep"
local paths = require "tests.support.paths"

local near, raises, merged = common.near, common.raises, common.merged

before_each(paths.mute)
after_each(paths.unmute)

local function lorenz(unit)
  return ls.ode { f = function(_, v)
    local x, y, z = v[1], v[2] / unit, v[3] * unit
    return { 10 * (y - x), (x * (28 - z) - y) * unit, (x * y - 8 / 3 * z) / unit }
  end }
end

local function spectrum(...)
  return ls.lyapunov(merged(...))
end

local LORENZ = { problem = lorenz(1), y0 = { 1, 1, 1 }, method = "rk4", h = 0.01, t1 = 5000, transient = 50 }

describe("ls.lyapunov", function()
  -- Viswanath, Lyapunov exponents from random Fibonacci sequences to the Lorenz equations (1998).
  it("gives the Lorenz spectrum, with h and with tol", function()
    for _, options in ipairs { LORENZ, { problem = lorenz(1), y0 = { 1, 1, 1 }, tol = 1e-8, t1 = 5000 } } do
      local exponents = ls.lyapunov(options).exponents
      assert.is_true((exponents - ls.vector { 0.9056, 0, -14.5723 }):abs():max() < 0.01)
      assert.is_true(math.abs(exponents:sum() + 41 / 3) < 1e-3)
    end
  end)

  it("gives the first of them for a count", function()
    local all = spectrum(LORENZ, { t1 = 300 }).exponents
    for count = 1, 2 do
      near(all:slice(1, count), spectrum(LORENZ, { t1 = 300, count = count }).exponents, 1e-9)
    end
  end)

  it("does not depend on the units", function()
    local short = { t1 = 10, transient = 0 }
    near(spectrum(LORENZ, short).exponents,
      spectrum(LORENZ, short, { problem = lorenz(2 ^ 40), y0 = { 1, 2 ^ 40, 2 ^ -40 } }).exponents, 0.02)
  end)

  it("keeps a history of bounded size that ends with the exponents", function()
    local result = spectrum(LORENZ)
    local rows, cols = result.history:size()
    assert.same({ #result.t, 3, 5000 }, { rows, cols, result.t[rows] })
    assert.is_true(rows > 100 and rows < 200 and result.t[1] > 50 and #result.solution.t == 2)
    near(result.exponents, result.history:T():column(rows), 0)
    near(spectrum(LORENZ, { t1 = result.t[90] }).exponents, result.history:T():column(90), 0.003)
    assert.matches("exponent", tostring(result))
  end)

  it("gives pairs for a Hamiltonian, and 0 for a regular orbit", function()
    local options = { method = "verlet", h = 0.05, t1 = 2e4, problem = ls.hamiltonian { H = function(q, p)
      return (p:dot(p) + q:dot(q)) / 2 + q[1] ^ 2 * q[2] - q[2] ^ 3 / 3
    end } }
    local e = spectrum(options, { y0 = { 0, -0.15, 0.54, 0 } }).exponents
    assert.is_true(e[1] > 0.05 and math.abs(e[1] + e[4]) < 1e-3 and math.abs(e[2]) + math.abs(e[3]) < 2e-3)
    assert.is_true(spectrum(options, { y0 = { 0, 0.1, 0.1, 0 } }).exponents:abs():max() < 1e-3)
  end)

  it("gives the Floquet exponents of a periodic linear problem", function()
    local problem = ls.linear { A = function(t) return { { 0, 1 }, { -1 - 0.8 * math.cos(2 * t), -0.1 } } end }
    local exponents = ls.floquet { problem = problem, period = math.pi }.exponents
    for _, steps in ipairs { { h = math.pi / 64 }, { tol = 1e-11 }, { h = math.pi / 64, compile = false } } do
      near(ls.vector { exponents[1].re, exponents[2].re },
        spectrum(steps, { problem = problem, y0 = { 0, 0 }, t1 = 60 * math.pi, transient = 30 * math.pi }).exponents,
        1e-8)
    end
  end)

  it("keeps rates that are far apart, and runs backwards", function()
    local options = { problem = ls.linear { A = { { -200, 1, 0 }, { 0, -1, 1 }, { 0, 0, -3 } } }, y0 = { 0, 0, 0 } }
    for _, steps in ipairs { { h = 0.01 }, { h = 0.1 }, { tol = 1e-10 } } do
      near(ls.vector { -1, -3, -200 }, spectrum(options, steps, { t1 = 60, transient = 30 }).exponents, 1e-7)
    end
    raises(function() spectrum(options, { h = 0.5, t1 = 60 }) end, "lost in rounding")
    near(ls.vector { 200, 3, 1 }, spectrum(options, { h = 0.01, t1 = -60, transient = 30 }).exponents, 1e-7)
  end)

  it("goes through a map typed as a step, and through impacts", function()
    local logistic = ls.method { step = function(_, _, y) return { 4 * y[1] * (1 - y[1]) } end }
    near(math.log(2), ls.lyapunov { problem = ls.ode { f = function(_, y) return y end }, method = logistic,
      y0 = { 0.3 }, h = 1, steps = 1e4 }.exponents[1], 1e-3)
    -- Each impact halves the speed, and so the amplitude and its changes, once in a time of pi.
    near(-math.log(2) / math.pi, ls.lyapunov { problem = ls.linear { A = { { 0, 1 }, { -1, 0 } } }, y0 = { 1, 0 },
      h = 0.1, t1 = 20 * math.pi,
      events = { g = function(_, y) return y[1] end, direction = -1,
        action = function(_, y) return { 0, -y[2] / 2 } end },
    }.exponents:sum() / 2, 1e-6)
  end)

  it("counts only the directions that a constraint leaves", function()
    local e = ls.lyapunov { y0 = { 1, 0, 0, 0 }, h = 0.05, t1 = 2000, problem = ls.hamiltonian {
      H = function(q, p) return p:dot(p) / 2 + q[2] end, constraint = function(q) return q:dot(q) - 1 end } }.exponents
    assert.is_true(#e == 2 and e:abs():max() < 0.01)
  end)

  it("names what is wrong with its options", function()
    raises(function() spectrum(LORENZ, { count = 4 }) end, "count")
    raises(function() spectrum(LORENZ, { transient = 5000 }) end, "transient")
    raises(function() spectrum(LORENZ, { y0 = ls.eye(3) }) end, "one initial value")
    raises(function() spectrum(LORENZ, { h = "x" }) end, "ls.lyapunov: h")
  end)
end)
