-- Writes the Lua library as C, for `ls_library`. Usage: lua5.4 src/embed.lua FILE... > library.c
print('#include "bind/module.h"')
local entries = {}
for index, path in ipairs(arg) do
  local file = assert(io.open(path, "rb"))
  local text = file:read("a")
  file:close()
  local name = path:gsub("^lua/", ""):gsub("%.lua$", ""):gsub("/", ".")
  assert(load(text, "@" .. path, "t"))
  -- Errors tell the library from a user's script by this chunk name; see LS_LIBRARY_CHUNK.
  local code = string.dump(load(text, "=[liestep] " .. name, "t"))
  local bytes = code:gsub(".", function(byte)
    return byte:byte() .. (byte == "\n" and ",\n" or ",")
  end)
  print(("static const unsigned char code%d[] = {\n%s0};"):format(index, bytes))
  entries[index] = ('{"%s", (const char *)code%d, %d},'):format(name, index, #code)
end
print("const ls_library_module ls_library[] = {")
print(table.concat(entries, "\n"))
print("{NULL, NULL, 0}};")
