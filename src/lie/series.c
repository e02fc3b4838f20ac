/* exp, the inverse and log of an operator X, applied to a vector, by series of Faber polynomials.
 *
 * The ellipse c + r (w + gamma / w), |w| = 1, holds the numerical range of X. Its polynomials are
 * F_k = w^k + (gamma / w)^k, and F_k(X) has a norm of at most 2 (Beckermann, C. R. Math. 340,
 * 2005). A segment gives Chebyshev's series, and a circle Taylor's. No inner product steers the
 * sum, so a block is as accurate beside a far larger one as alone, and the sum can be
 * differentiated. */
#include "base/extremes.h"
#include "lie/action.h"
#include <float.h>
#include <gsl/gsl_cblas.h>
#include <math.h>

static const double last_coefficient = 0x1p-57, last_term = 0x1p-46, most_cancellation = 32;

/* A derivative or a forcing loses a term. */
enum { SPARE_TERMS = 2, MOST_TERMS = 1 << 20 };

typedef struct {
  double complex centre;
  double radius, gamma;
  double overshoot; /* of its right end past the range */
} ellipse;

/* The one of least capacity through the corners. It is no smaller than `least`. */
static ellipse enclose(ls_rectangle range, double least) {
  double x = cbrt(range.real), y = cbrt(range.imaginary), diagonal = hypot(x, y);
  double a = x * x * diagonal, b = y * y * diagonal;
  if (a + b < least)
    a = b = least;
  return (ellipse){range.centre, a / 2 + b / 2, (a - b) / (a + b), a - range.real};
}

/* Of the first layer, in its units, and without the entry of a forcing. */
static double norm(const ls_action *self, const double *x) {
  double largest = 0, square = 0;
  for (size_t part = 0; !self->units && part <= self->is_complex; part++)
    square += cblas_ddot(self->n - self->has_forcing, x + part * self->n, 1, x + part * self->n, 1);
  if (square > 1e-280 && square < INFINITY)
    return sqrt(square);
  square = 0;
  for (int pass = 0; pass < 2; pass++) {
    double scale = 1 / ls_greater(largest, DBL_MIN);
    for (size_t part = 0; part <= self->is_complex; part++)
      for (int i = 0; i < self->n - self->has_forcing; i++) {
        double size = fabs(x[part * self->n + i]);
        size = self->units ? size / self->units[i] : size;
        largest = ls_greater(largest, size);
        square += pass ? size * scale * (size * scale) : 0;
      }
  }
  return largest * sqrt(square);
}

/* Bounds miss that the products in a commutator cancel. Where that matters, the power method
 * measures them. */
static ls_status find_range(ls_action *self, const ls_operator *sum, int free,
                            ls_rectangle *range) {
  enum { ITERATIONS = 4 };
  ls_rectangle linear = ls_range_of_sum(self, sum, 0);
  double bound = sum->range.imaginary - linear.imaginary, largest = 0;
  *range = sum->range;
  if (bound < (linear.real + linear.imaginary + 1) / 4)
    return LS_OK;
  double *x = ls_action_vector(self, free), *y = ls_action_vector(self, free + 1);
  memset(x, 0, (1 + self->has_rates) * self->layer * sizeof(double));
  for (size_t at = 0, i = 0; at < self->layer; i = ++at % self->n)
    x[at] = self->has_forcing && i + 1 == (size_t)self->n
                ? 0
                : ((double)((at + 1) * (at + 2) * 0x9e3779b97f4a7c15U >> 40) - 0x1p23) *
                      (self->units ? self->units[i] : 1);
  ls_status status = LS_OK;
  for (int k = 0; k < ITERATIONS && status == LS_OK && norm(self, x) > 0; k++) {
    ls_mix_vectors(self, 0, (ls_factor){0, 0}, x, y);
    status = ls_add_terms(self, sum, true, (ls_factor){1 / norm(self, x), 0}, x, y,
                          free + LS_SERIES_VECTORS);
    largest = ls_greater(largest, norm(self, y));
    double *result = y;
    y = x, x = result;
  }
  *range = ls_range_of_sum(self, sum, ls_lesser(2 * largest, bound));
  return status;
}

/* The polynomials of one vector, in turn. */
typedef struct {
  ls_action *action;
  const ls_operator *operand;
  ellipse shape;
  double *current, *previous;
  int degree, free;
} recurrence;

static recurrence begin(ls_action *self, const ls_operator *o, ellipse shape, const double *x,
                        int free) {
  recurrence r = {self,
                  o->operands[0],
                  shape,
                  ls_action_vector(self, free),
                  ls_action_vector(self, free + 1),
                  0,
                  free + LS_SERIES_VECTORS};
  ls_mix_vectors(self, 0, (ls_factor){1, 0}, x, r.current);
  return r;
}

/* Goes on to the next polynomial, and adds a multiple of it to the sum. */
static ls_status add_next(recurrence *r, double complex weight, double *sum) {
  double *next = r->previous,
         keep = r->degree == 0 ? 0 : (r->degree == 1 ? -2 : -1) * r->shape.gamma;
  ls_mix_vectors(r->action, keep, (ls_factor){-r->shape.centre / r->shape.radius, 0}, r->current,
                 next);
  ls_status status = ls_add_applied(r->action, r->operand, (ls_factor){1 / r->shape.radius, 0},
                                    r->current, next, r->free);
  r->previous = r->current, r->current = next, r->degree++;
  ls_mix_vectors(r->action, 1, (ls_factor){weight, 0}, next, sum);
  return status;
}

/* The g_k of exp(r (w + gamma / w)), over its value at w = 1, by Miller's recurrence. Gives the
 * last k that counts, and in `first` more digits of g_0, whose rounding would be the same in each
 * step. */
static int coefficients(double radius, double gamma, double *g, long double *first) {
  int top = (int)((1 + fabs(gamma)) * radius + 30 * cbrt(radius)) + 24;
  top = gamma < 0 ? top : (int)ls_lesser(top, (1 - gamma) * radius + 16 * sqrt(radius) + 40);
  long double above = 0, here = 1, sum = 0, powers = 0;
  double *exponents = g + top + 1, shift = 0;
  for (int k = top; k > 0; k--) {
    g[k] = (double)here, exponents[k] = shift;
    sum += here, powers = (powers + here) * gamma;
    long double below = k / (long double)radius * here + gamma * above;
    above = here, here = below;
    if (fabsl(here) > 0x1p200L)
      here *= 0x1p-200L, above *= 0x1p-200L, sum *= 0x1p-200L, powers *= 0x1p-200L, shift += 200;
  }
  sum += here + powers;
  *first = here / sum;
  int last = 1;
  for (int k = 1; k <= top; k++) {
    g[k] = ldexp((double)(g[k] / sum), (int)ls_greater(exponents[k] - shift, -2000));
    last = fabs(g[k]) > last_coefficient ? k : last;
  }
  return (int)ls_fewer(last + SPARE_TERMS, top);
}

/* Whether some group of entries has fallen below that share of its norm in x. */
static bool has_fallen(const ls_action *self, const double *x, const double *sum, double share) {
  struct {
    double largest, before, after;
  } *sums = memset(self->group_sums, 0, self->group_count * sizeof *sums);
  for (int pass = 0; pass < 2; pass++)
    for (size_t at = 0, i = 0; at < self->layer; i = ++at % self->n) {
      int g = self->groups[i];
      double weight = self->units ? 1 / self->units[i] : 1;
      if (pass == 0) {
        sums[g].largest = ls_greater(sums[g].largest, weight * fabs(x[at]));
      } else if (sums[g].largest > DBL_MIN / DBL_EPSILON) {
        weight /= sums[g].largest;
        sums[g].before += weight * x[at] * (weight * x[at]);
        sums[g].after += weight * sum[at] * (weight * sum[at]);
      }
    }
  for (int g = 0; g < self->group_count - self->has_forcing; g++)
    if (sqrt(sums[g].after) < share * sqrt(sums[g].before))
      return true;
  return false;
}

/* sum = exp(share X) x. It is accurate unless it cancels, or X reaches outside the ellipse. */
static ls_status exp_piece(ls_action *self, const ls_operator *o, ellipse shape, double share,
                           const double *x, double *sum, int free, bool *is_accurate) {
  double g[LS_LARGEST_SERIES], radius = share * shape.radius, size = norm(self, x);
  long double first;
  int last = coefficients(radius, shape.gamma, self->series, &first);
  /* An operand may have a series of its own. */
  memcpy(g + 1, self->series + 1, last * sizeof(double));
  long double complex peak = cexpl(share * (long double complex)shape.centre +
                                   (long double)radius * (1 + (long double)shape.gamma));
  double complex constant = (double complex)(peak * first);
  recurrence r = begin(self, o, shape, x, free);
  ls_mix_vectors(self, 0, (ls_factor){(double complex)(peak * first - constant), 0}, x, sum);
  ls_status status = isfinite(size) ? LS_OK : LS_NOT_FINITE;
  while (r.degree < last && status == LS_OK)
    status = add_next(&r, (double complex)(peak * g[r.degree + 1]), sum);
  ls_mix_vectors(self, 1, (ls_factor){constant, 0}, x, sum);
  double result = norm(self, sum) + DBL_MIN / DBL_EPSILON, growth = (double)cabsl(peak);
  *is_accurate = result < INFINITY && growth * size <= most_cancellation * result &&
                 growth * fabs(g[last]) * norm(self, r.current) <= last_term * result;
  if (*is_accurate && self->group_count > 1 + self->has_forcing && radius * (1 + shape.gamma) > 1)
    *is_accurate = !has_fallen(self, x, sum, growth / most_cancellation);
  return status;
}

/* In equal pieces, which are halved where one fails, and joined again after two that pass. */
static ls_status exponential(ls_action *self, const ls_operator *o, ls_rectangle range, double **x,
                             double **spare, int free) {
  const double largest_radius = LS_LARGEST_SERIES / 2.5, most_pieces = 0x1p40;
  ellipse shape = enclose(range, 0x1p-20);
  double fewest = ceil(ls_greater(shape.radius / largest_radius, shape.overshoot / 2));
  if (!isfinite(fewest + cabs(shape.centre)))
    return LS_NOT_FINITE;
  for (double pieces = fewest, left = fewest; left > 0;) {
    bool is_accurate;
    ls_status status = pieces > most_pieces
                           ? LS_NO_CONVERGENCE
                           : exp_piece(self, o, shape, 1 / pieces, *x, *spare, free, &is_accurate);
    if (status != LS_OK)
      return status;
    /* So short a piece fails only where the result overflows, or is all but 0. */
    if (!is_accurate && (shape.radius + cabs(shape.centre)) / pieces > 0x1p-10) {
      pieces *= 2, left *= 2;
      continue;
    }
    double *result = *spare;
    *spare = *x, *x = result, left--;
    if (pieces > fewest && fmod(left, 4) == 0)
      pieces /= 2, left /= 2;
  }
  return LS_OK;
}

/* The w0 at which the ellipse's map gives 0. It is outside the ellipse if |w0| > 1. */
static double complex root_of(ellipse shape) {
  double complex half = -shape.centre / shape.radius / 2, root = csqrt(half * half - shape.gamma);
  return cabs(half + root) > cabs(half - root) ? half + root : half - root;
}

static double terms_for(ls_rectangle range) {
  double ratio = cabs(root_of(enclose(range, 0x1p-20 * cabs(range.centre))));
  return ratio > 1 ? log((1 - 1 / ratio) * last_coefficient) / -log(ratio) : INFINITY;
}

/* X = -r w0 (1 - w / w0) (1 - gamma / (w w0)), so the coefficients are powers of 1 / w0. */
static ls_status geometric_series(ls_action *self, const ls_operator *o, ls_rectangle range,
                                  const double *x, double *sum, int free) {
  ellipse shape = enclose(range, 0x1p-20 * cabs(range.centre));
  double complex w0 = root_of(shape), scale = -shape.radius * w0, power = 1;
  bool is_log = o->kind == LS_LOG_OPERATOR;
  double least = (1 - 1 / cabs(w0)) * last_coefficient, size = norm(self, x);
  if (!(terms_for(range) < MOST_TERMS) || (is_log && !(creal(scale) > 0)))
    return LS_NO_CONVERGENCE;
  double complex first = is_log ? clog(scale) : 1 / (scale * (1 - shape.gamma / (w0 * w0)));
  recurrence r = begin(self, o, shape, x, free);
  ls_mix_vectors(self, 0, (ls_factor){0, 0}, x, sum);
  ls_status status = LS_OK;
  for (int spare = SPARE_TERMS; spare > 0 && status == LS_OK;) {
    power /= w0;
    status = add_next(&r, is_log ? -power / (r.degree + 1) : first * power, sum);
    double term = cabs(power) * norm(self, r.current);
    size = r.degree <= SPARE_TERMS && self->has_forcing ? ls_greater(size, term) : size;
    spare = cabs(power) > least || term > 8 * least * size ? SPARE_TERMS : spare - 1;
    if (!(term <= 0x1p10 * size) || r.degree == MOST_TERMS)
      return isfinite(size) ? LS_NO_CONVERGENCE : LS_NOT_FINITE;
  }
  ls_mix_vectors(self, 1, (ls_factor){first, 0}, x, sum);
  return status;
}

/* A range may reach 0 where the spectrum does not. That mostly lies along one of its axes, which
 * are tried then; the terms tell. */
static ls_status inverse_or_log(ls_action *self, const ls_operator *o, ls_rectangle range,
                                const double *x, double *sum, int free) {
  ls_rectangle flat = {range.centre, 0.999 * cabs(range.centre), 0};
  ls_rectangle upright = {range.centre, 0, range.imaginary};
  bool is_flat = range.real > range.imaginary;
  flat.real = range.real < cabs(range.centre) ? range.real : flat.real;
  ls_rectangle shapes[] = {range, is_flat ? flat : upright, is_flat ? upright : flat, range};
  ls_status status = LS_NO_CONVERGENCE;
  for (int k = terms_for(range) > 8 * terms_for(shapes[1]); k < 4 && status == LS_NO_CONVERGENCE;
       k++)
    status = geometric_series(self, o, shapes[k], x, sum, free);
  return status;
}

ls_status ls_add_function(ls_action *self, const ls_operator *o, ls_factor factor, const double *x,
                          double *out, int free) {
  double *result = ls_action_vector(self, free + 2), *spare = ls_action_vector(self, free + 3);
  ls_rectangle range;
  ls_status status = find_range(self, o->operands[0], free, &range);
  if (status != LS_OK)
    return status;
  ls_mix_vectors(self, 0, (ls_factor){1, 0}, x, result);
  status = o->kind == LS_EXP_OPERATOR ? exponential(self, o, range, &result, &spare, free)
                                      : inverse_or_log(self, o, range, x, result, free);
  ls_mix_vectors(self, 1, factor, result, out);
  return status;
}
