/* The Lyapunov spectrum of Lorenz's equations: RK4 on them and on their variational equations, and
 * Gram-Schmidt as seldom as liestep does it. */
#include "nonlinear.h"

enum { SIZE = 12, INTERVAL = 32 };

/* y holds the point, and then three directions. */
SPECIALISED void slope(const double *y, double *f) {
  f[0] = 10 * (y[1] - y[0]);
  f[1] = y[0] * (28 - y[2]) - y[1];
  f[2] = y[0] * y[1] - 8.0 / 3 * y[2];
  for (int k = 3; k < SIZE; k += 3) {
    f[k] = 10 * (y[k + 1] - y[k]);
    f[k + 1] = (28 - y[2]) * y[k] - y[k + 1] - y[0] * y[k + 2];
    f[k + 2] = y[1] * y[k] + y[0] * y[k + 1] - 8.0 / 3 * y[k + 2];
  }
}

SPECIALISED void slope_beyond(const double *y, double h, const double *along, double *f) {
  double stage[SIZE];
  for (int i = 0; i < SIZE; i++)
    stage[i] = y[i] + h * along[i];
  slope(stage, f);
}

SPECIALISED void orthonormalize(double *y, double *lost, double *growth) {
  for (int k = 3; k < SIZE; k += 3) {
    double length = sqrt(y[k] * y[k] + y[k + 1] * y[k + 1] + y[k + 2] * y[k + 2]);
    growth[k / 3 - 1] += log(length);
    for (int i = 0; i < 3; i++)
      y[k + i] /= length, lost[k + i] = 0;
    for (int j = k + 3; j < SIZE; j += 3) {
      double product = y[k] * y[j] + y[k + 1] * y[j + 1] + y[k + 2] * y[j + 2];
      for (int i = 0; i < 3; i++)
        y[j + i] -= product * y[k + i];
    }
  }
}

int main(int argc, char **argv) {
  const peer_job job = peer_start(argc, argv);
  if (!peer_is_sized(&job, "lorenz", 3))
    peer_fail("expected the task lorenz, of size 3");
  const double h = job.control;
  double y[SIZE] = {1, 1, 1, 1, 0, 0, 0, 1, 0, 0, 0, 1}, lost[SIZE] = {0}, growth[3] = {0};
  for (long step = 1; step <= job.count; step++) {
    double k1[SIZE], k2[SIZE], k3[SIZE], k4[SIZE];
    slope(y, k1);
    slope_beyond(y, h / 2, k1, k2);
    slope_beyond(y, h / 2, k2, k3);
    slope_beyond(y, h, k3, k4);
    for (int i = 0; i < SIZE; i++)
      accumulate(&y[i], &lost[i], h / 6 * (k1[i] + 2 * (k2[i] + k3[i]) + k4[i]));
    if (step % INTERVAL == 0 || step == job.count)
      orthonormalize(y, lost, growth);
  }
  const double time = h * (double)job.count;
  const double exponents[] = {growth[0] / time, growth[1] / time, growth[2] / time};
  peer_finish(&job, exponents, 3);
  return 0;
}
