-- The declarations of lua/meta as data, for help() and the reference.
local declarations = require "liestep.help.declarations"

---A parameter, result or field.
---@class ls.private.Slot
---@field name? string with a question mark if it is optional
---@field type string
---@field text string

---@class ls.private.Entry
---@field name string such as ls.exp, Matrix:T or ls.Solution
---@field kind "function"|"value"|"class"|"alias"
---@field lines string[] the description, in Markdown, examples included
---@field signature? string
---@field type? string of a value or alias
---@field parents string[]
---@field owner? string the class of a method
---@field params ls.private.Slot[]
---@field returns ls.private.Slot[]
---@field fields ls.private.Slot[]

---@alias ls.private.Topic { title: string, lines: string[], entries: ls.private.Entry[] }

local catalog = {
  ---@type ls.private.Topic[]
  topics = {},
  ---@type table<string, ls.private.Entry>
  entries = {},
}

-- Topics that are not named here follow by name.
local ORDER = "matrices complex lie functions problems methods running analysis sweep data plot"

---A type may hold spaces inside brackets and quotes, and after a colon, comma or bar.
---@param text string
---@return string type
---@return string rest
local function split_type(text)
  for stop, word in text:gmatch("%S+()%s*(%S?)") do
    local so_far = text:sub(1, stop - 1)
    local depth = select(2, so_far:gsub("[(<{[]", "")) - select(2, so_far:gsub("[)>}%]]", ""))
    local in_quotes = select(2, so_far:gsub('"', "")) % 2 == 1
    if depth <= 0 and not in_quotes and not so_far:find("[:,|]$") and word ~= "|" then
      return so_far, text:match("^%s*(.*)", stop)
    end
  end
  return text, ""
end

---@param text string
---@return ls.private.Slot
local function named_slot(text)
  local name, rest = text:match("^(%S+)%s*(.*)")
  local kind, description = split_type(rest)
  return { name = name, type = kind, text = description:gsub("^#%s*", "") }
end

---@type table<string, fun(entry: ls.private.Entry, text: string): ls.private.Slot?>
local TAGS = {
  class = function(entry, text)
    entry.kind, entry.name = "class", text:match("^[%w_.]+")
    for parent in (text:match(":(.*)") or ""):gsub("%b{}", ""):gmatch("[%w_.]+") do
      table.insert(entry.parents, parent)
    end
  end,
  alias = function(entry, text)
    entry.kind, entry.name, entry.type = "alias", text:match("^(%S+)%s*(.*)")
  end,
  type = function(entry, text) entry.type = text end,
}
for tag, list in pairs { param = "params", field = "fields", ["return"] = "returns" } do
  TAGS[tag] = function(entry, text)
    local slot = named_slot(tag == "return" and "- " .. text or text)
    slot.name = tag ~= "return" and slot.name or nil
    table.insert(entry[list], slot)
    return slot
  end
end

---@param comment string[] the lines of a documentation comment, without their dashes
---@param code string the line after it
---@return ls.private.Entry
local function parse_entry(comment, code)
  local entry, slot = { lines = {}, parents = {}, params = {}, returns = {}, fields = {} }, nil
  for _, line in ipairs(comment) do
    local tag, text = line:match("^@(%a+)%s*(.*)")
    if tag then
      slot = TAGS[tag] and TAGS[tag](entry, text)
    elseif slot then
      slot.text = (slot.text .. " " .. line:match("^%s*(.*)")):gsub("^ ", "")
    else
      table.insert(entry.lines, line)
    end
  end
  local signature, value = code:match("^function ([%w_.:]+%b())"), code:match("^([%w_.]+) =")
  if signature then
    entry.kind, entry.name, entry.signature = "function", signature:match("^[^(]+"), signature
  elseif value then
    entry.kind, entry.name = "value", value
  end
  return entry
end

---@param topic { entries: ls.private.Entry[] }
---@param entry ls.private.Entry
local function register(topic, entry)
  if entry.owner then
    entry.signature = entry.owner:match("[^.]*$") .. entry.signature:match(":.*")
    entry.name = entry.signature:match("^[^(]+")
  end
  -- A class is declared again by each file that adds to it.
  local earlier = catalog.entries[entry.name]
  if earlier then
    table.move(entry.fields, 1, #entry.fields, #earlier.fields + 1, earlier.fields)
  elseif entry.name ~= "liestep" then
    topic.entries[#topic.entries + 1], catalog.entries[entry.name] = entry, entry
  end
end

---@param text string of one file
local function parse_topic(text)
  local topic = { title = text:match("\n%-%- # ([^\n]+)") or "More", lines = {}, entries = {} }
  local comment, classes = {}, {}
  for line in (text .. "\n"):gmatch("(.-)\n") do
    if line:find("^%-%-%-") then
      comment[#comment + 1] = line:sub(4)
    else
      local entry, variable = parse_entry(comment, line), line:match("^local ([%w_]+)")
      if variable then
        classes[variable] = entry.name
      end
      entry.owner = classes[line:match("^function ([%w_]+):")]
      if entry.name then
        register(topic, entry)
      elseif #topic.entries == 0 and line:find("^%-%-") and not line:find("^%-%- # ") then
        topic.lines[#topic.lines + 1] = line:sub(4)
      end
      comment = {}
    end
  end
  catalog.topics[#catalog.topics + 1] = topic
end

local files = {}
for file in pairs(declarations) do
  files[#files + 1] = ("%03d %s"):format(ORDER:find(file, 1, true) or 999, file)
end
table.sort(files)
for _, ranked in ipairs(files) do
  parse_topic(declarations[ranked:sub(5)])
end

---The fields of a class, the inherited ones first, and each once.
---@param class ls.private.Entry
---@return ls.private.Slot[]
function catalog.fields(class)
  local lists, fields, places = {}, {}, {}
  for _, name in ipairs(class.parents) do
    lists[#lists + 1] = catalog.entries[name] and catalog.fields(catalog.entries[name])
  end
  lists[#lists + 1] = class.fields
  for _, list in ipairs(lists) do
    for _, field in ipairs(list) do
      local name = catalog.key(field)
      places[name] = places[name] or #fields + 1
      fields[places[name]] = field
    end
  end
  return fields
end

---Every entry, in the order of the reference.
---@return ls.private.Entry[]
function catalog.all()
  local all = {}
  for _, topic in ipairs(catalog.topics) do
    table.move(topic.entries, 1, #topic.entries, #all + 1, all)
  end
  return all
end

-- A table that the user writes out cannot stand in for these.
local OBJECTS = { ["ls.Matrix"] = true, ["ls.Method"] = true, ["ls.Problem"] = true,
  ["ls.Tableau"] = true }

---The classes of plain tables that a type names, as `ls.EventOptions[]|function` names one.
---@param kind string
---@return ls.private.Entry[]
function catalog.tables(kind)
  local classes, seen = {}, {}
  for name in kind:gsub("fun%b().*", ""):gmatch("ls%.[%w_]+") do
    local entry = catalog.entries[name]
    if entry and entry.kind == "class" and not OBJECTS[name] and not seen[name] then
      classes[#classes + 1], seen[name] = entry, true
    end
  end
  return classes
end

---@param slot ls.private.Slot
---@return string # its name, without the question mark
function catalog.key(slot)
  return (slot.name:gsub("%?$", ""))
end

return catalog
