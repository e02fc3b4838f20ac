-- Nothing hides between the nodes: jumps and pulses at random places, against exact pieces.
local common = require "tests.support.common"
local ls = require "liestep"
local paths = require "tests.support.paths"
local random = require "tests.support.random"

local near, raises, run = common.near, common.raises, paths.run
local abs, exp, floor = math.abs, math.exp, math.floor

before_each(paths.mute)
after_each(paths.unmute)

local function spring(k)
  return ls.matrix { { 0, 1 }, { -k, 0 } }
end

-- Each gives a function that is 1 from a to b, and 0 elsewhere in 0 to 10.
local SQUARE_PULSES = {
  ["if"] = function(a, b) return function(t) return t >= a and t < b and 1 or 0 end end,
  abs = function(a, b) return function(t) return abs(t - (a + b) / 2) < (b - a) / 2 and 1 or 0 end end,
  where = function(a, b) return function(t) return ls.where((t - a) * (b - t), 1, 0) end end,
  floor = function(a, b) return function(t) return floor((t - a) / 20) - floor((t - b) / 20) end end,
  ["%"] = function(a, b) return function(t) return (t - a) % 20 < b - a and 1 or 0 end end,
  sign = function(a, b) return function(t) return (ls.math.sign(t - a) - ls.math.sign(t - b)) / 2 end end,
  ["a step spline"] = function(a, b) return ls.spline({ 0, a, b, 10 }, { 0, 1, 0 }, "step") end,
  ["a table"] = function(a, b) return function(t) return ({ [0] = 1 })[floor((t - a) / (b - a))] or 0 end end,
}

describe("a square pulse is not missed,", function()
  for name, make in pairs(SQUARE_PULSES) do
    it("written with " .. name, function()
      math.randomseed(5)
      for trial = 1, name == "a table" and 1 or 8 do
        local a, width = random.uniform(1, 8), name == "a table" and 0.3 or 10 ^ random.uniform(-7, 0)
        local b = a + width
        local pulse, height = make(a, b), 1 / (b - a)
        local exact = ls.exp((10 - b) * spring(1)) * ls.exp((b - a) * spring(1 + height)) * ls.exp(a * spring(1))
        local options = { problem = ls.linear { A = function(t) return spring(1 + height * pulse(t)) end },
          y0 = ls.eye(2), t1 = 10, method = ({ "magnus6", "rk8pd", "gauss6", "lie_gauss" })[trial % 4 + 1] }
        local slack = 1e-8 + 1e-14 / width
        near(exact, run(options, { tol = 1e-11 }).final.y, slack)
        near(exact:inv(), run(options, { tol = 1e-11, t0 = 10, t1 = 0 }).final.y, slack)
        near(exact, run(options, { method = "magnus6", h = 0.37, stops = "auto" }).final.y, slack)
      end
    end)
  end

  it("in ls.floquet, which takes a constant piece in one step", function()
    for _, width in ipairs { 1e-2, 1e-6 } do
      local found = ls.floquet { period = 2, problem = ls.linear { A = function(t)
        return spring(abs(t % 2 - 0.7) < width / 2 and 1 / width or 1)
      end } }
      near(ls.exp((1.3 - width / 2) * spring(1)) * ls.exp(width * spring(1 / width))
        * ls.exp((0.7 - width / 2) * spring(1)), found.monodromy, 1e-9)
      assert.equal(4, found.stats.steps)
    end
  end)

  it("in ls.floquet, from data for one period", function()
    local k = ls.spline({ 0, 0.3, 1 }, { 1, 4 }, "step")
    near(ls.exp(0.7 * spring(4)) * ls.exp(0.3 * spring(1)),
      ls.floquet { problem = ls.linear { A = function(t) return spring(k(t)) end }, period = 1 }.monodromy, 1e-12)
  end)

  it("where each column has its own", function()
    local problem = ls.ode { params = { at = { 1, 2.5, 7 } }, f = function(t, y, c)
      return abs(t - c.at) < 1e-4 and 5e3 * y or 0 * y
    end }
    near({ { exp(1), exp(1), exp(1) } }, run({ problem = problem, y0 = { { 1, 1, 1 } }, t1 = 10, tol = 1e-11 }).final.y,
      1e-9)
  end)

  it("in y", function()
    for _, method in ipairs { "rk8pd", "rk4", "gauss6" } do
      local problem = ls.ode { f = function(_, y) return { 1, abs(y[1] - 0.37) < 1e-6 and 1e6 or 0 } end }
      near({ 1, 3 }, run({ problem = problem, y0 = { 0, 1 }, t1 = 1, tol = 1e-9, method = method }).final.y, 1e-7)
    end
  end)
end)

describe("a smooth pulse of 1e-5 of the span is not missed:", function()
  -- Each has the area 1.
  for name, shape in pairs {
    Gauss = function(x) return exp(-x ^ 2) / math.pi ^ 0.5 end,
    sech = function(x) return 0.5 - ls.math.tanh(x) ^ 2 / 2 end,
    Lorentz = function(x) return 2 / math.pi / (1 + x ^ 2) ^ 2 end,
    ["two edges"] = function(x) return (ls.math.erf(x + 1) - ls.math.erf(x - 1)) / 4 end,
    triangle = function(x) return math.max(0, 1 - abs(x)) end,
  } do
    it(name, function()
      math.randomseed(8)
      for _, method in ipairs { "magnus6", "rk8pd", "rk4" } do
        local at = random.uniform(0.1, 0.9)
        local problem = ls.linear { A = function(t) return { { math.cos(t) + 1e5 * shape((t - at) / 1e-5) } } end }
        near({ exp(math.sin(1) + 1) },
          run({ problem = problem, y0 = { 1 }, t1 = 1, tol = 1e-10, method = method }).final.y, 1e-6)
      end
    end)
  end

  it("in ls.floquet", function()
    local problem = ls.linear { A = function(t) return { { 1e4 * exp(2e9 * (math.cos(t - 1) - 1)) } } end }
    near(exp(1e4 * (math.pi / 1e9) ^ 0.5),
      ls.floquet { problem = problem, period = 2 * math.pi, tol = 1e-8 }.monodromy[1][1], 1e-6)
  end)
end)

it("sin(t) / t is integrated across its 0", function()
  local problem = ls.ode { f = function(t) return { t == 0 and 1 or math.sin(t) / t } end }
  -- Twice the sine integral Si(3).
  near({ 2 * 1.8486525280 }, run({ problem = problem, y0 = { 0 }, t0 = -3, t1 = 3, tol = 1e-10 }).final.y, 1e-9)
end)

it("on the callback path a jump is seen wherever it lies in a step", function()
  math.randomseed(2)
  for trial = 1, 12 do
    local at = random.uniform(0.5, 1.5)
    local problem = ls.linear { A = function(t) return spring(t < at and 1 or 4) end }
    near(ls.exp((2 - at) * spring(4)) * ls.exp(at * spring(1)) * ls.vector { 1, 0 }, run({ problem = problem,
      method = ({ "magnus6", "gauss6", "rk8pd" })[trial % 3 + 1], y0 = { 1, 0 }, t1 = 2, tol = 1e-11, compile = false,
    }).final.y, 1e-8)
  end
end)

it("a jump or a kink in y is met although the motion before it is uniform", function()
  math.randomseed(6)
  for _ = 1, 10 do
    local at = random.uniform(1, 9)
    near({ 10, 10 - at }, run({ problem = ls.ode { f = function(_, y) return { 1, y[1] > at and 1 or 0 } end },
      y0 = { 0, 0 }, t1 = 10, tol = 1e-9 }).final.y, 1e-8)
  end
  for _, k in ipairs { 1e4, 1e10 } do
    local wall = ls.hamiltonian { H = function(q, p) return p[1] ^ 2 / 2 + k * math.max(q[1], 0) ^ 2 / 2 end }
    for _, method in ipairs { "rk8pd", ls.radau(3) } do
      near({ math.pi / k ^ 0.5 - 2, -1 },
        run({ problem = wall, method = method, y0 = { -1, 1 }, t1 = 3, tol = 1e-9 }).final.y, 1e-6)
    end
  end
end)

it("a kick that decays at once is neither missed nor overrated", function()
  local kicked = ls.linear { A = spring(1), b = function(t) return { 0, 1e12 * exp(-1e12 * t) } end }
  for _, options in ipairs { {}, { compile = false }, { compile = false, method = "rk8pd" } } do
    near(math.cos(10) + math.sin(10), run(options, { problem = kicked, y0 = { 1, 0 }, t1 = 10, tol = 1e-9 }).final.y[1],
      1e-7)
  end
end)

it("a stiff problem follows a jump of its input, and of its rate", function()
  near(2, run({ problem = ls.ode { f = function(t, y) return { -1e11 * (y[1] - (t > 1000 and 2 or 1)) } end },
    y0 = { 1 }, t1 = 2000, tol = 1e-6 }).final.y[1], 1e-6)
  local released = ls.ode { f = function(t, y) return { -(t < 5 and 1e7 or 1) * (y[1] - math.cos(t)) - math.sin(t) } end
  }
  for _, compile in pairs(paths.both) do
    near(math.cos(10), run({ problem = released, y0 = { 1 }, t1 = 10, tol = 1e-6, compile = compile }).final.y[1], 1e-5)
  end
end)

it("dry friction takes 0.2 off each swing, and warns where it sticks", function()
  local options = { y0 = { 1, 0 }, problem = ls.ode { f = function(_, y)
    return { y[2], -y[1] - (y[2] > 0 and 0.1 or -0.1) }
  end } }
  near({ -0.4, 0 }, run(options, { t1 = 3 * math.pi, tol = 1e-10 }).final.y, 1e-8)
  local stuck = run(options, { y0 = { 0.25, 0 }, t1 = math.pi + 0.01, tol = 1e-4 })
  near({ -0.05, 0 }, stuck.final.y, 1e-3)
  assert.matches("slides", stuck.stats.warnings[1])
end)

it("a branch that is not taken makes no breaks", function()
  local problem = ls.linear { A = function(t) return spring(t < 1 and (t % 0.25 < 0.125 and 1 or 2) or 3) end }
  assert.equal(9, run({ problem = problem, y0 = { 1, 0 }, t1 = 100, tol = 1e-9 }).stats.steps)
end)

describe('stops = "auto"', function()
  local options = { problem = ls.linear { A = function(t) return spring(t < 0.6 and 1 or 4) end }, y0 = { 1, 0 },
    h = 0.25, t1 = 1 }

  it("cuts equal steps, which otherwise keep their grid", function()
    assert.same({ 0, 0.25, 0.5, 0.75, 1 }, run(options).t:totable())
    assert.same({ 0, 0.25, 0.5, 0.6, 0.75, 1 }, run(options, { stops = "auto" }).t:totable())
  end)

  it("keeps clear of a jump that lies far from t0", function()
    near(-28, run({ problem = ls.ode { f = function(t) return { t % 0.37 < 1e-5 and 1e5 or 0 } end }, method = "rk4",
      y0 = { 0 }, h = 0.1, t0 = 10, t1 = 0, stops = "auto" }).final.y[1], 1e-7)
  end)

  it("warns without a record, and is the only word", function()
    assert.matches("cannot be found", run(options, { stops = "auto", compile = false }).stats.warnings[1])
    raises(function() run(options, { stops = "all" }) end, "stops", '"auto"')
  end)
end)

it("a step spline holds each value up to the next time", function()
  local steps = ls.spline({ 0, 1, 3 }, { 5, 6, 7 }, "step")
  assert.same({ 5, 5, 6, 6, 7 }, { steps(0), steps(1 - 1e-15), steps(1), steps(2.9), steps(3) })
  raises(function() steps(3.1) end, "outside")
end)
