-- ls.integrate: reads the options, and sees a run through.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local energies = require "liestep.run.energies"
local engines = require "liestep.run.engine"
local events = require "liestep.run.events"
local integrations = require "liestep.run.integration"
local samples = require "liestep.run.samples"
local schedules = require "liestep.run.schedule"
local setups = require "liestep.run.setup"
local trajectories = require "liestep.run.trajectory"

local WHAT = "ls.integrate"
local OPTIONS = arguments.set(setups.OPTIONS
  .. " t1 steps tol hmax stops every times observe events stream checkpoint checkpoint_interval"
  .. " reuse")

---@param options table
---@return integer
local function read_every(options)
  if options.times ~= nil and options.every ~= nil then
    arguments.fail("%s: times and every both choose the samples; give one of them", WHAT)
  elseif options.times ~= nil or options.every == false then
    return 0
  end
  return arguments.integer(options.every == true and 1 or options.every or 1, WHAT .. ": every", 1)
end

---@param options table
---@return ls.private.Integration
local function prepare(options)
  local schedule = schedules.read(options, WHAT)
  local setup, y0, declined = setups.read(options, schedule.t0, schedule.h,
    schedule.t1 - schedule.t0, WHAT)
  local every, is_vector = read_every(options), core.kind_of(y0) == "vector"
  local observe = arguments.optional(options.observe, "function", WHAT .. ": observe")
  setup.watch = events.read(options.events, setup.rows, WHAT .. ": events")
  if setup.watch and not is_vector then
    arguments.fail("%s: events need a vector as y0; take many initial values with ls.sweep", WHAT)
  end
  setup.is_alone = not (observe or setup.watch)
  local may_stop = observe or setup.watch and setup.watch.may_stop
  local steps = not may_stop and schedule.steps
    and schedule.steps + (schedule.stops and #schedule.stops or 0)
  local expected = schedule.times and #schedule.times or every > 0 and steps and steps // every + 2
  local kept = samples.new(setup, is_vector, not options.stream and expected or nil)
  local trajectory = trajectories.new(setup, schedule, y0, options.u0,
    engines.new(setup, schedule.t0, setup.y, declined, schedule.t1 - schedule.t0))
  trajectory.on_change = function(engine) energies.fill(kept, engine) end
  return integrations.new {
    trajectory = trajectory, schedule = schedule, samples = kept, every = every, observe = observe,
    expected = not may_stop and expected or nil,
  }
end

---@param options ls.IntegrateOptions
---@return ls.Solution
local function integrate(options)
  arguments.options(options, OPTIONS, WHAT)
  local storage <close> = (options.stream or options.checkpoint or options.checkpoint_interval
    or options.reuse ~= nil)
    and require("liestep.run.storage").new(options, WHAT)
  local integration = prepare(options)
  if storage then
    storage:attach(integration)
  end
  local ok, cause = pcall(integration.drive, integration)
  if not ok then
    error(integration:failure(cause))
  end
  return integration:solution()
end

return { integrate = integrate }
