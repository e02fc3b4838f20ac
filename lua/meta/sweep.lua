---@meta
-- # Sweeps

---@class liestep
local ls = {}

---@class ls.SweepOptions
---@field over table<string, any[]|ls.Matrix> a list or a vector for each parameter
---@field run fun(params: table<string, any>): any called in a worker process for each point
---@field workers? integer processes, on each rank under MPI (one for each usable core)
---@field file? string results stream to this file, and an unfinished sweep resumes from it
---@field reuse? boolean keep the file's results although `run` or its variables have changed
---@field seed? integer with the number of the point, it seeds math.random (0)
---@field isolate? boolean run each point in a new process (false)

---One point. It has a `result` or an `error`.
---@class ls.SweepEntry
---@field params table<string, any>
---@field result? any what `run` returned
---@field error? string why the point failed

---The entries of a sweep, as a list. The parameters are taken in alphabetical order, and the last
---varies fastest.
---@class ls.Sweep
---@field [integer] ls.SweepEntry
local sweep = {}

---@class ls.SweepGrid
---@field x ls.Matrix
---@field y ls.Matrix
---@field z ls.Matrix z[i][j] belongs to x[j] and y[i]

---What a sweep raises when it is interrupted or cannot go on. It reads as a string.
---@class ls.SweepError
---@field message string
---@field partial ls.Sweep the points that were done, in order
---@field cause any what was raised

---Calls `run` for every combination of the lists in `over`, on all cores, and on all ranks under
---`mpirun`. The results do not depend on how many there are. A point that fails, or kills its
---worker, gets an `error` and a warning, and the sweep goes on.
---
---```lua
---local table_of_powers = ls.sweep { over = { x = { 2, 3 }, n = { 1, 10 } }, run = function(p)
---  return p.x ^ p.n
---end }
---print(table_of_powers, table_of_powers[4].result)
---```
---@param options ls.SweepOptions
---@return ls.Sweep
function ls.sweep(options) end

---Lays a sweep over two parameters out as the `heatmap` of `ls.plot`. True is 1 and false is 0.
---A point that failed, is missing or gave nil is NaN.
---
---```lua
---local axis = ls.linspace(-1, 1, 9)
---local saddle = ls.sweep { over = { u = axis, v = axis }, run = function(p) return p.u * p.v end }
---ls.plot { heatmap = saddle:grid("u", "v"), file = "saddle.png" }
---```
---@param x string the parameter that runs across
---@param y string the parameter that runs up
---@param pick? string|fun(result: any, params: table): any a field of the results, or a function
---@return ls.SweepGrid
function sweep:grid(x, y, pick) end

---Writes a row for each point: the parameters, the result, and the error if any point has one.
---Tables and matrices are spread over columns, and a solution gives its final state.
---
---```lua
---ls.sweep { over = { x = { 1, 2, 3 } }, run = function(p)
---  return { square = p.x * p.x, root = math.sqrt(p.x) }
---end }:write_csv("powers.csv")
---```
---@param path string
---@param pick? string|fun(result: any, params: table): any a field of the results, or a function
function sweep:write_csv(path, pick) end

---This process's MPI rank, from 0, and the number of ranks. Without `mpirun` they are 0 and 1.
---
---```lua
---local rank, ranks = ls.rank()
---print(("rank %d of %d"):format(rank, ranks))
---```
---@return integer rank
---@return integer ranks
function ls.rank() end
