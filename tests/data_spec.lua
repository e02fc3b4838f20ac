local common = require "tests.support.common"
local files = require "liestep.store.files"
local ls = require "liestep"

local folder, remove, path
before_each(function()
  folder, remove = common.scratch()
  path = folder .. "/data.csv"
end)
after_each(function() remove() end)

-- The columns in their order, as lists that start with the name.
local function lists(columns)
  local all = {}
  for name, values in pairs(columns) do
    local list = { name }
    for i = 1, #values do
      list[i + 1] = values[i] ~= values[i] and "NaN!" or values[i]
    end
    all[#all + 1] = list
  end
  return all
end

local function read(text, options)
  common.write(path, text)
  return lists(ls.read_csv(path, options))
end

local function refuses(text, ...)
  common.raises(function() read(text) end, "data.csv", ...)
end

local function utf16(text, format)
  return (text:gsub(utf8.charpattern, function(c) return format:pack(utf8.codepoint(c)) end))
end

describe("ls.read_csv", function()
  local CLEAN = "t,x\n0,1.5\n0.25,-2000\n"
  local EXPECTED = { { "t", 0, 0.25 }, { "x", 1.5, -2000 } }

  for name, text in pairs {
    ["a clean file"] = CLEAN,
    ["no last line break"] = CLEAN:sub(1, -2),
    ["a byte-order mark"] = "\u{feff}" .. CLEAN,
    ["UTF-16"] = utf16("\u{feff}t\tx\r\n0\t1,5\r\n0,25\t\u{2212}2000\r\n", "<I2"),
    ["big-endian UTF-16 without a mark"] = utf16(CLEAN, ">I2"),
    ["UTF-32"] = utf16("\u{feff}" .. CLEAN, "<I4"),
    ["CRLF and Ctrl-Z"] = CLEAN:gsub("\n", "\r\n") .. "\26",
    ["CR"] = CLEAN:gsub("\n", "\r"),
    ["semicolons and decimal commas"] = "t;x\n0;1,5\n0,25;-2000\n",
    ["quoted decimal commas"] = 't,x\n0,"1,5"\n"0,25",-2000\n',
    ["thousands"] = "t;x\n0;1,5\n0,25;-2.000,0\n",
    ["thousands with spaces"] = "t;x\n0;1,5\n0,25;-2\u{202f}000\n",
    ["a declared separator"] = "sep=|\nt|x\n0|1.5\n0.25|-2000\n",
    ["tabs"] = CLEAN:gsub(",", "\t"),
    ["aligned columns"] = "   t      x\n---- -----\n   0 \t  1.5  # first\n0.25  -2000  \n",
    ["spaces and decimal commas"] = "t x\n0 1,5\n0,25 -2000\n",
    ["padding"] = "t , x\n 0,\t1.5\u{a0}\n0.25 , -2000\n",
    ["quotes everywhere"] = '"t","x"\n"0","1.5"\n"",""\n"0.25","-2000"\n',
    ["comments"] = "# a, b\n% it's \"\nt,x\n0,1.5\n// c\n#1,2\n0.25,-2000\n# end",
    ["a header in a comment"] = "# by NumPy\n# t x\n0 1.5\n0.25 -2000\n",
    ["a title"] = "Trap voltage, measured\n" .. CLEAN,
    ["a padded title"] = "Run 7;;\n;;\nt;x;\n0;1,5;\n0,25;-2000;\n;;\n",
    ["a title over spaces"] = "Trap voltage\nt x\n0 1.5\n0.25 -2000\n",
    ["a title in a code page"] = "Temp\xe9rature\n" .. CLEAN,
    ["a preamble"] = "Rate,1000\nPoints,2\n\n" .. CLEAN,
    ["a row of units"] = "t,x\n(s),-\n0,1.5\n0.25,-2000\n",
    ["empty rows"] = "\n\nt,x\n\n0,1.5\n,\n  \n0.25,-2000\n\n",
    ["other spellings"] = "t,x\n+0.,1.5D0\n.25,-2E+03\n",
  } do
    it("reads " .. name, function()
      assert.same(EXPECTED, read(text))
    end)
  end

  it("numbers the columns that have no name", function()
    assert.same({ { 1, 1, 3 }, { 2, 2, 4 } }, read("1,2\n3,4\n"))
    assert.same({ { 1, 0.5 }, { 2, 2 } }, read("Title\n0.5,2\n"))
    assert.same({ { 1, 0 }, { "x", 7 } }, read(",x\n0,7\n"))
    assert.same({ { 1, 0.5, 2 } }, read("0.5\n2\n"))
  end)

  it("keeps the order of the columns", function()
    common.write(path, "z,a,m\n1,2,3\n")
    local data = ls.read_csv(path)
    assert.same({ 3, data.z, data.m }, { #data, data[1], data[3], data[4] })
    assert.equal("1 row of z, a, m", tostring(data))
    data.a, data.b = nil, { 5 }
    ls.write_csv(path, data)
    assert.equal("z,m,b\n1,3,5\n", common.read(path))
  end)

  it("reads text, missing values and names with spaces", function()
    assert.same({ { "who", 'a "b",\nc', "d e", "" }, { "x", "NaN!", "NaN!", -math.huge } },
      read('who,x\n"a ""b"",\nc",\nd e,#N/A\n,-Inf\n'))
    assert.same({ { "a", "u", "w" }, { "b", "v", "z" }, { "x", "NaN!", 1 } },
      read("a,b,x\nu,v,\nw,z,1\n"))
    assert.same({ { "x", 1, "NaN!", 2 } }, read('x\n1\n""\n2\n'))
    assert.same({ { "t (s)", 1 }, { "x (m)", 2 } }, read("t (s)   x (m)\n1 2\n"))
    assert.same({ { "t (s)", 1, 2 } }, read("t (s)\n1\n2\n"))
    assert.same({ { "t" }, { "x" } }, read("t,x\n"))
  end)

  it("names the line and the cause, and an option that settles it", function()
    for _, case in ipairs {
      { "t;x\n1;2\n2;1,234\n", "line 3", "decimal =", { decimal = "," }, { "x", 2, 1.234 } },
      { "t;x\n1;1.234\n", "line 2", "decimal =", { decimal = "," }, { "x", 1234 } },
      { 't,x\n1,0.5\n2,"1,234"\n', "line 3", "decimal =", { decimal = "." }, { "x", 0.5, 1234 } },
      { "x\n1,5\n2\n", "line 2", "decimal =", { decimal = "," }, { "x", 1.5, 2 } },
      { "0,05\n1,25\n", "line 1", "separator =", { separator = "," }, { 2, 5, 25 } },
      { "t,x\n1,2\n2,b\n", "line 3", "'b' in column 2", { text = { "x" } }, { "x", "2", "b" } },
      { "t,\xb5\n1,2\n", "line 1", "encoding =", { encoding = "cp1252" }, { "µ", 2 } },
      { "t,x\ns,m\n1,2\n", "line 2", "header =", { header = 1, start = 3 }, { "x", 2 } },
      { "t,5\n1,2\n2,3\n", "line 1", "header = 1", { header = 1 }, { "5", 2, 3 } },
      { "x,x\n1,2\n", "line 1", "named 'x'", { header = false, start = 2 }, { 2, 2 } },
      { "a,b,c\n1,2\n2,3\n", "line 1", "start = 2", { start = 2 }, { 2, 2, 3 } },
    } do
      refuses(case[1], case[2], case[3])
      assert.same(case[5], table.remove(read(case[1], case[4])))
    end
  end)

  it("refuses what is no table", function()
    refuses("t,x\n1,2\n3\n4,5\n", "line 3", "1 cell here")
    refuses("t,x\n1,2\n2,3\n3,4,5\n", "line 4", "3 cells here")
    refuses("t,x\n1\n2,3\n4,5\n", "line 2", "1 cell here")
    refuses("t;x\n1;0.5\n2;0,5\n", "line 3", "another decimal mark")
    refuses('t,x\n1,2\n2,"3\n3,4\n', "line 3", "never closed")
    refuses("t,x\n1,1e999\n", "line 2", "too large")
    refuses("t,x\n1,2\n#DIV/0!,3\n", "line 3", "#DIV/0!")
    refuses("x\nabout 1\n2\n3\n", "line 2")
    refuses("x\n\u{ff11}\n2\n3\n", "line 2")
    refuses("id,x\na,1\n#2,2\nc,3\n", "line 3", "a comment or a row")
    refuses("t,x\n1,2\n3,\0004\n", "line 3", "zero byte")
    refuses("\xff\xfe1\0\n\0\0\xd8", "line 2", "UTF-16")
    refuses("PK\3\4", "workbook")
    refuses("# nothing\n", "no table")
    common.raises(function() ls.read_csv(folder .. "/none") end, "none", "No such file")
    common.raises(function() ls.read_csv(folder) end, "Is a directory")
    common.raises(function() read(CLEAN, { seperator = ";" }) end, "did you mean 'separator'")
    common.raises(function() read(CLEAN, { encoding = "elvish" }) end, "elvish")
    common.raises(function() read(CLEAN, { text = { "y" } }) end, "'y'")
    common.shell("truncate -s 2G " .. common.quote(path))
    common.raises(function() ls.read_csv(path) end, "limit of 1 GiB")
  end)

  it("keeps integers that a vector would round, in a list that still acts as one", function()
    assert.same({ { "n", -9007199254740993, 0.5, "NaN!", 1 }, { "x", 1, 2, 3, 4 } },
      read("n;x\n-9 007 199 254 740 993;1\n0,5;2\n;3\n1;4\n"))
    common.write(path, ("x\n9007199254740994\n602214076000000000000000\n%.0f\n"):format(1e300))
    assert.equal(ls.vector { 2 ^ 53 + 2, 6.02214076e23, 1e300 }, ls.read_csv(path).x)
    common.write(path, "t,x\n1700000000000000001,9223372036854775809\n1700000002000000003,0\n")
    local data = ls.read_csv(path)
    assert.equal(2000000002, data.t[2] - data.t[1])
    assert.equal(ls.vector { 1700000000, 1700000002 }, data.t / 1e9)
    assert.equal(ls.vector { 0, 0 }, -data.t + data.t)
    assert.same({ 1.7e18, 2 ^ 63 }, { data.t:min(), data.x:max() })
    common.near(2 ^ 62, ls.spline(data.t, data.x, "linear")(1.7e18 + 1e9), 2 ^ 40)
    local again = ls.read_csv(path).t
    assert.is_true(data.t == again)
    again:set(1, 1700000000000000002)
    assert.same({ false, 1 }, { data.t == again, again[1] - data.t[1] })
    ls.plot { x = data.t, y = data.x, file = path .. ".svg" }
    assert.truthy(common.read(path .. ".svg"):find("</svg>"))
  end)

  it("rounds as strtod does", function()
    math.randomseed(1)
    local texts = { "9007199254740993.0", "9007199254740993." .. ("0"):rep(900) .. "1", "1e23",
      "2.4703282292062327e-324", "2.4703282292062328e-324", "1.7976931348623158e308",
      "0." .. ("0"):rep(400) .. "1e401", "1e-99999999999999999999" }
    for i = #texts + 1, 20000 do
      texts[i] = ("%d.%de%d"):format(math.random(0, 999),
        math.random(0) >> math.random(1, 63), math.random(-330, 300))
    end
    local column = read(table.concat(texts, "\n"))[1]
    for i, text in ipairs(texts) do
      assert(column[i + 1] == tonumber(text), text)
    end
  end)
end)

describe("ls.write_csv", function()
  it("keeps every bit", function()
    math.randomseed(2)
    local values = { -0.0, math.huge, -math.huge, 1.7976931348623157e308 }
    for k = -1074, 1023 do
      table.move({ 2.0 ^ k, 2.0 ^ k * (1 - 2 ^ -53), 10.0 ^ (k % 630 - 322) }, 1, 3, #values + 1,
        values)
    end
    while #values < 30000 do
      local x = ("d"):unpack(("i8"):pack(math.random(0)))
      values[#values + 1] = x == x and x or nil
    end
    ls.write_csv(path, { x = values })
    local back, lines = ls.read_csv(path).x, common.read(path):sub(3):gmatch("[^\n]+")
    for i, x in ipairs(values) do
      local line = lines()
      assert(("d"):pack(x) == ("d"):pack(back[i]), line)
      assert(i <= 3 or tonumber(line) + 0.0 == x, line)
    end
  end)

  it("keeps every digit of an integer", function()
    local values = { (1 << 53) + 1, math.maxinteger, math.mininteger, 0, -10 }
    local expected = "n\n" .. table.concat(values, "\n") .. "\n"
    ls.write_csv(path, { n = values })
    assert.equal(expected, common.read(path))
    assert.same(values, ls.read_csv(path).n)
    ls.sweep { over = { n = values }, run = function(p) return p.n end }:write_csv(path)
    assert.same({ values, values }, { table.unpack(ls.read_csv(path)) })
  end)

  it("writes few digits, and columns in a fixed order", function()
    ls.write_csv(path, { b = { 0.1, 1e-5 }, t = ls.vector { 100, 1e16 }, a = { 0 / 0, true } })
    assert.equal("t,a,b\n100,NaN,0.1\n1e+16,true,1e-5\n", common.read(path))
    ls.write_csv(path, { { name = "b", values = { 1 } }, { name = "a", values = { 2 } } })
    assert.equal("b,a\n1,2\n", common.read(path))
    ls.write_csv(path, ls.J(1))
    assert.equal("0,1\n-1,0\n", common.read(path))
  end)

  it("keeps text as text", function()
    local texts = { "=1+1", "@x", "-", "+a", "12", "1,5", "NaN", "'=a", "'b", "", " a ", "#c", "//",
      'say "x"', "a\r\nb", "a;b", "a\tb", "é\u{a0}", "---", "sep=;", "NA", "'" }
    local expected = { { "=name", table.unpack(texts) }, { "7", table.unpack(texts) } }
    ls.write_csv(path, { { name = "=name", values = texts }, { name = "7", values = texts } })
    assert.matches([[^"'=name","'7"]] .. "\n" .. [["'=1%+1",]], common.read(path))
    assert.same(expected, lists(ls.read_csv(path)))
  end)

  it("refuses what is no table, and leaves the file", function()
    common.write(path, "earlier")
    for value, cause in pairs {
      [{ a = { 1 }, b = { 1, 2 } }] = "column 'b' has 2 rows",
      [{ a = { {} } }] = "row 1",
      [{ a = { [1] = 1, [9] = 2 } }] = "gaps",
      [{ a = ls.eye(2) }] = "a vector or a list",
      [{ { name = "a", values = { 1 } }, a = { 1 } }] = "two columns",
      [{ [true] = { 1 } }] = "the name of a column",
      [{}] = "columns",
      [5] = "columns",
    } do
      common.raises(function() ls.write_csv(path, value) end, cause)
    end
    common.raises(function() ls.write_csv("a\0b", { a = { 1 } }) end, "a file name")
    assert.equal("earlier", common.read(path))
  end)
end)

describe("a solution", function()
  it("writes the columns that it lists", function()
    for _, options in ipairs {
      { problem = ls.linear { A = ls.J(1) }, y0 = ls.eye(2), extended = true },
      { problem = ls.linear { A = ls.J(1) }, y0 = { 1, 2 } },
      { problem = ls.linear { A = ls.eye(3) }, y0 = { 1, 2, 3 } },
    } do
      options.h, options.steps = 0.1, 3
      local sol = ls.integrate(options)
      sol:write_csv(path)
      sol:write_npy(folder .. "/data.npy")
      local data, columns, npy = ls.read_csv(path), sol:columns(), common.read(folder .. "/data.npy")
      assert.equal(#columns, #data)
      assert.truthy(npy:find(("'shape': (4, %d)"):format(#columns), 1, true))
      for j, column in ipairs(columns) do
        assert.is_true(column.values == data[column.name] and column.values == data[j])
        assert.equal(column.values[2], (("<d"):unpack(npy, 129 + 8 * (#columns + j - 1))))
      end
    end
  end)
end)

describe("ls.write_npy", function()
  it("writes the bytes that numpy.save writes", function()
    local function saved(shape, ...)
      local header = "{'descr': '<f8', 'fortran_order': False, 'shape': " .. shape .. ", }"
      return "\x93NUMPY\1\0v\0" .. header .. (" "):rep(117 - #header) .. "\n"
        .. ("<" .. ("d"):rep(select("#", ...))):pack(...)
    end
    ls.write_npy(path, { { 1, 2, 3 }, { 4, 5, math.huge } })
    assert.equal(saved("(2, 3)", 1, 2, 3, 4, 5, math.huge), common.read(path))
    ls.write_npy(path, ls.vector { 0.1, 2 })
    assert.equal(saved("(2,)", 0.1, 2), common.read(path))
    common.raises(function() ls.write_npy(path, "x") end, "ls.write_npy")
  end)
end)

describe("replacing a file", function()
  local function in_folder(command)
    return common.shell(("cd %s; %s"):format(common.quote(folder), command))
  end

  it("leaves the old one, and no other, when it fails", function()
    common.write(path, "earlier")
    common.raises(function()
      files.replace(path, "test", function(file)
        file:write("new")
        error("out of order")
      end)
    end, "out of order")
    files.check_writable(path, "test")
    common.write(folder .. "/big.lua", 'require("liestep").write_csv("data.csv", '
      .. '{ x = require("liestep").linspace(0, 1, 9999) })')
    local output, status = in_folder("ulimit -f 8; " .. common.quote(common.host) .. " big.lua")
    assert.matches("big.lua:1: ls.write_csv: cannot write 'data.csv': File too large", output)
    assert.equal(1, status)
    assert.equal("earlier", common.read(path))
    assert.equal("big.lua\ndata.csv\n", (in_folder("ls -A")))
    common.raises(function() ls.write_csv("/dev/full", { x = { 1 } }) end, "No space")
    common.raises(function() files.check_writable(path .. "/x", "test") end, "Not a directory")
  end)

  it("keeps its permissions and the links to it", function()
    in_folder("echo > data.csv; chmod 640 data.csv; ln -s data.csv link; ln -s new dangling")
    ls.write_csv(folder .. "/link", { x = { 1 } })
    ls.write_csv(folder .. "/dangling", { y = { 2 } })
    assert.equal("640\nx\n1\ny\n2\n", (in_folder("stat -c %a data.csv; cat data.csv new")))
    in_folder("ln -s loop loop")
    common.raises(function() ls.write_csv(folder .. "/loop", { x = { 1 } }) end, "symbolic links")
  end)

  it("writes on the standard output, wherever that goes", function()
    common.write(folder .. "/show.lua",
      'io.write("a\\n") require("liestep").write_csv("/dev/stdout", { x = { 1 } }) print("b")')
    assert.equal(("a\nx\n1\nb\n"):rep(2), (in_folder(("h=%s; $h show.lua; $h show.lua >out; cat out")
      :format(common.quote(common.host)))))
  end)
end)
