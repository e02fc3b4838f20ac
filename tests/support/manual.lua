-- Reads the pages of the manual: their examples, the outputs that they show, and their links.
-- docs/README.md has the convention for outputs.
local manual = {}

local ROUNDING = 1e-11

-- The fenced blocks, each with its language, its text and the line on which that starts.
function manual.blocks(text)
  local found, line, last = {}, 1, 1
  for start, language, code, after in text:gmatch("()```(%w*)\n(.-)```()") do
    local prose = text:sub(last, start - 1)
    line = line + select(2, prose:gsub("\n", "")) + 1
    found[#found + 1] = { language = language, text = code, line = line,
      follows = not prose:find("%S") and found[#found] or nil }
    line, last = line + select(2, code:gsub("\n", "")), after
  end
  return found
end

-- A text with # for each number, and the numbers, each with the unit of its last digit.
local function split(text)
  local numbers = {}
  local words = text:gsub("%-?%d+%.?%d*[%deE+-]*", function(run)
    local mantissa, decimals, rest = run:match("^(%-?%d+%.?(%d*))(.*)$")
    local exponent = rest:match("^[eE][+-]?%d+") or ""
    numbers[#numbers + 1] = { value = tonumber(mantissa .. exponent),
      unit = tonumber("1" .. exponent) / 10 ^ #decimals, is_whole = not run:find("[.eE]") }
    return " # " .. rest:sub(#exponent + 1)
  end)
  return words:gsub("%s+", " "):match("^ ?(.-) ?$"), numbers
end

-- Whether a page that shows this is true to what was printed.
function manual.agrees(shown, printed)
  local words, numbers = split(shown)
  local printed_words, actual = split(printed)
  local is_rough, largest = shown:find("^about ") or shown:find("^near "), 0
  if #numbers ~= #actual or not is_rough and words ~= printed_words then
    return false
  end
  for _, number in ipairs(numbers) do
    largest = math.max(largest, math.abs(number.value))
  end
  for i, number in ipairs(numbers) do
    local a, b = number.value, actual[i].value
    local allowed = is_rough and largest / 100 or number.is_whole and 0 or number.unit * 0.500001
    if math.abs(a - b) > allowed and math.max(math.abs(a), math.abs(b)) >= ROUNDING then
      return false
    end
  end
  return true
end

local function shown_by(line)
  local code, arrow, comment = line:match("^(.-)%-%-(>?) +(.*)$")
  local is_output = code and (arrow == ">" or code:find("%f[%w]print%f[%W]")
    and (comment:find("^%[?%-?%d") or comment:find("^about .*%d") or comment:find("^near .*%d")))
  return is_output and comment, code
end

-- The Lua blocks, each on its own line numbers, and the outputs that the page shows, as
-- { line, text }. The code prints a mark before and after each of those.
function manual.examples(text)
  local examples, outputs = {}, {}
  local function marked(code, line, shown)
    outputs[#outputs + 1] = { line = line, text = shown }
    return ([[print "\1<%d" %s print "\1>%d"]]):format(line, code, line)
  end
  for _, block in ipairs(manual.blocks(text)) do
    if block.language == "lua" then
      local number = block.line - 1
      local code = block.text:gsub("([^\n]*)\n", function(line)
        number = number + 1
        local shown, statement = shown_by(line)
        return (shown and marked(statement, number, shown) or line) .. "\n"
      end)
      examples[#examples + 1] = ("\n"):rep(block.line - 1) .. code
    elseif block.language == "text" and block.follows and block.follows.language == "lua" then
      examples[#examples] = marked(examples[#examples], block.line, block.text)
    end
  end
  return examples, outputs
end

-- What the examples printed for the output that a page shows on this line.
function manual.printed(output, line)
  local text = output:match(("\1<%d\n(.-)\1>%d\n"):format(line, line))
  return text and (text:gsub("\1[<>]%d+\n", ""))
end

-- The targets of a page's links and pictures.
function manual.links(text)
  local targets = {}
  for target in text:gsub("```.-```", ""):gsub("`[^`\n]*`", "code"):gmatch("%]%(([^)]*)%)") do
    targets[#targets + 1] = target
  end
  return targets
end

-- The set of a page's anchors, as GitHub makes them from its headings.
function manual.anchors(text)
  local anchors, seen = {}, {}
  for heading in ("\n" .. text):gsub("```.-```", ""):gmatch("\n#+ ([^\n]*)") do
    local name = heading:lower():gsub("[^%w\128-\255 _-]", ""):gsub(" ", "-")
    anchors[seen[name] and name .. "-" .. seen[name] or name] = true
    seen[name] = (seen[name] or 0) + 1
  end
  return anchors
end

return manual
