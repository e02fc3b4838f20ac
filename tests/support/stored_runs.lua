-- The runs behind tests/fixtures/version1/. Commit 7e4cc3c wrote those files, in that folder, by
--   require("tests.support.stored_runs").store()
-- They stand for what users have stored, so neither they nor these runs may change.
local ls = require "liestep"

local sin, cos = ls.math.sin, ls.math.cos

local pendulum = ls.hamiltonian { H = function(q, p, t)
  return p[1] ^ 2 / 2 - (1 + 0.3 * sin(t)) * cos(q[1])
end }
local branching = ls.hamiltonian { H = function(q, p)
  return p[1] ^ 2 / 2 + (q[1] > 0 and 1 or 2) * q[1] ^ 4 / 4
end }
local van_der_pol = ls.ode { f = function(_, y) return { y[2], 30 * (1 - y[1] ^ 2) * y[2] - y[1] } end }
local function position(_, y) return y[1] end

local stored_runs = {}

stored_runs.cases = {
  finished = { problem = pendulum, h = 0.25, t1 = 2, extended = true },
  events = { problem = pendulum, method = "gauss_legendre", h = 0.25, extended = true,
    events = position },
  tol = { problem = pendulum, method = "gauss6", tol = 1e-11, stops = { 1, 7 } },
  stream = { problem = pendulum, method = "midpoint", h = 0.125, every = 4, stream = true },
  branching = { problem = branching, h = 0.25 },
  samples = { problem = pendulum, method = "midpoint", h = 2 ^ -9 },
  columns = { problem = pendulum, method = ls.lobatto(3), h = 0.5, y0 = { { 1, 2 }, { 0, 0 } } },
  stiff = { problem = van_der_pol, method = "radau_iia", h = 0.25, y0 = { 2, 0 } },
  composed = { problem = van_der_pol, method = ls.triple_jump(ls.methods.midpoint), h = 2 ^ -8,
    every = 256, y0 = { 2, 0 } },
  -- That commit's solver fails in a trial step of this method, which is part of the run's identity.
  nested = { problem = van_der_pol, h = 2 ^ -7, every = 128, y0 = { 2, 0 },
    method = ls.triple_jump(ls.triple_jump(ls.triple_jump(ls.methods.gauss6))) },
}

-- These reached their end, between two samples.
stored_runs.ended = {
  ended_stream = { problem = pendulum, method = "verlet", h = 0.125, t1 = 2, every = 5, stream = true },
  ended_short = { problem = pendulum, method = "gauss6", h = 0.125, t1 = 2.2, every = 2 },
  ended_tol = { problem = pendulum, tol = 1e-12, t1 = 2, every = false, events = position },
}

-- Runs a case with its files in the folder, or with none.
function stored_runs.run(name, folder, observe, t1)
  local options = { y0 = { 1, 0.5 }, t1 = 10, observe = observe }
  for key, value in pairs(stored_runs.cases[name] or stored_runs.ended[name]) do
    options[key] = value
  end
  options.t1 = t1 or options.t1
  options.checkpoint = folder and ("%s/%s.checkpoint"):format(folder, name)
  options.stream = folder and options.stream and ("%s/%s.csv"):format(folder, name) or nil
  return ls.integrate(options)
end

-- The stored one has the points 1 to 7, of which the third failed.
function stored_runs.sweep(path, changes)
  local options = { file = path, workers = 1, seed = 5,
    over = { a = { 0.5, 2, "3" }, m = { ls.methods.rk4, ls.methods.verlet }, v = { ls.vector { 1, 0 }, false } } }
  function options.run(p)
    return ls.integrate { problem = pendulum, method = p.m, y0 = p.v or { 0, 1 }, h = 0.25, t1 = p.a + 0 }
  end
  for key, value in pairs(changes or {}) do
    options[key] = value
  end
  return ls.sweep(options), options
end

function stored_runs.store()
  local run = select(2, stored_runs.sweep()).run
  pcall(stored_runs.sweep, "unfinished.sweep", { run = function(p)
    if p.a == 2 and p.m == ls.methods.verlet and not p.v then
      os.execute("sleep 1; kill -INT $(cut -d' ' -f4 /proc/$PPID/stat); sleep 1")
    end
    return assert(p.a ~= 0.5 or p.m ~= ls.methods.verlet or not p.v) and run(p)
  end })
  for name in pairs(stored_runs.ended) do
    stored_runs.run(name, ".")
  end
  for name in pairs(stored_runs.cases) do
    pcall(stored_runs.run, name, ".", function(t) assert(t < 5) end)
  end
end

return stored_runs
