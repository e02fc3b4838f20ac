---@meta
-- # Methods

---@class liestep
local ls = {}

---A one-step method. The three properties are those declared, and nil otherwise; `ls.check`
---measures them.
---@class ls.Method
---@field name string
---@field order integer declared, or else measured when it is first read
---@field description? string
---@field canonical? boolean
---@field symmetric? boolean
---@field exponential? boolean exact where A is constant
---@field problems "linear"|"separable"|"lie"|"constrained"|"flows"|"any" what it is made for
---@field tableau? ls.Tableau of a Runge-Kutta method, or for q in a pair
---@field tableau_p? ls.Tableau for p in a pair

---What the author says of a method. Every constructor takes these.
---@class ls.Declarations
---@field name? string
---@field description? string
---@field order? integer
---@field canonical? boolean
---@field symmetric? boolean
---@field exponential? boolean

---The built-in methods by name. An unknown name is an error. Where a method is taken for a run, its
---name works too.
---
---```lua
---for key, method in pairs(ls.methods) do
---  if method.order >= 8 then print(key, method.name) end
---end
---```
---@type table<string, ls.Method>
ls.methods = {}

---The argument of `ls.method`, with one of `map` and `step`.
---@class ls.MethodOptions: ls.Declarations
---@field map? fun(A: (fun(t: number): ls.Matrix), t: number, h: number): ls.MatrixLike gives M
---@field step? fun(problem: ls.Problem, t: number, y: ls.Matrix, h: number): ls.MatrixLike, number?
---@field sp_only? boolean refuse an A(t) outside sp(2n)

---A method from its formula. A `map` gives the matrix of Y = M y for linear problems. A
---`step` gives Y, and W = U - u if it likes; it may do anything. Both are compiled.
---
---```lua
---local midpoint = ls.method { name = "my midpoint", map = function(A, t, h)
---  return ls.exp(h * A(t + h / 2))
---end }
---print(midpoint.order)
---```
---@param options ls.MethodOptions
---@return ls.Method
function ls.method(options) end

---A Butcher tableau.
---@class ls.Tableau
---@field a ls.Matrix
---@field b ls.Matrix
---@field c ls.Matrix
---@field stages integer
---@field name? string

---The argument of `ls.tableau`. It can stand wherever a tableau is taken.
---@class ls.TableauOptions
---@field a ls.MatrixLike square, or with rows that stop before the diagonal
---@field b ls.MatrixLike
---@field c? ls.MatrixLike (the row sums of a)
---@field name? string

---A Butcher tableau.
---
---```lua
---print(ls.tableau { a = { { 0, 0 }, { 1, 0 } }, b = { 1 / 2, 1 / 2 } })
---```
---@param options ls.TableauOptions
---@return ls.Tableau
function ls.tableau(options) end

---A Runge-Kutta method, explicit or implicit.
---
---```lua
---print(ls.rk({ a = { {}, { 1 / 2 } }, b = { 0, 1 } }, { name = "Runge" }))
---```
---@param tab ls.Tableau|ls.TableauOptions
---@param options? ls.Declarations
---@return ls.Method
function ls.rk(tab, options) end

---A partitioned Runge-Kutta method. q and t take the first tableau, p and u the second.
---
---```lua
---print(ls.prk({ a = { { 0 } }, b = { 1 } }, { a = { { 1 } }, b = { 1 } }))
---```
---@param tab_q ls.Tableau|ls.TableauOptions
---@param tab_p ls.Tableau|ls.TableauOptions
---@param options? ls.Declarations
---@return ls.Method
function ls.prk(tab_q, tab_p, options) end

---The symplectic pair of a tableau: p takes b_j - a_ji b_j / b_i. No b_i may be 0.
---
---```lua
---print(ls.sprk { a = { { 0, 0 }, { 1 / 2, 1 / 2 } }, b = { 1 / 2, 1 / 2 } })
---```
---@param tab_q ls.Tableau|ls.TableauOptions
---@param options? ls.Declarations
---@return ls.Method
function ls.sprk(tab_q, options) end

---Gauss-Legendre collocation, of order 2s.
---
---```lua
---print(ls.gauss(3))
---```
---@param stages integer from 1 to 64
---@param options? ls.Declarations
---@return ls.Method
function ls.gauss(stages, options) end

---Radau IIA, of order 2s - 1.
---
---```lua
---print(ls.radau(2))
---```
---@param stages integer from 1 to 64
---@param options? ls.Declarations
---@return ls.Method
function ls.radau(stages, options) end

---The symplectic Lobatto IIIA-IIIB pair, of order 2s - 2.
---
---```lua
---print(ls.lobatto(3))
---```
---@param stages integer from 2 to 64
---@param options? ls.Declarations
---@return ls.Method
function ls.lobatto(stages, options) end

---The argument of `ls.splitting`. Each list sums to 1.
---@class ls.SplittingOptions: ls.Declarations
---@field drift? ls.MatrixLike as long as `kick`, or one longer
---@field kick? ls.MatrixLike
---@field rkn? boolean refuse a T that depends on t or is not quadratic in p
---@field flows? ls.Flow[] two or more: the first drifts and advances t, and the last kicks
---@field scheme? ls.Method|string ("verlet") for `flows`, in place of `drift` and `kick`

---The flow of a part of the problem over h. It gives Y, and W = U - u if it uses t.
---@alias ls.Flow fun(t: number, y: ls.Matrix, h: number, c: table?): ls.MatrixLike, number?

---An explicit method for H = T(p, t) + V(q, t): drift[1], kick[1], drift[2], and so on. Let
---drift[1] be 0 to start with a kick. With `flows`, those take the turns, on any problem that they
---add up to.
---
---```lua
---print(ls.splitting { name = "position Verlet", drift = { 0.5, 0.5 }, kick = { 1 } })
---local function turn(_, y, h) return ls.exp(h * ls.J(1)) * y end
---local kick = ls.kick(function(q) return q[1] ^ 4 end)
---print(ls.splitting { flows = { turn, kick }, scheme = "saba2" })
---```
---@param options ls.SplittingOptions
---@return ls.Method
function ls.splitting(options) end

---The exact flow of V(q, t) at a fixed t, with its W.
---
---```lua
---print(ls.kick(function(q, t) return t * q[1] ^ 2 end)(1, { 3, 0 }, 0.5))
---```
---@param V fun(q: ls.Matrix, t: number, c: table?): number
---@return ls.Flow
function ls.kick(V) end

---The exact flow of T(p).
---
---```lua
---print(ls.drift(function(p) return math.sqrt(1 + p:dot(p)) end)(0, { 0, 1 }, 0.5))
---```
---@param T fun(p: ls.Matrix, c: table?): number
---@return ls.Flow
function ls.drift(T) end

---The Munthe-Kaas form of a Runge-Kutta method, for `ls.lie`. It has the order of the tableau, up
---to 16.
---
---```lua
---print(ls.rkmk(ls.gauss(2)), ls.rkmk { a = { {}, { 1 } }, b = { 0.5, 0.5 } })
---```
---@param tableau ls.Tableau|ls.TableauOptions|ls.Method|string
---@param options? ls.Declarations
---@return ls.Method
function ls.rkmk(tableau, options) end

---The argument of `ls.commutator_free`.
---@class ls.CommutatorFreeOptions
---@field weights ls.MatrixLike g, with a row for each exponential and a column for each node
---@field nodes? ls.MatrixLike c (the Gauss nodes)
---@field name? string
---@field description? string
---@field order? integer
---@field symmetric? boolean

---A product of exponentials exp(h sum_k g[i][k] A(t + c[k] h)). Row 1 acts first.
---
---```lua
---local a, b = 1 / 4 + math.sqrt(3) / 6, 1 / 4 - math.sqrt(3) / 6
---print(ls.commutator_free { weights = { { a, b }, { b, a } } }.order)
---```
---@param options ls.CommutatorFreeOptions
---@return ls.Method
function ls.commutator_free(options) end

---Substeps of the sizes weights[i] h, the first of them first. The weights sum to 1. With a list of
---methods, these take the substeps in turn, from the start again if there are more weights.
---
---```lua
---print(ls.compose(ls.methods.lie_midpoint, ls.weights.kahan_li6).order)
---local euler = ls.methods.lie_euler
---print(ls.compose({ euler, ls.adjoint(euler) }, { 0.5, 0.5 }).order)
---```
---@param method ls.Method|ls.Method[]
---@param weights ls.MatrixLike
---@param options? ls.Declarations
---@return ls.Method
function ls.compose(method, weights, options) end

---Weights for `ls.compose` that raise a symmetric method of order 2: `yoshida6` (7 substeps),
---`kahan_li6` (9), `kahan_li8` (17) and `sofroniou_spaletta10` (35).
---
---```lua
---print(ls.compose(ls.methods.midpoint, ls.weights.yoshida6))
---```
---@type table<string, number[]>
ls.weights = {}

---Yoshida's three substeps, which raise the order of a symmetric method by two. They evaluate the
---problem outside the step.
---
---```lua
---print(ls.triple_jump(ls.methods.lie_midpoint))
---```
---@param method ls.Method
---@param options? ls.Declarations
---@return ls.Method
function ls.triple_jump(method, options) end

---Suzuki's five substeps, which raise the order of a symmetric method by two, with a smaller error
---than the triple jump's.
---
---```lua
---print(ls.suzuki(ls.methods.verlet))
---```
---@param method ls.Method
---@param options? ls.Declarations
---@return ls.Method
function ls.suzuki(method, options) end

---The inverse of the step from t + h with the size -h.
---
---```lua
---print(ls.adjoint(ls.methods.symplectic_euler))
---```
---@param method ls.Method
---@param options? ls.Declarations
---@return ls.Method
function ls.adjoint(method, options) end
