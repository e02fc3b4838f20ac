-- What a run returns.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local dense = require "liestep.run.dense"
local energies = require "liestep.run.energies"
local objects = require "liestep.base.objects"
local printing = require "liestep.base.printing"
local providers = require "liestep.base.providers"
local states = require "liestep.model.states"

local solutions = {}

---@class ls.private.Solution
---@field samples ls.private.Samples
---@field engine ls.private.Engine gives the energies that are still missing
---@field final ls.State
---@field stats ls.Stats
---@field events ls.Event[]
---@field start? ls.State
---@field schedule? ls.private.Schedule
---@field legs? ls.private.Solution[] the runs that its samples were taken from
---@field object ls.Solution

---The filled part of a store, as a copy that the user may change.
---@param data ls.private.Solution
---@param store ls.Matrix
---@return ls.Matrix
local function filled(data, store)
  local count = data.samples.count
  return core.reserve(count, core.kind_of(store) == "matrix" and select(2, store:size()) or nil,
    store, count)
end

---@param data ls.private.Solution
---@param name string
---@param last? integer
local function require_energy(data, name, last)
  energies.fill(data.samples, data.engine, last)
  if data.samples.lack then
    arguments.fail("sol.%s: there is no %s: %s", name, name, data.samples.lack)
  end
end

---@generic T: number|ls.Matrix|nil
---@param data ls.private.Solution
---@param value T an H or a u of the run
---@return T # as the user knows it
local function energy_of(data, value)
  return data.samples.form and value and 2 * value or value
end

---@param data ls.private.Solution
---@param item table a state or an event of the run
---@return table # as the user knows it
local function lifted(data, item)
  local form, own = data.samples.form, {}
  if not form then
    return item
  end
  for name, value in pairs(item) do
    own[name] = (name == "y" or name == "after") and states.lift(form, value)
      or name == "u" and 2 * value or value
  end
  return own
end

---Makes a field that is computed once.
---@param name string
---@param compute fun(data: ls.private.Solution): any
---@return fun(data: table): any
local function cached(name, compute)
  return function(data)
    data[name] = data[name] or compute(data)
    return data[name]
  end
end

---@param data ls.private.Solution
---@return ls.Matrix
local function all_energies(data)
  require_energy(data, "H")
  return energy_of(data, filled(data, data.samples.H or data.samples.t))
end

---@param data ls.private.Solution
---@param name string
---@return ls.Matrix|nil
local function momenta(data, name)
  if data.samples.u then
    return energy_of(data, filled(data, data.samples.u))
  end
  require_energy(data, name, math.min(data.samples.count, 1))
end

---A list of the states, or of a part of each. Each is copied out when it is asked for.
---@param data ls.private.Solution
---@param name string
---@param part? fun(y: ls.Matrix): ls.Matrix
---@return ls.Matrix[]
local function list_of(data, name, part)
  local samples = data.samples
  return setmetatable({}, {
    __name = "list of states",
    __len = function() return samples.count end,
    __index = function(_, key)
      local k = math.type(key) and math.tointeger(key)
      local y = k and k >= 1 and k <= samples.count
        and states.lift(samples.form, core.get_sample(samples.y, k, samples.cols))
      return y and part and part(y) or y or nil
    end,
    __newindex = function() arguments.fail("sol.%s is read-only", name) end,
    __pairs = ipairs,
    __tostring = function(self)
      local lines = { ("%d states"):format(samples.count) }
      for _, k in ipairs(core.kind_of(self[1]) == "vector" and printing.abridged(samples.count, 6)
        or {}) do
        lines[#lines + 1] = k and ("[%d] %s"):format(k, printing.vector(self[k])) or "..."
      end
      return table.concat(lines, "\n")
    end,
  })
end

---@param name "q"|"p"
---@return fun(data: ls.private.Solution): ls.Matrix[]
local function halves(name)
  return function(data)
    local samples = data.samples
    local half, cols = samples.rows // 2, samples.cols
    if samples.form or samples.rows % 2 == 1 then
      arguments.fail("sol.%s: y is not (q, p), since it %s", name,
        samples.form and "is complex" or ("has %d rows"):format(samples.rows))
    end
    local first = name == "q" and 1 or half + 1
    return list_of(data, name, function(y)
      return y:slice(first, first + half - 1, cols and 1, cols)
    end)
  end
end

local fields = {
  t = cached("t", function(data) return filled(data, data.samples.t) end),
  y = cached("y", function(data) return list_of(data, "y") end),
  q = cached("q", halves "q"),
  p = cached("p", halves "p"),
  H = cached("H", all_energies),
  u = cached("u", function(data) return momenta(data, "u") end),
  K = cached("K", function(data)
    local u = momenta(data, "K")
    return u and u + all_energies(data)
  end),
  problem = function(data)
    local problem = data.engine.setup.problem
    return (not problem.shows_parts and problem.given or problem).object
  end,
  final = cached("shown_final", function(data) return lifted(data, data.final) end),
  stats = function(data) return data.stats end,
  events = cached("shown_events", function(data)
    local list = data.samples.form and {} or data.events
    for k, event in ipairs(data.events) do
      list[k] = lifted(data, event)
    end
    return list
  end),
}

local methods = {}

---@param data ls.private.Solution
---@param i integer|string
---@param j? integer
---@return ls.Matrix
function methods.component(data, i, j)
  local samples = data.samples
  local form, width = samples.form, select(2, samples.y:size())
  local size, cols = form and width // 2 or width, form and form.width or samples.cols or 1
  local letter, place = tostring(i):match("^([yqp])(%d*)$")
  if letter and (letter == "y" or not form and size // cols % 2 == 0) then
    local half = size // cols // 2
    i = arguments.integer(tonumber(place) or half == 1 and letter ~= "y" and 1
      or i, "sol:component", 1,
      letter ~= "y" and half or nil) + (letter == "p" and half or 0)
  end
  i = arguments.integer(i, "sol:component", 1, size // cols)
  j = arguments.integer(j or 1, "sol:component: the column", 1, cols)
  core.truncate(samples.y, samples.count)
  local at = (i - 1) * cols + j
  return form and core.join(samples.y:column(at), samples.y:column(size + at))
    or samples.y:column(at)
end

---@param data ls.private.Solution
---@param op ls.MatrixLike|fun(t: number): ls.MatrixLike
---@return ls.Matrix
function methods.expect(data, op)
  return require("liestep.run.expectations").of(data.samples, op)
end

---@param data ls.private.Solution
---@param which? string|integer
---@param column? integer
---@return ls.Solution
function methods.at_events(data, which, column)
  local samples, events = require("liestep.run.event_samples").of(data, which, column)
  local last = events[#events]
  return solutions.new { samples = samples, events = events, engine = data.engine,
    final = last and { t = last.t, y = last.y, u = last.u } or data.final, stats = data.stats,
    legs = data.legs or data.schedule and { data } or nil }
end

---@param data ls.private.Solution
---@return ls.Column[]
function methods.columns(data)
  local samples, columns = data.samples, {}
  energies.fill(samples, data.engine)
  local names = samples:names()
  for _, block in ipairs(samples:sheet().blocks) do
    local rows = filled(data, block)
    for j = 1, select(2, rows:size()) do
      columns[#columns + 1] = { name = names[#columns + 1], values = rows:column(j) }
    end
  end
  return columns
end

for _, name in ipairs { "write_csv", "write_npy" } do
  methods[name] = function(data, path)
    energies.fill(data.samples, data.engine)
    local sheet = data.samples:sheet()
    sheet.names = data.samples:names()
    require("liestep.store.sheet")[name](path, "sol:" .. name, sheet)
  end
end

---@param data ls.private.Solution
---@param options? table
---@return any
function methods.plot(data, options)
  return providers.solution_plot(data.object, options)
end

---@param data ls.private.Solution
---@return string
local function show(data)
  local stats, samples, final = data.stats, data.samples, fields.final(data)
  local lines = {
    ("solution by %s: %d steps%s to t = %.14g, %d samples, %s path"):format(stats.method,
      stats.steps, stats.rejected > 0 and (" (%d rejected)"):format(stats.rejected) or "",
      data.final.t, samples.count, stats.path),
    (core.kind_of(final.y) == "matrix" and "final y =\n" or "final y = ") .. tostring(final.y),
  }
  lines[#lines + 1] = final.u and "final u = " .. tostring(final.u)
  lines[#lines + 1] = data.events[1] and #data.events .. " events"
  lines[#lines + 1] = stats.reason
  return table.concat(lines, "\n")
end

local class = objects.class {
  name = "solution", fields = fields, methods = methods, show = show,
  later = arguments.set "q p expect at_events",
  call = function(data, t)
    local y, u = dense.state_at(data, t)
    return states.lift(data.samples.form, y), energy_of(data, u)
  end,
}
solutions.test = class.test

---@param data ls.private.Solution
---@return ls.Solution
function solutions.new(data)
  data.object = class.new(data)
  return data.object
end

return solutions
