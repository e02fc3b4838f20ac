-- Commutator-free Magnus methods: products of exponentials of sums of A on fixed nodes.
local commutator_free = require("liestep.model.commutator_free").new

local sqrt = math.sqrt

local methods = {}

---@param key string
---@param name string
---@param order integer
---@param description string
---@param count integer the exponentials
---@param rows number[][] the first half; the rest is its mirror image
local function define(key, name, order, description, count, rows)
  for i = #rows + 1, count do
    rows[i] = {}
    for k, weight in ipairs(rows[count + 1 - i]) do
      rows[i][#rows[1] + 1 - k] = weight
    end
  end
  methods[key] = commutator_free {
    name = name, order = order, description = description, weights = rows, symmetric = true,
  }
end

-- Blanes and Moan, Appl. Numer. Math. 56 (2006).
define("cf4", "CF4:2", 4, "two exponentials on two Gauss nodes", 2, {
  { 1 / 4 + sqrt(3) / 6, 1 / 4 - sqrt(3) / 6 },
})

-- Alvermann, Fehske and Littlewood, New J. Phys. 14 (2012).
define("cf4_opt", "CF4:3Opt", 4, "three exponentials on three Gauss nodes; optimised", 3, {
  { 37 / 240 + 10 / 87 * sqrt(5 / 3), -1 / 30, 37 / 240 - 10 / 87 * sqrt(5 / 3) },
  { -11 / 360, 23 / 45, -11 / 360 },
})

-- This and the next: Alvermann and Fehske, J. Comput. Phys. 230 (2011).
define("cf6", "CF6:5", 6, "five exponentials on three Gauss nodes", 5, {
  { 0.20395257871632296628, -0.05958189809047795202, 0.01562931937415498574 },
  { 0.13390606954489772459, 0.31451153322250576921, -0.06089355074209162792 },
  { -0.01481663911550627091, -0.06541482581961118994, -0.01481663911550627091 },
})

define("cf6_opt", "CF6:5Opt", 6, "five exponentials on four Gauss nodes; optimised", 5, {
  { 0.18936309558391344984, -0.02410072025508463124,
    0.00863902992266315986, -0.00250140525149197847 },
  { -0.02079738578886889687, 0.43642667434406991206,
    -0.05247809544349140292, 0.01181255008775275286 },
  { -0.00394943206257839868, -0.04241431113688396645,
    -0.04241431113688396645, -0.00394943206257839868 },
})

-- Hofstaetter, "Order conditions for exponential integrators".
define("cf8", "CF8:8", 8, "eight exponentials on four Gauss nodes", 8, {
  { 0.18480846262431303905, -0.02072066212020042014,
    0.00502711867953985525, -0.00102882825365674947 },
  { -0.02344947887011890424, 0.42125900994862326027,
    -0.04748789863325976613, 0.00904478813619618483 },
  { 0.04462036092361700795, -0.21236935686571736948,
    0.56998951780225396591, 0.00602984678266997385 },
  { -0.04937525157353677699, 0.23298947686588255412,
    -0.62261462824584900847, 0.00327752279924315371 },
})

return methods
