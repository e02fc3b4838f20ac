/* Inverse scaling and squaring: square roots bring M near I, where a series converges fast. Every
 * test is of an entry against itself, or of the diagonal, so none depends on units. */
#include "lie/lie.h"
#include "linalg/tile.h"
#include <float.h>

enum { MOST_TERMS = 64, MOST_ROOTS = 64 };

/* Where the powers of Z^2 fall more slowly than this, a root costs less than the further terms. */
static const double slowest_decay = 0.45;

UNROLLED lane largest_on_diagonal(size_t n, const lane *a) {
  lane largest = lane_of(0);
  for (size_t i = 0; i < n; i++)
    largest = lane_max(lane_abs(a[i * n + i]), largest);
  return largest;
}

UNROLLED bool is_negligible(size_t size, double factor, const lane *term, const lane *sum) {
  lane excess = lane_of(0);
  for (size_t i = 0; i < size; i++)
    excess = lane_max(factor * lane_abs(term[i]) - DBL_EPSILON * lane_abs(sum[i]), excess);
  return !lane_any(excess > 0);
}

/* artanh Z for Z = (2I + E)^-1 E, which is log(I + E) / 2. False if the series is too slow.
 *
 * Terms that go on after the diagonal has converged come from long chains of couplings, and cancel.
 * Each root that has been taken makes chains of twice the length safe. */
UNROLLED bool series(int n, int roots, const lane *e, lane *out, lane *work) {
  size_t size = (size_t)n * n;
  lane *z = work, *z2 = z + size, *sum = z2 + size, *spare[] = {sum + size, sum + 2 * size};
  lane_copy(z2, e, size);
  for (size_t i = 0; i < (size_t)n; i++)
    z2[i * n + i] += 2;
  OWN(ls_solve)(n, n, z2, e, z, sum);
  square_product(n, z, z, NULL, z2);
  memset(sum, 0, size * sizeof(lane));
  const lane *power = z2;
  double bound = slowest_decay, further = ldexp(4, roots);
  for (int k = 1; k <= MOST_TERMS && further > 0; k++) {
    double factor = 1.0 / (2 * k + 1);
    lane diagonal = largest_on_diagonal(n, power);
    if (lane_any(diagonal > bound))
      return false;
    for (size_t i = 0; i < size; i++)
      sum[i] = lane_fma(lane_of(factor), power[i], sum[i]);
    bool has_converged = !lane_any(factor * diagonal > DBL_EPSILON);
    further -= has_converged;
    if (has_converged && is_negligible(size, factor, power, sum)) {
      square_product(n, sum, z, z, out);
      return true;
    }
    square_product(n, power, z2, NULL, spare[k % 2]);
    power = spare[k % 2];
    bound *= slowest_decay;
  }
  return false;
}

/* From R^2 - I to R - I. A diagonal entry near 1 would cancel, so it is taken from that of R^2. */
static void follow_root(size_t n, const lane *root, lane *offset) {
  for (size_t i = 0; i < n; i++) {
    lane own = root[i * n + i], square = offset[i * n + i];
    for (size_t j = 0; j < n; j++) {
      if (j != i)
        square -= root[i * n + j] * root[j * n + i];
      offset[i * n + j] = root[i * n + j];
    }
    offset[i * n + i] = lane_select(lane_abs(own - 1) < 0.25, square / (own + 1), own - 1);
  }
}

void OWN(ls_log)(int n, const void *m, void *out, void *work) {
  size_t size = (size_t)n * n;
  lane *offset = work, *root = offset + size, *rest = root + size, *result = out;
  lane_copy(offset, m, size);
  for (size_t i = 0; i < (size_t)n; i++)
    offset[i * n + i] -= 1;
  double scale = 2;
  for (int roots = 0;
       !(n == 2 ? series(2, roots, offset, out, rest) : series(n, roots, offset, out, rest));
       roots++) {
    if (roots == MOST_ROOTS) {
      scale = NAN;
      break;
    }
    OWN(ls_square_root)(n, roots == 0 ? m : root, result, rest);
    lane_copy(root, result, size);
    follow_root(n, root, offset);
    scale *= 2;
  }
  for (size_t i = 0; i < size; i++)
    result[i] *= scale;
}
