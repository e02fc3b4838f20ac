-- Explicit methods for a separable H.
local compose = require("liestep.model.composition").compose
local gauss_rule = require("liestep.model.collocation").gauss_rule
local splitting = require("liestep.model.splitting").splitting
local weights = require "liestep.methods.weights"

local methods = {}

methods.verlet = splitting {
  name = "Verlet", description = "kick, drift, kick; 1 force",
  order = 2, symmetric = true, exponential = false, drift = { 0, 1 }, kick = { 1 / 2, 1 / 2 },
}

for key, name in pairs {
  yoshida6 = "Yoshida 6", kahan_li6 = "Kahan-Li 6", kahan_li8 = "Kahan-Li 8",
  sofroniou_spaletta10 = "Sofroniou-Spaletta 10",
} do
  methods[key] = compose(methods.verlet, weights[key], {
    name = name, order = tonumber(key:match("%d+$")),
    description = ("composition of Verlet steps; %d forces"):format(#weights[key]),
  })
end

---The sets of Blanes and Moan, J. Comput. Appl. Math. 142 (2002). A first-order map and its adjoint
---take turns with the substeps alpha_1 to alpha_s and back, and neighbouring flows merge.
---@param name string
---@param order integer
---@param outer "drift"|"kick"
---@param rkn boolean
---@param alpha number[]
---@return ls.Method
local function blanes_moan(name, order, outer, rkn, alpha)
  local s, sum = #alpha, 0
  for i = 1, s - 1 do
    sum = sum + alpha[i]
  end
  -- The printed digits miss a sum of 1/2 by a few ulps.
  alpha[s] = 1 / 2 - sum
  for i = 1, s do
    alpha[2 * s + 1 - i] = alpha[i]
  end
  local x, y = {}, outer == "kick" and { 0 } or {}
  for i = 0, 2 * s do
    table.insert(i % 2 == 0 and x or y, (alpha[i] or 0) + (alpha[i + 1] or 0))
  end
  return splitting {
    name = "Blanes-Moan " .. name, order = order, symmetric = true, exponential = false, rkn = rkn,
    description = ("optimised%s; %d forces"):format(rkn and " for a quadratic T(p)" or "", s),
    drift = outer == "drift" and x or y, kick = outer == "drift" and y or x,
  }
end

methods.blanes_moan4 = blanes_moan("S6", 4, "drift", false, {
  0.0792036964311957, 0.1303114101821663, 0.2228614958676077, -0.3667132690474257,
  0.3246481886897062, 0.1096884778767498,
})

methods.blanes_moan6 = blanes_moan("S10", 6, "drift", false, {
  0.050262764400392, 0.098553683500650, 0.314960616927694, -0.447346482695478, 0.492426372489876,
  -0.425118767797691, 0.237063913978122, 0.195602488600053, 0.346358189850727, -0.362762779254345,
})

methods.blanes_moan_rkn4 = blanes_moan("SRKN6b", 4, "kick", true, {
  0.082984406417405, 0.162314550766866, 0.233995250731502, 0.370877414979578, -0.409933719901926,
  0.059762097006575,
})

methods.blanes_moan_rkn6 = blanes_moan("SRKN11b", 6, "kick", true, {
  0.041464998518262, 0.081764777428009, 0.116363894490058, 0.174189903309500, -0.214196095413653,
  0.087146882788236, -0.011892898486655, -0.234438862575420, 0.222927475154732, 0.134281397641196,
  0.102388527145735,
})

methods.blanes_moan_rkn6a = blanes_moan("SRKN14a", 6, "drift", true, {
  0.0378593198406116, 0.053859832783850, 0.048775800318585, 0.135207369686421, -0.161075257952980,
  0.104540892120091, 0.209700510951356, -0.204785822176643, 0.074641362659228, 0.069119764509130,
  0.037297935860413, 0.291269757886391, -0.300064001014902, 0.103652534528448,
})

---Schemes for H = A + eps B, with A as the drift. Order (r, s) means an error of
---eps h^r + eps^2 h^s, and so on. The first half of each list is given, without its middle.
---@param name string
---@param orders integer[]
---@param drift number[]
---@param kick number[]
---@return ls.Method
local function nearly_integrable(name, orders, drift, kick)
  local has_middle_kick = #drift > #kick
  for _, list in ipairs { drift, kick } do
    local count, sum = #list, 0
    for i = 1, count do
      sum = sum + list[i]
    end
    list[count + 1] = (list == kick) == has_middle_kick and 1 - 2 * sum or nil
    for i = count, 1, -1 do
      list[#list + 1] = list[i]
    end
  end
  return splitting {
    name = name, order = orders[#orders], symmetric = true, exponential = false,
    description = ("order (%s) for a small kick; %d forces"):format(table.concat(orders, ", "),
      #kick),
    drift = drift, kick = kick,
  }
end

-- Laskar and Robutel, Celest. Mech. Dyn. Astron. 80 (2001): the kicks are Gauss's quadrature.
for stages = 2, 4, 2 do
  local nodes, sizes = gauss_rule(stages)
  local drift = {}
  for i = 1, stages // 2 do
    drift[i] = nodes[i] - (nodes[i - 1] or 0)
  end
  methods["saba" .. stages] = nearly_integrable("SABA" .. stages, { 2 * stages, 2 }, drift,
    table.move(sizes, 1, stages // 2, 1, {}))
end

-- Blanes, Casas, Farrés, Laskar, Makazaga and Murua, Appl. Numer. Math. 68 (2013).
methods.aba864 = nearly_integrable("ABA864", { 8, 6, 4 }, {
  0.0711334264982231177779, 0.241153427956640098736, 0.521411761772814789212,
  -0.333698616227678005727,
}, { 0.183083687472197221962, 0.310782859898574869508, -0.0265646185119588006972 })

methods.aba1064 = nearly_integrable("ABA1064", { 10, 6, 4 }, {
  0.0380944974224121954570, 0.145298716116913749294, 0.207627695725541250716,
  0.435909703651526159223,
}, {
  0.0958588808370752106108, 0.204446153142998780681, 0.217070347978991101714,
  -0.0173753819590650930056,
})

return methods
