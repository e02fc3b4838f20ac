-- Each folder uses only those above it, and no module uses itself by way of others.
local common = require "tests.support.common"

-- Gives what each file under a folder names, by a pattern with one capture.
local function uses(folder, pattern)
  local found = {}
  for path in common.shell("find " .. folder .. " -type f"):gmatch("[^\n]+") do
    found[path:sub(#folder + 2)] = {}
    for name in common.read(path):gmatch(pattern) do
      table.insert(found[path:sub(#folder + 2)], name)
    end
  end
  return found
end

local function upward(found, layers)
  local function rank(name)
    for k = #layers, 1, -1 do
      if name:gsub("%.", "/"):find(layers[k] .. "/", 1, true) == 1 then
        return k
      end
    end
  end
  local faults, count = {}, 0
  for path, names in pairs(found) do
    for _, name in ipairs(rank(path) and names or {}) do
      count = count + 1
      faults[#faults + 1] = (rank(name) or 0) > rank(path) and path .. " uses " .. name or nil
    end
  end
  assert.is_true(count > 100)
  return faults
end

describe("the layers", function()
  local modules = uses("lua/liestep", 'require%s*%(?"liestep%.([%w_.]+)"')

  it("of the C code use only those above them", function()
    assert.same({}, upward(uses("src", '#include "([^"]+)"'), { "base", "linalg", "lie", "tape", "eval", "step",
      "data", "plot", "sweep", "bind/base", "bind/scalar", "bind/matrix", "bind/record", "bind/run", "bind/data",
      "bind/sweep", "host" }))
  end)

  it("of the library use only those above them", function()
    assert.same({}, upward(modules, { "base", "algebra", "record", "model", "methods", "store", "run", "analysis",
      "data", "plot", "sweep", "help", "host" }))
  end)

  it("have no circle of modules", function()
    local state = {}
    local function visit(name, trail)
      assert(state[name] ~= "open", trail)
      if not state[name] then
        state[name] = "open"
        for _, used in ipairs(modules[name:gsub("%.", "/") .. ".lua"] or {}) do
          visit(used, trail .. " > " .. used)
        end
        state[name] = "done"
      end
    end
    for path in pairs(modules) do
      visit((path:gsub("%.lua$", ""):gsub("/", ".")), path)
    end
  end)
end)
