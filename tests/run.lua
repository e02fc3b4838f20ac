-- Runs the specs under the program that runs this file: build/liestep tests/run.lua [SPEC...]
package.path = "./?.lua;" .. package.path
local options = { "--output=tests/support/report.lua", "--no-auto-insulate" }
table.move(options, 1, #options, #arg + 1, arg)
if #arg == #options then
  arg[#arg + 1] = "tests"
end
require "busted.runner" { standalone = false }
