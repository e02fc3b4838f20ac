-- The events of a run as samples.
local arguments = require "liestep.base.arguments"
local energies = require "liestep.run.energies"
local samples = require "liestep.run.samples"
local states = require "liestep.model.states"

local event_samples = {}

local WHAT = "sol:at_events"

---@param watch? ls.private.Events
---@param which any
local function check_choice(watch, which)
  local names = {}
  for _, event in ipairs(watch and watch.list or {}) do
    names[event.name or names] = true
  end
  names[names] = nil
  if type(which) ~= "string" then
    arguments.integer(which, WHAT, 1, watch and watch.count)
  elseif watch and not names[which] then
    arguments.unknown(WHAT, "event", which, names)
  end
end

---@param data ls.private.Solution
---@param which? string|integer
---@param column? integer
---@return ls.private.Samples, ls.Event[]
function event_samples.of(data, which, column)
  local own, setup, chosen = data.samples, data.engine.setup, {}
  if which ~= nil then
    check_choice(setup.watch, which)
  end
  column = column ~= nil and arguments.integer(column, WHAT .. ": the column", 1, setup.cols)
  for _, event in ipairs(data.events) do
    chosen[#chosen + 1] = (which == nil or which == event.name or which == event.index)
      and (not column or column == (event.column or 1)) and event or nil
  end
  local first = (chosen[1] or {}).y
  local width = setup.width or first and states.width(first)
  local kept = samples.new({ problem = setup.problem, rows = own.rows * (width or 1), cols = 1,
    width = width, extended = own.u ~= nil }, true, #chosen)
  kept.form, kept.is_density = own.form, own.is_density
  for _, event in ipairs(chosen) do
    kept:push(event.t, states.flat(event.y), event.u)
  end
  -- The engine has the problem as the run left it, and takes the parameters of the first column.
  if not data.schedule and not data.legs or data.engine.has_changed
    or setup.problem.values and states.width(setup.problem.values) then
    kept.lack = own.lack or "it is not kept at the events of this run; use problem.H"
  end
  energies.fill(kept, data.engine)
  return kept, chosen
end

return event_samples
