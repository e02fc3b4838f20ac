/* Blocks, and measures of size that do not depend on units, for the library's own use. Of a matrix
 * that is being recorded they see the present value, and are not recorded themselves. */
#include "bind/matrix/matrix.h"
#include "linalg/dense.h"
#include <math.h>

static const ls_matrix *check_like(lua_State *L, int index, const ls_matrix *first) {
  const ls_matrix *m = ls_check_square(L, index, "balance");
  luaL_argcheck(L, m->rows == first->rows, index, "the sizes differ");
  return m;
}

static void push_blocks(lua_State *L, const ls_blocks *blocks) {
  lua_createtable(L, blocks->count, 0);
  for (int b = 0; b < blocks->count; b++) {
    int first = blocks->starts[b], size = blocks->starts[b + 1] - first;
    lua_createtable(L, size, 0);
    for (int k = 0; k < size; k++) {
      lua_pushinteger(L, blocks->members[first + k] + 1);
      lua_rawseti(L, -2, k + 1);
    }
    lua_rawseti(L, -2, b + 1);
  }
}

/* The Frobenius norm of the blocks after balancing: each one's in `norms`, and that of all. */
static double measure_blocks(const ls_matrix *m, const ls_balancing *units, double *norms) {
  const ls_blocks *blocks = &units->blocks;
  double total = 0;
  for (int b = 0; b < blocks->count; b++) {
    const int *first = blocks->members + blocks->starts[b];
    const int *end = blocks->members + blocks->starts[b + 1];
    norms[b] = 0;
    for (const int *i = first; i < end; i++)
      for (const int *j = first; j < end; j++)
        if (m->data[*i * m->rows + *j] != 0)
          norms[b] = hypot(norms[b], m->data[*i * m->rows + *j] *
                                         exp2(units->exponent[*j] - units->exponent[*i]));
    total = hypot(total, norms[b]);
  }
  return total;
}

/* balanced_norm(m) is the Frobenius norm of the irreducible blocks, after balancing. */
static int balanced_norm(lua_State *L) {
  const ls_matrix *m = ls_check_finite_square(L, 1, "balance");
  double *norms = ls_workspace(L, m->rows + ls_balance_work(m->rows));
  ls_balancing units = ls_balance(m->rows, m->data, norms + m->rows);
  lua_pushnumber(L, measure_blocks(m, &units, norms));
  return 1;
}

static ls_balancing balance_together(lua_State *L, const ls_matrix *guide, const ls_matrix *m,
                                     double *work) {
  for (int at = 0; at < ls_size(m); at++)
    work[at] = fabs(guide->data[at]) + fabs(m->data[at]);
  if (!ls_all_finite(false)(ls_size(m), work))
    ls_refuse(L, "a matrix is too large to be balanced: an entry overflows");
  return ls_balance(m->rows, work, work);
}

/* balance(guide, m) gives the exponents that balance |guide| + |m|, the coordinates of its
 * irreducible blocks, and the norms of those blocks of m. */
static int balance(lua_State *L) {
  const ls_matrix *guide = ls_check_square(L, 1, "balance"), *m = check_like(L, 2, guide);
  int n = m->rows;
  double *norms = ls_push_workspace(L, n + ls_balance_work(n));
  ls_balancing units = balance_together(L, guide, m, norms + n);
  measure_blocks(m, &units, norms);
  ls_new_from(L, n, 1, LS_VECTOR, units.exponent);
  push_blocks(L, &units.blocks);
  lua_createtable(L, units.blocks.count, 0);
  for (int b = 0; b < units.blocks.count; b++) {
    lua_pushnumber(L, norms[b]);
    lua_rawseti(L, -2, b + 1);
  }
  return 3;
}

/* rescale(m, exponents, sign) is ls_rescale on a copy. */
static int rescale(lua_State *L) {
  const ls_matrix *m = ls_check_square(L, 1, "rescale"), *x = ls_check_vector(L, 2, "rescale");
  luaL_argcheck(L, x->rows == m->rows, 2, "the sizes differ");
  int sign = luaL_checkinteger(L, 3) < 0 ? -1 : 1;
  ls_matrix *copy = ls_new_from(L, m->rows, m->rows, LS_MATRIX, ls_plain_entries(L, m));
  ls_rescale(m->rows, copy->data, x->data, sign);
  return 1;
}

/* relative_change(guide, m, other) is the Frobenius norm of m - other against m, in the rows of the
 * block where that is largest. The blocks and the units are those of balance(guide, m). */
static int relative_change(lua_State *L) {
  const ls_matrix *guide = ls_check_square(L, 1, "balance");
  const ls_matrix *m = check_like(L, 2, guide), *other = check_like(L, 3, guide);
  int n = m->rows;
  double *norms = ls_workspace(L, 2 * (size_t)n + ls_balance_work(n)), largest = 0;
  double *sums = memset(norms + n, 0, n * sizeof(double));
  ls_balancing units = balance_together(L, guide, m, sums + n);
  measure_blocks(m, &units, norms);
  const int *of = units.blocks.of;
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      double entry = m->data[i * n + j], change = entry - other->data[i * n + j];
      double norm = fmax(norms[of[i]], norms[of[j]]) * exp2(units.exponent[i] - units.exponent[j]);
      double ratio = change == 0 ? 0 : change / fmax(fabs(entry), norm);
      sums[of[i]] += ratio * ratio;
      largest = fmax(largest, sums[of[i]]);
    }
  lua_pushnumber(L, sqrt(largest));
  return 1;
}

/* agree(a, b, size, tolerance, time): whether each entry of a - b is within the tolerance of that
 * of `size`, or is rounding error; and whether any is the latter. */
static int agree(lua_State *L) {
  const ls_matrix *size = ls_check_finite_square(L, 3, "balance");
  const ls_matrix *a = check_like(L, 1, size), *b = check_like(L, 2, size);
  double tolerance = luaL_checknumber(L, 4), time = luaL_checknumber(L, 5);
  double *excess = ls_workspace(L, 2 * (size_t)ls_size(a) + ls_balance_work(a->rows));
  double *larger = excess + ls_size(a);
  bool within = true;
  for (int at = 0; at < ls_size(a); at++) {
    excess[at] = fabs(a->data[at] - b->data[at]) - tolerance * size->data[at];
    larger[at] = fmax(size->data[at], excess[at]);
    within &= excess[at] <= 0;
  }
  lua_pushboolean(L, within || ls_is_rounding_error(a->rows, larger, excess, time, tolerance,
                                                    larger + ls_size(a)));
  lua_pushboolean(L, !within);
  return 2;
}

/* magnitudes(factor, a, b, ...) is factor (|a| + |b| + ...). */
static int magnitudes(lua_State *L) {
  double factor = luaL_checknumber(L, 1);
  const ls_matrix *first = ls_check_square(L, 2, "magnitudes");
  int last = lua_gettop(L);
  ls_matrix *sum = ls_new_zeros(L, first->rows, first->rows, LS_MATRIX);
  for (int index = 2; index <= last; index++) {
    const ls_matrix *m = check_like(L, index, first);
    for (int at = 0; at < ls_size(m); at++)
      sum->data[at] += factor * fabs(m->data[at]);
  }
  return 1;
}

static bool is_always_zero(lua_State *L, const ls_matrix *m, int index) {
  return m->data[index] == 0 &&
         (!ls_is_recorded(m) || ls_scalar_node(L, ls_get_entry(L, m, index)) == LS_ZERO);
}

/* decouple(a, b) gives the groups of coordinates that neither matrix couples, in a record too. */
static int decouple(lua_State *L) {
  const ls_matrix *a = ls_check_square(L, 1, "decouple"), *b = check_like(L, 2, a);
  int n = a->rows;
  double *linked = ls_push_workspace(L, ls_balance_work(n));
  for (int i = 0; i < n; i++)
    for (int j = 0; j <= i; j++)
      linked[i * n + j] = linked[j * n + i] =
          !(is_always_zero(L, a, i * n + j) && is_always_zero(L, a, j * n + i) &&
            is_always_zero(L, b, i * n + j) && is_always_zero(L, b, j * n + i));
  ls_blocks blocks = ls_find_blocks(n, linked, linked);
  push_blocks(L, &blocks);
  return 1;
}

void ls_open_balancing(lua_State *L) {
  static const luaL_Reg functions[] = {{"balance", balance},   {"balanced_norm", balanced_norm},
                                       {"rescale", rescale},   {"relative_change", relative_change},
                                       {"agree", agree},       {"magnitudes", magnitudes},
                                       {"decouple", decouple}, {NULL, NULL}};
  luaL_setfuncs(L, functions, 0);
}
