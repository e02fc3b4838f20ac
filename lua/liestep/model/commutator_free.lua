-- ls.commutator_free: a product of exponentials from a table of weights.
local arguments = require "liestep.base.arguments"
local collocation = require "liestep.model.collocation"
local core = require "liestep.core"
local method = require "liestep.model.method"

local WHAT = "ls.commutator_free"
local OPTIONS = arguments.set "weights nodes name description order symmetric"

---@param options ls.CommutatorFreeOptions
---@return ls.Method
local function new(options)
  arguments.options(options, OPTIONS, WHAT)
  local weights, is_vector = arguments.matrix(options.weights, WHAT .. ": weights")
  local exponentials, count = weights:size()
  if is_vector then
    arguments.mismatch(WHAT .. ": weights", "one row for each exponential", weights)
  elseif math.max(exponentials, count) > core.limits.stages then
    arguments.fail("%s: %dx%d weights are past the limit of %d stages", WHAT, exponentials, count,
      core.limits.stages)
  end
  method.fractions({ weights:sum() }, WHAT .. ": weights")
  local nodes = options.nodes == nil and collocation.gauss_rule(count)
    or arguments.vector(options.nodes, WHAT .. ": nodes"):totable()
  if #nodes ~= count then
    arguments.fail("%s: there are %d nodes, but %d weights in a row", WHAT, #nodes, count)
  end
  local rows = weights:totable()
  return method.new {
    name = options.name or "commutator-free method", description = options.description,
    order = options.order, symmetric = options.symmetric, canonical = true, exponential = true,
    map = function(A, t, h)
      local frozen, M = {}, nil
      for k, c in ipairs(nodes) do
        frozen[k] = A(t + c * h)
      end
      for _, row in ipairs(rows) do
        local sum = row[1] * frozen[1]
        for k = 2, count do
          sum = sum + row[k] * frozen[k]
        end
        M = M and core.exp(h * sum) * M or core.exp(h * sum)
      end
      return M
    end,
  }
end

return { new = new }
