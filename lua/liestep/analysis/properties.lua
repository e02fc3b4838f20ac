-- What a method is, by measurement. Nothing here reads what its author declared.
local arguments = require "liestep.base.arguments"
local defects = require "liestep.analysis.defects"
local errors = require "liestep.base.errors"
local generic = require "liestep.analysis.generic"
local graded = require "liestep.analysis.graded"
local ladder = require "liestep.analysis.ladder"
local methods = require "liestep.model.method"

local properties = {}

---@class ls.private.Order
---@field order integer
---@field at_least boolean no error was found up to this order
---@field is_certain? boolean the ladder saw a term of the error, or a steady slope
---@field reach? number the longest step found to be accurate
---@field terms number[] the relative error in each power of h, where it is known

---A method on one class of problems.
---@class ls.private.Finding: ls.private.Order
---@field class ls.private.ClassName|"given"
---@field case ls.private.Case
---@field symplectic? ls.private.Verdict
---@field canonical? ls.private.Verdict
---@field symmetric? ls.private.Verdict

---Whether the method, or any part of it, has a base that passes the test.
---@param base ls.private.Base
---@param test fun(base: ls.private.Base): any
---@return boolean
local function has(base, test)
  local seen = {}
  for _, part in ipairs(base.parts or {}) do
    if not seen[part] and has(part.base, test) then
      return true
    end
    seen[part] = true
  end
  return test(base) and true or false
end

---The classes on which the method may differ, the widest first.
---@param method ls.Method
---@return ls.private.ClassName[]
local function classes_of(method)
  local base = methods.test(method).base
  if method.problems == "linear" then
    return { "linear" }
  elseif has(base, function(part) return part.needs == "quadratic" end) then
    return { "quadratic" }
  elseif method.problems == "separable" then
    return { "separable", "quadratic" }
  elseif has(base, function(part) return part.step or part.q ~= part.p end) then
    return { "general", "separable", "quadratic", "linear" }
  end
  return { "general", "linear" }
end

---@param method ls.Method
---@return boolean
local function has_step_function(method)
  return has(methods.test(method).base, function(base) return base.step end)
end

---Raises if the method fails on the class.
---@param method ls.Method
---@param class ls.private.ClassName
---@param n integer
---@return ls.private.Finding
local function order_on(method, class, n)
  local case = generic.case(class, n)
  local found = n > 2 and graded.order(method, class)
  -- A user's formula may depend on what vanishes in a graded problem, such as a trace.
  if not found or has(methods.test(method).base, function(base) return base.source end) then
    local climbed = ladder.order(method, case, graded.TOP)
    found = found and not (climbed.is_certain and climbed.order < found.order) and found or climbed
    found.reach = climbed.reach
  end
  found.class, found.case = class, case
  return found
end

---Nothing refuses a step function that was written for a separable H, and it is often consistent
---on others too. So order 1 counts as a misfit if a narrower class of H gives more.
---@param findings ls.private.Finding[]
local function put_intended_first(findings)
  for i, finding in ipairs(findings) do
    if findings[1].order == 1 and finding.order > 1 and finding.class ~= "linear" then
      table.insert(findings, 1, table.remove(findings, i))
    end
  end
end

---The order on each class that the method runs on. The first is the widest class that it suits.
---@param method ls.Method
---@param only_first boolean the others are not needed
---@param class? ls.private.ClassName the only one to try
---@return ls.private.Finding[]
function properties.orders(method, only_first, class)
  local is_opaque, inconsistent, failure = has_step_function(method), nil, nil
  -- A step may be written for one degree of freedom.
  for _, n in ipairs { 4, 2 } do
    local findings = {}
    for _, name in ipairs(class and { class } or classes_of(method)) do
      local ok, found = errors.try(order_on, method, name, n)
      if not ok then
        failure = found
      elseif found.order == 0 then
        inconsistent = inconsistent or found
      elseif only_first and not findings[1] and (found.order > 1 or not is_opaque) then
        return { found }
      else
        findings[#findings + 1] = found
      end
    end
    if findings[1] then
      put_intended_first(is_opaque and findings or {})
      return findings
    end
  end
  return { inconsistent or arguments.fail("'%s' cannot be measured, since it fails on every test "
    .. "problem; declare its order, and give ls.check a problem and y0. The last error was: %s",
    method.name, tostring(failure)) }
end

---The steps to try in turn. A long one shows the defects of a high order, but an iteration in a
---step function may not converge there.
---@param method ls.Method
---@param finding ls.private.Finding
---@return number[]
local function steps_for(method, finding)
  local h = finding.case.h
  local longest = finding.order > 6 and finding.reach or not has_step_function(method) and 2.5 * h
  return longest and longest > h and { longest, h, h / 4, h / 16 } or { h, h / 4, h / 16 }
end

---The verdicts at the longest step at which they can be trusted.
---@param measure fun(method: ls.Method, case: ls.private.Case, h: number): ...
---@param method ls.Method
---@param finding ls.private.Finding
---@return ls.private.Verdict|nil, ls.private.Verdict|nil
local function judge(measure, method, finding)
  local best = {}
  for _, h in ipairs(steps_for(method, finding)) do
    local ok, first, second = errors.try(measure, method, finding.case, h)
    local last = second or first
    if ok and (not last.holds or last.uncertainty < 1e-11) then
      return first, second
    elseif ok and (not best[1] or last.uncertainty < (best[2] or best[1]).uncertainty / 16) then
      best = { first, second }
    end
  end
  return best[1], best[2]
end

---Past the orders that are measured, a defect shows only in steps that span many oscillations.
---@param method ls.Method
---@param finding ls.private.Finding
local function stretch(method, finding)
  for name, measure in pairs { canonical = defects.canonical, symmetric = defects.symmetric } do
    for _, h in ipairs { 4, 12, 24, 48, 96, 192 } do
      local ok, found = errors.try(measure, method, generic.case("linear", 4), h)
      if ok and not found.holds and found.defect > 1e-7 then
        finding[name] = found
        finding.symplectic = name == "canonical" and found or finding.symplectic
        break
      end
    end
  end
end

---Adds the verdicts on canonicity and symmetry to a finding. Those that cannot be had stay nil.
---@param method ls.Method
---@param finding ls.private.Finding
---@param widest? ls.private.Finding whose properties hold on its subclasses too
function properties.examine(method, finding, widest)
  local known = widest and (widest.class == "general"
    or widest.class == "separable" and finding.class == "quadratic") and widest
  if known and known.canonical and known.canonical.holds then
    finding.symplectic, finding.canonical = known.symplectic, known.canonical
  else
    finding.symplectic, finding.canonical = judge(defects.canonical, method, finding)
  end
  finding.symmetric = known and known.symmetric and known.symmetric.holds and known.symmetric
    or judge(defects.symmetric, method, finding)
  local base = methods.test(method).base
  if finding.at_least and finding.class ~= "given" and base.q and base.q.stages > 5 then
    stretch(method, finding)
  end
end

---@param method ls.Method
---@param finding ls.private.Finding
---@return ls.private.Verdict|nil
function properties.exponential(method, finding)
  local separable = method.problems == "separable" or finding.class == "separable"
    or finding.class == "quadratic"
  return defects.exponential(method, #finding.case.y0, separable,
    finding.at_least and { 0.4, 3, 12, 48, 192 } or { 0.4, 3 })
end

---The order on the widest class of problems that the method suits: 0 if it is inconsistent, and 11
---for any order above 10.
---@param method ls.Method
---@return integer
function properties.order(method)
  return properties.orders(method, true)[1].order
end

---@param method ls.Method
---@return boolean
function properties.is_symmetric(method)
  local found = judge(defects.symmetric, method, properties.orders(method, true)[1])
  return found ~= nil and found.holds
end

return properties
