-- H at the samples of a run. The method does not need it, so it never has an effect.
local core = require "liestep.core"
local equations = require "liestep.model.equations"
local errors = require "liestep.base.errors"
local requirements = require "liestep.run.requirements"

local energies = {}

local MOST_LANES = 8

---@param engine ls.private.Engine
---@param t number
---@param y ls.Matrix
---@return ls.Matrix # H for each column
function energies.at(engine, t, y)
  local H, _, f = core.zeros(engine.setup.cols), engine:energy()
  for j = 1, #H do
    local value, b = f(t, 0, y:column(j), j)
    H[j] = core.is_scalar(value) and value or equations.quadratic_energy(y:column(j), value, b)
  end
  return H
end

---@param samples ls.private.Samples
---@param engine ls.private.Engine
---@param last integer
---@return string|nil # why not all of them could be computed
local function compute(samples, engine, last)
  local setup, first = engine.setup, samples.with_H + 1
  local problem = setup.problem
  local source = (problem.H or problem.space) and "H" or problem.b and "A and b" or "A"
  local program, callback = engine:energy()
  local is_off = not program
  for k = first, problem.space and last or 0 do
    if not requirements.is_hamiltonian(engine, samples.t[k]) then
      return requirements.outside_sp(problem, samples.t[k])
    end
  end
  while first <= last do
    -- The function itself gives the few samples that are off its record.
    local through = is_off and program and math.min(first + MOST_LANES - 1, last) or last
    local ok, bad
    ok, bad, is_off = errors.try(core.energies, is_off and callback or program, source, samples.t,
      samples.y, samples.H, first, through, setup.duration, problem.values)
    if not ok then
      return tostring(bad)
    elseif bad and not is_off then
      return problem.H and ("H is not finite at t = %.14g"):format(samples.t[bad])
        or requirements.outside_sp(problem, samples.t[bad]) .. ", or else H is not finite there"
    end
    first, engine.has_left_record = bad or through + 1, engine.has_left_record or bad ~= nil
  end
  samples.with_H = last
end

---Computes H where it is still missing, with the engine that those samples were made by.
---@param samples ls.private.Samples
---@param engine ls.private.Engine
---@param last? integer (all)
function energies.fill(samples, engine, last)
  last = last or samples.count
  if samples.lack or samples.with_H >= last then
    return
  end
  samples:make_room_for_energies(last)
  local lack = compute(samples, engine, last)
  if not samples.keeps_H then
    samples.lack = lack
    return
  end
  for k = samples.with_H + 1, last do
    if compute(samples, engine, k) then
      core.unpack_rows({ samples.H }, k, k, ("<d"):pack(0 / 0):rep(samples.cols or 1))
      samples.with_H = k
    end
  end
end

return energies
