-- Runs gnuplot. It never sees the name of the user's file: the picture comes back through a pipe.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"

local gnuplot = {}

local NOT_FOUND = 127
-- On Ctrl-C gnuplot jumps out of cairo with a lock held and may never end, so the shell kills it.
local COMMAND = "exec </dev/null 2>%s; trap 'kill -KILL $!; exit 130' INT; "
  .. "gnuplot --default-settings %s & wait $!"

---A string with every byte in octal, so that no quote, backquote or macro can act.
---@param text string
---@return string
function gnuplot.quote(text)
  return '"' .. text:gsub(".", function(byte) return ("\\%03o"):format(byte:byte()) end) .. '"'
end

---@param text string
---@return string
local function shell_quote(text)
  return "'" .. text:gsub("'", "'\\''") .. "'"
end

---A temporary file, which is removed when its variable goes out of scope.
---@return { path: string }
local function temporary()
  local folder = os.getenv("TMPDIR") or ""
  -- To gnuplot a name that starts with - is an option, and one with < a command.
  local start = folder == "" and "/tmp" or folder:find("^/") and folder or "./" .. folder
  local path, problem = core.files.temporary(start .. "/liestep-XXXXXX")
  if not path then
    arguments.fail("ls.plot: cannot make a temporary file in '%s': %s; set TMPDIR to another "
      .. "folder", start, problem)
  end
  return setmetatable({ path = path }, { __close = function() os.remove(path) end })
end

---@param path string
---@param parts string[]
local function write(path, parts)
  local file <close>, problem = io.open(path, "wb")
  for _, part in ipairs(parts) do
    problem = problem or select(2, file:write(part))
  end
  problem = problem or select(2, file:flush())
  if problem then
    arguments.fail("ls.plot: cannot write the temporary file %s: %s", path, problem)
  end
end

---@param commands string they find the name of the data's file in the variable `data`
---@param data string[]
---@return string|nil # the picture, or nil if gnuplot is not installed
function gnuplot.run(commands, data)
  local script <close> = temporary()
  local numbers <close> = temporary()
  local log <close> = temporary()
  write(script.path, { "data = ", gnuplot.quote(numbers.path), "\n", commands })
  write(numbers.path, data)
  local pipe <close>, problem = io.popen(
    COMMAND:format(shell_quote(log.path), shell_quote(script.path)))
  if not pipe then
    arguments.fail("ls.plot: cannot start gnuplot: %s", problem)
  end
  local picture, cause = pipe:read("a")
  local ok, how, code = pipe:close()
  if how == "exit" and code == NOT_FOUND then
    return nil
  elseif not ok or not picture or picture == "" then
    local file <close> = io.open(log.path, "rb")
    local said = cause or (file and file:read("a") or ""):sub(-300):match("([^\n]*%S)%s*$")
    arguments.fail("ls.plot: gnuplot failed (%s %d): %s", how, code, said or "it gave no picture")
  end
  return picture
end

return gnuplot
