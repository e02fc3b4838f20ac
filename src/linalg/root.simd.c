/* Denman and Beavers's iteration is quick, keeps the digits of small entries, and knows no units.
 * Near the negative axis it is unstable, and the Schur form, which is not, takes over. */
#include "linalg/root.h"
#include "linalg/tile.h"
#include <float.h>

/* Too few for an eigenvalue within rounding of the axis. */
enum { MOST_ITERATIONS = 32 };

static void invert(size_t n, const lane *a, lane *inverse, lane *work) {
  for (size_t i = 0; i < n; i++)
    for (size_t j = 0; j < n; j++)
      inverse[i * n + j] = lane_of(i == j);
  OWN(ls_solve)((int)n, (int)n, a, inverse, inverse, work);
}

/* a = (a + other) / 2. Returns whether an entry still changes; convergence is quadratic. */
static bool average(size_t size, lane *a, const lane *other) {
  lane excess = lane_of(0);
  for (size_t i = 0; i < size; i++) {
    lane mean = 0.5 * (a[i] + other[i]);
    excess = lane_max(lane_abs(mean - a[i]) - 1e-9 * lane_abs(mean), excess);
    a[i] = mean;
  }
  return lane_any(excess > 0);
}

/* About log2 of the largest root. Far from 1, an eigenvalue only halves in each iteration. */
static int halvings(size_t n, const lane *a) {
  lane largest = lane_of(1);
  for (size_t i = 0; i < n; i++)
    for (size_t j = 0; j <= i; j++)
      largest = lane_max(lane_abs(a[i * n + j] * a[j * n + i]), largest);
  return ilogb(1 + lane_largest(largest)) / 4;
}

/* Returns NaN in the lanes where m is singular or not finite. */
static lane iterate(size_t n, const lane *m, lane *y, lane *work) {
  size_t size = n * n;
  lane *z = work, *y_inverse = z + size, *z_inverse = y_inverse + size, *rest = z_inverse + size;
  invert(n, m, z, rest);
  lane poison = 0 * z[0];
  int most = MOST_ITERATIONS + halvings(n, m) + halvings(n, z);
  for (size_t i = 0; i < n; i++)
    for (size_t j = 0; j < n; j++) {
      y[i * n + j] = 0.5 * (m[i * n + j] + (double)(i == j));
      z[i * n + j] = 0.5 * (z[i * n + j] + (double)(i == j));
    }
  bool changes = true;
  for (int k = 1; k < most && changes; k++) {
    invert(n, y, y_inverse, rest);
    invert(n, z, z_inverse, rest);
    changes = average(size, y, z_inverse);
    changes |= average(size, z, y_inverse);
  }
  return poison;
}

/* The size of root^2 - m, by the pairs r_ij r_ji, which have no units; 1 for a NaN. Single entries
 * would not do: those far along a chain have few digits, and in the Schur form none. */
static lane residual(int n, const lane *m, const lane *root, lane *work) {
  size_t size = (size_t)n * n;
  lane *miss = work, *terms = miss + size, worst = lane_of(0);
  square_product(n, root, root, NULL, miss);
  for (size_t i = 0; i < (size_t)n; i++) {
    terms[i] = lane_of(DBL_MIN);
    for (size_t j = 0; j < (size_t)n; j++)
      terms[i] += lane_abs(root[i * n + j] * root[j * n + i]);
  }
  for (size_t i = 0; i < (size_t)n; i++)
    for (size_t j = 0; j <= i; j++) {
      size_t at = i * n + j, across = j * n + i;
      lane pair = lane_abs((miss[at] - m[at]) / terms[i] * ((miss[across] - m[across]) / terms[j]));
      worst = lane_max(lane_select(pair < 1, pair, lane_of(1)), worst);
    }
  for (int l = 0; l < LANES; l++)
    ((double *)&worst)[l] = sqrt(lane_get(worst, l));
  return worst;
}

/* Overwrites a with its root. */
static void schur_root(int n, double *a, double *work) {
  size_t size = (size_t)n * n;
  double *z = work, *exponent = z + size, *rest = exponent + n;
  memcpy(exponent, ls_balance(n, a, rest).exponent, n * sizeof(double));
  ls_rescale(n, a, exponent, 1);
  if (!ls_schur(n, a, z, rest))
    a[0] = NAN;
  ls_triangular_root(n, a, rest);
  double *transposed = rest + size;
  for (size_t at = 0; at < size; at++)
    transposed[at] = z[at % n * n + at / n];
  ls_product(false)(n, n, n, z, a, NULL, rest);
  ls_product(false)(n, n, n, rest, transposed, NULL, a);
  ls_rescale(n, a, exponent, -1);
}

void OWN(ls_square_root)(int n, const void *m, void *root, void *work) {
  size_t size = (size_t)n * n;
  lane *first = root, *second = work, *rest = second + size;
  lane poison = iterate(n, m, first, work), error = poison + residual(n, m, first, work);
  lane doubtful = lane_select(error > 2 * (n + 2) * DBL_EPSILON, lane_of(1), lane_of(0));
  if (!lane_any(doubtful != 0))
    return;
  lane_copy(second, first, size);
  for (int l = 0; l < LANES; l++) {
    if (lane_get(doubtful, l) == 0)
      continue;
    double *single = (double *)rest;
    for (size_t i = 0; i < size; i++)
      single[i] = lane_get(((const lane *)m)[i], l);
    schur_root(n, single, single + size);
    for (size_t i = 0; i < size; i++)
      ((double *)&second[i])[l] = single[i];
  }
  /* The Schur form loses the digits of small entries, so a fair iterate may still be better. */
  lane_mask better = (error < residual(n, m, second, rest)) & (error < sqrt(DBL_EPSILON));
  for (size_t i = 0; i < size; i++)
    first[i] = lane_select(better, first[i], second[i]);
}
