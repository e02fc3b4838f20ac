-- Sweeps as whole processes: output, signals, and MPI ranks.
local common = require "tests.support.common"

local folder, remove
local host, plain = common.quote(common.host), os.getenv("LIESTEP_PLAIN") or common.host

local PRELUDE = [[
local ls = require "liestep"
local function range(n) local list = {} for i = 1, n do list[i] = i end return list end
local function pid() local file <close> = io.open("/proc/self/stat") return file:read("n") end
local function append(path, ...) local file <close> = io.open(path, "a") file:write(...) end
local function spin() while true do end end
local parent = pid()
]]

local function run(command, script)
  common.write(folder .. "/script.lua", PRELUDE .. script)
  return common.shell(("cd %s && timeout 60 %s; exit $?"):format(common.quote(folder), command))
end

local function occurrences(text, piece)
  return select(2, text:gsub(piece:gsub("%p", "%%%0"), ""))
end

before_each(function() folder, remove = common.scratch() end)
after_each(function() remove() end)

describe("the processes of a sweep", function()
  it("write buffered output once, and no progress to a pipe", function()
    local output = run(host .. " script.lua", [[
      local file = io.open("file", "w")
      file:write("before")
      io.write("start ")
      ls.sweep { over = { k = range(3) }, workers = 3, run = function() io.write("x") end }
      io.write(" end")]])
    assert.same({ "start xxx end", "before" }, { output, common.read(folder .. "/file") })
  end)

  it("draw progress on a terminal, but not in a worker", function()
    -- A clock that hurries spares the second before the bar appears.
    local output = run(('script -qec "%s script.lua" /dev/null </dev/null'):format(host), [[
      local core, now = require "liestep.core", 0
      core.clock = function() now = now + 2 return now end
      ls.sweep { over = { k = range(4) }, workers = 1, run = function()
        io.write(tostring(require("liestep.core").has_terminal()))
      end }]])
    assert.matches("\rsweep %[#+%] 100%%.*\r\27%[K$", output)
    assert.equal(4, occurrences(output, "false"))
  end)

  local module = common.quote(common.host:gsub("[^/]*$", "?.so"))
  for name, command in pairs { host = host, module = "env LUA_CPATH=" .. module .. " lua5.4" } do
    it("stop at Ctrl-C with the points so far, in the " .. name, function()
      local output = run(command .. " script.lua", [[
        local _, err = pcall(ls.sweep, { over = { k = range(500) }, workers = 1, run = function(p)
          return p.k <= 300 and p.k or os.execute("kill -INT " .. parent) and spin()
        end })
        print(#err.partial, err.partial[300].result, err)
        print(ls.sweep { over = { k = { 7 } }, run = function(p) return p.k end }[1].result)]])
      assert.matches("^300\t300\tscript.lua:%d+: interrupted! %(with 300 of 500 points done%)\n7\n",
        output)
    end)
  end

  it("end with their parent, which resumes after kill -9", function()
    local script = [[
      local sweep = ls.sweep { over = { k = range(50) }, workers = 1, file = "results",
        run = function(p)
          append("log", p.k, " ")
          if p.k == 40 and not io.open("worker") then
            append("worker", pid())
            local last = string.pack("<I4I4", 10, 39)
            repeat os.execute("sleep 0.01") until io.open("results"):read("a"):find(last, 1, true)
            os.execute("kill -KILL $(cut -d' ' -f4 /proc/$PPID/stat)")
            spin()
          end
          return math.random(0)
        end }
      for _, entry in ipairs(sweep) do print(entry.result) end]]
    assert.equal(137, select(2, run(host .. " script.lua", script)))
    os.remove(folder .. "/log")
    local resumed = run(host .. " script.lua", script)
    assert.equal("40 41 42 43 44 45 46 47 48 49 50 ", common.read(folder .. "/log"))
    local status = io.open("/proc/" .. common.read(folder .. "/worker") .. "/stat")
    assert.matches("%) Z", status and status:read("a") or ") Z")
    os.remove(folder .. "/results")
    assert.equal(run(host .. " script.lua", script), resumed)
    assert.equal(50, occurrences(resumed, "\n"))
  end)

  it("stop when the file cannot grow, and keep their results", function()
    local script = [[
      local ok, sweep = pcall(ls.sweep, { over = { k = range(900) }, file = "results",
        run = function(p) return p.k end })
      print(ok and sweep[900].result or #sweep.partial > 0 and sweep)]]
    assert.matches("cannot write 'results': File too large",
      (run(('sh -c "ulimit -f 4; %s script.lua"'):format(host), script)))
    assert.equal("900\n", (run(host .. " script.lua", script)))
  end)

  it("draw the Mathieu chart", function()
    local script = common.quote(os.getenv("PWD") .. "/scripts/mathieu_chart.lua")
    assert.matches("of 676 points are stable", (run(host .. " " .. script .. " 26 2", "")))
    assert.matches("^\x89PNG", common.read(folder .. "/mathieu_chart.png"))
    -- Without modulation the growth rate is sqrt(-a), and 0 for a >= 0.
    local count = 0
    for rate in common.read(folder .. "/mathieu_chart.csv"):gmatch("([^,]+)[^\n]*\n") do
      common.near(math.sqrt(math.max(5 - count, 0)), tonumber(rate), 1e-9)
      count = count + 1
    end
    assert.equal(26, count)
  end)
end)

describe("under an MPI launcher", function()
  it("a build without MPI says so, once", function()
    common.shell(("cp %s %s/liestep"):format(common.quote(plain), common.quote(folder)))
    local command = "env OMPI_COMM_WORLD_SIZE=2 OMPI_COMM_WORLD_RANK=%d %s ./liestep script.lua"
    local output, status = run(command:format(0, ""), "print 'ran'")
    assert.matches("started as 2 MPI ranks, but without MPI support", output)
    assert.same({ 1, 0 }, { status, occurrences(output, "ran\n") })
    assert.same({ "", 0 }, { run(command:format(1, ""), "print 'ran'") })
    assert.same({ "ran\n", 0 }, { run(command:format(1, "LIESTEP_MPI=off"), "print 'ran'") })
  end)

  it("the first of srun's tasks says that they are not ranks", function()
    local function task(settings)
      return (run(("env SLURM_STEP_NUM_TASKS=4 %s %s script.lua"):format(settings, host),
        "print(ls.rank())"))
    end
    assert.matches("^liestep: srun started 4 tasks.*%-%-mpi=pmix.*\n0\t1\n$", task "SLURM_PROCID=0")
    for _, settings in ipairs { "SLURM_PROCID=1", "SLURM_PROCID=0 LIESTEP_MPI=off",
      "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=1",
      "SLURM_PROCID=0 OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=1" } do
      assert.equal("0\t1\n", task(settings))
    end
  end)

  local plugin = io.open(plain:gsub("[^/]*$", "", 1) .. "liestep-mpi.so")
  local it = plugin and plugin:close() and it or pending

  local MPIRUN = "mpirun --allow-run-as-root --oversubscribe --mca pml ob1 --mca btl self,vader "
    .. "--mca btl_vader_single_copy_mechanism none --mca odls_base_sigkill_timeout 0 -n 3 "
    .. common.quote(plain) .. " script.lua"

  it("a sweep says once that mpirun's own binding leaves cores idle", function()
    local function launch(options)
      local output = run(("mpirun --allow-run-as-root -n 1 %s %s script.lua"):format(options,
        common.quote(plain)), [[
        for _ = 1, 2 do ls.sweep { over = { k = range(2) }, run = pid } end
        os.execute "nproc"]])
      return occurrences(output, "--bind-to none"), assert(tonumber(output:match("%d+\n$")), output)
    end
    local warnings, bound = launch("")
    local unbound_warnings, all = launch("--bind-to none")
    assert.same({ bound < all and 1 or 0, 0, 0 },
      { warnings, unbound_warnings, (launch("--bind-to core")) })
  end)

  it("ranks share the points, all get the results, and output is written once", function()
    local output, status = run(MPIRUN, [[
      print("start", select(2, ls.rank()))
      io.stderr:write("a remark\n")
      append("log", "once")
      os.execute("echo once >> commands")
      -- Each point waits for the others, so they must be on three ranks.
      local meeting = ls.sweep { over = { k = range(3) }, workers = 1, run = function()
        append("meeting", "x")
        repeat os.execute("sleep 0.01") until #io.open("meeting"):read("a") == 3
        print("a point")
        return (ls.rank())
      end }
      assert(1 << meeting[1].result | 1 << meeting[2].result | 1 << meeting[3].result == 7)

      local r = { math.random() }
      for _ = 1, 2 do
        local sweep = ls.sweep { over = { k = range(3000), r = r }, file = "results",
          run = function(p)
            append("points", "x")
            return p.k == 1234 and os.exit(1) or p.k
          end }
        for k = 1, 3000 do assert(sweep[k].result == k or k == 1234 and sweep[k].error) end
        sweep:write_csv("sweep.csv", function(k) return -k end)
      end
      ls.write_csv("rank.csv", { rank = { (ls.rank()) } })
      assert(ls.read_csv("rank.csv").rank[1] == ls.rank() and io.open("log"):read("a") == "once")
      ls.integrate { problem = ls.linear { A = ls.J(1) }, y0 = { 1, 0 }, h = 1, t1 = 9,
        stream = "run.csv", checkpoint = "run.checkpoint" }
      assert(#ls.read_csv("run.csv").t == 10)
      ls.plot { y = { 1, 2 }, file = "rank" .. ls.rank() .. ".svg" }

      local _, err = pcall(ls.sweep, { over = { k = { ls.rank() // 2 } }, run = pid })
      assert(err:find("on rank 2: its sweep differs from rank 0's in over.k"))
      _, err = pcall(ls.sweep, { over = { k = { 1 } }, run = pid, file = "rank.csv" })
      assert(err:find("is not the file of a sweep"))
      _, err = pcall(ls.sweep, { over = { k = range(3) }, workers = 1, run = function()
        return ls.rank() == 1 and os.execute("kill -INT " .. parent) and spin() or spin()
      end })
      assert(err:find("on rank 1: .*interrupted!"))
      print("end")]])
    assert.equal(0, status, output)
    for piece, count in pairs { ["start\t3\n"] = 1, ["a remark"] = 1, ["a point"] = 3, ["end\n"] = 1,
      ["the point k = 1234"] = 2 } do
      assert.equal(count, occurrences(output, piece), output)
    end
    assert.equal("once", common.read(folder .. "/log"))
    assert.equal("once\n", common.read(folder .. "/commands"))
    assert.equal(3001, #common.read(folder .. "/points"))
    assert.matches("^rank%s+0%s+$", common.read(folder .. "/rank.csv"))
    assert.equal("rank0.svg\n", (common.shell("cd " .. common.quote(folder) .. " && ls *.svg")))
  end)

  it("a rank that fails is named, and the others finish", function()
    local output, status = run(MPIRUN, [[
      assert(ls.rank() ~= 1, "bad luck")
      print("done", #ls.sweep { over = { k = range(100) }, run = pid })]])
    assert.matches("rank 1 failed:\n[^\n]*script.lua:%d+: bad luck", output)
    assert.same({ 1, 1 }, { status, occurrences(output, "done\t100") })
  end)

  it("a failure of rank 0 ends the others, and is shown once", function()
    local output, status = run(MPIRUN, [[
      assert(ls.rank() ~= 0, "bad luck")
      ls.sweep { over = { k = range(100) }, run = pid }]])
    assert.same({ 1, 1, 0 },
      { status, occurrences(output, "bad luck"), occurrences(output, "rank 0 has ended") })
  end)
end)
