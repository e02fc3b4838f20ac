local common = require "tests.support.common"
local ls = require "liestep"
local paths = require "tests.support.paths"

local m, near, raises, run = ls.math, common.near, common.raises, paths.run

local function orbit(e)
  return { problem = ls.hamiltonian { H = function(q, p) return p:dot(p) / 2 - 1 / q:norm() end },
    y0 = { 1 - e, 0, 0, math.sqrt((1 + e) / (1 - e)) }, time_scale = function(q) return q:norm() ^ 1.5 end }
end

local function exact(options, t)
  local q, v = ls.kepler({ options.y0[1], 0 }, { 0, options.y0[4] }, 1, t)
  return ls.block { { q }, { v } }
end

describe("time_scale", function()
  for method, h in pairs { gauss6 = 0.1, midpoint = 0.01, verlet = 0.01, kahan_li6 = 0.1 } do
    it("keeps the energy of " .. method .. " bounded over 1000 orbits at e = 0.99 #long", function()
      local sol = run(orbit(0.99), { method = method, h = h, t1 = 2000 * math.pi, every = 7 })
      local errors, tenth = (sol.H + 0.5):abs(), #sol.t // 10
      paths.assert_compiled(sol)
      assert.equal(2000 * math.pi, sol.final.t)
      assert.same({}, sol.stats.warnings)
      assert.is_true(errors:slice(9 * tenth, #errors - 1):max() < 1.1 * errors:slice(1, tenth):max())
      assert.is_true(errors:max() < (h == 0.1 and 1e-5 or 0.02))
    end)
  end

  it("takes equal steps in s", function()
    -- With g = r, s is the eccentric anomaly.
    for _, method in ipairs { "gauss6", "kahan_li8" } do
      local sol = run(orbit(0.5), { method = method, h = 0.01, steps = 200,
        time_scale = function(q) return q:norm() end })
      near(2 - 0.5 * math.sin(2), sol.final.t, method == "gauss6" and 1e-13 or 1e-4)
    end
  end)

  for _, method in ipairs { "gauss6", "rk8pd", "blanes_moan6" } do
    it("has times, events and sol(t) in true time with " .. method, function()
      for path, compile in pairs(paths.both) do
        local options = orbit(0.9)
        local sol = run(options, { method = method, h = 0.08, t1 = -7, times = { -0.01, -3, -6.28 },
          compile = compile, events = function(_, y) return y[2] end })
        paths.assert_taken(path, sol)
        for k = 1, 3 do
          near(exact(options, sol.t[k]), sol.y[k], method == "blanes_moan6" and 2e-5 or 2e-7)
        end
        near({ -math.pi, -2 * math.pi }, { sol.events[1].t, sol.events[2].t }, 1e-6)
        near(exact(options, -1), sol(-1), 1e-7)
        sol = run(options, { method = method, h = 0.08, t1 = 7, every = 9, compile = compile })
        near(exact(options, 4), sol(4), 1e-6)
      end
    end)

    it("follows H through time, its jumps and an action with " .. method, function()
      local options = { y0 = { 1, 0 }, t1 = 6, extended = true, problem = ls.hamiltonian { params = { k = 2 },
        H = function(q, p, t, c)
          return p[1] ^ 2 / 2 + (t % 2 < 1 and 1 or c.k) * q[1] ^ 4 + m.sqrt(6 - t) ^ 10 * q[1] / 7776
        end }, events = { g = function(t) return t - 2.5 end, action = function(_, y) return 1.2 * y end } }
      local truth = run(options, { tol = 1e-13 })
      local sol = run(options, { method = method, h = 0.03,
        time_scale = function(q, p, t, c) return (1 + t / 9) / (c.k + q[1] ^ 2 + p[1] ^ 2) end })
      paths.assert_compiled(sol)
      near(truth.final.y, sol.final.y, 1e-9)
    end)
  end

  it("carries u, on a linear problem too", function()
    local options = { y0 = { 1, 0 }, t1 = 5, h = 0.02, extended = true, problem = ls.linear { A = function(t)
      return { { 0, 1 }, { -1 - t, 0 } }
    end } }
    for _, method in ipairs { "gauss6", "magnus6" } do
      local sol = run(options, { method = method, time_scale = function(_, _, t) return (1 + t) ^ -0.5 end })
      near(run(options).final.y, sol.final.y, 1e-11)
      near(run(options).final.u, sol.final.u, 1e-10)
    end
  end)

  it("takes a constraint, a stepper and a checkpoint", function()
    local pendulum = { y0 = { 1, 0, 0, 0 }, t1 = 3, h = 0.02, method = ls.triple_jump(ls.methods.rattle),
      problem = ls.hamiltonian { H = function(q, p) return p:dot(p) / 2 + q[2] end,
        constraint = function(q) return q:dot(q) - 1 end } }
    near(run(pendulum).final.y,
      run(pendulum, { time_scale = function(_, p) return 1 / (1 + p:dot(p)) end }).final.y, 1e-6)
    local folder, remove = common.scratch()
    finally(remove)
    for _, method in ipairs { "gauss6", "verlet" } do
      local options = orbit(0.9)
      options.method, options.h = method, 0.05
      local whole = run(options, { steps = 300 }).final
      assert.equal(whole.y, ls.stepper(options):step(100):step(200).y)
      local saved = { steps = 300, checkpoint = folder .. "/" .. method }
      raises(function() run(options, saved, { max_steps = 130 }) end, "max_steps")
      raises(function() run(options, saved, { time_scale = function(q) return q:norm() end }) end, "time_scale")
      assert.equal(whole.y, run(options, saved).final.y)
      assert.equal(run(options, { steps = 400 }).final.y, run(options, saved, { steps = 400 }).final.y)
    end
  end)

  local spring = { y0 = { 1, 0 }, h = 0.1, t1 = 10,
    problem = ls.hamiltonian { H = function(q, p) return (p:dot(p) + q:dot(q)) / 2 end } }

  it("follows a jump of g", function()
    for _, method in ipairs { "verlet", "gauss6" } do
      near(730, run(spring, { method = method, time_scale = function(_, _, t) return t < 3 and 1 or 0.1 end })
        .stats.steps, 1.5)
    end
    assert.is_true(run(spring, { method = "verlet", time_scale = function(q) return q[1] > 0 and 1 or 0.1 end })
      .stats.steps > 400)
  end)

  it("warns of a false force, and of steps that grow too long", function()
    assert.matches("false force", common.warnings(run, spring,
      { y0 = { 1, 1000, 0, 0 }, time_scale = function(q) return 1 / (1 + q[1] ^ 2) end }))
    assert.matches("false force", common.warnings(run, spring, { time_scale = function(q) return q[1] end }))
    assert.matches("too long", common.warnings(run, spring,
      { method = "verlet", t1 = 100, time_scale = function(_, _, t) return 1 + t end }))
  end)

  it("names what it cannot do", function()
    paths.mute()
    finally(paths.unmute)
    local function start(changes) return function() run(orbit(0.5), { h = 0.1, t1 = 9 }, changes) end end
    raises(start { tol = 1e-6 }, "time_scale and tol")
    raises(start { steps = 5 }, "either t1 or steps")
    raises(start { y0 = ls.eye(4) }, "each column")
    raises(start { extended = true, u0 = 0 }, "no u0")
    raises(start { problem = ls.ode { f = function(_, y) return y end } }, "needs a Hamiltonian")
    raises(start { time_scale = function(q) return -q[1] end }, "expected a positive number")
    raises(start { time_scale = function(_, _, t) return 3 - t end }, "goes to 0")
    raises(start { time_scale = function(q) return q end }, "return a number")
  end)
end)
