-- Complex numbers, and their functions. The parts may be recorded, and the formulas that take
-- parts also serve vectors and matrices, entry by entry.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local printing = require "liestep.base.printing"

local is_scalar, hypot = core.is_scalar, core.elementary.hypot
local cos, sin, exp, cosh, sinh = math.cos, math.sin, math.exp, core.elementary.cosh,
  core.elementary.sinh

local complex = {}

local Complex = core.metatables["complex number"]
complex.metatable = Complex

---@alias ls.private.Part number|ls.Matrix

---@param re number
---@param im number
---@return ls.Complex
local function new(re, im)
  return setmetatable({ re = re, im = im }, Complex)
end
complex.new = new

---@param value any
---@return boolean
local function test(value)
  return getmetatable(value) == Complex
end
complex.test = test

---@param x any
---@return boolean # whether it is a number that is 0, and not by the chance of a recording
local function is_zero(x)
  return type(x) == "number" and x == 0
end
complex.is_zero = is_zero

---@param value any a number or a matrix, real or complex
---@param what string
---@return ls.private.Part re, ls.private.Part|nil im
function complex.parts(value, what)
  if is_scalar(value) then
    return value
  elseif test(value) then
    return value.re, value.im
  end
  return core.parts(value, what)
end

---@param re ls.private.Part
---@param im? ls.private.Part
---@return ls.Complex|ls.Matrix
function complex.join(re, im)
  if is_scalar(re) and is_scalar(im or 0) then
    return new(re, im or 0)
  end
  if is_scalar(re) then
    return core.join(im:map(function() return re end), im)
  end
  return core.join(re, im and not is_zero(im)
    and (is_scalar(im) and re:map(function() return im end) or im) or nil)
end

---@param x ls.private.Part
---@param y ls.private.Part
---@return ls.private.Part
local function times(x, y)
  -- A part that is 0 stays so beside one that has overflowed.
  if is_zero(x) and is_scalar(y) or is_zero(y) and is_scalar(x) then
    return 0.0
  end
  return (is_scalar(x) or is_scalar(y)) and x * y or x:times(y)
end

---@param x ls.private.Part
---@param y ls.private.Part
---@return ls.private.Part
local function over(x, y)
  return is_scalar(y) and x / y or core.matrix_methods.over(x, y)
end

---The parts of (a + i b) (c + i d) for a real product, where b or d may be missing.
---@param a ls.private.Part
---@param b? ls.private.Part
---@param c ls.private.Part
---@param d? ls.private.Part
---@param product? fun(x: ls.private.Part, y: ls.private.Part): ls.private.Part (entry by entry)
---@return ls.private.Part re, ls.private.Part|nil im
function complex.multiply(a, b, c, d, product)
  product = product or times
  if b and d then
    return product(a, c) - product(b, d), product(a, d) + product(b, c)
  end
  return product(a, c), b and product(b, c) or d and product(a, d)
end

---@param a ls.private.Part
---@param b? ls.private.Part
---@param c ls.private.Part
---@param d? ls.private.Part
---@return ls.private.Part re, ls.private.Part|nil im
function complex.divide(a, b, c, d)
  if not d or is_zero(d) then
    return over(a, c), b and over(b, c)
  end
  -- No square may overflow. A power of 2 also keeps a simple quotient exact.
  local size = hypot(c, d)
  if type(size) == "number" and size == math.huge then
    return 0 * a, 0 * (b or a)
  elseif type(size) == "number" and size > 0 then
    size = 2.0 ^ math.floor(math.log(size, 2) - 0.5)
  end
  c, d = over(c, size), over(d, size)
  local re, im = complex.multiply(a, b, c, -d)
  local square = times(c, c) + times(d, d)
  return over(over(re, square), size), over(over(im, square), size)
end

---The angle is pi on the negative axis, also for an imaginary part of -0.
---@param a ls.private.Part
---@param b ls.private.Part
---@return ls.private.Part
local function angle(a, b)
  return math.atan(type(b) == "number" and b + 0.0 or b, a)
end

---@type table<string, fun(a: ls.private.Part, b: ls.private.Part): ls.private.Part, any>
local functions = {}
complex.functions = functions

functions.abs = hypot

---@param a ls.private.Part
---@param b ls.private.Part
---@return ls.private.Part, ls.private.Part
function functions.exp(a, b)
  local size = exp(a)
  return times(size, cos(b)), times(size, sin(b))
end

functions.log = function(a, b) return math.log(hypot(a, b)), angle(a, b) end
functions.sin = function(a, b) return times(sin(a), cosh(b)), times(cos(a), sinh(b)) end
functions.cos = function(a, b) return times(cos(a), cosh(b)), -times(sin(a), sinh(b)) end
functions.sinh = function(a, b) return times(sinh(a), cos(b)), times(cosh(a), sin(b)) end
functions.cosh = function(a, b) return times(cosh(a), cos(b)), times(sinh(a), sin(b)) end

---By the addition theorem, in which nothing overflows.
---@param a ls.private.Part
---@param b ls.private.Part
---@return ls.private.Part, ls.private.Part
function functions.tanh(a, b)
  local x, c, s = core.elementary.tanh(a), cos(b), sin(b)
  return complex.divide(times(x, c), s, c, times(x, s))
end

---@param a ls.private.Part
---@param b ls.private.Part
---@return ls.private.Part, ls.private.Part
function functions.tan(a, b)
  local re, im = functions.tanh(-b, a)
  return im, -re
end

---@param a ls.private.Part
---@param b ls.private.Part
---@return ls.private.Part, ls.private.Part
function functions.sqrt(a, b)
  if not is_scalar(a) then
    return core.parts(core.join(a, b):map(function(z) return new(functions.sqrt(z.re, z.im)) end))
  elseif is_zero(a) and is_zero(b) then
    return 0.0, 0.0
  elseif a >= 0 then
    local root = math.sqrt(hypot(a, b) / 2 + a / 2)
    return root, b / (2 * root)
  end
  local root = math.sqrt(hypot(a, b) / 2 - a / 2) * (b < 0 and -1 or 1)
  return b / (2 * root), root
end

---@param a ls.private.Part
---@param b? ls.private.Part
---@param c ls.private.Part
---@param d? ls.private.Part
---@return ls.private.Part re, ls.private.Part|nil im
function complex.power(a, b, c, d)
  b = b or 0 * a
  local count = type(c) == "number" and (not d or is_zero(d)) and math.tointeger(c)
  if not count or count == 0 or math.abs(c + 0.0) > 2 ^ 20 then
    if is_zero(a) and is_zero(b) and is_scalar(c) and c >= 0 then
      return c > 0 and 0.0 or count and 1.0 or 0 / 0, 0.0
    end
    local size, phase = functions.log(a, b)
    return functions.exp(complex.multiply(size, phase, c, d))
  end
  local re, im
  for place = 0, math.log(math.abs(count) + 0.5, 2) do
    if place > 0 then
      a, b = complex.multiply(a, b, a, b)
    end
    if math.abs(count) >> place & 1 == 1 then
      re, im = complex.multiply(a, b, re or 1, im)
    end
  end
  if count < 0 then
    return complex.divide(1, nil, re, im)
  end
  return re, im
end

local methods = {
  abs = hypot, arg = angle,
  conj = function(re, im) return new(re, -im) end,
  real = function(re) return re end,
  imag = function(_, im) return im end,
}
for name, method in pairs(methods) do
  methods[name] = function(z)
    if not test(z) then
      arguments.fail("%s: call it on a complex number with a colon, as in z:%s()", name, name)
    end
    return method(z.re, z.im)
  end
end

Complex.__index, Complex.__tostring = methods, printing.complex
Complex.__describe = function(z) return "the complex number " .. printing.complex(z) end
Complex.__concat = function(a, b) return tostring(a) .. tostring(b) end

---@param a any
---@param b any
---@return boolean
function Complex.__eq(a, b)
  return test(a) and test(b) and a.re == b.re and a.im == b.im
end

function Complex.__lt()
  arguments.fail("complex numbers have no order; compare z.re or z:abs()")
end
Complex.__le = Complex.__lt

return complex
