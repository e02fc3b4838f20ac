-- The names that a misspelt one may have been meant to be.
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

---A name without its letter case and what parts its words: RelTol and rel_tol are the same.
---@param name string
---@return string
function spelling.fold(name)
  return (name:lower():gsub("[_ -]", ""))
end
local fold = spelling.fold

---@param word string
---@return string # without what the eye misses: a doubled letter, o for 0 and l for 1
local function outline(word)
  return (word:gsub("[ol]", { o = "0", l = "1" }):gsub("(%a)%1", "%1"))
end

---The edits that still leave a word recognisable. Any two short words are few edits apart.
---@param a string
---@param b string
---@return integer
local function most_edits(a, b)
  local length = math.max(#a, #b)
  if length <= 3 then
    return length == 3 and a:byte() == b:byte() and 1 or 0
  end
  return length <= 7 and 1 or length <= 11 and 2 or 3
end

---@param name string
---@param candidate string
---@return number|nil # smaller for a nearer candidate, and nil for one that is not near
local function remoteness(name, candidate)
  local a, b = fold(name), fold(candidate)
  if a == b then
    return 0
  elseif outline(a) == outline(b) then
    return 0.5
  end
  local most = most_edits(a, b)
  local edits = math.abs(#a - #b) <= most and distance(a, b) or math.huge
  if edits <= most then
    return edits
  end
  local is_start = #a >= 4 and b:sub(1, #a) == a
  local is_word = #a >= 3 and ("_" .. candidate:lower() .. "_"):find("_" .. a .. "_", 1, true)
  return (is_start or is_word) and 1.5 or nil
end

---@param name string
---@param known table<any, any> its keys are the candidates
---@return string[] # those that are nearest, in order; none if none is near
function spelling.nearest(name, known)
  local nearest, least = {}, math.huge
  for candidate in pairs(known) do
    local far = type(candidate) == "string" and remoteness(name, candidate)
    if far and far < least then
      nearest, least = { candidate }, far
    elseif far == least then
      nearest[#nearest + 1] = candidate
    end
  end
  table.sort(nearest)
  return nearest
end

return spelling
