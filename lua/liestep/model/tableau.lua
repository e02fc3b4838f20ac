-- Butcher tableaus, and those that follow from another.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local objects = require "liestep.base.objects"
local printing = require "liestep.base.printing"

local tableau = {}

---@class ls.private.Tableau
---@field stages integer
---@field a number[][]
---@field b number[]
---@field c number[]
---@field name? string

---A coefficient as a fraction, where it is one.
---@param x number
---@return string
local function coefficient(x)
  for denominator = 1, 144 do
    local numerator = math.floor(x * denominator + 0.5)
    if math.abs(x) < 1e6 and math.abs(x - numerator / denominator) <= 4e-16 * (1 + math.abs(x)) then
      return denominator == 1 and tostring(numerator) or numerator .. "/" .. denominator
    end
  end
  return printing.number(x)
end

---@param data ls.private.Tableau
---@return string
function tableau.show(data)
  local shown, rows = printing.abridged(data.stages, 8), {}
  ---@param head string
  ---@param entries number[]|false
  local function add(head, entries)
    local row = { head, "|" }
    for k, j in ipairs(shown) do
      row[k + 2] = entries and j and coefficient(entries[j]) or "..."
    end
    rows[#rows + 1] = row
  end
  for _, i in ipairs(shown) do
    add(i and coefficient(data.c[i]) or "...", i and data.a[i])
  end
  add("", data.b)
  local lines = printing.align(rows)
  table.insert(lines, #lines, (lines[1]:gsub("[^|]", "-"):gsub("|", "+")))
  return table.concat(lines, "\n")
end

local class = objects.class {
  name = "tableau",
  fields = {
    a = function(data) return core.matrix(data.a) end,
    b = function(data) return core.vector(data.b) end,
    c = function(data) return core.vector(data.c) end,
    stages = function(data) return data.stages end,
    name = function(data) return data.name end,
  },
  show = tableau.show,
}
tableau.wrap, tableau.test = class.new, class.test

---Lets the rows of an explicit tableau stop at the diagonal, as they do in print.
---@param a any
---@return any
local function padded(a)
  if type(a) ~= "table" or #a > core.limits.stages then
    return a
  end
  local rows = {}
  for i, row in ipairs(a) do
    if type(row) ~= "table" or #row ~= i - 1 then
      return a
    end
    rows[i] = table.move(row, 1, #row, 1, {})
    for j = i, #a do
      rows[i][j] = 0
    end
  end
  return rows
end

local OPTIONS = arguments.set "a b c name"

---Takes a tableau, or the table that ls.tableau takes.
---@param value any
---@param what string
---@return ls.private.Tableau
function tableau.check(value, what)
  if class.test(value) then
    return class.test(value)
  elseif type(value) ~= "table" or getmetatable(value) then
    arguments.mismatch(what, "a tableau, such as { a = {{ 0.5 }}, b = { 1 } }", value)
  end
  arguments.options(value, OPTIONS, what)
  local a = arguments.matrix(padded(value.a), what .. ": a")
  local _, stages = core.check_square(a, what .. ": a")
  if stages > core.limits.stages then
    arguments.fail("%s: %d stages are past the limit of %d", what, stages, core.limits.stages)
  end
  local data = { stages = stages, a = a:totable(), c = {} }
  for i = 1, stages do
    data.c[i] = a[i]:sum()
  end
  for _, name in ipairs { "b", value.c ~= nil and "c" or nil } do
    local entries = arguments.vector(value[name], what .. ": " .. name)
    if #entries ~= stages then
      arguments.mismatch(what .. ": " .. name, stages .. " entries, one for each row of a", entries)
    end
    data[name] = entries:totable()
  end
  data.name = arguments.optional(value.name, "string", what .. ": name")
  return data
end

---@param options ls.TableauOptions
---@return ls.Tableau
function tableau.new(options)
  return class.new(tableau.check(options, "ls.tableau"))
end

---@param stages integer
---@param a fun(i: integer, j: integer): number
---@param b number[]
---@param c number[]
---@return ls.private.Tableau
function tableau.generate(stages, a, b, c)
  local rows = {}
  for i = 1, stages do
    rows[i] = {}
    for j = 1, stages do
      rows[i][j] = a(i, j)
    end
  end
  return { stages = stages, a = rows, b = b, c = c }
end

---A difference that is only rounding error is 0, so that explicit stages are seen to be so.
---@param x number
---@param y number
---@return number
local function difference(x, y)
  return math.abs(x - y) <= 4e-16 * math.abs(x) and 0.0 or x - y
end

---The tableau for p that makes the pair symplectic.
---@param q ls.private.Tableau
---@param what string
---@return ls.private.Tableau
function tableau.conjugate(q, what)
  return tableau.generate(q.stages, function(i, j)
    if q.b[i] == 0 then
      arguments.fail("%s: b[%d] is 0, and the second tableau divides by it", what, i)
    end
    return q.b[j] * (difference(q.b[i], q.a[j][i]) / q.b[i])
  end, q.b, q.c)
end

---Rounded coefficients miss the condition for a symplectic pair by the same amount in every step,
---so the energy drifts. For m_ij = a_ij / b_j it reads m_ij + m'_ji = 1, which doubles can meet
---exactly. This is the form of Antoñana, Makazaga and Murua.
---@param q ls.private.Tableau
---@param p ls.private.Tableau
---@return ls.Matrix|nil, ls.Matrix|nil # m and m', if the pair is symplectic
local function symplectic_form(q, p)
  local for_q, for_p = core.zeros(q.stages, q.stages), core.zeros(q.stages, q.stages)
  for i = 1, q.stages do
    for j = 1, q.stages do
      local m, other = q.a[i][j] / q.b[j], p.a[j][i] / q.b[i]
      if p.b[i] ~= q.b[i] or q.b[i] * q.b[j] == 0
        or math.abs(m + other - 1) > 2 ^ -46 * (math.abs(m) + math.abs(other)) then
        return nil
      end
      -- 1 - x is exact for the larger of the two.
      for_q:set(i, j, m == other and 0.5 or m > other and m or 1 - other)
      for_p:set(j, i, 1 - for_q:get(i, j))
    end
  end
  return for_q, for_p
end

---@param q ls.private.Tableau
---@param p ls.private.Tableau
---@return ls.Matrix # as core.steppers.runge_kutta takes them
---@return boolean is_implicit
function tableau.for_stepper(q, p)
  local ones, is_implicit = {}, false
  for i = 1, q.stages do
    ones[i] = 1
    for j = i, q.stages do
      is_implicit = is_implicit or q.a[i][j] ~= 0 or p.a[i][j] ~= 0
    end
  end
  local for_q, for_p = symplectic_form(q, p)
  if for_q and is_implicit then
    return core.block { { for_q }, { for_p }, { { ones, ones, q.c, q.b } } }, true
  end
  return core.block { { q.a }, { p.a }, { { q.b, p.b, q.c, ones } } }, is_implicit
end

---@param data ls.private.Tableau
---@return ls.private.Tableau
function tableau.adjoint(data)
  local last, b, c = data.stages + 1, {}, {}
  for i = 1, data.stages do
    b[i], c[i] = data.b[last - i], 1 - data.c[last - i]
  end
  return tableau.generate(data.stages, function(i, j)
    return difference(b[j], data.a[last - i][last - j])
  end, b, c)
end

return tableau
