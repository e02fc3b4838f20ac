/* The reader trusts nothing: it also reads files. */
#include "bind/data/serialize.h"
#include "base/bounds.h"
#include "bind/matrix/matrix.h"
#include "bind/module.h"
#include "bind/scalar/general.h"
#include <string.h>

enum { DEEPEST = 100, LONGEST = 1 << 30, SLOTS_PER_LEVEL = 8 };

/* TABLES numbers the tables met so far, so that shared and cyclic ones keep their shape. */
enum { CONVERT = LS_SERIAL_CONVERT, KNOWN = LS_SERIAL_KNOWN, TABLES, BUFFER };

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

/* Writes a reference to a value that has been met before, or else gives it a number. */
static bool put_repeated(writer *w, int value) {
  lua_State *L = w->L;
  if (w->tables == 0) {
    lua_newtable(L);
    lua_replace(L, TABLES);
  }
  if (lua_rawgetp(L, TABLES, lua_topointer(L, value)) != LUA_TNIL) {
    put_tagged(w, 'r', &(uint32_t){lua_tointeger(L, -1)}, sizeof(uint32_t));
    return true;
  }
  lua_pushinteger(L, ++w->tables);
  lua_rawsetp(L, TABLES, lua_topointer(L, value));
  /* A table that CONVERT has made must not be collected, and its address used again. */
  lua_pushvalue(L, value);
  lua_rawseti(L, TABLES, w->tables);
  return false;
}

static void put_table(writer *w, int table) {
  lua_State *L = w->L;
  if (put_repeated(w, table))
    return;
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

static bool put_known(writer *w, int value) {
  lua_State *L = w->L;
  if (!lua_istable(L, KNOWN))
    return false;
  lua_pushvalue(L, value);
  if (lua_rawget(L, KNOWN) == LUA_TNIL)
    return false;
  put_tagged(w, 'k', &(uint32_t){lua_tointeger(L, -1)}, sizeof(uint32_t));
  return true;
}

/* Writes the value on top of the stack, and pops it. */
static void put_value(writer *w) {
  lua_State *L = w->L;
  int value = lua_gettop(L), type = lua_type(L, value);
  const ls_matrix *m;
  ls_scalar number, im;
  bool is_shared = lua_istable(L, KNOWN); /* variables are saved, so matrices keep their identity */
  luaL_checkstack(L, SLOTS_PER_LEVEL, NULL);
  if (type == LUA_TNIL || type == LUA_TBOOLEAN) {
    put(w, type == LUA_TNIL ? "n" : lua_toboolean(L, value) ? "1" : "0", 1);
  } else if (lua_isinteger(L, value)) {
    put_tagged(w, 'i', &(int64_t){lua_tointeger(L, value)}, sizeof(int64_t));
  } else if (type == LUA_TSTRING) {
    put_tagged(w, 's', &(uint32_t){lua_rawlen(L, value)}, sizeof(uint32_t));
    put(w, lua_tostring(L, value), lua_rawlen(L, value));
  } else if (put_known(w, value)) {
    /* Its number stands for it. */
  } else if (type == LUA_TTABLE && !lua_getmetatable(L, value)) {
    put_table(w, value);
  } else if (ls_to_scalar(L, value, &number)) {
    put_tagged(w, 'f', &number.value, sizeof(double));
  } else if (ls_to_complex(L, value, &number, &im)) {
    put_tagged(w, 'c', (double[]){number.value, im.value}, 2 * sizeof(double));
  } else if ((m = ls_test_any(L, value)) != NULL ||
             (!is_shared && (m = ls_push_row_copy(L, value)) != NULL)) {
    if (!is_shared || !put_repeated(w, value)) {
      put_tagged(w, m->im ? 'z' : 'm', (uint32_t[]){m->kind, m->rows, m->cols},
                 3 * sizeof(uint32_t));
      for (const ls_matrix *part = m; part; part = part->im)
        put(w, part->data, ls_size(m) * sizeof(double));
    }
  } else {
    put_object(w, value);
  }
  lua_settop(L, value - 1);
}

void ls_serialize(lua_State *L, ls_bytes *out) {
  /* An initializer would also clear the path, which takes longer than writing a number. */
  writer w;
  w.L = L;
  w.bytes = out->bytes;
  w.size = out->size;
  w.capacity = out->capacity;
  w.tables = w.depth = 0;
  lua_settop(L, KNOWN);
  lua_settop(L, BUFFER);
  lua_pushvalue(L, LS_SERIAL_VALUE);
  put_value(&w);
  *out = (ls_bytes){w.bytes, w.size, w.capacity};
}

typedef struct {
  lua_State *L;
  const char *next, *end;
  uint32_t tables;
} reader;

static void expect(const reader *r, bool condition) {
  if (!condition)
    luaL_error(r->L, "its bytes are malformed");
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

static void number_top(reader *r) {
  if (r->tables == 0) {
    lua_newtable(r->L);
    lua_replace(r->L, TABLES);
  }
  lua_pushvalue(r->L, -1);
  lua_rawseti(r->L, TABLES, ++r->tables);
}

static void take_table(reader *r, int depth) {
  /* Nested tables could each claim all the bytes that are left. */
  enum { MOST_RESERVED = 1 << 12 };
  lua_State *L = r->L;
  uint32_t items = take_count(r), pairs = take_count(r);
  expect(r, items + 2 * (uint64_t)pairs <= (uint64_t)(r->end - r->next));
  lua_createtable(L, items < MOST_RESERVED ? (int)items : MOST_RESERVED,
                  pairs < MOST_RESERVED ? (int)pairs : MOST_RESERVED);
  number_top(r);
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

static void take_matrix(reader *r, bool is_complex) {
  uint32_t kind = take_count(r), rows = take_count(r), cols = take_count(r);
  expect(r, rows <= LS_MAX_ENTRIES && cols >= 1 && cols <= LS_MAX_ENTRIES);
  expect(r, kind == LS_MATRIX || (kind == LS_VECTOR && cols == 1) ||
                (kind == LS_COVECTOR && rows == 1));
  size_t size = (size_t)rows * cols * sizeof(double);
  const char *entries = take(r, size), *imaginary = is_complex ? take(r, size) : NULL;
  memcpy(ls_new_matrix(r->L, rows, cols, kind)->data, entries, size);
  if (imaginary) {
    memcpy(ls_push_imaginary_part(r->L, -1)->data, imaginary, size);
    lua_pop(r->L, 1);
  }
  if (lua_istable(r->L, KNOWN))
    number_top(r);
}

static void take_value(reader *r, int depth) {
  lua_State *L = r->L;
  char tag = *take(r, 1);
  int64_t integer;
  double number, parts[2];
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
  case 'k':
    count = take_count(r);
    expect(r, lua_istable(L, KNOWN) && lua_rawgeti(L, KNOWN, count) != LUA_TNIL);
    break;
  case 'c':
    memcpy(parts, take(r, sizeof parts), sizeof parts);
    ls_push_complex(L, ls_plain(parts[0]), ls_plain(parts[1]));
    break;
  case 'm':
  case 'z': take_matrix(r, tag == 'z'); break;
  default:
    expect(r, tag == 'o');
    lua_pushvalue(L, CONVERT);
    take_value(r, depth + 1);
    take_value(r, depth + 1);
    lua_call(L, 2, 1);
  }
}

void ls_deserialize(lua_State *L, const char *bytes, size_t size) {
  reader r = {L, bytes, bytes + size, 0};
  lua_settop(L, KNOWN);
  lua_settop(L, TABLES);
  take_value(&r, 0);
  expect(&r, r.next == r.end);
}

/* serialize(value, convert, known) */
static int serialize(lua_State *L) {
  char room[256];
  ls_bytes out = {room, 0, sizeof room};
  ls_serialize(L, &out);
  lua_pushlstring(L, out.bytes, out.size);
  return 1;
}

/* deserialize(bytes, convert, known) */
static int deserialize(lua_State *L) {
  size_t size;
  const char *bytes = luaL_checklstring(L, 1, &size);
  ls_deserialize(L, bytes, size);
  return 1;
}

void ls_open_serialization(lua_State *L) {
  static const luaL_Reg functions[] = {
      {"serialize", serialize}, {"deserialize", deserialize}, {NULL, NULL}};
  luaL_setfuncs(L, functions, 0);
}
