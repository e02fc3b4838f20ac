/* Implicit Runge-Kutta steps; stages.h has the equations.
 *
 * The stages are extrapolated from earlier steps, and iterated until no entry changes. Any earlier
 * stop would be a bias that breaks symplecticity in every step. Only where the iteration stalls is
 * an entry let off within its own rounding error. A column whose iteration is slow or diverges goes
 * to Newton's method. Each lane decides for itself. */
#include "base/lane.h"
#include "step/runge_kutta.h"
#include <float.h>

/* Y in one stage: its least and its largest move so far, and the move that counts as none. */
typedef struct {
  lane value, least, most, tolerance;
} unknown;

typedef struct {
  ls_runge_kutta *method;
  size_t n, stages;
  double t, h;
  int most_sweeps, patience;
  lane *y, *low, *slopes;
  /* These two go coordinate by coordinate, and within each by stage. */
  unknown *unknowns;
  lane *increments;
} step;

typedef struct {
  lane_mask moves, progresses, grows, is_far;
  lane poison;
  uint64_t stale; /* a bit for each stage whose slope is no longer that of its value */
} sweep;

typedef struct {
  int stalls, growths;
  bool failed;
} verdict;

UNROLLED lane weigh(size_t stages, const double *weights, const lane *increments) {
  lane sum = weights[0] * increments[0];
  for (size_t j = 1; j < stages; j++)
    sum = lane_fma(lane_of(weights[j]), increments[j], sum);
  return sum;
}

UNROLLED void set_slope(const step *s, size_t stages, size_t stage, size_t i, lane slope) {
  s->slopes[stage * (s->n + 1) + i] = slope;
  s->increments[i * stages + stage] = s->h * s->method->tableaus.weight[stage] * slope;
}

UNROLLED ls_status evaluate(const step *s, size_t stages, size_t stage) {
  ls_function *function = s->method->function;
  lane *r = (lane *)function->registers;
  r[LS_INPUT_T] = lane_of(s->t + s->method->tableaus.c[stage] * s->h);
  for (size_t i = 0; i < s->n; i++)
    r[LS_INPUT_Y + i] = s->unknowns[i * stages + stage].value;
  s->method->field.base.evaluations++;
  ls_status status = function->call(function);
  for (size_t i = 0; status == LS_OK && i < s->n + s->method->field.base.extended; i++)
    set_slope(s, stages, stage, i, r[function->outputs[i]]);
  return status;
}

/* Errors pass between q and p in turn, so each entry is judged against its own extremes. */
UNROLLED sweep move_values(const step *s, size_t stages) {
  sweep found = {0};
  unknown *restrict x = s->unknowns;
  for (size_t i = 0; i < s->n; i++) {
    const double *a = ls_row_of_a(&s->method->tableaus, 0, i, s->n);
    lane y = s->y[i], low = s->low[i];
    for (size_t stage = 0; stage < stages; stage++, x++) {
      lane next = y + (weigh(stages, a + stage * stages, s->increments + i * stages) + low);
      lane move = lane_abs(next - x->value);
      lane_mask moves = move > x->tolerance;
      found.poison += 0 * move;
      if (!lane_any(moves))
        continue;
      lane_mask progresses = moves & (2 * move < x->least);
      found.moves |= moves;
      found.progresses |= progresses;
      found.grows |= moves & (move > 2 * x->most) & (x->most > 0);
      found.is_far |= moves & (move > 0x1p-32 * lane_abs(next));
      found.stale |= (uint64_t)1 << stage;
      x->value = lane_select(moves, next, x->value);
      x->least = lane_select(progresses, move, x->least);
      x->most = lane_select(moves, lane_max(move, x->most), x->most);
    }
  }
  return found;
}

static void take_lane(double *to, const lane *from, size_t count, int l) {
  for (size_t i = 0; i < count; i++)
    to[i] = lane_get(from[i], l);
}

/* The unknown that is at this place in a column. */
static unknown *unknown_at(const step *s, size_t at) {
  return s->unknowns + at % s->n * s->stages + at / s->n;
}

/* NULL stands for zeros. */
static void put_slopes(const step *s, const double *slopes, int l) {
  for (size_t stage = 0, at = 0; stage < s->stages; stage++)
    for (size_t i = 0; i <= s->n; i++, at++) {
      ((double *)(s->slopes + at))[l] = slopes ? slopes[at] : 0;
      set_slope(s, s->stages, stage, i, s->slopes[at]);
    }
}

static ls_stages *column_of(const step *s, int l) {
  ls_stages *column = s->method->column;
  ls_function *functions[] = {column->functions.field, column->functions.jacobian,
                              column->functions.rounding};
  for (int k = 0; k < 3; k++)
    ls_choose_columns(functions[k], s->method->field.base.column + s->method->field.column + l, 1);
  column->t = s->t;
  column->h = s->h;
  take_lane(column->y, s->y, s->n, l);
  take_lane(column->low, s->low, s->n, l);
  for (size_t at = 0; at < column->unknowns; at++)
    column->newton.values[at] = lane_get(unknown_at(s, at)->value, l);
  take_lane(column->slopes, s->slopes, column->unknowns + s->stages, l);
  return column;
}

/* An iteration that has grown may be so far out that rounding explains any move. Newton's method
 * then decides, unless the entries have some digits of their size at the start. */
static ls_status allow_for_rounding(const step *s, int l, int attempt, bool has_grown) {
  ls_stages *column = column_of(s, l);
  ls_status status = ls_stage_tolerances(column, 0);
  if (attempt > 0)
    status = ls_stage_tolerances(column, attempt);
  for (size_t at = 0; status == LS_OK && at < column->unknowns; at++) {
    double *tolerance = (double *)&unknown_at(s, at)->tolerance + l;
    double most = has_grown && column->functions.jacobian
                      ? 0x1p-20 * fabs(column->y[at % s->n]) + DBL_MIN
                      : INFINITY;
    *tolerance = fmax(*tolerance, fmin(column->newton.tolerances[at], most));
  }
  return status;
}

UNROLLED bool is_set(lane_mask mask, int l) {
  return lane_get(lane_select(mask, lane_of(1), lane_of(0)), l) != 0;
}

/* Deals with a lane that has had a bad sweep. One that has failed moves no more. */
static ls_status judge(const step *s, const sweep *found, bool stalls, int sweeps, int l,
                       verdict *v) {
  bool grows = is_set(found->grows, l);
  stalls &= !grows;
  v->growths += grows;
  v->stalls += stalls;
  /* To give up at the last few bits would pick the steps by their rounding errors, which is a bias.
   */
  bool is_slow = sweeps >= s->most_sweeps &&
                 is_set(sweeps < 3 * s->most_sweeps ? found->is_far : found->moves, l);
  v->failed |= lane_get(found->poison, l) != 0 || v->growths > s->patience ||
               v->stalls > s->patience + 1 || is_slow;
  for (size_t at = 0; v->failed && at < s->stages * s->n; at++)
    ((double *)&s->unknowns[at].tolerance)[l] = INFINITY;
  /* Estimates are dear, and a slow iteration stalls often. */
  bool is_due = (v->stalls & (v->stalls - 1)) == 0;
  return stalls && is_due && !v->failed ? allow_for_rounding(s, l, v->stalls - 1, v->growths > 0)
                                        : LS_OK;
}

/* How long a stall is watched. Corrections cycle in two or four sweeps, and to stop at the same
 * phase in every step would be a bias, so the phase is drawn from the bits of t. */
UNROLLED double idle_sweeps(double t) {
  uint64_t bits;
  memcpy(&bits, &t, sizeof bits);
  bits = (bits ^ bits >> 32) * 0x9e3779b97f4a7c15U;
  return (double)(2 + (bits >> 62));
}

/* Iterates from the slopes as they stand. */
UNROLLED ls_status iterate(const step *s, size_t stages, verdict *verdicts) {
  for (size_t i = 0; i < s->n; i++)
    for (size_t stage = 0; stage < stages; stage++) {
      const double *a = ls_row_of_a(&s->method->tableaus, stage, i, s->n);
      lane guess = s->y[i] + (weigh(stages, a, s->increments + i * stages) + s->low[i]);
      s->unknowns[i * stages + stage] =
          (unknown){guess, lane_of(INFINITY), .most = lane_abs(guess - s->y[i])};
    }
  sweep found = {.stale = UINT64_MAX};
  lane idle = lane_of(0);
  for (int k = 1; found.stale; k++) {
    ls_status status = LS_OK;
    for (size_t stage = 0; stage < stages && status == LS_OK; stage++)
      status = found.stale >> stage & 1 ? evaluate(s, stages, stage) : LS_OK;
    if (status != LS_OK)
      return status;
    found = move_values(s, stages);
    idle = lane_select(found.progresses, lane_of(0), idle + 1);
    lane_mask stalls = found.moves & (idle >= idle_sweeps(s->t));
    if (k < s->most_sweeps && !lane_any(stalls | found.grows | (found.poison != 0)))
      continue;
    bool all_failed = true;
    for (int l = 0; l < LANES && status == LS_OK; l++) {
      status = judge(s, &found, is_set(stalls, l), k, l, verdicts + l);
      all_failed &= verdicts[l].failed;
    }
    if (status != LS_OK || all_failed)
      return status;
  }
  return LS_OK;
}

static ls_status iterate_from_y(const step *s, verdict *verdicts) {
  for (int l = 0; l < LANES; l++) {
    if (verdicts[l].failed)
      put_slopes(s, NULL, l);
    verdicts[l] = (verdict){0};
  }
  return iterate(s, s->stages, verdicts);
}

/* For the lanes in which iteration has failed. */
static ls_status fall_back(const step *s, verdict *verdicts) {
  ls_status status = s->method->column->functions.jacobian ? LS_OK : iterate_from_y(s, verdicts);
  for (int l = 0; l < LANES && status == LS_OK; l++)
    if (verdicts[l].failed) {
      ls_stages *column = column_of(s, l);
      if ((status = ls_solve_stages(column)) == LS_OK)
        put_slopes(s, column->slopes, l);
    }
  return status;
}

UNROLLED ls_status solve(const step *s, size_t stages) {
  verdict verdicts[LANES] = {0};
  ls_status status = iterate(s, stages, verdicts);
  /* A callback may fail at an iterate that Newton's method never comes near. */
  bool failed = verdicts[0].failed |= status != LS_OK;
  for (int l = 1; l < LANES; l++)
    failed |= verdicts[l].failed;
  return failed && status < LS_INTERRUPTED ? fall_back(s, verdicts) : status;
}

/* The history of a slope is its next value as predicted, and then its backward differences. Their
 * sum is cut off at its least term, so a slope that is not smooth is hardly extrapolated. */
UNROLLED void remember(lane slope, lane *history, size_t depth) {
  lane sum = lane_of(0), least = lane_of(INFINITY), best = sum;
  for (size_t order = 1; order < depth; order++) {
    lane before = history[order], size = lane_abs(slope);
    history[order] = slope;
    sum += slope;
    best = lane_select(size < least, sum, best);
    least = lane_select(size < least, size, least);
    slope -= before;
  }
  history[0] = best;
}

UNROLLED ls_status take_step(const step *s, size_t stages, lane *history, size_t depth) {
  size_t n = s->n;
  for (size_t stage = 0; stage < stages; stage++)
    for (size_t i = 0; i < n; i++)
      set_slope(s, stages, stage, i, depth ? history[(stage * n + i) * depth] : lane_of(0));
  ls_status status = solve(s, stages);
  if (status != LS_OK)
    return status;
  for (size_t i = 0; i < n + s->method->field.base.extended; i++)
    lane_accumulate(s->y + i, s->low + i,
                    weigh(stages, s->method->tableaus.b[i >= n / 2], s->increments + i * stages));
  for (size_t stage = 0; depth && stage < stages; stage++)
    for (size_t i = 0; i < n; i++)
      remember(s->slopes[stage * (n + 1) + i], history + (stage * n + i) * depth, depth);
  return LS_OK;
}

ls_status OWN(ls_implicit_steps)(ls_field *field, ls_grid grid, int64_t k, int64_t count) {
  ls_runge_kutta *self = (ls_runge_kutta *)field;
  size_t n = field->n, stages = self->tableaus.stages, unknowns = stages * n;
  /* Iteration may cost about what Newton's method would. Its n sweeps also carry a change from one
   * end of a chain to the other. */
  int most_sweeps = (int)fmin(16 + (double)n + (double)unknowns * (double)unknowns / 512, 16384);
  step s = {self,
            n,
            stages,
            .most_sweeps = most_sweeps,
            .patience = most_sweeps > 20 ? most_sweeps / 2 - 9 : 1,
            .y = (lane *)field->y,
            .low = (lane *)field->low,
            .slopes = (lane *)self->slopes,
            .unknowns = (unknown *)self->unknowns,
            .increments = (lane *)self->increments};
  ls_status status = LS_OK;
  for (int64_t end = k + count; k < end && status == LS_OK; k++)
    for (int i = 0; i < self->substeps.count && status == LS_OK; i++) {
      s.t = ls_grid_time(grid, k) + self->substeps.start[i] * grid.h;
      s.h = self->substeps.weight[i] * grid.h;
      lane *history = (lane *)field->history + i * unknowns * field->depth;
      switch (stages) {
      case 1: status = take_step(&s, 1, history, field->depth); break;
      case 2: status = take_step(&s, 2, history, field->depth); break;
      case 3: status = take_step(&s, 3, history, field->depth); break;
      default: status = take_step(&s, stages, history, field->depth);
      }
    }
  return status;
}
