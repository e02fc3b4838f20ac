---@meta
-- # Functions

---@class liestep
local ls = {}

---Lua's `math`, with functions that can be recorded, and more of them. The host's own `math`
---records too. Under stock Lua, take from here any function that you save in a local.
---
---Of x: `sinh`, `cosh`, `tanh`, `asinh`, `acosh`, `atanh`, `expm1`, `log1p`, `log10`, `sign`,
---`sinc` (sin x / x), `erf`, `erfc`, `gamma`, `lngamma`, `digamma`, `trigamma`, `airy_ai`,
---`airy_bi`, `airy_ai_prime`, `airy_bi_prime`, `expint_ei`, `sine_integral`. Of (x, y): `hypot`,
---`pow`, `atan2`. Of a whole order n and x: `bessel_j`, `bessel_y`, `bessel_i`, `bessel_k`,
---`legendre_p`. Of the modulus k: `elliptic_k`, `elliptic_e`. Of (u, m), with m = k^2: `jacobi_sn`,
---`jacobi_cn`, `jacobi_dn`. Of (n, q), for n up to 1000 and q from -1e4 to 1e4, the characteristic
---values: `mathieu_a`, `mathieu_b`. Outside its domain a function gives NaN, which a run reports.
---
---```lua
---print(ls.math.bessel_j(0, 2.4), ls.math.airy_ai(-5))
---```
---@type table<string, function|number>
ls.math = {}

---A function through measured points, which can be recorded inside A(t) and H. Calling it outside
---the data is an error, unless it is periodic.
---
---```lua
---local stiffness = ls.spline({ 0, 1, 2, 3 }, { 1, 1.5, 1.2, 1 })
---print(stiffness(1.5))
---```
---@param t ls.MatrixLike increasing
---@param values ls.MatrixLike
---@param kind? "cubic"|"periodic"|"akima"|"monotone"|"linear" ("cubic", with natural ends)
---@return fun(t: number): number
function ls.spline(t, values, kind) end

---A zero of f between a and b, where f has opposite signs, to rounding, by Brent's method.
---
---```lua
---print(ls.root(math.cos, 1, 2))
---```
---@param f fun(x: number): number
---@param a number
---@param b number
---@return number
function ls.root(f, a, b) end

---The version of liestep.
---
---```lua
---print(ls.version)
---```
---@type string
ls.version = ""
