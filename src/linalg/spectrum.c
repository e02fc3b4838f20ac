/* GSL's Hessenberg reduction, and LAPACK's QR iteration. GSL's iteration stalls on close pairs, and
 * LAPACK's drivers need OpenBLAS's buffer, for which they wait for ever if memory is short. */
#include "linalg/spectrum.h"
#include "linalg/dense.h"
#include <gsl/gsl_linalg.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_ATTEMPTS = 8 };

void dlahqr_(const int *with_t, const int *with_z, const int *n, const int *first, const int *last,
             double *h, const int *h_stride, double *re, double *im, const int *first_of_z,
             const int *last_of_z, double *z, const int *z_stride, int *info);

/* The Schur form of a diagonal block. Like all of LAPACK's matrices, t and z are by columns. */
typedef struct {
  int size;
  const int *members;
  double *t, *z, *re, *im;
} reduction;

static reduction lay_out(int n, const ls_blocks *blocks, int b, double *work) {
  int first = blocks->starts[b], size = blocks->starts[b + 1] - first;
  double *t = work + ls_balance_work(n), *z = t + (size_t)size * size,
         *re = z + (size_t)size * size;
  return (reduction){size, blocks->members + first, t, z, re, re + size};
}

/* An arbitrary reflection I - tau v v^T for each attempt, and none for the first. Returns tau. */
static double reflection(int attempt, gsl_vector *v) {
  if (attempt == 0)
    return 0;
  for (size_t i = 0; i < v->size; i++)
    v->data[i] = sin(attempt * (double)((i + 1) * (i + 2)));
  return gsl_linalg_householder_transform(v);
}

/* Overwrites t, which comes by rows. */
static bool iterate(reduction r, int with_vectors, int attempt) {
  int m = r.size, one = 1, info;
  gsl_matrix_view t = gsl_matrix_view_array(r.t, m, m), z = gsl_matrix_view_array(r.z, m, m);
  gsl_vector_view reflectors = gsl_vector_view_array(r.re, m), v = gsl_vector_view_array(r.im, m);
  double tau = reflection(attempt, &v.vector);
  gsl_linalg_householder_hm(tau, &v.vector, &t.matrix);
  gsl_linalg_householder_mh(tau, &v.vector, &t.matrix);
  gsl_linalg_hessenberg_decomp(&t.matrix, &reflectors.vector);
  if (with_vectors) {
    gsl_linalg_hessenberg_unpack(&t.matrix, &reflectors.vector, &z.matrix);
    gsl_linalg_householder_hm(tau, &v.vector, &z.matrix);
    gsl_matrix_transpose(&z.matrix);
  }
  gsl_linalg_hessenberg_set_zero(&t.matrix);
  gsl_matrix_transpose(&t.matrix);
  dlahqr_(&with_vectors, &with_vectors, &m, &one, &m, r.t, &m, r.re, r.im, &one, &m, r.z, &m,
          &info);
  return info == 0;
}

/* The entries are brought near 1, since the iteration multiplies them. A symmetry can stall it,
 * midway between two close pairs; it then starts again in a basis that has none. */
static bool reduce(int n, const double *a, reduction r, bool with_vectors) {
  int m = r.size, exponent;
  double largest = 0;
  for (int i = 0; i < m; i++)
    for (int j = 0; j < m; j++)
      largest = fmax(largest, fabs(a[r.members[i] * n + r.members[j]]));
  (void)frexp(largest, &exponent);
  for (int attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
    for (int i = 0; i < m; i++)
      for (int j = 0; j < m; j++)
        r.t[i * m + j] = ldexp(a[r.members[i] * n + r.members[j]], -exponent);
    if (!ls_all_finite(false)((size_t)m * m, r.t) || !iterate(r, with_vectors, attempt))
      continue;
    for (int i = 0; i < m; i++) {
      r.re[i] = ldexp(r.re[i], exponent);
      r.im[i] = ldexp(r.im[i], exponent);
    }
    for (int at = 0; with_vectors && at < m * m; at++)
      r.t[at] = ldexp(r.t[at], exponent);
    return true;
  }
  return false;
}

static int by_falling_modulus(const void *left, const void *right) {
  const double *a = left, *b = right;
  double order = hypot(b[0], b[1]) - hypot(a[0], a[1]);
  for (int part = 0; part < 2 && order == 0; part++)
    order = b[part] - a[part];
  return (order > 0) - (order < 0);
}

bool ls_eigenvalues(int n, double *a, double *values, double *work) {
  if (!ls_all_finite(false)((size_t)n * n, a))
    return false;
  ls_balancing units = ls_balance(n, a, work);
  ls_rescale(n, a, units.exponent, 1);
  double *value = values;
  for (int b = 0; b < units.blocks.count; b++) {
    reduction r = lay_out(n, &units.blocks, b, work);
    if (!reduce(n, a, r, false))
      return false;
    for (int i = 0; i < r.size; i++) {
      *value++ = r.re[i];
      *value++ = r.im[i];
    }
  }
  qsort(values, n, 2 * sizeof(double), by_falling_modulus);
  return true;
}

bool ls_schur(int n, double *a, double *z, double *work) {
  size_t size = (size_t)n * n;
  ls_blocks blocks = ls_find_blocks(n, a, work);
  double *t = work;
  memset(z, 0, size * sizeof(double));
  for (int b = 0; b < blocks.count; b++) {
    reduction r = lay_out(n, &blocks, b, work);
    if (!reduce(n, a, r, true))
      return false;
    for (int i = 0, first = blocks.starts[b]; i < r.size; i++)
      for (int j = 0; j < r.size; j++) {
        z[r.members[i] * n + first + j] = r.z[j * r.size + i];
        t[(first + i) * n + first + j] = r.t[j * r.size + i];
      }
  }
  /* The entries between the blocks are those of Z^T a Z. */
  double *product = work + ls_balance_work(n), *transposed = product + size;
  for (size_t at = 0; at < size; at++)
    transposed[at] = z[at % n * n + at / n];
  ls_product(false)(n, n, n, a, z, NULL, product);
  ls_product(false)(n, n, n, transposed, product, NULL, a);
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++)
      if (blocks.of[blocks.members[i]] == blocks.of[blocks.members[j]])
        a[i * n + j] = t[i * n + j];
  return true;
}
