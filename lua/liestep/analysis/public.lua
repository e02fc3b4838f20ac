-- The public names of the laboratory.
local study = require "liestep.analysis.study"

return {
  check = require("liestep.analysis.check").check,
  check_map = require("liestep.analysis.map").check_map,
  convergence = study.convergence,
  work_precision = study.work_precision,
}
