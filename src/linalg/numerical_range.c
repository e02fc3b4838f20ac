#include "linalg/numerical_range.h"
#include "base/extremes.h"
#include <math.h>

static double entry(const ls_sparse *a, const double *units, int row, int at) {
  return units ? a->values[at] * (units[a->columns[at]] / units[row]) : a->values[at];
}

ls_rectangle ls_bound_range(const ls_sparse *a, const double *units, double *work) {
  double *even = memset(work, 0, 2 * (size_t)a->rows * sizeof(double)), *odd = even + a->rows;
  for (int i = 0; i < a->rows; i++)
    for (int k = a->starts[i]; k < a->starts[i + 1]; k++) {
      int j = a->columns[k], mirror = i == j ? k : ls_sparse_find(a, j, i);
      double x = entry(a, units, i, k) / 2, y = mirror < 0 ? 0 : entry(a, units, j, mirror) / 2;
      even[i] += i == j ? 0 : fabs(x + y), odd[i] += fabs(x - y);
      if (mirror < 0)
        even[j] += fabs(x), odd[j] += fabs(x);
    }
  double low = INFINITY, high = -INFINITY, skew = 0, poison = 0;
  for (int i = 0; i < a->rows; i++) {
    int at = ls_sparse_find(a, i, i);
    double middle = at < 0 ? 0 : a->values[at];
    low = ls_lesser(low, middle - even[i]), high = ls_greater(high, middle + even[i]);
    skew = ls_greater(skew, odd[i]), poison += 0 * (middle + even[i]);
  }
  return (ls_rectangle){low / 2 + high / 2, high / 2 - low / 2 + poison, skew};
}

/* The norm of ((a + sign a^T) / 2 - shift I) / scale, from below. */
static double power_norm(const ls_sparse *a, const double *units, double sign, double shift,
                         double scale, double *work) {
  enum { ITERATIONS = 16 };
  double *x = work, *y = work + a->rows, norm = 0;
  uint64_t random = 1;
  for (int i = 0; i < a->rows; i++) {
    random = random * 6364136223846793005U + 1442695040888963407U;
    y[i] = (double)(random >> 11) * 0x1p-52 - 1;
  }
  for (int round = 0;; round++) {
    double square = 0;
    for (int i = 0; i < a->rows; i++)
      square += y[i] * y[i];
    norm = sqrt(square);
    if (round == ITERATIONS || !(norm > 0))
      return norm;
    for (int i = 0; i < a->rows; i++)
      x[i] = y[i] / norm, y[i] = -shift / scale * x[i];
    for (int i = 0; i < a->rows; i++)
      for (int k = a->starts[i]; k < a->starts[i + 1]; k++) {
        double half = entry(a, units, i, k) * (0.5 / scale);
        y[i] += half * x[a->columns[k]], y[a->columns[k]] += sign * half * x[i];
      }
  }
}

ls_rectangle ls_narrow_range(const ls_sparse *a, const double *units, ls_rectangle bound,
                             double *work) {
  const double margin = 1.4;
  double mean = 0;
  for (int i = 0; i < a->rows; i++) {
    int at = ls_sparse_find(a, i, i);
    mean += at < 0 ? 0 : a->values[at] / a->rows;
  }
  if (bound.real > 0) {
    double reach = margin * bound.real * power_norm(a, units, 1, mean, bound.real, work);
    double low = ls_greater(creal(bound.centre) - bound.real, mean - reach);
    double high = ls_lesser(creal(bound.centre) + bound.real, mean + reach);
    bound.centre = low / 2 + high / 2, bound.real = high / 2 - low / 2;
  }
  if (bound.imaginary > 0)
    bound.imaginary *= ls_lesser(1, margin * power_norm(a, units, -1, 0, bound.imaginary, work));
  return bound;
}

/* Osborne's iteration on all rows at once. Half steps keep a pair from passing each other. */
void ls_balance_sparse(const ls_sparse *a, double slowest, double *units, double *work) {
  enum { MOST_SWEEPS = 64 };
  double *rows = work, *columns = work + a->rows;
  for (int i = 0; i < a->rows; i++)
    units[i] = 1;
  for (int sweep = 0, has_changed = true; has_changed && sweep < MOST_SWEEPS; sweep++) {
    for (int i = 0; i < a->rows; i++)
      rows[i] = columns[i] = slowest;
    for (int i = 0; i < a->rows; i++)
      for (int k = a->starts[i]; k < a->starts[i + 1]; k++)
        rows[i] += entry(a, units, i, k), columns[a->columns[k]] += entry(a, units, i, k);
    has_changed = false;
    for (int i = 0; i < a->rows; i++) {
      double shift = round(log2(rows[i] / columns[i]) / 4);
      if (shift != 0 && fabs(shift + log2(units[i])) < 450)
        units[i] = ldexp(units[i], (int)shift), has_changed = true;
    }
  }
}

int ls_sparse_symmetry(const ls_sparse *a) {
  bool is_even = a->rows == a->cols, is_odd = is_even;
  for (int i = 0; i < a->rows && (is_even || is_odd); i++)
    for (int k = a->starts[i]; k < a->starts[i + 1]; k++) {
      int mirror = ls_sparse_find(a, a->columns[k], i);
      double other = mirror < 0 ? 0 : a->values[mirror];
      is_even &= other == a->values[k], is_odd &= other == -a->values[k];
    }
  return is_even ? 1 : is_odd ? -1 : 0;
}
