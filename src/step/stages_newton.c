/* The stage equations as Newton's method sees them, with a Jacobian for each stage. */
#include "linalg/dense.h"
#include "step/stages.h"
#include <float.h>
#include <math.h>

static double coefficient(const ls_stages *s, size_t row, size_t i, size_t stage) {
  return ls_row_of_a(&s->tableaus, row, i, s->n)[stage] * (s->h * s->tableaus.weight[stage]);
}

static ls_status find_residual(ls_newton *newton) {
  ls_stages *s = (ls_stages *)newton;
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
      s->newton.residual[at] = ((s->y[i] - s->newton.values[at]) + sum) + s->low[i];
    }
  return LS_OK;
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
      double drive = is_first ? fabs(s->newton.residual[at]) : terms_of(s, at);
      s->sizes[at] = fabs(s->y[at % s->n]) + fabs(s->newton.values[at]) +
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

static ls_status factor(ls_newton *newton) {
  ls_stages *s = (ls_stages *)newton;
  ls_function *function = s->functions.jacobian;
  if (!function)
    return LS_NO_CONVERGENCE;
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

static void solve(ls_newton *newton, double *residual) {
  const ls_stages *s = (ls_stages *)newton;
  for (size_t at = 0; at < s->unknowns; at++)
    residual[at] /= s->row_sizes[at];
  ls_substitute(false)((int)s->unknowns, 1, s->matrix, s->pivots, residual);
  for (size_t at = 0; at < s->unknowns; at++)
    residual[at] *= s->sizes[at];
}

static ls_status find_tolerances(ls_newton *newton, int attempt) {
  return ls_stage_tolerances((ls_stages *)newton, attempt);
}

const ls_newton_system ls_stage_system = {find_residual, factor, solve, find_tolerances, false};

/* The last correction is below an ulp of Y, but a stiff f would magnify that. So it goes into the
 * slopes, which then satisfy the stage equations. */
static void correct_slopes(ls_stages *s) {
  size_t n = s->n;
  for (size_t stage = 0; stage * n < s->unknowns; stage++)
    for (size_t i = 0; i < n; i++) {
      double change = 0;
      for (size_t j = 0; j < n; j++)
        if (s->newton.correction[stage * n + j] != 0)
          change += s->jacobians[(stage * n + i) * n + j] * s->newton.correction[stage * n + j];
      s->slopes[stage * (n + 1) + i] += change;
    }
}

ls_status ls_solve_stages(ls_stages *s) {
  for (size_t at = 0; at < s->unknowns; at++)
    s->newton.values[at] = s->y[at % s->n];
  ls_status status = ls_newton_iterate(&s->newton);
  if (status == LS_OK)
    correct_slopes(s);
  return status;
}
