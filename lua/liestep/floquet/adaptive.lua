-- The monodromy by adaptive steps, for an A(t) that jumps or cannot be recorded.
local arguments = require "liestep.arguments"
local core = require "liestep.core"
local integrate = require("liestep.run.integrate").integrate
local problems = require "liestep.problem"

local adaptive = {}

-- With 13 stages each, these look at A(t) often enough to meet a pulse of 1/1000 of the period.
local LEAST_STEPS = 256
-- Steps are this much more accurate than asked for, since their errors add up.
local MARGIN = 3000

---@param samples ls.private.PeriodSamples
---@return ls.Matrix units, ls.Matrix inverse # diagonal; they keep A in sp(2n) if it is
local function balanced_units(samples)
  local size, half = samples.period * samples.size, samples.n // 2
  local exponents = core.balance(size, size)
  for i = 1, samples:is_hamiltonian() and half or 0 do
    exponents[i] = (exponents[i] - exponents[half + i]) / 2
    exponents[half + i] = -exponents[i]
  end
  return core.diag(exponents:map(function(x) return 2 ^ x end)),
    core.diag(exponents:map(function(x) return 2 ^ -x end))
end

---@param run ls.IntegrateOptions
---@param tol number
---@return ls.Matrix final, number error, ls.Stats
local function integrate_to(run, tol)
  run.tol = math.max(tol / MARGIN, 1e-16)
  local ok, sol = arguments.try(integrate, run)
  if not ok then
    -- The step over a large jump cannot be as accurate as the others, since t is rounded.
    run.tol = tol / 3
    sol = integrate(run)
  end
  return sol.final.y, ok and tol / 10 or tol, sol.stats
end

---@param samples ls.private.PeriodSamples
---@param M ls.Matrix
---@param chosen ls.Matrix diagonal, with a 1 for each column that was just computed
---@return ls.Matrix # likewise, for those whose block is far smaller than the largest of them
local function outweighed(samples, M, chosen)
  local _, blocks, norms = core.balance(samples:guide(M), M)
  local largest, left = 0, 0 * chosen
  for b, indices in ipairs(blocks) do
    largest = math.max(largest, chosen:get(indices[1], indices[1]) * norms[b])
  end
  for b, indices in ipairs(blocks) do
    for _, i in ipairs(10 * norms[b] < largest and indices or {}) do
      left:set(i, i, chosen:get(indices[1], indices[1]))
    end
  end
  return left
end

---rk8pd has stages at both ends of a step, so it notices a jump that nobody has listed. A run's
---tolerance is relative to its whole state, so small blocks get a run without the large ones.
---@param samples ls.private.PeriodSamples
---@param options ls.FloquetOptions
---@param tol number
---@return ls.Matrix monodromy, number error, ls.Stats
function adaptive.monodromy(samples, options, tol)
  samples:look_closer(options.stops)
  local A, n, t0, period = samples.A, samples.n, samples.t0, samples.period
  local units, inverse = balanced_units(samples)
  local run = {
    problem = problems.linear { A = function(t)
      return inverse * core.conform(A(t), n, n, "A(t)", t) * units
    end },
    method = options.method == nil and "rk8pd" or options.method, y0 = core.eye(n), t0 = t0,
    t1 = t0 + period, hmax = period / LEAST_STEPS, stops = options.stops,
    compile = options.compile, every = false,
  }
  local M, doubt, stats = core.zeros(n, n), 0, nil
  repeat
    local columns, own_doubt, own_stats = integrate_to(run, tol)
    M = M * (core.eye(n) - run.y0) + units * columns * inverse
    doubt = math.max(doubt, own_doubt)
    stats = stats and stats.steps >= own_stats.steps and stats or own_stats
    run.y0 = outweighed(samples, M, run.y0)
  until run.y0:trace() == 0
  return M, doubt, stats
end

return adaptive
