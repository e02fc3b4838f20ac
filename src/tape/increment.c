/* Takes the identity out of a step. M is near I, and rounding it to doubles would make the same
 * small error in every step: the energy would drift. M - I has far smaller rounding errors. */
#include "tape/array.h"
#include "tape/structure.h"

static ls_shifted split_combination(ls_tape *tape, ls_node node, const ls_shifted *known) {
  int count = ls_at(tape, node).count / 2;
  ls_term *terms = ls_tape_scratch(tape, count, sizeof(ls_term));
  ls_node shift = LS_ZERO;
  for (int i = 0; i < count; i++) {
    ls_term term = ls_term_of(tape, node, i);
    shift = ls_add(tape, shift, ls_multiply(tape, term.coefficient, known[term.matrix].shift));
    terms[i] = (ls_term){term.coefficient, known[term.matrix].rest};
  }
  return (ls_shifted){shift, shift == LS_ZERO ? node : ls_combine(tape, terms, count)};
}

static ls_shifted split_product(ls_tape *tape, ls_shifted a, ls_shifted b) {
  ls_term terms[] = {
      {LS_ONE, ls_matrix_product(tape, a.rest, b.rest)}, {a.shift, b.rest}, {b.shift, a.rest}};
  return (ls_shifted){ls_multiply(tape, a.shift, b.shift), ls_combine(tape, terms, 3)};
}

/* A^-1 B = s I + A^-1 (B - s A) holds for any s. A shift that varies is 0 or 1. */
static ls_shifted split_quotient(ls_tape *tape, ls_shifted a, ls_shifted b, int detail) {
  ls_node identity = ls_identity(tape, ls_at(tape, a.rest).rows);
  ls_node shift = ls_op_of(tape, a.shift) == LS_NUMBER ? ls_divide(tape, b.shift, a.shift)
                  : b.shift == LS_ONE                  ? LS_ONE
                                                       : LS_ZERO;
  ls_term terms[] = {{ls_subtract(tape, b.shift, ls_multiply(tape, shift, a.shift)), identity},
                     {LS_ONE, b.rest},
                     {ls_negate(tape, shift), a.rest}};
  return (ls_shifted){shift, ls_matrix_solve(tape, ls_sum(tape, a.rest, a.shift, identity),
                                             ls_combine(tape, terms, 3), detail)};
}

static ls_shifted split(ls_tape *tape, ls_node node, const ls_shifted *known) {
  ls_operation o = ls_at(tape, node);
  if (ls_is_identity(tape, node))
    return (ls_shifted){LS_ONE, ls_zeros(tape, o.rows, o.cols)};
  if (o.op == LS_COMBINE)
    return split_combination(tape, node, known);
  if (o.op == LS_SELECT_MATRIX) {
    ls_node x = ls_operand(tape, node, 0);
    ls_shifted a = known[ls_operand(tape, node, 1)], b = known[ls_operand(tape, node, 2)];
    ls_node shift = ls_select(tape, x, a.shift, b.shift);
    return (ls_shifted){shift, ls_select_matrix(tape, x, a.rest, b.rest)};
  }
  if (o.op == LS_EXP && o.count == 1) {
    ls_node rest = ls_matrix_exp(tape, ls_operand(tape, node, 0), LS_NONE, true);
    return (ls_shifted){ls_read_matrix(tape, LS_SHIFT, rest, 0), rest};
  }
  if (o.op == LS_PRODUCT || o.op == LS_SOLVE) {
    ls_shifted a = known[ls_operand(tape, node, 0)], b = known[ls_operand(tape, node, 1)];
    if (a.shift != LS_ZERO && b.shift != LS_ZERO)
      return o.op == LS_PRODUCT ? split_product(tape, a, b) : split_quotient(tape, a, b, o.detail);
  }
  return (ls_shifted){LS_ZERO, node};
}

ls_shifted ls_split_identity(ls_tape *tape, ls_node matrix) {
  const ls_scratch *mark = tape->scratch;
  ls_shifted *known = ls_tape_scratch(tape, (size_t)matrix + 1, sizeof(ls_shifted));
  /* Only some operations hand an identity on; `rest` first marks what they reach. */
  known[matrix].rest = true;
  for (ls_node node = matrix; node >= 0; node--) {
    ls_op op = ls_op_of(tape, node);
    if (known[node].rest &&
        (op == LS_COMBINE || op == LS_PRODUCT || op == LS_SOLVE || op == LS_SELECT_MATRIX))
      for (int i = 0; i < ls_at(tape, node).count; i++)
        known[ls_operand(tape, node, i)].rest = true;
  }
  for (ls_node node = 0; node <= matrix; node++)
    if (known[node].rest && ls_at(tape, node).rows > 0)
      known[node] = split(tape, node, known);
  ls_shifted result = known[matrix];
  ls_tape_release(tape, mark);
  return result;
}

/* `budget` bounds the search, since a node may be reached in many ways. */
static ls_node increment(ls_tape *tape, ls_node node, ls_node start, int *budget) {
  ls_op op = ls_op_of(tape, node);
  if (node == start)
    return LS_ZERO;
  if ((op != LS_ADD && op != LS_SUBTRACT && op != LS_SELECT) || node < start || --*budget < 0)
    return LS_NONE;
  ls_node a = ls_operand(tape, node, 0), b = ls_operand(tape, node, 1);
  if (op == LS_SELECT) {
    ls_node yes = increment(tape, b, start, budget);
    ls_node no = yes == LS_NONE ? yes : increment(tape, ls_operand(tape, node, 2), start, budget);
    return no == LS_NONE ? no : ls_select(tape, a, yes, no);
  }
  ls_node rest = increment(tape, a, start, budget);
  if (rest != LS_NONE)
    return (op == LS_ADD ? ls_add : ls_subtract)(tape, rest, b);
  rest = op == LS_ADD ? increment(tape, b, start, budget) : LS_NONE;
  return rest == LS_NONE ? rest : ls_add(tape, a, rest);
}

static ls_node increment_or_whole(ls_tape *tape, ls_node node, int first, double *adds) {
  int rows = ls_at(tape, node).rows;
  ls_node start = rows ? ls_inputs(tape, (ls_stretch){LS_INPUT_Y + first, 1, rows})
                       : ls_input(tape, LS_INPUT_Y + first);
  ls_node found = increment(tape, node, start, &(int){4096});
  for (int i = 0; i < ls_length(tape, node); i++)
    adds[first + i] = found != LS_NONE;
  return found == LS_NONE ? node : ls_fill(tape, found, rows);
}

/* Gives whether every part adds to its own stretch of y. */
static bool take_parts(ls_tape *tape, ls_node *array, double *adds) {
  bool is_joined = ls_op_of(tape, *array) == LS_CONCATENATE, all_add = true;
  int count = is_joined ? ls_at(tape, *array).count : 1;
  ls_node *parts = ls_tape_scratch(tape, count, sizeof(ls_node));
  for (int k = 0, first = 0; k < count; first += ls_length(tape, parts[k++])) {
    parts[k] =
        increment_or_whole(tape, is_joined ? ls_operand(tape, *array, k) : *array, first, adds);
    all_add &= adds[first] != 0;
  }
  *array = is_joined ? ls_concatenate(tape, parts, count) : *parts;
  return all_add;
}

ls_node ls_increments(ls_tape *tape, ls_node state, double *adds) {
  ls_node whole = state;
  if (ls_is_array(ls_at(tape, state)) &&
      (take_parts(tape, &whole, adds) || !ls_unroll_if_small(tape, &state, 1)))
    return whole;
  ls_node *entries = ls_tape_scratch(tape, tape->rows, sizeof(ls_node));
  for (int i = 0; i < tape->rows; i++)
    entries[i] = increment_or_whole(tape, ls_entry(tape, state, i), i, adds);
  return ls_assemble(tape, tape->rows, 1, entries);
}
