-- ls.check: the measurements of a method, set against what its author declared.
local arguments = require "liestep.base.arguments"
local conditions = require "liestep.analysis.conditions"
local core = require "liestep.core"
local lowering = require "liestep.run.lowering"
local methods = require "liestep.model.method"
local problems = require "liestep.model.problem"
local properties = require "liestep.analysis.properties"
local registry = require "liestep.methods.registry"
local report = require "liestep.analysis.report"
local setups = require "liestep.run.setup"
local tableau = require "liestep.model.tableau"

local WHAT = "ls.check"
local OPTIONS = arguments.set "problems problem y0 t0 h"
local CLASSES = arguments.set "general separable quadratic linear lie constrained mechanical"
local PROPERTIES = { "canonical", "symmetric", "exponential" }

---@param value any a method, its name, or a tableau
---@return ls.Method
local function method_of(value)
  if type(value) == "string" then
    return registry[value]
  elseif tableau.test(value) or type(value) == "table" and rawget(value, "a") then
    return methods.rk(tableau.wrap(tableau.check(value, WHAT)))
  end
  return methods.test(value) and value
    or arguments.mismatch(WHAT, "a method, such as ls.methods.lie_gauss, or a tableau", value)
end

---@param method ls.Method
---@param options table
---@return ls.private.Finding
local function on_given_problem(method, options)
  if options.problems ~= nil then
    arguments.fail("%s: problem and problems both choose what to measure on; give one", WHAT)
  end
  options = lowering.to_real(options, WHAT)
  local problem = problems.check(options.problem, WHAT .. ": problem")
  local y0 = setups.state(options.y0, problem, WHAT .. ": y0")
  if core.kind_of(y0) ~= "vector" and not problem.matrix then
    arguments.mismatch(WHAT .. ": y0", "a vector", y0)
  end
  return properties.on_problem(method, problem, y0, arguments.time(options.t0, WHAT .. ": t0"),
    options.h ~= nil and arguments.positive(options.h, WHAT .. ": h") or nil)
end

---@param method ls.Method
---@param options table
---@return ls.private.Finding[]
local function findings_of(method, options)
  if options.problem ~= nil or options.y0 ~= nil or options.t0 ~= nil or options.h ~= nil then
    return { on_given_problem(method, options) }
  elseif options.problems ~= nil and not CLASSES[options.problems] then
    arguments.unknown(WHAT .. ": problems", "kind", options.problems, CLASSES)
  end
  return properties.orders(method, false, options.problems)
end

---@param verdict ls.private.Verdict|nil
---@return boolean|nil
local function holds(verdict)
  return verdict and verdict.holds
end

---Where the declarations are wrong. On a chosen class or problem a method may well do better.
---@param data ls.private.Method
---@param claimed integer|nil its order before any measurement
---@param result ls.Check
---@param is_chosen boolean
---@return string[]
local function mistakes_of(data, claimed, result, is_chosen)
  local list = {}
  if claimed and (claimed > result.order and not result.at_least
      or claimed < result.order and not is_chosen) then
    list[1] = ("%s order %d, but it measures %s"):format(
      data.declared_order and "declared to have" or "its parts are declared to give it", claimed,
      report.order(result))
  end
  for _, name in ipairs(PROPERTIES) do
    if data[name] == true and result[name] == false then
      list[#list + 1] = ("declared to be %s, but it is not"):format(name)
    elseif data[name] == false and result[name] and not is_chosen then
      list[#list + 1] = ("declared not to be %s, but no defect is found"):format(name)
    end
  end
  return list
end

---@param finding ls.private.Finding
---@param is_typed any it is a step function
---@return string[]
local function notes_on(finding, is_typed)
  local notes, terms, order, largest = {}, finding.terms, finding.order, 0
  if holds(finding.symplectic) and not holds(finding.canonical) then
    notes[1] = "y -> Y is symplectic; to be canonical, the step has to return a W with "
      .. "W_y = -Y_t^T J Y_y"
  end
  if order == 0 and finding.class ~= "given" and is_typed then
    notes[#notes + 1] = "if the step is written for one problem, give ls.check that problem and y0"
  end
  while terms[order + 1] and terms[order + 1] < 1e-6 do
    order, largest = order + 1, math.max(largest, terms[order + 1])
  end
  if order > finding.order and terms[order + 1] and terms[order + 1] > 1000 * largest then
    notes[#notes + 1] = ("order %d is missed by only %.1e; a coefficient may have too few digits, "
      .. "or a wrong one"):format(order, largest)
  end
  return notes
end

---@param value ls.Method|ls.Tableau|ls.TableauOptions|string
---@param options? ls.CheckOptions
---@return ls.Check
local function check(value, options)
  local method = method_of(value)
  options = options == nil and {} or arguments.options(options, OPTIONS, WHAT)
  local data = methods.test(method)
  method = properties.single(method)
  local findings = findings_of(method, options)
  local widest, classes = findings[1], {}
  for _, finding in ipairs(findings) do
    properties.examine(method, finding, finding ~= widest and widest or nil)
    classes[finding.class] = { order = finding.order, at_least = finding.at_least,
      symplectic = holds(finding.symplectic), canonical = holds(finding.canonical),
      symmetric = holds(finding.symmetric) }
  end
  local result = {
    name = data.name, problems = widest.class, classes = classes, properties = "",
    order = widest.order, at_least = widest.at_least, notes = notes_on(widest, data.base.step),
    defects = { order = widest.terms[widest.order + 1] },
    conditions = data.base.q and #data.weights == 1 and conditions.of(data.base.q, data.base.p)
      or nil,
  }
  local verdicts = { symplectic = widest.symplectic, canonical = widest.canonical,
    symmetric = widest.symmetric, exponential = properties.exponential(method, widest),
    manifold = widest.manifold }
  result.unmeasured = widest.unmeasured
  result.unmeasured.exponential = not verdicts.exponential
    and (result.unmeasured.exponential or "it fails on a linear test problem") or nil
  for name, verdict in pairs(verdicts) do
    result[name], result.defects[name] = verdict.holds, verdict.defect
  end
  for _, name in ipairs(PROPERTIES) do
    result.properties = result.properties .. (result[name] and name:sub(1, 1):upper() or "")
  end
  result.mistakes = mistakes_of(data, data.declared_order or data.deduce_order and data.order,
    result, next(options) ~= nil)
  return setmetatable(result, { __name = "check", __tostring = report.show })
end

return { check = check }
