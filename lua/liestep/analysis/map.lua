-- ls.check_map: whether (y, t) -> Y extends to a canonical transformation. It does if and only if
-- Y_y is symplectic, and then U = u + W with W_y = -Y_t^T J Y_y.
local arguments = require "liestep.arguments"
local core = require "liestep.core"
local defects = require "liestep.analysis.defects"
local differences = require "liestep.differences"
local fit = require "liestep.engine.fit"
local record = require "liestep.record"

local WHAT = "ls.check_map"
local OPTIONS = arguments.set "map y t"
local TOLERANCES = { exact = 1e-11, differences = 1e-8 }
local NEIGHBOURS, MOST_ROWS = 4, 512

---@alias ls.private.Map fun(y: ls.Matrix, t: number): ls.Matrix

---@param map ls.private.Map
---@param y ls.Matrix
---@param t number
---@param Y ls.Matrix
---@return ls.Matrix|nil Y_y, ls.Matrix|nil Y_t
local function recorded_slopes(map, y, t, Y)
  local ok, program = record.call(true, function(time, _, point)
    local image, columns, rates = map(point, time), {}, {}
    for i = 1, #y do
      columns[i], rates[i] = core.gradient(image[i])
    end
    return core.compile(image, core.block { columns }, core.vector(rates))
  end, t, 0, y)
  if ok then
    local recorded, transposed, Y_t = program:call(t, 0, y)
    if (recorded - Y):norm() <= 1e-12 * (Y:norm() + y:norm()) and core.is_finite(transposed)
      and core.is_finite(Y_t) then
      return transposed:T(), Y_t
    end
  end
end

---@param map ls.private.Map
---@param y ls.Matrix
---@param t number
---@return ls.Matrix Y_y, ls.Matrix Y_t
local function differenced_slopes(map, y, t)
  local columns, Y = {}, map(y, t)
  for j = 1, #y do
    local moved = y:copy()
    columns[j] = differences.slope(function(x)
      moved[j] = x
      return map(moved, t)
    end, y[j], Y)
  end
  return core.block { columns }, differences.slope(function(time) return map(y, time) end, t, Y)
end

---@param map ls.private.Map
---@param y ls.Matrix
---@param t number
---@return ls.MapCheck
local function at_point(map, y, t)
  local found = { Y = map(y, t), derivatives = "exact" }
  found.Y_y, found.Y_t = recorded_slopes(map, y, t, found.Y)
  if not found.Y_y then
    found.derivatives, found.Y_y, found.Y_t = "differences", differenced_slopes(map, y, t)
  end
  found.defect = defects.symplectic(found.Y_y)
  found.canonical = found.defect <= TOLERANCES[found.derivatives]
  return found
end

---@param result ls.MapCheck
---@return string
local function show(result)
  return ("the map %s to a canonical transformation\n  Y_y is %ssymplectic: defect %.1e, by %s%s")
    :format(result.canonical and "extends" or "does not extend", result.canonical and "" or "not ",
      result.defect, result.derivatives == "exact" and "exact derivatives" or "differences",
      result.W_y and "\n  W_y = " .. tostring(result.W_y) or "")
end

---@param options ls.CheckMapOptions
---@return ls.MapCheck
local function check_map(options)
  arguments.options(options, OPTIONS, WHAT)
  local formula = arguments.typed(options.map, "function", WHAT .. ": map")
  local y = arguments.vector(options.y, WHAT .. ": y")
  local t = arguments.time(options.t, WHAT .. ": t")
  if #y % 2 == 1 or #y > MOST_ROWS then
    arguments.mismatch(WHAT .. ": y", "(q, p), of an even length up to " .. MOST_ROWS, y)
  end
  ---@type ls.private.Map
  local function map(point, time)
    return core.conform(formula(point:copy(), time), #y, nil, WHAT .. ": the map", time)
  end
  local result = at_point(map, y, t)
  -- One point can be special, as y = 0 and t = 0 often are. The map need not be defined nearby.
  for k = 1, NEIGHBOURS do
    local offset = 0.3 * (-0.6) ^ (k - 1)
    local ok, nearby = arguments.try(at_point, map, y + fit.displacement(y, offset), t + offset)
    if ok then
      result.canonical = result.canonical and nearby.canonical
      result.defect = math.max(result.defect, nearby.defect)
    end
  end
  result.W_y = result.canonical and result.Y_y:T() * (core.J(#y // 2) * result.Y_t) or nil
  return setmetatable(result, { __name = "map check", __tostring = show })
end

return { check_map = check_map }
