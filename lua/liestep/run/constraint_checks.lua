-- Whether a state lies on the constraints of its problem, and whether those are independent.
local arguments = require "liestep.base.arguments"
local constraints = require "liestep.model.constraints"
local core = require "liestep.core"
local equations = require "liestep.model.equations"
local errors = require "liestep.base.errors"
local parameters = require "liestep.model.parameters"

local constraint_checks = {}

-- A residual may be this share of its own terms, or a rounding error of the entries that it reads.
local OF_TERMS, OF_ENTRIES = 1e-9, 1e-14

---@param coupling ls.Matrix G H_pp G^T, which has no units once its diagonal is 1
---@param what string
local function check_independent(coupling, what)
  local m, units = #coupling, core.zeros(#coupling)
  for i = 1, m do
    units[i] = math.abs(coupling:get(i, i)) ^ -0.5
    if units[i] == math.huge then
      arguments.fail("%s: the constraints are dependent there: number %d has no gradient, or H "
        .. "lets nothing move along it", what, i)
    end
  end
  local least = core.spectrum(core.diag(units) * coupling * core.diag(units)):slice(m, m, 1, 2)
  if least:norm() < m * 2 ^ -46 then
    arguments.fail("%s: the %d constraints are dependent there, since their gradients are; leave "
      .. "out those that follow from the others", what, m)
  end
end

---@param v ls.Matrix
---@return number # the size of a usual entry, whose rounding error a 0 such as sin(pi) may have
local function median(v)
  local sizes = {}
  for _, x in ipairs(v:abs():totable()) do
    sizes[#sizes + 1] = x > 0 and x or nil
  end
  table.sort(sizes)
  return sizes[#sizes // 2 + 1] or 0
end

---@param residuals ls.Matrix
---@param allowed ls.Matrix
---@param gradients ls.Matrix by the entries that would have to move
---@return integer|nil # the first that is too large
---@return number|nil distance
local function first_miss(residuals, allowed, gradients)
  for i = 1, #residuals do
    if math.abs(residuals[i]) > allowed[i] then
      return i, math.abs(residuals[i]) / gradients[i]:norm()
    end
  end
end

---@param problem ls.private.Problem
---@param t number
---@param y ls.Matrix
---@param h number
---@param what string
local function check_column(problem, t, y, h, what)
  local subject, values, half = equations.subject(problem, #y), problem.values, #y // 2
  local q, g = y:slice(1, half), select(2, subject.f(t, 0, y, values))
  local m = #g
  local dH, dg, dc = constraints.slopes_at(problem, subject, t, y, values)
  local G, g_t, c_p = dg:slice(1, m, 1, half), dg:column(#y + 1), dc:slice(1, m, half + 1, #y)
  local gradient = dH:reshape(#y + 1)
  local v = gradient:slice(half + 1, #y)
  -- G may vanish in an entry that g reads.
  local ok, near = errors.try(constraints.jacobian, problem, q + 1e-100, t)
  local reads = (G:abs() + (ok and near or G):abs()):map(function(x) return x > 0 and 1 or 0 end)
  local norms = G:abs() * q:map(function() return 1 end)
  local of_step = 1e-12 * math.abs(h) * (c_p:abs() * gradient:slice(1, half):abs())
  local hidden = OF_TERMS * (G:abs() * v:abs() + g_t:abs()) + of_step
    + OF_ENTRIES * (norms:times(reads * v:abs() + median(v)) + (t * dc:column(#y + 1)):abs())
  local i, distance = first_miss(g, OF_TERMS * (G:abs() * q:abs()) + math.abs(h) * hidden
    + OF_ENTRIES * (norms:times(reads * q:abs() + median(q)) + (t * g_t):abs()), G)
  local which = m > 1 and "constraint %d" or "the constraint"
  if i then
    arguments.fail("%s is off %s: g(q, t) = %.3g, a distance of %.3g in q", what, which:format(i),
      g[i], distance)
  end
  check_independent(c_p * G:T(), what)
  local c = G * v + g_t
  i, distance = first_miss(c, hidden, c_p)
  if i then
    arguments.fail("%s is off the hidden constraint, since its velocity leaves %s: dg/dt = %.3g, a "
      .. "distance of %.3g in p", what, which:format(i), c[i], distance)
  end
end

---Raises if a state does not fit the constraints, if there are any.
---@param problem ls.private.Problem
---@param t number
---@param y ls.Matrix
---@param h number a scale of time
---@param what string names the state
function constraint_checks.check(problem, t, y, h, what)
  local cols = select(2, y:size())
  for column = 1, problem.constraint and cols or 0 do
    local own = setmetatable({ values = parameters.of_column(problem, column) or false,
      params = problem.params and {} }, { __index = problem })
    for k, name in ipairs(problem.names or {}) do
      own.params[name] = own.values[k]
    end
    own.values, own.argument = own.values or nil, false
    core.isolate(nil, check_column, own, t, y:column(column), h,
      cols > 1 and ("column %d of %s"):format(column, what) or what)
  end
end

return constraint_checks
