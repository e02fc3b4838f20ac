-- Single steps on a test case, by the method under test and by a far better one.
local collocation = require "liestep.collocation"
local integrate = require("liestep.run.integrate").integrate

local trial = {}

---@class ls.private.Start
---@field t? number
---@field y? ls.Matrix one point to a column
---@field extended? boolean

---@param method ls.Method
---@param case ls.private.Case
---@param h number
---@param start? ls.private.Start what differs from the case's own start
---@return ls.Matrix Y
---@return number|ls.Matrix|nil W
function trial.step(method, case, h, start)
  start = start or {}
  local final = integrate {
    problem = case.problem, method = method, y0 = start.y or case.y0, t0 = start.t or case.t0,
    h = h, steps = 1, every = false, extended = start.extended, u0 = start.extended and 0 or nil,
    -- Recording a linear problem's step costs more than taking it once.
    compile = case.problem.kind ~= "linear",
  }.final
  return final.y, final.u
end

local reference

---The solution at t0 + h to rounding, for h up to a few times the case's own.
---@param case ls.private.Case
---@param h number
---@return ls.Matrix
function trial.exact(case, h)
  reference = reference or collocation.gauss(6)
  case.exact[h] = case.exact[h] or integrate {
    problem = case.problem, method = reference, y0 = case.y0, t0 = case.t0, every = false,
    h = h / math.ceil(4 * math.abs(h) / case.h), steps = math.ceil(4 * math.abs(h) / case.h),
  }.final.y
  return case.exact[h]
end

return trial
