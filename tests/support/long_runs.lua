-- Runs of every kind, for the specs that break them off and resume them.
local ls = require "liestep"

local sin, cos = ls.math.sin, ls.math.cos

local long_runs = {}

function long_runs.mathieu(b)
  return ls.linear { A = function(t) return { { 0, 1 }, { -1.5 - b * cos(0.7 * t), 0 } } end }
end

function long_runs.pendulum(g)
  return ls.hamiltonian { H = function(q, p, t)
    return p[1] ^ 2 / 2 - g * (1 + 0.3 * sin(t)) * cos(q[1])
  end }
end

local mathieu, pendulum = long_runs.mathieu(0.1), long_runs.pendulum(1)
local function position(_, y) return y[1] end

-- Each gives the options for about n steps, and may gather numbers in `seen`.
long_runs.cases = {
  extended = function(n)
    return { problem = mathieu, method = "lie_gauss", h = 0.1, steps = n, extended = true }
  end,
  matrix = function(n)
    return { problem = mathieu, y0 = ls.eye(2), h = 0.1, t1 = -0.1 * n - 0.03, every = 3,
      extended = true }
  end,
  adaptive = function(n)
    return { problem = pendulum, tol = 1e-9, t1 = 0.3 * n, stops = { 1, 0.11 * n, 0.2 * n } }
  end,
  times = function(n)
    return { problem = pendulum, method = "gauss_legendre", h = 0.1, t1 = 0.1 * n, extended = true,
      times = ls.linspace(0.55, 0.09 * n, n // 4), stops = { 0.0333 * n } }
  end,
  -- Each substep of each column has its own guesses for the stages.
  implicit = function(n)
    return { problem = pendulum, y0 = { { 1, 2, 3 }, { 0, 0, 1 } }, h = 0.3, steps = n // 4, every = 3,
      method = ls.compose({ ls.methods.midpoint, ls.methods.gauss6 }, { 0.3, 0.7 }) }
  end,
  stiff = function(n)
    return { method = "radau_iia", tol = 1e-6, t1 = 0.02 * n, problem = ls.ode { f = function(t, y)
      return { y[2], 500 * (cos(t) - y[2] - y[2] ^ 3) - y[1] }
    end } }
  end,
  events = function(n)
    return { problem = pendulum, method = "verlet", h = 0.4, steps = n, every = false,
      extended = true, events = { { g = position, name = "zero" },
        { g = function(t) return t - 0.333 * n end, stop = true } } }
  end,
  callback = function(n)
    return { problem = pendulum, method = "verlet", h = 0.1, steps = n // 8, compile = false,
      extended = true }
  end,
  differences = function(n)
    local problem = ls.hamiltonian { H = function(q, p, t)
      return p[1] ^ 2 / 2 - cos(t > 0.3 and t < 1 and ("d"):unpack(("d"):pack(q[1])) or q[1])
    end }
    return { problem = problem, method = "rk4", h = 0.1, steps = n // 20, compile = false }
  end,
  without_energy = function(n)
    return { problem = ls.ode { f = function(t, y) return { y[2], cos(t) - y[1] ^ 3 } end },
      method = "rk4", h = 0.05, steps = n, every = 2 }
  end,
  -- It changes the problem, gathers a sum, and ends the run.
  observer = function(n, seen)
    local w, count = 1, 0
    return { problem = ls.linear { A = function() return { { 0, 1 }, { -w, 0 } } end }, h = 0.1,
      steps = n, every = 7, extended = true, observe = function(_, y, u)
        count, seen[1] = count + 1, (seen[1] or 0) + y[1] * u
        w = 1 + count // 10 % 3
        return count < n // 9
      end }
  end,
  -- The record is not finite at one stage, so the run changes to callbacks there.
  replayed = function(n)
    local problem = ls.ode { f = function(t, y)
      local x = 1600 * t - 8500
      return { y[2], (x == 0 and 1 or sin(x) / x) - y[1] }
    end }
    return { problem = problem, method = "rk4", h = 0.125, steps = math.max(n // 8, 101) }
  end,
}

local function bits(value)
  if type(value) ~= "userdata" then
    return type(value) == "number" and ("%a"):format(value) or tostring(value)
  end
  local entries = value:totable()
  for i, entry in ipairs(entries) do
    entries[i] = bits(type(entry) == "table" and ls.vector(entry) or entry)
  end
  return table.concat(entries, " ")
end

-- Runs a case, and gives the bits of all that it yields besides the samples, and the solution.
function long_runs.run(name, n, extra)
  local seen = {}
  local options = long_runs.cases[name](n, seen)
  options.y0 = options.y0 or { 1, 0.5 }
  for key, value in pairs(extra or {}) do
    options[key] = value
  end
  local sol = ls.integrate(options)
  local stats = sol.stats
  local lines = { bits(seen[1]), stats.steps, stats.rejected, stats.path, bits(stats.derivatives) }
  for _, state in ipairs(table.move(sol.events, 1, #sol.events, 2, { sol.final })) do
    for _, key in ipairs { "t", "y", "u", "index", "direction", "name" } do
      lines[#lines + 1] = bits(state[key])
    end
  end
  return table.concat(lines, "\n"), sol
end

-- The run that tests/fixtures/version1.checkpoint was taken from, just past t = 30.
function long_runs.fixture(checkpoint, observe)
  return ls.integrate {
    problem = mathieu, method = "lie_gauss", y0 = { 1, 0.5 }, h = 0.25, t1 = 50, every = 8,
    extended = true, events = position, checkpoint = checkpoint, observe = observe,
  }
end

return long_runs
