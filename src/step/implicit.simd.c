/* Implicit Runge-Kutta steps; stages.h has the equations.
 *
 * The stages are extrapolated from earlier steps, and iterated until no entry changes. Any earlier
 * stop would be a bias that breaks symplecticity in every step. Only where the iteration stalls is
 * an entry let off within its own rounding error. A column whose iteration is slow or diverges goes
 * to Newton's method. Each lane decides for itself. */
#include "base/lane.h"
#include "step/runge_kutta.h"
#include <float.h>

enum { AT_ONCE = PACK_SIZE / LANES };

/* A pack of the entries of Y in one stage: their least and largest moves so far, the moves that
 * count as none, and their increments. Entries past the last are 0. */
typedef struct {
  pack value, least, most, tolerance, increment;
} unknowns;

/* The same entries of y and of its low part, and which of them are in its second half. */
typedef struct {
  pack y, low;
  pack_mask is_momentum;
} start;

typedef struct {
  ls_runge_kutta *method;
  size_t n, stages, packs;
  double t, h;
  int most_sweeps, patience;
  lane *y, *low, *slopes;
  start *starts;
  unknowns *unknowns; /* pack by pack, and within each by stage */
} step;

/* Where these are constants, the loops over them are unrolled. */
typedef struct {
  size_t stages, packs;
} shape;

typedef struct {
  lane_mask moves, progresses, grows, is_far, is_poisoned;
  uint64_t stale; /* a bit for each stage whose slope is no longer that of its value */
} sweep;

typedef struct {
  int stalls, growths;
  bool failed;
} verdict;

UNROLLED pack weigh(size_t stages, const double *const *weights, size_t row, const start *from,
                    const unknowns *x) {
  pack sum = {0};
  for (size_t j = 0, at = row * stages; j < stages; j++, at++) {
    pack weight = pack_select(from->is_momentum, pack_of(weights[1][at]), pack_of(weights[0][at]));
    sum = pack_fma(weight, x[j].increment, sum);
  }
  return sum;
}

UNROLLED pack stage_value(const step *s, size_t stages, size_t stage, size_t k) {
  const start *from = s->starts + k;
  return from->y +
         (weigh(stages, s->method->tableaus.a, stage, from, s->unknowns + k * stages) + from->low);
}

/* The pack k of n numbers, which are at `places` if there are any. */
UNROLLED pack pack_from(const lane *numbers, const int *places, size_t k, size_t n) {
  pack gathered = {0};
  for (size_t l = 0, i = k * AT_ONCE; l < AT_ONCE; l++, i++) {
    lane number = i < n ? numbers[places ? (size_t)places[i] : i] : lane_of(0);
#if LS_WIDE
    gathered = number;
#else
    gathered[l] = number;
#endif
  }
  return gathered;
}

UNROLLED void spread(pack numbers, size_t k, size_t n, lane *to) {
  if ((k + 1) * AT_ONCE <= n)
    *(unaligned_pack *)(to + k * AT_ONCE) = numbers;
  else
    for (size_t l = 0; k * AT_ONCE + l < n; l++)
      to[k * AT_ONCE + l] = lane_of(numbers[l]);
}

UNROLLED void set_slopes(const step *s, shape in, size_t stage, const lane *numbers,
                         const int *places) {
  for (size_t k = 0; k < in.packs; k++) {
    pack slope = numbers ? pack_from(numbers, places, k, s->n) : (pack){0};
    spread(slope, k, s->n, s->slopes + stage * (s->n + 1));
    s->unknowns[k * in.stages + stage].increment = s->h * s->method->tableaus.weight[stage] * slope;
  }
}

UNROLLED ls_status evaluate(const step *s, shape in, size_t stage) {
  ls_function *function = s->method->function;
  lane *r = (lane *)function->registers;
  r[LS_INPUT_T] = lane_of(s->t + s->method->tableaus.c[stage] * s->h);
  for (size_t k = 0; k < in.packs; k++)
    spread(s->unknowns[k * in.stages + stage].value, k, s->n, r + LS_INPUT_Y);
  s->method->field.base.evaluations++;
  ls_status status = function->call(function);
  if (status == LS_OK)
    set_slopes(s, in, stage, r, function->outputs);
  if (status == LS_OK && s->method->field.base.extended)
    s->slopes[stage * (s->n + 1) + s->n] = r[function->outputs[s->n]];
  return status;
}

/* Errors pass between q and p in turn, so each entry is judged against its own extremes. */
UNROLLED sweep move_values(const step *s, shape in) {
  pack_mask any_moves = {0}, any_progresses = {0}, grows = {0}, is_far = {0}, is_poisoned = {0};
  uint64_t stale = 0;
  unknowns *x = s->unknowns;
  for (size_t k = 0; k < in.packs; k++)
    for (size_t stage = 0; stage < in.stages; stage++, x++) {
      pack next = stage_value(s, in.stages, stage, k), move = pack_abs(next - x->value);
      pack_mask moves = move > x->tolerance, progresses = moves & (2 * move < x->least);
      is_poisoned |= ~(move < INFINITY);
      any_moves |= moves;
      any_progresses |= progresses;
      grows |= moves & (move > 2 * x->most) & (x->most > 0);
      is_far |= moves & (move > 0x1p-32 * pack_abs(next));
      stale |= (uint64_t)pack_any(moves) << stage;
      x->value = pack_select(moves, next, x->value);
      x->least = pack_select(progresses, move, x->least);
      x->most = pack_select(moves & (move > x->most), move, x->most);
    }
  return (sweep){lane_any_of(any_moves), lane_any_of(any_progresses), lane_any_of(grows),
                 lane_any_of(is_far),    lane_any_of(is_poisoned),    stale};
}

static void take_lane(double *to, const lane *from, size_t count, int l) {
  for (size_t i = 0; i < count; i++)
    to[i] = lane_get(from[i], l);
}

/* The pack that has the unknown at this place in a column, and its index in there. */
static unknowns *pack_at(const step *s, size_t at) {
  return s->unknowns + at % s->n / AT_ONCE * s->stages + at / s->n;
}

static int index_at(const step *s, size_t at, int l) { return (int)(at % s->n % AT_ONCE) + l; }

/* NULL stands for zeros. */
static void put_slopes(const step *s, const double *slopes, int l) {
  for (size_t stage = 0, at = 0; stage < s->stages; stage++) {
    for (size_t i = 0; i <= s->n; i++, at++)
      ((double *)(s->slopes + at))[l] = slopes ? slopes[at] : 0;
    set_slopes(s, (shape){s->stages, s->packs}, stage, s->slopes + stage * (s->n + 1), NULL);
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
    column->newton.values[at] = pack_at(s, at)->value[index_at(s, at, l)];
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
    double *tolerance = (double *)&pack_at(s, at)->tolerance + index_at(s, at, l);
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
  v->failed |= is_set(found->is_poisoned, l) || v->growths > s->patience ||
               v->stalls > s->patience + 1 || is_slow;
  for (size_t at = 0; v->failed && at < s->stages * s->n; at++)
    pack_at(s, at)->tolerance[index_at(s, at, l)] = INFINITY;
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
UNROLLED ls_status iterate(const step *s, shape in, verdict *verdicts) {
  unknowns *x = s->unknowns;
  for (size_t k = 0; k < in.packs; k++)
    for (size_t stage = 0; stage < in.stages; stage++, x++) {
      pack guess = stage_value(s, in.stages, stage, k);
      x->value = guess;
      x->least = pack_of(INFINITY);
      x->most = pack_abs(guess - s->starts[k].y);
      x->tolerance = pack_of(0);
    }
  sweep found = {.stale = UINT64_MAX};
  lane idle = lane_of(0);
  for (int k = 1; found.stale; k++) {
    ls_status status = LS_OK;
    for (size_t stage = 0; stage < in.stages && status == LS_OK; stage++)
      status = found.stale >> stage & 1 ? evaluate(s, in, stage) : LS_OK;
    if (status != LS_OK)
      return status;
    found = move_values(s, in);
    idle = lane_select(found.progresses, lane_of(0), idle + 1);
    lane_mask stalls = found.moves & (idle >= idle_sweeps(s->t));
    if (k < s->most_sweeps && !lane_any(stalls | found.grows | found.is_poisoned))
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
  return iterate(s, (shape){s->stages, s->packs}, verdicts);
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

UNROLLED ls_status solve(const step *s, shape in) {
  verdict verdicts[LANES] = {0};
  ls_status status = iterate(s, in, verdicts);
  /* A callback may fail at an iterate that Newton's method never comes near. */
  bool failed = verdicts[0].failed |= status != LS_OK;
  for (int l = 1; l < LANES; l++)
    failed |= verdicts[l].failed;
  if (failed && status == LS_OK && s->method->field.base.reports_newton)
    return LS_DOUBTED;
  return failed && status < LS_INTERRUPTED ? fall_back(s, verdicts) : status;
}

/* The history has a row of the slopes' next values as predicted, and then one for each of their
 * backward differences. A sum of those is cut off at its least term, so a slope that is not smooth
 * is hardly extrapolated. This takes `count` slopes, whose rows are `stride` apart. */
UNROLLED void remember(size_t count, const lane *slopes, lane *restrict history, size_t stride,
                       size_t depth) {
  pack slope = {0}, sum = {0}, least = pack_of(INFINITY), best = sum;
  memcpy(&slope, slopes, count * sizeof(lane));
  for (size_t order = 1; order < depth; order++) {
    pack before = {0}, size = pack_abs(slope);
    memcpy(&before, history + order * stride, count * sizeof(lane));
    memcpy(history + order * stride, &slope, count * sizeof(lane));
    sum += slope;
    best = pack_select(size < least, sum, best);
    least = pack_select(size < least, size, least);
    slope -= before;
  }
  memcpy(history, &best, count * sizeof(lane));
}

UNROLLED void add_increments(const step *s, shape in) {
  const ls_tableaus *tableaus = &s->method->tableaus;
  for (size_t k = 0; k < in.packs; k++) {
    pack sum = weigh(in.stages, tableaus->b, 0, s->starts + k, s->unknowns + k * in.stages);
    for (size_t l = 0, i = k * AT_ONCE; l < AT_ONCE && i < s->n; l++, i++)
      lane_accumulate(s->y + i, s->low + i, ((const lane *)&sum)[l]);
  }
  if (!s->method->field.base.extended)
    return;
  lane sum = lane_of(0);
  for (size_t j = 0; j < in.stages; j++)
    sum = lane_fma(lane_of(tableaus->b[1][j]),
                   s->h * tableaus->weight[j] * s->slopes[j * (s->n + 1) + s->n], sum);
  lane_accumulate(s->y + s->n, s->low + s->n, sum);
}

UNROLLED ls_status take_step(const step *s, shape in, lane *history, size_t depth) {
  size_t n = s->n;
  for (size_t k = 0; k < in.packs; k++) {
    s->starts[k].y = pack_from(s->y, NULL, k, n);
    s->starts[k].low = pack_from(s->low, NULL, k, n);
  }
  for (size_t stage = 0; stage < in.stages; stage++)
    set_slopes(s, in, stage, depth ? history + stage * n : NULL, NULL);
  ls_status status = solve(s, in);
  if (status != LS_OK)
    return status;
  add_increments(s, in);
  for (size_t stage = 0; depth && stage < in.stages; stage++) {
    const lane *slopes = s->slopes + stage * (n + 1);
    size_t i = 0;
    for (; i + AT_ONCE <= n; i += AT_ONCE)
      remember(AT_ONCE, slopes + i, history + stage * n + i, in.stages * n, depth);
    for (; AT_ONCE > 2 && i + 2 <= n; i += 2)
      remember(AT_ONCE > 2 ? 2 : 1, slopes + i, history + stage * n + i, in.stages * n, depth);
    for (; i < n; i++)
      remember(1, slopes + i, history + stage * n + i, in.stages * n, depth);
  }
  return LS_OK;
}

UNROLLED ls_status take_shaped_step(const step *s, lane *history, size_t depth) {
  bool is_small = !LS_WIDE && s->packs == 1;
  switch (s->stages) {
  case 1: return take_step(s, (shape){1, s->packs}, history, depth);
  case 2:
    return is_small ? take_step(s, (shape){2, 1}, history, depth)
                    : take_step(s, (shape){2, s->packs}, history, depth);
  case 3:
    return is_small ? take_step(s, (shape){3, 1}, history, depth)
                    : take_step(s, (shape){3, s->packs}, history, depth);
  default: return take_step(s, (shape){s->stages, s->packs}, history, depth);
  }
}

ls_status OWN(ls_implicit_steps)(ls_field *field, ls_grid grid, int64_t k, int64_t count) {
  ls_runge_kutta *self = (ls_runge_kutta *)field;
  size_t n = field->n, stages = self->tableaus.stages, size = stages * n;
  size_t packs = (n + AT_ONCE - 1) / AT_ONCE;
  /* Iteration may cost about what Newton's method would. Its n sweeps also carry a change from one
   * end of a chain to the other. */
  int most_sweeps = (int)fmin(16 + (double)n + (double)size * (double)size / 512, 16384);
  step s = {self,
            n,
            stages,
            packs,
            .most_sweeps = most_sweeps,
            .patience = most_sweeps > 20 ? most_sweeps / 2 - 9 : 1,
            .y = (lane *)field->y,
            .low = (lane *)field->low,
            .slopes = (lane *)self->slopes,
            .starts = (start *)self->work,
            .unknowns = (unknowns *)((start *)self->work + packs)};
  for (size_t i = 0; i < packs * PACK_SIZE; i++)
    s.starts[i / PACK_SIZE].is_momentum[i % PACK_SIZE] = -(i / LANES >= n / 2);
  ls_status status = LS_OK;
  for (int64_t end = k + count; k < end && status == LS_OK; k++)
    for (int i = 0; i < self->substeps.count && status == LS_OK; i++) {
      s.t = ls_grid_time(grid, k) + self->substeps.start[i] * grid.h;
      s.h = self->substeps.weight[i] * grid.h;
      lane *history = (lane *)field->history + i * size * field->depth;
      status = take_shaped_step(&s, history, field->depth);
    }
  return status;
}
