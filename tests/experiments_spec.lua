-- The scripts of the paper's experiments and of the examples, run as a user runs them.
local common = require "tests.support.common"
local ls = require "liestep"

local quote = common.quote

describe("the script", function()
  local folder, remove
  local scripts = common.shell("pwd"):gsub("\n$", "") .. "/scripts/"
  before_each(function() folder, remove = common.scratch() end)
  after_each(function() remove() end)

  -- Runs a script, which must write exactly the files that have its name and these endings.
  local function run(name, endings, argument)
    local place = folder .. "/" .. (argument or "")
    local output, status = common.shell(("mkdir -p %s && cd %s && %s %s %s"):format(quote(place),
      quote(folder), quote(common.host), quote(scripts .. name .. ".lua"), argument or ""))
    assert.equal(0, status, output)
    local expected, tables = "", {}
    for ending in endings:gmatch("%S+") do
      local path = place .. "/" .. name .. ending
      expected = expected .. name .. ending .. "\n"
      if ending:find("png$") then
        assert.matches("^\137PNG.*IEND", common.read(path))
      else
        tables[#tables + 1] = ls.read_csv(path)
      end
    end
    assert.equal(expected, (common.shell("LC_ALL=C ls -A " .. quote(place))))
    return output, table.unpack(tables)
  end

  local function relative(expected, actual, tolerance)
    common.near(expected, actual, tolerance * math.abs(expected))
  end

  it("paper_table.lua gives the 14 rows of an independent computation", function()
    local output, results, smoothed = run("paper_table", ".csv .png _smoothed.csv", "results")
    local rows = {
      { "Lie-Gauss", 4, "CSE", 3.200268e-5 },
      { "Lie-midpoint, triple jump", 4, "CSE", 1.502557e-4 },
      { "Lie-midpoint", 2, "CSE", 4.559934e-3 },
      { "Lie-Euler", 1, "C E", 2.497964e-2 },
      { "Gauss-Legendre", 4, "CS ", 7.983199e-2 },
      { "Midpoint, triple jump", 4, "CS ", 1.494351e-1 },
      { "Midpoint", 2, "CS ", 1.486257e-1 },
      { "ExpSymNonCan", 2, " SE", 5.454888e-2, mark = " *" },
      { "Kahan, triple jump", 4, " S ", 1.502507e-1 },
      { "Projection", 1, "C  ", 1.527291e-1 },
      { "Kahan", 2, " S ", 1.679999e-1 },
      { "ExpNonCan", 1, "  E", 5.817414e-2, mark = " *" },
      { "Symplectic Euler", 1, "C  ", 6.440720 },
      { "Radau IIA", 3, "   ", 31.54553 },
    }
    local next_line = output:gmatch("\n(%S.-) +(%d)  (...) +(%S+) +%S+( ?%*?)")
    for i, row in ipairs(rows) do
      local name, order, properties, largest, mark = next_line()
      assert.same({ row[1], row[2], row[3], row.mark or "" },
        { name, tonumber(order), properties, mark })
      relative(row[4], tonumber(largest), 0.002)
      relative(row[4], results.error[i], 0.002)
      assert.equal(results.error[i], smoothed[name]:max())
    end
    assert.equal(334, #smoothed.t)
  end)

  it("paper_symmetric_canonical.lua keeps H in bounds, except by Lobatto IIIC", function()
    local _, data = run("paper_symmetric_canonical", ".csv .png")
    for name, range in pairs {
      midpoint = { 19.13, 38.51 }, kahan = { 18.86, 39.00 }, projection = { 19.14, 38.54 },
    } do
      common.near(range, { data["H_" .. name]:min(), data["H_" .. name]:max() }, 0.005)
    end
    common.near(0.00829, data.H_lobatto_iiic:min(), 0.000005)
  end)

  it("paper_long_time.lua shows that K does not drift", function()
    local _, long, close = run("paper_long_time", ".csv .png _close_up.csv _close_up.png")
    assert.equal(30, long.H[1])
    common.near(long.H_ex, long.H, 1e-4)
    common.near(long.H_ex, -long.u, 1e-4)
    relative(long.K:slice(1, 2000):min(), long.K:slice(#long.K - 2000, #long.K):min(), 0.01)
    local apart = common.distance(close.H_ex, -close.u)
    assert.is_true(apart > 0.05 and apart < 0.5)
  end)

  it("paul_trap.lua finds the edge of stability", function()
    assert.matches("q = 0.9080463337", (run("paul_trap", ".csv .png")), 1, true)
  end)

  it("airy.lua has Magnus 6 far ahead of rk8pd at equal steps", function()
    local _, data = run("airy", ".csv .png")
    local errors = {}
    for k = 1, #data.steps do
      errors[("%s %d"):format(data.method[k], data.steps[k])] = data.error[k]
    end
    assert.is_true(1000 * errors["Magnus 6 8000"] < errors["rk8pd 8000"])
    assert.is_true(errors["Magnus 6 64000"] < 1e-10 and errors["rk8pd 64000"] < 1e-10)
  end)

  it("two_level.lua gives the quasienergies, and keeps the norm", function()
    local output, data = run("two_level", ".csv .png _gap.csv")
    assert.matches("+-2.8313121", output, 1, true)
    local total = data.up + data.down
    common.near({ 1, 1 }, { total:min(), total:max() }, 1e-12)
  end)

  it("driven_pendulum.lua samples once a period", function()
    local _, data = run("driven_pendulum", ".csv .png")
    common.near(ls.linspace(0, 1500 * math.pi, 1501), data.t, 1e-9)
    -- The fastest orbit turns over for ever, and a slow one never does.
    assert.is_true(data.p_32:min() > 1 and data.q_32:max() > 3 and data.q_18:abs():max() < 2)
  end)

  it("kepler_varying_mass.lua follows the adiabatic theory", function()
    local output, data = run("kepler_varying_mass", ".csv .png")
    common.near(1.5, tonumber(output:match("goes from %S+ to (%S+)")), 1e-3)
    relative(-0.5 / 4, data.H[#data.H], 0.02)
    assert.is_true(data.K:abs():max() < 1e-5)
  end)

  it("first.lua has ten lines, and draws its figure", function()
    assert.equal("", (run("first", ".png")))
    assert.equal(10, select(2, common.read(scripts .. "first.lua"):gsub("\n", "")))
  end)
end)
