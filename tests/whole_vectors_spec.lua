-- Operations on whole vectors, against the same entry by entry.
local common = require "tests.support.common"
local evaluators = require "tests.support.evaluators"
local ls = require "liestep"
local paths = require "tests.support.paths"
local random = require "tests.support.random"

local m, near, raises = ls.math, common.near, common.raises

describe("plain vectors", function()
  local v, w = ls.vector { 1, 4 }, ls.vector { 2, 8 }

  it("go entry by entry", function()
    assert.same({ { 3, 6 }, { 1, -2 }, { 8, 2 }, { 1, 2 }, { 2, 16 }, { 2, 32 }, { 0.5, 0.5 }, { 1, 2 },
      { 2, 4 }, { 7, 8 }, { 0, 2 } }, {
      (v + 2):totable(), (2 - v):totable(), (8 / v):totable(), (v ^ 0.5):totable(), (2 ^ v):totable(),
      v:times(w):totable(), v:over { 2, 8 }:totable(), m.sqrt(v):totable(), m.max(0, v, 2):totable(),
      ls.where(v - 2, w, 7):totable(), m.log(v, 2):totable(),
    })
    assert.same({ { m.sin(1), m.sin(2) } }, m.sin(ls.matrix { { 1, 2 } }):totable())
  end)

  it("refuse what has no meaning", function()
    raises(function() return v:times { 1, 2, 3 } end, "times", "2x1 and 3x1")
    raises(function() return ls.eye(2) + 1 end, "ls.eye(n)")
    raises(function() return v * w end, "v:times(w)")
    raises(function() return v / w end, "v:over(w)")
    raises(function() return m.hypot(v, "x") end, "hypot")
  end)
end)

local N = 150

local function sum(first, last, term)
  local total = 0
  for i = first, last do
    total = total + term(i)
  end
  return total
end

local weights = ls.linspace(1, 2, N)

-- Each has V(q, t) by whole vectors, and in a loop.
local potentials = {
  chain = {
    function(q)
      local d = q:slice(2, N) - q:slice(1, N - 1)
      return (d ^ 2 / 2 + d ^ 4):sum() + q[1] ^ 2
    end,
    function(q)
      return sum(2, N, function(i) return (q[i] - q[i - 1]) ^ 2 / 2 + (q[i] - q[i - 1]) ^ 4 end) + q[1] ^ 2
    end,
  },
  ["ring with a drive"] = {
    function(q, t) return -m.cos(ls.block { { q:slice(2, N) }, { q[1] } } - q + m.sin(t)):dot(weights) end,
    function(q, t) return -sum(1, N, function(i) return weights[i] * m.cos(q[i % N + 1] - q[i] + m.sin(t)) end) end,
  },
  ["mean field"] = {
    function(q, t) return m.sin(q):sum() ^ 2 / N + (q - t * q:sum() / N):norm() end,
    function(q, t)
      local mean = sum(1, N, function(i) return q[i] end) / N
      return sum(1, N, function(i) return m.sin(q[i]) end) ^ 2 / N
        + m.sqrt(sum(1, N, function(i) return (q[i] - t * mean) ^ 2 end))
    end,
  },
  ["set of pairs, with a NaN where i = j"] = {
    function(q)
      return sum(1, 5, function(i)
        local r = m.sqrt((q - q[i]) ^ 2 + (weights - weights[i]) ^ 2)
        return ls.where(r, 1 / r, 0):sum() + (1 / r):slice(i + 1, N):sum() + m.log(r)[N]
      end) / 1e3
    end,
    function(q)
      local function r(i, j) return m.sqrt((q[j] - q[i]) ^ 2 + (weights[j] - weights[i]) ^ 2) end
      return sum(1, 5, function(i)
        return sum(1, N, function(j) return i == j and 0 or (j > i and 2 or 1) / r(i, j) end) + m.log(r(i, N))
      end) / 1e3
    end,
  },
  ["stencil of strides"] = {
    function(q)
      local e = m.exp(q:slice(1, N - 1, 2):over(2 + q:slice(2, N, 2) ^ 2))
      return (e:slice(3, N // 2) - e:slice(1, N // 2 - 2)):dot(e:slice(2, N // 2 - 1) ^ 2)
    end,
    function(q)
      local function e(k) return m.exp(q[2 * k - 1] / (2 + q[2 * k] ^ 2)) end
      return sum(2, N // 2 - 1, function(k) return (e(k + 1) - e(k - 1)) * e(k) ^ 2 end)
    end,
  },
  ["mixture with loops and a matrix"] = {
    function(q)
      local x = q:times(q):map(m.sin)
      x[2] = q[7]
      local y = m.tanh(x + q)
      return sum(1, N, function(i) return i / N * y[i] end) + (ls.diag(weights) * y):dot(x)
    end,
    function(q)
      return sum(1, N, function(i)
        local x = i == 2 and q[7] or m.sin(q[i] ^ 2)
        return (i / N + weights[i] * x) * m.tanh(x + q[i])
      end)
    end,
  },
}

local heun = ls.method { order = 2, step = function(problem, t, y, h)
  return y + h * problem.f(t + h / 2, y + h / 2 * problem.f(t, y))
end }

for name, V in pairs(potentials) do
  describe("the potential of a " .. name, function()
    math.randomseed(#name)
    local y0 = random.vector(2 * N) / 2
    local function options(k)
      return { y0 = y0, h = 0.01, t0 = 0.3, t1 = 0.34, method = "verlet", extended = true,
        problem = ls.hamiltonian { H = function(q, p, t) return p:dot(p) / 2 + V[k](q, t) end } }
    end

    for way, changes in pairs {
      ["a splitting"] = {}, ["a typed step"] = { method = heun }, callbacks = { compile = false },
      ["implicit stages"] = { method = "gauss_legendre" }, tol = { method = "rk8pd", tol = 1e-12 },
    } do
      it("gives the run of its loop by " .. way, function()
        local whole, loop = paths.run(options(1), changes), paths.run(options(2), changes)
        paths.assert_taken(way == "callbacks" and "callback" or "compiled", whole)
        near(loop.final.y, whole.final.y, 1e-12)
        near(loop.final.u, whole.final.u, 1e-11)
        near(loop.H[#loop.t], whole.H[#whole.t], 1e-11)
      end)
    end

    it("has the same bits in machine code", function()
      evaluators.assert_same_bits(function() return options(1) end, "arrays")
    end)
  end)
end

describe("a long vector", function()
  it("stays whole far past the limit of a record", function()
    local n, terms = 100000, 30
    local problem = ls.hamiltonian { H = function(q, p)
      return p:dot(p) / 2 + sum(1, terms, function(k) return ((q - k) ^ 2):sum() end) / (2 * terms)
    end }
    local y0 = ls.block { { ls.linspace(0, 1, n) }, { ls.zeros(n) } }
    local sol = ls.integrate { problem = problem, method = "verlet", y0 = y0, h = 0.1, steps = 1 }
    paths.assert_compiled(sol)
    local q = y0:slice(1, n)
    assert.is_true((q - 0.005 * (q - (terms + 1) / 2) - sol.final.y:slice(1, n)):abs():max() < 1e-14)
  end)

  it("that joins q and p still shows that H is separable", function()
    local problem = ls.hamiltonian { H = function(q, p) return ((ls.block { { q }, { p } } - 1) ^ 2):sum() / 2 end }
    local sol = ls.integrate { problem = problem, method = "blanes_moan6", y0 = ls.zeros(2 * N), h = 0.05, t1 = 1 }
    near(1 - math.cos(1) - math.sin(1), sol.final.y[N], 1e-11)
    raises(function()
      ls.integrate { problem = ls.hamiltonian { H = function(q, p) return q:dot(p) end }, method = "verlet",
        y0 = ls.zeros(2 * N), h = 0.1, t1 = 1 }
    end, "separable")
  end)

  it("shows its jumps in t to error control, and its sums to events", function()
    local starts = ls.linspace(0.1, 0.9, N)
    local sol = ls.integrate { y0 = ls.zeros(N), tol = 1e-9, t1 = 1,
      problem = ls.ode { f = function(t) return ls.where(1e-4 - (t - starts):abs(), 5e3, 0) end },
      events = { function(_, y) return y:sum() - 10.5 end } }
    near(ls.zeros(N) + 1, sol.final.y, 1e-8)
    near(starts[11], sol.events[1].t, 1e-9)
  end)

  it("warns of a jump of H where one entry goes in as another goes out", function()
    local y0 = ls.zeros(2 * N)
    y0[1], y0[2], y0[N + 1], y0[N + 2] = 0.95, 1.05, 1, -1
    local warnings = common.warnings(ls.integrate, { method = "verlet", y0 = y0, h = 0.2, steps = 1,
      problem = ls.hamiltonian { H = function(q, p) return p:dot(p) / 2 + ls.where(q - 1, weights, 0):sum() end } })
    assert.matches("H jumps", warnings)
  end)

  it("has the slope of its norm at any size", function()
    for _, rows in ipairs { 2, N } do
      for _, unit in ipairs { 1e-200, 1e-160, 1e160, 1e200 } do
        local y0 = ls.zeros(2 * rows)
        y0[1], y0[2] = 3, 4
        near(-0.6, ls.integrate { method = "rk4", y0 = y0, h = 1, steps = 1,
          problem = ls.hamiltonian { H = function(q) return (unit * q):norm() / unit end } }.final.y[rows + 1], 1e-13)
      end
    end
  end)

  it("is solved for by Newton's method where it is stiff", function()
    local sol = ls.integrate { problem = ls.ode { f = function(_, y) return 1e6 * (weights - y ^ 3) end },
      method = ls.radau(2), y0 = ls.zeros(N) + 1, h = 0.1, t1 = 1 }
    near(weights ^ (1 / 3), sol.final.y, 1e-12)
  end)

  it("is added to with compensation by a typed step", function()
    local drift = ls.method { step = function(_, _, y, h) return y + h * weights end }
    local sol = ls.integrate { problem = ls.ode { f = function() return weights end }, method = drift,
      y0 = ls.zeros(N) + 1, h = 1e-17, steps = 1000, every = false }
    near(1 + 1e-14 * weights, sol.final.y, 3e-16)
  end)
end)
