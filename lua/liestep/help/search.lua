-- Finds what is not an entry of the catalog: an option, a field, a topic or a word of the text.
local catalog = require "liestep.help.catalog"

local search = {}

---An option or a field, with all that have it in the same meaning.
---@class ls.private.Use
---@field field ls.private.Slot
---@field is_option boolean
---@field owners string[] functions, or classes

---@param entry ls.private.Entry
---@return boolean
local function is_public(entry)
  return entry.kind == "function" or entry.kind == "value"
end

---@param topic ls.private.Topic
---@return ls.private.Entry[] # its functions and values
function search.public(topic)
  local public = {}
  for _, entry in ipairs(topic.entries) do
    public[#public + 1] = is_public(entry) and entry or nil
  end
  return public
end

-- The options of each function, and the fields of each other class. A class that only lends its
-- fields to options has none here.
---@type table<ls.private.Entry, ls.private.Slot[]>
local slots = {}
do
  ---@param class ls.private.Entry
  local function drop(class)
    slots[class] = {}
    for _, parent in ipairs(catalog.tables(table.concat(class.parents, " "))) do
      drop(parent)
    end
  end
  for _, entry in ipairs(catalog.all()) do
    slots[entry] = slots[entry] or catalog.fields(entry)
    for _, param in ipairs(entry.params) do
      local class = catalog.key(param) == "options" and catalog.tables(param.type)[1]
      if class then
        slots[entry] = catalog.fields(class)
        drop(class)
      end
    end
  end
end

---@param name string
---@return ls.private.Use[] # the options first
function search.uses(name)
  local uses, by_meaning = {}, {}
  for _, is_option in ipairs { true, false } do
    for _, entry in ipairs(catalog.all()) do
      for _, field in ipairs(is_public(entry) == is_option and slots[entry] or {}) do
        if catalog.key(field) == name then
          local meaning = ("%s %s %s"):format(is_option, field.type, field.text)
          if not by_meaning[meaning] then
            by_meaning[meaning] = { field = field, is_option = is_option, owners = {} }
            uses[#uses + 1] = by_meaning[meaning]
          end
          table.insert(by_meaning[meaning].owners, entry.name)
        end
      end
    end
  end
  return uses
end

---@param topic ls.private.Topic
---@return fun(): string|nil # the words of its title, but for "the", "and" and "its"
local function title_words(topic)
  return topic.title:lower():gmatch("%a%a%a%a+")
end

---@param name string a title, or a word of one, in any letter case
---@return ls.private.Topic|nil
function search.topic(name)
  for _, topic in ipairs(catalog.topics) do
    for word in title_words(topic) do
      if name:lower() == word or name:lower() == topic.title:lower() then
        return topic
      end
    end
  end
end

---@param phrase string
---@return ls.private.Entry[] # those with a word that starts so, in their text or their options'
function search.mentions(phrase)
  local found, pattern = {}, "%f[%w]" .. phrase:lower():gsub("%W", "%%%0")
  for _, entry in ipairs(#phrase >= 4 and catalog.all() or {}) do
    local text = table.concat(entry.lines, " "):gsub("```.-```", "")
    for _, slot in ipairs(slots[entry]) do
      text = text .. " " .. slot.text
    end
    found[#found + 1] = text:lower():find(pattern) and entry or nil
  end
  return found
end

---@return table<string, true> # the short names of the entries, options, fields and topics
function search.words()
  local words = {}
  for _, topic in ipairs(catalog.topics) do
    for word in title_words(topic) do
      words[word] = true
    end
  end
  for _, entry in ipairs(catalog.all()) do
    words[entry.name:match("[%w_]*$")] = true
    for _, slot in ipairs(slots[entry]) do
      words[catalog.key(slot)] = slot.name:find("^%a") and true
    end
  end
  return words
end

return search
