/* The operators of matrices. */
#include "bind/matrix/matrix.h"
#include "bind/module.h"
#include "bind/scalar/general.h"
#include "linalg/dense.h"
#include "tape/elementary.h"

static _Noreturn void raise_mismatch(lua_State *L, const char *verb, const char *advice) {
  const char *left = ls_describe(L, 1);
  ls_raise(L, "cannot %s %s and %s%s", verb, left, ls_describe(L, 2), advice);
}

static bool is_number(lua_State *L, int index) { return ls_to_scalar(L, index, &(ls_scalar){0}); }

static int entrywise(lua_State *L, ls_op op, int elementary, const char *what) {
  ls_push_entrywise(L, op, elementary, 2, what);
  return 1;
}

/* Sums and products are too frequent for dispatch.c, and ask only where an operand is not real. */
static bool has_general(lua_State *L) { return ls_is_general(L, 1) || ls_is_general(L, 2); }

static int combine(lua_State *L, ls_op op, const char *verb) {
  ls_matrix *a = ls_test_matrix(L, 1), *b = ls_test_matrix(L, 2);
  if (!(a && b) && has_general(L))
    return ls_defer(L, op == LS_ADD ? "__add" : "__sub");
  for (int i = 1; !(a && b) && i <= 2; i++)
    if (is_number(L, i)) {
      if (ls_check_matrix(L, 3 - i, verb)->kind != LS_VECTOR)
        raise_mismatch(L, verb, "; write x * ls.eye(n) for a matrix");
      return entrywise(L, op, 0, verb);
    }
  a = a ? a : ls_check_matrix(L, 1, verb);
  b = b ? b : ls_check_matrix(L, 2, verb);
  if (a->rows != b->rows || a->cols != b->cols)
    raise_mismatch(L, verb, ": their shapes differ");
  double sign = op == LS_ADD ? 1 : -1;
  ls_matrix *sum = ls_new_matrix(L, a->rows, a->cols, a->kind == LS_MATRIX ? b->kind : a->kind);
  ls_add_multiple(false)(ls_size(a), a->data, sign, b->data, sum->data);
  if (!ls_is_recorded(a) && !ls_is_recorded(b))
    return 1;
  ls_tape *tape = ls_tape_of(L);
  if (a->kind == b->kind && ls_stays_whole(L, a, a->rows)) {
    ls_node left = ls_array_node(L, a), right = ls_array_node(L, b);
    ls_bind_array(L, sum, (op == LS_ADD ? ls_add : ls_subtract)(tape, left, right));
  } else {
    ls_node left = ls_matrix_node(L, a), right = ls_matrix_node(L, b);
    ls_bind_node(L, sum, ls_sum(tape, left, ls_number(tape, sign), right));
  }
  return 1;
}

static int add(lua_State *L) { return combine(L, LS_ADD, "add"); }
static int subtract(lua_State *L) { return combine(L, LS_SUBTRACT, "subtract"); }

static void bind_multiple(lua_State *L, ls_matrix *multiple, ls_node factor, ls_matrix *m) {
  if (ls_stays_whole(L, m, m->rows))
    ls_bind_array(L, multiple, ls_multiply(ls_tape_of(L), factor, ls_array_node(L, m)));
  else
    ls_bind_node(L, multiple, ls_scale(ls_tape_of(L), factor, ls_matrix_node(L, m)));
}

static int scale(lua_State *L, ls_scalar factor, ls_matrix *m) {
  ls_matrix *scaled = ls_new_matrix(L, m->rows, m->cols, m->kind);
  ls_add_multiple(false)(ls_size(m), NULL, factor.value, m->data, scaled->data);
  if (factor.node != LS_NONE || ls_is_recorded(m))
    bind_multiple(L, scaled, ls_scalar_node(L, factor), m);
  return 1;
}

static int negate(lua_State *L) { return scale(L, ls_plain(-1), ls_check_matrix(L, 1, "negate")); }

static int divide(lua_State *L) {
  ls_scalar divisor;
  if (is_number(L, 1) && ls_check_matrix(L, 2, "divide")->kind == LS_VECTOR)
    return entrywise(L, LS_DIVIDE, 0, "divide");
  if (!ls_to_scalar(L, 2, &divisor))
    raise_mismatch(L, "divide",
                   ls_check_matrix(L, 2, "divide")->kind == LS_VECTOR
                       ? "; use v:over(w)"
                       : "; use m:solve(b) or m:inv()");
  ls_matrix *m = ls_check_matrix(L, 1, "divide");
  /* The rounding error of a reciprocal would be the same in every step, and add up. */
  if (m->kind == LS_VECTOR)
    return entrywise(L, LS_DIVIDE, 0, "divide");
  ls_matrix *quotient = ls_new_matrix(L, m->rows, m->cols, m->kind);
  for (int i = 0, size = ls_size(m); i < size; i++)
    quotient->data[i] = m->data[i] / divisor.value;
  if (divisor.node != LS_NONE || ls_is_recorded(m))
    bind_multiple(L, quotient, ls_divide(ls_tape_of(L), LS_ONE, ls_scalar_node(L, divisor)), m);
  return 1;
}

static int times(lua_State *L) { return entrywise(L, LS_MULTIPLY, 0, "times"); }
static int over(lua_State *L) { return entrywise(L, LS_DIVIDE, 0, "over"); }

static ls_matrix *push_product(lua_State *L, ls_matrix *a, ls_matrix *b) {
  ls_kind kind = b->kind == LS_VECTOR     ? LS_VECTOR
                 : a->kind == LS_COVECTOR ? LS_COVECTOR
                                          : LS_MATRIX;
  ls_matrix *product = ls_new_matrix(L, a->rows, b->cols, kind);
  ls_product(false)(a->rows, a->cols, b->cols, a->data, b->data, NULL, product->data);
  if (ls_is_recorded(a) || ls_is_recorded(b)) {
    ls_node left = ls_matrix_node(L, a), right = ls_matrix_node(L, b);
    ls_bind_node(L, product, ls_matrix_product(ls_tape_of(L), left, right));
  }
  return product;
}

static int multiply(lua_State *L) {
  ls_scalar factor;
  ls_matrix *a = ls_test_matrix(L, 1), *b = ls_test_matrix(L, 2);
  if (!a != !b && ls_to_scalar(L, a ? 2 : 1, &factor))
    return scale(L, factor, a ? a : b);
  if (!(a && b) && has_general(L))
    return ls_defer(L, "__mul");
  for (int i = 1; !(a && b) && i <= 2; i++)
    if (ls_to_scalar(L, i, &factor))
      return scale(L, factor, ls_check_matrix(L, 3 - i, "multiply"));
  a = a ? a : ls_check_matrix(L, 1, "multiply");
  b = b ? b : ls_check_matrix(L, 2, "multiply");
  if (a->kind == LS_VECTOR && b->kind == LS_VECTOR)
    raise_mismatch(L, "multiply", "; use v:dot(w), or v:times(w) for entry by entry");
  if (a->cols != b->rows)
    raise_mismatch(L, "multiply", ": the inner sizes differ");
  const ls_matrix *product = push_product(L, a, b);
  if (a->kind == LS_COVECTOR && b->kind == LS_VECTOR)
    ls_push_scalar(L, ls_get_entry(L, product, 0));
  return 1;
}

static int power(lua_State *L) {
  if (ls_check_matrix(L, is_number(L, 1) ? 2 : 1, "power")->kind == LS_VECTOR)
    return entrywise(L, LS_CALL, LS_POW, "power");
  ls_matrix *base = ls_check_square(L, 1, "matrix power");
  int exponent = ls_check_integer(L, 2, "matrix power", -INT32_MAX, INT32_MAX);
  if (exponent < 0) {
    ls_matrix_inverse(L);
    base = lua_touserdata(L, -1);
    lua_replace(L, 1);
  }
  lua_settop(L, 1);
  ls_matrix *result = exponent == 0 ? ls_new_identity(L, base->rows) : NULL;
  for (unsigned bits = exponent < 0 ? -exponent : exponent; bits > 0; bits /= 2) {
    if (bits % 2)
      result = result ? push_product(L, result, base) : ls_new_copy(L, base);
    if (lua_gettop(L) == 3)
      lua_replace(L, 2);
    if (bits > 1) {
      base = push_product(L, base, base);
      lua_replace(L, 1);
    }
  }
  return 1;
}

static int commutator(lua_State *L) {
  ls_matrix *x = ls_check_square(L, 1, "ls.commutator"),
            *y = ls_check_square(L, 2, "ls.commutator");
  if (x->rows != y->rows)
    raise_mismatch(L, "take the commutator of", ": their sizes differ");
  push_product(L, x, y);
  push_product(L, y, x);
  lua_replace(L, 2);
  lua_replace(L, 1);
  return subtract(L);
}

static int transpose(lua_State *L) {
  static const ls_kind flipped[] = {
      [LS_MATRIX] = LS_MATRIX, [LS_VECTOR] = LS_COVECTOR, [LS_COVECTOR] = LS_VECTOR};
  ls_matrix *m = ls_check_matrix(L, 1, "T");
  ls_matrix *result = ls_new_matrix(L, m->cols, m->rows, flipped[m->kind]);
  for (size_t i = 0; i < (size_t)m->rows; i++)
    for (size_t j = 0; j < (size_t)m->cols; j++)
      result->data[j * m->rows + i] = m->data[i * m->cols + j];
  if (ls_is_recorded(m))
    ls_bind_node(L, result, ls_transpose(ls_tape_of(L), ls_matrix_node(L, m)));
  return 1;
}

static int equal(lua_State *L) {
  const ls_matrix *sides[2];
  lua_settop(L, 2);
  for (int i = 0; i < 2; i++)
    if (!(sides[i] = ls_test_matrix(L, i + 1)))
      sides[i] = ls_push_row_copy(L, i + 1);
  const ls_matrix *a = sides[0], *b = sides[1];
  bool same = a && b && a->rows == b->rows && a->cols == b->cols;
  for (int i = 0; same && i < ls_size(a); i++)
    same = ls_compare(L, LS_EQUAL, ls_get_entry(L, a, i), ls_get_entry(L, b, i));
  lua_pushboolean(L, same);
  return 1;
}

static ls_matrix *check_side(lua_State *L, int index) {
  ls_scalar number;
  return ls_to_scalar(L, index, &number) ? NULL : ls_check_matrix(L, index, "ls.where");
}

static int where(lua_State *L) {
  lua_settop(L, 3);
  if (lua_isboolean(L, 1))
    ls_raise(L, "ls.where: expected a number, got %s; for x > y, write ls.where(x - y, a, b)",
             ls_describe(L, 1));
  if (!is_number(L, 1) && (lua_istable(L, 1) || lua_isuserdata(L, 1))) {
    ls_push_entrywise(L, LS_SELECT, 0, 3, "ls.where");
    return 1;
  }
  ls_scalar x = ls_apply(L, LS_LESS, ls_plain(0), ls_check_scalar(L, 1, "ls.where"));
  ls_matrix *a = check_side(L, 2), *b = check_side(L, 3);
  if (!a != !b || (a && (a->rows != b->rows || a->cols != b->cols))) {
    lua_remove(L, 1);
    raise_mismatch(L, "choose by ls.where between", ": their shapes differ");
  }
  if (a) {
    ls_matrix *result = ls_new_copy(L, x.value > 0 ? a : b);
    if (x.node != LS_NONE && a->kind == b->kind && ls_stays_whole(L, a, a->rows)) {
      ls_node yes = ls_array_node(L, a), no = ls_array_node(L, b);
      ls_bind_array(L, result, ls_select(ls_tape_of(L), x.node, yes, no));
    } else if (x.node != LS_NONE) {
      ls_node yes = ls_matrix_node(L, a), no = ls_matrix_node(L, b);
      ls_bind_node(L, result, ls_select_matrix(ls_tape_of(L), x.node, yes, no));
    }
  } else if (x.node == LS_NONE) {
    lua_pushvalue(L, x.value > 0 ? 2 : 3);
  } else {
    ls_scalar yes = ls_check_scalar(L, 2, "ls.where"), no = ls_check_scalar(L, 3, "ls.where");
    ls_node first = ls_scalar_node(L, yes), second = ls_scalar_node(L, no);
    ls_push_scalar(L, (ls_scalar){x.value > 0 ? yes.value : no.value,
                                  ls_select(ls_tape_of(L), x.node, first, second)});
  }
  return 1;
}

static void call_entrywise(lua_State *L, int elementary, const char *what) {
  ls_push_entrywise(L, LS_CALL, elementary, ls_elementaries[elementary].arity, what);
}

void ls_open_arithmetic(lua_State *L) {
  static const luaL_Reg methods[] = {{"__add", add},    {"__sub", subtract}, {"__unm", negate},
                                     {"__div", divide}, {"__pow", power},    {"__eq", equal},
                                     {"T", transpose},  {"__mul", multiply}, {"times", times},
                                     {"over", over},    {NULL, NULL}};
  ls_add_methods(L, methods);
  ls_entrywise_call = call_entrywise;
  luaL_setfuncs(L, (const luaL_Reg[]){{"commutator", commutator}, {"where", where}, {NULL, NULL}},
                0);
}
