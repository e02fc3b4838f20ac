-- What tells one run from another: its options, and the values of its functions and of a trial
-- step at fixed points. All of this is part of the checkpoint format, so none of it may change.
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local problems = require "liestep.model.problem"

local identity = {}

local GOLDEN, LONGEST = 0.6180339887498949, 64

-- Two values agree if they differ by so much of their own size, plus so much of their neighbours'.
-- Instruction sets round differently, and one CPU's checkpoint has to serve on another.
local TOLERANCES = { option = { 1e-15, 1e-14 }, values = { 1e-12, 1e-14 }, step = { 0, 1e-12 } }

---@class ls.private.Fact
---@field name string of its section in a checkpoint
---@field label string how a run that differs in it is described
---@field kind "option"|"values"|"step"
---@field parts ls.Matrix[]
---@field bytes string
---@field usual? ls.Matrix[] values that show the usual size, if `parts` are too few for that

local weights = setmetatable({}, { __mode = "v" })

---Numbers from 1/2 to 3/2 in no pattern.
---@param count integer
---@return ls.Matrix
local function scattered(count)
  local vector = weights[count]
  if not vector then
    vector = core.reserve(count)
    for i = 1, count do
      vector[i] = 0.5 + i * GOLDEN % 1
    end
    weights[count] = vector
  end
  return vector
end

---A value itself, or weighted sums of its entries if they are many.
---@param value ls.Matrix
---@return ls.Matrix
local function condensed(value)
  local rows, cols = value:size()
  if rows * cols <= LONGEST then
    return value
  end
  local vector, length = cols > 1 and value * scattered(cols) or value, (rows - 1) // LONGEST + 1
  local sums, factors = {}, scattered(length)
  for first = 1, rows, length do
    local last = math.min(first + length - 1, rows)
    sums[#sums + 1] = vector:slice(first, last):dot(factors:slice(1, last - first + 1))
  end
  return core.vector(sums)
end

---Adds what a function gives to a list. One that fails there adds a NaN.
---@param parts ls.Matrix[]
---@param ok boolean
---@param ... number|ls.Matrix
local function add_results(parts, ok, ...)
  for _, value in ipairs(ok and { ... } or { 0 / 0 }) do
    parts[#parts + 1] = type(value) == "number" and core.vector { value } or condensed(value)
  end
end

---@param name string
---@param label string
---@param kind "option"|"values"|"step"
---@param parts ls.Matrix[]
---@return ls.private.Fact
local function fact(name, label, kind, parts)
  local packed = {}
  for i, part in ipairs(parts) do
    packed[i] = core.pack_rows({ part }, 1, (part:size()))
  end
  return { name = name, label = label, kind = kind, parts = parts, bytes = table.concat(packed) }
end

---@param name string
---@param label string
---@param ... number|boolean|ls.Matrix
---@return ls.private.Fact
local function option(name, label, ...)
  local parts = {}
  for i, value in ipairs { ... } do
    parts[i] = core.kind_of(value) and value or core.vector { value == true and 1 or value or 0 }
  end
  return fact(name, label, "option", parts)
end

---Times all over the span, near its start, and between the stops.
---@param schedule ls.private.Schedule
---@return number[]
local function probe_times(schedule)
  local t0, span, times = schedule.t0, schedule.t1 - schedule.t0, {}
  for k = 0, 31 do
    times[#times + 1] = t0 + k * GOLDEN % 1 * span
    times[#times + 1] = t0 + GOLDEN * span / (1 << k)
  end
  local stops = schedule.stops
  for k = 1, stops and #stops - 1 or 0, (stops and #stops or 0) // LONGEST + 1 do
    times[#times + 1] = stops[k] + GOLDEN * (stops[k + 1] - stops[k])
  end
  return times
end

---@param subject? ls.private.Subject
---@param setup ls.private.Setup
---@param schedule ls.private.Schedule
---@return ls.Matrix[]
local function values_of(subject, setup, schedule)
  local parts, y0 = {}, setup.y
  local largest, direction = y0:abs():max(), scattered(#y0):copy()
  for i = 1, #y0 do
    direction[i] = (i % 3 == 2 and -1 or 1) * direction[i] * (largest > 0 and largest or 1)
  end
  for k, t in ipairs(subject and probe_times(schedule) or {}) do
    local distance = (k - 1) % 8 * (k * GOLDEN % 1 - 0.5) / (1 << k % 5)
    add_results(parts, errors.try(subject.f, t, setup.h, y0 + distance * direction))
  end
  return parts
end

---Problems on which methods differ, with steps that are long enough for that to show.
local TRIALS = {
  linear = { 0.5, 3, A = function(t)
    local a, b = 1 + t / 3, t / (2 + t * t)
    return { { b, 0, 1, b }, { 0, -b, b, 2 }, { -a, b, -b, 0 }, { b, -1 / a, 0, b } }
  end },
  hamiltonian = { 0.25, 1, H = function(q, p, t)
    return p:dot(p) / 2 + (1 + t / 3) * q:dot(q) / 2 + q[1] * q[2] / (1 + q[1] * q[1])
  end },
  ode = { 0.25, 1, f = function(t, y)
    return { y[3], y[4], -(1 + t / 3) * y[1] + y[2] * y[2] / 4, -y[2] / (1 + y[1] * y[1]) }
  end },
}

---@param setup ls.private.Setup
---@param problem ls.Problem
---@param y0 ls.MatrixLike
---@param t0 number
---@param h number
---@return ls.Matrix
local function trial_step(setup, problem, y0, t0, h)
  return require("liestep.run.integrate").integrate {
    problem = problem, method = setup.method.object, y0 = y0, t0 = t0, h = h, steps = 1,
  }.final.y
end

---At the run's own h, two good methods may agree to rounding. That step serves only for a method
---that is written for its own problem, and fails on another.
---@param setup ls.private.Setup
---@param stored? string the same fact of a checkpoint, whose failed trials are to fail here too
---@return ls.private.Fact
function identity.method(setup, stored)
  local kind, parts, at = setup.problem.kind, {}, 1
  local trial = TRIALS[kind]
  local problem = problems[kind] { A = trial.A, H = trial.H, f = trial.f }
  for _, h in ipairs(trial) do
    local first = stored and #stored >= at + 7 and ("<d"):unpack(stored, at)
    if first ~= first then
      add_results(parts, false)
    else
      add_results(parts, errors.try(trial_step, setup, problem, { 0.9, -0.4, 0.3, 0.7 }, 0.2, h))
    end
    at = at + 8 * #parts[#parts]
  end
  if not core.is_finite(parts[1]) then
    add_results(parts,
      errors.try(trial_step, setup, setup.problem.object, setup.y, setup.t0, setup.h))
  end
  local tableau = setup.method.base.q
  parts[#parts + 1] = core.vector { tableau and #tableau.b or 0 }
  return fact("method", "another method", "step", parts)
end

local KINDS = { linear = 1, hamiltonian = 2, ode = 3 }

---@param integration ls.private.Integration at its start
---@param has_u0 boolean
---@param has_stream boolean
---@return ls.private.Fact[] # what others depend on comes first
function identity.of(integration, has_u0, has_stream)
  local trajectory, s = integration.trajectory, integration.schedule
  local setup, watch, rules = trajectory.setup, trajectory.setup.watch, {}
  local _, y0, u0 = trajectory.run:current()
  for _, event in ipairs(watch and watch.list or {}) do
    rules[#rules + 1] = core.vector { event.direction, event.stop and 1 or 0 }
  end
  return {
    option("kind", "another kind of problem", KINDS[setup.problem.kind]),
    option("y0", "another y0", setup.rows, integration.samples.cols or 0, y0),
    option("tol", "another tol or hmax", s.tol or 0, s.hmax or 0),
    option("span", "another span, t0 to t1", s.t0, s.t1),
    option("h", "another h", s.h, s.steps or 0),
    option("stops", "other stops", s.stops),
    fact("problem", "another problem, or other parameters", "values",
      values_of(trajectory.engine.subject, setup, s)),
    identity.method(setup),
    option("order", "another order of its method", s.order),
    option("extended", "another choice of extended or u0", setup.extended, has_u0 and u0 or nil),
    option("samples", "another choice of every or times", integration.every, s.times),
    fact("rules", "other events", "option", rules),
    fact("events", "other events", "values", values_of(watch, setup, s)),
    option("stream", has_stream and "no stream" or "a stream", has_stream),
  }
end

---The problem's function where the run stands. It shows what the fixed points miss: a parameter
---that acts only there, or one that the script has changed on the way.
---@param trajectory ls.private.Trajectory
---@param facts ls.private.Fact[]
---@return ls.private.Fact
function identity.here(trajectory, facts)
  local parts, t, y = {}, trajectory:point()
  add_results(parts, errors.try(trajectory.engine.subject.f, t, trajectory.setup.h, y))
  local here = fact("here", "another problem at the point where it stands", "values", parts)
  for _, other in ipairs(facts) do
    here.usual = other.name == "problem" and other.parts or here.usual
  end
  return here
end

---@param parts ls.Matrix[]
---@return number[] sizes
---@return number median
local function sizes_of(parts)
  local sizes = {}
  for i, part in ipairs(parts) do
    sizes[i] = core.is_finite(part) and part:abs():max() or 0
  end
  local sorted = table.move(sizes, 1, #sizes, 1, {})
  table.sort(sorted)
  return sizes, sorted[#sorted // 2 + 1]
end

---@param ours ls.private.Fact
---@param bytes string the same fact of a checkpoint
---@param rounds_alike boolean then options have to be equal
---@return boolean
function identity.agrees(ours, bytes, rounds_alike)
  if bytes == ours.bytes or #bytes ~= #ours.bytes then
    return bytes == ours.bytes
  end
  local own, shared = table.unpack(ours.kind == "option" and rounds_alike and { 0, 0 }
    or TOLERANCES[ours.kind])
  local at, sizes, median = 1, sizes_of(ours.parts), select(2, sizes_of(ours.usual or ours.parts))
  for i, part in ipairs(ours.parts) do
    -- A value near zero may be a difference of terms of the usual size.
    local size = math.max(sizes[i], ours.kind == "values" and median or 0)
    local rows, cols = part:size()
    for _ = 1, rows * cols do
      local a, b = ("<d"):unpack(ours.bytes, at), ("<d"):unpack(bytes, at)
      if not (math.abs(a - b) <= own * math.abs(a) + shared * size or a ~= a and b ~= b) then
        return false
      end
      at = at + 8
    end
  end
  return true
end

return identity
