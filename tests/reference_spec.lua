local common = require "tests.support.common"
local coupled = require "tests.support.coupled"

describe("against values computed with SciPy,", function()
  for name, expected in pairs(coupled.final) do
    local method = coupled.method(name)
    local problems = { coupled.problem, method.problems == "any" and coupled.hamiltonian or nil }
    for _, problem in ipairs(problems) do
      for path, compile in pairs { compiled = true, callback = false } do
        it(("%s agrees on the %s problem and the %s path"):format(name, problem.kind, path),
          function()
            local sol =
              coupled.run { problem = problem, method = method, extended = true, compile = compile }
            assert.equal(path, sol.stats.path)
            common.near(expected.y, sol.final.y, 1e-12)
            if expected.u then
              common.near(expected.u, sol.final.u, 1e-12)
            end
          end)
      end
    end
  end
end)
