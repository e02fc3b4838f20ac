/* Boris's method between two half drifts, in a magnetic mirror with an electric quadrupole. */
#include "vector.h"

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
