/* Lets stock Lua require "liestep.assertions" before "liestep": for a dotted name that no other
 * searcher finds, it looks for this function in liestep.so. */
#include "bind/module.h"
#include <lauxlib.h>

__attribute__((visibility("default"))) int luaopen_liestep_assertions(lua_State *L);

int luaopen_liestep_assertions(lua_State *L) {
  luaL_requiref(L, "liestep", luaopen_liestep, 0);
  luaL_getsubtable(L, LUA_REGISTRYINDEX, LUA_PRELOAD_TABLE);
  lua_getfield(L, -1, "liestep.assertions");
  lua_call(L, 0, 1);
  return 1;
}
