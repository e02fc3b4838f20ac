-- References in plain Lua, over lists of numbers. Nothing here uses liestep.
local plain = {}

local function moved(y, h, slope)
  local Y = {}
  for i = 1, #y do
    Y[i] = y[i] + h * slope[i]
  end
  return Y
end

-- The classical Runge-Kutta method from t = 0. It copies each value of f, which may be a buffer.
function plain.rk4(f, y, h, steps, after_step)
  local function slope(t, Y) return { table.unpack(f(t, Y)) } end
  for k = 0, steps - 1 do
    local t = k * h
    local k1 = slope(t, y)
    local k2 = slope(t + h / 2, moved(y, h / 2, k1))
    local k3 = slope(t + h / 2, moved(y, h / 2, k2))
    local k4 = slope(t + h, moved(y, h, k3))
    y = moved(moved(moved(moved(y, h / 6, k1), h / 3, k2), h / 3, k3), h / 6, k4)
    if after_step then
      after_step(t + h, y)
    end
  end
  return y
end

-- Kick, drift, kick for unit masses, from t = 0. `gradient(q, t)` is that of the potential.
function plain.verlet(gradient, y, h, steps)
  local n = #y // 2
  local q, p = { table.unpack(y, 1, n) }, { table.unpack(y, n + 1) }
  for k = 0, steps - 1 do
    p = moved(p, -h / 2, gradient(q, k * h))
    q = moved(q, h, p)
    p = moved(p, -h / 2, gradient(q, (k + 1) * h))
  end
  return table.move(p, 1, n, n + 1, q)
end

-- The right-hand side of y' = A(t) y, for an A that gives a list of rows.
function plain.linear(A)
  return function(t, y)
    local slope = {}
    for i, row in ipairs(A(t)) do
      slope[i] = 0
      for j = 1, #y do
        slope[i] = slope[i] + row[j] * y[j]
      end
    end
    return slope
  end
end

-- The exact flow of q'' = -k q over the time t, for any real k.
function plain.spring(k, t, y)
  local w = math.sqrt(math.abs(k))
  local c, s = 1, t
  if k > 0 then
    c, s = math.cos(w * t), math.sin(w * t) / w
  elseif k < 0 then
    c, s = (math.exp(w * t) + math.exp(-w * t)) / 2, (math.exp(w * t) - math.exp(-w * t)) / (2 * w)
  end
  return { c * y[1] + s * y[2], c * y[2] - k * s * y[1] }
end

-- A difference quotient of the fourth order, good to about 1e-11 for a function of size 1.
function plain.slope(f, x)
  local d = 2 ^ -12
  return (8 * (f(x + d) - f(x - d)) - (f(x + 2 * d) - f(x - 2 * d))) / (12 * d)
end

-- The zero of a rising function between -10 and 10.
function plain.bisect(f)
  local low, high = -10, 10
  for _ = 1, 64 do
    local middle = (low + high) / 2
    if f(middle) < 0 then
      low = middle
    else
      high = middle
    end
  end
  return (low + high) / 2
end

return plain
