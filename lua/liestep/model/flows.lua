-- Sequences of drifts and kicks. Each part has a clock of its own, which the other part advances;
-- that keeps the order of a splitting when both T and V depend on time.
local core = require "liestep.core"

local flows = {}

---@class ls.private.Flow
---@field kick boolean
---@field weight number
---@field time number where the part is evaluated, as a fraction of the step

---Appends a flow. One that continues the last is merged with it, which saves an evaluation.
---@param list ls.private.Flow[]
---@param kick boolean
---@param weight number
---@param time number
local function append(list, kick, weight, time)
  local last = list[#list]
  -- The ends are made exact, so that a step can hand its last force to the next.
  time = math.abs(time - 1) < 1e-13 and 1.0 or math.abs(time) < 1e-13 and 0.0 or time
  if last and last.kick == kick and math.abs(last.time - time) < 1e-13 then
    last.weight = last.weight + weight
  elseif weight ~= 0 then
    list[#list + 1] = { kick = kick, weight = weight, time = time }
  end
end

---@param drift number[]
---@param kick number[]
---@return ls.private.Flow[]
function flows.alternate(drift, kick)
  local list, drifted, kicked = {}, 0, 0
  for i = 1, #drift do
    append(list, false, drift[i], kicked)
    drifted, kicked = drifted + drift[i], kicked + (kick[i] or 0)
    append(list, true, kick[i] or 0, drifted)
  end
  return list
end

---@param list ls.private.Flow[]
---@return ls.private.Flow[]
function flows.adjoint(list)
  local reversed = {}
  for i = #list, 1, -1 do
    append(reversed, list[i].kick, list[i].weight, 1 - list[i].time)
  end
  return reversed
end

---The flows of substeps taken in turn.
---@param list_of fun(i: integer): ls.private.Flow[] those of substep i
---@param weights number[]
---@return ls.private.Flow[]
function flows.compose(list_of, weights)
  local composed, start = {}, 0
  for i, weight in ipairs(weights) do
    for _, flow in ipairs(list_of(i)) do
      append(composed, flow.kick, weight * flow.weight, start + weight * flow.time)
    end
    start = start + weight
  end
  return composed
end

---The flows that a pair of tableaus comes to on a separable H, if it is explicit there.
---@param q ls.private.Tableau
---@param p ls.private.Tableau
---@return ls.private.Flow[]|nil
function flows.of_tableaus(q, p)
  local list = {}
  for i, b in ipairs(q.b) do
    local kick_first = math.abs(q.a[i][i]) < math.abs(p.a[i][i])
    for j = 1, q.stages do
      local for_q = (j < i or j == i and not kick_first) and q.b[j] or 0
      local for_p = (j < i or j == i and kick_first) and q.b[j] or 0
      local misfit = math.abs(q.a[i][j] - for_q) + math.abs(p.a[i][j] - for_p)
      if misfit + math.abs(p.b[i] - b) > 1e-15 then
        return nil
      end
    end
    append(list, kick_first, b, q.c[i])
    append(list, not kick_first, b, q.c[i])
  end
  return list[1] and list
end

---A method as drifts and kicks, if it is a splitting or an explicit pair.
---@param method ls.private.Method
---@return ls.private.Flow[]|nil
function flows.of_method(method)
  local base, lists = method.base, {}
  for _, part in ipairs(base.parts or {}) do
    lists[part] = lists[part] or flows.of_method(part)
    if not lists[part] then
      return nil
    end
  end
  local own = base.flows or base.q ~= base.p and flows.of_tableaus(base.q, base.p)
  return (own or base.parts) and flows.compose(function(i)
    return own or lists[base.parts[i]]
  end, method.weights) or nil
end

---@param list ls.private.Flow[]
---@return ls.Matrix # as core.steppers.splitting takes them
function flows.for_stepper(list)
  local rows = { {}, {}, {} }
  for i, flow in ipairs(list) do
    rows[1][i], rows[2][i], rows[3][i] = flow.weight, flow.time, flow.kick and 1 or 0
  end
  return core.matrix(rows)
end

return flows
