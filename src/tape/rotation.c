/* The exponential of a small skew matrix, in closed form.
 *
 * The two sides of a commutator are different formulas for opposite numbers. So skewness is tested
 * as an identity of polynomials, at a pseudo-random point modulo a prime. Every other operation
 * counts as an unknown function of its operands. */
#include "tape/elementary.h"
#include "tape/structure.h"
#include <math.h>

typedef uint64_t residue;
static const residue prime = 0xffffffffffffffc5; /* 2^64 - 59 */

static residue plus(residue a, residue b) { return ((__uint128_t)a + b) % prime; }
static residue times(residue a, residue b) { return (__uint128_t)a * b % prime; }
static residue minus(residue a) { return a ? prime - a : 0; }

static residue residue_of(double x) {
  int exponent;
  residue result = (residue)ldexp(frexp(fabs(x), &exponent), 53);
  exponent -= 53;
  residue base = exponent < 0 ? prime / 2 + 1 : 2;
  for (int bits = exponent < 0 ? -exponent : exponent; bits > 0; bits /= 2) {
    result = bits % 2 ? times(result, base) : result;
    base = times(base, base);
  }
  return x < 0 ? minus(result) : result;
}

static residue unknown(const void *bytes, size_t count) {
  return ls_hash_bytes(1, bytes, count) % prime;
}

static residue evaluate(const ls_tape *tape, ls_node node, const residue *values) {
  ls_operation o = ls_at(tape, node);
  if (o.op == LS_NUMBER && isfinite(o.value))
    return residue_of(o.value);
  if (o.rows > 0 || o.op < LS_ADD || o.op > LS_CALL)
    return unknown(&node, sizeof node);
  residue a = values[ls_operand(tape, node, 0)], b = values[ls_operand(tape, node, o.count - 1)];
  switch (o.op) {
  case LS_ADD: return plus(a, b);
  case LS_SUBTRACT: return plus(a, minus(b));
  case LS_MULTIPLY: return times(a, b);
  case LS_DIVIDE: return times(a, unknown(&b, sizeof b));
  case LS_NEGATE: return minus(a);
  default: return unknown((residue[]){a, b, o.detail}, 3 * sizeof(residue));
  }
}

static bool is_skew(ls_tape *tape, int n, const ls_node *entries) {
  const ls_scratch *mark = tape->scratch;
  ls_nodes live = ls_tape_ancestors(tape, entries, n * n);
  residue *values = ls_tape_scratch(tape, tape->nodes.count, sizeof(residue));
  for (int k = 0; k < live.count; k++)
    values[live.items[k]] = evaluate(tape, live.items[k], values);
  bool is = true;
  for (int i = 0; i < n; i++)
    for (int j = 0; j <= i; j++)
      is &= values[entries[i * n + j]] == minus(values[entries[j * n + i]]);
  ls_tape_release(tape, mark);
  return is;
}

/* Rodrigues' formula: I + c_1 X + c_2 X^2, with the Stumpff functions of the squared angle. */
ls_node ls_rotation(ls_tape *tape, ls_node matrix) {
  enum { LARGEST = 3 };
  int n = ls_at(tape, matrix).rows;
  ls_node x[LARGEST * LARGEST] = {0}, z = LS_ZERO;
  for (int at = 0; n <= LARGEST && at < n * n; at++)
    x[at] = ls_entry(tape, matrix, at);
  if (n > LARGEST || !is_skew(tape, n, x))
    return LS_NONE;
  for (int i = 0; i < n; i++)
    for (int j = i; j < n; j++) {
      x[j * n + i] = i == j ? LS_ZERO : ls_negate(tape, x[i * n + j]);
      z = ls_add(tape, z, ls_multiply(tape, x[i * n + j], x[i * n + j]));
    }
  ls_node first = ls_call(tape, LS_STUMPFF, LS_ONE, z);
  ls_node second = ls_call(tape, LS_STUMPFF, ls_number(tape, 2), z);
  ls_node skew = ls_assemble(tape, n, n, x), square = ls_matrix_product(tape, skew, skew);
  return ls_combine(
      tape, (ls_term[]){{first, skew}, {second, square}, {LS_ONE, ls_identity(tape, n)}}, 3);
}
