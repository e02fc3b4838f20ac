local common = require "tests.support.common"
local quote = common.quote

describe("the host", function()
  local folder, remove
  setup(function() folder, remove = common.scratch() end)
  teardown(function() remove() end)

  -- In the command, $L is the host and $PLAIN is one without sanitizers.
  local function run(command, script)
    common.write(folder .. "/s.lua", script or "")
    return common.shell(("cd %s; L=%s; PLAIN=${LIESTEP_PLAIN:-$L}; %s")
      :format(quote(folder), quote(common.host), command))
  end

  describe("behaves as lua5.4 does", function()
    local ARGUMENTS = "print(#arg, arg[0], arg[-1] == '--', arg[1], ...)"
    for _, case in ipairs {
      { "$L s.lua a -e 'b c'", ARGUMENTS },
      { "$L -- s.lua a", ARGUMENTS },
      { "$L - a b <s.lua", ARGUMENTS },
      { "$L <s.lua", "io.write(6 * 7)" },
      { "$L -e 'x = 1' '-ex = x + 1' s.lua", "print(x)" },
      { "$L -l s -lm=s -e 'print(s, m, #arg)'", "return 5" },
      { "LUA_INIT='x = 3' $L s.lua; LUA_INIT='x = 3' $L -E s.lua", "print(x)" },
      { "LUA_INIT=@s.lua $L -e 'print(x)'", "x = 4" },
      { "$L -W s.lua; $L s.lua", "warn('careful')" },
      { "$L s.lua", "#!/usr/bin/env liestep\nprint(debug.getinfo(1).currentline, ls) os.exit(3)" },
      { "$L s.lua", "print(pcall(debug.getlocal, 4, 1), loadfile('none'))" },
      { "$L s.lua", "setmetatable({}, { __gc = function() print('closed') end })" },
      { "$L s.lua", [[
        local f = coroutine.wrap(function(...)
          local _ <close> = setmetatable({}, { __close = function() print("closed") end })
          print(coroutine.yield(...))
          error("inside")
        end)
        print(f(1, nil))
        print(pcall(f, 2))
        print(pcall(f))
        print(coroutine.resume(coroutine.running()))]] },
    } do
      it("in " .. case[1], function()
        local expected = { run((case[1]:gsub("%$L", "lua5.4")), case[2]) }
        assert.are_not.equal("", expected[1])
        assert.same(expected, { run(case[1], case[2]) })
      end)
    end
  end)

  it("shows its version and usage, and refuses other options", function()
    assert.matches("^liestep " .. require("liestep").version, (run("$L --version")))
    assert.same({ "usage:", 0 }, { run("$L --help >out && head -c 6 out") })
    for option, fault in pairs { ["-x"] = "is unknown", ["-e"] = "needs an argument" } do
      local output, status = run("$L " .. option)
      assert.matches("'" .. option .. "' " .. fault, output, 1, true)
      assert.equal(1, status)
    end
  end)

  it("has ls loaded for -e and for piped input", function()
    assert.equal("2.0\n3.0\n",
      (run("$L -e 'print(ls.eye(2):trace())'; $L <s.lua", "print(ls.eye(3):trace())")))
  end)

  for name, case in pairs {
    ["a string"] = { "error('no')", "s.lua:1: no" },
    ["an object"] = { "error(setmetatable({}, { __tostring = function() return 'no' end }))",
      "no\n  from s.lua:1" },
    ["a table"] = { "error({})", "s.lua:1: the error is a table" },
    ["a broken object"] = { "error(setmetatable({}, { __tostring = error }))",
      "s.lua:1: the error is a table" },
    ["bad syntax"] = { "\nx = = 1", "s.lua:2: unexpected symbol near '='" },
    ["nested calls"] = { "local function f()\n error('no')\nend\nf()", "s.lua:2: no\n  from s.lua:4" },
    ["a fault inside the library"] = { "require('liestep.base.printing').matrix(1)",
      "s.lua:1: attempt to index a number value (local 'm')" },
    ["deep recursion"] = { "local function f() return 1 + f() end f()", "s.lua:1: stack overflow" },
  } do
    it("reports " .. name .. " and exits with 1", function()
      assert.same({ "liestep: " .. case[2] .. "\n", 1 }, { run("$L s.lua", case[1]) })
    end)
  end

  it("shows only the user's lines of a failed run", function()
    local output, status = run("$L s.lua", [[
      local ls = require "liestep"
      local function f(t, y) return t > 1 and y.a.b or y end
      ls.integrate { problem = ls.ode { f = f }, y0 = { 1 }, h = 1, t1 = 3 }]])
    assert.matches("^liestep: s.lua:2: [^\n]*in step 2[^\n]*\n  from s.lua:3\n$", output)
    assert.equal(1, status)
  end)

  describe("advises on a name that is nil", function()
    local START = "local ls = require 'liestep' local m = ls.eye(2) "
      .. "local function run(f) return ls.integrate { problem = ls.ode { f = f }, y0 = { 1 }, h = 1, t1 = 1 } end "
      .. "local sol = run(function(_, y) return y end)\n"
    for code, advice in pairs {
      ["assert(ls.intgrate == nil) ls.intgrate {\n}"] = "did you mean 'integrate'?",
      ["local lib = ls; (function() lib.expm(m) end)()"] = "did you mean 'exp'?",
      ["ls.det(m)"] = "it is a method of a matrix, as in m:det(...)",
      ["ls.giraffe()"] = "ls.help() lists the names",
      ["sol:plto()"] = "did you mean 'plot'?",
      ["sol:giraffe()"] = 'ls.help "Solution" lists what it has',
      ["print(sol.fnal.y)"] = "did you mean 'final'?",
      ["print(sol.stats.nfev + 1)"] = "did you mean 'evaluations'?",
      ["print(#sol.states)"] = "did you mean 'y'?",
      ["print(nil, 1, (m * m):transpose())"] = "did you mean 'T'?",
      ["local omega = 1 print(2 * omgea)"] = "did you mean 'omega'?",
      ["math.erf(1)"] = "did you mean 'ls.math.erf'?",
      ["zeros(2)"] = "did you mean 'ls.zeros'?",
      ["exit()"] = "did you mean 'os.exit'?",
      ["run(function(t) return { cos(t) } end)"] = "did you mean 'math.cos'?",
      ["run(function(_, y) return { y:nrom() } end)"] = "if it is a matrix, did you mean 'norm'?",
      ["coroutine.wrap(function() ls.intgrate() end)()"] = "did you mean 'integrate'?",
      ["local own = {} own.intgrate()"] = false,
      ["local own = {} own:nrom()"] = false,
      ["local n = 0 local own = setmetatable({}, { __index = function() n = n + 1 "
        .. "if n > 1 then os.exit(7) end return {} end }) own.a.b()"] = false,
    } do
      it("in " .. code:sub(1, 50), function()
        local output, status = run("$L s.lua", START .. code)
        assert.same({ advice, 1 }, { output:match("a nil value [^\n]-%); ([^\n]*)") or false, status })
      end)
    end

    it("wherever the script came from", function()
      local output = run("$L -e 'ls.eey(2)'; $L <s.lua; $L s.lua", "ls.eey(2)")
      assert.matches("^[^\n]*'eye'%?\n[^\n]*'eye'%?\n[^\n]*local ls = require \"liestep\"\n$", output)
    end)
  end)

  it("survives runs nested without end", function()
    local output, status = run("$L s.lua", [[
      local ls = require "liestep"
      local function f() return ls.root(f, 0, 1) end
      f()]])
    assert.matches("^liestep: [^\n]*stack overflow", output)
    assert.equal(1, status)
  end)

  it("names a script that it cannot read", function()
    assert.same({ "liestep: cannot open none.lua: No such file or directory\n", 1 },
      { run("$L none.lua") })
    assert.same({ "liestep: cannot read .: Is a directory\n", 1 }, { run("$L .") })
  end)

  for _, encoding in ipairs { "UTF-8", "UTF-16LE", "UTF-16BE" } do
    it("runs scripts saved on Windows as " .. encoding, function()
      local output = run(("iconv -f UTF-8 -t %s s.lua >w.lua; $L w.lua; $L - <w.lua; "
        .. [[$L -e 'dofile "w.lua"; require "w"']]):format(encoding),
        "\u{FEFF}-- é\r\nio.write('π𝜔', debug.getinfo(1).currentline)\r\n")
      assert.equal(("π𝜔2"):rep(4), output)
    end)
  end

  it("refuses UTF-16 that is cut short", function()
    assert.same({ "liestep: cannot read s.lua: its UTF-16 is damaged\n", 1 },
      { run("$L s.lua", "\xff\xfex\0=\0001") })
  end)

  for name, loop in pairs {
    ["a Lua loop"] = "ready() while true do end",
    ["a coroutine"] = "coroutine.wrap(function() ready() while true do end end)()",
    ["a coroutine's parent"] = "coroutine.wrap(function() pcall(coroutine.wrap(error)) ready() "
      .. "while true do end end)()",
    ["a compiled run"] = "ls.stepper { problem = ls.linear { A = ls.J(1) }, y0 = { 1, 0 }, h = 1 }"
      .. ":step(ready() or 1e13)",
  } do
    it("stops " .. name .. " at Ctrl-C, once", function()
      local output, status = run("timeout -s KILL 60 $L s.lua", [[
        local ls = require "liestep"
        local function ready() os.execute("(sleep 0.1; kill -INT $PPID) &") end
        local ok, problem = pcall(function() ]] .. loop .. [[ end)
        for _ = 1, 1e4 do end
        print("went on")
        error(problem, 0)]])
      assert.matches("^went on\nliestep: s.lua:3: [^\n]*interrupted!", output)
      assert.equal(1, status)
    end)
  end

  it("ends quietly when its reader has gone, and keeps what it wrote to files", function()
    assert.equal("y\n1\nkept", (run("(timeout 60 $L s.lua; echo $? >status) | head -n 1; cat status f",
      "F = io.open('f', 'w'):write('kept') while true do print('y') end")))
  end)

  it("makes a failed write of any other broken pipe", function()
    assert.equal("Broken pipe\n", (run("$L s.lua",
      "print((select(2, io.popen('true', 'w'):write(('x'):rep(1 << 20)))))")))
  end)

  it("reports output that could not be written", function()
    assert.same({ "liestep: could not write to the standard output\n", 1 },
      { run("$L -e 'print(1)' >/dev/full") })
  end)

  it("runs out of memory with a message", function()
    assert.same({ "300.0\nliestep: not enough memory\n", 1 },
      { run("ulimit -v 300000; timeout 60 $PLAIN s.lua", [[
        local ls, kept = require "liestep", {}
        local function fill() while true do kept[#kept + 1] = ls.zeros(1000, 1000) end end
        pcall(fill)
        kept[1] = false
        print((ls.eye(300) * ls.eye(300)):trace())
        fill()]]) })
  end)

  it("keeps the REPL alive when memory is full to the brim", function()
    assert.matches("not enough memory\n.*> 42\n", (run("ulimit -v 120000; timeout 60 $PLAIN -i <s.lua",
      "while true do list = { list } end\nlist = nil\n6 * 7\n")))
  end)

  it("starts no thread, and keeps all its cores", function()
    local report = "grep -E '^(Threads|Cpus_allowed):' /proc/$PPID/status"
    local script = ("os.execute(%q)"):format(report)
    assert.equal(run("lua5.4 s.lua", script), (run("$L s.lua", script)))
  end)
end)
