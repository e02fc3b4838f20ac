-- Starts the programs that are measured, and reads what they print.
local clock = require("liestep.core").clock

local programs = {}

function programs.setting(name)
  return os.getenv(name) or error(name .. " is not set; run the benchmark by `make bench`", 0)
end

local function quote(text)
  return "'" .. text:gsub("'", "'\\''") .. "'"
end

local build, here = programs.setting("BUILD"), arg[0]:match("^(.*)/")
programs.here, programs.quote = here, quote
local liestep = quote(build .. "/liestep")

local commands = {
  ours = liestep .. " " .. quote(here .. "/ours.lua"),
  nonlinear = liestep .. " " .. quote(here .. "/nonlinear.lua"),
  geometry = liestep .. " " .. quote(here .. "/geometry.lua"),
  derivatives = liestep .. " " .. quote(here .. "/derivatives.lua"),
  spins = liestep .. " " .. quote(here .. "/spins.lua"),
  quantum = programs.setting("PEER_PYTHON") .. " " .. quote(here .. "/peers/quantum_peer.py"),
  scipy = programs.setting("PEER_PYTHON") .. " " .. quote(here .. "/peers/scipy_peer.py"),
}
for _, name in ipairs { "boris", "chain", "eigen", "ensemble", "ensemble_simd", "gauss", "gsl",
  "gsl_driver", "gsl_kepler", "lorenz", "odeint", "orbits", "planets", "rattle", "rigid_body", "verlet" } do
  commands[name] = quote(build .. "/bench/" .. name)
end

-- The standard output of a shell command, which has to succeed.
function programs.output(command)
  local pipe = assert(io.popen(command))
  local output = pipe:read("a")
  local ok, how, code = pipe:close()
  return ok and output or error(("%s ended with %s %d"):format(command, how, code), 0)
end

function programs.version(name)
  return programs.output(commands[name]):match("[^\n]*")
end

-- Runs a program on one core, as peers/peer.h describes, and gives its seconds and its answer.
function programs.solve(name, ...)
  local command = ("OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 %s %s"):format(commands[name],
    table.concat({ ... }, " "))
  local numbers = {}
  for line in programs.output(command):gmatch("[^\n]+") do
    -- tonumber refuses "nan" and "inf".
    numbers[#numbers + 1] = tonumber(line) or error(("%s printed %q"):format(command, line), 0)
  end
  local seconds = table.remove(numbers, 1)
  return numbers[1] and seconds or error(command .. " printed no answer", 0), numbers
end

-- Where scripts run, and so where they leave their files.
local folder = build .. "/bench"

-- Runs a script of the project as a user would, and gives the wall seconds.
function programs.script(path, ...)
  local command = ("cd %s && exec %s %s %s"):format(quote(folder), liestep,
    quote(here .. "/../../" .. path), table.concat({ ... }, " "))
  local started = clock()
  programs.output(command)
  return clock() - started
end

-- The text of a file that a script wrote. The file is removed, lest it pass for the next run's.
function programs.take_file(path)
  local file <close> = assert(io.open(folder .. "/" .. path, "rb"))
  assert(os.remove(folder .. "/" .. path))
  return file:read("a")
end

return programs
