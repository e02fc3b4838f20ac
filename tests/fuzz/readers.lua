-- What must hold of the two matrix readers on any bytes: they give a value or a refusal, and a
-- matrix comes back the same when it is written out. The fuzzer and the specs share it.
local core = require "liestep.core"
local ls = require "liestep"
local evaluation = require "liestep.algebra.evaluation"
local sparse = require "liestep.algebra.sparse"

local write = require("tests.support.common").write

local function npy(version, descr, order, shape, data)
  local header = ("{'descr': %s, 'fortran_order': %s, 'shape': %s, }\n"):format(descr, order, shape)
  return "\x93NUMPY" .. string.char(version, 0) .. (version == 1 and "<s2" or "<s4"):pack(header) .. data
end

local function mtx(kind, body)
  return "%%MatrixMarket matrix " .. kind .. "\n" .. body
end

local readers = { npy_file = npy, mtx_file = mtx, seeds = {
  npy = {
    npy(1, "'<f8'", "False", "(2, 2)", ("<dddd"):pack(1, -2, 0.1, 1 / 0)),
    npy(2, "'>c8'", "True", "(2, 1, 2)", (">ffffffff"):pack(1, 2, 3, 4, 5, 6, 7, 8)),
    npy(3, "'<i8'", "False", "(2L,)", ("<i8i8"):pack(-1, 1 << 53)),
    npy(1, "'|b1'", "True", "(2, 3)", "\0\1\1\0\0\1"),
    npy(1, "'>f2'", "False", "()", "\x3c\1"),
    npy(1, "'<f16'", "False", "(1,)", ("<i8i8"):pack(1 << 63, 0x3fff)),
    npy(1, "[('x', '<u4')]", "False", "(1,)", "\0\0\0\0"),
  },
  mtx = {
    mtx("coordinate real general", "% c\n3 4 3\n3 4 1.5D-3\n1 1 -2\n1 1 inf\n"),
    mtx("coordinate complex hermitian", "2 2 2\r\n1 1 1 0\r\n\r\n2 1 .5 -3 % c\r\n"),
    mtx("coordinate pattern symmetric", "90 90 2\r2 1\r77 77"),
    mtx("array integer skew-symmetric", "3 3\n1\n-2\n9007199254740992\n\26"),
    "\u{feff}" .. mtx("ARRAY Complex General", "1 2\n1 nan\n-0 1e308\n"),
  },
} }

-- The entries as text, which tells -0 from 0 and takes any NaN for any other.
local function contents(m)
  local x, texts = sparse.test(m), { core.describe(m) }
  for _, part in ipairs(x and { evaluation.parts(x) } or { core.parts(m) }) do
    local blocks = x and { part:triplets() } or { part }
    texts[#texts + 1] = blocks[1] and core.format_rows(blocks, 1, (blocks[1]:size())) or ""
  end
  return table.concat(texts, ";")
end

-- Compressed rows take 4 bytes for each row, however few the entries. That is slow, and no finding.
local function has_many_rows(bytes)
  for word in bytes:gmatch("[\r\n][ \t]*([^%s]+)") do
    local rows = tonumber((word:gsub("[dD]", "e"):gsub("'", "")))
    if rows and rows > 1e5 and rows <= core.limits.entries then
      return true
    end
  end
end

-- Gives whether the bytes were accepted.
function readers.check(format, path, bytes)
  if format == "mtx" and has_many_rows(bytes) then
    return false
  end
  local read = ls["read_" .. format]
  write(path, bytes)
  local ok, value = pcall(read, path)
  if not ok then
    assert(value:find(("ls.read_%s: '"):format(format), 1, true), value)
    assert(not value:find("[^ -~]"), value)
    return false
  end
  while type(value) == "table" and not getmetatable(value) do
    value = value[#value]
  end
  if core.kind_of(value) or sparse.test(value) then
    ls["write_" .. format](path, value)
    assert(contents(read(path)) == contents(value), "an entry has changed")
  end
  return true
end

-- The function that the fuzzer calls, once its corpus has the seeds.
function readers.target(format)
  for i, seed in ipairs(readers.seeds[format]) do
    write(("%s/seed%d"):format(os.getenv("FUZZ_CORPUS"), i), seed)
  end
  local path = os.getenv("TMPDIR") .. "/input." .. format
  return function(input) readers.check(format, path, input) end
end

return readers
