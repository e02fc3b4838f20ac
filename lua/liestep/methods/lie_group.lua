-- Methods for y' = A(t, y) y that move y by the group's action alone.
local commutator = require("liestep.core").commutator
local method = require "liestep.model.method"

---@param options table
---@param uses_commutators? boolean
---@return ls.Method
local function lie_method(options, uses_commutators)
  options.symmetric, options.exponential = false, true
  local made = method.new(options)
  local base = method.test(made).base
  base.needs, base.uses_commutators = "generator", uses_commutators
  return made
end

local methods = {}

-- The form of Munthe-Kaas and Owren, Phil. Trans. R. Soc. A 357 (1999).
methods.rkmk4 = lie_method({
  name = "RKMK4", description = "Munthe-Kaas; 4 exponentials and 2 commutators", order = 4,
  step = function(problem, t, y, h)
    local A, flow = problem.A, problem.flow
    local k1 = h * A(t, y)
    local k2 = h * A(t + h / 2, flow(k1 / 2, y))
    local k3 = h * A(t + h / 2, flow(k2 / 2 - commutator(k1, k2) / 8, y))
    local k4 = h * A(t + h, flow(k3, y))
    return flow((k1 + 2 * (k2 + k3) + k4) / 6 - commutator(k1, k4) / 12, y)
  end,
}, true)

-- Crouch and Grossman, J. Nonlinear Sci. 3 (1993).
methods.cg3 = lie_method {
  name = "Crouch-Grossman 3", description = "6 exponentials and no commutator", order = 3,
  step = function(problem, t, y, h)
    local A, flow = problem.A, problem.flow
    local k1 = h * A(t, y)
    local k2 = h * A(t + 3 / 4 * h, flow(3 / 4 * k1, y))
    local k3 = h * A(t + 17 / 24 * h, flow(17 / 108 * k2, flow(119 / 216 * k1, y)))
    return flow(24 / 17 * k3, flow(-2 / 3 * k2, flow(13 / 51 * k1, y)))
  end,
}

-- Celledoni, Marthinsen and Owren, Future Gener. Comput. Syst. 19 (2003).
methods.lie_cf4 = lie_method {
  name = "commutator-free Lie 4", description = "5 exponentials and no commutator", order = 4,
  step = function(problem, t, y, h)
    local A, flow = problem.A, problem.flow
    local k1 = h * A(t, y)
    local halfway = flow(k1 / 2, y)
    local k2 = h * A(t + h / 2, halfway)
    local k3 = h * A(t + h / 2, flow(k2 / 2, y))
    local k4 = h * A(t + h, flow(k3 - k1 / 2, halfway))
    local middle = (k2 + k3) / 6
    return flow(k4 / 4 + middle - k1 / 12, flow(k1 / 4 + middle - k4 / 12, y))
  end,
}

return methods
