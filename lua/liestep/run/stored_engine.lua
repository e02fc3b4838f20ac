-- What a checkpoint keeps of an engine: enough to make it again with the same bits, and to tell
-- whether edited functions would have given the same steps.
local doubts = require "liestep.run.doubts"
local engines = require "liestep.run.engine"
local evidence = require "liestep.record.evidence"
local fallback = require "liestep.record.fallback"

local stored_engine = {}

local HEAD = "<i8s4s4I4I1I1I1"

---@param trajectory ls.private.Trajectory
---@return string
function stored_engine.save(trajectory)
  local engine, stats = trajectory.engine, trajectory:stats()
  local differentiator = engine.differentiator or {}
  return HEAD:pack(stats.evaluations, table.concat(stats.warnings, "\0"),
    engine.fallback.reason or "", differentiator.failures or 0,
    (engine.has_changed or engine.has_left_record) and 1 or 0,
    differentiator.kind == "differences" and 1 or 0, engine.setup.is_stiff and 1 or 0)
    .. fallback.pack_point(engine.origin) .. engine.fallback:save()
end

---@param trajectory ls.private.Trajectory which has its state back
---@param bytes? string from `save`, which version 1 lacks; it raises if they are damaged
function stored_engine.restore(trajectory, bytes)
  if not bytes then
    trajectory.engine:start(trajectory:point())
    return trajectory:resume(trajectory.engine, 0, {})
  end
  local evaluations, text, reason, failures, has_changed, uses_differences, is_stiff, at =
    HEAD:unpack(bytes)
  local setup, warnings, origin, after = trajectory.setup, {}, fallback.unpack_point(bytes, at)
  assert(#origin.y == setup.rows)
  if is_stiff > 0 then
    doubts.choose_for_stiffness(setup)
  end
  local engine = engines.new(setup, origin.t, origin.y, reason ~= "" and reason or nil)
  engine.fallback:replay(bytes:sub(after))
  engine.has_changed = has_changed > 0
  engine:compile()
  if failures > 0 or uses_differences > 0 then
    engine:differences().failures = failures
    engine.differentiator.kind = uses_differences > 0 and "differences" or "dual"
  end
  for warning in text:gmatch("[^\0]+") do
    warnings[#warnings + 1] = warning
  end
  trajectory:resume(engine, evaluations, warnings)
end

---What the run has used of the problem and of the events. That is incomplete where records have not
---served for all its steps and samples.
---@param engine ls.private.Engine
---@param t number
---@param y ls.Matrix
---@return table
function stored_engine.evidence(engine, t, y)
  local setup, events = engine.setup, engine.event_record
  local found = { {}, {}, values = setup.problem.values }
  found.is_complete = not (engine.has_changed or engine.has_left_record)
    and engine.fallback:has_served() and not (setup.time_scale or setup.layout)
    and type(setup.problem.action) ~= "function"
    and (not setup.watch or events and not (events.is_dropped or setup.watch.has_actions)) or false
  local ends = { engine.origin, { t = t, h = setup.h, y = y, values = engine:values(1) } }
  for k, subject in ipairs { engine.subject, setup.watch } do
    local made = k == 1 and engine.record or k == 2 and events
    for _, points in ipairs { made and made.points or {}, ends } do
      for _, point in ipairs(points) do
        found[k][#found[k] + 1] = evidence.at(subject, point)
      end
    end
  end
  return found
end

---@param engine ls.private.Engine
---@param found table from `evidence`; it raises if that is damaged
---@return boolean
function stored_engine.agrees(engine, found)
  for k, subject in ipairs { engine.subject, engine.setup.watch } do
    for _, stored in ipairs(found[k]) do
      if not evidence.holds(subject, stored) then
        return false
      end
    end
  end
  return found.values == engine.setup.problem.values
end

return stored_engine
