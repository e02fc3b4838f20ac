-- The options of a run in its checkpoint, and whether a stored run is this one or its start.
local core = require "liestep.core"

local checkpoint_options = {}

local KINDS, EPSILON = { linear = 1, hamiltonian = 2, ode = 3, lie = 4 }, 2 ^ -52
-- These add to the number of a kind.
local LARGE, COMPLEX = 8, 16

---@class ls.private.StoredOption
---@field name string of its section
---@field label string how a run that differs in it is described
---@field bytes string doubles

---@param name string
---@param label string
---@param ... number|boolean|ls.Matrix|nil
---@return ls.private.StoredOption
local function option(name, label, ...)
  local packed = {}
  for i, value in ipairs { ... } do
    packed[i] = core.kind_of(value) and core.contents(value)
      or ("<d"):pack(value == true and 1 or value or 0)
  end
  return { name = name, label = label, bytes = table.concat(packed) }
end

---@param s ls.private.Schedule
---@return number # t1, or the end in s of a run that has only a count of steps
local function end_of(s)
  return s.scaled_steps and s.scaled_steps < core.limits.steps and s.t0 + s.scaled_steps * s.h
    or s.t1
end

---@param setup ls.private.Setup
---@return ls.Matrix # 1 for a Jacobian, and then the place of each varied parameter among all
local function derivatives_of(setup)
  local numbers, places = { setup.layout.has_jacobian and 1 or 0 }, {}
  for k, name in ipairs(setup.problem.names or {}) do
    places[name] = k
  end
  for k, name in ipairs(setup.layout.names) do
    numbers[k + 1] = places[name]
  end
  return core.vector(numbers)
end

---@param integration ls.private.Integration at its start
---@param options ls.IntegrateOptions
---@return ls.private.StoredOption[]
function checkpoint_options.of(integration, options)
  local trajectory, s = integration.trajectory, integration.schedule
  local setup, rules = trajectory.setup, {}
  local _, y0, u0 = trajectory.run:current()
  for k, event in ipairs(setup.watch and setup.watch.list or {}) do
    rules[2 * k - 1], rules[2 * k] = event.direction, event.stop and 1 or event.action and 2 or 0
  end
  return {
    option("kind", "another kind of problem, jacobian or sensitivity", KINDS[setup.problem.kind]
      + (setup.problem.space and LARGE or 0) + (setup.problem.form and COMPLEX or 0),
      setup.layout and derivatives_of(setup) or nil),
    option("y0", "another y0", setup.rows, integration.samples.cols or 0, y0),
    option("tol", "another tol, atol, hmax or time_scale",
      s.tol or s.scaled_steps and (end_of(s) == s.t1 and -1 or -2) or 0, s.hmax or 0, s.atol),
    option("span", "another span, t0 to t1", s.t0, end_of(s)),
    option("h", "another h", s.h, s.steps or 0),
    option("stops", "other stops", s.stops),
    s.tol and option("order", "another order of its method", s.order)
      or option("order", "other stops", s.finds_stops),
    option("extended", "another choice of extended or u0", setup.extended, options.u0 and u0),
    option("samples", "another choice of every or times", integration.every, s.times),
    option("rules", "other events", rules[1] and core.vector(rules)),
    option("stream", options.stream and "no stream" or "a stream", options.stream and 1 or 0),
  }
end

---@param bytes string
---@return number[]
local function numbers_of(bytes)
  local numbers = {}
  for k = 1, #bytes // 8 do
    numbers[k] = ("<d"):unpack(bytes, 8 * k - 7)
  end
  return numbers
end

---@param bytes string the stored option "kind"
---@return boolean
function checkpoint_options.is_large(bytes)
  return (numbers_of(bytes)[1] or 0) // LARGE % 2 == 1
end

---@param ours number[]
---@param theirs number[]
---@param tolerance number relative to the largest
---@param first integer the first that is no count
---@return boolean
local function agree(ours, theirs, tolerance, first)
  local size = 0
  for k = first, #ours do
    size = math.max(size, math.abs(ours[k]))
  end
  for k = 1, math.max(#ours, #theirs) do
    if not (ours[k] and theirs[k] and math.abs(ours[k] - theirs[k]) <= tolerance * size) then
      return false
    end
  end
  return true
end

---For each option that depends on t1, the part of it that a longer run has to share.
---@param s ls.private.Schedule of the longer run
---@param t1 number of the shorter
---@param has_h boolean
---@return table<string, fun(numbers: number[]): number[]>
local function shared_parts(s, t1, has_h)
  local direction = s.h < 0 and -1 or 1
  local slack = 64 * EPSILON * math.max(math.abs(s.t0), math.abs(t1))
  ---@param numbers number[]
  ---@param last number
  ---@param head? number
  ---@return number[]
  local function up_to(numbers, last, head)
    local kept = { head }
    for k = 2, #numbers do
      kept[#kept + 1] = direction * (numbers[k] - last) < 0 and numbers[k] or nil
    end
    return kept
  end
  return {
    span = function(numbers) return { numbers[1] } end,
    -- With tol and no h, the first step follows from the span.
    h = function(numbers) return { (has_h or not s.tol) and numbers[1] or 0 } end,
    stops = function(numbers) return up_to(numbers, t1 - direction * slack) end,
    samples = function(numbers) return up_to(numbers, t1 + direction * slack, numbers[1]) end,
  }
end

---@param list ls.private.StoredOption[]
---@param saved table<string, string>
---@param s ls.private.Schedule
---@param has_h boolean
---@return ls.private.StoredOption|nil # the first that differs
---@return number|nil t1 that of the stored run, if this one goes further
function checkpoint_options.compare(list, saved, s, has_h)
  local t1 = numbers_of(saved.span)[2] or end_of(s)
  local is_longer = (end_of(s) - t1) * (s.h < 0 and -1 or 1) > 64 * EPSILON * math.abs(t1)
  local parts = is_longer and shared_parts(s, t1, has_h) or {}
  for _, own in ipairs(list) do
    local part, bytes = parts[own.name], saved[own.name]
    if bytes ~= own.bytes then
      local ours, theirs = numbers_of(own.bytes), numbers_of(bytes)
      -- Another processor rounds differently, and so do t1 / steps and a longer list of times.
      local is_exact = not part and saved.arithmetic == core.arithmetic
      if not agree(part and part(ours) or ours, part and part(theirs) or theirs,
          is_exact and 0 or 1e-14, own.name == "y0" and 3 or 1) then
        return own
      end
    end
  end
  return nil, is_longer and t1 or nil
end

return checkpoint_options
