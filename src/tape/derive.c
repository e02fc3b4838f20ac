/* Forward mode, for every operation. */
#include "tape/derive.h"
#include "tape/array.h"
#include "tape/elementary.h"
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

static ls_node call_partial(ls_tape *tape, ls_node node, int index) {
  const ls_elementary *function = &ls_elementaries[ls_at(tape, node).detail];
  if (!function->partial[index]) {
    char message[128];
    (void)snprintf(message, sizeof message, "%s has no known derivative by argument %d",
                   function->name, index + 1);
    ls_tape_fail(tape, message);
  }
  return function->partial[index](
      (ls_call_site){tape, ls_operand(tape, node, 0), ls_operand(tape, node, 1), node});
}

/* Quotients and roots are differentiated through a reciprocal. The force of c / sqrt(s) then costs
 * one root and one division, and its last products can be taken side by side. */
static ls_node by_divisor(ls_tape *tape, ls_node factor, ls_node a, ls_node b) {
  ls_node inverse = ls_divide(tape, LS_ONE, b);
  if (ls_op_of(tape, factor) == LS_NUMBER && ls_op_of(tape, a) == LS_NUMBER &&
      isnormal(ls_at(tape, factor).value * ls_at(tape, a).value)) {
    a = ls_negate(tape, ls_multiply(tape, factor, a));
    return ls_multiply(tape, ls_multiply(tape, a, inverse), inverse);
  }
  ls_node quotient = ls_multiply(tape, a, inverse);
  return ls_negate(tape, ls_multiply(tape, ls_multiply(tape, factor, inverse), quotient));
}

ls_node ls_chain(ls_tape *tape, ls_node node, int index, ls_node factor) {
  ls_operation o = ls_at(tape, node);
  if (factor == LS_ZERO || o.op == LS_ADD)
    return factor;
  if (o.op == LS_NEGATE || o.op == LS_SUBTRACT)
    return o.op == LS_SUBTRACT && index == 0 ? factor : ls_negate(tape, factor);
  ls_node a = ls_operand(tape, node, 0), b = ls_operand(tape, node, 1);
  switch (o.op) {
  case LS_MULTIPLY: return ls_multiply(tape, factor, index == 0 ? b : a);
  case LS_DIVIDE: return index == 0 ? ls_divide(tape, factor, b) : by_divisor(tape, factor, a, b);
  case LS_CURVE:
    if (tape->curves.items[o.detail]->is_table)
      return LS_ZERO;
    return ls_multiply(tape, factor, ls_sample(tape, o.detail, a, (int)ls_at(tape, b).value + 1));
  default: break;
  }
  if (o.detail == LS_SQRT && index == 0)
    return ls_multiply(tape, ls_number(tape, 0.5),
                       ls_multiply(tape, factor, ls_divide(tape, LS_ONE, node)));
  return ls_multiply(tape, factor, call_partial(tape, node, index));
}

/* For each node so far: the node that stands for it, and its derivative (LS_ZERO for none). */
typedef struct {
  ls_tape *tape;
  ls_node *value, *slope;
  bool is_variation;
} sweep;

/* A length of 0, as in the drag |v| v at rest, does not change to first order if its square does
 * not. The least number keeps that from being 0 / 0, and is lost in any other length or base. */
static ls_node variation_term(const sweep *s, ls_node node, int index, ls_node factor) {
  ls_tape *tape = s->tape;
  ls_operation o = ls_at(tape, node);
  bool is_length = o.op == LS_CALL && (o.detail == LS_SQRT || o.detail == LS_HYPOT);
  bool is_base = o.op == LS_CALL && o.detail == LS_POW && index == 0;
  if (!s->is_variation || factor == LS_ZERO || !(is_length || is_base))
    return ls_chain(tape, node, index, factor);
  ls_call_site at = {tape, ls_operand(tape, node, 0), ls_operand(tape, node, 1), node};
  ls_node *raised = is_length ? &at.f : &at.a;
  *raised = ls_add(tape, *raised, ls_number(tape, DBL_MIN));
  return ls_multiply(tape, factor, ls_elementaries[o.detail].partial[index](at));
}

static ls_node matrix_slope(const sweep *s, ls_node node) {
  ls_operation o = ls_at(s->tape, node);
  return s->slope[node] == LS_ZERO ? ls_zeros(s->tape, o.rows, o.cols) : s->slope[node];
}

static ls_node with_new_operands(const sweep *s, ls_node node) {
  ls_operation o = ls_at(s->tape, node);
  bool changed = false;
  for (int i = 0; i < o.count; i++)
    changed |= s->value[ls_operand(s->tape, node, i)] != ls_operand(s->tape, node, i);
  if (!changed)
    return node;
  ls_node *operands = ls_tape_scratch(s->tape, o.count, sizeof(ls_node));
  for (int i = 0; i < o.count; i++)
    operands[i] = s->value[ls_operand(s->tape, node, i)];
  return ls_tape_intern(s->tape, o, operands);
}

static ls_node assembly_slope(const sweep *s, ls_node node) {
  ls_operation o = ls_at(s->tape, node);
  ls_node *entries = ls_tape_scratch(s->tape, o.count, sizeof(ls_node));
  for (int i = 0; i < o.count; i++)
    entries[i] = s->slope[ls_operand(s->tape, node, i)];
  return ls_assemble(s->tape, o.rows, o.cols, entries);
}

static ls_node combination_slope(const sweep *s, ls_node node) {
  int count = ls_at(s->tape, node).count, used = 0;
  ls_term *terms = ls_tape_scratch(s->tape, count, sizeof(ls_term));
  for (int i = 0; i < count / 2; i++) {
    ls_term term = ls_term_of(s->tape, node, i);
    terms[used++] = (ls_term){s->slope[term.coefficient], s->value[term.matrix]};
    if (s->slope[term.matrix] != LS_ZERO)
      terms[used++] = (ls_term){s->value[term.coefficient], s->slope[term.matrix]};
  }
  return ls_combine(s->tape, terms, used);
}

static ls_node placement_slope(const sweep *s, ls_node node) {
  ls_operation o = ls_at(s->tape, node);
  ls_part *parts = ls_tape_scratch(s->tape, o.count / 3, sizeof(ls_part));
  int used = 0;
  for (int i = 0; i < o.count / 3; i++) {
    ls_part part = ls_part_of(s->tape, node, i);
    if (s->slope[part.matrix] != LS_ZERO)
      parts[used++] = (ls_part){s->slope[part.matrix], part.top, part.left};
  }
  return ls_place(s->tape, o.rows, o.cols, parts, used);
}

/* f([M V; 0 M]) has the derivative of f at M along V in its top right corner. */
static ls_node log_slope(ls_tape *tape, ls_node m, ls_node direction) {
  int n = ls_at(tape, m).rows;
  ls_part parts[] = {{m, 0, 0}, {direction, 0, n}, {m, n, n}};
  return ls_slice(tape, ls_matrix_log(tape, ls_place(tape, 2 * n, 2 * n, parts, 3)), 0, n, n, n);
}

/* exp([X V; 0 X]) holds exp(X) and its derivative along V, so its own derivative holds theirs. The
 * matrices are X and V, and then their slopes. */
static ls_node second_exp_slope(ls_tape *tape, const ls_node *matrices) {
  int n = ls_at(tape, *matrices).rows;
  ls_node blocks[2];
  for (size_t k = 0; k < 2; k++) {
    ls_part parts[] = {
        {matrices[2 * k], 0, 0}, {matrices[2 * k + 1], 0, n}, {matrices[2 * k], n, n}};
    blocks[k] = ls_place(tape, 2 * n, 2 * n, parts, 3);
  }
  ls_node both = ls_matrix_exp(tape, blocks[0], blocks[1], false);
  ls_part parts[] = {{ls_slice(tape, both, 2 * n, 0, n, n), 0, 0},
                     {ls_slice(tape, both, 2 * n, n, n, n), n, 0}};
  return ls_place(tape, 2 * n, n, parts, 2);
}

static ls_node determinant_slope(ls_tape *tape, ls_node determinant, ls_node m, ls_node direction) {
  int n = ls_at(tape, m).rows;
  ls_node ratio = ls_matrix_solve(tape, m, direction, false), trace = LS_ZERO;
  for (int i = 0; i < n; i++)
    trace = ls_add(tape, trace, ls_entry(tape, ratio, i * n + i));
  return ls_multiply(tape, determinant, trace);
}

/* The slope of an operation whose first operand is a matrix. */
static ls_node matrix_function_slope(const sweep *s, ls_node node) {
  ls_tape *tape = s->tape;
  ls_operation o = ls_at(tape, node);
  ls_node first = ls_operand(tape, node, 0), last = ls_operand(tape, node, o.count - 1);
  ls_node a = s->value[first], da = matrix_slope(s, first), self = s->value[node];
  ls_node b = s->value[last], db = matrix_slope(s, last);
  switch (o.op) {
  case LS_ENTRY: return ls_entry(tape, da, o.detail);
  case LS_DETERMINANT: return determinant_slope(tape, self, a, da);
  case LS_TRANSPOSE: return ls_transpose(tape, da);
  case LS_LOG: return log_slope(tape, a, da);
  case LS_PRODUCT:
    return ls_sum(tape, ls_matrix_product(tape, da, b), LS_ONE, ls_matrix_product(tape, a, db));
  case LS_SOLVE:
    return ls_matrix_solve(
        tape, a, ls_sum(tape, db, ls_number(tape, -1), ls_matrix_product(tape, da, self)), false);
  default:
    if (o.count > 1)
      return second_exp_slope(tape, (ls_node[]){a, b, da, db});
    ls_node both = ls_matrix_exp(tape, a, da, o.detail);
    s->value[node] = ls_slice(tape, both, 0, 0, o.rows, o.cols);
    return ls_slice(tape, both, o.rows, 0, o.rows, o.cols);
  }
}

/* The derivative of the implicit function, never of the iteration: F_x dx + F_a da = 0. */
static ls_node zero_slope(const sweep *s, ls_node node) {
  ls_tape *tape = s->tape;
  const ls_equation *equation = tape->equations.items[ls_at(tape, node).detail];
  int n = equation->tape->rows, count = n + equation->tape->parameters;
  ls_node *point = ls_tape_scratch(tape, count + 3 * (size_t)n + (size_t)n * n, sizeof(ls_node));
  ls_node *roots = point + count, *column = roots + n, *drive = column + n, *jacobian = drive + n;
  int skipped = equation->guesses - n;
  for (int k = 0; k < count; k++)
    point[k] =
        k < n ? ls_entry(tape, s->value[node], k) : s->value[ls_operand(tape, node, k + skipped)];
  ls_substitution inputs = ls_no_substitution();
  inputs.vector = ls_assemble(tape, n, 1, point);
  inputs.parameters = count > n ? ls_assemble(tape, count - n, 1, point + n) : LS_NONE;
  for (int k = 0; k < count; k++) {
    ls_node slope = k < n ? LS_ONE : s->slope[ls_operand(tape, node, k + skipped)];
    if (slope == LS_ZERO)
      continue;
    memcpy(roots, equation->residuals, n * sizeof(ls_node));
    ls_differentiate(equation->tape, roots, n, LS_INPUT_Y + k, column);
    ls_substitute_inputs(tape, equation->tape, inputs, column, n);
    for (int i = 0; i < n; i++)
      if (k < n)
        jacobian[i * n + k] = column[i];
      else
        drive[i] = ls_subtract(tape, drive[i], ls_multiply(tape, column[i], slope));
  }
  return ls_solve_entries(tape, ls_assemble(tape, n, n, jacobian), drive);
}

static ls_node selection_slope(const sweep *s, ls_node node) {
  ls_node x = s->value[ls_operand(s->tape, node, 0)];
  ls_node a = ls_operand(s->tape, node, 1), b = ls_operand(s->tape, node, 2);
  if (ls_op_of(s->tape, node) == LS_SELECT)
    return ls_select(s->tape, x, s->slope[a], s->slope[b]);
  ls_node yes = matrix_slope(s, a);
  return ls_select_matrix(s->tape, x, yes, matrix_slope(s, b));
}

/* These operations are linear. The slope of an array may be a scalar that stands for all entries.
 */
static ls_node array_slope(const sweep *s, ls_node node) {
  int count = ls_at(s->tape, node).count;
  ls_node *slopes = ls_tape_scratch(s->tape, count, sizeof(ls_node));
  for (int i = 0; i < count; i++) {
    ls_node operand = ls_operand(s->tape, node, i);
    slopes[i] = ls_fill(s->tape, s->slope[operand], ls_at(s->tape, operand).rows);
  }
  return ls_copy_operation(s->tape, s->tape, node, slopes);
}

/* A shift is constant between its jumps, and is read from whichever node now computes the exp. */
static void follow_shift(const sweep *s, ls_node node) {
  ls_node exponential = s->value[ls_operand(s->tape, node, 0)];
  if (ls_op_of(s->tape, exponential) == LS_PLACE)
    exponential = ls_operand(s->tape, exponential, 0);
  s->value[node] = ls_read_matrix(s->tape, LS_SHIFT, exponential, 0);
}

static ls_node slope_of(const sweep *s, ls_node node) {
  ls_operation o = ls_at(s->tape, node);
  if (o.op == LS_SHIFT) {
    follow_shift(s, node);
    return LS_ZERO;
  }
  s->value[node] = with_new_operands(s, node);
  bool varies = false;
  for (int i = 0; i < o.count; i++)
    varies |= s->slope[ls_operand(s->tape, node, i)] != LS_ZERO;
  if (!varies)
    return LS_ZERO;
  if (o.op < LS_SELECT) {
    ls_node sum = LS_ZERO;
    for (int i = 0; i < o.count; i++)
      sum = ls_add(s->tape, sum,
                   variation_term(s, s->value[node], i, s->slope[ls_operand(s->tape, node, i)]));
    return sum;
  }
  if (o.op >= LS_RANGE || ls_reads_array(s->tape, node))
    return array_slope(s, node);
  switch (o.op) {
  case LS_SELECT:
  case LS_SELECT_MATRIX: return selection_slope(s, node);
  case LS_ZERO_OF: return zero_slope(s, node);
  case LS_ASSEMBLE: return assembly_slope(s, node);
  case LS_COMBINE: return combination_slope(s, node);
  case LS_PLACE: return placement_slope(s, node);
  default: return matrix_function_slope(s, node);
  }
}

void ls_differentiate(ls_tape *tape, ls_node *roots, int count, int input, ls_node *slopes) {
  ls_node one = LS_ONE;
  ls_differentiate_along(tape, roots, count, (ls_direction){input, 1, &one}, slopes);
}

void ls_differentiate_along(ls_tape *tape, ls_node *roots, int count, ls_direction direction,
                            ls_node *slopes) {
  const ls_scratch *mark = tape->scratch;
  if (direction.first + direction.count > LS_INPUT_T + 1)
    ls_unroll(tape, roots, count);
  tape->has_derivatives = true;
  ls_nodes live = ls_tape_ancestors(tape, roots, count);
  sweep s = {tape, ls_tape_scratch(tape, tape->nodes.count, sizeof(ls_node)),
             ls_tape_scratch(tape, tape->nodes.count, sizeof(ls_node)), direction.count > 1};
  for (int k = 0; k < live.count; k++) {
    const ls_scratch *before = tape->scratch;
    ls_node node = live.items[k], slope = slope_of(&s, node);
    ls_operation o = ls_at(tape, node);
    if (o.op == LS_INPUT && o.detail >= direction.first &&
        o.detail < direction.first + direction.count)
      slope = direction.changes[o.detail - direction.first];
    s.slope[node] = ls_is_zero(tape, slope) ? LS_ZERO : slope;
    ls_tape_release(tape, before);
  }
  for (int i = 0; i < count; i++) {
    ls_operation o = ls_at(tape, roots[i]);
    slopes[i] = o.cols ? matrix_slope(&s, roots[i]) : ls_fill(tape, s.slope[roots[i]], o.rows);
    roots[i] = s.value[roots[i]];
  }
  ls_tape_release(tape, mark);
}

ls_node ls_jacobian(ls_tape *tape, const ls_node *roots, int count) {
  const ls_scratch *mark = tape->scratch;
  size_t rows = count, cols = tape->rows;
  ls_node *entries = ls_tape_scratch(tape, rows * (cols + 2), sizeof(ls_node));
  ls_node *values = entries + rows * cols, *column = values + rows;
  for (size_t j = 0; j < cols; j++) {
    memcpy(values, roots, rows * sizeof(ls_node));
    ls_differentiate(tape, values, count, LS_INPUT_Y + (int)j, column);
    for (size_t i = 0; i < rows; i++)
      entries[i * cols + j] = column[i];
  }
  ls_node jacobian = ls_assemble(tape, count, tape->rows, entries);
  ls_tape_release(tape, mark);
  return jacobian;
}
