-- Titles and labels.
local arguments = require "liestep.base.arguments"

local LONGEST = 1000

local text = {}

---Valid UTF-8 on one line: control characters would steer a terminal and spoil an SVG file.
---@param value any
---@param what string
---@param longest? integer in bytes
---@return string|nil
function text.read(value, what, longest)
  if value == nil or value == false or value == "" then
    return nil
  end
  local raw = math.type(value) and tostring(value) or arguments.typed(value, "string", what)
  longest = longest or LONGEST
  if #raw > longest then
    arguments.fail("%s: %d bytes are past the limit of %d for a text", what, #raw, longest)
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
---@param plain? boolean without markup
---@return string # with true minus signs, and in markup a power of ten
function text.typeset(number, plain)
  number = plain and number or number:gsub("^(-?)1e(.*)", "%110^{%2}"):gsub("e(.*)", "×10^{%1}")
  return (number:gsub("-", "−"))
end

---The width in units of the font size. It allows for DejaVu Sans, which is wider than Helvetica and
---stands in for it on a bare system.
---@param line string
---@param markup boolean
---@return number
function text.width(line, markup)
  local width = 0
  for character in (markup and line:gsub("[_^{}]", "") or line):gmatch(utf8.charpattern) do
    width = width + (character:find("[ .,:;'|!()%[%]ijlftrI/-]") and 0.36
      or (character:find("[mwMW@%%]") or utf8.codepoint(character) >= 0x2e80) and 0.95
      or (character == "−" or character == "×") and 0.84
      or character:find("[a-z0-9]") and 0.63 or 0.72)
  end
  return width
end

return text
