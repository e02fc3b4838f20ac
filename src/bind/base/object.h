/* Userdata and the memory that belongs to it. Lua owns all of it, so an error cannot leak any. */
#ifndef LS_OBJECT_H
#define LS_OBJECT_H

#include "base/arena.h"
#include "bind/base/error.h"

/* Every object starts with a pointer to its type, which is quicker to check than a metatable. */
typedef struct {
  const char *name;
} ls_type;

static inline void *ls_test(lua_State *L, int index, const ls_type *type) {
  const ls_type **object = lua_touserdata(L, index);
  return object && lua_rawlen(L, index) >= sizeof(void *) && *object == type ? object : NULL;
}

void *ls_check(lua_State *L, int index, const ls_type *type);

/* Pushes an object; only its type is initialised. */
void *ls_new(lua_State *L, const ls_type *type, size_t size, int user_values);

/* Makes the type's metatable, and lists it in the `metatables` of the module on top of the stack.
 * Without an __index among the functions, the metatable serves as its own. */
void ls_define(lua_State *L, const ls_type *type, const luaL_Reg *functions);

/* Puts a weak table in the registry under a key, unless it has one. */
void ls_define_weak_table(lua_State *L, const void *key, const char *mode);

/* An arena whose memory lives as long as the object at `owner`, through its first user value. */
typedef struct {
  ls_arena base;
  lua_State *L;
  int owner;
  char *next;
  size_t left;
} ls_owned_arena;

ls_owned_arena ls_arena_of(lua_State *L, int owner);

/* Keeps the value at `index` alive as long as the object at `owner`. */
void ls_anchor(lua_State *L, int owner, int index);

/* Pushes a block of memory that the collector frees. */
double *ls_push_workspace(lua_State *L, size_t count);

#endif
