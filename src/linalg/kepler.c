/* Any S and C with C^2 + b S^2 = 1 give the exact flow over some time. So in the end the larger is
 * taken from the other. The series and the iteration then err in the time alone, and the rounding
 * errors that reach the energy had no part in the choice of x, which would give them a bias. */
#include "linalg/kepler.h"
#include "linalg/stumpff.h"
#include <float.h>
#include <stdbool.h>

enum { MOST_ITERATIONS = 400 };

typedef struct {
  double a, b, m, l;
} orbit;

typedef struct {
  double x, S, C, D;
} anomaly;

static bool is_from_afar(const orbit *o, double C) { return C > 2 && o->a < 0; }

/* C + a S cancels for a body that comes in from afar. Then k + a = (l - 2 m) / (k - a) does not. */
static anomaly completed(const orbit *o, double x, double S, double C) {
  if (!is_from_afar(o, C))
    return (anomaly){x, S, C, C + o->a * S};
  double k = sqrt(-o->b);
  return (anomaly){x, S, C, 1 / (C + k * S) + (o->l - 2 * o->m) / (k - o->a) * S};
}

static anomaly anomaly_at(const orbit *o, double x) {
  double z = o->b / 4 * (x * x);
  return completed(o, x, x / 2 * ls_stumpff(1, z), ls_stumpff(0, z));
}

static anomaly corrected(const orbit *o, anomaly at, double dx) {
  double half = dx / 2, bend = o->b * half * half / 2;
  double S = at.S + (half * at.C - bend * at.S), C = at.C - (o->b * half * at.S + bend * at.C);
  if (fabs(at.C) > M_SQRT1_2)
    C = copysign(sqrt(1 - o->b * S * S), at.C);
  else
    S = copysign(sqrt((1 - C * C) / o->b), at.S);
  return completed(o, at.x + dx, S, C);
}

typedef struct {
  double excess, correction; /* of the time, and Halley's of x */
  bool is_last;
} iteration;

/* For a body that comes in from afar, as a sum of exponentials, whose weights do not cancel. */
static double time_from_afar(orbit o, anomaly at) {
  double k = sqrt(-o.b), growth = at.C + k * at.S, falling = k * (k - o.a) + o.m;
  double rising = (o.m * (o.m / falling) - o.b * (o.l / falling)) * growth;
  return ((rising + falling / growth) * at.S - o.m * at.x) / -o.b;
}

/* The last correction is one whose cube is below rounding, on the scale of the orbit's bends. */
static iteration iterate(const orbit *o, anomaly at, double time) {
  double x = at.x, r = at.D * at.D + o->l * at.S * at.S;
  double rate = at.D * (o->a * at.C - o->b * at.S) + o->l * at.S * at.C;
  double excess = 2 * at.D * at.S - time + o->m * x * x * x * ls_stumpff(3, o->b * (x * x));
  if (is_from_afar(o, at.C)) {
    double k = sqrt(-o->b);
    excess = time_from_afar(*o, at) - time;
    rate = at.D * (k * at.D - (k - o->a) / (at.C + k * at.S)) + o->l * at.S * at.C;
  }
  double dx = -excess * r / (r * r - excess * rate / 2);
  double bends = rate * rate + r * (fabs(o->m) + r * fabs(o->b));
  bool is_near = fabs(dx) <= 0x1p-14 * x && fabs(excess) <= 0x1p-13 * x * r;
  return (iteration){excess, dx, is_near && dx * dx * bends <= 0x1p-40 * r * r};
}

/* The time grows with x, so Halley's method is kept within a bracket. */
static anomaly search(const orbit *o, double time) {
  double rate = fmax(fmax(1 / time, sqrt(fabs(o->b))), cbrt(fabs(o->m) / (6 * time)));
  double x = 1 / rate, low = 0, high = INFINITY, earlier = INFINITY;
  for (int k = 0; k < MOST_ITERATIONS && isfinite(x); k++) {
    anomaly at = anomaly_at(o, x);
    iteration next = iterate(o, at, time);
    if (next.is_last && isfinite(next.excess))
      return corrected(o, at, next.correction);
    *(next.excess < 0 ? &low : &high) = x;
    if (next.excess == 0 || high - low <= 2 * DBL_EPSILON * x)
      return isfinite(next.excess) ? corrected(o, at, 0) : (anomaly){NAN, NAN, NAN, NAN};
    double goal = x + next.correction;
    if (!(goal > low && goal < fmin(high, 4 * x) && fabs(next.correction) < earlier / 2))
      goal = isinf(high) ? 2 * x : (low + high) / 2;
    earlier = fabs(goal - x);
    x = goal;
  }
  return (anomaly){NAN, NAN, NAN, NAN};
}

/* Whole periods are left out of the search, and what remains may go backwards. */
static void solve_long_step(orbit o, double *out) {
  double turn = o.b > 0 ? 2 * M_PI / sqrt(o.b) : INFINITY, period = turn * o.m / o.b;
  double turns = o.b > 0 && period < 2 ? round(1 / period) : 0;
  double time = turns > 0 ? remainder(1, period) : 1, way = copysign(1, time);
  o.a *= way;
  anomaly at = time == 0 ? anomaly_at(&o, 0) : search(&o, fabs(time));
  double sign = fmod(turns, 2) == 0 ? 1 : -1;
  out[0] = way * at.x + (turns > 0 ? turns * turn : 0);
  out[1] = sign * way * at.S, out[2] = sign * at.C, out[3] = sign * at.D;
}

void ls_solve_kepler(int count, const double *orbits, double *anomalies) {
  ls_short_kepler(count > 1)(count, orbits, anomalies);
  for (int i = 0; i < count; i++, orbits += 4, anomalies += 4)
    if (isnan(*anomalies))
      solve_long_step((orbit){orbits[0], orbits[1], orbits[2], orbits[3]}, anomalies);
}
