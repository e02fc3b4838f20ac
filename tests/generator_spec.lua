-- When machine code is made, and that a run outlives whatever happens to its generator.
local common = require "tests.support.common"
local evaluators = require "tests.support.evaluators"

local quote = common.quote

local PRELUDE = [[
  local ls, core = require "liestep", require "liestep.core"
  local duffing = ls.hamiltonian { params = { k = 1 }, H = function(q, p, _, c)
    return p[1] ^ 2 / 2 + c.k * q[1] ^ 4 / 4
  end }
  local function run(steps, k)
    return ls.integrate { problem = duffing:with { k = k or 1 }, method = "verlet", y0 = { 1, 0 },
      h = 0.01, steps = steps, every = false }
  end
  local function show(sol) print(sol.stats.evaluator, ("%a"):format(sol.final.y[1])) end
]]

describe("the generator", function()
  local folder, remove
  setup(function()
    folder, remove = common.scratch()
    common.shell(("cp %s %s"):format(quote(common.host), quote(folder)))
  end)
  teardown(function() remove() end)

  -- With a shell script in the generator's place, or with nothing there.
  local function run(evaluator, generator, code)
    os.remove(folder .. "/liestep-llvm")
    if generator then
      common.write(folder .. "/liestep-llvm", "#!/bin/sh\n" .. generator .. "\n")
    end
    return common.shell(("cd %s; chmod +x *; LIESTEP_EVALUATOR=%s timeout -s KILL 50 ./liestep -e %s")
      :format(quote(folder), quote(evaluator), quote(PRELUDE .. code)))
  end

  local real = ('exec %s "$@"'):format(quote(evaluators.generator))

  for name, generator in pairs {
    ["is missing"] = false, ["aborts"] = "kill -ABRT $$", ["reads nothing"] = "exit 0",
    ["breaks off"] = [[cat >/dev/null; printf '\100\0\0\0\0\0\0\0abc']],
    ["runs out of memory"] = "ulimit -v 60000; " .. real,
  } do
    local it = (evaluators.has_generator or name ~= "runs out of memory") and it or pending
    it("leaves the run to the interpreter if it " .. name, function()
      assert.same({ run("interpreter", false, "show(run(1000))") },
        { run("machine code", generator, "show(run(1000))") })
    end)
  end

  it("is stopped by Ctrl-C", function()
    local output, status = run("machine code", "sleep 0.1; kill -INT $PPID; exec sleep 100", "run(1e13)")
    assert.matches("interrupted!", output)
    assert.equal(1, status)
  end)

  it("is not started for a short run, nor for one that an observer may end", function()
    assert.equal("", (run("", "touch started", [[
      run(1e5)
      ls.integrate { problem = duffing, method = "verlet", y0 = { 1, 0 }, h = 0.01, t1 = 1e9, every = 1e5,
        observe = function(t) return t == 0 end }
      assert(not io.open "started")]])))
  end)

  it("has a name that is checked", function()
    assert.matches("LIESTEP_EVALUATOR: expected", (run("fast", false, "")))
  end)

  local it = evaluators.has_generator and it or pending

  it("is started once for a long run, and its code serves the next", function()
    assert.matches("^machine code\t%S+\nmachine code\t%S+\n1\n$",
      (run("", real, "show(run(3e7)) show(run(1e5, 2)) print(core.evaluator())")))
  end)

  it("is started at most once in each worker of a sweep", function()
    local output = run("machine code", "echo $PPID >>log; " .. real, [[
      local found = ls.sweep { over = { k = ls.linspace(1, 2, 12) }, workers = 2,
        run = function(c) return run(100, c.k).stats.evaluator == "machine code" end }
      local starts, workers = 0, {}
      for pid in io.lines "log" do
        assert(not workers[pid])
        starts, workers[pid] = starts + 1, true
      end
      for k = 1, 12 do
        assert(found[k].result)
      end
      print(starts <= 3)]])
    assert.equal("true\n", output)
  end)
end)
