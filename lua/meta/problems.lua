---@meta
-- # Problems

---@class liestep
local ls = {}

---An equation to integrate. Its dimension comes from `y0`. The fields are what a `step` function
---works with.
---@class ls.Problem
---@field kind "linear"|"hamiltonian"|"lie"|"ode"|"schrodinger"|"lindblad"
---@field name? string
---@field f fun(t: number, y: ls.MatrixLike): ls.Matrix the right-hand side, for every kind
---@field A? fun(t: number, y: ls.MatrixLike?): ls.Matrix of a linear problem, or of `ls.lie`
---@field b? fun(t: number): ls.Matrix of a forced one
---@field H? fun(q: ls.MatrixLike, p: ls.MatrixLike, t: number): number where there is one; of a
---quantum
---problem, it takes t and gives the matrix
---@field gradient? function takes what H takes, and gives H_q, H_p and H_t
---@field action? fun(g: ls.MatrixLike, y: ls.MatrixLike): ls.Matrix where there is an A and no b
---@field flow? fun(X: ls.MatrixLike, y: ls.MatrixLike): ls.Matrix the action of exp(X)
---@field constraint? fun(q: ls.MatrixLike, t: number): ls.Matrix g, as a vector
---@field constraint_jacobian? function takes q and t, and gives the matrix g_q and the vector g_t
---@field params? ls.Parameters a copy of its parameters
local Problem = {}

---Numbers by name. A problem's functions get them as a last argument. With a matrix `y0`, a list or
---a vector gives each column its own value. A complex z counts as the two real ones "z.re" and
---"z.im".
---@alias ls.Parameters table<string, number|ls.Complex|ls.MatrixLike>

---The same problem with other values of some parameters. It shares the compiled record.
---
---```lua
---local spring = ls.linear { params = { k = 1 }, A = function(_, c)
---  return { { 0, 1 }, { -c.k, 0 } }
---end }
---print(spring:with { k = 4 }.A(0))
---```
---@param changes ls.Parameters
---@return ls.Problem
function Problem:with(changes) end

---The argument of `ls.linear`.
---@class ls.LinearOptions
---@field A ls.MatrixLike|fun(t: number, c: table?): ls.MatrixLike
---@field b? ls.MatrixLike|fun(t: number, c: table?): ls.MatrixLike a forcing term
---@field params? ls.Parameters
---@field name? string

---y' = A(t) y + b(t), of any dimension. Where A is in sp(2n) the problem is Hamiltonian, with H =
----y^T J (A y / 2 + b).
---
---```lua
---local mathieu = ls.linear { A = function(t)
---  return { { 0, 1 }, { -(1 - 0.4 * math.cos(2 * t)), 0 } }
---end }
---print(mathieu.A(0))
---```
---@param options ls.LinearOptions
---@return ls.Problem
function ls.linear(options) end

---The argument of `ls.schrodinger`.
---@class ls.SchrodingerOptions
---@field H ls.MatrixLike|fun(t: number, c: table?): ls.MatrixLike Hermitian; dense or sparse
---@field params? ls.Parameters
---@field name? string

---i y' = H(t) y. It is Hamiltonian, with the energy y† H y. A matrix y0 gives the propagator.
---
---```lua
---local qubit = ls.schrodinger { H = function(t)
---  return ls.pauli.z + math.cos(2 * t) * ls.pauli.x
---end }
---print(ls.integrate { problem = qubit, y0 = { 1, 0 }, t1 = 1, tol = 1e-10 }.final.y)
---```
---@param options ls.SchrodingerOptions
---@return ls.Problem
function ls.schrodinger(options) end

---The argument of `ls.lindblad`.
---@class ls.LindbladOptions
---@field H ls.MatrixLike|fun(t: number, c: table?): ls.MatrixLike Hermitian; dense or sparse
---@field jumps? (ls.MatrixLike|function)[] each is a matrix, or a function like H
---@field params? ls.Parameters
---@field name? string

---y' = -i [H, y] + the sum of c y c† - (c†c y + y c†c) / 2 over the jumps c. y is a density matrix,
---and a vector y0 stands for y0 y0†.
---
---```lua
---local decay = ls.lindblad { H = ls.pauli.z, jumps = { math.sqrt(0.1) * ls.destroy(2) } }
---print(ls.integrate { problem = decay, y0 = { 0, 1 }, t1 = 10, h = 1 }.final.y)
---```
---@param options ls.LindbladOptions
---@return ls.Problem
function ls.lindblad(options) end

---The argument of `ls.hamiltonian`.
---@class ls.HamiltonianOptions
---@field H fun(q: ls.Matrix, p: ls.Matrix, t: number, c: table?): number
---@field constraint? fun(q: ls.Matrix, t: number, c: table?): number|ls.MatrixLike stays 0
---@field params? ls.Parameters
---@field name? string

---q' = H_p, p' = -H_q, with y = (q, p). q and p are vectors, also for one degree of freedom. The
---derivatives come from H. A constraint adds the force that keeps it, and is run by `rattle`.
---
---```lua
---local pendulum = ls.hamiltonian { H = function(q, p, t)
---  return p[1] ^ 2 / 2 - (1 + 0.1 * math.sin(t)) * math.cos(q[1])
---end }
---print(pendulum.f(0, { 1, 0 }))
---```
---@param options ls.HamiltonianOptions
---@return ls.Problem
function ls.hamiltonian(options) end

---The argument of `ls.lie`.
---@class ls.LieOptions
---@field A fun(t: number, y: ls.Matrix, c: table?): ls.MatrixLike in the Lie algebra
---@field action? "left"|"conjugation"|fun(g: ls.Matrix, y: ls.Matrix): ls.MatrixLike ("left")
---@field params? ls.Parameters
---@field name? string

---y' = A(t, y) y; by conjugation, y' = A y - y A; or the motion that A gives through your own
---action of its group. A matrix y is one state. `rkmk4` and its kin keep what the action keeps.
---
---```lua
---local body = ls.lie { A = function(_, m) return -ls.hat { m[1] / 2, m[2], 1.5 * m[3] } end }
---print(ls.integrate { problem = body, y0 = { 0.6, 0, 0.8 }, h = 0.1, t1 = 100 }.final.y:norm())
---```
---@param options ls.LieOptions
---@return ls.Problem
function ls.lie(options) end

---The argument of `ls.ode`.
---@class ls.OdeOptions
---@field f fun(t: number, y: ls.Matrix, c: table?): ls.MatrixLike
---@field matrix? boolean (false) a matrix y0 is one state, and not many initial values
---@field params? ls.Parameters
---@field name? string

---Any y' = f(t, y). It has no H and no u.
---
---```lua
---local logistic = ls.ode { f = function(_, y) return { y[1] * (1 - y[1]) } end }
---print(ls.integrate { problem = logistic, y0 = { 0.1 }, t1 = 5, tol = 1e-10 }.final.y)
---```
---@param options ls.OdeOptions
---@return ls.Problem
function ls.ode(options) end
