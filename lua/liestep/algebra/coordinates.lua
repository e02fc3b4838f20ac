-- An operator as a vector of its numbers in a basis, which is all that a record needs to know of
-- it. The basis grows by the terms that it meets, and gives the plan for src/bind/record/action.c.
local core = require "liestep.core"
local errors = require "liestep.base.errors"
local operators = require "liestep.algebra.operators"

local coordinates = {}

---A term without its numbers: its operators as a plan lists them, with the term last.
---@class ls.private.Shape
---@field [integer] table
---@field count integer of its numbers

---@class ls.private.Basis
---@field paths true[] one for each time that it has grown; so a record can have it as a callee
---@field private shapes ls.private.Shape[]
---@field private places table<string, integer> of those, by their descriptions
---@field private digest integer
---@field n integer the rows of its operators
local Basis = {}
Basis.__index = Basis

local fingerprints = setmetatable({}, { __mode = "k" })

---@param matrix userdata
---@return integer
local function fingerprint(matrix)
  fingerprints[matrix] = fingerprints[matrix] or matrix:fingerprint()
  return fingerprints[matrix]
end

---@param term ls.private.Term
---@return string description, ls.private.Shape shape, number[] numbers
local function describe(term)
  local words, shape, numbers, done = {}, {}, {}, {}

  ---@param x table an operator or a term
  ---@return integer
  local function visit(x)
    if done[x] then
      return done[x]
    end
    local entry = { kind = x.kind or "sum", matrix = x.matrix, is_skew = x.is_skew,
      is_forcing = x.is_forcing, outer = x.outer or 1, inner = x.inner or 1,
      varies = x.values and #x.values, half = x.first }
    for i, operand in ipairs(x.terms or x) do
      entry[i] = visit(operand)
    end
    entry.first = #numbers
    for k = 1, x.terms and #x.terms or 0 do
      numbers[#numbers + 1], numbers[#numbers + 2] = x.re[k], x.im[k]
    end
    if x.values then
      table.move(x.values:totable(), 1, #x.values, #numbers + 1, numbers)
    end
    shape[#shape + 1] = entry
    words[#shape] = ("%s %d %d %d %d %s %s"):format(entry.kind, x.matrix and fingerprint(x.matrix)
      or x.first or 0, entry.outer, entry.inner, entry.varies or 0, x.is_skew or x.is_forcing or "",
      table.concat(entry, " "))
    done[x] = #shape
    return #shape
  end

  visit(term)
  shape.count = #numbers
  return table.concat(words, ","), shape, numbers
end

---@param x ls.private.Operator
---@return table # what tells it from any other
function coordinates.definition(x)
  local list = { x.rows, x.cols, x.re, x.im }
  for _, term in ipairs(x.terms) do
    local description, _, numbers = describe(term)
    list[#list + 1] = { description, numbers }
  end
  return list
end

---The numbers within each shape, the coefficients of all, and a digest of the shapes. With that,
---equal records are those of equal operators.
---@param x ls.private.Operator
---@return ls.Matrix # with one column
function Basis:coordinates(x)
  local found, all, shapes = {}, {}, self.shapes
  local known = self.is_used and #shapes
  for k, term in ipairs(x.terms) do
    local description, shape, numbers = describe(term)
    while numbers[1] and found[self.places[description]] do
      description = description .. "'"
    end
    local place = self.places[description] or #shapes + 1
    local own = found[place] or { re = 0, im = 0, numbers = numbers }
    self.digest = shapes[place] and self.digest or core.digest(description, self.digest)
    self.places[description], shapes[place], found[place] = place, shapes[place] or shape, own
    own.re, own.im = own.re + x.re[k], own.im + x.im[k]
  end
  for place, shape in ipairs(shapes) do
    local numbers, count = found[place] and found[place].numbers or {}, #all
    for i = 1, shape.count do
      all[count + i] = numbers[i] or 0
    end
  end
  for place = 1, #shapes do
    local own = found[place] or { re = 0, im = 0 }
    all[#all + 1], all[#all + 2] = own.re, own.im
  end
  all[#all + 1], self.is_used = self.digest, true
  self.paths[#self.paths + 1] = known and #shapes > known or nil
  return core.matrix(core.vector(all))
end

---@param shape ls.private.Shape
---@param numbers number[]
---@param offset integer
---@param n integer
---@return ls.private.Term
local function rebuild(shape, numbers, offset, n)
  local made = {}
  for place, entry in ipairs(shape) do
    local first = offset + entry.first
    local own = entry.kind == "identity" and operators.IDENTITY
      or entry.kind == "sum" and operators.new(n, n)
      or { kind = entry.kind, matrix = entry.matrix, is_forcing = entry.is_forcing,
        first = entry.half, values = entry.varies
          and core.vector(table.move(numbers, first + 1, first + entry.varies, 1, {})) }
    if entry.outer * entry.inner > 1 then
      own.outer, own.inner = entry.outer, entry.inner
    end
    for k, operand in ipairs(entry) do
      if own.terms then
        own.terms[k], own.re[k], own.im[k] = made[operand], numbers[first + 2 * k - 1],
          numbers[first + 2 * k]
        own.is_skew = entry.is_skew
      else
        own[k] = made[operand]
      end
    end
    made[place] = own
  end
  return made[#shape]
end

---@param vector ls.Matrix coordinates
---@return ls.private.Operator
function Basis:operator(vector)
  local numbers, x, offset = vector:column(1):totable(), operators.new(self.n, self.n), 0
  for k, shape in ipairs(self.shapes) do
    -- The basis may have grown since.
    if offset + 2 * k > #numbers then
      break
    end
    -- A term without numbers stays the same object, so that sums collect its coefficients.
    local term = shape.term or rebuild(shape, numbers, offset, self.n)
    shape.term, x.terms[k], offset = shape.count == 0 and term or nil, term, offset + shape.count
  end
  for k = 1, #x.terms do
    x.re[k], x.im[k] = numbers[offset + 2 * k - 1], numbers[offset + 2 * k]
  end
  x.is_skew = nil
  return x
end

local function poll()
end

---@class ls.private.Space what an operator acts on
---@field n? integer its entries, without that for a forcing
---@field groups? ls.Matrix its components, as src/linalg/components.h has them
---@field feeds? ls.Matrix
---@field is_complex? boolean
---@field has_forcing? boolean
---@field units? ls.Matrix

---@param space ls.private.Space
---@param has_ranges? boolean they are wanted although no function needs them
---@return table
function Basis:plan(space, has_ranges)
  local plan, top, offset = { n = self.n, is_complex = space.is_complex, units = space.units,
    has_forcing = space.has_forcing, has_functions = has_ranges, poll = poll }, { kind = "sum" }, 0
  for k, shape in ipairs(self.shapes) do
    local before = #plan
    for place, entry in ipairs(shape) do
      local own = setmetatable({ first = entry.half or offset + entry.first }, { __index = entry })
      for i, operand in ipairs(entry) do
        own[i] = before + operand
      end
      plan[before + place] = own
      plan.has_functions = plan.has_functions or #entry == 1 and entry.kind ~= "sum"
    end
    top[k], offset = #plan, offset + shape.count
  end
  plan[#plan + 1], top.first, plan.coordinates = top, offset, offset + 2 * #top + 1
  return plan
end

---@param n integer
---@return ls.private.Basis
function coordinates.basis(n)
  return setmetatable({ n = n, paths = {}, shapes = {}, places = {}, digest = 0 }, Basis)
end

coordinates.DIVERGES = "the series for a function of a large matrix does not converge: its norm is "
  .. "too large, or a solve or a log has eigenvalues around 0; in a run, take a smaller h, or a "
  .. "method with exp alone such as ls.methods.cf4_opt"

---@param x ls.private.Operator square, with plain numbers
---@param space ls.private.Space
---@param y ls.Matrix real parts over imaginary ones
---@param wants_sizes? boolean of the terms of the result
---@return ls.Matrix # x y
function coordinates.apply(x, space, y, wants_sizes)
  local basis = coordinates.basis(x.rows)
  local vector = basis:coordinates(x)
  local result, overflows = core.act(basis:plan(space), vector, y, wants_sizes)
  return result or errors.refuse(overflows and "the product with a function of a large matrix "
    .. "overflows, or is NaN" or coordinates.DIVERGES)
end

---@param x ls.private.Operator
---@param space ls.private.Space
---@return number least, number largest real part of its spectrum, about
---@return number width half that of the imaginary parts
---@return number middle of those
function coordinates.range(x, space)
  local basis = coordinates.basis(x.rows)
  local vector = basis:coordinates(x)
  return core.range(basis:plan(space, true), vector)
end

return coordinates
