/* Solving, exp, log and spectra. */
#include "bind/matrix.h"
#include "bind/module.h"
#include "lie/lie.h"
#include "linalg/dense.h"
#include "linalg/spectrum.h"
#include <float.h>
#include <math.h>

/* Small matrices need no allocation: nothing can run between taking this and finishing with it. */
static double *workspace(lua_State *L, size_t count) {
  enum { SMALL = 2048 };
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

static ls_matrix *check_finite_square(lua_State *L, int index, const char *what) {
  return check_finite(L, ls_check_square(L, index, what), what);
}

static int push_solution(lua_State *L, ls_matrix *a, ls_matrix *b, const char *what) {
  ls_matrix *x = ls_new_matrix(L, b->rows, b->cols, b->kind);
  ls_solve(false)(a->rows, b->cols, a->data, b->data, x->data,
                  workspace(L, ls_solve_work(a->rows)));
  if (ls_first_not_finite(x) >= 0)
    ls_refuse(L, "%s is singular to working precision", what);
  if (ls_is_recorded(a) || ls_is_recorded(b)) {
    ls_node left = ls_matrix_node(L, a), right = ls_matrix_node(L, b);
    ls_bind_node(L, x, ls_matrix_solve(ls_tape_of(L), left, right));
  }
  return 1;
}

static int solve_named(lua_State *L, const char *name) {
  ls_matrix *a = check_finite_square(L, 1, "solve");
  ls_matrix *b = check_finite(L, ls_check_matrix(L, 2, "solve"), "solve");
  if (b->rows != a->rows)
    ls_raise(L, "solve: expected a right-hand side with %d rows, got %s", a->rows,
             ls_describe(L, 2));
  return push_solution(L, a, b, name);
}

static int solve(lua_State *L) { return solve_named(L, "solve: the matrix"); }

/* solve(a, b, name), for a library that knows what the matrix stands for. */
static int solve_system(lua_State *L) { return solve_named(L, luaL_checkstring(L, 3)); }

int ls_matrix_inverse(lua_State *L) {
  ls_matrix *a = check_finite_square(L, 1, "inv");
  return push_solution(L, a, ls_new_identity(L, a->rows), "inv: the matrix");
}

static int determinant(lua_State *L) {
  ls_matrix *a = check_finite_square(L, 1, "det");
  ls_scalar result = ls_plain(0);
  if (ls_is_recorded(a))
    result.node = ls_read_matrix(ls_tape_of(L), LS_DETERMINANT, ls_matrix_node(L, a), 0);
  ls_determinant(false)(a->rows, a->data, &result.value, workspace(L, ls_solve_work(a->rows)));
  ls_push_scalar(L, result);
  return 1;
}

static int exponential(lua_State *L) {
  ls_matrix *x = check_finite_square(L, 1, "ls.exp");
  int n = x->rows;
  ls_matrix *result = ls_new_matrix(L, n, n, LS_MATRIX);
  ls_exp(false)(n, x->data, NULL, result->data, NULL, workspace(L, ls_exp_work(n, false)));
  if (ls_first_not_finite(result) >= 0)
    ls_refuse(L, "ls.exp: the result overflows");
  if (ls_is_recorded(x))
    ls_bind_node(L, result, ls_matrix_exp(ls_tape_of(L), ls_matrix_node(L, x), LS_NONE, false));
  return 1;
}

/* Pushes the eigenvalues as rows (re, im). */
static const ls_matrix *push_spectrum(lua_State *L, const ls_matrix *m, const char *what) {
  ls_matrix *values = ls_new_matrix(L, m->rows, 2, LS_MATRIX);
  double *copy = memcpy(workspace(L, ls_size(m)), m->data, ls_size(m) * sizeof(double));
  if (!ls_eigenvalues(m->rows, copy, values->data))
    ls_refuse(L, "%s: the eigenvalues did not converge", what);
  return values;
}

static bool is_near_identity(const ls_matrix *m) {
  for (int i = 0; i < m->rows; i++) {
    double sum = 0;
    for (int j = 0; j < m->rows; j++)
      sum += fabs(m->data[i * m->rows + j] - (i == j));
    if (sum > 0.9)
      return false;
  }
  return true;
}

static void check_principal_logarithm(lua_State *L, const ls_matrix *m) {
  if (is_near_identity(m))
    return;
  const double *value = push_spectrum(L, m, "ls.log")->data;
  for (int i = 0; i < m->rows; i++, value += 2)
    if (value[0] <= 0 && fabs(value[1]) <= 8 * DBL_EPSILON * -value[0])
      ls_refuse(L,
                "ls.log: there is no principal real logarithm, because the eigenvalue %f lies on "
                "the closed negative real axis",
                value[0] + 0.0);
}

static int logarithm(lua_State *L) {
  ls_matrix *m = check_finite_square(L, 1, "ls.log");
  check_principal_logarithm(L, m);
  ls_matrix *result = ls_new_matrix(L, m->rows, m->rows, LS_MATRIX);
  ls_log(false)(m->rows, m->data, result->data, workspace(L, ls_log_work(m->rows)));
  if (ls_first_not_finite(result) >= 0)
    ls_refuse(L, "ls.log: there is no principal real logarithm to working precision, because an "
                 "eigenvalue is within rounding of 0 or of the negative real axis");
  if (ls_is_recorded(m))
    ls_bind_node(L, result, ls_matrix_log(ls_tape_of(L), ls_matrix_node(L, m)));
  return 1;
}

static int spectrum(lua_State *L) {
  const ls_matrix *m = check_finite_square(L, 1, "eigenvalues");
  ls_plain_entries(L, m);
  push_spectrum(L, m, "eigenvalues");
  return 1;
}

/* schur(x, what) gives T and Z of x = Z T Z^T, and the eigenvalues as rows. */
static int schur(lua_State *L) {
  const char *what = luaL_checkstring(L, 2);
  const ls_matrix *x = check_finite_square(L, 1, what);
  int n = x->rows;
  ls_matrix *t = ls_new_from(L, n, n, LS_MATRIX, ls_plain_entries(L, x));
  ls_matrix *z = ls_new_matrix(L, n, n, LS_MATRIX);
  if (!ls_schur(n, t->data, z->data, ls_new_matrix(L, n, 2, LS_MATRIX)->data))
    ls_refuse(L, "%s: the eigenvalues did not converge", what);
  return 3;
}

/* The x of e x + x e = c, for a quasi-triangular e. */
static int sylvester(lua_State *L) {
  const ls_matrix *e = ls_check_square(L, 1, "sylvester"), *c = ls_check_square(L, 2, "sylvester");
  luaL_argcheck(L, e->rows == c->rows, 2, "the sizes differ");
  ls_matrix *x = ls_new_from(L, c->rows, c->rows, LS_MATRIX, ls_plain_entries(L, c));
  ls_sylvester(e->rows, ls_plain_entries(L, e), x->data);
  return 1;
}

static int is_in_sp(lua_State *L) {
  const ls_matrix *a = ls_check_square(L, 1, "is_in_sp");
  lua_pushboolean(L, ls_is_in_sp(a->rows, ls_plain_entries(L, a), 1));
  return 1;
}

void ls_open_matrix_functions(lua_State *L) {
  static const luaL_Reg methods[] = {
      {"solve", solve}, {"inv", ls_matrix_inverse}, {"det", determinant}, {NULL, NULL}};
  static const luaL_Reg functions[] = {{"exp", exponential},     {"log", logarithm},
                                       {"solve", solve_system},  {"spectrum", spectrum},
                                       {"schur", schur},         {"is_in_sp", is_in_sp},
                                       {"sylvester", sylvester}, {NULL, NULL}};
  ls_add_methods(L, methods);
  luaL_setfuncs(L, functions, 0);
}
