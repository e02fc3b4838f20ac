#include "lie/lie.h"
#include <math.h>

/* These leave room for the rounding of an A that was computed, by a similarity for instance. */
static const double own_tolerance = 1e-10, overall_tolerance = 1e-14;

static double entry_of_ja(size_t n, const double *a, size_t stride, size_t i, size_t j) {
  return i < n / 2 ? a[((i + n / 2) * n + j) * stride] : -a[((i - n / 2) * n + j) * stride];
}

/* Each asymmetry is measured against its own rows, so that the units of q and p do not matter. */
bool ls_is_in_sp(size_t n, const double *a, size_t stride) {
  if (n % 2 == 1)
    return false;
  double largest = 0;
  for (size_t at = 0; at < n * n; at++)
    largest = fmax(largest, fabs(a[at * stride]));
  for (size_t i = 0; i < n; i++)
    for (size_t j = 0; j < i; j++) {
      double entry = entry_of_ja(n, a, stride, i, j);
      double defect = fabs(entry - entry_of_ja(n, a, stride, j, i)) - overall_tolerance * largest;
      if (!(defect <= 0 ||
            defect <=
                own_tolerance * (fabs(entry) + sqrt(fabs(entry_of_ja(n, a, stride, i, i))) *
                                                   sqrt(fabs(entry_of_ja(n, a, stride, j, j))))))
        return false;
    }
  return true;
}
