local common = require "tests.support.common"
local ls = require "liestep"
local paths = require "tests.support.paths"
local random = require "tests.support.random"
local scaling = require "tests.support.scaling"
local textbook = require "tests.support.textbook"

local near, raises = common.near, common.raises
local cos, exp, sin = math.cos, math.exp, math.sin

before_each(paths.mute)
after_each(paths.unmute)

-- "opaque" has no record even at one point, so its Jacobian comes from differences.
local PATHS = { "compiled", "callback", "opaque" }

local function run(path, f, options)
  options.problem = ls.ode { f = function(t, y)
    assert(path ~= "opaque" or type(t) == "number")
    return f(y, t)
  end }
  options.compile = path ~= "callback"
  return ls.integrate(options)
end

local double_pendulum = ls.hamiltonian { H = function(q, p)
  local d = q[1] - q[2]
  return (p[1] ^ 2 + 2 * p[2] ^ 2 - 2 * p[1] * p[2] * cos(d)) / (2 * (1 + sin(d) ^ 2))
    - 2 * cos(q[1]) - cos(q[2])
end }
local oscillator = ls.hamiltonian { H = function(q, p) return (p:dot(p) + q:dot(q)) / 2 end }

describe("implicit stages", function()
  local METHODS = { ls.methods.midpoint, ls.methods.gauss6, ls.methods.radau_iia, ls.radau(1),
    ls.radau(3), ls.methods.lobatto_iiic }

  for name, problem in pairs(textbook.problems) do
    it("come to the textbook's root in any units, for " .. name, function()
      math.randomseed(#name)
      local compared = 0
      for trial = 1, 90 do
        local method, y0 = METHODS[math.random(#METHODS)], ls.vector(problem.start())
        local h = 10 ^ random.uniform(table.unpack(problem.steps))
        local sizes, time = scaling.units(#y0), scaling.factor()
        local into, back = ls.diag(sizes), ls.diag(scaling.inverse(sizes))
        local ok, sol = pcall(run, PATHS[trial % 3 + 1], function(y)
          return into * ls.vector(problem.f(back * y)) / time
        end, { method = method, y0 = into * y0, h = h * time, steps = 3 })
        local states = (ok and sol or sol.partial).y
        for k = 1, math.min(#states, 3) do
          local y = back * states[k]
          local expected = textbook.step(problem, method.tableau, y, h)
          for i = 1, expected and #y or 0 do
            assert(k < #states, sol)
            near(expected[i], (back * states[k + 1])[i],
              1e-7 * (math.abs(expected[i]) + math.abs(y[i])) + 1e-13)
          end
          compared = compared + (expected and 1 or 0)
        end
      end
      assert.is_true(compared > 100)
    end)
  end

  -- The value is from SciPy's Radau at rtol = 1e-12.
  it("take Robertson's problem to its end", function()
    for _, path in ipairs(PATHS) do
      for _, case in ipairs { { 2, 0.05 }, { 2, 0.2 }, { 3, 1 }, { 3, 0.1 } } do
        near(0.7158270687, run(path, textbook.problems.Robertson.f, { method = ls.radau(case[1]),
          y0 = { 1, 0, 0 }, h = case[2], t1 = 40, every = false }).final.y[1], 3e-8)
      end
    end
  end)

  it("do not diverge unseen beside a large entry", function()
    local function relaxed(path, bystander)
      return run(path, function(y, t) return { 0, -1e3 * (y[2] - cos(t)) } end,
        { method = "radau_iia", y0 = { bystander, 1 }, h = 0.1, t1 = 1 }).final.y[2]
    end
    near((1e6 * cos(1) + 1e3 * sin(1)) / (1e6 + 1), relaxed("compiled", 1), 2e-6)
    for _, path in ipairs(PATHS) do
      for _, bystander in ipairs { 0, 3e11, 2.5e19, 1e100 } do
        near(relaxed("compiled", 1), relaxed(path, bystander), 1e-15)
      end
    end
  end)

  it("settle where f cancels, as y tends to 0", function()
    local exact = -ls.math.log1p(-(1 - exp(-1)) * exp(-20))
    for _, path in ipairs(PATHS) do
      for _, rate in ipairs { 0, 0.1 } do
        local sol = run(path, function(y) return { 1 - exp(y[1]) - rate * y[1] } end,
          { method = "gauss6", y0 = { 1 }, h = 0.1, t1 = 60 })
        near(0, sol.final.y[1], 1e-15)
        assert.is_true(rate > 0 or math.abs(sol.y[201][1] - exact) < 1e-15)
      end
    end
  end)

  it("settle in an entry that rounding error drives", function()
    math.randomseed(6)
    for trial = 1, 90 do
      local y = run(PATHS[trial % 3 + 1], function(y) return { 1 - exp(y[1]), y[1] ^ 2 - y[2] } end,
        { method = "gauss_legendre", y0 = { random.uniform(-1e-14, 1e-14), 0 }, h = 4.7, steps = 3 }).final.y
      near({ 0, 0 }, { y[1], 1e14 * y[2] }, 2e-14)
    end
  end)

  it("start from 0 in an entry that f adds to a constant", function()
    for _, path in ipairs(PATHS) do
      for _, level in ipairs { 0.7, 30, 293.15 } do
        near(1 / 30, run(path, function(y) return { 10 * math.max(0, level + 0.02 - (level + y[1])) } end,
          { method = "midpoint", y0 = { 0 }, h = 1, steps = 1 }).final.y[1], 1e-12)
      end
    end
  end)

  it("settle through the subnormal numbers", function()
    for _, h in ipairs { 0.4, 4 } do
      near(0, run("compiled", function(y) return { -y[1], y[1] - y[2] } end,
        { method = "radau_iia", y0 = { 1, 1 }, h = h, t1 = 1600 }).final.y[2], 1e-300)
    end
  end)

  it("settle in an entry that is only rounding error, without Newton's method too", function()
    for _, n in ipairs { 3, 1400 } do
      local y0 = ls.zeros(n):map(function() return 1 end)
      y0[2] = 0
      local sol = run("compiled", function(y)
        local slope = -y
        slope[2] = sin(y[1]) ^ 2 + cos(y[1]) ^ 2 - exp(y[2])
        return slope
      end, { method = "gauss6", y0 = y0, h = 0.3, steps = 30, every = false })
      near({ exp(-9), 0 }, sol.final.y:slice(1, 2), 1e-10)
      near(0, sol.final.y[2], 1e-15)
    end
  end)

  it("keep the accuracy of a very stiff step", function()
    for _, path in ipairs(PATHS) do
      near(cos(1), run(path, function(y, t) return { -1e13 * (y[1] ^ 3 - cos(t) ^ 3) - sin(t) } end,
        { method = ls.radau(3), y0 = { 1 }, h = 0.1, t1 = 1 }).final.y[1], 1e-14)
    end
  end)

  it("spread through a stiff system from a single entry", function()
    local n = 30
    local A, y0 = ls.zeros(n, n), ls.zeros(n)
    for i = 1, n do
      A[i][i], A[i][i % n + 1], A[i % n + 1][i] = -2e4, 1e4, 1e4
    end
    y0[3] = 1
    local options = { problem = ls.linear { A = A }, method = "radau_iia", y0 = y0, h = 0.01, steps = 2 }
    local expected = ls.integrate(options).final.y
    for _, path in ipairs(PATHS) do
      near(expected, run(path, function(y) return A * y end, options).final.y, 1e-14)
    end
  end)

  it("are solved along a chain whose entries span all doubles", function()
    math.randomseed(5)
    local n = 8
    for trial = 1, 24 do
      local sizes, h, y0 = scaling.units(n), 10 ^ (-3 * trial), ls.zeros(n)
      y0[1] = sizes[1]
      local y = run("compiled", function(z)
        local slope = -z / h
        for i = 2, n do
          slope[i] = (z[i - 1] / sizes[i - 1] - 30 * z[i] / sizes[i] / h) * sizes[i]
        end
        return slope
      end, { method = ls.radau(1), y0 = y0, h = h, steps = 1 }).final.y
      for i = 1, n do
        local expected = (h / 31) ^ (i - 1) / 2
        near(expected, y[i] / sizes[i], 1e-13 * expected + 1e-270)
      end
    end
  end)

  it("are refused where they have no solution", function()
    for _, path in ipairs(PATHS) do
      for _, f in ipairs {
        function(y) return { y[1] ^ 2 + 9, 0 } end,
        function(y) return { -9 * ls.math.sign(y[1]), 0 } end,
        function(y) return { -4.5 - 9 * math.floor(y[1]), 0 } end,
        function(y) return { -9 * ls.math.sign(y[1] - 0.1) - y[1], 0 } end,
      } do
        raises(function()
          run(path, f, { method = "midpoint", y0 = { 0.4, 1e20 }, h = 1, steps = 1 })
        end, "did not converge")
      end
    end
  end)

  it("do not take a staircase or a ripple of f for rounding error", function()
    for _, path in ipairs(PATHS) do
      for _, case in ipairs {
        { function(x) return -x - math.floor(x) end, 3.641, 3 },
        { function(x) return -x - x % 1 end, 4.081, 3 },
        { function(x) return -3 * x - math.abs(x % 1 - 0.5) end, 4.461, 1.7 },
        { function(x) return -x + 1e-7 * sin(9e6 * x) end, 1.3, 0.9 },
      } do
        local f, y0, h = table.unpack(case)
        local Y = run(path, function(y) return { f(y[1]) } end,
          { method = ls.radau(1), y0 = { y0 }, h = h, steps = 1 }).final.y[1]
        near(Y, y0 + h * f(Y), 1e-14)
      end
    end
  end)

  it("do not take an offset for the scale of an entry", function()
    local function relaxed(path, offset)
      return run(path, function(y) return { -10 * (y[1] - offset) ^ 3 } end,
        { method = ls.radau(3), y0 = { offset + 1 }, h = 1, steps = 10 }).final.y[1] - offset
    end
    near(201 ^ -0.5, relaxed("compiled", 0), 2e-3)
    for _, path in ipairs(PATHS) do
      for _, offset in ipairs { 1e8, 1e10, 1.5e11 } do
        near(relaxed("compiled", 0), relaxed(path, offset), 1e-15 * offset)
      end
      raises(function()
        run(path, function(y) return { (y[1] - 1e12) ^ 2 } end,
          { method = ls.radau(1), y0 = { 1e12 + 1 }, h = 1, steps = 1 })
      end, "did not converge")
    end
  end)

  -- For a quadratic f, Kahan's step is y + (I - h J / 2)^-1 h f.
  it("are not accepted far out, where the stages cancel", function()
    local problem = textbook.problems.Robertson
    for _, n in ipairs { 3, 4, 12, 40 } do
      for _, h in ipairs { 1, 3, 10 } do
        local y0 = ls.zeros(n)
        y0[1] = 1
        local states = run("compiled", function(y)
          local slope = -y / 100
          slope[1], slope[2], slope[3] = table.unpack(problem.f(y))
          return slope
        end, { method = "kahan", y0 = y0, h = h, steps = 12 }).y
        for k = 1, 12 do
          local y = states[k]:slice(1, 3)
          near(y + (ls.eye(3) - h / 2 * ls.matrix(problem.J(y))):solve(h * ls.vector(problem.f(y))),
            states[k + 1]:slice(1, 3), 1e-7)
        end
      end
    end
  end)

  it("follow a front through a system too large for Newton's method #long", function()
    local function heat(n, h)
      local y0 = ls.zeros(n)
      y0[n // 2] = 1
      return run("compiled", function(y)
        local slope = {}
        for i = 1, n do
          slope[i] = y[(i - 2) % n + 1] - 2 * y[i] + y[i % n + 1]
        end
        return slope
      end, { method = "midpoint", y0 = y0, h = h, steps = 1 }).final.y[n // 2]
    end
    near(2 / math.sqrt(1 + 2 * 0.3) - 1, heat(4100, 0.3), 1e-15)
    raises(function() heat(4100, 3) end, "did not converge", "limit of 4096")
  end)

  it("pass over an error at an iterate that is far off, but not on the solution", function()
    local function f(y, t)
      assert(y[1] > 0, "negative")
      assert(t < 2, "too late")
      return { -100 * (y[1] - 0.5) }
    end
    local options = { method = ls.radau(1), y0 = { 1 }, h = 0.5, t1 = 1 }
    near(0.5 + 0.5 / 51 ^ 2, run("callback", f, options).final.y[1], 1e-15)
    options.t1 = 3
    raises(function() run("callback", f, options) end, "too late")
  end)

  it("stay in the domain of f", function()
    for _, path in ipairs(PATHS) do
      near((26 ^ 0.5 - 5) ^ 2, run(path, function(y) return { -math.sqrt(y[1]) } end,
        { method = ls.radau(1), y0 = { 1 }, h = 10, steps = 1 }).final.y[1], 1e-15)
    end
  end)

  it("are solved where the record has no Jacobian, or misses a loop", function()
    local function cube_root(x)
      local low, high = 0, 2
      for _ = 1, 60 do
        local middle = (low + high) / 2
        low, high = middle ^ 3 < x and middle or low, middle ^ 3 < x and high or middle
      end
      return low
    end
    for _, pull in ipairs {
      function(x) return cube_root(x) - 1 end,
      function(x) return ls.math.sinc(x - 1) * (x - 1) + math.max(0, x - 5) ^ 0.5 end,
    } do
      near(1, run("compiled", function(y) return { -1e6 * pull(y[1]) } end,
        { method = "radau_iia", y0 = { 1.5 }, h = 1, steps = 4 }).final.y[1], 1e-14)
    end
  end)

  it("have the second derivative of a spline", function()
    local V = ls.spline({ -2, -1, 0, 1, 2 }, { 4, 1, 0, 1, 4 })
    local problem = ls.hamiltonian { H = function(q, p) return p[1] ^ 2 / 2 + 1e8 * V(q[1]) end }
    near({ 0, 0 }, ls.integrate { problem = problem, method = "radau_iia", y0 = { 0.5, 0 }, h = 1,
      steps = 6 }.final.y, 1e-12)
  end)

  it("of each column are those that it has alone", function()
    local function f(y) return { y[2], 5 * (1 - y[1] * y[1]) * y[2] - y[1] } end
    local y0 = ls.matrix { { 0, 0.01, 2, 1, -5, 9 }, { 0, 0, 0, 1, 0, 1e-9 } }
    local all = run("compiled", f, { method = "gauss6", y0 = y0, h = 0.1, steps = 50 }).final.y
    for j = 1, 6 do
      near(run("compiled", f, { method = "gauss6", y0 = y0:column(j), h = 0.1, steps = 50 }).final.y,
        all:column(j), 0)
    end
  end)

  it("start so near that a few evaluations suffice", function()
    for _, method in ipairs { ls.methods.gauss_legendre, ls.lobatto(3), ls.methods.radau_iia } do
      local stats = ls.integrate { problem = double_pendulum, method = method, y0 = { 0.5, 0.3, 0, 0 },
        h = 0.02, steps = 2000, every = false }.stats
      assert.is_true(stats.evaluations < 4 * method.tableau.stages * stats.steps)
    end
  end)

  it("give the same bits however the run is cut up", function()
    local function options(more)
      more.problem, more.y0, more.h = double_pendulum, { 2, 2, 0, 0 }, 0.05
      more.method = ls.compose({ ls.methods.gauss_legendre, ls.methods.midpoint }, { 0.4, 0.6 })
      return more
    end
    local whole, stepper = ls.integrate(options { steps = 200, every = false }), ls.stepper(options {})
    for _ = 1, 40 do
      stepper:step(5)
    end
    near(whole.final.y, stepper.y, 0)
    near(whole.final.y, ls.integrate(options { steps = 200, times = { 0.33, 4.01 },
      events = function(_, y) return y[1] end }).final.y, 0)
  end)

  it("converge at every nearby h, when the corrections cycle #long", function()
    for i = 0, 9 do
      for method, h in pairs { gauss6 = 1, gauss_legendre = 0.7, midpoint = 0.3 } do
        local sol = ls.integrate { problem = oscillator, method = method, y0 = { 1, 0 },
          h = h * (1 + i / 1000), steps = 20000, every = false }
        near(0.5, sol.H[2], 2e-13)
      end
    end
  end)

  it("stop a cycle without a bias, which an offset would magnify #long", function()
    local problem = ls.hamiltonian { H = function(q, p) return (p[1] ^ 2 + (q[1] - 1000) ^ 2) / 2 end }
    near(0.5, ls.integrate { problem = problem, method = "midpoint", y0 = { 1001, 0 }, h = 0.5,
      steps = 1e6, every = false }.H[2], 1e-10)
  end)

  -- Gauss methods keep a quadratic H exactly. A bias of a thousandth of an ulp a step would show.
  it("keep the energy over 1e7 steps #long", function()
    for _, method in ipairs { "midpoint", "gauss6" } do
      near(0.5, ls.integrate { problem = oscillator, method = method, y0 = { 1, 0 }, h = 0.1,
        steps = 1e7, every = false }.H[2], 3e-13)
    end
  end)
end)

it("a solution that blows up is not stepped through in silence", function()
  local problem = ls.hamiltonian { H = function(q, p) return p[1] ^ 2 / 2 - q[1] ^ 4 end }
  for _, method in ipairs { "midpoint", "gauss_legendre", "gauss6" } do
    for _, h in ipairs { 0.013, 0.01, 0.001 } do
      local _, ok, sol = common.warnings(pcall, ls.integrate,
        { problem = problem, method = method, y0 = { 1, 0 }, h = h, t1 = 2 })
      local t = ok and sol.stats.warnings[1]:match("from t = (%S+)") or sol.t
      common.near(0.927, tonumber(t), 4 * h)
    end
  end
end)

it("spare lanes take the parameters of the last column to Newton's method", function()
  local problem = ls.ode { params = { k = { 1e4, 2e4, 3e4 } },
    f = function(_, y, c) return -c.k * (y ^ 3 + y - 2) end }
  common.near({ { 1, 1, 1 } }, ls.integrate { problem = problem, method = ls.radau(2),
    y0 = { { 0.9, 0.9, 0.9 } }, h = 0.01, t1 = 1 }.final.y, 1e-12)
end)
