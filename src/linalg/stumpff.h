/* Stumpff's functions: c_k(z) is the sum of (-z)^j / (k + 2j)!. So c_0(x^2) = cos x and
 * c_1(x^2) = sin(x) / x, and a negative z gives their hyperbolic kin. */
#ifndef LS_STUMPFF_H
#define LS_STUMPFF_H

#include <math.h>

enum { LS_HIGHEST_STUMPFF = 32, LS_HIGHEST_SHORT_STUMPFF = 3 };

/* Up to this |z|, six terms of the series do. */
#define LS_SHORT_STUMPFF 0x1p-5

extern const double ls_inverse_factorials[];

double ls_stumpff_slowly(int k, double z);

static inline double ls_stumpff(int k, double z) {
  if (k > LS_HIGHEST_SHORT_STUMPFF || !(fabs(z) <= 1))
    return ls_stumpff_slowly(k, z);
  const double *a = ls_inverse_factorials + k;
  double square = z * z, last = a[10];
  if (fabs(z) > LS_SHORT_STUMPFF)
    last -= z * ((a[12] - z * a[14]) + square * (a[16] - z * a[18]));
  return a[0] - z * ((a[2] - z * a[4]) + square * ((a[6] - z * a[8]) + square * last));
}

#endif
