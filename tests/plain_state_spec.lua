-- A function with state is called where the method needs it, in order, and with plain numbers.
local common = require "tests.support.common"
local ls = require "liestep"
local paths = require "tests.support.paths"
local plain = require "tests.support.plain"

local near, run = common.near, paths.run
local abs, cos, floor, sin = math.abs, math.cos, math.floor, math.sin

before_each(paths.mute)
after_each(paths.unmute)

-- Every stage time is exact, so both sides agree on which side of a threshold it lies.
local H, STEPS = 1 / 16, 32
local RK4 = { method = "rk4", y0 = { 1, 0 }, h = H, steps = STEPS }

local function rk4(f, after_step) return plain.rk4(f, RK4.y0, H, STEPS, after_step) end

local function spring(stiffness)
  return function(t) return { { 0, 1 }, { -stiffness(t), 0 } } end
end

describe("a function with state", function()
  local function cursor()
    local ends, levels, i = { 0.4, 1.1, 1.7, 9 }, { 1, 2, 3, 1.5 }, 1
    return function(t)
      while t >= ends[i] do
        i = i + 1
      end
      return levels[i]
    end
  end

  -- Each makes a fresh stiffness, of (t, q), and a function that shows its state afterwards.
  for name, make in pairs {
    ["a counter that it reads"] = function()
      local calls = 0
      return function()
        calls = calls + 1
        return 1 + calls / 100
      end, function() return calls end
    end,
    ["a counter in a table that only others read"] = function()
      local tally = { calls = 0 }
      return function(t)
        tally.calls = tally.calls + 1
        return 1 + t
      end, function() return tally.calls end
    end,
    ["a counter in a branch that comes late"] = function()
      local late = 0
      return function(t)
        if t > 1.5 then
          late = late + 1
        end
        return 1 + late / 10
      end, function() return late end
    end,
    ["a latch"] = function()
      local since
      return function(t, q)
        since = since or q < 0.5 and t
        return since and 4 or 1
      end, function() return since end
    end,
    ["a cursor"] = function()
      local level = cursor()
      return level, function() return level(0) end
    end,
    ["a cache of the last value"] = function()
      local key, value
      return function(t)
        if t ~= key then
          key, value = t, 2 + sin(t)
        end
        return value
      end, function() return key end
    end,
    ["a cache by cell"] = function()
      local first = {}
      return function(t, q)
        local cell = floor(2 * t) + 1
        first[cell] = first[cell] or 2 + q
        return first[cell]
      end, function() return first end
    end,
    ["a running minimum"] = function()
      local least = ls.vector { 9 }
      return function(_, q)
        least[1] = math.min(least[1], q)
        return 2 + least[1]
      end, function() return least[1] end
    end,
    ["a list of its calls"] = function()
      local times = {}
      return function(t)
        table.insert(times, t)
        return 1
      end, function() return times end
    end,
    ["math.random"] = function()
      math.randomseed(7)
      return function() return 1 + math.random() end, math.random
    end,
    ["a rare random event"] = function()
      math.randomseed(1)
      return function() return math.random() < 0.03 and 30 or 1 end, math.random
    end,
  } do
    it("is called as the method calls it: " .. name, function()
      local function field(stiffness)
        return function(t, y) return { y[2], -stiffness(t, y[1]) * y[1] } end
      end
      local stiffness, show = make()
      local y, state = rk4(field(stiffness)), show()
      stiffness, show = make()
      local sol = run(RK4, { problem = ls.ode { f = field(stiffness) } })
      near(y, sol.final.y, 1e-13)
      near(state, show(), 1e-13)
      paths.assert_fallback(sol)
    end)
  end

  it("is not called ahead of the run, in A or in H", function()
    near(rk4(plain.linear(spring(cursor()))), run(RK4, { problem = ls.linear { A = spring(cursor()) } }).final.y, 1e-13)
    for _, extended in ipairs { false, true } do
      local ours, theirs = cursor(), cursor()
      local problem = ls.hamiltonian { H = function(q, p, t) return (p[1] ^ 2 + ours(t) * q[1] ^ 2) / 2 end }
      near(plain.verlet(function(q, t) return { theirs(t) * q[1] } end, RK4.y0, H, STEPS),
        run(RK4, { problem = problem, method = "verlet", extended = extended }).final.y, 1e-13)
    end
  end)

  for p0, breaks in pairs { [0] = false, [1] = true } do
    it("is not called beside the run: a bond that " .. (breaks and "breaks" or "holds"), function()
      local function bond()
        local is_broken = false
        return function(q)
          is_broken = is_broken or abs(q) > 1.2
          return is_broken and 0 or 1
        end
      end
      local ours, theirs = bond(), bond()
      local problem = ls.hamiltonian { H = function(q, p) return (p[1] ^ 2 + ours(q[1]) * q[1] ^ 2) / 2 end }
      near(plain.verlet(function(q) return { theirs(q[1]) * q[1] } end, { 1, p0 }, H, 160),
        run { problem = problem, method = "verlet", y0 = { 1, p0 }, h = H, steps = 160 }.final.y, 1e-12)
      assert.equal(breaks and 0 or 1, ours(0))
    end)
  end

  it("sees what an event function sets", function()
    local k = 1
    local sol = run { problem = ls.linear { A = spring(function() return k end) }, y0 = { 1, 0 }, h = 0.125, t1 = 4,
      events = function(t)
        k = t >= 2 and 4 or k
        return 1
      end }
    near(plain.spring(4, 2, plain.spring(1, 2, { 1, 0 })), sol.final.y, 1e-13)
  end)
end)

describe("what a function leaves behind", function()
  local force
  local function pendulum(_, y)
    force = -sin(y[1])
    return { y[2], force }
  end

  it("reaches an observer as the last stage left it", function()
    local expected, seen = { 0 }, {}
    rk4(pendulum, function() expected[#expected + 1] = force end)
    force = 0
    run(RK4, { problem = ls.ode { f = pendulum }, observe = function()
      assert.equal("number", type(force))
      seen[#seen + 1] = force
    end })
    near(expected, seen, 1e-14)
    near(expected[#expected], force, 1e-14)
  end)

  it("is a plain number after a compiled run, from the run's last step", function()
    local y = rk4(pendulum)
    force = nil
    local sol = run(RK4, { problem = ls.ode { f = pendulum } })
    near(y, sol.final.y, 1e-13)
    assert.equal("float", math.type(force))
    near(-sin(y[1]), force, H ^ 3)
    paths.assert_compiled(sol)
  end)

  for kind, buffer in pairs { list = { 0, 0 }, vector = ls.zeros(2) } do
    it("may be a " .. kind .. " that it refills and returns", function()
      local sol = run(RK4, { problem = ls.ode { f = function(t, y)
        buffer[1], buffer[2] = y[2], cos(t) - y[1]
        return buffer
      end } })
      near(rk4(function(t, y) return { y[2], cos(t) - y[1] } end), sol.final.y, 1e-13)
      assert.same({ "number", "number" }, { type(buffer[1]), type(buffer[2]) })
      paths.assert_compiled(sol)
    end)
  end

  for name, case in pairs {
    ["is always set"] = { paths.assert_compiled, "w = 2 + math.sin(t)" },
    ["is set in one branch, and read in both"] = { paths.assert_fallback, "if t < 1 then w = 2 + y[1] end" },
    ["was meant to start from 0"] = { paths.assert_fallback, "for i = 1, 2 do w = (w or 0) + y[i] ^ 2 / 99 end" },
  } do
    it("may be a global without its `local`, which " .. name, function()
      finally(function() rawset(_G, "w", nil) end)
      local f = load("local t, y = ... " .. case[2] .. " return { y[2], -w * y[1] }", "@field.lua")
      local y = rk4(f)
      rawset(_G, "w", nil)
      local sol = run(RK4, { problem = ls.ode { f = f } })
      near(y, sol.final.y, 1e-13)
      assert.equal("number", type(rawget(_G, "w")))
      case[1](sol)
    end)
  end
end)
