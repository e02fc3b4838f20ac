-- The rows that set liestep against a peer. `run` gives the cells of a row, and its ratio as value.
local measure = require "measure"
local programs = require "programs"
local report = require "report"

local solve = programs.solve

local rows = {}

local function cells(peer_time, our_time, ratio, agreement)
  return { value = ratio, report.seconds(peer_time), report.seconds(our_time), agreement }
end

-- Both sides take the same steps of the same method, so only rounding separates their states.
local function same_method(id, work, peer, job, target)
  local function run()
    local apart
    local peer_time, our_time, ratio = measure.in_turn(
      function() return solve(peer.program, table.unpack(job)) end,
      function() return solve("ours", job[1], job[2], job[3], job[4], job.flag) end,
      function(theirs, ours)
        apart = measure.require_within(measure.distance(theirs, ours), job.tolerance or 1e-8,
          "the final states")
      end)
    return cells(peer_time, our_time, ratio, ("%.0e apart"):format(apart))
  end
  rows[#rows + 1] = { id = id, work = ("%s, %d steps"):format(work, job[4]), peer = peer.name,
    at_least = target, run = run }
end

local EQUAL_ERROR, SAMPLE_GAP, STATE_SIZE = 3e-7, 50, 8

-- The error is the paper's, the largest |H - H_ref|, on a grid that is coarse enough to leave each
-- side its own steps. Each side gets the cheapest step or tolerance that reaches EQUAL_ERROR.
local function equal_error(id, span, peer, target)
  local function energies(program, control)
    return solve(program, "energies", STATE_SIZE, control, span // SAMPLE_GAP)
  end
  local function tolerance(effort)
    return 10 ^ (-effort / 20)
  end
  local function run()
    local _, reference = solve("ours", "reference", STATE_SIZE, 1000, span // SAMPLE_GAP)
    local function energy_error(answer)
      return measure.distance(answer, reference, STATE_SIZE + 1)
    end
    local function suffices(program, control)
      return energy_error(select(2, energies(program, control))) <= EQUAL_ERROR
    end
    local steps = measure.least_effort(50, 562, function(k) return suffices("ours", k) end)
    local tol = tolerance(measure.least_effort(170, 298,
      function(k) return suffices(peer.program, tolerance(k)) end))
    local errors = {}
    local peer_time, our_time, ratio = measure.in_turn(
      function() return energies(peer.program, tol) end,
      function() return energies("ours", steps) end,
      function(theirs, ours)
        measure.require_within(measure.distance(theirs, ours, 1, STATE_SIZE), 1e-4,
          "the final states")
        for i, answer in ipairs { theirs, ours } do
          errors[i] = measure.require_within(energy_error(answer), EQUAL_ERROR,
            "the energies and the reference")
        end
      end)
    return cells(peer_time, our_time, ratio, ("errors %.1e (tol %.1e), %.1e (h %.3f)")
      :format(errors[1], tol, errors[2], SAMPLE_GAP / steps))
  end
  rows[#rows + 1] = { id = id, work = ("magnus6, the paper's problem to t = %d"):format(span),
    peer = peer.name, at_least = target, run = run }
end

local function peer(program, name)
  return { program = program, name = name }
end

local PAPER_STEPS = 166666

same_method("paper", "Lie-Gauss, the paper's problem", peer("eigen", "Eigen, fixed size"),
  { "paper", 8, 0.3, PAPER_STEPS }, 20)

for _, case in ipairs {
  { size = 2, steps = 2000000, target = 3 }, { size = 4, steps = 1000000, target = 3 },
  { size = 6, steps = 400000, target = 3 }, { size = 8, steps = 250000, target = 4 },
  { size = 16, steps = 50000, target = 1.5 }, { size = 32, steps = 10000, target = 1.5 },
  { size = 128, steps = 400, target = 1.5 },
} do
  local size = case.size
  same_method("dense" .. size, ("Lie-Gauss, dense %dx%d"):format(size, size),
    peer("eigen", size <= 16 and "Eigen, fixed size" or "Eigen, dynamic size"),
    { "dense", size, 0.1, case.steps }, case.target)
end

equal_error("rk8pd", 50000, peer("gsl", "GSL rk8pd"), 3)

-- The period depends on the energy, so rounding errors grow faster than on a linear problem.
local pendulum = { "pendulum", 1, 0.1, 5000000, tolerance = 1e-5 }
same_method("verlet", "Verlet, modulated pendulum", peer("verlet", "C loop"), pendulum, 0.5)
local ensemble = { "pendulum", 1024, 0.1, 10000 }
same_method("ensemble", "Verlet, 1024 pendulums", peer("ensemble_simd", "C loop, vectorised"),
  ensemble)
same_method("ensemble-scalar", "Verlet, 1024 pendulums", peer("ensemble", "C loop, scalar sine"),
  ensemble)

local exponential = peer("gsl", "GSL exponential_ss")
same_method("callback-paper", "Callback path, the paper's problem", exponential,
  { "paper", 8, 0.3, PAPER_STEPS, flag = "callback" }, 0.7)
same_method("callback-dense8", "Callback path, dense 8x8", exponential,
  { "dense", 8, 0.1, 100000, flag = "callback" }, 0.7)

equal_error("odeint-rkf78", 50000, peer("odeint", "odeint Fehlberg 7(8)"))
same_method("odeint-verlet", "Verlet, modulated pendulum", peer("odeint", "odeint velocity Verlet"),
  pendulum)

-- SciPy has shorter spans, on both sides, since the paper's would take it minutes in all.
same_method("scipy-expm", "Lie-Gauss, the paper's problem", peer("scipy", "SciPy expm"),
  { "paper", 8, 0.3, 20000 })
equal_error("scipy-dop853", 1000, peer("scipy", "SciPy DOP853"))

return rows
