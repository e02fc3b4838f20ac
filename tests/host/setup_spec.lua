-- `make setup`, on a stand-in for a fresh machine: its package tools only log what they are asked.
local common = require "tests.support.common"
local quote = common.quote

describe("make setup", function()
  local folder, remove
  before_each(function() folder, remove = common.scratch() end)
  after_each(function() remove() end)

  local function make(words, tools)
    local stand_ins = {
      ["dpkg-query"] = 'case $4 in gcc | libc6-dev) echo installed ;; *) exit 1 ;; esac',
      ["apt-get"] = 'echo "apt-get $*" >>"$LOG"',
      sudo = 'echo sudo >>"$LOG"; exec "$@"',
      id = "echo 1000",
      submake = 'echo "make $*" >>"$LOG"',
    }
    for name, body in pairs(stand_ins) do
      common.write(folder .. "/" .. name, "#!/bin/sh\n" .. ((tools or {})[name] or body) .. "\n")
    end
    -- Nothing else is on the PATH: no compiler, pkg-config, Lua or gnuplot.
    local output, status = common.shell(([[
      unset LLVM_CONFIG; F=%s; chmod +x "$F"/*; : >"$F/log"
      for tool in make sh env grep nproc; do ln -s "$(command -v $tool)" "$F"; done
      LOG=$F/log PATH=$F make MAKE=submake %s]]):format(quote(folder), words))
    return output, status, common.read(folder .. "/log")
  end

  it("installs what the goal lacks through sudo, says so, and only then builds", function()
    local output, status, log = make("-j4 setup paper")
    local packages = "pkg-config lua5.4 liblua5.4-dev libgsl-dev libopenblas-dev libreadline-dev "
      .. "llvm-dev gnuplot-nox"
    assert.same({ "setup: installing through sudo: " .. packages .. "\n", 0 }, { output, status })
    assert.matches("^sudo\napt%-get [^\n]*update\nsudo\n", log)
    assert.matches("--no-install-recommends install " .. packages .. "\nmake paper\n", log, 1, true)
  end)

  it("needs no sudo as root, and adds the tools of the tests", function()
    local _, _, log = make("setup test", { id = "echo 0" })
    assert.matches("^apt%-get.* lua%-busted .*\nmake test\n$", log)
    assert.not_matches("clang", log)
  end)

  it("adds the tools of the figures and of the cross build", function()
    assert.matches(" graphicsmagick gcc%-aarch64%-linux%-gnu .*qemu%-user", (make("setup figures test-aarch64")))
  end)

  it("leaves the code generator out when told to", function()
    local output = make("setup paper LLVM_CONFIG=no")
    assert.matches("libreadline-dev gnuplot-nox\n", output, 1, true)
  end)

  it("leaves apt alone if nothing is missing", function()
    assert.same({ "setup: no package is missing\n", 0, "make test lint\n" },
      { make("setup test lint", { ["dpkg-query"] = "echo installed" }) })
  end)

  it("stops if the installation fails", function()
    local _, status, log = make("setup paper", { ["apt-get"] = "exit 100" })
    assert.are_not.equal(0, status)
    assert.not_matches("make", log)
  end)
end)
