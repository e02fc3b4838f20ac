/* Rewrites a matrix of the record entry by entry, which shows its zeros and its equal entries. */
#include "tape/array.h"

/* Past these, a matrix is computed whole and its entries are read from the result. */
enum { DEEPEST = 200, LARGEST_PRODUCT = 1 << 12 };

static ls_node expand(ls_tape *tape, ls_node matrix, int depth);

static ls_node entry_of_expanded(ls_tape *tape, ls_node expanded, int index) {
  return ls_op_of(tape, expanded) == LS_CONSTANT
             ? ls_number(tape, ls_entries(tape, expanded)[index])
             : ls_operand(tape, expanded, index);
}

static void expand_combination(ls_tape *tape, ls_node node, ls_node *entries, int depth) {
  ls_operation o = ls_at(tape, node);
  for (int k = 0; k < o.count / 2; k++) {
    ls_term term = ls_term_of(tape, node, k);
    ls_node matrix = expand(tape, term.matrix, depth);
    for (int i = 0; i < o.rows * o.cols; i++)
      entries[i] = ls_add(tape, entries[i],
                          ls_multiply(tape, term.coefficient, entry_of_expanded(tape, matrix, i)));
  }
}

static void expand_placement(ls_tape *tape, ls_node node, ls_node *entries, int depth) {
  ls_operation o = ls_at(tape, node);
  for (int k = 0; k < o.count / 3; k++) {
    ls_part part = ls_part_of(tape, node, k);
    ls_node matrix = expand(tape, part.matrix, depth);
    ls_operation shape = ls_at(tape, matrix);
    for (int i = part.top < 0 ? -part.top : 0; i < shape.rows && part.top + i < o.rows; i++)
      for (int j = part.left < 0 ? -part.left : 0; j < shape.cols && part.left + j < o.cols; j++)
        entries[(part.top + i) * o.cols + part.left + j] =
            entry_of_expanded(tape, matrix, i * shape.cols + j);
  }
}

static void expand_product(ls_tape *tape, ls_node node, ls_node *entries, int depth) {
  ls_node a = expand(tape, ls_operand(tape, node, 0), depth);
  ls_node b = expand(tape, ls_operand(tape, node, 1), depth);
  int rows = ls_at(tape, a).rows, inner = ls_at(tape, a).cols, cols = ls_at(tape, b).cols;
  for (int i = 0; i < rows; i++)
    for (int k = 0; k < inner; k++) {
      ls_node left = entry_of_expanded(tape, a, i * inner + k);
      for (int j = 0; left != LS_ZERO && j < cols; j++)
        entries[i * cols + j] =
            ls_add(tape, entries[i * cols + j],
                   ls_multiply(tape, left, entry_of_expanded(tape, b, k * cols + j)));
    }
}

static bool is_cheap_product(const ls_tape *tape, ls_node node) {
  ls_operation o = ls_at(tape, node);
  size_t inner = ls_at(tape, ls_operand(tape, node, 0)).cols;
  return o.rows == 1 || o.cols == 1 || inner * o.rows * o.cols <= LARGEST_PRODUCT;
}

static ls_node expand(ls_tape *tape, ls_node matrix, int depth) {
  ls_operation o = ls_at(tape, matrix);
  if (o.op == LS_CONSTANT || o.op == LS_ASSEMBLE)
    return matrix;
  if (o.expanded != LS_NONE)
    return o.expanded;
  const ls_scratch *mark = tape->scratch;
  int cols = ls_is_array(o) ? 1 : o.cols, count = o.rows * cols;
  ls_node *entries = ls_tape_scratch(tape, count, sizeof(ls_node));
  bool shallow = ++depth < DEEPEST;
  if (ls_is_array(o)) {
    for (int i = 0; i < count; i++)
      entries[i] = ls_array_entry(tape, matrix, i);
  } else if (shallow && o.op == LS_COMBINE) {
    expand_combination(tape, matrix, entries, depth);
  } else if (shallow && o.op == LS_PLACE) {
    expand_placement(tape, matrix, entries, depth);
  } else if (shallow && o.op == LS_PRODUCT && is_cheap_product(tape, matrix)) {
    expand_product(tape, matrix, entries, depth);
  } else if (shallow && o.op == LS_SELECT_MATRIX) {
    ls_node yes = expand(tape, ls_operand(tape, matrix, 1), depth);
    ls_node no = expand(tape, ls_operand(tape, matrix, 2), depth);
    ls_node both = ls_select_matrix(tape, ls_operand(tape, matrix, 0), yes, no);
    for (int i = 0; i < count; i++)
      entries[i] = entry_of_expanded(tape, both, i);
  } else if (shallow && o.op == LS_TRANSPOSE) {
    ls_node flipped = expand(tape, ls_operand(tape, matrix, 0), depth);
    for (int i = 0; i < count; i++)
      entries[i] = entry_of_expanded(tape, flipped, i % o.cols * o.rows + i / o.cols);
  } else {
    for (int i = 0; i < count; i++)
      entries[i] = ls_read_matrix(tape, LS_ENTRY, matrix, i);
  }
  ls_node expanded = ls_assemble(tape, o.rows, cols, entries);
  tape->nodes.items[matrix].expanded = expanded;
  ls_tape_release(tape, mark);
  return expanded;
}

ls_node ls_expand(ls_tape *tape, ls_node matrix) { return expand(tape, matrix, 0); }

ls_node ls_entry(ls_tape *tape, ls_node matrix, int index) {
  if (ls_at(tape, matrix).cols == 0)
    return ls_array_entry(tape, matrix, index);
  return entry_of_expanded(tape, ls_expand(tape, matrix), index);
}
