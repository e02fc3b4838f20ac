/* Decoupled blocks. Sums, products, inverses, exp and log keep a block-diagonal pattern, so the
 * groups are those of the matrices that the formula starts from. A matrix that is itself made of
 * n x n blocks, such as a Runge-Kutta stage system, is read modulo n. */
#include "tape/array.h"
#include "tape/structure.h"

static bool is_aligned(const ls_tape *tape, ls_node matrix, int n) {
  return ls_at(tape, matrix).rows % n == 0 && ls_at(tape, matrix).cols % n == 0;
}

/* Whether a matrix has to be read entry by entry rather than through its operands. */
static bool is_leaf(const ls_tape *tape, ls_node node, int n) {
  ls_operation o = ls_at(tape, node);
  for (int i = 0; i < o.count; i++)
    if (!is_aligned(tape, ls_operand(tape, node, i), n))
      return true;
  for (int i = 0; o.op == LS_PLACE && i < o.count / 3; i++)
    if (ls_part_of(tape, node, i).top % n != 0 || ls_part_of(tape, node, i).left % n != 0)
      return true;
  return o.op == LS_CONSTANT || o.op == LS_ASSEMBLE || o.op == LS_ZERO_OF;
}

static int representative(int *parent, int i) {
  while (parent[i] != i)
    i = parent[i] = parent[parent[i]];
  return i;
}

static void unite(int *parent, int i, int j) {
  i = representative(parent, i);
  j = representative(parent, j);
  parent[i > j ? i : j] = i > j ? j : i;
}

static void unite_pattern(ls_tape *tape, ls_node leaf, int n, int *parent) {
  ls_node expanded = ls_expand(tape, leaf);
  ls_operation o = ls_at(tape, expanded);
  for (int i = 0, at = 0; i < o.rows; i++)
    for (int j = 0; j < o.cols; j++, at++)
      if (o.op == LS_CONSTANT ? ls_entries(tape, expanded)[at] != 0
                              : ls_operand(tape, expanded, at) != LS_ZERO)
        unite(parent, i % n, j % n);
}

/* Unites the patterns of the leaves, and lists every matrix on the way in rising order. */
static ls_nodes visit_matrices(ls_tape *tape, const ls_node *roots, int count, int n, int *parent) {
  int total = tape->nodes.count, found = 0;
  ls_node *reached = ls_tape_scratch(tape, total, sizeof(ls_node));
  for (int i = 0; i < count; i++)
    reached[roots[i]] = true;
  for (ls_node node = total - 1; node >= 0; node--) {
    if (!reached[node] || ls_at(tape, node).rows == 0)
      reached[node] = false;
    else if (is_leaf(tape, node, n))
      unite_pattern(tape, node, n, parent);
    else
      for (int i = 0; i < ls_at(tape, node).count; i++)
        reached[ls_operand(tape, node, i)] = true;
  }
  for (ls_node node = 0; node < total; node++)
    if (reached[node])
      reached[found++] = node;
  return (ls_nodes){reached, found};
}

ls_groups ls_find_groups(ls_tape *tape, const ls_node *roots, int count, bool paired) {
  int n = ls_at(tape, roots[0]).rows;
  int *parent = ls_tape_scratch(tape, 3 * (size_t)n + 1, sizeof(int));
  ls_groups groups = {n, 0, parent + n, parent + n + n, {NULL, 0}};
  for (int i = 0; i < n; i++)
    parent[i] = paired && i >= n / 2 ? i - n / 2 : i;
  groups.nodes = visit_matrices(tape, roots, count, n, parent);
  int placed = 0;
  for (int first = 0; first < n; first++) {
    if (parent[first] != first)
      continue;
    for (int i = first; i < n; i++)
      if (representative(parent, i) == first)
        groups.members[placed++] = i;
    groups.starts[++groups.count] = placed;
  }
  return groups;
}

typedef struct {
  ls_tape *tape;
  const int *members;
  int n, size;
  const ls_node *image; /* the restriction of each earlier matrix */
} restriction;

static int shrink(const restriction *r, int extent) { return extent / r->n * r->size; }

static int original_index(const restriction *r, int i) {
  return i / r->size * r->n + r->members[i % r->size];
}

static ls_node restrict_leaf(const restriction *r, ls_node node) {
  ls_operation o = ls_at(r->tape, node);
  int rows = shrink(r, o.rows), cols = shrink(r, o.cols);
  ls_node *entries = ls_tape_scratch(r->tape, (size_t)rows * cols, sizeof(ls_node));
  for (int i = 0; i < rows; i++)
    for (int j = 0; j < cols; j++)
      entries[i * cols + j] =
          ls_entry(r->tape, node, original_index(r, i) * o.cols + original_index(r, j));
  return ls_assemble(r->tape, rows, cols, entries);
}

static ls_node restrict_matrix(const restriction *r, ls_node node) {
  ls_tape *tape = r->tape;
  ls_operation o = ls_at(tape, node);
  if (is_leaf(tape, node, r->n))
    return restrict_leaf(r, node);
  o.rows = shrink(r, o.rows);
  o.cols = shrink(r, o.cols);
  ls_node *operands = ls_tape_scratch(tape, o.count, sizeof(ls_node));
  for (int i = 0; i < o.count; i++) {
    ls_node operand = ls_operand(tape, node, i);
    if (ls_at(tape, operand).rows > 0)
      operand = r->image[operand];
    else if (o.op == LS_PLACE)
      operand = ls_number(tape, shrink(r, (int)ls_at(tape, operand).value));
    operands[i] = operand;
  }
  if (o.op == LS_COMBINE)
    return ls_combine(tape, (const ls_term *)operands, o.count / 2);
  if (o.op == LS_PRODUCT)
    return ls_matrix_product(tape, operands[0], operands[1]);
  return ls_tape_intern(tape, o, operands);
}

void ls_restrict(ls_tape *tape, const ls_groups *groups, int group, ls_node *roots, int count) {
  if (groups->count == 1)
    return;
  const ls_scratch *mark = tape->scratch;
  ls_nodes nodes = groups->nodes;
  ls_node *image = ls_tape_scratch(tape, (size_t)nodes.items[nodes.count - 1] + 1, sizeof(ls_node));
  restriction r = {tape, groups->members + groups->starts[group], groups->n,
                   groups->starts[group + 1] - groups->starts[group], image};
  for (int k = 0; k < nodes.count; k++)
    image[nodes.items[k]] = restrict_matrix(&r, nodes.items[k]);
  for (int i = 0; i < count; i++)
    roots[i] = image[roots[i]];
  ls_tape_release(tape, mark);
}

/* Joins a number's group, which is -1 while it reads no y, with another. */
static int join(int *parent, int group, int other) {
  if (group >= 0 && other >= 0)
    unite(parent, group, other);
  return group >= 0 ? group : other;
}

int *ls_find_coupling(ls_tape *tape, ls_node vector) {
  int *parent = ls_tape_scratch(tape, tape->rows, sizeof(int));
  if (!ls_unroll_if_small(tape, &vector, 1))
    return parent;
  ls_node *slopes = ls_tape_scratch(tape, tape->rows, sizeof(ls_node));
  for (int i = 0; i < tape->rows; i++)
    slopes[i] = ls_entry(tape, vector, i);
  ls_nodes live = ls_tape_ancestors(tape, slopes, tape->rows);
  int *groups = ls_tape_scratch(tape, tape->nodes.count, sizeof(int));
  for (int i = 0; i < tape->rows; i++)
    parent[i] = i;
  for (int k = 0; k < live.count; k++) {
    ls_node node = live.items[k];
    ls_operation o = ls_at(tape, node);
    groups[node] = o.op == LS_INPUT && o.depends & LS_ON_STATE ? o.detail - LS_INPUT_Y : -1;
    for (int i = 0; i < o.count; i++)
      groups[node] = join(parent, groups[node], groups[ls_operand(tape, node, i)]);
  }
  for (int i = 0; i < tape->rows; i++)
    join(parent, i, groups[slopes[i]]);
  for (int i = 0; i < tape->rows; i++)
    parent[i] = representative(parent, i);
  return parent;
}
