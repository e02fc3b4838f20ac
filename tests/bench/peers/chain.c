/* Verlet on an FPUT chain between two walls, in loops that a compiler can vectorise. */
#include "nonlinear.h"

enum { LONGEST = 1000 };

/* Spring i ends at mass i. The entries q[-1] and q[n] are the walls. */
SPECIALISED void stretch(int n, const double *q, double *tension) {
  for (int i = 0; i <= n; i++) {
    double d = q[i] - q[i - 1];
    tension[i] = d + d * d * d;
  }
}

SPECIALISED void chain(const peer_job *job, int n) {
  /* The walls' padding keeps q aligned. */
  _Alignas(64) double padded[LONGEST + 16] = {0}, p[LONGEST] = {0}, tension[LONGEST + 1];
  _Alignas(64) double q_lost[LONGEST] = {0}, p_lost[LONGEST] = {0};
  double h = job->control, *q = padded + 8;
  for (int i = 0; i < n; i++)
    q[i] = 0.5 * sin(M_PI * (i + 1) / (n + 1));
  stretch(n, q, tension);
  for (int i = 0; i < n; i++) {
    accumulate(&p[i], &p_lost[i], h / 2 * (tension[i + 1] - tension[i]));
    accumulate(&q[i], &q_lost[i], h * p[i]);
  }
  /* One pass over memory ends a step and begins the next. */
  for (long k = 1; k < job->count; k++) {
    stretch(n, q, tension);
    for (int i = 0; i < n; i++) {
      double kick = h / 2 * (tension[i + 1] - tension[i]);
      accumulate(&p[i], &p_lost[i], kick);
      accumulate(&p[i], &p_lost[i], kick);
      accumulate(&q[i], &q_lost[i], h * p[i]);
    }
  }
  stretch(n, q, tension);
  for (int i = 0; i < n; i++)
    accumulate(&p[i], &p_lost[i], h / 2 * (tension[i + 1] - tension[i]));
  peer_finish_halves(job, n, q, p);
}

int main(int argc, char **argv) {
  const peer_job job = peer_start(argc, argv);
  if (peer_is_sized(&job, "fput", 32))
    chain(&job, 32);
  else if (peer_is_sized(&job, "fput", LONGEST))
    chain(&job, LONGEST);
  else
    peer_fail("expected the task fput, with 32 or 1000 masses");
  return 0;
}
