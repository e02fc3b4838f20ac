-- A user never has to know about recording in order to get the right answer.
local common = require "tests.support.common"
local coupled = require "tests.support.coupled"
local ls = require "liestep"
local paths = require "tests.support.paths"
local random = require "tests.support.random"

local near, raises = common.near, common.raises

before_each(paths.mute)
after_each(paths.unmute)

local function spring(stiffness)
  return ls.linear { A = function(t) return { { 0, 1 }, { -stiffness(t), 0 } } end }
end

local function run(problem, changes)
  local options = { problem = problem, method = "lie_euler", y0 = { 1, 0.5 }, h = 0.25, steps = 40 }
  for name, value in pairs(changes or {}) do
    options[name] = value
  end
  return ls.integrate(options)
end

-- Lie-Euler written out, with no part of the run loop in it.
local function by_hand(stiffness)
  local y = ls.vector { 1, 0.5 }
  for k = 0, 39 do
    y = ls.exp { { 0, 0.25 }, { -0.25 * stiffness(0.25 * k), 0 } } * y
  end
  return y
end

describe("A(t)", function()
  local sin, levels, last = math.sin, { [0] = 1, 2, 3 }, nil
  local kick, spike = { time = 6.75 }, function(t) return t == 7 and 9 or 0 end
  for name, case in pairs {
    ["with a saved math function"] = { "compiled", function(t) return 2 + sin(t) end },
    ["with max, min, abs, floor and %"] = { "compiled", function(t)
      return math.max(1, t / 4) + math.min(t, 2) + math.abs(t - 3) + math.floor(t) + t % 1.5
    end },
    ["that keeps its argument"] = { "compiled", function(t)
      last = t
      return 2 + sin(last)
    end },
    ["with a branch"] = { "compiled", function(t) return t < 4 and 1 or 2 end },
    ["with t == 0"] = { "compiled", function(t) return t == 0 and 5 or 1 + t end },
    ["with a guard for 0/0 on the way"] = { "compiled", function(t)
      return t == 3.25 and 1 or sin(t - 3.25) / (t - 3.25)
    end },
    ["with t == a constant on the way"] = { "compiled", function(t) return t == 3.25 and 9 or 1 end },
    ["with t == an upvalue"] = { "compiled", function(t) return t == kick.time and 9 or 1 end },
    ["with t == 7 in a helper"] = { "compiled", function(t) return 1 + spike(t) end },
    ["with == on other things"] = { "compiled", function(t) return #levels == 2 and 1 + t / 9 end },
    ["with a dexpinv that outgrows its record"] = { "compiled", function(t)
      return 2 + ls.dexpinv(t / 4 * ls.J(1), ls.diag { 1, -1 })[1][2] / 9
    end },
    ["with == on a clipped value"] = { "compiled", function(t)
      return math.max(math.abs(t - 6.3), 0.1) == 0.1 and 9 or 1
    end },
    ["with type(t)"] = { "compiled", function(t) return type(t) == "number" and 1 or 2 end },
    ["with a table by t"] = { "compiled", function(t) return levels[t] or 1 end },
    ["with a table by floor(t)"] = { "compiled", function(t) return levels[math.floor(t)] or 1 end },
    ["with t % 2 == 1"] = { "compiled", function(t) return t % 2 == 1 and 3 or 1 end },
    ["through a string"] = { "callback", function(t) return tonumber(("%.1f"):format(t)) + 1 end },
  } do
    it(("%s gives the right answer on the %s path"):format(name, case[1]), function()
      local sol = run(spring(case[2]))
      near(by_hand(case[2]), sol.final.y, 1e-12)
      assert.equal(case[1], sol.stats.path)
      assert.is_true(case[1] == "compiled" or sol.stats.reason:find("_spec.lua:%d+: ") ~= nil)
    end)
  end

  it("with state takes the callback path", function()
    assert.equal("callback", run(spring(function() return math.random() end)).stats.path)
  end)

  it("may refill and return one matrix", function()
    local buffer = ls.zeros(4, 4)
    local problem = ls.linear { A = function(t)
      local A = coupled.A(t)
      for i = 1, 4 do
        buffer[i] = A[i]
      end
      return buffer
    end }
    for _, compile in ipairs { true, false } do
      local sol = coupled.run { problem = problem, method = "lie_gauss", compile = compile,
        extended = true }
      near(coupled.final.lie_gauss.y, sol.final.y, 1e-12)
      near(coupled.final.lie_gauss.u, sol.final.u, 1e-12)
    end
  end)
end)

describe("a changed upvalue", function()
  local k
  local problem = spring(function() return k end)
  local function flow(stiffness, time) return ls.exp(time * ls.matrix { { 0, 1 }, { -stiffness, 0 } }) end

  for path, compile in pairs { compiled = true, callback = false } do
    it("counts from the next run on, and not for an earlier H, on the " .. path .. " path", function()
      k = 1
      local first = run(problem, { compile = compile })
      k = 4
      near(flow(4, 10) * { 1, 0.5 }, run(problem, { compile = compile }).final.y, 1e-13)
      near(0.625, first.H[41], 1e-14)
    end)

    it("counts from a stepper's next call on, on the " .. path .. " path", function()
      k = 1
      local s = ls.stepper { problem = problem, y0 = { 1, 0 }, h = 0.25, compile = compile }:step(3)
      k = 1 + 1e-12
      s:step(1)
      k = 4
      near(flow(4, 1) * flow(1 + 1e-12, 0.25) * flow(1, 0.75) * { 1, 0 }, s:step(4).y, 1e-15)
      assert.equal(path, s.stats.path)
    end)

    it("counts at once when the observer changes it, on the " .. path .. " path", function()
      k = 1
      local sol = run(problem, { compile = compile, every = 4, observe = function(t)
        k = t >= 3 and 4 or 1
      end })
      near(flow(4, 7) * flow(1, 3) * { 1, 0.5 }, sol.final.y, 1e-13)
      near(sol.H[1], sol.H[4], 1e-14)
      near(sol.H[5], sol.H[11], 1e-13)
    end)
  end

  it("counts in a method's formula too", function()
    local node = 0
    local method = ls.method { map = function(A, t, h) return ls.exp(h * A(t + node * h)) end }
    local s = ls.stepper { problem = coupled.problem, method = method, y0 = coupled.y0, t0 = 0.5,
      h = 0.2 }
    node = 0.5
    near(coupled.final.lie_midpoint.y, s:step(50).y, 1e-12)
  end)
end)

describe("derivatives on the callback path", function()
  it("are exact across a branch", function()
    local problem = ls.linear { A = function(t) return t < 99 and coupled.A(t) end }
    local sol = coupled.run { problem = problem, method = "lie_gauss", extended = true, compile = false }
    assert.equal("dual", sol.stats.derivatives)
    near(coupled.final.lie_gauss.u, sol.final.u, 1e-12)
  end)

  local opaque = common.opaque
  for name, problem in pairs {
    lie_gauss = ls.linear { A = function(t) return coupled.A(opaque(t)) end },
    radau_iia = ls.linear { A = function(t) return coupled.A(opaque(t)) end },
    gauss_legendre = ls.hamiltonian { H = function(q, p, t)
      return opaque(coupled.problem.H(q, p, t))
    end },
  } do
    it("come from differences where nothing else works, for " .. name, function()
      local sol = coupled.run { problem = problem, method = name, extended = true }
      assert.equal("differences", sol.stats.derivatives)
      near(coupled.final[name].y, sol.final.y, 1e-10)
      near(coupled.final[name].u, sol.final.u, 1e-10)
    end)
  end

  it("keep to one side of a jump", function()
    local function stiffness(t) return t < 2 and 1 + t / 4 or 3 - t / 8 end
    local exact = run(spring(stiffness), { extended = true })
    local sol = run(spring(function(t) return stiffness(opaque(t)) end), { extended = true })
    near(exact.u, sol.u, 1e-8)
  end)
end)

describe("random formulas agree on both paths, and with differences:", function()
  local function slope(f, x)
    return (8 * (f(x + 1e-4) - f(x - 1e-4)) - (f(x + 2e-4) - f(x - 2e-4))) / 12e-4
  end

  for seed, name in ipairs(random.names) do
    it("A(t) with " .. name, function()
      math.randomseed(seed)
      local f, S0, S1 = random.formula(1, 2, name), random.symmetric(4, 1), random.symmetric(4, 0.3)
      local problem = ls.linear { A = function(t) return ls.J(2) * (S0 + f { t } * S1) end }
      local function go(compile, t0, steps)
        return coupled.run { problem = problem, method = "lie_gauss", compile = compile, t0 = t0,
          h = 0.1, steps = steps, extended = true, u0 = 0 }
      end
      local compiled, callback = go(true, 0.3, 9), go(false, 0.3, 9)
      assert.equal("compiled", compiled.stats.path, compiled.stats.reason)
      near(callback.final.y, compiled.final.y, 1e-12)
      near(callback.final.u, compiled.final.u, 1e-11)
      local rate = slope(function(t) return go(false, t, 1).final.y end, 0.3)
      near(compiled.y[2]:dot(ls.J(2) * rate) / 2, compiled.u[2], 1e-9)
    end)

    it("H with " .. name, function()
      math.randomseed(100 + seed)
      local f = random.formula(5, 2, name)
      local function H(z) return f(z) + z[3] ^ 2 / 2 + z[4] * z[1] end
      local problem = ls.hamiltonian { H = function(q, p, t) return H { q[1], q[2], p[1], p[2], t } end }
      local function go(compile, method, h)
        return coupled.run { problem = problem, method = method, compile = compile, h = h, steps = 1,
          extended = true, u0 = 0 }
      end
      local compiled, callback = go(true, "midpoint", 0.05), go(false, "midpoint", 0.05)
      assert.equal("compiled", compiled.stats.path, compiled.stats.reason)
      near(callback.final.y, compiled.final.y, 1e-12)
      near(callback.final.u, compiled.final.u, 1e-12)
      local g = {}
      for i = 1, 5 do
        local z = { 0, 1.8, -1.4, 1.8, 0.5 }
        g[i] = slope(function(x)
          z[i] = x
          return H(z)
        end, z[i])
      end
      local euler = go(true, ls.rk { a = { { 0 } }, b = { 1 } }, 1).final
      near({ g[3], g[4], -g[1], -g[2] }, euler.y - coupled.y0, 1e-8)
      near(-g[5], euler.u, 1e-8)
    end)
  end
end)

describe("structure in the record", function()
  it("gives the dense answer for blocks that are decoupled, equal or interleaved", function()
    local function pair(t, k) return { { 0.1 * k, 1 }, { -k - math.sin(k * t), -0.1 * k } } end
    local problem = ls.linear { A = function(t)
      local A = ls.zeros(10, 10)
      for i, k in ipairs { 1, 2, 1, 1, 3 } do
        local block = pair(t, k)
        A[i][i], A[i][i + 5], A[i + 5][i], A[i + 5][i + 5] =
          block[1][1], block[1][2], block[2][1], block[2][2]
      end
      A[4][10], A[5][9] = t / 9, t / 9
      return A
    end }
    math.randomseed(3)
    for _, method in ipairs { "magnus6", "gauss6", "symplectic_euler", "projection", "cayley4" } do
      local y0 = random.matrix(10, 3):slice(1, 10, 1, 3)
      local function go(compile)
        return run(problem, { method = method, y0 = y0, h = 0.1, extended = true, compile = compile })
      end
      local compiled, callback = go(true), go(false)
      assert.equal("compiled", compiled.stats.path)
      near(callback.final.y, compiled.final.y, 1e-12)
      near(callback.final.u, compiled.final.u, 1e-12)
    end
  end)
end)

describe("a callback that", function()
  it("raises hands on its own error, with the solution so far", function()
    local token = {}
    local err = raises(function()
      run(spring(function(t) return t > 1.1 and error(token) or 1 end))
    end, "step 6")
    assert.same({ true, 6, 1.25 }, { err.cause == token, #err.partial.t, err.partial.final.t })
    err = raises(function() run(spring(math.cos), { observe = function(t) assert(t < 1, "late") end }) end,
      "late")
    assert.equal(5, #err.partial.t)
  end)

  it("yields is told that it cannot, while an observer may", function()
    raises(coroutine.wrap(function()
      run(spring(function() return coroutine.yield() end))
    end), "yield")
    local times = {}
    for t in coroutine.wrap(function()
      run(spring(math.cos), { every = 20, observe = coroutine.yield })
    end) do
      times[#times + 1] = t
    end
    assert.same({ 0, 5, 10 }, times)
  end)

  it("starts another integration gets the right answer", function()
    local growth = ls.linear { A = { { -0.1 } } }
    local function stiffness(t)
      return ls.integrate { problem = growth, y0 = { 1 }, t0 = -1, t1 = t, steps = 1 }.final.y[1]
    end
    local function known(t) return math.exp(-0.1 * (t + 1)) end
    local sol, exact = run(spring(stiffness), { extended = true }), run(spring(known), { extended = true })
    near(exact.final.y, sol.final.y, 1e-13)
    near(exact.final.u, sol.final.u, 1e-9)
  end)

  it("steps its own stepper is refused", function()
    local s
    s = ls.stepper { y0 = { 1, 0 }, h = 0.1, problem = spring(function()
      return s and s:step().t or 1
    end) }
    raises(function() s:step() end, "inside its own step")
    assert.equal(0, s.t)
  end)
end)
