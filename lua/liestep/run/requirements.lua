-- Whether a method, and carrying u, fit a problem.
local arguments = require "liestep.base.arguments"
local consistency = require "liestep.run.consistency"
local core = require "liestep.core"
local structure_checks = require "liestep.run.structure_checks"

local fail = arguments.fail

local requirements = {}

---Why a problem of this size has no H, where that is known without evaluating it.
---@param problem ls.private.Problem
---@param rows integer
---@return string|nil
function requirements.lack_of_energy(problem, rows)
  if problem.kind == "ode" or problem.kind == "lie" then
    return ("an ls.%s problem has no Hamiltonian; state it with ls.hamiltonian"):format(
      problem.kind)
  elseif rows % 2 == 1 then
    return ("a problem of odd dimension (%d) has no Hamiltonian"):format(rows)
  end
end

---@param t number
---@return string
function requirements.outside_sp(t)
  return ("A(t) is not in sp(2n) at t = %.14g (J A is not symmetric), so the problem is not "
    .. "Hamiltonian"):format(t)
end

---Refuses what the kinds and sizes rule out, and notes in `needs` what is left to check.
---@param setup ls.private.Setup
---@param method ls.private.Method
---@param needs table<string, string> for each condition, the name of a method that has it
local function check_kinds(setup, method, needs)
  local base, name, problem = method.base, method.name, setup.problem
  local kind, has_H = problem.kind, problem.H or problem.A
  local general = "ls.methods." .. (problem.constraint and "rattle" or kind == "ode" and "rk4"
    or kind == "lie" and "rkmk4" or "gauss_legendre")
  if base.kind == "map" and kind ~= "linear" then
    fail("'%s' is a method for linear problems, y' = A(t) y, and this one is from ls.%s; use %s "
      .. "instead", name, kind, general)
  elseif base.needs == "generator" and not problem.object.flow then
    fail("'%s' is a method for ls.lie, y' = A(t, y) y, and this problem %s; use %s instead", name,
      problem.b and "has a b(t)" or "is from ls." .. kind, general)
  elseif (base.kind == "splitting" or base.needs == "gradient") and not has_H then
    fail("'%s' needs %s H, and ls.%s has no H; use %s instead", name,
      base.flows and "a separable" or "an", kind, general)
  elseif problem.constraint and not (base.step or base.parts or setup.is_quiet) then
    fail("'%s' would not keep to the constraint; use %s, or a composition of it", name, general)
  elseif setup.rows % 2 == 1
    and (base.flows or base.q ~= base.p or base.needs and base.needs ~= "generator") then
    fail("'%s' needs y = (q, p), but y0 has an odd number of rows (%d); use "
      .. "ls.methods.gauss_legendre instead", name, setup.rows)
  end
  if base.needs == "generator" then
    needs.action = type(problem.action) == "function" and name or nil
  elseif base.needs then
    needs[base.needs == "gradient" and "sp" or base.needs] = name
  end
  needs.separable = base.flows and kind == "hamiltonian" and name or needs.separable
  local seen = {}
  for _, part in ipairs(base.parts or {}) do
    if not seen[part] then
      seen[part] = true
      check_kinds(setup, part, needs)
    end
  end
end

---@param setup ls.private.Setup
---@return table<string, string> # the conditions that the problem's values have to meet
function requirements.of(setup)
  local needs, lack = {}, setup.extended and requirements.lack_of_energy(setup.problem, setup.rows)
  if lack then
    fail("extended = true: there is no u: %s", lack)
  end
  check_kinds(setup, setup.method, needs)
  needs.sp = setup.problem.A and (needs.sp or setup.extended and "extended"
    or setup.time_scale and "time_scale") or nil
  return needs
end

---@param name string
function requirements.refuse_splitting(name)
  fail("'%s' needs a separable H = T(p, t) + V(q, t), and this H couples q and p; use "
    .. "ls.methods.gauss_legendre instead", name)
end

---@param setup ls.private.Setup
---@param needs table<string, string>
---@param A? ls.Matrix
---@param t number
function requirements.check_sp(setup, needs, A, t)
  if needs.sp and A and core.is_finite(A) and not core.is_in_sp(A, setup.duration) then
    fail(setup.extended and "extended = true: there is no u: " .. requirements.outside_sp(t)
      or needs.sp == "time_scale" and "time_scale cannot be used: " .. requirements.outside_sp(t)
      or "'%s' cannot be used: " .. requirements.outside_sp(t)
      .. "; use ls.methods.lie_gauss instead",
      needs.sp)
  end
end

---Checks, at one point, the conditions that the record does not prove.
---@param engine ls.private.Engine
---@param t number
---@param y ls.Matrix the first column
function requirements.check_at(engine, t, y)
  local setup, needs = engine.setup, engine.needs
  for column = 1, needs.sp and (setup.problem.values and select(2, setup.problem.values:size())
    or 1) or 0 do
    requirements.check_sp(setup, needs, engine:coefficients(t, column), t)
  end
  if needs.action then
    consistency.check_action(engine, t, y)
  end
  -- The record of each call shows a coupling by itself.
  local is_seen = engine.stepper or engine:derivatives() == "dual" and not engine:decides_by_state()
  if needs.separable and not is_seen and not structure_checks.is_separable(engine, t, y) then
    requirements.refuse_splitting(needs.separable)
  elseif needs.quadratic and not (engine.stepper and engine.is_quadratic)
    and not structure_checks.is_quadratic(engine, t, y) then
    fail("'%s' has its order only where T is quadratic in p and free of t; use "
      .. "ls.methods.blanes_moan6 instead", needs.quadratic)
  end
end

---The same at the start of a span. A record of A(t) can also be asked about the times ahead.
---@param engine ls.private.Engine
---@param t number
---@param y ls.Matrix
---@param span number
function requirements.check_span(engine, t, y, span)
  if next(engine.needs) then
    requirements.check_at(engine, t, y)
    local steps = engine.stepper and engine.setup.problem.A and math.abs(span / engine.setup.h) or 0
    for k = 0, math.min(math.log(steps + 0.5, 2), 24) do
      requirements.check_at(engine, t + (1 - (k * 0.6180339887498949) % 1) * span, y)
    end
  end
end

return requirements
