-- A new method, defined, composed and checked. Writes new_method.png.
local ls = require "liestep"

-- The exponential of the trapezoidal rule. Nothing is declared: it is all measured.
local trapezoid = ls.method { name = "Lie-trapezoid", map = function(A, t, h)
  return ls.exp(h / 2 * (A(t) + A(t + h)))
end }
local fourth = ls.suzuki(trapezoid, { name = "Suzuki" })
local eighth = ls.compose(trapezoid, ls.weights.kahan_li8, { name = "Kahan-Li" })

for _, method in ipairs { trapezoid, fourth, eighth } do
  print(ls.check(method))
end

local mathieu = ls.linear { A = function(t)
  return { { 0, 1 }, { math.cos(2 * t) - 3, 0 } }
end }
print(ls.convergence {
  problem = mathieu, y0 = { 1, 0 }, t1 = 20, steps = { 25, 50, 100, 200, 400 },
  methods = { trapezoid, fourth, eighth, ls.methods.lie_gauss }, file = "new_method.png",
})
