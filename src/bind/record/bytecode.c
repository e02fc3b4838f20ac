/* A function's constants, from its binary chunk. */
#include "bind/record/bytecode.h"
#include "bind/base/object.h"

enum { HEADER_BYTES = 32, FALSE_TAG = 1, TRUE_TAG = 17, INTEGER_TAG = 3, FLOAT_TAG = 19 };

/* The registry maps functions to lists of their constants under this key. */
static const char constants_key;

typedef struct {
  luaL_Buffer buffer;
  bool has_begun;
} dump;

/* The buffer goes on the stack only once lua_dump has taken the function from its top. */
static int write_bytes(lua_State *L, const void *bytes, size_t count, void *context) {
  dump *d = context;
  if (!d->has_begun)
    luaL_buffinit(L, &d->buffer);
  d->has_begun = true;
  luaL_addlstring(&d->buffer, bytes, count);
  return 0;
}

static size_t read_size(const char **at) {
  size_t size = 0;
  unsigned char byte;
  do {
    byte = *(*at)++;
    size = size << 7 | (byte & 0x7f);
  } while (byte < 0x80);
  return size;
}

static void push_next_constant(lua_State *L, const char **at) {
  int tag = (unsigned char)*(*at)++;
  union {
    lua_Integer integer;
    lua_Number number;
  } value;
  if (tag == INTEGER_TAG || tag == FLOAT_TAG) {
    memcpy(&value, *at, sizeof value);
    *at += sizeof value;
    tag == INTEGER_TAG ? lua_pushinteger(L, value.integer) : lua_pushnumber(L, value.number);
  } else if ((tag & 15) == LUA_TSTRING) {
    size_t length = read_size(at) - 1;
    lua_pushlstring(L, *at, length);
    *at += length;
  } else if (tag == FALSE_TAG || tag == TRUE_TAG) {
    lua_pushboolean(L, tag == TRUE_TAG);
  } else {
    lua_pushnil(L);
  }
}

/* Pushes the list for the function on top of the stack. */
static void read_constants(lua_State *L) {
  dump d = {.has_begun = false};
  lua_dump(L, write_bytes, &d, true);
  luaL_pushresult(&d.buffer);
  const char *at = lua_tostring(L, -1) + HEADER_BYTES;
  for (int i = 0; i < 3; i++) /* the source, and the first and last line */
    read_size(&at);
  at += 3; /* the counts of parameters and registers */
  size_t instructions = read_size(&at);
  at += instructions * sizeof(uint32_t);
  size_t count = read_size(&at);
  lua_newtable(L);
  /* An operand has eight bits. */
  for (size_t k = 0; k < count && k < 256; k++) {
    push_next_constant(L, &at);
    lua_rawseti(L, -2, (lua_Integer)k);
  }
  lua_remove(L, -2);
}

void ls_push_constant(lua_State *L, lua_Debug *event, int index) {
  lua_rawgetp(L, LUA_REGISTRYINDEX, &constants_key);
  lua_getinfo(L, "f", event);
  lua_pushvalue(L, -1);
  if (lua_rawget(L, -3) == LUA_TNIL) {
    lua_pop(L, 1);
    read_constants(L);
    lua_pushvalue(L, -2);
    lua_pushvalue(L, -2);
    lua_rawset(L, -5);
  }
  lua_rawgeti(L, -1, index);
  lua_replace(L, -4);
  lua_pop(L, 2);
}

void ls_open_bytecode(lua_State *L) { ls_define_weak_table(L, &constants_key, "k"); }
