/* Copying a formula with other inputs, which is how one record calls another. The copy goes through
 * the constructors, so that it folds as if it had been recorded with those inputs. */
#include "tape/tape.h"

static ls_node copy_matrix(ls_tape *to, const ls_tape *from, ls_node node, ls_node *operands) {
  ls_operation o = ls_at(from, node);
  switch (o.op) {
  case LS_CONSTANT:
    return to == from ? node : ls_tape_intern_constant(to, o.rows, o.cols, ls_entries(from, node));
  case LS_ASSEMBLE: return ls_assemble(to, o.rows, o.cols, operands);
  case LS_COMBINE: return ls_combine(to, (const ls_term *)operands, o.count / 2);
  case LS_TRANSPOSE: return ls_transpose(to, operands[0]);
  case LS_PRODUCT: return ls_matrix_product(to, operands[0], operands[1]);
  case LS_SELECT_MATRIX: return ls_select_matrix(to, operands[0], operands[1], operands[2]);
  case LS_ZERO_OF: return ls_zero_of(to, from->equations.items[o.detail], operands);
  default: return ls_tape_intern(to, o, operands);
  }
}

ls_node ls_copy_operation(ls_tape *to, const ls_tape *from, ls_node node, ls_node *operands) {
  ls_operation o = ls_at(from, node);
  switch (o.op) {
  case LS_NUMBER: return ls_number(to, o.value);
  case LS_INPUT: return ls_input(to, o.detail);
  case LS_ADD: return ls_add(to, operands[0], operands[1]);
  case LS_SUBTRACT: return ls_subtract(to, operands[0], operands[1]);
  case LS_MULTIPLY: return ls_multiply(to, operands[0], operands[1]);
  case LS_DIVIDE: return ls_divide(to, operands[0], operands[1]);
  case LS_NEGATE: return ls_negate(to, operands[0]);
  case LS_CALL: return ls_call(to, o.detail, operands[0], operands[1]);
  case LS_SELECT: return ls_select(to, operands[0], operands[1], operands[2]);
  case LS_CURVE:
    return ls_sample(to, ls_tape_add_curve(to, from->curves.items[o.detail]), operands[0],
                     (int)ls_at(to, operands[1]).value);
  default: return copy_matrix(to, from, node, operands);
  }
}

void ls_substitute_inputs(ls_tape *to, ls_tape *from, ls_substitution inputs, ls_node *roots,
                          int count) {
  const ls_scratch *mark = from->scratch;
  ls_nodes live = ls_tape_ancestors(from, roots, count);
  int widest = 0;
  for (int k = 0; k < live.count; k++)
    widest = ls_at(from, live.items[k]).count > widest ? ls_at(from, live.items[k]).count : widest;
  ls_node *image = ls_tape_scratch(from, from->nodes.count, sizeof(ls_node));
  ls_node *operands = ls_tape_scratch(from, widest + 2, sizeof(ls_node));
  to->has_derivatives |= from->has_derivatives;
  for (int k = 0; k < live.count; k++) {
    ls_node node = live.items[k];
    ls_operation o = ls_at(from, node);
    for (int i = 0; i < o.count; i++)
      operands[i] = image[ls_operand(from, node, i)];
    int input = o.op == LS_INPUT ? o.detail - inputs.first : -1;
    image[node] = input >= 0 && input < inputs.count ? inputs.inputs[input]
                                                     : ls_copy_operation(to, from, node, operands);
  }
  for (int i = 0; i < count; i++)
    roots[i] = image[roots[i]];
  ls_tape_release(from, mark);
}
