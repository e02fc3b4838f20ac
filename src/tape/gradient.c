/* Reverse mode, through the scalars of a record. */
#include "tape/derive.h"
#include "tape/elementary.h"
#include <math.h>

/* A weight counts only where `active` is 1. Elsewhere the node is on the side of a selection that
 * is not taken, and a factor of 0 would not stop its NaN. */
typedef struct {
  ls_node weight, active;
} adjoint;

static ls_node masked(ls_tape *tape, adjoint a) {
  return ls_select(tape, a.active, a.weight, LS_ZERO);
}

static void accumulate(ls_tape *tape, adjoint *sum, adjoint more) {
  if (more.weight == LS_ZERO)
    return;
  if (sum->weight == LS_ZERO || sum->active == more.active) {
    *sum = (adjoint){ls_add(tape, sum->weight, more.weight), more.active};
    return;
  }
  ls_node so_far = masked(tape, *sum);
  sum->weight = ls_add(tape, so_far, masked(tape, more));
  sum->active = ls_select(tape, sum->active, LS_ONE, more.active);
}

static void hand_down(ls_tape *tape, ls_node node, adjoint *adjoints) {
  ls_operation o = ls_at(tape, node);
  adjoint own = adjoints[node];
  for (int i = o.op == LS_SELECT; i < o.count; i++) {
    ls_node operand = ls_operand(tape, node, i);
    if (!(ls_depends(tape, operand) & LS_CONTINUOUSLY))
      continue;
    adjoint share = own;
    /* The two equal terms of x x are one doubling, which a later half cancels exactly. */
    bool squared = o.op == LS_MULTIPLY && operand == ls_operand(tape, node, 1 - i);
    if (squared)
      share.weight = ls_multiply(tape, ls_number(tape, 2), own.weight);
    if (o.op == LS_SELECT)
      share.active = ls_select(tape, ls_operand(tape, node, 0), i == 1 ? own.active : LS_ZERO,
                               i == 1 ? LS_ZERO : own.active);
    else
      share.weight = ls_chain(tape, node, i, share.weight);
    accumulate(tape, &adjoints[operand], share);
    if (squared)
      break;
  }
}

/* Scalars that were read from a matrix end the reverse sweep, and are differentiated forwards. */
static void add_matrix_terms(ls_tape *tape, ls_nodes read, const adjoint *adjoints, int count,
                             ls_node *gradient) {
  ls_node *roots = ls_tape_scratch(tape, read.count, sizeof(ls_node));
  ls_node *slopes = ls_tape_scratch(tape, read.count, sizeof(ls_node));
  for (int input = 0; input < count; input++) {
    for (int i = 0; i < read.count; i++)
      roots[i] = read.items[i];
    ls_differentiate(tape, roots, read.count, input, slopes);
    for (int i = 0; i < read.count; i++) {
      adjoint term = adjoints[read.items[i]];
      term.weight = ls_multiply(tape, term.weight, slopes[i]);
      gradient[input] = ls_add(tape, gradient[input], masked(tape, term));
    }
  }
}

void ls_gradient(ls_tape *tape, ls_node scalar, int count, ls_node *gradient) {
  const ls_scratch *mark = tape->scratch;
  adjoint *adjoints = ls_tape_scratch(tape, (size_t)scalar + 1, sizeof(adjoint));
  ls_nodes read = {ls_tape_scratch(tape, (size_t)scalar + 1, sizeof(ls_node)), 0};
  tape->has_derivatives = true;
  for (int input = 0; input < count; input++)
    gradient[input] = LS_ZERO;
  adjoints[scalar] = (adjoint){LS_ONE, LS_ONE};
  for (ls_node node = scalar; node >= 0; node--) {
    ls_operation o = ls_at(tape, node);
    if (adjoints[node].weight == LS_ZERO)
      continue;
    if (o.op == LS_INPUT && o.detail < count)
      gradient[o.detail] = masked(tape, adjoints[node]);
    if (o.op >= LS_ENTRY)
      read.items[read.count++] = node;
    else
      hand_down(tape, node, adjoints);
  }
  if (read.count > 0)
    add_matrix_terms(tape, read, adjoints, count, gradient);
  ls_tape_release(tape, mark);
}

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
  bool is_sound = true;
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
