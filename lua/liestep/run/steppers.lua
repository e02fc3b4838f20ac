-- Chooses the stepper for a method and a problem.
local core = require "liestep.core"
local field_steps = require "liestep.run.field_steps"
local flows = require "liestep.model.flows"
local function_steps = require "liestep.run.function_steps"
local linear_steps = require "liestep.run.linear_steps"

local steppers = {}

local substeps_by_method = setmetatable({}, { __mode = "k" })

---@param method ls.private.Method
---@return ls.Matrix # the weights over the starting times
local function substeps_of(method)
  if not substeps_by_method[method] then
    local starts, sum = {}, 0
    for i, weight in ipairs(method.weights) do
      starts[i], sum = sum, sum + weight
    end
    substeps_by_method[method] = core.matrix { method.weights, starts }
  end
  return substeps_by_method[method]
end

---The name of a constructor in core.steppers, and its own arguments; nothing if a record fails.
---@alias ls.private.Recipe fun(engine: ls.private.Engine, method: ls.private.Method,
---compiled: boolean): string?, any, any, any, any

---@param setup ls.private.Setup
---@param cols integer
---@param substeps ls.Matrix
---@param name? string
---@param ... any
---@return userdata|nil
local function construct(setup, cols, substeps, name, ...)
  return name and core.steppers[name](setup.rows, cols, setup.extended, setup.problem.values,
    substeps, ...)
end

---@param engine ls.private.Engine
---@param compiled boolean
---@param cols integer
---@param method? ls.private.Method (the run's)
---@return userdata|nil # nothing if it cannot be compiled
function steppers.new(engine, compiled, cols, method)
  local setup = engine.setup
  method = method or setup.method
  local base, list = method.base, setup.problem.H and flows.of_method(method)
  if engine.recipe then
    local own = table.pack(engine:recipe(method, compiled, substeps_of(method)))
    if own[1] then
      return construct(setup, cols, table.unpack(own, 1, own.n))
    end
  end
  -- A pair can iterate its stages where H is not known to be separable. A splitting is refused.
  if list and (compiled or engine.needs.separable) then
    local drift, kick = field_steps.splitting(engine, compiled)
    if drift then
      return construct(setup, cols, flows.for_stepper(list), "splitting", drift, kick)
    elseif drift == nil then
      return nil
    end
  end
  if field_steps.has_radau_estimate(setup) then
    return construct(setup, cols, substeps_of(method), field_steps.radau(engine, method, compiled))
  elseif base.parts then
    local parts, made = {}, {}
    for i, part in ipairs(base.parts) do
      made[part] = made[part] or steppers.new(engine, compiled, cols, part)
      if not made[part] then
        return nil
      end
      parts[i] = made[part]
    end
    return construct(setup, cols, substeps_of(method), "sequence", parts)
  elseif base.step then
    return construct(setup, cols,
      function_steps.recipe(engine, method, compiled, substeps_of(method)))
  end
  local family = setup.problem.A and base.kind ~= "rk8pd" and linear_steps or field_steps
  if setup.problem.space then
    family = (base.map or base.kind == "splitting") and require "liestep.run.action_steps"
      or field_steps
  end
  return construct(setup, cols, substeps_of(method), family.recipe(engine, method, compiled))
end

return steppers
