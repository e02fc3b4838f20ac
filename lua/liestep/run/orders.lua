-- The order that error control counts on.
local errors = require "liestep.base.errors"
local methods = require "liestep.model.method"
local problems = require "liestep.model.problem"
local providers = require "liestep.base.providers"
local states = require "liestep.model.states"

local orders = {}

---@type table<ls.private.Method, table<table, integer>> by the cache of each problem
local measured = setmetatable({}, { __mode = "k" })

---@param setup ls.private.Setup
---@return integer|nil
local function on_own_problem(setup)
  local known = measured[setup.method] or setmetatable({}, { __mode = "k" })
  local key = setup.problem.cache
  if not known[key] then
    local ok, order = errors.try(providers.order_on, setup.method.object,
      setup.problem.form and problems.showing_parts(setup.problem) or setup.problem,
      states.shaped(setup.y, setup.width), setup.t0)
    known[key] = ok and order or nil
  end
  measured[setup.method] = known
  return known[key]
end

---A step that was written for one problem has its order measured there. So have the user's flows,
---which may be less exact than their scheme assumes.
---@param setup ls.private.Setup
---@return integer
function orders.of(setup)
  local method = setup.method
  local scheme = methods.has(method.base, function(base) return base.scheme end)
  if scheme and not method.declared_order then
    local ok, most = errors.try(methods.order, method)
    most = ok and most or math.huge
    -- Only kicks and drifts are known to be exact.
    local found = not (ok and method.canonical) and on_own_problem(setup)
      or ok and most or methods.order(scheme)
    return math.max(math.min(found, most), 1)
  end
  local ok, order = errors.try(methods.order, method)
  if ok and order > 0 then
    return order
  end
  return math.max(on_own_problem(setup) or ok and order or error(order, 0), 1)
end

return orders
