-- ls.check_map: whether (y, t) -> Y extends to a canonical transformation. It does if and only if
-- Y_y is symplectic, and then U = u + W with W_y = -Y_t^T J Y_y.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local derivatives = require "liestep.record.derivatives"
local differences = require "liestep.algebra.differences"
local errors = require "liestep.base.errors"
local neighbours = require "liestep.analysis.neighbours"
local symplectic = require "liestep.analysis.symplectic"

local WHAT = "ls.check_map"
local OPTIONS = arguments.set "map y t"
local TOLERANCES = { exact = 1e-11, differences = 1e-8 }
local MOST_ROWS = 512

---@alias ls.private.Map fun(y: ls.Matrix, t: number): ls.Matrix

---@param map ls.private.Map
---@param y ls.Matrix
---@param t number
---@return ls.Matrix|nil Y_y, ls.Matrix|nil Y_t
local function recorded_slopes(map, y, t)
  local subject = { f = function(time, _, point) return map(point, time) end, by_y = true }
  local found, hidden = derivatives.new():exactly(subject, { t = t, h = 0, y = y }, function(image)
    local Y_y, Y_t = core.compile(core.jacobian(image), core.time_derivative(image)):call(t, 0, y)
    return Y_y and core.is_finite(Y_y) and core.is_finite(Y_t) and { Y_y, Y_t } or nil
  end)
  return table.unpack(not hidden and found or {})
end

---@param map ls.private.Map
---@param y ls.Matrix
---@param t number
---@param Y ls.Matrix
---@return ls.Matrix Y_y
---@return ls.Matrix bounds for the errors of its entries
local function differenced_slopes(map, y, t, Y)
  local Y_y, bounds = core.zeros(#y, #y), core.zeros(#y, #y)
  for j = 1, #y do
    local moved = y:copy()
    for i, found in ipairs(differences.estimates(function(x)
      moved[j] = x
      return map(moved, t)
    end, y[j], Y)) do
      Y_y:set(i, j, found.slope)
      -- An entry that does not change is as certain as the widest spacing that was tried makes it.
      bounds:set(i, j, 8 * (found.variation > 0 and found.error
        or found.noise / (found.witness or found).spacing))
    end
  end
  return Y_y, bounds
end

---Y_t is left out where it would take differences.
---@param map ls.private.Map
---@param y ls.Matrix
---@param t number
---@return ls.MapCheck
local function at_point(map, y, t)
  local found, bounds = { Y = map(y, t), derivatives = "exact" }, nil
  found.Y_y, found.Y_t = recorded_slopes(map, y, t)
  if not found.Y_y then
    found.derivatives, found.Y_y, bounds = "differences", differenced_slopes(map, y, t, found.Y)
  end
  local measured = symplectic.measure(found.Y_y, TOLERANCES[found.derivatives], bounds)
  if measured.is_blind then
    arguments.fail("%s: rounding errors or overflow hide whether Y_y is symplectic at this y", WHAT)
  end
  found.defect, found.canonical = measured.defect, measured.holds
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
  result.Y_t = result.Y_t or differences.slope(function(time) return map(y, time) end, t, result.Y)
  -- One point can be special, as y = 0 and t = 0 often are. The map need not be defined nearby.
  local n = #y
  for _, z in ipairs(neighbours.of(function(point)
    return map(point:slice(1, n), point[n + 1])
  end, core.block { { y }, { t } })) do
    local ok, nearby = errors.try(at_point, map, z:slice(1, n), z[n + 1])
    if ok then
      result.canonical = result.canonical and nearby.canonical
      result.defect = math.max(result.defect, nearby.defect)
    end
  end
  result.W_y = result.canonical and result.Y_y:T() * (core.J(#y // 2) * result.Y_t) or nil
  return setmetatable(result, { __name = "map check", __tostring = show })
end

return { check_map = check_map }
