-- The methods of Marthinsen and Owren, "Geometric integration of non-autonomous Hamiltonian
-- problems", by their formulas as printed.
local core = require "liestep.core"
local lie = require "liestep.algebra.lie"
local constructors = require "liestep.model.method"

local method, rk, sprk = constructors.new, constructors.rk, constructors.sprk
local commutator, exp, eye, log = core.commutator, core.exp, core.eye, core.log
local sqrt = math.sqrt

local methods = {}

local c1, c2 = 1 / 2 - sqrt(3) / 6, 1 / 2 + sqrt(3) / 6

methods.lie_gauss = method {
  name = "Lie-Gauss", description = "Magnus series on the two Gauss nodes",
  order = 4, canonical = true, symmetric = true, exponential = true,
  map = function(A, t, h)
    local A1, A2 = A(t + c1 * h), A(t + c2 * h)
    return exp(h / 2 * (A1 + A2) + sqrt(3) * h ^ 2 / 12 * commutator(A2, A1))
  end,
}

methods.lie_midpoint = method {
  name = "Lie-midpoint", description = "exp(h A) with A at the middle of the step",
  order = 2, canonical = true, symmetric = true, exponential = true,
  map = function(A, t, h) return exp(h * A(t + h / 2)) end,
}

methods.lie_euler = method {
  name = "Lie-Euler", description = "exp(h A) with A at the start of the step",
  order = 1, canonical = true, symmetric = false, exponential = true,
  map = function(A, t, h) return exp(h * A(t)) end,
}

methods.projection = method {
  name = "Projection", description = "Euler's step, projected onto Sp(2n) through its logarithm",
  order = 1, canonical = true, symmetric = false, exponential = false, sp_only = true,
  map = function(A, t, h)
    local A0 = A(t)
    return exp(lie.project_sp(log(eye(#A0) + h * A0)))
  end,
}

methods.exp_noncan = method {
  name = "ExpNonCan", description = "an exponent that leaves sp(2n)",
  order = 1, canonical = false, symmetric = false, exponential = true,
  map = function(A, t, h)
    local A0, A1 = A(t), A(t + h)
    return exp(h * A0 * (eye(#A0) + h * A0 * commutator(A0, A1)))
  end,
}

methods.exp_sym_noncan = method {
  name = "ExpSymNonCan", description = "a symmetric exponent that leaves sp(2n)",
  order = 2, canonical = false, symmetric = true, exponential = true,
  map = function(A, t, h)
    local middle = A(t + h / 2)
    return exp(h * middle * (eye(#middle) + h * middle * commutator(A(t), A(t + h))))
  end,
}

methods.gauss_legendre = rk({
  a = { { 1 / 4, 1 / 4 - sqrt(3) / 6 }, { 1 / 4 + sqrt(3) / 6, 1 / 4 } }, b = { 1 / 2, 1 / 2 },
}, {
  name = "Gauss-Legendre", description = "collocation on two Gauss nodes",
  order = 4, canonical = true, symmetric = true, exponential = false,
})

methods.midpoint = rk({ a = { { 1 / 2 } }, b = { 1 } }, {
  name = "Midpoint", description = "the implicit midpoint rule",
  order = 2, canonical = true, symmetric = true, exponential = false,
})

methods.kahan = rk({
  a = { { 0, 0, 0 }, { -1 / 4, 1, -1 / 4 }, { -1 / 2, 2, -1 / 2 } }, b = { -1 / 2, 2, -1 / 2 },
}, {
  name = "Kahan", description = "Kahan's method, as a Runge-Kutta method",
  order = 2, canonical = false, symmetric = true, exponential = false,
})

methods.radau_iia = rk({ a = { { 5 / 12, -1 / 12 }, { 3 / 4, 1 / 4 } }, b = { 3 / 4, 1 / 4 } }, {
  name = "Radau IIA", description = "collocation on two Radau nodes; dissipative",
  order = 3, canonical = false, symmetric = false, exponential = false,
})

methods.lobatto_iiic = rk({ a = { { 1 / 2, -1 / 2 }, { 1 / 2, 1 / 2 } }, b = { 1 / 2, 1 / 2 } }, {
  name = "Lobatto IIIC", description = "two stages; dissipative",
  order = 2, canonical = false, symmetric = false, exponential = false,
})

methods.symplectic_euler = sprk({ a = { { 0 } }, b = { 1 } }, {
  name = "Symplectic Euler", description = "explicit in q and t, implicit in p",
  order = 1, canonical = true, symmetric = false, exponential = false,
})

return methods
