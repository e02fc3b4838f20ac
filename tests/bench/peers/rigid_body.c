/* RKMK4 on the free rigid body. Vectors stand for skew matrices, and cross products for their
 * commutators. */
#include "vector.h"

/* exp(hat w) m - m, by Rodrigues' formula. Below an angle of 1/8 the series are exact to rounding,
 * and cheaper than a root and two sines. */
SPECIALISED vector turn(vector w, vector m) {
  double z = dot(w, w), z2 = z * z, first, second;
  if (z < 0x1p-6) {
    first = (1 - z * (1. / 6)) + z2 * (1. / 120 - z * (1. / 5040) + z2 * (1. / 362880));
    second = (0.5 - z * (1. / 24)) + z2 * (1. / 720 - z * (1. / 40320) + z2 * (1. / 3628800));
  } else {
    double angle = sqrt(z), half_sine = sin(angle / 2);
    first = sin(angle) / angle;
    second = 2 * half_sine * half_sine / z;
  }
  vector once = cross(w, m);
  return plus(scaled(first, once), scaled(second, cross(w, once)));
}

SPECIALISED vector times(vector a, vector b) { return (vector){a.x * b.x, a.y * b.y, a.z * b.z}; }

int main(int argc, char **argv) {
  const peer_job job = peer_start(argc, argv);
  if (!peer_is_sized(&job, "rigid_body", 3))
    peer_fail("expected the task rigid_body, of size 3");
  /* The inverse moments of inertia take in the sign and the step. */
  const vector whole = scaled(-job.control, (vector){0.5, 1, 1.5}), half = scaled(0.5, whole);
  vector m = {0.6, 0, 0.8}, lost = {0};
  for (long k = 0; k < job.count; k++) {
    /* a and b are halves of the first two stages. */
    vector a = times(half, m);
    vector b = times(half, plus(m, turn(a, m)));
    vector c = times(whole, plus(m, turn(minus(b, cross(scaled(0.5, a), b)), m)));
    vector d = times(whole, plus(m, turn(c, m)));
    vector early = plus(scaled(2, plus(a, c)), scaled(4, b));
    advance(&m, &lost, turn(scaled(1. / 6, minus(plus(early, d), cross(a, d))), m));
  }
  const double y[] = {m.x, m.y, m.z};
  peer_finish(&job, y, 3);
  return 0;
}
