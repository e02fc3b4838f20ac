---@meta
-- # Running

---@class liestep
local ls = {}

---The argument of `ls.stepper`.
---@class ls.StepperOptions
---@field problem ls.Problem
---@field method? ls.Method|string (`magnus6`, `gauss6`, `rkmk4`, `rattle` or `rk8pd`, as suits it)
---@field y0 ls.MatrixLike a vector, or a matrix with one initial value in each column
---@field t0? number (0)
---@field h? number the step size; with `tol`, only the first to try
---@field tol? number the error allowed in one step, as a share of each entry's own size
---@field atol? number|ls.MatrixLike with `tol`: entry i may err by `atol[i] + tol * abs(y[i])`
---@field hmax? number the largest step under `tol`
---@field time_scale? function g(q, p, t) > 0: h is then a step in s, with dt = g ds
---@field extended? boolean (false) also carry u, the momentum conjugate to time
---@field u0? number|ls.MatrixLike (-H)
---@field compile? boolean (true) false forces the callback path

---The argument of `ls.integrate`. Give two of `t1`, `h` and `steps`, or `tol` and `t1`.
---@class ls.IntegrateOptions: ls.StepperOptions
---@field t1? number where the run ends exactly, in either direction; the last step may be short
---@field steps? integer
---@field max_steps? integer past so many, the run fails with its `partial`
---@field stops? ls.MatrixLike|"auto" times that steps end at; "auto" finds the jumps in t
---@field every? integer|false (1) keep every k-th step, the first and the last; false: only those
---@field times? ls.MatrixLike keep these times instead, in any order; the steps stay as they are
---@field events? ls.EventOptions|ls.EventOptions[]|function zero crossings to list, stop or act at
---@field observe? fun(t: number, y: ls.Matrix, u: number?): boolean? sees each sample; false stops
---@field stream? string a CSV file that takes the samples; the solution keeps the first and last
---@field checkpoint? string a file that the run is saved to, and resumes from, with a later t1 too
---@field checkpoint_interval? number (60) seconds between checkpoints
---@field reuse? boolean go on from the checkpoint although the run's functions have changed
---@field jacobian? boolean (false) also give `final.jacobian`
---@field sensitivity? string[] the names of parameters; also give `final.sensitivity`

---One kind of event. A function g alone stands for `{ g = g }`.
---@class ls.EventOptions
---@field g fun(t: number, y: ls.Matrix): number
---@field stop? boolean (false) end the run at the crossing
---@field action? fun(t: number, y: ls.Matrix, column: integer?): ls.MatrixLike? the new y
---@field direction? -1|0|1 (0) only where g falls, or rises, along the run
---@field name? string

---Runs a method on a problem. A failure on the way raises an `ls.RunError`.
---
---```lua
---local pendulum = ls.hamiltonian { H = function(q, p, t)
---  return p[1] ^ 2 / 2 - (1 + 0.1 * math.sin(t)) * math.cos(q[1])
---end }
---local sol = ls.integrate {
---  problem = pendulum, method = ls.methods.verlet, y0 = { 1, 0 }, h = 0.1, t1 = 100,
---  extended = true, events = { g = function(_, y) return y[1] end, direction = 1 },
---}
---print(sol.final.y, sol.K:abs():max(), sol.events[1].t)
---```
---@param options ls.IntegrateOptions
---@return ls.Solution
function ls.integrate(options) end

---A point of a run. With a matrix y, u has an entry for each column.
---@class ls.State
---@field t number
---@field y ls.Matrix
---@field u? number|ls.Matrix

---The end of a run. With a matrix y0, `jacobian` is a list with one for each column.
---@class ls.FinalState: ls.State
---@field jacobian? ls.Matrix the derivative of y by y0
---@field sensitivity? table<string, ls.Matrix> that of y by each parameter; it has the shape of y

---A zero crossing.
---@class ls.Event: ls.State
---@field index integer which of the events
---@field column? integer with a matrix y0; y and u are that column's
---@field after? ls.Matrix the y that its action gave
---@field direction -1|1
---@field name? string

---How a run went.
---@class ls.Stats
---@field method string its name; for a stiff problem, that of the method that it ended with
---@field steps integer
---@field accepted integer the same as `steps`
---@field rejected integer
---@field evaluations integer of A(t), the vector field, the force or a `step` function
---@field path "compiled"|"callback"
---@field evaluator? "interpreter"|"arrays"|"machine code" the fastest that ran the compiled path
---@field reason? string why the path is "callback", with the line
---@field derivatives? "exact"|"dual"|"differences" how derivatives were found, if any were needed
---@field warnings string[] usually none; each also goes once to the standard error

---The error of a failed run. It prints and concatenates as its message, and has the methods of a
---string.
---@class ls.RunError
---@field message string
---@field t number the time of the last good state
---@field step integer the step that failed
---@field partial? ls.Solution the solution so far
---@field cause any what was raised inside the run

---The result of a run. With a matrix y0, each of H, u and K has a column for each initial value.
---Where the problem is not Hamiltonian, asking for one of them raises an error that says why.
---`sol(t)` gives y and u at any time of the run.
---@class ls.Solution
---@field t ls.Matrix the times of the samples
---@field y ls.Matrix[] the states; each is a copy
---@field q ls.Matrix[] `q[k]` is the first half of `y[k]`, a vector
---@field p ls.Matrix[] `p[k]` is its second half
---@field H ls.Matrix the energies
---@field u? ls.Matrix with `extended = true`
---@field K? ls.Matrix u + H, which the exact flow conserves
---@field final ls.FinalState
---@field events ls.Event[]
---@field stats ls.Stats
---@field problem ls.Problem
local Solution = {}

---Entry i of y over all samples, as a vector.
---
---```lua
---local oscillator = ls.linear { A = ls.J(1) }
---local sol = ls.integrate { problem = oscillator, y0 = { 1, 0 }, h = 0.5, t1 = 2 }
---print(sol:component(1))
---```
---@param i integer|string or a name such as "q1"
---@param j? integer the column, with a matrix y0
---@return ls.Matrix
function Solution:component(i, j) end

---A solution whose samples are the events, before any action.
---
---```lua
---local sol = ls.integrate { problem = ls.linear { A = ls.J(1) }, y0 = { 1, 0 }, h = 0.5, t1 = 9,
---  events = function(_, y) return y[1] end }
---print(sol:at_events().t, sol:at_events():component(2))
---```
---@param which? string|integer the name or the place of one g (all)
---@param column? integer of a matrix y0 (all)
---@return ls.Solution
function Solution:at_events(which, column) end

---The mean of an operator in each sample: y† op y, or the trace of op y for a density matrix. It is
---real for a Hermitian op. With a matrix y0 it has a column for each column of that.
---
---```lua
---local sol = ls.integrate { problem = ls.schrodinger { H = ls.pauli.x }, y0 = { 1, 0 }, h = 0.5,
---  t1 = 2 }
---print(sol:expect(ls.pauli.z))
---```
---@param op ls.MatrixLike|fun(t: number): ls.MatrixLike
---@return ls.Matrix
function Solution:expect(op) end

---All that was kept, as a list of `{ name, values }`: t, y1 to yn, and whichever of H, u and K
---there are. With a matrix y0, the names end in `_` and the column. A complex entry has two
---columns, which end in `_re` and `_im`.
---
---```lua
---local oscillator = ls.linear { A = ls.J(1) }
---local sol = ls.integrate { problem = oscillator, y0 = { 1, 0 }, h = 0.5, t1 = 2 }
---for _, column in ipairs(sol:columns()) do print(column.name, column.values) end
---```
---@return { name: string, values: ls.Matrix }[]
function Solution:columns() end

---A state that is advanced by hand. Assigning to `t`, `y`, `u` or `h` goes on from the new value.
---Changes to the upvalues of the problem take effect in the next call.
---@class ls.Stepper
---@field t number
---@field y ls.Matrix a copy
---@field u? number|ls.Matrix
---@field h number
---@field H number|ls.Matrix
---@field stats ls.Stats
local Stepper = {}

---A stepper at t0 and y0.
---
---```lua
---local oscillator = ls.linear { A = ls.J(1) }
---local s = ls.stepper { problem = oscillator, y0 = { 1, 0 }, h = 0.1 }
---print(s:step(10))
---```
---@param options ls.StepperOptions
---@return ls.Stepper
function ls.stepper(options) end

---Takes steps. After a failure or Ctrl-C the stepper holds its last good state.
---
---```lua
---local oscillator = ls.linear { A = ls.J(1) }
---local s = ls.stepper { problem = oscillator, y0 = { 1, 0 }, h = 0.1 }
---while s.y[1] > 0 do s:step() end
---print(s.t)
---```
---@param count? integer (1)
---@return ls.Stepper self
function Stepper:step(count) end

---The argument of `ls.floquet`.
---@class ls.FloquetOptions
---@field problem ls.Problem linear; a forcing term plays no part
---@field period number
---@field t0? number (0)
---@field method? ls.Method|string
---@field steps? integer equal steps, without error control
---@field tol? number (3e-11) the relative error to aim for in the monodromy
---@field stops? ls.MatrixLike|"auto" jumps of A(t), for `steps` or the callback path
---@field compile? boolean (true)

---The result of `ls.floquet`.
---@class ls.Floquet
---@field monodromy ls.Matrix the fundamental solution after one period
---@field multipliers ls.Complex[] its eigenvalues, by falling modulus or rising quasienergy
---@field modes ls.Matrix its eigenvectors, as columns in that order: the modes at t0
---@field quasienergies? ls.Matrix of `ls.schrodinger`, from -pi / period to pi / period
---@field exponents ls.Complex[] their principal logarithms over the period
---@field resolved integer the first so many multipliers are larger than their error
---@field stable boolean no multiplier lies outside the unit circle by more than its error
---@field stats { method: string, steps: integer, path: string }

---Floquet analysis of a periodic linear problem. An A(t) that does not have the period is an error.
---
---```lua
---local trap = ls.linear { A = function(t) return { { 0, 1 }, { math.cos(2 * t), 0 } } end }
---print(ls.floquet { problem = trap, period = math.pi })
---```
---@param options ls.FloquetOptions
---@return ls.Floquet
function ls.floquet(options) end

---The argument of `ls.lyapunov`. It takes one initial value, and no files, derivatives or
---`time_scale`.
---@class ls.LyapunovOptions: ls.IntegrateOptions
---@field count? integer (all) the largest so many
---@field transient? number (0) the time at the start of the run that the averages leave out

---The result of `ls.lyapunov`.
---@class ls.Lyapunov
---@field exponents ls.Matrix a falling vector
---@field t ls.Matrix up to 129 times, closer together near the start
---@field history ls.Matrix a row for each of those times: the exponents, had the run ended there
---@field solution ls.Solution the run; it keeps only its ends, unless `every` or `times` is given
---@field stats ls.Stats

---Lyapunov exponents: the mean rates at which neighbouring solutions part.
---
---```lua
---local lorenz = ls.ode { f = function(_, y)
---  return { 10 * (y[2] - y[1]), y[1] * (28 - y[3]) - y[2], y[1] * y[2] - 8 / 3 * y[3] }
---end }
---print(ls.lyapunov { problem = lorenz, y0 = { 1, 1, 1 }, h = 0.02, t1 = 500, transient = 20 })
---```
---@param options ls.LyapunovOptions
---@return ls.Lyapunov
function ls.lyapunov(options) end

---The argument of `ls.periodic_orbit`.
---@class ls.PeriodicOrbitOptions
---@field problem ls.Problem
---@field y0 ls.MatrixLike a guess
---@field period number a multiple of the drive's period, or a guess if the problem is autonomous
---@field t0? number (0)
---@field method? ls.Method|string
---@field tol? number (1e-13) of each run
---@field steps? integer equal steps, without error control
---@field atol? number|ls.MatrixLike
---@field hmax? number (period / 16)
---@field stops? ls.MatrixLike|"auto"
---@field max_steps? integer (1e5) of each run
---@field compile? boolean (true)

---The result of `ls.periodic_orbit`.
---@class ls.PeriodicOrbit
---@field y0 ls.Matrix its state at t0
---@field period number
---@field monodromy ls.Matrix the Jacobian over one period
---@field multipliers ls.Complex[] its eigenvalues, by falling modulus
---@field stable boolean no multiplier but a trivial one is outside the unit circle beyond its error
---@field autonomous boolean the problem was found not to depend on t, so the period was sought too
---@field solution ls.Solution the run over one period
---@field iterations integer

---A periodic orbit near a guess, stable or not. A search that does not converge, or that collapses
---onto an equilibrium, is an error.
---
---```lua
---local vdp = ls.ode { f = function(_, y) return { y[2], (1 - y[1] ^ 2) * y[2] - y[1] } end }
---print(ls.periodic_orbit { problem = vdp, y0 = { 2, 0 }, period = 6 })
---```
---@param options ls.PeriodicOrbitOptions
---@return ls.PeriodicOrbit
function ls.periodic_orbit(options) end
