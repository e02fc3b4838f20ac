#include "linalg/spectrum.h"
#include "linalg/dense.h"
#include <gsl/gsl_eigen.h>
#include <math.h>
#include <stdlib.h>

static int by_falling_modulus(const void *left, const void *right) {
  const double *a = left, *b = right;
  double order = hypot(b[0], b[1]) - hypot(a[0], a[1]);
  for (int part = 0; part < 2 && order == 0; part++)
    order = b[part] - a[part];
  return (order > 0) - (order < 0);
}

/* With z, the Schur form. Without, the eigenvalues alone, which gain from balancing. */
static bool reduce(int n, double *a, double *z, double *values) {
  /* GSL squares the entries, so they are brought near 1 by an exact scaling. */
  size_t size = (size_t)n * n;
  double largest = 0;
  for (size_t i = 0; i < size; i++)
    largest = fmax(largest, fabs(a[i]));
  int exponent = largest > 0 ? ilogb(largest) : 0;
  for (size_t i = 0; i < size; i++)
    a[i] = ldexp(a[i], -exponent);

  gsl_eigen_nonsymm_workspace *work = gsl_eigen_nonsymm_alloc(n);
  if (!work)
    return false;
  gsl_matrix_view matrix = gsl_matrix_view_array(a, n, n);
  gsl_vector_complex_view spectrum = gsl_vector_complex_view_array(values, n);
  gsl_eigen_nonsymm_params(z != NULL, z == NULL, work);
  int status;
  if (z) {
    gsl_matrix_view vectors = gsl_matrix_view_array(z, n, n);
    status = gsl_eigen_nonsymm_Z(&matrix.matrix, &spectrum.vector, &vectors.matrix, work);
  } else {
    status = gsl_eigen_nonsymm(&matrix.matrix, &spectrum.vector, work);
  }
  gsl_eigen_nonsymm_free(work);
  if (status != 0)
    return false;

  for (size_t i = 0; i < size; i++) /* GSL leaves its reflectors below the subdiagonal. */
    a[i] = i / n > i % n + 1 ? 0 : ldexp(a[i], exponent);
  for (int i = 0; i < 2 * n; i++)
    values[i] = ldexp(values[i], exponent);
  qsort(values, n, 2 * sizeof(double), by_falling_modulus);
  return true;
}

bool ls_eigenvalues(int n, double *a, double *values) { return reduce(n, a, NULL, values); }

bool ls_schur(int n, double *a, double *z, double *values) { return reduce(n, a, z, values); }

/* The block of x at (top, left), once the blocks below it and to its left are known. */
static void solve_block(size_t n, const double *e, double *x, size_t top, size_t height,
                        size_t left, size_t width) {
  size_t size = height * width;
  double system[16] = {0}, right[4], work[20];
  for (size_t row = 0; row < size; row++) {
    size_t i = top + row / width, j = left + row % width;
    right[row] = x[i * n + j];
    for (size_t k = top + height; k < n; k++)
      right[row] -= e[i * n + k] * x[k * n + j];
    for (size_t k = 0; k < left; k++)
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
void ls_sylvester(int n, const double *e, double *c) {
  size_t size = n, width, height;
  for (size_t left = 0; left < size; left += width) {
    width = left + 1 < size && e[(left + 1) * size + left] != 0 ? 2 : 1;
    for (size_t end = size; end > 0; end -= height) {
      height = end > 1 && e[(end - 1) * size + end - 2] != 0 ? 2 : 1;
      solve_block(size, e, c, end - height, height, left, width);
    }
  }
}
