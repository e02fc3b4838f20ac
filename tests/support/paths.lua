-- What the specs of recording share: the two paths, and a run from several tables of options.
local assert = require "luassert"
local ls = require "liestep"

local paths = {}

-- The option `compile` that asks for each path.
paths.both = { compiled = true, callback = false }

-- The most paths through a function that one record holds.
paths.LIMIT = 64

function paths.assert_compiled(result)
  assert.equal("compiled", result.stats.path, result.stats.reason)
end

-- The run fell back by itself, and names a line as the reason.
function paths.assert_fallback(result)
  assert.equal("callback", result.stats.path)
  assert.matches("%.lua:%d+", result.stats.reason)
end

function paths.assert_taken(path, result)
  assert.equal(path, result.stats.path, result.stats.reason)
end

-- ls.integrate with the options of all the tables, of which the later ones win.
function paths.run(...)
  local options = require("tests.support.common").merged(...)
  -- A tail call, so that an error names the spec's line.
  return ls.integrate(options)
end

local stderr = io.stderr

-- For before_each and after_each, in specs whose runs warn.
function paths.mute()
  rawset(io, "stderr", { write = function(self) return self end, flush = function() end })
end

function paths.unmute()
  rawset(io, "stderr", stderr)
end

return paths
