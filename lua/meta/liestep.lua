---@meta liestep
-- # Help

---@class liestep
local ls = {}

---Prints the signature, the description and an example of a function, an object or a name. Without
---an argument it lists all names. In the REPL it is also the global `help`.
---
---```lua
---ls.help(ls.exp)
---ls.help "lie_gauss"
---```
---@param subject? any
function ls.help(subject) end

return ls
