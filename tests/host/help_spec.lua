local catalog = require "liestep.help.catalog"
local common = require "tests.support.common"
local core = require "liestep.core"
local ls = require "liestep"

local function help(subject)
  local stdout, file <close> = io.stdout, io.tmpfile()
  rawset(io, "stdout", file)
  local ok, problem = pcall(ls.help, subject)
  rawset(io, "stdout", stdout)
  assert(ok, problem)
  file:seek("set")
  return file:read("a")
end

describe("help", function()
  local problem = ls.linear { A = ls.J(1) }
  local sol = ls.integrate { problem = problem, y0 = { 1, 0 }, h = 1, t1 = 1 }
  local stepper = ls.stepper { problem = problem, y0 = { 1, 0 }, h = 1 }

  local public = {}
  for prefix, members in pairs { ["ls."] = ls, ["Matrix:"] = core.matrix_methods } do
    for name, value in pairs(members) do
      public[prefix .. name] = value
    end
  end
  for class, object in pairs {
    Solution = sol, Stepper = stepper, Problem = problem, Method = ls.methods.rk4,
    Tableau = ls.methods.rk4.tableau,
  } do
    it("has each member of a " .. class, function()
      local declared = {}
      for _, field in ipairs(catalog.fields(catalog.entries["ls." .. class])) do
        declared[field.name:match("[%w_]+")] = true
      end
      for _, name in ipairs(getmetatable(object).members) do
        if not declared[name] then
          assert.matches("^" .. class .. ":" .. name .. "%(.*\nExample:\n", help(object[name]))
        end
      end
    end)
  end

  it("has a signature and an example for every public name, by name and by value", function()
    local overview, lacking = help() .. " ", {}
    for name, value in pairs(public) do
      if catalog.entries[name] then
        assert.matches("^" .. name .. "[(:\n].*\nExample:\n  %S", help(name))
        assert.matches("\nExample:\n", help(value))
        assert.matches(" " .. name .. "%s", overview)
      else
        lacking[#lacking + 1] = name
      end
    end
    assert.same({}, lacking, "these have no entry in lua/meta")
  end)

  it("declares no name that does not exist", function()
    for name, entry in pairs(catalog.entries) do
      if (entry.kind == "function" or entry.kind == "value") and name:find("^ls%.[%w_]+$") then
        assert.is_not_nil(public[name], name)
      end
    end
  end)

  it("finds short names, objects and methods", function()
    for subject, start in pairs {
      exp = "ls.exp(X)", ["m:solve"] = "Matrix:solve(", ["sol:component"] = "Solution:component(",
      Solution = "ls.Solution", ["ls.methods.verlet"] = "Verlet: order 2", erf = "ls.math",
      [ls.math.erf] = "ls.math", [sol] = "ls.Solution", [stepper] = "ls.Stepper",
      [ls.eye(2)] = "ls.Matrix", [ls.methods.lie_gauss] = "Lie-Gauss: order 4",
    } do
      assert.equal(start, help(subject):sub(1, #start))
    end
  end)

  it("knows the results of the analyses, and their methods", function()
    local sweep = ls.sweep { over = { a = { 1 } }, run = tostring, workers = 1 }
    assert.matches("^Sweep:grid%(.*\nExample:\n", help(sweep.grid))
    assert.matches("^ls.Sweep\n", help(sweep))
    assert.matches("^ls.Floquet\n", help(ls.floquet { problem = problem, period = 1 }))
    assert.matches("^ls.Check\n", help(ls.check(ls.methods.lie_euler)))
  end)

  it("has an example for every function that it declares", function()
    for name, entry in pairs(catalog.entries) do
      assert(entry.kind ~= "function" or help(name):find("\nExample:\n"), name .. " has none")
    end
  end)

  it("lists options, inherited ones too, with their types", function()
    local text = help(ls.integrate)
    assert.matches('|"top%s+left"|', help(ls.plot))
    assert.matches("\n  problem +ls.Problem\n", text)
    assert.matches("observe%? +fun%(t: number, y: ls.Matrix, u: number%?%): boolean%? %-%-%s", text)
  end)

  it("finds options, fields and the tables that an option holds", function()
    assert.matches("^An option of ls.integrate, ls.lyapunov:\n  events%? .*\nA field of ls.Solution:\n"
      .. ".*\nls.EventOptions\n.*\n  direction%? ", help "events")
    assert.matches("^An option of ls.integrate.*steps end at.*\nAn option of ls.floquet:", help "stops")
    assert.matches("^An option of ls.plot, Solution:plot:\n  xlabel[^\n]*\n$", help "xlabel")
    assert.matches("^A field of ls.Floquet", help "monodromy")
  end)

  it("finds each topic by its heading, and entries by their text", function()
    for _, topic in ipairs(catalog.topics) do
      assert.matches("\n" .. topic.title .. "\n  %S", "\n" .. help(topic.title:upper()))
    end
    assert.matches("^Plots\n  ls.plot +Draws", help "plots")
    assert.matches("^These mention 'gnuplot':\n  ls.plot ", help "gnuplot")
    assert.matches("ls.radau(3)", help "stiff", 1, true)
  end)

  it("lists every built-in method", function()
    local text = help "methods"
    for key in pairs(ls.methods) do
      assert.matches(" " .. key .. "%s", text)
    end
  end)

  it("has a page for every subject that it suggests or completes", function()
    for subject in pairs(require("liestep.help.help").subjects()) do
      assert.is_nil(help(subject):find("^These mention"), subject)
    end
  end)

  it("refuses what it does not know", function()
    common.raises(function() ls.help "integarte" end, "did you mean 'integrate'")
    common.raises(function() ls.help "rtol" end, "did you mean 'tol'")
    common.raises(function() ls.help "giraffe" end, "'giraffe'; help() lists the names")
    for _, subject in ipairs { print, 0 / 0, {}, true, io.stdout } do
      common.raises(function() ls.help(subject) end, "help: expected a name")
    end
  end)

  for _, page in ipairs { "reference", "methods-table" } do
    it("agrees with docs/" .. page .. ".md", function()
      local fresh = common.shell(common.quote(common.host) .. " src/make/manual.lua " .. page)
      assert(fresh == common.read("docs/" .. page .. ".md"), "it is out of date: run `make docs`")
    end)
  end
end)
