/* LU factorisation. GSL's allocates and does not report a singular matrix, so small systems are
 * eliminated here and large ones go to LAPACK and BLAS. */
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

UNROLLED void eliminate_column(size_t n, size_t stride, lane *a, size_t k) {
  for (size_t i = k + 1; i < n; i++) {
    a[i * stride + k] /= a[k * stride + k];
    subtract_row(n - k - 1, a[i * stride + k], a + k * stride + k + 1, a + i * stride + k + 1);
  }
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
    eliminate_column(n, n, a, k);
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

/* The size of the terms that were subtracted to make pivot k. It scales as the pivot does. */
UNROLLED lane subtracted(size_t n, const lane *lu, size_t k) {
  lane sum = lane_of(0);
  for (size_t j = 0; j < k; j++)
    sum += lane_abs(lu[k * n + j] * lu[j * n + k]);
  return sum;
}

void OWN(ls_factor)(int n, void *a, void *pivots) {
  lane *lu = a;
  decompose(n, lu, pivots);
  for (size_t k = 0; k < (size_t)n; k++) {
    lane_mask negligible = lane_abs(lu[k * n + k]) <= n * DBL_EPSILON * subtracted(n, lu, k);
    lu[k * n + k] = lane_select(negligible, lane_of(NAN), lu[k * n + k]);
  }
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

/* LU without exchanges, which LAPACK lacks. */
static void eliminate_in_order(int n, int stride, lane *a) {
#if !LS_WIDE
  if (n > LARGEST_OWN_SYSTEM) {
    int half = n / 2, rest = n - half;
    double *right = a + half, *below = a + (size_t)half * stride;
    eliminate_in_order(half, stride, a);
    cblas_dtrsm(CblasRowMajor, CblasLeft, CblasLower, CblasNoTrans, CblasUnit, half, rest, 1, a,
                stride, right, stride);
    cblas_dtrsm(CblasRowMajor, CblasRight, CblasUpper, CblasNoTrans, CblasNonUnit, rest, half, 1, a,
                stride, below, stride);
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, rest, rest, half, -1, below, stride,
                right, stride, 1, below + half, stride);
    eliminate_in_order(rest, stride, below + half);
    return;
  }
#endif
  for (int k = 0; k < n - 1; k++)
    eliminate_column(n, stride, a, k);
}

/* 1 in the lanes where the diagonal will not do for pivots: an entry grew or cancelled. */
UNROLLED lane needs_exchanges(size_t n, const lane *a, const lane *lu) {
  const double most_growth = 16;
  lane needs = lane_of(0);
  for (size_t k = 0; k < n; k++) {
    lane least = subtracted(n, lu, k) * (1 / most_growth);
    lane entry = lane_abs(a[k * n + k]), pivot = lane_abs(lu[k * n + k]);
    needs = lane_select((least < entry) & (least < pivot), needs, lane_of(1));
  }
  return needs;
}

/* 1 in the lanes whose elimination went much worse than that of lane l. */
static lane is_worse_than_lane(size_t n, const lane *lu, int l) {
  lane worse = lane_of(0);
  for (size_t k = 0; k < n; k++) {
    lane pivot = lane_abs(lu[k * n + k]), terms = pivot + subtracted(n, lu, k);
    double least = lane_get(pivot, l) / 2, most = 2 * lane_get(terms, l);
    worse = lane_select((pivot > least) & (terms < most), worse, lane_of(1));
  }
  return worse;
}

/* Factors the `open` lanes again. Lanes tend to be alike, so the pivots that are chosen for one are
 * tried on the rest. Returns NaN in the singular lanes, and 0 in the others. */
static lane factor_with_exchanges(int n, const lane *a, lane open, lane *lu, lane *pivots) {
  double *chosen = (double *)(lu + (size_t)n * n), poison[LANES] = {0};
  for (int l = 0; l < LANES; l++) {
    if (lane_get(open, l) == 0)
      continue;
    bool regular = ls_choose_pivots(n, (const double *)a + l, LANES, chosen, chosen + n);
    lane_copy(lu, a, (size_t)n * n);
    for (int k = 0; k < n; k++) {
      pivots[k] = lane_select(open != 0, lane_of(chosen[k]), pivots[k]);
      exchange_rows(n, n, lu, k, pivots[k]);
    }
    eliminate_in_order(n, n, lu);
    poison[l] = regular ? 0 : NAN;
    if (LS_WIDE && regular)
      open *= is_worse_than_lane(n, lu, l);
    ((double *)&open)[l] = 0;
  }
  memcpy(&open, poison, sizeof open);
  return open;
}

/* LU with pivots that do not depend on units. Near I, as in most steps, the diagonal serves. */
UNROLLED lane factor_in_any_units(int n, const lane *a, lane *lu, lane *pivots) {
  lane_copy(lu, a, (size_t)n * n);
  for (int k = 0; k < n; k++)
    pivots[k] = lane_of(k);
  eliminate_in_order(n, n, lu);
  lane open = needs_exchanges(n, a, lu);
  return lane_any(open != 0) ? factor_with_exchanges(n, a, open, lu, pivots) : open;
}

void OWN(ls_solve)(int n, int cols, const void *a, const void *b, void *x, void *work) {
  lane *pivots = work, *lu = pivots + n, poison = factor_in_any_units(n, a, lu, pivots);
  if (x != b)
    lane_copy(x, b, (size_t)n * cols);
  lu[(size_t)n * n - 1] += poison;
  OWN(ls_substitute)(n, cols, lu, pivots, x);
}

void OWN(ls_solve_shifted)(int n, int cols, const void *a, const void *b, void *x, void *work) {
  OWN(ls_solve)(n, cols, a, b, x, work);
  lane *pivots = work, *lu = pivots + n, *column = lu + (size_t)n * n, sensitivity = lane_of(0);
  for (size_t i = 0; i < (size_t)n; i++) {
    lane_mask cancels = lane_abs(((const lane *)a)[i * n + i]) < 0.5;
    if (!lane_any(cancels))
      continue;
    for (size_t k = 0; k < (size_t)n; k++)
      column[k] = lane_of(k == i);
    OWN(ls_substitute)(n, 1, lu, pivots, column);
    sensitivity += lane_select(cancels, lane_abs(column[i]), lane_of(0));
  }
  lane_mask singular = 4 * DBL_EPSILON * sensitivity >= 1;
  for (size_t i = 0; lane_any(singular) && i < (size_t)n * cols; i++)
    ((lane *)x)[i] = lane_select(singular, lane_of(NAN), ((lane *)x)[i]);
}

void OWN(ls_determinant)(int n, const void *a, void *determinant, void *work) {
  lane *pivots = work, *lu = pivots + n;
  factor_in_any_units(n, a, lu, pivots);
  for (int l = 0; l < LANES; l++) {
    /* A partial product may be out of range. Past a zero pivot the factors are NaN. */
    double product = 1;
    int exponent = 0;
    for (int k = 0, more = 0; k < n && product != 0; k++, exponent += more) {
      double pivot = lane_get(lu[k * n + k], l);
      product = frexp(lane_get(pivots[k], l) == k ? product * pivot : -product * pivot, &more);
    }
    ((double *)determinant)[l] = ldexp(product, exponent);
  }
}
