#include "tape/classes.h"
#include "tape/array.h"
#include <string.h>

enum { SHORTEST_ARRAY = 24, SHORTEST_SUM = 8, MANY = UINT8_MAX, KEY = 4 };

/* What a key starts with, if not with an operation. */
enum { SUM = -1, ALONE = -2, PART = -3 };

/* Numbers keys in the order in which they first come. */
typedef struct {
  ls_tape *tape;
  int (*keys)[KEY], *buckets;
  int count, capacity;
} numbering;

static int *bucket_of(const numbering *n, const int *key) {
  uint64_t hash = key[0] * 0x9e3779b97f4a7c15U + key[1] * 0xd1342543de82ef95U +
                  key[2] * 0xbf58476d1ce4e5b9U + key[3] * 0x94d049bb133111ebU;
  for (hash >>= 32;; hash++) {
    int *bucket = n->buckets + (hash & (2 * (uint64_t)n->capacity - 1));
    const int *known = *bucket ? n->keys[*bucket - 1] : key;
    if (known[0] == key[0] && known[1] == key[1] && known[2] == key[2] && known[3] == key[3])
      return bucket;
  }
}

static int number_of(numbering *n, const int *key) {
  if (n->count == n->capacity) {
    int(*keys)[KEY] = n->keys;
    n->capacity = n->capacity ? 4 * n->capacity : 64;
    n->keys = ls_tape_scratch(n->tape, n->capacity, sizeof *keys);
    n->buckets = ls_tape_scratch(n->tape, 2 * (size_t)n->capacity, sizeof(int));
    for (int k = 0; k < n->count; k++)
      *bucket_of(n, memcpy(n->keys[k], keys[k], sizeof *keys)) = k + 1;
  }
  int *bucket = bucket_of(n, key);
  if (*bucket == 0) {
    memcpy(n->keys[n->count], key, sizeof *n->keys);
    *bucket = ++n->count;
  }
  return *bucket - 1;
}

typedef struct {
  ls_tape *tape;
  ls_node last;
  uint8_t *uses; /* up to MANY; 0 for a node that is not needed */
  ls_classes classes;
} search;

static bool is_arithmetic(const ls_operation *o) {
  return o->rows == 0 && o->op > LS_INPUT && o->op <= LS_SELECT && o->op != LS_CURVE;
}

static bool is_addition(const ls_operation *o) {
  return o->rows == 0 && (o->op == LS_ADD || o->op == LS_SUBTRACT);
}

static bool is_classed(const search *s, ls_node node) {
  return s->uses[node] && s->classes.of[node] != LS_INSIDE_SUM;
}

/* Gives the count of the operations on scalars. */
static int count_uses(search *s, const ls_node *roots, int count) {
  int operations = 0;
  for (int i = 0; i < count; i++)
    s->uses[roots[i]] = MANY;
  for (ls_node node = s->last; node >= 0; node--) {
    const ls_operation *o = s->tape->nodes.items + node;
    operations += s->uses[node] && is_arithmetic(o);
    for (int i = 0; s->uses[node] && i < o->count; i++) {
      uint8_t *uses = s->uses + ls_operand(s->tape, node, i);
      *uses += *uses < MANY;
    }
  }
  return operations;
}

/* Leaves links only in the chains that are long enough to be sums. */
static void find_sums(search *s) {
  int *terms = s->classes.spare, *of = s->classes.of;
  uint8_t *link = s->classes.link;
  for (ls_node node = 0; node <= s->last; node++) {
    terms[node] = s->uses[node] && is_addition(s->tape->nodes.items + node) ? 2 : 0;
    for (int i = 0; terms[node] && i < 2; i++) {
      ls_node operand = ls_operand(s->tape, node, i);
      if (s->uses[operand] == 1 && terms[operand] >= terms[node])
        terms[node] = terms[operand] + 1, link[node] = 1 + i;
    }
  }
  for (ls_node node = s->last; node >= 0; node--)
    if (link[node] && (terms[node] >= SHORTEST_SUM || of[node] == LS_INSIDE_SUM))
      of[ls_operand(s->tape, node, link[node] - 1)] = LS_INSIDE_SUM;
    else
      link[node] = 0;
}

static void find_levels(const search *s, int *levels) {
  for (ls_node node = 0; node <= s->last; node++) {
    levels[node] = 0;
    for (int i = 0; s->uses[node] && i < s->tape->nodes.items[node].count; i++) {
      int level = levels[ls_operand(s->tape, node, i)];
      levels[node] = level > levels[node] ? level : levels[node];
    }
    levels[node] += s->classes.link[node] && is_classed(s, node);
  }
}

static void key_of_leaf(const search *s, ls_node node, int *key) {
  const ls_operation *o = s->tape->nodes.items + node;
  if (s->classes.link[node])
    key[0] = SUM, key[1] = s->classes.spare[node];
  else if (ls_reads_array(s->tape, node))
    key[1] = ls_operand(s->tape, node, 0);
  else if (o->op == LS_INPUT && o->rows == 0 && o->detail >= LS_INPUT_Y)
    key[1] = o->detail < LS_INPUT_Y + s->tape->rows;
  else if (o->op != LS_NUMBER)
    key[0] = ALONE, key[1] = node;
}

static void list_members(search *s, int count) {
  ls_classes *c = &s->classes;
  c->count = count;
  c->items = ls_tape_scratch(s->tape, count, sizeof(ls_class));
  for (ls_node node = 0; node <= s->last; node++)
    if (is_classed(s, node))
      c->items[c->of[node]].count++;
  for (int k = 0, first = 0; k < count; k++) {
    c->items[k].first = first;
    first += c->items[k].count;
    c->items[k].count = 0;
  }
  for (ls_node node = 0; node <= s->last; node++)
    if (is_classed(s, node)) {
      ls_class *own = c->items + c->of[node];
      c->members[own->first + own->count++] = node;
    }
}

/* By the operation, or else by the class so far, and by the classes of the operands. */
static void classify(search *s, bool refines) {
  numbering numbers = {.tape = s->tape};
  int *of = s->classes.of;
  for (ls_node node = 0; node <= s->last; node++) {
    if (!is_classed(s, node))
      continue;
    const ls_operation *o = s->tape->nodes.items + node;
    int key[KEY] = {refines ? PART : (int)o->op};
    if (is_arithmetic(o) && !s->classes.link[node]) {
      ls_node operands[3];
      ls_ordered_operands(s->tape, of, node, operands);
      key[0] = 16 * (refines ? of[node] : o->detail) + (int)o->op;
      for (int i = 0; i < o->count; i++)
        key[1 + i] = of[operands[i]];
    } else if (refines) {
      key[1] = of[node];
    } else {
      key_of_leaf(s, node, key);
    }
    of[node] = number_of(&numbers, key);
  }
  list_members(s, numbers.count);
}

/* Splits a class by what first reads each member, if that gives several arrays: x[i] - x[j] and
 * y[i] - y[j] have the same form, but belong side by side in a loop over the pairs. */
static int split_class(search *s, ls_class whole, const ls_node *readers, int count) {
  const ls_scratch *mark = s->tape->scratch;
  const ls_node *members = s->classes.members + whole.first;
  int *of = s->classes.of, arrays = 0;
  int *parts = ls_tape_scratch(s->tape, 2 * (size_t)whole.count, sizeof(int));
  int *sizes = parts + whole.count;
  numbering numbers = {.tape = s->tape};
  for (int i = 0; i < whole.count; i++) {
    ls_node reader = readers[members[i]];
    int key[KEY] = {PART};
    if (reader && is_classed(s, reader) && is_arithmetic(s->tape->nodes.items + reader)) {
      ls_node left = ls_operand(s->tape, reader, 0);
      key[1] = 1 + of[reader];
      key[2] = !s->classes.link[reader] && left != members[i] && of[left] == of[members[i]];
    }
    parts[i] = number_of(&numbers, key);
    arrays += ++sizes[parts[i]] == SHORTEST_ARRAY;
  }
  for (int i = 0; arrays > 1 && i < whole.count; i++)
    of[members[i]] = count + parts[i];
  ls_tape_release(s->tape, mark);
  return arrays > 1 ? count + numbers.count : count;
}

static bool split_classes(search *s) {
  const ls_scratch *mark = s->tape->scratch;
  ls_node *readers = ls_tape_scratch(s->tape, (size_t)s->last + 1, sizeof(ls_node));
  int count = s->classes.count;
  for (ls_node node = s->last; node >= 0; node--)
    for (int i = 0; s->uses[node] && i < s->tape->nodes.items[node].count; i++)
      readers[ls_operand(s->tape, node, i)] =
          is_classed(s, node) && !s->classes.link[node] ? node : 0;
  for (int k = count - 1; k >= 0; k--) {
    ls_class whole = s->classes.items[k];
    ls_node first = s->classes.members[whole.first];
    if (whole.count >= 2 * SHORTEST_ARRAY && is_arithmetic(s->tape->nodes.items + first) &&
        !s->classes.link[first])
      count = split_class(s, whole, readers, count);
  }
  ls_tape_release(s->tape, mark);
  return count > s->classes.count;
}

/* Gives the count of the operations that stay on scalars. */
static int choose_arrays(search *s) {
  int left = 0;
  for (ls_class *own = s->classes.items; own < s->classes.items + s->classes.count; own++) {
    ls_node first = s->classes.members[own->first];
    bool computes = is_arithmetic(s->tape->nodes.items + first);
    own->level = s->classes.spare[first];
    own->is_sum = s->classes.link[first];
    own->is_array = own->is_sum || (computes && own->count >= SHORTEST_ARRAY);
    left += computes && !own->is_array ? own->count : 0;
  }
  return left;
}

ls_classes ls_find_classes(ls_tape *tape, const ls_node *roots, int count) {
  search s = {.tape = tape};
  for (int i = 0; i < count; i++)
    s.last = roots[i] > s.last ? roots[i] : s.last;
  size_t size = (size_t)s.last + 1;
  if (size < 4 * (size_t)SHORTEST_ARRAY)
    return s.classes;
  s.uses = ls_tape_scratch(tape, size, 1);
  int operations = count_uses(&s, roots, count);
  if (operations < 4 * SHORTEST_ARRAY)
    return s.classes;
  s.classes = (ls_classes){ls_tape_scratch(tape, size, sizeof(int)), ls_tape_scratch(tape, size, 1),
                           .members = ls_tape_scratch(tape, size, sizeof(ls_node))};
  s.classes.spare = ls_tape_scratch(tape, size, sizeof(int));
  find_sums(&s);
  find_levels(&s, s.classes.spare);
  classify(&s, false);
  if (split_classes(&s))
    classify(&s, true);
  if (3 * choose_arrays(&s) > operations)
    s.classes.items = NULL;
  return s.classes;
}
