/* What Lua's debug library does not tell of a function or a userdata, or tells too slowly. */
#include "bind/matrix/matrix.h"
#include "bind/module.h"
#include <dlfcn.h>
#include <string.h>

static int keep_piece(lua_State *L, const void *bytes, size_t size, void *count) {
  lua_pushlstring(L, bytes, size);
  lua_rawseti(L, 2, ++*(int *)count);
  return 0;
}

/* The piece as a count, which has seven bits to a byte and a mark on the last. Otherwise -1. */
static lua_Integer count_in(lua_State *L, int piece) {
  size_t size;
  lua_rawgeti(L, 2, piece);
  const unsigned char *bytes = (const unsigned char *)lua_tolstring(L, -1, &size);
  lua_Integer count = size == 0 || size > 5 ? -1 : 0;
  for (size_t i = 0; i < size && count >= 0; i++)
    count = (bytes[i] >= 128) == (i == size - 1) ? count << 7 | (bytes[i] & 127) : -1;
  lua_pop(L, 1);
  return count;
}

static void drop_pieces(lua_State *L, int first, int last) {
  for (int k = first; k <= last; k++) {
    lua_pushliteral(L, "");
    lua_rawseti(L, 2, k);
  }
}

/* code(f) gives the dump of a Lua function, without what depends on where it stands in its file,
 * and a list of the strings in it.
 *
 * The dump is not parsed. Lua hands it over in pieces, one for each number, string or array, and
 * the last two follow their size. Instructions are the only array with four bytes to an item. A
 * function's first and last line stand a fixed number of pieces before them. The registers that
 * the upvalues come from, three pieces each, stand before the count of inner functions. */
static int code(lua_State *L) {
  enum { LAST_LINE = 5, FIRST_LINE = 6, INNER_COUNT = 8, DEBUG_COUNTS = 4, INSTRUCTION_BYTES = 4 };
  int pieces = 0, strings = 0, functions = 0;
  lua_Debug function;
  luaL_checktype(L, 1, LUA_TFUNCTION);
  lua_settop(L, 1);
  lua_newtable(L);
  lua_newtable(L);
  lua_pushvalue(L, 1);
  luaL_argcheck(L, lua_dump(L, keep_piece, &pieces, true) == 0, 1, "not written in Lua");
  lua_getinfo(L, ">u", &function);
  int inner_count = pieces - DEBUG_COUNTS;
  for (int k = FIRST_LINE + 1; k <= pieces; k++, lua_settop(L, 3)) {
    lua_Integer count = count_in(L, k - 1);
    lua_rawgeti(L, 2, k);
    lua_Integer size = (lua_Integer)lua_rawlen(L, -1);
    if (size > 0 && size == count - 1) {
      lua_rawseti(L, 3, ++strings);
    } else if (size > 0 && size == INSTRUCTION_BYTES * count) {
      drop_pieces(L, k - FIRST_LINE, k - LAST_LINE);
      inner_count = ++functions == 2 ? k - INNER_COUNT : inner_count;
    }
  }
  drop_pieces(L, inner_count - 3 * function.nups, inner_count - 1);
  luaL_Buffer buffer;
  luaL_buffinit(L, &buffer);
  for (int k = 1; k <= pieces; k++) {
    lua_rawgeti(L, 2, k);
    luaL_addvalue(&buffer);
  }
  luaL_pushresult(&buffer);
  lua_pushvalue(L, 3);
  return 2;
}

/* The place of a C function within its library, which is the same in every process. */
static int code_offset(lua_State *L) {
  const char *address = (const char *)lua_tocfunction(L, 1);
  Dl_info library;
  bool found = address && dladdr(address, &library);
  lua_pushinteger(L, found ? address - (const char *)library.dli_fbase : 0);
  return 1;
}

/* The entries of a matrix, or all of another userdata. */
static char *contents_at(lua_State *L, int index, size_t *size) {
  luaL_checktype(L, index, LUA_TUSERDATA);
  ls_matrix *m = ls_test_any(L, index);
  *size = m ? ls_size(m) * sizeof(double) : lua_rawlen(L, index);
  return m ? (char *)m->data : lua_touserdata(L, index);
}

static int contents(lua_State *L) {
  size_t size;
  const char *bytes = contents_at(L, 1, &size);
  lua_pushlstring(L, bytes, size);
  return 1;
}

/* set_contents(userdata, bytes), for one that holds no pointers. */
static int set_contents(lua_State *L) {
  size_t size, given;
  char *bytes = contents_at(L, 1, &size);
  const char *wanted = luaL_checklstring(L, 2, &given);
  luaL_argcheck(L, given == size, 2, "wrong length");
  memcpy(bytes, wanted, size);
  return 0;
}

/* Floats are compared by their bits, so NaN equals itself and -0 differs from 0. */
static bool is_same(lua_State *L, int a, int b) {
  if (lua_type(L, a) != LUA_TNUMBER || lua_type(L, b) != LUA_TNUMBER)
    return lua_rawequal(L, a, b);
  if (lua_isinteger(L, a) || lua_isinteger(L, b))
    return lua_isinteger(L, a) == lua_isinteger(L, b) && lua_rawequal(L, a, b);
  union {
    double number;
    uint64_t bits;
  } x = {lua_tonumber(L, a)}, y = {lua_tonumber(L, b)};
  return x.bits == y.bits;
}

/* The stack while a variable is compared. store/reachable.lua describes its fields. */
enum { VARIABLES = 1, VARIABLE, OWNER, KEY, SAVED };

static bool is_table_as_saved(lua_State *L) {
  enum { COUNT = 4, METATABLE, COUNTS };
  lua_rawgeti(L, VARIABLE, COUNT);
  lua_Integer left = lua_tointeger(L, -1);
  lua_rawgeti(L, VARIABLE, METATABLE);
  if (!lua_getmetatable(L, OWNER))
    lua_pushnil(L);
  if (!lua_rawequal(L, -1, -2))
    return false;
  for (lua_pushnil(L); lua_next(L, OWNER); lua_pop(L, 2)) {
    lua_pushvalue(L, -2);
    if (lua_rawget(L, SAVED) != LUA_TNIL) {
      if (!is_same(L, -1, -2))
        return false;
      left--;
      continue;
    }
    if (lua_rawgeti(L, VARIABLE, COUNTS) == LUA_TNIL)
      return false;
    lua_pushvalue(L, -4);
    lua_call(L, 1, 1);
    if (lua_toboolean(L, -1))
      return false;
    lua_pop(L, 1);
  }
  return left == 0;
}

static bool is_as_saved(lua_State *L) {
  int owner = lua_rawgeti(L, VARIABLE, 1), key = lua_rawgeti(L, VARIABLE, 2);
  lua_rawgeti(L, VARIABLE, 3);
  if (key == LUA_TNIL && owner == LUA_TTABLE)
    return is_table_as_saved(L);
  if (key == LUA_TNIL) {
    size_t size;
    const char *bytes = contents_at(L, OWNER, &size);
    return size == lua_rawlen(L, SAVED) && memcmp(bytes, lua_tostring(L, SAVED), size) == 0;
  }
  if (owner == LUA_TFUNCTION) {
    lua_getupvalue(L, OWNER, (int)lua_tointeger(L, KEY));
  } else if (key == LUA_TFUNCTION) {
    lua_pushvalue(L, KEY);
    lua_pushvalue(L, OWNER);
    lua_call(L, 1, 1);
  } else {
    lua_pushvalue(L, KEY);
    lua_rawget(L, OWNER);
  }
  return is_same(L, -1, SAVED);
}

/* next_changed(variables, after) gives the place of the next that is not as saved, and itself. */
static int next_changed(lua_State *L) {
  luaL_checktype(L, VARIABLES, LUA_TTABLE);
  for (lua_Integer k = lua_tointeger(L, 2) + 1;; k++) {
    lua_settop(L, VARIABLES);
    if (lua_rawgeti(L, VARIABLES, k) != LUA_TTABLE)
      return 0;
    if (!is_as_saved(L)) {
      lua_pushinteger(L, k);
      lua_pushvalue(L, VARIABLE);
      return 2;
    }
  }
}

void ls_open_inspection(lua_State *L) {
  static const luaL_Reg functions[] = {{"code", code},
                                       {"code_offset", code_offset},
                                       {"contents", contents},
                                       {"set_contents", set_contents},
                                       {"next_changed", next_changed},
                                       {NULL, NULL}};
  luaL_setfuncs(L, functions, 0);
}
