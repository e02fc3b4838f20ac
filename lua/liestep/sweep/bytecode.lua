-- Reads a Lua 5.4 function as string.dump gives it.
local bytecode = {}

local HEADER_BYTES = 32
local GETTABUP, SETTABUP = 11, 15
local NUMBERS, STRINGS = { [3] = true, [19] = true }, { [4] = true, [20] = true }

---@param f function written in Lua
---@param environment? integer the index of its upvalue _ENV
---@return string code its instructions and constants, which do not depend on where it stands
---@return string[] globals the names that it and its inner functions read or set, in order
function bytecode.read(f, environment)
  local dump, at, code, globals = string.dump(f, true), HEADER_BYTES + 1, {}, {}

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

  ---@return string[] # by their number, from 0; those that are not strings as their bytes
  local function read_constants()
    local constants = {}
    for k = 0, size() - 1 do
      local tag = bytes(1):byte()
      constants[k] = bytes(NUMBERS[tag] and 8 or STRINGS[tag] and size() - 1 or 0)
      code[#code + 1] = string.pack("Bs4", tag, constants[k])
    end
    return constants
  end

  ---@param env? integer which upvalue, from 0, is _ENV: the enclosing function's for an inner one
  ---@param is_inner boolean
  local function read_function(env, is_inner)
    for _ = 1, 3 do -- the source, and the first and last line
      size()
    end
    code[#code + 1] = bytes(3)
    local instructions = bytes(4 * size())
    local constants, upvalues = read_constants(), bytes(3 * size())
    code[#code + 1] = instructions .. (is_inner and upvalues or "")
    if is_inner then
      local outer = env
      env = nil
      for k = 0, #upvalues // 3 - 1 do
        local is_local, index = upvalues:byte(3 * k + 1, 3 * k + 2)
        env = is_local == 0 and index == outer and k or env
      end
    end
    for k = 1, #instructions, 4 do
      local word = string.unpack("I4", instructions, k)
      local operation, a, b, c = word & 0x7f, word >> 7 & 0xff, word >> 16 & 0xff, word >> 24
      globals[#globals + 1] = operation == GETTABUP and b == env and constants[c]
        or operation == SETTABUP and a == env and constants[b] or nil
    end
    for _ = 1, size() do
      read_function(env, true)
    end
    for _ = 1, 4 do -- the empty lists of debugging information
      size()
    end
  end

  read_function(environment and environment - 1, false)
  return table.concat(code), globals
end

return bytecode
