---@meta
-- # The Lie algebra and its group

---@class liestep
local ls = {}

---The matrix exponential, for any size and norm. An overflow is an error.
---
---```lua
---print(ls.exp(math.pi / 2 * ls.J(1)))
---```
---@param X ls.MatrixLike square
---@return ls.Matrix
function ls.exp(X) end

---The principal real logarithm. Where there is none, the error names the eigenvalue at fault.
---
---```lua
---print(ls.log { { 0, 1 }, { -1, 0 } })
---```
---@param M ls.MatrixLike square
---@return ls.Matrix
function ls.log(M) end

---The right-trivialised derivative of exp: d/ds exp(X + sV) = dexp(X, V) exp(X) at s = 0.
---
---```lua
---print(ls.dexp(ls.J(1), ls.diag { 1, -1 }))
---```
---@param X ls.MatrixLike
---@param V ls.MatrixLike
---@return ls.Matrix
function ls.dexp(X, V) end

---The inverse of `dexp` in V. It is an error if two eigenvalues of X differ by a nonzero multiple
---of 2 pi i. It stays on the compiled path while the norm of X, in balanced units, is below 3.
---
---```lua
---local X, V = ls.J(1), ls.diag { 1, -1 }
---print(ls.dexpinv(X, ls.dexp(X, V)))
---```
---@param X ls.MatrixLike
---@param V ls.MatrixLike
---@return ls.Matrix
function ls.dexpinv(X, V) end

---The Cayley map (I - X/2)^-1 (I + X/2).
---
---```lua
---print(ls.cay(ls.J(1)))
---```
---@param X ls.MatrixLike square
---@return ls.Matrix
function ls.cay(X) end

---The right-trivialised derivative of cay, (I - X/2)^-1 V (I + X/2)^-1.
---
---```lua
---print(ls.dcay(ls.J(1), ls.diag { 1, -1 }))
---```
---@param X ls.MatrixLike
---@param V ls.MatrixLike
---@return ls.Matrix
function ls.dcay(X, V) end

---XY - YX.
---
---```lua
---print(ls.commutator(ls.J(1), ls.diag { 1, -1 }))
---```
---@param X ls.MatrixLike
---@param Y ls.MatrixLike
---@return ls.Matrix
function ls.commutator(X, Y) end

---The projection (X + J X^T J) / 2 onto sp(2n).
---
---```lua
---print(ls.project_sp { { 1, 2 }, { 3, 4 } })
---```
---@param X ls.MatrixLike square, of even size
---@return ls.Matrix
function ls.project_sp(X) end

---The skew matrix with `hat(v) * w == cross(v, w)`.
---
---```lua
---print(ls.hat { 1, 2, 3 })
---```
---@param v ls.MatrixLike of length 3
---@return ls.Matrix
function ls.hat(v) end

---The v whose `hat` is the skew part of X.
---
---```lua
---print(ls.vee(ls.hat { 1, 2, 3 }))
---```
---@param X ls.MatrixLike 3x3
---@return ls.Matrix
function ls.vee(X) end

---The cross product.
---
---```lua
---print(ls.cross({ 1, 0, 0 }, { 0, 1, 0 }))
---```
---@param v ls.MatrixLike of length 3
---@param w ls.MatrixLike
---@return ls.Matrix
function ls.cross(v, w) end
