-- Finds a slope that a path does not show. A bisection, a cache, and the guard of a singularity all
-- give a constant on a narrow piece of a function that is not flat there.
--
-- Such a piece is a stair. Along a line through it, the function less the path's own formula runs
-- straight through 0 on both sides. A flat bottom turns back instead, a dead zone starts from its
-- edges, and a barrier or a terrace does not run through 0.
local core = require "liestep.core"
local errors = require "liestep.base.errors"

local abs, max = math.abs, math.max

local hidden_slopes = {}

-- A piece is surely narrow if it is this share of its coordinates.
local NARROW = 2.0 ^ -10
local LEAST_EXPONENT, FARTHEST, EPSILON = -1000, 2.0 ^ 100, 2.0 ^ -52

---@class ls.private.Ray
---@field is_inside fun(s: number): boolean
---@field misfit fun(s: number): number[]|false, number[] and the size of the function
---@field path fun(s: number): string, integer?, integer? the outcome, and two fingerprints
---@field longest number
---@field reach? number the s at which the coordinates move by their own size

---@param list number[]
---@param ... number|ls.Matrix
---@return number[]
local function entries_of(list, ...)
  for _, value in ipairs { ... } do
    for _, row in ipairs(core.kind_of(value) and value:totable() or { value }) do
      row = type(row) == "table" and row or { row }
      table.move(row, 1, #row, #list + 1, list)
    end
  end
  return list
end

---@param ray ls.private.Ray
---@param side -1|1
---@return number|nil # just past the edge of the piece; nothing if there is none
local function edge(ray, side)
  local top = math.log(ray.longest, 2)
  local low, high = LEAST_EXPONENT, math.min(-48, top)
  -- From near to far, since a guard may hold again where rounding swamps it.
  while ray.is_inside(side * 2 ^ high) do
    if high == top then
      return nil
    end
    low, high = high, math.min(high + max(16, high), top)
  end
  while high - low > 1 / 32 do
    local middle = (low + high) / 2
    if ray.is_inside(side * 2 ^ middle) then
      low = middle
    else
      high = middle
    end
  end
  return 2 ^ high
end

---Looks for spacings over which an entry of the misfit is a straight line.
---@param ray ls.private.Ray
---@param i integer
---@param width number
---@return { slope: number, offset: number, noise: number, start: number }|nil
local function straight_part(ray, i, width)
  local s, last = 4 * width, width < NARROW * (ray.reach or 0) and ray.reach or ray.longest
  local before, rises, found = nil, 0, nil
  while s <= last and rises < 3 do
    local high, sizes = ray.misfit(s)
    local low = ray.misfit(-s)
    if not (high and low) then
      break
    end
    local odd, even = (high[i] - low[i]) / 2, (high[i] + low[i]) / 2
    local noise = 256 * EPSILON * sizes[i]
    local bend = before and abs(odd - 8 * before.odd) + abs(even - before.even)
    if before and abs(odd) > noise and bend < abs(odd) / 16 then
      -- The even part is the offset, with rounding error at first and curvature later.
      local offset = before.even - (even - before.even) / 63
      if found and abs(offset) >= abs(found.offset) / 2 then
        break
      end
      found = { slope = odd / s, offset = offset, noise = noise + abs(even - before.even),
        start = found and found.start or s / 8 }
    elseif found then
      break
    elseif before and before.size > noise and abs(odd) + abs(even) > 2 * before.size then
      rises = rises + 1
    end
    s, before = 8 * s, { odd = odd, even = even, size = abs(odd) + abs(even) }
  end
  return found
end

---Whether the piece is one of many, or else is cut out of a single formula.
---@param ray ls.private.Ray
---@param right number
---@param left number
---@return "many"|"one"|nil
local function surroundings(ray, right, left)
  local width = max(right, left)
  local outcome, formula = ray.path(right)
  local far = { select(3, ray.path(1000 * width)), select(3, ray.path(1064 * width)),
    (select(3, ray.path(1128 * width))) }
  if outcome == "effect" or width < NARROW * (ray.reach or 0) or width < 2 ^ (LEAST_EXPONENT + 1)
    or far[1] ~= far[2] and far[2] ~= far[3] then
    return "many"
  end
  return formula == select(2, ray.path(-left)) and "one" or nil
end

---@param ray ls.private.Ray
---@param i integer the entry
---@param right number the edges
---@param left number
---@return number|nil # the spacing from which the slope shows, if the piece is a stair
local function stair(ray, i, right, left)
  local width, line = (right + left) / 2, straight_part(ray, i, max(right, left))
  local kind = line and surroundings(ray, right, left)
  if not kind then
    return nil
  end
  local step, high, low = abs(line.slope) * width, ray.misfit(4 * right), ray.misfit(-4 * left)
  local starts_from_edges = high and low and step > line.noise / 16
    and abs(high[i] - low[i] - 6 * line.slope * width) < step / 2
  local offset = abs(line.offset + line.slope * (right - left) / 2)
  return not starts_from_edges and offset <= (kind == "many" and 8 or 1 / 8) * step + line.noise
    and line.start or nil
end

---@param ray ls.private.Ray
---@return number|nil # as for `stair`
local function examine(ray)
  local right = edge(ray, 1)
  local left = right and edge(ray, -1)
  if not left then
    return nil
  end
  local width, high, low = max(right, left), ray.misfit(right), ray.misfit(-left)
  -- A single point at the end of the domain, as in t == 0 and 0 or sqrt(t), has no slope.
  local is_point = width <= max(2 * EPSILON * (ray.reach or 0), 2 ^ (LEAST_EXPONENT + 1))
  if is_point and not high ~= not low then
    return 4 * width
  end
  for i = 1, #(ray.misfit(0) or {}) do
    local spacing = stair(ray, i, right, left)
    if spacing then
      return spacing
    end
  end
end

---@param subject ls.private.Subject
---@param program userdata gives the path's domain, and its values
---@param point ls.private.Point
---@param dt number
---@param dy? ls.Matrix
---@param budget integer of instructions
---@return ls.private.Ray
local function ray_from(subject, program, point, dt, dy, budget)
  local known = {}
  ---@param s number
  ---@return number, number, ls.Matrix|nil, ls.Matrix|nil
  local function at(s)
    return point.t + s * dt, point.h, dy and point.y + s * dy or point.y, point.values
  end
  return {
    longest = dy and math.min(FARTHEST / dy:abs():max(), 2.0 ^ 1000) or 1,
    is_inside = function(s) return program:call(at(s)) == 1 end,
    path = function(s)
      local t, h, y, values = at(s)
      if not errors.try(core.isolate, budget, subject.f, t, h, y, values) then
        return "error"
      end
      local tape = core.recording(y and #y or 0, 0)
      local outcome, _, formula, guards = tape:record("point", function(time, _, state)
        return core.fingerprint(subject.f(time, h, state, values)), core.guards()
      end, t, h, y)
      return outcome, formula, guards
    end,
    misfit = function(s)
      if not known[s] then
        local ok, real = errors.try(function()
          return entries_of({}, core.isolate(budget, subject.f, at(s)))
        end)
        local own, sizes = entries_of({}, select(2, program:call(at(s)))), {}
        for i, value in ipairs(ok and real or {}) do
          real[i], sizes[i] = value - own[i], abs(value)
          ok = ok and abs(real[i]) < math.huge
        end
        known[s] = { ok and real, sizes }
      end
      return known[s][1], known[s][2]
    end,
  }
end

---Far from the run a loop may never end.
---@param instructions integer that a call on the run took
---@return integer
function hidden_slopes.budget(instructions)
  return 100 * instructions + 20000
end

---The inputs whose derivatives are not to be trusted, with a spacing that reaches over the piece.
---@param subject ls.private.Subject
---@param tape userdata
---@param path string
---@param point ls.private.Point
---@param instructions integer that the call took
---@return table<integer, number>|nil # by the entry of y, and 0 for t
function hidden_slopes.find(subject, tape, path, point, instructions)
  if not (subject.by_y or subject.by_t or subject.is_varied) then
    return nil
  end
  local _, _, program, reads = tape:record("derive", function()
    return core.compile(core.unpack_path(path)), core.inputs_of((core.unpack_path(path)))
  end, point.t, point.h, point.y, point.values)
  if not program then
    return nil
  end
  local budget, found = hidden_slopes.budget(instructions), nil
  local y = #reads > 1 and point.y or nil
  point = { t = point.t, h = point.h, y = y, values = point.values }
  -- The slope may happen to vanish here, through a factor that no guard reads.
  local elsewhere = { t = point.t + (reads[1] == 0 and 0.618 * point.h or 0), h = point.h,
    y = y and y:copy(), values = point.values }
  local directions = { y and 0 * y, y and 0 * y }
  for i = 1, y and #y or 0 do
    local share = 1 + math.sin(1.7 * i * i) / 3
    if reads[i + 1] == 0 then
      elsewhere.y[i] = y[i] == 0 and share or 1.1 * share * y[i]
    elseif subject.by_y or subject.is_varied then
      directions[y[i] == 0 and 2 or 1][i] = y[i] == 0 and share or share * y[i]
    end
  end

  ---@param dt number
  ---@param dy? ls.Matrix
  ---@param reach? number
  local function look_along(dt, dy, reach)
    local differs = elsewhere.t ~= point.t or elsewhere.y ~= y
    for _, from in ipairs { point, differs and elsewhere or nil } do
      local ray = ray_from(subject.plain or subject, program, from, dt, dy, budget)
      ray.reach = from == point and reach or nil
      local width = examine(ray)
      for i = 0, width and (dy and #dy or 0) or -1 do
        found = found or {}
        found[i] = (i == 0 and dt or dy[i]) ~= 0 and width * abs(i == 0 and dt or dy[i]) or found[i]
      end
      if width then
        return
      end
    end
  end

  if subject.by_t and reads[1] == 1 then
    local scale = max(abs(point.t), abs(point.h))
    look_along(scale, nil, abs(point.t) / scale)
  end
  for k, dy in ipairs(directions) do
    if dy:abs():max() > 0 then
      look_along(0, dy, k == 1 and 1 or nil)
    end
  end
  return found
end

return hidden_slopes
