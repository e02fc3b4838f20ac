-- What multipliers say about stability.
local core = require "liestep.core"

local hypot = core.elementary.hypot

---An error e in M moves a simple multiplier by about e / gap, and a double one by sqrt(e).
---@param multipliers ls.Complex[]
---@param uncertainty number the absolute error of M
---@return boolean
local function is_stable(multipliers, uncertainty)
  for i, mu in ipairs(multipliers) do
    local excess = mu:abs() - 1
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

return { is_stable = is_stable }
