-- A jump of H in q exerts no force, so a run that crosses one warns, with the line and the size.
local common = require "tests.support.common"
local ls = require "liestep"
local paths = require "tests.support.paths"
local plain = require "tests.support.plain"
local random = require "tests.support.random"

local near, run = common.near, paths.run

before_each(paths.mute)
after_each(paths.unmute)

-- The potential, in x and t, stands with the rest of H on line 3 of well.lua.
local function source(potential)
  return ([[
local ls = require "liestep"
local levels = { 2, 2.375, 2.375, 1 }
local problem = ls.hamiltonian { H = function(q, p, t) local x = q[1] return p[1] ^ 2 / 2 + (%s) end }
]]):format(potential)
end

local function particle(potential)
  return assert(load(source(potential) .. "return problem", "@well.lua"))()
end

-- From x = 0.3 to about 1.8.
local FLIGHT = { method = "verlet", y0 = { 0.3, 1.5 }, h = 1 / 32, t1 = 1 }

local function assert_names(sentence, place, size)
  assert.matches(place:gsub("%p", "%%%0") .. "%f[%D]", sentence)
  assert.matches("%f[%d.]" .. ("%.3g"):format(size):gsub("%p", "%%%0") .. "%f[^%de]", sentence .. " ")
end

local function assert_warns(sol, place, size)
  assert.equal("table", type(sol.stats.warnings))
  assert.equal(1, #sol.stats.warnings, table.concat(sol.stats.warnings, "\n"))
  assert_names(sol.stats.warnings[1], place, size)
end

local function assert_silent(sol)
  assert.same({}, sol.stats.warnings)
end

for path, compile in pairs(paths.both) do
  local function fly(problem, changes)
    return run(FLIGHT, { problem = problem, compile = compile }, changes or {})
  end

  describe("on the " .. path .. " path, a run warns of a jump", function()
    for name, potential in pairs {
      ["by a comparison"] = "x > 1 and 0.375 or 0",
      ["downwards"] = "x <= 1 and 0.375 or 0",
      ["by ls.where"] = "ls.where(x - 1, 0.375, 0)",
      ["by floor"] = "0.375 * math.floor(x)",
      ["by ceil"] = "-0.375 * math.ceil(x)",
      ["by //"] = "x // 1 * 0.375",
      ["by modf"] = "0.375 * math.modf(x)",
      ["by sign"] = "0.1875 * ls.math.sign(x - 1)",
      ["by %"] = "0.375 * (x % 1)",
      ["by fmod"] = "0.375 * math.fmod(x, 1)",
      ["by a lookup"] = "levels[math.floor(x) + 1]",
      ["by == on a cell"] = "math.floor(x) == 1 and 0.375 or 0",
      ["between pieces that slope"] = "x > 1 and 0.625 - x / 2 or -x * x / 4",
      ["that moves"] = "x > 1.5 - t and 0.375 or 0",
      ["beside a kink"] = "math.abs(x - 0.7) / 9 + (x > 1 and 0.375 or 0)",
      ["beside a larger one in t"] = "(t > 0.25 and 7 or 0) + (x > 1 and 0.375 or 0)",
      ["beside a large constant"] = "1e6 + (x > 1 and 0.375 or 0)",
    } do
      it(name, function()
        local sol = fly(particle(potential))
        assert_warns(sol, "well.lua:3", 0.375)
        paths.assert_taken(path, sol)
      end)
    end

    local WALL = "x > 1 and 100 or 0"
    for name, changes in pairs {
      ["with an explicit tableau"] = { method = "rk4" },
      ["with an implicit one"] = { method = "gauss6" },
      ["with a step function"] = { method = ls.method { step = function(problem, t, y, h)
        return y + h * problem.f(t, y)
      end } },
      ["under tol"] = { method = "rk8pd", tol = 1e-10 },
      ["with u"] = { extended = true },
      ["backwards"] = { y0 = { 0.3, -1.5 }, t1 = -1 },
      ["in its last step"] = { t1 = 15 / 32 },
      ["in its only step"] = { h = 1 },
      ["that one column of many crosses"] = { y0 = { { 0, 0, 2, 0.3, 0 }, { 0.1, -1, 1, 1.5, 0 } } },
    } do
      it(name, function()
        assert_warns(fly(particle(WALL), changes), "well.lua:3", 100)
      end)
    end

    it("and goes on as if it were not there", function()
      near({ 1.8, 1.5 }, fly(particle(WALL)).final.y, 1e-14)
    end)

    it("once, however often it crosses, and though it ends where it began", function()
      local problem = particle("x * x / 2 + (x > 1 and 0.375 or 0)")
      local sol = fly(problem, { y0 = { 0, 1.5 }, t1 = 6 * math.pi, every = false })
      near(plain.spring(1, 6 * math.pi, { 0, 1.5 }), sol.final.y, 1e-2)
      assert_warns(sol, "well.lua:3", 0.375)
    end)

    it("in each run that crosses it, and in no other", function()
      local problem = particle(WALL)
      for _ = 1, 2 do
        assert_warns(fly(problem), "well.lua:3", 100)
        assert_silent(fly(problem, { t1 = 0.25 }))
        assert_silent(fly(problem, { y0 = { 2, 1 } }))
      end
    end)

    it("in SI units", function()
      local problem = ls.hamiltonian { H = load([[
        local q, p = ... return p[1] ^ 2 / (2 * 9.11e-31) + (q[1] > 1e-9 and 1.602e-19 or 0)]], "@barrier.lua") }
      assert_warns(fly(problem, { y0 = { 0, 9.11e-25 }, h = 3e-17, t1 = 2e-15 }), "barrier.lua:1", 1.602e-19)
    end)

    it("by the line of its branch, for each of two", function()
      local sol = fly(ls.hamiltonian { H = load([[
        local function terrace(x)
          if x > 1.4 then
            return 12.5
          end
          return 0
        end
        return function(q, p)
          local V = terrace(q[1])
          if q[1] > 0.8 then V = V - 0.375 end
          return p[1] ^ 2 / 2 + V
        end]], "@terraces.lua")() })
      local warnings = { table.unpack(sol.stats.warnings) }
      assert.equal(2, #warnings)
      local first = warnings[1]:find("terraces.lua:2", 1, true) and 1 or 2
      assert_names(warnings[first], "terraces.lua:2", 12.5)
      assert_names(warnings[3 - first], "terraces.lua:9", 0.375)
    end)

    it("whose size is a parameter, unless that is 0", function()
      local problem = ls.hamiltonian { params = { height = 0 },
        H = load("local q, p, _, c = ... return p[1] ^ 2 / 2 + (q[1] > 1 and c.height or 0)", "@step.lua") }
      assert_silent(fly(problem))
      assert_warns(fly(problem:with { height = 2.75 }), "step.lua:1", 2.75)
    end)

    it("in the stats of a stepper, from the step that crosses it", function()
      local output = common.shell(common.quote(common.host) .. " -e " .. common.quote(source(WALL) .. ([[
        local s = ls.stepper { problem = problem, method = "verlet", y0 = { 0.3, 1.5 }, h = 1 / 32, compile = %s }
        io.write("counts ", #s:step(14).stats.warnings .. #s:step(1).stats.warnings .. #s:step(9).stats.warnings)
      ]]):format(compile)))
      assert.matches("counts 011", output)
    end)

    it("once on the standard error", function()
      local folder, remove = common.scratch()
      finally(remove)
      common.write(folder .. "/well.lua", source("x * x / 2 + (x > 1 and 0.375 or 0)") .. ([[
        local sol = ls.integrate { problem = problem, y0 = { 0, 1.5 }, h = 0.1, t1 = 20, compile = %s }
        io.write(table.concat(sol.stats.warnings, "\n"))]]):format(compile))
      local sentence, status = common.shell(("cd %s && %s well.lua 2>errors"):format(common.quote(folder),
        common.quote(common.host)))
      local errors = common.read(folder .. "/errors")
      assert.equal(0, status, errors)
      assert_names(sentence, "well.lua:3", 0.375)
      assert.equal(1, select(2, errors:gsub(sentence:gsub("%p", "%%%0"), "")), errors)
    end)
  end)

  describe("on the " .. path .. " path, a run has no warning for", function()
    for name, potential in pairs {
      ["a smooth potential"] = "-math.cos(x) * (1 + math.sin(t) / 3)",
      ["a kink by abs and max"] = "math.abs(x - 1) / 4 + math.max(x - 1.2, 0) / 4",
      ["a kink by a comparison"] = "x > 1 and (x - 1) / 2 or 0",
      ["a kink by ls.where"] = "ls.where(x - 1, (x - 1) / 2, 0)",
      ["a kink by sign"] = "ls.math.sign(x - 1) * (x - 1) / 4",
      ["a kink in a tiny H"] = "1e-30 * (x > 1 and x - 1 or 0)",
      ["a stiff wall"] = "x > 1 and 400 * (x - 1) ^ 2 or 0",
      ["a steep but smooth step"] = "0.1 * ls.math.tanh(50 * (x - 1))",
      ["pieces that meet only to rounding"] = "x < 0.7 and x * x / 9 or (1.4 * x - 0.49) / 9",
      ["a triangle wave"] = "math.abs(x % 0.4 - 0.2) / 4",
      ["a wrapped angle"] = "math.cos(2 * math.pi * (x % 1)) / 9",
      ["two jumps that cancel"] = "(math.floor(x) + x % 1) / 4",
      ["interpolation by hand"] = "levels[x // 1 + 1] * (1 - x % 1) + levels[x // 1 + 2] * (x % 1)",
      ["a jump in t"] = "(t < 0.5 and 0.1 or 0.4) * x * x",
      ["jumps in t by floor and a lookup"] = "(math.floor(3 * t) + levels[math.floor(3 * t) + 1]) * x / 9",
      ["a jump in t in the step that passes a kink"] = "(t > 0.45 and 7 or 0) + (x > 1 and (x - 1) / 2 or 0)",
      ["a jump that it does not reach"] = "x > 1.81 and 100 or 0",
      ["a jump in a branch that it does not take"] = "t > 5 and math.floor(x) or 0",
      ["a jump on the other side of ls.where"] = "ls.where(t - 5, math.floor(x), 0)",
    } do
      it(name, function()
        assert_silent(fly(particle(potential)))
      end)
    end

    it("columns that stay on either side of a jump", function()
      assert_silent(fly(particle("x > 1 and 100 or 0"), { y0 = { { 0, 2, 0.9 }, { 0.5, 1, -1 } } }))
    end)

    it("a jump of f or of A, which exerts its force", function()
      assert_silent(fly(ls.ode { f = function(_, y) return { y[2], y[1] > 1 and -1 or 0 } end }, { method = "rk4" }))
      assert_silent(fly(ls.linear { A = function(t) return { { 0, 1 }, { t < 0.5 and -1 or -4, 0 } } end }))
    end)
  end)

  describe("with compile = " .. tostring(compile) .. ", a gas with a cut-off", function()
    local CUTOFF, SIDE = 2.5, 4
    local function lennard_jones(square) return 4 * (square ^ -6 - square ^ -3) end
    local energy = load([[
      local pair, cutoff, shift = ...
      return function(q, p)
        local sum = p:dot(p) / 2
        for i = 1, #q, 2 do
          for j = i + 2, #q, 2 do
            local square = (q[i] - q[j]) ^ 2 + (q[i + 1] - q[j + 1]) ^ 2
            if square < cutoff ^ 2 then sum = sum + pair(square) - shift end
          end
        end
        return sum
      end]], "@gas.lua")

    local function gradient(q)
      local g = ls.zeros(#q):totable()
      for i = 1, #q, 2 do
        for j = 1, #q, 2 do
          local dx, dy = q[i] - q[j], q[i + 1] - q[j + 1]
          local square = dx * dx + dy * dy
          local rate = i ~= j and square < CUTOFF ^ 2 and 24 * square ^ -4 - 48 * square ^ -7 or 0
          g[i], g[i + 1] = g[i] + rate * dx, g[i + 1] + rate * dy
        end
      end
      return g
    end

    -- A square of 16 atoms flies apart, so that dozens of its 120 pairs pass the cut-off.
    local function expand(shift)
      math.randomseed(5)
      local y0, n = {}, 2 * SIDE * SIDE
      for i = 1, n do
        local atom = (i - 1) // 2
        y0[i] = 1.15 * (i % 2 == 1 and atom % SIDE or atom // SIDE) + random.uniform(-0.03, 0.03)
        y0[n + i] = 2 * (y0[i] - 1.7)
      end
      local sol = fly(ls.hamiltonian { H = energy(lennard_jones, CUTOFF, shift) }, { y0 = y0, h = 1 / 128, t1 = 0.5 })
      near(plain.verlet(gradient, y0, 1 / 128, 64), sol.final.y, 1e-11)
      return sol
    end

    it("runs, and warns once with the jump of one pair", function()
      assert_warns(expand(0), "gas.lua:7", -lennard_jones(CUTOFF ^ 2))
    end)

    it("has no warning if the potential is shifted to meet 0", function()
      assert_silent(expand(lennard_jones(CUTOFF ^ 2)))
    end)
  end)
end
