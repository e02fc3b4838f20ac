/* Verlet on many modulated pendulums. They share the stiffness of each step, neighbouring half
 * kicks are merged, and the inner loop is one that a compiler can vectorise. */
#include "peer.h"

static void kick_and_drift(int members, double kick, double drift, double *restrict q,
                           double *restrict p) {
  for (int j = 0; j < members; j++) {
    p[j] -= kick * sin(q[j]);
    q[j] += drift * p[j];
  }
}

int main(int argc, char **argv) {
  peer_job job = peer_start(argc, argv);
  if (!peer_is(&job, "pendulum"))
    peer_fail("expected the task pendulum");
  int members = job.size;
  double h = job.control, *y = calloc(2 * members, sizeof *y);
  if (!y)
    peer_fail("out of memory");
  for (int j = 0; j < members; j++)
    y[j] = pendulum_q0(j, members);
  for (long k = 0; k <= job.count; k++) {
    double kick = (k == 0 || k == job.count ? h / 2 : h) * stiffness((double)k * h);
    kick_and_drift(members, kick, k < job.count ? h : 0, y, y + members);
  }
  peer_finish(&job, y, 2 * members);
  free(y);
  return 0;
}
