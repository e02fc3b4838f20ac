/* Implicit Runge-Kutta steps; stages.h has the equations.
 *
 * The stages are extrapolated from earlier steps, and iterated until no entry changes. Any earlier
 * stop would be a bias that breaks symplecticity in every step. Only where the iteration stalls is
 * an entry let off within its own rounding error. A column whose iteration is slow or diverges goes
 * to Newton's method. Each lane decides for itself. */
#include "base/lane.h"
#include "step/runge_kutta.h"

typedef struct {
  ls_runge_kutta *method;
  size_t n, stages;
  double t, h;
  int most_sweeps, patience;
  const double *lengths;
  lane *y, *low, *slopes;
  /* For each unknown: Y, its least and its largest move so far, and the move that counts as none.
   */
  lane *values, *least, *most, *tolerances;
} step;

typedef struct {
  lane_mask moves, progresses, grows;
  lane poison;
  uint64_t stale; /* a bit for each stage whose slope is no longer that of its value */
} sweep;

typedef struct {
  int stalls, growths;
  bool failed;
} verdict;

UNROLLED lane weigh(const step *s, size_t stages, const double *weights, size_t i) {
  lane sum = lane_of(0);
  for (size_t j = 0; j < stages; j++)
    sum = lane_fma(lane_of(weights[j]), s->lengths[j] * s->slopes[j * (s->n + 1) + i], sum);
  return sum;
}

UNROLLED lane stage_value(const step *s, size_t stages, size_t stage, size_t i) {
  const double *a = ls_row_of_a(&s->method->tableaus, stage, i, s->n);
  return s->y[i] + (weigh(s, stages, a, i) + s->low[i]);
}

UNROLLED ls_status evaluate(const step *s, size_t stage) {
  ls_function *function = s->method->function;
  lane *r = (lane *)function->registers;
  r[LS_INPUT_T] = lane_of(s->t + s->method->tableaus.c[stage] * s->h);
  for (size_t i = 0; i < s->n; i++)
    r[LS_INPUT_Y + i] = s->values[stage * s->n + i];
  s->method->field.base.evaluations++;
  ls_status status = function->call(function);
  for (size_t i = 0; status == LS_OK && i < s->n + s->method->field.base.extended; i++)
    s->slopes[stage * (s->n + 1) + i] = r[function->outputs[i]];
  return status;
}

/* Errors pass between q and p in turn, so each entry is judged against its own extremes. */
UNROLLED sweep move_values(const step *s, size_t stages) {
  sweep found = {0};
  for (size_t stage = 0, at = 0; stage < stages; stage++) {
    lane_mask stage_moves = lane_of(0) != 0;
    for (size_t i = 0; i < s->n; i++, at++) {
      lane next = stage_value(s, stages, stage, i), move = lane_abs(next - s->values[at]);
      lane_mask moves = move > s->tolerances[at];
      lane_mask progresses = moves & (2 * move < s->least[at]);
      found.poison += 0 * move;
      found.progresses |= progresses;
      found.grows |= moves & (move > 2 * s->most[at]) & (s->most[at] > 0);
      stage_moves |= moves;
      s->values[at] = lane_select(moves, next, s->values[at]);
      s->least[at] = lane_select(progresses, move, s->least[at]);
      s->most[at] = lane_max(move, s->most[at]);
    }
    found.moves |= stage_moves;
    found.stale |= (uint64_t)lane_any(stage_moves) << stage;
  }
  return found;
}

static void take_lane(double *to, const lane *from, size_t count, int l) {
  for (size_t i = 0; i < count; i++)
    to[i] = lane_get(from[i], l);
}

static void put_lane(lane *to, const double *from, size_t count, int l) {
  for (size_t i = 0; i < count; i++)
    ((double *)(to + i))[l] = from[i];
}

static ls_stages *column_of(const step *s, int l) {
  ls_stages *column = s->method->column;
  column->t = s->t;
  column->h = s->h;
  take_lane(column->y, s->y, s->n, l);
  take_lane(column->low, s->low, s->n, l);
  take_lane(column->values, s->values, column->unknowns, l);
  take_lane(column->slopes, s->slopes, column->unknowns + s->stages, l);
  return column;
}

static ls_status allow_for_rounding(const step *s, int l, int attempt) {
  ls_stages *column = column_of(s, l);
  ls_status status = ls_stage_tolerances(column, 0);
  if (attempt > 0)
    status = ls_stage_tolerances(column, attempt);
  for (size_t at = 0; status == LS_OK && at < column->unknowns; at++) {
    double *tolerance = (double *)(s->tolerances + at) + l;
    *tolerance = fmax(*tolerance, column->tolerances[at]);
  }
  return status;
}

UNROLLED bool is_set(lane_mask mask, int l) {
  return lane_get(lane_select(mask, lane_of(1), lane_of(0)), l) != 0;
}

/* Deals with a lane that has had a bad sweep. One that has failed moves no more. */
static ls_status judge(const step *s, const sweep *found, bool stalls, bool is_last, int l,
                       verdict *v) {
  v->growths += is_set(found->grows, l);
  v->stalls += stalls;
  v->failed |= lane_get(found->poison, l) != 0 || v->growths > s->patience ||
               v->stalls > s->patience + 3 || (is_last && is_set(found->moves, l));
  for (size_t at = 0; v->failed && at < s->stages * s->n; at++)
    ((double *)(s->tolerances + at))[l] = INFINITY;
  return stalls && !v->failed ? allow_for_rounding(s, l, v->stalls - 1) : LS_OK;
}

/* Iterates from the slopes as they stand. */
UNROLLED ls_status iterate(const step *s, size_t stages, verdict *verdicts) {
  for (size_t stage = 0, at = 0; stage < stages; stage++)
    for (size_t i = 0; i < s->n; i++, at++) {
      s->values[at] = stage_value(s, stages, stage, i);
      s->least[at] = lane_of(INFINITY);
      s->most[at] = s->tolerances[at] = lane_of(0);
    }
  sweep found = {.stale = UINT64_MAX};
  lane idle = lane_of(0);
  for (int k = 1; found.stale; k++) {
    ls_status status = LS_OK;
    for (size_t stage = 0; stage < stages && status == LS_OK; stage++)
      status = found.stale >> stage & 1 ? evaluate(s, stage) : LS_OK;
    if (status != LS_OK)
      return status;
    found = move_values(s, stages);
    idle = lane_select(found.progresses, lane_of(0), idle + 1);
    lane_mask stalls = found.moves & (idle >= 2);
    bool is_last = k >= s->most_sweeps;
    if (!is_last && !lane_any(stalls | found.grows | (found.poison != 0)))
      continue;
    bool all_failed = true;
    for (int l = 0; l < LANES && status == LS_OK; l++) {
      status = judge(s, &found, is_set(stalls, l), is_last, l, verdicts + l);
      all_failed &= verdicts[l].failed;
    }
    if (status != LS_OK || all_failed)
      return status;
  }
  return LS_OK;
}

static ls_status iterate_from_y(const step *s, verdict *verdicts) {
  for (int l = 0; l < LANES; l++) {
    for (size_t at = 0; verdicts[l].failed && at < s->stages * (s->n + 1); at++)
      ((double *)(s->slopes + at))[l] = 0;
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
        put_lane(s->slopes, column->slopes, column->unknowns + s->stages, l);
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
  return failed && status != LS_INTERRUPTED ? fall_back(s, verdicts) : status;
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
      s->slopes[stage * (n + 1) + i] = depth ? history[(stage * n + i) * depth] : lane_of(0);
  ls_status status = solve(s, stages);
  if (status != LS_OK)
    return status;
  for (size_t i = 0; i < n + s->method->field.base.extended; i++)
    lane_accumulate(s->y + i, s->low + i, weigh(s, stages, s->method->tableaus.b[i >= n / 2], i));
  for (size_t stage = 0; depth && stage < stages; stage++)
    for (size_t i = 0; i < n; i++)
      remember(s->slopes[stage * (n + 1) + i], history + (stage * n + i) * depth, depth);
  return LS_OK;
}

ls_status OWN(ls_implicit_steps)(ls_field *field, ls_grid grid, int64_t k, int64_t count) {
  ls_runge_kutta *self = (ls_runge_kutta *)field;
  size_t n = field->n, stages = self->tableaus.stages, unknowns = stages * n;
  lane *work = (lane *)self->work;
  /* Iteration may cost about what Newton's method would. Its n sweeps also carry a change from one
   * end of a chain to the other. */
  int most_sweeps = (int)fmin(24 + (double)n + (double)unknowns * (double)unknowns / 512, 4096);
  step s = {self,
            n,
            stages,
            .most_sweeps = most_sweeps,
            .patience = most_sweeps / 16,
            .lengths = self->lengths,
            .y = (lane *)field->y,
            .low = (lane *)field->low,
            .slopes = (lane *)self->slopes,
            .values = work,
            .least = work + unknowns,
            .most = work + 2 * unknowns,
            .tolerances = work + 3 * unknowns};
  ls_status status = LS_OK;
  for (int64_t end = k + count; k < end && status == LS_OK; k++)
    for (int i = 0; i < self->substeps.count && status == LS_OK; i++) {
      s.t = ls_grid_time(grid, k) + self->substeps.start[i] * grid.h;
      s.h = self->substeps.weight[i] * grid.h;
      for (size_t j = 0; j < stages; j++)
        self->lengths[j] = s.h * self->tableaus.weight[j];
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
