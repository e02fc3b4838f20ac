local ls = require "liestep"
local midpoint = ls.method { name = "my midpoint", order = 2, map = function(A, t, h)
  return ls.exp(h * A(t + h / 2))
end }
local oscillator = ls.linear { A = function(t)
  return { { 0, 1 }, { -(1 + 0.5 * math.sin(0.1 * t)), 0 } }
end }
local sol = ls.integrate { problem = oscillator, method = ls.triple_jump(midpoint),
  y0 = { 1, 0 }, h = 0.1, t1 = 150, extended = true }
sol:plot { "q", "H", "K", size = { 6, 2.5 }, dpi = 130, file = "first.png" }
