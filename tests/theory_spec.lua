-- The statements of Marthinsen and Owren's paper, on a coupled problem.
local common = require "tests.support.common"
local coupled = require "tests.support.coupled"
local ls = require "liestep"

local near, methods = common.near, ls.methods
local J, t0, h = ls.J(2), 0.5, 0.4

local function step_matrix(method)
  return coupled.run { method = method, y0 = ls.eye(4), h = h, steps = 1 }.final.y
end

local function defect(M)
  local form = ls.J(#M // 2)
  return (M:T() * form * M - form):norm()
end

-- The Jacobian of (q, t, p, u) -> (Q, T, P, U), by differences of fourth order.
local function extended_jacobian(problem, method)
  local function map(z)
    local final = ls.integrate { problem = problem, method = method, y0 = { z[1], z[2], z[4], z[5] },
      t0 = z[3], u0 = z[6], h = h, steps = 1, extended = true }.final
    return ls.vector { final.y[1], final.y[2], final.t, final.y[3], final.y[4], final.u }
  end
  local z, columns = ls.vector { 0.3, 0.8, t0, -0.6, 0.7, 0 }, {}
  for j = 1, 6 do
    local e = ls.eye(6):column(j) * 1e-3
    columns[j] = (8 * (map(z + e) - map(z - e)) - (map(z + 2 * e) - map(z - 2 * e))) / 12e-3
  end
  return ls.block { columns }
end

describe("the step matrix", function()
  for name, method in pairs(methods) do
    if method.problems ~= "separable" and name ~= "rk8pd" then
      local is_symplectic = method.canonical or method.problems == "lie"
      it(("of %s is %ssymplectic"):format(name, is_symplectic and "" or "not "), function()
        local size = defect(step_matrix(method))
        assert.is_true(is_symplectic and size < 1e-14 or not is_symplectic and size > 1e-6)
      end)
    end
  end
end)

describe("the map of extended phase space", function()
  local nonlinear = ls.hamiltonian { H = function(q, p, t)
    return p:dot(p) * (1 + q[1] ^ 2 / 4) / 2 + (2 + math.sin(t)) * (q[1] * q[2] - math.cos(q[2]))
  end }
  local separable = ls.hamiltonian { H = function(q, p, t)
    return math.sqrt(1 + p:dot(p) * (2 + math.cos(t))) + (2 + math.sin(t)) * q[1] ^ 2 * q[2]
  end }
  local forced = ls.linear { A = coupled.A, b = function(t) return { t, 0, math.cos(t), 1 } end }
  for _, case in ipairs {
    { coupled.problem, "lie_gauss lie_midpoint lie_euler projection gauss_legendre midpoint "
      .. "symplectic_euler triple_jump_lie_midpoint magnus8 cf6 cayley4 fer6", "linear" },
    { forced, "lie_gauss gauss_legendre symplectic_euler", "forced" },
    { nonlinear, "gauss_legendre symplectic_euler triple_jump_midpoint", "nonlinear" },
    { separable, "verlet symplectic_euler blanes_moan4", "separable" },
  } do
    for name in case[2]:gmatch("%S+") do
      it(("is symplectic for %s on a %s problem"):format(name, case[3]), function()
        near(0, defect(extended_jacobian(case[1], coupled.method(name))), 1e-10)
      end)
    end
    for _, name in ipairs { "kahan", "lobatto_iiic" } do
      it(("is not symplectic for %s on a %s problem"):format(name, case[3]), function()
        assert.is_true(defect(extended_jacobian(case[1], methods[name])) > 1e-4)
      end)
    end
  end
end)

describe("W", function()
  it("has three equal forms for an exponential method", function()
    local middle, y = t0 + h / 2, ls.vector(coupled.y0)
    local X = h * coupled.A(middle)
    local rate = h * J * (math.cos(middle) * coupled.S1 - 0.7 * math.sin(0.7 * middle) * coupled.S2)
    local M = ls.exp(X)
    local Y, slope = M * y, ls.exp(ls.block { { X, rate }, { 0, X } }):slice(1, 4, 5, 8)
    local W = coupled.run { method = "lie_midpoint", h = h, steps = 1, extended = true, u0 = 0 }.u[2]
    assert.is_true(math.abs(W) > 0.01)
    near(W, y:dot(M:T() * J * slope * y) / 2, 1e-15)
    near(W, y:dot(J * ls.dexp(-X, rate) * y) / 2, 1e-15)
    near(W, Y:dot(J * ls.dexp(X, rate) * Y) / 2, 1e-15)
  end)
end)

describe("K", function()
  -- The largest |K| in the first tenth of a run, and in the last.
  local function early_and_late(options)
    options.extended = true
    local K = ls.integrate(options).K:abs()
    return K:slice(1, #K // 10):max(), K:slice(#K - #K // 10, #K):max()
  end

  local I = ls.eye(4)
  local oscillator = ls.linear { A = function(t)
    return ls.block { { 0, I }, { -(1 + 0.3 * math.sin(0.1 * t)) * I, 0 } }
  end }
  for name, bounded in pairs { lie_gauss = true, lie_euler = true, midpoint = true,
    projection = true, radau_iia = false } do
    it(("%s over 1e5 steps of %s"):format(bounded and "stays bounded" or "drifts", name), function()
      local early, late = early_and_late { problem = oscillator, method = name, every = 7,
        y0 = { 1, 2, 3, 4, 4, 1, 2, 3 }, h = bounded and 0.3 or 0.02, steps = 1e5 }
      assert.equal(bounded, late < 1.1 * early)
    end)
  end

  local pendulum = ls.hamiltonian { H = function(q, p, t)
    return p[1] ^ 2 / 2 - (1 + 0.1 * math.sin(0.01 * t)) * math.cos(q[1])
  end }
  for name, bounded in pairs { verlet = true, symplectic_euler = true, midpoint = true,
    rk4 = false } do
    it(("%s over 1e7 steps of %s on a pendulum #long"):format(bounded and "stays bounded" or "drifts",
      name), function()
      local early, late = early_and_late { problem = pendulum, method = name, y0 = { 1, 0 },
        h = 0.05, steps = 1e7, every = 101 }
      assert.is_true(bounded and late < 1.05 * early or not bounded and late > 5 * early)
    end)
  end
end)

describe("rounding", function()
  for _, name in ipairs { "lie_gauss", "gauss_legendre" } do
    it(("leaves the energy within 1e-9 over 1e8 steps of %s #long"):format(name), function()
      local H = ls.integrate { problem = ls.linear { A = ls.J(1) }, method = name, y0 = { 1, 0 },
        h = 0.1, steps = 1e8, every = 1e6 }.H
      near(1, H:max() / H:min(), 1e-9)
    end)
  end
end)
