-- The algebraic conditions on a Runge-Kutta tableau, or on a partitioned pair.
--
-- A rooted tree is a root with a forest of branches. A forest of n vertices has a vector of stage
-- values, scaled so that the exact solution would give c^n. Trees have two colours for a pair, and
-- leaves for time where c is not the row sums.
local core = require "liestep.core"

local conditions = {}

local TOP, MOST_FORESTS, MOST_FAILURES = 11, 40, 6

---@class ls.private.Forest
---@field branches string[] in order, so that equal forests have equal names
---@field values ls.Matrix the stage values, times `density`
---@field density number

---@class ls.private.Colour
---@field suffix string
---@field a ls.Matrix
---@field b ls.Matrix

---@param forest ls.private.Forest
---@return string
local function name_of(forest)
  local parts, count = {}, 1
  for i, branch in ipairs(forest.branches) do
    if branch == forest.branches[i + 1] then
      count = count + 1
    else
      local is_bare = not branch:find(" ") or #forest.branches == 1
      parts[#parts + 1] = (is_bare and branch or "(" .. branch .. ")")
        .. (count > 1 and "^" .. count or "")
      count = 1
    end
  end
  return #parts > 1 and "(" .. table.concat(parts, " * ") .. ")" or parts[1] or "1"
end

---@param forest ls.private.Forest
---@param branch ls.private.Forest
---@return ls.private.Forest
local function grafted(forest, branch)
  local names = { branch.branches[1], table.unpack(forest.branches) }
  table.sort(names, function(a, b) return #a < #b or #a == #b and a < b end)
  return { branches = names, density = forest.density * branch.density,
    values = core.diag(branch.values) * forest.values }
end

---Conditions are linear in the stage values. So forests whose values are affine combinations of
---others add none, and leaving them out keeps the millions of trees of a high order to a few.
---@param forests ls.private.Forest[]
---@return ls.private.Forest[]
local function spanning(forests)
  if #forests <= MOST_FORESTS then
    return forests
  end
  local kept, rests = { forests[1] }, {}
  for i, forest in ipairs(forests) do
    rests[i] = forest.values - forests[1].values
  end
  for _ = 1, #rests[1] do
    local farthest, distance = nil, 1e-12
    for i, rest in ipairs(rests) do
      if rest:norm() > distance then
        farthest, distance = i, rest:norm()
      end
    end
    if not farthest then
      break
    end
    local direction = rests[farthest] / distance
    kept[#kept + 1] = forests[farthest]
    for i, rest in ipairs(rests) do
      rests[i] = rest - rest:dot(direction) * direction
    end
  end
  return kept
end

---@param colours ls.private.Colour[]
---@param c ls.Matrix
---@param ones ls.Matrix
---@param tolerance number
---@return ls.private.Forest[]
local function leaves(colours, c, ones, tolerance)
  local list = { { branches = { "c" }, values = c, density = 1 } }
  for _, colour in ipairs(colours) do
    local sums = colour.a * ones
    if (sums - c):abs():max() > tolerance then
      list[#list + 1] = { branches = { "A" .. colour.suffix .. " 1" }, values = sums, density = 1 }
    end
  end
  return list
end

---@param forests ls.private.Forest[] those of the trees of one order
---@param order integer
---@param colours ls.private.Colour[]
---@param tolerance number
---@return ls.Condition[]
local function failures_of(forests, order, colours, tolerance)
  local failures = {}
  for _, forest in ipairs(forests) do
    for _, colour in ipairs(colours) do
      local value, density = colour.b:dot(forest.values) / forest.density, order * forest.density
      local holds = math.abs(value - 1 / density) <= tolerance
      if not holds and #failures < MOST_FAILURES then
        failures[#failures + 1] = { order = order, value = value, expected = 1 / density,
          formula = ("b%s . %s = %s"):format(colour.suffix, name_of(forest),
            density == 1 and "1" or "1/" .. density) }
      end
    end
  end
  return failures
end

---@param colours ls.private.Colour[]
---@param c ls.Matrix
---@param tolerance number
---@return integer order
---@return ls.Condition[] failures
local function order_of(colours, c, tolerance)
  local ones = c:map(function() return 1 end)
  local forests = { [0] = { { branches = {}, values = ones, density = 1 } } }
  local branches = { leaves(colours, c, ones, tolerance) }
  local roots = (colours[1].b - colours[#colours].b):abs():max() > 0 and colours
    or { { suffix = "", b = colours[1].b } }
  for n = 0, TOP - 1 do
    local level, seen = forests[n] or {}, {}
    for size = 1, n do
      for _, branch in ipairs(branches[size]) do
        for _, rest in ipairs(forests[n - size]) do
          local forest = grafted(rest, branch)
          local name = table.concat(forest.branches, ",")
          level[#level + 1], seen[name] = not seen[name] and forest or nil, true
        end
      end
    end
    local failures = failures_of(level, n + 1, roots, tolerance)
    if failures[1] then
      return n, failures
    end
    forests[n], branches[n + 1] = spanning(level), branches[n + 1] or {}
    for _, forest in ipairs(n > 0 and forests[n] or {}) do
      for _, colour in ipairs(colours) do
        table.insert(branches[n + 1], {
          branches = { "A" .. colour.suffix .. " " .. name_of(forest) },
          values = (n + 1) * (colour.a * forest.values), density = (n + 1) * forest.density,
        })
      end
    end
  end
  return TOP, {}
end

---The largest residual of b_i ap_ij + bp_j a_ji = b_i bp_j and of b = bp.
---@param q ls.private.Colour
---@param p ls.private.Colour
---@return number
local function symplectic_residual(q, p)
  local residuals = core.diag(q.b) * p.a + q.a:T() * core.diag(p.b) - q.b * p.b:T()
  return math.max(residuals:abs():max(), (q.b - p.b):abs():max())
end

---The largest residual of a_ij + a_i'j' = b_j, b_i' = b_i and c_i' = 1 - c_i.
---@param tab ls.private.Tableau
---@param c number[]
---@param stages integer[] in an order in which i' stands as far from the end as i from the start
---@return number
local function symmetric_residual(tab, c, stages)
  local worst, last = 0, #stages + 1
  for k, i in ipairs(stages) do
    local mirror = stages[last - k]
    worst = math.max(worst, math.abs(c[i] + c[mirror] - 1), math.abs(tab.b[i] - tab.b[mirror]))
    for l, j in ipairs(stages) do
      worst = math.max(worst, math.abs(tab.a[i][j] + tab.a[mirror][stages[last - l]] - tab.b[j]))
    end
  end
  return worst
end

---@param q ls.private.Tableau
---@param p ls.private.Tableau q itself, unless the method is partitioned
---@return ls.Conditions
function conditions.of(q, p)
  local colours, largest, stages = {}, 1, {}
  for i, tab in ipairs { q, p ~= q and p or nil } do
    colours[i] = { suffix = p == q and "" or i == 1 and "q" or "p", a = core.matrix(tab.a),
      b = core.vector(tab.b) }
    largest = math.max(largest, colours[i].a:abs():max(), colours[i].b:abs():max())
  end
  local tolerance = 1e-12 * math.min(largest, 1e3)
  local order, failures = order_of(colours, core.vector(q.c), tolerance)
  for i = 1, q.stages do
    stages[i] = i
  end
  ---@return number
  local function asymmetry()
    return math.max(symmetric_residual(q, q.c, stages), symmetric_residual(p, q.c, stages))
  end
  local as_written = asymmetry()
  table.sort(stages, function(i, j) return q.c[i] < q.c[j] or q.c[i] == q.c[j] and i < j end)
  local residuals = {
    symplectic = symplectic_residual(colours[1], colours[#colours]),
    symmetric = math.min(as_written, asymmetry()),
  }
  return {
    order = order, at_least = order == TOP, failures = failures, residuals = residuals,
    symplectic = residuals.symplectic <= tolerance, symmetric = residuals.symmetric <= tolerance,
  }
end

return conditions
