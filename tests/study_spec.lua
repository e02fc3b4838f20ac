local common = require "tests.support.common"
local coupled = require "tests.support.coupled"
local ls = require "liestep"

local growth = ls.ode { f = function(_, y) return y end }

local function options(changes)
  local all = { problem = growth, y0 = 1, t1 = 1, method = "rk4", exact = math.exp }
  for name, value in pairs(changes) do
    all[name] = value or nil
  end
  return all
end

describe("ls.convergence", function()
  it("gives the errors that the stability function predicts", function()
    for _, runs in ipairs { { steps = { 4, 8 } }, { h = { 1 / 4, 1 / 8 } } } do
      local study = ls.convergence(options(runs))
      local errors = {}
      for i, steps in ipairs { 4, 8 } do
        local h = 1 / steps
        errors[i] = math.exp(1) - (1 + h + h ^ 2 / 2 + h ^ 3 / 6 + h ^ 4 / 24) ^ steps
        common.near(errors[i], study[1][i].error, 1e-14)
        assert.same({ steps, h }, { study[1][i].steps, study[1][i].h })
      end
      common.near(math.log(errors[1] / errors[2], 2), study[1].order, 1e-7)
      assert.matches("RK4 +4 +0.25 +7.189e%-05\n +8 +0.125 +4.984e%-06 +3.85$", tostring(study))
    end
  end)

  it("computes its reference and chooses its steps", function()
    local study = ls.convergence { problem = coupled.problem, y0 = coupled.y0, t0 = 0.5, t1 = 10.5,
      methods = { "lie_euler", ls.methods.lie_gauss, "magnus8" } }
    common.near(coupled.exact, study.exact, 1e-11)
    assert.is_true(study.reference_error < 1e-13)
    for i, order in ipairs { 1, 4, 8 } do
      common.near(order, study[i].order, 0.15)
    end
    assert.is_true(#study[3] < #study[1])
  end)

  it("runs backwards, and takes a matrix as y0", function()
    local study = ls.convergence { problem = ls.linear { A = ls.J(1) }, y0 = ls.eye(2), t1 = -3,
      method = "midpoint", exact = ls.exp(-3 * ls.J(1)) }
    common.near(2, study[1].order, 1e-3)
  end)

  it("reads no order from rounding errors", function()
    local study = ls.convergence(options { method = ls.gauss(5), steps = { 10, 20, 40 } })
    assert.is_nil(study[1].order)
  end)

  it("marks a run that fails, and raises if all do", function()
    local blowing = options { problem = ls.ode { f = function(_, y) return y[1] ^ 2 end },
      method = "midpoint", t1 = 0.9, exact = 10, steps = { 1, 100, 200 } }
    local study = ls.convergence(blowing)
    assert.matches("did not converge", study[1][1].failure)
    assert.matches("0.9 +failed", tostring(study))
    common.near(2, study[1].order, 0.05)
    blowing.steps = { 1 }
    common.raises(function() ls.convergence(blowing) end, "did not converge")
  end)

  it("does not pass off a reference for a solution that blows up", function()
    common.raises(function()
      ls.convergence(options { problem = ls.ode { f = function(_, y) return y[1] ^ 2 end },
        t1 = 2, exact = false })
    end)
  end)
end)

describe("ls.work_precision", function()
  it("counts the work of fixed and of adaptive steps", function()
    local fixed = ls.work_precision(options { steps = { 5, 10 }, work = "evaluations" })
    assert.same({ 20, 40 }, { fixed[1][1].evaluations, fixed[1][2].evaluations })
    local adaptive = ls.work_precision(options { tol = { 1e-5, 1e-10 } })
    local loose, tight = table.unpack(adaptive[1])
    assert.is_true(tight.steps > loose.steps and tight.error < loose.error / 100)
    assert.matches("^method +tol +steps +evaluations +seconds +error\n", tostring(adaptive))
  end)
end)

describe("a study", function()
  it("writes its figure", function()
    local folder, remove = common.scratch()
    finally(remove)
    ls.convergence(options { file = folder .. "/order.svg", title = "Growth" })
    local svg = common.read(folder .. "/order.svg")
    assert.matches("RK4 (slope 4.0)", svg, 1, true)
    assert.matches("Growth", svg)
    ls.work_precision(options { work = "evaluations" }):plot { file = folder .. "/work.svg" }
    assert.matches("evaluations", common.read(folder .. "/work.svg"))
  end)

  it("refuses bad input", function()
    for text, changes in pairs {
      ["did you mean 'steps'"] = { stpes = { 1 } },
      ["expected a problem"] = { problem = 1 },
      ["got neither"] = { method = false },
      ["got both"] = { methods = { "rk4" } },
      ["a list of methods"] = { method = false, methods = ls.methods.rk4 },
      ["expected a method"] = { method = false, methods = { 1 } },
      ["give one of them"] = { steps = { 1 }, h = { 1 } },
      ["an integer"] = { steps = { 1.5 } },
      ["a positive number"] = { tol = { 0 } },
      ["finite"] = { h = { 0 / 0 } },
      ["limit"] = { steps = { 1e18 } },
      ["other than t0"] = { t1 = 0 },
      ["shape of y0"] = { exact = { 1, 2 } },
      ["for linear problems"] = { method = "lie_gauss" },
      ["did you mean 'seconds'"] = { work = "second" },
      ["file: expected a string"] = { file = 1 },
    } do
      common.raises(function() ls.work_precision(options(changes)) end, text)
    end
  end)
end)
