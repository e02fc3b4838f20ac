-- What only a process of its own can show: instruction sets, stock Lua, Ctrl-C and memory caps.
local common = require "tests.support.common"

local host = common.quote(common.host)

local function script(code)
  return " -e " .. common.quote('local ls = require "liestep" ' .. code)
end

describe("every instruction set", function()
  local function results(isa)
    local output, status = common.shell(("LIESTEP_ISA=%s %s tests/support/kernels.lua"):format(isa, host))
    assert.equal(0, status, output)
    local rows = {}
    for name, numbers in output:gmatch("\n(%S+)([^\n]+)") do
      rows[name] = {}
      for number in numbers:gmatch("%S+") do
        table.insert(rows[name], tonumber(number))
      end
    end
    return rows, output:match("^%w+")
  end

  it("that this processor has agrees with the plain one", function()
    local plain, used = results("plain")
    assert.equal("plain", used)
    for _, isa in ipairs { "avx2", "avx512" } do
      local count = 0
      for name, values in pairs((results(isa))) do
        common.near(plain[name], values, 2e-13)
        count = count + 1
      end
      assert.equal(27, count)
    end
  end)
end)

describe("LIESTEP_ISA", function()
  local PROBE = script [[
    local a = ls.zeros(300, 300)
    for k = 0, 300 * 300 - 1 do a:set(k // 300 + 1, k % 300 + 1, k * k % 1009 / 1009 - 0.5) end
    local core = require "liestep.core"
    print(core.isa, core.crc32(core.pack_rows({ a * a, a:solve(a:T()) }, 1, 300)))
    print(core.arithmetic)
    os.execute "echo $OPENBLAS_CORETYPE"]]
  local module = "LUA_CPATH=" .. common.quote(common.host:gsub("liestep$", "?.so")) .. " lua5.4"

  local function probe(settings, command)
    local output = common.shell(("env -u OPENBLAS_CORETYPE %s %s %s"):format(settings, command, PROBE))
    return assert(output:match("^(%w+)\t%d+\n"), output), output:match("\t(%d+)\n(.-)\n(.-)\n")
  end

  it("is refused if it names no instruction set", function()
    assert.matches("LIESTEP_ISA: expected", (common.shell("LIESTEP_ISA=fast " .. host .. PROBE)))
  end)

  local it = common.is_x86 and it or pending

  for name, command in pairs { executable = host, module = module } do
    it("decides OpenBLAS's kernels in the " .. name, function()
      for _, wanted in ipairs { "plain", "avx2", "avx512" } do
        local setting = "LIESTEP_ISA=" .. wanted
        local isa, bits, arithmetic, inherited = probe(setting, command)
        local core = ({ plain = "Nehalem", avx2 = "Haswell", avx512 = "SkylakeX" })[isa]
        assert.equal(select(2, probe(setting .. " OPENBLAS_CORETYPE=" .. core, command)), bits)
        assert.matches("^" .. isa .. ";.* " .. core, arithmetic)
        assert.equal("", inherited)
      end
    end)
  end

  it("yields to the user's OPENBLAS_CORETYPE", function()
    local _, _, arithmetic, inherited = probe("LIESTEP_ISA=plain OPENBLAS_CORETYPE=Core2", host)
    assert.matches("^plain;.* Core2", arithmetic)
    assert.equal("Core2", inherited)
  end)
end)

describe("under stock Lua", function()
  it("math records, and the globals are left as they were", function()
    local output = common.shell(("LUA_CPATH=%s lua5.4 -e %s"):format(
      common.quote(common.host:gsub("liestep$", "?.so")), common.quote [[
        local sin, before = math.sin, 0
        for _ in pairs(_G) do before = before + 1 end
        local ls = require "liestep"
        for _, f in ipairs { function(t) return math.sin(t) end, ls.math.sin, sin } do
          local sol = ls.integrate { problem = ls.linear { A = function(t) return { { f(t) } } end },
            y0 = { 1 }, h = 0.01, t1 = 1 }
          io.write(sol.stats.path, (" %.10f "):format(math.log(sol.final.y[1]) + math.cos(1)))
        end
        for _ in pairs(_G) do before = before - 1 end
        io.write(tostring(math.sin == sin), " ", before)]]))
    assert.equal("compiled 1.0000000000 compiled 1.0000000000 compiled 1.0000000000 true 0", output)
  end)
end)

describe("the executable", function()
  it("has all its cores back once OpenBLAS is loaded", function()
    -- This process could have lost them too, so its child asks for every core.
    local output = common.shell("taskset -c 0-1023 sh -c "
      .. common.quote("nproc; " .. host .. [[ -e 'os.execute "nproc"']]))
    assert.matches("^(%d+)\n%1\n$", output)
  end)
end)

describe("a script's globals", function()
  it("do not reach the library", function()
    assert.matches("got h = 0", common.shell(host .. script [[
      error, type, table, pairs = 1e-9, "x", ls.eye(2), 3
      ls.integrate { problem = ls.linear { A = table }, y0 = { 1, 0 }, h = 0, t1 = 1 }]]))
  end)
end)

describe("Ctrl-C", function()
  local function interrupted(code)
    return common.shell(host .. script([[
      local problem = ls.linear { A = ls.J(1) }
      local pendulum = ls.hamiltonian { H = function(q, p) return p[1] ^ 2 / 2 - math.cos(q[1]) end }
      local function soon() return io.popen("sleep 0.5; kill -INT $PPID") end
    ]] .. code))
  end

  for name, options in pairs {
    compiled = "problem = problem, h = 0.1", callback = "problem = problem, h = 0.1, compile = false",
    adaptive = "problem = pendulum, tol = 1e-10",
  } do
    it(("leaves the samples so far of a %s run"):format(name), function()
      assert.equal("true true true\n", (interrupted(([[
        local signal = soon()
        local _, err = pcall(ls.integrate, { %s, y0 = { 1, 0 }, t1 = 1e10, every = 1e6 })
        local sol = err.partial
        print(("%%s %%s %%s"):format(err:find("interrupted") ~= nil, sol.t[#sol.t] == err.t and err.t > 0,
          sol.H:max() - sol.H:min() < 1e-3))
        signal:close()]]):format(options))))
    end)
  end

  it("leaves a stepper in its last good state", function()
    assert.equal("true\n", (interrupted [[
      local s, signal = ls.stepper { problem = problem, y0 = { 1, 0 }, h = 0.001 }, soon()
      assert(not pcall(s.step, s, 1e12))
      print(s:step().t > 1 and math.abs(s.y[1] - math.cos(s.t)) < 1e-8)
      signal:close()]]))
  end)
end)

-- A sanitized host cannot start under a memory cap; the tag keeps these from it.
describe("#long under a cap of 2 GB and 20 s,", function()
  for name, case in pairs {
    ["a matrix past the limit"] = { "ls.eye(20000)", "limit of 2^27" },
    ["an exponential past the limit"] = { "ls.exp(ls.zeros(5000, 5000))", "limit of 4096" },
    ["a state past the limit"] = { "run { y0 = ls.zeros(2, 3e6), steps = 1 }", "limit of 2^22", "ls.sweep" },
    ["a billion samples"] = { "run { steps = 1e9 }", "limit of 2^27", "every", "stream" },
    ["a composition past the limit"] =
      { "local m = ls.methods.verlet while true do m = ls.suzuki(m) end", "limit of 65536" },
    ["a record past the limit"] = { [[error(run { steps = 1, problem = ls.linear { A = function(t)
        for k = 1, 3e6 do t = t * t + k end
        return ls.J(1)
      end } }.stats.reason)]], "limit of 2^22 operations" },
    ["running out of memory"] = { "local kept = {} for i = 1, 99 do kept[i] = ls.zeros(1e8) end", "not enough memory" },
  } do
    it(name .. " is an error that says so", function()
      local output, status = common.shell("ulimit -v 2000000; ulimit -t 20; " .. host .. script([[
        local function run(options)
          options.problem = options.problem or ls.linear { A = ls.J(1) }
          options.y0, options.h = options.y0 or { 1, 0 }, 0.1
          return ls.integrate(options)
        end
      ]] .. case[1]))
      assert.equal(1, status, output)
      for i = 2, #case do
        assert.matches(case[i], output, 1, true)
      end
    end)
  end
end)
