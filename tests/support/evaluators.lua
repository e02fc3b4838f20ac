-- Runs by each evaluator in turn.
local assert = require "luassert"
local common = require "tests.support.common"
local core = require "liestep.core"
local ls = require "liestep"

local evaluators = {}

evaluators.generator = common.host:gsub("liestep$", "liestep-llvm")
evaluators.has_generator = select(2, common.shell("test -x " .. common.quote(evaluators.generator))) == 0

-- What f gives under one evaluator.
function evaluators.under(name, f, ...)
  core.evaluator(name)
  local _ <close> = setmetatable({}, { __close = function()
    core.evaluator(os.getenv("LIESTEP_EVALUATOR"))
  end })
  return f(...)
end

-- Every bit of a solution's end, and its counts.
function evaluators.bits(sol)
  local words = { sol.stats.steps, sol.stats.rejected, sol.stats.evaluations, sol.stats.path }
  for _, part in ipairs { sol.final.y, sol.final.u } do
    local m = type(part) == "number" and ls.vector { part } or part
    local rows, cols = m:size()
    for k = 0, rows * cols - 1 do
      words[#words + 1] = ("%a"):format(m:get(k // cols + 1, k % cols + 1))
    end
  end
  return words
end

-- `options` makes a new problem each time, since a problem keeps its programs. `middle` is what the
-- evaluator "arrays" has to report.
function evaluators.assert_same_bits(options, middle)
  local function run(name, expected)
    local sol = evaluators.under(name, ls.integrate, options())
    assert.equal("compiled", sol.stats.path, sol.stats.reason)
    assert.equal(expected or sol.stats.evaluator, sol.stats.evaluator)
    return evaluators.bits(sol)
  end
  local bits = run("interpreter")
  if middle then
    assert.same(bits, run("arrays", middle))
  end
  assert.same(bits, run("machine code", evaluators.has_generator and "machine code" or middle))
end

return evaluators
