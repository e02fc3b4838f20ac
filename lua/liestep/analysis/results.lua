-- A study as a table and as a figure.
local arguments = require "liestep.base.arguments"
local printing = require "liestep.base.printing"
local providers = require "liestep.base.providers"

local results = {}

local FORMATS = {
  tol = "%.3g", steps = "%d", h = "%.4g", evaluations = "%d", seconds = "%.2e", error = "%.3e",
  order = "%.2f",
}

local Study = { __name = "study", __index = {} }

---@param study ls.Study
---@return string
function Study.__tostring(study)
  local columns = study.work and { "steps", "evaluations", "seconds", "error" }
    or { "steps", "h", "error", "order" }
  if study[1][1].tol then
    table.insert(columns, 1, "tol")
  end
  local rows, remarks = { { "method", table.unpack(columns) } }, {}
  for _, series in ipairs(study) do
    local failure
    for i, run in ipairs(series) do
      local row = { i == 1 and series.name or "" }
      for j, name in ipairs(columns) do
        row[j + 1] = run[name] and FORMATS[name]:format(run[name])
          or name == "error" and "failed" or ""
      end
      rows[#rows + 1], failure = row, failure or run.failure
    end
    remarks[#remarks + 1] = failure and ("%s failed: %s"):format(series.name, failure)
  end
  -- The estimate is 0 where two runs agree in every bit, which does not make them exact.
  local estimate = study.reference_error
  remarks[#remarks + 1] = estimate and "errors are against a computed solution, good to "
    .. (estimate > 0 and ("%.0e"):format(estimate) or "rounding error")
  local lines = printing.align(rows, 1)
  table.move(remarks, 1, #remarks, #lines + 1, lines)
  return (table.concat(lines, "\n"):gsub(" +\n", "\n"):gsub(" +$", ""))
end

---@param study ls.Study
---@param options? table as for ls.plot
---@return any # what ls.plot gives
function Study.__index.plot(study, options)
  if getmetatable(study) ~= Study then
    arguments.fail("plot: call it on a study with a colon, as in x:plot(...)")
  end
  local across = study.work or "h"
  local figure =
    { title = study.title, xlabel = across, ylabel = "error", logx = true, logy = true }
  for _, series in ipairs(study) do
    local curve = { x = {}, y = {}, style = "linespoints", label = series.name }
    if series.order and not study.work then
      curve.label = ("%s (slope %.1f)"):format(series.name, series.order)
    end
    for _, run in ipairs(series) do
      -- A logarithmic axis has no place for 0.
      if run.error and run.error > 0 and run[across] > 0 then
        curve.x[#curve.x + 1], curve.y[#curve.y + 1] = run[across], run.error
      end
    end
    figure[#figure + 1] = curve.x[1] and curve
  end
  if not figure[1] then
    arguments.fail("the study has nothing to plot: in every run the error or the work is 0")
  end
  for name, value in pairs(arguments.optional(options, "table", "study:plot", {})) do
    figure[math.type(name) and #figure + 1 or name] = value
  end
  return providers.plot(figure)
end

---@param data table
---@return ls.Study
function results.new(data)
  return setmetatable(data, Study)
end

return results
