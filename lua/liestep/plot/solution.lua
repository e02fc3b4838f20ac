-- Turns the options of sol:plot into those of ls.plot.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local figures = require "liestep.plot.figure"
local sparse = require "liestep.algebra.sparse"

local WHAT = "sol:plot"
local OPTIONS = arguments.set(figures.OPTIONS .. " phase")
local MOST_LABELS = 16

---@param value any
---@return boolean
local function is_operator(value)
  return core.kind_of(value) == "matrix" or sparse.test(value) ~= nil
end

---The components of a Hamiltonian problem's state are q1, ..., p1, ...; of others y1, y2, ....
---@param sol ls.Solution
---@param i integer
---@return string
local function component_name(sol, i)
  local half = sol.y[1]:size() // 2
  if (sol.problem or {}).kind ~= "hamiltonian" then
    return "y" .. i
  end
  return (i <= half and "q" or "p") .. (half > 1 and (i - 1) % half + 1 or "")
end

---@param sol ls.Solution
---@return table<string, integer|true> # the number of each component, and true for the others
local function names_of(sol)
  local names, rows = arguments.set "t H u K", sol.y[1]:size()
  for i = 1, rows do
    names["y" .. i] = i
  end
  if core.is_complex(sol.y[1]) then
    return names
  end
  for i = 1, rows % 2 == 0 and rows // 2 or 0 do
    names["q" .. i], names["p" .. i] = i, rows // 2 + i
  end
  if rows == 2 then
    names.q, names.p = 1, 2
  end
  return names
end

---@param sol ls.Solution
---@param f fun(t: number, y: ls.Matrix): number
---@param what string
---@return ls.Matrix
local function evaluate(sol, f, what)
  local values = core.zeros(#sol.t)
  for k = 1, #values do
    local value = f(sol.t[k], sol.y[k])
    values[k] = (type(value) == "number" or core.is_general(value)) and value
      or arguments.mismatch(what, "a function that returns a number", value)
  end
  return values
end

---A component of a complex state shows as its population.
---@param sol ls.Solution
---@param i integer
---@param cols integer
---@return ls.Matrix[], string
local function populations(sol, i, cols)
  if sol.problem and sol.problem.kind == "lindblad" then
    return { sol:component(i, i):real() }, ("y%d_%d"):format(i, i)
  end
  local vectors = {}
  for j = 1, cols do
    vectors[j] = sol:component(i, j):abs() ^ 2
  end
  return vectors, ("|y%d|²"):format(i)
end

---@param values ls.Matrix
---@param what string
---@return ls.Matrix
local function check_real(values, what)
  if core.is_complex(values) then
    arguments.fail("%s: the values are complex; plot a function such as function(t, y) return "
      .. "y[1].re end", what)
  end
  return values
end

---@param sol ls.Solution
---@param names table<string, integer|true>
---@param choice any a name, the number of a component, a function of t and y, or an operator
---@param what string
---@return ls.Matrix[] # one vector for each column of the state, or one for all
---@return string|nil name
local function quantity(sol, names, choice, what)
  local rows, cols = sol.y[1]:size()
  if type(choice) == "function" then
    return { check_real(evaluate(sol, choice, what), what) }
  elseif is_operator(choice) then
    local means, vectors = check_real(sol:expect(choice), what), {}
    for j = 1, select(2, means:size()) do
      vectors[j] = means:column(j)
    end
    return vectors, "mean"
  elseif choice == "t" then
    return { sol.t }, "t"
  end
  local row, column = tostring(choice):match("^y(%d+)_(%d+)$")
  if row then
    local values = sol:component(tonumber(row), tonumber(column))
    return { core.is_complex(values) and values:abs() or values },
      core.is_complex(values) and "|" .. choice .. "|" or choice
  end
  local i = type(choice) == "number" and arguments.integer(choice, what, 1, rows) or names[choice]
    or arguments.unknown(what, "name", choice, names)
  local whole = i == true
    and (sol[choice] or arguments.fail("%s: %s needs a run with extended = true", what, choice))
  if not whole and core.is_complex(sol.y[1]) then
    return populations(sol, i, cols)
  end
  local vectors = {}
  for j = 1, cols do
    vectors[j] = whole and whole:column(j) or sol:component(i, j)
  end
  return vectors, type(choice) == "number" and component_name(sol, i) or choice
end

---@param sol ls.Solution
---@param options table
---@return any x
---@return any[] ys
local function choices(sol, options)
  local rows, ys = sol.y[1]:size(), options.y
  if options.phase then
    if options.x ~= nil or ys ~= nil then
      arguments.fail("%s: phase chooses x and y; give either it or them", WHAT)
    elseif rows % 2 == 1 or core.is_complex(sol.y[1]) then
      arguments.fail("%s: phase needs y = (q, p), but y %s; give x and y", WHAT,
        rows % 2 == 1 and ("has %d rows"):format(rows) or "is complex")
    end
    local i = options.phase == true and 1
      or arguments.integer(options.phase, WHAT .. ": phase", 1, rows // 2)
    return i, { rows // 2 + i }
  elseif ys == nil and options.z ~= nil then
    arguments.fail("%s: z needs y, as in { x = 1, y = 2, z = 3 }", WHAT)
  elseif ys == nil then
    ys = {}
    for i = 1, rows do
      ys[i] = i
    end
  end
  return options.x == nil and "t" or options.x, type(ys) == "table" and ys
    or { ys }
end

---@param given any options, in which a list stands for y, or only y
---@return table
local function read(given)
  local options, list = {}, {}
  for key, value in pairs(type(given) == "table" and given
    or { given }) do
    (math.type(key) == "integer" and list or options)[key] = value
  end
  if next(list) and options.y ~= nil then
    arguments.fail("%s: y is given twice, by name and as a list", WHAT)
  end
  options.y = next(list) and list or options.y
  return arguments.options(options, OPTIONS, WHAT)
end

---@param sol ls.Solution
---@param given any
---@return table
local function translate(sol, given)
  if not sol.y[1] then
    arguments.fail("%s: there are no samples; no event or listed time was reached", WHAT)
  end
  local options, names = read(given), names_of(sol)
  local x, ys = choices(sol, options)
  local across, x_name = quantity(sol, names, x, WHAT .. ": x")
  local depth, z_name = {}, nil
  if options.z ~= nil then
    depth, z_name = quantity(sol, names, options.z, WHAT .. ": z")
  end
  local cols, y_name = select(2, sol.y[1]:size()), nil
  for i, choice in ipairs(ys) do
    local up
    up, y_name = quantity(sol, names, choice, WHAT .. ": y")
    for j = 1, math.max(#across, #up, #depth) do
      local label = #ys > 1 and #ys <= MOST_LABELS and (y_name == "mean" and "operator " .. i
        or y_name or "function " .. i) or options.label
      options[#options + 1] = {
        x = across[j] or across[1], y = up[j] or up[1], z = depth[j] or depth[1],
        label = j == 1 and label or nil,
        color = options.color or cols > 1 and #up > 1 and (#ys > 1 and i or j) or nil,
      }
    end
  end
  options.xlabel = options.xlabel or x_name
  options.ylabel = options.ylabel or #ys == 1 and y_name
    or core.is_complex(sol.y[1]) and type(ys[1]) == "number" and "population" or nil
  options.zlabel = options.zlabel or z_name
  options.x, options.y, options.z, options.phase = nil, nil, nil, nil
  return options
end

return { translate = translate }
