-- Under MPI every rank runs the whole script, and only rank 0 is to leave any trace of it. So the
-- others print nowhere, start no commands, and write their files to a private folder, from where
-- they can read them back without waiting for rank 0.
local silence = {}

local IS_FOLDER = 21

local ranks, folder
local is_silent = false

-- The private file that stands for a path.
local stand_ins, count = {}, 0

local open = io.open

---@return string
local function private_name()
  count = count + 1
  return ("%s/%d"):format(folder, count)
end

---@param path any
---@return any
local function for_reading(path)
  return is_silent and stand_ins[path] or path
end

---@param path any
---@param keeps? any whether what the file holds now is needed
---@return any
local function for_writing(path, keeps)
  if not is_silent or type(path) ~= "string" or path == "" or path:sub(1, #folder) == folder then
    return path
  elseif not stand_ins[path] then
    stand_ins[path] = private_name()
    local original <close> = keeps and not path:find("^/dev/") and open(path, "rb") or nil
    local copy <close> = original and open(stand_ins[path], "wb")
    if copy then
      local bytes, cause, code = original:read("a")
      copy:write(bytes or code == IS_FOLDER and "" or error(path .. ": " .. cause, 0))
    end
  end
  return stand_ins[path]
end

---@param library table
---@param name string
---@param replacement fun(original: function, ...): any called in its place while this is silent
local function replace(library, name, replacement)
  local original = library[name]
  library[name] = function(...)
    if is_silent then
      return replacement(original, ...)
    end
    return original(...)
  end
end

local function redirect_lua()
  for _, reader in ipairs { { io, "lines" }, { io, "input" }, { _G, "dofile" },
    { _G, "loadfile" } } do
    replace(reader[1], reader[2], function(original, path, ...)
      return original(for_reading(path), ...)
    end)
  end
  replace(io, "open", function(original, path, mode)
    -- Appending starts from nothing, since the real file may have rank 0's addition already.
    local writes = type(mode) == "string" and mode:find("[wa+]")
    return original(writes and for_writing(path, mode:find("r")) or for_reading(path), mode)
  end)
  replace(io, "output", function(original, path) return original(for_writing(path)) end)
  replace(io, "popen", function(original, command, mode)
    return original(mode == "w" and "cat >/dev/null" or command, mode)
  end)
  replace(os, "execute", function() return true, "exit", 0 end)
  -- Rank 0 may have moved the real file already, so these two cannot tell a failure.
  replace(os, "remove", function(original, path)
    original(for_writing(path))
    return true
  end)
  replace(os, "rename", function(original, from, to)
    original(for_writing(from, true), for_writing(to))
    return true
  end)
  replace(os, "tmpname", function()
    local path = private_name()
    open(path, "w"):close()
    return path
  end)
end

local function redirect_library()
  replace(require "liestep.store.files", "place", function(original, path, what)
    return original(for_writing(path), what)
  end)
  ---@param options any
  ---@return string|nil
  local function file_of(options)
    return type(options) == "table" and options.file or nil
  end
  local plots = require "liestep.plot.plot"
  replace(plots, "plot", function(_, options) return file_of(options) end)
  replace(plots, "solution_plot", function(_, _, options) return file_of(options) end)
end

---Called as the library is loaded under a launcher.
---@param job table core.sweeps.ranks
function silence.start(job)
  ranks = job
  -- Lua seeds each process differently, and all ranks must build the same sweeps.
  math.randomseed(0)
  if ranks.rank > 0 and os.getenv("LIESTEP_MPI_OUTPUT") ~= "all" then
    local cause
    folder, cause = ranks.silence()
    if not folder then
      error(("rank %d cannot make a temporary folder: %s"):format(ranks.rank, cause), 0)
    end
    redirect_lua()
    redirect_library()
    is_silent = true
  end
end

---Called in a worker. A point runs only once, so what it writes is real.
function silence.stop()
  if is_silent then
    ranks.speak()
  end
  is_silent = false
end

return silence
