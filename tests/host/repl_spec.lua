local common = require "tests.support.common"
local completion = require "liestep.host.completion"
local display = require "liestep.host.display"
local ls = require "liestep"
local statements = require "liestep.host.statements"
local quote = common.quote

describe("the REPL", function()
  -- What the lines print, without the prompts.
  local function typed(text)
    local output, status = common.shell(("printf '%%s\\n' %s | %s -i"):format(quote(text),
      quote(common.host)))
    assert.equal(0, status)
    return (output:gsub(">>? ", ""):gsub("\n+$", ""))
  end

  it("keeps locals as a script does", function()
    assert.equal("15\n2\t2\n16\tnew\nnil\tnil\tnil\n120", typed [[
      local a, b <const> = 1, 5
      local function sum() return a + b end
      a = 10
      sum()
      local n = 0; local function count() n = n + 1; return n end
      local _ = count()
      count(), n
      a = 11; local a = "new"
      sum(), a
      do local inner = 1 end
      inner, _G.a, _G.sum
      local function factorial(k)
        return k == 0 and 1 or k * factorial(k - 1)
      end
      factorial(5)]])
  end)

  it("keeps more locals than one Lua function can", function()
    local lines = {}
    for i = 1, 300 do
      lines[i] = ("local v%d = %d"):format(i, i)
    end
    assert.equal("301", typed(table.concat(lines, "\n") .. "\nv1 + v300"))
  end)

  it("quotes the line at fault, and goes on", function()
    assert.equal("stdin:2: no\n  2 | error('no')\n  from stdin:4\nstdin:2: no\n"
      .. "stdin:6: unexpected symbol near '*'\n3\n4", typed [[
      local function f()
        error('no')
      end
      f()
      _err
      ls.eye(2) + * 3
      1 + 2
      _ + 1]])
  end)

  it("names the line of a call that is the whole entry", function()
    assert.matches("^stdin:1: ls.integrate: unknown option 'stpes'[^\n]*$",
      typed "ls.integrate { stpes = 1 }")
  end)

  it("says how to leave, unless the name is the user's", function()
    local how = "to leave, press Ctrl-D or call os.exit()"
    assert.equal(how .. "\nstdin:2: attempt to call a nil value (global 'quit'); " .. how .. "\n3\nnil",
      typed "exit\nquit()\nexit = 3\nexit\nlocal quit\nquit")
  end)

  it("advises on a name that is nil, on this line or an earlier one", function()
    assert.equal("nil -- did you mean 'integrate'?\nnil\ntrue\nnil\n"
      .. "stdin:6: attempt to index a nil value (field 'alhpa'); did you mean 'alpha'?\n"
      .. "  6 | function f() return data.alhpa[1] end\n  from stdin:7", typed [[
      ls.intgrate
      ls.giraffe
      ls.intgrate == nil
      giraffe
      local data = { alpha = {} }
      function f() return data.alhpa[1] end
      f()]])
  end)

  it("corrects the habits of other languages", function()
    local advice = typed("help integrate\n?exp\nx += 1\nif 1 != 2 then end\n2 ** 3\nf('!=' 1)")
      :gsub("stdin:[^;\n]*;? ?", "")
    assert.equal('write help "integrate"\nwrite help "exp"\nwrite x = x + ...\nwrite ~= for !=\n'
      .. "write ^ for **\n", advice)
  end)

  it("cuts a paste between statements only", function()
    assert.same({ "local x = 1\n-- note\n  + 2", "x", "if x then\nend", "f(\n1)\n:g()", "y = =\nz" },
      statements.split "local x = 1\n-- note\n  + 2\nx\nif x then\nend\nf(\n1)\n:g()\ny = =\nz")
    assert.equal(1, #statements.split "::top::\nx = 1\ngoto top")
    assert.is_true(statements.is_unfinished "x = 1\nf {")
    assert.is_false(statements.is_unfinished "f }")
  end)

  it("prints tables, abridged", function()
    local cycle = { 1, name = "a\nb", [0.5] = true, ["end"] = {} }
    cycle.self = cycle
    assert.equal('{ 1, ["end"] = {}, [0.5] = true, name = "a\\nb", self = <cycle> }',
      display.value(cycle))
    assert.equal("{\n  m = [ 1  0 ]\n      [ 0  1 ]\n}", display.value { m = ls.eye(2) })
    assert.matches("6.0,%s+... 988 more,%s+995.0", display.value(ls.linspace(1, 1000, 1000):totable()))
    assert.matches("function ls.exp(X)", display.value(ls.exp), 1, true)
  end)

  it("completes globals, fields and methods, and calls nothing", function()
    local problem = ls.linear { A = ls.J(1) }
    _G.things = {
      { m = ls.eye(2), text = "", fail = error },
      sol = ls.integrate { problem = problem, y0 = { 1, 0 }, h = 1, t1 = 1 },
      s = ls.stepper { problem = problem, y0 = { 1, 0 }, h = 1 }, ls = ls,
    }
    finally(function() _G.things = nil end)
    for line, names in pairs {
      ["x = thi"] = "things", ["whi"] = "while", ["print(things.ls.dex"] = "dexp dexpinv",
      ["things.ls.methods.lie_g"] = "lie_gauss", ["things.ls.methods.none."] = "",
      ["things[1].m:tr"] = "trace", ["things[1].text:up"] = "upper", ["things[1]:"] = "fail",
      ["things.sol.final."] = "t y", ["things.sol:comp"] = "component",
      ["things.sol.y[1]:no"] = "norm", ["things.s:ste"] = "step", ["a[things.so"] = "sol",
      ["'a'..thi"] = "things", ["things[1].fail()."] = "", ["1."] = "", ["things[1]"] = "",
    } do
      assert.equal(names, table.concat(completion.candidates(line), " "), line)
    end
  end)

  it("completes options, and the strings that they allow", function()
    _G.lib = { ls = ls, sol = ls.integrate { problem = ls.linear { A = ls.J(1) }, y0 = { 1, 0 }, h = 1, t1 = 1 } }
    finally(function() _G.lib = nil end)
    for line, names in pairs {
      ["lib.ls.linear { "] = "A b name params", ["x = lib.ls.linear({ A = f(1, { 2 }), b = ',}', "] = "name params",
      ["lib.ls.integrate {\n  h = 1, -- it's {\n  st"] = "steps stops stream",
      ["lib.ls.integrate { problem = lib.ls.ode { m"] = "matrix", ["lib.ls.integrate { h = whi"] = "while",
      ["lib.ls.ode { f = function(t, y) if t then return 1, n"] = "next nil not",
      ["lib.ls.ode { f = function(t, y) if t then return 1 end end, n"] = "name",
      ["lib.ls.integrate { events = { d"] = "direction", ["lib.ls.integrate { events = { {}, { d"] = "direction",
      ["lib.ls.integrate { y0 = { 1, whi"] = "while", ["lib.sol:plot { pha"] = "phase",
      ["lib.ls.plot { { x = 1, lab"] = "label", ["lib.ls.read_csv('a', { sep"] = "separator",
      ['lib.ls.integrate { method = "ma'] = "magnus6 magnus8", ["lib.ls.check 'verl"] = "verlet",
      ['lib.ls.convergence { methods = { "rk4", "verl'] = "verlet", ['lib.ls.integrate { stops = "'] = "auto",
      ['lib.ls.plot { legend = "top l'] = "left", ['lib.ls.spline(t, y, "ak'] = "akima",
      ['lib.ls.help "sto'] = "stop stops", ['print("whi'] = "", ["-- whi"] = "", ["print { whi"] = "while",
    } do
      assert.equal(names, table.concat(completion.candidates(line), " "), line)
    end
    for line, indents in pairs {
      [""] = true, ["x = 1 "] = true, ["lib.ls.ode {\n\t"] = true, ["lib.ls.ode { "] = false, ["x"] = false,
    } do
      assert.equal(indents, completion.indents(line), line)
    end
  end)
end)

describe("the REPL in a terminal", function()
  local folder, remove

  local function tmux(command)
    local output, status = common.shell(("cd %s && tmux -f /dev/null -S socket %s")
      :format(quote(folder), command))
    assert(status == 0, output)
    return output
  end

  local function await(pattern)
    local screen
    for _ = 1, 1500 do
      screen = tmux("capture-pane -p"):gsub(" +\n", "\n"):gsub("\n+$", "")
      if screen:find(pattern) then
        return
      end
      os.execute("sleep 0.02")
    end
    error(("expected %q on the screen:\n%s"):format(pattern, screen), 2)
  end

  -- Types the text, presses the keys, and waits for the screen to end in the pattern.
  local function press(text, keys, pattern)
    tmux(("send-keys -l %s \\; send-keys %s"):format(quote(text), keys))
    await(pattern .. "$")
  end

  setup(function()
    folder, remove = common.scratch()
    tmux("new-session -d -x 100 -y 50 " .. quote(("export HOME=%s; unset LIESTEP_HISTORY INPUTRC; "
      .. "trap : INT; for _ in 1 2; do %s; echo left $?; done; sleep 60")
      :format(quote(folder), quote(common.host))))
    await("Ctrl%-D leaves.\n>$")
  end)

  teardown(function()
    tmux("kill-server")
    remove()
  end)

  it("edits, completes, pastes, takes Ctrl-C and remembers", function()
    press("+ 2", "C-a 4 0 Enter", "> 40%+ 2\n42\n>")
    press("local gauss = ls.methods.lie_ga", "Tab Enter", "lie_gauss\n>")
    press("gau", "Tab . o r Tab Enter", "> gauss.order\n4\n>")
    press("ls.dex", "Tab", "dexp +dexpinv\n> ls.dexp")
    press("", "C-c", "\n>")
    press("ls.ode { ", "Tab", "f +matrix +name +params\n> ls.ode {")
    press("", "C-c", "\n>")
    press("ls.integrate {", "Enter", "\n>>")
    press("meth", 'Tab = \'"\' v e Tab', '>> method="verlet"')
    press("", "C-c", "\n>")
    press("if true then", "Enter", "\n>>")
    press("print(", "C-c", "\n>")

    common.write(folder .. "/paste", "local s = ls.stepper {\n\tproblem = ls.linear { A = ls.J(1) },"
      .. "\n\ty0 = { 1, 0 }, h = 0.5 }\n\ns:step(2)\nlocal t = s.t\n  + 10\nt\n")
    tmux("load-buffer paste \\; paste-buffer -p")
    press("", "Enter", "\n11.0\n>")

    for _, endless in ipairs { "while true do end", "s:step(1e13)" } do
      press("print('run' .. 'ning') " .. endless, "Enter", "\nrunning")
      press("", "C-c", "stdin:%d+: interrupted![^\n]*\n>")
    end
    press("s.t >= 1, t, gauss.order", "Enter", "\ntrue%s+11.0%s+4\n>")

    press("for i = 1, 2 do", "Enter", "\n>>")
    press("print(7 * i) end", "Enter", "\n14\n>")
    press("", "C-d", "left 0\n[^\n]*leaves.\n>")
    press("", "Up Enter", "leaves.\n> for i = 1, 2 do\nprint%(7 %* i%) end\n7\n14\n>")
    press("", "C-d", "left 0")
  end)
end)
