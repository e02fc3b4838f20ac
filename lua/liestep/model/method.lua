-- Methods, and the constructors that make one from a formula or a tableau.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local objects = require "liestep.base.objects"
local providers = require "liestep.base.providers"
local tableau = require "liestep.model.tableau"

local method = {}

---One step as an engine knows it. Which fields are set depends on the kind.
---@class ls.private.Base
---@field kind "map"|"tableau"|"splitting"|"step"|"rk8pd"|"sequence"
---@field map? fun(A: function, t: number, h: number): ls.MatrixLike
---@field step? fun(problem: ls.Problem, t: number, y: ls.Matrix, h: number): ls.MatrixLike, number?
---@field source? function what the user wrote, if the base depends on anything of theirs
---@field q? ls.private.Tableau
---@field p? ls.private.Tableau
---@field flows? ls.private.Flow[]
---@field parts? ls.private.Method[] for a sequence: the method that takes each substep
---@field count? integer for a sequence: its substeps, nested ones included
---@field adjoint? ls.private.Base the base that this one is the adjoint of
---@field is_radau5? boolean it has an embedded estimate
---@field needs? "sp"|"quadratic"|"generator"|"gradient" an A(t) in sp(2n), a kinetic energy that is
---quadratic, or that field of the problem
---@field uses_commutators? boolean whose sign is that for a left action
---@field definition? table what the library has made its step from
---@field scheme? ls.private.Method the splitting whose turns the user's flows take
---@field reverse? fun(): ls.private.Base gives its adjoint, where that needs no solving
---@field kicks? ls.private.Kicks

---A method takes its base step once for each weight.
---@class ls.private.Method
---@field name string
---@field base ls.private.Base
---@field weights number[]
---@field order? integer
---@field deduce_order? fun(): integer|nil
---@field declared_order? integer
---@field symmetric? boolean
---@field canonical? boolean
---@field exponential? boolean
---@field description? string
---@field adjoint? ls.private.Method
---@field object ls.Method

---The declared order, else one that follows from the method's parts, else the measured one.
---@param data ls.private.Method
---@return integer
function method.order(data)
  data.order = data.order or data.deduce_order and data.deduce_order()
    or providers.order(data.object)
  return data.order
end

---@param data ls.private.Method
---@return boolean
function method.is_symmetric(data)
  if data.symmetric ~= nil then
    return data.symmetric
  end
  return providers.is_symmetric(data.object)
end

---Whether a base, or any part of it, passes the test.
---@param base ls.private.Base
---@param test fun(base: ls.private.Base): any
---@return any # the first answer that is true
function method.has(base, test)
  local seen = {}
  for _, part in ipairs(base.parts or {}) do
    local found = not seen[part] and method.has(part.base, test)
    if found then
      return found
    end
    seen[part] = true
  end
  return test(base)
end

-- The narrowest come first.
local DOMAINS = {
  { "flows", "for the problem of its flows", function(base) return base.scheme end },
  { "separable", "for separable H", function(base) return base.kind == "splitting" end },
  { "linear", "for linear problems", function(base) return base.kind == "map" end },
  { "lie", "for Lie-group problems", function(base) return base.needs == "generator" end },
  { "constrained", "for any H and constraint", function(base) return base.needs == "gradient" end },
}

---@param base ls.private.Base
---@return string name, string words
local function domain(base)
  for _, row in ipairs(DOMAINS) do
    if method.has(base, row[3]) then
      return row[1], row[2]
    end
  end
  return "any", "for any problem"
end

---@param data ls.private.Method
---@return string
local function show(data)
  local facts = { data.order and data.order > 0 and "order " .. data.order or nil }
  for _, property in ipairs { "canonical", "symmetric", "exponential" } do
    facts[#facts + 1] = data[property] and property or nil
  end
  facts[#facts + 1] = #data.weights > 1 and #data.weights .. " substeps" or nil
  facts[#facts + 1] = select(2, domain(data.base))
  local lines, q, p = { data.name .. ": " .. table.concat(facts, ", ") }, data.base.q, data.base.p
  if q and #data.weights == 1 then
    lines[2], lines[3] = tableau.show(q), p ~= q and "and for p\n" .. tableau.show(p) or nil
  end
  return table.concat(lines, "\n")
end

local fields = {
  order = method.order,
  problems = function(data) return (domain(data.base)) end,
  tableau = function(data)
    return #data.weights == 1 and data.base.q and tableau.wrap(data.base.q) or nil
  end,
  tableau_p = function(data)
    local base = data.base
    return #data.weights == 1 and base.p ~= base.q and tableau.wrap(base.p) or nil
  end,
}
for name in pairs(arguments.set "name description symmetric canonical exponential") do
  fields[name] = function(data) return data[name] end
end

local class = objects.class {
  name = "method", example = "ls.methods.lie_gauss", fields = fields, show = show,
}
method.check, method.test = class.check, class.test

local DECLARATIONS = "name description order symmetric canonical exponential"
method.DECLARATIONS = DECLARATIONS
local DECLARED = arguments.set(DECLARATIONS)

---Completes a method with what its author says of it.
---@param data table
---@param options table
---@param what string
---@return ls.Method
function method.finish(data, options, what)
  for name, kind in pairs { name = "string", description = "string", symmetric = "boolean",
    canonical = "boolean", exponential = "boolean" } do
    data[name] = arguments.optional(options[name], kind, what .. ": " .. name, data[name])
  end
  if options.order ~= nil then
    data.declared_order = arguments.integer(options.order, what .. ": order", 1, 256)
    data.order = data.declared_order
  end
  data.weights = data.weights or { 1.0 }
  data.object = class.new(data)
  return data.object
end

---The optional last argument of a constructor.
---@param options any
---@param what string
---@return table
function method.declarations(options, what)
  return options == nil and {} or arguments.options(options, DECLARED, what)
end

local FORMULA = arguments.set(DECLARATIONS .. " map step sp_only")

---@param options ls.MethodOptions
---@return ls.Method
function method.new(options)
  arguments.options(options, FORMULA, "ls.method")
  if (options.map == nil) == (options.step == nil) then
    arguments.fail("ls.method: expected either map = function(A, t, h) or "
      .. "step = function(problem, t, y, h), got %s", options.map and "both" or "neither")
  end
  local kind = options.map ~= nil and "map" or "step"
  local formula = arguments.typed(options[kind], "function", "ls.method: " .. kind)
  -- A formula of the library has no state, so it need not be traced.
  local is_own = core.origin(formula) == "library"
  local base = { kind = kind, [kind] = formula, source = not is_own and formula or nil }
  base.needs = arguments.optional(options.sp_only, "boolean", "ls.method: sp_only") and "sp" or nil
  return method.finish({ name = "unnamed method", base = base }, options, "ls.method")
end

---@param q ls.private.Tableau
---@param p ls.private.Tableau
---@param name string
---@param options any
---@param what string
---@return ls.Method
local function from_tableaus(q, p, name, options, what)
  local data = { name = q.name or name, base = { kind = "tableau", q = q, p = p } }
  return method.finish(data, method.declarations(options, what), what)
end

---@param tab ls.Tableau|ls.TableauOptions
---@param options? ls.Declarations
---@return ls.Method
function method.rk(tab, options)
  local q = tableau.check(tab, "ls.rk")
  return from_tableaus(q, q, "Runge-Kutta method", options, "ls.rk")
end

---@param tab_q ls.Tableau|ls.TableauOptions
---@param tab_p ls.Tableau|ls.TableauOptions
---@param options? ls.Declarations
---@return ls.Method
function method.prk(tab_q, tab_p, options)
  local q, p = tableau.check(tab_q, "ls.prk"), tableau.check(tab_p, "ls.prk")
  if q.stages ~= p.stages then
    arguments.fail("ls.prk: the tableaus have %d and %d stages", q.stages, p.stages)
  end
  return from_tableaus(q, p, "partitioned Runge-Kutta method", options, "ls.prk")
end

---@param tab_q ls.Tableau|ls.TableauOptions
---@param options? ls.Declarations
---@return ls.Method
function method.sprk(tab_q, options)
  local q = tableau.check(tab_q, "ls.sprk")
  return from_tableaus(q, tableau.conjugate(q, "ls.sprk"),
    "symplectic partitioned Runge-Kutta method", options, "ls.sprk")
end

---A list of coefficients that has to sum to 1, up to the digits that papers print.
---@param value any
---@param what string
---@return number[]
function method.fractions(value, what)
  local list = arguments.vector(value, what)
  if #list > core.limits.substeps then
    arguments.fail("%s: %d entries are past the limit of %d substeps", what, #list,
      core.limits.substeps)
  end
  if not (math.abs(list:sum() - 1) <= 1e-6) then -- luacheck: ignore 581 (the sum may be NaN)
    arguments.fail("%s: expected a sum of 1, got %.17g", what, list:sum())
  end
  return list:totable()
end

return method
