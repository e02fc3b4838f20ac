-- A busted spec for a method of your own. Run it with
--   liestep method_spec.lua
-- or, where the module is installed, with lua5.4 method_spec.lua.
require "busted.runner"()
-- luacheck: std +busted
local ls = require "liestep"
require "liestep.assertions"

-- A fourth-order Magnus method on Simpson's nodes.
local function simpson_map(A, t, h)
  local A0, A1, A2 = A(t), A(t + h / 2), A(t + h)
  return ls.exp(h / 6 * (A0 + 4 * A1 + A2) + h ^ 2 / 12 * ls.commutator(A2, A0))
end
local simpson = ls.method { name = "Lie-Simpson", map = simpson_map }

local function mathieu(t)
  return ls.matrix { { 0, 1 }, { math.cos(2 * t) - 3, 0 } }
end

describe("Lie-Simpson", function()
  it("has order 4, and 6 after a triple jump", function()
    assert.has_order(4, simpson)
    assert.has_order(6, ls.triple_jump(simpson))
  end)

  it("is canonical, symmetric and exponential", function()
    assert.is_canonical(simpson)
    assert.is_symmetric(simpson)
    assert.is_exponential(simpson)
  end)

  it("loses its symmetry in uneven substeps", function()
    assert.is_not_symmetric(ls.compose(simpson, { 0.3, 0.7 }))
  end)

  it("has a symplectic step matrix", function()
    assert.is_symplectic(simpson_map(mathieu, 0.4, 0.5))
  end)

  it("turns an oscillator by the right angle", function()
    local sol = ls.integrate {
      problem = ls.linear { A = ls.J(1) }, method = simpson, y0 = { 1, 0 }, t1 = 2, steps = 3,
    }
    assert.is_close({ math.cos(2), -math.sin(2) }, sol.final.y, 1e-14)
  end)
end)
