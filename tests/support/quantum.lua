-- Complex and large problems for the specs.
local ls = require "liestep"
local lowering = require "liestep.run.lowering"

local quantum = {}

-- Numbers from -1 to 1 that depend only on the seed.
function quantum.random(seed, rows, cols, is_real)
  local function draw()
    seed = (seed * 1103515245 + 12345) % 2147483648
    return seed / 1073741824 - 1
  end
  return ls.zeros(rows, cols):map(function() return is_real and draw() or ls.complex(draw(), draw()) end)
end

function quantum.hermitian(seed, n)
  local m = quantum.random(seed, n, n)
  return (m + m:dagger()) / 2
end

function quantum.basis(n, k)
  local y = ls.zeros(n)
  y[k] = 1
  return y
end

-- An operator on the spin k of n.
function quantum.at(op, k, n)
  return ls.kron(ls.speye(1 << k - 1), op, ls.speye(1 << n - k))
end

function quantum.ising(n)
  local ZZ, X = ls.sparse(1 << n, 1 << n), ls.sparse(1 << n, 1 << n)
  for k = 1, n do
    X = X + quantum.at(ls.pauli.x, k, n)
    ZZ = k < n and ZZ + quantum.at(ls.pauli.z, k, n) * quantum.at(ls.pauli.z, k + 1, n) or ZZ
  end
  return function(t) return -ZZ - (1 + 0.5 * math.sin(2 * t)) * X end
end

-- The second difference on n inner points of [0, 1].
function quantum.laplacian(n)
  local entries, scale = {}, (n + 1) ^ 2
  for k = 1, n do
    entries[#entries + 1] = { k, k, -2 * scale }
    entries[#entries + 1] = k > 1 and { k, k - 1, scale } or nil
    entries[#entries + 1] = k < n and { k, k + 1, scale } or nil
  end
  return ls.sparse(n, n, entries)
end

-- Its eigenvector k, and minus the eigenvalue.
function quantum.mode(n, k)
  return math.sin(k * math.pi / (n + 1) * ls.linspace(1, n, n)),
    (2 * (n + 1) * math.sin(k * math.pi / (2 * (n + 1)))) ^ 2
end

-- A run by products with vectors, or by step matrices, whichever would be the cheaper.
function quantum.by_route(is_large, options)
  return ls.integrate(lowering.options(options,
    { t0 = options.t0 or 0, h = options.h or 0.01, span = options.t1, is_large = is_large }, "spec"))
end

-- Fails unless two numbers or matrices, real or complex, differ by at most so much in norm.
function quantum.close(expected, actual, most)
  local gap = actual - expected
  gap = type(gap) == "number" and math.abs(gap) or gap.norm and gap:norm() or gap:abs()
  if not (gap <= most) then -- luacheck: ignore 581 (it may be NaN)
    error(("differ by %.3g, more than %.3g; got %s"):format(gap, most, tostring(actual):sub(1, 200)), 2)
  end
end

function quantum.raises(text, f, options)
  local ok, message = pcall(f, options)
  if ok or not tostring(message):find(text, 1, true) then
    error(("expected an error with '%s', got %s"):format(text, ok and "none" or message), 2)
  end
end

return quantum
