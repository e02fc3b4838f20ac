/* Solving, exp, log and spectra. */
#include "base/bounds.h"
#include "bind/matrix/matrix.h"
#include "bind/module.h"
#include "lie/lie.h"
#include "linalg/dense.h"
#include "linalg/qr.h"
#include "tape/structure.h"
#include <float.h>
#include <math.h>

double *ls_workspace(lua_State *L, size_t count) {
  enum { SMALL = 8192 };
  static _Alignas(LS_ALIGNMENT) double small[SMALL];
  if (count <= SMALL)
    return small;
  double *large = ls_push_workspace(L, count);
  lua_insert(L, -2);
  return large;
}

static ls_matrix *check_finite(lua_State *L, ls_matrix *m, const char *what) {
  int bad = ls_first_not_finite(m);
  if (bad >= 0) {
    lua_pushnumber(L, m->data[bad]);
    ls_refuse(L, "%s: the entry at row %d, column %d is %s", what, bad / m->cols + 1,
              bad % m->cols + 1, ls_describe(L, -1));
  }
  return m;
}

ls_matrix *ls_check_finite_square(lua_State *L, int index, const char *what) {
  return check_finite(L, ls_check_square(L, index, what), what);
}

static int push_solution(lua_State *L, ls_matrix *a, ls_matrix *b, const char *what, bool shifted) {
  ls_matrix *x = ls_new_matrix(L, b->rows, b->cols, b->kind);
  ls_solve_kernel *kernel = shifted ? ls_solve_shifted(false) : ls_solve(false);
  kernel(a->rows, b->cols, a->data, b->data, x->data, ls_workspace(L, ls_solve_work(a->rows)));
  /* Formulas that are only being rearranged have no values. */
  if (ls_current && ls_current->recording && ls_current->is_derived)
    memset(x->data, 0, ls_size(x) * sizeof(double));
  if (ls_first_not_finite(x) >= 0)
    ls_refuse(L, "%s is singular to working precision", what);
  if (ls_is_recorded(a) || ls_is_recorded(b)) {
    ls_node left = ls_matrix_node(L, a), right = ls_matrix_node(L, b);
    ls_bind_node(L, x, ls_matrix_solve(ls_tape_of(L), left, right, shifted));
  }
  return 1;
}

static int solve_named(lua_State *L, const char *name, bool shifted) {
  ls_matrix *a = ls_check_finite_square(L, 1, "solve");
  ls_matrix *b = check_finite(L, ls_check_matrix(L, 2, "solve"), "solve");
  if (b->rows != a->rows)
    ls_raise(L, "solve: expected a right-hand side with %d rows, got %s", a->rows,
             ls_describe(L, 2));
  return push_solution(L, a, b, name, shifted);
}

static int solve(lua_State *L) { return solve_named(L, "solve: the matrix", false); }

/* solve(a, b, name), for a library that knows what the matrix stands for. */
static int solve_system(lua_State *L) { return solve_named(L, luaL_checkstring(L, 3), false); }

/* The same, for an a that was computed as I - X. */
static int solve_shifted(lua_State *L) { return solve_named(L, luaL_checkstring(L, 3), true); }

int ls_matrix_inverse(lua_State *L) {
  ls_matrix *a = ls_check_finite_square(L, 1, "inv");
  return push_solution(L, a, ls_new_identity(L, a->rows), "inv: the matrix", false);
}

static int determinant(lua_State *L) {
  ls_matrix *a = ls_check_finite_square(L, 1, "det");
  ls_scalar result = ls_plain(0);
  if (ls_is_recorded(a))
    result.node = ls_read_matrix(ls_tape_of(L), LS_DETERMINANT, ls_matrix_node(L, a), 0);
  ls_determinant(false)(a->rows, a->data, &result.value, ls_workspace(L, ls_solve_work(a->rows)));
  ls_push_scalar(L, result);
  return 1;
}

static int qr(lua_State *L) {
  const ls_matrix *a = check_finite(L, ls_check_matrix(L, 1, "qr"), "qr");
  int count = a->rows < a->cols ? a->rows : a->cols;
  if (count > LS_MAX_SQUARE || a->cols > LS_MAX_ENTRIES / 128)
    ls_raise(L, "qr: %s is past the limit of %d rows or columns", ls_describe(L, 1), LS_MAX_SQUARE);
  const double *entries = ls_plain_entries(L, a);
  double *work = ls_push_workspace(L, ls_qr_work(a->rows, a->cols));
  ls_matrix *q = ls_new_matrix(L, a->rows, count, LS_MATRIX);
  ls_qr(a->rows, a->cols, entries, q->data, ls_new_zeros(L, count, a->cols, LS_MATRIX)->data, work);
  return 2;
}

/* Whether a block is driven by another and drives a third. */
static bool has_chain(int n, const double *x, double *work) {
  ls_blocks blocks = ls_find_blocks(n, x, work);
  for (int b = 1; b < blocks.count - 1; b++) {
    bool is_driven = false, drives = false;
    for (int k = blocks.starts[b]; k < blocks.starts[b + 1]; k++)
      for (int i = blocks.members[k], j = 0; j < n; j++) {
        is_driven |= blocks.of[j] != b && x[i * n + j] != 0;
        drives |= blocks.of[j] != b && x[j * n + i] != 0;
      }
    if (is_driven && drives)
      return true;
  }
  return false;
}

/* Units only change the number of squarings. That matters where they hide a chain, whose far
 * entries start with high powers of x, and where so many are taken that entries underflow. */
static void exponentiate(int n, const double *x, double *out, double *work) {
  const double *exponent = NULL;
  bool is_chain = has_chain(n, x, work), is_huge = false;
  for (int at = 0; at < n * n; at++)
    is_huge |= fabs(x[at]) > 0x1p256;
  if (is_huge) {
    exponent = ls_balance(n, x, work).exponent;
    x = memcpy(work, x, (size_t)n * n * sizeof(double));
    ls_rescale(n, work, exponent, 1);
  }
  if (is_chain)
    ls_exp_as_if_large(false)(n, x, n, out, work + ls_balance_work(n));
  else
    ls_exp(false)(n, x, NULL, out, NULL, work + ls_balance_work(n));
  if (exponent)
    ls_rescale(n, out, exponent, -1);
}

static int exponential(lua_State *L) {
  ls_matrix *x = ls_check_finite_square(L, 1, "ls.exp");
  int n = x->rows;
  ls_matrix *result = ls_new_matrix(L, n, n, LS_MATRIX);
  exponentiate(n, x->data, result->data,
               ls_workspace(L, ls_balance_work(n) + ls_exp_work(n, false)));
  if (ls_first_not_finite(result) >= 0)
    ls_refuse(L, "ls.exp: the result overflows");
  if (!ls_is_recorded(x))
    return 1;
  ls_tape *tape = ls_tape_of(L);
  /* A record without y is that of a linear step, whose plan works on whole matrices. */
  ls_node node = ls_matrix_node(L, x), closed = tape->rows > 0 ? ls_rotation(tape, node) : LS_NONE;
  ls_bind_node(L, result, closed != LS_NONE ? closed : ls_matrix_exp(tape, node, LS_NONE, false));
  return 1;
}

/* A sum of products is cheaper to apply to a vector than to form. */
static ls_node apply(ls_tape *tape, ls_node matrix, ls_node y) {
  ls_operation o = ls_at(tape, matrix);
  if (o.op != LS_COMBINE || ls_at(tape, y).cols > 1)
    return ls_matrix_product(tape, matrix, y);
  ls_term *terms = ls_tape_scratch(tape, o.count / 2, sizeof(ls_term));
  for (int k = 0; k < o.count / 2; k++) {
    terms[k] = ls_term_of(tape, matrix, k);
    ls_node left = terms[k].matrix, right = y;
    if (ls_op_of(tape, left) == LS_PRODUCT) {
      right = ls_matrix_product(tape, ls_operand(tape, left, 1), y);
      left = ls_operand(tape, left, 0);
    }
    terms[k].matrix = ls_matrix_product(tape, left, right);
  }
  return ls_combine(tape, terms, o.count / 2);
}

/* transform(g, y) is g y. Where the record has g as I + R, it is y + R y, which a step can add up
 * without rounding errors. */
static int transform(lua_State *L) {
  ls_matrix *g = ls_check_square(L, 1, "the action"), *y = ls_check_matrix(L, 2, "the action");
  if (g->cols != y->rows)
    ls_raise(L, "the action: expected a matrix of %d rows, got %s", y->rows, ls_describe(L, 1));
  ls_matrix *product = ls_new_matrix(L, y->rows, y->cols, y->kind);
  ls_product(false)(g->rows, g->cols, y->cols, g->data, y->data, NULL, product->data);
  if (!ls_is_recorded(g) && !ls_is_recorded(y))
    return 1;
  ls_tape *tape = ls_tape_of(L);
  ls_shifted parts = ls_split_identity(tape, ls_matrix_node(L, g));
  ls_node state = ls_matrix_node(L, y), change = apply(tape, parts.rest, state);
  ls_bind_node(L, product, ls_sum(tape, change, parts.shift, state));
  return 1;
}

/* Pushes the eigenvalues as rows (re, im). */
static const ls_matrix *push_spectrum(lua_State *L, const ls_matrix *m, const char *what) {
  ls_matrix *values = ls_new_matrix(L, m->rows, 2, LS_MATRIX);
  double *copy = ls_workspace(L, ls_size(m) + ls_spectrum_work(m->rows));
  memcpy(copy, m->data, ls_size(m) * sizeof(double));
  if (!ls_eigenvalues(m->rows, copy, values->data, copy + ls_size(m)))
    ls_refuse(L, "%s: the eigenvalues did not converge", what);
  return values;
}

static void refuse_logarithm(lua_State *L, const ls_matrix *m) {
  const double *value = push_spectrum(L, m, "ls.log")->data;
  for (int i = 0; i < m->rows; i++, value += 2)
    if (value[0] <= 0 && fabs(value[1]) <= 8 * DBL_EPSILON * -value[0])
      ls_refuse(L,
                "ls.log: there is no principal real logarithm, because the eigenvalue %f lies on "
                "the closed negative real axis",
                value[0] + 0.0);
  ls_refuse(L, "ls.log: there is no principal real logarithm to working precision, because an "
               "eigenvalue is within rounding of 0 or of the negative real axis");
}

static int logarithm(lua_State *L) {
  ls_matrix *m = ls_check_finite_square(L, 1, "ls.log");
  ls_matrix *result = ls_new_matrix(L, m->rows, m->rows, LS_MATRIX);
  ls_log(false)(m->rows, m->data, result->data, ls_workspace(L, ls_log_work(m->rows)));
  if (ls_first_not_finite(result) >= 0)
    refuse_logarithm(L, m);
  if (ls_is_recorded(m))
    ls_bind_node(L, result, ls_matrix_log(ls_tape_of(L), ls_matrix_node(L, m)));
  return 1;
}

static int spectrum(lua_State *L) {
  const ls_matrix *m = ls_check_finite_square(L, 1, "eigenvalues");
  ls_plain_entries(L, m);
  push_spectrum(L, m, "eigenvalues");
  return 1;
}

/* schur(x, what) gives T and Z of x = Z T Z^T. */
static int schur(lua_State *L) {
  const char *what = luaL_checkstring(L, 2);
  const ls_matrix *x = ls_check_finite_square(L, 1, what);
  int n = x->rows;
  ls_matrix *t = ls_new_from(L, n, n, LS_MATRIX, ls_plain_entries(L, x));
  ls_matrix *z = ls_new_matrix(L, n, n, LS_MATRIX);
  if (!ls_schur(n, t->data, z->data, ls_push_workspace(L, ls_spectrum_work(n))))
    ls_refuse(L, "%s: the eigenvalues did not converge", what);
  lua_pop(L, 1);
  return 2;
}

/* The x of e x + x e = c, for a quasi-triangular e. */
static int sylvester(lua_State *L) {
  const ls_matrix *e = ls_check_square(L, 1, "sylvester"), *c = ls_check_square(L, 2, "sylvester");
  luaL_argcheck(L, e->rows == c->rows, 2, "the sizes differ");
  ls_matrix *x = ls_new_from(L, c->rows, c->rows, LS_MATRIX, ls_plain_entries(L, c));
  ls_sylvester(e->rows, ls_plain_entries(L, e), x->data, ls_workspace(L, ls_triangular_work()));
  return 1;
}

static int is_in_sp(lua_State *L) {
  const ls_matrix *a = ls_check_square(L, 1, "is_in_sp");
  lua_pushboolean(L, ls_is_in_sp(a->rows, ls_plain_entries(L, a), 1, luaL_checknumber(L, 2)));
  return 1;
}

void ls_open_matrix_functions(lua_State *L) {
  static const luaL_Reg methods[] = {
      {"solve", solve}, {"inv", ls_matrix_inverse}, {"det", determinant}, {"qr", qr}, {NULL, NULL}};
  static const luaL_Reg functions[] = {{"exp", exponential},
                                       {"log", logarithm},
                                       {"transform", transform},
                                       {"solve", solve_system},
                                       {"spectrum", spectrum},
                                       {"schur", schur},
                                       {"is_in_sp", is_in_sp},
                                       {"sylvester", sylvester},
                                       {"solve_shifted", solve_shifted},
                                       {NULL, NULL}};
  ls_add_methods(L, methods);
  luaL_setfuncs(L, functions, 0);
  ls_open_balancing(L);
}
