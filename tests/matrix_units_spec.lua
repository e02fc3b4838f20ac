-- Units and bystanders do not matter to solving, to eigenvalues and to the functions of a matrix.
local common = require "tests.support.common"
local ls = require "liestep"
local random = require "tests.support.random"
local scaling = require "tests.support.scaling"

local near, raises = common.near, common.raises
local into, back, for_each_pattern = scaling.into, scaling.back, scaling.for_each_pattern
local REPEATS = 12

-- The sum of coefficient(k) step^k(start), by the definition.
local function series(start, step, coefficient)
  local sum, term = 0 * start, start
  for k = 0, 60 do
    sum, term = sum + coefficient(k) * term, step(term)
  end
  return sum
end

local function taylor_exp(X)
  return series(ls.eye(#X), function(P) return P * X end,
    function(k) return 1 / ls.math.gamma(k + 1) end)
end

local function taylor_dexp(X, V)
  return series(V, function(P) return X * P - P * X end,
    function(k) return 1 / ls.math.gamma(k + 2) end)
end

local function integers(rows, cols)
  return ls.zeros(rows, cols):map(function() return math.random(-9, 9) end)
end

describe("in any units", function()
  it("solve, inv and det are accurate", function()
    for_each_pattern(REPEATS, function(A, rows, n)
      local I, columns = ls.eye(n), scaling.units(n)
      -- The rows are turned, so that the diagonal is of no use.
      local turn = ls.block { { 0, ls.eye(n - 1) }, { ls.eye(1), 0 } }
      A = turn * (A + 1.5 * I)
      local scaled, x = ls.diag(rows) * A * ls.diag(columns), random.vector(n)
      near(x, ls.diag(columns) * scaled:solve(ls.diag(rows) * (A * x)), 1e-14)
      near(I, ls.diag(columns) * scaled:inv() * ls.diag(rows) * A, 1e-14)
      near(1, into(rows, A):det() / A:det(), 1e-14)
    end)
  end)

  it("a tiny pivot is passed over, and a partial product of det may overflow", function()
    near({ 1, 1 }, ls.matrix { { 1e10, 1e30 }, { 1, 1 } }:solve { 1e30, 2 }, 1e-15)
    near(1, ls.diag { 1e200, 1e200, 1e-200, 1e-200 }:det(), 1e-15)
  end)

  it("a large system is solved, also where balancing spans more than a double", function()
    math.randomseed(1)
    local n = 150
    local drift = ls.zeros(n, n)
    for i = 1, n - 1 do
      drift[i][i], drift[i][i + 1], drift[i + 1][i] = 2, 1, 1e-9
    end
    drift[n][n], drift[1][1] = 2, 0
    local x, d = random.vector(n), scaling.units(n)
    for _, A in ipairs { random.matrix(n, n), drift } do
      local b = A * x
      near(b, A * (ls.diag(scaling.inverse(d)) * into(d, A):solve(ls.diag(d) * b)), 1e-11)
    end
  end)

  it("a singular matrix is refused", function()
    math.randomseed(2)
    for k = 1, 25 * REPEATS do
      local n = 2 + k % 6
      local A = into(scaling.units(n), integers(n, n - 1) * integers(n - 1, n))
      raises(function() A:inv() end, "singular")
    end
  end)

  it("eigenvalues have the traces of the powers as their sums", function()
    for_each_pattern(REPEATS, function(A, d, n)
      local rate = scaling.factor()
      local values = ls.eigenvalues(rate * into(d, A))
      for power = 1, n do
        local sum = 0
        for _, z in ipairs(values) do
          sum = sum + (ls.math.hypot(z.re, z.im) / rate) ^ power
            * math.cos(power * math.atan(z.im, z.re))
        end
        near((A ^ power):trace(), sum, 2e-14)
      end
    end)
  end)

  it("a long chain has its eigenvalues", function()
    math.randomseed(3)
    local n = 60
    local chain = ls.zeros(n, n)
    for i = 1, n - 1 do
      chain[i][i + 1], chain[i + 1][i] = 100, 0.01
    end
    for k, z in ipairs(ls.eigenvalues(into(scaling.units(n), chain + 2 * ls.eye(n)))) do
      near({ 2 + 2 * math.cos(k * math.pi / (n + 1)), 0 }, { z.re, z.im }, 1e-13)
    end
  end)

  it("exp and log are accurate", function()
    for_each_pattern(REPEATS, function(A, d)
      for _, norm in ipairs { 0.04, 1, 3 } do
        local E = taylor_exp(norm * A)
        near(E, back(d, ls.exp(into(d, norm * A))), 5e-15 * E:norm())
        near(norm * A, back(d, ls.log(into(d, E))), 1e-14 * E:norm())
      end
    end)
  end)

  it("a chain of decays has every entry of its exponential", function()
    for _, link in ipairs { 1e-20, 1e-3, 1e20 } do
      local X = -0.04 * ls.eye(13)
      for i = 1, 12 do
        X[i + 1][i] = link
      end
      near(1, ls.exp(X)[13][1] / (math.exp(-0.04) * link ^ 12 / ls.math.gamma(13)), 1e-13)
    end
  end)

  it("exp does not underflow on the way", function()
    near(taylor_exp(ls.matrix { { 0.3, 1 }, { -1, 0 } })[1][1],
      ls.exp { { 0.3, 1e250 }, { -1e-250, 0 } }[1][1], 1e-15)
  end)

  it("dexp and dexpinv are accurate", function()
    for_each_pattern(REPEATS, function(A, d, n)
      for _, norm in ipairs { 0.04, 1, 3.5 } do
        local X, V = norm * A, random.matrix(n, 1)
        local W, size = taylor_dexp(X, V), scaling.factor()
        near(W, back(d, ls.dexp(into(d, X), size * into(d, V))) / size, 1e-13 * W:norm())
        near(V, back(d, ls.dexpinv(into(d, X), size * into(d, W))) / size, 3e-13 * W:norm())
      end
    end)
  end)

  it("cay and dcay solve their equations", function()
    for_each_pattern(REPEATS, function(A, d, n)
      local X, V, I = 9 * A, random.matrix(n, 1), ls.eye(n)
      local C, W = back(d, ls.cay(into(d, X))), back(d, ls.dcay(into(d, X), into(d, V)))
      near(I + X / 2, (I - X / 2) * C, 3e-14 * C:norm())
      near(V, (I - X / 2) * W * (I + X / 2), 1e-13 * W:norm())
    end)
  end)

  it("what has no value is refused", function()
    math.randomseed(4)
    for _ = 1, 3 * REPEATS do
      local d, h = scaling.units(2), scaling.factor()
      raises(function() ls.cay(h * into(d, { { 2 / h, 1 }, { 0, 0 } })) end, "singular")
      raises(function() ls.dexpinv(into(d, math.pi * ls.J(1)), ls.eye(2)) end, "singular")
      for _, M in ipairs { { { 1, 2 }, { 3, 6 } }, { { -2, 1 }, { -1, 0 } }, { { 1, 2 }, { 3, 4 } } } do
        raises(function() ls.log(into(d, M)) end, "no principal real logarithm")
      end
    end
  end)
end)

describe("a bystander", function()
  for _, size in ipairs { 0, 1e20 } do
    it(("of size %g changes nothing"):format(size), function()
      local other = size * ls.matrix { { 2, 1 }, { 1, 3 } }
      for_each_pattern(3, function(A, _, n)
        local function with(X, B) return ls.block { { X, ls.zeros(n, 2) }, { 0, B } } end
        local function same(alone, whole)
          near(alone, whole:slice(1, n, 1, n), 1e-14 * alone:norm())
        end
        local V, I = random.matrix(n, 1), ls.eye(2)
        for _, X in ipairs { A, 4 * A } do
          same(ls.exp(X), ls.exp(with(X, -other)))
          same(ls.cay(X), ls.cay(with(X, other)))
          same(ls.dexp(X, V), ls.dexp(with(X, size * I), with(V, I)))
          same(ls.dexpinv(X, V), ls.dexpinv(with(X, size * I), with(V, I)))
        end
        same(A, ls.log(with(ls.exp(A), I + other)))
        local alone, whole = ls.eigenvalues(A), ls.eigenvalues(with(A, other))
        for i, z in ipairs(alone) do
          assert.same(z, whole[size > 0 and i + 2 or i])
        end
      end)
    end)
  end
end)

describe("eigenvalues", function()
  it("converge for equal oscillators that are weakly coupled", function()
    for i = 1, 3200 do
      local e = 10 ^ (-i / 200)
      local values = ls.eigenvalues { { 0, 0, 1, 0 }, { 0, 0, 0, 1 }, { -1, e, 0, 0 }, { e, -1, 0, 0 } }
      near({ math.sqrt(1 + e), math.sqrt(1 - e), 0 },
        { math.abs(values[1].im), math.abs(values[4].im), values[1].re }, 5e-14)
    end
  end)
end)

describe("the Schur form", function()
  it("converges where the QR iteration stalls", function()
    local V = ls.diag { 1, 2, 3, 5 }
    for i = 1, 300 do
      local e = 10 ^ (-7.5 - i / 200)
      local X = 2 * ls.matrix { { 0, 1, 0, 0 }, { -1, 0, e, 0 }, { 0, -e, 0, 1 }, { 0, 0, -1, 0 } }
      near(V, ls.dexpinv(X, ls.dexp(X, V)), 1e-12)
    end
  end)
end)

describe("a long chain of couplings, one way far stronger than the other,", function()
  for _, case in ipairs { { 40, -3, 0, 0 }, { 25, -2, -0.005, 0 }, { 12, -4.5, 5e-16, 5 },
    { 60, -0.9, -0.001, 0 } } do
    it("keeps log and dexpinv accurate: " .. table.concat(case, " "), function()
      math.randomseed(1)
      local n, below, above, diagonal = table.unpack(case)
      local X, V = ls.zeros(n, n), random.matrix(n, 1)
      for i = 2, n do
        X[i][i - 1], X[i - 1][i], X[i][i] = below, above, diagonal * i / n
      end
      near(X, ls.log(ls.exp(X)), 1e-12)
      near(V, ls.dexp(X, ls.dexpinv(X, V)), 1e-11)
    end)
  end
end)

describe("log", function()
  it("gives the round trip near a half turn", function()
    math.randomseed(5)
    for k = 1, 5 * REPEATS do
      local n, short = 3 + k % 3, 10 ^ -(1 + k % 13)
      local spin = random.matrix(n, 1)
      spin = spin - spin:T()
      local R = ls.exp(spin * ((math.pi - short) / math.abs(ls.eigenvalues(spin)[1].im)))
      local d = scaling.units(n)
      near(R, ls.exp(back(d, ls.log(into(d, R)))), 2e-14)
    end
  end)

  it("gives the round trip near a half turn in a record too", function()
    local spin = ls.matrix { { 0, -3, 2 }, { 3, 0, -1 }, { -2, 1, 0 } } / math.sqrt(14)
    local method = ls.method { name = "round trip", order = 2, map = function(A, t, h)
      return ls.exp(ls.log(ls.exp(h * A(t + h / 2))))
    end }
    local sol = ls.integrate { method = method, y0 = ls.eye(3), h = 1, steps = 8,
      problem = ls.linear { A = function(t) return (math.pi - 10 ^ (-2 - t)) * spin end } }
    local angle = 0
    for k = 1, 8 do
      angle = angle - 10 ^ (-1.5 - k)
    end
    assert.equal("compiled", sol.stats.path)
    near(ls.exp(angle * spin), sol.final.y, 3e-14)
  end)
end)
