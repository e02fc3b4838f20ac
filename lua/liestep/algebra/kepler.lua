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

---@param q ls.Matrix
---@param v ls.Matrix
---@return number # of the angular momentum, which |q|^2 |v|^2 - (q . v)^2 loses on a narrow orbit
local function squared_cross(q, v)
  local sum = 0
  for i = 2, #q do
    for j = 1, i - 1 do
      sum = sum + (q[i] * v[j] - q[j] * v[i]) ^ 2
    end
  end
  return sum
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
  local square = q:dot(q)
  -- A product with a number such as 0.1 is rounded more often one way than the other. That does no
  -- harm as long as h and mu each enter a single product.
  local r = math.sqrt(square)
  local inverse = 1 / r
  local w, depth = h * inverse, mu * inverse
  local rate, m = w * inverse, depth * (w * w)
  local l = squared_cross(q, v) * (rate * rate)
  local found = core.kepler(q:dot(v) * rate, 2 * m - v:dot(v) * (w * w), m, l)
  local S, C, D = found[2], found[3], found[4]
  -- These are Gauss's f and g, less the identity.
  local fall, nearness = 2 * m * S * S, 1 / (D * D + l * S * S)
  local Q = q + (2 * w * S * D * r * v - fall * q)
  local V = v - nearness * (2 * depth * rate * S * C * q + fall * v)
  if not (core.is_finite(Q) and core.is_finite(V)) then
    errors.refuse(WHAT .. (core.value_of(square) == 0 and ": q is at the centre"
      or ": the result overflows, or the body is at the centre then"))
  end
  return Q, V
end

return { kepler = kepler }
