-- The rows at equal error on the outer planets: Wisdom and Holman's splitting by each scheme,
-- against the fastest general method on the barycentric H. geometry.lua makes the runs.
local measure = require "measure"
local programs = require "programs"
local report = require "report"

local DAYS, BODIES = 10000000, 6
local ERRORS = { "1e-3", "1e-6" }

-- The steps or the tolerance for each of ERRORS, since a search would take minutes. Resonances make
-- the error of long steps erratic, so these are the fewest, to about 6%, from which more steps
-- sufficed too. Every run is checked.
local GENERAL = {
  { name = "blanes_moan_rkn6", 57000, 180000 },
  { name = "blanes_moan_rkn6a", 40000, 127000 },
  { name = "blanes_moan6", 95000, 300000 },
  { name = "kahan_li8", 48000, 115000 },
  { name = "sofroniou_spaletta10", 20000, 39000 },
  { name = "gauss6", 78000, 250000 },
  { name = "rk8pd", has_tol = true, 2e-11, 3e-14 },
}
local SCHEMES = {
  { name = "verlet", 300000, 9400000 },
  { name = "saba2", 34000, 490000 },
  { name = "saba4", 24000, 270000 },
  { name = "aba864", 24000, 38000 },
  { name = "aba1064", 12000, 24000 },
}

local function equal_steps(task, name, steps)
  return programs.solve("geometry", task, BODIES, ("%.17g"):format(DAYS / steps), steps, name)
end

-- It lies within 1e-9 AU of finer runs in either set of coordinates.
local reference = measure.once(function()
  return select(2, equal_steps("barycentric", "sofroniou_spaletta10", 120000))
end)

local function position_error(x)
  local exact, largest = reference(), 0
  for i = 1, #exact, 3 do
    largest = math.max(largest,
      (x[i] - exact[i]) ^ 2 + (x[i + 1] - exact[i + 1]) ^ 2 + (x[i + 2] - exact[i + 2]) ^ 2)
  end
  return math.sqrt(largest)
end

-- The seconds and the error of a run, which has to reach ERRORS[level].
local function checked_run(task, method, level)
  local time, answer
  if method.has_tol then
    time, answer = programs.solve("geometry", task, BODIES, method[level], DAYS, method.name, "tol")
  else
    time, answer = equal_steps(task, method.name, method[level])
  end
  return time, measure.require_within(position_error(answer), tonumber(ERRORS[level]),
    ("the positions by %s and the reference"):format(method.name))
end

local rows = {}

for level, wanted in ipairs(ERRORS) do
  local ranking = measure.once(function()
    local results = {}
    for i, method in ipairs(GENERAL) do
      results[i] = { method = method, time = checked_run("barycentric", method, level) }
    end
    table.sort(results, function(a, b) return a.time < b.time end)
    return results
  end)

  rows[#rows + 1] = { id = ("planets-%s-general"):format(wanted), show = report.seconds,
    work = ("Outer planets over 1e7 days to %s AU, the fastest general method"):format(wanted),
    run = function()
      local times = {}
      for i, result in ipairs(ranking()) do
        times[i] = result.method.name .. " " .. report.seconds(result.time)
      end
      return { value = ranking()[1].time, table.concat(times, ", ") }
    end }

  for _, scheme in ipairs(SCHEMES) do
    rows[#rows + 1] = { id = ("planets-%s-%s"):format(wanted, scheme.name),
      work = ("Speed of Wisdom-Holman with %s to %s AU, against that method")
        :format(scheme.name, wanted),
      run = function()
        local best, errors = ranking()[1].method, nil
        local theirs, ours, ratio = measure.in_turn(
          function() return checked_run("barycentric", best, level) end,
          function() return checked_run("jacobi", scheme, level) end,
          function(...) errors = { ... } end, scheme[level] > 1e6 and 1 or 3)
        return { value = ratio, ("%s for %d steps, and %s by %s; errors %.1e and %.1e"):format(
          report.seconds(ours), scheme[level], report.seconds(theirs), best.name,
          errors[2], errors[1]) }
      end }
  end
end

return rows
