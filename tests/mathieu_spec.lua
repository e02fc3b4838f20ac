-- Mathieu's characteristic values, over the whole of their domain.
local common = require "tests.support.common"
local ls = require "liestep"

local a, b = ls.math.mathieu_a, ls.math.mathieu_b

describe("Mathieu's characteristic values", function()
  it("agree with the eigenvalues of the operator on all Fourier modes at once", function()
    for _, q in ipairs { 0.3, 2000, -1e4 } do
      -- On exp(i r t) with r of one parity, for |r| up to 300. The spectrum is a_0, b_2, a_2, ...
      local output = common.shell("/usr/bin/python3 -c " .. common.quote(([[
import numpy as np
for r in np.arange(-300., 301, 2), np.arange(-299., 300, 2):
    beside = np.eye(len(r), k=1) + np.eye(len(r), k=-1)
    print(*np.linalg.eigvalsh(np.diag(r * r) + %s * beside)[:150])]]):format(q)))
      local next_value = output:gmatch("%S+")
      for parity = 0, 1 do
        local ours = {}
        for n = parity, 152, 2 do
          ours[#ours + 1] = a(n, q)
          ours[#ours + 1] = n > 0 and b(n, q) or nil
        end
        table.sort(ours)
        for k = 1, 150 do
          assert.near(assert(tonumber(next_value()), output), ours[k], 1e-8)
        end
      end
    end
  end)

  it("interlace, and swap their odd orders with the sign of q", function()
    for _, q in ipairs { 30, 1500, 1e4 } do
      for n = 1, 1000, 37 do
        assert.is_true(a(n - 1, q) <= b(n, q) + 1e-9 and b(n, q) <= a(n, q) + 1e-9)
        assert.near((n % 2 == 1 and b or a)(n, q), a(n, -q), 1e-9)
      end
    end
  end)

  it("follow their series for small q and for large n", function()
    assert.same({ 0, 1, 49, 1e6 }, { a(0, 0), b(1, 0), a(7, 0), b(1000, 0) })
    assert.near(1, a(0, 1e-10) / -0.5e-20, 1e-14)
    local n2, q = 1e6, 1e4
    assert.near(n2 + q ^ 2 / (2 * (n2 - 1)) + (5 * n2 + 7) * q ^ 4 / (32 * (n2 - 1) ^ 3 * (n2 - 4)),
      a(1000, q), 1e-6)
  end)

  it("are NaN outside their domain", function()
    for _, x in ipairs { a(-1, 1), b(0, 1), a(1.5, 1), a(1001, 1), a(1, -10001), a(1, 0 / 0) } do
      assert.is_true(x ~= x)
    end
  end)
end)
