-- Single steps on a test case, by the method under test and by a far better one.
local collocation = require "liestep.model.collocation"
local core = require "liestep.core"
local integrate = require("liestep.run.integrate").quietly
local methods = require "liestep.model.method"
local scales = require "liestep.algebra.scales"
local states = require "liestep.model.states"

local trial = {}

---@class ls.private.Start
---@field t? number
---@field y? ls.Matrix one point to a column
---@field extended? boolean

---@param case ls.private.Case
---@param y? ls.Matrix (y0)
---@return ls.Matrix # as a run takes it
local function shaped(case, y)
  return case.width and states.shaped(y or case.y0, case.width) or y or case.y0
end

---@param case ls.private.Case
---@param y ls.Matrix as a run gives it
---@return ls.Matrix
local function flat(case, y)
  return case.width and states.flat(y) or y
end

---@param case ls.private.Case
---@return ls.Matrix # at its start
function trial.slope(case)
  return flat(case, case.problem.f(case.t0, shaped(case)))
end

---@param method ls.Method
---@param case ls.private.Case
---@param h number
---@param start? ls.private.Start what differs from the case's own start
---@return ls.Matrix Y
---@return number|ls.Matrix|nil W
function trial.step(method, case, h, start)
  local data = methods.test(method)
  start = start or {}
  local final = integrate {
    problem = case.problem, method = method, y0 = shaped(case, start.y),
    t0 = start.t or case.t0, h = h, steps = 1, every = false, extended = start.extended,
    u0 = start.extended and 0 or nil,
    -- Recording such a step costs more than taking it a few times.
    compile = #data.weights > 3 or start.extended and data.base.step ~= nil
      or not (case.problem.kind == "linear" or case.problem.constraint),
  }.final
  return flat(case, final.y), final.u
end

local reference

---Equal steps of order 12 over h.
---@param case ls.private.Case
---@param h number
---@param steps integer
---@param start? ls.private.Start
---@param every? integer
---@return ls.Matrix Y
---@return ls.Matrix[] samples
function trial.accurate(case, h, steps, start, every)
  reference, start = reference or collocation.gauss(6), start or {}
  local solution = integrate {
    problem = case.problem, method = reference, y0 = shaped(case, start.y),
    t0 = start.t or case.t0, every = every or false, h = h / steps, steps = steps,
  }
  local samples = {}
  for k, y in ipairs(every and solution.y or {}) do
    samples[k] = flat(case, y)
  end
  return flat(case, solution.final.y), samples
end

---The solution at t0 + h to rounding, for h up to a few times the case's own.
---@param case ls.private.Case
---@param h number
---@return ls.Matrix
function trial.exact(case, h)
  case.exact[h] = case.exact[h] or trial.accurate(case, h, math.ceil(4 * math.abs(h) / case.h))
  return case.exact[h]
end

---The size of the terms behind each entry of the solution.
---@param case ls.private.Case
---@param h number
---@param Y ls.Matrix the solution after two steps of h / 2
---@return ls.Matrix of_state
---@return ls.Matrix of_both with those that come from t0
function trial.terms(case, h, Y)
  local of_state = scales.largest(case.y0, scales.of_terms(function(y)
    return trial.accurate(case, h * (1 + scales.NUDGE), 2, { y = y })
  end, case.y0, Y))
  return of_state, case.t0 == 0 and of_state
    or scales.largest(of_state, scales.of_terms(function(t)
      return trial.accurate(case, h, 2, { t = t[1] })
    end, core.vector { case.t0 }, Y) / 4)
end

---For each entry that moves, whether it does so as a far higher power of h than others, like the
---far end of a chain at rest. Any method gets such a tail wrong by a large factor, at any h.
---@param y0 ls.Matrix
---@param halfway ls.Matrix the solution at h / 2
---@param Y ls.Matrix the solution at h
---@return table<integer, boolean>
function trial.tails(y0, halfway, Y)
  local growths, least = {}, math.huge
  for i = 1, #Y do
    local motion = math.abs(Y[i] - y0[i])
    if motion > 2 ^ -44 * math.abs(Y[i]) then
      growths[i] = motion < 1e-200 and math.huge or motion / math.abs(halfway[i] - y0[i])
      least = math.min(least, growths[i])
    end
  end
  local is_tail = {}
  for i, growth in pairs(growths) do
    is_tail[i] = growth >= 24 * math.max(least, 2)
  end
  return is_tail
end

---What errors are relative to: each coordinate's length, or more where its rounding error is large.
---@param case ls.private.Case
---@return ls.Matrix
function trial.units(case)
  return scales.largest(case.lengths, 2 ^ 42 * case.noise)
end

---Rounds down to a short mantissa, which keeps sums such as t0 + h exact.
---@param x number positive
---@param bits integer after the leading one
---@return number
function trial.shorten(x, bits)
  local unit = 2 ^ (math.floor(math.log(x, 2)) - bits)
  return x // unit * unit
end

return trial
