/* Scaling and squaring of a Taylor polynomial, carried out on exp(X) - I.
 *
 * Nothing small is ever added to 1, so squaring too often costs no accuracy and a badly scaled X
 * needs no balancing. A diagonal entry that decays gets its 1 back, to keep its relative accuracy.
 * The degree comes from |X^2|^(1/2), which is sharper than |X| and is computed anyway. */
#include "lie/lie.h"
#include "linalg/tile.h"

/* With P the highest power and Y = P (inner . powers), the polynomial less I is
 *   (Y + left . powers) (Y + right . powers) + y Y + cube X^3 + X^2 / 2 + X,
 * where powers = (X, X^2, X^3). This is Sastre's form; the coefficients solve the equations that
 * match the Taylor series. `reach` is Bader, Blanes and Casas's bound for double precision. */
typedef struct {
  double reach, inner[3], left[3], right[3], y, cube;
} scheme;

static const scheme degree8 = {4.99e-2,
                               {1.99204768222398937e-02, 4.98011920555997342e-03, 0},
                               {8.76500980178555378e-01, 7.66526532111914682e-02, 0},
                               {0, 1.22552115011207469e-01, 0},
                               2.97430720484762645e+00,
                               0};

static const scheme degree12 = {
    2.99e-1,
    {2.19317231653256336e-03, 2.74146539566570420e-04, 4.56910899277617366e-05},
    {1.30932387296994035e+00, 1.18948785231530726e-01, 2.18263882945803726e-02},
    {0, 1.14624066479187256e-01, 1.21677826116743590e-02},
    5.51744377533760755e+00,
    1.65866400085732946e-02};

/* Beyond this norm the powers of X could overflow before they are scaled. */
static const double huge_norm = 0x1p200;

/* A matrix, and its derivative if one is asked for. */
typedef struct {
  lane *part[2];
} jet;

UNROLLED jet take_jet(lane **work, size_t size, int parts) {
  jet taken = {{*work, *work + (parts - 1) * size}};
  *work += parts * size;
  return taken;
}

UNROLLED void multiply(int n, int parts, jet a, jet b, bool add, jet c) {
  square_product(n, a.part[0], b.part[0], add ? c.part[0] : NULL, c.part[0]);
  if (parts == 2) {
    square_product(n, a.part[0], b.part[1], add ? c.part[1] : NULL, c.part[1]);
    square_product(n, a.part[1], b.part[0], c.part[1], c.part[1]);
  }
}

/* out = T(scale X) - I. Overwrites x2, and the three spare jets. */
UNROLLED void polynomial(int n, int parts, const scheme *s, double scale, jet x, jet x2,
                         const jet *spare, jet out) {
  size_t size = (size_t)n * n;
  jet x3 = s == &degree12 ? spare[0] : x2, inner = spare[1], y = spare[2];
  double s1 = scale, s2 = s1 * s1, s3 = s2 * s1, top = s == &degree12 ? s3 : s2;
  if (s == &degree12)
    multiply(n, parts, x2, x, false, x3);
  lane i1 = lane_of(s->inner[0] * s1), i2 = lane_of(s->inner[1] * s2),
       i3 = lane_of(s->inner[2] * s3);
  for (int p = 0; p < parts; p++)
#pragma GCC ivdep
    for (size_t i = 0; i < size; i++)
      inner.part[p][i] =
          lane_fma(i1, x.part[p][i], lane_fma(i2, x2.part[p][i], i3 * x3.part[p][i]));
  multiply(n, parts, x3, inner, false, y);
  jet left = inner, right = y;
  lane l1 = lane_of(s->left[0] * s1), l2 = lane_of(s->left[1] * s2), l3 = lane_of(s->left[2] * s3);
  lane r2 = lane_of(s->right[1] * s2), r3 = lane_of(s->right[2] * s3);
  lane half = lane_of(s2 / 2), cube = lane_of(s->cube * s3);
  for (int p = 0; p < parts; p++)
#pragma GCC ivdep
    for (size_t i = 0; i < size; i++) {
      lane p1 = x.part[p][i], p2 = x2.part[p][i], p3 = x3.part[p][i], tail = top * y.part[p][i];
      left.part[p][i] = lane_fma(l1, p1, lane_fma(l2, p2, lane_fma(l3, p3, tail)));
      right.part[p][i] = lane_fma(r2, p2, lane_fma(r3, p3, tail));
      out.part[p][i] =
          lane_fma(lane_of(s1), p1, lane_fma(half, p2, lane_fma(cube, p3, s->y * tail)));
    }
  multiply(n, parts, left, right, true, out);
}

/* The matrix is diag(ones) + d, where each of `ones` is 0 or 1. */
UNROLLED void release_decayed(size_t n, lane *d, lane *ones) {
  for (size_t i = 0; i < n; i++) {
    lane released = lane_select(d[i * n + i] < -0.5, ones[i], lane_of(0));
    d[i * n + i] += released;
    ones[i] -= released;
  }
}

UNROLLED void square(int n, int parts, jet d, lane *ones, jet squared) {
  multiply(n, parts, d, d, false, squared);
  for (int p = 0; p < parts; p++)
    for (size_t i = 0; i < (size_t)n; i++)
#pragma GCC ivdep
      for (size_t j = 0; j < (size_t)n; j++)
        d.part[p][i * n + j] =
            lane_fma(ones[i] + ones[j], d.part[p][i * n + j], squared.part[p][i * n + j]);
  release_decayed(n, d.part[0], ones);
}

UNROLLED void exponential(int n, int parts, jet x, double least_norm, lane *result, lane *shift,
                          lane *work) {
  size_t size = (size_t)n * n;
  jet out = take_jet(&result, size, parts), x2 = take_jet(&work, size, parts), spare[3];
  for (int i = 0; i < 3; i++)
    spare[i] = take_jet(&work, size, parts);
  jet shrunk = take_jet(&work, size, parts);
  lane *ones = work;

  int squarings = 0;
  multiply(n, parts, x, x, false, x2);
  lane norm = row_norm(n, x2.part[0]);
  if (lane_any(norm > huge_norm)) {
    squarings = ilogb(1 + lane_largest(row_norm(n, x.part[0])));
    for (int p = 0; p < parts; p++)
      for (size_t i = 0; i < size; i++)
        shrunk.part[p][i] = ldexp(1, -squarings) * x.part[p][i];
    x = shrunk;
    multiply(n, parts, x, x, false, x2);
    norm = row_norm(n, x2.part[0]);
  }
  if (least_norm > 0)
    norm = lane_max(lane_of(least_norm * least_norm), norm);
  if (!lane_any(norm > degree8.reach * degree8.reach)) {
    polynomial(n, parts, &degree8, 1, x, x2, spare, out);
  } else {
    double scale = 1, reach = degree12.reach * degree12.reach;
    for (; lane_any((norm > reach) & (norm < INFINITY)); squarings++) {
      reach *= 4;
      scale /= 2;
    }
    polynomial(n, parts, &degree12, scale, x, x2, spare, out);
  }

  for (int i = 0; i < n; i++)
    ones[i] = lane_of(1);
  for (int i = 0; i < squarings; i++)
    square(n, parts, out, ones, x2);
  lane common = lane_of(shift != NULL);
  for (int i = 0; i < n; i++)
    common *= ones[i];
  for (size_t i = 0; i < (size_t)n; i++)
    out.part[0][i * n + i] += ones[i] - common;
  if (shift)
    *shift = common;
}

void OWN(ls_exp)(int n, const void *x, const void *v, void *out, void *shift, void *work) {
  jet argument = {{(lane *)x, (lane *)v}};
  if (n == 2 && !v)
    exponential(2, 1, argument, 0, out, shift, work);
  else if (n == 2)
    exponential(2, 2, argument, 0, out, shift, work);
  else
    exponential(n, v ? 2 : 1, argument, 0, out, shift, work);
}

void OWN(ls_exp_as_if_large)(int n, const void *x, double least_norm, void *out, void *work) {
  exponential(n, 1, (jet){{(lane *)x, NULL}}, least_norm, out, NULL, work);
}
