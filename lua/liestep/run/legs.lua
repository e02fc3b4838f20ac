-- Listed times in any order, and on both sides of t0: a run to each side, and their samples merged.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local energies = require "liestep.run.energies"
local samples = require "liestep.run.samples"
local schedules = require "liestep.run.schedule"
local solutions = require "liestep.run.solution"

local legs = {}

---@param options table
---@param times ls.Matrix
---@param t0 number
---@return -1|1 # that of the run which gives the final state
local function main_direction(options, times, t0)
  if type(options.t1) == "number" then
    return options.t1 < t0 and -1 or 1
  elseif type(options.h) == "number" and options.steps ~= nil then
    return options.h < 0 and -1 or 1
  end
  return times:max() <= t0 and times:min() < t0 and -1 or 1
end

---@param options table
---@param times ls.Matrix
---@param places integer[]
---@return table # the options of a run through those times
local function leg_options(options, times, places)
  local own, listed = {}, {}
  for name, value in pairs(options) do
    own[name] = value
  end
  for k, place in ipairs(places) do
    listed[k] = times[place]
  end
  own.times = listed[1] and listed
  if not listed[1] then
    own.every = false
  end
  return own
end

---@param options table
---@param times ls.Matrix
---@param sides integer[][] the places of the times of the main run, and of the other
---@param what string
---@return table
local function other_leg_options(options, times, sides, what)
  local own, main = leg_options(options, times, sides[2]), leg_options(options, times, sides[1])
  if not (own.h or own.tol or own.time_scale) then
    main.t1, main.times = main.t1 or times:max(), nil
    own.h = schedules.read(main, what).h
  end
  own.t1, own.steps = nil, nil
  return own
end

---Both runs start from the same state of the functions, which their actions may change.
---@param options table
---@return ls.private.Variable[]
local function state_of(options)
  local walk = require("liestep.store.reachable").new()
  walk:add({ options.problem, options.method, options.events, options.time_scale })
  return walk:finish().variables
end

---@param runs ls.private.Solution[]
---@param sources table<integer, { [1]: ls.private.Samples, [2]: integer }> by the listed place
---@param count integer
---@return ls.private.Samples
local function merge_samples(runs, sources, count)
  local main = runs[1]
  local merged = samples.new(main.engine.setup, not main.samples.cols, count)
  for _, run in ipairs(runs) do
    energies.fill(run.samples, run.engine)
    merged.lack = merged.lack or run.samples.lack
  end
  merged:make_room_for_energies(count)
  for place = 1, count do
    local own, k = table.unpack(sources[place])
    -- An event or the observer may have ended the run before this time.
    if k <= own.count then
      merged:push(own:get(k))
      if not merged.lack then
        core.put_sample(merged.H, merged.count, core.get_sample(own.H, k))
      end
    end
  end
  merged.with_H = merged.count
  return merged
end

---@param main ls.private.Solution
---@param other ls.private.Solution
local function add_counts(main, other)
  local stats, known = main.stats, {}
  for _, name in ipairs { "steps", "accepted", "rejected", "evaluations" } do
    stats[name] = stats[name] + other.stats[name]
  end
  for _, warning in ipairs(stats.warnings) do
    known[warning] = true
  end
  for _, warning in ipairs(other.stats.warnings) do
    stats.warnings[#stats.warnings + 1] = not known[warning] and warning or nil
  end
  stats.reason = stats.reason or other.stats.reason
  stats.path = stats.reason and "callback" or "compiled"
end

---@param options ls.IntegrateOptions
---@param see_through fun(options: table): ls.Solution
---@param what string
---@return ls.Solution|nil # nothing if the times are in the order of one run
function legs.run(options, see_through, what)
  local times, t0 = arguments.vector(options.times, what .. ": times"),
    arguments.time(options.t0, what .. ": t0")
  local direction, count = main_direction(options, times, t0), #times
  local start = t0 - direction * 2 ^ -48 * (math.abs(t0) + times:abs():max())
  local ahead = direction * (times - core.block { { start }, count > 1
    and { times:slice(1, count - 1) } or nil })
  if ahead:min() >= 0 then
    return nil
  end
  local sides, keys = { {}, {} }, {}
  for place = 1, count do
    local side = sides[direction * (times[place] - start) >= 0 and 1 or 2]
    side[#side + 1], keys[place] = place, math.abs(times[place] - start)
  end
  if options.stream or options.checkpoint and sides[2][1] then
    arguments.fail("%s: %s", what, options.stream and "a stream needs times in the order of one run"
      or "a checkpoint needs times on one side of t0")
  end
  local runs, sources, events = {}, {}, {}
  local state = sides[2][1] and state_of(options)
  for k = state and 2 or 1, 1, -1 do
    local places = sides[k]
    table.sort(places, function(a, b) return keys[a] < keys[b] or keys[a] == keys[b] and a < b end)
    runs[k] = solutions.test(see_through(k == 1 and leg_options(options, times, places)
      or other_leg_options(options, times, sides, what)))
    for i, place in ipairs(places) do
      sources[place] = { runs[k].samples, i }
    end
    if k == 2 then
      energies.fill(runs[k].samples, runs[k].engine)
      require("liestep.store.variables").reset(state)
    end
  end
  local main, other = runs[1], runs[2]
  for k = other and #other.events or 0, 1, -1 do
    events[#events + 1] = other.events[k]
  end
  if other then
    add_counts(main, other)
  end
  return solutions.new {
    samples = merge_samples(runs, sources, count), engine = main.engine, final = main.final,
    stats = main.stats, events = table.move(main.events, 1, #main.events, #events + 1, events),
    legs = runs,
  }
end

return legs
