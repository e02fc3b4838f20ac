-- What the library says about a name that it does not have.
local catalog = require "liestep.help.catalog"
local common = require "tests.support.common"
local ls = require "liestep"
local spelling = require "liestep.base.spelling"
local suggestions = require "liestep.base.suggestions"
local synonyms = require "liestep.base.synonyms"

local function advice(f)
  return tostring(common.raises(f, "unknown")):match("'; (.*)")
end

describe("a wrong name", function()
  local problem = ls.linear { A = ls.J(1) }

  it("of an option gets ours, in any letter case", function()
    for name, ours in pairs {
      rtol = "tol", RelTol = "tol", AbsTol = "atol", dt = "h", t_eval = "times", saveat = "times", T1 = "t1",
      max_step = "hmax", MaxStep = "hmax", maxsteps = "max_steps", tstops = "stops", x0 = "y0", tl = "t1",
      mehtod = "method", event = "events",
    } do
      assert.equal(("did you mean '%s'?"):format(ours), advice(function() ls.integrate { [name] = 1 } end), name)
    end
  end)

  it("gets what suits the function that was called", function()
    assert.matches("as t0 and t1", advice(function() ls.integrate { tspan = 1 } end))
    assert.matches("start as t0", advice(function() ls.stepper { tspan = 1 } end))
    assert.matches("as steps", advice(function() ls.floquet { dt = 1 } end))
    assert.matches("'params'", advice(function() ls.ode { args = 1 } end))
    assert.matches("belong to the problem", advice(function() ls.integrate { args = 1 } end))
    assert.matches("^the options are ", advice(function() ls.ode { rtol = 1 } end))
  end)

  it("of a method gets ours", function()
    for name, ours in pairs {
      leapfrog = "'verlet'?", VelocityVerlet = "'verlet'?", DOP853 = "'rk8pd'", RK45 = "'rk8pd'", RK4 = "'rk4'?",
      ode15s = "ls.radau(3)", magnus4 = "'lie_gauss'?", magnus = "'magnus6' or 'magnus8'?",
      ["Lie-Gauss"] = "'lie_gauss'?", lobatto = "'lobatto_iiic'?",
    } do
      assert.matches(ours, advice(function()
        ls.integrate { problem = problem, method = name, y0 = { 1, 0 }, h = 1, t1 = 1 }
      end), 1, true)
    end
  end)

  it("gets no suggestion where nothing is near", function()
    assert.equal('ls.help "methods" lists them', advice(function() return ls.methods.giraffe end))
    for _, name in ipairs { "z", "zz", "verbose", "order", "" } do
      assert.matches("^the options are atol, ", advice(function() ls.integrate { [name] = 1 } end))
    end
    assert.same({}, spelling.nearest("leapfrog", ls.methods))
    assert.same({}, spelling.nearest("tspan", { hmax = 1, steps = 1, stream = 1 }))
  end)

  it("gets no advice whose target is missing", function()
    local lindblad = ls.lindblad
    finally(function() ls.lindblad = lindblad end)
    ls.lindblad = nil
    assert.is_nil(suggestions.advice("mesolve", ls, "library"))
    assert.matches("^the options are ", advice(function() ls.integrate { c_ops = 1 } end))
    ls.lindblad = print
    assert.equal("did you mean 'lindblad'?", suggestions.advice("mesolve", ls, "library"))
    assert.matches("ls.lindblad as jumps", advice(function() ls.integrate { c_ops = 1 } end))
  end)

  it("is not made of an object or a list that came in place of the options", function()
    common.raises(function() ls.integrate(problem, { 1, 0 }) end, "expected a table of options, got a problem")
    common.raises(function() ls:integrate {} end, "call it with a dot")
    common.raises(function() ls.integrate { problem } end, "entry 1 has no name")
  end)
end)

describe("the advice for other tools' names", function()
  it("names only functions and methods that exist", function()
    local known, checked = require("liestep.help.help").subjects(), 0
    for kind, rows in pairs(synonyms) do
      for _, row in ipairs(rows) do
        local text = suggestions.by_meaning(row[1]:match("%S+"), kind == "library" and ls or known, kind) or ""
        for holder, name in text:gmatch("(%a+[.:])([%a_]+)") do
          local class = ({ ["ls."] = "ls.", ["sol:"] = "Solution:", ["problem:"] = "Problem:" })[holder] or "Matrix:"
          assert(catalog.entries[class .. name], text)
          checked = checked + 1
        end
      end
    end
    assert.is_true(checked > 30)
  end)

  it("builds methods of the order that was asked for", function()
    for name, order in pairs { euler = 1, heun = 2, backward_euler = 1, trapezoid = 2, yoshida4 = 4, gauss8 = 8 } do
      local text = advice(function() return ls.methods[name] end)
      local code = text:match("^write (ls[%w_.]+ %b{})") or text:match("^write (ls[%w_.]+%b())")
      assert.equal(order, load("return " .. code, name, "t", { ls = ls })().order, name)
    end
  end)

  it("is not loaded until an error needs it", function()
    assert.equal("nil\tnil\n", (common.shell(common.quote(common.host)
      .. [[ -e 'print(package.loaded["liestep.base.synonyms"], package.loaded["liestep.help.catalog"])']])))
  end)
end)

describe("a study whose reference runs agree in every bit", function()
  it("does not call the reference exact", function()
    local study = ls.convergence { problem = ls.ode { f = function() return { 0 } end }, y0 = { 1 }, t1 = 1,
      method = "rk4", steps = { 1, 2 } }
    assert.matches("good to rounding error$", tostring(study))
  end)
end)
