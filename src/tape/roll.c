/* Rolling classes of scalars up into arrays. The new nodes go past the constructors, so that
 * nothing is folded in another way than before. */
#include "tape/array.h"
#include "tape/classes.h"
#include <stdlib.h>
#include <string.h>

enum { MOST_PARTS = 8 };

/* Where a scalar is now: in an array, or with LS_NONE for that, a node of its own. */
typedef struct {
  ls_node array;
  int index;
} location;

typedef struct {
  ls_tape *tape;
  ls_classes classes;
  ls_node *arrays; /* by class */
  int *image;      /* by node: the index in its class's array, or else the node for it */
  ls_node state;   /* y as an array */
} roller;

static location locate(const roller *r, ls_node node) {
  const ls_operation *o = r->tape->nodes.items + node;
  int own = r->classes.of[node];
  if (r->classes.items[own].is_array)
    return (location){r->arrays[own], r->image[node]};
  if (o->op == LS_INPUT && o->depends & LS_ON_STATE && o->detail < LS_INPUT_Y + r->tape->rows)
    return (location){r->state, o->detail - LS_INPUT_Y};
  if (ls_reads_array(r->tape, node))
    return (location){r->image[ls_operand(r->tape, node, 0)], o->detail};
  return (location){LS_NONE, r->image[node]};
}

static ls_node scalar_at(ls_tape *tape, location at) {
  return at.array == LS_NONE ? at.index : ls_array_entry(tape, at.array, at.index);
}

/* The longest range of one array that these begin with. */
static ls_stretch leading_stretch(const location *at, int count) {
  ls_stretch s = {at->index, count > 1 ? at[1].index - at->index : 1, 1};
  while (s.count < count && at[s.count].array == at->array &&
         at[s.count].index == s.start + s.count * s.stride && (at->array != LS_NONE || !s.stride))
    s.count++;
  s.count = s.count == 2 && count > 2 ? 1 : s.count;
  return s;
}

static ls_node with_indices(ls_tape *tape, ls_operation o, ls_node array, const double *indices,
                            size_t count) {
  ls_node operands[] = {array, ls_tape_intern_constant(tape, (int)count, 1, indices)};
  o.count = 2;
  return ls_tape_intern(tape, o, operands);
}

/* One array that has all of these, and in `indices` where. */
static ls_node pool_of(ls_tape *tape, const location *at, size_t count, double *indices) {
  const ls_scratch *mark = tape->scratch;
  int *starts = ls_tape_scratch(tape, tape->nodes.count, sizeof(int)), length = 0, parts = 0;
  ls_node *sources = ls_tape_scratch(tape, count, sizeof(ls_node));
  for (size_t i = 0; i < count; i++) {
    ls_node source = at[i].array == LS_NONE ? at[i].index : at[i].array;
    if (!starts[source]) {
      sources[parts++] = source;
      starts[source] = 1 + length;
      length += ls_length(tape, source);
    }
    indices[i] = starts[source] - 1 + (at[i].array == LS_NONE ? 0 : at[i].index);
  }
  ls_operation first = ls_at(tape, sources[0]);
  bool is_stored = first.rows > 0 && first.op != LS_RANGE && first.op != LS_GATHER &&
                   (first.op != LS_INPUT || first.value == 1);
  ls_node pool = parts == 1 && is_stored ? sources[0] : ls_concatenate(tape, sources, parts);
  ls_tape_release(tape, mark);
  return pool;
}

static ls_node gather(ls_tape *tape, const location *at, int count) {
  double *indices = ls_tape_scratch(tape, count, sizeof(double));
  int numbers = 0;
  for (; numbers < count && at[numbers].array == LS_NONE &&
         ls_op_of(tape, at[numbers].index) == LS_NUMBER;
       numbers++)
    indices[numbers] = ls_at(tape, at[numbers].index).value;
  if (numbers == count)
    return ls_fill(tape, ls_tape_intern_constant(tape, count, 1, indices), count);
  ls_node pool = pool_of(tape, at, count, indices);
  /* Counted from the first, those of x, y and z are the same. */
  int start = (int)indices[0];
  for (int i = 0; i < count; i++)
    indices[i] -= start;
  return with_indices(tape, (ls_operation){LS_GATHER, count, .detail = start}, pool, indices,
                      count);
}

/* An array of these: of a few ranges if that can be, and else by their indices. */
static ls_node array_of(ls_tape *tape, const location *at, int count) {
  ls_stretch stretches[MOST_PARTS];
  int parts = 0, done = 0;
  while (done < count && parts < MOST_PARTS) {
    stretches[parts] = leading_stretch(at + done, count - done);
    done += stretches[parts++].count;
  }
  if (done < count)
    return gather(tape, at, count);
  ls_node nodes[MOST_PARTS];
  for (int k = 0; k < parts; at += stretches[k++].count)
    nodes[k] = stretches[k].count == 1 ? scalar_at(tape, *at)
               : stretches[k].stride   ? ls_subrange(tape, at->array, stretches[k])
                                       : ls_fill(tape, scalar_at(tape, *at), stretches[k].count);
  return parts == 1 ? ls_fill(tape, nodes[0], count) : ls_concatenate(tape, nodes, parts);
}

static location *locate_all(const roller *r, const ls_node *nodes, int count) {
  location *at = ls_tape_scratch(r->tape, count, sizeof(location));
  for (int i = 0; i < count; i++)
    at[i] = locate(r, nodes[i]);
  return at;
}

static void locate_operands(const roller *r, const ls_node *members, int count, int k,
                            location *at) {
  for (int i = 0; i < count; i++) {
    ls_node operands[3] = {0};
    ls_ordered_operands(r->tape, r->classes.of, members[i], operands);
    at[i] = locate(r, operands[k]);
  }
}

/* Puts the members into the order of an operand that has one entry for each. Failing that, it turns
 * them round if they run backwards, as those of a gradient do. */
static void order_members(const roller *r, ls_node *members, int count, location *at) {
  ls_node *ordered = ls_tape_scratch(r->tape, count, sizeof(ls_node));
  int direction = 0;
  for (int k = 0; k < ls_at(r->tape, members[0]).count; k++) {
    locate_operands(r, members, count, k, at);
    if (at->array == LS_NONE)
      continue;
    direction = direction ? direction : at[count - 1].index - at->index;
    int placed = 0;
    memset(ordered, 0, count * sizeof(ls_node));
    for (; ls_at(r->tape, at->array).rows == count && placed < count &&
           at[placed].array == at->array && !ordered[at[placed].index];
         placed++)
      ordered[at[placed].index] = members[placed];
    if (placed == count) {
      memcpy(members, ordered, count * sizeof(ls_node));
      return;
    }
  }
  memcpy(ordered, members, count * sizeof(ls_node));
  for (int i = 0; direction < 0 && i < count; i++)
    members[i] = ordered[count - 1 - i];
}

static ls_node roll_operation(const roller *r, ls_node *members, int count) {
  location *at = ls_tape_scratch(r->tape, count, sizeof(location));
  ls_operation o = ls_at(r->tape, members[0]);
  ls_node operands[3];
  order_members(r, members, count, at);
  for (int k = 0; k < o.count; k++) {
    locate_operands(r, members, count, k, at);
    operands[k] = ls_bare(r->tape, array_of(r->tape, at, count));
  }
  o.rows = count;
  return ls_tape_intern(r->tape, o, operands);
}

static int term_count(const roller *r, ls_node node) {
  int count = 2;
  for (; r->classes.link[node]; count++)
    node = ls_operand(r->tape, node, r->classes.link[node] - 1);
  return count;
}

/* Writes the terms of a sum, LS_SUMS_AT_ONCE apart. -(a + b) is -a - b exactly, so the sign of a
 * chain that is subtracted goes to its terms. */
static void list_terms(const roller *r, ls_node node, location *at, bool *is_negated) {
  bool negates = false;
  for (int k = term_count(r, node) - 1; k >= 0; k--) {
    int next = r->classes.link[node] == 2, own = k > 0 ? 1 - next : 0;
    bool subtracts = ls_op_of(r->tape, node) == LS_SUBTRACT;
    at[(size_t)k * LS_SUMS_AT_ONCE] = locate(r, ls_operand(r->tape, node, own));
    is_negated[(size_t)k * LS_SUMS_AT_ONCE] = negates != (subtracts && own == 1);
    if (r->classes.link[node]) {
      negates ^= subtracts && next == 1;
      node = ls_operand(r->tape, node, next);
    }
  }
}

typedef struct {
  location term;
  ls_node node;
} keyed_sum;

static int compare_sums(const void *left, const void *right) {
  const keyed_sum *a = left, *b = right;
  return a->term.array != b->term.array   ? a->term.array - b->term.array
         : a->term.index != b->term.index ? a->term.index - b->term.index
                                          : a->node - b->node;
}

/* Sums whose last terms are neighbours are likely to read the same lines of the cache throughout.
 */
static void order_sums(const roller *r, ls_node *members, int count) {
  keyed_sum *sums = ls_tape_scratch(r->tape, count, sizeof *sums);
  for (int i = 0; i < count; i++) {
    ls_node last = ls_operand(r->tape, members[i], r->classes.link[members[i]] == 1);
    sums[i] = (keyed_sum){locate(r, last), members[i]};
  }
  qsort(sums, count, sizeof *sums, compare_sums);
  for (int i = 0; i < count; i++)
    members[i] = sums[i].node;
}

/* The table has, for every LS_SUMS_AT_ONCE sums, a row that holds the count of the rows to follow.
 * Those have twice the index of a term, plus 1 if it is subtracted. Short sums go on with -0. */
static ls_node roll_sums(const roller *r, ls_node *members, int count) {
  order_sums(r, members, count);
  ls_tape *tape = r->tape;
  int groups = (count + LS_SUMS_AT_ONCE - 1) / LS_SUMS_AT_ONCE;
  size_t *starts = ls_tape_scratch(tape, (size_t)groups + 1, sizeof(size_t));
  for (int i = 0; i < count; i++) {
    size_t *start = starts + i / LS_SUMS_AT_ONCE;
    size_t end = *start + LS_SUMS_AT_ONCE * (1 + (size_t)term_count(r, members[i]));
    start[1] = end > start[1] ? end : start[1];
  }
  size_t size = starts[groups];
  location *at = ls_tape_scratch(tape, size, sizeof(location));
  bool *is_negated = memset(ls_tape_scratch(tape, size, sizeof(bool)), true, size);
  double *table = ls_tape_scratch(tape, size, sizeof(double));
  for (size_t k = 0; k < size; k++)
    at[k] = (location){LS_NONE, LS_ZERO};
  for (int i = 0; i < count; i++) {
    size_t first = starts[i / LS_SUMS_AT_ONCE] + LS_SUMS_AT_ONCE + i % LS_SUMS_AT_ONCE;
    list_terms(r, members[i], at + first, is_negated + first);
  }
  ls_node pool = pool_of(tape, at, size, table);
  for (size_t k = 0; k < size; k++)
    table[k] = 2 * table[k] + is_negated[k];
  for (int g = 0; g < groups; g++)
    table[starts[g]] = (double)(starts[g + 1] - starts[g]) / LS_SUMS_AT_ONCE - 1;
  return with_indices(tape, (ls_operation){LS_SUMS, .rows = count}, pool, table, size);
}

static ls_node image_of(const roller *r, ls_node node) {
  return ls_at(r->tape, node).rows ? r->image[node] : scalar_at(r->tape, locate(r, node));
}

/* What stays as it is, apart from its operands. A vector of scalars may now be an array. */
static ls_node carry_over(const roller *r, ls_node node) {
  ls_tape *tape = r->tape;
  ls_operation o = ls_at(tape, node);
  if (o.count == 0 || ls_reads_array(tape, node))
    return node;
  ls_node first = ls_operand(tape, node, 0);
  if (o.op == LS_RANGE && ls_op_of(tape, first) == LS_ASSEMBLE) {
    location *at = ls_tape_scratch(tape, o.rows, sizeof(location));
    for (int i = 0; i < o.rows; i++)
      at[i] = locate(r, ls_operand(tape, first, o.detail + i * (int)o.value));
    return array_of(tape, at, o.rows);
  }
  ls_node *operands = ls_tape_scratch(tape, o.count, sizeof(ls_node));
  for (int i = 0; i < o.count; i++)
    operands[i] = image_of(r, ls_operand(tape, node, i));
  return ls_tape_intern(tape, o, operands);
}

static void roll_class(const roller *r, int k) {
  ls_class own = r->classes.items[k];
  ls_node *members = r->classes.members + own.first;
  const ls_scratch *mark = r->tape->scratch;
  if (own.is_array)
    r->arrays[k] =
        own.is_sum ? roll_sums(r, members, own.count) : roll_operation(r, members, own.count);
  for (int i = 0; i < own.count; i++)
    r->image[members[i]] = own.is_array ? i : carry_over(r, members[i]);
  ls_tape_release(r->tape, mark);
}

/* Level by level, and in each the sums first. */
static void roll_classes(const roller *r) {
  const ls_class *items = r->classes.items;
  int count = r->classes.count;
  int *ends = ls_tape_scratch(r->tape, 2 * (size_t)count + 3, sizeof(int));
  int *order = ls_tape_scratch(r->tape, count, sizeof(int));
  for (int k = 0; k < count; k++)
    ends[2 * items[k].level + !items[k].is_sum + 1]++;
  for (int k = 0; k < 2 * count + 2; k++)
    ends[k + 1] += ends[k];
  for (int k = 0; k < count; k++)
    order[ends[2 * items[k].level + !items[k].is_sum]++] = k;
  for (int k = 0; k < count; k++)
    roll_class(r, order[k]);
}

static void replace_roots(const roller *r, ls_nodes *list) {
  ls_node *roots = list->items;
  int count = list->count;
  list->count = 0;
  for (int i = 0, end = 0; i < count; i = end) {
    while (end < count - 1 && ls_at(r->tape, roots[end]).rows == 0)
      end++;
    end += end == i;
    roots[list->count++] = end - i > 1
                               ? array_of(r->tape, locate_all(r, roots + i, end - i), end - i)
                               : image_of(r, roots[i]);
  }
}

bool ls_roll(ls_tape *tape, ls_nodes *roots, bool only_asks) {
  if (tape->rows == 0)
    return false;
  const ls_scratch *mark = tape->scratch;
  roller r = {tape, .classes = ls_find_classes(tape, roots->items, roots->count)};
  if (r.classes.items && !only_asks) {
    r.arrays = ls_tape_scratch(tape, r.classes.count, sizeof(ls_node));
    r.image = r.classes.spare;
    r.state = ls_inputs(tape, (ls_stretch){LS_INPUT_Y, 1, tape->rows});
    roll_classes(&r);
    replace_roots(&r, roots);
  }
  ls_tape_release(tape, mark);
  return r.classes.items != NULL;
}
