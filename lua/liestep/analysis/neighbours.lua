-- Points near a given one at which a map is no longer special, whatever the units.
local core = require "liestep.core"
local errors = require "liestep.base.errors"

local neighbours = {}

local COUNT = 4
-- The distances that are tried, as powers of two.
local NEAREST, FARTHEST, LEAP = -300, 200, 5

---How far f has to be followed from 0 until an entry stops changing as one power of the distance,
---or else until every entry that changes has changed by its own size.
---@param f fun(x: number): ls.Matrix
---@return number
local function reach(f)
  local start, changes, growths, is_steady, distance, enough = f(0), nil, {}, {}, 0, nil
  local sizes = start:abs():totable()
  for power = NEAREST, FARTHEST, LEAP do
    local ok, value = errors.try(f, 2.0 ^ power)
    if not ok then
      break
    end
    local difference = (value - start):abs()
    local latest = difference:totable()
    for i = 1, changes and difference:max() > 0 and #latest or 0 do
      if changes[i] > 1e-12 * sizes[i] + 1e-290 then
        local growth, before = latest[i] / changes[i], growths[i] or 0
        if is_steady[i] and math.abs(growth - before) > before / 4 then
          return distance
        end
        growths[i], is_steady[i] = growth, is_steady[i] or math.abs(growth - before) < before / 100
        enough = sizes[i] > 0 and changes[i] < sizes[i] and 2.0 ^ power or enough
      end
    end
    changes, distance = latest, 2.0 ^ power
  end
  return enough or distance
end

---An entry moves by a part of its own size. One that is 0 has none, and the map supplies it.
---@param f fun(z: ls.Matrix): ls.Matrix
---@param z ls.Matrix
---@return ls.Matrix[]
function neighbours.of(f, z)
  local shift, list = core.zeros(#z), {}
  for i = 1, #z do
    shift[i] = 0.3 * math.abs(z[i]) * (math.sin(1.7 * i * i) / 2 + (-1) ^ (i // 2))
  end
  -- One after the other, since an entry may matter only once another has left 0.
  local moved = errors.try(f, z + shift) and z + shift or z:copy()
  for i = 1, #z do
    for sign = 1, z[i] == 0 and -1 or 2, -2 do
      local distance = reach(function(x)
        moved[i] = sign * x
        return f(moved)
      end)
      shift[i] = sign * distance * (0.7 + math.sin(1.7 * i * i) / 4)
      moved[i] = shift[i]
      moved[i] = errors.try(f, moved) and shift[i] or 0
      if moved[i] ~= 0 then
        break
      end
    end
  end
  for k = 1, COUNT do
    list[k] = z + (-0.6) ^ (k - 1) * shift
  end
  return list
end

return neighbours
