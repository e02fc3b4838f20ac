-- The container of a checkpoint: a signature, a version, named sections and a checksum.
local core = require "liestep.core"
local files = require "liestep.store.files"

local sections = {}

local SIGNATURE, VERSION, LARGEST = "liestep checkpoint\n", 1, 1 << 31
local HEAD = SIGNATURE .. ("<I4"):pack(VERSION)

---@param place ls.private.Place
---@param list { name: string, bytes: string }[]
function sections.write(place, list)
  files.replace(place.path, place.what, function(file)
    local pieces = { HEAD }
    for _, section in ipairs(list) do
      pieces[#pieces + 1] = ("<s1I8"):pack(section.name, #section.bytes)
      pieces[#pieces + 1] = section.bytes
    end
    local bytes = table.concat(pieces)
    file:write(bytes):write(("<I4"):pack(core.crc32(bytes)))
  end)
end

---@param body string
---@return table<string, string>|nil
local function split(body)
  local found, at = {}, 1
  while at <= #body do
    if at + body:byte(at) + 8 > #body then
      return nil
    end
    local name, length, first = ("<s1I8"):unpack(body, at)
    if length < 0 or length > #body - first + 1 or found[name] then
      return nil
    end
    found[name], at = body:sub(first, first + length - 1), first + length
  end
  return found
end

---@param place ls.private.Place
---@return table<string, string>|nil by_name
---@return string|nil cause what the file is instead
function sections.read(place)
  local file <close> = files.open_to_read(place)
  local read = files.reader(place, file)
  local head = read(#HEAD)
  if head:sub(1, #SIGNATURE) ~= SIGNATURE:sub(1, #head) then
    return nil, "is not a checkpoint of liestep, or is damaged at its start"
  elseif place.size < #HEAD + 4 or place.size > LARGEST then
    return nil, ("is damaged: it has %d bytes"):format(place.size)
  elseif head ~= HEAD then
    return nil, ("is damaged, or has format version %d; this liestep reads version %d"):format(
      ("<I4"):unpack(head, #SIGNATURE + 1), VERSION)
  end
  local body = read(place.size - #HEAD - 4)
  if read(5) ~= ("<I4"):pack(core.crc32(body, core.crc32(head))) then
    return nil, "is damaged: its checksum is wrong"
  end
  return split(body), "is damaged: its sections do not add up"
end

return sections
