-- ls.integrate: reads the options, and sees a run through.
local arguments = require "liestep.base.arguments"
local constraint_checks = require "liestep.run.constraint_checks"
local core = require "liestep.core"
local energies = require "liestep.run.energies"
local engines = require "liestep.run.engine"
local events = require "liestep.run.events"
local integrations = require "liestep.run.integration"
local lowering = require "liestep.run.lowering"
local samples = require "liestep.run.samples"
local schedules = require "liestep.run.schedule"
local setups = require "liestep.run.setup"
local trajectories = require "liestep.run.trajectory"

local WHAT = "ls.integrate"
local OPTIONS = arguments.set(setups.OPTIONS
  .. " t1 steps max_steps stops every times observe events stream checkpoint checkpoint_interval"
  .. " reuse jacobian sensitivity")

---@param options table
---@param what string
---@return integer
local function read_every(options, what)
  if options.times ~= nil and options.every ~= nil then
    arguments.fail("%s: times and every both choose the samples; give one of them", what)
  elseif options.times ~= nil or options.every == false then
    return 0
  end
  return arguments.integer(options.every == true and 1 or options.every or 1, what .. ": every", 1)
end

---@param options table
---@param what string
---@param is_quiet? boolean
---@param layout_of? fun(setup: ls.private.Setup): ls.private.Layout
---@param storage? ls.private.Storage
---@return ls.private.Integration
local function prepare(options, what, is_quiet, layout_of, storage)
  local schedule = schedules.read(options, what)
  options = lowering.options(options, { t0 = schedule.t0, h = schedule.h,
    span = schedule.t1 - schedule.t0, is_large = storage and storage:is_large() }, what)
  local setup, y0, declined = setups.read(options, schedule.t0, schedule.h,
    schedule.t1 - schedule.t0, what)
  local every, is_vector = read_every(options, what), core.kind_of(y0) == "vector"
  local observe = arguments.optional(options.observe, "function", what .. ": observe")
  setup.watch = events.read(options.events, setup.rows, what .. ": events", setup.width)
  setup.is_alone, setup.is_quiet = not (observe or setup.watch), is_quiet
  if options.jacobian ~= nil or options.sensitivity ~= nil then
    setup.layout = require("liestep.run.tangent.layout").read(setup, options, what)
  end
  setup.layout = layout_of and layout_of(setup) or setup.layout
  schedule.atol = schedules.absolute_tolerances(options.atol, setup, what .. ": atol")
  local most = options.max_steps ~= nil
    and arguments.integer(options.max_steps, what .. ": max_steps", 1) or math.maxinteger
  local may_stop = observe or setup.watch and setup.watch.may_stop
  local steps = not may_stop and schedule.steps
    and math.min(schedule.steps + (schedule.stops and #schedule.stops or 0), most)
  local expected = schedule.times and #schedule.times or every > 0 and steps and steps // every + 2
  local kept = samples.new(setup, is_vector, not options.stream and expected or nil)
  if not is_quiet then
    constraint_checks.check(setup.problem, schedule.t0, y0, setup.h, what .. ": y0")
  end
  local trajectory = trajectories.new(setup, schedule, y0, options.u0,
    engines.new(setup, schedule.t0, setup.y, declined,
      schedules.span_from(schedule, setup.t0, setup)))
  trajectory.on_change = function(engine) energies.fill(kept, engine) end
  return integrations.new {
    trajectory = trajectory, schedule = schedule, samples = kept, every = every, observe = observe,
    expected = not may_stop and expected or nil, max_steps = most,
  }
end

---@param options ls.IntegrateOptions with its times in the order of the run
---@param is_quiet? boolean
---@return ls.Solution
local function see_through(options, is_quiet)
  local storage <close> = (options.stream or options.checkpoint or options.checkpoint_interval
    or options.reuse ~= nil)
    and require("liestep.run.storage").new(options, WHAT)
  local integration = prepare(options, WHAT, is_quiet, nil, storage or nil)
  if storage then
    storage:attach(integration)
  end
  return integration:complete()
end

---@param options ls.IntegrateOptions
---@return ls.Solution
local function integrate(options)
  arguments.options(options, OPTIONS, WHAT)
  return options.times ~= nil and require("liestep.run.legs").run(options, see_through, WHAT)
    or see_through(options)
end

---For the library's own runs, whose steps are often too long on purpose.
---@param options ls.IntegrateOptions
---@return ls.Solution
local function quietly(options)
  return see_through(options, true)
end

return { integrate = integrate, quietly = quietly, prepare = prepare }
