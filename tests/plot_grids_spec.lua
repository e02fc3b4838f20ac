local common = require "tests.support.common"
local ls = require "liestep"
local svgs = require "tests.support.svg"

local curves, texts, bounds, RED, BLACK = svgs.curves, svgs.texts, svgs.bounds, svgs.RED, "  0,   0,   0"

describe("plots of a grid", function()
  local folder, remove
  setup(function() folder, remove = common.scratch() end)
  teardown(function() remove() end)

  local function svg_of(options)
    options.file, options.dpi = folder .. "/figure.svg", 50
    return common.read(ls.plot(options))
  end

  local x, y, z = ls.linspace(-2, 2, 41), ls.linspace(2, -2, 31), {}
  for i = 1, #y do
    z[i] = x:map(function(s) return s ^ 2 + y[i] ^ 2 end):totable()
  end

  describe("have contours", function()
    it("that are closed, and lie on their level", function()
      local svg = svg_of { contour = { x, y, z, { 1 }, color = "red" }, equal = true, xticks = { -1, 1 },
        yticks = false }
      local list, at = curves(svg, RED), texts(svg)
      local circle, radius = list[1], (at["1"].x - at["−1"].x) / 2
      local low, high = bounds(list, "y")
      assert.same({ 1, circle[1] }, { #list, circle[#circle] })
      for _, point in ipairs(circle) do
        common.near(1, math.sqrt((point.x - at["1"].x + radius) ^ 2 + (point.y - (low + high) / 2) ^ 2) / radius,
          0.005)
      end
    end)

    it("that end at the border and at NaN, each in one piece", function()
      assert.equal(4, #curves(svg_of { contour = { x, y, z, { 5 }, color = "red" } }, RED))
      local holed = ls.matrix(z)
      holed:set(16, 31, 0 / 0)
      local list = curves(svg_of { contour = { x, y, holed, { 1 }, color = "red" } }, RED)
      assert.equal(1, #list)
      assert.are_not.same(list[1][1], list[1][#list[1]])
    end)

    it("that pass a saddle on the side that its centre says", function()
      for level, sign in pairs { [0.4] = 1, [0.6] = -1 } do
        local list = curves(svg_of { contour = { { 1, 0 }, { 0, 1 }, levels = { level }, color = "red" } }, RED)
        assert.equal(2, #list)
        for _, line in ipairs(list) do
          assert.is_true(sign * (line[2].x - line[1].x) * (line[2].y - line[1].y) > 0)
        end
      end
    end)

    it("on logarithmic scales", function()
      local svg = svg_of { logx = true,
        contour = { x = { 1, 100 }, z = { { 1, 1e4 }, { 1, 1e4 } }, log = true, levels = { 100 }, color = "red" } }
      common.near(texts(svg)["10"].x, bounds(curves(svg, RED), "x"), 0.2)
    end)

    it("at as many levels as are asked for, and of several functions", function()
      local ramp = { { 0, 1 }, { 0, 1 } }
      assert.equal(7, #curves(svg_of { contour = { z = ramp, levels = 7, color = "red" } }, RED))
      assert.equal(2, #curves(svg_of { contour = { { z = ramp }, { z = { { 0, 0 }, { 1, 1 } } },
        levels = { 0.5 }, color = "red" } }, RED))
    end)

    it("with a colour bar alone, and in black over a heat map", function()
      local grid = { x = x, y = y, z = z, levels = { 0.5, 1 }, label = "r" }
      local alone = svg_of { contour = grid }
      assert.equal(1, #curves(alone, " 68,   1,  84"))
      assert.truthy(texts(alone)["0.75"] and texts(alone).r)
      local function black(contour)
        return #curves(svg_of { heatmap = { x, y, z }, contour = contour, legend = false }, BLACK)
      end
      assert.equal(2, black(grid) - black(nil))
    end)
  end)

  it("leave the colour bar out", function()
    local map = { z = { { 10, 20 } }, label = "depth" }
    assert.truthy(texts(svg_of { heatmap = map })["20"])
    local shown = texts(svg_of { heatmap = map, colorbar = false })
    assert.falsy(shown["20"] or shown.depth)
    assert.falsy(texts(svg_of { heatmap = { z = map.z, colorbar = false } })["20"])
  end)

  it("give booleans two colours and no bar", function()
    local sweep = ls.sweep { over = { a = { 1, 2 }, b = { 1 } }, workers = 1, run = function(p) return p.a > 1 end }
    for _, map in ipairs { { z = { { false, true } } }, sweep:grid("a", "b") } do
      ls.plot { heatmap = map, file = folder .. "/map.png", size = { 4, 4 }, dpi = 50 }
      local pixels = common.shell("gnuplot -e " .. common.quote(("set table; plot '%s/map.png' binary "
        .. "filetype=png every 120:1:60:100:180:100 using 1:2:3 with table"):format(folder)))
      assert.matches("228%s+228%s+228\n.*%s0%s+114%s+178", pixels)
      map.label = "stable"
      local shown = texts(svg_of { heatmap = map, xticks = false, yticks = false })
      assert.same({ "stable" }, { (next(shown)), (next(shown, "stable")) })
    end
    assert.truthy(texts(svg_of { heatmap = { z = ls.matrix { { 0, 0.5, 1 } } } })["0.2"])
  end)

  it("name the cause of bad input", function()
    for cause, options in pairs {
      ["a list of values such as { 0 }"] = { contour = { z = z, levels = 0 } },
      ["levels: expected finite numbers"] = { contour = { z = z, levels = { 0 / 0 } } },
      ["positive numbers with log = true"] = { contour = { z = z, levels = { 0 }, log = true } },
      ["at least two rows and two columns"] = { contour = { z = { { 1, 2 } } } },
      ["either color"] = { contour = { z = z, color = "red", colors = "gray" } },
      ['"lines" or "dashed"'] = { contour = { z = z, style = "dots" } },
      ["contour 2: unknown option 'level'"] = { contour = { { z = z }, { z = z, level = 1 } } },
      ["the number of colors"] = { heatmap = { z = z, colors = { "red" } } },
      ["colorbar: expected true or false"] = { heatmap = z, colorbar = "no" },
    } do
      common.raises(function() ls.plot(options) end, cause)
    end
  end)
end)
