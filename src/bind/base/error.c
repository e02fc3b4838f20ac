#include "bind/base/error.h"
#include "bind/module.h"
#include <math.h>
#include <string.h>

volatile sig_atomic_t ls_interrupted;

static const char *const kind_names[] = {"usage",       "numerical", "file",
                                         "interrupted", "foreign",   NULL};

/* The registry has the latest messages under this key, in a ring. */
enum { REMEMBERED = 16 };
static ls_error_kind kinds[REMEMBERED];

static bool is_library(const lua_Debug *function) {
  return strncmp(function->source, LS_LIBRARY_CHUNK, strlen(LS_LIBRARY_CHUNK)) == 0;
}

void ls_push_user_line(lua_State *L) {
  lua_Debug frame;
  for (int level = 0; lua_getstack(L, level, &frame); level++) {
    lua_getinfo(L, "Sl", &frame);
    if (frame.currentline > 0 && !is_library(&frame)) {
      lua_pushfstring(L, "%s:%d: ", frame.short_src, frame.currentline);
      return;
    }
  }
  lua_pushliteral(L, "");
}

static _Noreturn void raise_top(lua_State *L, ls_error_kind kind) {
  static int next;
  ls_push_user_line(L);
  lua_insert(L, -2);
  lua_concat(L, 2);
  lua_rawgetp(L, LUA_REGISTRYINDEX, kinds);
  lua_pushvalue(L, -2);
  lua_rawseti(L, -2, next + 1);
  lua_pop(L, 1);
  kinds[next] = kind;
  next = (next + 1) % REMEMBERED;
  lua_error(L);
  __builtin_unreachable();
}

void ls_raise(lua_State *L, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  lua_pushvfstring(L, format, arguments);
  va_end(arguments);
  raise_top(L, LS_USAGE_ERROR);
}

void ls_refuse(lua_State *L, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  lua_pushvfstring(L, format, arguments);
  va_end(arguments);
  raise_top(L, LS_NUMERICAL_ERROR);
}

void ls_raise_type(lua_State *L, int index, const char *what, const char *expected) {
  ls_raise(L, "%s: expected %s, got %s", what, expected, ls_describe(L, index));
}

const char *ls_describe(lua_State *L, int index) {
  enum { LONGEST_QUOTED = 40 };
  index = lua_absindex(L, index);
  if (lua_isnoneornil(L, index))
    return lua_pushliteral(L, "nil");
  if ((lua_isuserdata(L, index) || lua_istable(L, index)) && luaL_callmeta(L, index, "__describe"))
    return lua_tostring(L, -1);
  if (lua_type(L, index) == LUA_TNUMBER && isnan(lua_tonumber(L, index)))
    return lua_pushliteral(L, "NaN");
  if (lua_type(L, index) == LUA_TNUMBER || lua_isboolean(L, index))
    return luaL_tolstring(L, index, NULL);
  if (lua_type(L, index) == LUA_TSTRING && lua_rawlen(L, index) <= LONGEST_QUOTED)
    return lua_pushfstring(L, "the string \"%s\"", lua_tostring(L, index));
  if (luaL_getmetafield(L, index, "__name") == LUA_TSTRING)
    return lua_pushfstring(L, "a %s", lua_tostring(L, -1));
  return lua_pushfstring(L, "a %s", luaL_typename(L, index));
}

static ls_error_kind kind_of_message(lua_State *L) {
  static const char ending[] = "interrupted!";
  lua_rawgetp(L, LUA_REGISTRYINDEX, kinds);
  for (int i = 0; i < REMEMBERED; i++, lua_pop(L, 1))
    if (lua_rawgeti(L, -1, i + 1) == LUA_TSTRING && lua_rawequal(L, -1, -3))
      return kinds[i];
  /* Stock Lua answers Ctrl-C with a message of its own, and a coroutine adds a line to ours. */
  size_t length;
  const char *message = lua_tolstring(L, -2, &length);
  return length >= strlen(ending) && strcmp(message + length - strlen(ending), ending) == 0
             ? LS_INTERRUPTION
             : LS_FOREIGN_ERROR;
}

ls_error_kind ls_kind_of_error(lua_State *L, int index) {
  enum { DEEPEST = 8 };
  int top = lua_gettop(L);
  lua_pushvalue(L, index);
  /* The error of a run has the kind of its cause. */
  for (int depth = 0; depth < DEEPEST && lua_istable(L, -1); depth++) {
    lua_rawgetp(L, LUA_REGISTRYINDEX, kind_names);
    lua_rawget(L, -2);
    lua_remove(L, -2);
  }
  ls_error_kind kind = lua_type(L, -1) == LUA_TSTRING ? kind_of_message(L) : LS_FOREIGN_ERROR;
  lua_settop(L, top);
  return kind;
}

static int error_kind(lua_State *L) {
  lua_settop(L, 1);
  lua_pushstring(L, kind_names[ls_kind_of_error(L, 1)]);
  return 1;
}

void ls_poll(lua_State *L) {
  if (ls_interrupted) {
    ls_interrupted = 0;
    lua_pushliteral(L, "interrupted!");
    raise_top(L, LS_INTERRUPTION);
  }
}

static int user_line(lua_State *L) {
  ls_push_user_line(L);
  return 1;
}

/* Whose a function is: "C", "library" or "user". */
static int origin(lua_State *L) {
  lua_Debug function;
  luaL_checktype(L, 1, LUA_TFUNCTION);
  lua_pushvalue(L, 1);
  lua_getinfo(L, ">S", &function);
  lua_pushstring(L, *function.what == 'C' ? "C" : is_library(&function) ? "library" : "user");
  return 1;
}

static int describe(lua_State *L) {
  ls_describe(L, 1);
  return 1;
}

/* raise(kind, text) */
static int raise_error(lua_State *L) {
  ls_error_kind kind = luaL_checkoption(L, 1, NULL, kind_names);
  luaL_checkstring(L, 2);
  lua_settop(L, 2);
  raise_top(L, kind);
}

static int poll(lua_State *L) {
  ls_poll(L);
  return 0;
}

void ls_open_errors(lua_State *L) {
  static const luaL_Reg functions[] = {{"user_line", user_line},
                                       {"describe", describe},
                                       {"raise", raise_error},
                                       {"poll", poll},
                                       {"error_kind", error_kind},
                                       {"origin", origin},
                                       {NULL, NULL}};
  luaL_setfuncs(L, functions, 0);
  lua_createtable(L, REMEMBERED, 0);
  lua_rawsetp(L, LUA_REGISTRYINDEX, kinds);
  lua_pushliteral(L, "cause");
  lua_rawsetp(L, LUA_REGISTRYINDEX, kind_names);
}
