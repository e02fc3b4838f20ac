/* Methods that run over the entries of a matrix. */
#include "bind/matrix/matrix.h"
#include "bind/module.h"
#include "bind/scalar/general.h"
#include "tape/array.h"
#include "tape/elementary.h"
#include <math.h>

static ls_node entry_node(lua_State *L, const ls_matrix *m, int index) {
  return ls_scalar_node(L, ls_get_entry(L, m, index));
}

/* The sum of `count` entries of a, `stride` apart, each times that of b if there is one. */
static ls_scalar total(lua_State *L, ls_matrix *a, ls_matrix *b, int count, int stride) {
  ls_scalar sum = ls_plain(0);
  for (size_t i = 0; i < (size_t)count; i++)
    sum.value += a->data[i * stride] * (b ? b->data[i * stride] : 1);
  if (!ls_is_recorded(a) && !(b && ls_is_recorded(b)))
    return sum;
  ls_tape *tape = ls_tape_of(L);
  if (ls_stays_whole(L, a, count)) {
    ls_node terms = ls_array_node(L, a);
    terms = b ? ls_multiply(tape, terms, ls_array_node(L, b)) : terms;
    sum.node = ls_total(tape, ls_fill(tape, terms, count));
    return sum;
  }
  sum.node = LS_ZERO;
  for (int i = 0; i < count; i++) {
    ls_node left = entry_node(L, a, i * stride), right = b ? entry_node(L, b, i * stride) : LS_ONE;
    sum.node = ls_add(tape, sum.node, ls_multiply(tape, left, right));
  }
  return sum;
}

static int sum(lua_State *L) {
  ls_matrix *m = ls_check_matrix(L, 1, "sum");
  ls_push_scalar(L, total(L, m, NULL, ls_size(m), 1));
  return 1;
}

static int trace(lua_State *L) {
  ls_matrix *m = ls_check_square(L, 1, "trace");
  ls_push_scalar(L, total(L, m, NULL, m->rows, m->rows + 1));
  return 1;
}

static int dot(lua_State *L) {
  ls_matrix *v = ls_check_vector(L, 1, "dot"), *w = ls_check_vector(L, 2, "dot");
  if (v->rows != w->rows)
    ls_raise(L, "dot: the lengths differ: %d and %d", v->rows, w->rows);
  ls_push_scalar(L, total(L, v, w, v->rows, 1));
  return 1;
}

static ls_node scaled_norm(lua_State *L, double scale) {
  lua_pushvalue(L, 1);
  lua_pushnumber(L, scale);
  lua_arith(L, LUA_OPMUL);
  ls_matrix *m = ls_test_matrix(L, -1);
  ls_scalar length = ls_apply(L, LS_SQRT, total(L, m, m, ls_size(m), 1), ls_plain(0));
  return ls_scalar_node(L, ls_operate(L, LS_DIVIDE, 0, length, ls_plain(scale)));
}

static int norm(lua_State *L) {
  ls_matrix *m = ls_check_matrix(L, 1, "norm");
  ls_scalar length = ls_apply(L, LS_SQRT, total(L, m, m, ls_size(m), 1), ls_plain(0));
  /* The squares may have overflowed or underflowed. */
  if (length.value < 1e-140 || length.value == INFINITY) {
    length.value = 0;
    for (int i = 0; i < ls_size(m); i++)
      length.value = hypot(length.value, m->data[i]);
    if (length.node != LS_NONE && isnormal(length.value))
      length.node = scaled_norm(L, length.value < 1 ? 0x1p600 : 0x1p-600);
  }
  ls_push_scalar(L, length);
  return 1;
}

/* A NaN is handed on: it must not hide behind a finite maximum. */
static int extreme(lua_State *L, int elementary, const char *what) {
  const ls_matrix *m = ls_check_matrix(L, 1, what);
  ls_scalar best = ls_get_entry(L, m, 0);
  for (int i = 1; ls_is_recorded(m) && i < ls_size(m); i++)
    best = ls_apply(L, elementary, best, ls_get_entry(L, m, i));
  for (int i = 1; i < ls_size(m); i++) {
    double x = m->data[i];
    if (isnan(x) || (elementary == LS_MAX ? x > best.value : x < best.value))
      best.value = x;
  }
  ls_push_scalar(L, best);
  return 1;
}

static int largest(lua_State *L) { return extreme(L, LS_MAX, "max"); }
static int smallest(lua_State *L) { return extreme(L, LS_MIN, "min"); }

static int absolute(lua_State *L) {
  ls_check_matrix(L, 1, "abs");
  ls_push_entrywise(L, LS_CALL, LS_ABS, 1, "abs");
  return 1;
}

/* m:map(f), or m:map(f, other) for a function of two entries. */
static int map(lua_State *L) {
  const ls_matrix *m = ls_check_any(L, 1, "map");
  if (!lua_isfunction(L, 2))
    ls_raise_type(L, 2, "map", "a function");
  const ls_matrix *other = lua_isnoneornil(L, 3) ? NULL : ls_check_any(L, 3, "map");
  if (other && (other->rows != m->rows || other->cols != m->cols))
    ls_raise_type(L, 3, "map", "a second matrix of the same shape");
  ls_matrix *result = ls_new_zeros(L, m->rows, m->cols, m->kind);
  if (ls_current) {
    lua_pushvalue(L, 2);
    ls_substitute_function(L);
    lua_replace(L, 2);
  }
  for (int i = 0; i < ls_size(result); i++) {
    lua_pushvalue(L, 2);
    ls_push_any_entry(L, m, i);
    if (other)
      ls_push_any_entry(L, other, i);
    lua_call(L, other ? 2 : 1, 1);
    ls_scalar re, im;
    if (ls_to_complex(L, -1, &re, &im)) {
      ls_set_entry(L, ls_push_imaginary_part(L, -2), i, im);
      lua_pop(L, 1);
    } else {
      re = ls_check_scalar(L, -1, "the result of map's function");
    }
    ls_set_entry(L, result, i, re);
    lua_pop(L, 1);
  }
  return 1;
}

void ls_open_reductions(lua_State *L) {
  static const luaL_Reg methods[] = {{"sum", sum},      {"trace", trace}, {"dot", dot},
                                     {"norm", norm},    {"max", largest}, {"min", smallest},
                                     {"abs", absolute}, {"map", map},     {NULL, NULL}};
  ls_add_methods(L, methods);
}
