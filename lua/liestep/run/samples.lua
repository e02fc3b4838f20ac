-- The samples that a run keeps.
local arguments = require "liestep.base.arguments"
local core = require "liestep.core"
local requirements = require "liestep.run.requirements"

local samples = {}

---The run loop reads and writes t, y, u and count.
---@class ls.private.Samples
---@field t ls.Matrix
---@field y ls.Matrix one row for each sample
---@field u? ls.Matrix
---@field count integer
---@field cols? integer of a state that is a matrix
---@field rows integer
---@field form? ls.private.Form if users get the states as complex ones
---@field is_density? boolean a square state is taken for a density matrix
---@field entries integer of one initial value
---@field H? ls.Matrix
---@field with_H integer the samples whose H has been computed
---@field lack? string why there is no H
---@field keeps_H? boolean an H that cannot be computed is NaN, and no cause for a lack
---@field dropped integer the samples that `thin` has let go
---@field private setup ls.private.Setup
---@field private most integer
local Samples = {}
Samples.__index = Samples

---@param count number
---@private
function Samples:refuse(count)
  arguments.fail("%.0f samples are past the limit of 2^27 stored numbers, which is %d samples "
    .. "here; keep fewer with every = k or every = false, or write them out with "
    .. "stream = \"file.csv\"", count, self.most)
end

---@param capacity integer
---@private
function Samples:resize(capacity)
  local count, reserve = self.count, core.reserve
  local t = reserve(capacity, nil, self.t, count)
  local y = reserve(capacity, self.rows * (self.cols or 1), self.y, count)
  local u = self.setup.extended and reserve(capacity, self.cols, self.u, count) or nil
  self.t, self.y, self.u = t, y, u
end

---@param more? integer (1)
function Samples:make_room(more)
  local needed = self.count + (more or 1)
  if needed > self.most then
    self:refuse(needed)
  elseif needed > #self.t then
    self:resize(math.min(math.max(2 * #self.t, needed), self.most))
  end
end

---@param t number
---@param y ls.Matrix
---@param u? number|ls.Matrix
function Samples:push(t, y, u)
  self:make_room()
  local k = self.count + 1
  core.put_sample(self.t, k, t)
  core.put_sample(self.y, k, y)
  if u then
    core.put_sample(self.u, k, u)
  end
  self.count = k
end

---@param k integer
---@return number t, ls.Matrix y, number|ls.Matrix|nil u
function Samples:get(k)
  local u = self.u and (self.cols and core.get_sample(self.u, k) or self.u[k])
  return self.t[k], core.get_sample(self.y, k, self.cols), u
end

---Forgets the samples after the first `count`.
---@param count integer
function Samples:cut(count)
  self.count, self.with_H = count, math.min(self.with_H, count)
end

---Keeps the first sample and the last.
function Samples:thin()
  local count = self.count
  if count > 2 then
    for _, store in pairs { self.t, self.y, self.u, self.with_H == count and self.H or nil } do
      core.put_sample(store, 2, core.get_sample(store, count))
    end
    self.with_H = self.with_H == count and 2 or math.min(self.with_H, 1)
    self.count, self.dropped = 2, self.dropped + count - 2
  end
end

---@param last integer
function Samples:make_room_for_energies(last)
  if not self.H or #self.H < last then
    self.H = core.reserve(math.max(#self.t, last), self.cols, self.H, self.with_H)
  end
end

---The names of the columns: t, y, and those of H, u and K that there are.
---@return string[]
function Samples:names()
  local names, quantities = { "t" }, {}
  local form, half = self.form, self.rows // 2
  for i = 1, self.rows do
    local k, width = form and (i - 1) % half or i - 1, form and form.width
    quantities[i] = "y" .. (width and ("%d_%d"):format(k // width + 1, k % width + 1) or k + 1)
  end
  quantities[#quantities + 1] = not self.lack and "H" or nil
  quantities[#quantities + 1] = self.u and "u"
  quantities[#quantities + 1] = self.u and not self.lack and "K" or nil
  for i, name in ipairs(quantities) do
    local part = form and i <= self.rows and (i <= half and "_re" or "_im") or ""
    for j = 1, self.cols or 1 do
      names[#names + 1] = (self.cols and name .. "_" .. j or name) .. part
    end
  end
  return names
end

---The columns that `names` lists, for samples that have their H.
---@param count? integer the rows that are needed (all)
---@return ls.private.Sheet
function Samples:sheet(count)
  count = count or self.count
  local blocks, cols = { self.t, self.y }, self.cols
  local H = not self.lack and (self.H or core.reserve(0, cols)) or nil
  blocks[#blocks + 1] = H
  blocks[#blocks + 1] = self.u
  blocks[#blocks + 1] = H and self.u
    and core.reserve(count, cols, self.u, count) + core.reserve(count, cols, H, count)
  for k = 3, self.form and count > 0 and #blocks or 0 do
    blocks[k] = 2 * core.reserve(count, cols, blocks[k], count)
  end
  return { blocks = blocks, rows = count, width = 1 + (self.rows + #blocks - 2) * (cols or 1) }
end

---@param setup ls.private.Setup
---@param is_vector boolean
---@param expected? number the samples that the run is sure to keep
---@return ls.private.Samples
function samples.new(setup, is_vector, expected)
  local width = 1 + setup.cols * (setup.rows + (setup.extended and 1 or 0))
  local problem = setup.problem
  local given = problem.given or problem
  local self = setmetatable({
    form = not problem.shows_parts and problem.form or nil,
    is_density = given.matrix and given.action ~= "left",
    setup = setup, count = 0, with_H = 0, dropped = 0, rows = setup.rows // (setup.width or 1),
    cols = setup.width or not is_vector and setup.cols or nil,
    entries = setup.rows, most = core.limits.entries // width,
    lack = requirements.lack_of_energy(setup.problem, setup.rows),
  }, Samples)
  if expected and expected > self.most then
    self:refuse(expected)
  end
  self:resize(expected or 2)
  return self
end

return samples
