local common = require "tests.support.common"
local ls = require "liestep"
local svgs = require "tests.support.svg"

local quote, raises = common.quote, common.raises
local curves, texts, bounds, BLUE, RED = svgs.curves, svgs.texts, svgs.bounds, svgs.BLUE, svgs.RED

describe("plots", function()
  local folder, remove
  setup(function() folder, remove = common.scratch() end)
  teardown(function() remove() end)

  local function svg_of(options, sol)
    options.file = folder .. "/figure.svg"
    assert.equal(options.file, sol and sol:plot(options) or ls.plot(options))
    return common.read(options.file)
  end

  local function run(code, environment)
    common.write(folder .. "/script.lua", 'local ls = require "liestep"; ' .. code)
    return common.shell(("cd %s && %s %s script.lua"):format(quote(folder), environment or "",
      quote(common.host)))
  end

  describe("in a file", function()
    it("have the format and the size that are asked for", function()
      local png, pdf = folder .. "/a.PNG", folder .. "/a.pdf"
      ls.plot { 1, 4, 9, file = png, size = { 3, 2 }, dpi = 100 }
      local magic, _, width, height = (">c4 c12 I4 I4"):unpack(common.read(png))
      assert.same({ "\137PNG", 300, 200 }, { magic, width, height })
      ls.plot { 1, 4, 9, file = pdf, size = { 3, 2 } }
      assert.matches("^%%PDF.*%%%%EOF%s*$", common.read(pdf))
    end)

    it("put each sample over its tick, on linear and logarithmic axes", function()
      local svg = svg_of { x = { 20, 40, 100 }, y = { 0.01, 10, 0.1 }, logy = true }
      local curve, at = curves(svg, BLUE)[1], texts(svg)
      common.near({ at["20"].x, at["40"].x, at["100"].x }, { curve[1].x, curve[2].x, curve[3].x },
        0.2)
      common.near({ at["10"].y - at["0.01"].y, at["0.1"].y - at["0.01"].y },
        { curve[2].y - curve[1].y, curve[3].y - curve[1].y }, 0.3)
    end)

    it("take a series in any form", function()
      local x, y = { 1, 2, 3 }, { 1, 4, 9 }
      local expected = curves(svg_of { { x = x, y = y } }, BLUE)
      assert.equal(3, #expected[1])
      for _, form in ipairs {
        { x = ls.vector(x), y = y }, { x, y }, { { x, y } }, { y }, { 1, 4, 9 },
        { { y = y }, x = x }, { x, function(s) return s ^ 2 end },
        { y = { { 1, 2 }, { 4, 2 }, { 9, 2 } } }, { panels = { { x, y } } },
        { { x = {}, y = {} }, { 1, 4, 9, color = 1 } },
      } do
        assert.same(expected, curves(svg_of(form), BLUE))
      end
    end)

    it("keep the peaks of a million samples", function()
      local y = ls.zeros(1000000)
      y[250001], y[777777] = 3, -2
      local svg = svg_of { y = y, xrange = { 1, 1000001 }, yrange = { -4, 4 } }
      local list, at = curves(svg, BLUE), texts(svg)
      local low, high = bounds(list, "y")
      local unit = (at["4"].y - at["−4"].y) / 8
      common.near({ 3, -2 }, { (high - list[1][1].y) / unit, (low - list[1][1].y) / unit }, 0.01)
      assert.is_true(#svg < 200000)
    end)

    it("thin an orbit and a cloud of points, and keep their outliers", function()
      local t = ls.linspace(0, 20000, 100000)
      local x, y = t:map(math.cos), t:map(math.sin)
      x[90000] = 3
      local svg = svg_of { x, y }
      local at = texts(svg)
      common.near((at["3"] or at["3.0"]).x, select(2, bounds(curves(svg, BLUE), "x")), 0.5)
      assert.is_true(#svg < 600000)
      svg = svg_of { x, y, style = "points" }
      local count, right = 0, 0
      for place in svg:gmatch("<use [^>]*translate%(([%d.]+)") do
        count, right = count + 1, math.max(right, tonumber(place))
      end
      common.near((at["3"] or at["3.0"]).x, right, 0.5)
      assert.is_true(count > 500 and count < 3000)
    end)

    it("keep the turning points of a thinned orbit", function()
      local t = ls.linspace(0, 2 * math.pi, 2001)
      local list = curves(svg_of { t:map(math.sin), t:map(math.cos), equal = true, dpi = 50 }, BLUE)
      local left, right = bounds(list, "x")
      local low, high = bounds(list, "y")
      common.near(high - low, right - left, 0.1)
    end)

    it("leave gaps for what an axis cannot show, and clip at the frame", function()
      local list = curves(svg_of { 1, 2, 0 / 0, 3, -1, 4, 5, 1 / 0, 6, 7, logy = true }, BLUE)
      assert.equal(4, #list)
      local svg = svg_of { { x = { 0, 100 }, y = { -1e8, 1e8 } }, yrange = { -1, 1 } }
      local at = texts(svg)
      common.near((at["40"].x + at["60"].x) / 2, bounds(curves(svg, BLUE), "x"), 0.2)
    end)

    it("fit y to the samples within xrange", function()
      local at = texts(svg_of { 1000, 2000, 3000, 90000, xrange = { 1, 3 } })
      assert.truthy(at["3000"] and not at["80000"])
    end)

    it("give a unit one length with equal = true", function()
      local list = curves(svg_of { { 0, 3, 0 }, { 0, 0, 1 }, equal = true }, BLUE)
      local left, right = bounds(list, "x")
      local low, high = bounds(list, "y")
      common.near(3, (right - left) / (high - low), 0.01)
    end)

    it("move the legend away from the data", function()
      local rising = texts(svg_of { { -1, 1 }, { 10, 20 }, label = "name" })
      assert.is_true(rising.name.x < rising["0"].x and rising.name.y > rising["18"].y)
      local falling = texts(svg_of { { -1, 1 }, { 20, 10 }, label = "name" })
      assert.is_true(falling.name.x > falling["0"].x and falling.name.y > falling["18"].y)
      local svg = svg_of { math.sin, xrange = { 0, 300 }, label = "name" }
      assert.is_true(texts(svg).name.y > texts(svg)["1.0"].y + 10)
      assert.is_nil(texts(svg_of { 1, 2, label = "name", legend = false }).name)
    end)

    it("line up the frames of panels", function()
      local svg = svg_of {
        panels = { { 1, 2 }, { -1e-7, 1e-7, color = "red", ylabel = "own" } }, ylabel = "shared",
      }
      local upper, lower = curves(svg, BLUE), curves(svg, RED)
      common.near({ bounds(upper, "x") }, { bounds(lower, "x") }, 0.1)
      assert.is_true(bounds(upper, "y") > select(2, bounds(lower, "y")))
      assert.is_true(texts(svg).shared.y > texts(svg).own.y)
    end)

    it("narrow only the panel whose legend is on the right", function()
      local lower = { 1, 2, color = "red" }
      local plain = svg_of { panels = { { 1, 2 }, lower } }
      local svg = svg_of { panels = { { 1, 2, label = "a long name", legend = "right" }, lower } }
      assert.same(curves(plain, RED), curves(svg, RED))
      assert.is_true(texts(svg)["a long name"].x < select(2, bounds(curves(svg, RED), "x")))
    end)

    it("make dots finer as they grow in number", function()
      local function size(count, style)
        local t, options = ls.linspace(0, 1, count), { style = style }
        for i = 1, 20 do
          options[i] = { t, 0 * t }
        end
        return tonumber(svg_of(options):match("<use [^>]*scale%(([%d.]+)"))
      end
      local few, many = size(10, "dots"), size(5000, "dots")
      assert.is_true(many < few / 2 and few < size(10, "points") / 4)
      assert.equal(many, size(5000, "points"))
    end)

    it("show z[i][j] at (x[j], y[i])", function()
      ls.plot {
        heatmap = { x = { 1, 2 }, y = { 2, 1 }, z = { { 0, 1 }, { 0 / 0, 0 } } },
        file = folder .. "/map.png", size = { 4, 4 }, dpi = 50,
      }
      local pixels = common.shell("gnuplot -e " .. quote(("set table; plot '%s/map.png' binary "
        .. "filetype=png every 70:90:50:50:120:140 using 1:2:3 with table"):format(folder)))
      local colors = {}
      for r, g, b in pixels:gmatch("(%d+)%s+(%d+)%s+(%d+)%s*\n") do
        colors[#colors + 1] = ("%02x%02x%02x"):format(r, g, b)
      end
      assert.same({ "440154", "fde725", "ffffff", "440154" }, colors)
    end)

    it("label axes of any scale", function()
      for expected, y in pairs {
        ["1.00"] = { 1, 1 }, ["value−30"] = { 30, 30 + 8e-12 },
        ["4×10−200"] = { 0, 8e-200 }, ["−10299"] = { -1e299, 1e299 },
      } do
        local shown = {}
        for text in pairs(texts(svg_of { y = y })) do
          shown[text:gsub("%s", "")] = true
        end
        assert.is_true(shown[expected], expected)
      end
    end)
  end)

  describe("keep text as text", function()
    local odd = {
      [[a "quote" and 'another']], "`touch ran`", "x_1^{2} @a ~b $c %s%n", [[\n \101 \]],
      "<b>&amp; &#x41; ]]> </text>", "'; system('touch ran'); '", "ε → 0",
    }

    it("in titles and labels", function()
      local options = { title = "one\nline\0 \255" }
      for i, label in ipairs(odd) do
        options[i] = { 1, i, label = label }
      end
      local svg = svg_of(options)
      for _, label in ipairs(odd) do
        assert.truthy(texts(svg)[label], label)
      end
      assert.truthy(texts(svg)["one line  \u{fffd}"])
      assert.truthy(utf8.len(svg) and not svg:find("&#x41", 1, true))
    end)

    it("in markup, but for subscripts and superscripts", function()
      local shown = texts(svg_of { 1, 2, title = "H_{ex} @a ~b &c", markup = true })
      assert.truthy(shown["Hex @a ~b &c"])
    end)

    it("in file names", function()
      for _, name in ipairs { "|touch ran; .svg", "`touch ran` $(touch ran) '\".svg", "-e.svg" } do
        local code = ("ls.plot { 1, 2, title = %q, file = %q }"):format(name, name)
        assert.same({ "", 0 }, { run(code) })
        assert.matches("</svg>", common.read(folder .. "/" .. name))
      end
      assert.is_nil(io.open(folder .. "/ran"))
    end)
  end)

  describe("in a pipe", function()
    it("are plain characters, with the peaks, the labels and the legend", function()
      local output = run [[
        local y = ls.zeros(100000)
        y[50000] = 8
        ls.plot { y = y, label = "spike", title = "top\27[2J", xlabel = "across", ylabel = "up" }]]
      assert.matches("^ +top %[2J\nup\n8 %+ +%*\n", output)
      assert.matches("\n0 %+%*+\n.* 100000\n +across\n +%*%* spike\n$", output)
      assert.is_nil(output:find("[^\n -~]"))
    end)

    it("take two lists, a vector or a solution in place of options", function()
      local expected = run "ls.plot { { 1, 2 }, { 3, 5 } }"
      assert.matches("^5.0 %+ +%*+\n", expected)
      assert.equal(expected:rep(2), (run "ls.plot({ 1, 2 }, { 3, 5 }) ls.plot(ls.vector { 3, 5 })"))
      assert.matches("%*%* y1  %+%+ y2", (run [[
        ls.plot(ls.integrate { problem = ls.linear { A = ls.J(1) }, y0 = { 1, 0 }, h = 1, t1 = 2 })
      ]]))
    end)

    it("shade a heat map", function()
      local output = run "ls.plot { heatmap = { z = { { 0, 1 }, { 1, 0 } }, label = 'depth' } }"
      assert.matches("^2.5 %+@+%.+\n.*\n0.5 %+%.+@+\n.* 0 %.[^ ]+@ 1  depth\n$", output)
    end)
  end)

  describe("without a working gnuplot", function()
    it("say what to install, write the data and go on", function()
      local output, status = run([[print(ls.plot { file = "lost.png", panels = {
        { { x = { 1, 2, 3 }, y = { 0.1, 0.2, 0.3 }, label = "a" }, { 7, 8, label = "a" } },
        { heatmap = { x = { 5, 6 }, z = { { 1, 2 }, { 3, 4 } } } } } })]], "PATH=/nonexistent")
      assert.equal(0, status)
      assert.matches("not installed.*lost%.png%.csv.*apt install gnuplot.*\nnil\n$", output)
      local rows = {}
      for line in io.lines(folder .. "/lost.png.csv") do
        rows[#rows + 1] = line:lower()
      end
      assert.same({ "1,0.1,1,7,5,1,1", "2,0.2,2,8,6,1,2", "3,0.3,nan,nan,5,2,3",
        "nan,nan,nan,nan,6,2,4" }, { table.unpack(rows, 2) })
      assert.is_nil(io.open(folder .. "/lost.png"))
    end)

    -- The script has a process group of its own, as it has in a terminal.
    local function fail_by(mock)
      common.write(folder .. "/gnuplot", "#!/bin/sh\n" .. mock)
      common.shell("chmod +x " .. quote(folder .. "/gnuplot"))
      common.write(folder .. "/old.png", "the old figure")
      local output, status = run("ls.plot { 1, 2, file = 'old.png' }",
        ("PATH=%s:$PATH setsid -w"):format(quote(folder)))
      assert.equal(1, status)
      assert.equal("the old figure", common.read(folder .. "/old.png"))
      return output
    end

    it("leave the old figure whole", function()
      assert.matches("gnuplot failed.*out of ink", fail_by "echo half; echo out of ink >&2; exit 1")
    end)

    it("do not wait for one that outlives Ctrl-C", function()
      local output = fail_by "trap '' INT; kill -INT 0; sleep 3 >/dev/null; touch survived"
      assert.matches("interrupted!", output)
      assert.is_nil(io.open(folder .. "/survived"))
    end)
  end)

  describe("of a solution", function()
    local oscillator = ls.hamiltonian { H = function(q, p, t)
      return (p:dot(p) + (1 + t) * q:dot(q)) / 2
    end }
    local function solve(y0, extended)
      return ls.integrate { problem = oscillator, y0 = y0, h = 0.5, t1 = 3, extended = extended }
    end

    it("show what is named", function()
      local sol = solve({ 1, 2, 3, 4 }, true)
      local q2, p2 = sol:component(2), sol:component(4)
      for options, same in pairs {
        [{ phase = 2 }] = { q2, p2, xlabel = "q2", ylabel = "p2" },
        [{ "K" }] = { sol.t, sol.K, xlabel = "t", ylabel = "K" },
        [{ x = "p2", y = function(_, y) return y[2] end }] = { p2, q2, xlabel = "p2" },
        [{ y = { "H", 4 } }] = {
          { sol.t, sol.H, label = "H" }, { sol.t, p2, label = "p2" }, xlabel = "t",
        },
      } do
        assert.equal(svg_of(same), svg_of(options, sol))
      end
      local shown = texts(svg_of({}, sol))
      assert.truthy(shown.q1 and shown.q2 and shown.p1 and shown.p2)
    end)

    it("have one curve for each initial value", function()
      local sol = solve { { 1, 2 }, { 0, 1 } }
      assert.equal(svg_of { sol.t, sol.H, xlabel = "t", ylabel = "H" }, svg_of({ "H" }, sol))
    end)

    it("refuse what the solution does not have", function()
      local sol = solve { 1, 0 }
      raises(function() sol:plot "K" end, "extended = true")
      raises(function() sol:plot "h" end, "did you mean 'H'")
      raises(function() sol:plot(3) end, "from 1 to 2")
      raises(function() sol:plot { phase = true, y = 1 } end, "phase chooses x and y")
      raises(function() sol:plot { function() end } end, "returns a number")
      raises(function() sol:plot { fiel = "a.png" } end, "did you mean 'file'")
    end)
  end)

  it("name the cause of bad input", function()
    for cause, options in pairs {
      ["a table of options"] = "sin",
      ["nothing to plot; give a series"] = {},
      ["no sample is finite"] = { 0 / 0, 1 / 0 },
      ["as a logarithmic axis needs"] = { 0, -1, logy = true },
      ["series 2: x has 2 values, but y has 3"] = { { y = { 1 } }, { { 1, 2 }, { 1, 2, 3 } } },
      ["expected a number at entry 2"] = { y = { 1, "2" } },
      ["entry 2 is nil"] = { { y = { 1 } }, nil, { y = { 1 } } },
      ["did you mean 'xlabel'"] = { 1, 2, xlable = "t" },
      ["did you mean 'points'"] = { 1, 2, style = "point" },
      ["did you mean 'red'"] = { 1, 2, color = "rde" },
      ["did you mean 'top left'"] = { 1, 2, legend = "topleft" },
      ["two different numbers"] = { 1, 2, xrange = { 1, 1 } },
      ["yrange: expected finite numbers"] = { 1, 2, yrange = { 0, 1 / 0 } },
      ["xrange: expected positive numbers"] = { 1, 2, xrange = { 0, 1 }, logx = true },
      ["past the limit of 1e300"] = { 1, 1e308 },
      ["a function needs x or xrange"] = { math.sin },
      [".png, .svg or .pdf"] = { 1, 2, file = "a.jpg" },
      ["its folder does not exist"] = { 1, 2, file = folder .. "/none/a.png" },
      ["8000 pixels"] = { 1, 2, size = { 40, 40 }, dpi = 300 },
      ["leave no room"] = { 1, 2, size = { 1, 1 }, fontsize = 40, file = folder .. "/a.svg" },
      ["z has 2 columns"] = { heatmap = { x = { 1, 2, 3 }, z = { { 1, 2 } } } },
      ["rising or falling"] = { heatmap = { x = { 1, 3, 2 }, z = { { 1, 2, 3 } } } },
      ["panel 2: unknown option 'file'"] = { panels = { { 1, 2 }, { 1, 2, file = "a.png" } } },
    } do
      raises(function() ls.plot(options) end, cause)
    end
  end)
end)
