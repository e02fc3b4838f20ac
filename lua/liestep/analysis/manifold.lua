-- What a step does on a manifold: that of a constraint, or the orbit of a group.
local core = require "liestep.core"
local defects = require "liestep.analysis.defects"
local generic = require "liestep.analysis.generic"
local scales = require "liestep.algebra.scales"
local stencil = require "liestep.analysis.stencil"
local trial = require "liestep.analysis.trial"

local block = core.block

local manifold = {}

---A point on the manifold, its image and W, for each column of y.
---@param method ls.Method
---@param case ls.private.Case
---@param h number
---@param t number
---@param y ls.Matrix
---@return ls.Matrix
local function images(method, case, h, t, y)
  local z = trial.step(generic.projection, case, h, { t = t, y = y })
  local Y, W = trial.step(method, case, h, { t = t, y = z, extended = true })
  return block { { z }, { Y }, { W:T() } }
end

---The projection's derivatives by y and t span the tangent space. On those, the step has to keep
---dq ^ dp + dt ^ du.
---@param method ls.Method
---@param case ls.private.Case
---@param h number
---@return ls.private.Verdict symplectic, ls.private.Verdict canonical
function manifold.canonical(method, case, h)
  local lengths, action = defects.displacements(case)
  local n, span, ones = #lengths, trial.shorten(case.h, 0), lengths:map(function() return 1 end)
  local found = stencil.differentiate(function(fraction)
    return function(k)
      return block { {
        images(method, case, h, case.t0, case.y0 * ones:T() + k * fraction * core.diag(lengths)),
        images(method, case, h, case.t0 + k * fraction * span, case.y0:reshape(n, 1)),
      } }
    end
  end, 2 ^ -7, block { { lengths }, { lengths }, { action / case.h } },
    block { { case.noise }, { case.noise }, { 0 } })
  local D, J, dt = found.changes, core.J(n // 2), core.zeros(n + 1)
  dt[n + 1] = found.fraction * span
  local before, after = D:slice(1, n, 1, n + 1), D:slice(n + 1, 2 * n, 1, n + 1)
  local work = dt * D:slice(2 * n + 1, 2 * n + 1, 1, n + 1)
  local form = (after:T() * J * after - before:T() * J * before + work - work:T()):abs()
  local size = (after:abs():T() * J:abs() * after:abs()):max()
  local doubt = (after:abs():T() * (J:abs() * found.errors:slice(n + 1, 2 * n))):max()
    + found.errors[2 * n + 1] * dt[n + 1]
  return defects.verdict(form:slice(1, n, 1, n):max() / size, doubt / size),
    defects.verdict(form:max() / size, doubt / size)
end

---Whether a step ends on the constraint and its hidden one; or, for a Lie-group method, whether it
---keeps the norm where A is skew.
---@param method ls.Method
---@param case ls.private.Case
---@param h number
---@return ls.private.Verdict
function manifold.kept(method, case, h)
  if not case.problem.constraint then
    case = generic.case("lie", 2)
    return defects.verdict(math.abs(trial.step(method, case, h):norm() / case.y0:norm() - 1), 0)
  end
  local Y = trial.step(method, case, h)
  local nearest = trial.step(generic.projection, case, h, { t = case.t0 + h, y = Y })
  return defects.verdict(scales.norm(Y - nearest, trial.units(case)), 0)
end

return manifold
