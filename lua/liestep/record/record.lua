-- The record of one function: the paths through its branches that a run has taken, on one tape.
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local hidden_slopes = require "liestep.record.hidden_slopes"

local record = { MOST_PATHS = 64 }

---@alias ls.private.Formula fun(t: number, h: number, y: ls.Matrix?, values: ls.Matrix?): any

---@class ls.private.Subject
---@field name string such as "A(t)"
---@field source? function what the user wrote; without it the formula is the library's own
---@field f ls.private.Formula with its results checked; `values` are those of the parameters
---@field rows integer of y; 0 if it takes none
---@field parameters integer
---@field by_y? boolean it is differentiated by y
---@field by_t? boolean and by t
---@field is_varied? boolean the run is differentiated, and this with it
---@field is_fixed? boolean it reaches the functions of the user through its callees alone
---@field is_partial? boolean its y is not (q, p)
---@field finds_jumps? boolean its record also gives the numbers of its pieces
---@field takes_h? boolean
---@field plain? ls.private.Subject the same without records, if it has callees
---@field callees? ls.private.Record[] the records that it calls

---@class ls.private.Point
---@field t number
---@field h number
---@field y? ls.Matrix
---@field values? ls.Matrix

---Why a point has no path. With "effect" or "limit" that holds for the rest of the run, and with
---"slope" only here.
---@class ls.private.Obstacle
---@field kind "effect"|"limit"|"slope"|"obstacle"|"error"
---@field reason string

---@class ls.private.Record
---@field subject ls.private.Subject
---@field tape userdata
---@field paths string[]
---@field has_guards boolean
---@field has_scratch boolean its function writes to variables that it never reads before
---@field derived table<any, any> what has been made from these paths
---@field obstacle? ls.private.Obstacle the latest
---@field h number a scale of time
---@field is_dropped? boolean
---@field is_nested? boolean only its caller follows it
---@field private to_path function
---@field points ls.private.Point[] one on each path
---@field private stairs table<string, true> the paths that hide a slope, which are left out
---@field private called integer the paths that its callees had when it was made
---@field private mode "user"|"scratch"|"library"
local Record = {}
Record.__index = Record

---@param subject ls.private.Subject
---@param kind string
---@param cause any
---@return ls.private.Obstacle
local function obstacle_of(subject, kind, cause)
  local found, source = errors.read(type(cause) == "string" and cause or "it raises an error"),
    subject.source
  if found.place == "" and source and core.origin(source) == "user" then
    local info = debug.getinfo(source, "S")
    found.place = ("%s:%d: "):format(info.short_src, info.linedefined)
  end
  return { kind = kind, reason = ("%s%s cannot be recorded: %s"):format(
    found.place == "" and core.user_line() or found.place, subject.name, found.text) }
end

---@return integer
---@private
function Record:callee_paths()
  local count = 0
  for _, callee in ipairs(self.subject.callees or {}) do
    count = count + #callee.paths
  end
  return count
end

---@private
function Record:clear()
  local subject = self.subject
  self.tape = core.recording(subject.rows, subject.parameters, subject.finds_jumps)
  self.paths, self.points, self.stairs, self.derived = {}, {}, {}, {}
  self.called = self:callee_paths()
end

---Calls the function once, and leaves all of its state as it was.
---@param point ls.private.Point
---@private
---@return string outcome, any count_or_cause, string? path, boolean?, boolean?
function Record:trace(point)
  return self.tape:record(self.mode, self.to_path, point.t, point.h, point.y, point.values)
end

---@param point ls.private.Point
---@return boolean is_new, ls.private.Obstacle? obstacle
---@private
function Record:add_path(point)
  local subject, paths = self.subject, self.paths
  local outcome, detail, path, has_guards, has_branches = self:trace(point)
  if outcome == "scratch" and paths[1] then
    outcome, detail = "effect", "it changes a variable that outlasts the call"
  end
  if outcome ~= "done" and outcome ~= "scratch" then
    return false, obstacle_of(subject, outcome, detail)
  end
  for _, known in ipairs(paths) do
    if known == path then
      return false
    end
  end
  if #paths == record.MOST_PATHS then
    return false, obstacle_of(subject, "limit", ("it takes more than %d paths through its "
      .. "branches; ls.where chooses without a branch"):format(#paths))
  elseif self.stairs[path] or has_branches
    and hidden_slopes.find(subject, self.tape, path, point, detail) then
    self.stairs[path] = true
    return false, obstacle_of(subject, "slope", "its branches hide its slope, as a bisection does; "
      .. "ls.root and ls.newton can be recorded")
  end
  paths[#paths + 1], self.points[#paths + 1], self.derived = path, point, {}
  self.has_guards, self.has_scratch = self.has_guards or has_guards, outcome == "scratch"
  return true
end

---@return boolean # whether a record that it calls has grown since
function Record:is_behind()
  return self.called ~= self:callee_paths()
end

---Records the path that the function takes at a point.
---@param point? ls.private.Point without one, it only catches up with its callees
---@return boolean # whether the record now reaches further; else see `obstacle`
function Record:extend(point)
  local is_new = false
  self.obstacle = nil
  for _, callee in ipairs(self.subject.callees or {}) do
    callee.obstacle = nil
  end
  if point then
    is_new, self.obstacle = self:add_path(point)
  end
  -- Each path holds a copy of the callees, so all are made again when one of those has grown.
  while self:is_behind() and not self.obstacle do
    local points = self.points
    points[#points + 1] = not is_new and point or nil
    self:clear()
    for _, earlier in ipairs(points) do
      self.obstacle = select(2, self:add_path(earlier)) or self.obstacle
    end
    is_new = true
  end
  for _, callee in ipairs(self.obstacle and self.subject.callees or {}) do
    self.obstacle = callee.obstacle or self.obstacle
  end
  return is_new
end

---@param point ls.private.Point
---@param k? integer (1)
---@return boolean # whether the function still takes that path there, with the same constants
function Record:takes_same_path(point, k)
  local outcome, _, path = self:trace(point)
  return path == self.paths[k or 1] and outcome == (self.has_scratch and "scratch" or "done")
end

---@return boolean
function Record:is_current()
  for k, point in ipairs(self.subject.is_fixed and {} or self.points) do
    if not self:takes_same_path(point, k) then
      return false
    end
  end
  for _, callee in ipairs(self.subject.callees or {}) do
    if callee.is_nested and not callee:is_current() then
      return false
    end
  end
  return true
end

---@param ... any
---@return any ...
local function unchanged(...)
  return ...
end

---@param paths string[]
---@param each function
---@return table # the results of all paths, each chosen by its guards
local function merge(paths, each)
  local merged, domain = nil, 0
  for _, path in ipairs(paths) do
    local own = { core.unpack_path(path) }
    local results = { each(table.unpack(own, 2)) }
    for i, other in ipairs(merged or {}) do
      results[i] = core.where(own[1], results[i], other)
    end
    merged, domain = results, core.where(own[1], 1, domain)
  end
  core.restrict(domain)
  return merged
end

---Makes a program, or whatever `finish` does, once for each key and set of paths.
---@param key any
---@param each? function takes the results of one path, and gives numbers and matrices
---@param finish? function takes those, for all paths at once (core.compile)
---@return any # nothing if that fails; see `obstacle`
function Record:derive(key, each, finish)
  if not self.derived[key] then
    local point = self.points[1]
    local outcome, cause, made = self.tape:record("derive", function()
      return (finish or core.compile)(table.unpack(merge(self.paths, each or unchanged)))
    end, point.t, point.h, point.y, point.values)
    self.obstacle = outcome ~= "done" and obstacle_of(self.subject, "limit", cause) or nil
    self.derived[key] = made
  end
  return self.derived[key]
end

---@param x? number|ls.Matrix
---@return number|ls.Matrix|nil # its present value, without its formula
local function plain(x)
  return x and (core.kind_of(x) and x:map(core.value_of) or core.value_of(x))
end

---Calls the record from inside another recording, and extends it if the point is off it.
---@param key any as for `derive`
---@param each? function
---@param t number
---@param y? ls.Matrix
---@param values? ls.Matrix
---@return any, any # the first two results
function Record:call(key, each, t, y, values)
  for attempt = 1, 2 do
    local program = self.paths[1] and self:derive(key, each)
    local first, second
    if program then
      first, second = program:inline(t, 0, y, values, self.tape)
    end
    if first then
      return first, second
    elseif attempt == 2 or self.paths[1] and not program or not self:extend {
      t = plain(t), h = self.h, y = plain(y), values = plain(values),
    } then
      core.give_up(self.obstacle and errors.read(self.obstacle.reason).text
        or "rounding decides one of its branches")
    end
  end
end

---@param H number
---@param ... any
---@return string, boolean, boolean
local function path_with_pieces(H, ...)
  return core.path(H, core.pieces(), ...)
end

---@param subject ls.private.Subject
---@param h number a scale of time
---@param allows_scratch? boolean
---@return ls.private.Record # without a path
function record.new(subject, h, allows_scratch)
  local f = subject.f
  local self = setmetatable({
    subject = subject, h = h, has_guards = false, has_scratch = false,
    mode = not subject.source and "library" or allows_scratch and "scratch" or "user",
    to_path = subject.finds_jumps and function(...) return path_with_pieces(f(...)) end
      or function(...) return core.path(f(...)) end,
  }, Record)
  self:clear()
  return self
end

return record
