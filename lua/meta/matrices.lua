---@meta
-- # Matrices and vectors

---@class liestep
local ls = {}

---Wherever a matrix or a vector is taken, a list of rows or a list of numbers works too.
---@alias ls.MatrixLike ls.Matrix|number[]|number[][]

---A matrix or a vector, real or complex. Indices start at 1: `v[i]`, `m[i][j]`, and `m[i][j] = x`
---writes to m. `#` gives the rows. `+`, `-`, `==` and `^` with an integer are as in mathematics,
---`*` is the matrix product, and a number scales by `*` or `/`. `v:T() * w` is a number. `m[i]`
---refers to the row and is no copy, but `m[1], m[2] = m[2], m[1]` swaps.
---
---For a vector v and a number x, `v + x`, `x - v`, `x / v`, `v ^ x` and `x ^ v` go entry by entry.
---
---```lua
---local m = ls.matrix { { 1, 2 }, { 3, 4 } }
---m[1][2] = 5
---print(2 * m ^ 2 - ls.eye(2), m * { 1, 0 })
---```
---@class ls.Matrix
---@field [integer] number|ls.Matrix
---@operator add(number|ls.MatrixLike): ls.Matrix
---@operator sub(number|ls.MatrixLike): ls.Matrix
---@operator mul(number|ls.MatrixLike): ls.Matrix
---@operator div(number): ls.Matrix
---@operator pow(number): ls.Matrix
---@operator unm: ls.Matrix
---@operator len: integer
local Matrix = {}

---A matrix from its rows, or a copy of one.
---
---```lua
---print(ls.matrix { { 1, 2 }, { 3, 4 } })
---```
---@param rows ls.MatrixLike
---@return ls.Matrix
function ls.matrix(rows) end

---A vector from a list, or a copy of one.
---
---```lua
---print(ls.vector { 1, 2, 3 })
---```
---@param list ls.MatrixLike
---@return ls.Matrix
function ls.vector(list) end

---The n x n identity.
---
---```lua
---print(ls.eye(3))
---```
---@param n integer
---@return ls.Matrix
function ls.eye(n) end

---A matrix of zeros, or without `cols` a vector.
---
---```lua
---print(ls.zeros(2, 3), ls.zeros(4))
---```
---@param rows integer
---@param cols? integer
---@return ls.Matrix
function ls.zeros(rows, cols) end

---A diagonal matrix.
---
---```lua
---print(ls.diag { 1, 4, 9 })
---```
---@param list ls.MatrixLike
---@return ls.Matrix
function ls.diag(list) end

---A matrix from rows of blocks. `0` is a zero block of the size that fits, and any other number is
---a 1 x 1 block. A column of vectors gives a vector.
---
---```lua
---local I = ls.eye(2)
---print(ls.block { { 0, I }, { -4 * I, 0 } })
---```
---@param rows (ls.MatrixLike|number)[][]
---@return ls.Matrix
function ls.block(rows) end

---The 2n x 2n matrix [0 I; -I 0].
---
---```lua
---print(ls.J(2))
---```
---@param n integer
---@return ls.Matrix
function ls.J(n) end

---A vector of equally spaced numbers, with both ends exact.
---
---```lua
---print(ls.linspace(0, 1, 5))
---```
---@param first number
---@param last number
---@param count integer at least 2
---@return ls.Matrix
function ls.linspace(first, last, count) end

---The eigenvalues of a square matrix, by falling modulus.
---
---```lua
---local values = ls.eigenvalues { { 0, 1 }, { -4, 0 } }
---print(values[1].re, values[1].im)
---```
---@param m ls.MatrixLike
---@return ls.Complex[]
function ls.eigenvalues(m) end

---The rows and the columns. A vector has one column.
---
---```lua
---print(ls.zeros(2, 3):size())
---```
---@return integer rows
---@return integer cols
function Matrix:size() end

---One entry. A vector needs no `j`.
---
---```lua
---local m = ls.matrix { { 1, 2 }, { 3, 4 } }
---print(m:get(2, 1))
---```
---@param i integer
---@param j? integer
---@return number
function Matrix:get(i, j) end

---Changes one entry. For a vector, `v:set(i, x)` works too.
---
---```lua
---local m = ls.matrix { { 1, 2 }, { 3, 4 } }
---m:set(2, 1, 0)
---print(m)
---```
---@param i integer
---@param j integer
---@param x number
function Matrix:set(i, j, x) end

---A copy that can be changed on its own.
---
---```lua
---local m = ls.matrix { { 1, 2 }, { 3, 4 } }
---print(m:copy() == m)
---```
---@return ls.Matrix
function Matrix:copy() end

---A list of rows, or for a vector a list of numbers.
---
---```lua
---print(table.concat(ls.vector { 1, 2 }:totable(), " "))
---```
---@return number[]|number[][]
function Matrix:totable() end

---A copy of one column, as a vector.
---
---```lua
---local m = ls.matrix { { 1, 2 }, { 3, 4 } }
---print(m:column(2))
---```
---@param j integer
---@return ls.Matrix
function Matrix:column(j) end

---A copy with the same entries, row by row, in another shape. Without `cols` it is a vector.
---
---```lua
---print(ls.linspace(1, 6, 6):reshape(2, 3), ls.eye(2):reshape(4))
---```
---@param rows integer
---@param cols? integer
---@return ls.Matrix
function Matrix:reshape(rows, cols) end

---A copy of a part: `m:slice(top, bottom, left, right)`, or for a vector `v:slice(first, last,
---step)`, where the step may be left out.
---
---```lua
---print(ls.linspace(0, 9, 10):slice(1, 10, 3), ls.eye(4):slice(1, 2, 1, 3))
---```
---@param top integer
---@param bottom integer
---@param left? integer
---@param right? integer
---@return ls.Matrix
function Matrix:slice(top, bottom, left, right) end

---The transpose.
---
---```lua
---local m = ls.matrix { { 1, 2 }, { 3, 4 } }
---print(m:T())
---```
---@return ls.Matrix
function Matrix:T() end

---The Euclidean norm of a vector, or the Frobenius norm of a matrix.
---
---```lua
---print(ls.vector { 3, 4 }:norm())
---```
---@return number
function Matrix:norm() end

---The inner product of two vectors.
---
---```lua
---print(ls.vector { 1, 2 }:dot { 3, 4 })
---```
---@param w ls.MatrixLike
---@return number
function Matrix:dot(w) end

---The product, entry by entry, with a vector or a matrix of the same shape.
---
---```lua
---print(ls.vector { 1, 2 }:times { 3, 4 })
---```
---@param w ls.MatrixLike
---@return ls.Matrix
function Matrix:times(w) end

---The quotient, entry by entry, by a vector or a matrix of the same shape.
---
---```lua
---print(ls.vector { 1, 2 }:over { 4, 5 })
---```
---@param w ls.MatrixLike
---@return ls.Matrix
function Matrix:over(w) end

---The sum of the diagonal.
---
---```lua
---local m = ls.matrix { { 1, 2 }, { 3, 4 } }
---print(m:trace())
---```
---@return number
function Matrix:trace() end

---The determinant.
---
---```lua
---local m = ls.matrix { { 1, 2 }, { 3, 4 } }
---print(m:det())
---```
---@return number
function Matrix:det() end

---The inverse. A singular matrix is an error.
---
---```lua
---local m = ls.matrix { { 1, 2 }, { 3, 4 } }
---print(m:inv())
---```
---@return ls.Matrix
function Matrix:inv() end

---The x of m x = b, by LU with row pivoting. The scales of the rows and columns do not matter. A
---matrix that is singular to working precision is an error.
---
---```lua
---local m = ls.matrix { { 1, 2 }, { 3, 4 } }
---print(m:solve { 1, 1 })
---```
---@param b ls.MatrixLike a vector or a matrix
---@return ls.Matrix
function Matrix:solve(b) end

---The factors of m = Q R. Q has orthonormal columns, as many as the shorter side of m. R is upper
---triangular, with no negative entry on its diagonal.
---
---```lua
---local Q, R = ls.matrix { { 1, 0 }, { 1, 1 }, { 1, 2 } }:qr()
---print(R:solve(Q:T() * ls.vector { 1, 2, 2 })) -- least squares
---```
---@return ls.Matrix Q
---@return ls.Matrix R
function Matrix:qr() end

---As `ls.eigenvalues`.
---
---```lua
---local m = ls.matrix { { 1, 2 }, { 3, 4 } }
---print(m:eigenvalues()[1].re)
---```
---@return ls.Complex[]
function Matrix:eigenvalues() end

---The eigenvalues, and a matrix with an eigenvector of length 1 in each column. For a Hermitian or
---a
---unitary matrix the columns are orthonormal.
---
---```lua
---local energies, states = ls.pauli.x:eigen "rising"
---print(energies[1].re, states:column(1))
---```
---@param order? "modulus"|"rising" ("modulus") by falling modulus, or by rising real part
---@return ls.Complex[] values
---@return ls.Matrix vectors
function Matrix:eigen(order) end

---The real part.
---
---```lua
---print(ls.vector { 1, ls.i }:real())
---```
---@return ls.Matrix
function Matrix:real() end

---The imaginary part.
---
---```lua
---print(ls.pauli.y:imag())
---```
---@return ls.Matrix
function Matrix:imag() end

---The complex conjugate.
---
---```lua
---print(ls.pauli.y:conj())
---```
---@return ls.Matrix
function Matrix:conj() end

---The conjugate transpose.
---
---```lua
---print(ls.destroy(3):dagger())
---```
---@return ls.Matrix
function Matrix:dagger() end

---A copy with all its entries stored.
---
---```lua
---print(ls.speye(2):dense())
---```
---@return ls.Matrix
function Matrix:dense() end

---The sum of the entries.
---
---```lua
---print(ls.vector { 1, 2, 3 }:sum())
---```
---@return number
function Matrix:sum() end

---The largest entry, or NaN if there is one.
---
---```lua
---print(ls.vector { 1, -5, 3 }:max())
---```
---@return number
function Matrix:max() end

---The smallest entry, or NaN if there is one.
---
---```lua
---print(ls.vector { 1, -5, 3 }:min())
---```
---@return number
function Matrix:min() end

---The absolute value of each entry.
---
---```lua
---print(ls.vector { 1, -5, 3 }:abs():max())
---```
---@return ls.Matrix
function Matrix:abs() end

---f of each entry, or of each pair of entries of two matrices of one shape.
---
---```lua
---print(ls.vector { 0, math.pi }:map(math.cos))
---print(ls.vector { 3, 5 }:map(ls.math.hypot, { 4, 12 }))
---```
---@param f fun(x: number, y?: number): number
---@param other? ls.MatrixLike
---@return ls.Matrix
function Matrix:map(f, other) end
