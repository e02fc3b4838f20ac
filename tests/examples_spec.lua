-- Every example of the manual and of lua/meta runs, and so does every script.
local common = require "tests.support.common"
local quote = common.quote

local root = common.shell("pwd"):gsub("\n$", "")

local function files(pattern)
  return common.shell("ls -d " .. pattern .. " 2>/dev/null"):gmatch("[^\n]+")
end

-- Runs the host in a folder of its own, where `chunk` is example.lua.
local function succeeds(words, chunk)
  local folder, remove = common.scratch()
  common.write(folder .. "/example.lua", chunk or "")
  local output, status = common.shell(("cd %s && %s %s </dev/null"):format(quote(folder),
    quote(common.host), words))
  remove()
  assert(status == 0, output:sub(-2000))
end

-- The blocks of Lua in a text, each after as many blank lines as keep its line numbers.
local function blocks(text)
  local found = {}
  for start, code in text:gmatch("```lua\n()(.-)```") do
    found[#found + 1] = text:sub(1, start - 1):gsub("[^\n]", "") .. code
  end
  return found
end

local PRELUDE = [[ls = require "liestep" ]]
-- For examples that are specs, or use the assertions.
local BUSTED = [[
  assert = require "luassert"
  describe, it = function(_, f) f() end, function(_, f) f() end
]]

local function prelude(text)
  local has_specs = text:find("liestep.assertions", 1, true)
  return PRELUDE .. (has_specs and BUSTED or "")
end

describe("the examples", function()
  for path in files("lua/meta/*.lua") do
    it("of " .. path .. " run, each by itself", function()
      local text = common.read(path)
      local chunk, examples = { prelude(text) }, blocks((text:gsub("\n%-%-%-? ?", "\n")))
      assert.is_true(#examples > 0)
      for _, code in ipairs(examples) do
        chunk[#chunk + 1] = ("assert(load(%q, %q, 't', setmetatable({}, { __index = _G })))()")
          :format(code, "@" .. path)
      end
      succeeds("example.lua", table.concat(chunk, "\n"))
    end)
  end

  -- The reference holds the examples of lua/meta again.
  for path in files("README.md docs/*.md") do
    local text = common.read(path)
    local examples = path ~= "docs/reference.md" and blocks(text) or {}
    if #examples > 0 then
      it("of " .. path .. " run in order, as if pasted into the REPL", function()
        local chunk = { prelude(text), 'local scope = require "liestep.host.scope"' }
        for _, code in ipairs(examples) do
          chunk[#chunk + 1] = ("assert(scope.load(%q, %q))()"):format(code, "@" .. path)
        end
        succeeds("example.lua", table.concat(chunk, "\n"))
      end)
    end
  end

  local specs = common.shell("find tests -name '*_spec.lua' ! -name install_spec.lua -exec cat {} +")
  for path in files("scripts/*.lua") do
    if not specs:find("%f[%w_]" .. path:match("([^/]*)%.lua$") .. "%.lua") then
      it(path .. " runs", function()
        succeeds(quote(root .. "/" .. path))
      end)
    end
  end
end)
