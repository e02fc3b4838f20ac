-- The name that a misspelt one was meant to be.
local spelling = {}

---The edits that turn one word into the other; swapping two neighbours is one edit.
---@param a string
---@param b string
---@return integer
local function distance(a, b)
  local rows = {}
  for i = 0, #a do
    local row, above = { [0] = i }, rows[i - 1]
    rows[i] = row
    for j = 1, #b do
      local change = a:byte(i) == b:byte(j) and 0 or 1
      row[j] = i == 0 and j or math.min(above[j] + 1, row[j - 1] + 1, above[j - 1] + change)
      if i > 1 and j > 1 and a:byte(i) == b:byte(j - 1) and a:byte(i - 1) == b:byte(j) then
        row[j] = math.min(row[j], rows[i - 2][j - 2] + 1)
      end
    end
  end
  return rows[#a][#b]
end

---@param name string
---@param candidates string[]
---@return string nearest, integer edits
function spelling.nearest(name, candidates)
  local nearest, least = nil, math.huge
  for _, candidate in ipairs(candidates) do
    local edits = distance(name:lower(), candidate:lower())
    if edits < least then
      nearest, least = candidate, edits
    end
  end
  return nearest, least
end

return spelling
