/* What the C functions of Lua's libraries do, as far as a traced call has to know. */
#include "bind/record/trace.h"
#include <lualib.h>

typedef enum {
  FOREIGN,
  PURE,
  COMPARES, /* takes a recorded number for a value of its own, without an error */
  TELLS_INTEGERS,
  SETS_FIELD,
  SHIFTS,
  MOVES,
  SETS_METATABLE,
  DRAWS,
  MATCHES
} behaviour;

enum { SLOTS = 1024 };

static struct {
  lua_CFunction function;
  behaviour does;
} known[SLOTS];

static size_t slot_of(lua_CFunction function) {
  size_t at = (uintptr_t)function * 0x9e3779b97f4a7c15U >> 54;
  while (known[at].function && known[at].function != function)
    at = (at + 1) % SLOTS;
  return at;
}

static void declare(lua_CFunction function, behaviour does) {
  size_t at = slot_of(function);
  known[at].function = function;
  known[at].does = does;
}

void ls_declare_pure(lua_CFunction function) { declare(function, PURE); }

static void declare_within(lua_State *L, int depth) {
  for (lua_pushnil(L); lua_next(L, -2); lua_pop(L, 1))
    if (lua_iscfunction(L, -1))
      ls_declare_pure(lua_tocfunction(L, -1));
    else if (lua_istable(L, -1) && depth > 0)
      declare_within(L, depth - 1);
}

void ls_declare_all_pure(lua_State *L) { declare_within(L, 2); }

static bool is_recording(void) { return ls_current && ls_current->recording; }

static bool is_called_by_user(lua_State *L) {
  lua_Debug caller;
  return lua_getstack(L, 1, &caller) && ls_is_users_frame(L, &caller);
}

static void log_range(lua_State *L, int table, lua_Integer first, lua_Integer last) {
  for (lua_Integer i = first; i <= last && i >= first; i++) {
    lua_pushvalue(L, table);
    lua_pushinteger(L, i);
    ls_log_field(L);
  }
}

static void log_changes(lua_State *L, behaviour does) {
  int table = does == MOVES && lua_istable(L, 5) ? 5 : 1;
  if (!lua_istable(L, table) || !ls_is_older(L, table) || !is_called_by_user(L))
    return;
  lua_Integer length = (lua_Integer)lua_rawlen(L, table);
  if (does == SETS_METATABLE && is_recording()) {
    ls_give_up(L, "it changes the metatable of a table that outlasts the call");
  } else if (does == SETS_FIELD && !lua_isnoneornil(L, 2) && lua_rawequal(L, 2, 2)) {
    lua_pushvalue(L, 1);
    lua_pushvalue(L, 2);
    ls_log_field(L);
  } else if (does == MOVES) {
    lua_Unsigned to = lua_tointeger(L, 4);
    log_range(L, table, (lua_Integer)to,
              (lua_Integer)(to + lua_tointeger(L, 3) - lua_tointeger(L, 2)));
  } else if (does == SHIFTS) {
    log_range(L, table, 1, length + 1);
  }
}

static lua_CFunction stock_insert, stock_type, stock_tonumber, stock_pcall, stock_xpcall;

void ls_before_c_call(lua_State *L, lua_Debug *event, lua_CFunction function) {
  behaviour does = known[slot_of(function)].does;
  if (does == PURE)
    return;
  if (does == FOREIGN && is_recording()) {
    lua_getinfo(L, "n", event);
    ls_give_up(L, lua_pushfstring(L, "it calls %s, which may have state",
                                  event->name ? event->name : "a C function"));
  }
  if (does == TELLS_INTEGERS && ls_is_symbol(L, 1) && is_recording())
    ls_give_up(L, "it asks whether a varying value is an integer");
  for (int i = 1; (does == COMPARES || does == SETS_FIELD) && i <= 2; i++)
    ls_replace_symbol(L, i);
  if (does == DRAWS && lua_getinfo(L, "f", event) && lua_getupvalue(L, -1, 1))
    ls_log_bytes(L, "draws a random number");
  else if (does == MATCHES && lua_getinfo(L, "f", event) && lua_getupvalue(L, -1, 3))
    ls_log_bytes(L, "advances an iterator of gmatch");
  else if (function == stock_insert && lua_gettop(L) == 2 && lua_istable(L, 1) &&
           ls_is_older(L, 1) && is_called_by_user(L))
    log_range(L, 1, (lua_Integer)lua_rawlen(L, 1) + 1, (lua_Integer)lua_rawlen(L, 1) + 1);
  else if (does >= SETS_FIELD && does <= SETS_METATABLE)
    log_changes(L, does);
}

/* Substitutes, which the user's own code calls in place of Lua's functions. */

static int type_of(lua_State *L) {
  if (!ls_is_symbol(L, 1))
    return stock_type(L);
  lua_pushliteral(L, "number");
  return 1;
}

static int to_number(lua_State *L) {
  return ls_is_symbol(L, 1) && lua_gettop(L) == 1 ? 1 : stock_tonumber(L);
}

/* The error may be one that only a recorded number causes. */
static int check_outcome(lua_State *L, int results) {
  if (lua_toboolean(L, -results))
    return results;
  if (ls_kind_of_error(L, -1) == LS_INTERRUPTION)
    return lua_error(L);
  if (is_recording())
    ls_give_up(L, "it catches an error");
  return results;
}

static int protect(lua_State *L) { return check_outcome(L, stock_pcall(L)); }
static int protect_with_handler(lua_State *L) { return check_outcome(L, stock_xpcall(L)); }

static int print_nothing(lua_State *L) {
  ls_note_output(L, "prints");
  lua_settop(L, 1);
  return 1;
}

static int write_nothing(lua_State *L) {
  lua_getfield(L, LUA_REGISTRYINDEX, "_IO_output");
  lua_insert(L, 1);
  return print_nothing(L);
}

/* The function of that name in the table on top of the stack. */
static lua_CFunction field(lua_State *L, const char *name) {
  lua_getfield(L, -1, name);
  lua_CFunction function = lua_tocfunction(L, -1);
  lua_pop(L, 1);
  return function;
}

static void declare_named(lua_State *L, behaviour does, const char *const *names) {
  for (; *names; names++)
    if (field(L, *names))
      declare(field(L, *names), does);
}
#define DECLARE(L, does, ...) declare_named(L, does, (const char *const[]){__VA_ARGS__, NULL})

static lua_CFunction substitute(lua_State *L, const char *name, lua_CFunction function) {
  lua_CFunction original = field(L, name);
  ls_declare_pure(function);
  if (original) {
    lua_pushcfunction(L, function);
    ls_add_substitute(L, original);
  }
  return original;
}

/* Declares the iterator that a function gives for these arguments. */
static void declare_iterator(lua_State *L, const char *name, behaviour does) {
  if (lua_getfield(L, -1, name) == LUA_TFUNCTION) {
    lua_pushliteral(L, "");
    lua_pushliteral(L, "");
    lua_call(L, 2, 1);
    declare(lua_tocfunction(L, -1), does);
  }
  lua_pop(L, 1);
}

static void describe_base(lua_State *L) {
  DECLARE(L, PURE, "assert", "error", "getmetatable", "ipairs", "pairs", "pcall", "rawlen",
          "select", "tonumber", "tostring", "type", "xpcall", "require");
  DECLARE(L, COMPARES, "next", "rawequal", "rawget");
  DECLARE(L, SETS_FIELD, "rawset");
  DECLARE(L, SETS_METATABLE, "setmetatable");
  declare_iterator(L, "ipairs", PURE);
  stock_type = substitute(L, "type", type_of);
  stock_tonumber = substitute(L, "tonumber", to_number);
  stock_pcall = substitute(L, "pcall", protect);
  stock_xpcall = substitute(L, "xpcall", protect_with_handler);
  substitute(L, "print", print_nothing);
}

/* Pushes a library of Lua's, or an empty table if this state has none of that name. */
static void push_library(lua_State *L, const char *name) {
  luaL_getsubtable(L, LUA_REGISTRYINDEX, LUA_LOADED_TABLE);
  if (lua_getfield(L, -1, name) != LUA_TTABLE) {
    lua_pop(L, 1);
    lua_newtable(L);
  }
  lua_remove(L, -2);
}

void ls_open_standard(lua_State *L) {
  int top = lua_gettop(L);
  push_library(L, LUA_GNAME);
  describe_base(L);
  push_library(L, LUA_STRLIBNAME);
  declare_within(L, 0);
  declare_iterator(L, "gmatch", MATCHES);
  lua_pushliteral(L, "");
  if (lua_getmetatable(L, -1))
    declare_within(L, 0);
  push_library(L, LUA_MATHLIBNAME);
  declare_within(L, 0);
  DECLARE(L, TELLS_INTEGERS, "type");
  DECLARE(L, DRAWS, "random", "randomseed");
  push_library(L, LUA_TABLIBNAME);
  DECLARE(L, PURE, "concat", "pack", "unpack");
  DECLARE(L, SHIFTS, "insert", "remove", "sort");
  DECLARE(L, MOVES, "move");
  stock_insert = field(L, "insert");
  push_library(L, LUA_DBLIBNAME);
  DECLARE(L, PURE, "getinfo");
  push_library(L, LUA_IOLIBNAME);
  substitute(L, "write", write_nothing);
  if (luaL_getmetatable(L, LUA_FILEHANDLE) == LUA_TTABLE &&
      lua_getfield(L, -1, "__index") == LUA_TTABLE)
    substitute(L, "write", print_nothing);
  lua_settop(L, top);
}
