/* Verlet on many modulated pendulums. They share the stiffness of each step, neighbouring half
 * kicks are merged, and the inner loop is one that a compiler can vectorise. */
#include "nonlinear.h"

/* glibc declares its vector sine only under -ffast-math, which would undo the compensation. */
#ifdef VECTOR_SINE
__attribute__((simd("notinbranch"), const)) double sin(double);
#endif

enum { MEMBERS = 1024 };

typedef struct {
  _Alignas(64) double q[MEMBERS], p[MEMBERS], q_lost[MEMBERS], p_lost[MEMBERS];
} ensemble;

/* Inlined, GCC 12 jams two steps into one loop, which it then leaves with the scalar sine. */
__attribute__((noinline)) static void kick_and_drift(ensemble *e, double kick, double drift) {
  for (int j = 0; j < MEMBERS; j++) {
    accumulate(&e->p[j], &e->p_lost[j], kick * sin(e->q[j]));
    accumulate(&e->q[j], &e->q_lost[j], drift * e->p[j]);
  }
}

int main(int argc, char **argv) {
  const peer_job job = peer_start(argc, argv);
  if (!peer_is_sized(&job, "pendulum", MEMBERS))
    peer_fail("expected the task pendulum, with 1024 members");
  double h = job.control;
  ensemble e = {0};
  for (int j = 0; j < MEMBERS; j++)
    e.q[j] = pendulum_q0(j, MEMBERS);
  for (long k = 0; k <= job.count; k++) {
    double kick = (k == 0 || k == job.count ? h / 2 : h) * stiffness((double)k * h);
    kick_and_drift(&e, -kick, k < job.count ? h : 0);
  }
  peer_finish_halves(&job, MEMBERS, e.q, e.p);
  return 0;
}
