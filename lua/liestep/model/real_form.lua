-- Runs are real. A complex state is its real parts over its imaginary ones, which are (q, p) for
-- Schrödinger's equation. Their energy is y† H y / 2, so users get twice a run's H and u.
local actions = require "liestep.model.actions"
local complex_matrices = require "liestep.algebra.complex_matrices"
local context = require "liestep.model.context"
local core = require "liestep.core"
local operators = require "liestep.algebra.operators"
local problems = require "liestep.model.problem"
local states = require "liestep.model.states"

local of_real_form, real_form = complex_matrices.of_real_form, complex_matrices.real_form
local conform, lift, lower = core.conform_any, states.lift, states.lower

local real = {}

---@param given ls.private.Problem
---@param form ls.private.Form
---@return table # the fields of a problem of ls.lie
local function lie_fields(given, form)
  local action = given.action
  return {
    generator = function(t, y, ...)
      local state = lift(form, y)
      return real_form(actions.generator(given, given.generator(t, state:copy(), ...), state, t))
    end,
    action = action == "left" and action or function(g, y, ...)
      local state = lift(form, y)
      return lower(form, action == "conjugation" and actions.apply(given, of_real_form(g), state)
        or states.like(action(of_real_form(g), state, ...), state, "action(g, y)", 0))
    end,
  }
end

---@param given ls.private.Problem
---@param form ls.private.Form
---@param n integer the rows of A
---@param name string of that
---@return table
local function fields_of(given, form, n, name)
  if given.generator then
    return lie_fields(given, form)
  elseif given.f then
    return { f = function(t, y, ...)
      local state = lift(form, y)
      return lower(form, conform(given.f(t, state, ...), #state, states.width(state), "f(t, y)", t))
    end }
  end
  return {
    A = function(t, ...) return real_form(conform(given.A(t, ...), n, n, name, t)) end,
    b = given.b and function(t, ...)
      return lower(form, conform(given.b(t, ...), n, nil, "b(t)", t))
    end,
  }
end

---@param given ls.private.Problem
---@param form ls.private.Form
---@param n integer the entries of a column of its state
---@return ls.private.Problem
function real.problem(given, form, n)
  local fields = fields_of(given, form, n, given.hamiltonian and "H(t)" or "A(t)")
  given.cache.complex = given.cache.complex or {}
  fields.form, fields.cache = form, given.cache.complex
  return problems.derived(given, fields)
end

---Takes a step on the problem as the user stated it, if the function is theirs or has no real form.
---@param step ls.private.Step
---@param on ls.Problem
---@param t number
---@param y ls.Matrix
---@param h number
---@return any Y, any W
function real.take_step(step, on, t, y, h)
  local data = problems.check(on, "step")
  local given, form = data.given, data.form
  if not (given and (core.origin(step) == "user" or data.space)) then
    return step(on, t, y, h)
  end
  local state = lift(form, y)
  local _ <close> = context.bind { rows = { [given] = #state }, values = context.of(data),
    extended = context.is_extended(), is_general = true }
  local _ <close> = data.space and operators.defer("all", data.space.n)
  local Y, W = step(given.object, t, state, h)
  return lower(form, states.like(Y, state, "the step", t)), core.is_scalar(W) and form and W / 2
    or W
end

---@param map fun(A: function, t: number, h: number): ls.MatrixLike takes and gives complex matrices
---@param n integer the rows of their real form
---@param what string
---@param is_forced boolean the last row is for the momentum of the entry that is 1, and is left out
---@return fun(A: function, t: number, h: number): ls.Matrix
function real.map(map, n, what, is_forced)
  local kept = core.eye(n)
  kept:set(n, n, is_forced and 0 or 1)
  return function(A, t, h)
    return real_form(conform(map(function(time)
      return of_real_form(is_forced and kept * A(time) or A(time))
    end, t, h), n // 2, n // 2, what, t))
  end
end

return real
