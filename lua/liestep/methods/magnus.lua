-- Magnus, Cayley and Fer methods, in the forms of Blanes, Casas and Ros, BIT 42 (2002). The
-- Cayley methods follow from C = 2 tanh(W / 2).
local core = require "liestep.core"
local lie = require "liestep.algebra.lie"
local method = require("liestep.model.method").new

local cay, commutator, exp = lie.cay, core.commutator, core.exp
local sqrt = math.sqrt

local methods = {}

-- The functions below give a_k, about h^k A^(k-1)(t + h/2) / (k-1)!, from A on Gauss nodes.

---@param A fun(t: number): ls.Matrix
---@param t number
---@param h number
---@return ls.Matrix, ls.Matrix
local function two_terms(A, t, h)
  local A1, A2 = A(t + (1 / 2 - sqrt(3) / 6) * h), A(t + (1 / 2 + sqrt(3) / 6) * h)
  return h / 2 * (A1 + A2), sqrt(3) * h * (A2 - A1)
end

---@param A fun(t: number): ls.Matrix
---@param t number
---@param h number
---@return ls.Matrix, ls.Matrix, ls.Matrix
local function three_terms(A, t, h)
  local x = sqrt(15) / 10
  local A1, A2, A3 = A(t + (1 / 2 - x) * h), A(t + h / 2), A(t + (1 / 2 + x) * h)
  return h * A2, sqrt(15) / 3 * h * (A3 - A1), 10 / 3 * h * (A3 - 2 * A2 + A1)
end

local outer, inner = sqrt((3 + 2 * sqrt(6 / 5)) / 7) / 2, sqrt((3 - 2 * sqrt(6 / 5)) / 7) / 2

---The cubic through the four values, by its even and odd parts.
---@param A fun(t: number): ls.Matrix
---@param t number
---@param h number
---@return ls.Matrix, ls.Matrix, ls.Matrix, ls.Matrix
local function four_terms(A, t, h)
  local A1, A2 = A(t + (1 / 2 - outer) * h), A(t + (1 / 2 - inner) * h)
  local A3, A4 = A(t + (1 / 2 + inner) * h), A(t + (1 / 2 + outer) * h)
  local even, odd, gap = h / 2 * (A3 + A2), h / (2 * inner) * (A3 - A2), outer ^ 2 - inner ^ 2
  local a3, a4 = (h / 2 * (A4 + A1) - even) / gap, (h / (2 * outer) * (A4 - A1) - odd) / gap
  return even - inner ^ 2 * a3, odd - inner ^ 2 * a4, a3, a4
end

---@param A fun(t: number): ls.Matrix
---@param t number
---@param h number
---@return ls.Matrix
local function exponent6(A, t, h)
  local a1, a2, a3 = three_terms(A, t, h)
  local C1 = commutator(a1, a2)
  local C2 = commutator(a1, 2 * a3 + C1) / -60
  return a1 + a3 / 12 + commutator(C1 - 20 * a1 - a3, a2 + C2) / 240
end

---All of these are canonical and symmetric.
---@param key string
---@param name string
---@param order integer
---@param description string
---@param map fun(A: function, t: number, h: number): ls.Matrix
local function define(key, name, order, description, map)
  methods[key] = method {
    name = name, order = order, description = description, map = map,
    canonical = true, symmetric = true, exponential = not key:find("^cayley"),
  }
end

define("magnus6", "Magnus 6", 6, "three Gauss nodes, three commutators", function(A, t, h)
  return exp(exponent6(A, t, h))
end)

define("magnus8", "Magnus 8", 8, "four Gauss nodes, six commutators", function(A, t, h)
  local a1, a2, a3, a4 = four_terms(A, t, h)
  local left, right, mean = a1 + a3 / 28, a2 + 3 / 28 * a4, a1 + a3 / 12
  local s1 = commutator(left, right) / -28
  local r1 = commutator(a1, s1 - a3 / 14) / 3
  local s2 = commutator(left + s1, right + r1)
  local r2 = commutator(a1 + 5 / 4 * s1, 2 * a3 + s2 + commutator(a2, s1) / 2)
  local s3 = commutator(mean - 7 / 3 * s1 - s2 / 6, r2 + 63 * r1 - 9 * a2 - 9 / 4 * a4)
  return exp(mean - 7 / 120 * s2 + s3 / 360)
end)

define("cayley2", "Cayley 2", 2, "cay(h A) with A at the middle of the step", function(A, t, h)
  return cay(h * A(t + h / 2))
end)

define("cayley4", "Cayley 4", 4, "one solve in place of Magnus 4's exp", function(A, t, h)
  local a1, a2 = two_terms(A, t, h)
  return cay(a1 - (commutator(a1, a2) + a1 ^ 3) / 12)
end)

define("cayley6", "Cayley 6", 6, "one solve in place of Magnus 6's exp", function(A, t, h)
  local W = exponent6(A, t, h)
  local square = W * W
  return cay(W - W * (square - square * square / 10) / 12)
end)

define("fer4", "Fer 4", 4, "symmetric Fer expansion on two Gauss nodes", function(A, t, h)
  local a1, a2 = two_terms(A, t, h)
  local side = exp(a1 / 2)
  return side * exp(commutator(a2, a1) / 12) * side
end)

define("fer6", "Fer 6", 6, "symmetric Fer expansion on three Gauss nodes", function(A, t, h)
  local a1, a2, a3 = three_terms(A, t, h)
  local s1 = commutator(a1, a2)
  local r1 = commutator(a1, 3 * s1 - 4 * a3) / 120
  local side = exp((a1 + a3 / 12) / 2)
  return side * exp(commutator(s1 - 20 * a1 - a3, a2 + r1) / 240) * side
end)

return methods
