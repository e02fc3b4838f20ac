-- What a method is, by measurement. Nothing here reads what its author declared.
local arguments = require "liestep.base.arguments"
local defects = require "liestep.analysis.defects"
local errors = require "liestep.base.errors"
local generic = require "liestep.analysis.generic"
local graded = require "liestep.analysis.graded"
local given = require "liestep.analysis.given"
local ladder = require "liestep.analysis.ladder"
local manifold = require "liestep.analysis.manifold"
local methods = require "liestep.model.method"
local scales = require "liestep.algebra.scales"
local trial = require "liestep.analysis.trial"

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
---@field manifold? ls.private.Verdict
---@field unmeasured table<string, string> why a verdict is missing

local has = methods.has

-- The relative error of a step from which on a defect would show.
local VISIBLE = 1e-7

---Equal substeps have the order and the structure of one, which is far easier to measure.
---@param method ls.Method
---@return ls.Method
function properties.single(method)
  local data = methods.test(method)
  local weights, parts = data.weights, data.base.parts or {}
  for period = 1, #weights // 2 do
    local repeats, own = #weights % period == 0, {}
    for i = 1, repeats and #weights or 0 do
      local k = (i - 1) % period + 1
      repeats = repeats and math.abs(weights[i] - weights[k]) <= 1e-15 and parts[i] == parts[k]
      own[k] = weights[k] * (#weights // period)
    end
    if repeats then
      local base = data.base.parts and setmetatable({ parts = table.move(parts, 1, period, 1, {}) },
        { __index = data.base }) or data.base
      return methods.finish({ name = data.name, base = base, weights = own }, {}, "ls.check")
    end
  end
  return method
end

---The classes on which the method may differ, the widest first.
---@param method ls.Method
---@return ls.private.ClassName[]
local function classes_of(method)
  local base = methods.test(method).base
  if method.problems == "linear" then
    return { "linear" }
  elseif method.problems == "flows" then
    arguments.fail("'%s' cannot be measured on a test problem, since its flows belong to one of "
      .. "yours; give ls.check that problem and y0, or declare its order", method.name)
  elseif method.problems == "lie" then
    return { "lie", "linear" }
  elseif method.problems == "constrained" then
    return { "constrained", "general" }
  elseif has(base, function(part) return part.needs == "quadratic" end) then
    return { "quadratic" }
  elseif method.problems == "separable" then
    return { "separable", "quadratic" }
  elseif has(base, function(part) return part.step end) then
    return { "general", "separable", "quadratic", "lie", "constrained", "mechanical", "linear" }
  elseif has(base, function(part) return part.q ~= part.p end) then
    return { "general", "separable", "quadratic", "linear" }
  end
  return { "general", "linear" }
end

---@param method ls.Method
---@return boolean
local function has_step_function(method)
  return has(methods.test(method).base, function(base) return base.step end)
end

-- A step is only tried on these if it takes no H without a constraint.
local ON_MANIFOLD = arguments.set "lie constrained mechanical"

---Raises if the method fails on the class.
---@param method ls.Method
---@param class ls.private.ClassName
---@param n integer
---@return ls.private.Finding
local function order_on(method, class, n)
  local case = generic.case(class, n)
  local found = n > 2 and not ON_MANIFOLD[class] and graded.order(method, class)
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
      local is_needless = ON_MANIFOLD[name] and findings[1] and not ON_MANIFOLD[findings[1].class]
      local ok, found = not is_needless, nil
      if ok then
        ok, found = errors.try(order_on, method, name, n)
      end
      if not ok then
        failure = found or failure
      elseif found.order == 0 and found.case.problem.constraint then
        -- A step for a particle in space may fit this class by its size alone.
        failure = "it runs on a constrained problem, but is not consistent with it"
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
---@return string|nil # why there are none
local function judge(measure, method, finding)
  local best, failure = {}, nil
  for _, h in ipairs(steps_for(method, finding)) do
    local ok, first, second = errors.try(measure, method, finding.case, h)
    local last = second or first
    if ok then
      last.h = h
    else
      failure = errors.read(first).text
    end
    if ok and (not last.holds or last.uncertainty < 1e-11) then
      return first, second
    elseif ok and (not best[1] or last.uncertainty < (best[2] or best[1]).uncertainty / 16) then
      best = { first, second }
    end
  end
  return best[1], best[2], not best[1] and failure or nil
end

---@param method ls.Method
---@param case ls.private.Case
---@param h number
---@return number # relative to the solution; infinite if the step fails
local function error_of(method, case, h)
  local ok, size = errors.try(function()
    local Y = trial.exact(case, h)
    return scales.norm(trial.step(method, case, h) - Y, scales.largest(trial.units(case), Y))
  end)
  return ok and size or math.huge
end

---A step that is all but exact has every property of the flow. A defect then shows only in longer
---ones, which may have to span many oscillations.
---@param method ls.Method
---@param finding ls.private.Finding
---@param names string[] of the verdicts that the measure gives
---@param measure function
local function stretch(method, finding, names, measure)
  local class, case, verdict = finding.class, finding.case, finding[names[#names]]
  -- A tableau of many stages may hide its defect in a step that has few digits.
  local is_high = finding.at_least and class ~= "given" and methods.test(method).base.q
  if not (verdict and finding[names[1]].holds)
    or not is_high and error_of(method, case, verdict.h) > VISIBLE then
    return
  end
  case = (class == "given" or ON_MANIFOLD[class]) and case
    or (class == "general" or class == "linear") and generic.case("linear", 4)
    or generic.autonomous(4, true)
  local size, is_settled
  for _, factor in ipairs { 4, 10, 30, 60, 120, 240, 480 } do
    size = error_of(method, case, factor * case.h)
    local found = size > VISIBLE / 1000 and { errors.try(measure, method, case, factor * case.h) }
      or {}
    for k, name in ipairs(found[1] and names or {}) do
      local own = found[k + 1]
      finding[name] = finding[name].holds and not own.holds
        and own.defect > (is_high and 1e-7 or 1e-9) and own or finding[name]
    end
    is_settled = is_settled or found[1] and size > VISIBLE and found[2].uncertainty < size / 1e4
    if not finding[names[1]].holds or is_settled and not is_high then
      return
    end
  end
  -- It may also be the flow itself.
  if not is_settled and size > VISIBLE / 1000 then
    for _, name in ipairs(names) do
      if finding[name].holds then
        finding[name] = nil
        finding.unmeasured[name] = "its steps are too accurate to show a defect; check one substep"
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
  local problem, why = finding.case.problem, {}
  local canonical = problem.constraint and manifold.canonical or defects.canonical
  finding.unmeasured = why
  if known and known.canonical and known.canonical.holds then
    finding.symplectic, finding.canonical = known.symplectic, known.canonical
  elseif problem.H then
    finding.symplectic, finding.canonical, why.canonical = judge(canonical, method, finding)
    stretch(method, finding, { "symplectic", "canonical" }, canonical)
  else
    why.canonical = ("an ls.%s problem has no H"):format(problem.kind)
  end
  if known and known.symmetric and known.symmetric.holds then
    finding.symmetric = known.symmetric
  else
    local _
    finding.symmetric, _, why.symmetric = judge(defects.symmetric, method, finding)
    stretch(method, finding, { "symmetric" }, defects.symmetric)
  end
  if problem.constraint or finding.class == "lie" then
    finding.manifold = judge(manifold.kept, method, finding)
  end
end

---@param method ls.Method
---@param finding ls.private.Finding
---@return ls.private.Verdict|nil
function properties.exponential(method, finding)
  local separable = method.problems == "separable" or finding.class == "separable"
    or finding.class == "quadratic"
  if method.problems == "flows" then
    finding.unmeasured.exponential = "its flows do not take a linear test problem"
    return nil
  end
  return defects.exponential(method, #finding.case.y0, separable,
    (finding.at_least or has_step_function(method)) and { 0.4, 3, 12, 48, 192 } or { 0.4, 3 })
end

---The order on the widest class of problems that the method suits: 0 if it is inconsistent, and 11
---for any order above 10.
---@param method ls.Method
---@return integer
function properties.order(method)
  return properties.orders(properties.single(method), true)[1].order
end

---@param method ls.Method
---@param problem ls.private.Problem
---@param y0 ls.Matrix
---@param t0 number
---@param h? number
---@return ls.private.Finding
function properties.on_problem(method, problem, y0, t0, h)
  local case = given.case(problem, y0, t0, h, "ls.check")
  local finding = ladder.order(method, case, graded.TOP)
  finding.class, finding.case = "given", case
  return finding
end

---@param method ls.Method
---@param problem ls.private.Problem
---@param y0 ls.Matrix
---@param t0 number
---@return integer
function properties.order_on(method, problem, y0, t0)
  return properties.on_problem(properties.single(method), problem, y0, t0).order
end

---@param method ls.Method
---@return boolean
function properties.is_symmetric(method)
  method = properties.single(method)
  local found = judge(defects.symmetric, method, properties.orders(method, true)[1])
  return found ~= nil and found.holds
end

return properties
