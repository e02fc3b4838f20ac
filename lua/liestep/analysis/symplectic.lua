-- How far a matrix is from Sp(2n), whatever the units of q and p.
local core = require "liestep.core"

local symplectic = {}

local MOST_SWEEPS = 100

---The logarithms of the units of q, those of p being their inverses, that bring the logarithms of
---the entries nearest to 0. The scaled matrix is then the same whatever units it came in.
---@param rows number[][]
---@return ls.Matrix
local function fitted_units(rows)
  local half = #rows // 2
  -- Some changes of units change no entry; the small diagonal picks one of them.
  local normal, right = (1e-10 * core.eye(half)):totable(), core.zeros(half):totable()
  for i, row in ipairs(rows) do
    local a, of_row = (i - 1) % half + 1, i <= half and -1 or 1
    for j, entry in ipairs(row) do
      if entry ~= 0 and i ~= j then
        local b, of_column = (j - 1) % half + 1, j <= half and 1 or -1
        local size = math.log(math.abs(entry))
        normal[a][a], right[a] = normal[a][a] + 1, right[a] - of_row * size
        normal[b][b], right[b] = normal[b][b] + 1, right[b] - of_column * size
        normal[a][b] = normal[a][b] + of_row * of_column
        normal[b][a] = normal[b][a] + of_row * of_column
      end
    end
  end
  return core.matrix(normal):solve(right)
end

---The power of two by which the unit of q_k should change, to shrink entries that are well above 1.
---@param rows number[][]
---@param units number[]
---@param k integer
---@return number
local function improvement(rows, units, k)
  local other, growing, shrinking = k + #rows // 2, 0, 0
  ---@param i integer
  ---@param j integer
  ---@return number
  local function square(i, j)
    return (rows[i][j] * (units[j] / units[i])) ^ 2
  end
  for i = 1, #rows do
    if i ~= k and i ~= other then
      growing = growing + square(i, k) + square(other, i)
      shrinking = shrinking + square(k, i) + square(i, other)
    end
  end
  local kick, drift, factor = square(other, k), square(k, other), 1
  ---@param x number
  ---@return number
  local function cost(x)
    return (growing + kick * x * x) * x * x + (shrinking + drift / x / x) / x / x
  end
  for _, change in ipairs { 2, 1 / 2 } do
    while cost(factor * change) < 0.9 * cost(factor) - 1 do
      factor = factor * change
    end
  end
  return factor
end

---Canonical units in which M has entries near 1 and none needlessly large.
---@param M ls.Matrix
---@return ls.Matrix into, ls.Matrix out_of diagonal, and inverse to each other
local function balance(M)
  local rows, half, units = M:totable(), #M // 2, {}
  for k, logarithm in ipairs(fitted_units(rows):totable()) do
    units[k], units[k + half] = math.exp(logarithm), math.exp(-logarithm)
  end
  for _ = 1, MOST_SWEEPS do
    local has_changed = false
    for k = 1, half do
      local factor = improvement(rows, units, k)
      units[k], units[k + half] = units[k] * factor, units[k + half] / factor
      has_changed = has_changed or factor ~= 1
    end
    if not has_changed then
      break
    end
  end
  local out_of = core.vector(units)
  return core.diag(out_of:map(function(x) return 1 / x end)), core.diag(out_of)
end

---@class ls.private.SymplecticDefect
---@field defect number without the entries whose error is both above the limit and above them
---@field holds boolean the defect is within the limit, once the errors are allowed for
---@field is_blind boolean overflow or the errors would hide a plain defect in every pair

---The size of M^T J M - J in balanced units, each entry relative to the two columns that make it.
---@param M ls.Matrix
---@param limit number
---@param errors? ls.Matrix bounds for those of the entries of M
---@param known? ls.Matrix 1 for each column that was measured, and 0 for the others
---@return ls.private.SymplecticDefect
function symplectic.measure(M, limit, errors, known)
  local n, J = #M, core.J(#M // 2)
  local certain = errors and M:map(function(x, bound)
    return math.abs(x) > bound and x or 0
  end, errors) or M
  local into, out_of = balance(certain)
  local B, lengths = into * M * out_of, core.zeros(n)
  certain = into * certain * out_of
  for j = 1, n do
    lengths[j] = certain:column(j):norm()
  end
  ---@param x number
  ---@param terms number
  ---@return number
  local function relative(x, terms)
    return math.abs(x) / math.max(terms, 1)
  end
  local terms = lengths * lengths:T()
  local defects = (B:T() * J * B - J):map(relative, terms)
  defects = known and core.diag(known) * defects * core.diag(known) or defects
  local size = defects:norm()
  if not errors or size ~= size then
    return { defect = size, holds = size <= limit, is_blind = size ~= size }
  end
  local E = into * errors * out_of
  local doubts = E:T() * J:abs() * (B:abs() + E / 2)
  doubts = (doubts + doubts:T()):map(relative, terms)
  local least = math.huge
  for k = 1, n // 2 do
    if not known or known[k] * known[k + n // 2] > 0 then
      least = math.min(least, doubts:get(k, k + n // 2))
    end
  end
  local holds = defects:map(function(x, uncertainty)
    return math.max(x - uncertainty, 0)
  end, doubts):norm()
    <= limit
  return { holds = holds, is_blind = holds
    and least > 1e-3, defect = defects:map(function(x, uncertainty)
    return x <= uncertainty and uncertainty > limit and 0 or x
  end, doubts):norm() }
end

return symplectic
