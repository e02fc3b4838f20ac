-- Dual numbers in plain Lua: the gradient of a random program, found without liestep's derivatives.
local dual = {}

local Dual = {}

local function new(x, dx) return setmetatable({ x = x, dx = dx }, Dual) end
local function is_dual(a) return getmetatable(a) == Dual end
local function value(a) return is_dual(a) and a.x or a end
local function slope(a) return is_dual(a) and a.dx or 0 end

function Dual.__add(a, b) return new(value(a) + value(b), slope(a) + slope(b)) end
function Dual.__sub(a, b) return new(value(a) - value(b), slope(a) - slope(b)) end
function Dual.__mul(a, b) return new(value(a) * value(b), slope(a) * value(b) + value(a) * slope(b)) end
function Dual.__div(a, b)
  local ratio = value(a) / value(b)
  return new(ratio, (slope(a) - ratio * slope(b)) / value(b))
end
function Dual.__unm(a) return 0 - a end
function Dual.__idiv(a, b) return value(a) // value(b) end
function Dual.__mod(a, b) return a - a // b * b end
function Dual.__lt(a, b) return value(a) < value(b) end
function Dual.__le(a, b) return value(a) <= value(b) end

local function modf(a)
  local whole = math.modf(value(a))
  return whole, a - whole
end

-- The globals under which a program takes dual numbers for numbers.
dual.globals = {
  type = function(a) return type(value(a)) end,
  tonumber = function(a) return is_dual(a) and a or tonumber(a) end,
  math = {
    sin = function(a) return new(math.sin(value(a)), math.cos(value(a)) * slope(a)) end,
    abs = function(a) return a < 0 and -a or a end,
    max = function(a, b) return a < b and b or a end,
    floor = function(a) return math.floor(value(a)) end,
    ceil = function(a) return math.ceil(value(a)) end,
    fmod = function(a, b) return a - modf(a / b) * b end,
    modf = modf,
  },
}

-- The gradient of f(list) at a list of numbers.
function dual.gradient(f, at)
  local gradient = {}
  for i = 1, #at do
    local point = { table.unpack(at) }
    point[i] = new(at[i], 1)
    gradient[i] = slope(f(point))
  end
  return gradient
end

return dual
