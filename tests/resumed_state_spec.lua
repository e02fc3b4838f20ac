-- What a checkpoint accepts after an edit, and the shapes of state that it keeps.
local common = require "tests.support.common"
local ls = require "liestep"

local folder, remove
before_each(function() folder, remove = common.scratch() end)
after_each(function() remove() end)

local function run(f, t1, name)
  return ls.integrate { problem = ls.ode { f = f }, method = "rk4", y0 = { 1 }, h = 0.125, t1 = t1,
    checkpoint = name and folder .. "/" .. name }
end

describe("a longer run has the bits of an unbroken one", function()
  for name, make in pairs {
    ["with two names for one vector"] = function()
      local a, b
      return function()
        a = a or ls.zeros(1)
        b = b or a
        b[1] = b[1] + 1
        return { a[1] }
      end
    end,
    ["with a spline that is built on first use"] = function()
      local s
      return function(t, y)
        s = s or ls.spline({ 0, 5, 10 }, { 1, 2, 1 })
        return -s(t) * y
      end
    end,
    ["with equal objects as keys"] = function()
      local fixed, bodies = {}, {}
      for i = 1, 12 do
        bodies[i] = { m = 1 }
        fixed[bodies[i]] = i % 2 == 0
      end
      return function() return { fixed[bodies[2]] and bodies[1].m } end
    end,
  } do
    it(name, function()
      run(make(), 1, "c")
      assert.equal(run(make(), 2).final.y[1], run(make(), 2, "c").final.y[1])
    end)
  end

  it("after an edit to a branch that it has not come to", function()
    local function make(late)
      return function(t, y) return t < 1.5 and -y or late * y end
    end
    run(make(1), 1, "c")
    assert.equal(run(make(2), 2).final.y[1], run(make(2), 2, "c").final.y[1])
  end)
end)

it("an edit to a branch that only u0 reaches is refused", function()
  local function quench(k)
    return ls.integrate { y0 = { 1, 0 }, h = 0.1, t1 = 1, extended = true, checkpoint = folder .. "/c",
      problem = ls.hamiltonian { H = function(q, p, t)
        return p[1] ^ 2 / 2 + (t > 0 and 1 or k) * q[1] ^ 2
      end } }
  end
  quench(2)
  common.raises(function() quench(3) end, "another problem")
end)

it("what comes from dofile is said not to be compared", function()
  common.write(folder .. "/k.lua", "return 1")
  local function f() return { dofile(folder .. "/k.lua") } end
  run(f, 1, "c")
  assert.matches("dofile", (common.warnings(run, f, 1, "c")))
end)

it("a slow run on the callback path says why, once", function()
  local core = require "liestep.core"
  local clock, now, calls = core.clock, 0, 0
  finally(function() core.clock = clock end)
  core.clock = function()
    now = now + 1
    return now
  end
  local text = common.warnings(ls.integrate, { y0 = { 1 }, h = 1, t1 = 20, observe = function() end,
    problem = ls.ode { f = function()
      calls = calls + 1
      return { 1 }
    end } })
  assert.equal(1, select(2, text:gsub("on the callback path[^\n]*'calls'", "")))
end)
