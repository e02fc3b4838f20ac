-- The order of multipliers, and what they say about stability.
local core = require "liestep.core"

local hypot = core.elementary.hypot

---@param mu ls.Complex
---@return number
local function modulus(mu)
  return hypot(mu.re, mu.im)
end

---An error e in M moves a simple multiplier by about e / gap, and a double one by sqrt(e).
---@param multipliers ls.Complex[]
---@param uncertainty number the absolute error of M
---@return boolean
local function is_stable(multipliers, uncertainty)
  for i, mu in ipairs(multipliers) do
    local excess = modulus(mu) - 1
    if excess > 1e-9 then
      local gap = 2
      for j, other in ipairs(multipliers) do
        gap = j == i and gap or math.min(gap, hypot(mu.re - other.re, mu.im - other.im))
      end
      if excess > math.min(math.sqrt(uncertainty), uncertainty / gap, 1e-4) then
        return false
      end
    end
  end
  return true
end

---@param a ls.Complex
---@param b ls.Complex
---@return boolean
local function comes_before(a, b)
  local order = modulus(a) - modulus(b)
  return order > 0 or order == 0 and (a.re > b.re or a.re == b.re and a.im > b.im)
end

return { modulus = modulus, is_stable = is_stable, comes_before = comes_before }
