-- Installs from the tarball, from a clone and with LuaRocks. Compiling everything three times would
-- take minutes. So each tree is shown to have the checkout's sources, and is given the objects that
-- were compiled from those, less some for every rule of the Makefile.
local common = require "tests.support.common"
local ls = require "liestep"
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
        (cd "$BUILT" && find . -path ./sanitize -prune -o -name '*.[od]' -print | tar -c -T -) |
          tar -C $tree/build -x --touch
        rm $tree/build/library.o $tree/build/host/main.o $tree/build/step/splitting.plain_narrow.o
      done

      make -s -C $NAME install PREFIX="$F/from tarball"
      mkdir -p "from git/bin" && chmod 2770 "from git/bin"
      (umask 077 && make -s -C clone install PREFIX="$F/from git")
      make -s -C clone install DESTDIR="$F/stage" PREFIX=/opt/x
      find stage -type f >staged
      touch stage/opt/x/share/liestep/examples/mine.lua
      make -s -C clone uninstall DESTDIR="$F/stage" PREFIX=/opt/x
      rm $NAME/build/liestep.so $NAME/build/bind/module.o
      (cd $NAME && luarocks --lua-version 5.4 make --deps-mode none --tree "$F/rocks")
      rm -rf $NAME clone]]
  end)

  teardown(function() remove() end)

  for _, source in ipairs { "tarball", "git" } do
    it("from " .. source .. " gives the paper's table, with the sources gone", function()
      local output = run(([[cd elsewhere; P="$F/from %s"
        "$P/bin/liestep" "$P/share/liestep/examples/paper_table.lua"]]):format(source))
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

  it("is staged under DESTDIR, and uninstalls all but the user's files", function()
    local staged = common.read(folder .. "/staged")
    for file in ([[bin/liestep lib/lua/5.4/liestep.so share/man/man1/liestep.1
      share/liestep/examples/paper_table.lua share/liestep/meta/lie.lua]]):gmatch("%S+") do
      assert.matches("stage/opt/x/" .. file .. "\n", staged, 1, true)
    end
    assert.equal("stage/opt/x/share/liestep/examples/mine.lua\n", run "find stage -type f")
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
