/* Scalar operations of the record. With an array among the operands, the result is one too. */
#include "tape/elementary.h"
#include <math.h>

enum { LARGEST_MULTIPLIED_POWER = 16 };

static bool is_number(const ls_tape *tape, ls_node node) {
  return ls_op_of(tape, node) == LS_NUMBER;
}

static double value_of(const ls_tape *tape, ls_node node) { return tape->nodes.items[node].value; }

static bool is_negation(const ls_tape *tape, ls_node node) {
  return ls_op_of(tape, node) == LS_NEGATE;
}

static ls_node operate(ls_tape *tape, ls_op op, int detail, const ls_node *operands, int count) {
  ls_operation o = {op, .count = count, .detail = detail};
  for (int i = 0; tape->has_arrays && i < count && o.rows == 0; i++)
    o.rows = tape->nodes.items[operands[i]].rows;
  return ls_tape_intern(tape, o, operands);
}

static ls_node binary(ls_tape *tape, ls_op op, int detail, ls_node a, ls_node b) {
  return operate(tape, op, detail, (ls_node[]){a, b}, 2);
}

static ls_node commutative(ls_tape *tape, ls_op op, ls_node a, ls_node b) {
  return binary(tape, op, 0, a < b ? a : b, a < b ? b : a);
}

ls_node ls_number(ls_tape *tape, double value) {
  if (tape->nodes.count > LS_ONE && (value == 0 || value == 1))
    return value == 0 ? LS_ZERO : LS_ONE;
  return ls_tape_intern(tape, (ls_operation){LS_NUMBER, .value = value}, NULL);
}

ls_node ls_input(ls_tape *tape, int index) {
  return ls_tape_intern(tape, (ls_operation){LS_INPUT, .detail = index}, NULL);
}

ls_node ls_negate(ls_tape *tape, ls_node a) {
  if (is_number(tape, a))
    return ls_number(tape, -value_of(tape, a));
  if (is_negation(tape, a))
    return ls_operand(tape, a, 0);
  return operate(tape, LS_NEGATE, 0, &a, 1);
}

ls_node ls_add(ls_tape *tape, ls_node a, ls_node b) {
  if (a == LS_ZERO || b == LS_ZERO)
    return a == LS_ZERO ? b : a;
  if (is_number(tape, a) && is_number(tape, b))
    return ls_number(tape, value_of(tape, a) + value_of(tape, b));
  if (is_negation(tape, b))
    return ls_subtract(tape, a, ls_operand(tape, b, 0));
  if (is_negation(tape, a))
    return ls_subtract(tape, b, ls_operand(tape, a, 0));
  return commutative(tape, LS_ADD, a, b);
}

ls_node ls_subtract(ls_tape *tape, ls_node a, ls_node b) {
  if (is_number(tape, a) && is_number(tape, b))
    return ls_number(tape, value_of(tape, a) - value_of(tape, b));
  if (a == b)
    return LS_ZERO;
  if (a == LS_ZERO || b == LS_ZERO)
    return a == LS_ZERO ? ls_negate(tape, b) : a;
  if (is_negation(tape, b))
    return ls_add(tape, a, ls_operand(tape, b, 0));
  return binary(tape, LS_SUBTRACT, 0, a, b);
}

/* Multiplying by a power of two is exact, so such a factor can be merged with another number. */
static bool is_power_of_two(double x) {
  int exponent;
  return fabs(frexp(x, &exponent)) == 0.5 && exponent > -32 && exponent < 32;
}

static ls_node multiply_by_number(ls_tape *tape, ls_node number, ls_node x) {
  double factor = value_of(tape, number);
  if (is_number(tape, x))
    return ls_number(tape, factor * value_of(tape, x));
  if (factor == 0 || factor == 1)
    return factor == 0 ? LS_ZERO : x;
  if (factor == -1)
    return ls_negate(tape, x);
  if (is_negation(tape, x))
    return multiply_by_number(tape, ls_number(tape, -factor), ls_operand(tape, x, 0));
  for (int i = 0; i < 2 && ls_op_of(tape, x) == LS_MULTIPLY; i++) {
    ls_node inner = ls_operand(tape, x, i);
    double other = value_of(tape, inner);
    if (is_number(tape, inner) && (is_power_of_two(factor) || is_power_of_two(other)))
      return multiply_by_number(tape, ls_number(tape, factor * other), ls_operand(tape, x, 1 - i));
  }
  return commutative(tape, LS_MULTIPLY, number, x);
}

ls_node ls_multiply(ls_tape *tape, ls_node a, ls_node b) {
  if (is_number(tape, a))
    return multiply_by_number(tape, a, b);
  if (is_number(tape, b))
    return multiply_by_number(tape, b, a);
  if (is_negation(tape, a))
    return ls_negate(tape, ls_multiply(tape, ls_operand(tape, a, 0), b));
  if (is_negation(tape, b))
    return ls_negate(tape, ls_multiply(tape, a, ls_operand(tape, b, 0)));
  return commutative(tape, LS_MULTIPLY, a, b);
}

static ls_node whole_power(ls_tape *tape, ls_node x, int exponent);

static bool is_half_integer(const ls_tape *tape, ls_node node) {
  double x = value_of(tape, node);
  return is_number(tape, node) && x - floor(x) == 0.5 && fabs(x) < LARGEST_MULTIPLIED_POWER;
}

ls_node ls_divide(ls_tape *tape, ls_node a, ls_node b) {
  /* As x sqrt(x), x^1.5 would lose its slope at 0, but a divisor is singular there anyway. */
  if (ls_op_of(tape, b) == LS_CALL && ls_at(tape, b).detail == LS_POW &&
      is_half_integer(tape, ls_operand(tape, b, 1))) {
    ls_node x = ls_operand(tape, b, 0);
    ls_node whole = whole_power(tape, x, (int)value_of(tape, ls_operand(tape, b, 1)));
    b = ls_multiply(tape, whole, ls_call(tape, LS_SQRT, x, LS_ZERO));
  }
  if (is_number(tape, a) && is_number(tape, b))
    return ls_number(tape, value_of(tape, a) / value_of(tape, b));
  if (a == LS_ZERO)
    return LS_ZERO;
  if (is_number(tape, b) && is_power_of_two(value_of(tape, b)))
    return ls_multiply(tape, ls_number(tape, 1 / value_of(tape, b)), a);
  return binary(tape, LS_DIVIDE, 0, a, b);
}

static bool is_square(const ls_tape *tape, ls_node node) {
  return is_number(tape, node) ? value_of(tape, node) >= 0
                               : ls_op_of(tape, node) == LS_MULTIPLY &&
                                     ls_operand(tape, node, 0) == ls_operand(tape, node, 1);
}

/* The argument of a square root if it is a sum of squares, as in a norm, and else LS_NONE. */
static ls_node squared_norm(const ls_tape *tape, ls_node root) {
  if (ls_op_of(tape, root) != LS_CALL || ls_at(tape, root).detail != LS_SQRT)
    return LS_NONE;
  ls_node rest = ls_operand(tape, root, 0);
  while (ls_op_of(tape, rest) == LS_ADD) {
    int side = is_square(tape, ls_operand(tape, rest, 1));
    if (!is_square(tape, ls_operand(tape, rest, side)))
      return LS_NONE;
    rest = ls_operand(tape, rest, 1 - side);
  }
  return is_square(tape, rest) ? ls_operand(tape, root, 0) : LS_NONE;
}

static ls_node whole_power(ls_tape *tape, ls_node x, int exponent) {
  /* |p|^2 has a gradient at p = 0, which the chain rule would lose in the root. */
  if (exponent == 2 && squared_norm(tape, x) != LS_NONE)
    return squared_norm(tape, x);
  if (exponent < 0)
    return ls_divide(tape, LS_ONE, whole_power(tape, x, -exponent));
  if (exponent == 0)
    return LS_ONE;
  ls_node half = whole_power(tape, x, exponent / 2), square = ls_multiply(tape, half, half);
  return exponent % 2 ? ls_multiply(tape, square, x) : square;
}

ls_node ls_call(ls_tape *tape, int elementary, ls_node a, ls_node b) {
  if (is_number(tape, a) && is_number(tape, b))
    return ls_number(tape,
                     ls_elementaries[elementary].evaluate(value_of(tape, a), value_of(tape, b)));
  if (elementary == LS_POW && is_number(tape, b)) {
    double exponent = value_of(tape, b);
    if (exponent == floor(exponent) && fabs(exponent) <= LARGEST_MULTIPLIED_POWER)
      return whole_power(tape, a, (int)exponent);
    if (exponent == 0.5)
      return ls_call(tape, LS_SQRT, a, LS_ZERO);
    if (exponent < 0 && is_half_integer(tape, b))
      return whole_power(tape, ls_divide(tape, LS_ONE, ls_call(tape, LS_SQRT, a, LS_ZERO)),
                         (int)(-2 * exponent));
  }
  /* The norm of one entry has a corner, which only abs shows. */
  if (elementary == LS_SQRT && ls_op_of(tape, a) == LS_MULTIPLY &&
      ls_operand(tape, a, 0) == ls_operand(tape, a, 1))
    return ls_call(tape, LS_ABS, ls_operand(tape, a, 0), LS_ZERO);
  return binary(tape, LS_CALL, elementary, a, b);
}

ls_node ls_sample(ls_tape *tape, int curve, ls_node x, int derivative) {
  return binary(tape, LS_CURVE, curve, x, ls_number(tape, derivative));
}

static bool is_comparison(const ls_tape *tape, ls_node node) {
  return ls_op_of(tape, node) == LS_CALL && ls_at(tape, node).detail >= LS_LESS &&
         ls_at(tape, node).detail <= LS_EQUAL;
}

/* What a node gives once it is known which way x decides. */
static ls_node given(const ls_tape *tape, ls_node node, ls_node x, bool holds) {
  if (ls_op_of(tape, node) == LS_SELECT && ls_operand(tape, node, 0) == x)
    return ls_operand(tape, node, holds ? 1 : 2);
  return node == x && is_comparison(tape, x) ? holds ? LS_ONE : LS_ZERO : node;
}

ls_node ls_select(ls_tape *tape, ls_node x, ls_node a, ls_node b) {
  if (is_number(tape, x))
    return value_of(tape, x) > 0 ? a : b;
  if (ls_op_of(tape, x) == LS_SELECT && ls_operand(tape, x, 1) == LS_ZERO &&
      ls_operand(tape, x, 2) == LS_ONE)
    return ls_select(tape, ls_operand(tape, x, 0), b, a);
  a = given(tape, a, x, true);
  b = given(tape, b, x, false);
  if (a == b || (a == LS_ONE && b == LS_ZERO && is_comparison(tape, x)))
    return a == b ? a : x;
  return operate(tape, LS_SELECT, 0, (ls_node[]){x, a, b}, 3);
}
