-- A data file that is being read, which may be a pipe, and the errors that name it.
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local files = require "liestep.store.files"

local sources = {}

---@class ls.private.Source
---@field file file*
---@field private path string
---@field private what string
local Source = {}
Source.__index = Source

function Source:__close()
  self.file:close()
end

---@param cause string
---@param line? integer 0 for none
function Source:refuse(cause, line)
  errors.raise("file", "%s: '%s'%s: %s", self.what, self.path,
    line and line > 0 and ", line " .. line or "", cause)
end

---@param count integer
---@return string # shorter only at the end of the file
function Source:read(count)
  local bytes, cause = self.file:read(count)
  core.poll()
  return bytes or cause and self:refuse(cause) or ""
end

---@return integer|nil # the bytes that are left, unless it is a pipe or a device
function Source:left()
  local kind, size = core.files.status(self.path)
  local at = kind == "file" and self.file:seek()
  return at and size >= at and size - at or nil
end

-- What a file of matrices is mistaken for, by its first bytes.
local FORMATS = {
  ["^\x1f\x8b"] = "it is compressed with gzip; unpack it with gunzip",
  ["^BZh"] = "it is compressed with bzip2; unpack it with bunzip2",
  ["^\xfd7zXZ"] = "it is compressed with xz; unpack it with unxz",
  ["^PK[\3\5]"] = "it is a .npz or zip archive; unzip it and read the files inside, or save a "
    .. "sparse matrix with scipy.io.mmwrite for ls.read_mtx",
  ["^\x80[\2-\5]"] = "it is a Python pickle; save an array with numpy.save, or a sparse matrix "
    .. "with scipy.io.mmwrite",
  ["^\x93NUMPY"] = "it is a .npy file; use ls.read_npy",
  ["^%%%%[Mm][Aa][Tt]"] = "it is a Matrix Market file; use ls.read_mtx",
}

---Refuses a file in the wrong format, with advice if that is a known one.
---@param start string its first bytes
---@param cause string for any other
---@param line? integer
function Source:refuse_format(start, cause, line)
  for pattern, advice in pairs(FORMATS) do
    if start:find(pattern) then
      self:refuse(advice)
    end
  end
  self:refuse(cause, line)
end

---@param path any
---@param what string
---@return ls.private.Source # to be closed
function sources.open(path, what)
  local file, cause = io.open(files.name(path, what), "rb")
  if not file then
    errors.raise("file", "%s: cannot read %s", what, cause)
  end
  return setmetatable({ file = file, path = path, what = what }, Source)
end

return sources
