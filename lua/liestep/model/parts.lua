-- ls.kick and ls.drift: the exact flows of V(q, t) and of T(p).
local arguments = require "liestep.base.arguments"
local context = require "liestep.model.context"
local core = require "liestep.core"
local equations = require "liestep.model.equations"
local errors = require "liestep.base.errors"

local parts = {}

---@alias ls.private.PartFlow fun(t: number, y: ls.Matrix, h: number, c: table?): ls.Matrix, number?

---@class ls.private.Part
---@field V? function
---@field T? function

---@type table<function, ls.private.Part>
local known = setmetatable({}, { __mode = "k" })

---@param flow any
---@return ls.private.Part|nil # what it is the flow of, if it was made here
function parts.of(flow)
  return known[flow]
end

---The derivatives of a part by its half of y, and by t.
---@param part ls.private.Part
---@param lasts boolean
---@param t number
---@param x ls.Matrix
---@param c? table the parameters
---@return ls.Matrix, number
function parts.gradient(part, lasts, t, x, c)
  local names, values, what = {}, {}, part.V and "V(q, t)" or "T(p)"
  for name in pairs(arguments.optional(c, "table", "the flow's parameters") or {}) do
    names[#names + 1] = name
  end
  table.sort(names)
  for k, name in ipairs(names) do
    values[k] = c[name]
  end
  ---@type ls.private.Formula
  local function f(time, _, point, own)
    local given = c and {}
    for k, name in ipairs(names) do
      given[name] = own[k]
    end
    if part.V then
      return equations.number(part.V(point:copy(), time, given), what, time)
    end
    local ok, T = errors.try(part.T, point:copy(), given)
    if not ok and type(T) == "string" and debug.getlocal(part.T, 2) == "t" then
      error(T .. "; ls.drift gives T no t: write that flow yourself", 0)
    end
    return ok and equations.number(T, what, time) or error(T, 0)
  end
  return context.gradient({ name = what, source = part.V or part.T, f = f, rows = #x,
    parameters = #names, by_y = true, by_t = part.V and context.is_extended(), is_partial = true },
    lasts, t, x, values[1] and core.vector(values))
end

---@param part ls.private.Part
---@param what string
---@return ls.private.PartFlow
local function flow_of(part, what)
  local lasts = not core.is_recording()
  ---@type ls.private.PartFlow
  local function flow(t, state, h, c)
    local y, is_vector = core.to_matrix(state, what)
    if not is_vector or #y % 2 == 1 then
      arguments.mismatch(what, "y = (q, p), a vector of even length", y)
    elseif not (core.is_scalar(t) and core.is_scalar(h)) then
      arguments.mismatch(what, "numbers as t and h, in flow(t, y, h)", core.is_scalar(t) and h or t)
    end
    local q, p = y:slice(1, #y // 2), y:slice(#y // 2 + 1, #y)
    local slope, rate = parts.gradient(part, lasts, t, part.V and q or p, c)
    if part.V then
      return core.block { { q }, { p - h * slope } }, -h * rate
    end
    return core.block { { q + h * slope }, { p } }, 0
  end
  known[flow] = part
  return flow
end

---@param V fun(q: ls.Matrix, t: number, c: table?): number
---@return ls.private.PartFlow
function parts.kick(V)
  return flow_of({ V = arguments.typed(V, "function", "ls.kick") }, "the flow of ls.kick")
end

---@param T fun(p: ls.Matrix, c: table?): number
---@return ls.private.PartFlow
function parts.drift(T)
  return flow_of({ T = arguments.typed(T, "function", "ls.drift") }, "the flow of ls.drift")
end

return parts
