-- Constraints g(q, t) = 0. Their derivative along the motion, c = G H_p + g_t, is the hidden one.
local arguments = require "liestep.base.arguments"
local context = require "liestep.model.context"
local core = require "liestep.core"
local differences = require "liestep.algebra.differences"
local parameters = require "liestep.model.parameters"

local block = core.block

local constraints = {}

local WHAT = "constraint(q, t)"

---@param problem ls.private.Problem
---@param q ls.Matrix
---@param t number
---@param values? ls.Matrix
---@return ls.Matrix # a vector
function constraints.evaluate(problem, q, t, values)
  local g = problem.constraint(q:copy(), t, parameters.argument(problem, values))
  if not (core.is_scalar(g) or type(g) == "table" or core.kind_of(g)) then
    arguments.mismatch(WHAT, "it to return a number or a vector", g)
  end
  local count = core.is_scalar(g) and 1 or #core.to_matrix(g, WHAT)
  return core.conform(g, count, nil, WHAT, t)
end

---@param problem ls.private.Problem
---@param n integer the length of q
---@param values? ls.Matrix
---@return ls.private.Subject
local function subject_of(problem, n, values)
  return { name = WHAT, source = problem.constraint, rows = n, parameters = values and #values or 0,
    by_y = true, by_t = true, is_partial = true,
    f = function(t, _, q, own) return constraints.evaluate(problem, q, t, own) end }
end

---@param count integer
---@param gradient fun(i: integer): ls.Matrix, number
---@return ls.Matrix by_y with a row for each i
---@return ls.Matrix by_t
local function stack(count, gradient)
  local rows, rates = {}, {}
  for i = 1, count do
    rows[i], rates[i] = gradient(i)
  end
  return core.matrix(rows), core.vector(rates)
end

---@param g ls.Matrix
---@return ls.Matrix, ls.Matrix
local function recorded_jacobian(g)
  return stack(#g, function(i) return core.gradient(g[i]) end)
end

---@param problem ls.private.Problem
---@param q ls.Matrix
---@param t number
---@return ls.Matrix
function constraints.value(problem, q, t)
  local values = context.of(problem)
  if core.is_recording() and context.has(problem) then
    return (context.nested(subject_of(problem, #q, values), true):call("values", nil, t, q, values))
  end
  return constraints.evaluate(problem, q, t, values)
end

---@param problem ls.private.Problem
---@param q ls.Matrix
---@param t number
---@return ls.Matrix G, ls.Matrix g_t
function constraints.jacobian(problem, q, t)
  local values = context.of(problem)
  local subject = subject_of(problem, #q, values)
  if core.is_recording() then
    return context.nested(subject, context.has(problem))
      :call("jacobian", recorded_jacobian, t, q, values)
  end
  local all = subject.f
  return stack(#core.isolate(nil, all, t, 0, q, values), function(i)
    subject.f = function(...) return all(...)[i] end
    return context.gradient(subject, false, t, q, values)
  end)
end

---The derivatives of H, g and c. Each has a row, with y and then t along it.
---@param H number a formula
---@param g ls.Matrix
---@return ls.Matrix dH, ls.Matrix dg, ls.Matrix dc
function constraints.slopes(H, g)
  local dH = block { { recorded_jacobian(core.vector { H }) } }
  local G, g_t = recorded_jacobian(g)
  local m, n = G:size()
  local velocity = dH:slice(1, 1, n // 2 + 1, n):reshape(n // 2)
  local c = G:slice(1, m, 1, n // 2) * velocity + g_t
  return dH, block { { G, g_t } }, block { { recorded_jacobian(c) } }
end

---The same in plain numbers.
---@param problem ls.private.Problem
---@param subject ls.private.Subject the problem's, which gives H and g
---@param t number
---@param y ls.Matrix
---@param values? ls.Matrix
---@return ls.Matrix dH, ls.Matrix dg, ls.Matrix dc
function constraints.slopes_at(problem, subject, t, y, values)
  local n, half = #y, #y // 2
  local found, hidden = context.differentiator():exactly(subject,
    { t = t, h = 0, y = y, values = values }, function(H, g)
      return { core.compile(constraints.slopes(H, g)):call(t, 0, y) }
    end)
  if found and found[1] and not hidden then
    return table.unpack(found)
  end
  local of_H = { f = function(...) return (subject.f(...)) end, by_y = true, by_t = true }
  local _ <close> = context.bind { rows = { [problem] = n }, values = values }
  ---@param z ls.Matrix y, and then t
  ---@return ls.Matrix c, ls.Matrix dH, ls.Matrix dg
  local function hidden_at(z)
    local H_y, H_t = context.gradient(of_H, false, z[n + 1], z:slice(1, n), values)
    local G, g_t = constraints.jacobian(problem, z:slice(1, half), z[n + 1])
    return G * H_y:slice(half + 1, n) + g_t, core.matrix(block { { H_y:T(), H_t } }),
      block { { G, 0 * G, g_t } }
  end
  local z = block { { y }, { t } }
  local _, dH, dg = hidden_at(z)
  return dH, dg, differences.jacobian(function(at) return (hidden_at(at)) end, z)
end

---y' and u', with the force that keeps c as it is.
---@param dH ls.Matrix
---@param dg ls.Matrix
---@param dc ls.Matrix
---@return ls.Matrix, number
function constraints.field(dH, dg, dc)
  local m, width = dg:size()
  local half = width // 2
  local gradient = dH:reshape(width)
  local velocity, force = gradient:slice(half + 1, 2 * half), -gradient:slice(1, half)
  local coupling = dc:slice(1, m, half + 1, 2 * half) * dg:slice(1, m, 1, half):T()
  local rate = dc * block { { velocity }, { force }, { 1 } }
  local reaction = dg:T() * core.solve(coupling, rate, "the constraints' matrix G H_pp G^T")
  return block { { velocity }, { force - reaction:slice(1, half) } },
    -gradient[width] - reaction[width]
end

return constraints
