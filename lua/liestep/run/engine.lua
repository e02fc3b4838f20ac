-- An engine is a method bound to a problem: the functions and the stepper that the run loop needs,
-- from the records as they stand, or as callbacks.
local context = require "liestep.model.context"
local core = require "liestep.core"
local derivatives = require "liestep.record.derivatives"
local equations = require "liestep.model.equations"
local errors = require "liestep.base.errors"
local fallback = require "liestep.record.fallback"
local field_steps = require "liestep.run.field_steps"
local floors = require "liestep.run.floors"
local parameters = require "liestep.model.parameters"
local record = require "liestep.record.record"
local requirements = require "liestep.run.requirements"
local steppers = require "liestep.run.steppers"
local time_scale = require "liestep.run.time_scale"

local engines = {}

-- A problem keeps its record for the next run if the tape is no larger.
local MOST_KEPT_BYTES = 1 << 20

---@class ls.private.Setup
---@field problem ls.private.Problem
---@field method ls.private.Method
---@field rows integer
---@field cols integer
---@field width? integer the columns of a state that is a matrix; `rows` counts all its entries
---@field extended boolean
---@field time_scale? fun(q: ls.Matrix, p: ls.Matrix, t: number, c: table?): number
---@field scaled_h? number the step in s; h is then the first in t
---@field layout? ls.private.Layout if the run carries derivatives
---@field finds_breaks? boolean
---@field t0 number
---@field h number
---@field duration number positive; a defect of A(t) that cannot show in this time is let pass
---@field adaptive? number the tolerance
---@field y ls.Matrix the first column of y0
---@field watch? ls.private.Subject the functions whose zero crossings are wanted
---@field chooses_method? boolean none was named
---@field is_stiff? boolean it has been handed to Radau's method
---@field is_continued? boolean it goes on from a state that was set by hand
---@field is_quiet? boolean it is the library's own, and has no warnings
---@field is_alone? boolean no other code of the user's runs between the calls of the problem

---@class ls.private.Engine
---@field setup ls.private.Setup
---@field subject ls.private.Subject the problem's own function
---@field fallback ls.private.Fallback
---@field origin ls.private.Point where the records were started
---@field record? ls.private.Record of the problem
---@field stepper? userdata the compiled one, if there is one
---@field field? userdata the compiled one, where error control or events need it
---@field system? ls.private.System the compiled one, if the run carries derivatives
---@field recipe? function in place of the usual ones; see steppers.new
---@field scaled? table the compiled parts for time_scale
---@field floors? ls.Matrix|false see floors.of
---@field needs table<string, string> see requirements.of
---@field evaluations integer those that were counted in Lua
---@field lacks_newton? boolean its implicit stages are too many for Newton's method
---@field is_stateless? boolean the problem has no branch and no effect, so it never will have
---@field private first_tape userdata the problem's, which it has even without a path
---@field first_velocity? ls.Matrix[] see structure_checks
---@field probes? ls.Matrix[] see large_checks
---@field is_quadratic? boolean the record shows that T is
---@field differentiator? ls.private.Differentiator
---@field event_record? ls.private.Record
---@field has_changed boolean its records are not those that the run began with
---@field has_left_record? boolean for the H of a sample
---@field own_records table<any, ls.private.Record>
---@field plain? userdata
local Engine = {}
Engine.__index = Engine

---@param column integer
---@return ls.Matrix|nil
function Engine:values(column)
  return parameters.of_column(self.setup.problem, column)
end

---@return ls.private.Differentiator
function Engine:differences()
  self.differentiator = self.differentiator or derivatives.new(function() self.fallback:tick() end)
  return self.differentiator
end

---Lets a function reach the problem, and whatever else it differentiates, in the way of the run.
---@param subject ls.private.Subject which is changed
---@param compiled boolean
---@param lifted? ls.private.Problem the problem in the extended phase space, if that is used too
---@return ls.private.Subject
function Engine:bind(subject, compiled, lifted)
  local setup, f = self.setup, subject.f
  local rows, records = { [setup.problem] = setup.rows }, compiled and {} or nil
  if lifted then
    rows[lifted] = setup.rows + 2
  end
  if compiled then
    records[setup.problem], subject.callees = self.record, { self.record }
    if lifted then
      records[lifted] = record.new(equations.subject(lifted, setup.rows + 2), setup.h)
      subject.callees[2] = records[lifted]
    end
  end
  local differences = not compiled and function() return self:differences() end or nil
  subject.parameters, subject.f = self.subject.parameters, function(t, h, y, values)
    local _ <close> = context.bind { rows = rows, width = setup.width, records = records,
      callees = subject.callees, values = values, differences = differences,
      extended = setup.extended, h = setup.h }
    return f(t, h, y, values)
  end
  return subject
end

---Such a function as the run loop takes it.
---@param key any
---@param subject ls.private.Subject
---@param compiled boolean
---@return userdata|function|nil # nothing if it cannot be compiled
function Engine:formula(key, subject, compiled)
  if compiled then
    local made = self:step_record(key, function() return self:bind(subject, true) end, self.setup.h)
    return made and made:derive("values")
  end
  local f = self:bind(subject, false).f
  return function(t, h, y, column) return f(t, h, y, self:values(column)) end
end

---The record of a step, which calls that of the problem.
---@param key any
---@param make fun(): ls.private.Subject
---@param h number of the first substep
---@param at? { y: ls.Matrix, values: ls.Matrix? } (the origin)
---@return ls.private.Record|nil
function Engine:step_record(key, make, h, at)
  local made, origin = self.own_records[key], self.origin
  if made then
    return made
  end
  local shared = self.record.derived
  made = shared[key] or record.new(make(), self.setup.h)
  local point = { t = origin.t, h = h, y = (at or origin).y, values = (at or origin).values }
  -- The first step that error control tries may be far too long to be taken.
  for _ = 1, self.setup.adaptive and made.subject.takes_h and 8 or 0 do
    if made.paths[1] or made:extend(point) or (made.obstacle or {}).kind ~= "error" then
      break
    end
    point.h, made.obstacle = point.h / 8, nil
  end
  made = self.fallback:follow(made, point)
  self.own_records[key] = made
  -- What can neither grow nor change serves as long as the problem's record does.
  if made and not made.has_guards and not made.subject.source then
    shared[key] = made
  end
  return made
end

---The problem's record of an earlier run serves again if it has no branch and is still right.
---@return ls.private.Record|nil
---@private
function Engine:problem_record()
  local setup, origin, cache = self.setup, self.origin, self.setup.problem.cache
  -- Inside the first step: a function may be singular where the run starts.
  local point = { t = origin.t + 0.381966 * setup.h, h = setup.h, y = origin.y,
    values = origin.values }
  local allows_scratch = setup.is_alone and not (setup.method.base.source or setup.time_scale
    or setup.layout or setup.problem.constraint or type(setup.problem.action) == "function")
  local key = 4 * setup.rows + (setup.extended and 2 or 0) + (allows_scratch and 1 or 0)
  key = setup.width and key .. "/" .. setup.width or key
  local made = cache[key]
  -- The basis of a large problem would keep the matrices of each earlier start.
  if setup.problem.space then
    self.subject, made = require("liestep.run.action_steps").subject(setup.problem), nil
  end
  if not (made and made:takes_same_path(point)) then
    made = record.new(self.subject, setup.h, allows_scratch)
    made:extend(point)
    cache[key] = made.paths[1] and not made.has_guards
      and select(3, made.tape:survey()) < MOST_KEPT_BYTES and made or nil
  end
  self.first_tape = made.tape
  self.is_stateless = made.paths[1] and not made.has_guards and not made.has_scratch
  return self.fallback:follow(made, point)
end

---Makes the compiled stepper from the records as they stand.
function Engine:compile()
  local setup = self.setup
  self.stepper = not self.fallback.reason and self.record and steppers.new(self, true, setup.cols)
    or nil
  if self.stepper and (setup.adaptive or setup.watch) then
    self.field = field_steps.field(self, true)
    self.stepper = self.field and self.stepper or nil
  end
  if self.stepper and setup.time_scale then
    self.scaled = time_scale.parts(self, true)
    self.stepper = self.scaled and self.stepper or nil
  end
  if self.stepper and setup.layout then
    self.system = require("liestep.run.tangent.system").new(self, true)
    self.stepper = self.system and self.stepper or nil
  end
  if not self.stepper then
    self.fallback:note_all()
  end
end

---Starts the records afresh.
---@param t number
---@param y ls.Matrix one column
function Engine:start(t, y)
  local setup = self.setup
  self.has_changed = self.origin ~= nil
  self.origin, self.own_records = { t = t, h = setup.h, y = y, values = self:values(1) }, {}
  self.fallback:clear()
  self.record = self:problem_record()
  self.event_record = setup.watch and not self.fallback.reason and self.fallback:follow(
    record.new(setup.watch, setup.h), { t = t + 0.381966 * setup.h, h = setup.h, y = y }, true)
  self:compile()
end

---@param is_wanted boolean
---@return ls.Matrix|false|nil
function Engine:floors_of(is_wanted)
  if self.floors == nil and is_wanted then
    self.floors = floors.of(self)
  end
  return self.floors
end

---Lets the problem's functions be called with plain numbers, until the result is closed.
---@param column integer whose parameters they get
---@return table
function Engine:bind_column(column)
  local setup = self.setup
  return context.bind { rows = { [setup.problem] = setup.rows }, h = setup.h,
    values = self:values(column) }
end

---@return userdata
function Engine:plain_stepper()
  self.plain = self.plain or steppers.new(self, false, self.setup.cols)
  return self.plain
end

---@param ... any
---@return any
local function first(...)
  return (...)
end

---The problem's function for core.energies.
---@return userdata|nil program
---@return function callback which leaves the function's state alone
function Engine:energy()
  local f, is_H = self.subject.f, self.setup.problem.H
  if self.setup.problem.space then
    return nil, function(t, _, y, column)
      return require("liestep.run.action_steps").energy(self, t, y, column)
    end
  end
  return self.stepper and self.record:derive(is_H and "energy" or "values", is_H and first),
    function(t, h, y, column)
      if self.is_stateless then
        return f(t, h, y, self:values(column))
      end
      return core.isolate(nil, f, t, h, y, self:values(column))
    end
end

---@return boolean # whether a program gives H everywhere, so that it can be left until later
function Engine:has_fixed_energy()
  return self.stepper ~= nil and not self.record.has_guards
end

---@return boolean # whether the problem has been seen to branch on y, or to round it
function Engine:decides_by_state()
  return self.first_tape:survey() or self.differentiator and self.differentiator.decides_by_state
end

---@return boolean # whether the latest point off the problem's record is where it hides a slope
function Engine:is_on_stair()
  return self.record.obstacle and self.record.obstacle.kind == "slope"
end

---A and b where the records have them. Without records, only the present time may be asked for.
---@param t number
---@param column integer
---@return ls.Matrix|nil A, ls.Matrix|nil b
function Engine:coefficients(t, column)
  if self.setup.problem.space then
    return require("liestep.run.action_steps").dense_at(self, t, column)
  end
  local program, callback = self:energy()
  if program then
    return program:call(t, 0, nil, self:values(column))
  end
  local ok, A, b = errors.try(callback, t, 0, nil, column)
  return ok and A or nil, b
end

---@return "exact"|"dual"|"differences"|nil
function Engine:derivatives()
  local setup, used = self.setup, self.differentiator and self.differentiator.kind
  if self.fallback.reason or used == "differences" then
    return used
  end
  return (setup.extended or setup.problem.H) and "exact" or nil
end

---@param setup ls.private.Setup
---@param t number
---@param y ls.Matrix one column
---@param reason? string not to compile
---@param span? number over which the method has to fit the problem
---@return ls.private.Engine
function engines.new(setup, t, y, reason, span)
  local needs, subject = requirements.of(setup),
    equations.subject(setup.problem, setup.rows, setup.width)
  subject.by_t, subject.finds_jumps = setup.extended, subject.by_y
  subject.is_varied = setup.layout and subject.rows > 0
  local self = setmetatable({
    setup = setup, subject = subject, fallback = fallback.new(reason), evaluations = 0,
    needs = needs,
  }, Engine)
  self:start(t, y)
  requirements.check_span(self, t, y, span or 0)
  return self
end

return engines
