/* The operations that rearrange arrays. */
#include "tape/array.h"

static ls_node intern(ls_tape *tape, ls_op op, ls_stretch s, const ls_node *operands, int count) {
  return ls_tape_intern(
      tape, (ls_operation){op, s.count, .count = count, .detail = s.start, .value = s.stride},
      operands);
}

ls_node ls_inputs(ls_tape *tape, ls_stretch inputs) {
  return intern(tape, LS_INPUT, inputs, NULL, 0);
}

ls_node ls_fill(ls_tape *tape, ls_node node, int n) {
  return n == 0 ? node : ls_subrange(tape, node, (ls_stretch){0, 1, n});
}

ls_node ls_bare(const ls_tape *tape, ls_node node) {
  bool repeats =
      ls_op_of(tape, node) == LS_RANGE && ls_at(tape, ls_operand(tape, node, 0)).rows == 0;
  return repeats ? ls_operand(tape, node, 0) : node;
}

/* The part of a concatenation that has the entry at *index, which becomes the index in there. */
static ls_node part_at(const ls_tape *tape, ls_node whole, int *index) {
  for (int k = 0;; k++) {
    ls_node part = ls_operand(tape, whole, k);
    if (*index < ls_length(tape, part))
      return part;
    *index -= ls_length(tape, part);
  }
}

/* Whether these entries of an assembled vector are a stretch of one half of y. */
static bool lists_inputs(const ls_tape *tape, ls_node vector, ls_stretch s) {
  ls_operation first = ls_at(tape, ls_operand(tape, vector, s.start));
  bool lists = first.depends & LS_ON_STATE && first.detail + s.count <= LS_INPUT_Y + tape->rows;
  for (int i = 0; lists && i < s.count; i++) {
    ls_operation o = ls_at(tape, ls_operand(tape, vector, s.start + i * s.stride));
    lists = o.op == LS_INPUT && o.detail == first.detail + i && o.depends == first.depends;
  }
  return lists;
}

ls_node ls_subrange(ls_tape *tape, ls_node vector, ls_stretch s) {
  ls_operation o = ls_at(tape, vector);
  if (o.op == LS_ASSEMBLE && lists_inputs(tape, vector, s))
    return ls_inputs(
        tape, (ls_stretch){ls_at(tape, ls_operand(tape, vector, s.start)).detail, 1, s.count});
  if (o.rows == 0)
    return intern(tape, LS_RANGE, (ls_stretch){0, 0, s.count}, &vector, 1);
  if (ls_is_array(o) && s.count == o.rows && s.start == 0 && s.stride == 1)
    return vector;
  if (o.op == LS_INPUT || o.op == LS_RANGE) {
    s = (ls_stretch){o.detail + s.start * (int)o.value, s.stride * (int)o.value, s.count};
    return o.op == LS_INPUT ? ls_inputs(tape, s)
                            : ls_subrange(tape, ls_operand(tape, vector, 0), s);
  }
  if (o.op == LS_CONCATENATE) {
    int start = s.start;
    ls_node part = part_at(tape, vector, &start);
    int last = start + (s.count - 1) * s.stride;
    if (last >= 0 && last < ls_length(tape, part))
      return ls_subrange(tape, part, (ls_stretch){start, s.stride, s.count});
  }
  return intern(tape, LS_RANGE, s, &vector, 1);
}

ls_node ls_concatenate(ls_tape *tape, const ls_node *parts, int count) {
  int rows = 0;
  for (int k = 0; k < count; k++)
    rows += ls_length(tape, parts[k]);
  return ls_tape_intern(tape, (ls_operation){LS_CONCATENATE, rows, .count = count}, parts);
}

ls_node ls_add_at(ls_tape *tape, ls_node array, ls_node part, int start, int stride) {
  int rows = ls_at(tape, array).rows;
  if (ls_bare(tape, part) == LS_ZERO)
    return array;
  if (ls_at(tape, part).rows == rows && stride == 1)
    return ls_fill(tape, ls_add(tape, ls_bare(tape, array), ls_bare(tape, part)), rows);
  return intern(tape, LS_ADD_AT, (ls_stretch){start, stride, rows}, (ls_node[]){array, part}, 2);
}

ls_node ls_total(ls_tape *tape, ls_node array) {
  ls_node bare = ls_bare(tape, array);
  if (bare != array)
    return ls_multiply(tape, ls_number(tape, ls_at(tape, array).rows), bare);
  return ls_tape_intern(tape, (ls_operation){LS_TOTAL, .count = 1}, &array);
}

ls_node ls_array_entry(ls_tape *tape, ls_node array, int index) {
  ls_operation o = ls_at(tape, array);
  if (o.rows == 0)
    return array;
  switch (o.op) {
  case LS_INPUT: return ls_input(tape, o.detail + index * (int)o.value);
  case LS_RANGE: return ls_entry(tape, ls_operand(tape, array, 0), o.detail + index * (int)o.value);
  case LS_CONCATENATE: {
    ls_node part = part_at(tape, array, &index);
    return ls_array_entry(tape, part, index);
  }
  default: return ls_read_matrix(tape, LS_ENTRY, array, index);
  }
}
