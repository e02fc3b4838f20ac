-- Seeded random Lua programs with branches, loops and lookups, as source text.
--
-- A program is a function of (t, a, b) that updates a number v, for t from 0 to 2. In a template,
-- $x is a smooth expression between -1 and 1, $input an argument, $number a constant, $node a time
-- that steps of 1/16 meet exactly, $order one of < <= > >=, $equal one of == ~=, $test a condition
-- and $block further statements. The number beside a template bounds the paths that it can take.
local random_programs = {}

-- Lua cannot be asked to pass a recorded number for a plain one, so these promise no compiled run.
local ANY = math.huge

local TESTS = {
  { 2, "t $order $node" },
  { 2, "$node $order t" },
  { 2, "$input $order $number" },
  { 2, "$x $order $x" },
  { 3, "($x $order $number and t $order $node)" },
  { 3, "(t $order $node or not ($x $order $number))" },
}

local FORMS = {
  ["if and elseif"] = { 1, "if $test then $block elseif $test then $block else $block end" },
  ["and and or"] = { 1, "v = v / 2 + ($test and $x or $test and $number or $x) $block" },
  ["an early return"] = { 1, "if $test then return v + $x end $block" },
  ["a kept comparison"] = { 1, "local flag = $test $block if flag == true then v = v * $x end" },
  ["== on t"] = { 2, "if t $equal $node then $block else $block end" },
  ["== on t and a local"] = { 2, "local kick = $node if t $equal kick then $block else $block end" },
  ["== on a cell of t"] = { 9, [[
    local n = math.floor(4 * t)
    if n $equal 5 then $block end
    v = v + (t - n / 4) * $x]] },
  ["== on a cell of an input"] = { 5, [[
    local n = math.floor(2 * $x)
    v = v + n * $x / 4
    if n $equal 0 then $block else $block end]] },
  ["== on a clipped value"] = { 2, [[
    local clipped = math.max($x, 0.25)
    v = v + clipped * $x
    if clipped $equal 0.25 then $block end]] },
  ["Heron's loop"] = { 8, [[
    local square, root = 3 + $x, 1
    while math.abs(root * root - square) > 1e-13 do root = (root + square / root) / 2 end
    v = v + root * $x / 2 $block]] },
  ["a fixed-point loop"] = { 20, [[
    local mean, angle, before = $x, 0, nil
    repeat before, angle = angle, mean + math.sin(angle) / 8 until math.abs(angle - before) < 1e-13
    v = v / 2 + angle $block]] },
  ["a loop that wraps"] = { 4, [[
    local phase = 2 + 1.9 * $x
    while phase >= 1 do phase = phase - 1 end
    v = v + phase * $x $block]] },
  ["a loop with a computed end"] = { 5, [[
    for i = 1, math.floor(2 * t) do v = v / 2 + $x / i end $block]] },
  ["floor and ceil"] = { 1, "v = v + (math.floor(3 * $x) * $x + math.ceil(4 * t) * $x / 4) / 4 $block" },
  ["modf"] = { 1, "local whole, part = math.modf(3 * $x) v = v + whole * $x / 4 + part * $x $block" },
  ["fmod"] = { 1, "v = v + math.fmod(3 * $x, 0.7) * $x + math.fmod(t - 1, 0.375) * $x $block" },
  ["// and %"] = { 1, "v = v + (3 * $x) // 0.8 * $x / 4 + $x % -0.6 * $x + t % 0.375 * $x $block" },
  ["a table by time"] = { 1, "v = v + samples[math.floor(t / dt) + 1] * $x $block" },
  ["a table by an input"] = { 1, "v = v + samples[math.ceil(40 * $x) + 41] * $x $block" },
  ["a sparse table"] = { 9, "v = v + (defects[math.floor(4 * t)] or $number) * $x $block" },
  ["a table of tables"] = { 5, [[
    local piece = pieces[t // 0.5 + 1]
    v = v + (piece.level + piece[1] * t) * $x $block]] },
  ["a table of functions"] = { 3, "v = shapes[math.floor(1.4 * $x + 2.5)](v, $x) $block" },
  ["type"] = { ANY, [[if type($input) == "number" then $block else v = 9 end]] },
  ["tonumber"] = { ANY, "v = v + (tonumber($x) or 9) * $x $block" },
}

local FRAME = [[
local dt, samples, pieces = 0.025, {}, {}
for i = 1, 81 do samples[i] = (i * i * 0.37) %% 2 - 1 end
for i = 1, 5 do pieces[i] = { samples[i], level = samples[9 * i] } end
local defects = { [2] = 2, [7] = -1.5 }
local shapes = {
  function(v, x) return v + x end,
  function(v, x) return v * x end,
  function(v, x) return math.sin(v - x) end,
}
return function(t, a, b)
local v = 0.5
%s
return v
end]]

random_programs.forms = {}
for name in pairs(FORMS) do
  random_programs.forms[#random_programs.forms + 1] = name
end
table.sort(random_programs.forms)

local function pick(list) return list[math.random(#list)] end

local function number() return ("(%.6f)"):format(2 * math.random() - 1) end

-- The source of a program in the named inputs, and a bound on its paths. Its outermost statement
-- has the named form, or a random one.
function random_programs.source(inputs, depth, form)
  local paths = 1
  local fill = { number = number }
  local function expand(template, level)
    paths = paths * template[1]
    return (template[2]:gsub("%$(%a+)", function(name) return fill[name](level) end))
  end
  function fill.input() return pick(inputs) end
  function fill.node() return math.random(4, 28) / 16 end
  function fill.order() return pick { "<", "<=", ">", ">=" } end
  function fill.equal() return pick { "==", "~=" } end
  function fill.test() return expand(pick(TESTS)) end
  function fill.x()
    return ("math.sin(2 * %s + %s * %s + %s)"):format(pick(inputs), number(), pick(inputs), number())
  end
  function fill.block(level, name)
    local template = level == 0 and { 1, "v = v / 2 + $x * $x" } or FORMS[name or pick(random_programs.forms)]
    return "\ndo " .. expand(template, level - 1) .. " end\n"
  end
  local body = fill.block(depth, form)
  return FRAME:format(body), paths
end

-- The function that a source stands for, under the given globals or the real ones.
function random_programs.load(source, globals)
  return assert(load(source, "@program.lua", "t", globals or _G))()
end

return random_programs
