/* Lua values to the bytes of a record, and back. The reader trusts nothing: it also reads files. */
#include "base/bounds.h"
#include "bind/matrix/matrix.h"
#include "bind/sweep/sweeps.h"
#include "sweep/record.h"
#include <string.h>

enum { DEEPEST = 100, LONGEST = 1 << 30, SLOTS_PER_LEVEL = 8 };

/* Both directions keep these on the stack. CONVERT deals with what is not plain data, and TABLES
 * numbers the tables met so far, so that shared and cyclic ones keep their shape. */
enum { CONVERT = 3, TABLES = 4, BUFFER = 5 };

typedef struct {
  lua_State *L;
  char *bytes;
  size_t size, capacity;
  uint32_t tables;
  int depth;
  /* The way to the value in hand: the stack index of each key, or minus a place in a list. */
  int64_t path[DEEPEST];
} writer;

static _Noreturn void cannot_send(const writer *w, const char *reason) {
  enum { SHOWN = 6 };
  lua_State *L = w->L;
  lua_pushliteral(L, "result");
  for (int i = 0; i < w->depth && i < SHOWN; i++) {
    int key = (int)w->path[i];
    if (w->path[i] < 0 || lua_isinteger(L, key))
      lua_pushfstring(L, "[%I]", w->path[i] < 0 ? -w->path[i] : lua_tointeger(L, key));
    else
      lua_pushfstring(L, ".%s", lua_type(L, key) == LUA_TSTRING ? lua_tostring(L, key) : "?");
    lua_concat(L, 2);
  }
  lua_pushfstring(L, "%s%s cannot be sent from a worker: %s", lua_tostring(L, -1),
                  w->depth > SHOWN ? "..." : "", reason);
  lua_error(L);
  __builtin_unreachable();
}

static void put(writer *w, const void *bytes, size_t count) {
  if (count > LONGEST - w->size)
    cannot_send(w, "the result is past the limit of 1 GiB; write it to a file instead");
  if (w->size + count > w->capacity) {
    w->capacity = 2 * w->size + count;
    w->bytes = memcpy(lua_newuserdatauv(w->L, w->capacity, 0), w->bytes, w->size);
    lua_replace(w->L, BUFFER);
  }
  memcpy(w->bytes + w->size, bytes, count);
  w->size += count;
}

static void put_tagged(writer *w, char tag, const void *bytes, size_t count) {
  put(w, &tag, 1);
  put(w, bytes, count);
}

static void put_value(writer *w);

static void put_member(writer *w, int64_t key) {
  if (w->depth == DEEPEST)
    cannot_send(w, "it is past the limit of 100 nested tables");
  w->path[w->depth++] = key;
  put_value(w);
  w->depth--;
}

static void put_table(writer *w, int table) {
  lua_State *L = w->L;
  if (w->tables == 0) {
    lua_newtable(L);
    lua_replace(L, TABLES);
  }
  if (lua_rawgetp(L, TABLES, lua_topointer(L, table)) != LUA_TNIL) {
    put_tagged(w, 'r', &(uint32_t){lua_tointeger(L, -1)}, sizeof(uint32_t));
    return;
  }
  lua_pushinteger(L, ++w->tables);
  lua_rawsetp(L, TABLES, lua_topointer(L, table));
  /* A table that CONVERT has made must not be collected, and its address used again. */
  lua_pushvalue(L, table);
  lua_rawseti(L, TABLES, w->tables);

  struct {
    uint32_t items, pairs;
  } counts = {0, 0};
  put_tagged(w, 't', &counts, sizeof counts);
  size_t counts_at = w->size - sizeof counts;
  while (lua_rawgeti(L, table, counts.items + 1) != LUA_TNIL)
    put_member(w, -(int64_t)++counts.items);
  for (int key = lua_gettop(L); lua_next(L, table); lua_settop(L, key)) {
    if (lua_isinteger(L, key) && (lua_Unsigned)lua_tointeger(L, key) - 1 < counts.items)
      continue;
    lua_pushvalue(L, key);
    put_member(w, key);
    put_member(w, key);
    counts.pairs++;
  }
  memcpy(w->bytes + counts_at, &counts, sizeof counts);
}

/* CONVERT(value) gives the name of a class and plain data, or nil and the reason. */
static void put_object(writer *w, int value) {
  lua_State *L = w->L;
  lua_pushvalue(L, CONVERT);
  lua_pushvalue(L, value);
  lua_call(L, 1, 2);
  if (lua_isnil(L, -2))
    cannot_send(w, lua_tostring(L, -1));
  put(w, "o", 1);
  lua_insert(L, -2);
  put_value(w);
  if (lua_istable(L, -1))
    put_table(w, lua_gettop(L));
  else
    put_value(w);
}

/* Writes the value on top of the stack, and pops it. */
static void put_value(writer *w) {
  lua_State *L = w->L;
  int value = lua_gettop(L), type = lua_type(L, value);
  const ls_matrix *m;
  ls_scalar number;
  luaL_checkstack(L, SLOTS_PER_LEVEL, NULL);
  if (type == LUA_TNIL || type == LUA_TBOOLEAN) {
    put(w, type == LUA_TNIL ? "n" : lua_toboolean(L, value) ? "1" : "0", 1);
  } else if (lua_isinteger(L, value)) {
    put_tagged(w, 'i', &(int64_t){lua_tointeger(L, value)}, sizeof(int64_t));
  } else if (type == LUA_TSTRING) {
    put_tagged(w, 's', &(uint32_t){lua_rawlen(L, value)}, sizeof(uint32_t));
    put(w, lua_tostring(L, value), lua_rawlen(L, value));
  } else if (type == LUA_TTABLE && !lua_getmetatable(L, value)) {
    put_table(w, value);
  } else if (ls_to_scalar(L, value, &number)) {
    put_tagged(w, 'f', &number.value, sizeof(double));
  } else if ((m = ls_test_matrix(L, value)) != NULL || (m = ls_push_row_copy(L, value)) != NULL) {
    put_tagged(w, 'm', (uint32_t[]){m->kind, m->rows, m->cols}, 3 * sizeof(uint32_t));
    put(w, m->data, ls_size(m) * sizeof(double));
  } else {
    put_object(w, value);
  }
  lua_settop(L, value - 1);
}

/* pack(index, value, convert, failed) gives a record. The value of a failure is its message. */
static int pack(lua_State *L) {
  char small[1024];
  ls_record_head head = {.index = luaL_checkinteger(L, 1)};
  writer w = {.L = L, .bytes = small, .size = sizeof head, .capacity = sizeof small};
  put(&w, lua_toboolean(L, 4) ? "E" : "R", 1);
  lua_settop(L, BUFFER);
  lua_pushvalue(L, 2);
  put_value(&w);
  head.length = w.size - sizeof head;
  head.body_checksum = ls_record_checksum(w.bytes + sizeof head, head.length);
  head.head_checksum = ls_head_checksum(&head);
  memcpy(w.bytes, &head, sizeof head);
  lua_pushlstring(L, w.bytes, w.size);
  return 1;
}

typedef struct {
  lua_State *L;
  const char *next, *end;
  uint32_t tables;
} reader;

static void expect(const reader *r, bool condition) {
  if (!condition)
    luaL_error(r->L, "a record is malformed");
}

static const char *take(reader *r, size_t count) {
  expect(r, count <= (size_t)(r->end - r->next));
  r->next += count;
  return r->next - count;
}

static uint32_t take_count(reader *r) {
  uint32_t count;
  memcpy(&count, take(r, sizeof count), sizeof count);
  return count;
}

static void take_value(reader *r, int depth);

static void take_table(reader *r, int depth) {
  /* Nested tables could each claim all the bytes that are left. */
  enum { MOST_RESERVED = 1 << 12 };
  lua_State *L = r->L;
  uint32_t items = take_count(r), pairs = take_count(r);
  expect(r, items + 2 * (uint64_t)pairs <= (uint64_t)(r->end - r->next));
  if (r->tables == 0) {
    lua_newtable(L);
    lua_replace(L, TABLES);
  }
  lua_createtable(L, items < MOST_RESERVED ? (int)items : MOST_RESERVED,
                  pairs < MOST_RESERVED ? (int)pairs : MOST_RESERVED);
  lua_pushvalue(L, -1);
  lua_rawseti(L, TABLES, ++r->tables);
  for (uint32_t i = 0; i < items; i++) {
    take_value(r, depth + 1);
    lua_rawseti(L, -2, i + 1);
  }
  for (uint32_t i = 0; i < pairs; i++) {
    take_value(r, depth + 1);
    take_value(r, depth + 1);
    lua_rawset(L, -3);
  }
}

static void take_matrix(reader *r) {
  uint32_t kind = take_count(r), rows = take_count(r), cols = take_count(r);
  expect(r, rows <= LS_MAX_ENTRIES && cols >= 1 && cols <= LS_MAX_ENTRIES);
  expect(r, kind == LS_MATRIX || (kind == LS_VECTOR && cols == 1) ||
                (kind == LS_COVECTOR && rows == 1));
  size_t size = (size_t)rows * cols * sizeof(double);
  const char *entries = take(r, size);
  memcpy(ls_new_matrix(r->L, rows, cols, kind)->data, entries, size);
}

static void take_value(reader *r, int depth) {
  lua_State *L = r->L;
  char tag = *take(r, 1);
  int64_t integer;
  double number;
  uint32_t count;
  expect(r, depth <= 2 * DEEPEST + 1);
  luaL_checkstack(L, SLOTS_PER_LEVEL, NULL);
  switch (tag) {
  case 'n': lua_pushnil(L); break;
  case '0':
  case '1': lua_pushboolean(L, tag == '1'); break;
  case 'i':
    memcpy(&integer, take(r, sizeof integer), sizeof integer);
    lua_pushinteger(L, integer);
    break;
  case 'f':
    memcpy(&number, take(r, sizeof number), sizeof number);
    lua_pushnumber(L, number);
    break;
  case 's':
    count = take_count(r);
    lua_pushlstring(L, take(r, count), count);
    break;
  case 't': take_table(r, depth); break;
  case 'r':
    count = take_count(r);
    expect(r, count >= 1 && count <= r->tables);
    lua_rawgeti(L, TABLES, count);
    break;
  case 'm': take_matrix(r); break;
  default:
    expect(r, tag == 'o');
    lua_pushvalue(L, CONVERT);
    take_value(r, depth + 1);
    take_value(r, depth + 1);
    lua_call(L, 2, 1);
  }
}

/* A write that was cut off leaves a short record or, after a power cut, zeros. */
static int no_record(lua_State *L, const char *rest, const char *end) {
  while (rest < end && *rest == 0)
    rest++;
  lua_pushnil(L);
  lua_pushboolean(L, rest == end);
  return 2;
}

/* unpack(bytes, offset, convert) gives the next offset, the index, the value and whether it is a
 * failure. Without a sound record there, it gives nil and whether this is the (torn) end. */
static int unpack(lua_State *L) {
  size_t size;
  const char *bytes = luaL_checklstring(L, 1, &size), *end = bytes + size;
  size_t offset = luaL_checkinteger(L, 2);
  ls_record_head head;
  if (offset > size || size - offset < sizeof head)
    return no_record(L, end, end);
  memcpy(&head, bytes + offset, sizeof head);
  const char *body = bytes + offset + sizeof head;
  if (head.head_checksum != ls_head_checksum(&head))
    return no_record(L, body, end);
  if (head.length > (size_t)(end - body))
    return no_record(L, end, end);
  if (head.body_checksum != ls_record_checksum(body, head.length))
    return no_record(L, body + head.length, end);

  reader r = {L, body, body + head.length, 0};
  char kind = *take(&r, 1);
  lua_settop(L, TABLES);
  lua_pushinteger(L, r.end - bytes);
  lua_pushinteger(L, head.index);
  take_value(&r, 0);
  expect(&r, r.next == r.end && (kind == 'R' || (kind == 'E' && lua_type(L, -1) == LUA_TSTRING)));
  lua_pushboolean(L, kind == 'E');
  return 4;
}

/* 64-bit FNV-1a, in hexadecimal. */
static int digest(lua_State *L) {
  size_t size;
  const char *bytes = luaL_checklstring(L, 1, &size);
  unsigned long long hash = 14695981039346656037ULL;
  for (size_t i = 0; i < size; i++)
    hash = (hash ^ (unsigned char)bytes[i]) * 1099511628211ULL;
  char text[17];
  (void)snprintf(text, sizeof text, "%016llx", hash);
  lua_pushstring(L, text);
  return 1;
}

void ls_open_sweep_records(lua_State *L) {
  static const luaL_Reg functions[] = {
      {"pack", pack}, {"unpack", unpack}, {"digest", digest}, {NULL, NULL}};
  luaL_setfuncs(L, functions, 0);
}
