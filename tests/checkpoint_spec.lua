local common = require "tests.support.common"
local core = require "liestep.core"
local long_runs = require "tests.support.long_runs"
local ls = require "liestep"
local stored_runs = require "tests.support.stored_runs"

describe("a checkpoint", function()
  local folder, remove, path
  before_each(function()
    folder, remove = common.scratch()
    path = folder .. "/run.checkpoint"
  end)
  after_each(function() remove() end)

  local function run(changes)
    local options = { problem = long_runs.mathieu(0.1), method = "magnus8", y0 = { 1, 0 },
      h = 0.001, t1 = 0.1, checkpoint = path }
    for key, value in pairs(changes or {}) do
      options[key] = value or nil
    end
    return ls.integrate(options)
  end

  local function refuses(changes, ...)
    local before = common.read(path)
    common.raises(function() run(changes) end, "run.checkpoint", ...)
    assert.is_true(before == common.read(path))
  end

  it("of another run is refused, with what differs", function()
    run()
    refuses({ problem = long_runs.mathieu(0.1 + 1e-10) }, "another problem")
    refuses({ problem = long_runs.pendulum(1), method = "rk4" }, "another kind of problem")
    refuses({ method = "cf8" }, "another method", ls.methods.magnus8.name)
    refuses({ y0 = { 1 + 2 ^ -52, 0 } }, "another y0")
    refuses({ y0 = ls.eye(2) }, "another y0")
    refuses({ h = 0.002 }, "another h")
    refuses({ t1 = 0.05 }, "another span")
    refuses({ t0 = 0.05 }, "another span")
    refuses({ tol = 1e-6 }, "another tol")
    refuses({ stops = { 0.0505 } }, "other stops")
    refuses({ every = 2 }, "every")
    refuses({ times = { 0.05 } }, "times")
    refuses({ extended = true }, "extended")
    refuses({ events = function(_, y) return y[1] end }, "other events")
    refuses({ stream = folder .. "/run.csv" }, "no stream")
    refuses({ observe = function(t) return t < 0.05 end }, "the observer now ends it")
    assert.equal(100, run { compile = false, extended = false }.stats.steps)
  end)

  it("tells methods apart that agree to rounding at the run's step size", function()
    local function weighted(c)
      return ls.method { map = function(A, t, h) return ls.exp(h * A(t + c * h)) end }
    end
    local pendulum = long_runs.pendulum(1)
    for _, pair in ipairs {
      { weighted(0.5), weighted(0.5 + 1e-9) },
      { ls.gauss(12), ls.gauss(13) },
      { ls.triple_jump(ls.methods.magnus8), ls.suzuki(ls.methods.magnus8) },
      { ls.gauss(4), "rk8pd", pendulum },
      { "verlet", ls.splitting { drift = { 0.3, 0.7 }, kick = { 1, 0 } }, pendulum },
    } do
      os.remove(path)
      run { method = pair[1], problem = pair[3] }
      refuses({ method = pair[2], problem = pair[3] }, "another method")
    end
  end)

  it("sees a parameter of a large problem, of a pulse, and of an event", function()
    local function chain(k)
      local A = ls.J(20)
      A[33][7] = k
      return { problem = ls.linear { A = A }, y0 = ls.linspace(0, 1, 40), method = "lie_euler" }
    end
    local function pulse(k)
      return { stops = { 0.07001, 0.07002 }, problem = ls.linear { A = function(t)
        return { { 0, 1 }, { t > 0.07001 and t < 0.07002 and k or -1, 0 } }
      end } }
    end
    local function level(k) return { events = function(_, y) return y[1] - k end } end
    for _, options in ipairs { chain, pulse, level } do
      os.remove(path)
      run(options(0.5))
      run(options(0.5))
      refuses(options(0.5 + 1e-9), "is from a run with")
    end
  end)

  it("is refused if the script had changed the problem, and does not again", function()
    local w = 1
    local problem = ls.linear { A = function() return { { 0, 1 }, { -w, 0 } } end }
    run { problem = problem, observe = function(t) w = t > 0.05 and 2 or 1 end }
    w = 1
    refuses({ problem = problem }, "observer left other values")
  end)

  it("that is damaged is refused", function()
    run()
    local whole = common.read(path)
    math.randomseed(1)
    for _ = 1, 15 do
      local at = math.random(#whole)
      common.write(path, whole:sub(1, at - 1) .. string.char(whole:byte(at) ~ 1 << at % 8)
        .. whole:sub(at + 1))
      refuses({}, "damaged")
      common.write(path, whole:sub(1, math.min(at, #whole - 1)))
      refuses({}, "damaged")
    end
    common.write(path, whole .. "\n")
    refuses({}, "damaged")
    common.write(path, whole:gsub("\n\2", "\n\3", 1))
    refuses({}, "version 3")
    common.write(path, "os.exit(0)")
    refuses({}, "not a checkpoint")
  end)

  it("has the CRC-32 of zlib", function()
    assert.equal(0xcbf43926, core.crc32("123456789"))
    assert.equal(0x414fa339, core.crc32(" over the lazy dog",
      core.crc32("The quick brown fox jumps")))
  end)

  it("is refused if its stream or its samples are not as it left them", function()
    for file, options in pairs {
      [folder .. "/run.csv"] = { stream = folder .. "/run.csv" },
      [path .. ".samples"] = { h = 2e-5 },
    } do
      os.remove(path)
      run(options)
      local whole = common.read(file)
      common.write(file, whole:sub(1, -2))
      refuses(options, file, "bytes instead of")
      common.write(file, whole:sub(1, 99) .. "x" .. whole:sub(101))
      refuses(options, file, "has been changed")
      if options.stream then
        common.write(file, whole .. "a remark\n")
        refuses(options, file, "has been added to")
      end
      os.remove(file)
      refuses(options, file, "is missing")
    end
  end)

  it("from a machine that rounds differently allows for that in y0", function()
    run()
    local whole = common.read(path)
    local body = whole:sub(1, -5):gsub(core.arithmetic:gsub("%p", "%%%0"), ("?"):rep(#core.arithmetic))
    common.write(path, body .. ("<I4"):pack(core.crc32(body)))
    refuses({ y0 = { 1 + 1e-13, 0 } }, "another y0")
    assert.equal(100, run { y0 = { 1 + 2 ^ -52, 0 } }.stats.steps)
  end)

  for name, case in pairs(stored_runs.cases) do
    it("that the first release stored goes on to its end: " .. name, function()
      common.shell("cp tests/fixtures/version1/* " .. common.quote(folder))
      local seen, unbroken = 0, stored_runs.run(name)
      local warning, resumed = common.warnings(stored_runs.run, name, folder, function() seen = seen + 1 end)
      assert.matches("has format version 1, so its problem, method and events cannot be compared", warning)
      assert.same({ #(case.tol and resumed or unbroken).t, #unbroken.events }, { seen, #resumed.events })
      common.near(unbroken.final.y, resumed.final.y, 1e-10)
      -- Under tol that release chose other steps.
      common.near(case.tol and resumed.t:map(function(t) return unbroken(t)[1] end) or unbroken:component(1),
        case.stream and ls.read_csv(folder .. "/stream.csv").y1 or resumed:component(1), 1e-5)
      local later, again = common.warnings(stored_runs.run, name, folder)
      assert.same({ name == "finished" and warning or "", true }, { later, again.final.y == resumed.final.y })
    end)
  end

  it("of version 1 is refused with other options, or another built-in method", function()
    common.write(path, common.read("tests/fixtures/version1.checkpoint"))
    local function with(changes)
      local options = { method = "lie_gauss", y0 = { 1, 0.5 }, h = 0.25, t1 = 50, every = 8, extended = true,
        events = function(_, y) return y[1] end }
      for key, value in pairs(changes) do
        options[key] = value
      end
      return options
    end
    refuses(with { h = 0.125 }, "another h")
    refuses(with { y0 = { 1, 0 } }, "another y0")
    refuses(with { method = "magnus6" }, "another method (Lie-Gauss)")
  end)

  it("of version 1 resumes with every instruction set", function()
    local unbroken = long_runs.fixture()
    common.write(folder .. "/resume.lua", ([[
      local sol = require("tests.support.long_runs").fixture(%q)
      sol:write_csv(%q)
      print(#sol.events, sol.events[1].t)]]):format(path, folder .. "/run.csv"))
    for _, isa in ipairs { "plain", "avx2", "avx512" } do
      local fixture = common.read("tests/fixtures/version1.checkpoint")
      common.write(path, fixture)
      local output = common.shell(("LIESTEP_ISA=%s %s %s/resume.lua 2>/dev/null"):format(isa,
        common.quote(common.host), common.quote(folder)))
      assert.equal(#unbroken.events, tonumber(output:match("^%d+")), output)
      common.near(unbroken.events[1].t, tonumber(output:match("%S+\n")), 1e-12)
      local resumed = ls.read_csv(folder .. "/run.csv")
      for _, column in ipairs(unbroken:columns()) do
        common.near(column.values, resumed[column.name], 1e-12)
      end
      -- The early samples are the fixture's own bits.
      assert.truthy(fixture:find(("<dd"):pack(resumed.y1[15], resumed.y2[15]), 1, true))
    end
  end)
end)
