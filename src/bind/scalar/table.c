#include "bind/scalar/table.h"
#include "tape/elementary.h"
#include <math.h>
#include <stdlib.h>

/* The curve's "derivative" chooses what it tells of a key. */
enum { VALUE, CONTENT };
enum { NOTHING, NUMBER, OTHER };

typedef struct {
  ls_curve curve;
  size_t count;
  ls_table_entry entries[];
} table;

static int compare_keys(const void *a, const void *b) {
  double x = ((const ls_table_entry *)a)->key, y = ((const ls_table_entry *)b)->key;
  return (x > y) - (x < y);
}

static double evaluate(const ls_curve *curve, double key, int part) {
  const table *self = (const table *)curve;
  double offset = self->count > 0 ? key - self->entries[0].key : -1;
  const ls_table_entry *entry = NULL;
  if (offset >= 0 && offset < (double)self->count && self->entries[(size_t)offset].key == key)
    entry = &self->entries[(size_t)offset];
  else if (offset >= 0)
    entry = bsearch(&(ls_table_entry){.key = key}, self->entries, self->count, sizeof *entry,
                    compare_keys);
  if (part == CONTENT)
    return !entry ? NOTHING : entry->is_number ? NUMBER : OTHER;
  return entry ? entry->value : NAN;
}

ls_table_entry *ls_new_table(lua_State *L, size_t count) {
  table *self = lua_newuserdatauv(L, sizeof *self + count * sizeof(ls_table_entry), 0);
  *self = (table){{evaluate, .is_table = true}, count};
  return self->entries;
}

static void finish(table *self) {
  bool is_sorted = true;
  for (size_t i = 1; i < self->count; i++)
    is_sorted &= self->entries[i - 1].key < self->entries[i].key;
  if (!is_sorted)
    qsort(self->entries, self->count, sizeof(ls_table_entry), compare_keys);
  for (const ls_table_entry *e = self->entries; e < self->entries + self->count; e++) {
    double numbers[] = {0, e->key, e->value, e->is_number};
    memcpy(numbers, &self->curve.fingerprint, sizeof(double));
    self->curve.fingerprint = ls_hash_numbers(numbers, 4);
  }
}

ls_scalar ls_look_up(lua_State *L, ls_scalar key) {
  table *self = lua_touserdata(L, -1);
  ls_tape *tape = ls_tape_of(L);
  finish(self);
  int curve = ls_tape_add_curve(tape, &self->curve);
  ls_scalar content = {evaluate(&self->curve, key.value, CONTENT),
                       ls_sample(tape, curve, key.node, CONTENT)};
  ls_compare(L, LS_EQUAL, content, ls_plain(content.value));
  ls_scalar result = {evaluate(&self->curve, key.value, VALUE),
                      ls_sample(tape, curve, key.node, VALUE)};
  if (tape->curves.items[curve] == &self->curve)
    ls_keep_with_tape(L);
  else
    lua_pop(L, 1);
  return result;
}
