---@meta
-- # Checking and comparing methods

---@class liestep
local ls = {}

---@alias ls.ProblemClass "general"|"separable"|"quadratic"|"linear"|ls.ManifoldClass

---@alias ls.ManifoldClass "lie"|"constrained"|"mechanical"

---@class ls.CheckOptions
---@field problems? ls.ProblemClass measure on this class of generic problems only
---@field problem? ls.Problem measure on this problem instead; needs y0
---@field y0? ls.MatrixLike a point of that problem
---@field t0? number its time; 0 by default
---@field h? number a step over which its solution turns by about half a radian; found by default

---@class ls.ClassCheck
---@field order integer 0 for an inconsistent method
---@field at_least boolean the order may be higher; every order above 10 reads as at least 11
---@field canonical? boolean (q, t, p, u) -> (Q, T, P, U) is symplectic; nil if there is no u
---@field symplectic? boolean y -> Y is symplectic, whatever W is
---@field symmetric? boolean a step of -h undoes a step of h

---@class ls.Check: ls.ClassCheck
---@field name string the method's
---@field exponential? boolean y' = A y is solved exactly for a constant A
---@field manifold? boolean a step keeps the constraint, or the norm where A(t, y) is skew
---@field unmeasured table<string, string> why a property is nil
---@field properties string the initials of those that hold, such as "CSE"
---@field problems ls.ProblemClass|"given" what the fields above were measured on
---@field defects table<string, number> for order, canonical, symplectic, symmetric, exponential
---@field classes table<string, ls.ClassCheck> the same for each class that was tried
---@field mistakes string[] the declarations that are wrong
---@field notes string[] hints at the cause of a defect
---@field conditions? ls.Conditions for a Runge-Kutta method or a partitioned pair

---@class ls.Conditions
---@field order integer by rooted trees
---@field at_least boolean every condition up to order 11 holds
---@field failures ls.Condition[] up to six of the first that fail
---@field symplectic boolean b_i a_ij + b_j a_ji = b_i b_j, or its form for a pair
---@field symmetric boolean the tableau is its own adjoint
---@field residuals { symplectic: number, symmetric: number } the largest of each kind

---@class ls.Condition
---@field order integer the vertices of its tree
---@field formula string such as "b . A c = 1/6"
---@field value number its left side
---@field expected number its right side

---Measures a method's order, and whether it is canonical, symmetric and exponential, on generic
---problems that suit it. Says where its declarations are wrong. For a tableau it also gives the
---algebraic conditions.
---
---```lua
---print(ls.check(ls.triple_jump(ls.methods.lie_midpoint)))
---print(ls.check { a = { {}, { 1 / 2 } }, b = { 0, 1 } })
---```
---@param method ls.Method|ls.Tableau|ls.TableauOptions|string
---@param options? ls.CheckOptions
---@return ls.Check
function ls.check(method, options) end

---@class ls.CheckMapOptions
---@field map fun(y: ls.Matrix, t: number): ls.MatrixLike gives Y
---@field y ls.MatrixLike the point (q, p)
---@field t? number 0 by default

---@class ls.MapCheck
---@field canonical boolean Y_y is symplectic at the point, and at four others near it
---@field defect number the largest relative size of Y_y^T J Y_y - J
---@field W_y? ls.Matrix -Y_t^T J Y_y at the point, as a vector, if the map is canonical
---@field Y ls.Matrix the image of the point
---@field Y_y ls.Matrix its derivative by y
---@field Y_t ls.Matrix its derivative by t
---@field derivatives "exact"|"differences" how those were taken

---Whether a map (y, t) -> Y extends to a canonical transformation with U = u + W, and the gradient
---that W must have.
---
---```lua
---print(ls.check_map { y = { 1, 2 }, t = 0.3, map = function(y, t)
---  local P = y[2] + math.cos(t) * math.sin(y[1])
---  return { y[1] + P, P }
---end })
---```
---@param options ls.CheckMapOptions
---@return ls.MapCheck
function ls.check_map(options) end

---@class ls.StudyOptions
---@field problem ls.Problem
---@field methods? (ls.Method|string)[] those to compare
---@field method? ls.Method|string one, in place of the list
---@field y0 ls.MatrixLike
---@field t0? number 0 by default
---@field t1 number where the error is measured
---@field steps? integer[] one run for each; by default up to nine doublings that suit the problem
---@field h? number[] in place of steps
---@field tol? number[] in place of steps, for adaptive runs
---@field exact? ls.MatrixLike|fun(t: number): ls.MatrixLike the solution at t1; computed by default
---@field stops? number[] as for ls.integrate
---@field compile? boolean as for ls.integrate
---@field file? string where to write the figure
---@field title? string of the figure

---@class ls.WorkPrecisionOptions: ls.StudyOptions
---@field work? "seconds"|"evaluations"|"steps" the figure's axis; seconds by default

---@class ls.StudyRun
---@field steps? integer
---@field h? number the step size, or its mean
---@field tol? number
---@field error? number the norm of y - exact at t1
---@field order? number slope of the relative error since the run before, unless rounding hides it
---@field evaluations? integer from the run's stats
---@field seconds? number processor time, set-up included
---@field failure? string the message, if the run failed

---@class ls.Series: { [integer]: ls.StudyRun }
---@field name string the method's
---@field order? number the last slope that could be measured

---@class ls.Study: { [integer]: ls.Series }
---@field exact ls.Matrix what the errors are measured against
---@field reference_error? number an estimate of its own error, if it was computed
local Study = {}

---Draws a study, in the terminal unless a file is named. The options are those of `ls.plot`.
---
---```lua
---local problem = ls.ode { f = function(t, y) return math.cos(t) * y end }
---ls.convergence { problem = problem, y0 = 1, t1 = 3, method = "rk4" }:plot { file = "rk4.svg" }
---```
---@param options? table
function Study:plot(options) end

---The error at t1 against the step size, for each method, as a table with the observed orders and
---as a figure.
---
---```lua
---local problem = ls.ode { f = function(t, y) return math.cos(t) * y end }
---print(ls.convergence { problem = problem, y0 = 1, t1 = 3, methods = { "midpoint", "rk4" },
---  exact = function(t) return math.exp(math.sin(t)) end, steps = { 10, 20, 40 } })
---```
---@param options ls.StudyOptions
---@return ls.Study
function ls.convergence(options) end

---The error at t1 against the work, for each method, as a table and as a figure.
---
---```lua
---local airy = ls.linear { A = function(t) return { { 0, 1 }, { t, 0 } } end }
---print(ls.work_precision { problem = airy, y0 = { 1, 0 }, t1 = -20,
---  methods = { "magnus6", "rk8pd" }, tol = { 1e-4, 1e-7, 1e-10 }, file = "airy.svg" })
---```
---@param options ls.WorkPrecisionOptions
---@return ls.Study
function ls.work_precision(options) end
