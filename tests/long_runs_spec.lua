local common = require "tests.support.common"
local long_runs = require "tests.support.long_runs"
local ls = require "liestep"

local names = {}
for name in pairs(long_runs.cases) do
  names[#names + 1] = name
end
table.sort(names)

-- LIESTEP_ROUNDS=30 makes a soak test of the specs that break runs off.
local ROUNDS = tonumber(os.getenv("LIESTEP_ROUNDS")) or 1

describe("a long run", function()
  local folder, remove, stream, checkpoint
  before_each(function()
    folder, remove = common.scratch()
    stream, checkpoint = folder .. "/run.csv", folder .. "/run.checkpoint"
  end)
  after_each(function() remove() end)

  local function clear()
    for _, path in ipairs { stream, stream .. ".part", checkpoint, checkpoint .. ".samples" } do
      os.remove(path)
    end
  end

  local function csv_of(sol)
    sol:write_csv(folder .. "/solution.csv")
    return common.read(folder .. "/solution.csv")
  end

  local function oscillate(steps, options)
    options.problem, options.y0, options.h = ls.linear { A = ls.J(1) }, { 1, 0 }, 0.1
    options.steps = steps
    ls.integrate(options)
  end

  local function same(expected, actual)
    assert(expected == actual, ("%d bytes differ from the %d expected"):format(#actual, #expected))
  end

  -- Runs f with a Ctrl-C after so many Lua instructions, or only counts them.
  local function interrupted(after, f, ...)
    local count = 0
    local function hook()
      count = count + 1
      if after then
        debug.sethook()
        error("interrupted!", 0)
      end
    end
    local ok, problem = pcall(function(...)
      debug.sethook(hook, "", after or 100)
      f(...)
      debug.sethook()
    end, ...)
    debug.sethook()
    assert(ok or tostring(problem):find("interrupted!"), tostring(problem))
    return 100 * count
  end

  for _, name in ipairs(names) do
    it("streams, and resumes after Ctrl-C anywhere: " .. name, function()
      local expected, plain = long_runs.run(name, 300)
      local rows = csv_of(plain)
      local result, sol = long_runs.run(name, 300, { stream = stream })
      assert.equal(expected, result)
      same(rows, common.read(stream))
      assert.same({ plain.t[1], plain.t[#plain.t] }, sol.t:totable())
      assert.equal(plain.y[#plain.y], sol.y[2])

      for round = 1, 2 * ROUNDS do
        local files = { checkpoint = checkpoint, stream = round % 2 == 0 and stream or nil }
        math.randomseed(round)
        clear()
        local length = interrupted(nil, long_runs.run, name, 300, files)
        clear()
        for k = 1, 4 do
          interrupted(math.random(length * k // 5, length), long_runs.run, name, 300, files)
          if round > 2 and math.random(2) == 1 then
            break
          end
        end
        for _ = 1, 2 do
          result, sol = long_runs.run(name, 300, files)
          assert.equal(expected, result)
          same(rows, files.stream and common.read(stream) or csv_of(sol))
        end
      end
    end)
  end

  it("takes the paths that its cases are meant to take", function()
    local function stats(name) return select(2, long_runs.run(name, 300)).stats end
    assert.equal("compiled", stats("replayed").path)
    assert.equal("differences", stats("differences").derivatives)
    assert.equal("compiled", stats("observer").path)
  end)

  -- Each life is killed a moment after it has written a checkpoint, and the last is left alone.
  local KILLS = [[
    for delay in %s; do
      before=$(cksum run.checkpoint 2>&1)
      "$host" run.lua & pid=$!
      while [ "$before" = "$(cksum run.checkpoint 2>&1)" ] && [ ! -e result ]; do
        kill -0 $pid || break
      done
      sleep $delay; kill -9 $pid; wait $pid; echo "status $?"
      [ ! -e result ] || break
    done 2>/dev/null
    "$host" run.lua]]

  it("gives the same bits after kill -9", function()
    local kills = 0
    for round = 1, ROUNDS do
      for i, name in ipairs(names) do
        local streams, n = (i + round) % 2 == 0, 6000
        math.randomseed(round, i)
        clear()
        os.remove(folder .. "/result")
        common.write(folder .. "/run.lua", ([[
          package.path = %q
          local result, sol = require("tests.support.long_runs").run(%q, %d,
            { checkpoint = "run.checkpoint", checkpoint_interval = 0.001, stream = %q })
          sol:write_csv("samples.csv")
          io.open("result", "w"):write(result):close()]]):format(
          os.getenv("PWD") .. "/?.lua", name, n, streams and "run.csv"))
        local delays = ("%.4f "):rep(3):format(math.random() / 300, math.random() / 300, 0)
        local output, status = common.shell(("cd %s; host=%s\n"):format(common.quote(folder),
          common.quote(common.host)) .. KILLS:format(delays))
        assert(status == 0, name .. ": " .. output)
        kills = kills + select(2, output:gsub("status 137", ""))
        local expected, plain = long_runs.run(name, n)
        same(expected, common.read(folder .. "/result"))
        same(csv_of(plain), common.read(streams and stream or folder .. "/samples.csv"))
      end
    end
    assert.is_true(kills > 0)
  end)

  it("resumes after an error that is mended, without taking the earlier steps again", function()
    local broken, earliest = true, math.huge
    local function run(files)
      return ls.integrate { problem = ls.linear { A = function(t)
        local _ = broken and t > 90.01 and t < 90.09 and error("out of order")
        earliest = t > 60.01 and t < 60.09 and t or earliest
        return { { 0, 1 }, { -1 - t / 100, 0 } }
      end }, y0 = { 1, 0 }, h = 0.1, t1 = 100, stream = files and stream,
        checkpoint = files and checkpoint, observe = function() end }
    end
    local problem = common.raises(function() run(true) end, "out of order")
    assert.same({ 0, 90 }, problem.partial.t:totable())
    assert.equal(901, #ls.read_csv(stream).t)
    broken, earliest = false, math.huge
    run(true)
    assert.equal(math.huge, earliest)
    same(csv_of(run()), common.read(stream))
  end)

  it("goes on where an observer that watches the clock has ended it", function()
    local files = { stream = stream, checkpoint = checkpoint }
    files.observe = function(t) return t < 12 end
    assert.equal(12, select(2, long_runs.run("extended", 300, files)).final.t)
    assert.equal(121, #ls.read_csv(stream).t)
    files.observe = function() end
    local expected, plain = long_runs.run("extended", 300)
    assert.equal(expected, (long_runs.run("extended", 300, files)))
    same(csv_of(plain), common.read(stream))
  end)

  it("streams in constant memory", function()
    local most = 0
    collectgarbage()
    local before = collectgarbage("count")
    long_runs.run("extended", 200000, { stream = stream, checkpoint = checkpoint,
      events = { g = function(t) return t - 19000.05 end, action = function()
        collectgarbage()
        most = collectgarbage("count") - before
      end } })
    assert.is_true(most > 0 and most < 1500, most .. " kB, where the samples have 7800")
  end)

  it("writes each sample once when it has a checkpoint but no stream", function()
    local expected, plain = long_runs.run("extended", 5000)
    for _ = 1, 2 do
      local result, sol = long_runs.run("extended", 5000,
        { checkpoint = checkpoint, checkpoint_interval = 0 })
      assert.equal(expected, result)
      same(csv_of(plain), csv_of(sol))
    end
    assert.is_true(#common.read(checkpoint) < 2 * 72000)
    assert.is_true(#common.read(checkpoint .. ".samples") < 5001 * 5 * 8 + 100)
  end)

  it("streams NaN where H does not exist", function()
    ls.integrate { y0 = { 1, 0 }, h = 0.5, steps = 4, stream = stream,
      problem = ls.linear { A = function(t) return { { t * (t - 1), 1 }, { -1, 0 } } end } }
    local H = ls.read_csv(stream).H
    assert.same({ true, false, true, false, false },
      { H[1] == 0.5, H[2] == H[2], H[3] == H[3], H[4] == H[4], H[5] == H[5] })
  end)

  it("keeps an earlier stream until the new one is complete", function()
    common.write(stream, "earlier\n")
    local files = { stream = stream, checkpoint = checkpoint }
    files.observe = function(t) assert(t < 20, "out of order") end
    common.raises(function() long_runs.run("extended", 300, files) end, "run.csv.part")
    assert.equal("earlier\n", common.read(stream))
    files.observe = nil
    long_runs.run("extended", 300, files)
    same(csv_of(select(2, long_runs.run("extended", 300))), common.read(stream))
    assert.is_nil((io.open(stream .. ".part")))
  end)

  it("finds files that it cannot write before it starts", function()
    local function refuses(files, ...)
      files.observe = function() error("it started") end
      common.raises(function() oscillate(300, files) end, ...)
    end
    refuses({ stream = folder .. "/no/x.csv" }, "no/x.csv", "folder does not exist")
    refuses({ checkpoint = folder .. "/no/x" }, "no/x", "folder does not exist")
    refuses({ stream = folder }, "it is a folder")
    refuses({ stream = "/dev/full" }, "/dev/full", "No space")
    refuses({ checkpoint = "/dev/null" }, "regular file")
    refuses({ stream = "/dev/null", checkpoint = checkpoint }, "regular file")
    refuses({ stream = stream, checkpoint = folder .. "/./run.csv" }, "same name")
    refuses({ stream = true }, "expected a file name")
    refuses({ checkpoint_interval = 1 }, "no checkpoint")
    refuses({ reuse = true }, "no checkpoint")
    refuses({ checkpoint = checkpoint, reuse = 1 }, "reuse: expected true or false")
    refuses({ checkpoint = checkpoint, checkpoint_interval = -1 }, "seconds")
    refuses({ checkpoint = checkpoint, checkpoint_interval = 0 / 0 }, "NaN")
    common.raises(function() oscillate(1 << 45, { stream = stream }) end,
      "there is room for")
  end)

  it("keeps a second run out of its stream", function()
    common.raises(function()
      oscillate(3, { stream = stream, observe = function() oscillate(3, { stream = stream }) end })
    end, "another run is writing it")
  end)

  it("fails on a full disk, and resumes when there is room", function()
    for _, path in ipairs { stream, false } do
      clear()
      common.write(folder .. "/run.lua", ([[
        require("tests.support.long_runs").run("extended", 20000,
          { checkpoint = %q, checkpoint_interval = 0, stream = %q })]]):format(checkpoint, path))
      local output, status = common.shell(("ulimit -f 1000; %s %s/run.lua"):format(
        common.quote(common.host), common.quote(folder)))
      assert.equal(1, status)
      assert.matches("cannot write '.*/run%..*': File too large", output)
      assert.is_true(not path or common.read(stream):sub(-1) == "\n")
      local _, sol = long_runs.run("extended", 20000, { checkpoint = checkpoint, stream = path })
      same(csv_of(select(2, long_runs.run("extended", 20000))),
        path and common.read(stream) or csv_of(sol))
    end
  end)
end)
