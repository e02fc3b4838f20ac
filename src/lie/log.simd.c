/* Inverse scaling and squaring: square roots bring M near I, where a series converges fast. */
#include "lie/lie.h"
#include "linalg/tile.h"
#include <float.h>

/* Far from 1 an eigenvalue only halves in each iteration, and a double spans 2^2100. */
enum { MOST_ITERATIONS = 600, MOST_ROOTS = 1100 };

static void set_identity(size_t n, lane *a) {
  for (size_t i = 0; i < n * n; i++)
    a[i] = lane_of(0);
  for (size_t i = 0; i < n; i++)
    a[i * n + i] = lane_of(1);
}

static void add_identity(size_t n, double times, const lane *a, lane *sum) {
  lane_copy(sum, a, n * n);
  for (size_t i = 0; i < n; i++)
    sum[i * n + i] += times;
}

/* a = (a + other) / 2; returns the relative change. */
static lane average(int n, lane *a, lane *other) {
  for (size_t i = 0; i < (size_t)n * n; i++) {
    lane mean = 0.5 * (a[i] + other[i]);
    other[i] = mean - a[i];
    a[i] = mean;
  }
  return row_norm(n, other) / row_norm(n, a);
}

/* Denman and Beavers's iteration, in place. A lane that does not converge becomes NaN. */
static void square_root(int n, lane *y, lane *work) {
  size_t size = (size_t)n * n;
  lane *z = work, *y_inverse = z + size, *z_inverse = y_inverse + size, *lu = z_inverse + size;
  lane open = lane_of(1), previous = lane_of(INFINITY);
  set_identity(n, z);
  for (int k = 0; k < MOST_ITERATIONS && lane_any(open != 0); k++) {
    set_identity(n, y_inverse);
    set_identity(n, z_inverse);
    OWN(ls_solve)(n, n, y, y_inverse, y_inverse, lu);
    OWN(ls_solve)(n, n, z, z_inverse, z_inverse, lu);
    lane change = average(n, y, z_inverse) + average(n, z, y_inverse);
    /* Convergence is quadratic, and ends at a floor that grows with the condition number. */
    lane_mask falling = (change > 1e-9) & (change < previous);
    open = lane_select(falling | (change > 1e-5), open, lane_of(0));
    previous = change;
  }
  for (size_t i = 0; i < size; i++)
    y[i] = lane_select(open != 0, lane_of(NAN), y[i]);
}

void OWN(ls_log)(int n, const void *m, void *out, void *work) {
  size_t size = (size_t)n * n;
  lane *root = work, *offset = root + size, *a = offset + size, *b = a + size, *rest = b + size;
  lane *sum = out;
  lane_copy(root, m, size);
  add_identity(n, -1, m, offset);
  int roots = 0;
  for (; roots < MOST_ROOTS && lane_largest(row_norm(n, offset)) > 0.5; roots++) {
    /* R - I = (R + I)^-1 (R^2 - I) avoids the cancellation. */
    square_root(n, root, a);
    add_identity(n, 1, root, a);
    OWN(ls_solve)(n, n, a, offset, offset, rest);
  }

  /* log(I + E) = 2 artanh Z, with Z = (2I + E)^-1 E and |Z| <= 1/3. */
  lane *z = offset, *z2 = root;
  add_identity(n, 2, offset, a);
  OWN(ls_solve)(n, n, a, z, z, rest);
  square_product(n, z, z, NULL, z2);
  double norm = fmin(lane_largest(row_norm(n, z2)), 0.5), remainder = norm;
  int terms = 0;
  for (; remainder > DBL_EPSILON; terms++)
    remainder *= norm;
  memset(b, 0, size * sizeof(lane));
  for (int k = terms; k > 0; k--) {
    add_identity(n, 1.0 / (2 * k + 1), b, a);
    square_product(n, a, z2, NULL, b);
  }
  square_product(n, b, z, z, sum);
  double scale = ldexp(2, roots);
  for (size_t i = 0; i < size; i++)
    sum[i] *= scale;
}
