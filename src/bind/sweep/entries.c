/* The entries of a sweep as bytes. The reader trusts nothing: it also reads files. */
#include "bind/sweep/entries.h"
#include "bind/base/error.h"
#include "bind/module.h"
#include "data/crc.h"
#include "sweep/entry.h"
#include <string.h>

typedef uint32_t checksum(const void *bytes, size_t count);

static uint32_t crc32(const void *bytes, size_t count) { return ls_crc32(0, bytes, count); }

/* FNV-1a, the checksum of version 1. */
static uint32_t fnv32(const void *bytes, size_t count) {
  uint32_t hash = 2166136261U;
  for (size_t i = 0; i < count; i++)
    hash = (hash ^ ((const unsigned char *)bytes)[i]) * 16777619U;
  return hash;
}

static void seal(char *entry, uint32_t index, uint32_t length, checksum *sum) {
  ls_entry_head head = {length, index, sum(entry + sizeof head, length), 0};
  memcpy(entry, &head, sizeof head);
  head.head_checksum = sum(entry, offsetof(ls_entry_head, head_checksum));
  memcpy(entry, &head, sizeof head);
}

/* Gives whether a sound entry starts at `at`. If not, `at` is left where its damage may end. */
static bool find_entry(const char **at, const char *end, ls_entry_head *head, checksum *sum) {
  const char *start = *at;
  *at = end;
  if ((size_t)(end - start) < sizeof *head)
    return false;
  memcpy(head, start, sizeof *head);
  const char *body = start + sizeof *head;
  if (head->head_checksum != sum(start, offsetof(ls_entry_head, head_checksum))) {
    *at = body;
    return false;
  }
  if (head->length > (size_t)(end - body))
    return false;
  *at = body + head->length;
  return head->body_checksum == sum(body, head->length);
}

/* A write that was cut off leaves a short entry or, after a power cut, zeros. */
static bool is_torn_end(const char *rest, const char *end) {
  while (rest < end && *rest == 0)
    rest++;
  return rest == end;
}

ls_bytes ls_make_entry(lua_State *L, char room[LS_SMALL_ENTRY], uint32_t index, bool failed) {
  ls_bytes entry = {room, sizeof(ls_entry_head) + 1, LS_SMALL_ENTRY};
  room[sizeof(ls_entry_head)] = failed ? 'E' : 'R';
  ls_serialize(L, &entry);
  seal(entry.bytes, index, entry.size - sizeof(ls_entry_head), crc32);
  return entry;
}

/* pack(index, value, failed) gives the entry of plain data. That of a failure is its message. */
static int pack(lua_State *L) {
  char room[LS_SMALL_ENTRY];
  uint32_t index = luaL_checkinteger(L, 1);
  bool failed = lua_toboolean(L, 3);
  lua_settop(L, 2);
  lua_remove(L, 1);
  ls_bytes entry = ls_make_entry(L, room, index, failed);
  lua_pushlstring(L, entry.bytes, entry.size);
  return 1;
}

/* unpack(bytes, convert, offset) gives the next offset, the index, the value and whether it is a
 * failure. Without a sound entry there, it gives nil and whether this is the (torn) end. */
static int unpack(lua_State *L) {
  size_t size;
  const char *bytes = luaL_checklstring(L, 1, &size), *end = bytes + size;
  size_t offset = luaL_checkinteger(L, 3);
  const char *at = offset < size ? bytes + offset : end;
  ls_entry_head head;
  if (!find_entry(&at, end, &head, crc32)) {
    lua_pushnil(L);
    lua_pushboolean(L, is_torn_end(at, end));
    return 2;
  }
  const char *body = at - head.length;
  if (head.length == 0 || (*body != 'R' && *body != 'E'))
    luaL_error(L, "it is neither a result nor a failure");
  lua_settop(L, LS_SERIAL_CONVERT);
  ls_deserialize(L, body + 1, head.length - 1);
  if (*body == 'E' && lua_type(L, -1) != LUA_TSTRING)
    luaL_error(L, "it is a failure without a message");
  lua_pushinteger(L, at - bytes);
  lua_pushinteger(L, head.index);
  lua_pushvalue(L, -3);
  lua_pushboolean(L, *body == 'E');
  return 4;
}

/* upgrade(bytes, offset) gives the bytes of a file of version 1 with today's checksums in its sound
 * entries. Damage stays as it is, and a torn end is left out. */
static int upgrade(lua_State *L) {
  size_t size, offset = luaL_checkinteger(L, 2);
  const char *bytes = luaL_checklstring(L, 1, &size), *end = bytes + size, *at = bytes + offset;
  luaL_argcheck(L, offset <= size, 2, "past the end");
  luaL_Buffer buffer;
  char *copy = memcpy(luaL_buffinitsize(L, &buffer, size), bytes, size);
  for (ls_entry_head head; find_entry(&at, end, &head, fnv32); offset = at - bytes)
    seal(copy + offset, head.index, head.length, crc32);
  luaL_pushresultsize(&buffer, is_torn_end(at, end) ? offset : size);
  return 1;
}

/* 64-bit FNV-1a, in hexadecimal. */
static int push_fnv64(lua_State *L, const char *bytes, size_t size) {
  unsigned long long hash = 14695981039346656037ULL;
  for (size_t i = 0; i < size; i++)
    hash = (hash ^ (unsigned char)bytes[i]) * 1099511628211ULL;
  char text[17];
  (void)snprintf(text, sizeof text, "%016llx", hash);
  lua_pushstring(L, text);
  return 1;
}

/* old_digest(value, is_text): what version 1 has for a plain value, or for joined digests. */
static int old_digest(lua_State *L) {
  if (lua_toboolean(L, 2))
    return push_fnv64(L, luaL_checkstring(L, 1), lua_rawlen(L, 1));
  char room[LS_SMALL_ENTRY];
  lua_settop(L, 1);
  ls_bytes entry = ls_make_entry(L, room, 0, false);
  seal(entry.bytes, 0, entry.size - sizeof(ls_entry_head), fnv32);
  return push_fnv64(L, entry.bytes, entry.size);
}

/* params(names, lists, index) gives a point's parameters. Lua would grow the table step by step. */
static int params(lua_State *L) {
  luaL_checktype(L, 1, LUA_TTABLE);
  luaL_checktype(L, 2, LUA_TTABLE);
  lua_Integer rest = luaL_checkinteger(L, 3) - 1;
  int count = (int)lua_rawlen(L, 1);
  lua_settop(L, 2);
  lua_createtable(L, 0, count);
  for (int k = count; k >= 1; k--, lua_settop(L, 3)) {
    lua_Integer length = lua_rawgeti(L, 2, k) == LUA_TTABLE ? (lua_Integer)lua_rawlen(L, 4) : 0;
    if (length == 0)
      return luaL_argerror(L, 2, "an empty list");
    lua_rawgeti(L, 1, k);
    lua_rawgeti(L, 4, rest % length + 1);
    lua_rawset(L, 3);
    rest /= length;
  }
  return 1;
}

void ls_open_sweep_entries(lua_State *L) {
  static const luaL_Reg functions[] = {
      {"pack", pack},     {"unpack", unpack},         {"upgrade", upgrade},
      {"params", params}, {"old_digest", old_digest}, {NULL, NULL}};
  luaL_setfuncs(L, functions, 0);
}
