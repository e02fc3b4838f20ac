/* Matrix operations of the record.
 *
 * A(t) is usually a few constant matrices with scalar coefficients. Sums, blocks, transposes and
 * products with a constant keep that form, so its cost does not depend on how it was written. */
#include "linalg/dense.h"
#include "tape/tape.h"
#include <string.h>

enum { MOST_MERGED_TERMS = 16 };

static bool is_constant(const ls_tape *tape, ls_node node) {
  return ls_op_of(tape, node) == LS_CONSTANT;
}

/* A matrix read as a sum of terms; one that is no combination is its own only term. */
static int term_count(const ls_tape *tape, ls_node node) {
  return ls_op_of(tape, node) == LS_COMBINE ? ls_at(tape, node).count / 2 : 1;
}

static ls_term term(const ls_tape *tape, ls_node node, int index) {
  return ls_op_of(tape, node) == LS_COMBINE ? ls_term_of(tape, node, index)
                                            : (ls_term){LS_ONE, node};
}

static bool has_constant_terms(const ls_tape *tape, ls_node node) {
  int count = term_count(tape, node);
  for (int i = 0; i < count; i++)
    if (!is_constant(tape, term(tape, node, i).matrix))
      return false;
  return count <= MOST_MERGED_TERMS;
}

static ls_node operation(ls_tape *tape, ls_op op, int rows, int cols, ls_node a, ls_node b) {
  ls_node operands[] = {a, b};
  return ls_tape_intern(tape, (ls_operation){op, rows, cols, .count = b == LS_NONE ? 1 : 2},
                        operands);
}

static double *blank(ls_tape *tape, int rows, int cols) {
  return ls_tape_scratch(tape, (size_t)rows * cols, sizeof(double));
}

static ls_node diagonal(ls_tape *tape, int rows, int cols, double value) {
  const ls_scratch *mark = tape->scratch;
  double *entries = blank(tape, rows, cols);
  for (size_t i = 0; i < (size_t)rows && i < (size_t)cols; i++)
    entries[i * cols + i] = value;
  ls_node node = ls_tape_intern_constant(tape, rows, cols, entries);
  ls_tape_release(tape, mark);
  return node;
}

ls_node ls_zeros(ls_tape *tape, int rows, int cols) { return diagonal(tape, rows, cols, 0); }
ls_node ls_identity(ls_tape *tape, int n) { return diagonal(tape, n, n, 1); }

static bool is_diagonal(const ls_tape *tape, ls_node node, double value) {
  if (!is_constant(tape, node))
    return false;
  ls_operation o = ls_at(tape, node);
  const double *entry = ls_entries(tape, node);
  for (int i = 0; i < o.rows; i++)
    for (int j = 0; j < o.cols; j++)
      if (*entry++ != (i == j ? value : 0))
        return false;
  return true;
}

bool ls_is_zero(const ls_tape *tape, ls_node node) {
  return node == LS_ZERO || is_diagonal(tape, node, 0);
}

bool ls_is_identity(const ls_tape *tape, ls_node node) {
  return ls_at(tape, node).rows == ls_at(tape, node).cols && is_diagonal(tape, node, 1);
}

ls_node ls_assemble(ls_tape *tape, int rows, int cols, const ls_node *entries) {
  int count = rows * cols;
  for (int i = 0; i < count; i++)
    if (ls_op_of(tape, entries[i]) != LS_NUMBER)
      return ls_tape_intern(tape, (ls_operation){LS_ASSEMBLE, rows, cols, .count = count}, entries);
  const ls_scratch *mark = tape->scratch;
  double *values = blank(tape, rows, cols);
  for (int i = 0; i < count; i++)
    values[i] = ls_at(tape, entries[i]).value;
  ls_node node = ls_tape_intern_constant(tape, rows, cols, values);
  ls_tape_release(tape, mark);
  return node;
}

static int merge_term(ls_tape *tape, ls_term *terms, int count, ls_term added) {
  for (int i = 0; i < count; i++)
    if (terms[i].matrix == added.matrix) {
      terms[i].coefficient = ls_add(tape, terms[i].coefficient, added.coefficient);
      return count;
    }
  terms[count] = added;
  return count + 1;
}

ls_node ls_combine(ls_tape *tape, const ls_term *terms, int count) {
  const ls_scratch *mark = tape->scratch;
  ls_term few[4 * MOST_MERGED_TERMS], *merged = few;
  if (count > 4)
    merged = ls_tape_scratch(tape, (size_t)count * MOST_MERGED_TERMS, sizeof(ls_term));
  int total = 0, kept = 0;
  for (int i = 0; i < count; i++) {
    int inner_count = term_count(tape, terms[i].matrix);
    if (inner_count > MOST_MERGED_TERMS) {
      total = merge_term(tape, merged, total, terms[i]);
      continue;
    }
    for (int j = 0; j < inner_count; j++) {
      ls_term inner = term(tape, terms[i].matrix, j);
      inner.coefficient = ls_multiply(tape, terms[i].coefficient, inner.coefficient);
      total = merge_term(tape, merged, total, inner);
    }
  }
  for (int i = 0; i < total; i++)
    if (merged[i].coefficient != LS_ZERO && !ls_is_zero(tape, merged[i].matrix))
      merged[kept++] = merged[i];

  ls_operation shape = ls_at(tape, terms[0].matrix);
  ls_operation combination = {LS_COMBINE, shape.rows, shape.cols, .count = 2 * kept};
  ls_node node;
  if (kept == 0)
    node = ls_zeros(tape, shape.rows, shape.cols);
  else if (kept == 1 && merged[0].coefficient == LS_ONE)
    node = merged[0].matrix;
  else
    node = ls_tape_intern(tape, combination, (const ls_node *)merged);
  ls_tape_release(tape, mark);
  return node;
}

ls_node ls_scale(ls_tape *tape, ls_node coefficient, ls_node matrix) {
  return ls_combine(tape, &(ls_term){coefficient, matrix}, 1);
}

ls_node ls_sum(ls_tape *tape, ls_node a, ls_node coefficient, ls_node b) {
  return ls_combine(tape, (ls_term[]){{LS_ONE, a}, {coefficient, b}}, 2);
}

static void add_part(const ls_tape *tape, ls_part part, int rows, int cols, double *sum) {
  ls_operation o = ls_at(tape, part.matrix);
  const double *entries = ls_entries(tape, part.matrix);
  for (int i = part.top < 0 ? -part.top : 0; i < o.rows && part.top + i < rows; i++)
    for (int j = part.left < 0 ? -part.left : 0; j < o.cols && part.left + j < cols; j++)
      sum[(part.top + i) * cols + part.left + j] += entries[i * o.cols + j];
}

/* Blocks with constant terms become one such matrix, with a term for each coefficient. */
static ls_node place_terms(ls_tape *tape, int rows, int cols, const ls_part *parts, int count) {
  ls_term terms[MOST_MERGED_TERMS];
  double *sums[MOST_MERGED_TERMS];
  int total = 0;
  for (int p = 0; p < count; p++) {
    if (!has_constant_terms(tape, parts[p].matrix))
      return LS_NONE;
    for (int i = 0; i < term_count(tape, parts[p].matrix); i++) {
      ls_term inner = term(tape, parts[p].matrix, i);
      int slot = 0;
      while (slot < total && terms[slot].coefficient != inner.coefficient)
        slot++;
      if (slot == MOST_MERGED_TERMS)
        return LS_NONE;
      if (slot == total) {
        terms[total++].coefficient = inner.coefficient;
        sums[slot] = blank(tape, rows, cols);
      }
      add_part(tape, (ls_part){inner.matrix, parts[p].top, parts[p].left}, rows, cols, sums[slot]);
    }
  }
  for (int slot = 0; slot < total; slot++)
    terms[slot].matrix = ls_tape_intern_constant(tape, rows, cols, sums[slot]);
  return total > 0 ? ls_combine(tape, terms, total) : ls_zeros(tape, rows, cols);
}

ls_node ls_place(ls_tape *tape, int rows, int cols, const ls_part *parts, int count) {
  if (count == 1 && parts[0].top == 0 && parts[0].left == 0 &&
      ls_at(tape, parts[0].matrix).rows == rows && ls_at(tape, parts[0].matrix).cols == cols)
    return parts[0].matrix;
  const ls_scratch *mark = tape->scratch;
  ls_node node = place_terms(tape, rows, cols, parts, count);
  if (node == LS_NONE) {
    ls_node *operands = ls_tape_scratch(tape, 3 * (size_t)count, sizeof(ls_node));
    int used = 0;
    for (int p = 0; p < count; p++) {
      if (ls_is_zero(tape, parts[p].matrix))
        continue;
      operands[used++] = parts[p].matrix;
      operands[used++] = ls_number(tape, parts[p].top);
      operands[used++] = ls_number(tape, parts[p].left);
    }
    node = ls_tape_intern(tape, (ls_operation){LS_PLACE, rows, cols, .count = used}, operands);
  }
  ls_tape_release(tape, mark);
  return node;
}

ls_node ls_slice(ls_tape *tape, ls_node matrix, int top, int left, int rows, int cols) {
  return ls_place(tape, rows, cols, &(ls_part){matrix, -top, -left}, 1);
}

ls_node ls_transpose(ls_tape *tape, ls_node a) {
  ls_operation o = ls_at(tape, a);
  if (o.op == LS_TRANSPOSE)
    return ls_operand(tape, a, 0);
  if (!has_constant_terms(tape, a))
    return operation(tape, LS_TRANSPOSE, o.cols, o.rows, a, LS_NONE);
  const ls_scratch *mark = tape->scratch;
  double *flipped = blank(tape, o.cols, o.rows);
  ls_term terms[MOST_MERGED_TERMS];
  int count = term_count(tape, a);
  for (int k = 0; k < count; k++) {
    terms[k] = term(tape, a, k);
    const double *entries = ls_entries(tape, terms[k].matrix);
    for (int i = 0; i < o.rows * o.cols; i++)
      flipped[i % o.cols * o.rows + i / o.cols] = entries[i];
    terms[k].matrix = ls_tape_intern_constant(tape, o.cols, o.rows, flipped);
  }
  ls_tape_release(tape, mark);
  return ls_combine(tape, terms, count);
}

/* Two varying factors are not multiplied out: their terms could cancel far more than they do. */
static ls_node multiply_terms(ls_tape *tape, ls_node a, ls_node b) {
  int rows = ls_at(tape, a).rows, inner = ls_at(tape, a).cols, cols = ls_at(tape, b).cols;
  const ls_scratch *mark = tape->scratch;
  double *product = blank(tape, rows, cols);
  ls_term terms[MOST_MERGED_TERMS] = {0};
  int count = 0;
  for (int i = 0; i < term_count(tape, a); i++)
    for (int j = 0; j < term_count(tape, b); j++) {
      ls_term left = term(tape, a, i), right = term(tape, b, j);
      ls_product(false)(rows, inner, cols, ls_entries(tape, left.matrix),
                        ls_entries(tape, right.matrix), NULL, product);
      terms[count].matrix = ls_tape_intern_constant(tape, rows, cols, product);
      terms[count++].coefficient = ls_multiply(tape, left.coefficient, right.coefficient);
    }
  ls_tape_release(tape, mark);
  return ls_combine(tape, terms, count);
}

ls_node ls_matrix_product(ls_tape *tape, ls_node a, ls_node b) {
  int rows = ls_at(tape, a).rows, cols = ls_at(tape, b).cols;
  if (ls_is_zero(tape, a) || ls_is_zero(tape, b))
    return ls_zeros(tape, rows, cols);
  if (ls_is_identity(tape, a) || ls_is_identity(tape, b))
    return ls_is_identity(tape, a) ? b : a;
  if ((term_count(tape, a) == 1 || term_count(tape, b) == 1) && has_constant_terms(tape, a) &&
      has_constant_terms(tape, b))
    return multiply_terms(tape, a, b);
  return operation(tape, LS_PRODUCT, rows, cols, a, b);
}

ls_node ls_matrix_solve(ls_tape *tape, ls_node a, ls_node b, bool shifted) {
  if (ls_is_identity(tape, a))
    return b;
  ls_operation solve = {LS_SOLVE, ls_at(tape, b).rows, ls_at(tape, b).cols, .count = 2,
                        .detail = shifted};
  return ls_tape_intern(tape, solve, (ls_node[]){a, b});
}

ls_node ls_solve_entries(ls_tape *tape, ls_node a, const ls_node *b) {
  int n = ls_at(tape, a).rows;
  if (n == 1)
    return ls_assemble(tape, 1, 1, &(ls_node){ls_divide(tape, *b, ls_entry(tape, a, 0))});
  ls_node right = ls_assemble(tape, n, 1, b);
  return ls_is_zero(tape, right) ? right : ls_matrix_solve(tape, a, right, false);
}

ls_node ls_matrix_exp(ls_tape *tape, ls_node x, ls_node direction, bool shifted) {
  int n = ls_at(tape, x).rows, parts = direction == LS_NONE ? 1 : 2;
  return ls_tape_intern(tape,
                        (ls_operation){LS_EXP, parts * n, n, .count = parts, .detail = shifted},
                        (ls_node[]){x, direction});
}

ls_node ls_matrix_log(ls_tape *tape, ls_node m) {
  return operation(tape, LS_LOG, ls_at(tape, m).rows, ls_at(tape, m).cols, m, LS_NONE);
}

/* Matrices that are given by their entries stay so, which keeps their zeros in view. */
ls_node ls_select_matrix(ls_tape *tape, ls_node x, ls_node a, ls_node b) {
  ls_operation o = ls_at(tape, a);
  if (a == b || ls_op_of(tape, x) == LS_NUMBER)
    return ls_at(tape, x).value > 0 ? a : b;
  if (ls_op_of(tape, a) > LS_ASSEMBLE || ls_op_of(tape, b) > LS_ASSEMBLE)
    return ls_tape_intern(tape, (ls_operation){LS_SELECT_MATRIX, o.rows, o.cols, .count = 3},
                          (ls_node[]){x, a, b});
  const ls_scratch *mark = tape->scratch;
  ls_node *entries = ls_tape_scratch(tape, (size_t)o.rows * o.cols, sizeof(ls_node));
  for (int i = 0; i < o.rows * o.cols; i++) {
    ls_node yes = ls_entry(tape, a, i);
    entries[i] = ls_select(tape, x, yes, ls_entry(tape, b, i));
  }
  ls_node node = ls_assemble(tape, o.rows, o.cols, entries);
  ls_tape_release(tape, mark);
  return node;
}

ls_node ls_zero_of(ls_tape *tape, const ls_equation *equation, const ls_node *operands) {
  ls_operation zero = {LS_ZERO_OF, equation->tape->rows, 1,
                       .count = equation->guesses + equation->tape->parameters,
                       .detail = ls_tape_add_equation(tape, equation)};
  return ls_tape_intern(tape, zero, operands);
}

ls_node ls_read_matrix(ls_tape *tape, ls_op op, ls_node matrix, int detail) {
  return ls_tape_intern(tape, (ls_operation){op, .count = 1, .detail = detail}, &matrix);
}
