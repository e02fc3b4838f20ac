-- ls.kepler: the flow of q'' = -mu q / |q|^3. src/linalg/kepler.h has the notation.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local errors = require "liestep.base.errors"

local WHAT = "ls.kepler"

---@param value any
---@param name string
---@return number
local function number(value, name)
  return core.is_scalar(value) and type(value) ~= "number" and value
    or arguments.number(value, WHAT .. ": " .. name)
end

---Taking the radial part from v would lose these on a narrow orbit.
---@param q ls.Matrix
---@param v ls.Matrix
---@return number # the squared angular momentum
---@return ls.Matrix # the part of v that is across q, times |q|^2
local function transverse(q, v)
  local sum, across = 0, core.zeros(#q)
  for i = 2, #q do
    for j = 1, i - 1 do
      local L = q[j] * v[i] - q[i] * v[j]
      sum, across[i], across[j] = sum + L * L, across[i] + L * q[j], across[j] - L * q[i]
    end
  end
  return sum, across
end

---@param position ls.MatrixLike
---@param velocity ls.MatrixLike
---@param mu number
---@param h number
---@return ls.Matrix Q, ls.Matrix V
local function kepler(position, velocity, mu, h)
  local q, v = arguments.vector(position, WHAT .. ": q"), arguments.vector(velocity, WHAT .. ": v")
  if #q > 3 then
    arguments.mismatch(WHAT .. ": q", "a vector of at most 3 entries", q)
  elseif #v ~= #q then
    arguments.mismatch(WHAT .. ": v", ("%d entries, like q"):format(#q), v)
  end
  mu, h = number(mu, "mu"), number(h, "h")
  if type(mu) == "number" and mu == 0 then
    return q + h * v, v
  end
  -- A product with a number such as 0.1 is rounded more often one way than the other. That does no
  -- harm as long as h and mu each enter a single product.
  local square, momentum, across = q:dot(q), transverse(q, v)
  local inverse = 1 / math.sqrt(square)
  local w, depth = h * inverse, mu * inverse
  local rate, m = w * inverse, depth * (w * w)
  local a, l = q:dot(v) * rate, momentum * (rate * rate)
  local found = core.kepler(a, 2 * m - v:dot(v) * (w * w), m, l)
  local S, C, D = found[2], found[3], found[4]
  -- The second form keeps the digits of a short step, and the first those of a long flight.
  local radial = core.where(C - 2, D * D - l * S * S - 1, 2 * S * (a * D - m * S))
  local pull = 2 * depth * S / (D * D + l * S * S)
  local Q = q + (radial * q + 2 * rate * S * D * across)
  local V = v - (pull * (rate * D) * q + pull * (rate * rate * S) * across)
  if not (core.is_finite(Q) and core.is_finite(V)) then
    errors.refuse(WHAT .. (core.value_of(square) == 0 and ": q is at the centre"
      or ": the result overflows, or the body is at the centre then"))
  end
  return Q, V
end

return { kepler = kepler }
