#include "lie/lie.h"
#include <math.h>
#include <stdlib.h>

/* This leaves room for the rounding of an A that was computed, by a similarity for instance. */
static const double tolerance = 1e-10;

typedef struct {
  size_t n, stride;
  const double *a;
} matrix;

static size_t partner(size_t n, size_t i) { return i < n / 2 ? i + n / 2 : i - n / 2; }

static double entry_of_ja(matrix m, size_t i, size_t j) {
  double entry = m.a[(partner(m.n, i) * m.n + j) * m.stride];
  return i < m.n / 2 ? entry : -entry;
}

/* The asymmetry of J A, less the tolerance of the entries that have its units. */
static double excess(matrix m, size_t i, size_t j) {
  double entry = entry_of_ja(m, i, j), defect = fabs(entry - entry_of_ja(m, j, i));
  if (defect == 0)
    return 0;
  defect -= tolerance *
            (fabs(entry) + sqrt(fabs(entry_of_ja(m, i, i))) * sqrt(fabs(entry_of_ja(m, j, j))));
  return defect < 0 ? 0 : defect;
}

/* An entry that should be 0 has no size of its own to be measured against. */
static bool is_rounded_from_sp(matrix m, double time) {
  size_t n = m.n;
  double *size = malloc((2 * n * n + ls_balance_work((int)n)) * sizeof(double));
  if (!size)
    return false;
  double *error = size + n * n;
  for (size_t i = 0; i < n; i++)
    for (size_t j = 0; j < n; j++) {
      size[partner(n, i) * n + j] = fmax(fabs(entry_of_ja(m, i, j)), fabs(entry_of_ja(m, j, i)));
      error[partner(n, i) * n + j] = excess(m, i, j);
    }
  bool rounded = ls_all_finite(false)(2 * n * n, size) &&
                 ls_is_rounding_error((int)n, size, error, time, 1e-12, error + n * n);
  free(size);
  return rounded;
}

bool ls_is_in_sp(size_t n, const double *a, size_t stride, double time) {
  matrix m = {n, stride, a};
  if (n % 2 == 1)
    return false;
  for (size_t i = 0; i < n; i++)
    for (size_t j = 0; j < i; j++)
      if (excess(m, i, j) != 0)
        return is_rounded_from_sp(m, time);
  return true;
}
