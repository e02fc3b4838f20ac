-- A driven qubit that decays at the rate 1, in the frame of its drive. Its Rabi oscillation dies
-- away, and a stronger drive widens the line that is left.
-- Usage: liestep decaying_qubit.lua [folder]
local ls = require "liestep"
local prefix = (arg[1] or ".") .. "/decaying_qubit"

local lower, ground = ls.destroy(2), { 1, 0 }
local excited = lower:dagger() * lower
local qubit = ls.lindblad {
  params = { rabi = 0, detuning = 0 },
  H = function(_, c) return c.rabi / 2 * ls.pauli.x - c.detuning * excited end,
  jumps = { lower },
}

local function population(params, times)
  local sol = ls.integrate { problem = qubit:with(params), y0 = ground, tol = 1e-10, times = times }
  return sol:expect(excited)
end

local t, detunings = ls.linspace(0, 8, 201), ls.linspace(-8, 8, 65)
local rise = { x = t, xlabel = "t", title = "On resonance" }
local line = { x = detunings, xlabel = "detuning", title = "The steady state", legend = false }
local in_time, steady = { t = t }, { detuning = detunings }
for i, rabi in ipairs { 1, 2, 6 } do
  local name = "rabi_" .. rabi
  in_time[name] = population({ rabi = rabi }, t)
  -- The slowest transient falls as exp(-t / 2).
  steady[name] = detunings:map(function(detuning)
    return population({ rabi = rabi, detuning = detuning }, { 50 })[1]
  end)
  rise[i], line[i] = { y = in_time[name], label = "Ω = " .. rabi }, { y = steady[name] }
  print(("Rabi frequency %d: the excited level ends with %.6f"):format(rabi, steady[name]:max()))
end

ls.write_csv(prefix .. ".csv", in_time)
ls.write_csv(prefix .. "_line.csv", steady)
ls.plot {
  panels = { rise, line }, ylabel = "excited population", title = "A driven qubit that decays",
  file = prefix .. ".png",
}
