/* Boris's method between two half drifts, in a magnetic mirror with an electric quadrupole. */
#include "nonlinear.h"

typedef struct {
  double x, y, z;
} vector;

SPECIALISED vector scaled(double s, vector a) { return (vector){s * a.x, s * a.y, s * a.z}; }

SPECIALISED vector plus(vector a, vector b) { return (vector){a.x + b.x, a.y + b.y, a.z + b.z}; }

SPECIALISED vector cross(vector a, vector b) {
  return (vector){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

SPECIALISED void advance(vector *sum, vector *lost, vector increment) {
  accumulate(&sum->x, &lost->x, increment.x);
  accumulate(&sum->y, &lost->y, increment.y);
  accumulate(&sum->z, &lost->z, increment.z);
}

int main(int argc, char **argv) {
  const peer_job job = peer_start(argc, argv);
  if (!peer_is_sized(&job, "mirror", 3))
    peer_fail("expected the task mirror, of size 3");
  /* The fields' constants take in the half step. */
  const double h = job.control, half = h / 2, electric = 0.005 * half, mirror = 0.1 * half;
  vector r = {0.5, 0, 0.2}, v = {0, 0.1, 0.03}, r_lost = {0}, v_lost = {0};
  for (long k = 0; k < job.count; k++) {
    vector m = plus(r, scaled(half, v));
    vector e = {electric * m.x, electric * m.y, -2 * electric * m.z};
    vector b = {-mirror * m.z * m.x, -mirror * m.z * m.y, half + mirror * m.z * m.z};
    vector before = plus(v, e), turned = cross(plus(before, cross(before, b)), b);
    vector half_dv = plus(e, scaled(1 / (1 + b.x * b.x + b.y * b.y + b.z * b.z), turned));
    advance(&r, &r_lost, scaled(h, plus(v, half_dv)));
    advance(&v, &v_lost, scaled(2, half_dv));
  }
  const double y[] = {r.x, r.y, r.z, v.x, v.y, v.z};
  peer_finish(&job, y, 6);
  return 0;
}
