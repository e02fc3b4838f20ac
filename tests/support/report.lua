-- A busted output handler that prints failures, and ends with "N passed, N failed".
return function()
  local busted = require "busted"
  local handler = require "busted.outputHandlers.base"()

  busted.subscribe({ "exit" }, function()
    for _, list in ipairs { handler.failures, handler.errors, handler.pendings } do
      for _, failure in ipairs(list) do
        print(("FAILED %s\n  %s\n"):format(failure.name, tostring(failure.message)))
      end
    end
    local failed = handler.failuresCount + handler.errorsCount + handler.pendingsCount
    print(("%d passed, %d failed"):format(handler.successesCount, failed))
    -- A run that finds no test must not pass.
    os.exit(failed == 0 and handler.successesCount > 0, true)
  end)

  return handler
end
