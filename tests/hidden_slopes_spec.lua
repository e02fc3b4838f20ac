-- Where the arithmetic hides a slope, it is found or refused; where a piece is flat, it is 0.
local common = require "tests.support.common"
local ls = require "liestep"
local paths = require "tests.support.paths"
local plain = require "tests.support.plain"
local potentials = require "tests.support.potentials"

local near, raises, run = common.near, common.raises, paths.run
local particle, from_rest = potentials.particle, potentials.from_rest
local abs, cos, floor, sin, sqrt = math.abs, math.cos, math.floor, math.sin, math.sqrt

before_each(paths.mute)
after_each(paths.unmute)

-- The x of x^3 + x = a.
local function cubic(a) return plain.bisect(function(x) return x ^ 3 + x - a end) end

-- `compute` gives the expected value, or raises an error of liestep's own that points at its caller.
local function right_or_refused(expected, compute, tolerance)
  local ok, result = pcall(compute)
  if ok then
    near(expected, result, tolerance)
  else
    assert.matches("tests/[%w_/]+%.lua:%d+", tostring(result))
    assert.not_matches("attempt to", tostring(result), 1, true)
  end
end

describe("a slope that the arithmetic does not show is right or refused:", function()
  local function guarded(x) return abs(x) < 1e-12 and 1 or ls.math.expm1(x) / x end
  local function cached()
    local key, value
    return function(x)
      if not key or abs(x - key) > 1e-15 then
        key, value = x, -cos(x)
      end
      return value
    end
  end
  local function just(f) return function() return f end end

  -- Each makes a function, and has a point and the slope there.
  for name, case in pairs {
    ["abs(x) < eps"] = { just(guarded), 0, 1 / 2 },
    ["a guard of width 1e-3"] = { just(function(x) return abs(x) < 1e-3 and 1 or ls.math.expm1(x) / x end), 0, 1 / 2 },
    ["three branches by the sign"] = { just(function(x) return x > 0 and sin(x) or x < 0 and x or 0 end), 0, 1 },
    ["a Newton loop whose guess is the root"] = { just(function(M)
      local E = M
      while abs(E - sin(E) / 2 - M) > 1e-13 do
        E = E - (E - sin(E) / 2 - M) / (1 - cos(E) / 2)
      end
      return E
    end), 0, 2 },
    ["a series that never ends far away"] = { just(function(x)
      local sum, term, k = 0, 1, 0
      while abs(term) > 1e-12 do
        sum, k = sum + term, k + 1
        term = term * x / k
      end
      return sum
    end), 0, 1 },
    ["abs(x) < eps, off its centre"] = { just(guarded), 3e-13, 1 / 2 },
    ["x * x < eps"] = { just(function(x) return x * x < 1e-20 and 0 or (1 - cos(x)) / x end), 0, 1 / 2 },
    ["x == 0"] = { just(function(x) return x == 0 and 1 or ls.math.expm1(x) / x end), 0, 1 / 2 },
    ["x ~= 1"] = { just(function(x) return x ~= 1 and math.log(x) / (x - 1) or 1 end), 1, -1 / 2 },
    ["a guard beside a term that has a slope"] = { just(function(x) return guarded(x) + 2 * x end), 0, 5 / 2 },
    ["a bisection"] = { just(cubic), 2.5, 1 / (3 * cubic(2.5) ^ 2 + 1) },
    ["a bisection between ends that move"] = { just(function(a)
      local low, high = 0, a
      while high - low > 1e-14 do
        local middle = (low + high) / 2
        if middle ^ 2 < a then
          low = middle
        else
          high = middle
        end
      end
      return low
    end), 3, 1 / sqrt(12) },
    ["a Newton loop that starts at its zero"] = { just(function(a)
      local x = 1
      while abs(x ^ 3 + x - a) > 1e-14 do
        x = x - (x ^ 3 + x - a) / (3 * x * x + 1)
      end
      return x
    end), 2, 1 / 4 },
    ["a Newton loop that starts from its last answer"] = { function()
      local x = 0
      return function(a)
        while abs(x ^ 3 + x - a) > 1e-14 do
          x = x - (x ^ 3 + x - a) / (3 * x * x + 1)
        end
        return x
      end
    end, 10, 1 / 13 },
    ["a cache with a tolerance"] = { cached, 1, sin(1) },
    ["a cache by key"] = { function()
      local values = {}
      return function(x)
        values[x] = values[x] or -cos(x)
        return values[x]
      end
    end, 1, sin(1) },
    ["a cache by a printed key"] = { function()
      local values = {}
      return function(x)
        local key = ("%.17g"):format(x)
        values[key] = values[key] or -cos(x)
        return values[key]
      end
    end, 1, sin(1) },
  } do
    local make, at, slope = case[1], case[2], case[3]
    -- A plain call comes first, so that a cache is warm.
    local function warm()
      local g = make()
      g(at)
      return g
    end

    it(name .. ", in problem.f", function()
      local problem = particle(warm())
      right_or_refused(-slope, function() return problem.f(0, { at, 0 })[2] end, 1e-5)
    end)

    for path, compile in pairs(paths.both) do
      it(("%s, by q and by t, on the %s path"):format(name, path), function()
        right_or_refused({ slope, 0 }, function() return (from_rest(particle(warm()), at, 0, compile)) end, 1e-5)
        local g = warm()
        local problem = particle(function(_, t) return g(t) end)
        right_or_refused({ 0, slope }, function() return (from_rest(problem, 0, at, compile)) end, 1e-5)
      end)
    end
  end

  -- The values are by SciPy's DOP853.
  it("a particle at rest on a guard", function()
    right_or_refused(-0.90655987, function()
      return run { problem = particle(guarded), y0 = { 0, 0 }, h = 0.01, t1 = 2 }.final.y[1]
    end, 1e-6)
  end)

  it("a pendulum behind a cache", function()
    right_or_refused(-0.306200957, function()
      return run { problem = particle(cached()), method = "rk4", y0 = { 1, 0 }, h = 0.01, t1 = 2 }.final.y[1]
    end, 1e-7)
  end)
end)

describe("a piece that is flat keeps the slope 0:", function()
  local terraces = { 3, 1, 2 }
  -- Each has a function, points on its flat piece, and a point off it with the slope there.
  for name, case in pairs {
    ["a well with a flat bottom"] = { function(x) return abs(x) < 1 and 0 or (abs(x) - 1) ^ 2 end,
      { 0, 1e-13, -0.5, 0.999 }, 1.5, 1 },
    ["a narrow dead zone"] = { function(x) return abs(x) < 1e-3 and 2 or 2 + abs(x) - 1e-3 end, { 0, 5e-4 }, -1, -1 },
    ["a hold in a ramp"] = { function(x) return x < 1 and x or x < 2 and 1 or x - 1 end, { 1.001, 1.5, 1.999 }, 3, 1 },
    ["a hold written with ls.where"] = { function(x) return ls.where(x - 1, 1, x) end, { 1.001, 40 }, 0.5, 1 },
    ["a terrace from a table"] = { function(x) return terraces[floor(x) + 1] or x end, { 0.5, 1.25 }, 7.5, 1 },
  } do
    for path, compile in pairs(paths.both) do
      it(("%s, in any units, on the %s path"):format(name, path), function()
        -- Length, time and energy: of size 1, of an ion in a trap, of an electron, and of a planet.
        for _, units in ipairs { { 1, 1, 1 }, { 1e-6, 1e-7, 1e-24 }, { 5e-11, 2e-17, 4e-18 }, { 1e11, 3e7, 1e33 } } do
          local L, T, E = table.unpack(units)
          local problem = particle(function(x, t) return E * (case[1](x / L) + case[1](t / T)) end)
          for _, x in ipairs(case[2]) do
            assert.same({ 0, 0 }, (from_rest(problem, x * L, x * T, compile)))
            assert.equal(0, problem.f(x * T, { x * L, 0 })[2])
          end
          local slopes = from_rest(problem, case[3] * L, case[3] * T, compile)
          near({ case[4], case[4] }, { slopes[1] * L / E, slopes[2] * T / E }, 1e-9)
        end
      end)
    end
  end
end)

describe("an infinite H_t", function()
  for name, case in pairs {
    ["in H"] = { "verlet", particle(function(x, t) return sqrt(t) * x ^ 2 end) },
    ["in H, as a power"] = { "rk4", particle(function(x, t) return t ^ (1 / 3) * x end) },
    ["behind a branch"] = { "verlet", particle(function(x, t) return t >= 0 and sqrt(t) * x or 0 end) },
    ["in A"] = { "lie_euler", ls.linear { A = function(t) return { { 0, 1 }, { -sqrt(t), 0 } } end } },
  } do
    for path, compile in pairs(paths.both) do
      it(("%s is refused on the %s path, but only if u needs it"):format(name, path), function()
        local options = { method = case[1], problem = case[2], y0 = { 1, 0 }, h = 0.125, steps = 4, compile = compile }
        raises(function() run(options, { extended = true }) end)
        near(run(options).final.y, run(options, { extended = true, t0 = 1e-60 }).final.y, 1e-12)
      end)
    end
  end
end)
