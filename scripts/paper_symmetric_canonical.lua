-- The paper's second experiment: a method that is symmetric or canonical keeps the energy in
-- bounds, and one that is neither loses it.
-- Usage: liestep paper_symmetric_canonical.lua [folder]
local ls = require "liestep"
local prefix = (arg[1] or ".") .. "/paper_symmetric_canonical"

local alpha, epsilon, I = 0.123, 0.6, ls.eye(4)
local oscillator = ls.linear { A = function(t)
  return ls.block { { 0, I }, { -(1 + epsilon * math.sin(alpha * t)) * I, 0 } }
end }

local panels, columns = {}, {}
for i, case in ipairs {
  { "midpoint", "symmetric and canonical" }, { "kahan", "only symmetric" },
  { "projection", "only canonical" }, { "lobatto_iiic", "neither" },
} do
  local key, properties = case[1], case[2]
  local method = ls.methods[key]
  local sol = ls.integrate {
    problem = oscillator, method = method, y0 = { 1, 2, 3, 4, 4, 1, 2, 3 }, h = 0.3, steps = 3333,
    extended = true,
  }
  print(("%-13s %-24s H from %.4g to %.4g"):format(method.name, properties, sol.H:min(),
    sol.H:max()))
  panels[i] = {
    { y = sol.H, label = "H_k" }, { y = -sol.u, label = "−u_k" }, x = sol.t,
    title = method.name .. ": " .. properties,
  }
  columns[1] = { name = "t", values = sol.t }
  columns[2 * i] = { name = "H_" .. key, values = sol.H }
  columns[2 * i + 1] = { name = "u_" .. key, values = sol.u }
end

ls.write_csv(prefix .. ".csv", columns)
ls.plot {
  panels = panels, columns = 2, xlabel = "t", ylabel = "energy", yrange = { 0, 42 }, markup = true,
  file = prefix .. ".png",
}
