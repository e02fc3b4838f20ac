-- Runs specs under the program that runs this file, and ends with "N passed, N failed".
-- If specs were skipped, "N skipped" is the line before.
--   build/liestep tests/run.lua [FILE or FOLDER...]   each file in a process, JOBS at a time
--   build/liestep tests/run.lua FILE [--option...]    in this process, with busted's options
package.path = "./?.lua;" .. package.path
local common = require "tests.support.common"
local quote = common.quote

-- `make sanitize` sets this to the start of the names of the sanitizers' reports.
local reports = os.getenv("SANITIZER_REPORTS")

local function run_here()
  if reports then
    -- Young objects are collected whenever the heap grows by 1%, so that a missing anchor shows.
    collectgarbage("generational", 1)
    table.insert(arg, 1, "--exclude-tags=long")
  end
  table.insert(arg, 1, "--output=tests/support/report.lua")
  table.insert(arg, 1, "--no-auto-insulate")
  require "busted.runner" { standalone = false }
end

-- The specs that take longest start first, so that the workers end together.
local SLOW = "install_spec machine_spec theory_spec running_spec long_runs_spec experiments_spec"

local function find_specs()
  local roots, specs = {}, {}
  for i, root in ipairs(#arg > 0 and arg or { "tests" }) do
    roots[i] = quote(root)
  end
  local found, status = common.shell("find " .. table.concat(roots, " ") .. " -name '*_spec.lua'")
  assert(status == 0, found)
  for path in found:gmatch("[^\n]+") do
    -- What the install spec builds and runs has no sanitizer in it, and the scripts take too long.
    local is_left_out = reports and (path:find("/install_spec") or path:find("/experiments_spec"))
    specs[#specs + 1] = not is_left_out and path or nil
  end
  local function rank(path)
    return (SLOW:find(path:match("([^/]*)%.lua$"), 1, true) and "0" or "1") .. path
  end
  table.sort(specs, function(a, b) return rank(a) < rank(b) end)
  return specs
end

local function run_apart()
  local specs, folder, remove = find_specs(), common.scratch()
  local commands = {}
  for i, path in ipairs(specs) do
    local log = quote(folder .. "/" .. i)
    commands[i] = ("%s tests/run.lua %s --verbose >%s 2>&1 </dev/null; echo $? >%s.status\0")
      :format(quote(arg[-1]), quote(path), log, log)
  end
  common.write(folder .. "/commands", table.concat(commands))
  local finished = os.execute(("env -u MAKEFLAGS -u MAKELEVEL xargs -0 -r -n 1 -P %d sh -c <%s")
    :format(tonumber(os.getenv("JOBS")) or 1, quote(folder .. "/commands")))
  local passed, skipped, failed = 0, 0, finished and 0 or 1
  for i, path in ipairs(finished and specs or {}) do
    local log = common.read(folder .. "/" .. i)
    local status = tonumber(common.read(folder .. "/" .. i .. ".status"))
    local output, good, bad = log:match("^(.-)(%d+) passed, (%d+) failed\n$")
    local before, left_out = (output or ""):match("^(.-\n)(%d+) skipped\n$")
    io.write(before or output or log)
    skipped = skipped + (left_out or 0)
    passed, failed = passed + (good or 0), failed + (bad or 0)
    if not good or status ~= 0 and bad == "0" then
      print(("FAILED %s ended with status %d"):format(path, status))
      failed = failed + 1
    end
  end
  remove()
  for path in (reports and common.shell("ls -d " .. quote(reports) .. ".* 2>/dev/null") or "")
    :gmatch("[^\n]+") do
    local report = common.read(path)
    -- An allocation that is refused leaves a warning, and becomes a Lua error.
    if report:find("ERROR: ") or report:find("runtime error") then
      print("FAILED " .. path .. "\n" .. report)
      failed = failed + 1
    end
  end
  if skipped > 0 then
    print(("%d skipped"):format(skipped))
  end
  print(("%d passed, %d failed"):format(passed, failed))
  os.exit(failed == 0 and passed > 0, true)
end

if (" " .. table.concat(arg, " ")):find(" %-") then
  run_here()
else
  run_apart()
end
