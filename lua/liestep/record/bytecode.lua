-- Whose a function is, and what it consists of, from the binary chunk format of Lua 5.4.
local bytecode = {}

local HEADER_BYTES = 32
local NUMBER_FORMATS, STRING_TAGS = { [3] = "j", [19] = "n" }, { [4] = true, [20] = true }

---@param f function
---@return "C"|"library"|"user"
function bytecode.origin(f)
  local info = debug.getinfo(f, "S")
  return info.what == "C" and "C" or info.source:find("^=%[liestep%]") and "library" or "user"
end

---@class ls.private.Constant
---@field tag integer
---@field bytes string
---@field value? number|string

---@class ls.private.Prototype
---@field head string the counts of parameters and registers
---@field instructions string four bytes each
---@field constants ls.private.Constant[] an operand k means the entry k + 1
---@field upvalues string three bytes each
---@field inner ls.private.Prototype[]

---@param dump string from string.dump, without debug information
---@return ls.private.Prototype
function bytecode.parse(dump)
  local at = HEADER_BYTES + 1

  ---@param count integer
  ---@return string
  local function bytes(count)
    at = at + count
    return dump:sub(at - count, at - 1)
  end

  ---@return integer
  local function size()
    local value = 0
    repeat
      local byte = bytes(1):byte()
      value = value << 7 | byte & 0x7f
    until byte >= 0x80
    return value
  end

  ---@return ls.private.Constant
  local function constant()
    local tag = bytes(1):byte()
    local format, is_string = NUMBER_FORMATS[tag], STRING_TAGS[tag]
    local raw = bytes(format and 8 or is_string and size() - 1 or 0)
    return { tag = tag, bytes = raw, value = format and format:unpack(raw) or is_string and raw }
  end

  ---@return ls.private.Prototype
  local function prototype()
    for _ = 1, 3 do -- the source, and the first and last line
      size()
    end
    local read = { head = bytes(3), constants = {}, inner = {} }
    read.instructions = bytes(4 * size())
    for k = 1, size() do
      read.constants[k] = constant()
    end
    read.upvalues = bytes(3 * size())
    for k = 1, size() do
      read.inner[k] = prototype()
    end
    for _ = 1, 4 do -- the empty lists of debugging information
      size()
    end
    return read
  end

  return prototype()
end

---Iterates over the instructions: each one's place, its opcode, and its operands A, B and C.
---@param prototype ls.private.Prototype
---@return fun(code: string, at: integer): integer?, integer?, integer?, integer?, integer?
---@return string, integer
function bytecode.instructions(prototype)
  return function(code, at)
    if at < #code then
      local word = string.unpack("I4", code, at + 1)
      return at + 4, word & 0x7f, word >> 7 & 0xff, word >> 16 & 0xff, word >> 24
    end
  end, prototype.instructions, 0
end

return bytecode
