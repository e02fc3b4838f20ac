-- Loads scripts however they were saved. Lua itself copes with CRLF and a UTF-8 mark, but not with
-- the UTF-16 that Windows calls Unicode.
local source = {}

local stock_loadfile, getinfo = loadfile, debug.getinfo

---@type fun(bytes: string): string|nil
local to_utf8

-- What was loaded, by the name that errors give it. A pipe could not be read a second time.
---@type table<string, string|string[]>
local texts = {}
local LONGEST_KEPT = 1 << 20

---@param name string as errors give it
---@param text string|string[] or its lines
function source.remember(name, text)
  texts[name] = #text <= LONGEST_KEPT and text or nil
end

---@param name string as errors give it
---@param number integer
---@return string|nil
function source.line(name, number)
  local text = texts[name] or {}
  if type(text) == "table" then
    return text[number]
  end
  for line in text:gsub("\r\n?", "\n"):gmatch("[^\n]*") do
    number = number - 1
    if number == 0 then
      return line
    end
  end
end

---@param path? string the standard input without one
---@return string|nil bytes
---@return string|nil fault
local function read(path)
  local file, fault = io.stdin, nil
  if path then
    file, fault = io.open(path, "rb")
  end
  if not file then
    return nil, "cannot open " .. fault
  end
  local _ <close> = path and file
  local bytes, cause = file:read("a")
  return bytes, cause and ("cannot read %s: %s"):format(path or "stdin", cause)
end

---As Lua's `loadfile`.
---@param path? string
---@param ... any the mode and the environment
---@return function|nil chunk
---@return string|nil fault
local function load_file(path, ...)
  if path ~= nil and type(path) ~= "string" then
    return stock_loadfile(path, ...)
  end
  local bytes, fault = read(path)
  if not bytes then
    return nil, fault
  end
  local text = bytes:byte() == 27 and bytes or to_utf8(bytes)
  if not text then
    return nil, ("cannot read %s: its UTF-16 is damaged"):format(path or "stdin")
  end
  text = text:gsub("^\u{FEFF}", ""):gsub("^#[^\r\n]*", "")
  local chunk, syntax_fault = load(text, path and "@" .. path or "=stdin", ...)
  if not chunk then
    return nil, syntax_fault
  end
  source.remember(getinfo(chunk, "S").short_src, text)
  return chunk
end

---@param path? string
---@return function
function source.script(path)
  local chunk, fault = load_file(path)
  return chunk or error(fault, 0)
end

---@param name string
---@return function|string loader
---@return string|nil path
local function search(name)
  local path, tried = package.searchpath(name, package.path)
  return path and source.script(path) or tried, path
end

---Lets `loadfile`, `dofile` and `require` read the same files.
---@param decoder fun(bytes: string): string|nil
function source.install(decoder)
  to_utf8 = decoder
  rawset(_G, "loadfile", load_file)
  rawset(_G, "dofile", function(path) return source.script(path)() end)
  package.searchers[2] = search
end

return source
