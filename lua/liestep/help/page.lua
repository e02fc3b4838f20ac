-- Entries of the catalog, laid out for a terminal.
local catalog = require "liestep.help.catalog"

local page = {}

local WIDTH = 80

---@param text string
---@param first string starts the first line
---@param others string starts the others
---@return string
local function wrap(text, first, others)
  local lines, empty = { first }, true
  for word in text:gsub("`", ""):gmatch("%S+") do
    if not empty and #lines[#lines] + 1 + #word > WIDTH then
      lines[#lines + 1], empty = others, true
    end
    lines[#lines], empty = lines[#lines] .. (empty and "" or " ") .. word, false
  end
  return table.concat(lines, "\n")
end

---@param markdown string[]
---@return string prose
---@return string examples
local function separate(markdown)
  local examples = {}
  local text = table.concat(markdown, "\n"):gsub("```(%a*)\n(.-)\n```", function(language, code)
    local indented = "  " .. code:gsub("\n", "\n  ")
    examples[#examples + 1] = language == "lua" and indented or nil
    return language == "lua" and "" or indented
  end)
  local paragraphs = {}
  for paragraph in (text .. "\n\n"):gmatch("\n*([^\n].-)\n\n") do
    local verbatim = paragraph:find("^[ |-]") or paragraph:find("\n[|-] ")
    paragraphs[#paragraphs + 1] = verbatim and paragraph or wrap(paragraph, "", "")
  end
  return table.concat(paragraphs, "\n\n"), table.concat(examples, "\n\n")
end

---@param slots ls.private.Slot[]
---@return string
local function listing(slots)
  local width, lines = 0, {}
  for _, slot in ipairs(slots) do
    width = math.max(width, #(slot.name or ""))
  end
  for i, slot in ipairs(slots) do
    local label = ("  %-" .. width + 1 .. "s "):format(slot.name or "")
    lines[i] = wrap(slot.type .. (slot.text ~= "" and " -- " .. slot.text or ""),
      slot.name and label or "  ", (" "):rep(#label + 2))
  end
  return table.concat(lines, "\n")
end

---@param entries ls.private.Entry[]
---@param describe fun(entry: ls.private.Entry): string|false|nil
---@return string
local function names(entries, describe)
  local found = {}
  for _, entry in ipairs(entries) do
    found[#found + 1] = describe(entry) or nil
  end
  return #found > 0 and wrap(table.concat(found, " "), "  ", "  ") or ""
end

---@param class ls.private.Entry
---@return ls.private.Entry[]
local function methods_of(class)
  local methods = {}
  for _, entry in ipairs(catalog.all()) do
    methods[#methods + 1] = entry.owner == class.name and entry or nil
  end
  return methods
end

---@param entry ls.private.Entry
---@return string
function page.entry(entry)
  local prose, examples = separate(entry.lines)
  local parts = { entry.signature or entry.name .. (entry.type and ": " .. entry.type or "") }
  ---@param heading string
  ---@param text string
  local function add(heading, text)
    parts[#parts + 1] = text ~= "" and heading .. text or nil
  end
  add("", prose)
  add("Arguments:\n", listing(entry.params))
  for _, param in ipairs(entry.params) do
    local class = catalog.entries[param.type]
    if class and (param.name:find("^options") or class.name:find("Options$")) then
      add(("Fields of %s:\n"):format(param.name:gsub("%?", "")), listing(catalog.fields(class)))
    end
  end
  add("Returns:\n", listing(entry.returns))
  add("Fields:\n", listing(catalog.fields(entry)))
  add("Methods:\n", names(methods_of(entry), function(method) return method.name:match(":.*") end))
  add("Example:\n", examples)
  return table.concat(parts, "\n\n")
end

---@param class ls.private.Entry
---@return string
function page.methods(class)
  local pages = {}
  for i, method in ipairs(methods_of(class)) do
    pages[i] = page.entry(method)
  end
  return table.concat(pages, "\n\n")
end

---An option or a field in each of its meanings, and then the tables that it may hold.
---@param uses ls.private.Use[]
---@return string
function page.uses(uses)
  local parts, tables = {}, {}
  for i, use in ipairs(uses) do
    local heading = (use.is_option and "An option of " or "A field of ")
      .. table.concat(use.owners, ", ") .. ":"
    parts[i] = wrap(heading, "", "") .. "\n" .. listing { use.field }
    tables[i] = use.is_option and use.field.type:gsub("fun%b().*", "") or ""
  end
  for _, class in ipairs(catalog.tables(table.concat(tables, " "))) do
    parts[#parts + 1] = page.entry(class)
  end
  return table.concat(parts, "\n\n")
end

---Entries, each with the first sentence of its description.
---@param title string
---@param entries ls.private.Entry[]
---@return string
function page.summary(title, entries)
  local width, lines = 0, { title }
  for _, entry in ipairs(entries) do
    width = math.max(width, #entry.name)
  end
  for i, entry in ipairs(entries) do
    local prose = separate(entry.lines):gsub("\n", " ")
    local label = ("  %-" .. width .. "s  "):format(entry.name)
    lines[i + 1] = wrap(prose:match("^(.-%.) ") or prose, label, (" "):rep(#label)):gsub(" +$", "")
  end
  return table.concat(lines, "\n")
end

---@param methods table<string, ls.Method>
---@return string # their keys, by the problems that they take
function page.method_keys(methods)
  local groups, lines = {}, {}
  for key, method in pairs(methods) do
    groups[method.problems] = groups[method.problems] or {}
    table.insert(groups[method.problems], key)
  end
  for problems, keys in pairs(groups) do
    table.sort(keys)
    lines[#lines + 1] = wrap(table.concat(keys, " "), ("  %-13s"):format(problems), (" "):rep(15))
  end
  table.sort(lines)
  return "By the problems that they take:\n" .. table.concat(lines, "\n")
end

---@return string
function page.overview()
  local parts = {}
  for _, topic in ipairs(catalog.topics) do
    local list = names(topic.entries, function(entry)
      return (entry.kind == "function" or entry.kind == "value") and entry.name
    end)
    parts[#parts + 1] = topic.title .. "\n" .. list
  end
  return table.concat(parts, "\n") .. "\n\n"
    .. 'help(ls.integrate), help "integrate" or help(object) tells more.\n'
    .. 'So does an option or a topic, as in help "events", help "methods" or help "plots".'
end

return page
