-- What the objects of an early layer offer through a later one. init.lua fills this in.

---@class ls.private.Providers
---@field methods table<string, ls.Method>
---@field order fun(method: ls.Method): integer by measurement
---@field order_on fun(method: ls.Method, problem: table, y: ls.Matrix, t: number): integer
---@field is_symmetric fun(method: ls.Method): boolean
---@field plot fun(figure: table): any
---@field solution_plot fun(solution: ls.Solution, options: table?): any
return {}
