-- Central differences of a step, with their errors.
local core = require "liestep.core"

-- Those of order 8, and what they add to those of order 6.
local STENCIL = { 4 / 5, -1 / 5, 4 / 105, -1 / 280 }
local CORRECTION = { 1 / 20, -1 / 20, 3 / 140, -1 / 280 }

---@class ls.private.Differences
---@field changes ls.Matrix of each row over one spacing, a column for each direction
---@field errors ls.Matrix of those, for each row
---@field uncertainty number the largest relative error of a slope that a finer spacing could lessen
---@field fraction number the spacing, relative to the lengths

---Differences with a spacing that is made finer until it resolves the function.
---@param sample fun(fraction: number): fun(offset: integer): ls.Matrix
---@param fraction number
---@param lengths ls.Matrix of the rows
---@param noise ls.Matrix their rounding errors
---@return ls.private.Differences
local function differentiate(sample, fraction, lengths, noise)
  local best
  for _ = 0, 3 do
    local at, changes, corrections, sizes = sample(fraction), nil, nil, nil
    for k, weight in ipairs(STENCIL) do
      local high = at(k)
      local change = high - at(-k)
      changes = changes and changes + weight * change or weight * change
      corrections = corrections and corrections + CORRECTION[k] * change or CORRECTION[k] * change
      sizes = high:abs()
    end
    local bounds, cols, uncertainty = core.zeros(#lengths), select(2, changes:size()), 0
    for i = 1, #lengths do
      local rounding = math.max(noise[i], 2 ^ -52 * sizes:slice(i, i, 1, cols):max())
      local shown = corrections:slice(i, i, 1, cols):norm()
      bounds[i] = shown + rounding / 16
      uncertainty = lengths[i] > 0 and math.max(uncertainty,
        (shown - rounding) / lengths[i] / fraction)
        or uncertainty
    end
    if best and uncertainty > best.uncertainty / 4 then
      break
    end
    best = { changes = changes, errors = bounds, uncertainty = uncertainty, fraction = fraction }
    if uncertainty <= 1e-12 then
      break
    end
    fraction = fraction / 4
  end
  return best
end

return { differentiate = differentiate, REACH = #STENCIL }
