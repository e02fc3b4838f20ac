-- The rounding errors and the Jacobian of a vector field that has no record, from its values alone.
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local extrapolation = require "liestep.algebra.extrapolation"

local abs, max = math.abs, math.max

local sampling = {}

-- Spacings are powers of two times y. The least is some ulps, since y may be mostly an offset.
local NEAREST, FARTHEST, STRIDE = -47, 43, 6
-- Roughness counts as rounding error only if it is this far below a smooth change of f.
local FINE = 2 ^ -20

---Leads away from 0 in each entry, by an irregular share of that entry.
---@param y ls.Matrix
---@param seed number
---@return ls.Matrix
function sampling.outwards(y, seed)
  local direction = y:copy()
  for i = 1, #y do
    direction[i] = y[i] * (1 + math.sin(seed + 1.7 * i * i) / 3)
  end
  return direction
end

---The sizes of the first, second and fourth differences over five points past y.
---@param f fun(y: ls.Matrix): ls.Matrix
---@param y ls.Matrix
---@param step ls.Matrix
---@return number[], number[], number[]
local function differences_beyond(f, y, step)
  local d = extrapolation.differences(function(node) return f(y + node * step) end)
  return d[2]:abs():totable(), d[3]:abs():totable(), d[5]:abs():totable()
end

---What the spacings so far have shown of one entry.
---@class ls.private.Roughness
---@field error number
---@field seen number the largest second or fourth difference
---@field largest number fourth difference
---@field second number the next largest, since a real jump shows at one spacing only
---@field is_curved? boolean wider spacings have no more to tell
---@field is_done? boolean

---@param entry ls.private.Roughness
---@param power integer
---@param rise number
---@param bend number
---@param rough number
local function observe(entry, power, rise, bend, rough)
  entry.is_curved = entry.seen > 0 and bend > 64 * max(rough, entry.seen)
  if not entry.is_curved then
    entry.second = max(entry.second, power == NEAREST and rough or math.min(rough, entry.largest))
    entry.largest, entry.seen = max(entry.largest, rough), max(entry.seen, rough, bend)
  end
  -- A staircase of the user's looks like rounding from afar, but for being coarse.
  if power <= NEAREST + STRIDE
    or entry.second <= FINE * rise and (power <= 0 or entry.is_curved) then
    entry.error = entry.second
  end
end

---Rounding error shows in high differences. Where terms cancel, as in 1 - exp(y), it may show only
---at spacings far wider than y.
---@param f fun(y: ls.Matrix): ls.Matrix
---@param y ls.Matrix
---@param attempt number the first takes the least spacing only, and the second those that show
---each entry to change; later ones go on, for a term that is flat so far
---@return ls.Matrix
function sampling.rounding_errors(f, y, attempt)
  local direction, entries, open = sampling.outwards(y, attempt), {}, #y
  for i = 1, #y do
    entries[i] = { error = 0, seen = 0, largest = 0, second = 0 }
  end
  for power = NEAREST, attempt > 1 and FARTHEST or NEAREST, STRIDE do
    local ok, rise, bend, rough = errors.try(differences_beyond, f, y, 2.0 ^ power * direction)
    for i, entry in ipairs(ok and entries or {}) do
      if not entry.is_done then
        observe(entry, power, rise[i], bend[i], rough[i])
        entry.is_done = entry.is_curved
          or attempt == 2 and power > NEAREST and rise[i] > 16 * entry.seen
          and 8 * entry.error >= entry.largest
        open = open - (entry.is_done and 1 or 0)
      end
    end
    if not ok or open == 0 then
      break
    end
  end
  for i, entry in ipairs(entries) do
    entries[i] = 4 * entry.error
  end
  return core.vector(entries)
end

local MOST_NUDGES, GROWTH, RESOLVED = 9, 2 ^ 9, 2 ^ -24

---Forward differences. A nudge starts at some ulps, and grows until the slope of each entry stands
---clear of rounding error, or changes by more than that explains.
---@param f fun(y: ls.Matrix): ls.Matrix
---@param y ls.Matrix
---@param h number
---@return ls.Matrix
function sampling.jacobian(f, y, h)
  local n, value, sizes, rows = #y, f(y), {}, {}
  local bounds = (sampling.rounding_errors(f, y, 2) + 2 ^ -52 * value:abs()):totable()
  value = value:totable()
  for i = 1, n do
    -- An entry that is 0 and at rest has no size yet; it gets one in the next iteration.
    sizes[i], rows[i] = max(abs(y[i]), 2 ^ -26 * abs(h * value[i]), 2 ^ -900), {}
  end
  for j = 1, n do
    local moved, known, noise, last = y:copy(), {}, table.move(bounds, 1, n, 1, {}), nil
    local share = y[j] < 0 and -2 ^ -44 or 2 ^ -44
    for _ = 1, MOST_NUDGES do
      moved[j] = y[j] + share * sizes[j]
      local nudge, is_done, there = moved[j] - y[j], errors.try(f, moved)
      there = is_done and there:totable()
      for i = 1, there and n or 0 do
        local rise = there[i] - value[i]
        -- An entry that was flat moves by steps, of up to the size of its first rise.
        if last and rows[i][j] == 0 then
          noise[i] = max(noise[i], abs(rise))
        end
        known[i] = known[i] or last and abs(rise / nudge - rows[i][j]) > 2 * noise[i] / abs(last)
        if not known[i] then
          rows[i][j] = rise / nudge
          known[i] = noise[i] <= RESOLVED * max(abs(rise), abs(share * sizes[i] / h))
          is_done = is_done and known[i]
        end
      end
      if is_done or last and not there then
        break
      end
      -- A first nudge that leaves the domain goes the other way.
      share, last = there and GROWTH * share or -share, there and nudge
    end
    for i = 1, n do
      rows[i][j] = rows[i][j] or 0
    end
  end
  return core.matrix(rows)
end

return sampling
