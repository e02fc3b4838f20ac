-- The error of a run. It reads as a string, and carries t, the step and the solution so far.
local core = require "liestep.core"

local failure = {}

local Failure = { __name = "run error" }

---@param self table
---@return string
function Failure.__tostring(self)
  return self.message
end

---@param a any
---@param b any
---@return string
function Failure.__concat(a, b)
  return tostring(a) .. tostring(b)
end

---Lets err:find and err:match work as they do on other errors.
---@param _ table
---@param name any
---@return function|nil
function Failure.__index(_, name)
  local f = string[name]
  return f and function(self, ...)
    return f(self.message, ...)
  end
end

local TEXTS = {
  ["not finite"] = "the solution overflowed or is NaN",
  ["no convergence"] = "the implicit stages did not converge; try a smaller h",
  ["piled up"] = "the events of an action pile up here, as the bounces of a ball do when it comes "
    .. "to rest; end the run before, with stop = true on another event or with an observer",
  scaled = "time_scale goes to 0 here, or changes too fast for this h",
  ok = "tol cannot be met; the solution may be singular here",
}

---The cause of a failure, from what the run loop reports.
---@param status string
---@param cause any
---@return any
function failure.cause(status, cause)
  if status == "collapsed" then
    local text = TEXTS[cause] or tostring(cause)
    local place, rest = text:match("^([^\n]-:%d+: )(.*)$")
    return (place or "") .. "the step size collapsed: " .. (rest or text)
  end
  return TEXTS[status] or cause
end

---@param cause any what was raised
---@param whereabouts string added to the message
---@param partial? any the results so far
---@return ls.RunError
function failure.wrap(cause, whereabouts, partial)
  local ok, text = pcall(tostring, cause)
  -- Stock Lua puts the library's own line before "interrupted!".
  text = (ok and text or core.describe(cause)):gsub("^%[liestep%][^\n]-:%d+: (interrupted!)", "%1")
  local place = text:find("^[^\n]-:%d+: ") and "" or core.user_line()
  return setmetatable({ message = place .. text .. whereabouts, cause = cause, partial = partial },
    Failure)
end

---@param cause any what was raised
---@param t number the time of the last good state
---@param step integer the step that was under way
---@param partial? ls.Solution
---@return ls.RunError
function failure.new(cause, t, step, partial)
  local err = failure.wrap(cause, (" (in step %d, from t = %.14g)"):format(step, t), partial)
  err.t, err.step = t, step
  return err
end

return failure
