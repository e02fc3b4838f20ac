-- What identifies a function's code, and the globals that it uses.
local bytecode = require "liestep.record.bytecode"

local code = {}

local GETTABUP, SETTABUP = 11, 15

---The upvalue of an inner function that stands for one of the function around it.
---@param inner ls.private.Prototype
---@param outer? integer from 0
---@return integer|nil
local function inherited(inner, outer)
  local found
  for k = 0, #inner.upvalues // 3 - 1 do
    local is_local, index = inner.upvalues:byte(3 * k + 1, 3 * k + 2)
    found = is_local == 0 and index == outer and k or found
  end
  return found
end

---@param f function written in Lua
---@param environment? integer the index of its upvalue _ENV
---@return string code its instructions and constants, which do not depend on where it stands
---@return string[] globals the names that it and its inner functions read or set, in order
function code.read(f, environment)
  local parts, globals = {}, {}

  ---@param prototype ls.private.Prototype
  ---@param env? integer
  ---@param upvalues string
  local function add(prototype, env, upvalues)
    parts[#parts + 1] = prototype.head
    for _, constant in ipairs(prototype.constants) do
      parts[#parts + 1] = string.pack("Bs4", constant.tag, constant.bytes)
    end
    parts[#parts + 1] = prototype.instructions .. upvalues
    for _, opcode, a, b, c in bytecode.instructions(prototype) do
      local key = opcode == GETTABUP and b == env and c or opcode == SETTABUP and a == env and b
      globals[#globals + 1] = key and prototype.constants[key + 1].bytes or nil
    end
    for _, inner in ipairs(prototype.inner) do
      add(inner, inherited(inner, env), inner.upvalues)
    end
  end

  add(bytecode.parse(string.dump(f, true)), environment and environment - 1, "")
  return table.concat(parts), globals
end

return code
