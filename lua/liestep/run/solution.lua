-- What a run returns.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local dense = require "liestep.run.dense"
local energies = require "liestep.run.energies"
local objects = require "liestep.base.objects"
local printing = require "liestep.base.printing"
local providers = require "liestep.base.providers"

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
  return filled(data, data.samples.H or data.samples.t)
end

---@param data ls.private.Solution
---@param name string
---@return ls.Matrix|nil
local function momenta(data, name)
  if data.samples.u then
    return filled(data, data.samples.u)
  end
  require_energy(data, name, math.min(data.samples.count, 1))
end

---A list of the states. Each is copied out when it is asked for.
---@param data ls.private.Solution
---@return ls.Matrix[]
local function states(data)
  local samples = data.samples
  return setmetatable({}, {
    __name = "list of states",
    __len = function() return samples.count end,
    __index = function(_, key)
      local k = math.type(key) and math.tointeger(key)
      return k and k >= 1 and k <= samples.count and core.get_sample(samples.y, k, samples.cols)
        or nil
    end,
    __newindex = function() arguments.fail("sol.y is read-only") end,
    __pairs = ipairs,
    __tostring = function(self)
      local lines = { ("%d states"):format(samples.count) }
      for _, k in ipairs(samples.cols and {} or printing.abridged(samples.count, 6)) do
        lines[#lines + 1] = k and ("[%d] %s"):format(k, printing.vector(self[k])) or "..."
      end
      return table.concat(lines, "\n")
    end,
  })
end

local fields = {
  t = cached("t", function(data) return filled(data, data.samples.t) end),
  y = cached("y", states),
  H = cached("H", all_energies),
  u = cached("u", function(data) return momenta(data, "u") end),
  K = cached("K", function(data)
    local u = momenta(data, "K")
    return u and u + all_energies(data)
  end),
  problem = function(data) return data.engine.setup.problem.object end,
  final = function(data) return data.final end,
  stats = function(data) return data.stats end,
  events = function(data) return data.events end,
}

local methods = {}

---@param data ls.private.Solution
---@param i integer
---@param j? integer
---@return ls.Matrix
function methods.component(data, i, j)
  local samples = data.samples
  local cols = samples.cols or 1
  i = arguments.integer(i, "sol:component", 1, samples.rows)
  j = arguments.integer(j or 1, "sol:component: the column", 1, cols)
  core.truncate(samples.y, samples.count)
  return samples.y:column((i - 1) * cols + j)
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
  local stats, samples = data.stats, data.samples
  local lines = {
    ("solution by %s: %d steps%s to t = %.14g, %d samples, %s path"):format(stats.method,
      stats.steps, stats.rejected > 0 and (" (%d rejected)"):format(stats.rejected) or "",
      data.final.t, samples.count, stats.path),
    (samples.cols and "final y =\n" or "final y = ") .. tostring(data.final.y),
  }
  lines[#lines + 1] = data.final.u and "final u = " .. tostring(data.final.u)
  lines[#lines + 1] = data.events[1] and #data.events .. " events"
  lines[#lines + 1] = stats.reason
  return table.concat(lines, "\n")
end

local class = objects.class {
  name = "solution", fields = fields, methods = methods, show = show, call = dense.state_at,
}
solutions.test = class.test

---@param data ls.private.Solution
---@return ls.Solution
function solutions.new(data)
  data.object = class.new(data)
  return data.object
end

return solutions
