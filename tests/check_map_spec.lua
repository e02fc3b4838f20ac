local common = require "tests.support.common"
local coupled = require "tests.support.coupled"
local ls = require "liestep"

-- The kick by V = cos(t) cos(q), and a drift. Its W is -V_t.
local function kicked(y, t)
  local P = y[2] + math.cos(t) * math.sin(y[1])
  return { y[1] + P, P }
end
local W_y = { -math.sin(0.3) * math.sin(1), 0 }

describe("ls.check_map", function()
  it("gives W_y by exact derivatives", function()
    local found = ls.check_map { map = kicked, y = { 1, 2 }, t = 0.3 }
    assert.same({ true, "exact" }, { found.canonical, found.derivatives })
    common.near(W_y, found.W_y, 1e-15)
    local slope = math.cos(0.3) * math.cos(1)
    common.near({ { 1 + slope, 1 }, { slope, 1 } }, found.Y_y, 1e-15)
    assert.matches("the map extends", tostring(found))
  end)

  it("takes differences of a map that cannot be recorded", function()
    local found = ls.check_map { y = { 1, 2 }, t = 0.3, map = function(y, t)
      return kicked(y, tonumber(("%.17g"):format(t)))
    end }
    assert.same({ true, "differences" }, { found.canonical, found.derivatives })
    common.near(W_y, found.W_y, 1e-11)
  end)

  it("agrees with the W that a run carries, which is quadratic in y", function()
    local options = { method = ls.methods.lie_midpoint, steps = 1, extended = true, u0 = 0 }
    local W = coupled.run(options).final.u
    for derivatives, map in pairs {
      exact = function(y, t) return ls.exp(coupled.h * coupled.A(t + coupled.h / 2)) * y end,
      differences = function(y, t)
        return coupled.run { method = options.method, steps = 1, y0 = y, t0 = t }.final.y
      end,
    } do
      local found = ls.check_map { map = map, y = coupled.y0, t = coupled.t0 }
      assert.equal(derivatives, found.derivatives)
      common.near(2 * W, found.W_y:dot(ls.vector(coupled.y0)), 1e-11)
    end
  end)

  it("sees a map that is symplectic at the given point only, or nearly so", function()
    for _, map in ipairs {
      function(y) return { y[1] + y[1] ^ 3, y[2] } end,
      function(y, t) return (1 + t) * y end,
      function(y) return (1 + 1e-9) * y end,
    } do
      local found = ls.check_map { map = map, y = { 0, 0 } }
      assert.same({ false }, { found.canonical, found.W_y })
      assert.matches("does not extend", tostring(found))
    end
  end)

  it("takes a map that changes y, refills one buffer, or has a small domain", function()
    local buffer = ls.zeros(2)
    assert.is_true(ls.check_map { y = { 1, 2 }, map = function(y, t)
      y[2] = y[2] + math.sqrt(1.01 - y[1]) * tonumber(("%.17g"):format(1 + t))
      buffer[1], buffer[2] = y[1], y[2]
      return buffer
    end }.canonical)
  end)

  it("refuses bad input", function()
    local function fails(options, text)
      common.raises(function() ls.check_map(options) end, text)
    end
    fails(kicked, "a table of options")
    fails({ y = { 1, 2 } }, "map: expected a function")
    fails({ map = kicked, y = { 1, 2, 3 } }, "even length")
    fails({ map = kicked, y = { 1, 0 / 0 } }, "finite")
    fails({ map = kicked, y = { 1, 2 }, t = math.huge }, "finite")
    fails({ map = kicked, y = { 1, 2, 3, 4 } }, "the map")
    fails({ map = function(y) return y / 0 end, y = { 1, 2 } }, "the map")
  end)
end)
