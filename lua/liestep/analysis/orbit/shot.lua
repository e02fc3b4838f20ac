-- One run over a trial period, and what Newton's method needs to know of it.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local integrate = require "liestep.run.integrate"
local scales = require "liestep.algebra.scales"
local states = require "liestep.model.states"

local shots = {}

-- The error of a run, over its tol.
local ACCUMULATION = 32
local MOST_COMPARED = 256

---@class ls.private.Search
---@field run table the options that all its runs share
---@field problem ls.Problem
---@field width? integer
---@field t0 number
---@field tol number
---@field what string
---@field is_autonomous? boolean
---@field period number the guess
---@field iterations? integer
---@field units? ls.Matrix those of the guess
---@field energy? number that is held

---@class ls.private.Shot
---@field y ls.Matrix where it starts, as a vector
---@field period number
---@field solution ls.Solution
---@field M ls.Matrix
---@field gap ls.Matrix from its start to its end
---@field extent ls.Matrix the range of each entry
---@field units ls.Matrix that, or what stands in for it where an entry hardly moves
---@field error ls.Matrix that of a run which does not magnify its errors
---@field noise ls.Matrix that of this one, at worst

---@param search ls.private.Search
---@param t number
---@param y ls.Matrix
---@return ls.Matrix
function shots.slope(search, t, y)
  return states.flat(search.problem.f(t, states.shaped(y, search.width)))
end

---@param search ls.private.Search
---@param y ls.Matrix
---@return number H, ls.Matrix gradient
function shots.energy(search, y)
  local q, p = y:slice(1, #y // 2), y:slice(#y // 2 + 1, #y)
  local by_q, by_p = search.problem.gradient(q, p, search.t0)
  return search.problem.H(q, p, search.t0), core.block { { by_q }, { by_p } }
end

---@param search ls.private.Search
---@param y ls.Matrix
---@param period number
---@return ls.private.Shot
function shots.new(search, y, period)
  local run = search.run
  run.y0, run.t1 = states.shaped(y, search.width), search.t0 + period
  -- The run from the guess warns, and finds stiffness, for all.
  local integration = integrate.prepare(run, search.what, search.is_autonomous ~= nil)
  local solution, setup = integration:complete(), integration.trajectory.setup
  run.method = setup.is_stiff and setup.method.object or run.method
  local M, extent, size = solution.final.jacobian, core.zeros(#y), core.zeros(#y)
  for i = 1, #y do
    local entry = search.width and solution:component((i - 1) // search.width + 1,
      (i - 1) % search.width + 1) or solution:component(i)
    extent[i], size[i] = entry:max() - entry:min(), entry:abs():max()
  end
  local spread = M:abs() * size
  local share = ACCUMULATION * (search.tol + 2 ^ -52 * math.abs(search.t0) / period)
  local units = extent + (size + spread / math.max(core.balanced_norm(M), 1)) / 1000
  return { y = y, period = period, solution = solution, M = M, extent = extent,
    gap = states.flat(solution.final.y) - y, error = share * size, noise = share * (size + spread),
    units = units:map(function(x) return x > 0 and x or 1 end) }
end

---@param shot ls.private.Shot
---@param units ls.Matrix
---@return ls.Matrix # its monodromy, in those units
function shots.monodromy(shot, units)
  return shot.M:times(units:map(function(x) return 1 / x end) * units:T())
end

---The time near the shot's period at which it comes back to the plane across its start.
---@param search ls.private.Search
---@param shot ls.private.Shot
---@param units ls.Matrix
---@return number|nil
local function return_time(search, shot, units)
  local run, normal = search.run, shots.slope(search, search.t0, shot.y):over(units):over(units)
  local events = integrate.quietly {
    problem = run.problem, method = run.method, y0 = states.shaped(shot.y, search.width),
    t0 = search.t0, t1 = search.t0 + 1.5 * shot.period, h = run.steps and shot.period / run.steps,
    tol = run.tol, atol = run.atol, hmax = run.hmax, compile = run.compile, every = false,
    max_steps = run.max_steps and 2 * run.max_steps,
    events = { g = function(_, y) return normal:dot(states.flat(y) - shot.y) end, direction = 1 },
  }.events
  local best, least = nil, math.huge
  for _, event in ipairs(events) do
    local time = event.t - search.t0
    local cost = scales.norm(states.flat(event.y) - shot.y, units)
      + math.abs(math.log(time / shot.period)) / 2
    if time > math.max(shot.period, search.period) / 2 and cost < least then
      best, least = time, cost
    end
  end
  return best
end

---A gap along the orbit is taken out exactly. Newton's method would follow the tangent instead.
---@param search ls.private.Search
---@param shot ls.private.Shot
---@param units ls.Matrix
---@return ls.private.Shot # with that time as its period, if the gap is then smaller
function shots.retimed(search, shot, units)
  local ok, other = errors.try(function()
    local time = search.is_autonomous and (shot.gap:abs() - shot.error):max() > 0
      and return_time(search, shot, units)
    return time and shots.new(search, shot.y, time)
  end)
  return ok and other and other.gap:over(units):norm() < shot.gap:over(units):norm() and other
    or shot
end

---A step of RATTLE ends on the constraint, and the step back leaves a point of it in place.
---@param search ls.private.Search
---@param y ls.Matrix
---@param h number
---@return ls.Matrix
function shots.on_constraint(search, y, h)
  ---@param t number
  ---@param step number
  local function advance(t, step)
    y = integrate.quietly { problem = search.problem, y0 = y, t0 = t, steps = 1, h = step,
      compile = search.run.compile }.final.y
  end
  if search.problem.constraint then
    advance(search.t0, h)
    advance(search.t0 + h, -h)
  end
  return y
end

---Whether the field is the same at all times. Fails if it has not even the shot's period.
---@param search ls.private.Search
---@param shot ls.private.Shot
---@return boolean
function shots.is_autonomous(search, shot)
  local sol, period, is_autonomous = shot.solution, shot.period, true
  local size, change = 0 * shot.y, 0 * shot.y
  -- A drive may vanish on the orbit itself, as it does at the rest of a swing.
  local aside = shot.units / 1000
  for k = 1, #sol.t - 1, #sol.t // MOST_COMPARED + 1 do
    local t, y = sol.t[k] + 0.381966 * (sol.t[k + 1] - sol.t[k]), states.flat(sol.y[k])
    local ok, slope = errors.try(shots.slope, search, t, y + aside)
    y = ok and y + aside or y
    slope = ok and slope or shots.slope(search, t, y)
    is_autonomous = is_autonomous
      and core.is_same(slope, shots.slope(search, search.t0 + 0.7548777 * period, y))
    size = scales.largest(size, slope)
    change = scales.largest(change, shots.slope(search, t + period, y) - slope)
  end
  if scales.norm(change, size) > 1e-8 * (1 + math.abs(search.t0) / period) then
    arguments.fail("%s: the problem depends on t, and %.14g is not a period of it", search.what,
      period)
  end
  return is_autonomous
end

return shots
