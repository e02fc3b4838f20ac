-- Medians of runs taken in turn, the check that answers agree, and the search for equal error.
local wall_clock = require("liestep.core").clock

local measure = {}

measure.rounds = math.tointeger(tonumber(os.getenv("ROUNDS") or 5))
if not measure.rounds or measure.rounds < 1 then
  error("ROUNDS: expected a positive integer, got " .. os.getenv("ROUNDS"), 0)
end

-- A function that gives the seconds since now. os.clock leaves out a child that generates code,
-- which the wall time holds, and the wall time leaves out other threads.
function measure.stopwatch()
  local cpu, wall = os.clock(), wall_clock()
  return function()
    return math.max(os.clock() - cpu, wall_clock() - wall)
  end
end

-- For a result that several rows share, and that is not wanted unless one of them is chosen.
function measure.once(compute)
  local result
  return function()
    result = result or compute()
    return result
  end
end

function measure.median(values)
  table.sort(values)
  return (values[(#values + 1) // 2] + values[#values // 2 + 1]) / 2
end

-- Calls two functions in turn, so that a change in the machine's load meets both. Each gives its
-- seconds and its answer; `check` sees the two answers of every round. The result is the two median
-- times and the median of the rounds' ratios, first over second.
function measure.in_turn(first, second, check, most_rounds)
  local firsts, seconds, ratios = {}, {}, {}
  for round = 1, math.min(measure.rounds, most_rounds or math.maxinteger) do
    local first_time, first_answer = first()
    local second_time, second_answer = second()
    check(first_answer, second_answer)
    firsts[round], seconds[round], ratios[round] = first_time, second_time, first_time / second_time
  end
  return measure.median(firsts), measure.median(seconds), measure.median(ratios)
end

-- The largest difference between the entries from `first` to `last`, by default all of them.
function measure.distance(a, b, first, last)
  if #a ~= #b then
    error(("one answer has %d numbers and the other %d"):format(#a, #b), 0)
  end
  local largest = 0
  for i = first or 1, last or #a do
    largest = math.max(largest, math.abs(a[i] - b[i]))
  end
  return largest
end

function measure.require_within(distance, tolerance, what)
  if distance > tolerance then
    error(("%s differ by %.2g, more than %.2g"):format(what, distance, tolerance), 0)
  end
  return distance
end

-- By bisection, an integer effort above `low` that suffices while the one before it does not.
function measure.least_effort(low, high, suffices)
  local lowest, highest = low, high
  while high - low > 1 do
    local middle = (low + high) // 2
    if suffices(middle) then
      high = middle
    else
      low = middle
    end
  end
  if low == lowest or high == highest then
    error("the search for equal error reached an end of its range", 0)
  end
  return high
end

return measure
