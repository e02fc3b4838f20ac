-- ls.periodic_orbit, against published orbits, closed forms and Liouville's formula.
local common = require "tests.support.common"
local ls = require "liestep"
local paths = require "tests.support.paths"

local near, raises, pi = common.near, common.raises, math.pi

before_each(paths.mute)
after_each(paths.unmute)

local function find(problem, y0, period, more)
  return ls.periodic_orbit(common.merged({ problem = problem, y0 = y0, period = period }, more or {}))
end

local function van_der_pol(mu, length, time)
  return ls.ode { f = function(_, y)
    return { y[2], (mu * (1 - (y[1] / length) ^ 2) * y[2] - y[1] / time) / time }
  end }
end

local pendulum = ls.hamiltonian { H = function(q, p) return p[1] ^ 2 / 2 - math.cos(q[1]) end }

local function pendulum_period(amplitude)
  local a, b = 1, math.cos(amplitude / 2)
  for _ = 1, 8 do
    a, b = (a + b) / 2, math.sqrt(a * b)
  end
  return 2 * pi / a
end

describe("ls.periodic_orbit", function()
  -- Amore, Boyd and Fernández, High order analysis of the limit cycle of the van der Pol oscillator (2018).
  it("finds van der Pol's cycle in any units, and as a repeller", function()
    for _, units in ipairs { { 1, 1 }, { 1e-9, 1e6 }, { 1e11, 1e-4 } } do
      local length, time = table.unpack(units)
      local orbit = find(van_der_pol(1, length, time), { 1.5 * length, 0 }, 6 * time)
      near(6.663286859323130, orbit.period / time, 1e-11)
      near(1, orbit.multipliers[1].re, 1e-9)
      near(8.597e-4, orbit.multipliers[2].re, 1e-6)
      assert.is_true(orbit.stable and orbit.autonomous)
    end
    assert.is_false(find(van_der_pol(-1, 1, 1), { 2, 0 }, 6.6).stable)
    near(19.078369567, find(van_der_pol(10, 1, 1), { 2, 0 }, 18).period, 1e-9)
    near(6.663286859, find(van_der_pol(1, 1, 1), { 2, 0 }, 6, { method = "rk4", steps = 2000 }).period, 1e-8)
  end)

  it("finds Duffing's three responses, and holds the period", function()
    local duffing = ls.ode { f = function(t, y)
      return { y[2], 0.3 * math.cos(1.4 * t) - 0.1 * y[2] - y[1] - 0.5 * y[1] ^ 3 }
    end }
    local stable = {}
    for k, y0 in ipairs { { -0.3, 0.1 }, { -1, 1.4 }, { 1, 1.9 } } do
      local orbit = find(duffing, y0, 2 * pi / 1.4)
      assert.same({ 2 * pi / 1.4, false }, { orbit.period, orbit.autonomous })
      near(orbit.y0, ls.integrate { problem = duffing, y0 = orbit.y0, t1 = orbit.period, steps = 200 }.final.y, 1e-11)
      near(math.exp(-0.1 * orbit.period), orbit.monodromy:det(), 1e-10)
      stable[k] = orbit.stable
    end
    assert.same({ true, false, true }, stable)
    raises(function() find(duffing, { 0, 0 }, 4.488) end, "not a period")
  end)

  -- Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, section II.0.
  it("finds Arenstorf's orbit at the energy of the guess", function()
    local mu, v = 0.012277471, -2.00158510637908252
    local problem = ls.hamiltonian { H = function(q, p)
      return p:dot(p) / 2 + q[2] * p[1] - q[1] * p[2] - (1 - mu) / math.sqrt((q[1] + mu) ^ 2 + q[2] ^ 2)
        - mu / math.sqrt((q[1] - 1 + mu) ^ 2 + q[2] ^ 2)
    end }
    local orbit = find(problem, { 0.994, 0, 0, v + 0.994 }, 17.06)
    near(17.0652165601579625, orbit.period, 1e-9)
    near(1, orbit.multipliers[1].re * orbit.multipliers[4].re, 1e-3)
    assert.is_false(orbit.stable)
  end)

  it("is not misled by the trivial multipliers, or by further integrals", function()
    for _, amplitude in ipairs { 1e-6, 1, 3 } do
      local orbit = find(pendulum, { amplitude, 0 }, 0.9 * pendulum_period(amplitude))
      near(pendulum_period(amplitude), orbit.period, 1e-9)
      assert.is_true(orbit.stable)
    end
    local kepler = ls.hamiltonian { H = function(q, p) return p:dot(p) / 2 - 1 / q:norm() end }
    local orbit = find(kepler, { 0.5, 0, 0, 0, math.sqrt(3), 0 }, 6)
    near(2 * pi, orbit.period, 1e-10)
    assert.is_true(orbit.stable)
    local predators = ls.ode { f = function(_, y) return { y[1] * (1 - y[2]), y[2] * (y[1] - 1) } end }
    assert.is_true(find(predators, { 2, 1 }, 6.5).stable)
  end)

  it("goes on a constraint, and on the callback path", function()
    local rod = ls.hamiltonian { H = function(q, p) return p:dot(p) / 2 + q[2] end,
      constraint = function(q) return q:dot(q) - 1 end }
    near(pendulum_period(pi / 2), find(rod, { 1, 0, 0, 0 }, 7).period, 1e-9)
    near(pendulum_period(1), find(pendulum, { 1, 0 }, 6.5, { compile = false, tol = 1e-9 }).period, 1e-7)
  end)

  it("finds a tiny response from afar, and takes a driven problem's rest", function()
    local forced = ls.linear { A = { { -1 } }, b = function(t) return { 1e-12 * math.cos(t) } end }
    near(0.5, find(forced, { 1 }, 2 * pi).y0[1] / 1e-12, 1e-9)
    local swing = ls.linear { A = function(t) return { { 0, 1 }, { -1 - 0.8 * math.cos(2 * t), 0 } } end }
    near(ls.floquet { problem = swing, period = pi }.monodromy, find(swing, { 0, 0 }, pi).monodromy, 1e-9)
  end)

  it("finds an orbit on which an entry is 0", function()
    for _, rate in ipairs { 0.01, 1, 10 } do
      local orbit = find(ls.ode { f = function(_, y) return { y[2], (1 - y[1] ^ 2) * y[2] - y[1], -rate * y[3] } end },
        { 2, 0, 1 }, 6)
      near(6.663286859323130, orbit.period, 1e-10)
      near(math.max(math.exp(-rate * orbit.period), 8.596951e-4), orbit.multipliers[2].re, 1e-9)
    end
  end)

  it("goes through the jumps of a relay, from a start on one", function()
    local relay = ls.ode { f = function(_, y) return { y[2], (y[2] > 0 and 1 or -1) - y[1] - 0.2 * y[2] } end }
    local period = 2 * pi / math.sqrt(0.99)
    for _, x in ipairs { 6, 7, (1 + math.exp(-period / 20)) / (1 - math.exp(-period / 20)) } do
      local orbit = find(relay, { x, 0 }, 6)
      near(ls.vector { period, 1, math.exp(-period / 10) },
        ls.vector { orbit.period, orbit.multipliers[1].re, orbit.multipliers[2].re }, 1e-8)
    end
    -- Here the last step before a switch is a few ulps of t.
    local third = ls.ode { f = function(_, y) return { y[2], -y[2] - (y[3] > 0 and 1 or -1), y[1] - y[3] } end }
    local run = { problem = third, y0 = { 0.7462242, -0.5127435, 0.6507275 }, t1 = 9.75, tol = 1e-13, hmax = 6.5 / 16 }
    near(paths.run(run, { tol = 1e-11 }).final.y, paths.run(run).final.y, 1e-8)
  end)

  it("takes a stiff problem, and a late start", function()
    near(1614.4011258, find(van_der_pol(1000, 1, 1), { 2, 0 }, 1600, { tol = 1e-8 }).period, 1e-3)
    near(6.6632868593, find(van_der_pol(1, 1, 1), { 2, 0 }, 6, { t0 = 1e7 }).period, 1e-7)
  end)

  it("reports a collapse, and a failure", function()
    for _, rest in ipairs { 0, 3 } do
      local damped = ls.ode { f = function(_, y) return { y[2], rest - y[1] - 0.2 * y[2] } end }
      raises(function() find(damped, { rest + 1, 0 }, 6) end, "equilibrium at y = (" .. rest)
    end
    raises(function() find(pendulum, { 0, 0 }, 6) end, "equilibrium")
    raises(function() find(ls.ode { f = function(_, y) return { 1, -y[2] } end }, { 0, 1 }, 1) end, "did not converge")
    raises(function() find(ls.ode { f = function(t) return { 1 + math.cos(t) } end }, { 0 }, 2 * pi) end,
      "did not converge")
    raises(function() find(pendulum, { 1, 0 }, -1) end, "period")
  end)
end)
