-- Any bytes as a checkpoint give a refusal, a failed step or a solution that can be read.
-- The first byte chooses the run, and whether the input is a whole file or only its first sections.
-- The checksum is made right, or no input would get past it.
local core = require "liestep.core"
local identity = require "liestep.run.identity"
local ls = require "liestep"

local write = require("tests.support.common").write
local folder, corpus = os.getenv("TMPDIR"), os.getenv("FUZZ_CORPUS")
local path, stream = folder .. "/input.checkpoint", folder .. "/stream.csv"

local function read(name)
  local file <close> = io.open(name, "rb")
  return file and file:read("a") or ""
end

local function position(_, y) return y[1] end
local problem = ls.linear { A = function(t) return { { 0, 1 }, { -1 - t / 9, 0 } } end }
local RUNS = {
  { h = 0.5, extended = true, events = position },
  { tol = 1e-2, times = { 0.5, 1, 2, 3 }, stops = { 1.2 }, y0 = ls.eye(2) },
  { h = 0.5, stream = stream, extended = true, events = { g = position, stop = true } },
  { h = 1, compile = false, extended = true },
}

-- What identifies a run does not depend on the input, and is most of the work.
local identify, current = identity.of, nil
function identity.of(...)
  current.facts = current.facts or identify(...)
  return current.facts
end

local function integrate(run, observe)
  local options = { problem = problem, method = "lie_midpoint", y0 = { 1, 0 }, t1 = 3,
    checkpoint = path, observe = observe }
  for key, value in pairs(run.options) do
    options[key] = value
  end
  current = run
  return pcall(ls.integrate, options)
end

for i, options in ipairs(RUNS) do
  local run = { options = options }
  RUNS[i] = run
  os.remove(path)
  os.remove(stream)
  integrate(run, function(t) assert(t < (options.stream and 1.2 or 2)) end)
  local whole = read(path):sub(1, -5)
  local facts = assert(whole:find("\4kind", 1, true))
  run.rows, run.rest = read(stream), whole:sub(facts)
  write(("%s/whole%d"):format(corpus, i), string.char(i - 1) .. whole)
  write(("%s/head%d"):format(corpus, i), string.char(i + 3) .. whole:sub(1, facts - 1))
end

return function(input)
  local choice = input:byte() or 0
  local run = RUNS[choice % 4 + 1]
  local bytes = input:sub(2) .. (choice & 4 > 0 and run.rest or "")
  write(path, bytes .. ("<I4"):pack(core.crc32(bytes)))
  write(stream, run.rows)
  local ok, outcome = integrate(run, choice & 8 > 0 and function() end or nil)
  local message = ok and "" or tostring(outcome)
  local solution = ok and outcome or type(outcome) == "table" and outcome.partial
  assert(solution or message:find("ls.integrate: %a+: "), message)
  assert(not (message:find("[liestep]", 1, true) or message:find("bad argument")), message)
  return solution and tostring(solution) and solution:columns()
end
