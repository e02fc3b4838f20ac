-- Warns of the jumps of H that a run crosses; src/step/jumps.h says how they are found.
local core = require "liestep.core"

local jumps = {}

---@class ls.private.Jumps
---@field private warnings ls.private.Warnings
---@field private tape? userdata whose lines the run loop is told of
local Jumps = {}
Jumps.__index = Jumps

---@param _ number
---@param pieces ls.Matrix
---@return ls.Matrix
local function pieces_alone(_, pieces)
  return pieces
end

---The same two functions as a record gives, by recording each call.
---@param engine ls.private.Engine
---@param tape userdata
---@return function pieces, function energy
local function callbacks(engine, tape)
  local f = engine.subject.f
  ---@param t number
  ---@param h number
  ---@param y ls.Matrix
  ---@param column integer
  ---@return number, ls.Matrix
  local function both(t, h, y, column)
    local values = engine:values(column)
    local _, cause, H, pieces = tape:record("pieces", function(time, _, point)
      return core.value_of(f(time, h, point, values)), core.pieces()
    end, t, h, y)
    return H or error(cause, 0), pieces
  end
  return function(...) return pieces_alone(both(...)) end, both
end

---Has the run loop look for jumps, if H has any decisions that could make one.
---@param run userdata
---@param engine ls.private.Engine
---@return boolean # whether it does now
function Jumps:attach(run, engine)
  local made, setup, tape = engine.record, engine.setup, nil
  if engine.stepper and made.tape:survey() then
    local pieces, energy = made:derive("pieces", pieces_alone), made:derive("values")
    tape = pieces and energy and made.tape
    if tape then
      run:watch_jumps(pieces, energy, select(4, tape:survey()), setup.problem.values,
        tape ~= self.tape)
    end
  elseif not engine.stepper and engine:decides_by_state() then
    tape = self.own_tape or core.recording(setup.rows, 0, true)
    self.own_tape = tape
    local pieces, energy = callbacks(engine, tape)
    run:watch_jumps(pieces, energy, core.limits.lines, setup.problem.values, tape ~= self.tape)
  elseif self.tape then
    run:watch_jumps()
  end
  self.tape = tape
  return tape ~= nil
end

---Issues the warnings for what the run loop has found.
---@param run userdata
---@param engine ls.private.Engine
---@param ignored_from? number jumps from this time on lie past the end of the run
---@param direction number
function Jumps:report(run, engine, ignored_from, direction)
  local stair = engine.differentiator and engine.differentiator.hidden_at
  for line, t, size in run.next_jump, run do
    local place = self.tape:line(line)
    if not (stair and math.abs(t - stair) <= math.abs(engine.setup.h)
      or ignored_from and direction * (t - ignored_from) >= 0) then
      self.warnings:add(("%sH jumps by %.3g where the run crosses a branch, near t = %.6g; a jump "
        .. "exerts no force, so the energy changes by as much"):format(place, size, t))
    end
  end
end

---@param warnings ls.private.Warnings
---@return ls.private.Jumps
function jumps.new(warnings)
  return setmetatable({ warnings = warnings }, Jumps)
end

return jumps
