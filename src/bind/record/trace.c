#include "bind/record/trace.h"
#include "bind/record/bytecode.h"
#include "bind/scalar/table.h"
#include "tape/elementary.h"

enum { LONGEST_CHAIN = 16, MOST_CHANGES = 3 };

/* Registers that get another value once the present instruction has run. The registry holds the
 * values under the addresses of the entries. */
static struct { int count, registers[MOST_CHANGES]; } pending;

static int64_t instructions_left;

static void set_afterwards(lua_State *L, int index) {
  lua_rawsetp(L, LUA_REGISTRYINDEX, &pending.registers[pending.count]);
  pending.registers[pending.count++] = index;
}

static void set_pending(lua_State *L) {
  for (int k = 0; k < pending.count; k++) {
    lua_rawgetp(L, LUA_REGISTRYINDEX, &pending.registers[k]);
    lua_replace(L, pending.registers[k]);
  }
  pending.count = 0;
}

/* Lets one instruction see the value of a recorded number. */
static void show_value(lua_State *L, int index, bool is_overwritten) {
  if (!ls_is_symbol(L, index))
    return;
  if (!is_overwritten) {
    lua_pushvalue(L, index);
    set_afterwards(L, index);
  }
  ls_push_number(L, ls_check_scalar(L, index, "value").value);
  lua_replace(L, index);
}

void ls_replace_symbol(lua_State *L, int index) {
  if (ls_is_symbol(L, index)) {
    ls_push_number(L, ls_check_number(L, index, "value"));
    lua_replace(L, index);
  }
}

bool ls_is_users_frame(lua_State *L, lua_Debug *frame) {
  lua_getinfo(L, "S", frame);
  return strncmp(frame->source, LS_LIBRARY_CHUNK, strlen(LS_LIBRARY_CHUNK)) != 0;
}

static void compare(lua_State *L, lua_Debug *event, ls_bytecode in) {
  int left = in.a + 1, right = in.opcode == LS_OP_EQ ? in.b + 1 : left;
  if (lua_type(L, left) != LUA_TUSERDATA && !lua_islightuserdata(L, left) &&
      !lua_isuserdata(L, right))
    return;
  if (ls_is_poison(L, left) || ls_is_poison(L, right))
    ls_raise(L, "it compares with what an earlier call has left");
  if (!ls_is_symbol(L, left) && !ls_is_symbol(L, right))
    return;
  if (in.opcode == LS_OP_EQK)
    ls_push_constant(L, event, in.b);
  else if (in.opcode == LS_OP_EQI)
    lua_pushinteger(L, in.b - LS_SIGNED_OFFSET);
  else
    lua_pushvalue(L, right);
  ls_scalar a, b;
  if (ls_to_scalar(L, left, &a) && ls_to_scalar(L, -1, &b)) {
    ls_compare(L, LS_EQUAL, a, b);
    show_value(L, left, false);
    show_value(L, right, false);
  }
}

/* The entries with numbers as keys of the table on top of the stack, as ls_look_up reads them. */
static ls_scalar look_up(lua_State *L, ls_scalar key) {
  size_t count = 0;
  for (lua_pushnil(L); lua_next(L, -2); lua_pop(L, 1))
    count += lua_type(L, -2) == LUA_TNUMBER;
  ls_table_entry *entry = ls_new_table(L, count);
  for (lua_pushnil(L); lua_next(L, -3); lua_pop(L, 1))
    if (lua_type(L, -2) == LUA_TNUMBER) {
      bool is_number = lua_type(L, -1) == LUA_TNUMBER;
      *entry++ =
          (ls_table_entry){lua_tonumber(L, -2), is_number ? lua_tonumber(L, -1) : 0, is_number};
    }
  return ls_look_up(L, key);
}

/* Replaces the table on top of the stack with that metafield of it, and gives the field's type. */
static int follow(lua_State *L, const char *metafield) {
  int type = luaL_getmetafield(L, -1, metafield);
  if (type != LUA_TNIL)
    lua_remove(L, -2);
  return type;
}

/* A key that is in none of the tables stays recorded, for an __index function to see. */
static void read_table(lua_State *L, ls_bytecode in) {
  ls_scalar key;
  if (!ls_is_symbol(L, in.c + 1) || !lua_istable(L, in.b + 1) || !ls_to_scalar(L, in.c + 1, &key))
    return;
  bool is_recorded = key.node != LS_NONE, is_pointwise = is_recorded && ls_current->is_pointwise;
  lua_pushvalue(L, in.b + 1);
  for (int depth = 0; depth < LONGEST_CHAIN; depth++) {
    ls_push_number(L, key.value);
    int type = lua_rawget(L, -2);
    lua_pop(L, 1);
    bool is_looked_up = is_recorded && !is_pointwise && (type == LUA_TNUMBER || type == LUA_TNIL);
    ls_scalar entry = is_looked_up ? look_up(L, key) : key;
    if (type != LUA_TNIL) {
      show_value(L, in.c + 1, in.c == in.a);
      if (is_looked_up) {
        ls_push_scalar(L, entry);
        set_afterwards(L, in.a + 1);
      } else {
        ls_compare(L, LS_EQUAL, key, ls_plain(key.value));
      }
      return;
    }
    if (follow(L, "__index") != LUA_TTABLE)
      return;
  }
}

static void push_key(lua_State *L, lua_Debug *event, ls_bytecode in) {
  if (in.opcode == LS_OP_SETTABLE)
    lua_pushvalue(L, in.b + 1);
  else if (in.opcode == LS_OP_SETI)
    lua_pushinteger(L, in.b);
  else
    ls_push_constant(L, event, in.b);
}

/* The library's own changes are caches, which no result depends on. */
static void write_table(lua_State *L, lua_Debug *event, ls_bytecode in) {
  if (in.opcode == LS_OP_SETTABUP) {
    lua_getinfo(L, "f", event);
    lua_getupvalue(L, -1, in.a + 1);
  } else {
    lua_pushvalue(L, in.a + 1);
  }
  if (!lua_istable(L, -1))
    return;
  ls_scalar key;
  if (in.opcode == LS_OP_SETTABLE && ls_is_symbol(L, in.b + 1) && ls_to_scalar(L, in.b + 1, &key)) {
    if (lua_getmetatable(L, -1)) {
      lua_pop(L, 1);
      ls_replace_symbol(L, in.b + 1);
    } else {
      ls_compare(L, LS_EQUAL, key, ls_plain(key.value));
      show_value(L, in.b + 1, false);
    }
  }
  for (int depth = 0; depth < LONGEST_CHAIN; depth++) {
    if (ls_is_older(L, -1) && ls_is_users_frame(L, event)) {
      lua_pushvalue(L, -1);
      push_key(L, event, in);
      if (lua_isnil(L, -1) || !lua_rawequal(L, -1, -1))
        return;
      ls_log_field(L);
    }
    if (follow(L, "__newindex") != LUA_TTABLE)
      return;
  }
}

/* The library tells recorded numbers from plain ones by `type`, so it gets no substitutes. */
static void call(lua_State *L, lua_Debug *event, int index) {
  if (!lua_iscfunction(L, index))
    return;
  lua_pushvalue(L, index);
  ls_substitute_function(L);
  if (!lua_rawequal(L, -1, index) && ls_is_users_frame(L, event))
    lua_replace(L, index);
}

static void before_instruction(lua_State *L, lua_Debug *event) {
  ls_bytecode in = ls_next_instruction(event);
  switch (in.opcode) {
  case LS_OP_EQ:
  case LS_OP_EQK:
  case LS_OP_EQI: compare(L, event, in); break;
  case LS_OP_GETTABLE: read_table(L, in); break;
  case LS_OP_SETTABUP:
  case LS_OP_SETTABLE:
  case LS_OP_SETI:
  case LS_OP_SETFIELD: write_table(L, event, in); break;
  case LS_OP_SETUPVAL:
    if (ls_is_users_frame(L, event) && lua_getinfo(L, "f", event))
      ls_log_upvalue(L, in.b + 1);
    break;
  case LS_OP_CALL:
  case LS_OP_TAILCALL: call(L, event, in.a + 1); break;
  case LS_OP_FORPREP:
    for (int i = 1; i <= 3; i++)
      ls_replace_symbol(L, in.a + i);
    break;
  default: break;
  }
}

static void hook(lua_State *L, lua_Debug *event) {
  if (event->event == LUA_HOOKCOUNT) {
    if (pending.count > 0)
      set_pending(L);
    if (--instructions_left < 0)
      ls_raise(L, "the function does not end here");
    before_instruction(L, event);
  } else if (lua_getinfo(L, "f", event) && lua_iscfunction(L, -1)) {
    lua_CFunction function = lua_tocfunction(L, -1);
    lua_pop(L, 1);
    ls_before_c_call(L, event, function);
  }
}

int ls_traced_call(lua_State *L, int arguments, int64_t *budget) {
  lua_Hook earlier = lua_gethook(L);
  int mask = lua_gethookmask(L), count = lua_gethookcount(L);
  int64_t outer = instructions_left, allowed = *budget;
  instructions_left = allowed;
  lua_sethook(L, hook, LUA_MASKCALL | LUA_MASKCOUNT, 1);
  int status = lua_pcall(L, arguments, LUA_MULTRET, 0);
  /* Ctrl-C may have set a hook meanwhile. */
  if (lua_gethook(L) == hook)
    lua_sethook(L, earlier, mask, count);
  *budget = instructions_left;
  instructions_left = outer - (earlier == hook ? allowed - *budget : 0);
  pending.count = 0;
  return status;
}
