/* Reverse mode at one point, in numbers. */
#include "tape/derive.h"
#include "tape/elementary.h"
#include <math.h>

static double value_at(const ls_tape *tape, const ls_operation *o, const double *inputs,
                       const double *values) {
  if (o->op <= LS_INPUT || o->op >= LS_ENTRY)
    return o->op == LS_NUMBER                                      ? o->value
           : o->op == LS_INPUT && o->detail < ls_input_count(tape) ? inputs[o->detail]
                                                                   : NAN;
  const ls_node *operands = tape->operands.items + o->first;
  double a = values[operands[0]], b = values[operands[o->count > 1]];
  switch (o->op) {
  case LS_ADD: return a + b;
  case LS_SUBTRACT: return a - b;
  case LS_MULTIPLY: return a * b;
  case LS_DIVIDE: return a / b;
  case LS_NEGATE: return -a;
  case LS_SELECT: return a > 0 ? b : values[operands[2]];
  case LS_CALL: return ls_elementaries[o->detail].evaluate(a, b);
  default: return tape->curves.items[o->detail]->evaluate(tape->curves.items[o->detail], a, (int)b);
  }
}

/* The rules of the elementary functions fold to a number when they are given numbers. */
static double call_partial(ls_tape *folding, int elementary, int index, double a, double b,
                           double f) {
  if (!ls_elementaries[elementary].partial[index])
    return NAN;
  if (elementary == LS_SQRT)
    return 0.5 / f;
  if (folding->nodes.count > 32)
    ls_tape_reset(folding);
  ls_call_site at = {folding, ls_number(folding, a), ls_number(folding, b), ls_number(folding, f)};
  return ls_at(folding, ls_elementaries[elementary].partial[index](at)).value;
}

static double partial_at(const ls_tape *tape, ls_tape *folding, ls_node node, int index,
                         const double *values) {
  const ls_operation *o = &tape->nodes.items[node];
  const ls_node *operands = tape->operands.items + o->first;
  double a = values[operands[0]], b = values[operands[o->count > 1]];
  switch (o->op) {
  case LS_SELECT:
  case LS_ADD: return 1;
  case LS_SUBTRACT: return index ? -1 : 1;
  case LS_MULTIPLY: return index ? a : b;
  case LS_DIVIDE: return index ? -values[node] / b : 1 / b;
  case LS_NEGATE: return -1;
  case LS_CALL: return call_partial(folding, o->detail, index, a, b, values[node]);
  default:
    return tape->curves.items[o->detail]->evaluate(tape->curves.items[o->detail], a, (int)b + 1);
  }
}

bool ls_gradient_at(ls_tape *tape, ls_node scalar, const double *inputs, int count,
                    double *gradient) {
  static ls_tape folding = {.most_nodes = 1024};
  const ls_scratch *mark = tape->scratch;
  double *values = ls_tape_scratch(tape, 2 * ((size_t)scalar + 1), sizeof(double));
  double *weights = values + scalar + 1;
  bool *is_used = ls_tape_scratch(tape, (size_t)scalar + 1, sizeof(bool));
  folding.fail = tape->fail;
  ls_tape_reset(&folding);
  bool is_sound = !tape->has_arrays;
  for (ls_node node = 0; node <= scalar && is_sound; node++) {
    values[node] = value_at(tape, &tape->nodes.items[node], inputs, values);
    is_sound = ls_op_of(tape, node) < LS_ENTRY || ls_op_of(tape, node) >= LS_CONSTANT;
  }
  for (int input = 0; input < count; input++)
    gradient[input] = 0;
  weights[scalar] = is_used[scalar] = true;
  for (ls_node node = scalar; node >= 0 && is_sound; node--) {
    const ls_operation *o = &tape->nodes.items[node];
    if (!is_used[node])
      continue;
    if (o->op == LS_INPUT && o->detail < count)
      is_sound = isfinite(gradient[o->detail] = weights[node]);
    for (int i = 0; i < o->count; i++) {
      ls_node operand = tape->operands.items[o->first + i];
      if (!(tape->nodes.items[operand].depends & LS_CONTINUOUSLY) ||
          (o->op == LS_SELECT && i != (values[tape->operands.items[o->first]] > 0 ? 1 : 2)))
        continue;
      weights[operand] += weights[node] * partial_at(tape, &folding, node, i, values);
      is_used[operand] = true;
    }
  }
  ls_tape_release(tape, mark);
  return is_sound;
}
