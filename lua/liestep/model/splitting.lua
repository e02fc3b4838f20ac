-- ls.splitting: drifts and kicks for a separable H, or the user's own flows in their place.
local arguments = require "liestep.base.arguments"
local context = require "liestep.model.context"
local core = require "liestep.core"
local flows = require "liestep.model.flows"
local method = require "liestep.model.method"
local parameters = require "liestep.model.parameters"
local parts = require "liestep.model.parts"
local problems = require "liestep.model.problem"
local providers = require "liestep.base.providers"
local states = require "liestep.model.states"

local WHAT = "ls.splitting"
local OPTIONS = arguments.set(method.DECLARATIONS .. " drift kick rkn flows scheme")

---One call of a flow within a step.
---@class ls.private.Turn
---@field flow integer
---@field weight number
---@field time number as a fraction of the step

---A scheme for two parts is a first-order map and its adjoint in turn. With more parts that map
---takes them all, so those in the middle come between each drift and kick.
---@param scheme ls.private.Flow[]
---@param count integer of the parts
---@param each fun(part: integer, weight: number)
local function unfold(scheme, count, each)
  local weights = { 0 }
  for _, flow in ipairs(scheme) do
    local is_next = flow.kick == (#weights % 2 == 1)
    local k = #weights + (is_next and 1 or 0)
    weights[k] = (weights[k] or 0) + flow.weight
  end
  local alpha = 0
  for k, weight in ipairs(weights) do
    local is_drift = k % 2 == 1
    each(is_drift and 1 or count, weight)
    alpha = weight - alpha
    for middle = 2, k < #weights and math.abs(alpha) > 1e-14 and count - 1 or 0 do
      each(is_drift and middle or count + 1 - middle, alpha)
    end
  end
end

---The first flow advances t. A kick is only exact while t is held, so then t is a part of its own.
---@param list function[]
---@param scheme ls.private.Flow[]
---@return ls.private.Turn[]
local function turns_of(list, scheme)
  local clock, turns, now = (parts.of(list[1]) or {}).V and #list + 1 or 1, {}, 0
  unfold(scheme, math.max(#list, clock), function(index, weight)
    local last = turns[#turns]
    local is_timeless = (parts.of(list[index]) or {}).T
    if last and last.flow == index and (is_timeless or index == clock or last.time == now) then
      last.weight = last.weight + weight
    elseif weight ~= 0 and list[index] then
      turns[#turns + 1] = { flow = index, weight = weight, time = now }
    end
    now = index == clock and now + weight or now
    now = math.abs(now - 1) < 1e-13 and 1 or now
  end)
  return turns
end

---@param flow ls.private.PartFlow
---@param what string
---@param t number
---@param y ls.Matrix
---@param h number
---@param ... table the parameters
---@return ls.Matrix Y
---@return number|nil W nothing if it is wanted, and the flow uses t but gives none
local function take_turn(flow, what, t, y, h, ...)
  local Y, W = flow(t, y:copy(), h, ...)
  Y = states.like(Y, y, what, t)
  if not context.is_extended() then
    return Y, 0
  elseif W ~= nil then
    return Y, core.is_scalar(W) and W or arguments.number(W, what .. ": W")
  end
  local later = t + 0.381966 * h
  local other = core.is_recording() and flow(later, y:copy(), h, ...)
    or core.isolate(nil, flow, later, y:copy(), h, ...)
  local form = core.is_complex(y) and {} or nil
  return Y, core.is_same(states.lower(form, Y), states.lower(form, states.like(other, y, what, t)))
    and 0 or nil
end

---@param list function[]
---@param turns ls.private.Turn[]
---@return ls.private.Step
local function step_of(list, turns)
  return function(problem, t, y, h)
    local data, sum = problems.check(problem, WHAT), 0
    local values, form = context.of(data), data.form
    y = states.lift(form, y)
    for _, turn in ipairs(turns) do
      local W
      y, W = take_turn(list[turn.flow], "flow " .. turn.flow, t + turn.time * h, y,
        turn.weight * h, parameters.argument(data, values))
      sum = sum and W and sum + W
    end
    return states.lower(form, y), form and sum and sum / 2 or sum
  end
end

---A step as substeps of one function, with the kicks of one V around them. The record is then small
---for any scheme, and a force at the end of a step can serve the next.
---@class ls.private.Kicks
---@field part ls.private.Part
---@field step ls.private.Step
---@field weights number[] of the substeps
---@field kicks number[] before the first of them, and after each

---@param list function[]
---@param turns ls.private.Turn[]
---@return ls.private.Kicks|nil
local function kicks_of(list, turns)
  local first, last = turns[1], turns[#turns]
  local is_pair = #list == 2 and not (parts.of(list[1]) or {}).V
  local found = { part = parts.of(list[is_pair and 2 or first.flow]), weights = {}, kicks = { 0 } }
  if not (found.part and found.part.V) then
    return nil
  elseif not is_pair then
    found.weights, found.kicks = { 1 }, { first.weight, last.weight }
    found.step = step_of(list, table.move(turns, 2, #turns - 1, 1, {}))
    return #turns > 2 and first.flow == last.flow and first.time == 0 and last.time == 1 and found
      or nil
  end
  found.step = step_of(list, { { flow = 1, weight = 1, time = 0 } })
  for _, turn in ipairs(turns) do
    local k = #found.weights + 1
    if turn.flow == 1 then
      found.weights[k], found.kicks[k + 1] = turn.weight, 0
    else
      found.kicks[k] = turn.weight
    end
  end
  -- The stepper begins with the force that it has ended with.
  return (found.kicks[1] == 0 or last.flow == 2) and found or nil
end

---@param list function[]
---@param scheme ls.private.Method
---@param drifts_and_kicks ls.private.Flow[]
---@return ls.private.Base
local function base_of(list, scheme, drifts_and_kicks)
  local turns, part = turns_of(list, drifts_and_kicks), parts.of(list[1]) or {}
  if #turns > core.limits.substeps then
    arguments.fail("%s: %d flows in a step are past the limit of %d", WHAT, #turns,
      core.limits.substeps)
  end
  return { kind = "step", step = step_of(list, turns), source = part.V or part.T or list[1],
    kicks = kicks_of(list, turns), scheme = scheme, definition = { flows = list, turns = turns },
    reverse = function() return base_of(list, scheme, flows.adjoint(drifts_and_kicks)) end }
end

---@param options table
---@return ls.private.Flow[]
local function read_coefficients(options)
  local drift = method.fractions(options.drift, WHAT .. ": drift")
  local kick = method.fractions(options.kick, WHAT .. ": kick")
  if #drift ~= #kick and #drift ~= #kick + 1 then
    arguments.fail("%s: drifts and kicks take turns, drift first, but there are %d and %d; let "
      .. "drift[1] be 0 to start with a kick", WHAT, #drift, #kick)
  end
  return flows.alternate(drift, kick)
end

---@param options table
---@return ls.private.Method
local function read_scheme(options)
  local rkn = arguments.optional(options.rkn, "boolean", WHAT .. ": rkn")
  if options.flows == nil or options.drift ~= nil or options.kick ~= nil then
    if options.scheme ~= nil then
      arguments.fail("%s: %s", WHAT, options.flows and "scheme, and drift with kick, each give the "
        .. "coefficients; give one of them" or "a scheme needs flows to take its turns")
    end
    return { name = "splitting", canonical = true, weights = { 1.0 }, base = { kind = "splitting",
      flows = read_coefficients(options), needs = rkn and "quadratic" or nil } }
  end
  local given = options.scheme == nil and "verlet" or options.scheme
  local scheme = method.check(type(given) == "string" and providers.methods[given] or given,
    WHAT .. ": scheme")
  return flows.of_method(scheme) and scheme or arguments.fail("%s: the scheme '%s' is no splitting "
    .. 'into drifts and kicks; take one such as "verlet" or "blanes_moan4"', WHAT, scheme.name)
end

---@param value any
---@return function[]
local function read_flows(value)
  local list = {}
  for i = 1, math.max(#arguments.typed(value, "table", WHAT .. ": flows"), 2) do
    list[i] = type(value[i]) == "function" and value[i] or arguments.mismatch(
      ("%s: flows[%d]"):format(WHAT, i), "a function(t, y, h), in a list of two or more", value[i])
  end
  return list
end

---@param options ls.SplittingOptions
---@return ls.Method
local function splitting(options)
  arguments.options(options, OPTIONS, WHAT)
  local scheme = read_scheme(options)
  if options.flows == nil then
    return method.finish(scheme, options, WHAT)
  end
  local list = read_flows(options.flows)
  local are_exact = true
  for _, flow in ipairs(list) do
    are_exact = are_exact and parts.of(flow) ~= nil
  end
  scheme.object = scheme.object or method.finish(scheme, {}, WHAT)
  return method.finish({
    name = ("%s of %d flows"):format(scheme.name, #list), symmetric = scheme.symmetric,
    canonical = are_exact or nil,
    -- A quadratic T saves conditions from order 5 on, and the flows may not stand for one.
    deduce_order = function()
      local order = method.order(scheme)
      return (order <= 4 or not scheme.base.needs) and order or nil
    end,
    base = base_of(list, scheme, flows.of_method(scheme)),
  }, options, WHAT)
end

return { splitting = splitting }
