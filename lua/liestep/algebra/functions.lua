-- Functions of one variable: ls.math and splines.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"

local functions = {}

local INTERNAL = arguments.set("less at_most equal log2 trunc modulo sinc_slope legendre_slope "
  .. "polygamma stumpff")

functions.math = {}
for name, value in pairs(math) do
  functions.math[name] = value
end
for name, f in pairs(core.elementary) do
  functions.math[name] = functions.math[name] or not INTERNAL[name] and f or nil
end

local KINDS = arguments.set "cubic periodic akima monotone linear step"

---@param t ls.MatrixLike
---@param values ls.MatrixLike
---@param kind? string
---@return fun(t: number): number
function functions.spline(t, values, kind)
  t, values = arguments.vector(t, "ls.spline: t"), arguments.vector(values, "ls.spline: values")
  kind = arguments.optional(kind, "string", "ls.spline: kind", "cubic")
  if not KINDS[kind] then
    arguments.unknown("ls.spline", "kind", kind, KINDS)
  end
  if kind == "step" and #values == #t - 1 then
    values = core.block { { values }, { values[#values] } }
  elseif #t ~= #values then
    arguments.fail("ls.spline: there are %d times but %d values", #t, #values)
  end
  for i = 2, #t do
    if t[i] <= t[i - 1] then
      arguments.fail("ls.spline: the times must increase, but t[%d] = %.17g follows %.17g", i,
        t[i], t[i - 1])
    end
  end
  if kind == "periodic" then
    if math.abs(values[#t] - values[1]) > 1e-10 * values:abs():max() then
      arguments.fail("ls.spline: periodic data must end as they begin, but go from %.17g to %.17g",
        values[1], values[#t])
    end
    values[#t] = values[1]
  end
  return core.spline(t, values, kind)
end

return functions
