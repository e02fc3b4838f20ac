-- Runs the specs under the program that runs this file: build/liestep tests/run.lua [SPEC...]
package.path = "./?.lua;" .. package.path
local options = { "--output=tests/support/report.lua", "--no-auto-insulate" }
table.move(#arg > 0 and arg or { "tests" }, 1, math.max(#arg, 1), #options + 1, options)
table.move(options, 1, #options, 1, arg)
require "busted.runner" { standalone = false }
