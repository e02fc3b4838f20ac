-- One battery for every method. The order is measured twice: by ls.check, and here from the global
-- errors against solutions that the library did not compute.
local common = require "tests.support.common"
local coupled = require "tests.support.coupled"
local ls = require "liestep"
local manufactured = require "tests.support.manufactured"
local paths = require "tests.support.paths"
local variations = require "tests.support.variations"

before_each(paths.mute)
after_each(paths.unmute)

local function nonlinear(class)
  return { problem = manufactured[class], t0 = 0.3, t1 = 4.3, floor = 1e-12,
    y0 = manufactured.solution(0.3), y1 = manufactured.solution(4.3) }
end

local CASES = {
  general = nonlinear "general", separable = nonlinear "separable",
  quadratic = nonlinear "quadratic",
  linear = { problem = coupled.problem, t0 = 0.5, t1 = 10.5, floor = 1e-10,
    y0 = coupled.y0, y1 = coupled.exact },
}
-- lie_group_spec.lua and constraints_spec.lua take these methods to problems of their own.
CASES.lie, CASES.constrained = CASES.linear, CASES.general

local function run(method, case, options)
  options.problem, options.method, options.every = case.problem, method, false
  options.y0, options.t0 = options.y0 or case.y0, options.t0 or case.t0
  return ls.integrate(options)
end

-- The slope of the global error over the last doubling of the steps that stays above rounding.
local function observed_order(method, case, backwards)
  local errors = {}
  for _, steps in ipairs { 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768 } do
    local ok, sol = pcall(run, method, case, backwards
      and { y0 = case.y1, t0 = case.t1, t1 = case.t0, steps = steps }
      or { t1 = case.t1, steps = steps })
    local size = ok and (sol.final.y - ls.vector(backwards and case.y0 or case.y1)):norm()
    if size and size < case.floor then
      break
    end
    errors[#errors + 1] = size or 0 / 0
  end
  return math.log(errors[#errors - 2] / errors[#errors], 2)
end

-- Autonomous, and unchanged by rotations, so they keep the energy and the angular momentum.
local function central(kinetic)
  return ls.hamiltonian { H = function(q, p)
    return kinetic(q:dot(q), p:dot(p)) + ls.math.sqrt(1 + q:dot(q))
  end }
end

local CENTRAL = {
  general = central(function(r2, p2) return p2 / (2 + r2 / 4) end),
  separable = central(function(_, p2) return ls.math.sqrt(1 + p2) end),
  quadratic = central(function(_, p2) return p2 / 2 end),
  linear = ls.linear { A = function(t)
    local k = 0.5 + 0.05 * ls.math.sin(0.123 * t)
    return { { 0, 0, 1, 0 }, { 0, 0, 0, 1 }, { -k, 0, 0, 0 }, { 0, -k, 0, 0 } }
  end },
}
CENTRAL.lie, CENTRAL.constrained = CENTRAL.linear, CENTRAL.general

local battery = {}
for name, method in pairs(ls.methods) do
  battery[name] = method
end
for family, counts in pairs { gauss = { 1, 2, 4, 5 }, radau = { 1, 3, 4, 5 },
  lobatto = { 2, 3, 4, 6 } } do
  for _, stages in ipairs(counts) do
    battery[("%s(%d)"):format(family, stages)] = ls[family](stages)
  end
end

for name, method in pairs(battery) do
  describe(name, function()
    local found, case
    setup(function()
      found = ls.check(method)
      case = CASES[found.problems]
    end)

    it("has its stated order and properties, and no others", function()
      assert.same({ method.order, method.canonical, method.symmetric, method.exponential, false },
        { found.order, found.canonical, found.symmetric, found.exponential, found.at_least })
      assert.same({}, found.mistakes)
      assert.same({}, found.notes)
      if method.tableau then
        local algebra = found.conditions
        assert.same({ method.order, method.canonical, method.symmetric },
          { algebra.order, algebra.symplectic, algebra.symmetric })
      end
    end)

    it("converges at that order, forwards and backwards", function()
      for _, backwards in ipairs { false, true } do
        local excess = observed_order(method, case, backwards) - method.order
        -- From order 8 on, the next term still steepens the slope where rounding takes over.
        common.near(0, method.order >= 8 and math.min(excess, 0) or excess,
          method.order > 4 and 0.9 or 0.3)
      end
    end)

    it("gives the same y and u on both paths, in both directions", function()
      for _, on in ipairs { case, found.problems == "general" and CASES.linear or nil } do
        for _, h in ipairs { 0.2, -0.2 } do
          local compiled = run(method, on, { h = h, steps = 2, extended = true })
          local called = run(method, on, { h = h, steps = 2, extended = true, compile = false })
          assert.same({ "compiled", "callback" }, { compiled.stats.path, called.stats.path })
          common.near(compiled.final.y, called.final.y, 1e-13)
          common.near(compiled.final.u, called.final.u, 1e-12)
        end
      end
    end)

    local function cases()
      return { case, found.problems == "general" and CASES.linear or nil }
    end

    it("gives the same results in any units", function()
      math.randomseed(#name)
      for _, on in ipairs(cases()) do
        local plain = run(method, on, { h = 0.25, t1 = on.t0 + 1, extended = true })
        for _, compile in ipairs { true, true, false } do
          -- These formulas add hA to h^2 A^4, so they hold in one unit of time only.
          local other = variations.rescaled(on, name:find("noncan") and 1)
          local sol = run(method, other, { h = 0.25 * other.time, t1 = other.t0 + other.time,
            extended = true, compile = compile })
          assert.same({ 4, compile and "compiled" or "callback" }, { sol.stats.steps, sol.stats.path })
          common.near(plain.final.y, other.restore(sol.final.y), 1e-12)
          common.near(plain.final.u, sol.final.u / other.energy, 1e-11)
        end
      end
    end)

    it("takes or refuses a problem in any units", function()
      math.randomseed(#name)
      for _, class in ipairs { "general", "separable", "quadratic" } do
        local fits = pcall(run, method, CASES[class], { h = 0.25, steps = 1 })
        for _, compile in ipairs { true, false } do
          local other = variations.rescaled(CASES[class])
          assert.equal(fits, (pcall(run, method, other,
            { h = 0.25 * other.time, steps = 1, compile = compile })))
          assert.equal(fits, (pcall(run, method, variations.with_bystander(CASES[class], 1e20),
            { h = 0.25, steps = 1, compile = compile })))
        end
      end
    end)

    it("is not disturbed by a bystander", function()
      for _, on in ipairs(cases()) do
        local alone = run(method, on, { h = 0.25, steps = 4 }).final.y
        for _, amplitude in ipairs { 1e20, 0 } do
          for _, compile in ipairs { true, false } do
            local other = variations.with_bystander(on, amplitude)
            local y = run(method, other, { h = 0.25, steps = 4, compile = compile }).final.y
            common.near(alone, other.restore(y), 1e-13)
            assert.equal(amplitude == 0, y[3] == 0 and y[6] == 0)
          end
        end
      end
    end)

    it("runs with any sensible h, and if canonical does not drift #long", function()
      for i = 0, 9 do
        local sol = ls.integrate { problem = CENTRAL[found.problems], method = method, every = 5,
          y0 = { 1, 0, 0.2, 0.6 }, h = 0.2 * (1 + i / 1000), steps = 20000, extended = true }
        local y, errors = sol.final.y, sol.K:abs()
        if method.canonical then
          common.near(0.6, y[1] * y[4] - y[2] * y[3], 1e-12)
          assert.is_true(errors:slice(3201, 4001):max() < 1.5 * errors:slice(1, 801):max() + 1e-12)
        end
      end
    end)

    it("retraces its steps if and only if it is symmetric", function()
      local there = run(method, case, { h = 0.7, steps = 3 }).final
      local back = run(method, case, { y0 = there.y, t0 = there.t, h = -0.7, steps = 3 }).final
      local claim = method.problems == "lie" and found.classes.linear or method
      assert.equal(claim.symmetric, common.distance(case.y0, back.y) < 1e-12)
    end)
  end)
end

describe("the battery sees the fault in", function()
  local offset = math.sqrt(3) / 6

  local function magnus(sign, group)
    return ls.method { order = 4, map = function(A, t, h)
      local A1, A2 = A(t + (1 / 2 - offset) * h), A(t + (1 / 2 + offset) * h)
      return group(h / 2 * (A1 + A2) + sign * offset / 2 * h ^ 2 * ls.commutator(A2, A1))
    end }
  end

  local function cf4(x)
    return ls.commutator_free { order = 4,
      weights = { { 1 / 4 + x, 1 / 4 - x }, { 1 / 4 - x, 1 / 4 + x } } }
  end

  -- SRKN11b of Blanes and Moan, whose outer flow is the kick.
  local function rkn6(swapped)
    local outer = { 0.041464998518262, 0.198128671918067, -0.040006192104153, 0.075253984301581,
      -0.011511387420688, 0.236669924786931 }
    local inner = { 0.123229775946271, 0.290553797799558, -0.127049212625417, -0.246331761062075,
      0.357208872795928, 0.204777054291470 }
    for i = 1, 6 do
      outer[13 - i], inner[12 - i] = outer[i], inner[i]
    end
    return ls.splitting { order = 6, rkn = true, drift = swapped and outer
      or { 0, table.unpack(inner) }, kick = swapped and inner or outer }
  end

  for name, control in pairs {
    ["Lie-Gauss with the commutator reversed"] = { magnus(1, ls.exp), magnus(-1, ls.exp), 2 },
    ["CF4 with its rows reversed"] = { cf4(offset), cf4(-offset), 2 },
    ["Cayley 4 without its correction"] = {
      magnus(1, function(W) return ls.cay(W - W ^ 3 / 12) end), magnus(1, ls.cay), 2 },
    ["an RKN set with drift and kick swapped"] = { rkn6(false), rkn6(true), 4 },
  } do
    it(name, function()
      local right, wrong, order = table.unpack(control)
      assert.same({}, ls.check(right).mistakes)
      local found = ls.check(wrong)
      assert.equal(order, found.order)
      assert.same({ ("declared to have order %d, but it measures %d"):format(right.order, order) },
        found.mistakes)
      common.near(order, observed_order(wrong, CASES[found.problems]), 0.3)
    end)
  end
end)
