-- Prints a generated page of the manual. Usage: liestep src/make/manual.lua reference|methods-table
local catalog = require "liestep.help.catalog"
local ls = require "liestep"

local out = {}

---@param ... string paragraphs; empty ones are left out
local function add(...)
  for _, paragraph in ipairs { ... } do
    out[#out + 1] = paragraph:match("^\n*(.*%S)")
  end
end

---@param header string[]
---@param rows string[][]
local function add_table(header, rows)
  local lines = { "| " .. table.concat(header, " | ") .. " |", ("| --- "):rep(#header) .. "|" }
  for _, row in ipairs(rows) do
    local cells = table.concat(row, "\0"):gsub("|", "\\|"):gsub("%z", " | ")
    lines[#lines + 1] = "| " .. cells .. " |"
  end
  add(#rows > 0 and table.concat(lines, "\n") or "")
end

---GitHub's anchors drop punctuation and case, and number the headings that then coincide.
local anchors, taken = {}, {}
for _, topic in ipairs(catalog.topics) do
  for _, entry in ipairs(topic.entries) do
    local anchor = entry.name:lower():gsub("[^%w_]", "")
    anchors[entry] = taken[anchor] and anchor .. "-" .. taken[anchor] or anchor
    taken[anchor] = (taken[anchor] or 0) + 1
  end
end

---@param kind string
---@return string
local function type_text(kind)
  local entry = catalog.entries[kind:match("^[%w_.]*")]
  return entry and ("[`%s`](#%s)"):format(kind, anchors[entry]) or "`" .. kind .. "`"
end

---@param entry ls.private.Entry
local function add_entry(entry)
  local prose, examples = table.concat(entry.lines, "\n"), ""
  if prose:find("```lua") then
    prose, examples = prose:match("^(.-)(```lua.*)$")
  end
  add("### " .. entry.name, entry.signature and "`" .. entry.signature .. "`" or "",
    entry.type and type_text(entry.type) or "", prose)
  local rows = {}
  for _, slots in ipairs { entry.params, catalog.fields(entry), entry.returns } do
    for _, slot in ipairs(slots) do
      local name = slot.name and "`" .. slot.name .. "`" or "returns"
      rows[#rows + 1] = { name, type_text(slot.type), slot.text }
    end
  end
  add_table({ entry.signature and "argument" or "field", "type", "meaning" }, rows)
  add(examples)
end

local pages = {}

function pages.reference()
  add("# Reference", "<!-- `make docs` writes this page from lua/meta. -->",
    'Every public name, as `help` shows it. Examples assume `local ls = require "liestep"`. A\n'
    .. "question mark follows an optional name, and a default stands in parentheses.")
  local contents = {}
  for i, topic in ipairs(catalog.topics) do
    local links = {}
    for _, entry in ipairs(topic.entries) do
      local is_type = entry.kind == "class" or entry.kind == "alias"
      links[#links + 1] = not is_type and ("[%s](#%s)"):format(entry.name, anchors[entry]) or nil
    end
    contents[i] = { topic.title, table.concat(links, ", ") }
  end
  add_table({ "topic", "names" }, contents)
  for _, topic in ipairs(catalog.topics) do
    add("## " .. topic.title, table.concat(topic.lines, "\n"))
    for _, entry in ipairs(topic.entries) do
      add_entry(entry)
    end
  end
end

pages["methods-table"] = function()
  add("# The built-in methods", "<!-- `make docs` writes this page from ls.methods. -->",
    "Each is `ls.methods.KEY`. A canonical method is symplectic in the extended phase space,\n"
    .. "and an exponential one is exact where A is constant. `ls.check` measures all of this.")
  local rows = {}
  for key, method in pairs(ls.methods) do
    local properties = {}
    for _, property in ipairs { "canonical", "symmetric", "exponential" } do
      properties[#properties + 1] = method[property] and property or nil
    end
    rows[#rows + 1] = { "`" .. key .. "`", method.name, ("%2d"):format(method.order),
      table.concat(properties, ", "), method.problems, method.description or "" }
  end
  table.sort(rows, function(a, b) return a[5] .. a[3] .. a[1] < b[5] .. b[3] .. b[1] end)
  add_table({ "key", "name", "order", "properties", "problems", "description" }, rows)
end

assert(pages[arg[1]], "expected reference or methods-table")()
print(table.concat(out, "\n\n"))
