-- Assertions for users' own busted specs. Requiring this module registers them with luassert.
-- What cannot be measured, NaN included, is an error, so that it passes no negation either.
local arguments = require "liestep.base.arguments"
local check = require("liestep.analysis.check").check
local check_map = require("liestep.analysis.map").check_map
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local luassert = require "luassert"
local methods = require "liestep.model.method"
local say = require "say"
local symplectic = require "liestep.analysis.symplectic"
local tableau = require "liestep.model.tableau"

local DEFAULT_TOLERANCE = 1e-12

---@alias ls.private.Judge fun(what: string, ...): boolean, string, string

---@param name string
---@param judge ls.private.Judge gives whether it holds, the claim, and the measurements
local function register(name, judge)
  say:set("liestep.positive", "Expected %s.\n%s")
  say:set("liestep.negative", "Did not expect %s.\n%s")
  luassert:register("assertion", name, function(_, given, level)
    local ok, holds, claim, evidence =
      errors.try(judge, "assertion '" .. name .. "'", table.unpack(given, 1, 3))
    if not ok then
      -- The nearest line outside the library is luassert's, and the spec's is the one to name.
      error((tostring(holds):gsub("[^\n ]*luassert/assert%.lua:%d+: ", "")), level + 1)
    end
    given[1], given[2], given.n, given.nofmt = claim, evidence, 2, { true, true }
    return holds
  end, "liestep.positive", "liestep.negative")
end

---@param value any
---@param what string
---@return number
local function tolerance_of(value, what)
  local tolerance = value == nil and DEFAULT_TOLERANCE or arguments.number(value, what)
  return tolerance >= 0 and tolerance or arguments.mismatch(what, "0 or more", value)
end

---@param value any
---@param what string
---@return ls.Matrix
local function matrix_of(value, what)
  return (arguments.matrix(type(value) == "number" and { value } or value, what))
end

register("close", function(what, expected, actual, tolerance)
  expected = matrix_of(expected, what .. ": expected")
  actual = matrix_of(actual, what .. ": actual")
  tolerance = tolerance_of(tolerance, what .. ": tolerance")
  local claim = ("the values to be within %g of each other"):format(tolerance)
  local both = ("expected:\n%s\nactual:\n%s"):format(expected, actual)
  local rows, cols = expected:size()
  if actual:size() ~= rows or select(2, actual:size()) ~= cols then
    return false, claim, "Their shapes differ.\n" .. both
  end
  local worst, row, col = -1, 1, 1
  for i = 1, rows do
    for j = 1, cols do
      local gap = math.abs(expected:get(i, j) - actual:get(i, j))
      if gap > worst then
        worst, row, col = gap, i, j
      end
    end
  end
  return worst <= tolerance, claim, ("They differ by %.3g in entry %s: %.17g against %.17g.\n%s")
    :format(worst, cols == 1 and row or ("(%d, %d)"):format(row, col), expected:get(row, col),
      actual:get(row, col), both)
end)

register("order", function(what, order, method, options)
  order = arguments.integer(order, what .. ": the order", 0)
  local found = check(method, options)
  if found.at_least and order >= found.order then
    arguments.fail("%s: order %d cannot be told from higher ones\n%s", what, order, found)
  end
  return found.order == order, "order " .. order, tostring(found)
end)

---@param property string
---@return ls.private.Judge
local function of_method(property)
  return function(what, method, options)
    local found = check(method, options)
    if found[property] == nil then
      arguments.fail("%s: this could not be measured\n%s", what, found)
    end
    return found[property], "the method to be " .. property, tostring(found)
  end
end

register("symmetric", of_method "symmetric")
register("exponential", of_method "exponential")

register("canonical", function(what, subject, options)
  if type(subject) ~= "table" or not rawget(subject, "map") then
    return of_method "canonical"(what, subject, options)
  end
  local found = check_map(subject)
  return found.canonical, "the map to extend to a canonical transformation", tostring(found)
end)

register("symplectic", function(what, subject, tolerance)
  if type(subject) == "string" or methods.test(subject) or tableau.test(subject) then
    return of_method "symplectic"(what, subject, tolerance)
  end
  local M, n = core.check_square(arguments.matrix(subject, what), what)
  if n % 2 == 1 then
    arguments.mismatch(what, "a matrix of even size", M)
  end
  tolerance = tolerance_of(tolerance, what .. ": tolerance")
  local defect = arguments.number(symplectic.measure(M, tolerance).defect, what .. ": the defect")
  return defect <= tolerance, ("M^T J M = J to within %g"):format(tolerance),
    ("The defect is %.3g for\n%s"):format(defect, M)
end)

return luassert
