-- The monodromy by adaptive steps, for an A(t) that jumps or cannot be recorded.
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local integrate = require("liestep.run.integrate").integrate
local matrices = require "liestep.algebra.matrices"
local problems = require "liestep.model.problem"

local submatrix = matrices.submatrix

local adaptive = {}

-- With 13 stages each, these look at A(t) often enough to meet a pulse of 1/1000 of the period.
local LEAST_STEPS = 256
-- Steps are this much more accurate than asked for, since their errors add up.
local MARGIN = 3000

---@param samples ls.private.PeriodSamples
---@return ls.Matrix # diagonal; it keeps A in sp(2n) if it is
local function balanced_units(samples)
  local exponents, half = core.balance(samples.radians, samples.radians), samples.n // 2
  for i = 1, samples:is_hamiltonian() and half or 0 do
    exponents[i] = (exponents[i] - exponents[half + i]) / 2
    exponents[half + i] = -exponents[i]
  end
  return core.diag(exponents:map(function(x) return 2 ^ x end))
end

---@param run ls.IntegrateOptions
---@param tol number
---@return ls.Matrix final, number error, ls.Stats
local function integrate_to(run, tol)
  run.tol = math.max(tol / MARGIN, 1e-16)
  local ok, sol = errors.try(integrate, run)
  if not ok then
    -- The step over a large jump cannot be as accurate as the others, since t is rounded.
    run.tol = tol / 3
    sol = integrate(run)
  end
  return sol.final.y, ok and tol / 10 or tol, sol.stats
end

---The parts of M that have a monodromy of their own, and are far smaller than the largest.
---@param radians ls.Matrix
---@param M ls.Matrix
---@return integer[][] # decoupled groups of coordinates, or else irreducible blocks
local function small_parts(radians, M)
  local _, blocks, norms = core.balance(radians, M)
  local groups, norm_at, largest, small = core.decouple(radians, M), {}, 0, {}
  for b, indices in ipairs(blocks) do
    norm_at[indices[1]], largest = norms[b], math.max(largest, norms[b])
  end
  for _, indices in ipairs(#groups > 1 and groups or blocks) do
    local is_small = false
    for _, i in ipairs(indices) do
      is_small = is_small or 10 * (norm_at[i] or largest) < largest
    end
    small[#small + 1] = is_small and indices or nil
  end
  return small
end

---rk8pd has stages at both ends of a step, so it notices a jump that nobody has listed. A run's
---tolerance is relative to its whole state, so A is balanced, and small parts get their own run.
---@param samples ls.private.PeriodSamples
---@param options ls.FloquetOptions
---@param tol number
---@return ls.Matrix monodromy, number error, ls.Stats
function adaptive.monodromy(samples, options, tol)
  samples:look_closer(options.stops)
  local t0, period = samples.t0, samples.period

  ---@param A fun(t: number): ls.Matrix
  ---@param radians ls.Matrix
  ---@param units ls.Matrix diagonal
  ---@param method ls.Method|string
  ---@return ls.Matrix monodromy, number error, ls.Stats
  local function monodromy(A, radians, units, method)
    local inverse = units:inv()
    local M, uncertainty, stats = integrate_to({
      problem = problems.linear { A = function(t) return inverse * A(t) * units end },
      method = method, y0 = core.eye(#units), t0 = t0, t1 = t0 + period,
      hmax = period / LEAST_STEPS, stops = options.stops, compile = options.compile, every = false,
    }, tol)
    M = units * M * inverse
    for _, indices in ipairs(small_parts(radians, M)) do
      local part, own = monodromy(function(t) return submatrix(A(t), indices) end,
        submatrix(radians, indices), submatrix(units, indices), "rk8pd")
      matrices.set_submatrix(M, indices, part)
      uncertainty = math.max(uncertainty, own)
    end
    return M, uncertainty, stats
  end

  return monodromy(function(t) return samples:call(t) end, samples.radians, balanced_units(samples),
    options.method == nil and "rk8pd" or options.method)
end

return adaptive
