-- Whether a method, and carrying u, fit a problem.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local structure_checks = require "liestep.run.structure_checks"

local fail = arguments.fail

local fit = {}

---Why a problem of this size has no H, where that is known without evaluating it.
---@param problem ls.private.Problem
---@param rows integer
---@return string|nil
function fit.lack_of_energy(problem, rows)
  if problem.kind == "ode" then
    return "an ls.ode problem has no Hamiltonian; state it with ls.hamiltonian"
  elseif rows % 2 == 1 then
    return ("a problem of odd dimension (%d) has no Hamiltonian"):format(rows)
  end
end

---@param t number
---@return string
function fit.outside_sp(t)
  return ("A(t) is not in sp(2n) at t = %.14g (J A is not symmetric), so the problem is not "
    .. "Hamiltonian"):format(t)
end

---Refuses what the kinds and sizes rule out, and notes in `needs` what is left to check.
---@param setup ls.private.Setup
---@param method ls.private.Method
---@param needs table<string, string> for each condition, the name of a method that has it
function fit.check_kinds(setup, method, needs)
  local base, name, kind = method.base, method.name, setup.problem.kind
  local general = kind == "ode" and "ls.methods.rk4" or "ls.methods.gauss_legendre"
  if base.kind == "map" and kind ~= "linear" then
    fail("'%s' is a method for linear problems, y' = A(t) y, and this one is from ls.%s; use %s "
      .. "instead", name, kind, general)
  elseif base.kind == "splitting" and kind == "ode" then
    fail("'%s' needs a separable H, and ls.ode has no H; use %s instead", name, general)
  elseif setup.rows % 2 == 1 and (base.flows or base.q ~= base.p or base.needs) then
    fail("'%s' needs y = (q, p), but y0 has an odd number of rows (%d); use "
      .. "ls.methods.gauss_legendre instead", name, setup.rows)
  end
  if base.needs then
    needs[base.needs] = name
  end
  needs.separable = base.flows and kind == "hamiltonian" and name or needs.separable
  local seen = {}
  for _, part in ipairs(base.parts or {}) do
    if not seen[part] then
      seen[part] = true
      fit.check_kinds(setup, part, needs)
    end
  end
end

---@param name string
function fit.refuse_splitting(name)
  fail("'%s' needs a separable H = T(p, t) + V(q, t), and this H couples q and p; use "
    .. "ls.methods.gauss_legendre instead", name)
end

---Checks the conditions that depend on the problem's values, at one point.
---@param setup ls.private.Setup
---@param needs table<string, string>
---@param t number
---@param y ls.Matrix
function fit.check_at(setup, needs, t, y)
  local problem, n = setup.problem, setup.rows
  if problem.kind == "linear" and (setup.extended or needs.sp) then
    local ok, A = errors.try(function() return core.conform(problem.A(t), n, n, "A(t)", t) end)
    if ok and not core.is_in_sp(A, setup.duration) then
      fail(setup.extended and "extended = true: there is no u: " .. fit.outside_sp(t)
        or "'%s' cannot be used: " .. fit.outside_sp(t) .. "; use ls.methods.lie_gauss instead",
        needs.sp)
    end
  end
  if needs.separable and not structure_checks.is_separable(setup, t, y) then
    fit.refuse_splitting(needs.separable)
  elseif needs.quadratic and not structure_checks.is_quadratic(setup, t, y) then
    fail("'%s' has its order only where T is quadratic in p and free of t; use "
      .. "ls.methods.blanes_moan6 instead", needs.quadratic)
  end
end

return fit
