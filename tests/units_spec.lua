-- What a run makes of very large and very small numbers. The battery rescales every method.
local common = require "tests.support.common"
local ls = require "liestep"
local scaling = require "tests.support.scaling"

local near, raises = common.near, common.raises
local cos, exp, m = math.cos, math.exp, ls.math

describe("an overflow that leaves the value alone", function()
  -- Each is flat at x = 800, to rounding.
  local FLAT = {
    function(x) return 1 / (1 + exp(x)) end,
    function(x) return 1 / (1 + exp(x - 90.5)) ^ 0.5 end,
    function(x) return 1 / (1 + exp(5 * (x - 658.1))) end,
    function(x) return 1 / m.cosh(x) ^ 2 + x / m.sinh(-x) + x ^ 3 / m.expm1(x) end,
    function(x) return math.atan(exp(x)) + m.tanh(exp(x)) + exp(-exp(x)) end,
    function(x) return 1 / (1 + x ^ 200) + 1 / (1 + 3 ^ x) + 1 / (1 + (1e30 * x) ^ 16) end,
    function(x) return math.min(exp(x), 2) + 1 / math.sqrt(1 + exp(x * x)) end,
  }

  it("leaves the force alone, on every path", function()
    for _, flat in ipairs(FLAT) do
      local problem = ls.hamiltonian { H = function(q, p)
        return p[1] ^ 2 / 2 + flat(q[1]) + (q[1] - 800) ^ 2 / 2
      end }
      for _, options in ipairs { { method = "blanes_moan6" }, {}, { compile = false },
        { y0 = { { 800.1, 800.1 }, { 0, 0 } } } } do
        options.problem, options.y0 = problem, options.y0 or { 800.1, 0 }
        options.h, options.t1 = 0.05, 1
        local sol = ls.integrate(options)
        assert.equal(options.compile == false and "dual" or "exact", sol.stats.derivatives)
        near(800 + 0.1 * cos(1), sol.final.y:get(1, 1), 1e-11)
      end
    end
  end)

  it("leaves u alone", function()
    for _, flat in ipairs(FLAT) do
      local sol = ls.integrate { method = "lie_gauss", y0 = { 1, 0 }, t0 = 800, h = 0.01, steps = 9,
        extended = true, problem = ls.linear { A = function(t)
          return { { 0, 1 }, { -1 - flat(t), 0 } }
        end } }
      assert.equal("compiled", sol.stats.path)
      near(sol.u[1], sol.final.u, 1e-14)
    end
  end)

  it("lets a particle leave a Woods-Saxon well", function()
    local function V(r) return -50 / (1 + exp((r - 6) / 0.5)) end
    local sol = ls.integrate { y0 = { 0, 12 }, h = 0.01, t1 = 100, every = false,
      problem = ls.hamiltonian { H = function(q, p) return p[1] ^ 2 / 2 + V(q[1]) end } }
    assert.equal("compiled", sol.stats.path)
    near(math.sqrt(144 + 2 * V(0)), sol.final.y[2], 1e-9)
  end)

  it("is not taken for a pole, whose slope is not 0", function()
    local problem = ls.hamiltonian { H = function(q, p) return p[1] ^ 2 / 2 + 1 / (1 + 1 / q[1]) end }
    near({ 0, -1 }, problem.f(0, { 0, 0 }), 1e-9)
  end)
end)

describe("a late start", function()
  local t0, stops = 1.7e9, {}
  for i = 1, 999 do
    stops[i] = t0 + i / 1000
  end

  it("loses no time at its stops", function()
    for _, problem in ipairs { ls.ode { f = function() return { 1 } end },
      ls.linear { A = { { 0 } }, b = { 1 } } } do
      for _, options in ipairs { { tol = 1e-12 }, { h = 0.1 }, { steps = 3000 }, { steps = 1001 },
        { tol = 1e-9, method = "gauss6" }, { h = 0.0007, t0 = t0 + 1, t1 = t0, y0 = { 2 } } } do
        options.problem, options.stops, options.y0 = problem, stops, options.y0 or { 0 }
        options.t0, options.t1 = options.t0 or t0, options.t1 or t0 + 1
        near(1, ls.integrate(options).final.y[1], 1e-12)
      end
    end
  end)

  it("has each side of a stop seen for its whole length", function()
    local problem = ls.ode { f = function(t) return { t > stops[1] and t < stops[2] and 1 or 0 } end }
    for _, method in ipairs { "rk4", "rk8pd", "lobatto_iiic" } do
      near(stops[2] - stops[1], ls.integrate { problem = problem, method = method, y0 = { 0 }, t0 = t0,
        h = 0.0013, steps = 3, stops = stops }.final.y[1], 1e-17)
    end
  end)
end)

describe("a kinetic energy", function()
  -- The third cannot be recorded, so its gradient comes from differences.
  local function swing(T, amplitude, way)
    local length, action, time = scaling.factor(), scaling.factor(), scaling.factor()
    local problem = ls.hamiltonian { H = function(q, p, t)
      assert(way < 3 or type(t) == "number")
      return action / time * (T(p[1] * length / action, t / time) + 1 - cos(q[1] / length))
    end }
    return ls.integrate { problem = problem, method = "blanes_moan_rkn6", compile = way == 1,
      y0 = { amplitude * length, 0 }, h = 0.25 * time, steps = 4 }.final.y[1] / length
  end

  it("is seen to be quadratic at any amplitude, in any units", function()
    math.randomseed(1)
    for way = 1, 3 do
      for _, T in ipairs { function(p) return p ^ 2 / 2 end,
        function(p, t) return math.abs(p) ^ 2 / 2 * (cos(t) ^ 2 + math.sin(t) ^ 2) end } do
        for _, amplitude in ipairs { 1e-2, 1e-4, 1e-6 } do
          near(cos(1), swing(T, amplitude, way) / amplitude, amplitude ^ 2 + 1e-7)
        end
      end
    end
  end)

  it("is seen not to be, from rest too", function()
    math.randomseed(2)
    for way = 1, 3 do
      for _, T in ipairs { function(p) return math.sqrt(1 + p ^ 2) end,
        function(p, t) return p ^ 2 / (2 + t / 100) end } do
        raises(function() swing(T, 0.1, way) end, "quadratic")
      end
    end
  end)

  it("of a linear problem must not change with time, however small it is", function()
    local function run(growth)
      return ls.integrate { method = "blanes_moan_rkn4", y0 = ls.zeros(4), h = 0.1, t1 = 1,
        problem = ls.linear { A = function(t)
          return ls.block { { 0, ls.diag { 1, 1e-20 * (1 + growth * t) } }, { -(1 + t) * ls.eye(2), 0 } }
        end } }
    end
    assert.equal(10, run(0).stats.steps)
    raises(function() run(1e-6) end, "quadratic")
  end)
end)

describe("a record", function()
  it("is found wrong in an entry that is small beside the others", function()
    local problem = ls.ode { f = function(t, y) return { y[1], type(t) == "number" and 1 or 2 } end }
    local sol = ls.integrate { problem = problem, method = "rk4", y0 = { 1e20, 0 }, h = 0.5, t1 = 1 }
    near(1, sol.final.y[2], 1e-15)
  end)

  it("is not found wrong in an entry that is rounding error", function()
    local P = ls.exp { { 0, 0.3, 0.1 }, { -0.3, 0, 0.7 }, { -0.1, -0.7, 0 } }
    local D = P:T() * ls.diag { 1, 2, 3 } * P
    local problem = ls.linear { A = function(t) return P * (cos(t) * D) * P:T() end }
    assert.equal("compiled", ls.integrate { problem = problem, y0 = { 1, 1, 1 }, h = 0.1, t1 = 9 }
      .stats.path)
  end)

  it("is checked once the entries that start at 0 have moved", function()
    local problem = ls.ode { f = function(t, y) return { 1 - (type(t) == "number" and y[1] or 0) } end }
    local stepper = ls.stepper { problem = problem, y0 = { 0 }, h = 0.1 }
    near(1 - exp(-1), stepper:step(10).y[1], 1e-14)
  end)
end)
