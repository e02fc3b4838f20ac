-- Installs from the tarball, from a clone and with LuaRocks. Compiling everything three times would
-- take minutes. So each tree is shown to have the checkout's sources, and is given the objects that
-- were compiled from those, less some for every rule of the Makefile.
local common = require "tests.support.common"
local ls = require "liestep"
local manual = require "tests.support.manual"
local quote = common.quote

local NAME = "liestep-" .. ls.version

-- Rows of the paper's table, as recomputed independently.
local ERRORS = { ["Lie-Gauss"] = 3.200e-5, ["Lie-Euler"] = 2.498e-2, ["Radau IIA"] = 31.55 }

describe("an installation", function()
  local folder, remove

  local function run(commands)
    local output, status = common.shell(("set -e; unset MAKEFLAGS MAKELEVEL BUILD PREFIX DESTDIR; "
      .. "F=%s CHECKOUT=$PWD BUILT=$(dirname %s) NAME=%s; cd \"$F\"\n%s")
      :format(quote(folder), quote(common.host), NAME, commands))
    assert(status == 0, output)
    return output
  end

  setup(function()
    folder, remove = common.scratch()
    run [[
      mkdir origin elsewhere
      tar -C "$CHECKOUT" -c --exclude=./.git --exclude=./build --exclude=./out . | tar -C origin -x
      git() { command git -c user.name=test -c user.email=test@localhost -c commit.gpgsign=0 "$@"; }
      (cd origin && git init -q && git add -A && git commit -q -m Checkout && make -s dist)
      tar -xzf origin/$NAME.tar.gz
      git clone -q "file://$F/origin" clone
      rm -rf origin
      for tree in $NAME clone; do
        for part in Makefile docs lua scripts src tests; do
          diff -r -x '*~' -x __pycache__ "$CHECKOUT/$part" $tree/$part
        done
        mkdir $tree/build
        (cd "$BUILT" && find . \( -path ./sanitize -o -path ./aarch64 \) -prune -o -name '*.[od]' -print |
          tar -c -T -) | tar -C $tree/build -x --touch
        rm $tree/build/library.o $tree/build/host/main.o $tree/build/step/splitting.plain_narrow.o
      done
      find "$BUILT" -maxdepth 1 -name 'liestep-*' -exec cp {} clone/build ';'

      make -s -C $NAME install PREFIX="$F/from tarball"
      mkdir -p "from git/bin" && chmod 2770 "from git/bin"
      (umask 077 && make -s -C clone install PREFIX="$F/from git")
      make -s -C clone install DESTDIR="$F/stage" PREFIX=/opt/x
      find stage -type f >staged
      touch stage/opt/x/share/liestep/scripts/mine.lua
      make -s -C clone uninstall DESTDIR="$F/stage" PREFIX=/opt/x
      rm $NAME/build/liestep.so $NAME/build/bind/module.o
      (cd $NAME && luarocks --lua-version 5.4 make --deps-mode none --tree "$F/rocks")
      rm -rf $NAME clone]]
  end)

  teardown(function() remove() end)

  for _, source in ipairs { "tarball", "git" } do
    it("from " .. source .. " gives the paper's table, with the sources gone", function()
      local output = run(([[cd elsewhere; P="$F/from %s"
        "$P/bin/liestep" "$P/share/liestep/scripts/paper_table.lua"]]):format(source))
      for name, expected in pairs(ERRORS) do
        local row = assert(output:match("\n%s*" .. name:gsub("%-", "%%-") .. "  ([^\n]*)"), output)
        assert.near(1, tonumber(row:match("%d+%.%d+e?[-+]?%d*")) / expected, 2e-3)
      end
    end)
  end

  for _, tree in ipairs { "from tarball", "rocks" } do
    it("gives stock Lua the module and the assertions in " .. tree, function()
      assert.equal("2.718281828\n", run(([[cd elsewhere; LUA_CPATH="$F/%s/lib/lua/5.4/?.so;;" \
        lua5.4 -l liestep.assertions -l ls=liestep -e 'print(("%%.9f"):format(ls.exp{{1}}[1][1]))']])
        :format(tree)))
    end)
  end

  local function it_with(plugin)
    local file <close> = io.open((common.host:gsub("liestep$", plugin)))
    return file and it or pending
  end

  for name, command in pairs {
    ["the executable"] = '"$F/from git/bin/liestep"',
    ["the module"] = 'LUA_CPATH="$F/from tarball/lib/lua/5.4/?.so" lua5.4',
    ["the rock"] = 'LUA_CPATH="$F/rocks/lib/lua/5.4/?.so" lua5.4',
  } do
    it_with "liestep-llvm"("lets " .. name .. " find the code generator", function()
      assert.equal("machine code\n", run(("LIESTEP_EVALUATOR='machine code' %s -l ls=liestep -e %s")
        :format(command, quote [[print(ls.integrate { method = "verlet", y0 = { 1, 0 }, h = 0.1, t1 = 1,
          problem = ls.hamiltonian { H = function(q, p) return p[1] ^ 2 + q[1] ^ 4 end } }.stats.evaluator)]])))
    end)

    -- A job of one rank where two were announced is refused once the plug-in has joined it.
    it_with "liestep-mpi.so"("lets " .. name .. " find the MPI plug-in", function()
      assert.matches("the launcher does not belong", run(("PMI_RANK=0 PMI_SIZE=2 OMPI_MCA_pml=ob1 "
        .. "OMPI_MCA_btl=self OMPI_MCA_ess_singleton_isolated=1 %s -l liestep -e '' || :"):format(command)))
    end)
  end

  it("has every file that its manual links to", function()
    local count = 0
    for page in run [[find "$F/from git/share/liestep" -name '*.md']]:gmatch("[^\n]+") do
      for _, target in ipairs(manual.links(common.read(page))) do
        if not target:find("^https?:") then
          assert(io.open(page:match("^.*/") .. target:match("^[^#]*"))):close()
          count = count + 1
        end
      end
    end
    assert.is_true(count > 100)
  end)

  it("is staged under DESTDIR, and uninstalls all but the user's files", function()
    local staged = common.read(folder .. "/staged")
    for file in ([[bin/liestep lib/lua/5.4/liestep.so share/man/man1/liestep.1
      share/liestep/scripts/paper_table.lua share/liestep/meta/lie.lua]]):gmatch("%S+") do
      assert.matches("stage/opt/x/" .. file .. "\n", staged, 1, true)
    end
    assert.equal("stage/opt/x/share/liestep/scripts/mine.lua\n", run "find stage -type f")
  end)

  it("keeps the mode of a folder that exists, and lets everyone read a new one", function()
    assert.equal("2770\n755\n755\n", run 'cd "from git"; stat -c %a bin share share/liestep/meta')
  end)

  it("has a man page with every option, and a rockspec of this version", function()
    local page = common.read("docs/liestep.1"):gsub("\\%-", "-")
    for option in common.shell(quote(common.host) .. " --help"):gmatch(" (%-[%w-]+)") do
      assert.matches(" " .. option, page, 1, true)
    end
    assert.matches(NAME .. ".tar.gz", common.read(NAME .. "-1.rockspec"), 1, true)
  end)
end)
