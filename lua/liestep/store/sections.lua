-- The container of a checkpoint: a signature, a version, named sections and a checksum.
local core = require "liestep.core"
local files = require "liestep.store.files"

local sections = {}

local SIGNATURE, VERSION, LARGEST = "liestep checkpoint\n", 2, 1 << 31
local HEAD = SIGNATURE .. ("<I4"):pack(VERSION)

---@param by_name table<string, string>
---@return string
function sections.join(by_name)
  local pieces = {}
  for name, bytes in pairs(by_name) do
    pieces[#pieces + 1] = ("<s1s8"):pack(name, bytes)
  end
  return table.concat(pieces)
end

---@param place ls.private.Place
---@param by_name table<string, string>
function sections.write(place, by_name)
  files.replace(place.path, place.what, function(file)
    local bytes = HEAD .. sections.join(by_name)
    file:write(bytes):write(("<I4"):pack(core.crc32(bytes)))
  end)
end

---@param body string
---@return table<string, string>|nil
function sections.split(body)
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
---@return integer|string version or else what the file is instead
function sections.read(place)
  local file <close> = files.open_to_read(place)
  local read = files.reader(place, file)
  local head = read(#HEAD)
  if head:sub(1, #SIGNATURE) ~= SIGNATURE:sub(1, #head) then
    return nil, "is not a checkpoint of liestep, or is damaged at its start"
  elseif #head < #HEAD or place.size < #HEAD + 4 or place.size > LARGEST then
    return nil, ("is damaged: it has %d bytes"):format(place.size)
  end
  local version = ("<I4"):unpack(head, #SIGNATURE + 1)
  if version < 1 or version > VERSION then
    return nil, ("is damaged, or has format version %d; this liestep reads up to version %d")
      :format(version, VERSION)
  end
  local body = read(place.size - #HEAD - 4)
  if read(5) ~= ("<I4"):pack(core.crc32(body, core.crc32(head))) then
    return nil, "is damaged: its checksum is wrong"
  end
  local by_name = sections.split(body)
  return by_name, by_name and version or "is damaged: its sections do not add up"
end

return sections
