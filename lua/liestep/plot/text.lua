-- Titles and labels.
local arguments = require "liestep.arguments"

local LONGEST = 1000

local text = {}

---Valid UTF-8 on one line: control characters would steer a terminal and spoil an SVG file.
---@param value any
---@param what string
---@return string|nil
function text.read(value, what)
  if value == nil or value == false or value == "" then
    return nil
  end
  local raw = math.type(value) and tostring(value) or arguments.typed(value, "string", what)
  if #raw > LONGEST then
    arguments.fail("%s: %d bytes are past the limit of %d for a text", what, #raw, LONGEST)
  end
  local valid, bad = utf8.len(raw)
  while not valid do
    raw = raw:sub(1, bad - 1) .. "\u{fffd}" .. raw:sub(bad + 1)
    valid, bad = utf8.len(raw)
  end
  return (raw:gsub("[\0-\31\127]", " "):gsub("\xc2[\x80-\x9f]", " ")
    :gsub("\xef\xbf[\xbe\xbf]", "\u{fffd}"))
end

---@param number string such as "-2e-5"
---@return string # in markup, with true minus signs and a power of ten
function text.typeset(number)
  return (number:gsub("^(-?)1e(.*)", "%110^{%2}"):gsub("e(.*)", "×10^{%1}"):gsub("-", "−"))
end

---A slight overestimate of the width in a font like Helvetica, in units of the font size.
---@param line string
---@param markup boolean
---@return number
function text.width(line, markup)
  local width = 0
  for character in (markup and line:gsub("[_^{}]", "") or line):gmatch(utf8.charpattern) do
    width = width + (character:find("[ .,:;'|!()%[%]ijlftrI/-]") and 0.32
      or (character:find("[mwMW@%%]") or utf8.codepoint(character) >= 0x2e80) and 0.95
      or (character:find("[a-z0-9]") or character == "−" or character == "×") and 0.57 or 0.7)
  end
  return width
end

return text
