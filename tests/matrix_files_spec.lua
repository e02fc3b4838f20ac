-- Matrices in .npy and Matrix Market files, and complex and sparse ones in CSV.
local common = require "tests.support.common"
local core = require "liestep.core"
local ls = require "liestep"
local readers = require "tests.fuzz.readers"

local npy, mtx, i = readers.npy_file, readers.mtx_file, ls.i

local folder, remove, path
before_each(function()
  folder, remove = common.scratch()
  path = folder .. "/matrix"
end)
after_each(function() remove() end)

local function numpy(script)
  local output, status = common.shell(("cd %s && /usr/bin/python3 -c %s"):format(common.quote(folder),
    common.quote("import numpy as np\n" .. script)))
  assert.equal(0, status, output)
  return output
end

-- The same kind, shape and entries.
local function same(expected, actual, label)
  assert.equal(core.describe(expected), core.describe(actual), label)
  assert.is_true(expected == actual, label)
end

local function using(read)
  return function(bytes)
    common.write(path, bytes)
    return ls[read](path)
  end, function(bytes, ...)
    common.write(path, bytes)
    common.raises(function() ls[read](path) end, ("ls.%s: '%s'"):format(read, path), ...)
  end
end

describe("ls.read_npy", function()
  local read, refuses = using("read_npy")

  it("reads what NumPy writes, and refuses the rest with advice", function()
    local names = numpy([[
a = np.array([ [1, -2, 0], [100, 5, -128] ])
for t in "? b h i q B H I Q e f d g F D G".split():
    b = a * (1 + .5j) if t in "FDG" else a / 4 if t in "efdg" else abs(a) if t in "BHIQ" else a
    for k, (end, order) in enumerate(["<C", "<F", ">C", ">F"]):
        with open(t + str(k), "wb") as f:
            np.lib.format.write_array(f, b.astype(np.dtype(t).newbyteorder(end), order), (k % 3 + 1, 0))
        print(t + str(k))
np.save("number", 2.5); np.save("complex", 1 - 2j); np.save("vector", [1j, 2]); np.save("ket", [ [1], [2] ])
np.save("half", np.array([2 ** -24, 65504, -np.inf, np.nan], "e"))
np.save("stack", np.asfortranarray(np.arange(24).reshape(2, 2, 2, 3) * 1j)); np.save("kets", np.ones((3, 2, 1)))
np.save("long", np.asfortranarray(np.arange(30000.).reshape(100, 300)))
np.save("object", {}); np.save("fields", np.zeros(2, "f8,i4")); np.save("text", ["a"]); np.savez("archive", a)
np.save("dates", np.zeros(1, "M8[s]")); np.save("empty", np.zeros((0, 3)))
]])
    local a, count = ls.matrix { { 1, -2, 0 }, { 100, 5, -128 } }, 0
    -- Under an emulator, NumPy writes the long doubles of another processor.
    local is_emulated = common.is_x86 ~= (common.shell "uname -m" == "x86_64\n")
    for name, code in names:gmatch(is_emulated and "(([^gG%s])%d)" or "((%S)%d)") do
      same(code:find("[FDG]") and a * (1 + i / 2) or code:find("[efdg]") and a / 4 or code:find("%u") and a:abs()
        or code == "?" and ls.matrix { { 1, 1, 0 }, { 1, 1, 1 } } or a, ls.read_npy(folder .. "/" .. name), name)
      count = count + 1
    end
    assert.equal(is_emulated and 56 or 64, count)
    local function saved(name) return ls.read_npy(("%s/%s.npy"):format(folder, name)) end
    assert.equal(2.5, saved("number"))
    same(1 - 2 * i, saved("complex"))
    same(ls.vector { i, 2 }, saved("vector"))
    same(ls.matrix { { 1 }, { 2 } }, saved("ket"))
    local half, stack, long = saved("half"), saved("stack"), saved("long")
    assert.same({ 2 ^ -24, 65504, -math.huge, true }, { half[1], half[2], half[3], half[4] ~= half[4] })
    assert.same({ 2, 2, 3 }, { #stack, #stack[2], #saved("kets") })
    same(i * ls.matrix { { 12, 13, 14 }, { 15, 16, 17 } }, stack[2][1])
    same(ls.matrix { { 1 }, { 1 } }, saved("kets")[3])
    assert.same({ 301, 29999, 29999 * 15000 }, { long[2][2], long[100][300], long:sum() })
    for name, advice in pairs { object = "Qobj.full()", fields = "each field", text = "holds text",
      dates = "holds dates", empty = "(0, 3) is empty" } do
      common.raises(function() saved(name) end, advice)
    end
    refuses(common.read(folder .. "/archive.npz"), "unzip it")
  end)

  it("rounds no integer", function()
    same(ls.vector { 2 ^ 53, -2 ^ 63 }, read(npy(1, "'<i8'", "False", "(2,)", ("<i8i8"):pack(1 << 53, 1 << 63))))
    refuses(npy(1, "'<i8'", "True", "(2, 2)", ("<i8i8i8i8"):pack(0, -(1 << 53) - 1, 0, 0)), "a[1, 0]", "astype(float)")
    refuses(npy(1, "'<u8'", "False", "()", ("\xff"):rep(8)), "an integer that a double cannot hold")
  end)

  it("names what is wrong with a file, and takes no memory for what is not there", function()
    local function shaped(shape) return npy(1, "'<f8'", "False", shape, ("\0"):rep(16)) end
    collectgarbage()
    local before = collectgarbage("count")
    refuses(shaped("(11000, 11000)"), "16 of the 968000000 bytes")
    assert.is_true(collectgarbage("count") < before + 1000)
    refuses(shaped("(4294967296, 4294967296)"), "limit of 2^27")
    refuses(shaped("(2000000, 1, 1)"), "limit of 2^20")
    refuses(shaped("(1,)"), "more follows")
    refuses(shaped("(-2,)"), "damaged")
    refuses(npy(1, "'<f3'", "False", "(1,)", "abc"), "'<f3' is unknown")
    refuses(npy(1, "'<f8'", "0", "()", ""), "fortran_order")
    refuses(npy(4, "'<f8'", "False", "()", ""), "version 4.0")
    refuses("\x93NUMPY\2\0\xff\xff\xff\xff", "limit of 1 MiB")
    refuses("\x1f\x8b\8\0", "gunzip")
    refuses(mtx("array real general", ""), "use ls.read_mtx")
    for length = 0, #shaped("(2,)") - 1 do
      refuses(shaped("(2,)"):sub(1, length), length == 0 and "empty" or length < 6 and "not a .npy" or "cut short")
    end
    common.raises(function() ls.read_npy(folder) end, folder, "directory")
    common.raises(function() ls.read_npy(folder .. "/none") end, "cannot read")
  end)
end)

describe("ls.read_mtx", function()
  local read, refuses = using("read_mtx")

  it("reads each field and symmetry, sparse and dense", function()
    for kind, case in pairs {
      ["real general"] = { { { 1.5, 0, 3 }, { -2, 0, 0 } }, "2 3 3\n1 3 3\n2 1 -2\n1 1 1.5",
        "2 3\n1.5\n-2\n0\n0\n3\n0" },
      ["integer symmetric"] = { { { 1, 2 }, { 2, 0 } }, "2 2 2\n1 1 1\n1 2 2", "2 2\n1\n2\n0" },
      ["real skew-symmetric"] = { { { 0, -1, -2 }, { 1, 0, -3 }, { 2, 3, 0 } }, "3 3 3\n2 1 1\n3 1 2\n3 2 3",
        "3 3\n1\n2\n3" },
      ["complex general"] = { { { 1 + 0 * i } }, "1 1 1\n1 1 1 0", "1 1\n1 0" },
      ["complex symmetric"] = { { { i, 2 + i }, { 2 + i, 0 } }, "2 2 2\n1 1 0 1\n2 1 2 1", "2 2\n0 1\n2 1\n0 0" },
      ["complex skew-symmetric"] = { { { 0, -2 - i }, { 2 + i, 0 } }, "2 2 1\n2 1 2 1", "2 2\n2 1" },
      ["complex hermitian"] = { { { 1, 2 - i }, { 2 + i, 0 } }, "2 2 2\n1 1 1 0\n2 1 2 1", "2 2\n1 0\n2 1\n0 0" },
      ["pattern symmetric"] = { { { 0, 1 }, { 1, 1 } }, "2 2 2\n2 1\n2 2" },
    } do
      same(ls.sparse(case[1]), read(mtx("coordinate " .. kind, case[2])), kind)
      if case[3] then
        same(ls.matrix(case[1]), read(mtx("array " .. kind, case[3])), kind)
      end
    end
  end)

  it("reads a file as people and other programs save it", function()
    local clean = mtx("coordinate real general", "2 2 2\n1 1 1.5\n2 1 -2000\n")
    for _, text in ipairs { (clean:gsub("\n", "\r\n")) .. "\26", (clean:gsub("\n", "\r")), "\u{feff}" .. clean,
      clean:upper(), clean:lower(), "\n" .. clean:gsub(" ", " \t"):gsub("\n", " \n\n %% \xe9\n "),
      mtx("coordinate double general", "2 2 4\n1.0 1e0 +.1D1 % half\n2 1 -2d+03\n1 1 0.5\n2 2 0") } do
      same(ls.sparse { { 1.5, 0 }, { -2000, 0 } }, read(text), text)
    end
  end)

  it("sorts entries in any order, and counts lines across the pieces that it reads", function()
    for _, rows in ipairs { 3, 2000, 100000 } do
      local entries, lines = {}, {}
      for k = 1, 8000 do
        entries[k] = { k * 7919 % rows + 1, k * k % 997 + 1, k }
        lines[k] = table.concat(entries[k], " ")
      end
      local text = mtx("coordinate real general", rows .. " 997 8000\r\n" .. table.concat(lines, "\r\n"))
      same(ls.sparse(rows, 997, entries), read(text))
    end
    for _, blank in ipairs { "", " " } do
      refuses(mtx("array real general", blank .. ("\r\n"):rep(40000) .. "x"), "line 40002:")
    end
  end)

  it("names the line and the cause of a fault", function()
    for _, case in ipairs {
      { "coordinate real general", "2 2 1\n0 1 1", "line 3: expected a row from 1 to 2, got '0'" },
      { "coordinate real general", "2 2 1\n1 3 1", "a column from 1 to 2" },
      { "coordinate real general", "2 2 1\n1 1 1,234", "no commas" },
      { "coordinate real general", "2 2 1\n1 1 1.5\0\0", "got '1.5??'" },
      { "coordinate real general", "2 2 1\n1 1 1e999", "range of a double" },
      { "coordinate real general", "2 2 1\n1 1 1 2", "one value, got 4 words" },
      { "coordinate complex general", "2 2 1\n1 1 1", "imaginary part, got 3 words" },
      { "coordinate real general", "2 2 1\n1 1 1\n2 2 1", "line 4: there are more entries than the 1" },
      { "coordinate real general", "9 9 100000000\n1 1 1", "1 of the 100000000 entries that line 2" },
      { "coordinate real general", "99999999999999999999 9 1", "limit of 2^27" },
      { "coordinate real general", "2 -2 1", "expected a size" },
      { "coordinate real general", "0 0 0", "empty" },
      { "coordinate real general", "% only", "before the line with its sizes" },
      { "coordinate real general", ("%"):rep(1 << 21), "line 2: it is past the limit of 1 MiB" },
      { "coordinate integer general", "1 1 1\n1 1 9007199254740993", "an integer that a double can hold" },
      { "coordinate integer general", "1 1 1\n1 1 18446744073709551615", "an integer that a double can hold" },
      { "coordinate real symmetric", "2 2 2\n2 1 1\n1 2 1", "line 4", "line 3 has an entry on the other side" },
      { "coordinate real symmetric", "2 3 0", "not square" },
      { "coordinate real skew-symmetric", "2 2 1\n1 1 1", "must be 0" },
      { "array complex skew-symmetric", "2 2\n0 0\n1 1\n0 0", "has no diagonal" },
      { "array complex hermitian", "1 1\n1 1", "must be real" },
      { "array real general", "20000 20000", "limit of 2^27" },
      { "array real general", "2 2 4", "rows and columns" },
      { "array pattern general", "", "line 1: a pattern" },
      { "array rational general", "", "got 'rational'" },
      { "array real", "", "four words" },
    } do
      refuses(mtx(case[1], case[2]), table.unpack(case, 3))
    end
    refuses("", "not a Matrix Market file")
    refuses("\x1f\x8b\8\0", "gunzip")
    refuses("\xff\xfe%\0%\0", "UTF-8")
    refuses(readers.seeds.npy[1], "use ls.read_npy")
    collectgarbage()
    local before = collectgarbage("count")
    refuses(mtx("array real general", "11000 11000\n1"), "cut short")
    assert.is_true(collectgarbage("count") < before + 1000)
  end)
end)

describe("both readers", function()
  it("take a pipe", function()
    for _, format in ipairs { "npy", "mtx" } do
      ls["write_" .. format](path, ls.zeros(150, 150) + ls.eye(150))
      local command = ("%%s %s | %s -e 'print(ls.read_%s(\"/dev/stdin\"):sum())'"):format(common.quote(path),
        common.quote(common.host), format)
      assert.equal(150, tonumber((common.shell(command:format("cat")))))
      assert.matches("cut short", (common.shell(command:format("head -c 9000"))))
    end
  end)

  it("give a value or a refusal for files that are changed at random", function()
    local state = 1
    local function random(n)
      state = state * 6364136223846793005 + 1442695040888963407
      return (state >> 33) % n + 1
    end
    for _, format in ipairs { "npy", "mtx" } do
      local seeds, accepted = readers.seeds[format], 0
      for _ = 1, 500 do
        local bytes = seeds[random(#seeds)]
        local at, from = random(#bytes), random(#bytes)
        local edits = { "", string.char(random(256) - 1), tostring(random(10) - 1), bytes:sub(from, from + 3) }
        local new = edits[random(#edits)]
        bytes = bytes:sub(1, at - 1) .. new .. bytes:sub(at + (random(2) == 1 and #new or random(3) - 1))
        accepted = accepted + (readers.check(format, path, bytes) and 1 or 0)
      end
      assert.is_true(accepted > 20 and accepted < 400)
    end
  end)
end)

describe("writing complex and sparse matrices", function()
  local z = ls.matrix { { 1 + 2 * i, 0, 3 }, { -i / 2, 4, 0 } }

  local function csv(value)
    ls.write_csv(path, value)
    return common.read(path)
  end

  it("gives arrays that NumPy reads", function()
    for k, value in ipairs { z, ls.sparse(z), { i, 2 }, ls.speye(2), { t = { 0, 1 }, z = { i, 2 } },
      { { name = "z", values = z:column(1) } } } do
      ls.write_npy(folder .. "/" .. k, value)
    end
    assert.equal("", numpy([[
z = [ [1 + 2j, 0, 3], [-.5j, 4, 0] ]
for k, a in enumerate([z, z, [1j, 2], np.eye(2), [ [0., 0, 1], [1, 2, 0] ], [ [1, 2], [0, -.5] ] ]):
    b = np.load(str(k + 1))
    assert b.dtype == np.array(a).dtype and np.array_equal(a, b), (k, b)
]]))
    common.raises(function() ls.write_npy(path, { x = { 1, "a" } }) end, "column 'x', row 2")
    common.raises(function() ls.write_npy(path, { x = { (1 << 53) + 1 } }) end, "a double can hold")
  end)

  it("gives a pair of CSV columns for each complex one", function()
    assert.equal("t,z_re,z_im\n0,3,0\n1,0,0\n", csv { t = { 0, 1 }, z = z:column(3) })
    assert.equal("z_re,z_im\n1,2\n3,0\nnext,\n", csv { z = { 1 + 2 * i, 3, "next" } })
    assert.equal("1_re,1_im,2_re,2_im\n1,2,0,0\n", csv(z:slice(1, 1, 1, 2)))
    assert.equal(2, ls.read_csv(path)["1_im"][1])
    assert.equal(csv(z:slice(1, 1, 1, 2)), csv(ls.sparse(z:slice(1, 1, 1, 2))))
    assert.equal("1,0\n0,1\n", csv(ls.speye(2)))
    assert.equal("x\n0\n5\n", csv { x = ls.sparse(2, 1, { { 2, 1, 5 } }) })
    common.raises(function() csv { z = { i }, z_im = { 1 } } end, "two columns are named 'z_im'")
    common.raises(function() csv { z = i } end, "a vector or a list")
  end)

  it("refuses a sparse matrix that is too large to be dense", function()
    for _, write in ipairs { ls.write_csv, ls.write_npy } do
      common.raises(function() write(path, ls.speye(20000)) end, "20000x20000", "ls.write_mtx")
    end
  end)

  it("gives Matrix Market files that read back as the same bits", function()
    ls.write_mtx(path, ls.sparse(z))
    assert.equal(mtx("coordinate complex general", "2 3 4\n1 1 1 2\n1 3 3 0\n2 1 0 -0.5\n2 2 4 0\n"), common.read(path))
    ls.write_mtx(path, { { 1, 2 }, { -0.0, 0.1 } })
    assert.equal(mtx("array real general", "2 2\n1\n-0\n2\n0.1\n"), common.read(path))
    assert.equal(-math.huge, 1 / ls.read_mtx(path)[2][1])
    for _, m in ipairs { z / 7, ls.sparse(z / 7), ls.destroy(9), ls.speye(20000), ls.sparse(2, 3), i * ls.sparse(2, 3),
      ls.matrix { { 5e-324, 1.7976931348623157e308, math.pi } } } do
      ls.write_mtx(path, m)
      same(m, ls.read_mtx(path))
    end
    ls.write_mtx(path, { i, 2 })
    same(ls.matrix { { i }, { 2 } }, ls.read_mtx(path))
    common.raises(function() ls.write_mtx(path, "x") end, "ls.write_mtx")
  end)
end)
