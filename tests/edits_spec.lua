-- An edit is noticed: after one constant has changed, a stored result never comes back.
local common = require "tests.support.common"
local ls = require "liestep"

-- Each turns the text of a number into that of a function which gives it, in another way.
local HIDING_PLACES = {
  "return function() return @ end",
  "local k = @ return function() return k end",
  "global = @ return function() return global end",
  "global = { @ } return function() return (function() return global[1] end)() end",
  "local _ENV = setmetatable({}, { __index = { k = @ } }) return function() return k end",
  "local P = setmetatable({}, { __index = { k = @ } }) return function() return P.k end",
  "local k = @ local P = setmetatable({}, { __call = function() return k end }) return function() return P() end",
  "local key = {} local P = { [key] = @, [{}] = 1, [print] = 2, [2.5] = 3 } return function() return P[key] end",
  "local P = { k2 = @, other = 1 } return function() for i = 2, 2 do return P['k' .. i] end end",
  "local P = { gain = @, other = 1 } return function() return P[('GAIN'):lower()] end",
  "local P = { number = @, other = 1 } return function() return P[type(1)] end",
  "local P = { gain = @ } return function() for _, k in pairs(P) do return k end end",
  "local P = { a = { { @ } }, b = { 1 } } return function() return ls.tableau(P).a[1][1] end",
  "local P = { [{ @ }] = true } return function() return next(P)[1] end",
  "local P = { @ } for _ = 1, 300 do P = { next = P } end "
    .. "return function() local Q = P while Q.next do Q = Q.next end return Q[1] end",
  "local P = {} for i = 1, 5000 do P[i] = i + 0.5 end P[4999] = @ return function() return P[4999] end",
  "local m = ls.matrix { { 1e26, 0 }, { 1e-14 * @, 0 } } return function() return 1e14 * m[2][1] end",
  "local m = ls.eye(40) m[33][7] = @ local row = m[33] return function() return row[7] end",
  "local s = ls.spline({ 0, 1, 2, 3 }, { 0, @, 0, 1 }) return function() return s(1) end",
  "math.mine = ls.spline({ 0, 1, 2, 3 }, { 0, @, 0, 1 }) return function() return math.mine(1) end",
  "setmetatable(math, { __index = { mine2 = @ } }) return function() return math.mine2 end",
  "local k = @ getmetatable('').__shl = function() return k end return function() return 'a' << 1 end",
  "local sol = ls.integrate { problem = ls.linear { A = { { 0 } } }, y0 = { 1 }, h = 1, t1 = 2 } "
    .. "sol.t[2] = @ return function() return sol.t[2] end",
  "ls.mine = @ return function() return ls.mine end",
  "local k = @ function string.mine() return k end return function() return (''):mine() end",
  "package.loaded.mine = { k = @ } return function() return require('mine').k end",
  "local P = ls.linear { A = { { @ } } } return function() return P.A(0)[1][1] end",
  "local A = ls.linear { A = { { @ } } }.A return function() return A(0)[1][1] end",
  "local k = @ local f = ls.ode { f = function() return { k } end }.f return function() return f(0, { 0 })[1] end",
  "local P = ls.linear { A = { { 1 } } } P.mine = @ return function() return P.mine end",
  "local T = ls.tableau { a = { { @ } }, b = { 1 } } return function() return T.a[1][1] end",
  "local sol = ls.integrate { problem = ls.linear { A = { { 0 } } }, y0 = { @ }, h = 1, t1 = 2 } "
    .. "return function() return sol.y[2][1] end",
  "local y = ls.integrate { problem = ls.linear { A = { { 0 } } }, y0 = { @ }, h = 1, t1 = 2 }.y "
    .. "return function() return y[2][1] end",
  "local s = ls.stepper { problem = ls.linear { A = { { 0 } } }, y0 = { 1 }, h = 1 } s.y = { @ } "
    .. "return function() return s.y[1] end",
  "local r = ls.sweep { over = { x = { @ } }, run = function(p) return p.x end } "
    .. "return function() return r[1].result end",
  "local data = {} for i = 1, 300 do data[i] = i + 0.5 end global = @ "
    .. "return load('local _ = {' .. table.concat(data, ',') .. '} return global')",
}

-- Each gives the options of a run that depends on k(), and on little else but that.
local USES = {
  wall = function(k)
    return { method = "verlet", y0 = { 0, 10 }, problem = ls.hamiltonian { H = function(q, p)
      return p[1] ^ 2 / 2 + k() * math.max(0, q[1] - 15) ^ 2
    end } }
  end,
  column = function(k)
    return { method = "rk4", y0 = { { 0.1, 5 }, { 0, 0 } }, problem = ls.hamiltonian { H = function(q, p)
      return p[1] ^ 2 / 2 + q[1] ^ 2 / 2 + k() * math.max(0, math.abs(q[1]) - 3) ^ 2
    end } }
  end,
  force = function(k) return { problem = ls.linear { A = ls.J(1), b = function() return { 0, k() } end } } end,
  units = function(k)
    return { problem = ls.linear { A = { { 0, 1e26 }, { -1e-26 * k(), 0 } } }, y0 = { 1e-6, 0 } }
  end,
  observer = function(k)
    local w = 1
    return { problem = ls.linear { A = function() return { { 0, 1 }, { -w, 0 } } end },
      observe = function(t) w = t > 0.5 and t < 1 and k() or 1 end }
  end,
  ["observer's table"] = function(k)
    local P, mine = {}, {}
    return { problem = ls.linear { A = function() return { { 0, 1 }, { -(P.now and P.now.w or 1), 0 } } end },
      observe = function(t) P.now, mine.w = mine, t > 0.5 and t < 1 and k() or 1 end }
  end,
  ["observer's function"] = function(k)
    local P = { later = k(), w = function() return 1 end }
    local function later(self) return self.later end
    return { problem = ls.linear { A = function() return { { 0, 1 }, { -P:w(), 0 } } end },
      observe = function() P.w = later end }
  end,
  event = function(k) return { events = { g = function(t) return t - k() end, stop = true } } end,
  ["event's latch"] = function(k)
    local w = 1
    return { compile = false, problem = ls.linear { A = function() return { { 0, 1 }, { -w, 0 } } end },
      events = function(t)
        w = t > 0.5 and t < 1 and k() or 1
        return 1
      end }
  end,
  map = function(k)
    return { method = ls.adjoint(ls.method { map = function(A, t, h) return ls.exp(k() * h * A(t)) end }) }
  end,
  tableau = function(k) return { method = ls.rk { a = { {}, { k() } }, b = { 0.5, 0.5 } } } end,
  weights = function(k) return { method = ls.compose(ls.methods.rk4, { k(), 1 - k() }) } end,
  nodes = function(k)
    return { method = ls.commutator_free { weights = { { 1 } }, nodes = { k() } },
      problem = ls.linear { A = function(t) return t * ls.J(1) end } }
  end,
  splitting = function(k)
    return { method = ls.splitting { drift = { k(), 1 - k() }, kick = { 1 } },
      problem = ls.hamiltonian { H = function(q, p) return p[1] ^ 2 / 2 + q[1] ^ 4 end } }
  end,
}

describe("an edit", function()
  local folder, remove, path
  before_each(function()
    folder, remove = common.scratch()
    path = folder .. "/stored"
  end)
  after_each(function()
    remove()
    for _, library in ipairs { math, string, ls, package.loaded } do
      rawset(library, "mine", nil)
    end
    rawset(_G, "global", nil)
  end)

  local function hidden(place, number, preamble)
    return assert(load((preamble or "") .. "local ls = ... " .. place:gsub("@", ("%a"):format(number))))(ls)
  end

  local function integrate(options, checkpoint)
    options.problem, options.y0 = options.problem or ls.linear { A = ls.J(1) }, options.y0 or { 1, 0 }
    options.h, options.t1, options.checkpoint = 0.25, options.t1 or 2, checkpoint
    return select(2, common.warnings(function() return ls.integrate(options).final.y end))
  end

  local function sweep(k)
    return select(2, common.warnings(function()
      return ls.sweep { over = { x = { 2 } }, file = path, run = function(p) return k(p.x) end }[1].result
    end))
  end

  local function script(text, settings)
    common.write(folder .. "/script.lua", "local ls = require 'liestep' " .. text)
    return (common.shell(("cd %s && %s %s script.lua"):format(common.quote(folder), settings or "",
      common.quote(common.host))))
  end

  local names = {}
  for name in pairs(USES) do
    names[#names + 1] = name
  end
  table.sort(names)

  for index, place in ipairs(HIDING_PLACES) do
    it("is noticed, and a comment is not: " .. place:sub(1, 60), function()
      math.randomseed(index, tonumber(os.getenv("LIESTEP_SEED")) or 0)
      local old = 0.3 + math.random()
      local new = old * (1 + 10 ^ -math.random(1, 9))
      local stored = sweep(hidden(place, old))
      assert.equal(stored, sweep(hidden(place, old, "-- a comment\nlocal unused\n" .. ("\n"):rep(200))))
      common.raises(function() sweep(hidden(place, new)) end, "belongs to another sweep")
      for _, name in ipairs { names[index % #names + 1], names[math.random(#names)] } do
        local use = USES[name]
        os.remove(path)
        stored = integrate(use(hidden(place, old)), path)
        assert(stored == integrate(use(hidden(place, old, "\n\nlocal unused ")), path), name)
        assert(stored ~= integrate(use(hidden(place, new))), name .. " does not depend on it")
        common.raises(function() integrate(use(hidden(place, new)), path) end, "is from a run")
      end
    end)
  end

  it("is noticed if it puts one function in the place of another", function()
    local function model(force) return setmetatable({}, { __index = { force = force } }) end
    for _, case in ipairs {
      { math.sin, math.cos, function(f) return function(x) return f(x) end end },
      { ls.math.erf, ls.math.sinh, function(f) return function(x) return f(x) end end },
      { ls.exp, ls.cay, function(f) return function(x) return f({ { x / 4 } })[1][1] end end },
      { ls.eye(1).sum, ls.eye(1).norm, function(f) return function(x) return f(ls.vector { x, 1 }) end end },
      { ls.methods.magnus6, ls.methods.magnus8, function(m) return function() return m.order end end },
      { model(function(_, x) return x end), model(function(_, x) return x ^ 3 end),
        function(m) return function(x) return m:force(x) end end },
    } do
      os.remove(path)
      sweep(case[3](case[1]))
      common.raises(function() sweep(case[3](case[2])) end, "belongs to another sweep")
    end
    local run = "print(ls.sweep { over = { x = { 2 } }, file = 'f', run = function(p) "
      .. "return math.cos(p.x) + math.pi end }[1].result)"
    assert.equal(script(run), script(run))
    for _, edit in ipairs { "math.cos = math.sin ", "math.pi = 3 ", "function math.cos() return 1 end " } do
      assert.matches("belongs to another sweep", script(edit .. run))
    end
  end)

  it("is not seen where there is none, from one process and instruction set to the next", function()
    local text = [[
      local P = { a = 1, b = { 2, c = 3 }, [{ 1 }] = 1, [{ 2 }] = 1, [math.sin] = 2, [function() end] = 3 }
      local B, began = ls.exp(ls.matrix { { 0.1, 1.3 }, { -0.7, 0.2 } }), os.clock()
      local s = ls.spline({ 0, 1, 2, 3 }, { 0, 1, 0, 1 })
      local problem = ls.ode { f = function(t, y) return P.b.c * s(t) * (B * y) end }
      local methods = { ls.gauss(5), ls.radau(4), ls.lobatto(4), ls.suzuki(ls.methods.gauss6) }
      for k, method in ipairs(methods) do
        ls.integrate { problem = problem, method = method, y0 = B:column(1), h = 0.1, t1 = 1,
          checkpoint = "run" .. k, observe = function() return os.clock() < began + 1e6 * P.a end }
      end
      ls.sweep { over = { m = { ls.methods.cf8, ls.methods.verlet } }, file = "sweep",
        run = function() return problem.f(0, { 1, 0 }), methods end }
      print "done"]]
    for _, isa in ipairs { "", "", "plain", "avx2" } do
      assert.equal("done\n", script(text, "LIESTEP_ISA=" .. isa))
    end
  end)

  it("of a method's name, or of what an observer keeps to itself, is let pass", function()
    local k = 2
    local function options(name, limit)
      local sum = 0
      return { method = ls.rk(ls.methods.rk4.tableau, { name = name }),
        problem = ls.linear { A = function() return k * ls.J(1) end },
        observe = function(_, y)
          sum = sum + k * y[1]
          return sum < limit
        end }
    end
    assert.is_true(integrate(options("one", 100), path) == integrate(options("another", 200), path))
  end)

  it("of a field that the run's functions cannot read is let pass", function()
    local function options(t1, k)
      local S = { k = k, t1 = t1, start = os.clock(), log = {} }
      return { t1 = S.t1, compile = false, problem = ls.linear { A = function()
        return math.sqrt(S.k) * ls.J(1)
      end }, observe = function(t)
        S.log[#S.log + 1], S.elapsed, S.k = t, os.clock() - S.start, S.k + 0.125
      end }
    end
    integrate(options(1, 2), path)
    assert.is_true(integrate(options(3, 2)) == integrate(options(3, 2), path))
    common.raises(function() integrate(options(3, 2.5), path) end, "the variable S")
  end)

  it("that cannot be seen is warned of", function()
    common.write(folder .. "/k", "2")
    local text = [[ls.integrate { y0 = { 1 }, h = 1, t1 = 2, checkpoint = "run",
      problem = ls.linear { A = function() return { { -tonumber(io.lines("k")()) } } end } }]]
    assert.equal("", script(text))
    assert.matches("what its functions get from io.lines cannot be compared", script(text))
  end)

  -- Each gives a function of t that has state.
  for name, make in pairs {
    counter = function()
      local calls = 0
      return function()
        calls = calls + 1
        return 1 + calls % 7 / 10
      end
    end,
    latch = function()
      local P = { shape = math.sin }
      return function(t)
        P.shape = t > 0.3 and t < 0.4 and math.cos or P.shape
        return P.shape(t)
      end
    end,
    history = function()
      local last, sum = nil, ls.zeros(1)
      return function(t)
        last, sum[1] = setmetatable({ t = t }, { __index = { before = last and last.t or 0 } }), sum[1] + t
        return last.before + sum[1] / 100
      end
    end,
    noise = function()
      math.randomseed(7)
      return function() return math.random() end
    end,
  } do
    it("is not what a function does to its own state, which is resumed: " .. name, function()
      local function options(t1, observe)
        local w = make()
        return { t1 = t1, observe = observe, compile = false, method = "rk4",
          problem = ls.ode { f = function(t, y) return { y[2], -w(t) * y[1] } end } }
      end
      local function until_time(last) return function(t) return t < last end end
      integrate(options(2, until_time(1)), path)
      assert.is_true(integrate(options(2, until_time(9))) == integrate(options(2, until_time(9)), path))
    end)
  end

  it("of the seed is noticed, if the run drew from it", function()
    local function options(seed)
      math.randomseed(seed)
      return { compile = false, problem = ls.linear { A = function() return math.random() * ls.J(1) end } }
    end
    integrate(options(1), path)
    common.raises(function() integrate(options(2), path) end, "another seed of math.random")
  end)

  it("may be state that cannot be saved, and then a run does not go on unless told to", function()
    local function options(t1, reuse)
      local w = function() return 1 end
      return { t1 = t1, reuse = reuse, compile = false, problem = ls.linear { A = function(t)
        w = function() return t end
        return w() * ls.J(1)
      end } }
    end
    assert.is_true(integrate(options(2), path) == integrate(options(2), path))
    common.raises(function() integrate(options(3), path) end, "state that cannot be saved", "reuse = true")
    assert.is_true(integrate(options(3)) == integrate(options(3, true), path))
  end)
end)
