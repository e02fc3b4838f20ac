/* RATTLE on a pendulum of unit mass and length, under unit gravity. */
#include "vector.h"

enum { MOST_ITERATIONS = 50 };

/* Newton's method, from the guess x, for the x that puts q + move - x q on the sphere. Each error
 * is half the square of the correction before it, so the last one needs no check. */
SPECIALISED double multiplier(vector q, vector move, double x) {
  double square = dot(q, q), along = dot(q, move);
  double excess = (square - 1) + (2 * along + dot(move, move)), slope = 2 * (square + along);
  for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
    double dx = (excess - x * (slope - x * square)) / (slope - 2 * square * x);
    x += dx;
    if (fabs(dx) < 0x1p-30)
      return x;
  }
  peer_fail("the multiplier did not converge");
}

int main(int argc, char **argv) {
  const peer_job job = peer_start(argc, argv);
  if (!peer_is_sized(&job, "sphere", 3))
    peer_fail("expected the task sphere, of size 3");
  const double h = job.control, half = h / 2, inverse = 1 / h;
  vector q = {0.6, 0, -0.8}, p = {0, 0.9, 0}, q_lost = {0}, p_lost = {0};
  double x = 0, earlier = 0;
  for (long k = 0; k < job.count; k++) {
    vector move = scaled(h, (vector){p.x, p.y, p.z - half});
    double guess = 2 * x - earlier;
    earlier = x;
    x = multiplier(q, move, guess);
    vector kick = scaled(-inverse * x, q);
    kick.z -= h;
    advance(&q, &q_lost, minus(move, scaled(x, q)));
    /* q is a unit vector now, so the second multiplier needs no division. */
    advance(&p, &p_lost, minus(kick, scaled(dot(q, plus(p, kick)), q)));
  }
  const double y[] = {q.x, q.y, q.z, p.x, p.y, p.z};
  peer_finish(&job, y, 6);
  return 0;
}
