-- Plain Lua means what it says: a run agrees with a loop that calls the same function with numbers.
local common = require "tests.support.common"
local dual = require "tests.support.dual"
local ls = require "liestep"
local paths = require "tests.support.paths"
local plain = require "tests.support.plain"
local random = require "tests.support.random"
local random_programs = require "tests.support.random_programs"

local near, run = common.near, paths.run
local floor, sin = math.floor, math.sin

before_each(paths.mute)
after_each(paths.unmute)

-- Every stage time is exact, so both sides agree on which side of a threshold it lies.
local H, STEPS = 1 / 16, 32
local RK4 = { method = "rk4", y0 = { 1, 0 }, h = H, steps = STEPS }

local function rk4(f, y0) return plain.rk4(f, y0 or RK4.y0, H, STEPS) end

local function spring(stiffness)
  return function(t) return { { 0, 1 }, { -stiffness(t), 0 } } end
end

describe("a random program", function()
  -- `pose` gives a problem around the program, and its solution by hand as a function of y0.
  local places = {
    { name = "f", inputs = { "t", "a", "b" }, size = 2, method = "rk4", pose = function(program)
      local function f(t, y) return { y[2], program(t, y[1], y[2]) - y[1] } end
      return ls.ode { f = f }, function(y0) return rk4(f, y0) end
    end },
    { name = "A", inputs = { "t" }, size = 2, method = "rk4", pose = function(program)
      local A = spring(function(t) return 2 + program(t) end)
      return ls.linear { A = A }, function(y0) return rk4(plain.linear(A), y0) end
    end },
    { name = "a potential", inputs = { "t", "a", "b" }, size = 4, method = "verlet", pose = function(program, twin)
      local function gradient(at, t)
        return dual.gradient(function(q) return q[1] * q[1] + twin(t, q[1], q[2]) / 4 end, at)
      end
      return ls.hamiltonian { H = function(q, p, t) return p:dot(p) / 2 + q[1] ^ 2 + program(t, q[1], q[2]) / 4 end },
        function(y0) return plain.verlet(gradient, y0, H, STEPS) end
    end },
    { name = "H", inputs = { "t", "a", "b" }, size = 2, method = "rk4", pose = function(program, twin)
      local function f(t, y)
        local g = dual.gradient(function(z) return twin(t, z[1], z[2]) / 8 end, y)
        return { y[2] + g[2], -y[1] - g[1] }
      end
      return ls.hamiltonian { H = function(q, p, t) return (p[1] ^ 2 + q[1] ^ 2) / 2 + program(t, q[1], p[1]) / 8 end },
        function(y0) return rk4(f, y0) end
    end },
  }

  local function check(place, depth, form)
    local source, bound = random_programs.source(place.inputs, depth, form)
    local problem, by_hand = place.pose(random_programs.load(source), random_programs.load(source, dual.globals))
    local starts, ends = {}, {}
    for j = 1, 3 do
      starts[j] = random.vector(place.size):totable()
      ends[j] = by_hand(starts[j])
    end
    for _, case in ipairs { { starts[1], ends[1] }, { ls.matrix(starts):T(), ls.matrix(ends):T() } } do
      local sol = run(RK4, { problem = problem, method = place.method, y0 = case[1] })
      assert.near(0, common.distance(case[2], sol.final.y), 1e-9, source)
      if bound <= paths.LIMIT then
        paths.assert_compiled(sol)
      end
    end
  end

  for k, place in ipairs(places) do
    for seed, form in ipairs(random_programs.forms) do
      it(("in %s, with %s"):format(place.name, form), function()
        math.randomseed(k, seed)
        check(place, 1, form)
      end)
    end

    for seed = 1, 12 do
      it(("in %s, nested, from the seed %d"):format(place.name, seed), function()
        math.randomseed(k, 100 + seed)
        check(place, 2 + seed % 2)
      end)
    end
  end
end)

describe("the number of paths", function()
  local function staircase(count)
    return function(t, y)
      local level = 0
      while t * count > 2 * (level + 1) do
        level = level + 1
      end
      return { y[2], -y[1] * (1 + sin(level)) }
    end
  end

  it("may reach the limit on the compiled path", function()
    local f = staircase(paths.LIMIT)
    local sol = run(RK4, { problem = ls.ode { f = f } })
    near(rk4(f), sol.final.y, 1e-13)
    paths.assert_compiled(sol)
  end)

  it("may pass it in the middle of a run, which keeps its samples and says why it calls back", function()
    local f, times = staircase(200), {}
    local sol = run(RK4, { problem = ls.ode { f = f }, h = 1 / 64, steps = 128,
      observe = function(t) times[#times + 1] = t end })
    plain.rk4(f, RK4.y0, 1 / 64, 128, function(t, y) near(y, sol.y[floor(64 * t) + 1], 1e-13) end)
    assert.same(ls.linspace(0, 2, 129):totable(), times)
    paths.assert_fallback(sol)
  end)

  it("counts no path that the run does not take", function()
    local function f(t, y) return { y[2], (t > 2.5 or y[1] > 1.01) and error("off the track") or -y[1] } end
    local sol = run(RK4, { problem = ls.ode { f = f } })
    near(rk4(f), sol.final.y, 1e-13)
    paths.assert_compiled(sol)
  end)

  it("is 1 for a long table, whose end is an error as in Lua", function()
    local data = {}
    for i = 1, 5000 do
      data[i] = 2 + sin(i * i)
    end
    local A = spring(function(t) return data[floor(t / 0.001) + 1] end)
    local sol = run(RK4, { problem = ls.linear { A = A }, h = 1 / 256, steps = 1024 })
    near(plain.rk4(plain.linear(A), RK4.y0, 1 / 256, 1024), sol.final.y, 1e-12)
    paths.assert_compiled(sol)
    local err = common.raises(function() run(RK4, { problem = ls.linear { A = A }, steps = 99 }) end, "nil")
    assert.equal(5 - H, err.t)
  end)
end)

describe("one odd piece is not missed:", function()
  local defects, kicks = { [40] = 4 }, { [37] = 9 }

  for name, level in pairs {
    ["a cell found by =="] = function(n) return n == 40 and 4 or 1 end,
    ["a cell found in a sparse table"] = function(n) return defects[n] or 1 end,
  } do
    it(name, function()
      local A = spring(function(t)
        local cell = floor(2 * t)
        return level(cell) + t - cell / 2
      end)
      -- By SciPy's DOP853, one cell at a time.
      near(1.129349, run { problem = ls.linear { A = A }, y0 = { 1, 0 }, h = 0.05, t1 = 100 }.final.y[1], 1e-6)
    end)
  end

  for name, stiffness in pairs {
    ["a time in a local"] = function(t)
      local when = 37
      return t ~= when and 1 or 9
    end,
    ["a time that is a key of an upvalue"] = function(t) return kicks[t] or 1 end,
    ["a time that is a key of a local table"] = function(t) return ({ [37] = 9 })[t] or 1 end,
  } do
    it(name, function()
      local A = spring(stiffness)
      near(plain.rk4(plain.linear(A), RK4.y0, 0.25, 400),
        run(RK4, { problem = ls.linear { A = A }, h = 0.25, steps = 400 }).final.y, 1e-12)
    end)
  end

  it("a cell of the period in ls.floquet", function()
    local width = math.pi / 10
    local problem = ls.linear { A = spring(function(t)
      local cell = floor(t % math.pi / width)
      return cell == 5 and 9 or 1.3 + 1e-13 * cell
    end) }
    local function across(y)
      return plain.spring(1.3, 4 * width, plain.spring(9, width, plain.spring(1.3, 5 * width, y)))
    end
    near(ls.matrix { across { 1, 0 }, across { 0, 1 } }:T(),
      ls.floquet { problem = problem, period = math.pi }.monodromy, 1e-8)
  end)
end)
