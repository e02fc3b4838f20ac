-- A busted output handler that prints failures and what was skipped, and ends with "N passed, N failed".
return function()
  local busted = require "busted"
  local handler = require "busted.outputHandlers.base"()

  busted.subscribe({ "exit" }, function()
    for _, list in ipairs { handler.failures, handler.errors } do
      for _, failure in ipairs(list) do
        print(("FAILED %s\n  %s\n"):format(failure.name, tostring(failure.message)))
      end
    end
    for _, skipped in ipairs(handler.pendings) do
      print("SKIPPED " .. skipped.name)
    end
    if handler.pendingsCount > 0 then
      print(handler.pendingsCount .. " skipped")
    end
    local failed = handler.failuresCount + handler.errorsCount
    print(("%d passed, %d failed"):format(handler.successesCount, failed))
    -- A run that finds no test must not pass.
    os.exit(failed == 0 and handler.successesCount + handler.pendingsCount > 0, true)
  end)

  return handler
end
