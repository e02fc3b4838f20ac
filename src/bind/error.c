#include "bind/error.h"
#include "bind/matrix.h"
#include "bind/module.h"
#include <math.h>
#include <string.h>

volatile sig_atomic_t ls_interrupted;
bool ls_refused;

void ls_push_user_line(lua_State *L) {
  lua_Debug frame;
  for (int level = 0; lua_getstack(L, level, &frame); level++) {
    lua_getinfo(L, "Sl", &frame);
    if (frame.currentline > 0 &&
        strncmp(frame.source, LS_LIBRARY_CHUNK, strlen(LS_LIBRARY_CHUNK)) != 0) {
      lua_pushfstring(L, "%s:%d: ", frame.short_src, frame.currentline);
      return;
    }
  }
  lua_pushliteral(L, "");
}

static _Noreturn void raise_top(lua_State *L, bool refusal) {
  ls_push_user_line(L);
  lua_insert(L, -2);
  lua_concat(L, 2);
  ls_refused = refusal;
  lua_error(L);
  __builtin_unreachable();
}

void ls_raise(lua_State *L, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  lua_pushvfstring(L, format, arguments);
  va_end(arguments);
  raise_top(L, false);
}

void ls_refuse(lua_State *L, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  lua_pushvfstring(L, format, arguments);
  va_end(arguments);
  raise_top(L, true);
}

void ls_raise_type(lua_State *L, int index, const char *what, const char *expected) {
  ls_raise(L, "%s: expected %s, got %s", what, expected, ls_describe(L, index));
}

const char *ls_describe(lua_State *L, int index) {
  enum { LONGEST_QUOTED = 40 };
  const ls_matrix *m = ls_test_matrix(L, index);
  ls_scalar number;
  if (m && m->kind == LS_VECTOR)
    return lua_pushfstring(L, "a vector of length %d", m->rows);
  if (m)
    return lua_pushfstring(L, "a %dx%d matrix", m->rows, m->cols);
  if (lua_isnoneornil(L, index))
    return lua_pushliteral(L, "nil");
  if (ls_to_scalar(L, index, &number) && isnan(number.value))
    return lua_pushliteral(L, "NaN");
  if (lua_type(L, index) == LUA_TNUMBER || lua_isboolean(L, index))
    return luaL_tolstring(L, index, NULL);
  if (lua_type(L, index) == LUA_TSTRING && lua_rawlen(L, index) <= LONGEST_QUOTED)
    return lua_pushfstring(L, "the string \"%s\"", lua_tostring(L, index));
  if (luaL_getmetafield(L, index, "__name") == LUA_TSTRING)
    return lua_pushfstring(L, "a %s", lua_tostring(L, -1));
  return lua_pushfstring(L, "a %s", luaL_typename(L, index));
}

bool ls_is_interrupt(lua_State *L, int index) {
  int top = lua_gettop(L);
  lua_pushvalue(L, index);
  /* A run's error is a table. */
  if (lua_istable(L, -1)) {
    lua_pushliteral(L, "message");
    lua_rawget(L, -2);
  }
  bool found = lua_type(L, -1) == LUA_TSTRING && strstr(lua_tostring(L, -1), "interrupted!");
  lua_settop(L, top);
  return found;
}

static int is_interrupt(lua_State *L) {
  lua_settop(L, 1);
  lua_pushboolean(L, ls_is_interrupt(L, 1));
  return 1;
}

void ls_poll(lua_State *L) {
  if (ls_interrupted) {
    ls_interrupted = 0;
    ls_raise(L, "interrupted!");
  }
}

static int user_line(lua_State *L) {
  ls_push_user_line(L);
  return 1;
}

static int describe(lua_State *L) {
  ls_describe(L, 1);
  return 1;
}

static int refuse(lua_State *L) { ls_refuse(L, "%s", luaL_checkstring(L, 1)); }

static int poll(lua_State *L) {
  ls_poll(L);
  return 0;
}

void ls_open_errors(lua_State *L) {
  static const luaL_Reg functions[] = {
      {"user_line", user_line}, {"describe", describe},         {"refuse", refuse},
      {"poll", poll},           {"is_interrupt", is_interrupt}, {NULL, NULL}};
  luaL_setfuncs(L, functions, 0);
}
