/* Stumpff's functions: c_k(z) is the sum of (-z)^j / (k + 2j)!. So c_0(x^2) = cos x and
 * c_1(x^2) = sin(x) / x, and a negative z gives their hyperbolic kin. */
#ifndef LS_STUMPFF_H
#define LS_STUMPFF_H

#include <math.h>

enum { LS_HIGHEST_STUMPFF = 32 };

double ls_stumpff_slowly(int k, double z);

/* Short steps give a small z, and then a few terms do. */
static inline double ls_stumpff(int k, double z) {
  static const double inverse_factorials[] = {1,
                                              1,
                                              1 / 2.,
                                              1 / 6.,
                                              1 / 24.,
                                              1 / 120.,
                                              1 / 720.,
                                              1 / 5040.,
                                              1 / 40320.,
                                              1 / 362880.,
                                              1 / 3628800.,
                                              1 / 39916800.,
                                              1 / 479001600.,
                                              1 / 6227020800.,
                                              1 / 87178291200.,
                                              1 / 1307674368000.,
                                              1 / 20922789888000.,
                                              1 / 355687428096000.,
                                              1 / 6402373705728000.,
                                              1 / 121645100408832000.,
                                              1 / 2432902008176640000.,
                                              1 / 51090942171709440000.};
  if (k > 3 || !(fabs(z) <= 1))
    return ls_stumpff_slowly(k, z);
  const double *a = inverse_factorials + k;
  double square = z * z, last = a[10];
  if (fabs(z) > 0x1p-5)
    last -= z * ((a[12] - z * a[14]) + square * (a[16] - z * a[18]));
  return a[0] - z * ((a[2] - z * a[4]) + square * ((a[6] - z * a[8]) + square * last));
}

#endif
