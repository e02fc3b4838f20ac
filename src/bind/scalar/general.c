#include "bind/scalar/general.h"
#include "bind/module.h"

static const ls_type types[] = {
    [LS_COMPLEX_NUMBER] = {"complex number"}, [LS_OPERATOR] = {"sparse matrix"}};

/* The registry holds core.general under this key. */
static const char functions_key;

bool (*ls_is_general)(lua_State *L, int index);

ls_general ls_general_kind(lua_State *L, int index) {
  if (!lua_istable(L, index))
    return ls_test(L, index, types + LS_OPERATOR) ? LS_OPERATOR : LS_NOT_GENERAL;
  if (!lua_getmetatable(L, index))
    return LS_NOT_GENERAL;
  lua_rawgetp(L, LUA_REGISTRYINDEX, types + LS_COMPLEX_NUMBER);
  bool is_complex = lua_rawequal(L, -1, -2);
  lua_pop(L, 2);
  return is_complex ? LS_COMPLEX_NUMBER : LS_NOT_GENERAL;
}

bool ls_to_complex(lua_State *L, int index, ls_scalar *re, ls_scalar *im) {
  if (ls_general_kind(L, index) != LS_COMPLEX_NUMBER)
    return false;
  index = lua_absindex(L, index);
  lua_getfield(L, index, "re");
  lua_getfield(L, index, "im");
  bool is_whole = ls_to_scalar(L, -2, re) && ls_to_scalar(L, -1, im);
  lua_pop(L, 2);
  return is_whole;
}

void ls_push_complex(lua_State *L, ls_scalar re, ls_scalar im) {
  lua_createtable(L, 0, 2);
  ls_push_scalar(L, re);
  lua_setfield(L, -2, "re");
  ls_push_scalar(L, im);
  lua_setfield(L, -2, "im");
  lua_rawgetp(L, LUA_REGISTRYINDEX, types + LS_COMPLEX_NUMBER);
  lua_setmetatable(L, -2);
}

void ls_push_general(lua_State *L, const char *name) {
  lua_rawgetp(L, LUA_REGISTRYINDEX, &functions_key);
  lua_getfield(L, -1, name);
  lua_remove(L, -2);
}

int ls_defer(lua_State *L, const char *name) {
  ls_push_general(L, name);
  lua_insert(L, 1);
  lua_call(L, lua_gettop(L) - 1, LUA_MULTRET);
  return lua_gettop(L);
}

/* Lua compares only values of one type, so a sparse matrix is a userdata as a dense one is. */
static int wrap_operator(lua_State *L) {
  ls_new(L, types + LS_OPERATOR, sizeof(void *), 1);
  lua_pushvalue(L, 1);
  lua_setiuservalue(L, -2, 1);
  return 1;
}

/* Gives the operator that a sparse matrix holds, or nil. */
static int operator_of(lua_State *L) {
  ls_test(L, 1, types + LS_OPERATOR) ? (void)lua_getiuservalue(L, 1, 1) : lua_pushnil(L);
  return 1;
}

void ls_open_general(lua_State *L) {
  luaL_setfuncs(L,
                (const luaL_Reg[]){
                    {"wrap_operator", wrap_operator}, {"operator_of", operator_of}, {NULL, NULL}},
                0);
  for (ls_general kind = LS_COMPLEX_NUMBER; kind <= LS_OPERATOR; kind++)
    ls_define(L, types + kind, (const luaL_Reg[]){{NULL, NULL}});
  lua_newtable(L);
  lua_pushvalue(L, -1);
  lua_rawsetp(L, LUA_REGISTRYINDEX, &functions_key);
  lua_setfield(L, -2, "general");
}
