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
  if (!peer_is(&job, "pendulum") || job.size != 1)
    peer_fail("expected the task pendulum, with one member");
  double y[] = {pendulum_q0(0, 1), 0};
  verlet(job.control, job.count, &y[0], &y[1]);
  peer_finish(&job, y, 2);
  return 0;
}
