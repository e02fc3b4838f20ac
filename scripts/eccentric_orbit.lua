-- An orbit of eccentricity 0.99 needs short steps near the centre. If `tol` chooses them, even a
-- symplectic method's energy drifts. Equal steps in a scaled time keep its error bounded.
-- Usage: liestep eccentric_orbit.lua [folder]
local ls = require "liestep"
local prefix = (arg[1] or ".") .. "/eccentric_orbit"

local e, period, orbits = 0.99, 2 * math.pi, 500
local kepler = ls.hamiltonian { H = function(q, p) return p:dot(p) / 2 - 1 / q:norm() end }
local y0 = { -1 - e, 0, 0, -math.sqrt((1 - e) / (1 + e)) }

-- The time of free fall from q, up to a factor.
local function fall(q)
  return q:norm() ^ 1.5
end

local energy = { xlabel = "orbits", ylabel = "largest error of H so far", logx = true, logy = true,
  xrange = { 1, orbits } }
local function run(label, options)
  options.problem, options.y0, options.t1 = kepler, y0, orbits * period
  local sol = ls.integrate(options)
  local worst, errors = 0, (sol.H + 0.5):abs()
  for k = 1, #errors do
    worst = math.max(worst, errors[k])
    errors[k] = worst
  end
  energy[#energy + 1] = { x = sol.t / period, y = errors, label = label }
  print(("%s: %.0f steps an orbit, H kept to %.1e"):format(label, sol.stats.steps / orbits, worst))
end
run("Gauss 6, tol", { method = "gauss6", tol = 2e-10 })
run("Gauss 6, time_scale", { method = "gauss6", h = 0.1, time_scale = fall })
-- A splitting stays explicit under a time scale.
run("SRKN11b, time_scale", { method = "blanes_moan_rkn6", h = 0.1, time_scale = fall })

local once = ls.integrate { problem = kepler, y0 = y0, h = 0.1, t1 = period, time_scale = fall }
-- The last step is cut short at t1, so it is left out.
local from, to = once.t:slice(1, #once.t - 2), once.t:slice(2, #once.t - 1)
ls.plot {
  panels = {
    {
      { x = (from + to) / 2 / period, y = to - from, style = "points", pointsize = 2.5 },
      logy = true, xrange = { 0, 1 }, xlabel = "orbits", ylabel = "step in t under time_scale",
    },
    energy,
  },
  title = "Kepler's problem at eccentricity 0.99", size = { 6, 6 }, file = prefix .. ".png",
}
