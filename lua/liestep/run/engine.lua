-- An engine is a method bound to a problem: a stepper, and the records that it was compiled from.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local derivatives = require "liestep.record.derivatives"
local field = require "liestep.run.field_steps"
local fit = require "liestep.run.requirements"
local flows = require "liestep.model.flows"
local linear = require "liestep.run.linear_steps"
local problems = require "liestep.model.problem"
local record = require "liestep.record.record"
local suspects = require "liestep.record.suspects"
local whole = require "liestep.run.function_steps"

local conform = core.conform

local engines = {}

---@class ls.private.Setup
---@field problem ls.private.Problem
---@field method ls.private.Method
---@field rows integer
---@field cols integer
---@field extended boolean
---@field t0 number
---@field h number
---@field duration number positive; a defect of A(t) that cannot show in this time is let pass
---@field adaptive? boolean
---@field y ls.Matrix the first column of y0
---@field watch? ls.private.Subject the functions whose zero crossings are wanted

---@class ls.private.Engine
---@field setup ls.private.Setup
---@field compiled boolean
---@field reason? string why it is not compiled
---@field stepper userdata
---@field subject ls.private.Subject the problem's own function
---@field energy userdata|function that function, for core.energies
---@field watch? userdata|function
---@field evaluations integer those that were counted in Lua
---@field private records ls.private.Record[]
---@field lacks_newton? boolean its implicit stages are too many for Newton's method
---@field needs table<string, string>
---@field private t number where functions are recorded
---@field shared_differentiator? ls.private.Differentiator
local Engine = {}
Engine.__index = Engine

---@param problem ls.private.Problem
---@param n integer
---@return ls.private.Subject
local function subject_of(problem, n)
  if problem.kind == "hamiltonian" then
    return { name = "H(q, p, t)", source = problem.H,
      f = function(t, _, y) return problems.energy(problem, t, y) end }
  elseif problem.kind == "ode" then
    return { name = "f(t, y)", source = problem.f,
      f = function(t, _, y) return problems.slope(problem, t, y) end }
  elseif problem.b then
    return { name = "A(t) or b(t)", source = problem.A, f = function(t)
      return conform(problem.A(t), n, n, "A(t)", t), conform(problem.b(t), n, nil, "b(t)", t)
    end }
  end
  return { name = "A(t)", source = problem.A,
    f = function(t) return conform(problem.A(t), n, n, "A(t)", t) end }
end

---Records a function, and keeps the record for comparing with it.
---@param subject ls.private.Subject
---@param h number
---@param y? ls.Matrix
---@return userdata|nil program
---@return string|nil reason
function Engine:follow(subject, h, y)
  local made, reason = record.new(subject, self.t, h, y)
  self.records[#self.records + 1] = made
  return made and made.program, reason
end

---Runs `build` in a recording. The subject is followed if it is the user's own formula.
---@param subject ls.private.Subject
---@param method ls.private.Method
---@param build fun(t: number, h: number, y: ls.Matrix|nil): userdata
---@param y? ls.Matrix
---@return userdata|nil
---@return string|nil reason
function Engine:compile(subject, method, build, y)
  local h = self.setup.h * method.weights[1]
  if method.base.source then
    local program, reason = self:follow(subject, h)
    if not program then
      return nil, reason
    end
  end
  local ok, built = record.call(false, build, self.t, h, y)
  if ok then
    return built
  end
  return nil, record.reason(subject, built)
end

---@return ls.private.Differentiator
function Engine:differentiator()
  self.shared_differentiator = self.shared_differentiator or derivatives.new()
  return self.shared_differentiator
end

---@return "exact"|"dual"|"differences"|nil
function Engine:derivatives()
  local setup = self.setup
  if self.compiled then
    return (setup.extended or setup.problem.kind == "hamiltonian") and "exact" or nil
  end
  return self.shared_differentiator and self.shared_differentiator.kind
end

---The method as drifts and kicks, if it is a splitting or an explicit pair.
---@param method ls.private.Method
---@return ls.private.Flow[]|nil
local function flows_of(method)
  local base, lists = method.base, {}
  for _, part in ipairs(base.parts or {}) do
    lists[part] = lists[part] or flows_of(part)
    if not lists[part] then
      return nil
    end
  end
  local own = base.flows or base.q ~= base.p and flows.of_tableaus(base.q, base.p)
  return (own or base.parts) and flows.compose(function(i)
    return own or lists[base.parts[i]]
  end, method.weights) or nil
end

---@param weights number[]
---@return ls.Matrix # the weights over the starting times
local function substeps_of(weights)
  local starts, sum = {}, 0
  for i, weight in ipairs(weights) do
    starts[i], sum = sum, sum + weight
  end
  return core.matrix { weights, starts }
end

---@param method ls.private.Method
---@return userdata|nil stepper
---@return string|nil reason why it cannot be compiled
function Engine:stepper_for(method)
  local setup, base = self.setup, method.base
  local list = setup.problem.kind == "hamiltonian" and flows_of(method)
  -- A pair can iterate its stages where H is not known to be separable. A splitting is refused.
  if list and (self.compiled or self.needs.separable) then
    local stepper, reason = field.splitting(self, method, list)
    if stepper or reason then
      return stepper, reason
    end
  end
  local substeps = substeps_of(method.weights)
  if base.parts then
    return self:sequence(base.parts, substeps)
  elseif base.step and self.compiled then
    return nil, ("%sthe method '%s' is given by a step function, which runs in Lua"):format(
      record.place(base.source or base.step), method.name)
  elseif base.step then
    return whole.stepper(self, method, substeps)
  elseif setup.problem.kind == "linear" and base.kind ~= "rk8pd" then
    return linear.stepper(self, method, substeps)
  end
  return field.stepper(self, method, substeps)
end

---@param parts ls.private.Method[]
---@param substeps ls.Matrix
---@return userdata|nil stepper
---@return string|nil reason why it cannot be compiled
function Engine:sequence(parts, substeps)
  local steppers, made, setup = {}, {}, self.setup
  for i, part in ipairs(parts) do
    local stepper, reason = made[part], nil
    if not stepper then
      stepper, reason = self:stepper_for(part)
    end
    if not stepper then
      return nil, reason
    end
    steppers[i], made[part] = stepper, stepper
  end
  return core.steppers.sequence(setup.rows, setup.cols, setup.extended, substeps, steppers)
end

---Looks at one point: raises if the method does not fit, and compares records with functions.
---@param t number
---@param y ls.Matrix
---@return string|nil # the reason, if a record is wrong
function Engine:probe(t, y)
  for _, made in ipairs(self.records) do
    local reason = made:contradiction(t, y)
    if reason then
      return reason
    end
  end
  fit.check_at(self.setup, self.needs, t, y)
end

---A point near y in no special direction. Each entry moves by its own size, so a 0 stays.
---@param y ls.Matrix
---@param share number
---@return ls.Matrix
local function displaced(y, share)
  local moved = y:copy()
  for i = 1, #y do
    moved[i] = y[i] * (1 + 1.5 * share * math.sin(1.7 * i * i))
  end
  return moved
end

---Probes the start of a span, its end, the times that the functions single out, and points spread
---over it, on the grid and off it.
---@param t number
---@param y ls.Matrix
---@param span number
---@return string|nil # the reason, if a record is wrong
function Engine:survey(t, y, span)
  if span == 0 then
    return self:probe(t, y)
  end
  local h = self.setup.h
  local steps = math.abs(span / h)
  local reason = self:probe(t, y) or steps > 1.5 and self:probe(t + span, y)
  local problem = self.setup.problem
  local sources = self.compiled and { problem.A or problem.H or problem.f, problem.b } or {}
  for _, time in ipairs(suspects.times(sources)) do
    reason = reason or (time - t) * (t + span - time) >= 0 and self:probe(time, y)
  end
  local moves = problem.kind ~= "linear" or self.setup.watch
  for k = 1, reason and 0 or math.min(math.floor(math.log(steps + 0.5, 2)), 24) do
    local offset = (k * 0.6180339887498949) % 1 * span
    reason = reason or self:probe(t + (k % 2 == 1 and offset or offset // h * h),
      moves and displaced(y, (-0.7) ^ k) or y)
  end
  return reason or nil
end

---Whether nothing that the records were made from has changed.
---@return boolean
function Engine:is_current()
  for _, made in ipairs(self.records) do
    if not made:is_current() then
      return false
    end
  end
  return true
end

---@param setup ls.private.Setup
---@param t number
---@param reason? string
---@return ls.private.Engine
local function begin(setup, t, reason)
  local self = setmetatable({
    setup = setup, compiled = not reason, reason = reason, records = {}, needs = {},
    evaluations = 0, subject = subject_of(setup.problem, setup.rows),
    -- Inside the first step: a function may be singular where the run starts.
    t = t + 0.381966 * setup.h,
  }, Engine)
  fit.check_kinds(setup, setup.method, self.needs)
  return self
end

---@param setup ls.private.Setup
---@param t number
---@param y ls.Matrix
---@param span number
---@return ls.private.Engine|nil
---@return string|nil reason
local function compiled(setup, t, y, span)
  local self = begin(setup, t)
  local reason
  self.energy, reason = self:follow(self.subject, setup.h,
    setup.problem.kind ~= "linear" and setup.y or nil)
  if not reason then
    self.stepper, reason = self:stepper_for(setup.method)
    -- A splitting has seen in the record that it may be used.
    self.needs.separable = nil
  end
  if not reason and setup.watch then
    self.watch = self:follow(setup.watch, setup.h, setup.y) or setup.watch.f
  end
  reason = reason or self:survey(t, y, span)
  return not reason and self or nil, reason
end

---An engine for the span from t on: compiled, unless there is a reason against it.
---@param setup ls.private.Setup
---@param t number
---@param y ls.Matrix
---@param span number
---@param reason? string
---@return ls.private.Engine
function engines.new(setup, t, y, span, reason)
  local lack = setup.extended and fit.lack_of_energy(setup.problem, setup.rows)
  if lack then
    arguments.fail("extended = true: there is no u: %s", lack)
  end
  local self
  if not reason then
    self, reason = compiled(setup, t, y, span)
  end
  if not self then
    self = begin(setup, t, reason)
    self:survey(t, y, span)
    self.energy, self.watch = self.subject.f, setup.watch and setup.watch.f
    self.stepper = self:stepper_for(setup.method)
  end
  return self
end

return engines
