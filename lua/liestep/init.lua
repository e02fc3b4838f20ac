-- The public names. lua/meta describes each of them.
local collocation = require "liestep.model.collocation"
local composition = require "liestep.model.composition"
local core = require "liestep.core"
local functions = require "liestep.algebra.functions"
local lie = require "liestep.algebra.lie"
local matrices = require "liestep.algebra.matrices"
local method = require "liestep.model.method"
local problem = require "liestep.model.problem"
local providers = require "liestep.base.providers"

if core.sweeps.ranks then
  require("liestep.sweep.silence").start(core.sweeps.ranks)
end

local ls = { version = core.version }

---@param module table
---@param names string
local function publish(module, names)
  for name in names:gmatch("%S+") do
    ls[name] = module[name]
  end
end

---Publishes functions whose module is loaded on the first call, which keeps start-up short.
---@param module string
---@param names string
---@param into? table (the public names)
local function defer(module, names, into)
  for name in names:gmatch("%S+") do
    (into or ls)[name] = function(...)
      return require("liestep." .. module)[name](...)
    end
  end
end

publish(core, "matrix vector eye zeros diag block J commutator exp log where")
publish(require "liestep.algebra.general", "i complex sparse speye kron pauli destroy")
publish(require "liestep.algebra.spectra", "eigenvalues")
publish(matrices, "linspace")
publish(lie, "dexp dexpinv cay dcay project_sp hat vee cross")
publish(functions, "math spline")
publish(require "liestep.record.zeros", "newton fixed_point root")
publish(require "liestep.algebra.kepler", "kepler")
publish(problem, "linear hamiltonian ode lie schrodinger lindblad")

publish(method, "rk prk sprk")
publish(require "liestep.model.splitting", "splitting")
publish(require "liestep.model.parts", "kick drift")
publish(require "liestep.model.munthe_kaas", "rkmk")
publish(collocation, "gauss radau lobatto")
publish(composition, "compose triple_jump suzuki adjoint")
ls.method = method.new
ls.tableau = require("liestep.model.tableau").new
ls.commutator_free = require("liestep.model.commutator_free").new
ls.methods = require "liestep.methods.registry"
providers.methods = ls.methods
ls.weights = require "liestep.methods.weights"

publish(require "liestep.run.integrate", "integrate")
publish(require "liestep.run.stepper", "stepper")
defer("analysis.floquet.floquet", "floquet")
defer("analysis.public", "check check_map convergence work_precision")
defer("analysis.lyapunov", "lyapunov")
defer("analysis.orbit.orbit", "periodic_orbit")
defer("sweep.sweep", "sweep rank")
defer("data.public", "read_csv read_mtx read_npy write_csv write_mtx write_npy")
defer("plot.plot", "plot")
defer("help.help", "help")
defer("analysis.properties", "order order_on is_symmetric", providers)
defer("plot.plot", "plot solution_plot", providers)

return ls
