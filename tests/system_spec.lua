-- Surroundings that differ from the usual: compiler flags, locales, TMPDIR and network shares.
local common = require "tests.support.common"
local quote = common.quote

local folder, remove
before_each(function() folder, remove = common.scratch() end)
after_each(function() remove() end)

local function shell(command)
  local output, status = common.shell(command)
  assert(status == 0, output)
  return output
end

local function run(settings, code)
  return common.shell(("cd %s && %s %s -e %s"):format(quote(folder), settings, quote(common.host),
    quote(code)))
end

describe("CFLAGS", function()
  local function compile(flags, object)
    return common.shell(("make -s BUILD=%s CFLAGS=%s KERNEL_CFLAGS=-Dalways_inline= %s"):format(
      quote(folder), quote(flags), quote(folder .. "/" .. object)))
  end

  it("cannot give up IEEE arithmetic", function()
    assert.matches("drop %-Ofast", (compile("-Ofast", "linalg/entrywise.plain_narrow.o")))
  end)

  local it = common.is_x86 and it or pending

  it("change neither the width of a kernel nor its use of FMA", function()
    local function assembly(name)
      assert.same({ "", 0 }, { compile("-S -O2 -march=skylake-avx512 -ffp-contract=fast", name) })
      return common.read(folder .. "/" .. name)
    end
    for isa, lanes in pairs { plain = "2", avx2 = "4" } do
      local code = assembly(("eval/evaluate.%s_wide.o"):format(isa))
      assert.equal(lanes, code:match("_ZGV.N(%d)v_sin"))
      assert.equal(isa == "avx2", code:find("vfmadd") ~= nil)
    end
    assert.is_nil(assembly("linalg/mathieu.o"):find("vfn?m"))
  end)
end)

describe("a script's locale", function()
  it("changes no file and no printed matrix, and is left as it was", function()
    -- Turkish has a decimal comma, and its I is not the capital of i.
    shell("localedef -i tr_TR -f ISO-8859-9 " .. quote(folder .. "/tr_TR"))
    common.write(folder .. "/in.csv", "x\n0.5\n-INF\n")
    local script = [[
      assert(os.setlocale(os.getenv "NAME"))
      local half, seen = tostring(0.5), ls.zeros(4)
      local sol = ls.integrate { problem = ls.linear { A = ls.J(1) }, y0 = { 1, 0 }, h = 0.25,
        t1 = 0.75, stream = "out.csv", checkpoint = "run.checkpoint",
        observe = function(t, y) seen[math.floor(4 * t) + 1] = y[1] end }
      local sweep = ls.sweep { over = { x = { 0.5 } }, file = "run.sweep",
        run = function(p) return { [p.x] = 1.5 } end }
      sweep:write_csv("sweep.csv")
      print(seen, sol.final.y, ls.eye(2) / 2, sweep[1].result[0.5] == 1.5, ls.read_csv("in.csv").x)
      print((tostring(sweep):match("x = .-:")))
      ls.plot { y = { 1.5e-7, 2.5e-7 } }
      ls.plot { file = "out.svg", panels = { { y = { 1.5e-7, 2.5e-7 }, linewidth = 1.5 },
        { heatmap = { z = ls.eye(2) / 2 } } } }
      assert(not pcall(ls.plot, { y = "none" }) and tostring(0.5) == half)
      os.execute "cat out.csv sweep.csv out.svg"]]
    local expected, status = run("NAME=C", script)
    assert.equal(0, status, expected)
    local settings = "NAME=tr_TR LOCPATH=" .. quote(folder)
    assert.equal("0,5\n", (run(settings, "os.setlocale 'tr_TR' print(0.5)")))
    assert.equal(expected, (run(settings, script)), "from the files of the first run")
    shell(("cd %s && rm out.* run.*"):format(quote(folder)))
    assert.equal(expected, (run(settings, script)))
  end)
end)

describe("TMPDIR", function()
  local PLOT = "print(ls.plot { 1, 2, file = 'out.svg' })"

  it("holds the temporary files of a plot, whatever its name", function()
    for _, name in ipairs { folder .. "/it's $here", "-x", "<x" } do
      local inside = ("cd %s && %%s -- %s"):format(quote(folder), quote(name))
      shell(inside:format("mkdir") .. " && " .. inside:format("touch -d @0"))
      assert.same({ "out.svg\n", 0 }, { run("TMPDIR=" .. quote(name), PLOT) })
      assert.are_not.equal("0\n", shell(inside:format("stat -c %Y")))
      assert.equal("", shell(inside:format("ls -A")))
    end
  end)

  it("is named if it cannot be used", function()
    assert.matches("temporary file in '[^']*none': No such file.*TMPDIR", (run("TMPDIR=none", PLOT)))
  end)
end)

describe("on a network share", function()
  local RUN = [[
    local sum = 0
    local sol = ls.integrate { problem = ls.linear { A = ls.J(1) }, y0 = { 1, 0 }, h = 0.1,
      steps = 3000, checkpoint = "kept/checkpoint", stream = %s,
      observe = function(_, y) sum = sum + y[1] end }
    print(sum, sol.final.y)]]

  for name, script in pairs {
    ["a sweep"] = [[print(ls.sweep { over = { k = ls.linspace(1, 300, 300) }, file = "kept/sweep",
      run = function(p) return p.k end })]],
    ["a run with its samples"] = RUN:format("nil"),
    ["a run with a stream"] = RUN:format("'kept/stream.csv'"),
    ["a CSV file"] = [[
      if not io.open("kept/data.csv") then ls.write_csv("kept/data.csv", ls.eye(200)) end
      print(ls.read_csv("kept/data.csv"))]],
  } do
    it(name .. " is read again, and no failed read passes for damage or for the end", function()
      shell(("cc -D_GNU_SOURCE -shared -fPIC tests/support/share.c -o %s/share.so && mkdir %s/kept")
        :format(quote(folder), quote(folder)))
      local share = "ASAN_OPTIONS=$ASAN_OPTIONS:verify_asan_link_order=0 LD_PRELOAD=./share.so"
      local function contents() return shell("cksum " .. quote(folder) .. "/kept/*") end
      local expected, before = run("", script), contents()
      assert.same({ expected, 0 }, { run(share, script) })
      for failing = 1, math.huge do
        local output, status = run(share .. " FAILING_READ=" .. failing, script)
        assert.equal(before, contents())
        if status == 0 then
          assert.same({ expected, true }, { output, failing > 1 })
          break
        end
        assert.matches("'kept/[^']*': Input/output error\n", output)
        assert.not_matches("remove", output)
      end
    end)
  end
end)
