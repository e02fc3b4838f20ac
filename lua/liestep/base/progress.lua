-- A progress bar for long work. It is drawn on a terminal only, and only after a second.
local core = require "liestep.core"

local DELAY, INTERVAL, WIDTH = 1, 0.1, 30

---@class ls.private.Progress
---@field private label string
---@field private start number
---@field private due number
---@field private drawn boolean
local Progress = {}
Progress.__index = Progress

local progress = {}

-- Only the outermost of nested bars is drawn.
local owner = setmetatable({}, { __mode = "v" })

---@param label string
---@return ls.private.Progress
function progress.new(label)
  local now = core.clock()
  local bar = setmetatable({ label = label, start = now, due = now + DELAY }, Progress)
  owner[1] = owner[1] or bar
  return bar
end

---Writes a line to the standard error, where a bar may stand.
---@param text string
function progress.say(text)
  io.stderr:write((core.has_terminal() and "\r\27[K" or "") .. "liestep: " .. text .. "\n")
end

---@param seconds number
---@return string
local function duration(seconds)
  if seconds < 120 then
    return ("%.0f s"):format(seconds)
  end
  return seconds < 7200 and ("%.0f min"):format(seconds / 60) or ("%.1f h"):format(seconds / 3600)
end

---@param fraction number of the work that is done
function Progress:update(fraction)
  local now = core.clock()
  if now < self.due or owner[1] ~= self or not (fraction > 0 and fraction <= 1) then
    return
  end
  self.due = core.has_terminal() and now + INTERVAL or math.huge
  if self.due < math.huge then
    local filled = math.floor(fraction * WIDTH)
    io.stderr:write(("\r%s [%s%s] %3d%%, %s left\27[K"):format(self.label, ("#"):rep(filled),
      ("."):rep(WIDTH - filled), math.floor(100 * fraction),
      duration((now - self.start) * (1 - fraction) / fraction)))
    self.drawn = true
  end
end

---Takes the bar off the screen. A `<close>` variable does so when it goes out of scope.
function Progress:close()
  if self.drawn then
    io.stderr:write("\r\27[K")
  end
  self.drawn = false
  if owner[1] == self then
    owner[1] = nil
  end
end
Progress.__close = Progress.close

return progress
