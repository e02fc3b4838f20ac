#include "tape/array.h"
#include "tape/structure.h"
#include <math.h>

static double degree_of(const ls_tape *tape, ls_node node, const double *known) {
  ls_operation o = ls_at(tape, node);
  bool multiplies = o.op == LS_MULTIPLY || o.op == LS_PRODUCT || o.op == LS_COMBINE;
  double highest = 0;
  for (int i = 0; i < o.count; i += 1 + multiplies)
    highest = fmax(highest, known[ls_operand(tape, node, i)] +
                                (multiplies ? known[ls_operand(tape, node, i + 1)] : 0));
  switch (o.op) {
  case LS_DIVIDE: return known[ls_operand(tape, node, 1)] > 0 ? INFINITY : highest;
  case LS_SELECT:
  case LS_SELECT_MATRIX:
  case LS_SOLVE: return known[ls_operand(tape, node, 0)] > 0 ? INFINITY : highest;
  case LS_CALL:
  case LS_CURVE:
  case LS_DETERMINANT:
  case LS_ZERO_OF:
  case LS_EXP:
  case LS_LOG: return highest > 0 ? INFINITY : 0;
  default: return highest;
  }
}

double ls_degree(ls_tape *tape, const ls_node *roots, int count, int first, int last) {
  unsigned depends = 0;
  for (int i = 0; i < count; i++)
    depends |= ls_depends(tape, roots[i]);
  if (!(depends & (ls_input_dependence(tape, first) | ls_input_dependence(tape, last)) &
        ~LS_CONTINUOUSLY))
    return 0;
  const ls_scratch *mark = tape->scratch;
  ls_nodes live = ls_tape_ancestors(tape, roots, count);
  double *known = ls_tape_scratch(tape, tape->nodes.count, sizeof(double)), highest = 0;
  for (int k = 0; k < live.count; k++) {
    ls_operation o = ls_at(tape, live.items[k]);
    known[live.items[k]] = o.op == LS_INPUT ? ls_last_input(o) >= first && o.detail <= last
                                            : degree_of(tape, live.items[k], known);
  }
  for (int i = 0; i < count; i++)
    highest = fmax(highest, known[roots[i]]);
  ls_tape_release(tape, mark);
  return highest;
}

static unsigned halves_of(const ls_tape *tape, ls_node node) {
  return tape->nodes.items[node].depends & LS_ON_STATE;
}

bool ls_is_separable(ls_tape *tape, ls_node root) {
  const ls_scratch *mark = tape->scratch;
  bool *is_term = ls_tape_scratch(tape, (size_t)root + 1, sizeof(bool)), separable = true;
  is_term[root] = true;
  for (ls_node node = root; node >= 0 && separable; node--) {
    if (!is_term[node] || halves_of(tape, node) != LS_ON_STATE)
      continue;
    ls_operation o = ls_at(tape, node);
    bool is_fixed[2] = {false, false};
    for (int i = 0; i < o.count && i < 2; i++)
      is_fixed[i] = !halves_of(tape, ls_operand(tape, node, i));
    separable = o.op == LS_ADD || o.op == LS_SUBTRACT || o.op == LS_NEGATE || o.op == LS_TOTAL ||
                ((o.op == LS_MULTIPLY || o.op == LS_SELECT) && is_fixed[0]) ||
                ((o.op == LS_MULTIPLY || o.op == LS_DIVIDE) && is_fixed[1]);
    for (int i = 0; i < o.count; i++)
      is_term[ls_operand(tape, node, i)] = true;
  }
  ls_tape_release(tape, mark);
  return separable;
}
