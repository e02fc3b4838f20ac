#include "linalg/stumpff.h"

const double ls_inverse_factorials[] = {1,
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

static double factorial(int k) {
  double product = 1;
  for (int j = 2; j <= k; j++)
    product *= j;
  return product;
}

/* Its terms fall from the start where |z| is below about k^2. */
static double series(int k, double z) {
  double sum = 1;
  for (int n = k + 2 * (12 + k); n > k; n -= 2)
    sum = 1 - z / (n * (n - 1)) * sum;
  return sum / factorial(k);
}

double ls_stumpff_slowly(int k, double z) {
  if (fabs(z) <= 1 || (k > 2 && fabs(z) <= k * k))
    return series(k, z);
  if (k > 2)
    return (1 / factorial(k - 2) - ls_stumpff_slowly(k - 2, z)) / z;
  /* 1 - cos x cancels near the multiples of 2 pi, and the half angle does not. */
  double x = sqrt(fabs(z)) / (k == 2 ? 2 : 1);
  if (k == 0)
    return z > 0 ? cos(x) : cosh(x);
  double ratio = (z > 0 ? sin(x) : sinh(x)) / x;
  return k == 1 ? ratio : ratio * ratio / 2;
}
