/* Newton's method on the stage equations. It takes the textbook's steps, with a Jacobian for each
 * stage at each iterate, so it finds the same root. Only once every entry closes in fast does it
 * keep its factors. */
#include "linalg/dense.h"
#include "step/stages.h"
#include <float.h>
#include <math.h>

/* Far from the root of a quadratic, each iteration only halves the distance. */
enum { MOST_ITERATIONS = 100, MOST_HALVINGS = 30 };

/* After a leap over many swings of f, a modest gain says nothing about being near a root. */
static const double fast = 0x1p-10;

static double coefficient(const ls_stages *s, size_t row, size_t i, size_t stage) {
  return ls_row_of_a(&s->tableaus, row, i, s->n)[stage] * (s->h * s->tableaus.weight[stage]);
}

static ls_status find_residual(ls_stages *s) {
  size_t n = s->n, stages = s->tableaus.stages;
  for (size_t stage = 0; stage < stages; stage++) {
    ls_status status = ls_evaluate_stage(s, stage);
    if (status != LS_OK)
      return status;
  }
  for (size_t row = 0, at = 0; row < stages; row++)
    for (size_t i = 0; i < n; i++, at++) {
      const double *a = ls_row_of_a(&s->tableaus, row, i, n);
      double sum = 0;
      for (size_t j = 0; j < stages; j++)
        sum += a[j] * (s->h * s->tableaus.weight[j] * s->slopes[j * (n + 1) + i]);
      s->residual[at] = ((s->y[i] - s->values[at]) + sum) + s->low[i];
      if (!isfinite(s->residual[at]))
        return LS_NOT_FINITE;
    }
  return LS_OK;
}

/* Takes the correction, or as much of it as stays where f is defined. */
static ls_status advance(ls_stages *s) {
  double *start = s->tolerances;
  memcpy(start, s->values, s->unknowns * sizeof(double));
  memcpy(s->earlier_residual, s->residual, s->unknowns * sizeof(double));
  memcpy(s->earlier_correction, s->correction, s->unknowns * sizeof(double));
  for (int halvings = 0; halvings <= MOST_HALVINGS; halvings++) {
    double share = ldexp(1, -halvings);
    for (size_t at = 0; at < s->unknowns; at++)
      s->values[at] = start[at] + share * s->correction[at];
    ls_status status = find_residual(s);
    if (status != LS_NOT_FINITE && status != LS_CALLBACK_REFUSED)
      return status;
  }
  return LS_NO_CONVERGENCE;
}

static double terms_of(const ls_stages *s, size_t row) {
  double sum = 0;
  for (size_t j = 0; j < s->unknowns; j++)
    sum += fabs(s->matrix[row * s->unknowns + j]) * s->sizes[j];
  return fmin(sum, DBL_MAX);
}

/* Gives each unknown a size in its own units. One that is 0 and at rest takes it from those that
 * drive it, and if there are none it stays 0. */
static void find_sizes(ls_stages *s) {
  size_t count = s->unknowns;
  memset(s->sizes, 0, count * sizeof(double));
  for (bool is_first = true, spreads = true; spreads; is_first = false) {
    spreads = false;
    for (size_t at = 0; at < count; at++) {
      if (s->sizes[at] > 0)
        continue;
      double drive = is_first ? fabs(s->residual[at]) : terms_of(s, at);
      s->sizes[at] = fabs(s->y[at % s->n]) + fabs(s->values[at]) +
                     drive / fmax(fabs(s->matrix[at * count + at]), 1);
      s->sizes[at] += s->sizes[at] > 0 ? DBL_MIN : 0;
      spreads |= s->sizes[at] > 0;
    }
  }
}

/* Skeel's scaling: each unknown is taken in units of its size, and each equation is divided by the
 * size of its terms. So pivots are chosen alike in all units. */
static void scale_matrix(ls_stages *s) {
  size_t count = s->unknowns;
  find_sizes(s);
  for (size_t at = 0; at < count; at++) {
    double *row = s->matrix + at * count;
    s->row_sizes[at] = fmax(terms_of(s, at), fmax(s->sizes[at], DBL_MIN));
    double scale = 1 / s->row_sizes[at];
    for (size_t j = 0; j < count; j++)
      row[j] = s->sizes[at] > 0 ? row[j] * s->sizes[j] * scale : j == at;
  }
}

static ls_status factor(ls_stages *s) {
  ls_function *function = s->functions.jacobian;
  size_t n = s->n, count = s->unknowns;
  for (size_t stage = 0; stage < (size_t)s->tableaus.stages; stage++) {
    ls_status status = ls_call_at_stage(s, function, stage, s->h);
    if (status != LS_OK)
      return status;
    *s->evaluations += (int64_t)n;
    const double *jacobian =
        memcpy(s->jacobians + stage * n * n, function->registers + function->outputs[0],
               n * n * sizeof(double));
    for (size_t row = 0, at = 0; row < (size_t)s->tableaus.stages; row++)
      for (size_t i = 0; i < n; i++, at++) {
        double multiple = coefficient(s, row, i, stage);
        for (size_t j = 0; j < n; j++)
          s->matrix[at * count + stage * n + j] =
              (at == stage * n + j) - multiple * jacobian[i * n + j];
      }
  }
  scale_matrix(s);
  ls_factor(false)((int)count, s->matrix, s->pivots);
  return LS_OK;
}

/* To chase a residual that is rounding error would keep the entries that depend on it astir. */
static bool find_correction(ls_stages *s, bool spares_rounding) {
  for (size_t at = 0; at < s->unknowns; at++)
    s->correction[at] = spares_rounding && fabs(s->residual[at]) <= s->tolerances[at]
                            ? 0
                            : s->residual[at] / s->row_sizes[at];
  ls_substitute(false)((int)s->unknowns, 1, s->matrix, s->pivots, s->correction);
  for (size_t at = 0; at < s->unknowns; at++)
    s->correction[at] *= s->sizes[at];
  return ls_all_finite(false)(s->unknowns, s->correction);
}

static bool closes_in(const ls_stages *s) {
  for (size_t i = 0; i < s->n; i++) {
    double now = 0, before = 0, rounding = 0;
    for (size_t at = i; at < s->unknowns; at += s->n) {
      now += fabs(s->correction[at]);
      before += fabs(s->earlier_correction[at]);
      rounding += DBL_EPSILON * fabs(s->values[at]);
    }
    if (now > fast * before + rounding)
      return false;
  }
  return true;
}

/* The largest residual in units of its tolerance. */
static double excess(const ls_stages *s, const double *residual) {
  double worst = 0;
  for (size_t at = 0; at < s->unknowns; at++) {
    double ratio = fabs(residual[at]) / s->tolerances[at];
    worst = ratio > worst ? ratio : worst;
  }
  return worst;
}

/* The last correction is below an ulp of Y, but a stiff f would magnify that. So it goes into the
 * slopes, which then satisfy the stage equations. */
static void correct_slopes(ls_stages *s) {
  size_t n = s->n;
  for (size_t stage = 0; stage * n < s->unknowns; stage++)
    for (size_t i = 0; i < n; i++) {
      double change = 0;
      for (size_t j = 0; j < n; j++)
        change += s->jacobians[(stage * n + i) * n + j] * s->correction[stage * n + j];
      s->slopes[stage * (n + 1) + i] += change;
    }
}

ls_status ls_solve_stages(ls_stages *s) {
  for (size_t at = 0; at < s->unknowns; at++)
    s->values[at] = s->y[at % s->n];
  ls_status status = find_residual(s);
  if (status != LS_OK)
    return status;
  bool keeps_factors = false, stalls = false;
  for (int k = 0, attempts = 0; s->functions.jacobian && k < MOST_ITERATIONS; k++) {
    if (!keeps_factors && ((status = factor(s)) != LS_OK || !find_correction(s, stalls)))
      break;
    if ((status = advance(s)) != LS_OK)
      break;
    ls_stage_tolerances(s, 0);
    double now = excess(s, s->residual), before = excess(s, s->earlier_residual);
    stalls = now > 1 && now > before / 2;
    if (stalls) {
      if ((status = ls_stage_tolerances(s, ++attempts)) != LS_OK)
        break;
      now = excess(s, s->residual), before = excess(s, s->earlier_residual);
    }
    /* The first residual within the tolerance still has a sign that would add up over the steps. */
    if (now <= 1 && before <= 1 && find_correction(s, false)) {
      correct_slopes(s);
      return LS_OK;
    }
    keeps_factors = find_correction(s, stalls) && (now <= 1 || (!stalls && closes_in(s)));
  }
  return status >= LS_CALLBACK_FAILED ? status : LS_NO_CONVERGENCE;
}
