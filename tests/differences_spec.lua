local common = require "tests.support.common"
local ls = require "liestep"

local abs, cos, exp, sin = math.abs, math.cos, math.exp, math.sin

local plain = common.opaque

local function opaque(H)
  return ls.hamiltonian { H = function(q, p, t) return plain(H(q, p, t)) end }
end

local function unit() return 10 ^ (60 * math.random() - 30) end

describe("a force from differences", function()
  local function washboard(x) return x / 3 - cos(x), 1 / 3 + sin(x) end
  local function well(x) return abs(x) > 1 and x * x - 1 or 0, abs(x) > 1 and 2 * x or 0 end
  -- Each has a potential with its slope, the error allowed, and the points.
  for name, case in pairs {
    ["a pendulum"] = { function(x) return -cos(x), sin(x) end, 1e-12, 0, 1e-200, 1e-17, 1e-9, 1e-3, 1, math.pi },
    ["terms that cancel"] = { function(x) return 1 - cos(x) + x * x / 9, sin(x) + x / 4.5 end,
      1e-11, 0, 1e-5, 1e-3, 0.02, 0.3 },
    ["a constant that cancels"] = { function(x) return x * x / 2 + 1 - cos(1e-6), x end, 1e-11, 7e-9,
      -1.1e-7, 1.1e-7, -2.6e-7 },
    ["a well at a distance"] = { function(x)
      local bump = exp(-(300 + x - 300.5) ^ 2)
      return -bump, 2 * (x - 0.5) * bump
    end, 1e-9, 0, 1e-12 },
    ["a washboard at a distance"] = { function(x) return x / 3 + cos(168 + x - 168.7), 1 / 3 - sin(x - 0.7) end,
      1e-9, 0, 1.1e-9, 1.2e-8 },
    ["Toda's potential"] = { function(x) return exp(x) - 1 - x, exp(x) - 1 end, 1e-11, 0, 1e-30, 1e-12, 1e-6, 2 },
    ["a shifted spring"] = { function(x) return (x - 1) ^ 2 - 1 + x / 3, 2 * x - 5 / 3 end, 1e-11, 0, 1e-20, 1e-9, 1 },
    ["an odd bump"] = { function(x) return 1 + x * exp(-x * x), (1 - 2 * x * x) * exp(-x * x) end,
      1e-11, 0, 1e-17, 0.5, 30 },
    ["a narrow bump"] = { function(x)
      local bump = exp(-(100 * (x - 20)) ^ 2)
      return x * x / 2 + bump, x - 2e4 * (x - 20) * bump
    end, 1e-7, 19.99, 20.003 },
    ["a large offset"] = { washboard, 1e-3, 1e4, 1e7, 1e9 },
    ["a large constant"] = { function(x) return 1e10 + x * x / 2 + cos(x), x - sin(x) end, 1e-3, 0, 1e-9, 1, 7 },
    ["a huge constant"] = { function(x) return 1e18 + x * x / 2, x end, 1e-5, 0, 1 },
    ["a flat bottom"] = { well, 1e-10, 0, 1e-9, 0.5, 0.999, 1.001 },
    ["a soft wall"] = { function(x) return math.max(abs(x) - 5, 0) ^ 2, 0 end, 1e-12, 0, 1, 4.9 },
    ["a clipped ramp"] = { function(x) return x + math.max(-1, math.min(x, 1)), 2 end, 1e-12, 0, 1e-9, 0.99 },
    ["a kink"] = { function(x) return 1 + abs(x), x == 0 and 0 or 1 end, 1e-11, 0, 1e-9, 1 },
    ["the end of a domain"] = { function(x) return x >= 0 and exp(x) or error("negative"), exp(x) end,
      1e-9, 0, 1e-12, 1 },
  } do
    it("is right in any units for " .. name, function()
      math.randomseed(#name)
      local V, tolerance = case[1], case[2]
      for k = 3, #case do
        for _ = 1, 6 do
          local x, a, energy, momentum = case[k], unit(), unit(), math.random(0, 1) * unit()
          local problem = opaque(function(q, p)
            return energy * (V(q[1] / a) + (momentum > 0 and p[1] / momentum or 0) ^ 2 / 2)
          end)
          local ok, slope = pcall(problem.f, 0, { a * x, momentum })
          -- At rest, a force that is too small for a digit may be refused.
          local expected = select(2, V(a * x / a))
          if ok or momentum > 0 or abs(expected) > tolerance then
            assert(ok, slope)
            assert.near(expected, -slope[2] * a / energy, tolerance, ("at %g, %g"):format(x, momentum))
          end
        end
      end
    end)
  end
end)

describe("a run on differences", function()
  local function pendulum(q, p, t) return p[1] ^ 2 / 2 - (1 + sin(t) / 3) * cos(q[1]) + sin(t) * q[1] end
  local function run(problem, y0, T, t0)
    return ls.integrate { problem = problem, y0 = y0, t0 = t0, h = T / 8, steps = 12, method = "rk4",
      extended = true, u0 = 0 }
  end

  it("scales with the units", function()
    math.randomseed(1)
    for _, y0 in ipairs { { 0, 0 }, { 1, 0 }, { 0, 1 }, { 1e-17, 1 } } do
      for _, t0 in ipairs { 0, 1000 } do
        local a, c, T = unit(), unit(), unit()
        local exact = run(ls.hamiltonian { H = pendulum }, y0, 1, t0).final
        local sol = run(opaque(function(q, p, t) return c / T * pendulum(q / a, p * a / c, t / T) end),
          { a * y0[1], c / a * y0[2] }, T, t0 * T)
        assert.equal("differences", sol.stats.derivatives)
        common.near({ exact.y[1], exact.y[2], exact.u },
          { sol.final.y[1] / a, sol.final.y[2] * a / c, sol.final.u * T / c }, 1e-10)
      end
    end
  end)

  it("moves an ion in SI units", function()
    local m, w, L = 6.6e-26, 6e6, 1e-6
    local ion = opaque(function(q, p)
      local x = q[1] / L
      return p[1] ^ 2 / (2 * m) + m * (w * L) ^ 2 * ((x - 10) ^ 2 / 2 - 1 / (1 + exp((x - 1) / 0.01)))
    end)
    local sol = ls.integrate { problem = ion, method = "yoshida6", y0 = { 11 * L, 0 }, t1 = 2 / w, steps = 40 }
    common.near(10 + cos(2), sol.final.y[1] / L, 1e-8)
  end)

  it("ignores a bystander that is far away, or stays 0", function()
    local alone = run(ls.hamiltonian { H = pendulum }, { 1, 0 }, 1).final.y
    for stiffness, position in pairs { [0] = 1e20, [1] = 0 } do
      local y = run(opaque(function(q, p, t)
        return pendulum(q, p, t) + p[2] ^ 2 / 2 + (stiffness > 0 and q[2] ^ 2 or 0)
      end), { 1, position, 0, 0 }, 1).final.y
      common.near({ alone[1], position, alone[2], 0 }, y, 1e-11)
    end
  end)

  it("refuses a force that the rounding of H hides", function()
    for _, V in ipairs { function(x) return -cos(x) end, function(x) return x * x / 2 end } do
      for _, p0 in ipairs { 0, 0.5 } do
        for _, rest in ipairs { function() return 1e40 end, function(q, p) return q[2] ^ 2 + p[2] ^ 2 end } do
          common.raises(function()
            opaque(function(q, p) return p[1] ^ 2 / 2 + V(q[1]) + rest(q, p) end).f(0, { 1, 1e20, p0, 0 })
          end, "no digit of its derivative by q[1]")
        end
      end
    end
  end)

  it("takes a chain whose far end has hardly begun to move", function()
    local function H(q, p)
      local sum = p:dot(p) / 2
      for i = 2, #q do
        sum = sum + exp(q[i - 1] - q[i])
      end
      return sum
    end
    local y0 = ls.zeros(24)
    y0[13] = 1
    common.near(run(ls.hamiltonian { H = function(q, p) return H(q, p) - q[1] + q[12] end }, y0, 0.1).final.y,
      run(opaque(function(q, p) return H(q, p) - q[1] + q[12] end), y0, 0.1).final.y, 1e-11)
  end)

  it("resolves each entry of A(t) by itself", function()
    local function u(filter)
      return run(ls.linear { A = function(t)
        return { { 0, 1e20 }, { -1e-20 * (1 + sin(40 * filter(t)) / 2), 0 } }
      end }, { 1e10, 0 }, 1).final.u
    end
    common.near(u(function(t) return t end), u(plain), 1e-10)
  end)

  it("is chosen where a record differs from H by little, in any units", function()
    for _, a in ipairs { 1e-20, 1, 1e20 } do
      local problem = ls.hamiltonian { H = function(q, p)
        return (a * p[1]) ^ 2 / 2 + (type(q[1]) == "number" and 1.001 or 1) * (q[1] / a) ^ 2 / 2
      end }
      common.near(-1.001, problem.f(0, { a, 0 })[2] * a, 1e-12)
    end
  end)
end)
