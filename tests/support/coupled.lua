-- y' = J S(t) y with S(t) = S0 + sin(t) S1 + cos(0.7 t) S2, whose A(t) do not commute. The values
-- were computed with NumPy and SciPy: each method's state after 50 steps from u0 = -H, to about
-- 1e-13, and the true solution there, to about 1e-12.
local ls = require "liestep"

local coupled = {
  S0 = ls.matrix {
    { 0.91, -0.01, 0.04, -0.11 }, { -0.01, 0.77, 0.13, -0.01 },
    { 0.04, 0.13, 0.91, -0.08 }, { -0.11, -0.01, -0.08, 0.89 },
  },
  S1 = ls.matrix {
    { 0.12, 0.06, -0.08, 0.15 }, { 0.06, 0.11, 0.12, 0.01 },
    { -0.08, 0.12, 0.01, -0.07 }, { 0.15, 0.01, -0.07, 0.2 },
  },
  S2 = ls.matrix {
    { -0.18, 0.03, 0.06, -0.16 }, { 0.03, 0.14, 0.02, 0.02 },
    { 0.06, 0.02, 0.0, 0.09 }, { -0.16, 0.02, 0.09, 0.11 },
  },
  y0 = { 0.0, 1.8, -1.4, 1.8 }, t0 = 0.5, h = 0.2, steps = 50,
  exact = { 1.3400706044331607, 0.13878276585912633, -1.2683015517856349, -1.6618306465586679 },
  final = {
    lie_gauss = { u = -2.9495376687656703,
      y = { 1.3400707791045012, 0.13878746053868307, -1.2683010403794275, -1.6618355641798257 } },
    lie_midpoint = { u = -2.94918940640495,
      y = { 1.3385384845815445, 0.1382810146991861, -1.2692273760469648, -1.664325248681304 } },
    lie_euler = { u = -2.917379308224075,
      y = { 1.2207283590677132, 0.1156640467972357, -1.25583030662469, -1.7039491080892433 } },
    projection = { u = -2.9234333556855323,
      y = { 1.3133529605993535, 0.3331885659135118, -1.104099902531663, -1.7046948707142817 } },
    exp_noncan = {
      y = { 1.232666079263234, 0.10519292366180648, -1.2490556116275198, -1.6787604016916926 } },
    exp_sym_noncan = {
      y = { 1.3516931967801789, 0.12772141478752913, -1.2631519082727496, -1.6379235122575029 } },
    gauss_legendre = { u = -2.949531417348964,
      y = { 1.3400861662588823, 0.138825995113876, -1.268270952691608, -1.6618362280672083 } },
    midpoint = { u = -2.950866063336294,
      y = { 1.3627208130863473, 0.1942256655542688, -1.2303331006776186, -1.666138788697417 } },
    kahan = { u = -2.9494227726817486,
      y = { 1.3572371227184443, 0.19348095864853432, -1.2277995665096082, -1.6722150980737307 } },
    radau_iia = { u = -2.950765015157169,
      y = { 1.3387050503954154, 0.1391943119205537, -1.2674303335227906, -1.660286736494315 } },
    lobatto_iiic = { u = -2.9571475786507206,
      y = { 1.2783037487031053, 0.035015450372248735, -1.3335547421682148, -1.6355403516764566 } },
    symplectic_euler = { u = -3.041062874501555,
      y = { 1.12330875825856, 0.021657451120742743, -1.138919258970105, -1.6699061150433394 } },
    triple_jump_lie_midpoint = { u = -2.949541587980945,
      y = { 1.3400816606419328, 0.13880929126813188, -1.2682922215473185, -1.6618266650484674 } },
    triple_jump_midpoint = { u = -2.949649068317954,
      y = { 1.3406342766888497, 0.14067031382787187, -1.266963051326113, -1.6621864741512629 } },
    triple_jump_kahan = { u = -2.9497498381694554,
      y = { 1.3401738161016687, 0.14042256251989232, -1.2670864901975436, -1.6624014658110575 } },
  },
}

function coupled.S(t)
  return coupled.S0 + math.sin(t) * coupled.S1 + math.cos(0.7 * t) * coupled.S2
end

local J = ls.J(2)
function coupled.A(t)
  return J * coupled.S(t)
end

coupled.problem = ls.linear { A = coupled.A }

-- The same problem, stated by its Hamiltonian.
coupled.hamiltonian = ls.hamiltonian { H = function(q, p, t)
  local y = ls.block { { q }, { p } }
  return y:dot(coupled.S(t) * y) / 2
end }

-- The method that a key of `final` stands for.
function coupled.method(name)
  local base = name:match("^triple_jump_(.*)")
  return base and ls.triple_jump(ls.methods[base]) or ls.methods[name]
end

-- The reference run, with some options changed.
function coupled.run(changes)
  local options = { problem = coupled.problem, y0 = coupled.y0, t0 = coupled.t0, h = coupled.h,
    steps = coupled.steps }
  for name, value in pairs(changes) do
    options[name] = value
  end
  return ls.integrate(options)
end

return coupled
