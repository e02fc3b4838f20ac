local common = require "tests.support.common"
local coupled = require "tests.support.coupled"
local ls = require "liestep"

local near, raises = common.near, common.raises
local oscillator = ls.linear { A = ls.J(1) }

local function oscillate(options)
  options.problem, options.y0 = options.problem or oscillator, options.y0 or { 2, 1 }
  return ls.integrate(options)
end

describe("the steps of a run", function()
  it("end exactly at t1, without a sliver", function()
    local sol = oscillate { t1 = 1, h = 0.1 }
    assert.same({ 10, 11, 1, 1 }, { sol.stats.steps, #sol.t, sol.t[11], sol.final.t })
    assert.equal(3, oscillate { t0 = 1000, t1 = 1000.3, h = 0.1 }.stats.steps)
    assert.equal(1, oscillate { t1 = 1, steps = 49 }.final.t)
  end)

  it("shorten the last one where they must", function()
    local sol = oscillate { t1 = 1, h = 0.3 }
    near({ 0, 0.3, 0.6, 0.9, 1 }, sol.t, 2e-16)
    near(2 * math.cos(1) + math.sin(1), sol.final.y[1], 1e-15)
    assert.same({ 0, 0.01 }, oscillate { t1 = 0.01, h = 0.3 }.t:totable())
  end)

  it("go backwards for either sign of h", function()
    for _, h in ipairs { 0.01, -0.01 } do
      local sol = oscillate { t1 = -5, h = h, method = "gauss_legendre" }
      assert.equal(500, sol.stats.steps)
      near(2 * math.cos(5) - math.sin(5), sol.final.y[1], 1e-9)
    end
  end)

  it("count the evaluations of A", function()
    for name, count in pairs { lie_gauss = 2, magnus8 = 4, rk4 = 4, rk8pd = 13 } do
      assert.equal(50 * count, coupled.run { method = name }.stats.evaluations)
      assert.equal(50 * count, coupled.run { method = name, compile = false }.stats.evaluations)
    end
  end)

  it("may be none", function()
    for _, options in ipairs { { t1 = 0, h = 1 }, { steps = 0, h = 1 }, { t1 = 0, tol = 1e-6 } } do
      local sol = oscillate(options)
      assert.same({ 0, 1, 2.5 }, { sol.stats.steps, #sol.y, sol.H[1] })
    end
  end)

  it("are counted past 2^31 #long", function()
    local h, steps = 2 ^ -30, (1 << 31) + 5
    local sol = oscillate { problem = ls.linear { A = { { 1 } } }, y0 = { 1 }, h = h, steps = steps, every = 1 << 30 }
    assert.same({ steps, 1, 2, 2 + 5 * h }, { sol.stats.steps, sol.t[2], sol.t[3], sol.final.t })
    near(math.exp(2 + 5 * h), sol.final.y[1], 1e-14)
  end)

  it("give the same bits again, and whatever is kept", function()
    for _, problem in ipairs { coupled.problem, coupled.hamiltonian } do
      local function final(every, observe)
        local last = coupled.run { problem = problem, method = "gauss_legendre", steps = 300,
          extended = true, every = every, observe = observe }.final
        return { last.u, last.y:totable() }
      end
      for _, other in ipairs { final(1), final(7), final(false), final(3, function() end) } do
        assert.same(final(1), other)
      end
    end
  end)
end)

describe("the samples", function()
  it("are every k-th step, the first and the last", function()
    assert.same({ 0, 4, 8, 10 }, oscillate { h = 1, steps = 10, every = 4 }.t:totable())
    assert.same({ 0, 5, 10 }, oscillate { h = 1, steps = 10, every = 5 }.t:totable())
    assert.same({ 0, 10 }, oscillate { h = 1, steps = 10, every = false }.t:totable())
  end)

  it("carry H, u and K", function()
    local sol = coupled.run { extended = true }
    for k, y in ipairs(sol.y) do
      near(y:dot(coupled.S(sol.t[k]) * y) / 2, sol.H[k], 1e-14)
    end
    assert.is_true(sol.K == sol.u + sol.H)
    near(0, sol.K[1], 1e-15)
    assert.equal(7, coupled.run { extended = true, u0 = 7 }.u[1])
    assert.is_nil(coupled.run {}.u)
  end)

  it("come as columns", function()
    local sol, names = oscillate { h = 1, steps = 2, extended = true }, {}
    for i, column in ipairs(sol:columns()) do
      names[i] = column.name
    end
    assert.same({ "t", "y1", "y2", "H", "u", "K" }, names)
    assert.same({ sol.y[1][2], sol.y[2][2], sol.y[3][2] }, sol:component(2):totable())
  end)

  it("are the observer's own, and false ends the run", function()
    local seen = {}
    local sol = coupled.run { extended = true, every = 2, observe = function(t, y, u)
      seen[#seen + 1] = { t, y, u }
      return #seen < 4
    end }
    assert.same({ 4, 6, seen[4][1] }, { #sol.t, sol.stats.steps, sol.final.t })
    for k, state in ipairs(seen) do
      assert.same({ sol.t[k], true, sol.u[k] }, { state[1], sol.y[k] == state[2], state[3] })
    end
    assert.is_false(seen[1][2] == seen[2][2])
  end)

  it("take no memory with every = false", function()
    local function allocated(steps)
      collectgarbage()
      collectgarbage("stop")
      local before = collectgarbage("count")
      coupled.run { method = "lie_gauss", h = 0.01, steps = steps, every = false,
        extended = true }
      local after = collectgarbage("count")
      collectgarbage("restart")
      return after - before
    end
    allocated(10)
    -- In KB: the checks allocate with the logarithm of the steps, and one number a step takes 780.
    assert.is_true(allocated(1e5) < allocated(1e3) + 128)
  end)

  it("are refused at once past their limit, unless the run may end early", function()
    raises(function() oscillate { h = 1, steps = 1e9 } end, "limit", "every", "stream")
    assert.equal(3, oscillate { h = 1, steps = 1e12, observe = function(t) return t < 3 end }.final.t)
  end)
end)

describe("listed times", function()
  it("are reached to the method's accuracy without changing the steps", function()
    local times = { 0.5, 0.61, 0.62, 0.9, 3.333, 10.5 }
    local sol = coupled.run { method = "magnus6", times = times, extended = true }
    assert.same(times, sol.t:totable())
    assert.is_true(sol.final.y == coupled.run { method = "magnus6" }.final.y)
    for k = 2, #times do
      local exact = ls.integrate { problem = coupled.problem, method = ls.gauss(5), y0 = coupled.y0,
        t0 = 0.5, t1 = times[k], steps = 100, extended = true }.final
      near(exact.y, sol.y[k], 1e-7)
      near(exact.u, sol.u[k], 1e-7)
    end
  end)

  it("work with tol, backwards, and imply t1", function()
    local sol = oscillate { times = ls.linspace(-1, -4, 31), tol = 1e-11, method = "rk8pd" }
    near(sol.t:map(math.cos) * 2 + sol.t:map(math.sin), sol:component(1), 1e-10)
    assert.equal(-4, sol.final.t)
  end)

  it("must not lie past t1", function()
    raises(function() oscillate { h = 1, t1 = 2, times = { 1, 3 } } end, "times[2]", "outside")
  end)
end)

describe("events", function()
  local function position(_, y) return y[1] end
  for path, compile in pairs { compiled = true, callback = false } do
    it("are recorded without changing the steps, on the " .. path .. " path", function()
      local sol = oscillate { y0 = { 0, 1 }, h = 0.7, t1 = 10, compile = compile, events = {
        position, { g = function(_, y) return y[2] end, direction = 1, name = "turn" } } }
      local found = {}
      for k, event in ipairs(sol.events) do
        found[k] = { event.t / math.pi, event.index, event.direction }
      end
      near({ { 1, 1, -1 }, { 1.5, 2, 1 }, { 2, 1, 1 }, { 3, 1, -1 } }, found, 1e-14)
      assert.equal("turn", sol.events[2].name)
      assert.is_true(sol.final.y
        == oscillate { y0 = { 0, 1 }, h = 0.7, t1 = 10, compile = compile }.final.y)
    end)
  end

  it("stop a pendulum after a quarter of its period", function()
    local pendulum = ls.hamiltonian { H = function(q, p) return p[1] ^ 2 / 2 - math.cos(q[1]) end }
    for _, options in ipairs { { h = 0.05 }, { tol = 1e-12 }, { h = 0.05, every = false } } do
      options.problem, options.y0, options.t1 = pendulum, { 2, 0 }, 1e9
      options.events = { g = position, stop = true }
      local sol = ls.integrate(options)
      near(ls.math.elliptic_k(math.sin(1)), sol.final.t, 1e-10)
      assert.equal(sol.final.t, sol.t[#sol.t])
      assert.is_true(sol.t[#sol.t - 1] < sol.final.t)
    end
  end)

  it("are not met again by a run that goes on from them", function()
    local state = { t = 0, y = { 1, 0 } }
    for k = 1, 40 do
      state = oscillate { t0 = state.t, y0 = state.y, h = 0.1, t1 = 200, events = { g = position, stop = true } }.final
      near((k - 0.5) * math.pi, state.t, 1e-12)
    end
  end)

  it("see a zero that falls on a step, once", function()
    local sol = oscillate { h = 0.5, t1 = 3, events = function(t) return t - 1 end }
    assert.same({ 1, 1 }, { #sol.events, sol.events[1].t })
  end)

  it("report a g that is not a number", function()
    raises(function() oscillate { h = 0.5, t1 = 3, events = function(t) return (1 - t) ^ 0.5 end } end,
      "g(t, y)", "NaN")
    raises(function() oscillate { h = 0.5, t1 = 3, events = function(t) return t > 1 end } end,
      "g(t, y)", "false")
  end)
end)

describe("a matrix as y0", function()
  local separable = ls.hamiltonian { H = function(q, p, t)
    return p:dot(p) / 2 + math.cos(q[1] - q[2] + t)
  end }
  for _, case in ipairs { { coupled.problem, "lie_gauss" }, { coupled.hamiltonian, "gauss6" },
    { coupled.hamiltonian, "rk4" }, { separable, "verlet" }, { separable, "rk8pd" } } do
    it("gives what its columns give one by one, for " .. case[2], function()
      local count = 0
      local y0 = ls.zeros(4, 11):map(function()
        count = count + 1
        return math.sin(count ^ 2)
      end)
      local all = coupled.run { problem = case[1], method = case[2], y0 = y0, extended = true }
      for j = 1, 11 do
        local one = coupled.run { problem = case[1], method = case[2], y0 = y0:column(j),
          extended = true }
        near(one.final.y, all.final.y:column(j), 1e-12)
        near(one.K, all.K:column(j), 1e-12)
      end
    end)
  end
end)

describe("a stepper", function()
  local function new(problem)
    return ls.stepper { problem = problem or coupled.problem, method = ls.methods.lie_gauss,
      y0 = coupled.y0, t0 = 0.5, h = 0.2, extended = true }
  end

  it("gives the bits of ls.integrate, however the steps are grouped", function()
    local s, final = new(), coupled.run { method = "lie_gauss", extended = true }.final
    s:step():step(0):step(12):step(37)
    assert.equal("userdata", type(s))
    assert.same({ final.t, final.u, true, 50 }, { s.t, s.u, s.y == final.y, s.stats.steps })
    near(0, s.u + s.H, 1e-4)
  end)

  it("goes on from what is assigned", function()
    local s = new():step(10)
    s.h = -0.2
    near(coupled.y0, s:step(10).y, 1e-14)
    s.y = { 0, 0, 0, 0 }
    assert.equal(0, s:step().y:norm())
    raises(function() s.y = { 0 / 0, 0, 0, 0 } end, "NaN")
    raises(function() s.H = 1 end, "settable")
  end)

  it("keeps its last good state when a step fails", function()
    local limit = 1.35
    local s = new(ls.linear { A = function(t) return coupled.A(t) * math.sqrt(limit - t) end })
    local err = raises(function() s:step(100) end, "NaN")
    near(1.3, s.t, 1e-15)
    assert.same({ s.t, 5 }, { err.t, err.step })
    local y, u = s.y, s.u
    raises(function() s:step() end, "NaN")
    assert.same({ true, u }, { s.y == y, s.u })
    limit = 9
    near(1.5, s:step().t, 1e-15)
  end)
end)
