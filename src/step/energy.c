#include "step/energy.h"
#include "linalg/dense.h"
#include <math.h>

/* Leaves room for the rounding of an A that was computed, by a similarity for instance. */
static const double symmetry_tolerance = 1e-10;

/* A = [P Q; R S] is in sp(2n) when Q and R are symmetric and S = -P^T. */
static bool is_hamiltonian(size_t n, const double *a) {
  size_t half = n / 2;
  const double *q = a + half, *r = a + half * n, *s = r + half;
  double defect = 0, size = 0;
  for (size_t i = 0; i < half; i++)
    for (size_t j = 0; j < half; j++) {
      size_t at = i * n + j, across = j * n + i;
      defect += fabs(q[at] - q[across]) + fabs(r[at] - r[across]) + fabs(s[at] + a[across]);
      size += fabs(q[at]) + fabs(r[at]) + fabs(s[at]);
    }
  return defect <= symmetry_tolerance * size;
}

static double quadratic_energy(const ls_function *function, bool forced, int n, const double *y,
                               double *slope) {
  const double *r = function->registers;
  ls_product(false)(n, n, 1, r + function->outputs[0], y, NULL, slope);
  for (int i = 0; forced && i < n; i++)
    slope[i] += 2 * r[function->outputs[1 + i]];
  double sum = 0;
  for (int i = 0, j = n / 2; j < n; i++, j++)
    sum += y[j] * slope[i] - y[i] * slope[j];
  return sum / 2;
}

ls_status ls_energy(ls_function *function, ls_energy_source source, double t, const double *y,
                    int rows, int cols, double *energy, double *work) {
  double *r = function->registers;
  double *column = source == LS_GIVES_ENERGY ? r + LS_INPUT_Y : work + rows;
  bool defined = true;
  r[LS_INPUT_T] = t;
  for (int j = 0; j < cols; j++) {
    for (size_t i = 0; i < (size_t)rows; i++)
      column[i] = y[i * cols + j];
    if (j == 0 || source == LS_GIVES_ENERGY) {
      ls_status status = function->call(function);
      if (status != LS_OK)
        return status;
      defined = source == LS_GIVES_ENERGY || is_hamiltonian(rows, r + function->outputs[0]);
    }
    if (source == LS_GIVES_ENERGY)
      energy[j] = r[function->outputs[0]];
    else
      energy[j] = defined ? quadratic_energy(function, source == LS_GIVES_MATRIX_AND_FORCE, rows,
                                             column, work)
                          : NAN;
  }
  return LS_OK;
}
