---@meta
-- # Functions

---@class liestep
local ls = {}

---Lua's `math`, and more functions. All of them can be recorded, as those of `math` itself can.
---
---Of x: `sinh`, `cosh`, `tanh`, `asinh`, `acosh`, `atanh`, `expm1`, `log1p`, `log10`, `sign`,
---`sinc` (sin x / x), `erf`, `erfc`, `gamma`, `lngamma`, `digamma`, `trigamma`, `airy_ai`,
---`airy_bi`, `airy_ai_prime`, `airy_bi_prime`, `expint_ei`, `sine_integral`. Of (x, y): `hypot`,
---`pow`, `atan2`. Of a whole order n and x: `bessel_j`, `bessel_y`, `bessel_i`, `bessel_k`,
---`legendre_p`. Of the modulus k: `elliptic_k`, `elliptic_e`. Of (u, m), with m = k^2: `jacobi_sn`,
---`jacobi_cn`, `jacobi_dn`. Of (n, q), for n up to 1000 and q from -1e4 to 1e4, the characteristic
---values: `mathieu_a`, `mathieu_b`. Outside its domain a function gives NaN, which a run reports.
---
---Given a vector or a matrix, a function works on each entry, and repeats a number beside it. So do
---`sin`, `sqrt`, `min` and the others of Lua's own, but for `modf`. It never gives the matrix
---function: that is `ls.exp` or `ls.log`.
---
---```lua
---print(ls.math.bessel_j(0, 2.4), ls.math.airy_ai(-5))
---```
---@type table<string, function|number>
ls.math = {}

---A function through measured points, which can be recorded inside A(t) and H. Calling it outside
---the data is an error, unless it is periodic. A "step" spline is `values[i]` from `t[i]` up to
---`t[i + 1]`, and may have one value less than it has times.
---
---```lua
---local stiffness = ls.spline({ 0, 1, 2, 3 }, { 1, 1.5, 1.2, 1 })
---print(stiffness(1.5))
---```
---@param t ls.MatrixLike increasing
---@param values ls.MatrixLike
---@param kind? "cubic"|"periodic"|"akima"|"monotone"|"linear"|"step" ("cubic", with natural ends)
---@return fun(t: number): number
function ls.spline(t, values, kind) end

---A zero of f between a and b, where f has opposite signs, to rounding, by Brent's method. It can
---be recorded and differentiated.
---
---```lua
---print(ls.root(math.cos, 1, 2))
---```
---@param f fun(x: number): number
---@param a number
---@param b number
---@return number
function ls.root(f, a, b) end

---A zero of f near the guess, to rounding, by Newton's method; or an error. f takes and gives what
---the guess is, a number, a vector or a matrix. It can be recorded and differentiated.
---
---```lua
---print(ls.newton(function(E) return E - 0.5 * math.sin(E) - 1 end, 1))
---print(ls.newton(function(x) return { x:dot(x) - 1, x[1] - x[2] } end, { 1, 0 }))
---```
---@param f fun(x: number|ls.Matrix): number|ls.MatrixLike
---@param guess number|ls.MatrixLike
---@return number|ls.Matrix
function ls.newton(f, guess) end

---The x with x = f(x), to rounding, by iteration from the guess, or by Newton's method where that
---fails; or an error. It can be recorded and differentiated, and is free if f does not read x.
---
---```lua
---print(ls.fixed_point(math.cos, 1))
---```
---@param f fun(x: number|ls.Matrix): number|ls.MatrixLike
---@param guess number|ls.MatrixLike
---@return number|ls.Matrix
function ls.fixed_point(f, guess) end

---The position and velocity after the time h under q'' = -mu q / |q|^3, on any conic. It can be
---recorded and differentiated.
---
---```lua
---print(ls.kepler({ 1, 0 }, { 0, 1 }, 1, math.pi / 2))
---```
---@param q ls.MatrixLike of up to three entries
---@param v ls.MatrixLike
---@param mu number
---@param h number
---@return ls.Matrix Q
---@return ls.Matrix V
function ls.kepler(q, v, mu, h) end

---a if x > 0, and else b, without a branch. They are two numbers, or two matrices of one shape. A
---NaN in the other one does no harm, to the derivatives either. A vector x chooses entry by entry,
---between numbers or vectors.
---
---```lua
---local x = -4
---print(ls.where(x, math.sqrt(x), 0))
---```
---@param x number|ls.MatrixLike
---@param a number|ls.MatrixLike
---@param b number|ls.MatrixLike
---@return number|ls.Matrix
function ls.where(x, a, b) end

---The version of liestep.
---
---```lua
---print(ls.version)
---```
---@type string
ls.version = ""
