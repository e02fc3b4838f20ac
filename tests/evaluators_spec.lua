-- The interpreter, arrays and machine code give the same bits.
local common = require "tests.support.common"
local evaluators = require "tests.support.evaluators"
local ls = require "liestep"
local random = require "tests.support.random"

local same_bits, m = evaluators.assert_same_bits, ls.math

local function columns(rows, cols)
  return ls.zeros(rows, cols):map(function() return random.uniform(-0.5, 0.5) end)
end

local heun = ls.method { order = 2, step = function(problem, t, y, h)
  local k = problem.f(t, y)
  return y + h / 2 * (k + problem.f(t + h, y + h * k))
end }

describe("machine code has the bits of the interpreter", function()
  before_each(function() math.randomseed(13) end)

  for first = 1, #random.names, 4 do
    local names = table.move(random.names, first, first + 3, 1, {})
    it("for " .. table.concat(names, ", "), function()
      local formulas = {}
      for i, name in ipairs(names) do
        formulas[i] = random.formula(#names + 1, 2, name)
      end
      for _, cols in ipairs { 1, 5 } do
        local y0 = columns(#names, cols)
        same_bits(function()
          return { method = heun, y0 = y0, h = 0.01, steps = 12, problem = ls.ode { f = function(t, y)
            local inputs, slope = { t, table.unpack(y:totable()) }, {}
            for i, formula in ipairs(formulas) do
              slope[i] = formula(inputs)
            end
            return slope
          end } }
        end)
      end
    end)
  end

  local methods = { "verlet", "blanes_moan4", "symplectic_euler", "rk4", "rk8pd", "gauss_legendre", heun,
    ls.adjoint(ls.methods.symplectic_euler), ls.triple_jump(ls.methods.rk4),
    ls.splitting { drift = { 0.5, 0.5 }, kick = { 1 } } }
  for k, method in ipairs(methods) do
    it("in u, for each column's parameters, and by method " .. k, function()
      local V, cols, half = random.formula(3, 2, "trigonometric"), ({ 1, 3, 9 })[k % 3 + 1], k % 4 + 2
      local y0, stiffness = columns(2 * half, cols), random.vector(cols)
      for _, is_relativistic in ipairs { false, true } do
        same_bits(function()
          local problem = ls.hamiltonian { params = { k = stiffness }, H = function(q, p, t, c)
            local T = is_relativistic and m.sqrt(2 + m.sin(t) + p:dot(p)) or p:dot(p) / 2
            return T + c.k * m.cos(3 * t) * q[half] ^ 2 + V { q[1], q[2], t } / 4
          end }
          return { problem = problem, method = method, y0 = y0, h = 0.02, t1 = 0.51, every = 7,
            extended = true }
        end)
      end
    end)
  end

  local function wall(q, p)
    return p[1] ^ 2 / 2 + (q[1] > 1 and (q[1] - 1) ^ 3 or q[1] < -2 and (q[1] + 2) ^ 4 or 0)
  end
  local function steep(q, p) return p[1] ^ 2 / 2 + 1 / (1 + m.exp(400 * q[1])) end
  for name, case in pairs {
    ["on branches that come late"] = { wall, method = "verlet", h = 0.05, t1 = 30 },
    ["under tol"] = { wall, method = "rk8pd", tol = 1e-9, t1 = 30 },
    ["with events"] = { wall, method = "rk4", h = 0.05, t1 = 9, events = { function(_, y) return y[2] end } },
    ["where a derivative overflows on the way"] = { steep, method = "verlet", h = 0.05, t1 = 4 },
    ["where it does so in a stage"] = { steep, method = "rk4", h = 0.05, t1 = 4 },
  } do
    it(name, function()
      same_bits(function()
        return { problem = ls.hamiltonian { H = case[1] }, y0 = { 0.1, 1 }, method = case.method,
          h = case.h, tol = case.tol, t1 = case.t1, events = case.events, every = false }
      end)
    end)
  end

  for _, size in ipairs { 2, 6, 20 } do
    it("on a linear problem of size " .. size, function()
      local J, S, y0 = ls.J(size // 2), { random.symmetric(size, 1), random.symmetric(size, 1) }, columns(size, 2)
      for _, method in ipairs { "magnus6", "gauss_legendre" } do
        same_bits(function()
          return { problem = ls.linear { A = function(t) return J * (S[1] + m.sin(t) * S[2]) end },
            method = method, y0 = y0, h = 0.1, steps = 41, extended = true }
        end)
      end
    end)
  end

  it("and fails in the same step", function()
    local function failure()
      local err = common.raises(function()
        ls.integrate { problem = ls.hamiltonian { H = function(q, p) return p[1] ^ 2 / 2 + m.sqrt(q[1]) end },
          method = "verlet", y0 = { 1, 0 }, h = 0.001, t1 = 9, every = false }
      end)
      return { err.step, evaluators.bits(err.partial)[5] }
    end
    assert.same(evaluators.under("interpreter", failure), evaluators.under("machine code", failure))
  end)
end)

describe("arrays have the bits of scalars", function()
  before_each(function() math.randomseed(31) end)

  local function chain(n, after)
    local edges = {}
    for i = 1, n do
      edges[#edges + 1] = after(i) and { i, after(i) } or nil
    end
    return edges
  end
  local graphs = {
    chain = function(n) return chain(n, function(i) return i < n and i + 1 end) end,
    ring = function(n) return chain(n, function(i) return i % n + 1 end) end,
    star = function(n) return chain(n, function(i) return i < n and n end) end,
    ["random graph"] = function(n)
      local edges = {}
      for k = 1, 9 * n do
        local i = math.random(n)
        edges[k] = { i, (i + math.random(n - 1) - 1) % n + 1 }
      end
      return edges
    end,
  }
  local SMOOTH = { "divide", "whole_power", "power", "trigonometric", "exponentials", "roots", "extremes", "abs" }

  for name, graph in pairs(graphs) do
    for trial, method in ipairs { "verlet", "rk4", heun } do
      it(("on a %s, by method %d"):format(name, trial), function()
        local n = math.random(50, 170)
        local edges, y0 = graph(n), random.vector(2 * n)
        local bond, weights = random.formula(3, 1, SMOOTH[math.random(#SMOOTH)]), random.vector(#edges)
        local function H(q, p, t, c)
          local sum = 0
          for i = 1, n do
            sum = sum + p[i] ^ 2 / (2 + i % 3)
          end
          for k, edge in ipairs(edges) do
            local d = q[edge[1]] - q[edge[2]]
            sum = sum + weights[k] * bond { d, c.k * d, d + m.sin(t) } + ls.where(d, d ^ 3, 0)
          end
          return sum
        end
        same_bits(function()
          return { problem = ls.hamiltonian { H = H, params = { k = 0.7 } }, method = method, y0 = y0,
            h = 0.01, steps = 5, extended = trial < 3 }
        end, "arrays")
      end)
    end
  end

  it("for bodies, whose forces are also those derived by hand", function()
    local n = 23
    local y0, mass = ls.block { { 3 * random.vector(3 * n) }, { ls.zeros(3 * n) } }, random.vector(n) + 2
    local function options()
      return { method = "symplectic_euler", y0 = y0, h = 1, steps = 1, problem = ls.hamiltonian { H = function(q)
        local V = 0
        for i = 1, n do
          for j = 1, i - 1 do
            V = V - mass[i] * mass[j] / (q:slice(3 * i - 2, 3 * i) - q:slice(3 * j - 2, 3 * j)):norm()
          end
        end
        return V
      end } }
    end
    same_bits(function()
      local twice = options()
      twice.steps = 3
      return twice
    end, "arrays")
    local p = ls.integrate(options()).final.y:slice(3 * n + 1, 6 * n)
    for i = 1, n do
      local force = ls.zeros(3)
      for j = 1, n do
        local d = y0:slice(3 * j - 2, 3 * j) - y0:slice(3 * i - 2, 3 * i)
        force = j == i and force or force + mass[i] * mass[j] / d:norm() ^ 3 * d
      end
      common.near(force, p:slice(3 * i - 2, 3 * i), 1e-12)
    end
  end)

  it("for sums with any signs, which are also those of plain Lua", function()
    local n, terms = 41, {}
    for i = 1, n do
      terms[i] = {}
      for k = 1, math.random(8, 30) do
        terms[i][k] = { math.random(n), math.random(3) }
      end
    end
    local function f(_, y)
      local slope = {}
      for i = 1, n do
        local sum = y[i] * 0.1
        for _, term in ipairs(terms[i]) do
          local x = m.sin(y[term[1]])
          sum = ({ sum + x, sum - x, x - sum })[term[2]]
        end
        slope[i] = sum
      end
      return slope
    end
    local y0, map = random.vector(n), ls.method { step = function(problem, t, y) return problem.f(t, y) end }
    local function options() return { problem = ls.ode { f = f }, method = map, y0 = y0, h = 1, steps = 3 } end
    common.warnings(function()
      same_bits(options, "arrays")
      assert.same(f(0, f(0, f(0, y0))), ls.integrate(options()).final.y:totable())
    end)
  end)

  for name, steps in pairs { ["for several columns"] = { h = 0.1 }, ["under tol"] = { tol = 1e-14 } } do
    it(name, function()
      local y0 = columns(30, steps.h and 3 or 1)
      same_bits(function()
        return { method = "rk8pd", y0 = y0, h = steps.h, tol = steps.tol, t1 = 9, problem = ls.ode {
          f = function(t, y) return m.cos(t + y) - m.cos(t - 1e-9 * y + y) + m.sin(y) / 1e9 end } }
      end, "arrays")
    end)
  end

  it("where derivatives overflow on the way", function()
    local y0 = 3 * random.vector(60)
    same_bits(function()
      return { method = "verlet", y0 = y0, h = 0.01, steps = 5, problem = ls.hamiltonian { H = function(q, p)
        local H = p:dot(p) / 2
        for i = 1, #q do
          H = H + 1 / (1 + m.exp(400 * q[i]))
        end
        return H
      end } }
    end, "arrays")
  end)
end)

it("a checkpoint goes on with the same bits under another evaluator", function()
  local folder, remove = common.scratch()
  finally(remove)
  local function H(q, p, t)
    local sum = m.sin(t) * q[1] + p:dot(p) / 2
    for i = 2, #q do
      sum = sum + (q[i] - q[i - 1]) ^ 4 - m.cos(q[i])
    end
    return sum
  end
  for k, case in ipairs { { "verlet", 2 }, { "verlet", 40 }, { "gauss_legendre", 2 }, { "rk4", 40 } } do
    local y0 = ls.linspace(0, 1, 2 * case[2])
    local function run(steps, file)
      return ls.integrate { problem = ls.hamiltonian { H = H }, method = case[1], y0 = y0, h = 0.05,
        steps = steps, every = false, extended = true, checkpoint = file and folder .. "/" .. k }
    end
    local whole = evaluators.bits(evaluators.under("interpreter", run, 90))
    evaluators.under("machine code", run, 30, true)
    evaluators.under("arrays", run, 60, true)
    local resumed = evaluators.bits(evaluators.under("machine code", run, 90, true))
    assert.same({ table.unpack(whole, 4) }, { table.unpack(resumed, 4) })
  end
end)
