/* Kick, drift, kick on the modulated pendulum, with one force to a step. */
#include "nonlinear.h"

int main(int argc, char **argv) {
  const peer_job job = peer_start(argc, argv);
  if (!peer_is_sized(&job, "pendulum", 1))
    peer_fail("expected the task pendulum, with one member");
  double h = job.control, q = pendulum_q0(0, 1), p = 0, q_lost = 0, p_lost = 0;
  double kick = h / 2 * pendulum_force(0, q);
  for (long k = 1; k <= job.count; k++) {
    /* It does not depend on q, so it overlaps with the sums. */
    double strength = -h / 2 * stiffness((double)k * h);
    accumulate(&p, &p_lost, kick);
    accumulate(&q, &q_lost, h * p);
    kick = strength * sin(q);
    accumulate(&p, &p_lost, kick);
  }
  peer_finish_halves(&job, 1, &q, &p);
  return 0;
}
