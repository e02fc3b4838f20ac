-- Duffing's oscillator, x'' + 0.1 x' + x + x^3 / 4 = 0.3 cos(omega t). Its resonance leans over, so
-- between two folds there are three periodic orbits. No run settles on the middle one, which is
-- unstable, but shooting finds it like the others.
-- Usage: liestep duffing_response.lua [folder]
local ls = require "liestep"
local prefix = (arg[1] or ".") .. "/duffing_response"

local duffing = ls.ode { params = { omega = 1 }, f = function(t, y, c)
  return { y[2], 0.3 * math.cos(c.omega * t) - 0.1 * y[2] - y[1] - y[1] ^ 3 / 4 }
end }
local lowest, highest = 0.6, 1.8

local function shoot(omega, guess)
  local problem, period = duffing:with { omega = omega }, 2 * math.pi / omega
  local orbit = ls.periodic_orbit { problem = problem, y0 = guess, period = period, tol = 1e-10 }
  local turn = ls.integrate { problem = problem, y0 = orbit.y0, t1 = period, tol = 1e-10,
    events = function(_, y) return y[2] end }.events[1]
  return { omega = omega, y0 = orbit.y0, stable = orbit.stable, amplitude = math.abs(turn.y[1]) }
end

-- Each orbit is the guess for the next. A step that finds none, or one of another branch, is
-- halved, so a branch ends at its fold or at the end of the range.
local function follow(first, direction)
  local branch, step = { first }, 0.01
  while step > 1e-6 do
    local last = branch[#branch]
    local omega = last.omega + direction * step
    if omega < lowest or omega > highest then break end
    local found, point = pcall(shoot, omega, last.y0)
    if found and point.stable == last.stable and (point.y0 - last.y0):norm() < 0.3 then
      branch[#branch + 1] = point
    else
      step = step / 2
    end
  end
  return branch
end

local upper = follow(shoot(lowest, { 0.4, 0 }), 1)
local lower = follow(shoot(highest, { -0.1, 0 }), -1)
local down, up = upper[#upper], lower[#lower]
print(("a rising frequency jumps down at %.5f, from the amplitude %.2f"):format(down.omega,
  down.amplitude))
print(("a falling frequency jumps up at %.5f, from the amplitude %.2f"):format(up.omega,
  up.amplitude))

-- At a fold the curve is a parabola, so the mirror image of an orbit near it is on the next branch.
local near = #upper
while down.omega - upper[near].omega < 1e-4 do near = near - 1 end
local middle = follow(shoot(upper[near].omega, 2 * down.y0 - upper[near].y0), -1)
print(("the unstable branch leads back to %.5f"):format(middle[#middle].omega))

local figure = { xlabel = "ω", ylabel = "amplitude", title = "Duffing's response curve",
  file = prefix .. ".png" }
local data = { omega = {}, amplitude = {}, x = {}, v = {}, stable = {} }
for i, branch in ipairs { upper, middle, lower } do
  local stable = branch[1].stable
  local curve = { x = {}, y = {}, style = stable and "lines" or "dashed",
    color = stable and "blue" or "red", label = ({ "stable", "unstable" })[i] }
  for k, point in ipairs(branch) do
    curve.x[k], curve.y[k] = point.omega, point.amplitude
    local row = #data.omega + 1
    data.omega[row], data.amplitude[row] = point.omega, point.amplitude
    data.x[row], data.v[row], data.stable[row] = point.y0[1], point.y0[2], stable and 1 or 0
  end
  figure[i] = curve
end
ls.write_csv(prefix .. ".csv", data)
ls.plot(figure)
