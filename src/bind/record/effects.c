#include "bind/record/effects.h"
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static ls_effects *innermost;

/* Tables and upvalues bear no date, so the allocator notes those that are made during a call. Lua
 * tells it the type of a new object, and an upvalue's is the one after the public types. */

typedef struct {
  const void *address;
  uint64_t epoch;
} birth;

static struct {
  birth *slots;
  size_t capacity, count;
  uint64_t oldest; /* slots from earlier epochs are free */
  lua_Alloc allocate;
  void *context;
} births;

static birth *slot_of(const void *address) {
  size_t at = (uintptr_t)address * 0x9e3779b97f4a7c15U >> 32;
  for (;; at++) {
    birth *slot = &births.slots[at & (births.capacity - 1)];
    if (slot->epoch < births.oldest || slot->address == address)
      return slot;
  }
}

static bool grow_births(void) {
  size_t capacity = births.capacity;
  birth *old = births.slots, *slots = calloc(capacity ? 4 * capacity : 256, sizeof(birth));
  if (!slots)
    return false;
  births.slots = slots;
  births.capacity = capacity ? 4 * capacity : 256;
  for (size_t i = 0; i < capacity; i++)
    if (old[i].epoch >= births.oldest)
      *slot_of(old[i].address) = old[i];
  free(old);
  return true;
}

static void *allocate(void *context, void *old, size_t kind, size_t size) {
  bool is_dated = !old && (kind == LUA_TTABLE || kind == LUA_NUMTYPES);
  if (is_dated && 2 * births.count >= births.capacity && !grow_births())
    return NULL;
  void *block = births.allocate(context, old, kind, size);
  if (is_dated && block) {
    birth *slot = slot_of(block);
    births.count += slot->epoch < births.oldest;
    *slot = (birth){block, ls_epoch};
  }
  return block;
}

static bool is_older(const void *address) {
  return births.count == 0 || slot_of(address)->epoch < innermost->epoch;
}

bool ls_is_older(lua_State *L, int index) { return is_older(lua_topointer(L, index)); }

/* An entry of the log is a place and what it held. A place is a table and a key, a function and the
 * number of an upvalue, a matrix and an index, or a userdata with all its bytes. */
enum { OBJECT = 1, KEY, OLD, STRIDE = OLD };

typedef struct {
  double value;
  ls_node node;
  int draft;
  uint64_t serial;
} matrix_entry;

/* These work on an object and a key at -2 and -1; the second pops a value from above them. */
static void read_place(lua_State *L) {
  const ls_matrix *m = ls_test_any(L, -2);
  if (lua_istable(L, -2)) {
    lua_pushvalue(L, -1);
    lua_rawget(L, -3);
  } else if (lua_isfunction(L, -2)) {
    lua_getupvalue(L, -2, (int)lua_tointeger(L, -1));
  } else if (m) {
    matrix_entry entry = {m->data[lua_tointeger(L, -1)], m->node, m->draft, m->serial};
    lua_pushlstring(L, (const char *)&entry, sizeof entry);
  } else {
    lua_pushlstring(L, lua_touserdata(L, -2), lua_rawlen(L, -2));
  }
}

static void write_place(lua_State *L) {
  ls_matrix *m = ls_test_any(L, -3);
  if (lua_istable(L, -3)) {
    lua_pushvalue(L, -2);
    lua_insert(L, -2);
    lua_rawset(L, -4);
  } else if (lua_isfunction(L, -3)) {
    lua_setupvalue(L, -3, (int)lua_tointeger(L, -2));
  } else if (m) {
    matrix_entry entry;
    memcpy(&entry, lua_tostring(L, -1), sizeof entry);
    m->data[lua_tointeger(L, -2)] = entry.value;
    m->node = entry.node, m->draft = entry.draft, m->serial = entry.serial;
    lua_pop(L, 1);
  } else {
    memcpy(lua_touserdata(L, -3), lua_tostring(L, -1), lua_rawlen(L, -1));
    lua_pop(L, 1);
  }
}

/* Pushes the first `count` parts of an entry of the log. */
static void push_entry(lua_State *L, const ls_effects *self, int k, int count) {
  lua_rawgetp(L, LUA_REGISTRYINDEX, self);
  for (int part = OBJECT; part <= count; part++)
    lua_rawgeti(L, -part, (lua_Integer)k * STRIDE + part);
  lua_remove(L, -1 - count);
}

static void describe_first(lua_State *L, const char *format, const char *name) {
  if (innermost->first[0])
    return;
  ls_push_user_line(L);
  lua_pushfstring(L, format, name);
  (void)snprintf(innermost->first, sizeof innermost->first, "%s%s", lua_tostring(L, -2),
                 lua_tostring(L, -1));
  lua_pop(L, 2);
}

static void log_place(lua_State *L) {
  luaL_checkstack(L, 8, NULL);
  read_place(L);
  if (innermost->count == 0) {
    lua_newtable(L);
    lua_rawsetp(L, LUA_REGISTRYINDEX, innermost);
  }
  lua_rawgetp(L, LUA_REGISTRYINDEX, innermost);
  lua_insert(L, -1 - STRIDE);
  for (int part = OLD; part >= OBJECT; part--)
    lua_rawseti(L, -1 - part, (lua_Integer)innermost->count * STRIDE + part);
  lua_pop(L, 1);
  innermost->count++;
}

void ls_log_field(lua_State *L) {
  if (lua_type(L, -1) == LUA_TSTRING)
    describe_first(L, "it changes '%s', which outlasts the call", lua_tostring(L, -1));
  else
    describe_first(L, "it changes a %s that outlasts the call", "table");
  log_place(L);
}

void ls_log_upvalue(lua_State *L, int index) {
  if (!is_older(lua_upvalueid(L, -1, index))) {
    lua_pop(L, 1);
    return;
  }
  describe_first(L, "it changes '%s', which outlasts the call", lua_getupvalue(L, -1, index));
  lua_pop(L, 1);
  lua_pushinteger(L, index);
  log_place(L);
}

void ls_note_output(lua_State *L, const char *what) {
  describe_first(L, "it %s", what);
  innermost->has_output = true;
}

void ls_log_bytes(lua_State *L, const char *what) {
  ls_note_output(L, what);
  lua_pushboolean(L, true);
  log_place(L);
}

static void log_entry(lua_State *L, int index) {
  if (ls_test_any(L, -1)->epoch >= innermost->epoch)
    return;
  describe_first(L, "it changes a %s that outlasts the call", "matrix");
  lua_pushvalue(L, -1);
  lua_pushinteger(L, index);
  log_place(L);
}

void ls_begin_effects(lua_State *L, ls_effects *self) {
  self->outer = innermost;
  self->epoch = ++ls_epoch;
  self->count = 0;
  self->has_output = false;
  self->first[0] = '\0';
  if (!innermost) {
    births.oldest = ls_epoch;
    births.count = 0;
    births.allocate = lua_getallocf(L, &births.context);
    lua_setallocf(L, allocate, births.context);
    ls_before_entry_changes = log_entry;
  }
  innermost = self;
}

/* Pushes a list of what the places of the log hold now. */
static void push_finals(lua_State *L, const ls_effects *self) {
  lua_createtable(L, self->count, 0);
  for (int k = 0; k < self->count; k++) {
    push_entry(L, self, k, KEY);
    read_place(L);
    lua_rawseti(L, -4, k + 1);
    lua_pop(L, 2);
  }
}

/* Whether the two values on top of the stack are the same, which it pops. */
static bool pop_same(lua_State *L) {
  bool same = lua_rawequal(L, -1, -2) && lua_isinteger(L, -1) == lua_isinteger(L, -2);
  lua_pop(L, 2);
  return same;
}

int ls_undo_effects(lua_State *L) {
  const ls_effects *self = lua_touserdata(L, 1);
  bool has_changed = false;
  push_finals(L, self);
  for (int k = self->count - 1; k >= 0; k--) {
    push_entry(L, self, k, OLD);
    write_place(L);
    lua_pop(L, 2);
  }
  for (int k = 0; k < self->count && !has_changed; k++) {
    push_entry(L, self, k, KEY);
    read_place(L);
    lua_rawgeti(L, 2, k + 1);
    has_changed = !pop_same(L);
    lua_pop(L, 2);
  }
  lua_pushboolean(L, has_changed);
  return 1;
}

bool ls_end_effects(lua_State *L, ls_effects *self) {
  bool has_changed = self->has_output;
  innermost = self->outer;
  if (!innermost) {
    lua_setallocf(L, births.allocate, births.context);
    ls_before_entry_changes = NULL;
  }
  if (self->count > 0) {
    lua_pushcfunction(L, ls_undo_effects);
    lua_pushlightuserdata(L, self);
    has_changed |= lua_pcall(L, 1, 1, 0) != LUA_OK || lua_toboolean(L, -1);
    lua_pop(L, 1);
    lua_pushnil(L);
    lua_rawsetp(L, LUA_REGISTRYINDEX, self);
  }
  return has_changed;
}

bool ls_is_poison(lua_State *L, int index) {
  return lua_islightuserdata(L, index) && lua_touserdata(L, index) == &births;
}

/* A plain value stays, since a counter or a flag shows in what the second call makes of it. */
static bool is_plain(lua_State *L, int index) {
  return lua_type(L, index) < LUA_TTABLE || lua_type(L, index) == LUA_TTHREAD;
}

void ls_poison_effects(lua_State *L, const ls_effects *self) {
  push_finals(L, self);
  for (int k = 0; k < self->count; k++) {
    push_entry(L, self, k, KEY);
    ls_matrix *m = ls_test_any(L, -2);
    lua_rawgeti(L, -3, k + 1);
    bool stays = m || is_plain(L, -1);
    lua_pop(L, 1);
    if (m) {
      m->data[lua_tointeger(L, -1)] = NAN;
      m->serial = 0;
    } else if (!stays) {
      lua_pushlightuserdata(L, &births);
      write_place(L);
    }
    lua_pop(L, 2);
  }
}

bool ls_repeats_effects(lua_State *L, const ls_effects *first, const ls_effects *again,
                        int finals) {
  bool repeats = first->count == again->count && !first->has_output;
  int top = lua_gettop(L);
  for (int k = 0; repeats && k < first->count; k++, lua_settop(L, top)) {
    push_entry(L, first, k, KEY);
    push_entry(L, again, k, KEY);
    repeats = lua_rawequal(L, -1, -3) && lua_rawequal(L, -2, -4);
    bool is_entry = ls_test_any(L, -2);
    read_place(L);
    lua_rawgeti(L, finals, k + 1);
    if (is_entry)
      repeats &= memcmp(lua_tostring(L, -1), lua_tostring(L, -2), sizeof(double)) == 0;
    else
      repeats &= is_plain(L, -1) ? pop_same(L) : !ls_is_poison(L, -2);
  }
  return repeats;
}
