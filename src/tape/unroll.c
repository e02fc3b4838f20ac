/* Writing arrays out as scalars. */
#include "tape/array.h"
#include <string.h>

typedef struct {
  ls_tape *tape;
  ls_node *image;    /* of a scalar or a matrix */
  ls_node **entries; /* of an array */
} unrolling;

static ls_node entry_of(const unrolling *u, ls_node node, int index) {
  ls_operation o = ls_at(u->tape, node);
  return ls_is_array(o) ? u->entries[node][index]
         : o.rows       ? ls_entry(u->tape, u->image[node], index)
                        : u->image[node];
}

static void unroll_array(const unrolling *u, ls_node node) {
  ls_tape *tape = u->tape;
  ls_operation o = ls_at(tape, node);
  ls_node *entries = u->entries[node] = ls_tape_scratch(tape, o.rows, sizeof(ls_node));
  for (int k = 0; o.op == LS_CONCATENATE && k < o.count; k++)
    for (int i = 0; i < ls_length(tape, ls_operand(tape, node, k)); i++)
      *entries++ = entry_of(u, ls_operand(tape, node, k), i);
  if (o.op == LS_ADD_AT) {
    ls_node part = ls_operand(tape, node, 1);
    memcpy(entries, u->entries[ls_operand(tape, node, 0)], o.rows * sizeof(ls_node));
    for (int i = 0, at = o.detail; i < ls_length(tape, part); i++, at += (int)o.value)
      entries[at] = ls_add(tape, entries[at], entry_of(u, part, i));
  }
  for (int i = 0; o.op <= LS_RANGE && i < o.rows; i++) {
    ls_node operands[3] = {0};
    for (int k = 0; k < o.count; k++)
      operands[k] = entry_of(u, ls_operand(tape, node, k),
                             o.op == LS_RANGE ? o.detail + i * (int)o.value : i);
    entries[i] = o.op == LS_RANGE   ? operands[0]
                 : o.op == LS_INPUT ? ls_array_entry(tape, node, i)
                                    : ls_copy_operation(tape, tape, node, operands);
  }
}

static ls_node unroll_other(const unrolling *u, ls_node node) {
  ls_tape *tape = u->tape;
  ls_operation o = ls_at(tape, node);
  if (ls_reads_array(tape, node))
    return entry_of(u, ls_operand(tape, node, 0), o.detail);
  if (o.op == LS_TOTAL) {
    ls_node sum = LS_ZERO, array = ls_operand(tape, node, 0);
    for (int i = 0; i < ls_at(tape, array).rows; i++)
      sum = ls_add(tape, sum, entry_of(u, array, i));
    return sum;
  }
  const ls_scratch *mark = tape->scratch;
  ls_node *operands = ls_tape_scratch(tape, o.count, sizeof(ls_node));
  bool has_changed = false;
  for (int i = 0; i < o.count; i++) {
    operands[i] = u->image[ls_operand(tape, node, i)];
    has_changed |= operands[i] != ls_operand(tape, node, i);
  }
  node = has_changed ? ls_copy_operation(tape, tape, node, operands) : node;
  ls_tape_release(tape, mark);
  return node;
}

static bool unroll(ls_tape *tape, ls_node *roots, int count, size_t most) {
  if (!tape->has_arrays)
    return true;
  const ls_scratch *mark = tape->scratch;
  ls_nodes live = ls_tape_ancestors(tape, roots, count);
  size_t size = 0;
  for (int k = 0; k < live.count; k++)
    size += ls_is_array(ls_at(tape, live.items[k])) ? ls_at(tape, live.items[k]).rows : 0;
  if (size > 0 && size <= most) {
    unrolling u = {tape, ls_tape_scratch(tape, tape->nodes.count, sizeof(ls_node)),
                   ls_tape_scratch(tape, tape->nodes.count, sizeof(ls_node *))};
    for (int k = 0; k < live.count; k++)
      if (ls_is_array(ls_at(tape, live.items[k])))
        unroll_array(&u, live.items[k]);
      else
        u.image[live.items[k]] = unroll_other(&u, live.items[k]);
    for (int i = 0; i < count; i++)
      roots[i] = u.entries[roots[i]]
                     ? ls_assemble(tape, ls_at(tape, roots[i]).rows, 1, u.entries[roots[i]])
                     : u.image[roots[i]];
  }
  ls_tape_release(tape, mark);
  return size <= most;
}

void ls_unroll(ls_tape *tape, ls_node *roots, int count) {
  if (!unroll(tape, roots, count, 4 * (size_t)tape->most_nodes))
    ls_tape_fail(tape, "its vectors are too long to be taken entry by entry, as a Jacobian, an "
                       "implicit equation or a function of a matrix needs");
}

bool ls_unroll_if_small(ls_tape *tape, ls_node *roots, int count) {
  return unroll(tape, roots, count, (tape->most_nodes - tape->nodes.count) / 4);
}
