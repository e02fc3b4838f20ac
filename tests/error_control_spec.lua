-- The error follows tol: on standard problems, in any units, beside bystanders, and from rest.
local common = require "tests.support.common"
local ls = require "liestep"
local paths = require "tests.support.paths"
local scaling = require "tests.support.scaling"
local standard = require "tests.support.standard_problems"

local near, raises, run = common.near, common.raises, paths.run
local sin, cos, exp = math.sin, math.cos, math.exp

before_each(paths.mute)
after_each(paths.unmute)

local function ode(f, y0, t1)
  return { problem = ls.ode { f = f }, y0 = y0, t1 = t1, every = false }
end

local function relative_error(expected, found)
  return ls.vector(found):map(function(a, b) return math.abs(a / b - 1) end, ls.vector(expected)):max()
end

describe("the error follows tol", function()
  for _, case in ipairs(standard.detest) do
    it("on DETEST's " .. case.name, function()
      local options = ode(case.f, case.y0, case.t1)
      local exact = run(options, { method = ls.gauss(5), steps = case.name == "D5" and 4000 or 1000 }).final.y
      for _, tol in ipairs { 1e-4, 1e-6, 1e-8, 1e-10, 1e-12 } do
        local sol = run(options, { tol = tol })
        -- An orbit turns an error of its energy into one of its phase.
        near(exact, sol.final.y, (case.name:find "D" and 1000 or 100) * tol * exact:abs():max())
        assert.is_true(sol.stats.steps < 600)
        assert.same({}, sol.stats.warnings)
      end
    end)
  end

  it("on Arenstorf's periodic orbit, and the Pleiades", function()
    local orbit, stars = table.unpack(standard.orbits)
    for _, tol in ipairs { 1e-8, 1e-10, 1e-12 } do
      near(orbit.y0, run(ode(orbit.f, orbit.y0, orbit.t1), { tol = tol }).final.y, 2e5 * tol)
      near({ 0.3706139143970502, -3.943437585517392 },
        run(ode(stars.f, stars.y0, stars.t1), { tol = tol }).final.y:slice(1, 2), 1e3 * tol)
    end
  end)

  -- The first entries at t1, from the test set of Mazzia and Magherini and from SciPy.
  local PUBLISHED = { 0.107300428538, 1.706167732170483, 0.7371312573325668e-3, 1.000814870318523 }
  for k, case in ipairs(standard.stiff) do
    it(("on %s, which is handed to Radau's method"):format(case.name), function()
      for _, tol in ipairs { 1e-4, 1e-6, 1e-8, 1e-10 } do
        local sol = run(ode(case.f, case.y0, case.t1), { tol = tol })
        near(1, sol.final.y[1] / PUBLISHED[k], 10 * tol)
        assert.matches("Radau", sol.stats.method)
        assert.is_true(sol.stats.steps < (k == 1 and 6 or 45) / tol ^ 0.25 + 100)
        assert.same({}, sol.stats.warnings)
      end
    end)
  end

  for path, compile in pairs(paths.both) do
    it("in any units and beside a bystander, from rest, on the " .. path .. " path", function()
      math.randomseed(12)
      local exact = { (cos(0.7 * 20) - cos(20)) / 0.51, (sin(20) - 0.7 * sin(0.7 * 20)) / 0.51 }
      for _, method in ipairs { "rk8pd", "gauss6", "rk4", ls.radau(3) } do
        local counts = {}
        for trial = 1, 3 do
          local a, b, time = scaling.factor(), scaling.factor(), scaling.factor()
          local sol = run(ode(function(t, y)
            return { a * y[2] / b / time, b * (cos(0.7 * t / time) - y[1] / a) / time, 0 }
          end, { 0, 0, trial == 1 and 0 or 1e20 }, 20 * time), { method = method, tol = 1e-7, compile = compile })
          near(exact, { sol.final.y[1] / a, sol.final.y[2] / b }, 5e-5)
          counts[trial] = sol.stats.steps
        end
        assert.is_true(ls.vector(counts):max() <= 1.05 * ls.vector(counts):min() + 1)
      end
    end)
  end

  it("for a small entry beside a large one, and in a decay beside a constant", function()
    local found = run(ode(function(t, y) return { -1e-3 * y[1], -5 * y[2] + 1e-9 * cos(20 * t), -9 * y[3], 0 } end,
      { 1e3, 1e-9, 1, 1e20 }, 10), { tol = 1e-9 }).final.y
    assert.is_true(relative_error({ 1e3 * exp(-0.01), 1e-9 * (5 * cos(200) + 20 * sin(200)) / 425, exp(-90), 1e20 },
      found) < 1e-6)
  end)

  it("for each entry of a chain of integrals", function()
    local y0, exact = ls.zeros(20), { 3 }
    for k = 2, 20 do
      exact[k] = exact[k - 1] * 3 / k
    end
    local sol = run(ode(function(_, y) return ls.block { { 1 }, { y:slice(1, 19) } } end, y0, 3), { tol = 1e-9 })
    assert.is_true(relative_error(exact, sol.final.y) < 1e-6 and sol.stats.steps < 300)
  end)

  it("after a very fast start", function()
    near(1, run(ode(function(_, y) return { 1e50 / y[1] } end, { 1e6 }, 1), { tol = 1e-9 }).final.y[1] / 2e50 ^ 0.5,
      1e-7)
    near(1, run(ode(function(t, a) return a / (2 * t) end, { 1 }, 4e17), { t0 = 1e-32, tol = 1e-9 }).final.y[1]
      / 4e49 ^ 0.5, 1e-7)
  end)
end)

describe("no steps are spent on digits that cannot be had", function()
  for name, case in pairs {
    ["a start like t^12"] = { function(t) return { 12 * t ^ 11 } end, { 0 }, 1, 1 },
    ["a start like sqrt(t)^3"] = { function(t) return { 1.5 * t ^ 0.5 } end, { 0 }, 1, 1 },
    ["rounding error in t"] = { function(t, y) return { -y[1], sin(t) ^ 2 + cos(t) ^ 2 - 1 } end,
      { 1, 0 }, 5, exp(-5) },
    ["rounding error in y"] = { function(_, y) return { y[2], -y[1], (y[1] + y[2]) - y[1] - y[2] } end,
      { 1, 0, 0 }, 10, cos(10) },
    ["the drift of an invariant"] = { function(_, y) return { y[2], -y[1], y[1] ^ 2 + y[2] ^ 2 - 1 } end,
      { 1, 0, 0 }, 10, cos(10) },
    ["a velocity that dies out"] = { function(_, y) return { y[2], 0.5 - sin(y[1]) - y[2] } end, { 2, 0 }, 200,
      math.pi / 6 },
  } do
    it("in " .. name, function()
      for _, compile in pairs(paths.both) do
        for method, most in pairs { rk8pd = 150, gauss6 = 150, rk4 = 800 } do
          local sol = run(ode(table.unpack(case, 1, 3)), { method = method, tol = 1e-8, compile = compile,
            max_steps = most })
          near(1, sol.final.y[1] / case[4], 1e-6)
        end
      end
    end)
  end

  it("ahead of a wave", function()
    local n, y0 = 100, ls.zeros(200)
    y0[n // 2] = 1
    local chain = ls.hamiltonian { H = function(q, p)
      local stretch = q:slice(2, n) - q:slice(1, n - 1)
      return (p:dot(p) + stretch:dot(stretch)) / 2
    end }
    local y = run({ problem = chain, y0 = y0, t1 = 15, tol = 1e-9, max_steps = 250 }).final.y
    for _, k in ipairs { 0, 7, 15, 20 } do
      near(1, y[n // 2 + k] / ls.math.bessel_j(2 * k, 30), 1e-6)
    end
  end)
end)

describe("atol", function()
  local decays = ode(function(_, y) return { -y[1], y[1] - 0.01 * y[2] } end, { 1, 0 }, 100)

  it("saves the steps that tiny entries cost, and 0 is purely relative", function()
    local loose, strict = run(decays, { tol = 1e-9, atol = { 1e-6, 0 } }), run(decays, { tol = 1e-9, atol = 0 })
    near(exp(-100), loose.final.y[1], 1e-5)
    near(1, strict.final.y[1] / exp(-100), 1e-6)
    assert.is_true(2 * loose.stats.steps < strict.stats.steps)
  end)

  it("has to fit", function()
    raises(function() run(decays, { tol = 1e-9, atol = { 1, 2, 3 } }) end, "atol", "2 of them")
    raises(function() run(decays, { tol = 1e-9, atol = -1 }) end, "atol", "from 0 up")
    raises(function() run(decays, { h = 1, atol = 1 }) end, "atol", "needs tol")
  end)
end)

it("an entry that dies out and grows back is warned of, and right with atol = 0", function()
  local dip = ode(function(_, y) return { (y[2] - 15) * y[1], 1 } end, { 1, 0 }, 30)
  assert.matches("atol = 0", run(dip, { tol = 1e-9 }).stats.warnings[1])
  near(1, run(dip, { tol = 1e-9, atol = 0 }).final.y[1], 1e-6)
  assert.same({}, run(ode(function(t, y) return { (t % 2 < 1 and 1000 or 0) - 1000 * y[1] } end, { 0 }, 10.5),
    { tol = 1e-6, max_steps = 4000 }).stats.warnings)
end)

it("max_steps ends a run with its partial solution", function()
  for _, steps in ipairs { { tol = 1e-9 }, { h = 0.1 } } do
    local err = raises(function()
      run({ problem = ls.ode { f = function(_, y) return { y[2], -y[1] } end }, y0 = { 1, 0 }, t1 = 100,
        max_steps = 7 }, steps)
    end, "max_steps = 7")
    assert.equal(8, #err.partial.t)
    near(cos(err.t), err.partial.final.y[1], 1e-8)
  end
end)

it("a pole is not stepped over at a loose tolerance", function()
  for _, method in ipairs { "rk8pd", "rk4", "gauss6" } do
    for t1 = 2.1, 2.2, 0.01 do
      near(1, raises(function()
        run(ode(function(t) return { 1 / (1 - t) } end, { 1 }, t1), { tol = 1e-3, method = method })
      end, "collapsed").t, 1e-9)
    end
  end
end)

describe("a stiff problem", function()
  local relaxation = { y0 = { 0 }, t1 = 10, every = false,
    problem = ls.linear { A = { { -1e6 } }, b = function(t) return { 1e6 * cos(t) } end } }
  local exact = (1e12 * cos(10) + 1e6 * sin(10)) / (1e12 + 1)

  it("goes to Radau's method if none is named", function()
    for _, compile in pairs(paths.both) do
      for _, steps in ipairs { { tol = 1e-8, max_steps = 1000 }, { h = 0.01 } } do
        local sol = run(relaxation, steps, { compile = compile })
        near(exact, sol.final.y[1], 1e-6)
        assert.same({ "Radau IIA (3)", {} }, { sol.stats.method, sol.stats.warnings })
      end
    end
  end)

  it("does so backwards too, and if it only becomes stiff in its first equal step", function()
    near(cos(10), run(ode(function(t, y) return { 1e6 * (y[1] - cos(t)) - sin(t) } end, { 0 }, -10),
      { tol = 1e-8, max_steps = 1000 }).final.y[1], 1e-6)
    near(0.7158270687, run(ode(standard.stiff[1].f, { 1, 0, 0 }, 40), { h = 0.1 }).final.y[1], 1e-8)
  end)

  it("gets a warning if one is, unless that suits it", function()
    local function warnings(options) return run(relaxation, options).stats.warnings end
    assert.matches("stiff", warnings { method = "rk8pd", tol = 1e-6, t1 = 0.01 }[1])
    assert.matches("no correct digit", warnings { method = "magnus6", h = 0.01 }[1])
    assert.same({}, warnings { method = "radau_iia", tol = 1e-6 })
    assert.same({}, warnings { method = "radau_iia", h = 0.01 })
  end)

  it("resumes from a checkpoint with the same bits", function()
    local folder, remove = common.scratch()
    finally(remove)
    local case = standard.stiff[3]
    local options = { problem = ls.ode { f = case.f }, y0 = case.y0, t1 = case.t1, tol = 1e-7 }
    local whole, stored = run(options), { checkpoint = folder .. "/c" }
    run(options, stored, { observe = function(t) return t < 100 end })
    assert.same(whole:component(1):totable(), run(options, stored):component(1):totable())
  end)
end)

describe("the check of equal steps", function()
  local oscillator = { problem = ls.hamiltonian { H = function(q, p) return (p:dot(p) + q:dot(q)) / 2 end },
    method = "verlet", y0 = { 1, 0 }, steps = 20 }

  it("warns of an unstable step, in any units and beside a bystander", function()
    assert.matches("no correct digit", run(oscillator, { h = 2.5, y0 = { 1e-20, 0, 0, 0 } }).stats.warnings[1])
    assert.matches("no correct digit", run(ode(function(_, y) return { -30 * y[1], 1 } end, { 1e-20, 1e20 }, 2),
      { method = "rk4", h = 0.2 }).stats.warnings[1])
  end)

  it("sees at the end that a run has become unstable", function()
    assert.matches("no correct digit", run(ode(function(t, y) return { -100 * t * (y[1] - cos(t)) - sin(t) } end,
      { 1 }, 6), { h = 0.01 }).stats.warnings[1])
  end)

  it("is quiet for starts from rest, rounding error, and entries that are small by chance", function()
    math.randomseed(3)
    local many = ls.zeros(4000):map(function() return math.random() - 0.5 end)
    for _, options in ipairs {
      { h = 0.2, y0 = many, method = "symplectic_euler" },
      { h = 0.1, y0 = { 0 }, method = "rk4", problem = ls.ode { f = function(t) return { t ^ 11 } end } },
      { h = 0.1, y0 = { 0 }, method = "rk4",
        problem = ls.ode { f = function(t) return { sin(t) ^ 2 + cos(t) ^ 2 - 1 } end } },
    } do
      assert.same({}, run(oscillator, options).stats.warnings)
    end
  end)
end)

it("a stepper takes tol", function()
  local s = ls.stepper { problem = ls.ode { f = function(t, y) return cos(t) * y end }, y0 = { 1 }, tol = 1e-10 }
  s:step(40)
  assert.is_true(s.t > 5 and s.h > 0.1)
  near(exp(sin(s.t)), s.y[1], 1e-8)
  s.y = 2 * s.y
  near(2 * exp(sin(s:step(10).t)), s.y[1], 1e-8)
  assert.equal(50, s.stats.steps)
end)
