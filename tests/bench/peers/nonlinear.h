/* What the nonlinear peers share. nonlinear.lua states the same problems by H or f.
 *
 *   orbits     kepler           2    H   STEPS   Verlet, at eccentricity 0.6
 *   orbits     henon            2    H   STEPS   Verlet on Henon and Heiles's potential
 *   orbits     bodies           6|64 H   STEPS   Verlet on a star and its planets
 *   orbits     bodies_splitting 6    H   STEPS   Blanes and Moan's S6 on the same
 *   chain      fput          32|1000 H   STEPS   Verlet on a chain with quartic springs
 *   gauss      double_pendulum  2    H   STEPS   two-stage Gauss
 *   boris      mirror           3    H   STEPS   Boris's method in a magnetic mirror
 *   gsl_kepler eccentric        2    TOL ORBITS  rk8pd, at eccentricity 0.9
 *
 * geometry.lua states these:
 *
 *   rigid_body rigid_body       3    H   STEPS   RKMK4 on Euler's equations
 *   rattle     sphere           3    H   STEPS   RATTLE on a spherical pendulum
 *   planets    planets          6    H   STEPS   Wisdom and Holman's method on the outer planets
 *
 * And derivatives.lua this one:
 *
 *   lorenz     lorenz           3    H   STEPS   the Lyapunov exponents, by RK4
 *
 * The output is as in peer.h. */
#ifndef NONLINEAR_H
#define NONLINEAR_H

#include "peer.h"

/* Each call gets its own copy, with its sizes and its force known to the compiler. */
#define SPECIALISED __attribute__((always_inline)) static inline

/* Kahan's sum: `lost` is what rounding has so far kept out of `sum`. -ffast-math would undo it. */
SPECIALISED void accumulate(double *sum, double *lost, double increment) {
  double before = *sum, owed = increment + *lost, after = before + owed;
  *lost = (before - after) + owed;
  *sum = after;
}

static inline int peer_is_sized(const peer_job *job, const char *task, int size) {
  return peer_is(job, task) && job->size == size;
}

/* Prints a copy, since a state whose address escapes may be kept out of registers. */
SPECIALISED void peer_finish_halves(const peer_job *job, int n, const double *q, const double *p) {
  double *y = malloc(2 * n * sizeof *y);
  if (!y)
    peer_fail("out of memory");
  for (int i = 0; i < n; i++) {
    y[i] = q[i];
    y[n + i] = p[i];
  }
  peer_finish(job, y, 2 * n);
  free(y);
}

/* The apocentre of a Kepler orbit with the period 2 pi. */
static inline void kepler_start(double eccentricity, double *q, double *p) {
  q[0] = 1 + eccentricity;
  q[1] = p[0] = 0;
  p[1] = sqrt((1 - eccentricity) / (1 + eccentricity));
}

SPECIALISED void kepler_force(const double *q, double *force) {
  double r2 = q[0] * q[0] + q[1] * q[1], pull = -1 / (r2 * sqrt(r2));
  force[0] = pull * q[0];
  force[1] = pull * q[1];
}

#endif
