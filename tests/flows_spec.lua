local common = require "tests.support.common"
local evaluators = require "tests.support.evaluators"
local ls = require "liestep"
local paths = require "tests.support.paths"

local m, near, raises, run = ls.math, common.near, common.raises, paths.run

local function T(p) return m.sqrt(1 + p:dot(p)) end
local function V(q, t) return (1 + m.sin(t) / 3) * q:dot(q) / 2 + q[1] * q[2] ^ 2 / 4 end
local separable = { problem = ls.hamiltonian { H = function(q, p, t) return T(p) + V(q, t) end },
  y0 = { 0.6, -0.3, 0.2, 0.5 }, t0 = 0.4, t1 = 2.4, extended = true, every = false }

-- The flow of a(t) (q1 p2 - q2 p1) with a = cos t, over which t advances or is held.
local function turn(angle, y)
  local R = ls.exp(-angle * ls.J(1))
  return ls.block { { R * y:slice(1, 2) }, { R * y:slice(3, 4) } }, y[1] * y[4] - y[2] * y[3]
end
local function advancing(t, y, h)
  local Y, L = turn(m.sin(t + h) - m.sin(t), y)
  return Y, (m.cos(t) - m.cos(t + h)) * L
end
local function holding(t, y, h)
  local Y, L = turn(h * m.cos(t), y)
  return Y, h * m.sin(t) * L
end
local rotating = { problem = ls.hamiltonian { H = function(q, p, t)
  return T(p) + V(q, t) + m.cos(t) * (q[1] * p[2] - q[2] * p[1])
end } }

local function errors_of(options, steps)
  local truth = run(options, { method = ls.gauss(5), steps = 40 }).final
  local sol = run(options, { steps = steps })
  paths.assert_compiled(sol)
  assert.same({}, sol.stats.warnings)
  return common.distance(truth.y, sol.final.y), math.abs(truth.u - sol.final.u)
end

local function assert_order(order, ...)
  local options = {}
  for _, changes in ipairs { separable, ... } do
    for name, value in pairs(changes) do
      options[name] = value
    end
  end
  local y, u = errors_of(options, order > 1 and 12 or 200)
  local finer_y, finer_u = errors_of(options, order > 1 and 24 or 400)
  near(order, math.log(y / finer_y, 2), 0.3)
  assert.is_true(math.log(u / finer_u, 2) > order - 0.4)
end

describe("a splitting of flows", function()
  for name, scheme in pairs(ls.methods) do
    if scheme.problems == "separable" and not name:find("rkn") then
      it("gives the steps of " .. name .. " with a drift and a kick, on both paths", function()
        local expected = run(separable, { method = scheme, steps = 3 }).final
        for _, compile in pairs(paths.both) do
          local found = run(separable, { steps = 3, compile = compile,
            method = ls.splitting { flows = { ls.drift(T), ls.kick(V) }, scheme = name } }).final
          near(expected.y, found.y, 1e-14)
          near(expected.u, found.u, 1e-14)
        end
      end)
    end
  end

  for scheme, order in pairs { symplectic_euler = 1, verlet = 2, blanes_moan4 = 4, yoshida6 = 6 } do
    it("has the order of " .. scheme .. " with three flows, in any sequence", function()
      for _, flows in ipairs {
        { advancing, ls.drift(T), ls.kick(V) }, { ls.drift(T), holding, ls.kick(V) },
        { ls.kick(V), ls.drift(T), holding }, { ls.kick(V), holding, ls.drift(T) },
      } do
        assert_order(order, rotating, { method = ls.splitting { flows = flows, scheme = scheme } })
      end
    end)
  end

  local three = ls.splitting { flows = { advancing, ls.drift(T), ls.kick(V) } }

  it("composes, has an adjoint, and takes lists of coefficients", function()
    assert_order(4, rotating, { method = ls.triple_jump(three) })
    local lie = ls.splitting { flows = { advancing, ls.drift(T), ls.kick(V) }, drift = { 1 }, kick = { 1 } }
    assert_order(1, rotating, { method = lie })
    assert_order(2, rotating, { method = ls.compose({ lie, ls.adjoint(lie) }, { 0.5, 0.5 }) })
  end)

  it("is canonical if its flows give W, and else has a u of its order", function()
    local on = { problem = rotating.problem, y0 = separable.y0, t0 = 0.4 }
    local found = ls.check(three, on)
    assert.same({ 2, true, true }, { found.order, found.canonical, found.symmetric })
    local bare = ls.splitting { scheme = "kahan_li6", flows = {
      function(...) return (advancing(...)) end, ls.drift(T), ls.kick(V) } }
    assert_order(6, rotating, { method = bare })
    raises(function() ls.check(bare) end, "its flows belong", "problem and y0")
  end)

  it("evaluates a force once where two steps meet", function()
    local calls = 0
    local method = ls.splitting { flows = { ls.drift(T), ls.kick(function(q, t)
      calls = calls + 1
      return V(q, t)
    end) } }
    local function count(steps)
      calls = 0
      paths.assert_fallback(run(separable, { method = method, steps = steps }))
      return calls
    end
    assert.equal(101, count(100))
  end)

  it("has the same bits from each evaluator, for many columns and across a checkpoint", function()
    for _, y0 in ipairs { separable.y0, ls.vector(separable.y0) * ls.linspace(0.5, 1, 19):T() } do
      evaluators.assert_same_bits(function()
        return { problem = rotating.problem, method = ls.triple_jump(three), y0 = y0, h = 0.1, steps = 50,
          extended = true, every = false }
      end)
    end
    local folder, remove = common.scratch()
    finally(remove)
    local options = { method = three, h = 0.1, t1 = 6.4, checkpoint = folder .. "/c" }
    run(separable, rotating, options, { t1 = 3.4 })
    assert.equal(run(separable, rotating, { method = three, h = 0.1, t1 = 6.4 }).final.y,
      run(separable, rotating, options).final.y)
    raises(function()
      run(separable, rotating, options, { method = ls.splitting { flows = { advancing, ls.drift(T),
        ls.kick(function(q, t) return 1.000001 * V(q, t) end) } } })
    end, "another method")
  end)

  it("hands on params, merges the branches of V, and sees it change", function()
    local stiffness = 1
    local function wall(q, _, c) return q[1] > 0 and c.k * q[1] ^ 4 or stiffness * q[1] ^ 4 end
    local options = { y0 = { { 1, 1 }, { 0, 0 } }, h = 0.05, t1 = 30, every = 300,
      problem = ls.hamiltonian { params = { k = { 1, 3 } }, H = function(q, p, t, c)
        return p[1] ^ 2 / 2 + wall(q, t, c)
      end }, observe = function(t) stiffness = t > 0 and 2 or 1 end }
    local expected = run(options, { method = "kahan_li8" }).final.y
    stiffness = 1
    local sol = run(options, { method = ls.splitting { scheme = "kahan_li8",
      flows = { ls.drift(function(p) return p[1] ^ 2 / 2 end), ls.kick(wall) } } })
    paths.assert_compiled(sol)
    near(expected, sol.final.y, 1e-12)
  end)

  it("follows tol, also where a flow is only roughly one", function()
    local function rough(t, y, h) return y + h * (holding(t, y, 1e-5) - holding(t, y, -1e-5)) / 2e-5 end
    local truth = run(separable, rotating, { method = ls.gauss(5), steps = 40 }).final.y
    for flow, error in pairs { [holding] = 1e-6, [rough] = 3e-4 } do
      near(truth, run(separable, rotating, { tol = 1e-7, extended = false, method = ls.splitting {
        flows = { ls.drift(T), flow, ls.kick(V) }, scheme = "blanes_moan6" } }).final.y, error)
    end
  end)

  it("warns if the flows are not those of the problem", function()
    local text = common.warnings(run, separable, { method = three, steps = 10 })
    assert.matches("do not add up to the problem", text)
    -- Both forces are 0 at the start.
    assert.matches("entry 3 of y", common.warnings(run, separable, { steps = 10, y0 = { 0, 0, 1, 0 },
      method = ls.splitting { flows = { ls.drift(T), ls.kick(function(q, t) return -V(q, t) end) } } }))
    local function wrong(t, y, h)
      local Y, W = holding(t, y, h)
      return Y, -W
    end
    assert.matches("give u the slope", common.warnings(run, separable, rotating,
      { steps = 10, method = ls.splitting { flows = { ls.drift(T), wrong, ls.kick(V) } } }))
  end)

  it("finds a pulse that lies behind another branch", function()
    local function pushed(q, t) return q[1] ^ 2 / 2 - (t > 1 and t < 1.001 and 1e3 or 0) * q[1] end
    local options = { y0 = { 1, 0 }, t1 = 5,
      problem = ls.hamiltonian { H = function(q, p, t) return p[1] ^ 2 / 2 + pushed(q, t) end },
      method = ls.splitting { scheme = "saba4",
        flows = { ls.drift(function(p) return p[1] ^ 2 / 2 end), ls.kick(pushed) } } }
    local exact = m.cos(5) + 1e3 * (m.cos(3.999) - m.cos(4))
    near(exact, run(options, { tol = 1e-9 }).final.y[1], 1e-5)
    near(exact, run(options, { h = 0.03, stops = "auto" }).final.y[1], 1e-4)
  end)

  it("has a triple jump although its own order is not known", function()
    local method = ls.splitting { flows = { ls.drift(T), ls.kick(V) }, scheme = "blanes_moan_rkn6" }
    near(run(separable, { steps = 40 }).final.y,
      run(separable, { method = ls.triple_jump(method), tol = 1e-10 }).final.y, 1e-8)
  end)

  it("names what is wrong with its options", function()
    raises(function() ls.splitting { flows = { holding } } end, "flows[2]", "two or more")
    raises(function() ls.splitting { flows = { holding, holding }, scheme = "rk4" } end, "no splitting")
    raises(function() ls.splitting { scheme = "verlet" } end, "needs flows")
    raises(function()
      run(separable, { steps = 1, method = ls.splitting { flows = { holding, function() end } } })
    end, "flow 2")
    raises(function() ls.drift(function(p, t) return t * p[1] end)(0, { 1, 1 }, 1) end, "gives T no t")
  end)
end)

describe("a scheme for a small kick", function()
  -- The terms of first and second order in the kick, from the errors of one step with both signs.
  local function terms_of(scheme, h)
    local errors = {}
    for _, size in ipairs { 4e-3, -4e-3, 8e-3, -8e-3 } do
      local function small(q, t) return size * m.cos(q[1] + t) end
      local function oscillate(_, y, length) return ls.exp(length * ls.J(1)) * y end
      local options = { y0 = { 1, 0.3 }, t1 = h, problem = ls.hamiltonian { H = function(q, p, t)
        return (p[1] ^ 2 + q[1] ^ 2) / 2 + small(q, t)
      end } }
      errors[#errors + 1] = run(options, { method = ls.gauss(8), steps = 4 }).final.y - run(options,
        { method = ls.splitting { flows = { oscillate, ls.kick(small) }, scheme = scheme }, steps = 1 }).final.y
    end
    return (8 * (errors[1] - errors[2]) - (errors[3] - errors[4])):norm(), (errors[1] + errors[2]):norm()
  end

  for scheme, orders in pairs { saba2 = { 4, 2 }, saba4 = { 8, 2 }, aba864 = { 8, 6 }, aba1064 = { 10, 6 } } do
    it(scheme .. " has its orders in the first and second power of the kick", function()
      near(orders[1] + 1, math.log(terms_of(scheme, 0.7) / terms_of(scheme, 0.5), 1.4), 1)
      near(orders[2] + 1, math.log(select(2, terms_of(scheme, 0.4)) / select(2, terms_of(scheme, 0.3)), 4 / 3), 0.9)
    end)
  end
end)

describe("a step for one problem alone", function()
  it("has its order measured there, for tol", function()
    local problem = ls.ode { f = function(_, y) return { y[2], -m.sin(y[1]), 1 } end }
    local verlet = ls.method { step = function(_, _, y, h)
      local p = y[2] - h / 2 * m.sin(y[1])
      return { y[1] + h * p, p - h / 2 * m.sin(y[1] + h * p), y[3] + h }
    end }
    local options = { problem = problem, y0 = { 1, 0, 0 }, t1 = 5, tol = 1e-8 }
    local typed = run(options, { method = ls.compose(verlet, ls.weights.yoshida6) })
    local declared = run(options, { method = ls.compose(verlet, ls.weights.yoshida6, { order = 6 }) })
    assert.equal(declared.final.y, typed.final.y)
  end)
end)

describe("ls.check", function()
  local function substeps(method, count)
    return ls.compose(method, ls.linspace(1 / count, 1 / count, count))
  end

  it("does not take an accurate step for a canonical one", function()
    local kepler = { y0 = { 1, 0, 0, 1.1 },
      problem = ls.hamiltonian { H = function(q, p) return p:dot(p) / 2 - 1 / q:norm() end } }
    assert.is_false(ls.check(substeps(ls.methods.rk8pd, 8)).canonical)
    assert.is_false(ls.check(substeps(ls.methods.rk8pd, 8), kepler).canonical)
    assert.is_true(ls.check(substeps(ls.methods.gauss6, 8)).canonical)
    local found = ls.check(substeps(ls.methods.rkmk4, 500))
    assert.same({ 4, false }, { found.order, found.symmetric })
  end)

  it("nor one that takes its substeps itself", function()
    for _, count in ipairs { 10, 60 } do
      local found = ls.check(ls.method { step = function(problem, t, y, h)
        local f, d = problem.f, h / count
        for i = 0, count - 1 do
          local k1 = f(t + i * d, y)
          local k2 = f(t + (i + 0.5) * d, y + d / 2 * k1)
          local k3 = f(t + (i + 0.5) * d, y + d / 2 * k2)
          y = y + d / 6 * (k1 + 2 * k2 + 2 * k3 + f(t + (i + 1) * d, y + d * k3))
        end
        return y
      end }, { problems = "general" })
      assert.same({ false, false, false }, { found.symplectic, found.symmetric, found.exponential })
    end
  end)
end)
