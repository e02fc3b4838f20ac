/* Splittings on Kepler's problem, on Henon and Heiles's, and on a star with planets. */
#include "nonlinear.h"

enum { MOST_BODIES = 64, MOST = 3 * MOST_BODIES, STAGES = 6 };

SPECIALISED void advance(int n, double *x, double *lost, double h, const double *rate) {
  for (int i = 0; i < n; i++)
    accumulate(&x[i], &lost[i], h * rate[i]);
}

SPECIALISED void henon_force(const double *q, double *force) {
  force[0] = -q[0] - 2 * q[0] * q[1];
  force[1] = -q[1] - q[0] * q[0] + q[1] * q[1];
}

/* Verlet for a unit mass in the plane. */
SPECIALISED void planar(const peer_job *job, void force_at(const double *, double *), double *q,
                        double *p) {
  double h = job->control, q_lost[2] = {0}, p_lost[2] = {0}, force[2];
  force_at(q, force);
  for (long k = 0; k < job->count; k++) {
    advance(2, p, p_lost, h / 2, force);
    advance(2, q, q_lost, h, p);
    force_at(q, force);
    advance(2, p, p_lost, h / 2, force);
  }
  peer_finish_halves(job, 2, q, p);
}

static void kepler(const peer_job *job) {
  double q[2], p[2];
  kepler_start(0.6, q, p);
  planar(job, kepler_force, q, p);
}

static void henon(const peer_job *job) {
  double q[] = {0, 0.1}, p[] = {0.25, 0.05};
  planar(job, henon_force, q, p);
}

/* Velocities stand in for the momenta, so that a drift needs no masses. */
typedef struct {
  double q[MOST], v[MOST], q_lost[MOST], v_lost[MOST], a[MOST], mass[MOST_BODIES];
} bodies;

SPECIALISED void bodies_start(int n, bodies *b) {
  *b = (bodies){.mass = {1}};
  for (int i = 1; i < n; i++) {
    double radius = 0.6 + 0.45 * i, angle = 2.4 * i, speed = 1 / sqrt(radius);
    b->mass[i] = 1e-6 * (1 + 1.0 / i);
    b->q[3 * i] = radius * cos(angle);
    b->q[3 * i + 1] = radius * sin(angle);
    b->q[3 * i + 2] = 0.02 * radius * sin(i);
    b->v[3 * i] = -speed * sin(angle);
    b->v[3 * i + 1] = speed * cos(angle);
  }
}

SPECIALISED void bodies_finish(const peer_job *job, int n, bodies *b) {
  for (int i = 0; i < 3 * n; i++)
    b->v[i] *= b->mass[i / 3];
  peer_finish_halves(job, 3 * n, b->q, b->v);
}

SPECIALISED void gravity(int n, bodies *b) {
  memset(b->a, 0, 3 * n * sizeof *b->a);
  for (int i = 0; i < n - 1; i++) {
    double own[3] = {0};
    for (int j = i + 1; j < n; j++) {
      double d[3];
      for (int c = 0; c < 3; c++)
        d[c] = b->q[3 * j + c] - b->q[3 * i + c];
      double r2 = d[0] * d[0] + d[1] * d[1] + d[2] * d[2], pull = 1 / (r2 * sqrt(r2));
      for (int c = 0; c < 3; c++) {
        own[c] += b->mass[j] * pull * d[c];
        b->a[3 * j + c] -= b->mass[i] * pull * d[c];
      }
    }
    for (int c = 0; c < 3; c++)
      b->a[3 * i + c] += own[c];
  }
}

SPECIALISED void bodies_verlet(const peer_job *job, int n) {
  double h = job->control;
  bodies b;
  bodies_start(n, &b);
  gravity(n, &b);
  for (long k = 0; k < job->count; k++) {
    advance(3 * n, b.v, b.v_lost, h / 2, b.a);
    advance(3 * n, b.q, b.q_lost, h, b.v);
    gravity(n, &b);
    advance(3 * n, b.v, b.v_lost, h / 2, b.a);
  }
  bodies_finish(job, n, &b);
}

/* S6 of Blanes and Moan, J. Comput. Appl. Math. 142 (2002), as in ls.methods.blanes_moan4. */
SPECIALISED void bodies_splitting(const peer_job *job, int n) {
  const double a1 = 0.0792036964311957, a2 = 0.353172906049774, a3 = -0.0420650803577195;
  const double b1 = 0.209515106613362, b2 = -0.143851773179818, b3 = 0.5 - (b1 + b2);
  const double h = job->control;
  const double drift[] = {a1 * h, a2 * h, a3 * h, (1 - 2 * (a1 + a2 + a3)) * h, a3 * h, a2 * h};
  const double kick[] = {b1 * h, b2 * h, b3 * h, b3 * h, b2 * h, b1 * h};
  bodies b;
  bodies_start(n, &b);
  for (long k = 0; k < job->count; k++) {
    for (int stage = 0; stage < STAGES; stage++) {
      advance(3 * n, b.q, b.q_lost, drift[stage], b.v);
      gravity(n, &b);
      advance(3 * n, b.v, b.v_lost, kick[stage], b.a);
    }
    advance(3 * n, b.q, b.q_lost, drift[0], b.v);
  }
  bodies_finish(job, n, &b);
}

int main(int argc, char **argv) {
  const peer_job job = peer_start(argc, argv);
  if (peer_is_sized(&job, "kepler", 2))
    kepler(&job);
  else if (peer_is_sized(&job, "henon", 2))
    henon(&job);
  else if (peer_is_sized(&job, "bodies", 6))
    bodies_verlet(&job, 6);
  else if (peer_is_sized(&job, "bodies", MOST_BODIES))
    bodies_verlet(&job, MOST_BODIES);
  else if (peer_is_sized(&job, "bodies_splitting", 6))
    bodies_splitting(&job, 6);
  else
    peer_fail("expected kepler 2, henon 2, bodies 6, bodies 64 or bodies_splitting 6");
  return 0;
}
