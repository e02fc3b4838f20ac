-- ls.read_npy: the header of NumPy's format, and the values that its shapes become.
local core = require "liestep.core"
local sources = require "liestep.data.source"

local npy = {}

local MAGIC, LONGEST_HEADER, MOST_AXES, MOST_MATRICES = "\x93NUMPY", 1 << 20, 64, 1 << 20
-- A multiple of the size of every type.
local PIECE = 3 << 15

local NOT_NUMBERS = {
  O = "it holds pickled Python objects; save an array of numbers, such as Qobj.full(), or a sparse "
    .. "matrix with scipy.io.mmwrite for ls.read_mtx",
  V = "it has a structured type; save each field by itself, as numpy.save(path, a['x'])",
  S = "it holds text; save numbers, as a.astype(float), or a CSV file",
  M = "it holds dates or durations; save numbers, as (a - a[0]) / numpy.timedelta64(1, 's')",
}
NOT_NUMBERS.U, NOT_NUMBERS.m = NOT_NUMBERS.S, NOT_NUMBERS.M

---@class ls.private.NpyHeader
---@field kind string of a number, or of each part of a complex one
---@field size integer its bytes
---@field is_big_endian boolean
---@field is_complex boolean
---@field is_fortran boolean
---@field shape integer[]
---@field count integer

---@param source ls.private.Source
---@return string # a Python dictionary, without blanks and with single quotes
local function read_dictionary(source)
  local start = source:read(#MAGIC)
  if start ~= MAGIC then
    source:refuse_format(start, start == "" and "it is empty"
      or "it is not a .npy file, as numpy.save writes them")
  end
  ---@param count integer
  ---@return string
  local function take(count)
    local bytes = count > 0 and source:read(count) or ""
    return #bytes == count and bytes or source:refuse("it is cut short in its header")
  end
  local major, minor = take(2):byte(1, 2)
  if major < 1 or major > 3 or minor ~= 0 then
    source:refuse(("it has version %d.%d of the format, but only 1.0, 2.0 and 3.0 are known")
      :format(major, minor))
  end
  local length = major == 1 and ("<I2"):unpack(take(2)) or ("<I4"):unpack(take(4))
  if length > LONGEST_HEADER then
    source:refuse(("its header claims %d bytes, which is past the limit of 1 MiB"):format(length))
  end
  return (take(length):gsub("[ \t\r\n]+", ""):gsub('"', "'"))
end

---@param source ls.private.Source
---@param text string such as "3,4"; Python 2 wrote "3L,4L"
---@return integer[] shape, integer count
local function read_shape(source, text)
  local shape, count = {}, 1.0
  for word in (text == "" and "" or text:gsub(",$", "") .. ","):gmatch("(.-),") do
    local digits = word:match("^([0-9]+)L?$")
    if not digits or #shape == MOST_AXES then
      source:refuse("its header is damaged: the shape is not a list of up to 64 sizes")
    end
    shape[#shape + 1] = tonumber(digits) or math.huge
    count = count * shape[#shape]
  end
  local shown = text:sub(1, 80):gsub(",", ", "):gsub(" $", "")
  if count == 0 or count ~= count then
    source:refuse(("the shape (%s) is empty, and there are no empty matrices"):format(shown))
  elseif count > core.limits.entries then
    source:refuse(("the shape (%s) is past the limit of 2^27 entries"):format(shown))
  elseif #shape > 2 and count / shape[#shape] / shape[#shape - 1] > MOST_MATRICES then
    source:refuse(("the shape (%s) is past the limit of 2^20 matrices; reshape it to two axes")
      :format(shown))
  end
  return shape, math.tointeger(count)
end

---@param source ls.private.Source
---@return ls.private.NpyHeader
local function read_header(source)
  local text = read_dictionary(source)
  ---@param key string
  ---@param pattern string
  ---@return string
  local function value(key, pattern)
    local _, last = text:find("'" .. key .. "':", 1, true)
    return last and text:match("^" .. pattern .. "[,}]", last + 1)
      or source:refuse(("its header is damaged: it has no valid '%s'"):format(key))
  end
  local descr = text:find("'descr':[%[(]") and "V" or value("descr", "'([!-&(-~]*)'")
  local order, kind, size = descr:match("^([<>=|]?)(.?)(.*)$")
  if NOT_NUMBERS[kind] then
    source:refuse(NOT_NUMBERS[kind])
  end
  local is_complex = kind == "c"
  size = size:find("^[0-9][0-9]?$") and math.tointeger(tonumber(size) / (is_complex and 2 or 1))
  kind = is_complex and "f" or kind
  if not (size and core.is_binary_type(kind, size)) then
    source:refuse(("the type '%s' is unknown here; save it as a.astype(%s)")
      :format(descr:sub(1, 20), is_complex and "complex" or "float"))
  end
  local is_fortran = value("fortran_order", "([TF][ra][ul]s?e)")
  if is_fortran ~= "True" and is_fortran ~= "False" then
    source:refuse("its header is damaged: it has no valid 'fortran_order'")
  end
  local shape, count = read_shape(source, value("shape", "%(([^)]*)%)"))
  return { kind = kind, size = size, is_complex = is_complex, is_fortran = is_fortran == "True",
    is_big_endian = order == ">" or order ~= "<" and ("=I2"):pack(1) == "\0\1",
    shape = shape, count = count }
end

---Makes sure that the data are all there, before any memory is taken for their matrix.
---@param source ls.private.Source
---@param size integer
---@return fun(): string
local function data_of(source, size)
  local pieces, left, k = {}, source:left(), 0
  if not left then
    left = 0
    repeat
      pieces[#pieces + 1] = source:read(PIECE)
      left = left + #pieces[#pieces]
    until left > size or pieces[#pieces] == ""
  end
  if left < size then
    source:refuse(("it is cut short: it has %d of the %d bytes of data that its header announces")
      :format(left, size))
  elseif left > size then
    source:refuse(("more follows the %d bytes of data that its header announces; it is damaged, or "
      .. "has several arrays, which need a file each"):format(size))
  end
  return function()
    k = k + 1
    local piece = pieces[k] or source:read(PIECE)
    return #piece == math.min(PIECE, size - (k - 1) * PIECE) and piece
      or source:refuse("it changed while it was read")
  end
end

---@param source ls.private.Source
---@param header ls.private.NpyHeader
---@param place integer row-major, from 0
local function refuse_entry(source, header, place)
  local indices = {}
  for k = #header.shape, 1, -1 do
    indices[k], place = place % header.shape[k], place // header.shape[k]
  end
  source:refuse(("a[%s] is %s"):format(indices[1] and table.concat(indices, ", ") or "()",
    header.kind == "f" and "past the range of a double"
    or "an integer that a double cannot hold; to round it, save a.astype(float)"))
end

---@param stack ls.Matrix the matrices of the last two axes, one below the other
---@param shape integer[]
---@return table # a list for each of the other axes
local function unstack(stack, shape)
  local re, im = core.parts(stack)
  local rows, cols, last = shape[#shape - 1], shape[#shape], 0
  ---@param axis integer
  ---@return table|ls.Matrix
  local function along(axis)
    if axis == #shape - 1 then
      last = last + rows
      local matrix = re:slice(last - rows + 1, last, 1, cols)
      return im and core.join(matrix, im:slice(last - rows + 1, last, 1, cols)) or matrix
    end
    local list = {}
    for k = 1, shape[axis] do
      list[k] = along(axis + 1)
    end
    return list
  end
  return along(1)
end

---@param path string
---@return number|ls.Complex|ls.Matrix|table
function npy.read(path)
  local source <close> = sources.open(path, "ls.read_npy")
  local header = read_header(source)
  local shape, count = header.shape, header.count
  local more = data_of(source, count * header.size * (header.is_complex and 2 or 1))
  local cols = #shape > 1 and shape[#shape] or nil
  local array = core.blank_array(count // (cols or 1), cols, header.is_complex)
  local place = core.fill_array(header.kind, header.size, header.is_big_endian,
    header.is_fortran and shape or { count }, array, more)
  if place then
    refuse_entry(source, header, place)
  end
  return #shape == 0 and array[1] or #shape > 2 and unstack(array, shape) or array
end

return npy
