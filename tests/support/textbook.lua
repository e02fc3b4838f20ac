-- Stiff and nonlinear problems with Jacobians by hand, and Newton's method as a textbook has it.
local ls = require "liestep"
local uniform = require("tests.support.random").uniform

local cos, exp, sin = ls.math.cos, ls.math.exp, ls.math.sin

local textbook = {}

-- `steps` is the range of log10 h.
textbook.problems = {
  Robertson = {
    f = function(y)
      local slow, fast = 0.04 * y[1] - 1e4 * y[2] * y[3], 3e7 * y[2] ^ 2
      return { -slow, slow - fast, fast }
    end,
    J = function(y)
      return { { -0.04, 1e4 * y[3], 1e4 * y[2] }, { 0.04, -1e4 * y[3] - 6e7 * y[2], -1e4 * y[2] },
        { 0, 6e7 * y[2], 0 } }
    end,
    start = function()
      local spent = math.random() ^ 4
      return math.random() < 0.3 and { 1, 0, 0 } or { 1 - spent, uniform(0, 3e-5), spent }
    end,
    steps = { -4, 6 },
  },
  ["van der Pol"] = {
    f = function(y) return { y[2], 1000 * (1 - y[1] ^ 2) * y[2] - y[1] } end,
    J = function(y) return { { 0, 1 }, { -2000 * y[1] * y[2] - 1, 1000 * (1 - y[1] ^ 2) } } end,
    start = function() return { uniform(-2, 2), uniform(-1, 1) * 10 ^ uniform(-3, 2) } end,
    steps = { -4, 2 },
  },
  ["a pendulum"] = {
    f = function(y) return { y[2], -sin(y[1]) } end,
    J = function(y) return { { 0, 1 }, { -cos(y[1]), 0 } } end,
    start = function() return { uniform(-3, 3), uniform(-2, 2) } end,
    steps = { -0.5, 1 },
  },
  ["a double well"] = {
    f = function(y) return { y[1] - y[1] ^ 3 } end,
    J = function(y) return { { 1 - 3 * y[1] ^ 2 } } end,
    start = function() return { uniform(-2, 2) } end,
    steps = { -1, 2 },
  },
  ["a diode near rest"] = {
    f = function(y) return { 1 - exp(y[1]), y[1] - y[2] } end,
    J = function(y) return { { -exp(y[1]), 0 }, { 1, -1 } } end,
    start = function() return { uniform(-1, 1) * 10 ^ uniform(-17, 0), 0 } end,
    steps = { -2, 5 },
  },
}

-- One step of a tableau with an invertible a, or nil if a dozen iterations do not converge.
function textbook.step(problem, tableau, y, h)
  local n, a = #y, tableau.a
  local Z = ls.zeros(n * #a)
  local function offset(j) return Z:slice(j * n - n + 1, j * n) end
  for _ = 1, 12 do
    local rows, residuals = {}, {}
    for i = 1, #a do
      local residual = -offset(i)
      rows[i] = {}
      for j = 1, #a do
        rows[i][j] = (i == j and 1 or 0) * ls.eye(n) - h * a[i][j] * ls.matrix(problem.J(y + offset(j)))
        residual = residual + h * a[i][j] * ls.vector(problem.f(y + offset(j)))
      end
      residuals[i] = { residual }
    end
    local ok, correction = pcall(function() return ls.block(rows):solve(ls.block(residuals):column(1)) end)
    if not ok then
      return nil
    end
    Z = Z + correction
    local has_converged = true
    for k = 1, #Z do
      has_converged = has_converged and math.abs(correction[k])
        <= 1e-11 * (math.abs(Z[k]) + math.abs(y[(k - 1) % n + 1])) + 1e-15
    end
    if has_converged then
      local weights = a:T():solve(tableau.b)
      for j = 1, #a do
        y = y + weights[j] * offset(j)
      end
      return y
    end
  end
end

return textbook
