-- A problem with `params` is the problem with those numbers written into it.
local common = require "tests.support.common"
local ls = require "liestep"
local paths = require "tests.support.paths"
local plain = require "tests.support.plain"

local near, raises, run = common.near, common.raises, paths.run
local cos, sin = math.cos, math.sin

local RK4 = { method = "rk4", y0 = { 1, 0.5 }, h = 0.125, steps = 16 }

-- q'' = -stiffness(t, c) q, stated in each of the three ways. Without params, c is `fixed`.
local springs = {
  linear = function(stiffness, params, fixed)
    return ls.linear { params = params, A = function(t, c) return { { 0, 1 }, { -stiffness(t, fixed or c), 0 } } end }
  end,
  hamiltonian = function(stiffness, params, fixed)
    return ls.hamiltonian { params = params, H = function(q, p, t, c)
      return (p[1] ^ 2 + stiffness(t, fixed or c) * q[1] ^ 2) / 2
    end }
  end,
  ode = function(stiffness, params, fixed)
    return ls.ode { params = params, f = function(t, y, c) return { y[2], -stiffness(t, fixed or c) * y[1] } end }
  end,
}

local function constant(_, c) return c.k end
local function modulated(t, c) return c.k * (1 + c.depth * sin(t)) end

local function by_hand(stiffness, c)
  return plain.rk4(function(t, y) return { y[2], -stiffness(t, c) * y[1] } end, RK4.y0, RK4.h, RK4.steps)
end

describe("params", function()
  for kind, spring in pairs(springs) do
    it("are read from a problem and changed in a copy: " .. kind, function()
      local problem = spring(modulated, { k = 2, depth = 0.5 })
      local stiffer = problem:with { k = 3 }
      local deeper = stiffer:with { depth = 0.75 }
      for changed, c in pairs { [problem] = { k = 2, depth = 0.5 }, [stiffer] = { k = 3, depth = 0.5 },
        [deeper] = { k = 3, depth = 0.75 } } do
        assert.same({ kind, c.k, c.depth }, { changed.kind, changed.params.k, changed.params.depth })
        near({ 5, -2 * modulated(1, c) }, changed.f(1, { 2, 5 }), 1e-14)
        for path, compile in pairs(paths.both) do
          local sol = run(RK4, { problem = changed, compile = compile })
          near(by_hand(modulated, c), sol.final.y, 1e-13)
          paths.assert_taken(path, sol)
        end
      end
    end)
  end

  it("reach A, b and H, and the energies of an earlier run stay", function()
    local forced = ls.linear { params = { k = 1, push = 0 },
      A = function(_, c) return { { 0, 1 }, { -c.k, 0 } } end, b = function(_, c) return { 0, c.push } end }
    local pushed = forced:with { k = 4, push = 2 }
    near({ { 0, 1 }, { -4, 0 } }, pushed.A(0), 0)
    near({ 0, 2 }, pushed.b(0), 0)
    near(4.5, pushed.H({ 1 }, { 3 }, 0), 1e-15)
    local options = { y0 = { 1, 0 }, h = 0.25, t1 = 2 }
    local first, second = run(options, { problem = forced }), run(options, { problem = pushed })
    near({ 0.5 + cos(4) / 2, -sin(4) }, second.final.y, 1e-14)
    near({ 0.5, 0 }, { first.H[9], second.H[9] }, 1e-14)
  end)

  it("leave an upvalue free to change between runs", function()
    local shift = 0
    local problem = springs.linear(function(_, c) return c.k + shift end, { k = 1 })
    for k = 1, 3 do
      shift = k / 2
      near(by_hand(constant, { k = 1.5 * k }), run(RK4, { problem = problem:with { k = k } }).final.y, 1e-13)
    end
  end)
end)

describe("the value that is recorded first does not stick:", function()
  local levels = { [0] = 3, 1, 4, 1.5 }
  local VALUES = { 0, 1, 2, 3 }
  for name, stiffness in pairs {
    ["a factor"] = function(t, c) return c.k * (2 + sin(t)) end,
    ["a term"] = function(t, c) return c.k + t end,
    ["an exponent"] = function(t, c) return (1 + t) ^ c.k end,
    ["a frequency"] = function(t, c) return 2 + cos(c.k * t) end,
    ["c.k == 0"] = function(t, c) return c.k == 0 and 5 or sin(c.k * t) / c.k end,
    ["c.k ~= 2"] = function(_, c) return c.k ~= 2 and c.k or 7 end,
    ["if c.k > 0"] = function(t, c)
      if c.k > 0 then
        return c.k + t
      end
      return 4
    end,
    ["t < c.k"] = function(t, c) return t < c.k / 2 and 1 or 3 end,
    ["for i = 1, c.k"] = function(t, c)
      local sum = 1
      for i = 1, c.k do
        sum = sum + cos(i * t) / i
      end
      return sum
    end,
    ["an index"] = function(_, c) return levels[c.k] end,
    ["ls.where"] = function(t, c) return ls.where(c.k - 1, t, 2) end,
  } do
    for kind, spring in pairs(springs) do
      it(("%s, in %s"):format(name, kind), function()
        local bits = {}
        for _, first in ipairs(VALUES) do
          local problem = spring(stiffness, { k = first })
          for i = 0, #VALUES do
            local k = (first + i) % #VALUES
            local sol = run(RK4, { problem = i == 0 and problem or problem:with { k = k } })
            near(by_hand(stiffness, { k = k }), sol.final.y, 1e-13)
            paths.assert_compiled(sol)
            bits[k] = bits[k] or sol.final.y:totable()
            assert.same(bits[k], sol.final.y:totable())
          end
        end
        local columns = spring(stiffness, { k = VALUES })
        local Y = run(RK4, { problem = columns, y0 = { { 1, 1, 1, 1 }, { 0.5, 0.5, 0.5, 0.5 } } }).final.y
        for j, k in ipairs(VALUES) do
          near(bits[k], Y:column(j), 1e-13)
        end
      end)
    end
  end

  it("a coupling of 0, or blocks that are equal", function()
    local function A(t, c)
      return { { 0, 0, 1, 0 }, { 0, 0, 0, 1 }, { -1 - t, c.coupling, 0, 0 }, { c.coupling, -c.k - t, 0, 0 } }
    end
    local problem = ls.linear { A = A, params = { k = 1, coupling = 0 } }
    local options = { y0 = { 1, 0.5, 0, -1 }, h = 1 / 32, steps = 32, extended = true }
    for _, c in ipairs { { k = 1, coupling = 0 }, { k = 2, coupling = 0 }, { k = 1, coupling = 0.5 } } do
      local sol = run(options, { problem = problem:with(c) })
      near(plain.rk4(plain.linear(function(t) return A(t, c) end), options.y0, 1 / 512, 512), sol.final.y, 1e-10)
      near(0, sol.K:abs():max(), 1e-10)
    end
  end)

  it("a damping of 0, which makes a linear problem Hamiltonian", function()
    for _, first in ipairs { 0, 0.5 } do
      local problem = ls.linear { params = { damping = first },
        A = function(_, c) return { { 0, 1 }, { -1, -c.damping } } end }
      local options = { y0 = { 1, 0 }, h = 0.25, t1 = 1 }
      run(options, { problem = problem })
      near(0.5, run(options, { problem = problem:with { damping = 0 }, extended = true }).H[5], 1e-14)
      raises(function() run(options, { problem = problem:with { damping = 0.5 }, extended = true }) end, "sp(2")
    end
  end)

  it("a term in both q and p that starts as 0", function()
    local problem = ls.hamiltonian { params = { mix = 0 }, H = function(q, p, _, c)
      return (p[1] ^ 2 + q[1] ^ 2) / 2 + c.mix * q[1] * p[1]
    end }
    local options = { y0 = { 1, 0 }, h = 0.125, steps = 8, method = "symplectic_euler" }
    run(options, { problem = problem })
    local q, p = 1, 0
    for _ = 1, 8 do
      p = (p - q / 8) / (1 + 0.5 / 8)
      q = q + (p + 0.5 * q) / 8
    end
    near({ q, p }, run(options, { problem = problem:with { mix = 0.5 } }).final.y, 1e-14)
    raises(function() run(options, { problem = problem:with { mix = 0.5 }, method = "verlet" }) end, "separable")
  end)
end)

describe("a value for each column", function()
  -- Eleven columns fill no whole number of SIMD lanes.
  local ks, y0 = { 0, 1, 2.5, -0.5, 1, 4, 0.25, 3, 0, 1.5, 2 }, ls.zeros(2, 11)
  for j = 1, #ks do
    y0[1][j], y0[2][j] = cos(j), sin(2 * j)
  end
  local methods = {
    runge = ls.method { step = function(problem, t, y, h)
      return y + h * problem.f(t + h / 2, y + h / 2 * problem.f(t, y))
    end },
  }

  for kind, names in pairs {
    linear = { "magnus6", "lie_midpoint", "rk4", "gauss_legendre", "verlet", "rk8pd", "runge" },
    hamiltonian = { "rk4", "gauss_legendre", "symplectic_euler", "blanes_moan4", "rk8pd", "runge" },
    ode = { "rk4", "radau_iia", "rk8pd", "runge" },
  } do
    for _, name in ipairs(names) do
      for path, compile in pairs(paths.both) do
        it(("gives each the run that it has alone: %s, %s, %s"):format(kind, name, path), function()
          local options = { method = methods[name] or name, h = 0.125, steps = 8, extended = kind ~= "ode" }
          local problem = springs[kind](modulated, { k = 1, depth = 0.3 }):with { k = compile and ks or ls.vector(ks) }
          local all = run(options, { problem = problem, y0 = y0, compile = compile })
          for j, k in ipairs(ks) do
            local alone = run(options, { problem = springs[kind](modulated, nil, { k = k, depth = 0.3 }),
              y0 = y0:column(j) })
            near(alone.final.y, all.final.y:column(j), 1e-12)
            if options.extended then
              local q, p = alone.final.y[1], alone.final.y[2]
              near((p * p + k * (1 + 0.3 * sin(1)) * q * q) / 2, all.H[9][j], 1e-12)
              near(alone.u, all.u:column(j), 1e-10)
            end
          end
          paths.assert_taken(path, all)
        end)
      end
    end

    it("follows the closed form under tol, at listed times: " .. kind, function()
      local sol = run { problem = springs[kind](constant, { k = ks }), y0 = y0, tol = 1e-12, times = { 0.7, 3 } }
      for i = 1, #sol.t do
        for j, k in ipairs(ks) do
          near(plain.spring(k, sol.t[i], y0:column(j)), sol.y[i]:column(j), 1e-9)
        end
      end
      assert.equal(3, sol.t[#sol.t])
    end)

    it("stays with its column in a stepper: " .. kind, function()
      local s = ls.stepper { problem = springs[kind](constant, { k = ks }), method = "gauss6", y0 = y0, h = 1 / 32 }
      s:step(5):step(27)
      for j, k in ipairs(ks) do
        near(plain.spring(k, 1, y0:column(j)), s.y:column(j), 1e-11)
      end
    end)
  end
end)

describe("problem:with serves", function()
  local function monodromy(k, period)
    return ls.matrix { plain.spring(k, period, { 1, 0 }), plain.spring(k, period, { 0, 1 }) }:T()
  end

  it("ls.floquet", function()
    local problem = springs.linear(function(t, c) return t % 2 < 1 and c.k or c.other end, { k = 0, other = 1 })
    for _, c in ipairs { { k = 0, other = 1 }, { k = 1, other = 1 }, { k = 4, other = 0.5 }, { k = -1, other = 2 } } do
      local floquet = ls.floquet { problem = problem:with(c), period = 2, stops = { 1 } }
      local expected = monodromy(c.other, 1) * monodromy(c.k, 1)
      near(expected, floquet.monodromy, 1e-9)
      assert.equal(math.abs(expected:trace()) < 2, floquet.stable)
      paths.assert_compiled(floquet)
    end
  end)

  it("ls.floquet, which checks the period for each value", function()
    local problem = springs.linear(function(t, c) return 1 + cos(c.rate * t) / 2 end, { rate = 2 })
    ls.floquet { problem = problem, period = math.pi }
    raises(function() ls.floquet { problem = problem:with { rate = 2.5 }, period = math.pi } end, "period")
  end)

  for kind, spring in pairs(springs) do
    it("steppers that take turns: " .. kind, function()
      local problem, steppers = spring(constant, { k = 1 }), {}
      for k = 1, 3 do
        steppers[k] = ls.stepper { problem = problem:with { k = k }, method = "rk4", y0 = RK4.y0, h = RK4.h }
      end
      for turn = 0, 3 * RK4.steps - 1 do
        steppers[turn % 3 + 1]:step()
      end
      for k, s in ipairs(steppers) do
        near(by_hand(constant, { k = k }), s.y, 1e-13)
      end
    end)

    it("a run inside the observer of another: " .. kind, function()
      local problem = spring(constant, { k = 1 })
      local outer = run(RK4, { problem = problem, every = 4, observe = function(t)
        near(by_hand(constant, { k = 2 + t }), run(RK4, { problem = problem:with { k = 2 + t } }).final.y, 1e-13)
      end })
      near(by_hand(constant, { k = 1 }), outer.final.y, 1e-13)
    end)
  end

  it("a sweep, whose bits do not depend on the workers", function()
    local function stiffness(t, c) return t < c.switch and c.k or 2 * c.k + 1 end
    local problem = springs.hamiltonian(stiffness, { k = 1, switch = 0 })
    local function sweep(workers)
      return ls.sweep { over = { k = { 0, 1, 2.5 }, switch = { -1, 0.7, 9 } }, workers = workers, run = function(point)
        return ls.integrate { problem = problem:with(point), method = "rk4", y0 = RK4.y0, h = RK4.h,
          steps = RK4.steps }.final.y:totable()
      end }
    end
    local one, two = sweep(1), sweep(2)
    for i = 1, 9 do
      near(by_hand(stiffness, one[i].params), assert(one[i].result, one[i].error), 1e-13)
      assert.same(one[i].result, two[i].result)
    end
  end)
end)

describe("a parameter is refused by name if it", function()
  local function spring(params) return springs.linear(function(_, c) return c.stiffness end, params) end

  it("is unknown", function()
    local problem = spring { stiffness = 1 }
    raises(function() problem:with { stifness = 2 } end, "stifness")
    raises(function() ls.linear { A = ls.J(1) }:with { stiffness = 2 } end, "stiffness")
  end)

  it("is neither a number nor a list of numbers", function()
    local problem = spring { stiffness = 1 }
    for _, value in ipairs { "soft", true, sin, { 1, "two" }, ls.eye(2) } do
      raises(function() spring { stiffness = value } end, "stiffness")
      raises(function() problem:with { stiffness = value } end, "stiffness")
    end
  end)

  it("has not one value for each column", function()
    local problem = spring { stiffness = { 1, 2, 3 } }
    for _, y0 in ipairs { { 1, 0 }, ls.eye(2), ls.zeros(2, 4) } do
      raises(function() run(RK4, { problem = problem, y0 = y0 }) end, "stiffness", "3")
      raises(function() ls.stepper { problem = problem, y0 = y0, h = 0.1 } end, "stiffness", "3")
    end
  end)

  it("would give the columns of a monodromy different equations", function()
    local problem = spring { stiffness = { 1, 2 } }
    raises(function() ls.floquet { problem = problem, period = 1 } end, "stiffness")
  end)
end)
