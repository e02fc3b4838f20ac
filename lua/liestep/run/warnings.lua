-- The warnings of a run. Each line of the user's, and each other cause, has at most one.
local progress = require "liestep.base.progress"

local warnings = {}

---@class ls.private.Warnings
---@field list string[]
---@field told table<string, true> by the line, or else by the words before the first sign or digit
local Warnings = {}
Warnings.__index = Warnings

---@param text string
function Warnings:add(text)
  local cause = text:match("^.-:%d+: ") or text:match("^[%a' ]*")
  if not self.told[cause] then
    self.told[cause], self.list[#self.list + 1] = true, text
    progress.say("warning: " .. text)
  end
end

---@return ls.private.Warnings
function warnings.new()
  return setmetatable({ list = {}, told = {} }, Warnings)
end

return warnings
