/* Mathematical functions that take recorded numbers too. On plain numbers, those that Lua has are
 * Lua's own. */
#include "bind/module.h"
#include "bind/scalar/general.h"
#include "tape/elementary.h"
#include <lualib.h>
#include <math.h>

enum { ORIGINAL = 1, ELEMENTARY, NAME };

static int elementary_of(lua_State *L) {
  return (int)lua_tointeger(L, lua_upvalueindex(ELEMENTARY));
}

static ls_scalar argument(lua_State *L, int index) {
  return ls_check_scalar(L, index, lua_tostring(L, lua_upvalueindex(NAME)));
}

static bool is_plain_call(lua_State *L) {
  for (int i = lua_gettop(L); i > 0; i--)
    if (lua_type(L, i) == LUA_TUSERDATA || (lua_istable(L, i) && ls_general_kind(L, i)))
      return false;
  return true;
}

static int call_original(lua_State *L) { return lua_tocfunction(L, lua_upvalueindex(ORIGINAL))(L); }

static int push(lua_State *L, ls_scalar result) {
  ls_push_scalar(L, result);
  return 1;
}

void (*ls_entrywise_call)(lua_State *L, int elementary, const char *what);

static bool is_matrix(lua_State *L, int index) {
  return lua_type(L, index) == LUA_TUSERDATA && !ls_is_symbol(L, index) &&
         luaL_getmetafield(L, index, "__describe") != LUA_TNIL && (lua_pop(L, 1), true);
}

/* Of the first one or two arguments. */
static int apply(lua_State *L, int elementary) {
  bool has_two = ls_elementaries[elementary].arity == 2;
  if (ls_is_general(L, 1) || (has_two && ls_is_general(L, 2))) {
    ls_push_general(L, "elementary");
    lua_pushstring(L, ls_elementaries[elementary].name);
    lua_pushvalue(L, 1);
    has_two &&lua_gettop(L) > 4 ? lua_pushvalue(L, 2) : lua_pushnil(L);
    lua_call(L, 3, 1);
    return 1;
  }
  if (is_matrix(L, 1) || (has_two && is_matrix(L, 2))) {
    ls_entrywise_call(L, elementary, lua_tostring(L, lua_upvalueindex(NAME)));
    return 1;
  }
  ls_scalar a = argument(L, 1);
  return push(L, ls_apply(L, elementary, a, has_two ? argument(L, 2) : ls_plain(0)));
}

static int standard(lua_State *L) {
  return is_plain_call(L) ? call_original(L) : apply(L, elementary_of(L));
}

static int special(lua_State *L) { return apply(L, elementary_of(L)); }

static int split_whole(lua_State *L) {
  if (is_plain_call(L))
    return call_original(L);
  ls_scalar x = argument(L, 1), whole = ls_apply(L, LS_TRUNC, x, ls_plain(0));
  push(L, whole);
  push(L, x);
  push(L, whole);
  lua_arith(L, LUA_OPSUB);
  return 2;
}

static int to_integer(lua_State *L) {
  if (!ls_is_symbol(L, 1))
    return call_original(L);
  ls_scalar x = argument(L, 1), whole = ls_apply(L, LS_FLOOR, x, ls_plain(0));
  if (ls_compare(L, LS_EQUAL, x, whole))
    return push(L, whole);
  luaL_pushfail(L);
  return 1;
}

static int extreme(lua_State *L) {
  if (is_plain_call(L))
    return call_original(L);
  if (lua_gettop(L) == 1)
    return push(L, argument(L, 1));
  for (int left = lua_gettop(L); left > 1; left--) {
    apply(L, elementary_of(L));
    lua_replace(L, 2);
    lua_remove(L, 1);
  }
  return 1;
}

static int arctangent(lua_State *L) {
  if (is_plain_call(L))
    return call_original(L);
  if (lua_isnoneornil(L, 2)) {
    lua_settop(L, 1);
    lua_pushnumber(L, 1);
  }
  return apply(L, LS_ATAN2);
}

static int logarithm(lua_State *L) {
  if (is_plain_call(L))
    return call_original(L);
  /* Lua's are exact at the powers of these two bases. */
  double base = lua_tonumber(L, 2);
  if (base == 2 || base == 10)
    return apply(L, ls_find_elementary(base == 2 ? "log2" : "log10"));
  if (lua_isnoneornil(L, 2))
    return apply(L, LS_LOGARITHM);
  lua_settop(L, 2);
  for (int i = 0; i < 2; i++) {
    apply(L, LS_LOGARITHM);
    lua_remove(L, 1);
  }
  lua_arith(L, LUA_OPDIV);
  return 1;
}

static int rescale(lua_State *L, double factor) {
  if (is_plain_call(L))
    return call_original(L);
  is_matrix(L, 1) ? lua_settop(L, 1) : (void)push(L, argument(L, 1));
  lua_pushnumber(L, factor);
  lua_arith(L, LUA_OPMUL);
  return 1;
}

static int to_radians(lua_State *L) { return rescale(L, M_PI / 180); }
static int to_degrees(lua_State *L) { return rescale(L, 180 / M_PI); }

static const luaL_Reg replacements[] = {
    {"sin", standard},         {"cos", standard},   {"tan", standard},   {"asin", standard},
    {"acos", standard},        {"exp", standard},   {"sqrt", standard},  {"abs", standard},
    {"fmod", standard},        {"floor", standard}, {"ceil", standard},  {"modf", split_whole},
    {"tointeger", to_integer}, {"min", extreme},    {"max", extreme},    {"log", logarithm},
    {"atan", arctangent},      {"rad", to_radians}, {"deg", to_degrees}, {"sinh", standard},
    {"cosh", standard},        {"tanh", standard},  {"pow", standard},   {"log10", standard},
    {"atan2", standard},       {NULL, NULL}};

/* The registry maps C functions to their substitutes under this key. */
static const char substitutes_key;

void ls_add_substitute(lua_State *L, lua_CFunction original) {
  if (lua_rawgetp(L, LUA_REGISTRYINDEX, &substitutes_key) == LUA_TNIL) {
    lua_pop(L, 1);
    lua_newtable(L);
    lua_pushvalue(L, -1);
    lua_rawsetp(L, LUA_REGISTRYINDEX, &substitutes_key);
  }
  lua_pushcfunction(L, original);
  lua_rotate(L, -3, -1);
  lua_rawset(L, -3);
  lua_pop(L, 1);
}

void ls_substitute_function(lua_State *L) {
  lua_rawgetp(L, LUA_REGISTRYINDEX, &substitutes_key);
  lua_pushvalue(L, -2);
  if (lua_rawget(L, -2) != LUA_TNIL)
    lua_copy(L, -1, -3);
  lua_pop(L, 2);
}

/* With Lua's own function on top of the stack, leaves in its place one that also records. */
static void wrap(lua_State *L, const char *name, lua_CFunction function) {
  lua_pushinteger(L, ls_find_elementary(name));
  lua_pushfstring(L, "math.%s", name);
  lua_pushcclosure(L, function, 3);
}

/* Pushes the replacements for the functions that this build of Lua has. */
static void push_replacements(lua_State *L) {
  if (lua_rawgetp(L, LUA_REGISTRYINDEX, replacements) == LUA_TTABLE)
    return;
  lua_pop(L, 1);
  lua_newtable(L);
  lua_pushcfunction(L, luaopen_math);
  lua_call(L, 0, 1);
  for (const luaL_Reg *entry = replacements; entry->name; entry++) {
    if (lua_getfield(L, -1, entry->name) == LUA_TFUNCTION) {
      lua_CFunction original = lua_tocfunction(L, -1);
      wrap(L, entry->name, entry->func);
      lua_pushvalue(L, -1);
      ls_add_substitute(L, original);
    }
    lua_setfield(L, -3, entry->name);
  }
  lua_pop(L, 1);
  lua_pushvalue(L, -1);
  lua_rawsetp(L, LUA_REGISTRYINDEX, replacements);
}

void ls_install_math(lua_State *L) {
  push_replacements(L);
  for (lua_pushnil(L); lua_next(L, -2);) {
    lua_pushvalue(L, -2);
    lua_insert(L, -2);
    lua_settable(L, -5);
  }
  lua_pop(L, 1);
}

void ls_open_math(lua_State *L) {
  /* As a part of the module they are known to have no effects. */
  push_replacements(L);
  lua_setfield(L, -2, "standard_math");
  lua_newtable(L);
  for (const ls_elementary *entry = ls_elementaries; entry->name; entry++) {
    lua_pushnil(L);
    wrap(L, entry->name, special);
    lua_setfield(L, -2, entry->name);
  }
  lua_setfield(L, -2, "elementary");
}
