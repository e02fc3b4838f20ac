---@meta
-- # Data files

---@class liestep
local ls = {}

---A table of columns by name. Numbers make a vector, or a list with a vector's methods if a vector
---would round one of their integers. Text makes a list of strings. A column without a name has its
---number as its key. `pairs` follows the file's order, `#` counts the columns, and `data[j]` is
---the j-th.
---@class ls.Columns
---@field [string|integer] ls.Matrix|number[]|string[]

---What `ls.read_csv` finds by itself, unless the file is ambiguous.
---@class ls.ReadCsvOptions
---@field separator? string one of `,` `;` `:`, a bar, a tab, or a space for any run of blanks
---@field decimal? "."|"," the decimal mark
---@field header? integer|boolean the line with the names; `true` is line 1, and `false` is none
---@field start? integer the first line to read; with a `header`, the first line of data
---@field text? (string|integer)[] columns to read as text, by name or number
---@field encoding? string (UTF-8) as iconv names it, for a file without a byte-order mark

---Reads a table as people save it, with any usual separator, decimal mark, title or comments. A
---missing number is NaN. Where the file is ambiguous, the error names the line and the cause.
---
---```lua
---ls.write_csv("drive.csv", { t = { 0, 1, 2, 3 }, volts = { 1, 1.5, 1.25, 1 } })
---local data = ls.read_csv("drive.csv")
---print(data, ls.spline(data.t, data.volts)(0.5))
---```
---@param path string
---@param options? ls.ReadCsvOptions
---@return ls.Columns
function ls.read_csv(path, options) end

---Writes columns of equal length, with every bit of each number. They are a table by name, a list
---of `{ name =, values = }`, or a matrix, which gets no header if it is real. A complex column
---becomes `name_re` and `name_im`. A failure leaves an earlier file whole.
---
---```lua
---ls.write_csv("orders.csv", {
---  { name = "method", values = { "verlet", "rk4" } },
---  { name = "order", values = { 2, 4 } },
---})
---```
---@param path string
---@param columns ls.Columns|table|ls.Matrix
function ls.write_csv(path, columns) end

---Reads what `numpy.save` writes. No axes give a number, one a vector, two a matrix, and more give
---lists of matrices. An integer that a double would round is an error.
---
---```lua
---ls.write_npy("sigma_y.npy", ls.pauli.y)
---assert(ls.read_npy("sigma_y.npy") == ls.pauli.y)
---```
---@param path string
---@return number|ls.Complex|ls.Matrix|table
function ls.read_npy(path) end

---Writes a matrix or a vector for `numpy.load`, as float64 or complex128. A sparse matrix is
---written dense. A table of named columns gives the numbers that `ls.write_csv` would write.
---
---```lua
---ls.write_npy("rotation.npy", ls.exp(ls.J(1)))
---```
---@param path string
---@param value ls.MatrixLike|table
function ls.write_npy(path, value) end

---Reads a Matrix Market file, as `scipy.io.mmwrite` writes it. The format `coordinate` gives a
---sparse matrix, and `array` a dense one.
---
---```lua
---ls.write_mtx("a.mtx", ls.destroy(4))
---print(ls.read_mtx("a.mtx"))
---```
---@param path string
---@return ls.Matrix
function ls.read_mtx(path) end

---Writes a sparse or dense matrix for `scipy.io.mmread`, with every bit of each number.
---
---```lua
---ls.write_mtx("coupling.mtx", ls.kron(ls.pauli.y, ls.speye(100)))
---```
---@param path string
---@param value ls.MatrixLike
function ls.write_mtx(path, value) end

---@class ls.Solution
local Solution = {}

---Writes the samples, one to a row, with the columns of `sol:columns()`.
---
---```lua
---local oscillator = ls.linear { A = ls.J(1) }
---ls.integrate { problem = oscillator, y0 = { 1, 0 }, h = 0.5, t1 = 2 }:write_csv("orbit.csv")
---```
---@param path string
function Solution:write_csv(path) end

---Writes the same table as `write_csv`, without the names, as an array for `numpy.load`.
---
---```lua
---local oscillator = ls.linear { A = ls.J(1) }
---ls.integrate { problem = oscillator, y0 = { 1, 0 }, h = 0.5, t1 = 2 }:write_npy("orbit.npy")
---```
---@param path string
function Solution:write_npy(path) end
