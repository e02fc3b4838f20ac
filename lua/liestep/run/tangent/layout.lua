-- The options jacobian and sensitivity, and where a run keeps the derivatives that they ask for.
-- src/step/tangents.h has the two layouts.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local methods = require "liestep.model.method"
local parameters = require "liestep.model.parameters"

local block = core.block

local layouts = {}

---@class ls.private.Layout
---@field n integer the entries of y
---@field start ls.Matrix the derivatives of y0, with a column for each direction
---@field has_jacobian boolean the first n directions are those of y0
---@field names string[] of the parameters that the others are for
---@field blocks 0|1|2
---@field stride integer
---@field rows integer of the run's state
---@field values? ls.Matrix the parameters of its columns, and then their changes
---@field weights? ls.Matrix of the norm in which the directions are kept orthonormal
local Layout = {}
Layout.__index = Layout

---@param y ls.Matrix
---@param dy ls.Matrix
---@return ls.Matrix # one column of the run's state
function Layout:join(y, dy)
  local n, half = self.n, self.n // 2
  if self.blocks < 2 then
    return self.blocks == 0 and y or block { { y }, { dy } }
  end
  return block { { y:slice(1, half) }, { dy:slice(1, half) }, { y:slice(half + 1, n) },
    { dy:slice(half + 1, n) } }
end

---@param Y ls.Matrix
---@return ls.Matrix y, ls.Matrix dy
function Layout:split(Y)
  local n, half = self.n, self.n // 2
  if self.blocks < 2 then
    return Y:slice(1, n), Y:slice(#Y - n + 1, #Y)
  end
  return block { { Y:slice(1, half) }, { Y:slice(n + 1, n + half) } },
    block { { Y:slice(half + 1, n) }, { Y:slice(n + half + 1, 2 * n) } }
end

---@param V? ls.Matrix
---@return ls.Matrix|nil values, ls.Matrix|nil changes
function Layout:split_values(V)
  if not (V and self.names[1]) then
    return V
  end
  return V:slice(1, #V // 2), V:slice(#V // 2 + 1, #V)
end

---@param y ls.Matrix with a column for each initial value
---@param directions ls.Matrix
---@return ls.Matrix # the run's state
function Layout:widen(y, directions)
  local columns = {}
  for j = 1, select(2, y:size()) do
    columns[#columns + 1] = self.blocks == 0 and y:column(j) or nil
    for k = 1, select(2, directions:size()) do
      columns[#columns + 1] = self.blocks == 0 and directions:column(k)
        or self:join(y:column(j), directions:column(k))
    end
  end
  return block { columns }
end

---@param schedule ls.private.Schedule
---@param y0 ls.Matrix
---@param u0? ls.Matrix
---@return table schedule, ls.Matrix y0, ls.Matrix|nil u0 as core.run takes them
function Layout:start_run(schedule, y0, u0)
  local Y, ones = self:widen(y0, self.start), core.zeros(self.stride) + 1
  return setmetatable({ stride = self.stride, blocks = self.blocks, weights = self.weights,
    shows_vector = core.kind_of(y0) == "vector" and 1 or 0,
    atol = schedule.atol and self:join(schedule.atol, schedule.atol) }, { __index = schedule }),
    Y, u0 and (u0 * ones:T()):reshape(#u0 * self.stride)
end

---@param layout ls.private.Layout
---@param setup ls.private.Setup
---@return ls.Matrix|nil
local function values_of(layout, setup)
  local problem, columns = setup.problem, {}
  if not layout.names[1] and core.kind_of(problem.values) ~= "matrix" then
    return problem.values
  end
  for j = 1, setup.cols * layout.stride do
    local values, changes = parameters.of_column(problem, (j - 1) // layout.stride + 1), {}
    local varied = layout.names[(j - 1) % layout.stride + 1 - (layout.stride - #layout.names)]
    for k, name in ipairs(problem.names) do
      changes[k] = name == varied and 1 or 0
    end
    columns[j] = layout.names[1] and block { { values }, { core.vector(changes) } } or values
  end
  return #columns == 1 and columns[1] or block { columns }
end

---@param n integer
---@param count integer
---@param what string
function layouts.check_size(n, count, what)
  if 2 * n * count > core.limits.entries // 32 then
    arguments.fail("%s: %d derivatives of %d entries are past the limit of 2^21 numbers", what,
      count, n)
  end
end

---@param setup ls.private.Setup
---@param start ls.Matrix
---@param names string[]
---@param what string
---@return ls.private.Layout
function layouts.new(setup, start, names, what)
  local problem, n, count = setup.problem, start:size()
  if setup.time_scale then
    arguments.fail("%s: derivatives of a run do not go with time_scale; give h or tol", what)
  end
  -- A step function need not be linear in y.
  local is_linear = problem.A and not (problem.b or names[1])
    and not methods.has(setup.method.base, function(base)
      return base.step
    end)
  local self = setmetatable({ n = n, start = start, names = names, has_jacobian = false,
    blocks = is_linear and 0 or 2 - n % 2, stride = count + (is_linear and 1 or 0),
    rows = is_linear and n or 2 * n }, Layout)
  layouts.check_size(n, count * setup.cols, what)
  self.values = values_of(self, setup)
  return self
end

---@param value any
---@param problem ls.private.Problem
---@param what string
---@return string[]
local function read_names(value, problem, what)
  local names = {}
  if value ~= nil and type(value) ~= "string" and (type(value) ~= "table" or next(value)
    and value[1] == nil) then
    arguments.mismatch(what, 'a list of names of params, such as { "k" }', value)
  end
  for k, name in ipairs(type(value) == "string" and { value } or value or {}) do
    if not next(problem.params or {}) then
      arguments.fail("%s: unknown parameter '%s'; this problem has no params", what, tostring(name))
    elseif not problem.params[name] then
      arguments.unknown(what, "parameter", name, problem.params)
    end
    names[k] = name
  end
  return names
end

---@param setup ls.private.Setup
---@param options table
---@param what string
---@return ls.private.Layout|nil
function layouts.read(setup, options, what)
  local has_jacobian = arguments.optional(options.jacobian, "boolean", what .. ": jacobian", false)
  local names = read_names(options.sensitivity, setup.problem, what .. ": sensitivity")
  local n = setup.rows
  if not (has_jacobian or names[1]) then
    return nil
  end
  layouts.check_size(n, (has_jacobian and n or 0) + #names, what)
  local parts = { has_jacobian and core.eye(n) or nil }
  parts[#parts + 1] = names[1] and core.zeros(n, #names) or nil
  local self = layouts.new(setup, block { parts }, names, what)
  self.has_jacobian = has_jacobian
  return self
end

return layouts
