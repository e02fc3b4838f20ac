/* Eigenvectors, and the determinant and QR of a complex matrix. None can be recorded. */
#include "linalg/eigen.h"
#include "base/bounds.h"
#include "bind/matrix/matrix.h"
#include "bind/module.h"
#include "bind/scalar/general.h"
#include <math.h>

typedef struct {
  const ls_matrix *matrix;
  double complex *columns;
  ls_owned_arena arena;
} operand;

static operand read_operand(lua_State *L, const char *what, bool is_square) {
  const ls_matrix *m = ls_check_any(L, 1, what);
  if (is_square && (m->rows != m->cols || m->kind == LS_VECTOR))
    ls_raise_type(L, 1, what, "a square matrix");
  if ((m->rows > LS_MAX_SQUARE && m->cols > LS_MAX_SQUARE) || m->cols > LS_MAX_ENTRIES / 128)
    ls_raise(L, "%s: %s is past the limit of %d rows", what, ls_describe(L, 1), LS_MAX_SQUARE);
  if (ls_first_not_finite(m) >= 0 || (m->im && ls_first_not_finite(m->im) >= 0))
    ls_refuse(L, "%s: expected finite numbers, got NaN or inf", what);
  const double *re = ls_plain_entries(L, m), *im = m->im ? ls_plain_entries(L, m->im) : NULL;
  lua_newuserdatauv(L, 0, 1);
  operand x = {m, NULL, ls_arena_of(L, -1)};
  x.columns = ls_allocate(&x.arena.base, (size_t)ls_size(m) + 4 * (size_t)m->rows + 16,
                          sizeof(double complex));
  for (size_t at = 0; at < (size_t)ls_size(m); at++)
    x.columns[at % m->cols * m->rows + at / m->cols] = re[at] + I * (im ? im[at] : 0);
  return x;
}

/* The result is real if it may be, and has no imaginary part. */
static void push_columns(lua_State *L, int rows, int cols, const double complex *columns,
                         const int *order, bool may_be_real) {
  ls_matrix *m = ls_new_matrix(L, rows, cols, LS_MATRIX),
            *im = ls_new_zeros(L, rows, cols, LS_MATRIX);
  for (size_t i = 0, at = 0; i < (size_t)rows; i++)
    for (size_t j = 0; j < (size_t)cols; j++, at++) {
      double complex z = columns[(order ? (size_t)order[j] : j) * rows + i];
      m->data[at] = creal(z), im->data[at] = cimag(z);
      may_be_real &= cimag(z) == 0;
    }
  may_be_real ? lua_pop(L, 1) : ls_set_imaginary_part(L, -2);
}

static void push_number(lua_State *L, double complex z) {
  ls_push_complex(L, ls_plain(creal(z)), ls_plain(cimag(z)));
}

/* Makes the largest entry of a vector positive; among equal ones, the first. */
static void fix_phase(int n, double complex *v) {
  int at = 0;
  for (int i = 1; i < n; i++)
    at = cabs(v[i]) > (1 + 1e-9) * cabs(v[at]) ? i : at;
  double size = cabs(v[at]);
  double complex phase = conj(v[at]) / size;
  for (int i = 0; i < n; i++)
    v[i] = i == at ? size : v[i] * phase;
}

/* eigen(m, class, what, arrange) gives the values and the vectors. `arrange` takes the list of
 * values, and gives the list of their places in the order that is wanted. */
static int eigen(lua_State *L) {
  static const char *const classes[] = {"general", "hermitian", "unitary", NULL};
  ls_matrix_class class = luaL_checkoption(L, 2, NULL, classes);
  const char *what = luaL_checkstring(L, 3);
  operand x = read_operand(L, what, true);
  int n = x.matrix->rows, *order = ls_allocate(&x.arena.base, n, sizeof(int));
  double complex *values = ls_allocate(&x.arena.base, n, sizeof(double complex));
  if (!ls_eigen(n, x.columns, !x.matrix->im, class, values, &x.arena.base))
    ls_refuse(L, "%s: the eigenvalues did not converge", what);
  lua_pushvalue(L, 4);
  lua_createtable(L, n, 0);
  for (int i = 0; i < n; i++) {
    push_number(L, values[i]);
    lua_rawseti(L, -2, i + 1);
    fix_phase(n, x.columns + (size_t)i * n);
  }
  lua_call(L, 1, 1);
  lua_createtable(L, n, 0);
  for (int i = 0; i < n; i++) {
    lua_geti(L, -2, i + 1);
    order[i] = ls_check_integer(L, -1, what, 1, n) - 1;
    push_number(L, values[order[i]]);
    lua_rawseti(L, -3, i + 1);
    lua_pop(L, 1);
  }
  push_columns(L, n, n, x.columns, order, !x.matrix->im);
  return 2;
}

static int determinant(lua_State *L) {
  operand x = read_operand(L, "det", true);
  push_number(L, ls_complex_determinant(x.matrix->rows, x.columns, &x.arena.base));
  return 1;
}

static int qr(lua_State *L) {
  operand x = read_operand(L, "qr", false);
  int rows = x.matrix->rows, cols = x.matrix->cols, count = rows < cols ? rows : cols;
  double complex *r = ls_allocate(&x.arena.base, (size_t)count * cols, sizeof *r);
  ls_complex_qr(rows, cols, x.columns, r, &x.arena.base);
  push_columns(L, rows, count, x.columns, NULL, false);
  push_columns(L, count, cols, r, NULL, false);
  return 2;
}

void ls_open_eigen(lua_State *L) {
  static const luaL_Reg functions[] = {
      {"eigen", eigen}, {"complex_det", determinant}, {"complex_qr", qr}, {NULL, NULL}};
  luaL_setfuncs(L, functions, 0);
}
