-- What a run has used of a function, in terms that outlast the process: the formula of each path,
-- its guards, and a point on it. Another function gives the same steps if it has the same formulas
-- at those points, behind no other guards.
local core = require "liestep.core"

local evidence = {}

---@param subject ls.private.Subject
---@param point ls.private.Point
---@return integer|nil formula
---@return integer[]|nil guards
local function fingerprints(subject, point)
  local tape = core.recording(subject.rows, subject.parameters)
  return select(3, tape:record("user", function(...)
    return core.fingerprint(subject.f(...)), core.list_guards()
  end, point.t, point.h, point.y, point.values))
end

---@param subject ls.private.Subject
---@param point ls.private.Point
---@return table # plain data
function evidence.at(subject, point)
  local formula, guards = fingerprints(subject, point)
  return { point = point, formula = formula, guards = guards,
    values = not formula and core.serialize {
      pcall(core.isolate, nil, subject.f, point.t, point.h, point.y, point.values) } or nil }
end

---@param subject ls.private.Subject
---@param stored table from `at`; it raises if that is damaged
---@return boolean
function evidence.holds(subject, stored)
  local own, known = evidence.at(subject, stored.point), {}
  for _, guard in ipairs(stored.guards or {}) do
    known[guard] = true
  end
  for _, guard in ipairs(own.guards or {}) do
    if not known[guard] then
      return false
    end
  end
  return own.formula == stored.formula and own.values == stored.values
end

return evidence
