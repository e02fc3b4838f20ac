-- The scripts of the paper's experiments and of the examples, run as a user runs them.
local common = require "tests.support.common"
local ls = require "liestep"
local qutip = require "tests.fixtures.quantum_scripts"

local quote = common.quote

describe("the script", function()
  local folder, remove
  local scripts = common.shell("pwd"):gsub("\n$", "") .. "/scripts/"
  before_each(function() folder, remove = common.scratch() end)
  after_each(function() remove() end)

  -- Runs a script, which must write exactly the files that have its name and these endings. Its
  -- last argument is their folder.
  local function run(name, endings, argument)
    local place = folder .. "/" .. (argument or ""):match("%S*$")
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
    local output, data, gaps = run("two_level", ".csv .png _gap.csv")
    assert.matches("+-2.8313121", output, 1, true)
    local total = data.up + data.down
    common.near({ 1, 1 }, { total:min(), total:max() }, 1e-12)
    common.near(qutip.two_level.up, data.up[#data.t], 1e-8)
    for _, row in ipairs(qutip.two_level.gaps) do
      local k = math.floor(10 * row[1]) + 1
      common.near(row, { gaps.drive[k], gaps.gap[k] }, 1e-8)
    end
  end)

  it("transmon_drag.lua has QuTiP's errors, and their least where DRAG's theory puts them", function()
    local _, data = run("transmon_drag", ".csv .png")
    for _, row in ipairs(qutip.transmon) do
      local k = math.floor(20 * row[1]) + 1
      common.near(row, { data.beta[k], data.error[k], data.leakage[k] }, 1e-10)
    end
    assert.equal(data.error:min(), data.error[11])
    assert.equal(data.leakage:min(), data.leakage:slice(20, 22):min())
  end)

  for _, spins in ipairs(qutip.ising) do
    it(("ising_chain.lua ends with QuTiP's %d spins"):format(#spins), function()
      local output, data = run("ising_chain", ".csv .png", #spins .. " results")
      assert.matches(("%d spins: <Z_1> = %.9f at t = 10"):format(#spins, spins[1]), output, 1, true)
      for i, expected in ipairs(spins) do
        common.near({ 1, expected }, { data["Z_" .. i][1], data["Z_" .. i][#data.t] }, 1e-9)
      end
    end)
  end

  it("ising_chain.lua refuses a number of spins that it cannot run", function()
    for _, spins in ipairs { "1", "2.5", "many", "40" } do
      local output, status = common.shell(("%s %s %s %s"):format(quote(common.host),
        quote(scripts .. "ising_chain.lua"), spins, quote(folder)))
      assert.equal(1, status)
      assert.matches(("from 2 to 18, got '%s'"):format(spins), output, 1, true)
    end
  end)

  it("decaying_qubit.lua follows the closed forms of the optical Bloch equations", function()
    local _, rise, line = run("decaying_qubit", ".csv .png _line.csv")
    for _, rabi in ipairs { 1, 2, 6 } do
      local function steady(detuning) return rabi ^ 2 / (1 + 2 * rabi ^ 2 + 4 * detuning ^ 2) end
      local omega = math.sqrt(rabi ^ 2 - 1 / 16)
      common.near(line.detuning:map(steady), line["rabi_" .. rabi], 1e-9)
      common.near(rise.t:map(function(t)
        return steady(0) * (1 - math.exp(-0.75 * t) * (math.cos(omega * t) + 0.75 / omega * math.sin(omega * t)))
      end), rise["rabi_" .. rabi], 1e-9)
    end
  end)

  it("work_precision.lua bears out what docs/choosing.md concludes", function()
    local _, data = run("work_precision", ".csv .png")
    local function curve(case, method)
      local rows = {}
      for k = 1, #data.case do
        if data.case[k]:find(case, 1, true) and data.method[k] == method then
          rows[#rows + 1] = { work = data.evaluations[k], error = data.error[k] }
        end
      end
      return rows
    end
    -- The evaluations for an error, read off the straight lines of the figure.
    local function work(case, method, goal)
      local rows = curve(case, method)
      for k = 2, #rows do
        local a, b = rows[k - 1], rows[k]
        if a.error >= goal and goal > b.error then
          return a.work * (b.work / a.work) ^ (math.log(goal / a.error) / math.log(b.error / a.error))
        end
      end
      error(("%s does not pass %g on %s"):format(method, goal, case))
    end
    local once, eccentric, long = "One orbit, e = 0.1", "e = 0.99", "1000 orbits"
    local general, canonical = "rk8pd, tol", "blanes_moan_rkn6, h"
    assert.is_true(work(once, "verlet, h", 1e-5) > 10 * work(once, canonical, 1e-5))
    assert.is_true(work(once, general, 1e-9) < work(once, canonical, 1e-9))
    assert.is_true(work(once, "gauss6, h", 1e-9) > 2 * work(once, canonical, 1e-9))
    assert.is_true(work(eccentric, canonical, 1e-6) > 50 * work(eccentric, general, 1e-6))
    -- The same step, and the same tolerance, over one orbit and over a thousand.
    relative(1e3, curve(long, canonical)[2].error / curve(once, canonical)[3].error, 0.01)
    relative(1e6, curve(long, general)[2].error / curve(once, general)[3].error, 0.3)
    assert.is_true(work(long, canonical, 1e-2) < work(long, general, 1e-2))
    local equal = work("Airy", "magnus6, h", 1e-7)
    assert.is_true(work("Airy", general, 1e-7) > 5 * equal)
    assert.is_true(work("Airy", "magnus6, tol", 1e-7) > 2 * equal)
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

  -- The classical Runge-Kutta method on x'' = force(t, x, v), with nothing of liestep's in it.
  local function advance(force, t, x, v, span, steps)
    local h = span / steps
    for k = 0, steps - 1 do
      local s = t + k * h
      local a1 = force(s, x, v)
      local a2 = force(s + h / 2, x + h / 2 * v, v + h / 2 * a1)
      local a3 = force(s + h / 2, x + h / 2 * v + h * h / 4 * a1, v + h / 2 * a2)
      local a4 = force(s + h, x + h * v + h * h / 2 * a2, v + h * a3)
      x, v = x + h * v + h * h / 6 * (a1 + a2 + a3), v + h / 6 * (a1 + 2 * a2 + 2 * a3 + a4)
    end
    return x, v
  end

  it("chaos_map.lua agrees with the parting of neighbouring orbits", function()
    -- Benettin's method: two orbits by leapfrog, the second pulled back after each unit of time.
    local function parting(y0, py0, px0)
      local a, b, sum = { 0, y0, px0, py0 }, { 0, y0 + 1e-8, px0, py0 }, 0
      for _ = 1, 2000 do
        for _, orbit in ipairs { a, b } do
          local x, y, px, py = table.unpack(orbit)
          for _ = 1, 20 do
            x, y = x + 0.025 * px, y + 0.025 * py
            px, py = px - 0.05 * (x + 2 * x * y), py - 0.05 * (y + x * x - y * y)
            x, y = x + 0.025 * px, y + 0.025 * py
          end
          orbit[1], orbit[2], orbit[3], orbit[4] = x, y, px, py
        end
        local square = 0
        for i = 1, 4 do square = square + (b[i] - a[i]) ^ 2 end
        local growth = math.sqrt(square) / 1e-8
        for i = 1, 4 do b[i] = a[i] + (b[i] - a[i]) / growth end
        sum = sum + math.log(growth)
      end
      return sum / 2000
    end

    local output, map = run("chaos_map", ".csv .png")
    local tried, agreed, chaotic, sum = 0, 0, 0, 0
    for k = 1, #map.y do
      local y, py, exponent = map.y[k], map.py[k], map.exponent[k]
      local square = 1 / 4 - y ^ 2 + 2 / 3 * y ^ 3 - py ^ 2
      assert.equal(square <= 0, exponent ~= exponent)
      if square > 0 and k % 19 == 0 then
        local rate = parting(y, py, math.sqrt(square))
        tried = tried + 1
        if (rate > 0.01) == (exponent > 0.01) then agreed = agreed + 1 end
        if rate > 0.01 then chaotic, sum = chaotic + 1, sum + rate end
      end
    end
    -- An orbit may cling to an island in one computation and leave it in the other.
    assert.is_true(tried > 50 and agreed > 0.85 * tried)
    relative(sum / chaotic, tonumber(output:match("mean exponent of (%S+)")), 0.2)
  end)

  it("duffing_response.lua has closed orbits, and the folds of harmonic balance", function()
    local output, curve = run("duffing_response", ".csv .png")
    local unstable = 0
    for k = 1, #curve.omega do
      local omega, x, v = curve.omega[k], curve.x[k], curve.v[k]
      local function force(t, q, p) return 0.3 * math.cos(omega * t) - 0.1 * p - q - q ^ 3 / 4 end
      local function period(q, p) return { advance(force, 0, q, p, 2 * math.pi / omega, 500) } end
      common.near({ x, v }, period(x, v), 1e-6)
      -- The multipliers have the product exp(-0.1 T), so the trace tells whether one is past 1.
      local trace = (period(x + 1e-5, v)[1] - period(x - 1e-5, v)[1]
        + period(x, v + 1e-5)[2] - period(x, v - 1e-5)[2]) / 2e-5
      local margin = 1 + math.exp(-0.2 * math.pi / omega) - math.abs(trace)
      assert.equal(margin > 0 and 1 or 0, curve.stable[k])
      unstable = unstable + 1 - curve.stable[k]
      local a = curve.amplitude[k]
      local response = 0.3 / math.sqrt((1 - omega ^ 2 + 3 / 16 * a ^ 2) ^ 2 + (0.1 * omega) ^ 2)
      if omega > 1.5 then relative(response, a, 1e-3) end
    end
    assert.is_true(unstable > 15)
    -- With x = a cos(omega t - phase), omega^2 is a root of a quadratic, and turns at the folds.
    local down, up = 0, math.huge
    for a = 0.5, 2.5, 1e-4 do
      local natural = 1 + 3 / 16 * a ^ 2
      local square = (natural - 0.005) ^ 2 - natural ^ 2 + (0.3 / a) ^ 2
      if square < 0 then break end
      local omega = math.sqrt(natural - 0.005 + math.sqrt(square))
      down, up = math.max(down, omega), math.min(up, omega)
    end
    local jump = tonumber(output:match("up at ([%d.]+)"))
    relative(down, tonumber(output:match("down at ([%d.]+)")), 0.005)
    relative(up, jump, 0.005)
    common.near(jump, tonumber(output:match("back to ([%d.]+)")), 2e-5)
  end)

  it("parameter_fit.lua finds the least squares, and their standard errors", function()
    local output, data = run("parameter_fit", ".csv .png")
    local function squares(stiffness, damping)
      local function force(_, x, v) return -stiffness * math.sin(x) - damping * v end
      local x, v, sum = 2, 0, 0
      for k = 1, #data.t do
        x, v = advance(force, 0, x, v, data.t[k] - (k > 1 and data.t[k - 1] or 0), 50)
        sum = sum + (x - data.angle[k]) ^ 2
      end
      return sum
    end
    local function printed(name)
      local value, spread = output:match(name .. " = (%S+) %+%- ([%d.]+)")
      return tonumber(value), tonumber(spread)
    end
    local k, dk = printed("stiffness")
    local c, dc = printed("damping")
    common.near(4, k, 3 * dk)
    common.near(0.3, c, 3 * dc)
    local least = squares(k, c)
    for _, move in ipairs { { 1e-5, 0 }, { -1e-5, 0 }, { 0, 1e-5 }, { 0, -1e-5 } } do
      assert.is_true(squares(k + move[1], c + move[2]) > least)
    end
    -- In units of the standard errors, half the Hessian over the variance has an inverse with
    -- ones on its diagonal.
    local function rise(i, j)
      return (squares(k + i * dk, c + j * dc) / least - 1) * (#data.t - 2)
    end
    local kk, cc = (rise(1, 0) + rise(-1, 0)) / 2, (rise(0, 1) + rise(0, -1)) / 2
    local kc = (rise(1, 1) + rise(-1, -1) - rise(1, -1) - rise(-1, 1)) / 8
    common.near({ 1, 1 }, { kk - kc ^ 2 / cc, cc - kc ^ 2 / kk }, 0.05)
  end)

  it("first.lua has ten lines, and draws its figure", function()
    assert.equal("", (run("first", ".png")))
    assert.equal(10, select(2, common.read(scripts .. "first.lua"):gsub("\n", "")))
  end)
end)
