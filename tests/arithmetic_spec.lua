-- A record computes what Lua does, to the last bit where a rounding follows.
local common = require "tests.support.common"
local ls = require "liestep"
local paths = require "tests.support.paths"

local floor, log = math.floor, math.log

before_each(paths.mute)
after_each(paths.unmute)

describe("a run sums what plain Lua gives for", function()
  for name, case in pairs {
    ["logarithms to the base 10"] = { function(t) return floor(log(floor(t), 10)) end, 995 },
    ["logarithms to the base 2"] = { function(t) return math.ceil(log(2 ^ floor(t), 2)) end, 25 },
    ["integers that wrap"] = { function(t) return (floor(t) * 6364136223846793005 + 1) % 1000 end, 0 },
    ["integers past 2^53"] = { function(t) return (floor(t) * 1103515245 + 1) * 1103515245 % 256 end, 0 },
    ["a rounding to zero"] = { function(t) return math.atan(math.ceil(-t), -1) end, 0 },
  } do
    it(name, function()
      local g, t0, sum = case[1], case[2], 0
      for k = 0.5, 9.5 do
        sum = sum + g(t0 + k)
      end
      common.near(sum, ls.integrate { problem = ls.ode { f = function(t) return { g(t) } end },
        method = "midpoint", y0 = { 0 }, t0 = t0, h = 1, steps = 10 }.final.y[1], 1e-11)
    end)
  end

  it("an iterator as a cursor", function()
    local words, value, due = ("1 2 3 4 5"):gmatch("%d"), 0, 0
    local problem = ls.ode { f = function(t)
      if t >= due then
        value, due = tonumber(words()), due + 1
      end
      return { value }
    end }
    assert.equal(6, ls.integrate { problem = problem, method = ls.rk { a = { { 0 } }, b = { 1 } },
      y0 = { 0 }, h = 1, steps = 3 }.final.y[1])
  end)
end)

describe("u is right for", function()
  it("a map with a special case", function()
    local method = ls.method { order = 1, map = function(A, t, h)
      return A(t)[2][1] == 0 and { { 1, h }, { 0, 1 } } or ls.exp(h * A(t))
    end }
    common.near(-0.05, ls.integrate { problem = ls.linear { A = function(t) return { { 0, 1 }, { -t, 0 } } end },
      method = method, y0 = { 1, 0 }, h = 0.1, steps = 1, extended = true }.final.u, 1e-9)
  end)

  it("a step that keeps its last slope", function()
    local last
    local method = ls.method { order = 2, step = function(problem, t, y, h)
      local f = problem.f(t, y)
      local before = last or f
      last = f
      return y + h * (1.5 * f - 0.5 * before)
    end }
    local problem = ls.hamiltonian { H = function(q, p, t) return p[1] ^ 2 / 2 + (1 + t) * q[1] ^ 2 / 2 end }
    common.near(0, ls.integrate { problem = problem, method = method, y0 = { 1, 0 }, h = 0.01, t1 = 1,
      extended = true }.K:abs():max(), 1e-3)
  end)
end)
