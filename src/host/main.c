#include "bind/module.h"
#include <lauxlib.h>
#include <lualib.h>

int main(int argc, char **argv) {
  lua_State *L = luaL_newstate();
  luaL_openlibs(L);
  lua_gc(L, LUA_GCGEN, 0, 0);
  ls_install_math(L);
  luaL_requiref(L, "liestep", luaopen_liestep, 0);
  lua_newtable(L);
  for (int i = 0; i < argc; i++) {
    lua_pushstring(L, argv[i]);
    lua_rawseti(L, -2, i - 1);
  }
  lua_setglobal(L, "arg");
  int failed = luaL_dofile(L, argv[1]);
  if (failed)
    (void)fprintf(stderr, "liestep: %s\n", luaL_tolstring(L, -1, NULL));
  lua_close(L);
  return failed;
}
