---@meta
-- # Complex numbers and sparse matrices

---@class liestep
local ls = {}

---A complex number. It has `+`, `-`, `*`, `/`, `^` and `==`, and goes into `exp`, `log`, `sqrt`,
---`abs`, `sin`, `cos`, `tan`, `sinh`, `cosh` and `tanh` of `ls.math`. Lua never finds it equal to a
---real number, so write `z == ls.complex(1)`.
---@class ls.Complex
---@field re number
---@field im number
---@operator add(number|ls.Complex): ls.Complex
---@operator sub(number|ls.Complex): ls.Complex
---@operator mul(number|ls.Complex): ls.Complex
---@operator div(number|ls.Complex): ls.Complex
---@operator pow(number|ls.Complex): ls.Complex
---@operator unm: ls.Complex
local Complex = {}

---The imaginary unit.
---
---```lua
---print(ls.math.exp(ls.i * math.pi / 3))
---```
---@type ls.Complex
ls.i = {}

---re + i im, of numbers or of matrices.
---
---```lua
---print(ls.complex(3, 4), ls.complex({ 1, 0 }, { 0, 1 }))
---```
---@param re number|ls.MatrixLike
---@param im? number|ls.MatrixLike (0)
---@return ls.Complex|ls.Matrix
function ls.complex(re, im) end

---The modulus.
---
---```lua
---print(ls.complex(3, 4):abs())
---```
---@return number
function Complex:abs() end

---The angle, above -pi and up to pi.
---
---```lua
---print(ls.i:arg())
---```
---@return number
function Complex:arg() end

---The conjugate.
---
---```lua
---print(ls.i:conj())
---```
---@return ls.Complex
function Complex:conj() end

---A sparse matrix: `ls.sparse(m)` of a dense one, or one with the entries `{ i, j, x }`, of which
---those at one place add up. It has the arithmetic and the methods of a matrix, and never changes.
---With a dense matrix it gives a dense one.
---
---```lua
---local hop = ls.sparse(3, 3, { { 1, 2, 1 }, { 2, 3, ls.i } })
---print(hop + hop:dagger(), hop * { 0, 0, 1 })
---```
---@param rows integer|ls.MatrixLike
---@param cols? integer
---@param entries? { [1]: integer, [2]: integer, [3]: number|ls.Complex }[] (none)
---@return ls.Matrix
function ls.sparse(rows, cols, entries) end

---The sparse identity.
---
---```lua
---print(ls.speye(2))
---```
---@param n integer
---@return ls.Matrix
function ls.speye(n) end

---The Kronecker product of matrices or vectors. It is sparse if any factor is.
---
---```lua
---print(ls.kron(ls.pauli.x, ls.speye(2)), ls.kron({ 1, 0 }, { 0, 1 }))
---```
---@param ... ls.MatrixLike
---@return ls.Matrix
function ls.kron(...) end

---Pauli's matrices `x`, `y` and `z`, which are dense. `z` is diag(1, -1).
---
---```lua
---print(ls.pauli.x * ls.pauli.y == ls.i * ls.pauli.z)
---```
---@type { x: ls.Matrix, y: ls.Matrix, z: ls.Matrix }
ls.pauli = {}

---The sparse lowering operator on n levels, with sqrt(k) at (k, k + 1).
---
---```lua
---local a = ls.destroy(3)
---print(a:dagger() * a)
---```
---@param n integer
---@return ls.Matrix
function ls.destroy(n) end
