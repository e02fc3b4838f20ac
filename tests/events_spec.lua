-- Every crossing is found, once; and actions.
local common = require "tests.support.common"
local ls = require "liestep"
local paths = require "tests.support.paths"
local random = require "tests.support.random"

local near, raises, run = common.near, common.raises, paths.run
local pi, sin, sqrt = math.pi, math.sin, math.sqrt

before_each(paths.mute)
after_each(paths.unmute)

local rotation = { problem = ls.linear { A = ls.J(1) }, y0 = { 1, 0 } }
local fall = { problem = ls.ode { f = function(_, y) return { y[2], -9.81 } end }, y0 = { 1, 0 } }
local LANDING = sqrt(2 / 9.81)

local function position(_, y) return y[1] end

local function times_of(sol, column)
  local times = {}
  for _, event in ipairs(sol.events) do
    times[#times + 1] = event.column == column and event.t or nil
  end
  return times
end

local function assert_times(expected, found, tolerance)
  assert.equal(#expected, #found)
  near(expected, found, tolerance)
end

local function multiples(first, gap, count)
  return ls.linspace(first, first + (count - 1) * gap, count)
end

for path, compile in pairs(paths.both) do
  describe("on the " .. path .. " path, events are found", function()
    local own = { compile = compile }

    it("several to a step, forwards and backwards", function()
      for _, steps in ipairs { { tol = 1e-10 }, { steps = 1 }, { h = 2 * pi } } do
        for _, sign in ipairs { 1, -1 } do
          assert_times(sign * multiples(pi / 2, pi, 32),
            times_of(run(rotation, own, steps, { t1 = sign * 100, events = position })), 1e-9)
        end
      end
    end)

    it("in pairs that graze, and not where g just misses", function()
      math.randomseed(4)
      for _ = 1, 6 do
        local gap, start = 10 ^ random.uniform(-10, -2), random.uniform(0.1, 3)
        local function graze(level)
          return times_of(run(rotation, own, { y0 = { math.cos(start), -sin(start) }, t0 = start, t1 = 9, h = 0.9,
            events = function(_, y) return y[1] - level end }))
        end
        assert_times({ 2 * pi - math.acos(1 - gap), 2 * pi + math.acos(1 - gap) }, graze(1 - gap),
          1e-14 / sqrt(gap) + 1e-11)
        assert.same({}, graze(1 + gap))
      end
    end)

    it("for a g that varies faster than y", function()
      assert_times(multiples(pi / 300, pi / 300, 95),
        times_of(run(fall, own, { t1 = 1, tol = 1e-8, events = function(t) return sin(300 * t) end })), 1e-12)
    end)

    it("where an indicator comes to 0 and where it leaves it", function()
      local sol = run(rotation, own, { t1 = 7, h = 0.3, events = function(_, y) return y[1] > 0 and 1 or 0 end })
      assert_times({ pi / 2, 3 * pi / 2 }, times_of(sol), 1e-9)
      assert.same({ -1, 1 }, { sol.events[1].direction, sol.events[2].direction })
    end)

    it("all at one instant, although one stops the run", function()
      local sol = run(fall, own, { t1 = 2, tol = 1e-10, events = {
        { g = position, stop = true }, function(t) return t - LANDING end,
        function(_, y) return y[2] + 9.81 * LANDING end,
      } })
      assert_times({ LANDING, LANDING, LANDING }, times_of(sol), 1e-13)
    end)

    it("at the edge of the domain", function()
      for steps, tolerance in pairs { [{ tol = 1e-9 }] = 1e-7, [{ h = 0.013 }] = 1e-3 } do
        near(2, run(own, steps, { problem = ls.ode { f = function(_, y) return { -sqrt(y[1]) } end }, y0 = { 1 },
          t1 = 3, events = { g = position, stop = true } }).final.t, tolerance)
      end
    end)

    it("but not again by a run that starts from one", function()
      local first = run(fall, own, { t1 = 2, tol = 1e-10, events = { g = position, stop = true } }).final
      for _, t0 in ipairs { first.t, 0 } do
        local sol = run(fall, own, { t0 = t0, y0 = { first.y[1], -0.5 * first.y[2] }, t1 = t0 + 0.6, tol = 1e-10,
          events = position })
        assert_times({ t0 + LANDING }, times_of(sol), 1e-12)
      end
    end)

    it("for each column of a matrix", function()
      local problem = ls.hamiltonian { params = { k = { 1, 4, 9 } }, H = function(q, p, _, c)
        return (p[1] ^ 2 + c.k * q[1] ^ 2) / 2
      end }
      local sol = run(own, { problem = problem, y0 = { { 1, 1, 1 }, { 0, 0, 0 } }, t1 = 4 * pi, h = 0.05,
        events = { g = position, direction = -1 } })
      for w = 1, 3 do
        assert_times(multiples(pi / 2 / w, 2 * pi / w, 2 * w), times_of(sol, w), 1e-8)
      end
      for k, event in ipairs(sol.events) do
        near({ 0, -event.column }, event.y, 1e-8)
        assert.is_true(k == 1 or event.t >= sol.events[k - 1].t)
      end
    end)
  end)
end

it("a narrow spike of g is found from its record", function()
  assert_times({ 0.37 - 1e-6, 0.37 + 1e-6 }, times_of(run(fall, { t1 = 1, h = 0.5,
    events = function(t) return math.exp(1 - ((t - 0.37) / 1e-6) ^ 2) - 1 end })), 1e-12)
end)

it("g may be singular at t0, a special function, or a sawtooth", function()
  local drift = { problem = ls.ode { f = function() return { 1 } end }, y0 = { 0 }, t1 = 10.5, tol = 1e-9 }
  local function found(g) return times_of(run(drift, { events = g })) end
  assert_times({ math.exp(1) }, found(function(_, y) return math.log(y[1]) - 1 end), 1e-12)
  assert_times({ pi, 2 * pi, 3 * pi }, found(function(_, y) return sin(y[1]) / y[1] end), 1e-12)
  assert_times(multiples(1, 1, 10), found(function(t) return t % 1 end), 0)
  assert.equal(334, #found(function(_, y) return ls.math.bessel_j(0, 100 * y[1]) end))
end)

it("a decay has no zero where it underflows", function()
  assert.same({}, run({ problem = ls.ode { f = function(_, y) return -y end }, y0 = { 1 }, t1 = 800, tol = 1e-8,
    events = position }).events)
end)

it("a watched invariant neither fires nor stalls the run", function()
  local sol = run(rotation, { t1 = 100, h = 0.1, events = function(_, y) return y:dot(y) - 1 - 1e-7 end })
  assert.same({ {}, {} }, { sol.events, sol.stats.warnings })
end)

it("a g that stops being finite is an error, unless an event has ended the run", function()
  local function root(_, y) return sqrt(y[1]) - 0.5 end
  near(LANDING, raises(function() run(fall, { t1 = 2, h = 1, events = root }) end, "g(t, y)").partial.events[1].t
    / sqrt(0.75), 1e-12)
  near(sqrt(0.75) * LANDING, run(fall, { t1 = 2, h = 1, events = { g = root, stop = true } }).final.t, 1e-12)
end)

describe("an action", function()
  local function bounce(restitution, level)
    return { g = function(_, y) return y[1] - (level or 0) end,
      action = function(_, y) return { y[1], -restitution * y[2] } end }
  end

  local function bounces(height, restitution, t1)
    local times, flight = {}, sqrt(height) * LANDING
    local t = flight
    while t < t1 do
      times[#times + 1], flight = t, restitution * flight
      t = t + 2 * flight
    end
    return times
  end

  it("changes the state, and the run goes on", function()
    for _, compile in pairs(paths.both) do
      for _, steps in ipairs { { tol = 1e-10 }, { h = 0.25 }, { steps = 1, method = "gauss6" } } do
        local sol = run(fall, steps, { t1 = 2, events = bounce(0.7), compile = compile })
        assert_times(bounces(1, 0.7, 2), times_of(sol), 1e-11)
        near(0.042433547802628, sol.final.y[1], 1e-10)
        near(-0.7 * sol.events[2].y[2], sol.events[2].after[2], 0)
      end
    end
  end)

  it("leaves both states among the samples, and equal steps on their grid", function()
    local sol = run(fall, { t1 = 0.75, h = 0.25, events = bounce(0.5) })
    near({ 0, 0.25, LANDING, LANDING, 0.5, 0.75 }, sol.t, 1e-14)
    near(-0.5 * sol.y[3][2], sol.y[4][2], 0)
  end)

  it("acts on its own column", function()
    local sol = run(fall, { y0 = { { 1, 2, 1 }, { 0, 0, 0 } }, t1 = 2.3, tol = 1e-10, events = bounce(0.8) })
    for column, height in ipairs { 1, 2, 1 } do
      assert_times(bounces(height, 0.8, 2.3), times_of(sol, column), 1e-10)
    end
  end)

  it("may change the problem", function()
    local heat = 1
    local sol = run({ problem = ls.ode { f = function() return { heat } end }, y0 = { 0 }, t1 = 8, tol = 1e-9,
      events = { g = function(_, y) return y[1] - heat end, action = function() heat = -heat end } })
    assert_times({ 1, 3, 5, 7 }, times_of(sol), 1e-12)
  end)

  it("whose events pile up is an error, and the ball does not fall through", function()
    for _, restitution in ipairs { 0.9, 0.5, 1e-3, 0 } do
      for _, level in ipairs { 0, 1000 } do
        for _, steps in ipairs { { tol = 1e-9 }, { h = 0.1 } } do
          local err = raises(function()
            run(fall, steps, { y0 = { level + 1, 0 }, t1 = 20, events = bounce(restitution, level) })
          end, "pile up")
          near(LANDING * (1 + restitution) / (1 - restitution), err.partial.events[#err.partial.events].t, 1e-4)
          near(err.partial.events[#err.partial.events].t, err.t, 1e-4)
          near(level, err.partial.final.y[1], 1e-8)
          near(level, err.partial.y[#err.partial.t][1], 1e-8)
        end
      end
    end
  end)

  it("that puts the ball on the floor does not let it fall through either", function()
    for _, place in ipairs { function() return 0 end, math.abs } do
      raises(function()
        run(fall, { t1 = 4, tol = 1e-9,
          events = { g = position, action = function(_, y) return { place(y[1]), -0.7 * y[2] } end } })
      end, "pile up")
    end
  end)

  it("is applied again where another of the same instant undoes it", function()
    local function collision(i)
      return { g = function(_, y) return y[i + 1] - y[i] end, action = function(_, y)
        y[i + 3], y[i + 4] = y[i + 4], y[i + 3]
        return y
      end }
    end
    near({ -3, 0, 3, -1, 0, 1 }, run({ y0 = { -1, 0, 1, 1, 0, -1 }, t1 = 4, tol = 1e-9,
      problem = ls.ode { f = function(_, y) return { y[4], y[5], y[6], 0, 0, 0 } end },
      events = { collision(1), collision(2) } }).final.y, 1e-12)
  end)

  it("is checked", function()
    local function try(event) return function() run(fall, { t1 = 1, h = 0.1, events = event }) end end
    raises(try { g = position, action = function() return { 1, 2, 3 } end }, "action")
    raises(try { g = position, action = function() return { 0, 0 / 0 } end }, "action")
    raises(try { g = position, action = print, stop = true }, "stop", "action")
  end)

  it("is resumed from a checkpoint with the same bits, and an edit of it is noticed", function()
    local folder, remove = common.scratch()
    finally(remove)
    local options = { y0 = { { 1, 2 }, { 0, 0 } }, t1 = 3, tol = 1e-9, events = bounce(0.9) }
    local whole, stored = run(fall, options), { checkpoint = folder .. "/c" }
    run(fall, options, stored, { observe = function(t) return t < whole.events[3].t + 0.01 end })
    local resumed = run(fall, options, stored)
    assert.is_true(whole.final.y == resumed.final.y and whole.events[2].after == resumed.events[2].after)
    assert.same(times_of(whole, 2), times_of(resumed, 2))
    raises(function() run(fall, options, stored, { events = bounce(0.8) }) end, "other events")
  end)
end)

describe("the events as samples", function()
  local spring = ls.hamiltonian { H = function(q, p) return (p[1] ^ 2 + q[1] ^ 2) / 2 end }
  local watched = { { g = function(_, y) return y[1] end, name = "middle" }, function(_, y) return y[2] - 0.5 end }

  it("have the columns of a solution, for all events, for one g and for one initial value", function()
    local sol = ls.integrate { problem = spring, y0 = { { 1, 2 }, { 0, 0 } }, t1 = 5, tol = 1e-12, events = watched }
    assert.equal(#sol.events, #sol:at_events().t)
    local found = sol:at_events("middle", 2)
    common.near({ math.pi / 2, 3 * math.pi / 2 }, found.t, 1e-10)
    common.near({ -2, 2 }, found:component(2), 1e-10)
    common.near({ 2, 2 }, found.H, 1e-10)
    common.near({ 0.5 }, sol:at_events(2).p[1], 1e-10)
    common.near(sol(1), found(1), 0)
    common.raises(function() sol:at_events("midle") end, "did you mean 'middle'")
  end)

  it("may be none", function()
    local sol = ls.integrate { problem = spring, y0 = { 1, 0 }, t1 = 1, h = 0.5, events = watched }
    assert.same({ 0, 4 }, { #sol:at_events().t, #sol:at_events():columns() })
    common.raises(function() sol:at_events():plot() end, "no samples")
    common.near({ math.cos(1) }, sol.q[3], 1e-6)
    common.near(-math.sin(sol.t), sol:component "p", 1e-6)
    sol.q = "a script's own"
    assert.equal("a script's own", sol.q)
  end)
end)
