-- The same checkpoint with a later t1 goes on.
local common = require "tests.support.common"
local long_runs = require "tests.support.long_runs"
local ls = require "liestep"
local stored_runs = require "tests.support.stored_runs"

local pendulum = long_runs.pendulum(1)
local function position(_, y) return y[1] end

-- Each gives the options of a run to t1, and may gather numbers in `seen`.
local FIXED = {
  plain = function(t1) return { h = 0.1, t1 = t1, extended = true } end,
  steps = function(t1) return { h = 0.1, steps = math.ceil(10 * t1), every = 3 } end,
  ["t1 and steps"] = function(t1) return { t1 = math.ceil(t1), steps = 8 * math.ceil(t1), every = false } end,
  backwards = function(t1) return { h = 0.1, t0 = 1, t1 = 1 - t1, every = 7, stops = { -2.55, -9 } } end,
  columns = function(t1) return { h = 0.1, t1 = t1, every = 4, y0 = { { 1, 2 }, { 0, 0 } } } end,
  stops = function(t1) return { h = 0.1, t1 = t1, every = 2, stops = { 0.33, 3, 3.01, 5.25, 7.77 } } end,
  events = function(t1) return { h = 0.1, t1 = t1, every = 5, events = position } end,
  ["an event that ends it"] = function(t1)
    return { h = 0.1, t1 = t1, events = { g = function(t) return t - 5.22 end, stop = true } }
  end,
  ["many samples"] = function(t1) return { h = 0.001, t1 = t1, method = "verlet" } end,
  callbacks = function(t1) return { h = 0.1, t1 = t1, every = 3, method = "rk4", compile = false } end,
  times = function(t1)
    local times = {}
    for k = 0, math.floor(t1 / 0.25) do
      times[k + 1] = 0.25 * k
    end
    return { h = 0.1, t1 = t1, times = times }
  end,
  observer = function(t1, seen)
    local w = 1
    return { h = 0.1, t1 = t1, every = 4, problem = ls.linear { A = function() return { { 0, 1 }, { -w, 0 } } end },
      observe = function(_, y) w, seen[1] = w % 3 + 1, (seen[1] or 0) + y[1] end }
  end,
}

describe("a finished run with a later t1", function()
  local folder, remove
  before_each(function() folder, remove = common.scratch() end)
  after_each(function() remove() end)

  -- Gives all that a run yields, as text, and the solution.
  local function run(case, t1, files)
    local seen = {}
    local options = case(t1, seen)
    options.problem, options.y0 = options.problem or pendulum, options.y0 or { 1, 0.5 }
    options.checkpoint = files and folder .. "/run.checkpoint"
    options.stream = files == "stream" and folder .. "/run.csv" or nil
    local sol = ls.integrate(options)
    sol:write_csv(folder .. "/samples.csv")
    local lines = { sol.stats.steps, ("%a %a"):format(seen[1] or 0, sol.final.t),
      common.read(options.stream or folder .. "/samples.csv") }
    for _, event in ipairs(sol.events) do
      lines[#lines + 1] = ("%a"):format(event.t)
    end
    return table.concat(lines, "\n"), sol
  end

  for _, files in ipairs { "checkpoint", "stream" } do
    for name, case in pairs(FIXED) do
      it(("has the bits of an unbroken run: %s, with a %s"):format(name, files), function()
        for _, t1 in ipairs { 0.03, 3, 3.04, 3.07, 5.26, 5.26, 12 } do
          assert(run(case, t1) == run(case, t1, files), "it differs at t1 = " .. t1)
        end
      end)
    end

    it("goes on from its end with tol, and a " .. files, function()
      for _, every in ipairs { false, 1, 1000 } do
        local function case(t1)
          return { tol = 1e-12, t1 = t1, every = every, stops = { 1, 6 }, events = position }
        end
        common.shell("rm -f " .. common.quote(folder) .. "/run.*")
        run(case, 3, files)
        run(case, 6, files)
        local text, sol = run(case, 9, files)
        local unbroken = select(2, run(case, 9))
        common.near(unbroken.final.y, sol.final.y, 1e-10)
        assert.equal(#unbroken.events, #sol.events)
        local t = files == "stream" and ls.read_csv(folder .. "/run.csv").t or sol.t
        assert.equal(every == 1 and sol.stats.steps + 1 or 2, #t)
        assert.equal(text, (run(case, 9, files)))
      end
    end)
  end

  it("takes back an end that is in the file of its samples", function()
    local function case(t1) return { tol = 1e-6, hmax = 2 ^ -11, t1 = t1, every = 2 } end
    local first = select(2, run(case, 3 + 2 ^ -11, "checkpoint"))
    assert.equal(1, first.stats.steps % 2)
    local text, sol = run(case, 4, "checkpoint")
    assert.equal((sol.stats.steps + 1) // 2 + 1, #sol.t)
    assert.equal(text, (run(case, 4, "checkpoint")))
  end)

  it("takes only the new steps", function()
    local function case(t1) return { h = 0.1, t1 = t1, method = "rk4" } end
    run(case, 3, "checkpoint")
    local go, earliest = require("liestep.core").metatables.run.go, math.huge
    finally(function() require("liestep.core").metatables.run.go = go end)
    require("liestep.core").metatables.run.go = function(self, ...)
      earliest = math.min(earliest, (self:position()))
      return go(self, ...)
    end
    run(case, 4, "checkpoint")
    assert.equal(29, earliest)
  end)

  it("loses nothing if it fails at once, and may be lengthened before it is finished", function()
    local function failing(t1)
      local options = FIXED.events(t1)
      function options.observe(t) assert(t < 3.2, "out of order") end
      return options
    end
    run(FIXED.events, 3.04, "stream")
    common.raises(function() run(failing, 5, "stream") end, "out of order")
    assert.equal(run(FIXED.events, 8), (run(FIXED.events, 8, "stream")))
  end)

  it("survives Ctrl-C at any moment while it is lengthened", function()
    local function adaptive(t1) return { tol = 1e-9, t1 = t1, every = 4 } end
    for _, case in ipairs { FIXED.events, adaptive } do
      local function start()
        common.shell("rm -f " .. common.quote(folder) .. "/run.*")
        run(case, 3.04, "stream")
      end
      local length = 0
      start()
      debug.sethook(function() length = length + 100 end, "", 100)
      local expected = run(case, 6, "stream")
      debug.sethook()
      for k = 1, 40 do
        start()
        pcall(function()
          debug.sethook(function()
            debug.sethook()
            error("interrupted!", 0)
          end, "", length - length * k // 130)
          run(case, 6, "stream")
          debug.sethook()
        end)
        assert.equal(expected, (run(case, 6, "stream")))
      end
    end
  end)

  it("is refused if its start would differ", function()
    for text, case in pairs {
      ["another h"] = function(t1) return { t1 = t1, steps = 30 } end,
      ["other stops"] = function(t1) return { t1 = t1, h = 0.1, stops = { t1 / 4 } } end,
      ["every or times"] = function(t1) return { h = 0.1, times = ls.linspace(0, t1, 5) } end,
      ["another span"] = function(t1) return { t0 = t1 - 3, t1 = t1, h = 0.1 } end,
    } do
      os.remove(folder .. "/run.checkpoint")
      run(case, 3, "checkpoint")
      common.raises(function() run(case, 6, "checkpoint") end, text)
    end
  end)

  for _, name in ipairs { "finished", "ended_stream", "ended_short", "ended_tol", "stream", "tol" } do
    it("goes on from a file of version 1: " .. name, function()
      common.shell("cp tests/fixtures/version1/* " .. common.quote(folder))
      local seen, unbroken = 0, stored_runs.run(name, nil, nil, 12)
      local _, sol = common.warnings(stored_runs.run, name, folder, function() seen = seen + 1 end, 12)
      common.near(unbroken.final.y, sol.final.y, 1e-9)
      assert.equal(#unbroken.events, #sol.events)
      local t = name:find("stream") and ls.read_csv(("%s/%s.csv"):format(folder, name)).t or sol.t
      assert.equal(#t, seen)
      assert.is_true(name == "tol" or unbroken.t == t)
      assert.is_true(stored_runs.run(name, folder, nil, 12).final.y == sol.final.y)
    end)
  end
end)
