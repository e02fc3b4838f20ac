-- How the REPL prints a value. Plain tables show their contents, abridged.
local methods = require "liestep.model.method"
local printing = require "liestep.base.printing"
local scope = require "liestep.host.scope"

local display = {}

local MOST_ITEMS, MOST_FIELDS, DEEPEST, WIDTH, LONGEST_STRING = 12, 60, 3, 80, 200
-- Nested tables share this many entries, so that the output stays about a page or two.
local BUDGET = 300

---@param value any
---@return boolean
local function is_plain_table(value)
  local metatable = debug.getmetatable(value)
  return type(value) == "table" and not (metatable and rawget(metatable, "__tostring"))
end

---@param value any
---@return string
local function leaf(value)
  if methods.test(value) then
    return tostring(value):match("[^\n]*")
  elseif type(value) ~= "string" then
    return type(value) == "function" and "function" or tostring(value)
  end
  local quoted = ("%q"):format(value:sub(1, LONGEST_STRING)):gsub("\\\n", "\\n")
  return quoted .. (#value > LONGEST_STRING and ("... (%d bytes)"):format(#value) or "")
end

---The keys outside 1 to `length`, each with how it is written, in order.
---@param t table
---@param length integer
---@return { key: any, label: string }[]
local function fields_of(t, length)
  local fields = {}
  for key in next, t do
    if math.type(key) ~= "integer" or key < 1 or key > length then
      local bare = type(key) == "string" and key:find("^[%a_][%w_]*$") and not scope.KEYWORDS[key]
      fields[#fields + 1] = { key = key, label = bare and key or "[" .. leaf(key) .. "]" }
    end
  end
  table.sort(fields, function(a, b) return a.label < b.label end)
  return fields
end

---@param cells string[]
---@return string # on one line if they fit
local function enclose(cells)
  local line = table.concat(cells, ", ")
  if #line + 4 <= WIDTH and not line:find("\n") then
    return #cells == 0 and "{}" or "{ " .. line .. " }"
  end
  return "{\n  " .. table.concat(cells, ",\n"):gsub("\n", "\n  ") .. "\n}"
end

---@param value any
---@param depth integer
---@param walk { open: table<table, true>, left: integer }
---@return string
local function render(value, depth, walk)
  if not is_plain_table(value) then
    return leaf(value)
  elseif walk.open[value] then
    return "<cycle>"
  elseif depth > DEEPEST or walk.left <= 0 then
    return next(value) == nil and "{}" or "{...}"
  end
  walk.open[value] = true
  local cells, length = {}, rawlen(value)
  local fields = fields_of(value, length)
  walk.left = walk.left - math.min(length, MOST_ITEMS) - math.min(#fields, MOST_FIELDS)
  for k, i in ipairs(printing.abridged(length, MOST_ITEMS)) do
    cells[k] = i and render(rawget(value, i), depth + 1, walk)
      or ("... %d more"):format(length - MOST_ITEMS)
  end
  for _, i in ipairs(printing.abridged(#fields, MOST_FIELDS)) do
    if i then
      local label, field = fields[i].label .. " = ", rawget(value, fields[i].key)
      local text = render(field, depth + 1, walk)
      cells[#cells + 1] = label
        .. (is_plain_table(field) and text or text:gsub("\n", "\n" .. (" "):rep(#label)))
    else
      cells[#cells + 1] = ("... %d more"):format(#fields - MOST_FIELDS)
    end
  end
  walk.open[value] = nil
  return enclose(cells)
end

---@param value any
---@return string
function display.value(value)
  if type(value) == "function" then
    return require("liestep.help.help").hint(value) or tostring(value)
  end
  return is_plain_table(value) and render(value, 1, { open = {}, left = BUDGET }) or tostring(value)
end

return display
