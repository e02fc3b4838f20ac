-- The rows that set liestep against a peer. `run` gives the cells of a row, and its ratio as value.
local ls = require "liestep"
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
      function() return solve(job.script or "ours", job[1], job[2], job[3], job[4], job.flag) end,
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

-- The orbit ends where it began, which gives each side's error. The peer's tolerance is fixed, and
-- ours is the loosest that does as well. Over so many periods the error follows the tolerance.
local function equal_final_error(id, orbits, tol, peer, target)
  local eccentricity = 0.9
  local exact = { 1 + eccentricity, 0, 0, math.sqrt((1 - eccentricity) / (1 + eccentricity)) }
  local function orbit(program, control)
    return solve(program, "eccentric", 2, control, orbits)
  end
  local function final_error(program, control)
    return measure.distance(select(2, orbit(program, control)), exact)
  end
  local function tolerance(effort)
    return tol * 10 ^ (-effort / 10)
  end
  local function run()
    local wanted = measure.require_within(final_error(peer.program, tol), 1e-3,
      "the peer's final state and the exact one")
    local our_tol = tolerance(measure.least_effort(-16, 16,
      function(k) return final_error("nonlinear", tolerance(k)) <= wanted end))
    local reached
    local peer_time, our_time, ratio = measure.in_turn(
      function() return orbit(peer.program, tol) end,
      function() return orbit("nonlinear", our_tol) end,
      function(_, ours)
        reached = measure.require_within(measure.distance(ours, exact), wanted,
          "our final state and the exact one")
      end)
    return cells(peer_time, our_time, ratio,
      ("errors %.1e (tol %.1e), %.1e (tol %.1e)"):format(wanted, tol, reached, our_tol))
  end
  rows[#rows + 1] = { id = id, work = ("rk8pd with tol, Kepler at e = 0.9, %d orbits"):format(orbits),
    peer = peer.name, at_least = target, run = run }
end

local function peer(program, name)
  return { program = program, name = name }
end

same_method("paper", "Lie-Gauss, the paper's problem", peer("eigen", "Eigen, fixed size"),
  { "paper", 8, 0.3, 800000 }, 50)

for _, case in ipairs {
  { size = 2, steps = 2000000, target = 3 }, { size = 4, steps = 1000000, target = 3 },
  { size = 6, steps = 400000, target = 3 }, { size = 8, steps = 750000, target = 6 },
  { size = 16, steps = 50000, target = 1.5 }, { size = 32, steps = 10000, target = 1.5 },
  { size = 128, steps = 400, target = 1.5 },
} do
  local size = case.size
  same_method("dense" .. size, ("Lie-Gauss, dense %dx%d"):format(size, size),
    peer("eigen", size <= 16 and "Eigen, fixed size" or "Eigen, dynamic size"),
    { "dense", size, 0.1, case.steps }, case.target)
end

equal_error("rk8pd", 50000, peer("gsl", "GSL rk8pd"), 3)

-- Each peer lasts a little over a second, against which our recording and compiling are counted.
-- Periods depend on the energy, so rounding errors grow faster than on a linear problem.
local function nonlinear(id, work, against, job, target)
  job.script, job.tolerance = job.script or "nonlinear", job.tolerance or 1e-6
  same_method(id, work, against, job, target)
end

local orbits, chain = peer("orbits", "C loop"), peer("chain", "C loop, vectorised")
nonlinear("kepler", "Verlet, Kepler", orbits, { "kepler", 2, 0.01, 50000000 }, 0.8)
nonlinear("henon", "Verlet, Henon-Heiles", orbits, { "henon", 2, 0.01, 100000000 }, 0.8)
nonlinear("verlet", "Verlet, modulated pendulum", peer("verlet", "C loop"),
  { "pendulum", 1, 0.1, 40000000, script = "ours", tolerance = 1e-4 }, 0.8)
nonlinear("bodies6", "Verlet, 6 bodies", orbits, { "bodies", 6, 0.01, 11000000 }, 0.8)
nonlinear("bodies6-splitting", "blanes_moan4, 6 bodies", orbits,
  { "bodies_splitting", 6, 0.05, 2000000 }, 0.8)
nonlinear("bodies64", "Verlet, 64 bodies", peer("orbits", "C loop over pairs, scalar"),
  { "bodies", 64, 0.01, 110000 }, 1)
nonlinear("fput32", "Verlet, FPUT chain of 32", chain, { "fput", 32, 0.05, 32000000 }, 0.5)
nonlinear("fput1000", "Verlet, FPUT chain of 1000", chain, { "fput", 1000, 0.05, 1400000 }, 0.5)
nonlinear("gauss", "Two-stage Gauss, double pendulum", peer("gauss", "C loop, fixed-point iteration"),
  { "double_pendulum", 2, 0.05, 1750000 }, 0.8)
nonlinear("boris", "Boris as a `step`, magnetic mirror", peer("boris", "C loop"),
  { "mirror", 3, 0.05, 65000000 }, 0.6)
nonlinear("ensemble", "Verlet, 1024 pendulums", peer("ensemble_simd", "C loop, vectorised"),
  { "pendulum", 1024, 0.1, 640000, script = "ours" }, 0.8)
nonlinear("ensemble-scalar", "Verlet, 1024 pendulums", peer("ensemble", "C loop, scalar sine"),
  { "pendulum", 1024, 0.1, 100000, script = "ours" })
equal_final_error("kepler-tol", 16000, 1e-13, peer("gsl_kepler", "GSL rk8pd"), 1.5)

nonlinear("rkmk4", "rkmk4, free rigid body", peer("rigid_body", "C loop, Rodrigues' formula"),
  { "rigid_body", 3, 0.05, 20000000, script = "geometry" }, 0.7)
nonlinear("wisdom-holman", "Wisdom-Holman, outer planets", peer("planets", "C loop"),
  { "planets", 6, 10, 4400000, script = "geometry" }, 0.7)
nonlinear("rattle", "rattle, spherical pendulum", peer("rattle", "C loop, Newton's method"),
  { "sphere", 3, 0.01, 32000000, script = "geometry" }, 0.5)
-- The two orbits part, so their exponents agree only as means do.
nonlinear("lyapunov", "ls.lyapunov with rk4, Lorenz", peer("lorenz", "C loop, Gram-Schmidt"),
  { "lorenz", 3, 0.01, 25000000, script = "derivatives", tolerance = 3e-3 }, 0.7)

local exponential = peer("gsl", "GSL exponential_ss")
same_method("callback-paper", "Callback path, the paper's problem", exponential,
  { "paper", 8, 0.3, 166666, flag = "callback" }, 0.7)
same_method("callback-dense8", "Callback path, dense 8x8", exponential,
  { "dense", 8, 0.1, 100000, flag = "callback" }, 0.7)

equal_error("odeint-rkf78", 50000, peer("odeint", "odeint Fehlberg 7(8)"))
same_method("odeint-verlet", "Verlet, modulated pendulum", peer("odeint", "odeint velocity Verlet"),
  { "pendulum", 1, 0.1, 5000000, tolerance = 1e-5 })

-- SciPy has shorter spans, on both sides, since the paper's would take it minutes in all.
same_method("scipy-expm", "Lie-Gauss, the paper's problem", peer("scipy", "SciPy expm"),
  { "paper", 8, 0.3, 20000 })
equal_error("scipy-dop853", 1000, peer("scipy", "SciPy DOP853"))

-- Each side gets the loosest tolerance that reaches CHAIN_ERROR, and builds its operators. A short
-- solution is repeated.
local CHAIN_ERROR = 1e-8

local function ising(spins, task, name, target)
  local own, count = task == "mesolve" and "open" or "closed", math.max(1, 200 // (spins * spins))
  local function run()
    local _, reference = solve("spins", own, spins, 1e-13, 1)
    local function error_of(answer)
      return (ls.vector(answer) - reference):norm()
    end
    local function tolerance(program, its_task)
      return 10 ^ (-measure.least_effort(56, 104, function(effort)
        return error_of(select(2, solve(program, its_task, spins, 10 ^ (-effort / 8), 1))) <= CHAIN_ERROR
      end) / 8)
    end
    local theirs, ours, errors = tolerance("quantum", task), tolerance("spins", own), nil
    local peer_time, our_time, ratio = measure.in_turn(
      function() return solve("quantum", task, spins, theirs, count) end,
      function()
        local seconds, answer = solve("spins", own, spins, ours, count)
        return seconds / count, answer
      end,
      function(first, second) errors = ("errors %.1e, %.1e"):format(error_of(first), error_of(second)) end)
    return cells(peer_time, our_time, ratio, errors)
  end
  rows[#rows + 1] = { id = ("ising-%s-%d"):format(task, spins), peer = name, at_least = target, run = run,
    work = ("the %sIsing chain of %d spins at equal error"):format(own == "open" and "decaying " or "", spins) }
end

for _, row in ipairs { { 4, 30 }, { 7, 10 }, { 10, 4 }, { 14, 3 } } do
  ising(row[1], "dop853", "SciPy DOP853 on CSR", row[2])
  ising(row[1], "sesolve", "QuTiP sesolve")
end
ising(4, "mesolve", "QuTiP mesolve")
ising(7, "mesolve", "QuTiP mesolve")

return rows
