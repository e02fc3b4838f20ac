-- Changes of units, and bystanders, for vectors and matrices.
local ls = require "liestep"
local random = require "tests.support.random"

local scaling = {}

function scaling.factor()
  return 10 ^ random.uniform(-30, 30)
end

function scaling.units(n)
  return ls.zeros(n):map(scaling.factor)
end

-- Units that keep sp(2n): every q_i p_i has the same one.
function scaling.canonical_units(n)
  local d, action = scaling.units(n), scaling.factor()
  for i = 1, n // 2 do
    d[n // 2 + i] = action / d[i]
  end
  return d
end

function scaling.inverse(d)
  return d:map(function(x) return 1 / x end)
end

-- D A D^-1.
function scaling.into(d, A)
  return ls.diag(d) * ls.matrix(A) * ls.diag(scaling.inverse(d))
end

function scaling.back(d, A)
  return scaling.into(scaling.inverse(d), A)
end

-- The matrix of two decoupled systems, with the q of both before their p.
function scaling.beside(A, B)
  local n, m = #A // 2, #B // 2
  local whole = ls.zeros(2 * (n + m), 2 * (n + m))
  for _, part in ipairs { { A, n, 0, m }, { B, m, n, n + n } } do
    local matrix, half, q_offset, p_offset = table.unpack(part)
    local function place(i) return i + (i <= half and q_offset or p_offset) end
    for i = 1, 2 * half do
      for j = 1, 2 * half do
        whole[place(i)][place(j)] = matrix[i][j]
      end
    end
  end
  return whole
end

-- Random matrices of Frobenius norm 1, for each pattern of zeros that balancing treats differently.
local patterns = {
  { "dense", function() return 1 end },
  { "triangular", function(i, j) return i <= j and 1 or 0 end },
  { "lower bidiagonal", function(i, j) return (i == j or i == j + 1) and 1 or 0 end },
  { "block triangular", function(i, j) return i % 2 <= j % 2 and 1 or 0 end },
  { "nearly triangular", function(i, j) return i <= j and 1 or 1e-17 end },
  { "tridiagonal", function(i, j) return math.abs(i - j) <= 1 and 1 or 0 end },
  { "cyclic", function(i, j, n) return (i == j or j == i % n + 1) and 1 or 0 end },
  { "sparse", function(i, j) return (i == j or math.random() < 0.3) and 1 or 0 end },
}

-- Calls f(matrix, units, n) for seeded matrices of every pattern.
function scaling.for_each_pattern(repeats, f)
  for seed, pattern in ipairs(patterns) do
    math.randomseed(seed)
    for k = 1, repeats do
      local n = 2 + k % 6
      local m = random.matrix(n, 1)
      for i = 1, n do
        for j = 1, n do
          m[i][j] = m[i][j] * pattern[2](i, j, n)
        end
      end
      local ok, problem = pcall(f, m / m:norm(), scaling.units(n), n)
      if not ok then
        error(("%s, case %d: %s"):format(pattern[1], k, problem), 0)
      end
    end
  end
end

return scaling
