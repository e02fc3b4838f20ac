#include "linalg/triangular.h"
#include <complex.h>
#include <float.h>
#include <math.h>

static size_t size_from(size_t n, const double *t, size_t first) {
  return first + 1 < n && t[(first + 1) * n + first] != 0 ? 2 : 1;
}

static size_t size_before(size_t n, const double *t, size_t end) {
  return end > 1 && t[(end - 1) * n + end - 2] != 0 ? 2 : 1;
}

/* The block at (top, left) of the x in e x + x e = c, where x overwrites c. The known terms are
 * those of x's rows from below the block up to `rows`, and of its first `cols` columns. */
static void solve_block(size_t n, const double *e, double *x, size_t top, size_t height,
                        size_t left, size_t width, size_t rows, size_t cols, double *work) {
  size_t size = height * width;
  double system[16] = {0}, right[4] = {0};
  for (size_t row = 0; row < size; row++) {
    size_t i = top + row / width, j = left + row % width;
    right[row] = x[i * n + j];
    for (size_t k = top + height; k < rows; k++)
      right[row] -= e[i * n + k] * x[k * n + j];
    for (size_t k = 0; k < cols; k++)
      right[row] -= x[i * n + k] * e[k * n + j];
    for (size_t k = 0; k < height; k++)
      system[row * size + k * width + row % width] += e[i * n + top + k];
    for (size_t k = 0; k < width; k++)
      system[row * size + row / width * width + k] += e[(left + k) * n + j];
  }
  ls_solve(false)((int)size, 1, system, right, right, work);
  for (size_t row = 0; row < size; row++)
    x[(top + row / width) * n + left + row % width] = right[row];
}

/* Bartels and Stewart's substitution. LAPACK's perturbs a widely spread spectrum. */
void ls_sylvester(int n, const double *e, double *c, double *work) {
  for (size_t left = 0, width; left < (size_t)n; left += width) {
    width = size_from(n, e, left);
    for (size_t end = n, height; end > 0; end -= height) {
      height = size_before(n, e, end);
      solve_block(n, e, c, end - height, height, left, width, n, left, work);
    }
  }
}

/* The root of [a b; c a], whose eigenvalues are real if the smaller of b and c is lost. */
static void root_of_pair(size_t n, double *t) {
  double a = t[0], b = fabs(t[1]), c = fabs(t[n]);
  double real = creal(csqrt(a + I * (sqrt(b) * sqrt(c))));
  if (a <= 0 && fmin(b, c) <= 8 * DBL_EPSILON * (fmax(b, c) - a))
    real = NAN;
  t[0] = t[n + 1] = real;
  t[1] /= 2 * real;
  t[n] /= 2 * real;
}

/* Higham's real form of Bjorck and Hammarling's recurrence. */
void ls_triangular_root(int n, double *t, double *work) {
  for (size_t left = 0, width; left < (size_t)n; left += width) {
    double *corner = t + left * n + left;
    width = size_from(n, t, left);
    if (width == 2)
      root_of_pair(n, corner);
    else
      *corner = *corner > 0 ? sqrt(*corner) : NAN;
    for (size_t end = left, height; end > 0; end -= height) {
      height = size_before(n, t, end);
      solve_block(n, t, t, end - height, height, left, width, left, 0, work);
    }
  }
}
