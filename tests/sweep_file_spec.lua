local common = require "tests.support.common"
local core = require "liestep.core"
local ls = require "liestep"
local stored_runs = require "tests.support.stored_runs"

describe("the file of a sweep", function()
  local folder, remove, path
  before_each(function()
    folder, remove = common.scratch()
    path = folder .. "/results"
  end)
  after_each(function() remove() end)

  local scale = 10
  local function run(p)
    local log <close> = io.open(folder .. "/log", "a")
    log:write(p.k)
    return scale * p.k
  end

  -- Gives the results, and the points that were computed.
  local function sweep(options)
    options = options or {}
    options.over, options.run = options.over or { k = { 1, 2, 3 } }, options.run or run
    options.file, options.workers = path, 1
    common.write(folder .. "/log", "")
    local results = {}
    for k, entry in ipairs(ls.sweep(options)) do
      results[k] = entry.result
    end
    return results, common.read(folder .. "/log")
  end

  local function refused(options, ...)
    local before = common.read(path)
    common.raises(function() sweep(options) end, path, ...)
    assert.equal(before, common.read(path))
  end

  local function entry_of(index, body)
    local head = string.pack("<I4I4I4", #body, index, core.crc32(body))
    return head .. string.pack("<I4", core.crc32(head)) .. body
  end

  local ENTRY = #entry_of(1, "Ri12345678")

  it("has the documented format", function()
    sweep()
    local bytes = common.read(path)
    assert.equal("liestep sweep 2\n", bytes:sub(1, 16))
    assert.equal(entry_of(3, "Ri" .. string.pack("<i8", 30)), bytes:sub(-ENTRY))
    common.write(path, bytes:sub(1, -2 * ENTRY - 1) .. entry_of(3, "Es" .. string.pack("<s4", "no"))
      .. entry_of(2, "Rt" .. string.pack("<I4I4 c1 c1s4 c1d", 1, 1, "1", "s", "x", "f", 0.5)))
    assert.same({ { 10, { true, x = 0.5 }, 30 }, "3" }, { sweep() })
  end)

  it("spares the points that it has, wherever it was cut off", function()
    assert.same({ { 10, 20, 30 }, "123" }, { sweep() })
    local bytes = common.read(path)
    for cut, computed in pairs { [0] = "", [1] = "3", [ENTRY - 3] = "3", [ENTRY + 1] = "23",
      [3 * ENTRY + 5] = "123", [#bytes - 4] = "123", [#bytes] = "123" } do
      common.write(path, bytes:sub(1, #bytes - cut))
      assert.same({ { 10, 20, 30 }, computed }, { sweep() })
      assert.equal(bytes:sub(-3 * ENTRY), common.read(path):sub(-3 * ENTRY))
    end
    common.write(path, bytes:sub(1, -ENTRY - 10) .. ("\0"):rep(100))
    assert.same({ { 10, 20, 30 }, "23" }, { sweep() })
  end)

  it("is refused by another sweep", function()
    sweep()
    refused({ over = { k = { 1, 2, 4 } }, reuse = true }, "another sweep", "over.k")
    refused({ over = { j = { 1, 2, 3 } } }, "the names in over")
    refused({ seed = 1 }, "seed")
    refused({ run = function() end }, "the code of run", "reuse = true")
    scale = 11
    finally(function() scale = 10 end)
    refused({}, "the variable scale")
    assert.same({ { 10, 20, 30 }, "" }, { sweep { reuse = true } })
  end)

  it("sees into the problems that run uses, but not its comments", function()
    local function make(prefix, stiffness)
      return assert(load(prefix .. [[local ls, k = ...
        local problem = ls.linear { A = function() return k * ls.J(1) end }
        return function() return problem.A(0)[1][2] end]]))(ls, stiffness)
    end
    sweep { run = make("", 2) }
    assert.same({ 2, 2, 2 }, (sweep { run = make("-- a comment\nlocal unused\n", 2) }))
    refused({ run = make("", 3) }, "the variable problem")
  end)

  it("tells methods apart by their coefficients", function()
    local function with(b)
      local method = ls.rk(ls.tableau { a = { { 0, 0 }, { 1, 0 } }, b = b })
      return { over = { m = { method } }, run = function() return 1 end }
    end
    sweep(with { 0.5, 0.5 })
    assert.same({ 1 }, (sweep(with { 0.5, 0.5 })))
    refused(with { 0.25, 0.75 }, "over.m")
  end)

  it("is refused if it is damaged or something else", function()
    sweep()
    local bytes = common.read(path)
    for at = #bytes - 2 * ENTRY + 1, #bytes - ENTRY do
      common.write(path, bytes:sub(1, at - 1) .. string.char(bytes:byte(at) ~ 64) .. bytes:sub(at + 1))
      refused({}, "damaged after byte " .. #bytes - 2 * ENTRY)
    end
    for text, content in pairs {
      ["not the file of a sweep"] = "t,y\n0,1\n",
      ["a format that this version cannot read"] = "liestep sweep 3\n",
      ["damaged at its start"] = bytes:sub(1, 40) .. "?" .. bytes:sub(42),
      ["is damaged after"] = bytes .. entry_of(4, "Rn"),
    } do
      common.write(path, content)
      refused({}, text)
    end
  end)

  it("is refused if an entry has a sound checksum but no sense", function()
    sweep()
    local bytes = common.read(path)
    for _, body in ipairs { "", "R", "R?", "Rnn", "E1", "Rs\255\255\255\255", "Rr\1\0\0\0", "Rk\1\0\0\0",
      "Rt\255\255\255\127\0\0\0\0", "Rt\0\0\0\0\1\0\0\0nn", "Rm" .. ("I4"):rep(3):pack(1, 9, 1),
      "Rm" .. ("I4"):rep(3):pack(7, 0, 1), "Ros\1\0\0\0xn", "R" .. ("o"):rep(9999),
      "Ro" .. string.pack("c1s4", "s", "solution") .. "t" .. ("\0"):rep(8) } do
      common.write(path, bytes .. entry_of(1, body))
      refused({}, "has an entry that cannot be read")
    end
  end)

  it("of format version 1 still opens", function()
    common.write(path, common.read("tests/fixtures/version1.sweep"))
    local results, computed = sweep { reuse = true }
    assert.same({ "", 10, { 0.5, name = "two", [true] = false } }, { computed, results[1], results[2] })
    assert.same({ { 1, 2 }, { 3, 4 } }, results[3]:totable())
  end)

  it("of format version 1 goes on, says what it cannot compare, and becomes one of today", function()
    local stored = common.read("tests/fixtures/version1/unfinished.sweep")
    local unbroken, options = stored_runs.sweep()
    for _, tail in ipairs { "", stored:sub(17, 40), ("\0"):rep(99) } do
      common.write(path, stored .. tail)
      local function marked(p) return { options.run(p) } end
      local warning, resumed = common.warnings(stored_runs.sweep, path, { run = marked })
      assert.matches("has format version 1, so its run", warning)
      local later, again = common.warnings(stored_runs.sweep, path, { run = marked })
      assert.same({ "", "liestep sweep 2\n" }, { later, common.read(path):sub(1, 16) })
      for k, entry in ipairs(unbroken) do
        for _, result in ipairs { resumed[k].result, again[k].result } do
          common.near(entry.result.final.y, (k <= 7 and k ~= 3 and result or result[1]).final.y, 1e-13)
        end
      end
    end
  end)

  it("of format version 1 is refused with other points, or if it is damaged", function()
    local stored = common.read("tests/fixtures/version1/unfinished.sweep")
    local function refuses(change, text)
      local options = select(2, stored_runs.sweep())
      change(options)
      refused(options, text)
    end
    common.write(path, stored)
    refuses(function(options) options.seed = 6 end, "seed")
    refuses(function(options) options.over.a[2] = 2.0 end, "over.a")
    refuses(function(options) options.over.v[1][2] = 1 end, "over.v")
    refuses(function(options) options.over.b = { 1 } end, "the names in over")
    common.write(path, stored:sub(1, 1999) .. "?" .. stored:sub(2001))
    refuses(function() end, "is damaged after byte")
  end)

  it("keeps every point that is done, wherever Ctrl-C finds the parent", function()
    local options = { over = { k = {} }, workers = 1, file = path,
      run = function(p) return p.k end }
    for k = 1, 40 do
      options.over.k[k] = k
    end
    local collect, interruptions = core.sweeps.metatables.worker.collect, 0
    finally(function() core.sweeps.metatables.worker.collect = collect end)
    for after = 1, 400, 3 do
      local collected = 0
      function core.sweeps.metatables.worker.collect(...)
        local count, state = collect(...)
        collected = collected + count
        if collected >= 10 and collected - count < 10 then
          debug.sethook(function()
            debug.sethook()
            error("interrupted!", 0)
          end, "", after)
        end
        return count, state
      end
      os.remove(path)
      local ok, err = pcall(ls.sweep, options)
      debug.sethook()
      if not ok and err.partial then
        interruptions = interruptions + 1
        assert.same({ collected, true }, { #err.partial, common.read(path):sub(-8) == ("<j"):pack(collected) })
      end
    end
    assert.is_true(interruptions > 20)
  end)

  it("is refused while another sweep writes to it", function()
    local results = sweep { over = { k = { 1 } }, run = function()
      return tostring(select(2, pcall(ls.sweep, { over = { k = { 1 } }, run = run, file = path })))
    end }
    assert.matches("is in use by another sweep", results[1])
  end)
end)
