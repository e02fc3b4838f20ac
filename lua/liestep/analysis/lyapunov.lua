-- ls.lyapunov: the growth rates of directions that the run keeps orthonormal.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local equations = require "liestep.model.equations"
local errors = require "liestep.base.errors"
local generic = require "liestep.analysis.generic"
local integrate = require "liestep.run.integrate"
local layouts = require "liestep.run.tangent.layout"
local lowering = require "liestep.run.lowering"
local printing = require "liestep.base.printing"
local schedules = require "liestep.run.schedule"
local setups = require "liestep.run.setup"
local states = require "liestep.model.states"

local WHAT = "ls.lyapunov"
local OPTIONS = arguments.set(setups.OPTIONS
  .. " t1 steps max_steps stops every times observe events count transient")

-- The history covers the last decades of the time that is averaged over.
local DECADES, POINTS_PER_DECADE = 4, 32
-- Balancing takes a dense Jacobian.
local MOST_BALANCED, PILOT_SHARE = 256, 1 / 64

---@param setup ls.private.Setup
---@param t number
---@param y ls.Matrix
---@return ls.Matrix
local function field_jacobian(setup, t, y)
  local problem = setup.problem
  local subject = equations.subject(problem, #y, setup.width)
  local _, _, program = core.recording(#y, 0):record("point", function(time, _, point)
    local value = subject.f(time, 0, point, problem.values)
    return core.compile(problem.A and value or core.jacobian(
      problem.H and equations.symplectic_gradient((core.gradient(value))) or value))
  end, t, 0, y)
  return (program:call(t, 0, y))
end

---Weights that balance the Jacobian of the field, so that the norm does not depend on the units.
---Single points can have small entries by chance, so a short run supplies several.
---@param setup ls.private.Setup
---@param options table
---@return ls.Matrix
local function weights_of(setup, options)
  local n, span = setup.rows, (setup.h < 0 and -1 or 1) * setup.duration * PILOT_SHARE
  local ok, weights = errors.try(function()
    local sizes = core.zeros(n, n)
    local t, y = setup.t0, states.shaped(setup.y, setup.width)
    local pilot = not setup.watch and integrate.quietly { problem = options.problem, y0 = y, t0 = t,
      method = options.method, h = setup.h, tol = options.tol, atol = options.atol,
      compile = options.compile, times = { t, t + 0.381966 * span, t + span } }
    for k = 1, pilot and #pilot.t or 1 do
      t, y = pilot and pilot.t[k] or t, pilot and pilot.y[k] or y
      sizes = sizes + field_jacobian(setup, t, states.flat(y)):abs()
    end
    local exponents = core.balance(sizes, sizes)
    return (exponents - exponents:sum() / n):map(function(x) return 2 ^ -math.floor(x) end)
  end)
  return ok and weights or core.zeros(n) + 1
end

---Orthonormal columns that lie in no subspace which a problem might keep.
---@param n integer
---@param count integer
---@return ls.Matrix
local function generic_directions(n, count)
  local draw = generic.numbers(1)
  return (core.zeros(count, n):map(function() return draw(-0.5, 0.5) end):T():qr())
end

---@param setup ls.private.Setup
---@param options table
---@return ls.private.Layout
local function layout_of(setup, options)
  local n, problem = setup.rows, setup.problem
  if setup.cols > 1 then
    arguments.fail("%s: expected one initial value, got %d; take several with ls.sweep", WHAT,
      setup.cols)
  end
  local free = problem.constraint
    and n - 2 * problem.object.constraint_jacobian(setup.y:slice(1, n // 2), setup.t0):size() or n
  local count = options.count == nil and free
    or arguments.integer(options.count, WHAT .. ": count", 1, free)
  layouts.check_size(n, count, WHAT)
  local weights = n <= MOST_BALANCED and weights_of(setup, options) or core.zeros(n) + 1
  local layout = layouts.new(setup,
    generic_directions(n, count):over(weights * (core.zeros(count) + 1):T()), {}, WHAT)
  layout.weights = weights
  return layout
end

---Takes the mean rates of growth at the ends of some steps.
---@class ls.private.Averages: ls.private.Follower
---@field due number[] the times that are yet to come, the next one last
---@field origin? { t: number, growth: ls.Matrix } where the transient has ended
---@field t number[]
---@field rates ls.Matrix[]
local Averages = {}
Averages.__index = Averages

---@param from number
---@param to number
---@return ls.private.Averages
local function new_averages(from, to)
  local due = {}
  for k = 1, DECADES * POINTS_PER_DECADE do
    due[k] = from + (to - from) * 10 ^ (-k / POINTS_PER_DECADE)
  end
  -- A step that ends at `from` up to rounding ends the transient.
  due[#due + 1] = from - 2 ^ -48 * math.abs(from) * (to < from and -1 or 1)
  return setmetatable({ due = due, t = {}, rates = {} }, Averages)
end

---@return number|nil
function Averages:pause()
  return self.due[#self.due]
end

---@param integration ls.private.Integration
function Averages:follow(integration)
  local run, due = integration.trajectory.run, self.due
  local _, t, is_due = run:position()
  is_due = is_due or integration.ending
  while due[1] and (t - due[#due]) * integration.schedule.h >= 0 do
    due[#due], is_due = nil, true
  end
  if self.origin and is_due and t ~= (self.t[#self.t] or self.origin.t) then
    self.t[#self.t + 1] = t
    self.rates[#self.t] = (run:growth() - self.origin.growth) / math.abs(t - self.origin.t)
  elseif is_due and not self.origin then
    self.origin = { t = t, growth = run:growth() }
  end
end

local Result = { __name = "Lyapunov spectrum" }

---@param self ls.Lyapunov
---@return string
function Result.__tostring(self)
  local half = math.max(#self.t - math.ceil(POINTS_PER_DECADE * math.log(2, 10)), 1)
  local rows = { { "exponent", ("up to t = %.4g"):format(self.t[half]) } }
  for _, i in ipairs(printing.abridged(#self.exponents, 12)) do
    rows[#rows + 1] = i and { printing.number(self.exponents[i]),
      printing.number(self.history:get(half, i)) } or { "...", "..." }
  end
  return table.concat(printing.align(rows), "\n")
end

---@param averages ls.private.Averages
---@param solution ls.Solution
---@return ls.Lyapunov
local function result_of(averages, solution)
  local rates, order, columns = core.block { averages.rates }, {}, {}
  local last = averages.rates[#averages.rates]
  if not core.is_finite(last) then
    errors.refuse(WHAT .. ": a direction is lost in rounding, as its exponent is -inf or too "
      .. "negative for the steps; take a smaller count, or a smaller h")
  end
  for i = 1, #last do
    order[i] = i
  end
  table.sort(order, function(i, j) return last[i] > last[j] or last[i] == last[j] and i < j end)
  for k, i in ipairs(order) do
    columns[k] = rates:slice(i, i, 1, #averages.t):T()
    order[k] = last[i]
  end
  return setmetatable({ exponents = core.vector(order), t = core.vector(averages.t),
    history = core.block { columns }, solution = solution, stats = solution.stats }, Result)
end

---@param options ls.LyapunovOptions
---@param transient number
---@return table options those of its run
---@return number t at which the transient ends
local function run_options(options, transient)
  local run = {}
  for name, value in pairs(options) do
    run[name] = value
  end
  if options.every == nil and options.times == nil then
    run.every = false
  end
  local s = schedules.read(options, WHAT)
  local span = s.t1 - s.t0
  if transient < 0 or transient >= math.abs(span) then
    arguments.mismatch(WHAT .. ": transient",
      ("a time from 0 to below that of the run, %.14g"):format(math.abs(span)), transient)
  end
  local from = s.t0 + (span < 0 and -transient or transient)
  if s.tol then
    -- An exact method would meet tol with a first step over which directions are lost.
    run.h = options.h or 2 ^ -40 * span
    run.stops = s.stops and s.stops:totable() or not s.finds_stops and {} or "auto"
    if not s.finds_stops then
      table.insert(run.stops, from)
    end
  end
  return run, from
end

---@param options ls.LyapunovOptions
---@return ls.Lyapunov
local function lyapunov(options)
  arguments.options(options, OPTIONS, WHAT)
  options = lowering.to_real(options, WHAT)
  local transient = arguments.number(options.transient or 0, WHAT .. ": transient")
  local run, from = run_options(options, transient)
  local integration = integrate.prepare(run, WHAT, false,
    function(setup) return layout_of(setup, options) end)
  local averages = new_averages(from, integration.schedule.t1)
  integration.follower = averages
  local solution = integration:complete()
  if not averages.t[1] then
    arguments.fail("%s: the run has no step after its transient", WHAT)
  end
  return result_of(averages, solution)
end

return { lyapunov = lyapunov }
