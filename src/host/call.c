/* Protected calls, and how their errors reach the user. */
#include "host/host.h"
#include <stdio.h>

void ls_push_host_function(lua_State *L, const char *module, const char *name) {
  /* A script may replace the global `require`, so the host keeps the first one it saw. */
  static const char key;
  if (lua_rawgetp(L, LUA_REGISTRYINDEX, &key) == LUA_TNIL) {
    lua_pop(L, 1);
    lua_getglobal(L, "require");
    lua_pushvalue(L, -1);
    lua_rawsetp(L, LUA_REGISTRYINDEX, &key);
  }
  lua_pushfstring(L, "liestep.host.%s", module);
  lua_call(L, 1, 1);
  lua_getfield(L, -1, name);
  lua_remove(L, -2);
}

void ls_complain(const char *message) {
  (void)fflush(stdout);
  (void)fprintf(stderr, "liestep: %s\n", message ? message : "unknown error");
}

bool ls_call_reporting(lua_State *L, int arguments, int results) {
  int handler = lua_gettop(L) - arguments;
  ls_push_host_function(L, "report", "describe");
  lua_insert(L, handler);
  bool ok = lua_pcall(L, arguments, results, handler) == LUA_OK;
  lua_remove(L, handler);
  if (!ok) {
    ls_complain(lua_tostring(L, -1));
    lua_pop(L, 1);
  }
  return ok;
}
