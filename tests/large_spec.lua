-- Linear problems that are run by products with vectors alone.
local common = require "tests.support.common"
local ls = require "liestep"
local quantum = require "tests.support.quantum"

local i, close, raises, merged, by_route = ls.i, quantum.close, quantum.raises, common.merged, quantum.by_route

local function same_by_both_routes(run, most)
  local dense, large = by_route(false, run), by_route(true, run)
  close(dense.final.y, large.final.y, most)
  close(dense.final.u or 0, large.final.u or 0, 100 * most)
  return large
end

describe("a large problem", function()
  local n = 12
  local a, L = ls.destroy(n), quantum.laplacian(n) / (n + 1) ^ 2
  local chain = ls.schrodinger { H = function(t) return L + math.sin(t) / 4 * (a + a:dagger()) end }
  local string = ls.linear { A = function(t) return ls.block { { 0, ls.speye(n) }, { (2 + math.sin(t)) * L, 0 } } end }
  local typed = {
    cayley = ls.method { order = 2, map = function(A, t, h)
      local middle = A(t + h / 2)
      local I = ls.eye(#middle)
      return (I - h / 2 * middle):inv() * (I + h / 2 * middle)
    end },
    step = ls.method { order = 2, step = function(problem, t, y, h) return ls.exp(h * problem.A(t + h / 2)) * y end },
    composed = ls.triple_jump(ls.methods.lie_midpoint), adjoint = ls.adjoint(ls.methods.lie_euler),
  }

  for name, method in pairs(merged(typed, ls.methods)) do
    it("takes the steps of its step matrices, with u, by " .. name, function()
      local run = { method = method, t1 = 0.3, h = 0.1, extended = true }
      same_by_both_routes(merged(run, { problem = string, y0 = quantum.random(1, 2 * n, nil, true) }), 1e-12)
      if method.problems ~= "separable" and method.problems ~= "constrained" then
        same_by_both_routes(merged(run, { problem = chain, y0 = quantum.random(2, n) }), 1e-12)
      end
    end)
  end

  it("does so through callbacks, with a forcing, and with parameters for each column", function()
    local forced = ls.linear { params = { k = { 1, 2 } }, b = function(t, c) return 1e9 * c.k * t * quantum.random(3,
      2 * n) end,
      A = function(t, c) return c.k * string.A(t) end }
    for _, method in ipairs { "cf4", "lie_gauss", "cayley2", "rk4", "gauss6" } do
      for _, compile in ipairs { true, false } do
        local run = { method = method, t1 = 0.3, h = 0.1, compile = compile }
        same_by_both_routes(merged(run, { problem = chain, y0 = quantum.random(2, n, 3) }), 1e-13)
        same_by_both_routes(merged(run, { problem = chain, y0 = quantum.random(2, n), extended = true }), 1e-12)
        same_by_both_routes(merged(run, { problem = forced, y0 = quantum.random(2, 2 * n, 2) }), 1e-5)
      end
    end
  end)

  it("finds a pulse in which H has other matrices", function()
    local on, off, y0 = 40 * (a + a:dagger()), L, quantum.random(2, n)
    local problem = ls.schrodinger { H = function(t) return t > 0.71 and t < 0.72 and on or off end }
    local exact = ls.exp(-1.28 * i * off) * ls.exp(-0.01 * i * on) * ls.exp(-0.71 * i * off) * y0
    for _, run in ipairs { { tol = 1e-11 }, { tol = 1e-11, method = "cf4" }, { h = 0.5, stops = "auto" } } do
      local sol = by_route(true, merged(run, { problem = problem, y0 = y0, t1 = 2 }))
      close(exact, sol.final.y, 1e-9)
      assert.equal("compiled", sol.stats.path)
    end
  end)

  it("may have entries that each vary in their own way, in a sparse or a dense matrix", function()
    local function entries(t)
      local list = {}
      for k = 1, n do
        list[k] = { k, k, math.cos(k * t) }
      end
      return ls.sparse(n, n, list)
    end
    for _, H in ipairs { function(t) return L + entries(t) end, function(t) return (L + entries(t)):dense() end,
      function(t) return ls.kron(entries(t):slice(1, 6, 1, 6), ls.pauli.y) + L end } do
      assert.equal("compiled", same_by_both_routes({ problem = ls.schrodinger { H = H }, y0 = quantum.random(2, n),
        t1 = 1, h = 0.1, method = "lie_gauss", extended = true }, 1e-13).stats.path)
    end
  end)

  it("has events, times between its steps, a Jacobian and sensitivities", function()
    local H = quantum.ising(5)
    local run = { problem = ls.schrodinger { params = { k = 1 }, H = function(t, c) return H(c.k * t) end },
      y0 = quantum.basis(32, 1), t1 = 1, tol = 1e-11 }
    local Z = quantum.at(ls.pauli.z, 1, 5)
    local sol = ls.integrate(merged(run, { events = function(_, y) return y:dot(Z * y).re - 0.5 end, jacobian = true }))
    local y = ls.integrate(run)(sol.events[1].t)
    close(0.5, y:dot(Z * y), 1e-9)
    local function final(k) return ls.integrate(merged(run, { problem = run.problem:with { k = k } })).final.y end
    close((final(1.0001) - final(0.9999)) / 2e-4, ls.integrate(merged(run, { sensitivity = "k" })).final.sensitivity.k,
      1e-6)
    close(final(1), ls.integrate(merged(run, { jacobian = true })).final.jacobian:column(1), 1e-10)
  end)

  it("does not depend on its units, or on a bystander", function()
    local mode, rate = quantum.mode(50, 3)
    for _, unit in ipairs { 1e-25, 1, 1e25 } do
      local A = ls.block { { 0, ls.speye(50) / unit, 0 }, { unit * quantum.laplacian(50), 0, 0 },
        { 0, 0, -ls.speye(1) } }
      for _, run in ipairs { { h = 0.1 }, { tol = 1e-10 }, { tol = 1e-10, method = "cf4" } } do
        local y = by_route(true, merged(run, { problem = ls.linear { A = function(t) return (1 + t) * A end }, t1 = 0.3,
          y0 = ls.block { { mode }, { 0 * mode }, { 1e20 } } })).final.y
        close(math.cos(0.345 * math.sqrt(rate)) * mode, y:slice(1, 50), 1e-8)
      end
    end
  end)

  it("that is stiff gets a method that passes over the decay", function()
    local heat, mode, rate = quantum.laplacian(300), quantum.mode(300, 1)
    for _, run in ipairs { { h = 0.01 }, { tol = 1e-8 } } do
      local sol = ls.integrate(merged(run, { problem = ls.linear { A = function(t) return (1 + t) * heat end },
        y0 = mode, t1 = 0.1 }))
      close(math.exp(-0.105 * rate) * mode, sol.final.y, 1e-7)
      assert.same({ "CF4:3Opt", {} }, { sol.stats.method, sol.stats.warnings })
    end
  end)

  it("is not blinded by a huge entry that feeds it, or that it feeds", function()
    local heat, mode, rate = quantum.laplacian(60), quantum.mode(60, 1)
    local A = ls.block { { heat, ls.sparse(1e-12 * mode), 0 }, { 0, ls.sparse(1, 1), 0 },
      { ls.sparse(mode:T()), 0, ls.sparse(1, 1) } }
    local y = by_route(true, { problem = ls.linear { A = function(t) return (1 + 0.9 * math.cos(100 * t)) * A end },
      y0 = ls.block { { 0 * mode }, { 1e12 }, { 1e12 } }, t1 = 0.2, tol = 1e-9, method = "cf4_opt" }).final.y
    close((1 - math.exp(-rate * (0.2 + 0.009 * math.sin(20)))) / rate * mode, y:slice(1, 60), 1e-8)
  end)

  it("takes long Cayley steps and commutators where bounds are poor, and does not doubt a tail", function()
    local wave = ls.linear { A = function(t) return (1 + t / 9) * ls.block { { 0, ls.speye(n) }, { L, 0 } } end }
    for method, h in pairs { cayley2 = 1, cayley4 = 0.8, cayley6 = 0.6, magnus8 = 1 } do
      same_by_both_routes({ problem = wave, method = method, y0 = quantum.random(1, 2 * n, nil, true), h = h,
        t1 = 2 * h },
        1e-11)
    end
    local packet = math.exp(-ls.linspace(-150, 150, 300) ^ 2 / 50)
    for _, method in ipairs { "rk4", "gauss6" } do
      assert.same({}, by_route(true, { problem = ls.linear { A = quantum.laplacian(300) / 301 ^ 2 }, y0 = packet,
        method = method, h = 0.1, t1 = 2 }).stats.warnings)
    end
  end)

  it("meets tol where each entry rises like a higher power of t, or the energies have an offset", function()
    local shift, expected = ls.sparse(ls.eye(61):slice(1, 60, 2, 61)), ls.zeros(60) + 1
    for k = 2, 60 do
      expected[k] = expected[k - 1] * 40 / (k - 1)
    end
    close(expected, by_route(true, { problem = ls.linear { A = function(t) return 80 * t * shift end }, t1 = 1,
      tol = 1e-9,
      y0 = quantum.basis(60, 1) }).final.y, 1e-7 * expected:norm())
    local sol = by_route(true, { problem = ls.schrodinger { H = function(t) return t * L + 1e5 * L ^ 0 end }, t1 = 1,
      tol = 1e-9, y0 = quantum.basis(n, 1) })
    close(math.exp(-1e5 * i) * ls.exp(-i * L / 2):column(1), sol.final.y, 1e-9)
  end)

  it("follows an observer or an action that makes other matrices, through a checkpoint too", function()
    local folder, remove = common.scratch()
    finally(remove)
    local function run(options)
      local H = L
      local function change(t) H = t >= 0.5 and H + a + a:T() or H end
      options[next(options) and "events" or "observe"] = next(options) and { g = function(t) return t - 0.6 end,
        action = change } or change
      return ls.integrate(merged({ problem = ls.schrodinger { H = function() return ls.kron(H, ls.speye(4)) end },
        y0 = quantum.basis(4 * n, 1), t1 = 1, h = 0.25 }, options))
    end
    close(-2, run {}.H[1], 1e-14)
    run { checkpoint = folder .. "/run", t1 = 0.75 }
    close(run { t1 = 1 }.final.y, run { checkpoint = folder .. "/run" }.final.y, 1e-14)
  end)

  it("keeps the norm to rounding over many steps", function()
    for _, method in ipairs { "cf6_opt", "cayley2", "lie_gauss" } do
      local y = by_route(true, { problem = chain, y0 = quantum.basis(n, 2), t1 = 500, h = 0.1, method = method,
        every = false })
      close(1, y.final.y:norm(), 1e-13)
    end
  end)

  it("may be dense, and then keeps its default where the step matrix is cheaper", function()
    local H, y0 = quantum.hermitian(1, 100), quantum.basis(100, 1)
    local sol = ls.integrate { problem = ls.schrodinger { H = function(t) return math.cos(t) * H end }, y0 = y0, t1 = 1,
      h = 0.1 }
    close(ls.exp(-i * math.sin(1) * H) * y0, sol.final.y, 1e-12)
    assert.equal("CF6:5Opt", sol.stats.method)
    local turns = ls.kron(ls.eye(60), ls.J(1))
    assert.equal("Magnus 6",
      ls.integrate { problem = ls.linear { A = function(t) return math.cos(t) * turns end },
      y0 = quantum.basis(120, 1), t1 = 100, h = 0.1 }.stats.method)
  end)

  it("resumes to the same bits, and notices another matrix", function()
    local folder, remove = common.scratch()
    finally(remove)
    local function run(H, changes)
      return ls.integrate(merged({ problem = ls.schrodinger { H = H }, y0 = quantum.basis(32, 1), h = 0.1, t1 = 2 },
        changes))
    end
    local stored = { checkpoint = folder .. "/run" }
    run(quantum.ising(5), merged(stored, { t1 = 1 }))
    assert.equal(run(quantum.ising(5), {}).final.y, run(quantum.ising(5), stored).final.y)
    for k, field in ipairs { ls.pauli.x, ls.pauli.y } do
      local function with(op)
        local H = quantum.at(op, 1, 5)
        return function(t) return t * H end
      end
      run(with(field), { checkpoint = stored.checkpoint .. k })
      raises("another problem", function()
        run(with(field + 2 ^ -20 * ls.pauli.x), { checkpoint = stored.checkpoint .. k })
      end)
    end
  end)

  it("goes on by step matrices from a checkpoint of format 1, whose sweeps have complex numbers now", function()
    local folder, remove = common.scratch()
    finally(remove)
    common.shell("cp tests/fixtures/version1/* " .. common.quote(folder))
    local R = ls.zeros(150, 150)
    for row = 1, 150 do
      R[row] = math.sin(row * ls.linspace(1, 150, 150) + row) / 150
    end
    R = R - R:T()
    local _, sol = common.warnings(ls.integrate, { problem = ls.linear { A = function(t) return math.cos(t) * R end },
      y0 = quantum.basis(150, 1), t1 = 0.4, h = 0.1, every = false, checkpoint = folder .. "/large.checkpoint" })
    assert.equal("Magnus 6", sol.stats.method)
    close(ls.exp(math.sin(0.4) * R):column(1), sol.final.y, 1e-12)
    local _, sweep = common.warnings(ls.sweep, { over = { k = { 1, 2 } }, file = folder .. "/floquet.sweep",
      run = error })
    close(math.exp(i), sweep[1].result.multipliers[1], 1e-12)
    close(1, sweep[1].result.multipliers[1]:abs(), 1e-12)
  end)

  it("names a method that works where the chosen one cannot", function()
    local heat = { problem = ls.linear { A = quantum.laplacian(5000) }, y0 = quantum.basis(5000, 9), t1 = 1e-4,
      steps = 1 }
    raises("cayley2", ls.integrate, merged(heat, { method = "gauss6" }))
    raises("separable", ls.integrate, merged(heat, { method = "verlet" }))
    raises("needs the matrices whole", ls.integrate, { problem = heat.problem, y0 = heat.y0, t1 = 1, h = 1,
      time_scale = function() return 1 end })
  end)
end)
