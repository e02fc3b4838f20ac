-- Writes the Lua library as C, for `ls_library`. Usage: lua5.4 src/embed.lua FILE... > library.c
-- The files of lua/meta become one module, the list of their texts, for help().
local entries, declarations = {}, {}

---@param name string
---@param text string
local function embed(name, text)
  -- Errors tell the library from a user's script by this chunk name; see LS_LIBRARY_CHUNK.
  local code = string.dump(assert(load(text, "=[liestep] " .. name, "t")))
  -- A string compiles many times faster than a list of numbers.
  local literal = code:gsub("[^%w _.,:()-]", function(byte)
    return ("\\%03o%s"):format(byte:byte(), byte == "\n" and '"\n"' or "")
  end)
  entries[#entries + 1] = ('{"%s",\n"%s",\n%d},'):format(name, literal, #code)
end

for _, path in ipairs(arg) do
  local file <close> = assert(io.open(path, "rb"))
  local text = file:read("a")
  assert(load(text, "@" .. path, "t"))
  local topic = path:match("^lua/meta/(.*)%.lua$")
  if topic then
    declarations[#declarations + 1] = ("[%q] = %q"):format(topic, text)
  else
    embed(path:gsub("^lua/", ""):gsub("%.lua$", ""):gsub("/", "."), text)
  end
end
embed("liestep.help.declarations", "return {" .. table.concat(declarations, ",") .. "}")

print('#include "bind/module.h"')
print("const ls_library_module ls_library[] = {")
print(table.concat(entries, "\n"))
print("{NULL, NULL, 0}};")
