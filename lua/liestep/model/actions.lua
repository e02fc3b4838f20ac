-- How a matrix group acts on a state.
local arguments = require "liestep.base.arguments"
local context = require "liestep.model.context"
local core = require "liestep.core"
local parameters = require "liestep.model.parameters"
local states = require "liestep.model.states"

local actions = { NAMES = arguments.set "left conjugation" }

local WHAT = "action(g, y)"

---Checks what A(t, y) has returned.
---@param problem ls.private.Problem
---@param value any
---@param y ls.Matrix
---@param t number
---@return ls.Matrix
function actions.generator(problem, value, y, t)
  local n = #y
  if type(problem.action) == "function" then
    n = core.is_scalar(value) and 1 or select(2, core.check_square(value, "A(t, y)"))
  elseif problem.action == "conjugation" and states.width(y) ~= n then
    arguments.mismatch('action = "conjugation"', "y to be a square matrix", y)
  end
  return (core.is_complex(y) and core.conform_any or core.conform)(value, n, n, "A(t, y)", t)
end

---@param problem ls.private.Problem
---@param g ls.Matrix
---@param y ls.Matrix
---@param values? ls.Matrix
---@return ls.Matrix
function actions.apply(problem, g, y, values)
  local action = problem.action or "left"
  if problem.kind == "lindblad" then
    return states.shaped(g * states.flat(y), #y)
  elseif action == "left" then
    return core.transform(g, y)
  elseif action == "conjugation" then
    -- Whatever the error of g, this is a similarity.
    return core.solve(g:T(), (g * y):T(), "the action: g"):T()
  end
  return states.like(action(g:copy(), y:copy(), parameters.argument(problem, values)), y, WHAT, 0)
end

---y' for the generator A.
---@param problem ls.private.Problem
---@param A ls.Matrix
---@param y ls.Matrix
---@param values? ls.Matrix
---@return ls.Matrix
function actions.velocity(problem, A, y, values)
  if type(problem.action) ~= "function" then
    return problem.action == "left" and A * y or core.commutator(A, y)
  end
  local n, width = #A, states.width(y)
  local both = core.block { { states.flat(A) }, { states.flat(y) } }
  ---@type ls.private.Formula
  local function moved(time, _, z, own)
    local g = core.eye(n) + time * z:slice(1, n * n):reshape(n, n)
    return actions.apply(problem, g, states.shaped(z:slice(n * n + 1, #z), width), own)
  end
  if core.is_recording() then
    return (context.nested({ name = WHAT, source = problem.action, f = moved, rows = #both,
      parameters = values and #values or 0 }, false)
      :call("rate", core.time_derivative, 0, both, values))
  end
  return (context.differentiator():by_time(function(time) return moved(time, 0, both, values) end,
    0, 1 / math.max(core.balanced_norm(A), 1e-300)))
end

return actions
