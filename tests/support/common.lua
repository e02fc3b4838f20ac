-- What many specs share.
local assert = require "luassert"
local ls = require "liestep"

local common = {}

-- The largest difference between two numbers, matrices or lists; NaN counts as infinite.
function common.distance(a, b)
  local size
  if type(a) == "number" then
    size = math.abs(a - b)
  else
    size = (ls.block { { a } } - ls.block { { b } }):abs():max()
  end
  return size == size and size or math.huge
end

function common.near(expected, actual, tolerance)
  local size = common.distance(expected, actual)
  if size > tolerance then
    assert(false, ("differ by %.3g, more than %.3g:\n%s\n%s"):format(size, tolerance,
      tostring(expected), tostring(actual)), 2)
  end
end

-- The fields of all the tables; later ones prevail.
function common.merged(...)
  local options = {}
  for _, changes in ipairs { ... } do
    for name, value in pairs(changes) do
      options[name] = value
    end
  end
  return options
end

-- Calls f, which must raise a message with each of the given texts and a line of a spec.
function common.raises(f, ...)
  local ok, problem = pcall(f)
  assert(not ok, "no error was raised", 2)
  local message = tostring(problem)
  for _, text in ipairs { "_spec.lua:", ... } do
    assert(message:find(text, 1, true), ("expected '%s' in: %s"):format(text, message), 2)
  end
  return problem
end

-- Gives what f writes to the standard error, and then its results.
function common.warnings(f, ...)
  local real, text = io.stderr, ""
  rawset(io, "stderr", { write = function(_, piece) text = text .. piece end })
  local results = table.pack(pcall(f, ...))
  rawset(io, "stderr", real)
  if not results[1] then
    error(results[2], 0)
  end
  return text, table.unpack(results, 2, results.n)
end

-- The executable under test, by its absolute path.
common.host = os.getenv("LIESTEP") or os.getenv("PWD") .. "/build/liestep"

-- By the ELF header of the program that runs the spec, since `uname` does not see an emulator.
do
  local program <close> = assert(io.open("/proc/self/exe", "rb"))
  local EM_X86_64 = 62
  common.is_x86 = string.unpack("<I2", program:read(20), 19) == EM_X86_64
end

function common.quote(text)
  return "'" .. text:gsub("'", "'\\''") .. "'"
end

-- Runs a shell command, and gives its output, the standard error included, and its exit status.
function common.shell(command)
  local pipe = assert(io.popen("(" .. command .. ") 2>&1"))
  local output = pipe:read("a")
  local _, how, code = pipe:close()
  return output, how == "signal" and 128 + code or code
end

-- A new folder, and a function that removes it.
function common.scratch()
  local folder = common.shell("mktemp -d"):gsub("\n$", "")
  return folder, function()
    common.shell("rm -rf " .. common.quote(folder))
  end
end

function common.write(path, text)
  local file <close> = assert(io.open(path, "wb"))
  assert(file:write(text))
end

function common.read(path)
  local file <close> = assert(io.open(path, "rb"))
  return file:read("a")
end

-- The same number, by a way that no record can follow.
function common.opaque(x)
  return (string.unpack("d", string.pack("d", x)))
end

return common
