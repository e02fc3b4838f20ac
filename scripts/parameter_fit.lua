-- The stiffness and the damping of a pendulum, fitted to noisy readings of its angle by the
-- Gauss-Newton method. `sensitivity` gives the rows of the Jacobian, and QR the least squares.
-- Usage: liestep parameter_fit.lua [folder]
local ls = require "liestep"
local prefix = (arg[1] or ".") .. "/parameter_fit"

local names, truth, guess = { "stiffness", "damping" }, ls.vector { 4, 0.3 }, ls.vector { 3.5, 0.5 }
local pendulum = ls.ode { params = { stiffness = 1, damping = 0 }, f = function(_, y, c)
  return { y[2], -c.stiffness * math.sin(y[1]) - c.damping * y[2] }
end }

local function swing(values, options)
  options.problem = pendulum:with { stiffness = values[1], damping = values[2] }
  options.y0, options.tol = { 2, 0 }, 1e-10
  return ls.integrate(options)
end

-- Gaussian noise, by Box and Muller's formula.
math.randomseed(1)
local times, noise = ls.linspace(0.25, 12, 48), 0.1
local readings = swing(truth, { t1 = 12, times = times }):component(1):map(function(angle)
  local radius = math.sqrt(-2 * math.log(1 - math.random()))
  return angle + noise * radius * math.cos(2 * math.pi * math.random())
end)

-- Sensitivities are those of a run's end, so each reading has a run of its own.
local function linearize(values)
  local residual, J = ls.zeros(#times), ls.zeros(#times, #names)
  for i = 1, #times do
    local final = swing(values, { t1 = times[i], sensitivity = names }).final
    residual[i] = readings[i] - final.y[1]
    for j, name in ipairs(names) do J[i][j] = final.sensitivity[name][1] end
  end
  return residual, J:qr()
end

local fit, steps, errors, scatter = guess, {}
repeat
  assert(#steps < 20, "the fit does not converge: start from a better guess")
  local residual, Q, R = linearize(fit)
  local step = R:solve(Q:T() * residual)
  fit, steps[#steps + 1] = fit + step, step:norm()
  -- The covariance of the parameters is scatter^2 (R' R)^-1.
  scatter = residual:norm() / math.sqrt(#times - #names)
  errors = scatter * R:inv():T()
until step:norm() < 1e-8

for j, name in ipairs(names) do
  print(("%s = %.6f +- %.6f, and truly %g"):format(name, fit[j], errors:column(j):norm(), truth[j]))
end
print(("after %d steps the scatter is %.4f, for noise of %g"):format(#steps, scatter, noise))
ls.write_csv(prefix .. ".csv", { t = times, angle = readings })

local fine = ls.linspace(0, 12, 400)
local function curve(values) return swing(values, { t1 = 12, times = fine }):component(1) end
ls.plot {
  panels = {
    {
      { x = fine, y = curve(guess), label = "guess", style = "dashed", color = "gray" },
      { x = fine, y = curve(fit), label = "fit", color = "blue" },
      { x = times, y = readings, label = "readings", style = "points", color = "red" },
      xlabel = "t", ylabel = "angle",
    },
    { y = steps, style = "linespoints", logy = true, xlabel = "iteration", ylabel = "step length" },
  },
  title = "A pendulum fitted to noisy readings", file = prefix .. ".png",
}
