-- Bad input gets a message that names its cause and the user's line.
local common = require "tests.support.common"
local coupled = require "tests.support.coupled"
local ls = require "liestep"

local raises = common.raises

local function with(A) return { problem = ls.linear { A = A }, y0 = { 1, 0 } } end

describe("a run names", function()
  for name, case in pairs {
    ["a misspelt option"] = { { stpes = 10 }, "'stpes'", "did you mean 'steps'" },
    ["a misspelt method"] = { { method = "lie_guass" }, "did you mean 'lie_gauss'" },
    ["h = 0"] = { { h = 0 }, "h = 0" },
    ["an h that is NaN"] = { { h = 0 / 0 }, "h: expected a finite number, got NaN" },
    ["an h that t cannot hold"] = { { t0 = 1e20 }, "rounding" },
    ["too much said of the span"] = { { t1 = 3 }, "disagree" },
    ["a fraction of a step"] = { { steps = 1.5 }, "steps: expected an integer" },
    ["too many steps"] = { { steps = 1e30 }, "limit" },
    ["every = 0"] = { { every = 0 }, "every" },
    ["tol with steps"] = { { tol = 1e-6 }, "tol" },
    ["u0 without extended"] = { { u0 = 1 }, "extended" },
    ["a function in place of a problem"] = { { problem = print }, "ls.linear", "a function" },
    ["a y0 that is not finite"] = { { y0 = { 1, 1 / 0, 0, 0 } }, "y0", "inf" },
    ["a y0 of the wrong length"] = { { y0 = { 1, 0 } }, "A(t)", "2x2", "4x4" },
    ["an odd y0 for an H"] = { { problem = coupled.hamiltonian, y0 = { 1 } }, "even" },
    ["a ragged A(t)"] = { with(function(t) return { { 0, 1 }, { t } } end), "ragged" },
    ["an A(t) that returns nothing"] = { with(function() end), "A(t)", "got nil" },
    ["a NaN from A(t)"] = { with(function(t) return { { 0, 1 }, { -math.sqrt(2 - t), 0 } } end),
      "A(t) returned NaN at row 2, column 1", "step 8", "t = 1.9" },
    ["an error in A(t)"] = { with(function(t) return t.x.y end), "attempt to index" },
    ["an overflow"] = { with { { 90, 0 }, { 0, 0 } }, "overflow", "step 40" },
    ["the initial value that failed"] = { { y0 = { { 5, 6, 0.1, 7 }, { 0, 0, 0, 0 } }, method = "verlet",
      problem = ls.hamiltonian { H = function(q, p) return p[1] ^ 2 / 2 + math.sqrt(q[1]) end } },
      "NaN", "column 3 of y" },
    ["a singular stage system"] =
      { { problem = ls.linear { A = 10 * ls.eye(4) }, method = "midpoint" }, "stage system", "singular" },
    ["a map of the wrong shape"] =
      { { method = ls.method { name = "odd", map = function() return ls.eye(3) end } }, "'odd'", "3x3" },
    ["an H that gives a vector"] =
      { { problem = ls.hamiltonian { H = function(q) return q end } }, "H(q, p, t)", "a vector" },
    ["a vector taken for a number"] =
      { { problem = ls.hamiltonian { H = function(q) return math.cos(q) end } }, "q[1]" },
  } do
    it(name, function()
      raises(function() coupled.run(case[1]) end, table.unpack(case, 2))
    end)
  end

  it("its failure in an object that acts as a string", function()
    local _, err = pcall(coupled.run, with { { 90, 0 }, { 0, 0 } })
    assert.equal("step 40", err:match("step %d+"))
    assert.equal("! " .. tostring(err), "! " .. err)
    assert.same({ 40, 40, "compiled" }, { err.step, #err.partial.t, err.partial.stats.path })
  end)
end)

describe("a constructor names", function()
  it("what is wrong with its coefficients", function()
    raises(function() ls.tableau { a = { { 1, 2 } }, b = { 1 } } end, "square")
    raises(function() ls.tableau { a = { { 1 } }, b = { 1, 0 } } end, "b: expected 1 entries")
    raises(function() ls.sprk { a = { {}, { 0.5 } }, b = { 0, 1 } } end, "b[1] is 0")
    raises(function() ls.compose(ls.methods.kahan, { 0.5, 0.6 }) end, "sum of 1")
    raises(function() ls.splitting { drift = { 1 }, kick = { 0.5, 0.5 } } end, "take turns")
    raises(function() ls.gauss(1e6) end, "limit of 64")
    raises(function() ls.method { name = "none" } end, "neither")
    raises(function() ls.methods.kahan.order = 4 end, "read-only")
  end)
end)

describe("hostile arguments", function()
  local values = table.pack(nil, true, 0, -1, 2, 0.5, 0 / 0, 1 / 0, 1e308, math.mininteger,
    math.maxinteger, "x", {}, { {} }, { 0 / 0 }, { 1e308, -1e308 }, { { 1, 2 }, { 3 } },
    { { 1e308, 1e308 }, { 1e308, 1e308 } }, ls.eye(2), ls.zeros(3), ls.eye(2)[1], ls.zeros(2, 3),
    math.sin, io.stdout, coroutine.create(print), ls.methods.kahan, coupled.problem)

  -- An error from the library's own insides would mean a check is missing.
  local function survives(name, f, ...)
    local ok, err = pcall(f, ...)
    local message = not ok and tostring(err) or ""
    assert(not message:find("[liestep]", 1, true) and not message:find("'?'", 1, true),
      name .. ": " .. message)
    return ok and 0 or 1
  end

  local function try_pairs(name, f, first)
    local refusals = 0
    for i = 1, values.n do
      for j = 1, values.n do
        refusals = refusals + (first and survives(name, f, first:copy(), values[i], values[j], 1, 1)
          or survives(name, f, values[i], values[j], 3))
      end
    end
    return refusals
  end

  it("are refused by every function", function()
    for name in ("matrix vector eye zeros diag block J linspace eigenvalues exp log dexp dexpinv cay "
      .. "dcay commutator project_sp spline root linear hamiltonian ode method tableau rk prk sprk "
      .. "gauss radau lobatto splitting commutator_free compose triple_jump suzuki adjoint integrate "
      .. "stepper floquet"):gmatch("%S+") do
      assert.is_true(try_pairs(name, ls[name]) > 400, name)
    end
  end)

  it("leave the special functions, and the methods and operators of matrices, standing", function()
    local refusals = 0
    for name, f in pairs(ls.math) do
      refusals = refusals + (math[name] == nil and try_pairs(name, f) or 0)
    end
    local operators = getmetatable(ls.eye(1))
    for _, functions in ipairs { require("liestep.core").matrix_methods, operators } do
      for name, f in pairs(functions) do
        if type(f) == "function" and name ~= "__newindex" and name ~= "set" then
          refusals = refusals + try_pairs(name, f)
        end
        refusals = refusals + (type(f) == "function" and try_pairs(name, f, ls.eye(2)) or 0)
      end
    end
    assert.is_true(refusals > 40000)
  end)

  for name, options in pairs {
    integrate = { problem = coupled.problem, y0 = coupled.y0, h = 0.5, t1 = 1, extended = true,
      [1] = "method t0 steps tol hmax stops every times events observe u0 compile" },
    stepper = { problem = coupled.hamiltonian, y0 = coupled.y0, h = 0.5, extended = true,
      [1] = "method t0 u0 compile" },
    floquet = { problem = ls.linear { A = ls.J(1) }, period = 1, [1] = "method t0 steps tol stops compile" },
    method = { map = print, [1] = "step name order symmetric description sp_only" },
    tableau = { a = { { 1 } }, b = { 1 }, [1] = "c name" },
    splitting = { drift = { 1 }, kick = { 1 }, [1] = "order rkn" },
    commutator_free = { weights = { { 1 } }, [1] = "nodes order" },
    linear = { A = ls.J(1), [1] = "b name" },
  } do
    it("are refused in each option of ls." .. name, function()
      local keys = table.remove(options)
      for key in pairs(options) do
        keys = keys .. " " .. key
      end
      for key in keys:gmatch("%S+") do
        local good, refusals = options[key], 0
        for i = 1, values.n do
          options[key] = values[i]
          refusals = refusals + survives(name .. "." .. key, ls[name], options)
        end
        options[key] = good
        assert.is_true(refusals >= 15, key)
      end
    end)
  end
end)
