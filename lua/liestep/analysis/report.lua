-- How the result of ls.check reads.
local printing = require "liestep.base.printing"

local report = {}

local CLASSES = {
  general = "any H(q, p, t)", separable = "separable H = T(p, t) + V(q, t)",
  quadratic = "H = T(p) + V(q, t) with a quadratic T", linear = "linear problems, y' = A(t) y",
  lie = "Lie-group problems, y' = A(t, y) y", constrained = "any H with a constraint g(q, t) = 0",
  mechanical = "unit masses with a constraint g(q) = 0",
  given = "the given problem",
}

---@param found { order: integer, at_least: boolean }
---@return string
function report.order(found)
  return (found.at_least and "at least " or "") .. found.order
end

---@param holds boolean|nil
---@return string
local function answer(holds)
  return holds == nil and "not measured" or holds and "yes" or "no"
end

---@param lines string[]
---@param rows string[][]
local function add_table(lines, rows)
  for _, line in ipairs(printing.align(rows, 3)) do
    lines[#lines + 1] = "  " .. line:gsub("%s+$", "")
  end
end

---@param found ls.ClassCheck|ls.Check
---@return string
local function summary(found)
  local canonical = found.canonical and "canonical"
    or found.symplectic and "symplectic but for its W"
    or found.canonical == false and "not canonical" or "canonical not measured"
  return ("order %s, %s, %s"):format(report.order(found), canonical,
    found.symmetric and "symmetric" or "not symmetric")
end

---@param lines string[]
---@param result ls.Check
local function add_other_classes(lines, result)
  for _, class in ipairs { "general", "separable", "quadratic", "mechanical", "linear" } do
    local found = result.classes[class]
    local known = class == "quadratic" and result.classes.separable or result
    if found and class ~= result.problems and summary(found) ~= summary(known) then
      lines[#lines + 1] = ("on %s: %s"):format(CLASSES[class], summary(found))
    end
  end
end

---@param lines string[]
---@param found ls.Conditions
local function add_conditions(lines, found)
  lines[#lines + 1] = "by the conditions on its coefficients"
  local rows = { { "order", report.order(found), "" } }
  for i, failure in ipairs(found.failures) do
    rows[i] = { i == 1 and "order" or "", i == 1 and report.order(found) or "",
      ("%s fails by %.1e"):format(failure.formula, failure.value - failure.expected) }
  end
  for _, name in ipairs { "symplectic", "symmetric" } do
    rows[#rows + 1] = { name, answer(found[name]), ("residual %.1e"):format(found.residuals[name]) }
  end
  add_table(lines, rows)
end

---@param result ls.Check
---@return string
function report.show(result)
  local lines = { ("%s, measured on %s"):format(result.name, CLASSES[result.problems]) }
  local term = result.defects.order
  local rows = { { "order", report.order(result),
    term and ("defect %.1e in the h^%d term"):format(term, result.order + 1) or "" } }
  for i, name in ipairs { "canonical", "symmetric", "exponential" } do
    local defect = result.defects[name]
    rows[i + 1] = { name, answer(result[name]), defect and ("defect %.1e"):format(defect) or "" }
  end
  rows[5] = result.manifold ~= nil and { "on the manifold", answer(result.manifold),
    ("defect %.1e"):format(result.defects.manifold) } or nil
  add_table(lines, rows)
  add_other_classes(lines, result)
  if result.conditions then
    add_conditions(lines, result.conditions)
  end
  for _, name in ipairs { "canonical", "symmetric", "exponential" } do
    lines[#lines + 1] = result.unmeasured[name]
      and ("%s is not measured: %s"):format(name, result.unmeasured[name])
  end
  for _, note in ipairs(result.notes) do
    lines[#lines + 1] = "note: " .. note
  end
  for _, mistake in ipairs(result.mistakes) do
    lines[#lines + 1] = "WRONG: " .. mistake
  end
  return table.concat(lines, "\n")
end

return report
