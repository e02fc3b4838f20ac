-- A derivative is a slope: every force and every u' agrees with a difference quotient.
local common = require "tests.support.common"
local ls = require "liestep"
local paths = require "tests.support.paths"
local plain = require "tests.support.plain"
local potentials = require "tests.support.potentials"
local random = require "tests.support.random"

local near, raises, run = common.near, common.raises, paths.run
local particle, from_rest = potentials.particle, potentials.from_rest
local cos, exp, floor, sin, sqrt = math.cos, math.exp, math.floor, math.sin, math.sqrt

before_each(paths.mute)
after_each(paths.unmute)

local function quotients(V, x, t)
  return { plain.slope(function(z) return V(z, t) end, x), plain.slope(function(s) return V(x, s) end, t) }
end

-- The x of x^3 + x = a.
local function cubic(a) return plain.bisect(function(x) return x ^ 3 + x - a end) end

describe("the slopes by q and t", function()
  local levels = { 0.3, -1, 2, 0.5, 1.5, -0.7, 0.1, 1, -2 }
  local function interpolated(x)
    local cell, part = math.modf(2 * x + 4)
    return levels[floor(cell) + 1] * (1 - part) + levels[floor(cell) + 2] * part
  end
  local function branches(x, t)
    if x > t then
      return sin(x * t)
    elseif x >= -0.5 and t < 0.5 then
      return x ^ 3 - t * x
    end
    return exp(x - t)
  end

  -- Each has a potential, and the same without liestep if it uses any.
  for name, case in pairs {
    ["branches"] = { branches },
    ["a lookup"] = { function(x, t)
      return levels[floor(2 * x) + 5] * sin(x + t) + levels[floor(4 * t) + 1] * x * t
    end },
    ["interpolation by hand"] = { function(x, t) return interpolated(x) * interpolated(t) end },
    ["fmod and %"] = { function(x, t) return math.fmod(x, 0.3 + t) ^ 2 + (t % 0.4) * (x % (1 + t)) end },
    ["ls.where"] = {
      function(x, t) return ls.where(x - t, sin(x * t), t * x ^ 2) end,
      function(x, t) return x > t and sin(x * t) or t * x ^ 2 end,
    },
    ["ls.where with NaN on the other side"] = {
      function(x, t) return ls.where(x, t * sqrt(x), math.log(-x * (1 + t))) * cos(x) end,
      function(x, t) return (x > 0 and t * sqrt(x) or math.log(-x * (1 + t))) * cos(x) end,
    },
    ["ls.where with an infinity on the other side"] = {
      function(x, t) return ls.where(x, t / math.max(x, 0), x * t) end,
      function(x, t) return x > 0 and t / x or x * t end,
    },
    ["ls.root"] = {
      function(x, t) return ls.root(function(z) return z ^ 3 + z - x * (1 + t) end, -10, 10) ^ 2 end,
      function(x, t) return cubic(x * (1 + t)) ^ 2 end,
    },
    ["ls.root between ends that move"] = {
      function(x, t) return ls.root(function(z) return z - t * sin(z) / 2 - x end, x - 1, x + 1) end,
      function(x, t) return plain.bisect(function(z) return z - t * sin(z) / 2 - x end) end,
    },
    ["ls.newton"] = {
      function(x, t) return sin(ls.newton(function(z) return z ^ 3 + z - x * (1 + t) end, 0)) end,
      function(x, t) return sin(cubic(x * (1 + t))) end,
    },
    ["ls.newton from a guess that is the zero"] = {
      function(x, t) return ls.newton(function(z) return z ^ 3 - (x + t) ^ 3 + z - x - t end, x + t) ^ 2 end,
      function(x, t) return (x + t) ^ 2 end,
    },
    ["ls.newton on a function with a branch"] = {
      function(x, t) return ls.newton(function(z) return (z > 0 and z ^ 3 or 0) + z - x * (1 + t) end, 0.5) end,
      function(x, t) return x > 0 and cubic(x * (1 + t)) or x * (1 + t) end,
    },
    ["ls.newton for a vector"] = {
      function(x, t)
        local z = ls.newton(function(z)
          local sum = z[1] + z[2]
          return { sum ^ 3 + sum - x, z[1] - 2 * z[2] - t * sum }
        end, { 0, 0 })
        return z:dot { 1, 4 }
      end,
      function(x, t) return (2 - t) * cubic(x) end,
    },
    ["ls.newton inside ls.newton"] = {
      function(x, t)
        return ls.newton(function(z) return z + ls.newton(function(w) return w ^ 3 + w - z * t end, 0) - x end, 0)
      end,
      function(x, t) return plain.bisect(function(z) return z + cubic(z * t) - x end) end,
    },
  } do
    local V, reference = case[1], case[2] or case[1]
    local function points()
      math.randomseed(#name)
      local list = {}
      for k = 1, 6 do
        list[k] = { (-1) ^ k * random.uniform(0.2, 1.8), random.uniform(0.05, 0.95) }
      end
      return list
    end

    it("are right in problem.f through " .. name, function()
      local problem = particle(V)
      for _, point in ipairs(points()) do
        local x, t = point[1], point[2]
        near({ 0.5, -quotients(reference, x, t)[1] }, problem.f(t, { x, 0.5 }), 1e-8)
      end
    end)

    for path, compile in pairs(paths.both) do
      it(("are right on the %s path through %s"):format(path, name), function()
        local problem = particle(V)
        for _, point in ipairs(points()) do
          local slopes, sol = from_rest(problem, point[1], point[2], compile)
          near(quotients(reference, point[1], point[2]), slopes, 1e-8)
          paths.assert_taken(path, sol)
        end
      end)
    end
  end

  for path, compile in pairs(paths.both) do
    it("follow a parameter into ls.newton, column by column, on the " .. path .. " path", function()
      local gains, xs = { 0, 1, 2.5 }, { 0.7, -1.2, 0.4 }
      local problem = particle(function(x, t, c)
        return ls.newton(function(z) return z ^ 3 + z - c.gain * x * t end, 0)
      end, { gain = gains })
      local final = run { problem = problem, method = potentials.euler, y0 = { xs, { 0, 0, 0 } }, t0 = 0.5, h = 1,
        steps = 1, extended = true, u0 = 0, compile = compile }.final
      for j, gain in ipairs(gains) do
        local function V(x, t) return cubic(gain * x * t) end
        near(quotients(V, xs[j], 0.5), { -final.y[2][j], -final.u[j] }, 1e-9)
      end
    end)

    it("carry a particle through ls.root on the " .. path .. " path", function()
      local problem = particle(function(q) return ls.root(function(x) return x ^ 3 + x - q end, -10, 10) ^ 2 / 2 end)
      local sol = run { problem = problem, y0 = { 1, 0 }, h = 0.05, t1 = 2, compile = compile }
      -- By SciPy's DOP853 and brentq.
      near(0.42784464, sol.final.y[1], 1e-8)
      paths.assert_taken(path, sol)
    end)

    it("give u through the branches and roots of A(t) on the " .. path .. " path", function()
      local function stiffness(t) return t < 1 and 1 + t ^ 2 or 2 * cubic(2 * t) end
      local problem = ls.linear { A = function(t)
        local k = t < 1 and 1 + t ^ 2 or 2 * ls.newton(function(x) return x ^ 3 + x - 2 * t end, 1)
        return { { 0, 1 }, { -k, 0 } }
      end }
      for _, t in ipairs { 0.3, 1.4 } do
        near({ stiffness(t) * 0.8, plain.slope(stiffness, t) * 0.32 }, from_rest(problem, 0.8, t, compile), 1e-9)
      end
    end)
  end
end)

describe("ls.newton", function()
  it("gives a number for a number, and a vector for a list or a vector, to rounding", function()
    local root = ls.newton(function(x) return x * x - 2 end, 1)
    assert.equal("number", type(root))
    near(sqrt(2), root, 5e-16)
    local function circle(z) return { z[1] ^ 2 + z[2] ^ 2 - 25, z[1] - z[2] + 1 } end
    near({ 3, 4 }, ls.newton(circle, { 2, 5 }):totable(), 2e-15)
    near({ -4, -3 }, ls.newton(circle, ls.vector { -5, -2 }):totable(), 2e-15)
  end)

  it("does so in any units", function()
    for _, a in ipairs { 1e-30, 1e-9, 1e30 } do
      near(sqrt(2), ls.newton(function(x) return x * x - 2 * a * a end, a) / a, 1e-15)
    end
  end)

  it("raises where there is no zero, in a run too", function()
    raises(function() ls.newton(function(x) return x * x + 1 end, 0.7) end, "newton")
    local problem = ls.ode { f = function(t) return { ls.newton(function(x) return x * x + t - 1.1 end, 1) } end }
    for _, compile in pairs(paths.both) do
      local err = raises(function()
        run { problem = problem, method = potentials.euler, y0 = { 0 }, h = 0.25, t1 = 2, compile = compile }
      end, "newton")
      assert.equal(1.25, err.t)
    end
  end)
end)
