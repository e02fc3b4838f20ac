local common = require "tests.support.common"
local ls = require "liestep"
require "liestep.assertions"

local methods, raises, quote = ls.methods, common.raises, common.quote

describe("liestep.assertions", function()
  it("compares numbers, vectors and matrices", function()
    assert.is_close(1, 1 + 1e-13)
    assert.is_close({ { 1, 0 }, { 0, 1.01 } }, ls.eye(2), 0.1)
    assert.is_not_close({ 1, 2 }, { 1, 2, 3 })
    raises(function() assert.is_close({ { 1, 0 }, { 0.25, 1 } }, ls.eye(2)) end,
      "within 1e-12", "differ by 0.25 in entry (2, 1)")
    raises(function() assert.is_not_close(1, 1) end, "Did not expect", "differ by 0")
    raises(function() assert.is_close({ 1 }, { 1, 1 }) end, "shapes differ")
    raises(function() assert.is_close(1, 1, -1) end, "0 or more")
  end)

  it("shows the measurements of a method", function()
    assert.has_order(4, methods.rk4)
    assert.has_no_order(3, "rk4")
    assert.has_no_order(10, ls.gauss(6))
    assert.is_symmetric(methods.kahan)
    assert.is_not_canonical(methods.kahan)
    assert.is_symplectic(methods.midpoint.tableau)
    raises(function() assert.has_order(4, methods.kahan) end, "Expected order 4", "in the h^3 term")
    raises(function() assert.has_order(12, ls.gauss(6)) end, "cannot be told")
    for _, name in ipairs { "canonical", "symplectic", "symmetric", "exponential" } do
      assert["is_" .. name](methods.lie_gauss)
      raises(function() assert["is_" .. name](methods.rk4) end, "to be " .. name, "no  defect")
      raises(function() assert["is_not_" .. name](methods.lie_gauss) end, "yes  defect")
    end
  end)

  it("judges matrices and maps", function()
    assert.is_symplectic { { 2, 1 }, { 1, 1 } }
    raises(function() assert.is_symplectic { { 1, 0 }, { 0, 0.5 } } end, "defect is 0.707")
    raises(function() assert.is_not_symplectic(ls.eye(3)) end, "even size")
    assert.is_canonical { map = function(y, t) return { y[1] + t * y[2], y[2] } end, y = { 1, 2 } }
    raises(function() assert.is_canonical { map = function(y) return 2 * y end, y = { 1, 2 } } end,
      "does not extend", "defect")
  end)

  it("passes neither way on NaN, or on what it cannot measure", function()
    local nan = ls.method { map = function(A, t) return A(t) * (0 / 0) end }
    local ode = { problem = ls.ode { f = function(_, y) return -y end }, y0 = 1 }
    for _, is in ipairs { "is_", "is_not_" } do
      raises(function() assert[is .. "close"](1, 0 / 0) end, "NaN")
      raises(function() assert[is .. "close"](1, 1, 0 / 0) end, "finite")
      raises(function() assert[is .. "symplectic"](ls.eye(2) * (0 / 0)) end, "NaN")
      raises(function() assert[is .. "symplectic"](ls.eye(2) * 1e200) end, "finite")
      raises(function() assert[is .. "order"](2, nan) end, "NaN")
      raises(function() assert[is .. "symmetric"](nan) end, "NaN")
      raises(function() assert[is .. "canonical"](nan) end, "NaN")
      raises(function() assert[is .. "canonical"]("rk4", ode) end, "could not be measured")
    end
  end)
end)

describe("stock Lua", function()
  it("can require the assertions before the library", function()
    local output = common.shell(("LUA_CPATH=%s lua5.4 -e %s"):format(
      quote(common.host:gsub("liestep$", "?.so;;")),
      quote 'require "liestep.assertions".has_order(4, "rk4"); print "passed"'))
    assert.equal("passed\n", output)
  end)
end)

describe("the example", function()
  it("spec passes, and fails with the numbers once its method is broken", function()
    local output, status = common.shell(quote(common.host) .. " scripts/method_spec.lua")
    assert.matches("5 successes / 0 failures / 0 errors", output)
    assert.equal(0, status)

    local folder, remove = common.scratch()
    finally(remove)
    local path = folder .. "/broken_spec.lua"
    common.write(path, (common.read("scripts/method_spec.lua"):gsub("%(A2, A0%)", "(A0, A2)")))
    output, status = common.shell(quote(common.host) .. " " .. quote(path))
    assert.matches("broken_spec.lua:%d+: Expected order 4.*order +2 +defect", output)
    assert.equal(1, status)
  end)

  it("of a new method measures orders 2, 4 and 8", function()
    local folder, remove = common.scratch()
    finally(remove)
    local output, status = common.shell(('script="$PWD/scripts/new_method.lua"; cd %s && %s '
      .. '"$script"'):format(quote(folder), quote(common.host)))
    assert.equal(0, status, output)
    assert.matches("order +2 .*order +4 .*order +8 ", output)
    assert.matches("^\137PNG", common.read(folder .. "/new_method.png"))
  end)
end)
