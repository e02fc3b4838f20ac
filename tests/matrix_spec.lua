local common = require "tests.support.common"
local ls = require "liestep"
local random = require "tests.support.random"

local near, raises = common.near, common.raises

describe("matrices", function()
  local m
  before_each(function()
    m = ls.matrix { { 1, 2 }, { 3, 4 } }
    math.randomseed(1)
  end)

  it("have the operators of mathematics", function()
    assert.same({ { 7, 10 }, { 15, 22 } }, (m * m):totable())
    assert.same({ { 37, 54 }, { 81, 118 } }, (m ^ 3):totable())
    assert.same({ { 0.5, 1 }, { 1.5, 2 } }, ((3 * m - m * 2 + -m + m) / 2):totable())
    assert.same({ 5, 11 }, (m * { 1, 2 }):totable())
    assert.equal(11, ls.vector { 1, 2 }:T() * ls.vector { 3, 4 })
    assert.is_true(m ^ 0 == ls.eye(2))
    assert.is_false(m == m:T())
    near({ { 5.5, -2.5 }, { -3.75, 1.75 } }, m ^ -2, 1e-14)
  end)

  it("are written through their rows, and copied by their constructors", function()
    local copy, again = m:copy(), ls.matrix(m)
    m[1][2] = 9
    m[2] = { 7, 8 }
    m:set(1, 1, 6)
    assert.same({ { 6, 9 }, { 7, 8 } }, m:totable())
    assert.same({ { 1, 2 }, { 3, 4 } }, copy:totable())
    assert.is_true(copy == again)
  end)

  it("work with ipairs and #", function()
    local sum = 0
    for _, row in ipairs(m) do
      for j, x in ipairs(row) do
        sum = sum + j * x
      end
    end
    assert.same({ 16, 2, 3 }, { sum, #m, #ls.zeros(3) })
  end)

  it("are put together from blocks, and taken apart", function()
    local whole = ls.block { { 0, m }, { -m, 0 } }
    assert.same({ 4, 4 }, { whole:size() })
    assert.is_true(whole:slice(3, 4, 1, 2) == -m)
    assert.same({ 2, 4, 0, 0 }, whole:column(4):totable())
    assert.is_true(ls.J(2) == ls.block { { 0, ls.eye(2) }, { -ls.eye(2), 0 } })
    assert.same({ 0, 0.5, 1 }, ls.linspace(0, 1, 5):slice(1, 5, 2):totable())
  end)

  it("are mapped entry by entry, alone or in pairs", function()
    assert.same({ { 2, 2 }, { 3, 5 } }, m:map(math.max, { { 2, 0 }, { 0, 5 } }):totable())
    raises(function() m:map(math.max, { 1, 2 }) end, "same shape")
  end)

  it("have norms that neither overflow nor underflow", function()
    near(5, ls.vector { 3e200, 4e200 }:norm() / 1e200, 1e-15)
    near(5, ls.vector { 3e-200, 4e-200 }:norm() * 1e200, 1e-14)
  end)

  it("multiply as the definition says, at every size that has a kernel", function()
    for _, shape in ipairs { { 1, 1, 1 }, { 2, 2, 2 }, { 4, 4, 4 }, { 3, 5, 7 }, { 9, 17, 1 },
      { 6, 8, 9 }, { 5, 11, 43 }, { 3, 130, 5 } } do
      local rows, inner, cols = table.unpack(shape)
      local function integer() return math.random(-9, 9) end
      local a, b = ls.zeros(rows, inner):map(integer), ls.zeros(inner, cols):map(integer)
      local expected = ls.zeros(rows, cols)
      for i = 1, rows do
        for j = 1, cols do
          for k = 1, inner do
            expected[i][j] = expected[i][j] + a[i][k] * b[k][j]
          end
        end
      end
      assert.is_true(a * b == expected)
    end
  end)

  it("solve and invert, with pivoting", function()
    near({ 3, 2 }, ls.matrix { { 0, 1 }, { 1, 0 } }:solve { 2, 3 }, 0)
    near(-2, m:det(), 1e-15)
    assert.equal(0, ls.matrix { { 1, 2 }, { 2, 4 } }:det())
    for _, n in ipairs { 1, 3, 8, 33, 140 } do
      local a = random.matrix(n, 1) + ls.eye(n)
      near(ls.eye(n), a * a:inv(), 1e-13)
    end
  end)

  it("have eigenvalues by falling modulus", function()
    local values = ls.eigenvalues { { 1, 0, 0 }, { 0, 0, 1e6 }, { 0, -4e-6, 0 } }
    near({ 0, 2, 0, 2, 1, 0 }, { values[1].re, math.abs(values[1].im), values[2].re,
      math.abs(values[2].im), values[3].re, values[3].im }, 1e-14)
  end)

  it("print in columns, and abridged when large", function()
    assert.equal("[   1  2 ]\n[ 3.5  4 ]", tostring(ls.matrix { { 1, 2 }, { 3.5, 4 } }))
    assert.equal("[3, 4]", tostring(m[2]))
    assert.matches("%.%.%..*%(500x500 matrix%)$", tostring(ls.eye(500)))
    assert.is_true(#tostring(ls.zeros(1e6)) < 100)
  end)

  it("name what is wrong", function()
    raises(function() ls.matrix { { 1, 2 }, { 3 } } end, "ragged", "row 2")
    raises(function() ls.matrix { { 1, "x" } } end, "row 1, column 2")
    raises(function() m = m + ls.eye(3) end, "2x2", "3x3")
    raises(function() m = m * { 1, 2, 3 } end, "inner sizes")
    raises(function() m = m + 1 end, "ls.eye")
    raises(function() m[3][1] = 0 end, "out of range")
    raises(function() ls.block { { m, ls.eye(3) } } end, "3 rows")
    raises(function() ls.matrix { { 1, 2 }, { 2, 4 } }:inv() end, "singular")
    raises(function() ls.zeros(1e6, 1e6) end, "limit of 2^27")
  end)

  it("are collected as fast as a loop makes them", function()
    local big, peak = ls.eye(60), 0
    collectgarbage()
    local before = collectgarbage("count")
    for _ = 1, 20000 do
      big = -big
      peak = math.max(peak, collectgarbage("count"))
    end
    assert.is_true(peak < 4 * before + 20000, "peak in KiB: " .. peak)
  end)
end)

describe("rows that are assigned to each other", function()
  it("are exchanged as those of a table are", function()
    local m, other = ls.matrix { { 1, 2 }, { 3, 4 }, { 5, 6 } }, ls.matrix { { 7, 8 } }
    m[1], m[2] = m[2], m[1]
    assert.same({ { 3, 4 }, { 1, 2 }, { 5, 6 } }, m:totable())
    m[1], m[2], m[3], other[1] = m[2], m[3], other[1], m[1]
    assert.same({ { { 1, 2 }, { 5, 6 }, { 7, 8 } }, { { 3, 4 } } }, { m:totable(), other:totable() })
    local held = m[1]
    m[1] = m[2]
    m[2] = held
    m[3] = m[1]
    assert.same({ { 5, 6 }, { 1, 2 }, { 5, 6 } }, m:totable())
  end)
end)
