-- The points that nobody is working on, as a stack of ranges.
local queues = {}

---@class ls.private.Queue
---@field count integer points
---@field private bounds integer[] the first and the last point of each range
local Queue = {}
Queue.__index = Queue

---@param first integer
---@param last integer
function Queue:put(first, last)
  local bounds, top = self.bounds, #self.bounds
  if first > last then
    return
  elseif bounds[top - 1] == last + 1 then
    bounds[top - 1] = first
  else
    bounds[top + 1], bounds[top + 2] = first, last
  end
  self.count = self.count + last - first + 1
end

---Takes from a queue that is not empty. Shares shrink towards the end, so that all finish together.
---@param most integer
---@param takers integer
---@return integer first, integer last
function Queue:take(most, takers)
  local bounds, top = self.bounds, #self.bounds
  local first = bounds[top - 1]
  local last = math.min(bounds[top], first + most - 1, first + self.count // (2 * takers))
  if last == bounds[top] then
    bounds[top - 1], bounds[top] = nil, nil
  else
    bounds[top - 1] = last + 1
  end
  self.count = self.count - (last - first + 1)
  return first, last
end

---@return ls.private.Queue
function queues.new()
  return setmetatable({ bounds = {}, count = 0 }, Queue)
end

return queues
