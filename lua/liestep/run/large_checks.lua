-- The structure of a large A(t), from its products with vectors that are in no pattern. Each test
-- is against the sizes of the terms that it adds up.
local action_steps = require "liestep.run.action_steps"
local core = require "liestep.core"
local equations = require "liestep.model.equations"

local large_checks = {}

local SHARE = 1e-12

---@param engine ls.private.Engine
---@param seed number
---@return ls.Matrix
local function probe(engine, seed)
  local setup = engine.setup
  engine.probes = engine.probes or {}
  if not engine.probes[seed] then
    local counts, units = core.zeros(1), setup.problem.space.units
    while #counts < setup.rows do
      counts = core.block { { counts }, { counts + #counts } }
    end
    local x = math.sin((counts:slice(1, setup.rows) + seed) ^ 1.5)
    engine.probes[seed] = units and x:times(#units < #x and core.block { { units }, { units } }
      or units) or x
  end
  return engine.probes[seed]
end

---@param engine ls.private.Engine
---@param A ls.private.Operator
---@param x ls.Matrix
---@return ls.Matrix product without a forcing
---@return ls.Matrix sizes
local function product(engine, A, x)
  local whole = action_steps.apply(engine, A, x)
  return engine.setup.problem.b and whole - action_steps.apply(engine, A, 0 * x) or whole,
    action_steps.apply(engine, A, x, true)
end

---@type table<string, fun(engine: ls.private.Engine, A: ls.private.Operator): boolean>
local tests = {}

---@param engine ls.private.Engine
---@param A ls.private.Operator
---@return boolean # whether J A is symmetric
function tests.sp(engine, A)
  local x, z, J = probe(engine, 7), probe(engine, 1e3), equations.symplectic_gradient
  local image, sizes = product(engine, A, z)
  return math.abs(x:dot(J(image)) - z:dot(J((product(engine, A, x)))))
    <= SHARE * x:times(J(sizes)):norm() * (1 + math.sqrt(#x) / 64)
end

---@param engine ls.private.Engine
---@param A ls.private.Operator
---@return boolean # whether q' is free of q, and p' of p
function tests.separable(engine, A)
  local x = probe(engine, 7)
  local half, zeros = #x // 2, core.zeros(#x // 2)
  local q, p = x:slice(1, half), x:slice(half + 1, #x)
  return product(engine, A, core.block { { q }, { zeros } }):slice(1, half):norm()
    + product(engine, A, core.block { { zeros }, { p } }):slice(half + 1, #x):norm() == 0
end

---@param engine ls.private.Engine
---@param A ls.private.Operator
---@return boolean # whether q' depends on p as it did at first
function tests.quadratic(engine, A)
  local half = engine.setup.rows // 2
  local x = core.block { { core.zeros(half) }, { probe(engine, 7):slice(half + 1, 2 * half) } }
  local velocity = action_steps.apply(engine, A, x):slice(1, half)
  engine.first_velocity = engine.first_velocity or { velocity }
  return (SHARE * action_steps.apply(engine, A, x, true):slice(1, half)
    - (velocity - engine.first_velocity[1]):abs()):min() >= 0
end

---@param engine ls.private.Engine
---@param A ls.private.Operator
---@return boolean # whether a density matrix keeps its trace
function tests.trace(engine, A)
  local n, image, sizes = engine.setup.problem.form.width, product(engine, A, probe(engine, 7))
  return math.abs(image:slice(1, n * n, n + 1):sum()) <= SHARE * sizes:slice(1, n * n, n + 1):sum()
end

---@param engine ls.private.Engine
---@param name "sp"|"separable"|"quadratic"|"trace"
---@param t number
---@param column integer
---@return boolean # true also where A cannot be had
function large_checks.holds(engine, name, t, column)
  if name == "sp" and engine.stepper and engine.subject.is_skew
    and engine.setup.problem.space.is_complex then
    return true
  end
  local A = action_steps.operator_at(engine, t, column)
  for k = 1, A and #A.terms or 0 do
    A = A and A.re[k] - A.re[k] == A.im[k] - A.im[k] and A
  end
  return not A or tests[name](engine, A)
end

return large_checks
