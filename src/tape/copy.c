/* Copying a formula with other inputs, which is how one record calls another. The copy goes through
 * the constructors, so that it folds as if it had been recorded with those inputs. */
#include "tape/array.h"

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
  case LS_RANGE: return ls_subrange(to, operands[0], ls_stretch_of(o));
  case LS_CONCATENATE: return ls_concatenate(to, operands, o.count);
  case LS_ADD_AT: return ls_add_at(to, operands[0], operands[1], o.detail, (int)o.value);
  case LS_TOTAL: return ls_total(to, operands[0]);
  default:
    return ls_reads_array(from, node) ? ls_entry(to, operands[0], o.detail)
                                      : ls_tape_intern(to, o, operands);
  }
}

ls_node ls_copy_operation(ls_tape *to, const ls_tape *from, ls_node node, ls_node *operands) {
  ls_operation o = ls_at(from, node);
  switch (o.op) {
  case LS_NUMBER: return ls_number(to, o.value);
  case LS_INPUT: return ls_tape_intern(to, o, NULL);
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

/* An array of inputs lies within y, and within one half of it if only that is replaced. */
static ls_node substitute(ls_tape *to, const ls_tape *from, ls_substitution inputs,
                          ls_operation o) {
  int row = o.detail - LS_INPUT_Y;
  if (row < 0)
    return inputs.times[o.detail];
  ls_node vector = row < from->rows ? inputs.vector : inputs.parameters;
  row -= row < from->rows ? inputs.first : from->rows;
  if (vector == LS_NONE || row < 0)
    return LS_NONE;
  return o.rows ? ls_subrange(to, vector, (ls_stretch){row, (int)o.value, o.rows})
                : ls_entry(to, vector, row);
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
    for (int i = 0; o.rows > 0 && o.op <= LS_SELECT && i < o.count; i++)
      operands[i] = ls_bare(to, operands[i]);
    image[node] = o.op == LS_INPUT ? substitute(to, from, inputs, o) : LS_NONE;
    if (image[node] == LS_NONE)
      image[node] = ls_copy_operation(to, from, node, operands);
    if (ls_is_array(o))
      image[node] = ls_fill(to, image[node], o.rows);
  }
  for (int i = 0; i < count; i++)
    roots[i] = image[roots[i]];
  ls_tape_release(from, mark);
}
