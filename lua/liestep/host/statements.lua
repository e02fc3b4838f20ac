-- Cuts what was typed or pasted into statements, which the REPL runs one by one.
local statements = {}

---@param text string
---@return "whole"|"unfinished"|"wrong"
local function judge(text)
  local _, as_expression = load("return " .. text, "=", "t")
  local _, as_statement = load(text, "=", "t")
  if not (as_expression and as_statement) then
    return "whole"
  end
  return (as_expression:find("<eof>$") or as_statement:find("<eof>$")) and "unfinished" or "wrong"
end

---Whether a later line takes the statement up again, as one that starts with an operator does.
---@param piece string whole as it stands
---@param lines string[]
---@param index integer of its last line
---@return boolean
local function goes_on(piece, lines, index)
  for i = index + 1, #lines do
    local start = lines[i]:match("^%s*(.*)")
    if start ~= "" and not start:find("^%-%-") then
      local joins = start:find("^[^%w_]") or start:find("^and%f[^%w_]") or start:find("^or%f[^%w_]")
      return joins ~= nil and judge(piece .. "\n" .. start) ~= "wrong"
    end
  end
  return false
end

---@param text string
---@return string[] # joined by line breaks they are the text again; only the last may be faulty
function statements.split(text)
  -- A label or a variable to be closed needs the lines after it in its own chunk.
  if (text:find("::") or text:find("<%s*close%s*>")) and load(text, "=", "t") then
    return { text }
  end
  local lines, pieces, first = {}, {}, 1
  for line in (text .. "\n"):gmatch("(.-)\n") do
    lines[#lines + 1] = line
  end
  for last = 1, #lines do
    local piece = table.concat(lines, "\n", first, last)
    if last == #lines or judge(piece) == "whole" and not goes_on(piece, lines, last) then
      pieces[#pieces + 1], first = piece, last + 1
    end
  end
  return pieces
end

---@param text string
---@return boolean # whether more lines could make it whole
function statements.is_unfinished(text)
  -- This spares a long function being split again at each of its lines.
  local _, fault = load(text, "=", "t")
  if fault and fault:find("%(to close .*<eof>$") then
    return true
  end
  local pieces = statements.split(text)
  return judge(pieces[#pieces]) == "unfinished"
end

return statements
