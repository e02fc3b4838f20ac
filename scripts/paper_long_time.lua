-- The paper's first experiment: over a long time, H_k and -u_k of a canonical method both stay
-- close to the true energy, and K = u + H does not drift.
-- Usage: liestep paper_long_time.lua [folder]
local ls = require "liestep"
local prefix = (arg[1] or ".") .. "/paper_long_time"

local alpha, epsilon, I = 0.1, 0.3, ls.eye(4)
local oscillator = ls.linear { A = function(t)
  return ls.block { { 0, I }, { -(1 + epsilon * math.sin(alpha * t)) * I, 0 } }
end }
local y0 = { 1, 2, 3, 4, 4, 1, 2, 3 }

-- A run with u, and at the same times the energy of Lie-Gauss with h = 0.03.
local function run(method, h, t1)
  local sol = ls.integrate {
    problem = oscillator, method = method, y0 = y0, h = h, t1 = t1, extended = true,
  }
  local reference = ls.integrate {
    problem = oscillator, method = "lie_gauss", y0 = y0, h = 0.03, t1 = t1,
    every = math.floor(h / 0.03 + 0.5),
  }
  return sol, reference.H
end

local function save(path, sol, H_ex)
  ls.write_csv(path, {
    { name = "t", values = sol.t }, { name = "H", values = sol.H }, { name = "u", values = sol.u },
    { name = "K", values = sol.K }, { name = "H_ex", values = H_ex },
  })
end

local sol, H_ex = run("lie_gauss", 0.3, 6000)
save(prefix .. ".csv", sol, H_ex)
print(("Lie-Gauss to t = %g: max |H - H_ex| = %.2e, max |-u - H_ex| = %.2e, max |K| = %.2e"):format(
  sol.final.t, (sol.H - H_ex):abs():max(), (sol.u + H_ex):abs():max(), sol.K:abs():max()))
ls.plot {
  panels = {
    {
      { y = sol.H - H_ex, label = "H_k − H_{ex}" }, { y = -sol.u - H_ex, label = "−u_k − H_{ex}" },
      ylabel = "energy error",
    },
    { y = sol.K, ylabel = "K_k = u_k + H_k", color = "green" },
  },
  x = sol.t, xlabel = "t", title = "Lie-Gauss, h = 0.3", markup = true, file = prefix .. ".png",
}

-- The three curves only come apart for a first-order method and a long step.
sol, H_ex = run("lie_euler", 0.6, 60)
save(prefix .. "_close_up.csv", sol, H_ex)
ls.plot {
  { y = sol.H, label = "H_k" }, { y = -sol.u, label = "−u_k" },
  { y = H_ex, label = "H_{ex}", color = "black", style = "dashed" },
  x = sol.t, xlabel = "t", ylabel = "energy", title = "Lie-Euler, h = 0.6", markup = true,
  xrange = { 6, 26 }, file = prefix .. "_close_up.png",
}
