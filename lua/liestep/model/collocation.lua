-- Collocation methods for any number of stages, derived from their nodes.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local method = require "liestep.model.method"
local tableau = require "liestep.model.tableau"

local collocation = {}

---The Legendre polynomials of degrees n, n - 1 and n - 2 at x.
---@param n integer
---@param x number
---@return number, number, number
local function legendre(n, x)
  local top, below, lowest = 1, 0, 0
  for k = 1, n do
    top, below, lowest = ((2 * k - 1) * x * top - (k - 1) * below) / k, top, below
  end
  return top, below, lowest
end

---The zeros of f inside (-1, 1), moved to (0, 1). They are about evenly spaced in angle.
---@param f fun(x: number): number
---@param degree integer
---@return number[]
local function inner_zeros(f, degree)
  local zeros, cells = {}, 8 * degree + 1
  local left = -math.cos(math.pi / cells)
  for k = 2, cells - 1 do
    local right = -math.cos(math.pi * k / cells)
    if (f(left) < 0) ~= (f(right) < 0) then
      zeros[#zeros + 1] = (1 + core.root(function(_, _, x) return f(x[1]) end, left, right)) / 2
    end
    left = right
  end
  return zeros
end

---Rounds nodes so that they mirror exactly, which a symmetric method needs.
---@param c number[]
---@return number[]
local function mirrored(c)
  for i = 1, (#c + 1) // 2 do
    c[i] = 2 * i > #c and 0.5 or 1 - c[#c + 1 - i]
  end
  return c
end

---The Gauss-Legendre rule on [0, 1].
---@param count integer
---@return number[] nodes, number[] weights
function collocation.gauss_rule(count)
  local nodes, weights = mirrored(inner_zeros(function(x)
    return (legendre(count, x))
  end, count)), {}
  for i, c in ipairs(nodes) do
    local x = 2 * c - 1
    local top, below = legendre(count, x)
    weights[i] = (1 - x * x) / (count * (below - x * top)) ^ 2
  end
  return nodes, weights
end

---a[i][j] and b[j] integrate the j-th Lagrange polynomial from 0 to c[i] and to 1.
---@param c number[]
---@return ls.private.Tableau
local function on_nodes(c)
  local nodes, weights = collocation.gauss_rule((#c + 1) // 2)
  ---@param j integer
  ---@param limit number
  ---@return number
  local function integral(j, limit)
    local sum = 0
    for k, node in ipairs(nodes) do
      local product = weights[k]
      for m, other in ipairs(c) do
        product = m == j and product or product * (limit * node - other) / (c[j] - other)
      end
      sum = sum + product
    end
    return limit * sum
  end
  local b = {}
  for j = 1, #c do
    b[j] = integral(j, 1)
  end
  return tableau.generate(#c, function(i, j)
    return integral(j, c[i])
  end, b, c)
end

---@param stages any
---@param least integer
---@param what string
---@return integer
local function check_stages(stages, least, what)
  if arguments.integer(stages, what .. ": stages", least) > core.limits.stages then
    arguments.fail("%s: %d stages are past the limit of %d", what, stages, core.limits.stages)
  end
  return math.tointeger(stages)
end

---@param options? ls.Declarations the user's
---@param known ls.Declarations
---@return ls.Declarations
local function declared(options, known)
  for name, value in pairs(method.declarations(options, "a collocation method")) do
    known[name] = value
  end
  return known
end

---@param stages integer
---@param options? ls.Declarations
---@return ls.Method
function collocation.gauss(stages, options)
  stages = check_stages(stages, 1, "ls.gauss")
  return method.rk(tableau.wrap(on_nodes((collocation.gauss_rule(stages)))), declared(options, {
    name = ("Gauss-Legendre (%d)"):format(stages), order = 2 * stages,
    canonical = true, symmetric = true, exponential = false,
  }))
end

---@param stages integer
---@param options? ls.Declarations
---@return ls.Method
function collocation.radau(stages, options)
  stages = check_stages(stages, 1, "ls.radau")
  local c = inner_zeros(function(x)
    local top, below = legendre(stages, x)
    return top - below
  end, stages)
  c[stages] = 1.0
  local radau = method.rk(tableau.wrap(on_nodes(c)), declared(options, {
    name = ("Radau IIA (%d)"):format(stages), order = 2 * stages - 1,
    canonical = false, symmetric = false, exponential = false,
  }))
  method.check(radau, "ls.radau").base.is_radau5 = stages == 3
  return radau
end

---@param stages integer
---@param options? ls.Declarations
---@return ls.Method
function collocation.lobatto(stages, options)
  stages = check_stages(stages, 2, "ls.lobatto")
  local c = inner_zeros(function(x)
    local top, _, lowest = legendre(stages, x)
    return top - lowest
  end, stages)
  table.insert(c, 1, 0.0)
  c[stages] = 1.0
  return method.sprk(tableau.wrap(on_nodes(mirrored(c))), declared(options, {
    name = ("Lobatto IIIA-IIIB (%d)"):format(stages), order = 2 * stages - 2,
    canonical = true, symmetric = true, exponential = false,
  }))
end

return collocation
