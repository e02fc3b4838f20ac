#include "bind/base/object.h"
#include <stdint.h>

/* AddressSanitizer sees an overrun only at the end of a block of its own. */
#ifdef __SANITIZE_ADDRESS__
enum { SMALLEST_BLOCK = 0 };
#else
enum { SMALLEST_BLOCK = 896 };
#endif

void *ls_check(lua_State *L, int index, const ls_type *type) {
  void *object = ls_test(L, index, type);
  if (!object)
    ls_raise(L, "expected a %s, got %s", type->name, ls_describe(L, index));
  return object;
}

void *ls_new(lua_State *L, const ls_type *type, size_t size, int user_values) {
  const ls_type **object = lua_newuserdatauv(L, size, user_values);
  *object = type;
  lua_rawgetp(L, LUA_REGISTRYINDEX, type);
  lua_setmetatable(L, -2);
  return object;
}

void ls_define(lua_State *L, const ls_type *type, const luaL_Reg *functions) {
  luaL_getsubtable(L, -1, "metatables");
  /* A module that is loaded again keeps its metatables, for the objects that exist already. */
  if (lua_rawgetp(L, LUA_REGISTRYINDEX, type) == LUA_TNIL) {
    lua_pop(L, 1);
    lua_newtable(L);
    lua_pushvalue(L, -1);
    lua_setfield(L, -2, "__index");
    lua_pushstring(L, type->name);
    lua_setfield(L, -2, "__name");
    luaL_setfuncs(L, functions, 0);
    lua_pushvalue(L, -1);
    lua_rawsetp(L, LUA_REGISTRYINDEX, type);
  }
  lua_setfield(L, -2, type->name);
  lua_pop(L, 1);
}

void ls_define_weak_table(lua_State *L, const void *key, const char *mode) {
  if (lua_rawgetp(L, LUA_REGISTRYINDEX, key) == LUA_TNIL) {
    lua_newtable(L);
    lua_newtable(L);
    lua_pushstring(L, mode);
    lua_setfield(L, -2, "__mode");
    lua_setmetatable(L, -2);
    lua_rawsetp(L, LUA_REGISTRYINDEX, key);
  }
  lua_pop(L, 1);
}

/* Pushes a block that takes the place of the owner's first user value, and holds the old one. */
static char *chain_block(lua_State *L, int owner, size_t bytes, int user_values) {
  char *block = lua_newuserdatauv(L, bytes, user_values);
  if (bytes >= sizeof(void *))
    memset(block, 0, sizeof(void *));
  lua_getiuservalue(L, owner, 1);
  lua_setiuservalue(L, -2, 1);
  lua_pushvalue(L, -1);
  lua_setiuservalue(L, owner, 1);
  return block;
}

static void *reserve(ls_arena *base, size_t bytes) {
  ls_owned_arena *arena = (ls_owned_arena *)base;
  size_t padding = -(uintptr_t)arena->next % LS_ALIGNMENT;
  if (!arena->next || padding + bytes > arena->left) {
    arena->left = (bytes > SMALLEST_BLOCK ? bytes : SMALLEST_BLOCK) + LS_ALIGNMENT;
    arena->next = chain_block(arena->L, arena->owner, arena->left, 1);
    lua_pop(arena->L, 1);
    padding = -(uintptr_t)arena->next % LS_ALIGNMENT;
  }
  char *memory = arena->next + padding;
  arena->next = memory + bytes;
  arena->left -= padding + bytes;
  return memory;
}

ls_owned_arena ls_arena_of(lua_State *L, int owner) {
  return (ls_owned_arena){{reserve}, L, lua_absindex(L, owner), NULL, 0};
}

void ls_anchor(lua_State *L, int owner, int index) {
  index = lua_absindex(L, index);
  chain_block(L, lua_absindex(L, owner), 0, 2);
  lua_pushvalue(L, index);
  lua_setiuservalue(L, -2, 2);
  lua_pop(L, 1);
}

double *ls_push_workspace(lua_State *L, size_t count) {
  char *block = lua_newuserdatauv(L, count * sizeof(double) + LS_ALIGNMENT, 0);
  return (double *)(block + -(uintptr_t)block % LS_ALIGNMENT);
}
