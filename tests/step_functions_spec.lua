-- A method typed as a `step` function is recorded, and gives what its formula gives.
local common = require "tests.support.common"
local coupled = require "tests.support.coupled"
local ls = require "liestep"
local paths = require "tests.support.paths"
local plain = require "tests.support.plain"

local near, raises, run = common.near, common.raises, paths.run
local cos, sin = math.cos, math.sin

local function euler_step(problem, t, y, h) return y + h * problem.f(t, y) end

local function runge_step(problem, t, y, h)
  return y + h * problem.f(t + h / 2, y + h / 2 * problem.f(t, y))
end

local function rk4_step(problem, t, y, h)
  local k1 = problem.f(t, y)
  local k2 = problem.f(t + h / 2, y + h / 2 * k1)
  local k3 = problem.f(t + h / 2, y + h / 2 * k2)
  return y + h / 6 * (k1 + 2 * k2 + 2 * k3 + problem.f(t + h, y + h * k3))
end

local euler, runge = ls.method { step = euler_step, order = 1 }, ls.method { step = runge_step, order = 2 }
local rk4 = ls.method { step = rk4_step, order = 4 }
local midpoint = ls.method { order = 2, symmetric = true, step = function(problem, t, y, h)
  return y + h * ls.newton(function(k) return k - problem.f(t + h / 2, y + h / 2 * k) end, problem.f(t, y))
end }
local lie_midpoint = ls.method { order = 2, symmetric = true, step = function(problem, t, y, h)
  return ls.exp(h * problem.A(t + h / 2)) * y
end }

local euler_tableau = ls.rk { a = { { 0 } }, b = { 1 } }
local runge_tableau = ls.rk { a = { {}, { 1 / 2 } }, b = { 0, 1 } }

local function energy(q, p, t) return p ^ 2 / 2 - (1 + sin(t) / 3) * cos(q) end
local function field(t, y) return { y[2], -(1 + sin(t) / 3) * sin(y[1]) } end
local pendulum = ls.hamiltonian { H = function(q, p, t) return energy(q[1], p[1], t) end }

local SWING = { problem = pendulum, y0 = { 1, 0.5 }, h = 0.125, steps = 40 }
local COLUMNS = ls.matrix { { 1, -0.3, 2, 0.1, -1.5 }, { 0.5, 1, 0, -0.2, 0.7 } }

local function compiled(...)
  local sol = run(...)
  paths.assert_compiled(sol)
  return sol
end

-- Calls a step function in a loop, on the pendulum's equations as they are written above.
local function by_hand(step, y0)
  local problem = {
    f = function(t, y) return ls.vector(field(t, y)) end,
    H = function(q, p, t) return energy(q[1], p[1], t) end,
  }
  local y = ls.vector(y0)
  for k = 0, SWING.steps - 1 do
    y = ls.vector((step(problem, k * SWING.h, y, SWING.h)))
  end
  return y
end

describe("a recorded step", function()
  local function wall(t, y) return { y[2], (y[1] < 0 and -9 or t < 2 and -1 or -2) * y[1] } end
  local function A(t) return { { 0, 1 }, { t < 2 and -1 or -t, 0 } } end
  for name, case in pairs {
    ["an ode"] = { ls.ode { f = field }, field },
    ["a Hamiltonian"] = { pendulum, field },
    ["an ode with branches"] = { ls.ode { f = wall }, wall },
    ["a linear problem with a branch"] = { ls.linear { A = A }, plain.linear(A) },
    ["a forced linear problem"] = { ls.linear { A = ls.J(1), b = function(t) return { 0, cos(2 * t) } end },
      function(t, y) return { y[2], cos(2 * t) - y[1] } end },
  } do
    it("reaches problem.f of " .. name .. ", for a vector and a matrix", function()
      local options = { problem = case[1], method = rk4 }
      near(plain.rk4(case[2], SWING.y0, SWING.h, SWING.steps), compiled(SWING, options).final.y, 1e-12)
      local Y = compiled(SWING, options, { y0 = COLUMNS }).final.y
      for j = 1, 5 do
        near(plain.rk4(case[2], COLUMNS:column(j), SWING.h, SWING.steps), Y:column(j), 1e-12)
      end
    end)
  end

  for name, step in pairs {
    ["takes its force from problem.H"] = function(problem, t, y, h)
      local q = y[1] + h / 2 * y[2]
      local p = y[2] - h * (problem.H({ q + 0.25 }, { 0 }, t) - problem.H({ q - 0.25 }, { 0 }, t)) * 2
      return { q + h / 2 * p, p }
    end,
    ["branches on t"] = function(problem, t, y, h) return (t < 2 and euler_step or runge_step)(problem, t, y, h) end,
    ["reflects at a wall"] = function(problem, t, y, h)
      local Y = runge_step(problem, t, y, h)
      if Y[1] < -0.4 then
        return { -0.8 - Y[1], -Y[2] }
      end
      return Y
    end,
    ["branches on problem.H"] = function(problem, t, y, h)
      local Y = runge_step(problem, t, y, h)
      return problem.H({ Y[1] }, { Y[2] }, t + h) > -0.5 and 0.99 * Y or Y
    end,
    ["counts its substeps from y"] = function(problem, t, y, h)
      local count = math.ceil(0.1 + 2 * math.abs(y[2]))
      for i = 0, count - 1 do
        y = euler_step(problem, t + i * h / count, y, h / count)
      end
      return y
    end,
    ["iterates until it converges"] = function(problem, t, y, h)
      local Y, before = y
      repeat
        before, Y = Y, y + h * problem.f(t + h / 2, (y + Y) / 2)
      until (Y - before):norm() < 1e-14
      return Y
    end,
    ["writes into its y"] = function(problem, t, y, h)
      y[2] = y[2] + h * problem.f(t, y)[2]
      y[1] = y[1] + h * y[2]
      return y
    end,
  } do
    it("that " .. name .. " agrees with a loop, in each column", function()
      local method = ls.method { step = step }
      near(by_hand(step, SWING.y0), compiled(SWING, { method = method }).final.y, 1e-11)
      local Y = compiled(SWING, { method = method, y0 = COLUMNS }).final.y
      for j = 1, 5 do
        near(by_hand(step, COLUMNS:column(j)), Y:column(j), 1e-11)
      end
    end)
  end

  it("sees the length of a short last step, and the sign of a backward one", function()
    local method = ls.method { step = function(_, _, y, h)
      return { y[1] + h, y[2] + (h < 0 and 100 or h < 0.2 and 10 or 1) }
    end }
    local options = { problem = pendulum, method = method, y0 = { 0, 0 }, h = 0.25 }
    near({ 1.125, 14 }, compiled(options, { t1 = 1.125 }).final.y, 1e-15)
    near({ -1, 400 }, compiled(options, { t1 = -1 }).final.y, 1e-15)
  end)

  it("sees a changed upvalue in the next run", function()
    local node
    local function step(problem, t, y, h) return y + h * problem.f(t + node * h, y) end
    local method = ls.method { step = step }
    for _, value in ipairs { 0, 1, 0.5 } do
      node = value
      near(by_hand(step, SWING.y0), compiled(SWING, { method = method }).final.y, 1e-12)
    end
  end)

  it("raises its own error where the run meets it", function()
    local method = ls.method { step = function(problem, t, y, h)
      return t < 1 and euler_step(problem, t, y, h) or error("too late")
    end }
    assert.equal(1, raises(function() run(SWING, { method = method }) end, "too late").t)
  end)
end)

describe("a step with state", function()
  it("is called once for each step, in order", function()
    local function adams_bashforth()
      local before
      return function(problem, t, y, h)
        local slope = problem.f(t, y)
        local Y = y + h * (1.5 * slope - 0.5 * (before or slope))
        before = slope
        return Y
      end
    end
    local sol = run(SWING, { method = ls.method { step = adams_bashforth(), order = 2 } })
    near(by_hand(adams_bashforth(), SWING.y0), sol.final.y, 1e-12)
    paths.assert_fallback(sol)
  end)

  it("may have it in the problem", function()
    local calls = 0
    local problem = ls.ode { f = function(t, y)
      calls = calls + 1
      return field(t, y)
    end }
    local sol = run(SWING, { problem = problem, method = runge })
    near(by_hand(runge_step, SWING.y0), sol.final.y, 1e-12)
    assert.equal(2 * SWING.steps, calls)
    paths.assert_fallback(sol)
  end)
end)

describe("a recorded step gives NumPy's y and u on the coupled problem:", function()
  for name, case in pairs {
    ["problem.A in an exponential"] = { "lie_midpoint", lie_midpoint, coupled.problem },
    ["its triple jump"] = { "triple_jump_lie_midpoint", ls.triple_jump(lie_midpoint), coupled.problem },
    ["its adjoint, which is itself"] = { "lie_midpoint", ls.adjoint(lie_midpoint), coupled.problem },
    ["ls.newton on problem.f of A"] = { "midpoint", midpoint, coupled.problem },
    ["ls.newton on problem.f of H"] = { "midpoint", midpoint, coupled.hamiltonian },
    ["the triple jump of that"] = { "triple_jump_midpoint", ls.triple_jump(midpoint), coupled.hamiltonian },
  } do
    it(name, function()
      local sol = coupled.run { method = case[2], problem = case[3], extended = true }
      near(coupled.final[case[1]].y, sol.final.y, 1e-11)
      near(coupled.final[case[1]].u, sol.final.u, 1e-10)
      paths.assert_compiled(sol)
    end)
  end
end)

describe("a recorded step agrees with the equal tableau, in y and u:", function()
  local halves, builtin = { 1 / 2, 1 / 2 }, ls.methods
  for name, pair in pairs {
    ["Runge's method"] = { runge, runge_tableau },
    ["the midpoint rule by ls.newton"] = { midpoint, builtin.midpoint },
    ["Suzuki's composition"] = { ls.suzuki(midpoint), ls.suzuki(builtin.midpoint) },
    ["unequal substeps"] = { ls.compose(runge, { 0.7, -0.2, 0.5 }), ls.compose(runge_tableau, { 0.7, -0.2, 0.5 }) },
    ["a composition with a tableau"] = { ls.compose({ runge, builtin.rk4 }, halves),
      ls.compose({ runge_tableau, builtin.rk4 }, halves) },
    ["the adjoint of Euler's method"] = { ls.adjoint(euler), ls.rk { a = { { 1 } }, b = { 1 } } },
    ["the adjoint of Runge's"] = { ls.adjoint(runge), ls.rk { a = { { 0, 1 }, { -1 / 2, 1 } }, b = { 0, 1 } } },
    ["the adjoint of an adjoint"] = { ls.adjoint(ls.adjoint(runge)), runge_tableau },
    ["Euler's method and its adjoint"] = { ls.compose({ euler, ls.adjoint(euler) }, halves),
      ls.rk { a = { { 0, 0 }, halves }, b = halves } },
  } do
    it(name, function()
      for _, y0 in ipairs { SWING.y0, COLUMNS } do
        local options = { y0 = y0, steps = 16, extended = true }
        local typed, tableau = compiled(SWING, options, { method = pair[1] }), run(SWING, options, { method = pair[2] })
        near(tableau.final.y, typed.final.y, 1e-12)
        near(tableau.u, typed.u, 1e-11)
      end
    end)
  end
end)

describe("the u of a recorded step", function()
  it("is that of a loop over q, p and u", function()
    local z = plain.rk4(function(t, y)
      local slope = field(t, y)
      return { slope[1], slope[2], cos(t) / 3 * cos(y[1]) }
    end, { 1, 0.5, -energy(1, 0.5, 0) }, SWING.h, SWING.steps)
    near(z[3], compiled(SWING, { method = rk4, extended = true }).final.u, 1e-12)
  end)

  it("takes the W that the step returns", function()
    local method = ls.method { step = function(problem, t, y, h)
      return euler_step(problem, t, y, h), t < 1 and h or 3 * h
    end }
    near(13, compiled(SWING, { method = method, extended = true, u0 = 0 }).final.u, 1e-13)
  end)
end)

describe("a run of a recorded step", function()
  local oscillator = ls.hamiltonian { H = function(q, p) return (p[1] ^ 2 + 4 * q[1] ^ 2) / 2 end }

  it("follows tol, in the steps of the equal tableau", function()
    for _, tol in ipairs { 1e-6, 1e-10 } do
      local options = { problem = oscillator, y0 = { 1, 0.5 }, t1 = 5, tol = tol }
      local typed, tableau = compiled(options, { method = rk4 }), run(options, { method = "rk4" })
      near(plain.spring(4, 5, options.y0), typed.final.y, 3 * tol * typed.stats.steps)
      assert.near(tableau.stats.steps, typed.stats.steps, 1)
    end
  end)

  it("finds events and listed times by partial steps", function()
    local sol = compiled { problem = oscillator, method = rk4, y0 = { 1, 0 }, h = 1 / 128, times = { 0.3, 1 },
      events = function(_, y) return y[1] end }
    near(math.pi / 4, sol.events[1].t, 1e-8)
    near(plain.spring(4, 0.3, { 1, 0 }), sol.y[#sol.t - 1], 1e-8)
  end)

  it("gives the same bits in a stepper", function()
    local s = ls.stepper { problem = pendulum, method = runge, y0 = SWING.y0, h = SWING.h }
    s:step(7):step(SWING.steps - 7)
    assert.same(run(SWING, { method = runge }).final.y:totable(), s.y:totable())
    paths.assert_compiled(s)
  end)

  for name, method in pairs { euler = euler, runge = runge, ["ls.newton"] = midpoint,
    ["a composition"] = ls.compose(euler, { 0.25, 0.75 }), ["a tableau"] = euler_tableau } do
    it("adds increments below the rounding of y: " .. name, function()
      local creep = ls.ode { f = function() return { 1e-17, 0.1 } end }
      local y = compiled { problem = creep, method = method, y0 = { 1, 1 }, h = 1, steps = 10000 }.final.y
      near(1 + 1e-13, y[1], 3e-16)
      near(1001, y[2], 3e-13)
    end)
  end
end)
