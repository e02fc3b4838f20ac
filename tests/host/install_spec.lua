-- The tarball is built from nothing. A clone is then shown to hold the same files, and takes over
-- those objects, so that one compilation serves both and LuaRocks.
local common = require "tests.support.common"
local ls = require "liestep"
local quote = common.quote

local NAME = "liestep-" .. ls.version

-- Rows of the paper's table, as recomputed independently.
local ERRORS = { ["Lie-Gauss"] = 3.20e-5, ["Lie-Euler"] = 2.50e-2, ["Radau IIA"] = 31.5 }

describe("an installation", function()
  local folder, remove

  local function run(commands)
    local output, status = common.shell(("set -e; unset MAKEFLAGS MAKELEVEL BUILD PREFIX DESTDIR; "
      .. "export CFLAGS=-O0 KERNEL_CFLAGS=-O1 F=%s CHECKOUT=$PWD NAME=%s; cd \"$F\"\n%s")
      :format(quote(folder), NAME, commands))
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
      diff -rq -x .git $NAME clone >differences || :

      make -s -C $NAME install PREFIX="$F/from tarball"
      cp -r $NAME/build clone
      rm clone/build/liestep clone/build/*.so
      find clone/build -exec touch -r clone/build {} +
      make -s -C clone install PREFIX="$F/from git"
      make -s -C clone install DESTDIR="$F/stage" PREFIX=/opt/x
      find stage -type f >staged
      touch stage/opt/x/share/liestep/examples/mine.lua
      make -s -C clone uninstall DESTDIR="$F/stage" PREFIX=/opt/x
      (cd clone && luarocks --lua-version 5.4 make --deps-mode none --tree "$F/rocks")
      rm -rf $NAME clone]]
  end)

  teardown(function() remove() end)

  it("has the same sources in the tarball as in a clone", function()
    for line in common.read(folder .. "/differences"):gmatch("[^\n]+") do
      -- Stray files at the top of the checkout stay out of the tarball.
      assert.matches("^Only in clone: ", line)
    end
  end)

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

  it("has a man page with every option, and a rockspec of this version", function()
    local page = common.read("docs/liestep.1"):gsub("\\%-", "-")
    for option in common.shell(quote(common.host) .. " --help"):gmatch(" (%-[%w-]+)") do
      assert.matches(" " .. option, page, 1, true)
    end
    assert.matches(NAME .. ".tar.gz", common.read(NAME .. "-1.rockspec"), 1, true)
  end)
end)
