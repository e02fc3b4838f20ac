-- Any bytes as a checkpoint give a refusal, a failed step or a solution that can be read.
-- The first byte chooses the run, and whether the rest is a whole file or one section of a good one.
-- For a section it may instead be pairs of a place and a byte to put there, which keep the lengths.
-- The checksum is made right, or no input would get past it.
local core = require "liestep.core"
local definitions = require "liestep.store.definitions"
local ls = require "liestep"
local sections = require "liestep.store.sections"

local write = require("tests.support.common").write
local folder, corpus = os.getenv("TMPDIR"), os.getenv("FUZZ_CORPUS")
local path, stream = folder .. "/input.checkpoint", folder .. "/stream.csv"

local function read(name)
  local file <close> = io.open(name, "rb")
  return file and file:read("a") or ""
end

local function position(_, y) return y[1] end
local function early(t) return t - 0.3 end
local problem = ls.linear { A = function(t) return { { 0, 1 }, { -1 - t / 9, 0 } } end }
local RUNS = {
  { h = 0.5, extended = true, events = position },
  { tol = 1e-2, times = { 0.5, 1, 2, 3 }, stops = { 1.2 }, y0 = ls.eye(2) },
  { h = 0.5, stream = stream, events = { { g = position, stop = true }, early } },
  { h = 1, compile = false, extended = true },
}

local PARTS = { [0] = false, "state", "counts", "blocks", "identity", "engine", "variables", "span" }

-- The names of the libraries' functions do not depend on the input, and are much of the work.
local names, libraries = definitions.names()
function definitions.names() return names, libraries end

local function integrate(run, observe, t1)
  local options = { problem = problem, method = "lie_midpoint", y0 = { 1, 0 }, t1 = t1 or 3,
    checkpoint = path, observe = observe }
  for key, value in pairs(run.options) do
    options[key] = value
  end
  return pcall(ls.integrate, options)
end

for i, options in ipairs(RUNS) do
  local run = { options = options }
  RUNS[i] = run
  os.remove(path)
  os.remove(stream)
  integrate(run, function(t) assert(t < (options.stream and 1.2 or 2.4)) end)
  local whole = read(path):sub(1, -5)
  run.whole, run.rows = whole, read(stream)
  run.sections = assert(sections.read { target = path, size = #whole + 4 })
  for part = 0, #PARTS do
    write(("%s/seed%d-%d"):format(corpus, i, part),
      string.char(i - 1 | part << 2) .. (run.sections[PARTS[part]] or whole))
    write(("%s/patch%d-%d"):format(corpus, i, part), string.char(i - 1 | part << 2 | 64, 9, 1))
  end
end

local function patched(bytes, patches)
  for place, byte in patches:gmatch("(.)(.)") do
    local at = place:byte() % #bytes
    bytes = bytes:sub(1, at) .. byte .. bytes:sub(at + 2)
  end
  return bytes
end

local function with_section(run, name, contents)
  local old = ("<s1s8"):pack(name, run.sections[name])
  local first, last = run.whole:find(old, 1, true)
  return run.whole:sub(1, first - 1) .. ("<s1s8"):pack(name, contents) .. run.whole:sub(last + 1)
end

return function(input)
  local choice = input:byte() or 0
  local run, part = RUNS[choice % 4 + 1], PARTS[choice >> 2 & 7]
  local bytes = input:sub(2)
  if part then
    bytes = with_section(run, part, choice & 64 > 0 and patched(run.sections[part], bytes) or bytes)
  end
  write(path, bytes .. ("<I4"):pack(core.crc32(bytes)))
  write(stream, run.rows)
  local ok, outcome = integrate(run, choice & 32 > 0 and function() end or nil,
    choice & 128 > 0 and 4 or nil)
  local message = ok and "" or tostring(outcome)
  local solution = ok and outcome or type(outcome) == "table" and outcome.partial
  assert(solution or message:find("ls.integrate: %a+: "), message)
  assert(not (message:find("[liestep]", 1, true) or message:find("bad argument")), message)
  return solution and tostring(solution) and solution:columns()
end
