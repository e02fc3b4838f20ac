-- What follows from a monodromy: multipliers, exponents and stability.
local core = require "liestep.core"
local matrices = require "liestep.matrices"
local printing = require "liestep.printing"

local hypot = core.elementary.hypot

local results = {}

---An error e in M moves a simple multiplier by about e / gap, and a double one by sqrt(e).
---@param multipliers ls.Complex[]
---@param doubt number the absolute error of M
---@return boolean
local function is_stable(multipliers, doubt)
  for i, mu in ipairs(multipliers) do
    local excess = hypot(mu.re, mu.im) - 1
    if excess > 1e-9 then
      local gap = 2
      for j, other in ipairs(multipliers) do
        gap = j == i and gap or math.min(gap, hypot(mu.re - other.re, mu.im - other.im))
      end
      if excess > math.min(math.sqrt(doubt), doubt / gap, 1e-4) then
        return false
      end
    end
  end
  return true
end

local Result = { __name = "Floquet analysis" }
results.metatable = Result

---@param self ls.Floquet
---@return string
function Result.__tostring(self)
  local rows = { { "multiplier", "modulus", "exponent" } }
  ---@param z ls.Complex
  ---@return string
  local function complex(z)
    return ("%s %s %si"):format(printing.number(z.re), z.im < 0 and "-" or "+",
      printing.number(math.abs(z.im)))
  end
  for _, i in ipairs(printing.abridged(#self.multipliers, 12)) do
    local mu = self.multipliers[i]
    rows[#rows + 1] = mu and { complex(mu), ("%.10g"):format(hypot(mu.re, mu.im)),
      complex(self.exponents[i]) } or { "...", "...", "..." }
  end
  return (self.stable and "stable\n" or "unstable\n") .. table.concat(printing.align(rows), "\n")
end

---@param M ls.Matrix
---@param doubt number its relative error
---@param period number
---@param stats table
---@return ls.Floquet
function results.new(M, doubt, period, stats)
  local multipliers, exponents = matrices.eigenvalues(M), {}
  for i, mu in ipairs(multipliers) do
    exponents[i] =
      { re = math.log(hypot(mu.re, mu.im)) / period, im = math.atan(mu.im + 0.0, mu.re) / period }
  end
  return setmetatable({
    monodromy = M, multipliers = multipliers, exponents = exponents, stats = stats,
    stable = is_stable(multipliers, 4 * math.max(doubt, 1e-14) * M:norm()),
  }, Result)
end

return results
