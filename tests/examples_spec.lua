-- Every example of the manual and of lua/meta runs and prints what it shows, every script runs, and
-- every link leads somewhere.
local common = require "tests.support.common"
local manual = require "tests.support.manual"
local quote = common.quote

local root = common.shell("pwd"):gsub("\n$", "")

local function files(pattern)
  return common.shell("ls -d " .. pattern .. " 2>/dev/null"):gmatch("[^\n]+")
end

-- Runs the host in a folder of its own, where `chunk` is example.lua.
local function succeeds(words, chunk)
  local folder, remove = common.scratch()
  common.write(folder .. "/example.lua", chunk or "")
  local output, status = common.shell(("cd %s && %s </dev/null %s"):format(quote(folder),
    quote(common.host), words))
  remove()
  assert(status == 0, output:sub(-2000))
  return output
end

local function check_outputs(path, outputs, output)
  for _, shown in ipairs(outputs) do
    local printed = manual.printed(output, shown.line)
    assert(printed and manual.agrees(shown.text, printed), ("%s:%d shows\n%s\nbut it prints\n%s")
      :format(path, shown.line, shown.text, printed or "nothing"))
  end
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

describe("#long the examples", function()
  for path in files("lua/meta/*.lua") do
    it("of " .. path .. " run, each by itself", function()
      local text = common.read(path)
      local chunk = { prelude(text) }
      local examples, outputs = manual.examples((text:gsub("\n%-%-%-? ?", "\n")))
      assert.is_true(#examples > 0)
      for _, code in ipairs(examples) do
        chunk[#chunk + 1] = ("assert(load(%q, %q, 't', setmetatable({}, { __index = _G })))()")
          :format(code, "@" .. path)
      end
      check_outputs(path, outputs, succeeds("example.lua", table.concat(chunk, "\n")))
    end)
  end

  -- The reference holds the examples of lua/meta again.
  for path in files("README.md docs/*.md") do
    local text = common.read(path)
    local examples, outputs = manual.examples(path ~= "docs/reference.md" and text or "")
    if #examples > 0 then
      it("of " .. path .. " run in order, as if pasted into the REPL", function()
        local chunk = { prelude(text), 'local scope = require "liestep.host.scope"' }
        for _, code in ipairs(examples) do
          chunk[#chunk + 1] = ("assert(scope.load(%q, %q))()"):format(code, "@" .. path)
        end
        check_outputs(path, outputs, succeeds("example.lua", table.concat(chunk, "\n")))
      end)
    end

    for _, block in ipairs(manual.blocks(text)) do
      if block.language == "text" and block.text:find("^> ") then
        it(("of %s:%d get the REPL's answers"):format(path, block.line), function()
          local input, answers = {}, {}
          for line in block.text:gmatch("[^\n]*\n") do
            input[#input + 1] = line:match("^> (.*)")
            answers[#input] = (answers[#input] or "") .. (line:find("^> ") and "" or line)
          end
          -- A transcript may leave an answer out.
          local next_answer = succeeds("-i <example.lua", table.concat(input)):gmatch(" (.-)>%f[ ]")
          for _, shown in ipairs(answers) do
            local printed = next_answer()
            assert(shown == "" or manual.agrees(shown, printed), printed)
          end
        end)
      end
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

describe("the comparison of outputs", function()
  it("takes the digits shown, and no others", function()
    for _, case in ipairs {
      { true, "0.123  x", "0.12349\tx\n" }, { false, "0.123", "0.1236" }, { false, "0.123", "-0.123" },
      { true, "3.2e-5", "0.0000324" }, { false, "3.2e-5", "3.2e-04" }, { false, "101", "101.4" },
      { true, "defect 1.7e-14", "defect 0.0e+00" }, { false, "defect 1.7e-14", "defect 1.7e-09" },
      { false, "yes 2", "no 2" }, { false, "1 2", "1 2 3" }, { false, "0.5", "nan" },
      { true, "about 0.9 and -14.6", "[0.95, -14.57]" }, { false, "near 4 photons", "4.1" },
    } do
      assert.equal(case[1], manual.agrees(case[2], case[3]), case[2] .. " against " .. case[3])
    end
  end)

  it("names the line of each kind of output that is wrong", function()
    local page = "```lua\nprint(1) --> %d\nprint(2) -- %d\nprint(3) -- about %d\n```\n\n```text\n1 2 %d\n```\n"
    local function check(...)
      local examples, outputs = manual.examples(page:format(...))
      local output = ""
      load(examples[1], "page", "t", { print = function(x) output = output .. x .. "\n" end })()
      check_outputs("page", outputs, output)
    end
    check(1, 2, 3, 3)
    common.raises(function() check(9, 2, 3, 3) end, "page:2 shows")
    common.raises(function() check(1, 9, 3, 3) end, "page:3 shows")
    common.raises(function() check(1, 2, 9, 3) end, "page:4 shows")
    common.raises(function() check(1, 2, 3, 9) end, "page:8 shows")
  end)
end)

describe("the manual", function()
  local pages, linked = {}, {}
  for path in files("README.md docs/*.md") do
    pages[path], linked[path] = common.read(path), {}
    for _, target in ipairs(manual.links(pages[path])) do
      linked[path][target] = not target:find("^https?:") or nil
    end
  end

  it("has the file and the heading of every link and picture", function()
    local broken, anchors = {}, {}
    for path, targets in pairs(linked) do
      for target in pairs(targets) do
        local name, anchor = target:match("^([^#]*)#?(.*)$")
        local place = name == "" and path or (path:match("^.*/") or "") .. name
        local file <close> = io.open(place)
        anchors[place] = anchors[place] or file and anchor ~= "" and manual.anchors(file:read("a"))
        if not file or anchor ~= "" and not anchors[place][anchor] then
          broken[#broken + 1] = path .. ": " .. target
        end
      end
    end
    assert.same({}, broken)
  end)

  it("lists every page", function()
    for path in pairs(pages) do
      assert(path:find("README") or linked["docs/README.md"][path:match("[^/]*$")], path .. " is not listed")
    end
  end)

  it("shows no output that is not compared", function()
    for path, text in pairs(pages) do
      for _, block in ipairs(manual.blocks(text)) do
        assert(block.language ~= "text" or block.text:find("^> ") or block.follows and block.follows.language == "lua",
          ("%s:%d: a text block must follow the Lua that prints it"):format(path, block.line))
      end
    end
  end)

  it("has every script in the gallery, with its figure if it draws", function()
    local gallery = linked["docs/gallery.md"]
    for path in files("scripts/*.lua") do
      local figure = ("figures/%s.png"):format(path:match("([^/]*)%.lua$"))
      assert(gallery["../" .. path], path .. " is not in the gallery")
      assert(gallery[figure] or not common.read(path):find("%f[%w_]file = "), figure .. " is not in the gallery")
    end
  end)

  it("shows each of its pictures, and keeps them small", function()
    local total = 0
    for path in files("docs/figures/*") do
      local size, is_shown = #common.read(path), false
      for _, targets in pairs(linked) do
        is_shown = is_shown or targets[path] or targets[path:match("figures/.*")]
      end
      assert(is_shown, path .. " is on no page")
      assert(size < 25e3, ("%s has %d bytes"):format(path, size))
      total = total + size
    end
    assert.is_true(total > 0 and total < 600e3)
  end)

  it("opens with the script that it names", function()
    local name = pages["README.md"]:match("scripts/[%w_]+%.lua")
    assert.equal(common.read(name), pages["README.md"]:match("```lua\n(.-)```"))
  end)
end)
