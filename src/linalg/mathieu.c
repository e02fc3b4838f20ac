/* On the Fourier modes of one symmetry, Mathieu's operator is a symmetric tridiagonal matrix.
 * Bisection picks an eigenvalue by its rank, so it cannot land on another order, as GSL's root
 * finder does. */
#include "linalg/mathieu.h"
#include <float.h>
#include <math.h>
#include <stddef.h>

enum { LARGEST_ORDER = 1000, LARGEST_ROOT_OF_Q = 100, TAIL = 32 };
enum { MOST_MODES = LARGEST_ORDER / 2 + LARGEST_ROOT_OF_Q + TAIL };

/* LAPACK's; Fortran takes the lengths of the two strings last. */
void dstebz_(const char *range, const char *order, const int *size, const double *from,
             const double *to, const int *first, const int *last, const double *tolerance,
             const double *diagonal, const double *beside, int *found, int *block_count,
             double *values, int *blocks, int *splits, double *work, int *integer_work, int *status,
             size_t range_length, size_t order_length);

/* The rank counts from 1, at the least. */
static double eigenvalue(int size, const double *diagonal, const double *beside, int rank) {
  double values[MOST_MODES], work[4 * MOST_MODES], unused = 0, tolerance = 2 * DBL_MIN;
  int blocks[MOST_MODES], splits[MOST_MODES], integer_work[3 * MOST_MODES];
  int found, block_count, status;
  dstebz_("I", "E", &size, &unused, &unused, &rank, &rank, &tolerance, diagonal, beside, &found,
          &block_count, values, blocks, splits, work, integer_work, &status, 1, 1);
  return status == 0 && found == 1 ? values[0] : NAN;
}

double ls_mathieu(ls_mathieu_kind kind, double n, double q) {
  if (!(n == floor(n) && n >= (kind == LS_MATHIEU_B) && n <= LARGEST_ORDER &&
        sqrt(fabs(q)) <= LARGEST_ROOT_OF_Q))
    return NAN;
  /* The modes have the frequencies lowest, lowest + 2, and so on. The value is below n^2 + 2|q|,
   * so they decay past a frequency of sqrt(n^2 + 4|q|), and within the tail to below rounding. */
  int lowest = (int)n % 2 ? 1 : kind == LS_MATHIEU_B ? 2 : 0;
  int size = (int)(sqrt(n * n + 4 * fabs(q)) / 2) + TAIL;
  double diagonal[MOST_MODES] = {0}, beside[MOST_MODES] = {0};
  for (int k = 0; k < size; k++) {
    diagonal[k] = (lowest + 2 * k) * (lowest + 2 * k);
    beside[k] = q;
  }
  /* cos 2t also couples the lowest modes to negative frequencies, which fold back. */
  if (lowest == 0)
    beside[0] *= M_SQRT2;
  else if (lowest == 1)
    diagonal[0] += kind == LS_MATHIEU_A ? q : -q;
  return eigenvalue(size, diagonal, beside, ((int)n - lowest) / 2 + 1);
}
