/* LU factorisation. GSL's allocates and does not report a singular matrix, so small systems are
 * eliminated here and large ones go to LAPACK. */
#include "base/bounds.h"
#include "linalg/tile.h"
#include <float.h>
#include <gsl/gsl_cblas.h>

/* Exchanges row k with the row that each lane's pivot names. */
UNROLLED void exchange_rows(int n, size_t cols, lane *a, int k, lane pivot) {
  if (!lane_any(pivot != (double)k))
    return;
  for (int i = k + 1; i < n; i++) {
    lane_mask chosen = pivot == (double)i;
    if (!lane_any(chosen))
      continue;
    for (size_t j = 0; j < cols; j++) {
      lane upper = a[k * cols + j], lower = a[i * cols + j];
      a[k * cols + j] = lane_select(chosen, lower, upper);
      a[i * cols + j] = lane_select(chosen, upper, lower);
    }
  }
}

UNROLLED void subtract_row(size_t count, lane factor, const lane *restrict from,
                           lane *restrict to) {
  for (size_t j = 0; j < count; j++)
    to[j] = lane_fma(-factor, from[j], to[j]);
}

static void eliminate(size_t n, lane *a, lane *pivots) {
  for (size_t k = 0; k < n; k++) {
    lane largest = lane_abs(a[k * n + k]), pivot = lane_of((double)k);
    for (size_t i = k + 1; i < n; i++) {
      lane size = lane_abs(a[i * n + k]);
      pivot = lane_select(size > largest, lane_of((double)i), pivot);
      largest = lane_max(size, largest);
    }
    pivots[k] = pivot;
    exchange_rows((int)n, n, a, (int)k, pivot);
    for (size_t i = k + 1; i < n; i++) {
      a[i * n + k] /= a[k * n + k];
      subtract_row(n - k - 1, a[i * n + k], a + k * n + k + 1, a + i * n + k + 1);
    }
  }
}

#if !LS_WIDE

enum { LARGEST_OWN_SYSTEM = 64 };

void dgetrf_(const int *rows, const int *cols, double *a, const int *stride, int *pivots,
             int *info);

static void transpose(size_t n, double *a) {
  for (size_t i = 0; i < n; i++)
    for (size_t j = 0; j < i; j++) {
      double entry = a[i * n + j];
      a[i * n + j] = a[j * n + i];
      a[j * n + i] = entry;
    }
}

static void lapack_eliminate(int n, double *a, double *pivots) {
  int rows[LS_MAX_SQUARE], info;
  transpose(n, a);
  dgetrf_(&n, &n, a, &n, rows, &info);
  transpose(n, a);
  for (int k = 0; k < n; k++)
    pivots[k] = rows[k] - 1;
}

#endif

static void decompose(int n, lane *a, lane *pivots) {
#if !LS_WIDE
  if (n > LARGEST_OWN_SYSTEM) {
    lapack_eliminate(n, a, pivots);
    return;
  }
#endif
  eliminate(n, a, pivots);
}

/* A pivot is measured against the terms that cancelled to make it, so scaling does not matter. */
UNROLLED lane_mask is_negligible(size_t n, const lane *lu, size_t k) {
  lane cancelled = lane_of(0);
  for (size_t j = 0; j < k; j++)
    cancelled += lane_abs(lu[k * n + j] * lu[j * n + k]);
  return lane_abs(lu[k * n + k]) <= (double)n * DBL_EPSILON * cancelled;
}

void OWN(ls_factor)(int n, void *a, void *pivots) {
  lane *lu = a;
  decompose(n, lu, pivots);
  for (size_t k = 0; k < (size_t)n; k++)
    lu[k * n + k] = lane_select(is_negligible(n, lu, k), lane_of(NAN), lu[k * n + k]);
}

void OWN(ls_substitute)(int n, int cols, const void *lu, const void *pivots, void *b) {
  const lane *factors = lu;
  lane *x = b;
  size_t size = n;
  for (int k = 0; k < n; k++)
    exchange_rows(n, cols, x, k, ((const lane *)pivots)[k]);
#if !LS_WIDE
  if (n > LARGEST_OWN_SYSTEM) {
    cblas_dtrsm(CblasRowMajor, CblasLeft, CblasLower, CblasNoTrans, CblasUnit, n, cols, 1, factors,
                n, x, cols);
    cblas_dtrsm(CblasRowMajor, CblasLeft, CblasUpper, CblasNoTrans, CblasNonUnit, n, cols, 1,
                factors, n, x, cols);
    return;
  }
#endif
  for (size_t i = 1; i < size; i++)
    for (size_t k = 0; k < i; k++)
      subtract_row(cols, factors[i * size + k], x + k * cols, x + i * cols);
  for (size_t i = size; i-- > 0;) {
    for (size_t k = i + 1; k < size; k++)
      subtract_row(cols, factors[i * size + k], x + k * cols, x + i * cols);
    for (int j = 0; j < cols; j++)
      x[i * cols + j] /= factors[i * size + i];
  }
}

void OWN(ls_solve)(int n, int cols, const void *a, const void *b, void *x, void *work) {
  lane *pivots = work, *lu = pivots + n;
  lane_copy(lu, a, (size_t)n * n);
  if (x != b)
    lane_copy(x, b, (size_t)n * cols);
  OWN(ls_factor)(n, lu, pivots);
  OWN(ls_substitute)(n, cols, lu, pivots, x);
}

void OWN(ls_determinant)(int n, const void *a, void *determinant, void *work) {
  lane *pivots = work, *lu = pivots + n, product = lane_of(1);
  lane_copy(lu, a, (size_t)n * n);
  decompose(n, lu, pivots);
  for (size_t k = 0; k < (size_t)n; k++) {
    /* Past a zero pivot the factors are NaN, and the determinant stays zero. */
    lane pivot = lane_select(pivots[k] == (double)k, lu[k * n + k], -lu[k * n + k]);
    product = lane_select(product == 0, product, product * pivot);
  }
  *(lane *)determinant = product;
}
