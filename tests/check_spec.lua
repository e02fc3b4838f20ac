local common = require "tests.support.common"
local ls = require "liestep"

local methods = ls.methods

local function summary(...)
  local found = ls.check(...)
  return (found.at_least and ">=" or "") .. found.order .. found.properties
end

local function shows(found, text)
  assert.matches(text, tostring(found), 1, true)
end

local function step(f, order)
  return ls.method { step = f, order = order }
end

local function magnus(fault, finish)
  local offset = math.sqrt(3) / 6
  return ls.method { map = function(A, t, h)
    local A1, A2 = A(t + (1 / 2 - offset) * h), A(t + (1 / 2 + offset) * h)
    local W = h / 2 * (A1 + A2) + (offset / 2 + fault) * h ^ 2 * ls.commutator(A2, A1)
    return (finish or ls.exp)(W)
  end }
end

-- Keeps the simplifying assumptions C(j) and D(i), so that Butcher's theorem gives the order.
local function perturbed_gauss(i, j)
  local gauss = ls.gauss(5).tableau
  local function legendre(degree)
    return gauss.c:map(function(c)
      local x, top, below = 2 * c - 1, 1, 0
      for k = 1, degree do
        top, below = ((2 * k - 1) * x * top - (k - 1) * below) / k, top
      end
      return top
    end)
  end
  local change = 0.01 * legendre(i) * (ls.diag(gauss.b) * legendre(j)):T()
  return { a = gauss.a + change, b = gauss.b, c = gauss.c }
end

describe("ls.check", function()
  it("gives the paper's Order and Properties", function()
    for name, expected in pairs {
      lie_gauss = "4CSE", lie_midpoint = "2CSE", lie_euler = "1CE", gauss_legendre = "4CS",
      midpoint = "2CS", exp_sym_noncan = "2SE", projection = "1C", kahan = "2S", exp_noncan = "1E",
      symplectic_euler = "1C", radau_iia = "3",
    } do
      assert.equal(expected, summary(name), name)
    end
    for name, expected in pairs { lie_midpoint = "4CSE", midpoint = "4CS", kahan = "4S" } do
      assert.equal(expected, summary(ls.triple_jump(methods[name])), name)
    end
  end)

  it("repeats itself, and leaves math.random alone", function()
    math.randomseed(7)
    local expected = math.random()
    math.randomseed(7)
    assert.same(ls.check(methods.kahan), ls.check(methods.kahan))
    assert.equal(expected, math.random())
  end)

  it("is not misled by huge or tiny error constants", function()
    for name, properties in pairs { verlet = "CS", lie_midpoint = "CSE" } do
      local method = methods[name]
      for _, order in ipairs { "4", "6", "8", "10", ">=11" } do
        method = ls.triple_jump(method)
        assert.equal(order .. properties, summary(method))
      end
    end
    assert.equal("10S", summary(ls.compose(methods.kahan, ls.weights.sofroniou_spaletta10)))
  end)

  it("says 'at least' above 10, and still sees what a method lacks", function()
    assert.equal(">=11CS", summary(ls.gauss(8)))
    assert.equal(">=11", summary(ls.radau(12)))
    shows(ls.check(ls.gauss(6)), "at least 11")
    assert.same({}, ls.check(ls.gauss(6)).mistakes)
  end)

  it("sees weakly broken coefficients, and says how near they are", function()
    for _, fault in ipairs { 1e-3, 1e-6, 1e-9 } do
      assert.equal("2CSE", summary(magnus(fault)))
      local w = table.move(ls.weights.kahan_li8, 1, 17, 1, {})
      w[1], w[9], w[17] = w[1] + fault, w[9] - 2 * fault, w[17] + fault
      assert.equal("2CS", summary(ls.compose(methods.verlet, w)))
      assert.equal("1C", summary(ls.compose(methods.symplectic_euler, { 1 - fault, fault })))
      assert.equal("1", summary { a = { { 1 / 2 + fault } }, b = { 1 } })
    end
    local w = table.move(ls.weights.sofroniou_spaletta10, 1, 35, 1, {})
    w[1], w[18], w[35] = w[1] + 1e-10, w[18] - 2e-10, w[35] + 1e-10
    assert.equal("2CS", summary(ls.compose(methods.verlet, w)))
    shows(ls.check(magnus(1e-8)), "order 4 is missed by only")
  end)

  it("names every wrong declaration", function()
    local found = ls.check(ls.rk(methods.kahan.tableau,
      { order = 1, canonical = true, symmetric = false, exponential = true }))
    assert.same({
      "declared to have order 1, but it measures 2", "declared to be canonical, but it is not",
      "declared not to be symmetric, but no defect is found",
      "declared to be exponential, but it is not",
    }, found.mistakes)
    shows(found, "WRONG: declared to be canonical")
    local boastful = ls.rk(methods.midpoint.tableau, { order = 4, symmetric = true })
    shows(ls.check(ls.triple_jump(boastful)), "declared to give it order 6, but it measures 2")
  end)

  it("gives methods the order and the symmetry that nobody declared", function()
    assert.equal(4, magnus(0).order)
    assert.equal(6, ls.suzuki(magnus(0)).order)
    assert.equal(1, ls.triple_jump(methods.lie_euler).order)
    assert.equal(0, ls.method { map = function(A, t, h) return ls.exp(2 * h * A(t)) end }.order)
    assert.equal(0, ls.method { map = function(A, _, h) return ls.exp(h * A(h / 2)) end }.order)
  end)

  it("tells the classes of problems apart", function()
    local ruth = ls.splitting { drift = { 7 / 24, 3 / 4, -1 / 24 }, kick = { 2 / 3, -2 / 3, 1 } }
    assert.equal("3C", summary(ruth))
    local rkn = ls.check(methods.blanes_moan_rkn6)
    assert.same({ "quadratic", 6 }, { rkn.problems, rkn.order })

    local staggered = ls.check(ls.prk({ a = { {}, { 1 } }, b = { 1, 0 } },
      { a = { { 1 / 2, 0 }, { 1 / 2, 0 } }, b = { 1 / 2, 1 / 2 } }))
    assert.same({ 1, false }, { staggered.order, staggered.canonical })
    shows(staggered, "with a quadratic T: order 2, canonical, symmetric")

    -- With C(1) and D(3) alone, b . (A c)^2 fails first, and no linear problem has that tree.
    local found = ls.check(perturbed_gauss(3, 1))
    assert.same({ 4, 5 }, { found.order, found.classes.linear.order })
    shows(found, "y' = A(t) y: order 5")
  end)

  it("measures formulas that graded problems do not suit", function()
    assert.equal("4CSE", summary(magnus(0, function(W) return W:inv() * ls.exp(W) * W end)))
    assert.equal("2CSE", summary(magnus(1e-7, function(W) return W:inv() * ls.exp(W) * W end)))
    assert.equal("2CS", summary(magnus(0, function(W)
      return ls.exp(W * (1 + (W * W):trace() / 100))
    end)))
    assert.equal("4CSE", summary(magnus(0, function(W)
      local angle = math.sqrt(W:det())
      return math.cos(angle) * ls.eye(2) + math.sin(angle) / angle * W
    end)))
  end)

  it("refuses bad input", function()
    local ode = ls.ode { f = function(_, y) return -y end }
    common.raises(function() ls.check() end, "expected a method")
    common.raises(function() ls.check(0 / 0) end, "expected a method")
    common.raises(function() ls.check("lie_guass") end, "did you mean 'lie_gauss'")
    common.raises(function() ls.check { a = { { 0 / 0 } }, b = { 1 } } end, "finite")
    common.raises(function() ls.check("rk4", { yo = 1 }) end, "did you mean 'y0'")
    common.raises(function() ls.check("rk4", { problems = "liner" }) end, "'linear'")
    common.raises(function() ls.check("rk4", { y0 = 1 }) end, "expected a problem")
    common.raises(function() ls.check("rk4", { problem = ode, y0 = 1, h = 0 }) end, "positive")
    common.raises(function() ls.check("rk4", { problem = ode, y0 = 0 }) end, "hardly moves")
    common.raises(function() ls.check("verlet", { problem = ode, y0 = { 1, 1 } }) end, "separable")
    common.raises(function() ls.check("lie_gauss", { problems = "general" }) end, "linear problems")
    common.raises(function() ls.check(step(function() error("mine") end)) end, "mine")
  end)

  it("lets Ctrl-C through", function()
    local calls = 0
    common.raises(function()
      ls.check(step(function()
        os.time()
        calls = calls + 1
        error("interrupted!")
      end))
    end, "interrupted!")
    assert.equal(1, calls)
  end)
end)

describe("ls.check of a step function", function()
  local function verlet(problem, t, y, h)
    local n = #y // 2
    for k, weight in ipairs { 1 / 2, 1, 1 / 2 } do
      local slope, first = problem.f(t + (k - 1) * h / 2, y), k == 2 and 0 or n
      for i = first + 1, first + n do
        y[i] = y[i] + weight * h * slope[i]
      end
    end
    return y
  end

  it("finds that it is for linear problems, and sees a wrong W", function()
    local function with(W)
      return step(function(problem, t, y, h) return ls.exp(h * problem.A(t + h / 2)) * y, W end)
    end
    assert.equal("2CSE", summary(with(nil)))
    local found = ls.check(with(0))
    assert.same({ "linear", true, false }, { found.problems, found.symplectic, found.canonical })
    shows(found, "has to return a W")
  end)

  it("finds that it is for a separable H", function()
    local found = ls.check(step(verlet, 2))
    assert.same({ "separable", 2, true, 1, true, {} }, { found.problems, found.order,
      found.symmetric, found.classes.general.order, found.classes.quadratic.canonical,
      found.mistakes })
  end)

  it("finds that it is for one degree of freedom and a unit mass", function()
    assert.equal("2S", summary(step(function(problem, t, y, h)
      local p = y[2] + h / 2 * problem.f(t, y)[2]
      return { y[1] + h * p, p + h / 2 * problem.f(t + h, { y[1] + h * p, p })[2] }
    end)))
  end)

  it("is not misled by an iteration's tolerance, by |h|, or by a refusal to go back", function()
    local linear = { problems = "linear" }
    assert.equal("2CS", summary(step(function(problem, t, y, h)
      local Y = y
      repeat
        local last = Y
        Y = y + h * problem.f(t + h / 2, (y + Y) / 2)
      until (Y - last):norm() < 1e-13
      return Y
    end), linear))
    local function runge(problem, t, y, h)
      return y + h * problem.f(t + h / 2, y + h / 2 * problem.f(t, y))
    end
    assert.equal("1", summary(step(function(problem, t, y, h)
      return runge(problem, t, y, h) + h * math.abs(h) * y
    end), linear))
    local found = ls.check(step(function(problem, t, y, h)
      return runge(problem, t, y, h > 0 and h or error("forwards only"))
    end), linear)
    assert.same({ 2 }, { found.order, found.symmetric })
    shows(found, "not measured")
  end)
end)

describe("ls.check on a given problem", function()
  local kepler = { y0 = { 0.4, 0, 0, 2 }, problem = ls.hamiltonian { H = function(q, p, t)
    return p:dot(p) / 2 - (1 + t / 100) / q:norm()
  end } }
  local fast = { y0 = { 1, 0 }, problem = ls.linear { A = function(t)
    return { { 0, 1 }, { -1e8 * (1 + 0.3 * math.sin(1e4 * t + 1)), 0 } }
  end } }

  it("finds the scale of time, and measures up to order 10", function()
    for name, expected in pairs { kahan = "2S", rk8pd = "8", sofroniou_spaletta10 = "10CS" } do
      assert.equal(expected, summary(name, kepler), name)
      assert.equal(expected, summary(name, fast), name)
    end
    assert.equal(">=10CS", summary(ls.gauss(7), kepler))
  end)

  it("leaves canonicity open where there is no u", function()
    local found = ls.check("gauss6",
      { problem = ls.ode { f = function(t, y) return math.cos(t) - y[1] ^ 2 end }, y0 = 1 })
    assert.same({ 6, true, false }, { found.order, found.symmetric, found.exponential })
    assert.is_nil(found.canonical)
  end)
end)

describe("the conditions on a tableau", function()
  local function formulas(found)
    local list = {}
    for i, failure in ipairs(found.conditions.failures) do
      list[i] = failure.formula
    end
    return list
  end

  it("name what fails first, with its value", function()
    local found = ls.check(ls.tableau { a = { {}, { 1 / 2 } }, b = { 0, 1 } })
    assert.same({ "b . c^2 = 1/3", "b . A c = 1/6" }, formulas(found))
    assert.same({ order = 3, formula = "b . c^2 = 1/3", value = 1 / 4, expected = 1 / 3 },
      found.conditions.failures[1])
    assert.same({ symplectic = 1, symmetric = 1 }, found.conditions.residuals)
    shows(found, "b . A c = 1/6 fails by -1.7e-01")
    assert.same({ "b . 1 = 1" }, formulas(ls.check { a = { { 0 } }, b = { 2 } }))
  end)

  it("take into account a c that is not the row sums", function()
    local rk4 = methods.rk4.tableau
    local found = ls.check { a = rk4.a, b = rk4.b, c = { 0, 0.4, 0.6, 1 } }
    assert.same({ 2, 2 }, { found.order, found.conditions.order })
    assert.same({ "b . c = 1/2", "b . Ap 1 = 1/2" }, formulas(ls.check(methods.symplectic_euler)))
    found = ls.check { a = { { 1 / 2 } }, b = { 1 }, c = { 0 } }
    assert.same({ 1, true, false }, { found.order, found.canonical, found.conditions.symmetric })
  end)

  it("include the coupling of a pair", function()
    local kutta = { a = { {}, { 1 / 2 }, { -1, 2 } }, b = { 1 / 6, 2 / 3, 1 / 6 } }
    local heun = { a = { {}, { 1 / 3 }, { 0, 2 / 3 } }, b = { 1 / 4, 0, 3 / 4 } }
    assert.same({ 3, 3 }, { ls.check(kutta).conditions.order, ls.check(heun).conditions.order })
    local found = ls.check(ls.prk(kutta, heun))
    assert.same({ 1, 1 }, { found.order, found.conditions.order })
  end)

  it("find symmetry whatever the order of the stages", function()
    local found = ls.check { a = { { 1, -1 / 4, -1 / 4 }, { 0, 0, 0 }, { 2, -1 / 2, -1 / 2 } },
      b = { 2, -1 / 2, -1 / 2 } }
    assert.same({ true, true }, { found.symmetric, found.conditions.symmetric })
  end)

  it("agree with the measurement where a change breaks only a few trees", function()
    for i = 1, 4 do
      for j = 1, 4 do
        local found = ls.check(perturbed_gauss(i, j))
        local order = math.min(i + j + 1, 2 * j + 2)
        assert.same({ order, order }, { found.order, found.conditions.order })
      end
    end
  end)
end)
