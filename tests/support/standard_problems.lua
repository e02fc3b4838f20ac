-- Hull, Enright, Fellen and Sedgwick's DETEST (1972), Arenstorf's orbit, the Pleiades, and four stiff
-- problems from Hairer and Wanner. Each has a name, f(t, y) for a list or a vector y, y0 and t1.
local sin, cos, sqrt = math.sin, math.cos, math.sqrt

local problems = { detest = {}, orbits = {}, stiff = {} }

local function add(list, name, y0, t1, f)
  list[#list + 1] = { name = name, y0 = y0, t1 = t1, f = f }
end

local function detest(name, y0, f)
  add(problems.detest, name, y0, 20, f)
end

detest("A1", { 1 }, function(_, y) return { -y[1] } end)
detest("A2", { 1 }, function(_, y) return { -y[1] ^ 3 / 2 } end)
detest("A3", { 1 }, function(t, y) return { y[1] * cos(t) } end)
detest("A4", { 1 }, function(_, y) return { y[1] / 4 * (1 - y[1] / 20) } end)
detest("A5", { 4 }, function(t, y) return { (y[1] - t) / (y[1] + t) } end)

detest("B1", { 1, 3 }, function(_, y) return { 2 * (y[1] - y[1] * y[2]), y[1] * y[2] - y[2] } end)
detest("B2", { 2, 0, 1 }, function(_, y) return { y[2] - y[1], y[1] - 2 * y[2] + y[3], y[2] - y[3] } end)
detest("B3", { 1, 0, 0 }, function(_, y) return { -y[1], y[1] - y[2] ^ 2, y[2] ^ 2 } end)
detest("B4", { 3, 0, 0 }, function(_, y)
  local r = sqrt(y[1] ^ 2 + y[2] ^ 2)
  return { -y[2] - y[1] * y[3] / r, y[1] - y[2] * y[3] / r, y[1] / r }
end)
detest("B5", { 0, 1, 1 }, function(_, y) return { y[2] * y[3], -y[1] * y[3], -0.51 * y[1] * y[2] } end)

local function chain(name, n, slope)
  local y0 = {}
  for i = 1, n do
    y0[i] = i == 1 and 1 or 0
  end
  detest(name, y0, function(_, y)
    local f = {}
    for i = 1, n do
      f[i] = slope(i, i > 1 and y[i - 1] or 0, y[i], i < n and y[i + 1] or 0)
    end
    return f
  end)
end

local function diffusion(_, left, own, right) return left - 2 * own + right end

chain("C1", 10, function(i, left, own) return left - (i < 10 and own or 0) end)
chain("C2", 10, function(i, left, own) return (i - 1) * left - (i < 10 and i * own or 0) end)
chain("C3", 10, diffusion)
chain("C4", 51, diffusion)

-- Adds the pull of every other body to f. Positions come first in y, body by body.
local function attract(masses, dimension, y, f)
  local half = #masses * dimension
  for i = 1, #masses do
    for j = i + 1, #masses do
      local a, b, square = (i - 1) * dimension, (j - 1) * dimension, 0
      for k = 1, dimension do
        square = square + (y[b + k] - y[a + k]) ^ 2
      end
      for k = 1, dimension do
        local pull = (y[b + k] - y[a + k]) / (square * sqrt(square))
        f[half + a + k] = f[half + a + k] + masses[j] * pull
        f[half + b + k] = f[half + b + k] - masses[i] * pull
      end
    end
  end
  return f
end

local function free_motion(y)
  local f, half = {}, #y // 2
  for i = 1, half do
    f[i], f[half + i] = y[half + i], 0
  end
  return f
end

local GRAVITY, SUN = 2.95912208286, 1.00000597682
local PLANETS = { 0.000954786104043, 0.000285583733151, 0.0000437273164546, 0.0000517759138449,
  0.00000277777777778 }
detest("C5", {
  3.42947415189, 3.35386959711, 1.35494901715, 6.64145542550, 5.97156957878, 2.18231499728,
  11.2630437207, 14.6952576794, 6.27960525067, -30.1552268759, 1.65699966404, 1.43785752721,
  -21.1238353380, 28.4465098142, 15.3882659679,
  -0.557160570446, 0.505696783289, 0.230578543901, -0.415570776342, 0.365682722812, 0.169143213293,
  -0.325325669158, 0.189706021964, 0.0877265322780, -0.0240476254170, -0.287659532608, -0.117219543175,
  -0.176860753121, -0.216393453025, -0.0148647893090,
}, function(_, y)
  local f = attract(PLANETS, 3, y, free_motion(y))
  local fields, recoil = {}, { 0, 0, 0 }
  for i = 1, 15 do
    local a = (i - 1) // 3 * 3
    local square = y[a + 1] ^ 2 + y[a + 2] ^ 2 + y[a + 3] ^ 2
    fields[i] = y[i] / (square * sqrt(square))
    recoil[i - a] = recoil[i - a] + PLANETS[a // 3 + 1] * fields[i]
  end
  for i = 1, 15 do
    f[15 + i] = GRAVITY * (f[15 + i] - SUN * fields[i] - recoil[(i - 1) % 3 + 1])
  end
  return f
end)

for k, e in ipairs { 0.1, 0.3, 0.5, 0.7, 0.9 } do
  detest("D" .. k, { 1 - e, 0, 0, sqrt((1 + e) / (1 - e)) }, function(_, y)
    local cube = (y[1] ^ 2 + y[2] ^ 2) ^ 1.5
    return { y[3], y[4], -y[1] / cube, -y[2] / cube }
  end)
end

detest("E1", { 0.6713967071418030, 0.09540051444747446 }, function(t, y)
  return { y[2], -y[2] / (t + 1) - (1 - 0.25 / (t + 1) ^ 2) * y[1] }
end)
detest("E2", { 2, 0 }, function(_, y) return { y[2], (1 - y[1] ^ 2) * y[2] - y[1] } end)
detest("E3", { 0, 0 }, function(t, y) return { y[2], y[1] ^ 3 / 6 - y[1] + 2 * sin(2.78535 * t) } end)
detest("E4", { 30, 0 }, function(_, y) return { y[2], 0.032 - 0.4 * y[2] ^ 2 } end)
detest("E5", { 0, 0 }, function(t, y) return { y[2], sqrt(1 + y[2] ^ 2) / (25 - t) } end)

add(problems.orbits, "Arenstorf", { 0.994, 0, 0, -2.00158510637908252240537862224 },
  17.0652165601579625588917206249, function(_, y)
    local mu, rest = 0.012277471, 1 - 0.012277471
    local earth, moon = ((y[1] + mu) ^ 2 + y[2] ^ 2) ^ 1.5, ((y[1] - rest) ^ 2 + y[2] ^ 2) ^ 1.5
    return { y[3], y[4], y[1] + 2 * y[4] - rest * (y[1] + mu) / earth - mu * (y[1] - rest) / moon,
      y[2] - 2 * y[3] - rest * y[2] / earth - mu * y[2] / moon }
  end)
add(problems.orbits, "Pleiades", {
  3, 3, 3, -3, -1, 2, -3, 0, 2, 0, -2, -4, 2, 4, 0, 0, 0, 0, 0, 0, 0, -1.25, 0, 1, 1.75, 0, -1.5, 0,
}, 3, function(_, y) return attract({ 1, 2, 3, 4, 5, 6, 7 }, 2, y, free_motion(y)) end)

add(problems.stiff, "Robertson", { 1, 0, 0 }, 1e4, function(_, y)
  local a, b, c = 0.04 * y[1], 1e4 * y[2] * y[3], 3e7 * y[2] ^ 2
  return { b - a, a - b - c, c }
end)
add(problems.stiff, "van der Pol", { 2, 0 }, 2, function(_, y)
  return { y[2], ((1 - y[1] ^ 2) * y[2] - y[1]) / 1e-6 }
end)
add(problems.stiff, "HIRES", { 1, 0, 0, 0, 0, 0, 0, 0.0057 }, 321.8122, function(_, y)
  local bound = 280 * y[6] * y[8]
  return { -1.71 * y[1] + 0.43 * y[2] + 8.32 * y[3] + 0.0007, 1.71 * y[1] - 8.75 * y[2],
    -10.03 * y[3] + 0.43 * y[4] + 0.035 * y[5], 8.32 * y[2] + 1.71 * y[3] - 1.12 * y[4],
    -1.745 * y[5] + 0.43 * y[6] + 0.43 * y[7], -bound + 0.69 * y[4] + 1.71 * y[5] - 0.43 * y[6] + 0.69 * y[7],
    bound - 1.81 * y[7], 1.81 * y[7] - bound }
end)
add(problems.stiff, "Oregonator", { 1, 2, 3 }, 360, function(_, y)
  return { 77.27 * (y[2] + y[1] * (1 - 8.375e-6 * y[1] - y[2])), (y[3] - (1 + y[1]) * y[2]) / 77.27,
    0.161 * (y[1] - y[3]) }
end)

return problems
