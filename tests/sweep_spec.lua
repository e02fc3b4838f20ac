local common = require "tests.support.common"
local ls = require "liestep"

local function range(n)
  local list = {}
  for i = 1, n do
    list[i] = i
  end
  return list
end

local function results_of(sweep)
  local list = {}
  for k, entry in ipairs(sweep) do
    assert(not entry.error, entry.error)
    list[k] = entry.result
  end
  return list
end

-- What comes back from a worker that returns the value.
local function sent(make)
  local entry = ls.sweep { over = { k = { 1 } }, run = make }[1]
  assert(not entry.error, entry.error)
  return entry.result
end

-- Gives the sweep, and what it wrote to the standard error.
local function warned(options)
  local text, sweep = common.warnings(ls.sweep, options)
  return sweep, text
end

local oscillator = ls.linear { A = ls.J(1) }

describe("a sweep", function()
  it("runs every combination, with the last name varying fastest", function()
    local sweep = ls.sweep {
      over = { z = ls.vector { 0.5, 1.5 }, a = { "x", false, 3 } }, workers = 2,
      run = function(p) return tostring(p.a) .. p.z end,
    }
    assert.same({ "x0.5", "x1.5", "false0.5", "false1.5", "30.5", "31.5" }, results_of(sweep))
    assert.same({ params = { a = false, z = 1.5 }, result = "false1.5" }, sweep[4])
    assert.equal(0, #ls.sweep { over = { a = {}, b = { 1 } }, run = print })
  end)

  it("gives each of many quick points its own result", function()
    local sweep = ls.sweep { over = { i = range(150), j = range(200) }, workers = 3,
      run = function(p) return 200 * (p.i - 1) + p.j end }
    local wrong = 0
    for k = 1, 30000 do
      wrong = wrong + (sweep[k].result == k and 0 or 1)
    end
    assert.same({ 30000, 0 }, { #sweep, wrong })
  end)

  it("has a worker on each usable core", function()
    local cores, pids = tonumber((common.shell("env -u OMP_NUM_THREADS nproc"))), {}
    for _, pid in ipairs(results_of(ls.sweep { over = { k = range(cores) }, run = function()
      return io.open("/proc/self/stat"):read("n")
    end })) do
      assert.is_nil(pids[pid])
      pids[pid] = true
    end
  end)

  it("gives the bits of a plain loop on any number of workers", function()
    local function run(p)
      local problem = ls.linear { A = function(t) return { { 0, 1 }, { -p.a - math.cos(t), 0 } } end }
      return ls.integrate { problem = problem, method = p.method, y0 = { 1, 0 }, h = 0.1, t1 = 3 }
        .final.y
    end
    for _, workers in ipairs { 1, 2, 5 } do
      local sweep = ls.sweep { run = run, workers = workers,
        over = { a = ls.linspace(0, 2, 7), method = { ls.methods.rk4, ls.methods.lie_gauss } } }
      assert.equal(14, #sweep)
      for _, entry in ipairs(sweep) do
        assert.is_true(run(entry.params) == entry.result)
      end
    end
  end)

  it("gives each point its own random numbers, and leaves the script's alone", function()
    local function draws(workers, seed)
      return results_of(ls.sweep { over = { k = range(400) }, workers = workers, seed = seed,
        run = function() return math.random() end })
    end
    math.randomseed(5)
    local following = math.random()
    math.randomseed(5)
    local numbers = draws(1)
    assert.equal(following, math.random())
    assert.same(numbers, draws(3))
    assert.not_equal(numbers[1], draws(1, 7)[1])
    assert.near(0.5, ls.vector(numbers):sum() / 400, 0.06)
    assert.near(1 / 3, ls.vector(numbers):norm() ^ 2 / 400, 0.06)
  end)

  it("starts each point from the same variables", function()
    local count, log, v, env = 0, { inner = {} }, ls.vector { 1, 2 }, {}
    local bump = load("return function() total = (total or 0) + 1 return total end", "=g", "t", env)()
    local sweep = ls.sweep { over = { k = range(20), y = { { 5 } } }, workers = 2, run = function(p)
      count, v[1], p.y[1] = count + 1, 2 * v[1], p.y[1] + 1
      table.insert(log.inner, p.k)
      return { count, #log.inner, v[1], bump(), p.y[1] }
    end }
    for _, result in ipairs(results_of(sweep)) do
      assert.same({ 1, 1, 2, 1, 6 }, result)
    end
    assert.equal(0, count)
  end)

  it("starts anew after a change that it cannot undo", function()
    local large, count = range(5000), 0
    local stepper = ls.stepper { problem = oscillator, method = "rk4", y0 = { 1, 0 }, h = 1 }
    local function four(run, isolate)
      return results_of(ls.sweep { over = { k = range(4) }, workers = 1, run = run, isolate = isolate })
    end
    assert.same({ 2, 2, 2, 2 }, four(function()
      count, large[1] = count + 1, large[1] + 1
      return large[1]
    end))
    assert.same({ 1, 1, 1, 1 }, four(function()
      stepper:step()
      return stepper.t
    end))
    assert.same({ 2, 2, 2, 2 }, four(function()
      large[1] = large[1] + 1
      return large[1]
    end, true))
  end)

  it("puts back a metatable, what lies behind one, and what the script set in a library", function()
    local defaults, t = { k = 1 }, {}
    local P = setmetatable({}, { __index = defaults })
    rawset(ls, "calls", 0)
    finally(function() rawset(ls, "calls", nil) end)
    local sweep = ls.sweep { over = { k = range(9) }, workers = 1, run = function()
      local result = { P.k, getmetatable(t) == nil, ls.calls }
      getmetatable(P).__index.k, ls.calls = 2, 1
      setmetatable(t, {})
      return result
    end }
    assert.same({ 1, true, 0 }, sweep[9].result)
  end)

  it("runs inside another", function()
    local sweep = ls.sweep { over = { a = { 1, 2 } }, run = function(outer)
      return ls.sweep { over = { b = { 10, 20 } }, workers = 2, run = function(p)
        return { outer.a + p.b, math.random(0) }
      end }
    end }
    assert.equal(22, sweep[2].result[2].result[1])
    assert.not_equal(sweep[1].result[1].result[2], sweep[2].result[1].result[2])
    assert.matches("sweep of 2 points", tostring(sweep[1].result))
  end)

  it("knows that there is one rank", function()
    assert.same({ 0, 1 }, { ls.rank() })
  end)
end)

describe("a result", function()
  it("keeps every bit, and the shape of its tables", function()
    local numbers = { 0.1, -0.0, 5e-324, math.huge, 0 / 0, 3.0, 3, math.mininteger }
    local got = sent(function()
      local shared = { "a\0b", [2.5] = false, [true] = {}, [4] = 4 }
      local result = { numbers = numbers, shared, shared }
      result.self = result
      return result
    end)
    for k, x in ipairs(numbers) do
      local format = math.type(x) == "float" and "d" or "j"
      assert.equal(math.type(x), math.type(got.numbers[k]))
      assert.equal(format:pack(x), format:pack(got.numbers[k]))
    end
    assert.same({ "a\0b", [2.5] = false, [true] = {}, [4] = 4 }, got[1])
    assert.is_true(got[1] == got[2] and got.self == got)
    assert.is_nil(sent(function() end))
  end)

  it("may be a matrix of any kind and size", function()
    local large, v = ls.linspace(0, 1, 100000), ls.vector { 1, 2 }
    local got = sent(function() return { large, ls.J(1), v:T(), ls.J(1)[2] } end)
    assert.is_true(got[1] == large and got[2] == ls.J(1) and got[4] == ls.vector { -1, 0 })
    assert.equal(5, got[3] * v)
  end)

  it("may be an analysis, a built-in method or a parameter", function()
    local function floquet() return ls.floquet { problem = oscillator, period = 1 } end
    local function check() return ls.check(ls.methods.midpoint) end
    assert.is_true(floquet().monodromy == sent(floquet).monodromy)
    assert.equal(tostring(floquet()), tostring(sent(floquet)))
    local checked = sent(check)
    assert.same({ 2, tostring(check()) }, { checked.order, tostring(checked) })
    assert.equal(ls.methods.rk4, sent(function() return ls.methods.rk4 end))
    local own = ls.suzuki(ls.methods.midpoint)
    local p = ls.sweep { over = { m = { own }, f = { range } }, run = function(p) return p end }[1]
    assert.is_true(p.result.m == own and p.result.f == range)
  end)

  it("may be a solution", function()
    local folder, remove = common.scratch()
    finally(remove)
    for _, options in ipairs {
      { problem = oscillator, y0 = { 1, 0 }, extended = true },
      { problem = oscillator, y0 = ls.eye(2) },
      { problem = ls.ode { f = function(_, y) return -y end }, y0 = { 1 } },
    } do
      options.method, options.h, options.t1 = "rk4", 0.1, 1
      local own, got = ls.integrate(options), sent(function() return ls.integrate(options) end)
      own:write_csv(folder .. "/own.csv")
      got:write_csv(folder .. "/got.csv")
      assert.equal(common.read(folder .. "/own.csv"), common.read(folder .. "/got.csv"))
      assert.equal(tostring(own), tostring(got))
      assert.same(own.stats, got.stats)
      assert.is_true(own.y[4] == got.y[4] and own.t == got.t)
    end
  end)

  it("is refused by name if it cannot be sent", function()
    local deep = {}
    for _ = 1, 200 do
      deep = { deep }
    end
    local values = { { f = { 1, print } }, oscillator, setmetatable({}, { __index = {} }), deep }
    local sweep = warned { over = { k = range(4) }, run = function(p) return values[p.k] end }
    for k, text in ipairs { "result.f[2] cannot be sent from a worker: it is a function",
      "it is a problem", "a table with a metatable", "limit of 100 nested tables" } do
      assert.matches(text, sweep[k].error, 1, true)
    end
  end)
end)

describe("a failing point", function()
  it("is reported with its parameters, and loses no other", function()
    local sweep, warnings = warned { over = { k = range(2000) }, workers = 1, run = function(p)
      if p.k == 700 then
        error("too hot")
      elseif p.k == 800 then
        os.exit(3, true)
      elseif p.k == 900 then
        os.execute("kill -KILL $PPID")
      elseif p.k == 2000 then
        error({})
      end
      return p.k
    end }
    local errors = {}
    for k, entry in ipairs(sweep) do
      errors[k] = entry.result ~= k and entry.error:gsub("^.*_spec.lua:%d+: ", "") or nil
    end
    assert.same({ [700] = "too hot", [800] = "the worker exited with status 3",
      [900] = "the worker died of signal 9 (Killed)", [2000] = "it raised a table" }, errors)
    assert.matches("the point k = 700 failed: [^\n]*_spec.lua:%d+: too hot", warnings)
    assert.matches("4 of 2000 points failed", warnings)
    assert.matches("2000 points, 4 failed", tostring(sweep))
  end)
end)

describe("the layout of a sweep", function()
  local sweep
  setup(function()
    sweep = warned { over = { x = { 1, 2, 3 }, y = { 0.5, 0.25 } }, run = function(p)
      assert(p.x + p.y ~= 3.25, "no, sorry")
      return { x = p.x * p.y, odd = p.x % 2 == 1, v = ls.vector { p.x, p.y } }
    end }
  end)

  it("is a grid with y down the rows", function()
    local grid = sweep:grid("x", "y", "x")
    assert.same({ { 1, 2, 3 }, { 0.5, 0.25 } }, { grid.x:totable(), grid.y:totable() })
    assert.same({ 0.5, 1, 1.5 }, grid.z:totable()[1])
    assert.is_true(grid.z[2][2] == 0.5 and grid.z[2][3] ~= grid.z[2][3])
    assert.same({ 0, 0 }, sweep:grid("y", "x", "odd").z:totable()[2])
    assert.equal(2.25, sweep:grid("x", "y", function(r, p) return r.v[1] + p.y end).z[2][2])
  end)

  it("is a CSV file with a row for each point", function()
    local folder, remove = common.scratch()
    finally(remove)
    sweep:write_csv(folder .. "/all.csv")
    local text = common.read(folder .. "/all.csv"):gsub("\r", "")
    assert.matches("^x,y,odd,v_1,v_2,result_x,error\n1,0.5,%w+,1,0.5,0.5,\"?\"?\n", text)
    assert.matches('\n3,0.25,[^\n]*no, sorry"\n$', text)
    sweep:write_csv(folder .. "/v.csv", "v")
    assert.matches("^x,y,v_1,v_2,error%s+1,0.5,1,0.5,", common.read(folder .. "/v.csv"))
  end)

  it("refuses what does not fit", function()
    common.raises(function() sweep:grid("x", "Y", "x") end, "did you mean 'y'")
    common.raises(function() sweep:grid("x", "y") end, "x = 1, y = 0.5, got a table")
    common.raises(function() sweep:grid("x", "y", "even") end, "without a field 'even'")
    common.raises(function() sweep.grid("x", "y") end, "with a colon")
    common.raises(function()
      ls.sweep { over = { a = { 1 }, b = { 1 }, c = { 1, 2 } }, run = function() end }:grid("a", "b")
    end, "several points have a = 1 and b = 1")
  end)
end)

describe("ls.sweep refuses", function()
  local long = ls.linspace(0, 1, 10000)
  for text, options in pairs {
    ["did you mean 'workers'"] = { worker = 2 },
    ["workers: expected an integer from 1 to 1024"] = { workers = 0 },
    ["run: expected a function"] = { run = 1 },
    ["over: expected lists by name"] = { over = {} },
    ["a name for each list"] = { over = { 1, 2 } },
    ["over.a: expected a list or a vector, got 1"] = { over = { a = 1 } },
    ["over.a: expected a list or a vector, got a 2x2 matrix"] = { over = { a = ls.eye(2) } },
    ["a table with the key to"] = { over = { a = { 1, to = 2 } } },
    ["entry 2 is nil"] = { over = { a = { 1, nil, 3 } } },
    ["1e+20 points are past the limit"] = {
      over = { a = long, b = long, c = long, d = long, e = long } },
    ["its folder does not exist"] = { file = "/no/such/folder/x" },
    ["is not a regular file"] = { file = "/dev/null" },
  } do
    it("with " .. text, function()
      options.over, options.run = options.over or { a = { 1 } }, options.run or function() end
      common.raises(function() ls.sweep(options) end, text)
    end)
  end
end)
