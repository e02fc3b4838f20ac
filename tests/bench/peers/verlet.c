/* Kick, drift, kick on the modulated pendulum, with one force to a step. */
#include "peer.h"

static void verlet(double h, long steps, double *position, double *momentum) {
  double q = *position, p = *momentum, force = pendulum_force(0, q);
  for (long k = 1; k <= steps; k++) {
    p += h / 2 * force;
    q += h * p;
    force = pendulum_force((double)k * h, q);
    p += h / 2 * force;
  }
  *position = q;
  *momentum = p;
}

int main(int argc, char **argv) {
  peer_job job = peer_start(argc, argv);
  if (!peer_is(&job, "pendulum"))
    peer_fail("expected the task pendulum");
  int members = job.size;
  double *y = calloc(2 * members, sizeof *y);
  if (!y)
    peer_fail("out of memory");
  for (int j = 0; j < members; j++) {
    y[j] = pendulum_q0(j, members);
    verlet(job.control, job.count, &y[j], &y[members + j]);
  }
  peer_finish(&job, y, 2 * members);
  free(y);
  return 0;
}
