-- What the user's functions stand for while a step has them: records to call, or the callback path.
local core = require "liestep.core"
local derivatives = require "liestep.record.derivatives"
local parameters = require "liestep.model.parameters"
local record = require "liestep.record.record"

local context = {}

---@class ls.private.Binding
---@field rows table<ls.private.Problem, integer>
---@field width? integer the columns of a state that is a matrix
---@field records? table<ls.private.Problem, ls.private.Record> if the step is being recorded
---@field callees? ls.private.Record[] those, and then the nested ones
---@field differences? fun(): ls.private.Differentiator on the callback path
---@field values? ls.Matrix of the parameters, for the column in hand
---@field extended? boolean
---@field is_general? boolean the problem may give complex and sparse matrices
---@field h? number a scale of time
---@field package outer? ls.private.Binding

local bound

local unbinding = { __close = function(binding) bound = binding.outer end }

---@param binding ls.private.Binding
---@return ls.private.Binding # to be closed
function context.bind(binding)
  binding.outer, bound = bound, binding
  return setmetatable(binding, unbinding)
end

---@param problem ls.private.Problem
---@param rows? integer of the state in hand, if there is one
---@param width? integer
---@return ls.Matrix|nil values
---@return ls.private.Record|nil # to be called in place of the user's function
function context.of(problem, rows, width)
  if bound and bound.rows[problem] then
    local fits = not rows or rows == bound.rows[problem] and width == bound.width
    return bound.values, fits and bound.records and core.is_recording() and bound.records[problem]
      or nil
  end
  parameters.check_columns(problem, 1, "problem", "outside a run there is no y0")
  return problem.values
end

---@param problem ls.private.Problem
---@return boolean
function context.has(problem)
  return bound ~= nil and bound.rows[problem] ~= nil
end

---@param problem ls.private.Problem
---@return boolean # whether its functions may give complex and sparse matrices
function context.is_general(problem)
  return not context.has(problem) or bound.is_general == true
end

---@return boolean # whether anyone may want a W
function context.is_extended()
  return not bound or bound.extended == true
end

---@return ls.private.Differentiator
function context.differentiator()
  return bound and bound.differences and bound.differences() or derivatives.new()
end

---The record of a function that a step differentiates. One that lasts is kept with the step, so
---that its paths are merged before they multiply over the stages.
---@param subject ls.private.Subject
---@param lasts boolean its source is the same object in every call of the step
---@return ls.private.Record
function context.nested(subject, lasts)
  local callees = lasts and bound and bound.callees
  for _, made in ipairs(callees or {}) do
    local known = made.subject
    if made.is_nested and known.source == subject.source and known.name == subject.name
      and known.rows == subject.rows and known.parameters == subject.parameters then
      return made
    end
  end
  local made = record.new(subject, 0)
  if callees then
    callees[#callees + 1], made.is_nested = made, true
  end
  return made
end

---The derivatives of a function that gives a number.
---@param subject ls.private.Subject
---@param lasts boolean
---@param t number
---@param y ls.Matrix
---@param values? ls.Matrix
---@param made? ls.private.Record its record, if it has one already
---@return ls.Matrix by_y, number by_t
function context.gradient(subject, lasts, t, y, values, made)
  if core.is_recording() then
    return (made or context.nested(subject, lasts)):call("gradient", core.gradient, t, y, values)
  end
  local by_y, by_t = context.differentiator():gradient(subject,
    { t = core.value_of(t), h = bound and bound.h or 0, y = y, values = values })
  return by_y, by_t
end

return context
