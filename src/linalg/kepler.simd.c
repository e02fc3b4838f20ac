/* Kepler's equation for short steps, with an orbit in each lane. kepler.c has the same formulas for
 * any step, and says why they are so. */
#include "linalg/kepler.h"
#include "base/lane.h"
#include "linalg/stumpff.h"

/* For |z| up to 1. */
UNROLLED lane stumpff(int k, lane z) {
  const double *a = ls_inverse_factorials + k;
  lane square = z * z, sum = lane_fma(z, lane_of(-a[18]), lane_of(a[16]));
  for (int j = 12; j >= 0; j -= 4)
    sum = lane_fma(square, sum, lane_fma(z, lane_of(-a[j + 2]), lane_of(a[j])));
  return sum;
}

/* Spare lanes repeat the last orbit. */
UNROLLED lane gather(const double *first, int count) {
  lane gathered = lane_of(0);
#pragma GCC unroll 8
  for (int i = 0; i < LANES; i++)
    ((double *)&gathered)[i] = first[(size_t)4 * (i < count ? i : count - 1)];
  return gathered;
}

/* A lane that has converged keeps its x, so that it does not matter what the others need. */
UNROLLED void solve_lanes(int count, const double *orbits, double *anomalies) {
  enum { ATTEMPTS = 3 };
  lane a = gather(orbits, count), b = gather(orbits + 1, count), m = gather(orbits + 2, count);
  lane l = gather(orbits + 3, count), c = m - b, S, C, dx, miss;
  /* The equation's power series, reverted. */
  lane x = (1 - a / 2) + (a * a * (0.5 - 0.625 * a) + (a * (10 * c + b) - 4 * c) * (1.0 / 24));
  for (int attempt = 1;; attempt++) {
    lane z = b * (x * x);
    S = x / 2 * stumpff(1, z / 4), C = stumpff(0, z / 4);
    lane D = lane_fma(a, S, C), r = lane_fma(D, D, l * S * S);
    lane rate = lane_fma(D, a * C - b * S, l * S * C);
    lane excess = lane_fma(2 * D, S, m * x * x * x * stumpff(3, z) - 1);
    dx = excess * r / (excess * rate / 2 - r * r);
    lane bends = rate * rate + r * (lane_abs(m) + r * lane_abs(b));
    miss = lane_select(dx * dx * bends <= 0x1p-40 * r * r, lane_of(0), lane_of(NAN));
    miss = lane_select(lane_abs(excess) <= 0x1p-14 * x * r, miss, lane_of(NAN));
    miss = lane_select(lane_abs(z) <= 1, miss, lane_of(NAN));
    if (attempt == ATTEMPTS || !lane_any(miss != 0))
      break;
    x = lane_select(miss == 0, x, x + dx);
  }
  S += dx / 2 * (C - b * dx / 4 * S);
  x += dx + miss;
  lane square = 1 - b * S * S;
  for (int i = 0; i < LANES; i++)
    ((double *)&C)[i] = sqrt(lane_get(square, i));
  lane D = lane_fma(a, S, C);
  for (int i = 0; i < LANES && i < count; i++, anomalies += 4) {
    anomalies[0] = lane_get(x, i), anomalies[1] = lane_get(S, i);
    anomalies[2] = lane_get(C, i), anomalies[3] = lane_get(D, i);
  }
}

void OWN(ls_short_kepler)(int count, const double *orbits, double *anomalies) {
  for (size_t first = 0; first < (size_t)count; first += LANES)
    solve_lanes(count - (int)first, orbits + 4 * first, anomalies + 4 * first);
}
