-- ls.stepper: a trajectory that the user advances.
local arguments = require "liestep.base.arguments"
local constraint_checks = require "liestep.run.constraint_checks"
local core = require "liestep.core"
local energies = require "liestep.run.energies"
local engines = require "liestep.run.engine"
local failure = require "liestep.run.failure"
local lowering = require "liestep.run.lowering"
local requirements = require "liestep.run.requirements"
local schedules = require "liestep.run.schedule"
local setups = require "liestep.run.setup"
local states = require "liestep.model.states"
local trajectories = require "liestep.run.trajectory"

local WHAT = "ls.stepper"
local OPTIONS = arguments.set(setups.OPTIONS)
-- A stepper has no end, so checks take it to run for about this long.
local USUAL_STEPS = 1000
-- With tol, nothing tells it the scale of time, and error control finds that from here.
local FIRST_STEP, ENDLESS = 2 ^ -10, schedules.ENDLESS

---@class ls.private.Stepper
---@field trajectory ls.private.Trajectory
---@field options table
---@field earlier_steps integer those taken before t, y, u or h was last set
---@field busy boolean

-- However a step ends, the stepper is free again.
local releasing = { __close = function(data) data.busy = false end }

---@type table<userdata, ls.private.Stepper>
local private = setmetatable({}, { __mode = "k" })

---@param options table
---@return ls.private.Schedule # without an end
local function read_schedule(options)
  local t0 = arguments.time(options.t0, WHAT .. ": t0")
  local h = options.tol ~= nil and options.h == nil and FIRST_STEP
    or schedules.step_size(options.h, WHAT .. ": h")
  if options.tol ~= nil or options.atol ~= nil or options.hmax ~= nil
    or options.time_scale ~= nil then
    local schedule = schedules.read({ t0 = t0, t1 = h < 0 and -ENDLESS or ENDLESS, h = h,
      tol = options.tol, atol = options.atol, hmax = options.hmax,
      time_scale = options.time_scale }, WHAT)
    schedule.span = 0
    return schedule
  end
  schedules.check_resolution(t0, h, WHAT)
  return { t0 = t0, h = h, steps = core.limits.steps, t1 = t0 + core.limits.steps * h }
end

---@param options table
---@param earlier? ls.private.Trajectory
---@param keeps_state? boolean
---@return ls.private.Trajectory
local function start(options, earlier, keeps_state)
  local schedule = read_schedule(options)
  local t0, h = schedule.t0, schedule.h
  options = lowering.options(options, { t0 = t0, h = h, span = USUAL_STEPS * h,
    is_large = earlier and earlier.setup.problem.space ~= nil }, WHAT)
  local setup, y0, reason = setups.read(options, t0, h, USUAL_STEPS * h, WHAT)
  schedule.atol = schedules.absolute_tolerances(options.atol, setup, WHAT .. ": atol")
  setup.is_continued = earlier ~= nil
  if not keeps_state then
    constraint_checks.check(setup.problem, t0, y0, setup.h, earlier and "s.y" or WHAT .. ": y0")
  end
  if earlier and earlier.setup.is_stiff then
    setup.method, setup.is_stiff = earlier.setup.method, true
  end
  return trajectories.new(setup, schedule, y0, options.u0,
    engines.new(setup, t0, setup.y, reason, setup.h), earlier and earlier.warnings)
end

---@param trajectory ls.private.Trajectory
---@param count integer
local function take_steps(trajectory, count)
  trajectory:refresh(count * trajectory.setup.h)
  if count > 0 then
    trajectory:advance_to(trajectory.run:position() + count)
  end
end

---@param self any
---@param what string
---@return ls.private.Stepper
local function check_idle(self, what)
  local data = private[self] or arguments.mismatch(what, "a stepper; call it as s:step()", self)
  if data.busy then
    arguments.fail("%s: a stepper cannot be stepped or set from inside its own step", what)
  end
  return data
end

---@param self ls.Stepper
---@param count? integer
---@return ls.Stepper
local function step(self, count)
  local data = check_idle(self, "step")
  local run = data.trajectory.run
  schedules.check_steps(run:position() + (type(count) == "number" and count + 0.0 or 0), "step")
  count = count == nil and 1 or arguments.integer(count, "step: the count", 0)
  data.busy = true
  local _ <close> = data
  local ok, cause = pcall(take_steps, data.trajectory, count)
  if not ok then
    local steps, t = run:position()
    error(failure.new(cause, t, data.earlier_steps + steps + 1))
  end
  return self
end

---@param data ls.private.Stepper
---@return number|ls.Matrix
local function energy(data)
  local engine, t, y = data.trajectory.engine, data.trajectory.run:current()
  local setup = engine.setup
  local lack = requirements.lack_of_energy(setup.problem, setup.rows)
    or setup.problem.A and not requirements.is_hamiltonian(engine, t)
    and requirements.outside_sp(setup.problem, t)
  if lack then
    arguments.fail("s.H: there is no H: %s", lack)
  end
  local H = (setup.problem.form and 2 or 1) * energies.at(engine, t, y)
  return core.kind_of(y) == "vector" and H[1] or H
end

local fields = {
  t = function(data) return (select(2, data.trajectory.run:position())) end,
  y = function(data)
    local y, width = select(2, data.trajectory.run:current()), data.trajectory.setup.width
    return states.lift(data.trajectory.setup.problem.form, width and states.shaped(y, width) or y)
  end,
  u = function(data)
    local u = select(3, data.trajectory.run:current())
    return u and data.trajectory.setup.problem.form and 2 * u or u
  end,
  h = function(data)
    local trajectory = data.trajectory
    local h = trajectory.schedule.h
    return trajectory.schedule.tol
      and math.abs(trajectory.run:save()[trajectories.POSITION.h]) * (h < 0 and -1 or 1) or h
  end,
  H = energy,
  step = function() return step end,
  stats = function(data)
    local stats = data.trajectory:stats()
    stats.steps = data.earlier_steps + stats.steps
    stats.accepted = stats.steps
    return stats
  end,
}

local SETTABLE = { t = "t0", y = "y0", u = "u0", h = "h" }

local metatable = {
  __name = "stepper",
  __metatable = { __name = "stepper", members = { "t", "y", "u", "h", "H", "stats", "step" } },
  -- For store/definitions.lua.
  private_data = private,
}

---@param self ls.Stepper
---@param name any
---@return any
function metatable.__index(self, name)
  return fields[name] and fields[name](private[self])
end

---Setting a field starts a new trajectory from the present state.
---@param self ls.Stepper
---@param name any
---@param value any
function metatable.__newindex(self, name, value)
  local data, options = check_idle(self, WHAT), {}
  if not SETTABLE[name] then
    arguments.unknown(WHAT, "settable field", name, SETTABLE)
  elseif value == nil then
    arguments.mismatch("s." .. name, "a value", value)
  end
  for key, given in pairs(data.options) do
    options[key] = given
  end
  options.t0, options.y0, options.h = fields.t(data), fields.y(data), fields.h(data)
  options.u0 = not options.time_scale and fields.u(data) or nil
  options[SETTABLE[name]] = value
  local steps = data.earlier_steps + data.trajectory.run:position()
  local trajectory = start(options, data.trajectory, name == "h" or name == "u")
  data.trajectory, data.options, data.earlier_steps = trajectory, options, steps
end

---@param self ls.Stepper
---@return string
function metatable.__tostring(self)
  local stats, y, u = self.stats, self.y, self.u
  return ("stepper by %s: h = %.14g, %d steps to t = %.14g, %s path\ny =%s%s%s"):format(
    stats.method, self.h, stats.steps, self.t, stats.path,
    core.kind_of(y) == "vector" and " " or "\n", tostring(y), u and "\nu = " .. tostring(u) or "")
end

---@param options ls.StepperOptions
---@return ls.Stepper
local function stepper(options)
  local own = {}
  for key, given in pairs(arguments.options(options, OPTIONS, WHAT)) do
    own[key] = given
  end
  local self = core.handle(metatable)
  private[self] =
    setmetatable({ trajectory = start(own), options = own, earlier_steps = 0 }, releasing)
  return self
end

return { stepper = stepper }
