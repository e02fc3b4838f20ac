-- An ion in a Paul trap obeys Mathieu's equation x'' + (a - 2 q cos 2t) x = 0. With a = 0 it stays
-- trapped up to the q at which the trace of the monodromy passes -2.
-- Usage: liestep paul_trap.lua [folder]
local ls = require "liestep"
local prefix = (arg[1] or ".") .. "/paul_trap"

local function trap(q)
  return ls.linear { A = function(t)
    return { { 0, 1 }, { 2 * q * math.cos(2 * t), 0 } }
  end }
end

local function trace(q)
  return ls.floquet { problem = trap(q), period = math.pi }.monodromy:trace()
end

local edge = ls.root(function(q) return trace(q) + 2 end, 0.5, 1)
print(("the trap is stable up to q = %.10f"):format(edge))

local q = ls.linspace(0, 1.1, 111)
local traces = q:map(trace)
ls.write_csv(prefix .. ".csv", { { name = "q", values = q }, { name = "trace", values = traces } })

local function motion(strength, title)
  local sol = ls.integrate { problem = trap(strength), y0 = { 1, 0 }, h = 0.05, t1 = 100 }
  return {
    x = sol.t, y = sol:component(1), xlabel = "t", ylabel = "x",
    title = ("q = %g: %s"):format(strength, title),
  }
end

ls.plot {
  panels = {
    {
      { x = q, y = traces },
      { x = { 0, 1.1 }, y = { -2, -2 }, style = "dashed", color = "gray" },
      { x = { edge }, y = { -2 }, label = ("q = %.6f"):format(edge), color = "red" },
      xlabel = "q", ylabel = "trace of the monodromy", title = "The edge of stability",
    },
    motion(0.2, "slow motion and micromotion"),
    motion(0.9, "just trapped"),
    motion(0.91, "lost"),
  },
  file = prefix .. ".png",
}
