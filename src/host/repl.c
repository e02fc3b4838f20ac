/* The loop of the REPL. It is in C so that neither an error nor Ctrl-C can break out of it. */
#include "bind/base/error.h"
#include "bind/module.h"
#include "host/host.h"
#include <stdio.h>
#include <unistd.h>

static bool is_unfinished(lua_State *L) {
  ls_push_host_function(L, "statements", "is_unfinished");
  lua_pushvalue(L, -2);
  lua_call(L, 1, 1);
  bool unfinished = lua_toboolean(L, -1);
  lua_pop(L, 1);
  return unfinished;
}

/* Reads lines until they are whole statements, and runs them. Returns whether input has ended. */
static int take_entry(lua_State *L) {
  ls_reading reading = ls_read_line(L, NULL);
  while (reading == LS_LINE && is_unfinished(L)) {
    reading = ls_read_line(L, lua_tostring(L, -1));
    if (reading == LS_LINE) {
      lua_pushliteral(L, "\n");
      lua_insert(L, -2);
      lua_concat(L, 3);
    }
  }
  bool has_text = lua_gettop(L) > 0;
  if (has_text)
    ls_remember(lua_tostring(L, 1));
  if (has_text && reading != LS_CANCELLED) {
    ls_push_host_function(L, "session", "run");
    lua_insert(L, 1);
    lua_call(L, 1, 0);
  }
  lua_pushboolean(L, reading == LS_END_OF_INPUT && !has_text);
  return 1;
}

void ls_run_repl(lua_State *L) {
  if (isatty(STDIN_FILENO))
    puts("liestep " LS_VERSION ". ls is loaded; help() lists what it has, and Ctrl-D leaves.");
  ls_open_editor(L);
  /* Errors of the user's code are reported further in. Nothing but these would end a loop in which
   * even reading fails, for want of memory. */
  enum { MOST_FAILURES = 20 };
  for (int failures = 0; failures < MOST_FAILURES; lua_pop(L, 1)) {
    ls_interrupted = 0;
    lua_pushcfunction(L, take_entry);
    if (lua_pcall(L, 0, 1, 0) != LUA_OK) {
      ls_complain(lua_tostring(L, -1));
      failures++;
    } else if (lua_toboolean(L, -1)) {
      return;
    } else {
      failures = 0;
    }
  }
  lua_pushliteral(L, "the REPL cannot go on");
  lua_error(L);
}
