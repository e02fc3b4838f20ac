-- Listed times in any order, and sol(t).
local common = require "tests.support.common"
local ls = require "liestep"
local paths = require "tests.support.paths"

local near, raises, run = common.near, common.raises, paths.run
local cos, exp, sin = math.cos, math.exp, math.sin

local growth = { problem = ls.ode { f = function(t, y) return cos(t) * y end }, y0 = { 1 } }

local function exact(t) return exp(sin(t)) end

describe("listed times", function()
  it("may repeat, be unsorted, and lie on both sides of t0", function()
    for _, times in ipairs { { 0, 0.5, 1, 1 }, { 2, 0.5, 2, 1 }, { -1, 0, 1 }, { 1, -2, 0.5, -0.1, 1 },
      { -1, -3, -2 } } do
      for _, steps in ipairs { { tol = 1e-11 }, { h = 0.07 } } do
        local sol = run(growth, steps, { times = times })
        assert.same(times, sol.t:totable())
        near(sol.t:map(exact), sol:component(1), 1e-9)
        near(exact(times[1] / 2), sol(times[1] / 2)[1], 1e-9)
      end
    end
  end)

  it("keep H, u and the events of both sides", function()
    local sol = run({ problem = ls.linear { A = ls.J(1) }, y0 = { 1, 0 }, h = 0.1, times = { 2, -5 }, extended = true,
      events = function(_, y) return y[1] end })
    near({ 0.5, 0.5 }, sol.H, 1e-13)
    near({ -0.5, -0.5 }, sol.u, 1e-13)
    near({ -1.5, -0.5, 0.5 }, ls.vector { sol.events[1].t, sol.events[2].t, sol.events[3].t } / math.pi, 1e-10)
    assert.same({ 2, 70 }, { sol.final.t, sol.stats.steps })
  end)

  it("leave the random numbers of a problem as they are", function()
    local noisy = { problem = ls.ode { f = function() return { math.random() } end }, y0 = { 0 }, h = 0.1, t1 = 1 }
    math.randomseed(1)
    local plain = run(noisy).final.y
    math.randomseed(1)
    assert.is_true(plain == run(noisy, { times = { 0.55, 1 } }).final.y)
  end)

  it("on each side start from the same state of the functions", function()
    local rate = 1
    near({ 0, 1 }, run({ problem = ls.ode { f = function() return { rate } end }, y0 = { 0 }, times = { 2, -3 },
      tol = 1e-9, events = { g = function(t) return t * t - 1 end, action = function() rate = -rate end },
    }):component(1), 1e-12)
  end)

  it("have to be in order for a stream", function()
    raises(function() run(growth, { h = 0.1, times = { 2, 1 }, stream = "/dev/null" }) end, "stream", "order")
  end)
end)

describe("sol(t)", function()
  it("gives any time of the run, in any order, whatever was kept", function()
    for _, compile in pairs(paths.both) do
      for _, steps in ipairs { { tol = 1e-11 }, { h = 0.07 } } do
        for _, kept in ipairs { {}, { every = 7 }, { every = false }, { times = { 1, 2 } } } do
          local sol = run(growth, steps, kept, { t1 = 3, compile = compile })
          for _, t in ipairs { 0.3, 0.31, 2.9, 1.234, 0, 3 } do
            near(exact(t), sol(t)[1], 1e-9)
          end
        end
      end
    end
  end)

  it("gives u, and goes backwards", function()
    local sol = run({ problem = ls.hamiltonian { H = function(q, p, t) return p[1] ^ 2 / 2 + t * q[1] end },
      y0 = { 0, 0 }, t1 = -2, h = 0.3, extended = true })
    local y, u = sol(-1)
    near({ 1 / 6, -1 / 2, 1 / 24 }, { y[1], y[2], u }, 1e-13)
  end)

  it("follows the actions", function()
    local sawtooth = { problem = ls.ode { f = function() return { 1 } end }, y0 = { 0 }, t1 = 3.5, tol = 1e-9,
      events = { g = function(_, y) return y[1] - 1 end, action = function() return { 0 } end } }
    for _, kept in ipairs { {}, { every = false } } do
      local sol = run(sawtooth, kept)
      for _, t in ipairs { 0.5, 2.75, 1.25, 3.25 } do
        near(t % 1, sol(t)[1], 1e-12)
      end
    end
  end)

  it("is that of the problem as it was, or an error", function()
    for path, compile in pairs(paths.both) do
      local rate = -1
      local sol = run({ problem = ls.ode { f = function(_, y) return rate * y end }, y0 = { 1 }, h = 0.1, t1 = 1,
        compile = compile })
      rate = -2
      if path == "compiled" then
        near(exp(-0.55), sol(0.55)[1], 1e-12)
      else
        raises(function() sol(0.55) end, "has changed")
      end
    end
  end)

  it("refuses a time outside the run", function()
    raises(function() run(growth, { t1 = 1, h = 0.1 })(1.5) end, "outside the run")
  end)
end)
