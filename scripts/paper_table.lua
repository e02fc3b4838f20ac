-- The paper's third experiment: the largest energy error of 14 methods over [0, 50000].
-- Usage: liestep paper_table.lua [folder]
local ls = require "liestep"
local prefix = (arg[1] or ".") .. "/paper_table"

local alpha, epsilon, I = 0.123, 0.1, ls.eye(4)
local oscillator = ls.linear { A = function(t)
  return ls.block { { 0, I }, { -(1 + epsilon * math.sin(alpha * t)) * I, 0 } }
end }
local h, steps, window = 0.3, 166666, 500

-- Each method, and its error as the paper prints it.
local methods = ls.methods
local rows = {
  { methods.lie_gauss, 3.20e-5, drawn = true },
  { ls.triple_jump(methods.lie_midpoint), 1.50e-4, drawn = true },
  { methods.lie_midpoint, 4.56e-3, drawn = true },
  { methods.lie_euler, 2.50e-2, drawn = true },
  { methods.gauss_legendre, 7.98e-2, drawn = true },
  { ls.triple_jump(methods.midpoint), 1.49e-1 },
  { methods.midpoint, 1.49e-1, drawn = true },
  { methods.exp_sym_noncan, 1.49e-1 },
  { ls.triple_jump(methods.kahan), 1.50e-1 },
  { methods.projection, 1.53e-1 },
  { methods.kahan, 1.68e-1 },
  { methods.exp_noncan, 2.61 },
  { methods.symplectic_euler, 6.44, drawn = true },
  { methods.radau_iia, 31.5, drawn = true },
}

-- Samples are h apart, with `substeps` steps from one to the next.
local function run(method, substeps)
  return ls.integrate {
    problem = oscillator, method = method, y0 = { 1, 2, 3, 4, 4, 1, 2, 3 },
    h = h / substeps, steps = steps * substeps, every = substeps,
  }
end

local function window_maxima(v)
  local maxima = {}
  for first = 1, #v, window do
    maxima[#maxima + 1] = v:slice(first, math.min(first + window - 1, #v)):max()
  end
  return ls.vector(maxima)
end

local reference = run(methods.lie_gauss, 15)
local t = window_maxima(reference.t)
local smoothed, curves = { { name = "t", values = t } }, {}
local results = { method = {}, order = {}, properties = {}, error = {}, paper = {} }

print("Method                       Order  Properties  Max energy error  In the paper")
for i, row in ipairs(rows) do
  local method, printed = row[1], row[2]
  local errors = window_maxima((run(method, 1).H - reference.H):abs())
  local largest, measured = errors:max(), ls.check(method)
  local properties = (measured.canonical and "C" or " ") .. (measured.symmetric and "S" or " ")
    .. (measured.exponential and "E" or " ")
  print(("%-28s %5d  %-10s  %16.3e  %12.2e%s"):format(method.name, measured.order, properties,
    largest, printed, math.abs(largest / printed - 1) > 0.01 and " *" or ""))
  results.method[i], results.order[i] = method.name, measured.order
  results.properties[i] = properties:gsub(" ", "")
  results.error[i], results.paper[i] = largest, printed
  smoothed[i + 1] = { name = method.name, values = errors }
  curves[#curves + 1] = row.drawn and { x = t, y = errors, label = method.name }
  collectgarbage() -- so that the next run reuses the memory of these samples
end
print [[

C canonical, S symmetric, E exponential. They and the order are measured on coupled problems.
* The paper's figure does not follow from its formula, which is the one used here. On this
  oscillator A^2 is a multiple of I, so the exponents of ExpNonCan and ExpSymNonCan stay in sp(2n)
  and both methods act as canonical ones. The paper also gives ExpSymNonCan order 1, but a
  symmetric method has even order.]]

ls.write_csv(prefix .. ".csv", results)
ls.write_csv(prefix .. "_smoothed.csv", smoothed)
curves.xlabel, curves.ylabel = "t", ("max |H_k − H_{ex}| over %d steps"):format(window)
curves.logy, curves.markup, curves.size, curves.file = true, true, { 7.5, 4 }, prefix .. ".png"
ls.plot(curves)
