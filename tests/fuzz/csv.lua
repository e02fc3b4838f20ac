-- Any bytes give a table or a refusal, and a table comes back the same when it is written out.
-- The first byte chooses the options.
local core = require "liestep.core"
local ls = require "liestep"
local sheets = require "liestep.store.sheet"

local write = require("tests.support.common").write
local folder, corpus = os.getenv("TMPDIR"), os.getenv("FUZZ_CORPUS")
local path = folder .. "/input.csv"

for i, seed in ipairs {
  "t,x\n0,1.5\n0.25,-2e3\n", "\xff\xfet\0\t\0x\0\r\0\n\0001\0\t\0002\0,\0005\0",
  "sep=;\nTitle;;\nt;x;\n(s);-;\n1.234,5;#N/A;\n", "# t x\n 1 -inf # c\n1'000 NaN\n---\n",
  '\u{feff}"a ""b""","\'=1"\r\n"c\nd",\u{2212}1\u{202f}000\u{a0}\r\n\26', "t (s)  x\n1 2\n",
  "n,x\n9007199254740993,602214076000000000000000\n0.5,18446744073709551616\n",
} do
  write(("%s/seed%d"):format(corpus, i), "\0" .. seed)
end

local OPTIONS = {
  [0] = {}, {}, {}, { decimal = "," }, { decimal = "." }, { separator = " " }, { header = false },
  { header = 2 }, { header = 1, start = 3 }, { start = 2 }, { encoding = "cp1252" },
  { encoding = "shift_jis" }, { separator = "\t" },
}

local function same(a, b)
  return a == b or a ~= a and b ~= b
end

return function(input)
  write(path, input:sub(2))
  local ok, data = pcall(ls.read_csv, path, OPTIONS[(input:byte() or 0) % (#OPTIONS + 1)])
  if not ok then
    return assert(data:find("ls.read_csv: '", 1, true), data)
  end
  local blocks, names, text = {}, {}, {}
  for j, values in ipairs(data) do
    assert(#values == #data[1])
    blocks[j], names[j] = values, "c" .. j
    text[#text + 1] = type(values) == "table" and type(values[1]) == "string" and j or nil
  end
  write(path, sheets.header(names) .. core.format_rows(blocks, 1, #data[1]))
  local back = ls.read_csv(path, { header = 1, separator = ",", text = text })
  for j, values in ipairs(data) do
    assert(#back[j] == #values, "rows are lost")
    for i = 1, #values do
      assert(same(values[i], back[j][i]), "a cell has changed")
    end
  end
end
