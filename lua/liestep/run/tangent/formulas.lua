-- The problem and its steps with their derivatives in one direction, as functions of (y, dy).
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local equations = require "liestep.model.equations"
local errors = require "liestep.base.errors"
local field_steps = require "liestep.run.field_steps"
local states = require "liestep.model.states"

local formulas = {}

---@param layout ls.private.Layout
---@param x ls.Matrix formulas on the tape of (y, dy)
---@param Y ls.Matrix
---@param V? ls.Matrix
---@return ls.Matrix x, ls.Matrix dx
local function varied(layout, x, Y, V)
  local _, dy = layout:split(Y)
  return core.along(x, nil, layout:join(dy, 0 * dy), select(2, layout:split_values(V)))
end

---All switches, if any crossing moves with y or with a parameter that is varied.
---@param layout ls.private.Layout
---@param x ls.Matrix
---@return ls.Matrix|nil arguments, ls.Matrix? changes, ls.Matrix? pieces, ls.Matrix? activity
local function moving_switches(layout, x)
  local switches, pieces, activity = core.switches(x)
  local changes = switches and select(2, varied(layout, switches, core.inputs()))
  if switches and not core.is_same(changes, core.zeros(#changes)) then
    return switches, changes, pieces, activity
  end
end

---@param reason string
function formulas.refuse(reason)
  arguments.fail("the derivatives of this run cannot be had on the callback path, since %s", reason)
end

---Lets a function that needs a record be called with plain numbers too, by recording each call.
---@param engine ls.private.Engine
---@param subject ls.private.Subject which is changed
---@param primal ls.private.Formula of y alone, which raises the user's own errors
---@param may_branch boolean
---@return ls.private.Subject
local function with_plain_calls(engine, subject, primal, may_branch)
  local layout, f, tape = engine.setup.layout, subject.f, nil
  ---@type ls.private.Formula
  local function compile(t, h, Y, V)
    local results = { f(t, h, Y, V) }
    return core.compile(table.unpack(results)),
      not may_branch and (moving_switches(layout, (layout:split(results[1]))) or tape:survey())
  end
  subject.f = function(t, h, Y, V)
    if core.is_recording() then
      return f(t, h, Y, V)
    end
    tape = tape or core.recording(subject.rows, subject.parameters, not may_branch)
    local outcome, cause, program, branches = tape:record("point", compile, t, h, Y, V)
    local results = outcome == "done" and not branches and { program:call(t, h, Y, V) } or {}
    if results[1] and core.is_finite(results[1]) then
      return table.unpack(results)
    end
    core.isolate(nil, primal, t, h, (layout:split(Y)), (layout:split_values(V)))
    if outcome == "done" and not branches then
      errors.refuse(("a derivative of %s is not finite at t = %.14g"):format(subject.name, t))
    end
    formulas.refuse(subject.name .. (branches and " branches on y or on a parameter; " .. (
      engine.fallback.reason or "its record does not serve here"):gsub("^.-:%d+: ", "")
      or outcome == "effect" and " has state"
      or " cannot be recorded: " .. errors.read(cause).text))
  end
  return subject
end

---A function of y, and the derivative of its first result.
---@param engine ls.private.Engine
---@param primal ls.private.Subject
---@param may_branch boolean
---@return ls.private.Subject
function formulas.of(engine, primal, may_branch)
  local layout = engine.setup.layout
  ---@param Y ls.Matrix
  ---@param V? ls.Matrix
  ---@param x ls.Matrix
  ---@param ... any
  ---@return ls.Matrix, any ...
  local function finish(Y, V, x, ...)
    return layout:join(varied(layout, x, Y, V)), ...
  end
  return with_plain_calls(engine, setmetatable({
    rows = layout.rows, parameters = layout.values and #layout.values or 0,
    f = function(t, h, Y, V)
      return finish(Y, V, primal.f(t, h, (layout:split(Y)), (layout:split_values(V))))
    end,
  }, { __index = primal }), primal.f, may_branch)
end

---y', u', and the share of u' that belongs to the kicks of a splitting.
---@param engine ls.private.Engine
---@param compiled boolean
---@return ls.private.Subject
function formulas.field(engine, compiled)
  local setup = engine.setup
  local problem, half = setup.problem, setup.rows // 2
  local rest = setup.extended and problem.H and field_steps.resting_momentum(engine)
  return formulas.of(engine, engine:bind({
    name = engine.subject.name, source = engine.subject.source, is_fixed = compiled,
    f = function(t, _, y)
      local slope, rate = equations.slope(problem, t, states.shaped(y, setup.width))
      if setup.extended then
        rate = rate or -select(2, equations.gradient(problem, t, y, true))
      end
      return states.flat(slope), rate or 0, rest and engine.needs.separable
        and -select(2, equations.gradient(problem, t, core.block { { y:slice(1, half) }, { rest } },
          true)) or 0
    end,
  }, compiled), false)
end

---The function `crossings` of src/step/tangents.c.
---@param layout ls.private.Layout
---@param made ls.private.Record of the field
---@return { program: userdata?, count: integer? }|nil
function formulas.crossings(layout, made)
  return made:derive("crossings", function(F) return (layout:split(F)) end, function(slope)
    local switches, changes, pieces, activity = moving_switches(layout, slope)
    if not switches then
      return {}
    end
    local _, rates = core.along(switches, 1, layout:join(slope, 0 * slope))
    return { count = #switches, program = core.compile(layout:join(0 * slope, slope),
      core.block { { pieces }, { activity }, { switches }, { rates }, { changes } }) }
  end)
end

return formulas
