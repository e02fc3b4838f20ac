local common = require "tests.support.common"
local ls = require "liestep"
local paths = require "tests.support.paths"

local m, near = ls.math, common.near

-- The point of a conic with mu = 1 and a pericentre of 1 at an anomaly, and the time since that.
local function conic(e, x)
  if e == 1 then
    local rate = 1 / (math.sqrt(2) * (1 + x * x))
    return ls.vector { 1 - x * x, 2 * x }, rate * ls.vector { -2 * x, 2 },
      math.sqrt(2) * (x + x ^ 3 / 3)
  end
  local a, sign = 1 / math.abs(1 - e), e < 1 and 1 or -1
  local cos, sin = e < 1 and m.cos or m.cosh, e < 1 and m.sin or m.sinh
  local b, fall = a * math.sqrt(math.abs((1 - e) * (1 + e))), 2 * a * sin(x / 2) ^ 2
  local rate = 1 / (math.sqrt(a) * (1 + e * fall))
  return ls.vector { 1 - fall, b * sin(x) }, rate * ls.vector { -a * sin(x), b * cos(x) },
    sign * a ^ 1.5 * (x - e * sin(x))
end

local function flow(_, y, h)
  local q, v = ls.kepler(y:slice(1, #y // 2), y:slice(#y // 2 + 1, #y), 1, h)
  return ls.block { { q }, { v } }
end

local exact = ls.method { step = function(_, t, y, h) return flow(t, y, h) end }
local problem = ls.hamiltonian { H = function(q, p) return p:dot(p) / 2 - 1 / q:norm() end }

describe("ls.kepler", function()
  for _, e in ipairs { 0, 1e-9, 0.3, 0.9, 0.999, 1, 1.001, 1.5, 10, 100 } do
    it("follows the conic of e = " .. e .. ", either way, in any units and planes", function()
      math.randomseed(1)
      for k = 1, 300 do
        local from = 6 * math.random() - 3
        local to = from + (math.random() - 0.5) * (k % 3 == 0 and 8 or 10 ^ (-3 * math.random()))
        local q, v, t0 = conic(e, from)
        local Q, V, t1 = conic(e, to)
        local L, T = 10 ^ (60 * math.random() - 30), 10 ^ (60 * math.random() - 30)
        local R = ls.exp(ls.hat { m.sin(k), 0.5, m.cos(k) }):slice(1, 3, 1, 2)
        local found, velocity = ls.kepler(L * R * q, L / T * R * v, L ^ 3 / T ^ 2, T * (t1 - t0))
        -- The times have rounding errors too.
        local lateness = 1e-14 * (math.abs(t0) + math.abs(t1)) / math.min(1, math.abs(1 - e) ^ (e == 1 and 0 or 1))
        local size = 4e-14 * (q:norm() + Q:norm()) * math.max(1, q:norm() / 30)
        near(R * Q, found / L, size + lateness * V:norm())
        near(R * V, velocity / L * T, size / Q:norm() + lateness / Q:dot(Q) + 1e-14 * v:norm())
      end
    end)
  end

  it("takes many periods, no time at all, and no force", function()
    local q, v, t0 = conic(0.75, 0.4)
    for _, turns in ipairs { 1, 2, -7, 1000, 1e6 + 1 } do
      local Q, V, t1 = conic(0.75, 2 + 2 * math.pi * turns)
      near(ls.block { { Q }, { V } }, flow(0, ls.block { { q }, { v } }, t1 - t0), 3e-13 * math.abs(turns))
    end
    assert.same({ q, v }, { ls.kepler(q, v, 1, 0) })
    near(q + 1e6 * v, ls.kepler(q, v, 1e-300, 1e6), 1e-8)
  end)

  it("bounces on a radial orbit, and repels with a negative mu", function()
    near({ 2, 0, 0, 0 }, flow(0, ls.vector { 2, 0, 0, 0 }, 2 * math.pi), 1e-14)
    near({ 1, 0, -1, 0 }, flow(0, ls.vector { 2, 0, 0, 0 }, math.pi / 2 + 1), 1e-14)
    -- With a = 1 and e = 2: x = cosh F + 2, y = sqrt(3) sinh F, t = 2 sinh F + F.
    near({ m.cosh(3) + 2, 3 ^ 0.5 * m.sinh(3) }, ls.kepler({ 3, 0 }, { 0, 3 ^ -0.5 }, -1, 2 * m.sinh(3) + 3), 1e-13)
  end)

  it("keeps its digits in a flight from afar and back", function()
    for _, speed in ipairs { 6, 1e3, 1e8, 1e20 } do
      -- Half of the flight follows from the conic, and the other half is its mirror image.
      for _, mu in ipairs { 1, -1 } do
        local a = 1 / (speed ^ 2 - 2 * mu)
        local F = m.acosh(1 / a + mu)
        local q, v = ls.kepler({ 1, 0 }, { -speed, 0 }, mu, 2 * a ^ 1.5 * (m.sinh(F) - mu * F))
        near({ 1, 0, 1, 0 }, ls.block { { q }, { v / speed } }, 1e-13)
      end
    end
    local q, v = ls.kepler({ 1, 0 }, { -1e8, 1e-8 }, 1, 2e-8)
    near({ 0, -1, 0, -1 }, ls.block { { q }, { v / 1e8 } }, 1e-13)
    near({ -1 }, ls.kepler({ 1 }, { -1 }, 0, 2), 0)
  end)

  it("is differentiated in a record", function()
    for _, case in ipairs { { 1.1, 0.01 }, { 1.1, 40 }, { math.sqrt(2), 3 }, { 4, -25 } } do
      local function H(q, p, t)
        local Q, V = ls.kepler(q, p, 1 + t, case[2] * (1 + t))
        return Q[1] + 2 * Q[2] + 3 * V[1] - V[2]
      end
      local z = ls.vector { 1, 0, 0, case[1], 0 }
      local function at(x) return H(x:slice(1, 2), x:slice(3, 4), x[5]) end
      local H_q, H_p, H_t = ls.hamiltonian { H = H }.gradient(z:slice(1, 2), z:slice(3, 4), 0)
      local gradient = ls.block { { H_q }, { H_p }, { H_t } }
      for j = 1, 5 do
        local d = 1e-5 * ls.eye(5):column(j)
        near((8 * (at(z + d) - at(z - d)) - (at(z + 2 * d) - at(z - 2 * d))) / 12e-5, gradient[j],
          1e-8 * gradient:norm())
      end
    end
  end)

  it("has no bias in its energy #long", function()
    for _, case in ipairs { { 0.05, 0.06 }, { 0.5, 0.7 }, { 0.3, 2.9 } } do
      local e, h = table.unpack(case)
      local columns = {}
      for j = 1, 16 do
        local q, v = conic(e, j)
        columns[j] = ls.block { { q }, { v } }
      end
      local sol = ls.integrate { problem = problem, method = exact, y0 = ls.block { columns }, h = h,
        steps = 2e5, every = false }
      paths.assert_compiled(sol)
      local errors = ls.vector(sol.H[2]) - ls.vector(sol.H[1])
      -- The mean of 16 random walks is a quarter of their spread; a bias would be all of it.
      assert.is_true(math.abs(errors:sum() / 16) < 0.7 * errors:norm() / 4)
      assert.is_true(errors:abs():max() < 1e-12)
    end
  end)

  it("names what is wrong with its arguments", function()
    common.raises(function() ls.kepler({ 0, 0 }, { 1, 0 }, 1, 1) end, "q is at the centre")
    common.raises(function() ls.kepler({ 1, 0 }, { 1, 0, 0 }, 1, 1) end, "2 entries, like q")
    common.raises(function() ls.kepler({ 1, 0 }, { 0, 1 }, 1) end, "ls.kepler: h")
    common.raises(function() ls.kepler({ 1, 0 }, { 0, 1e200 }, 1, 1e200) end, "overflows")
  end)
end)
