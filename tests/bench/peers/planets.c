/* Wisdom and Holman's method on the Sun and the outer planets, as kick, drift, kick. The state and
 * the answer are Jacobi's positions and velocities. */
#include "vector.h"

enum { PLANETS = 5, MOST_ITERATIONS = 20 };

/* From Hairer, Lubich and Wanner, Geometric Numerical Integration, I.2.4. */
static const double G = 2.95912208286e-4, SUN = 1.00000597682;
static const double MASS[PLANETS] = {0.000954786104043, 0.000285583733151, 0.0000437273164546,
                                     0.0000517759138449, 1 / 1.3e8};
static const vector POSITION[PLANETS] = {{-3.5023653, -3.8169847, -1.5507963},
                                         {9.0755314, -3.0458353, -1.6483708},
                                         {8.3101420, -16.2901086, -7.2521278},
                                         {11.4707666, -25.7294829, -10.8169456},
                                         {-15.5387357, -25.2225594, -3.1902382}};
static const vector VELOCITY[PLANETS] = {{0.00565429, -0.00412490, -0.00190589},
                                         {0.00168318, 0.00483525, 0.00192462},
                                         {0.00354178, 0.00137102, 0.00055029},
                                         {0.00288930, 0.00114527, 0.00039677},
                                         {0.00276725, -0.00170702, -0.00136504}};

typedef struct {
  vector q[PLANETS], v[PLANETS], q_lost[PLANETS], v_lost[PLANETS], a[PLANETS];
  /* For the bodies up to each planet: G times their mass, and the planet's share of it. */
  double mu[PLANETS], share[PLANETS];
  double inverse_r[PLANETS]; /* which a drift leaves for the kick */
} planets;

SPECIALISED void to_jacobi(const planets *s, vector centre, const vector *x, vector *jacobi) {
  for (int i = 0; i < PLANETS; i++) {
    jacobi[i] = minus(x[i], centre);
    centre = plus(centre, scaled(s->share[i], jacobi[i]));
  }
}

SPECIALISED vector field(vector d) {
  double r2 = dot(d, d);
  return scaled(1 / (r2 * sqrt(r2)), d);
}

/* The accelerations that the Kepler orbits leave out. Jupiter's orbit holds all of its attraction
 * to the Sun. */
SPECIALISED void interact(planets *s) {
  vector x[PLANETS], a[PLANETS] = {{0}}, centre = {0}, sun = {0};
  for (int i = 0; i < PLANETS; i++) {
    x[i] = plus(centre, s->q[i]);
    centre = plus(centre, scaled(s->share[i], s->q[i]));
  }
  for (int j = 1; j < PLANETS; j++) {
    vector pull = field(x[j]);
    sun = plus(sun, scaled(G * MASS[j], pull));
    a[j] = scaled(-G * SUN, pull);
    for (int i = 0; i < j; i++) {
      pull = field(minus(x[j], x[i]));
      a[i] = plus(a[i], scaled(G * MASS[j], pull));
      a[j] = minus(a[j], scaled(G * MASS[i], pull));
    }
  }
  to_jacobi(s, sun, a, s->a);
  for (int i = 1; i < PLANETS; i++) {
    double u = s->inverse_r[i];
    s->a[i] = plus(s->a[i], scaled(s->mu[i] * u * u * u, s->q[i]));
  }
}

/* Kepler's equation in the universal variable X is h = r X + eta G2 + zeta G3, where G_k is
 * X^k c_k(beta X^2). */
typedef struct {
  double r, inverse_r, eta, zeta, beta, X, G1, G2, G3;
} orbit;

SPECIALISED orbit orbit_of(vector q, vector v, double mu, double h) {
  double r = sqrt(dot(q, q)), u = 1 / r, eta = dot(q, v), beta = 2 * mu * u - dot(v, v);
  double zeta = mu - beta * r, x = h * u, a = eta * u * x, b = zeta * u * x * x;
  /* The equation's series, reverted to the third order. */
  return (orbit){r, u, eta, zeta, beta, .X = x * (1 - a / 2 + (a * a / 2 - b * (1. / 6)))};
}

/* One step of Halley's method. If it is so short that its cube is below rounding, it is the last,
 * and the G_k follow it by Taylor's formula. */
SPECIALISED int improve(orbit *o, double h) {
  double X = o->X, X2 = X * X, z = o->beta * X2, z2 = z * z;
  /* Stumpff's series are exact to rounding up to here, which is 100 days for Jupiter. */
  if (!(fabs(z) < 0x1p-5))
    peer_fail("the step is too long for the series");
  double G2 = X2 * ((0.5 - z * (1. / 24)) + z2 * (1. / 720 - z * (1. / 40320) +
                                                  z2 * (1. / 3628800 - z * (1. / 479001600))));
  double G3 =
      X2 * X *
      ((1. / 6 - z * (1. / 120)) + z2 * (1. / 5040 - z * (1. / 362880) + z2 * (1. / 39916800)));
  double G1 = X - o->beta * G3, G0 = 1 - o->beta * G2;
  double excess = (o->r * X - h) + (o->eta * G2 + o->zeta * G3);
  double slope = o->r + o->eta * G1 + o->zeta * G2, bend = o->eta * G0 + o->zeta * G1;
  double dX = -excess * slope / (slope * slope - excess * bend / 2), half = dX / 2;
  o->X = X + dX;
  o->G1 = G1 + dX * (G0 - half * o->beta * G1);
  o->G2 = G2 + dX * (G1 + half * G0);
  o->G3 = G3 + dX * (G2 + half * G1);
  return fabs(dX) <= 0x1p-18 * X;
}

/* Each stage runs over all the planets, so that their roots and divisions overlap. */
SPECIALISED void drift(planets *s, double h) {
  orbit orbits[PLANETS];
  for (int i = 0; i < PLANETS; i++)
    orbits[i] = orbit_of(s->q[i], s->v[i], s->mu[i], h);
  for (int i = 0; i < PLANETS; i++)
    for (int iteration = 1; !improve(&orbits[i], h); iteration++)
      if (iteration == MOST_ITERATIONS)
        peer_fail("Kepler's equation did not converge");
  for (int i = 0; i < PLANETS; i++) {
    const orbit *o = &orbits[i];
    double mu = s->mu[i], u = 1 / (o->r + o->eta * o->G1 + o->zeta * o->G2);
    /* Gauss's f and g, less the identity. */
    double f = -mu * o->G2 * o->inverse_r, g = h - mu * o->G3;
    double f_rate = -mu * o->G1 * o->inverse_r * u, g_rate = -mu * o->G2 * u;
    vector q = s->q[i], v = s->v[i];
    advance(&s->q[i], &s->q_lost[i], plus(scaled(f, q), scaled(g, v)));
    advance(&s->v[i], &s->v_lost[i], plus(scaled(f_rate, q), scaled(g_rate, v)));
    s->inverse_r[i] = u;
  }
}

SPECIALISED void kick(planets *s, double h) {
  interact(s);
  for (int i = 0; i < PLANETS; i++)
    advance(&s->v[i], &s->v_lost[i], scaled(h, s->a[i]));
}

SPECIALISED void start(planets *s) {
  *s = (planets){0};
  double inner = SUN;
  for (int i = 0; i < PLANETS; i++) {
    inner += MASS[i];
    s->mu[i] = G * inner;
    s->share[i] = MASS[i] / inner;
  }
  to_jacobi(s, (vector){0}, POSITION, s->q);
  to_jacobi(s, (vector){0}, VELOCITY, s->v);
  for (int i = 0; i < PLANETS; i++)
    s->inverse_r[i] = 1 / sqrt(dot(s->q[i], s->q[i]));
}

int main(int argc, char **argv) {
  const peer_job job = peer_start(argc, argv);
  if (!peer_is_sized(&job, "planets", PLANETS + 1))
    peer_fail("expected the task planets, of size 6");
  const double h = job.control;
  planets s;
  start(&s);
  kick(&s, h / 2);
  /* The half kicks of neighbouring steps are taken as one. */
  for (long k = 1; k <= job.count; k++) {
    drift(&s, h);
    kick(&s, k < job.count ? h : h / 2);
  }
  double y[6 * PLANETS];
  for (int i = 0; i < 2 * PLANETS; i++) {
    vector part = i < PLANETS ? s.q[i] : s.v[i - PLANETS];
    y[3 * i] = part.x, y[3 * i + 1] = part.y, y[3 * i + 2] = part.z;
  }
  peer_finish(&job, y, 6L * PLANETS);
  return 0;
}
