-- Runs an entry of the REPL, and prints its values or its error.
local core = require "liestep.core"
local display = require "liestep.host.display"
local errors = require "liestep.base.errors"
local report = require "liestep.host.report"
local scope = require "liestep.host.scope"
local source = require "liestep.host.source"
local statements = require "liestep.host.statements"

local session = {}

-- Lines are numbered through the session, so that an error can quote one typed long before.
local lines = {}
source.remember("stdin", lines)

-- Given up when memory runs out, so that the user can still type what frees it.
local RESERVE_BYTES, reserve = 1 << 20, {}

---@param piece string
---@param line integer its first
---@param is_last boolean of its entry: a call before that prints nothing, as in a script
---@return function|nil chunk
---@return string|nil fault
local function compile(piece, line, is_last)
  local padding = ("\n"):rep(line - 1)
  local statement, fault = scope.load(padding .. piece, "=stdin")
  if statement and not is_last then
    return statement
  end
  -- The variable to be closed rules out a tail call, which would lose the line.
  local expression, expression_fault =
    scope.load(padding .. "local _liestep_frame <close> = nil; return " .. piece, "=stdin")
  local is_statement = piece:find("[^=~<>]=[^=]") or scope.KEYWORDS[piece:match("^%s*([%w_]*)")]
  return expression or statement, is_statement and fault or expression_fault
end

-- Habits from other languages: a pattern of the entry, and what to write, with its captures.
local HABITS = {
  { "^%s*%?$", "help()" },
  { "^%s*help%s+([%w_.:]+)$", 'help "%s"' },
  { "^%s*%?%s*([%w_.:]+)$", 'help "%s"' },
  { "^%s*([%w_.:]+)%?$", 'help "%s"' },
  { "^%s*(([%w_.]+))%s*([-+*/])=", "%s = %s %s ..." },
  { "^[^'\"\n]*!=", "~= for !=" },
  { "^[^'\"\n]*%*%*", "^ for **" },
}

---@param piece string that does not compile
---@return string # to add to the fault
local function correct_habit(piece)
  for _, habit in ipairs(HABITS) do
    if piece:find(habit[1]) then
      return "; write " .. habit[2]:format(piece:match(habit[1]))
    end
  end
  return ""
end

---@param message string
---@param quoting boolean whether the line at fault needs showing even if it is the latest
local function complain(message, quoting)
  local number = tonumber(message:match("^stdin:(%d+):"))
  local quote = lines[number] and (quoting or number < #lines)
    and ("\n  %d | %s"):format(number, lines[number]:match("^%s*(.*)")) or ""
  local cause, calls = message:match("^(.-)(\n  from .*)$")
  io.stdout:flush()
  -- The terminal has echoed ^C.
  io.stderr:write(errors.kind(message) == "interrupted" and core.has_terminal() and "\n" or "")
  io.stderr:write(cause or message, quote, calls or "", "\n")
end

---@param problem any
---@return string
local function on_error(problem)
  rawset(_G, "_err", problem)
  local has_samples = type(problem) == "table" and rawget(problem, "partial")
  return report.describe(problem) .. (has_samples and "\n  _err.partial has the run so far" or "")
end

---What a name that was typed alone prints in place of a bare nil.
---@param piece string
---@return string|nil
local function explain_nil(piece)
  local path = piece:match("^%s*([%a_][%w_.%[%]]*)%s*;?$")
  if not path or scope.KEYWORDS[path] then
    return nil
  end
  local missing = require "liestep.host.missing"
  local advice = missing.at_prompt(path)
  return advice == missing.HOW_TO_LEAVE and advice or advice and "nil -- " .. advice
end

---@param piece string that gave the values
---@param ... any
local function show(piece, ...)
  local texts, tall = table.pack(...), false
  for i = 1, texts.n do
    texts[i] = texts[i] == nil and explain_nil(piece) or display.value(texts[i])
    tall = tall or texts[i]:find("\n") ~= nil
  end
  if texts.n > 0 then
    rawset(_G, "_", (...))
    io.stdout:write(table.concat(texts, tall and "\n" or "\t"), "\n")
  end
end

---@param entry string
function session.run(entry)
  if not reserve[1] then
    local ok, block = errors.try(string.rep, " ", RESERVE_BYTES)
    reserve[1] = ok and block
  end
  entry = entry:gsub("^\u{FEFF}", ""):gsub("\r\n?", "\n"):gsub("^#!", "--"):match("^.*%S") or ""
  local line, several = #lines + 1, entry:find("\n") ~= nil
  for text in (entry .. "\n"):gmatch("(.-)\n") do
    lines[#lines + 1] = text
  end
  local pieces = statements.split(entry)
  for index, piece in ipairs(pieces) do
    local chunk, message = compile(piece, line, index == #pieces)
    local ok = false
    if chunk then
      ok, message = xpcall(function() show(piece, chunk()) end, on_error)
    else
      message = message .. correct_habit(piece)
    end
    if not ok then
      reserve[1] = message ~= "not enough memory" and reserve[1] or nil
      return complain(message, several)
    end
    line = line + 1 + select(2, piece:gsub("\n", ""))
  end
end

return session
