/* Explicit, implicit and partitioned Runge-Kutta steps. Implicit stages are iterated until they
 * stop changing, since any earlier stop is a bias that breaks symplecticity in every step. */
#include "linalg/tile.h"
#include "step/field.h"
#include <float.h>

enum { MOST_ITERATIONS = 500, MOST_NEWTON_ITERATIONS = 50 };

/* Corrections that stall below this, relative to y, are rounding error. A callback's gradient may
 * come from differences, which have more of it. */
static const double rounding_floor = 2e-12, callback_floor = 1e-8;
/* Two iterations should gain this factor, or Newton's method is the faster. */
static const double slow = 1.0 / 16;

typedef struct {
  ls_runge_kutta *method;
  size_t n, stages;
  double t, h, floor;
  lane *y, *low, *slopes, *offsets, *change;
} step;

UNROLLED ls_status evaluate(const step *s, size_t stage) {
  ls_function *function = s->method->function;
  lane *r = (lane *)function->registers;
  r[LS_INPUT_T] = lane_of(s->t + s->method->tableaus.c[stage] * s->h);
  for (size_t i = 0; i < s->n; i++)
    r[LS_INPUT_Y + i] = s->y[i] + s->offsets[stage * s->n + i];
  s->method->field.base.evaluations++;
  return function->call(function);
}

UNROLLED ls_status evaluate_slope(const step *s, size_t stage) {
  const ls_function *function = s->method->function;
  ls_status status = evaluate(s, stage);
  for (size_t i = 0; i < s->n + s->method->field.base.extended; i++)
    s->slopes[stage * (s->n + 1) + i] = ((lane *)function->registers)[function->outputs[i]];
  return status;
}

/* h times the weighted sum of the first `count` slopes of coordinate i. */
UNROLLED lane weigh(const step *s, const double *weights, size_t count, size_t i) {
  lane sum = lane_of(0);
  for (size_t j = 0; j < count; j++)
    sum = lane_fma(lane_of(weights[j]), s->slopes[j * (s->n + 1) + i], sum);
  return s->h * sum;
}

UNROLLED const double *row_of_a(const step *s, size_t stage, size_t i) {
  return s->method->tableaus.a[i >= s->n / 2] + stage * s->stages;
}

static ls_status explicit_stages(const step *s) {
  ls_status status = LS_OK;
  for (size_t stage = 0; stage < s->stages && status == LS_OK; stage++) {
    for (size_t i = 0; i < s->n; i++)
      s->offsets[stage * s->n + i] = weigh(s, row_of_a(s, stage, i), stage, i);
    status = evaluate_slope(s, stage);
  }
  return status;
}

/* Evaluates every stage, and leaves the residual of the stage equations in `change`. */
UNROLLED ls_status residual(const step *s) {
  for (size_t stage = 0; stage < s->stages; stage++) {
    ls_status status = evaluate_slope(s, stage);
    if (status != LS_OK)
      return status;
  }
  for (size_t stage = 0, at = 0; stage < s->stages; stage++)
    for (size_t i = 0; i < s->n; i++, at++)
      s->change[at] = (weigh(s, row_of_a(s, stage, i), s->stages, i) + s->low[i]) - s->offsets[at];
  return LS_OK;
}

/* The size of a correction: against the whole of y, and against each coordinate by itself. */
typedef struct {
  double overall, worst;
} progress;

UNROLLED progress correct(const step *s) {
  lane change = lane_of(0), size = lane_of(DBL_MIN), worst = lane_of(0), poison = lane_of(0);
  for (size_t stage = 0, at = 0; stage < s->stages; stage++)
    for (size_t i = 0; i < s->n; i++, at++) {
      s->offsets[at] += s->change[at];
      lane moved = lane_abs(s->change[at]), scale = lane_abs(s->y[i]) + lane_abs(s->offsets[at]);
      poison += 0 * scale;
      change = lane_max(moved, change);
      size = lane_max(scale, size);
      worst = lane_max(moved / (scale + moved + DBL_MIN), worst);
    }
  if (!lane_is_finite(poison))
    return (progress){INFINITY, INFINITY};
  return (progress){lane_largest(change / size), lane_largest(worst)};
}

/* Errors pass between q and p in turn, so progress is judged over two iterations. */
UNROLLED bool has_converged(const step *s, progress now, progress earlier) {
  return now.worst <= DBL_EPSILON / 32 ||
         (now.overall <= s->floor && now.overall >= earlier.overall && now.worst >= earlier.worst);
}

static ls_status iterate(const step *s) {
  progress history[2] = {{INFINITY, INFINITY}, {INFINITY, INFINITY}};
  for (int k = 0; k < MOST_ITERATIONS; k++) {
    ls_status status = residual(s);
    if (status != LS_OK)
      return k == 0 || status == LS_CALLBACK_FAILED ? status : LS_NO_CONVERGENCE;
    progress now = correct(s), earlier = history[k % 2];
    if (has_converged(s, now, earlier))
      return LS_OK;
    if (now.overall == INFINITY)
      return k == 0 ? LS_NOT_FINITE : LS_NO_CONVERGENCE;
    if (s->method->jacobian && now.overall > s->floor && now.overall > slow * earlier.overall)
      break;
    history[k % 2] = now;
  }
  return LS_NO_CONVERGENCE;
}

/* One column of the stage equations' Jacobian, by a difference: it need only be near. */
static ls_status jacobian_column(const step *s, size_t stage, size_t j, lane size, lane *matrix) {
  const ls_function *function = s->method->function;
  size_t unknowns = s->stages * s->n, column = stage * s->n + j;
  lane offset = s->offsets[column], value = s->y[j] + offset;
  s->offsets[column] += 0x1p-26 * lane_max(lane_abs(value), 1e-3 * size);
  lane nudge = (s->y[j] + s->offsets[column]) - value;
  ls_status status = evaluate(s, stage);
  s->offsets[column] = offset;
  for (size_t i = 0; i < s->n; i++) {
    lane moved = ((lane *)function->registers)[function->outputs[i]];
    lane slope = (moved - s->slopes[stage * (s->n + 1) + i]) / nudge;
    for (size_t row = 0; row < s->stages; row++)
      matrix[(row * s->n + i) * unknowns + column] = -s->h * row_of_a(s, row, i)[stage] * slope;
  }
  matrix[column * unknowns + column] += 1;
  return status;
}

static ls_status factor_jacobian(const step *s, lane *matrix, lane *pivots) {
  size_t unknowns = s->stages * s->n;
  lane size = lane_of(0);
  for (size_t at = 0; at < unknowns; at++)
    size = lane_max(lane_abs(s->y[at % s->n] + s->offsets[at]), size);
  size = lane_select(size > 0, size, lane_of(1));
  for (size_t at = 0; at < unknowns; at++) {
    ls_status status = jacobian_column(s, at / s->n, at % s->n, size, matrix);
    if (status != LS_OK)
      return status;
  }
  OWN(ls_factor)((int)unknowns, matrix, pivots);
  return LS_OK;
}

static ls_status newton(const step *s) {
  size_t unknowns = s->stages * s->n;
  lane *pivots = (lane *)s->method->jacobian, *matrix = pivots + unknowns;
  progress history[2] = {{INFINITY, INFINITY}, {INFINITY, INFINITY}};
  bool stale = true;
  for (int k = 0; k < MOST_NEWTON_ITERATIONS; k++) {
    ls_status status = residual(s);
    if (status == LS_OK && stale)
      status = factor_jacobian(s, matrix, pivots);
    if (status != LS_OK)
      return status == LS_CALLBACK_FAILED ? status : LS_NO_CONVERGENCE;
    OWN(ls_substitute)((int)unknowns, 1, matrix, pivots, s->change);
    progress now = correct(s);
    if (has_converged(s, now, history[k % 2]))
      return LS_OK;
    if (now.overall == INFINITY)
      break;
    stale = now.overall > s->floor && now.overall > slow * history[(k + 1) % 2].overall;
    history[k % 2] = now;
  }
  return LS_NO_CONVERGENCE;
}

static ls_status implicit_stages(const step *s) {
  size_t bytes = s->stages * s->n * sizeof(lane);
  memset(s->offsets, 0, bytes);
  ls_status status = iterate(s);
  if (status != LS_NO_CONVERGENCE || !s->method->jacobian)
    return status;
  memset(s->offsets, 0, bytes);
  return newton(s);
}

ls_status OWN(ls_runge_kutta_steps)(ls_field *field, ls_grid grid, int64_t k, int64_t count) {
  ls_runge_kutta *self = (ls_runge_kutta *)field;
  step s = {self,
            field->n,
            self->tableaus.stages,
            .floor = field->base.calls_back ? callback_floor : rounding_floor,
            .y = (lane *)field->y,
            .low = (lane *)field->low,
            .slopes = (lane *)self->slopes,
            .offsets = (lane *)self->offsets,
            .change = (lane *)self->change};
  for (int64_t end = k + count; k < end; k++)
    for (int sub = 0; sub < self->substeps.count; sub++) {
      s.t = ls_grid_time(grid, k) + self->substeps.start[sub] * grid.h;
      s.h = self->substeps.weight[sub] * grid.h;
      ls_status status = self->explicit ? explicit_stages(&s) : implicit_stages(&s);
      if (status != LS_OK)
        return status;
      for (size_t i = 0; i < s.n + field->base.extended; i++)
        lane_accumulate(s.y + i, s.low + i, weigh(&s, self->tableaus.b[i >= s.n / 2], s.stages, i));
    }
  return LS_OK;
}
