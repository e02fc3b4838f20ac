-- What may be written at the end of unfinished code, by the declarations of the call that it is in.
local catalog = require "liestep.help.catalog"
local help = require "liestep.help.help"
local ls = require "liestep"
local members = require "liestep.host.members"

local cursor = {}

---A bracket or a block that is still open.
---@class ls.private.Nesting
---@field callee? string in an argument list, the path of the function
---@field index integer of the argument or entry
---@field is_table? boolean
---@field key? string of the entry that is being written
---@field given table<string, true> the keys so far

local OPENS = { ["function"] = true, ["if"] = true, ["do"] = true, ["repeat"] = true, ["["] = true }
local CLOSES = { ["end"] = true, ["until"] = true, [")"] = true, ["]"] = true, ["}"] = true }

-- Stands for the type of the argument of `help`, which is declared as any.
local SUBJECT = "subject"

---@param code string
---@param start integer
---@return integer|nil stop of the token that starts there; nil for a comment or string left open
local function token_end(code, start)
  local level = code:match("^%-%-%[(=*)%[", start) or code:match("^%[(=*)%[", start)
  local quote = code:match("^['\"]", start)
  if level then
    return select(2, code:find("]" .. level .. "]", start, true))
  elseif code:find("^%-%-", start) then
    return (code:find("\n", start))
  elseif not quote then
    return select(2, code:find("^[%w_]+", start)) or select(2, code:find("^[=~<>]=", start))
      or start
  end
  local stop = code:find("[\\" .. quote .. "]", start + 1)
  while stop and code:sub(stop, stop) == "\\" do
    stop = code:find("[\\" .. quote .. "]", stop + 2)
  end
  return stop
end

---@param code string
---@return ls.private.Nesting[] open outermost first
---@return string previous the last whole token
---@return string|nil unfinished a comment or a string that is left open
local function scan(code)
  local open, previous, previous_end = {}, "", 0
  ---@param nesting table
  local function enter(nesting)
    nesting.index, nesting.given = 1, {}
    open[#open + 1] = nesting
  end
  ---@return string|nil
  local function callee()
    local is_name = previous:find("^[%a_]") and previous ~= "return"
    return is_name and members.last_path(code:sub(1, previous_end)) or nil
  end
  local start = code:find("%S")
  while start do
    local stop = token_end(code, start)
    local token, inner = code:sub(start, stop), open[#open]
    if not stop then
      -- f "text" is f("text").
      if callee() then
        enter { callee = callee() }
      end
      return open, previous, token
    elseif token == "(" or token == "{" then
      enter { callee = callee(), is_table = token == "{" }
    elseif OPENS[token] then
      enter {}
    elseif CLOSES[token] then
      open[#open] = nil
    elseif inner and (token == "," or token == ";") then
      inner.index, inner.key = inner.index + 1, nil
    elseif inner and token == "=" then
      inner.key, inner.given[previous] = previous, true
    end
    if not token:find("^%-%-") then
      previous, previous_end = token, stop
    end
    start = code:find("%S", stop + 1)
  end
  return open, previous, nil
end

---@param kind string
---@return table<string, string> # the type of each field that a table of that type may have
local function fields_of(kind)
  local fields = {}
  for _, class in ipairs(catalog.tables(kind)) do
    for _, field in ipairs(catalog.fields(class)) do
      fields[catalog.key(field)] = field.type
    end
  end
  return fields
end

---@param open ls.private.Nesting[]
---@return string value the declared type of the value at the cursor, or ""
---@return string container that of the table that it is in, or ""
local function declared_types(open)
  local value, container, variables = "", "", members.variables()
  for _, nesting in ipairs(open) do
    if nesting.callee then
      local f = members.follow(nesting.callee, variables)
      local entry = type(f) == "function" and help.entry_of(f)
      local param = entry and entry.params[nesting.is_table and 1 or nesting.index]
      value = f == ls.help and SUBJECT or param and param.type or ""
    elseif not nesting.is_table then
      value = ""
    end
    container = nesting.is_table and value or ""
    if nesting.is_table then
      local fields = fields_of(container)
      value = fields[nesting.key or "[integer]"]
        or not nesting.key and container:find("[]", 1, true) and container or ""
    end
  end
  return value, container
end

---@param kind string
---@return table<string, any> # the strings that it allows, as keys
local function strings_of(kind)
  if kind == SUBJECT then
    return help.subjects()
  end
  local strings = {}
  for literal in kind:gmatch('"(.-)"') do
    strings[literal] = true
  end
  for key in pairs(kind:find("ls%.Method%f[%W]") and kind:find("string") and ls.methods or {}) do
    strings[key] = true
  end
  return strings
end

---@class ls.private.Expectation
---@field names table<string, any> as keys
---@field text? string inside a string or a comment, what it has so far

---@param code string up to the word that is being typed
---@return ls.private.Expectation|nil # nil where an ordinary expression goes
function cursor.expectation(code)
  local open, previous, unfinished = scan(code)
  local value, container = declared_types(open)
  if unfinished then
    local is_string = unfinished:find("^['\"]")
    return { names = is_string and strings_of(value) or {}, text = unfinished:sub(2) }
  elseif container == "" or not previous:find("^[{,;]$") then
    return nil
  end
  local names = fields_of(container)
  for key in pairs(names) do
    names[key] = key:find("^%a") and not open[#open].given[key] or nil
  end
  return next(names) and { names = names } or nil
end

return cursor
