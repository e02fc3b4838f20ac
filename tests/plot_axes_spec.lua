local common = require "tests.support.common"
local ls = require "liestep"
local svgs = require "tests.support.svg"

local curves, texts, bounds, BLUE, RED = svgs.curves, svgs.texts, svgs.bounds, svgs.BLUE, svgs.RED

describe("plots", function()
  local folder, remove
  setup(function() folder, remove = common.scratch() end)
  teardown(function() remove() end)

  local function svg_of(options, sol)
    options.file = folder .. "/figure.svg"
    return common.read(sol and sol:plot(options) or ls.plot(options))
  end

  -- The texts of a figure without ticks in y, from left to right.
  local function labels(options)
    options.yticks = false
    local at, list = texts(svg_of(options)), {}
    for text in pairs(at) do
      list[#list + 1] = text
    end
    table.sort(list, function(a, b) return at[a].x < at[b].x end)
    return (table.concat(list, "|"):gsub("%s*\n%s*", ""))
  end

  describe("have the ticks", function()
    it("of a list, a spacing, or none", function()
      for expected, ticks in pairs {
        ["0|3.142|7.5"] = { 7.5, 0, math.pi, 99, 1e300 }, ["1|9"] = ls.vector { 1, 9 },
        ["one|2|e"] = { { 1, "one" }, 2, { 2.72, "e" } }, ["a|b"] = { [0.5] = "a", [4] = "b" },
        ["0|2.5|5.0|7.5|10.0"] = 2.5, [""] = false,
      } do
        assert.equal(expected, labels { { 0, 10 }, { 0, 1 }, xticks = ticks })
      end
      assert.equal("0.25|1|4|16", labels { { 0.2, 20 }, { 0, 1 }, logx = true, xticks = 4 })
    end)

    it("at their positions, also just past the data", function()
      local svg = svg_of { { 0, 3, 6.2 }, { 0, 1, 0 }, xticks = { { 3, "a" }, { 2 * math.pi, "2π" } } }
      common.near(curves(svg, BLUE)[1][2].x, texts(svg).a.x, 0.2)
      assert.truthy(texts(svg)["2π"])
    end)

    it("with their labels as text", function()
      local odd = { "`echo x`", '"); system("true', "5% %s%n %g", "a_1 @b \\n" }
      for _, z in ipairs { false, { 1, 2 } } do
        local shown = texts(svg_of { { 1, 4 }, { 1, 4 }, z = z or nil, yticks = odd, size = { 12, 9 } })
        for _, label in ipairs(odd) do
          assert.truthy(shown[label], label)
        end
      end
      assert.equal("Hk", labels { 1, 2, xticks = { { 1, "H_k" } }, markup = true })
    end)

    it("that show the scale of a narrow frame", function()
      assert.matches("|", labels { { -0.01, 0.01 }, { -1, 1 }, equal = true })
      assert.matches("|", labels { { 0, 0.1 }, { -1, 1 }, equal = true, xrange = { -0.18, 0.18 } })
    end)
  end)

  it("count nearly equal values from an offset", function()
    local svg = svg_of { { -5 - 4e-12, -5, -5 + 4e-12 }, { 1, 2, 3 }, xlabel = "E", yticks = false }
    common.near(curves(svg, BLUE)[1][2].x, texts(svg)["0"].x, 0.2)
    assert.truthy(texts(svg)["E + 5"])
    assert.equal("0|value − 1000000|4", labels { { 1e6, 1e6 + 4 }, { 1, 2 }, xticks = 4 })
    assert.equal("1.000001", labels { { 1, 1.000002 }, { 1, 2 }, xticks = { 1.000001 } })
    assert.truthy(texts(svg_of { heatmap = { z = { { 2, 2 + 1e-9 } }, label = "K" } })["K − 2"])
  end)

  describe("in three dimensions", function()
    local x, y, z = { 0, 1, 1, 1 }, { 0, 0, 2, 2 }, { 0, 0, 0, 3 }

    it("show the axes as the view has them", function()
      for view, expected in pairs {
        [{ -90, 0 }] = { 1, 0, 1, 3 }, [{ -90, 90 }] = { 1, 0, 1, 2 }, [{ 0, 0 }] = { 2, 0, 2, 3 },
      } do
        local curve = curves(svg_of { x = x, y = y, z = z, view = view, equal = true }, BLUE)[1]
        local first, last = curve[1], curve[#curve]
        local unit = (last.x - first.x) / expected[3]
        local corner = curve[#curve - 1]
        common.near(expected, { (corner.x - first.x) / unit, (corner.y - first.y) / unit, expected[3],
          (last.y - first.y) / unit }, 0.01)
      end
    end)

    it("put a sample beside its tick, and leave out what is beyond a range", function()
      local svg = svg_of {
        { { 0, 0, 0, 0 }, { 0, 0, 0, 0 }, { 1, 10, 100, 1e6 } }, view = { -90, 0 }, logz = true,
        zrange = { 1, 1000 }, zticks = { { 1, "a" }, { 100, "b" } }, zlabel = "up",
      }
      local low, high = bounds(curves(svg, BLUE), "y")
      common.near(texts(svg).b.y - texts(svg).a.y, high - low, 0.2)
      assert.truthy(texts(svg).up)
    end)

    it("take the quantities of a solution", function()
      local sol = ls.integrate { problem = ls.linear { A = ls.J(1) }, y0 = { { 1, 2 }, { 0, 1 } }, h = 0.5, t1 = 3 }
      local svg = svg_of({ x = 1, y = 2, z = "t" }, sol)
      assert.equal(7, #curves(svg, RED)[1])
      assert.equal(svg, svg_of {
        { sol:component(1, 1), sol:component(2, 1) }, { sol:component(1, 2), sol:component(2, 2) }, z = sol.t,
        xlabel = "y1", ylabel = "y2", zlabel = "t",
      })
      common.raises(function() sol:plot { z = 1 } end, "z needs y")
    end)

    it("appear in the terminal", function()
      local code = "require('liestep').plot({ 0, 1 }, { 0, 1 }, { 0, 100 })"
      assert.matches("%*.*z from %-4 to 104\n$", (common.shell(common.quote(common.host) .. " -e "
        .. common.quote(code))))
    end)
  end)

  it("name the cause of bad ticks and boxes", function()
    for cause, options in pairs {
      ["a list of positions, a spacing or false"] = { 1, 2, xticks = "none" },
      ["xticks: expected a positive number"] = { 1, 2, xticks = 0 },
      ["past the limit of 1000"] = { 1, 2, yticks = 1e-9 },
      ["past the limit of 40"] = { 1, 2, yticks = { ("a"):rep(41) } },
      ["a factor above 1"] = { 1, 2, yticks = 0.5, logy = true },
      ["yticks: expected positive numbers"] = { 1, 2, yticks = { 0 }, logy = true },
      ["a position: expected a finite number"] = { 1, 2, xticks = { { "a", 1 } } },
      ["a number or a pair"] = { 1, 2, xticks = { a = 1 } },
      ["y is 2 x 1, but z is 3 x 1"] = { y = { 1, 2 }, z = { 1, 2, 3 } },
      ["some series have a z"] = { { y = { 1 }, z = { 1 } }, { y = { 1 } } },
      ["cannot lie over a heat map"] = { y = { 1 }, z = { 1 }, heatmap = { { 1 } } },
      ["zlabel needs a series with x, y and z"] = { 1, 2, zlabel = "z" },
      ["{ azimuth, elevation }"] = { y = { 1 }, z = { 1 }, view = { 0, 100 } },
      ["give xrange and yrange"] = { { 0, 1e200 }, { 1, 2 }, logy = true, equal = true, file = folder .. "/a.svg" },
    } do
      common.raises(function() ls.plot(options) end, cause)
    end
  end)
end)
