/* Two-stage Gauss on the double pendulum, by fixed-point iteration. */
#include "nonlinear.h"

enum { SIZE = 4, MOST_ITERATIONS = 100 };

/* The compiler pairs each sine with its cosine, and those of q1 - q2 follow from them. */
SPECIALISED void slope(const double *y, double *rate) {
  double s1 = sin(y[0]), c1 = cos(y[0]), s2 = sin(y[1]), c2 = cos(y[1]);
  double s = s1 * c2 - c1 * s2, c = c1 * c2 + s1 * s2, scale = 1 / (1 + s * s);
  double w1 = (y[2] - c * y[3]) * scale, w2 = (2 * y[3] - c * y[2]) * scale;
  double coupling = w1 * w2 * s;
  rate[0] = w1;
  rate[1] = w2;
  rate[2] = -2 * s1 - coupling;
  rate[3] = -s2 + coupling;
}

/* Improves the slopes k until the stages stand still, or only rounding moves them. */
SPECIALISED void solve_stages(double h, const double *y, const double *lost, double k[2][SIZE]) {
  const double offset = sqrt(3) / 6;
  const double a[2][2] = {{h / 4, h * (0.25 - offset)}, {h * (0.25 + offset), h / 4}};
  double stages[2][SIZE] = {{0}}, last_change = INFINITY;
  for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
    double change = 0;
    for (int s = 0; s < 2; s++)
      for (int i = 0; i < SIZE; i++) {
        double next = y[i] + (lost[i] + a[s][0] * k[0][i] + a[s][1] * k[1][i]);
        change += fabs(next - stages[s][i]);
        stages[s][i] = next;
      }
    if (change == 0 || (change >= last_change && change < 1e-14))
      return;
    last_change = change;
    slope(stages[0], k[0]);
    slope(stages[1], k[1]);
  }
  peer_fail("the stages did not converge");
}

int main(int argc, char **argv) {
  const peer_job job = peer_start(argc, argv);
  if (!peer_is_sized(&job, "double_pendulum", 2))
    peer_fail("expected the task double_pendulum, of size 2");
  double h = job.control, y[SIZE] = {0.5, 0.3, 0, 0}, lost[SIZE] = {0}, k[2][SIZE] = {{0}};
  for (long step = 0; step < job.count; step++) {
    solve_stages(h, y, lost, k);
    for (int i = 0; i < SIZE; i++) {
      accumulate(&y[i], &lost[i], h / 2 * (k[0][i] + k[1][i]));
      /* The next guess continues the collocation polynomial, whose nodes are h / sqrt(3) apart. */
      double rise = sqrt(3) * (k[1][i] - k[0][i]);
      k[0][i] += rise;
      k[1][i] += rise;
    }
  }
  peer_finish_halves(&job, 2, y, y + 2);
  return 0;
}
