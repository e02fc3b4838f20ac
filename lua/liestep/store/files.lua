-- Files, used so that a failed write leaves what was there, and a failed read is an error.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local errors = require "liestep.base.errors"

local system = core.files

local files = {}

local MOST_LINKS, EXISTS = 40, 17

---@param path any
---@param what string
---@return string
function files.name(path, what)
  if type(path) ~= "string" or path == "" or path:find("\0", 1, true) then
    arguments.mismatch(what, "a file name", path)
  end
  return path
end

---@param path string
---@return string # with its closing slash
local function folder_of(path)
  return path:match("^.*/") or "./"
end

---Where a file is written.
---@class ls.private.Place
---@field path string as the user gave it
---@field what string
---@field target string the path with its symbolic links followed
---@field kind "none"|"file"|"device" a device can only be written on
---@field size integer
---@field model? string a file whose owner and permissions a new one takes
local Place = {}
Place.__index = Place

---Raises the failure that a system call reports, and passes anything else on.
---@generic T
---@param result T|nil
---@param cause? any
---@return T, any
function Place:check(result, cause)
  if not result then
    errors.raise("file", "%s: cannot write '%s': %s", self.what, self.path, cause)
  end
  return result, cause
end

---Gives a finished file the name of this place.
---@param source string in the same folder
function Place:take(source)
  self:check(os.rename(source, self.target))
  system.sync_folder(folder_of(self.target))
end

---@param path any
---@param what string
---@return ls.private.Place
function files.place(path, what)
  local self = setmetatable({ path = files.name(path, what), what = what, target = path }, Place)
  self.kind, self.size = self:check(system.status(path))
  self:check(self.kind ~= "folder", "it is a folder")
  for _ = 1, self.kind == "device" and 0 or MOST_LINKS do
    local link = system.read_link(self.target)
    if not link then
      break
    elseif self.target:find("^/dev/fd/") or self.target:find("^/proc/") then
      self.kind, self.target = "device", path
      break
    end
    self.target = link:find("^/") and link or folder_of(self.target) .. link
  end
  if self.kind == "none" then
    self:check(system.status(folder_of(self.target)) == "folder", "its folder does not exist")
  else
    self:check(system.may_write(self.target))
  end
  return self
end

---@generic T
---@param place ls.private.Place
---@param result T|nil
---@param cause? string
---@return T
local function check_read(place, result, cause)
  return result or errors.raise("file", "%s: cannot read '%s': %s", place.what, place.path, cause)
end

---@param place ls.private.Place
---@return userdata handle
function files.open_to_read(place)
  return check_read(place, system.open(place.target, "read"))
end

---Gives the next bytes, and fewer than `count` only at the end of the file. A failure is raised.
---@alias ls.private.Reader fun(count: integer): string

---@param place ls.private.Place
---@param handle userdata the one that holds the lock, if any: SMB lets no other read
---@param offset? integer
---@return ls.private.Reader
function files.reader(place, handle, offset)
  offset = offset or 0
  return function(count)
    local bytes = check_read(place, handle:read(offset, count))
    offset = offset + #bytes
    return bytes
  end
end

---A file on its way to a place. Closing it before `commit` removes it.
---@class ls.private.Draft
---@field private place ls.private.Place
---@field private handle? userdata
---@field private temporary? string
local Draft = {}
Draft.__index = Draft

---@param ... string|number
---@return ls.private.Draft
function Draft:write(...)
  self.place:check(self.handle:write(select("#", ...) == 1 and ... or table.concat { ... }))
  return self
end

function Draft:open()
  local place = self.place
  if place.kind == "device" then
    self.handle = place:check(system.open(place.target, "device"))
    return
  end
  local stem = ("%s.liestep-%d-"):format(folder_of(place.target), system.process_id())
  for attempt = 1, math.maxinteger do
    local handle, cause, code = system.open(stem .. attempt, "new", place.target)
    if code ~= EXISTS then
      self.handle, self.temporary = place:check(handle, cause), stem .. attempt
      return
    end
  end
end

function Draft:commit()
  local place = self.place
  if self.temporary then
    place:check(self.handle:sync())
  end
  place:check(self.handle:close())
  if self.temporary then
    place:take(self.temporary)
    self.temporary = nil
  end
end

function Draft:__close()
  if self.handle then
    self.handle:close()
  end
  if self.temporary then
    os.remove(self.temporary)
  end
end

---Replaces the file at once, and only when all of the new one is on the disk.
---@param path any
---@param what string
---@param write fun(file: ls.private.Draft) each file:write(...) is a system call, and raises
function files.replace(path, what, write)
  local draft <close> = setmetatable({ place = files.place(path, what) }, Draft)
  draft:open()
  write(draft)
  draft:commit()
end

---Raises now what `replace` would raise later, as far as can be known. It changes nothing.
---@param path any
---@param what string
function files.check_writable(path, what)
  local place = files.place(path, what)
  -- Opening a pipe would wait for its reader, and closing it would end the reader's input.
  if place.kind ~= "device" then
    local draft <close> = setmetatable({ place = place }, Draft)
    draft:open()
    draft:write("\n")
  end
end

return files
