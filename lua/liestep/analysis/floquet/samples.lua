-- What a few values of A(t) show: the sizes of its entries, its period, and if it is in sp(2n).
local arguments = require "liestep.base.arguments"
local complex = require "liestep.algebra.complex"
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local parameters = require "liestep.model.parameters"
local requirements = require "liestep.run.requirements"
local sparse = require "liestep.algebra.sparse"
local submatrix = require("liestep.algebra.matrices").submatrix

local conform = core.conform

local WHAT = "ls.floquet"
local MOST_RADIANS, CLOSER_SAMPLES = 1e7, 64
local FRACTIONS = { 0.1180339887, 0.4142135624, 0.7320508076 }

local samples = {}

---A monodromy M is measured in the blocks and units of radians + |M|. M alone would not do: near I
---its entries off the diagonal are only error. Nor would A, whose samples may miss a pulse.
---@class ls.private.PeriodSamples
---@field problem ls.private.Problem
---@field program? userdata
---@field n integer
---@field t0 number
---@field period number
---@field values ls.Matrix[] at the fractions of the second period
---@field size ls.Matrix the mean magnitude of each entry
---@field radians ls.Matrix that times the period, and what a closer look has added
local Samples = {}
Samples.__index = Samples

---@param problem ls.private.Problem
---@param t0 number
---@param period number
---@return integer rows of A
---@return boolean is_complex
function samples.size(problem, t0, period)
  local value = core.isolate(nil, problem.A, t0 + FRACTIONS[1] * period,
    parameters.argument(problem, problem.values))
  if core.is_scalar(value) or complex.test(value) then
    return 1, complex.test(value)
  end
  local A, n = core.check_square(value, "A(t)")
  return n, sparse.is_complex(A)
end

---@param problem ls.private.Problem
---@param n integer
---@param t0 number
---@param period number
---@param program? userdata the record of A, if it holds at all times
---@return ls.private.PeriodSamples
function samples.new(problem, n, t0, period, program)
  local values = {}
  local self = setmetatable({ problem = problem, program = program, n = n, t0 = t0,
    period = period, values = values, size = false, radians = false }, Samples)
  for i = 1, #FRACTIONS do
    -- Data may cover just one period.
    local t = t0 + FRACTIONS[i] * period
    local ok, value = errors.try(self.at, self, t + period)
    values[i] = ok and value or self:at(t)
  end
  self.size = core.magnitudes(1 / #FRACTIONS, table.unpack(values))
  self.radians = period * self.size
  return self
end

---@param t number
---@return ls.Matrix
---@private
function Samples:call(t)
  local problem = self.problem
  return conform(problem.A(t, parameters.argument(problem, problem.values)), self.n, self.n,
    "A(t)", t)
end

---A(t), without its effects.
---@param t number
---@return ls.Matrix
function Samples:at(t)
  local A = self.program and self.program:call(t, 0, nil, self.problem.values)
  return A and core.is_finite(A) and A or core.isolate(nil, self.call, self, t)
end

---Compares each entry with its own size, over the samples since it may pass through 0.
function Samples:check_period()
  for i = 1, #FRACTIONS do
    local t = self.t0 + FRACTIONS[i] * self.period
    local value = self:at(t)
    local agrees, has_noise = core.agree(value, self.values[i], self.size, 1e-9, self.period)
    if not agrees then
      arguments.fail("%s: A(t) does not have the period %.14g: A(t + period) - A(t) has the norm "
        .. "%.3g at t = %.14g", WHAT, self.period, (self.values[i] - value):norm(), t)
    elseif has_noise then
      -- Such an entry has the size of the terms that cancel in it. Its own would magnify the noise.
      local noise = (self.values[i] - value):abs() - 1e-9 * self.size
      self.radians = self.radians:map(math.max, 1e14 * self.period * noise)
    end
  end
end

---Whether the H of a quantum problem is Hermitian.
function Samples:check_hermitian()
  local setup = { problem = self.problem, duration = self.period }
  local needs = { [self.problem.given.jumps and "trace" or "sp"] = self.problem.given.kind }
  for i, value in ipairs(self.values) do
    requirements.check_sp(setup, needs, value, self.t0 + FRACTIONS[i] * self.period)
  end
end

function Samples:check_size()
  for _, value in ipairs(self.values) do
    -- A large matrix may be nearly nilpotent, and then moves slowly.
    if self.period * core.balanced_norm(value) > MOST_RADIANS then
      local square = (self.period * value) * (self.period * value)
      if not core.is_finite(square) or core.balanced_norm(square) > MOST_RADIANS ^ 2 then
        arguments.fail("%s: the period times the size of A(t) is past the limit of %g; use "
          .. "ls.integrate with y0 = ls.eye(n)", WHAT, MOST_RADIANS)
      end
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
    self.radians = self.radians + period / #times * self:at(t):abs()
  end
end

---@param indices? integer[] the coordinates to look at, if not all
---@return boolean
function Samples:is_hamiltonian(indices)
  for _, value in ipairs(self.values) do
    if not core.is_in_sp(indices and submatrix(value, indices) or value, self.period) then
      return false
    end
  end
  return true
end

return samples
