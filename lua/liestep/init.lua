-- The public names. lua/meta describes each of them.
local core = require "liestep.core"
local matrices = require "liestep.matrices"

local ls = { version = core.version }

---A function whose module is loaded on the first call, which keeps start-up short.
---@param module string
---@param name string
---@return function
local function deferred(module, name)
  return function(...)
    return require("liestep." .. module)[name](...)
  end
end

for name in ("matrix vector eye zeros diag block J commutator exp log"):gmatch("%S+") do
  ls[name] = core[name]
end
ls.eigenvalues = matrices.eigenvalues
ls.linspace = matrices.linspace

ls.floquet = deferred("floquet", "floquet")

return ls
