-- The locals of the REPL, which last from one chunk to the next.
--
-- Each is held as the one upvalue of a function, its cell. A chunk is compiled inside a declaration
-- of the locals that it mentions, and its upvalues are then joined to their cells. So a closure
-- shares its variables with later lines, just as in a script.
local arguments = require "liestep.base.arguments"

local scope = {}

scope.KEYWORDS = arguments.set [[and break do else elseif end false for function goto if in local
  nil not or repeat return then true until while]]

---@type table<string, fun(): any>
scope.cells = {}
local cells = scope.cells

---Every word that could be a variable. Those from strings and comments do no harm.
---@param code string
---@return string[]
local function words_of(code)
  local words, seen = {}, { _ENV = true }
  for word in code:gmatch("[A-Za-z_][A-Za-z0-9_]*") do
    if not seen[word] and not scope.KEYWORDS[word] then
      seen[word], words[#words + 1] = true, word
    end
  end
  return words
end

---A reader's upvalue tells what its word is: a local, a global, or, with none, a constant.
---@param readers table<string, fun(): any>
local function keep(readers)
  for name, reader in pairs(readers) do
    local upvalue = debug.getupvalue(reader, 1)
    if upvalue == name then
      cells[name] = reader
    elseif not upvalue then
      local constant = reader()
      cells[name] = function() return constant end
    end
  end
end

---@param code string
---@param name string of the chunk
---@return function|nil chunk
---@return string|nil fault
function scope.load(code, name)
  local plain, fault = load(code, name, "t")
  if not plain then
    return nil, fault
  end
  local declared, readers = { "_liestep_keep" }, {}
  for i, word in ipairs(words_of(code)) do
    declared[#declared + 1] = cells[word] and word or nil
    readers[i] = ("%s = function() return %s end"):format(word, word)
  end
  local opening = ("local %s = ...; return function(...) %s\n"):format(
    table.concat(declared, ", "), code)
  local maker = load(opening .. ";_liestep_keep{" .. table.concat(readers, ",") .. "} end", name)
  if not maker then -- nothing may follow a return
    maker, fault = load(opening .. "end", name)
  end
  if not maker then
    return nil, fault
  end
  local chunk = maker(keep)
  for i = 1, debug.getinfo(chunk, "u").nups do
    local cell = cells[debug.getupvalue(chunk, i)]
    if cell then
      debug.upvaluejoin(chunk, i, cell, 1)
    end
  end
  return chunk
end

return scope
