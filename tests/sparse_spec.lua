-- Sparse matrices, and functions of them that are applied to vectors.
local ls = require "liestep"
local quantum = require "tests.support.quantum"

local i, close, random, raises = ls.i, quantum.close, quantum.random, quantum.raises

local function thinned(seed, rows, cols, is_real)
  return random(seed, rows, cols, is_real):times(ls.where(random(seed + 99, rows, cols, true), 1, 0))
end

describe("a sparse matrix", function()
  for seed = 1, 4 do
    it("has the arithmetic of its dense form, for seed " .. seed, function()
      local n = 2 + 5 * seed
      local A, B, R, v = thinned(seed, n, n, seed == 1), thinned(-seed, n, n, seed < 3), thinned(9, n, 3), random(5, n)
      for name, f in pairs {
        sum = function(a, b) return a - 2 * i * b + a / 4 end,
        product = function(a, b, r) return a * b * r + -a ^ 3 * r end,
        mixed = function(a) return B * a + a * B - a end,
        vector = function(a, _, r) return (v:dagger() * r):T() + r:dagger() * (a * v) end,
        parts = function(a, b) return a:real() * b:imag() + a:conj():T() + a:abs() end,
        block = function(a, b, r) return ls.block { { a, 0, r }, { B, b, 0 } }:slice(2, n + 3, 3, 2 * n + 1) end,
        kron = function(a, _, r) return ls.kron(r, { { 1, i } }, a) end,
        numbers = function(a, b) return ls.vector { a:trace(), b:sum(), a:norm(), a[2][3], b:get(n, 1),
          a:real():max() } end,
        functions = function(a, b) return ls.exp(a) * ls.cay(b) * ls.commutator(a, b) * ls.dexp(a / 9, b) end,
        column = function(a) return a:column(2) + (a + 9 * a ^ 0):solve(v) end,
      } do
        local expected = f(A, B, R)
        local gap = (f(ls.sparse(A), ls.sparse(B), ls.sparse(R)):dense() - expected):norm()
        assert.is_true(gap <= 1e-13 * expected:norm(), name)
      end
    end)
  end

  it("is made of entries, which add up", function()
    local m = ls.sparse(2, 3, { { 1, 3, 2 }, { 2, 1, i }, { 1, 3, 0.5 } })
    assert.equal(ls.matrix { { 0, 0, 2.5 }, { i, 0, 0 } }, m:dense())
    assert.equal(ls.diag { 0, 1, 4 },
      (ls.destroy(3):dagger() * ls.destroy(3)):dense():map(function(x) return x // 0.99 end) ^ 2)
    assert.equal(ls.vector { 3, 4, 6, 8 }, ls.kron({ 1, 2 }, { 3, 4 }))
    assert.is_true(m == m:dense() and ls.eye(2) == ls.speye(2) and m ~= 2 * m:dense())
    assert.equal(m:dense():times(m:dense()), m:times(m))
    raises("row from 1 to 2", function() return ls.sparse(2, 2, { { 3, 1, 1 } }) end)
    raises("{ i, j, x }", function() return ls.sparse(2, 2, { { 1, 1 } }) end)
    raises("cannot be changed", function() m[1][1] = 2 end)
    raises("shapes differ", function() return m + ls.speye(2) end)
  end)

  it("that is huge is not made dense, and no product passes the limits", function()
    local huge = ls.kron(ls.speye(1 << 15), ls.pauli.x)
    assert.equal(2 ^ 16, (huge * huge):trace())
    raises("cannot be made dense", function() return huge:dense() end)
    raises("cannot be made dense", function() return huge:eigen() end)
    raises("past the limit", function() return ls.kron(huge, huge) end)
  end)

  it("is recorded in a nonlinear problem", function()
    local L, mode, rate = quantum.laplacian(20), quantum.mode(20, 1)
    local sol = ls.integrate { y0 = mode, t1 = 0.1, tol = 1e-10,
      problem = ls.ode { f = function(_, y) return i * (L * y + y:norm() ^ 2 * y) end } }
    assert.equal("compiled", sol.stats.path)
    close(math.exp(0.1 * i * (mode:norm() ^ 2 - rate)) * mode, sol.final.y, 1e-9)
  end)
end)

describe("exp of a large sparse matrix, times a vector,", function()
  local n = 600
  local L, a = quantum.laplacian(n), ls.destroy(n)

  it("is right to rounding for waves and for decay, over many radians", function()
    local low, slow = quantum.mode(n, 1)
    local high, fast = quantum.mode(n, 400)
    for _, time in ipairs { 1e-12, 1e-6, 1e-2 } do
      for _, factor in ipairs { time, i * time, (1 + 3 * i) * time / 10 } do
        close(math.exp(-factor * slow) * low + math.exp(-factor * fast) * high, ls.exp(factor * L) * (low + high),
          2e-14 * (50 + time * fast))
      end
    end
  end)

  it("keeps the digits of a result that has decayed", function()
    local v, rate = quantum.mode(n, 1)
    close(v, ls.exp(L / 100 - 300 * ls.speye(n)) * v * math.exp(300 + rate / 100), 1e-9)
  end)

  it("keeps those of each entry that is coupled to no other", function()
    local rates = ls.linspace(40, -300, n)
    close(0 * rates + 1, (ls.exp(ls.sparse(ls.diag(rates))) * (0 * rates + 1)):over(math.exp(rates)), 1e-11)
  end)

  it("gives a coherent state, also by a matrix that is far from normal", function()
    local expected, amplitude = ls.zeros(n), math.exp(-8)
    for k = 1, n do
      expected[k], amplitude = amplitude, amplitude * 4 / math.sqrt(k)
    end
    close(expected, ls.exp(4 * (a:dagger() - a)) * quantum.basis(n, 1), 1e-14)
    close(expected, math.exp(-8) * ls.exp(4 * a:dagger()) * quantum.basis(n, 1), 1e-14)
  end)

  it("refuses what overflows", function()
    raises("overflows", function() return ls.exp(-L) * quantum.basis(n, 1) end)
  end)
end)
