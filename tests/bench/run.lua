-- The benchmark, started by `make bench`.
--
--   ONLY=paper,^dense   just the rows whose name matches one of these Lua patterns
--   ROUNDS=9            runs of each side; 5 by default, and at most 3 for the longest rows
--
-- A missed target is reported. A program that fails, or answers that disagree, fail the run.
package.path = arg[0]:match("^(.*)/") .. "/?.lua;" .. package.path

local core = require "liestep.core"
local measure = require "measure"
local programs = require "programs"
local report = require "report"

local sections = {
  {
    rows = require "comparisons",
    headings = { "row", "work", "peer", "its time:", "our time:", "our speed:", "target", "result",
      "answers (the peer's first)" },
    line = function(row, result)
      local figure, target, verdict = report.verdict(row, result.value)
      return { row.id, row.work, row.peer, result[1], result[2], figure, target, verdict,
        result[3] }
    end,
  },
}
for _, name in ipairs { "costs", "control", "schemes" } do
  sections[#sections + 1] = {
    rows = require(name),
    headings = { "row", "what", "figure:", "target", "result", "measured" },
    line = function(row, result)
      local figure, target, verdict = report.verdict(row, result.value)
      return { row.id, row.work, figure, target, verdict, result[1] }
    end,
  }
end

local function is_chosen(id)
  local only = os.getenv("ONLY") or ""
  for pattern in only:gmatch("[^,]+") do
    -- Names hold hyphens, which a pattern would take for a repetition.
    if id:find(pattern, 1, true) or id:find(pattern) then
      return true
    end
  end
  return only == ""
end

local function describe_machine()
  local function compiler(variable)
    return programs.output(programs.setting(variable) .. " --version"):match("[^\n]*")
  end
  local cpu = programs.output("LC_ALL=C lscpu")
  local function field(name)
    return cpu:match("\n%s*" .. name .. ":%s*([^\n]*)") or "unknown"
  end
  -- It can hold the GSL peer, and our large matrices, to kernels older than the processor.
  local forced = os.getenv("OPENBLAS_CORETYPE")
  return table.concat({
    ("- CPU: %s (family %s, model %s), %s cores"):format(field("Model name"), field("CPU family"),
      field("Model"), field("CPU%(s%)")),
    ("- liestep %s, the portable binary, running its %s kernels"):format(core.version, core.isa),
    ("- Peers: %s and %s, with %s"):format(compiler("PEER_CC"), compiler("PEER_CXX"),
      programs.setting("PEER_FLAGS")),
    ("- Libraries: %s; %s; %s; %s; %s"):format(programs.version("eigen"), programs.version("odeint"),
      programs.version("scipy"), programs.version("quantum"), programs.version("gsl")),
    ("- Medians of runs in turn (ROUNDS=%d); a ratio is the median of the rounds' ratios")
      :format(measure.rounds),
    "- Time on one core, from setting the problem up to the answer: a peer's CPU time, and the larger",
    "  of our CPU and wall times, so that a child which generates code counts",
    "- Errors are the largest |H - H_ref| at t = 0, 50, 100, ..., against magnus8 at h = 0.05;",
    "  for kepler-tol, the largest error in the final state; for planets-*, the largest distance",
    "  of a planet from its final place, in AU; for ising-*, the norm of the error in the final state",
    forced and ("- OPENBLAS_CORETYPE=%s overrides OpenBLAS's choice of kernels"):format(forced),
  }, "\n")
end

local text, names, failures = { describe_machine() }, {}, {}
for _, section in ipairs(sections) do
  local lines = {}
  for _, row in ipairs(section.rows) do
    names[#names + 1] = row.id
    if is_chosen(row.id) then
      local ok, result = pcall(row.run)
      if ok then
        lines[#lines + 1] = section.line(row, result)
        io.stderr:write(("%-24s %s\n"):format(row.id, (report.verdict(row, result.value))))
      elseif tostring(result):find("interrupted") or tostring(result):find("signal 2$") then
        error(result, 0)
      else
        failures[#failures + 1] = ("FAILED %s: %s"):format(row.id, result)
      end
    end
  end
  text[#text + 1] = lines[1] and report.table(section.headings, lines)
end

if #text == 1 and #failures == 0 then
  failures[1] = "ONLY matches no row. The rows are: " .. table.concat(names, " ")
else
  print("\n" .. table.concat(text, "\n\n"))
end
if failures[1] then
  io.stdout:flush()
  io.stderr:write("\n", table.concat(failures, "\n"), "\n")
  os.exit(1)
end
