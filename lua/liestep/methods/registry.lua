-- ls.methods: every built-in method, by name.
local arguments = require "liestep.base.arguments"

local registry = {}

for family in pairs(arguments.set(
  "paper magnus commutator_free classical splittings lie_group rattle")) do
  for name, method in pairs(require("liestep.methods." .. family)) do
    registry[name] = method
  end
end

return setmetatable(registry, {
  __name = "table of methods",
  __index = function(_, name)
    arguments.unknown("ls.methods", "method", name, registry, 'ls.help "methods" lists them')
  end,
})
