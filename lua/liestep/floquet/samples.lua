-- What a few values of A(t) show: the sizes of its entries, its period, and if it is in sp(2n).
local arguments = require "liestep.arguments"
local core = require "liestep.core"
local submatrix = require("liestep.matrices").submatrix

local conform, abs = core.conform, core.matrix_methods.abs

local WHAT = "ls.floquet"
local MOST_RADIANS, CLOSER_SAMPLES = 1e7, 64
local FRACTIONS = { 0.1180339887, 0.4142135624, 0.7320508076 }

local samples = {}

---@class ls.private.PeriodSamples
---@field A fun(t: number): ls.MatrixLike
---@field n integer
---@field t0 number
---@field period number
---@field times number[]
---@field values ls.Matrix[]
---@field size ls.Matrix the mean magnitude of each entry
local Samples = {}
Samples.__index = Samples

---@param A fun(t: number): ls.MatrixLike
---@param t0 number
---@param period number
---@return ls.private.PeriodSamples
function samples.new(A, t0, period)
  local times, values = {}, { (A(t0 + FRACTIONS[1] * period)) }
  local n = core.is_scalar(values[1]) and 1 or select(2, core.check_square(values[1], "A(t)"))
  local sum
  for i = 1, #FRACTIONS do
    times[i] = t0 + FRACTIONS[i] * period
    values[i] = conform(values[i] or A(times[i]), n, n, "A(t)", times[i])
    sum = sum and sum + abs(values[i]) or abs(values[i])
  end
  return setmetatable({ A = A, n = n, t0 = t0, period = period, times = times, values = values,
    size = sum / #FRACTIONS }, Samples)
end

---@param t number
---@return ls.Matrix
function Samples:at(t)
  return conform(self.A(t), self.n, self.n, "A(t)", t)
end

---Each entry is compared with its own size, over the samples since it may pass through 0.
function Samples:check_period()
  for i, t in ipairs(self.times) do
    local now, later = self.values[i], self:at(t + self.period)
    if not core.agree(now, later, self.size, 1e-9) then
      arguments.fail("%s: A(t) does not have the period %.14g: A(t + period) - A(t) has the norm "
        .. "%.3g at t = %.14g", WHAT, self.period, (later - now):norm(), t)
    end
  end
end

function Samples:check_size()
  for _, value in ipairs(self.values) do
    local X = self.period * value
    -- A large matrix may be nearly nilpotent, and then moves slowly.
    if core.balanced_norm(X) > MOST_RADIANS and not (core.is_finite(X * X)
      and core.balanced_norm(X * X) <= MOST_RADIANS ^ 2) then
      arguments.fail("%s: the period times the size of A(t) is past the limit of %g; use "
        .. "ls.integrate with y0 = ls.eye(n)", WHAT, MOST_RADIANS)
    end
  end
end

---Adds to the sizes of the entries, from times spread over the period and between the stops.
---@param stops? ls.MatrixLike
function Samples:look_closer(stops)
  local times, t0, period = {}, self.t0, self.period
  for k = 1, CLOSER_SAMPLES do
    times[k] = t0 + (k * 0.6180339887498949) % 1 * period
  end
  local listed = stops and (type(stops) ~= "table" or next(stops))
    and arguments.vector(stops, WHAT .. ": stops"):totable() or {}
  table.sort(listed)
  for k = 2, #listed do
    local t = (listed[k - 1] + listed[k]) / 2
    times[#times + 1] = t > t0 and t < t0 + period and t or nil
  end
  for _, t in ipairs(times) do
    self.size = self.size + abs(self:at(t)) / #times
  end
end

---The matrix whose blocks and balanced units the monodromy is measured in. M alone would not do:
---near I its entries off the diagonal are only error. Nor would A, whose samples may miss a pulse.
---@param M ls.Matrix
---@return ls.Matrix
function Samples:guide(M)
  return self.period * self.size + abs(M)
end

---@param indices? integer[] the coordinates to look at, if not all
---@return boolean
function Samples:is_hamiltonian(indices)
  for _, value in ipairs(self.values) do
    if not core.is_in_sp(indices and submatrix(value, indices) or value) then
      return false
    end
  end
  return true
end

return samples
