-- Runge-Kutta methods beyond the paper's.
local collocation = require "liestep.model.collocation"
local method = require "liestep.model.method"

local methods = {}

methods.rk4 = method.rk({
  a = { {}, { 1 / 2 }, { 0, 1 / 2 }, { 0, 0, 1 } }, b = { 1 / 6, 1 / 3, 1 / 3, 1 / 6 },
}, {
  name = "RK4", description = "the classical explicit method",
  order = 4, canonical = false, symmetric = false, exponential = false,
})

methods.rk8pd = method.finish({ base = { kind = "rk8pd" } }, {
  name = "rk8pd", description = "the explicit Prince-Dormand 8(7) pair, as in GSL",
  order = 8, canonical = false, symmetric = false, exponential = false,
}, "rk8pd")

methods.gauss6 = method.rk(collocation.gauss(3).tableau, {
  name = "Gauss-Legendre 6", description = "collocation on three Gauss nodes",
  order = 6, canonical = true, symmetric = true, exponential = false,
})

return methods
