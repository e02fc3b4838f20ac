-- Airy's equation y'' = t y oscillates ever faster as t falls. Magnus methods take the oscillation
-- into their exponential, so they need far fewer steps than a general-purpose Runge-Kutta method.
-- Usage: liestep airy.lua [folder]
local ls = require "liestep"
local prefix = (arg[1] or ".") .. "/airy"

local function exact(t)
  return { ls.math.airy_ai(t), ls.math.airy_ai_prime(t) }
end

local study = ls.work_precision {
  problem = ls.linear { A = function(t) return { { 0, 1 }, { t, 0 } } end },
  methods = { "lie_gauss", "magnus6", "cf6", "magnus8", "rk8pd" },
  y0 = exact(0), t1 = -500, exact = exact,
  steps = { 4000, 6000, 8000, 12000, 16000, 24000, 32000, 48000, 64000 },
}
print(study)

local runs = { method = {}, steps = {}, seconds = {}, error = {} }
for _, series in ipairs(study) do
  for _, run in ipairs(series) do
    local k = #runs.method + 1
    runs.method[k], runs.steps[k] = series.name, run.steps
    runs.seconds[k], runs.error[k] = run.seconds, run.error
  end
end
ls.write_csv(prefix .. ".csv", runs)
study:plot { title = "Ai(t) from 0 to −500", file = prefix .. ".png" }
