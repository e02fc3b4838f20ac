local common = require "tests.support.common"
local ls = require "liestep"
local random = require "tests.support.random"

local near, raises = common.near, common.raises
local exp = math.exp

local function near_each(expected, actual, tolerance)
  for i, row in ipairs(expected) do
    for j, x in ipairs(row) do
      near(x, actual[i][j], tolerance * math.abs(x))
    end
  end
end

describe("exp", function()
  it("keeps tiny entries where a 2x2 shortcut would overflow", function()
    near_each({ { 5.12927379307e-108 }, { 5.33920219905e-108 } },
      ls.exp { { -247.044225955, 0 }, { 6283.1853, -6283.1853 } }, 1e-9)
  end)

  it("is not hurt by overscaling", function()
    near_each({ { exp(1), 1e8 * ls.math.sinh(1) }, { 0, exp(-1) } },
      ls.exp { { 1, 1e8 }, { 0, -1 } }, 1e-14)
  end)

  it("gets over a hump", function()
    local a, b = exp(-1), exp(-17)
    near_each({ { 3 * b - 2 * a, 1.5 * (a - b) }, { 4 * (b - a), 3 * a - 2 * b } },
      ls.exp { { -49, 24 }, { -64, 31 } }, 1e-13)
  end)

  it("copes with bad scaling", function()
    near_each({ { 0.446849468283175 }, { -5743067.77947947 }, { 0.447722977849494 } },
      ls.exp { { 0, 1e-8, 0 }, { -(2e10 + 4e8 / 6), -3, 2e10 }, { 200 / 3, 0, -200 / 3 } }, 1e-12)
  end)

  it("is a rotation at every norm", function()
    for power = -20, 12 do
      local x = 1.3 * 2 ^ power
      near({ { math.cos(x), math.sin(x) }, { -math.sin(x), math.cos(x) } }, ls.exp(x * ls.J(1)),
        1e-15 * (1 + x))
    end
  end)

  it("refuses what has no finite result", function()
    raises(function() ls.exp { { 0 / 0 } } end, "NaN")
    raises(function() ls.exp { { 1, math.huge }, { 0, 1 } } end, "inf")
    raises(function() ls.exp(800 * ls.eye(3)) end, "overflows")
    raises(function() ls.exp { { 1, 2, 3 } } end, "square")
  end)
end)

describe("log", function()
  it("is real for a complex pair", function()
    near(math.pi / 2 * ls.J(1), ls.log(ls.J(1)), 1e-15)
    near(3.14 * ls.J(1), ls.log(ls.exp(3.14 * ls.J(1))), 1e-12)
  end)

  it("takes defective and widely spread eigenvalues", function()
    near({ { math.log(2), 500 }, { 0, math.log(2) } }, ls.log { { 2, 1000 }, { 0, 2 } }, 1e-12)
    near(ls.diag { -200, 200 }, ls.log(ls.diag { exp(-200), exp(200) }), 1e-12)
  end)

  it("names the eigenvalue that leaves it without a principal value", function()
    raises(function() ls.log(ls.zeros(2, 2)) end, "eigenvalue 0")
    raises(function() ls.log(ls.diag { -1, -2 }) end, "eigenvalue -2")
  end)
end)

describe("the Lie identities hold", function()
  for _, n in ipairs { 1, 2, 3, 4, 6, 8, 13, 20 } do
    for _, norm in ipairs { 1e-9, 0.04, 0.3, 2.5, 12 } do
      it(("for size %d and norm %g"):format(n, norm), function()
        math.randomseed(n)
        local X, V, I = random.matrix(n, norm), random.matrix(n, 1), ls.eye(n)
        local E, inverse = ls.exp(X), ls.exp(-X)
        local tolerance = 2e-14 * (1 + norm) * E:norm() * inverse:norm()
        near(I, E * inverse, tolerance)
        near(X:trace(), math.log(E:det()), tolerance)
        -- dexp(X, .) is (exp(ad) - 1) / ad.
        near(E * V * inverse - V, ls.commutator(X, ls.dexp(X, V)), tolerance)
        near(X, ls.dexp(X, X), tolerance)
        near(V, ls.dexpinv(X, ls.dexp(X, V)), 100 * tolerance)
        if norm < 3 then
          near(X, ls.log(E), tolerance)
          for map, slope in pairs { [ls.exp] = ls.dexp, [ls.cay] = ls.dcay } do
            local rate = (map(X + 1e-6 * V) - map(X - 1e-6 * V)) / 2e-6
            near(rate, slope(X, V) * map(X), 1e-8 * (1 + rate:norm()))
          end
        end
        if n % 2 == 0 then
          local J, P = ls.J(n // 2), ls.project_sp(X)
          near(J * P, (J * P):T(), 1e-16 * norm)
          near(P, ls.project_sp(P), 1e-16 * norm)
          near(0, (P:T() * (X - P)):trace(), 1e-15 * norm ^ 2)
          for _, M in ipairs { ls.exp(P), ls.cay(P) } do
            near(J, M:T() * J * M, 1e-14 * (1 + norm) * M:norm() ^ 2)
          end
        end
      end)
    end
  end
end)

describe("dexp", function()
  it("has its closed form on a diagonal X of large norm", function()
    local X, V = ls.diag { 1030, 1000 }, { { 1, 1 }, { 1, 1 } }
    local up, down = (exp(30) - 1) / 30, (1 - exp(-30)) / 30
    near_each({ { 1, up }, { down, 1 } }, ls.dexp(X, V), 1e-13)
    near_each({ { 1, 1 / up }, { 1 / down, 1 } }, ls.dexpinv(X, V), 1e-13)
  end)

  it("is inverted beyond the reach of the Bernoulli series, but not where it is singular", function()
    local X, V = 40 * ls.J(1), ls.diag { 1, -1 }
    near(V, ls.dexpinv(X, ls.dexp(X, V)), 1e-11)
    raises(function() ls.dexpinv(math.pi * ls.J(1), V) end, "singular", "2 pi i")
    raises(function() ls.cay(2 * ls.eye(2)) end, "singular")
  end)
end)
