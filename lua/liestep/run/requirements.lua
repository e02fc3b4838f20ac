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
  if problem.given and problem.given.kind == "lindblad" then
    return "an ls.lindblad problem is not Hamiltonian; sol:expect(H) gives the mean of H"
  elseif problem.space and problem.b or problem.given and problem.given.A and not problem.A then
    return "a large linear problem with a b(t), or with sensitivity, has none computed"
  elseif problem.kind == "ode" or problem.kind == "lie" then
    return ("an ls.%s problem has no Hamiltonian; state it with ls.hamiltonian"):format(
      problem.kind)
  elseif rows % 2 == 1 then
    return ("a problem of odd dimension (%d) has no Hamiltonian"):format(rows)
  end
end

---@param problem ls.private.Problem
---@param t number
---@return string
function requirements.outside_sp(problem, t)
  return ((problem.form and "A(t) is not skew-Hermitian at t = %.14g"
    or "A(t) is not in sp(2n) at t = %.14g (J A is not symmetric)")
    .. ", so the problem is not Hamiltonian"):format(t)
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
  needs.separable = base.flows and (kind == "hamiltonian" or base.kind == "splitting"
    and problem.space) and name or needs.separable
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
  local given = setup.problem.A and setup.problem.given or {}
  needs.sp = needs.sp or given.kind == "schrodinger" and given.kind or nil
  needs.trace = given.kind == "lindblad" and given.kind or nil
  return needs
end

---@param name string
function requirements.refuse_splitting(name)
  fail("'%s' needs a separable H = T(p, t) + V(q, t), and this H couples q and p; use "
    .. "ls.methods.gauss_legendre instead", name)
end

---@param problem ls.private.Problem
---@param t number
function requirements.refuse_non_hermitian(problem, t)
  fail("ls.%s: H(t) is not Hermitian at t = %.14g; %s", problem.kind, t, problem.jumps
    and "losses belong in jumps" or "for a loss or a gain, give A = -i H to ls.linear")
end

---@param setup ls.private.Setup
---@param needs table<string, string>
---@param t number
local function refuse_sp(setup, needs, t)
  local problem = setup.problem
  if problem.given and problem.given.kind == "schrodinger" then
    requirements.refuse_non_hermitian(problem.given, t)
  end
  local cause = requirements.outside_sp(problem, t)
  fail(setup.extended and "extended = true: there is no u: " .. cause
    or needs.sp == "time_scale" and "time_scale cannot be used: " .. cause
    or "'%s' cannot be used: " .. cause .. "; use ls.methods.lie_gauss instead", needs.sp)
end

---Checks the A of a linear problem.
---@param setup ls.private.Setup
---@param needs table<string, string>
---@param A? ls.Matrix
---@param t number
function requirements.check_sp(setup, needs, A, t)
  if not (A and (needs.sp or needs.trace) and core.is_finite(A)) then
    return
  elseif needs.sp and not core.is_in_sp(A, setup.duration) then
    refuse_sp(setup, needs, t)
  elseif needs.trace then
    local n = setup.problem.form.width
    local trace = core.block { { core.eye(n):reshape(n * n) }, { core.zeros(n * n) } }:T()
    if (trace * A):abs():max() > 1e-12 * A:abs():max() then
      requirements.refuse_non_hermitian(setup.problem.given, t)
    end
  end
end

---@param name string
local function refuse_kinetic_energy(name)
  fail("'%s' has its order only where T is quadratic in p and free of t; use "
    .. "ls.methods.blanes_moan6 instead", name)
end

---@param engine ls.private.Engine
---@param t number
---@param column integer
local function check_large(engine, t, column)
  local setup, needs, holds = engine.setup, engine.needs, require("liestep.run.large_checks").holds
  if needs.sp and not holds(engine, "sp", t, column) then
    refuse_sp(setup, needs, t)
  elseif needs.trace and not holds(engine, "trace", t, column) then
    requirements.refuse_non_hermitian(setup.problem.given, t)
  elseif needs.separable and not holds(engine, "separable", t, column) then
    fail("'%s' needs a separable H, so A(t) = [0 B; C 0]; use ls.methods.cf4_opt instead",
      needs.separable)
  elseif needs.quadratic and column == 1 and not holds(engine, "quadratic", t, column) then
    refuse_kinetic_energy(needs.quadratic)
  end
end

---Checks, at one point, the conditions that the record does not prove.
---@param engine ls.private.Engine
---@param t number
---@param y ls.Matrix the first column
function requirements.check_at(engine, t, y)
  local setup, needs = engine.setup, engine.needs
  local problem = setup.problem
  for column = 1, problem.values and select(2, problem.values:size()) or 1 do
    if problem.space then
      check_large(engine, t, column)
    elseif needs.sp or needs.trace then
      requirements.check_sp(setup, needs, engine:coefficients(t, column), t)
    end
  end
  if problem.space then
    return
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
    refuse_kinetic_energy(needs.quadratic)
  end
end

---@param engine ls.private.Engine
---@param t number
---@return boolean # whether a linear problem has an H there
function requirements.is_hamiltonian(engine, t)
  local setup = engine.setup
  if setup.problem.space then
    return require("liestep.run.large_checks").holds(engine, "sp", t, 1)
  end
  return core.is_in_sp(select(2, engine:energy())(t, 0, nil, 1), setup.duration)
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
