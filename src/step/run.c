#include "step/run.h"
#include <float.h>
#include <math.h>
#include <time.h>

static const double time_slice = 0.05;

double ls_state_u(const ls_state *state, int column) {
  double u = 0;
  for (size_t i = 0; i < (size_t)state->rows; i++)
    u += state->w[i * state->cols + column];
  return u;
}

static double rounding_of(double t) { return 4 * DBL_EPSILON * fabs(t) + DBL_MIN; }

static bool is_at_stop(const ls_run *run, int64_t index, double t) {
  return index >= 0 && index < run->schedule.stop_count &&
         fabs(run->schedule.stops[index] - t) <= rounding_of(t);
}

static int state_count(const ls_run *run) { return run->schedule.stop_count > 0 ? 5 : 4; }

void ls_run_init(ls_run *run, ls_schedule schedule, int rows, int cols, ls_arena *arena) {
  *run = (ls_run){.schedule = schedule, .at = {schedule.grid.t0, schedule.grid.h, 0, 0, 0, 0}};
  ls_state *states[] = {&run->state, &run->trial, &run->finer, &run->previous, &run->pending};
  for (int i = 0; i < state_count(run); i++)
    *states[i] = ls_new_state(rows, cols, arena);
  if (schedule.tol > 0)
    run->error = ls_allocate(arena, ((size_t)rows + 1) * cols, sizeof(double));
  run->stride = 1;
  run->at.stop = is_at_stop(run, 0, run->at.t);
}

void ls_run_fit_history(ls_run *run, size_t guesses, ls_arena *arena) {
  ls_state *states[] = {&run->state, &run->trial, &run->finer, &run->previous, &run->pending};
  for (int i = 0; i < state_count(run); i++)
    if (states[i]->guesses != guesses)
      ls_new_history(states[i], guesses, arena);
}

bool ls_run_finished(const ls_run *run) {
  return run->schedule.tol > 0 ? run->at.t == run->schedule.t1
                               : run->at.node == run->schedule.steps;
}

static int64_t least(int64_t a, int64_t b) { return a < b ? a : b; }

/* The time since t0 that the state has at t. At a grid point that is k h, which t has rounded. */
static double elapsed(const ls_schedule *schedule, double t) {
  ls_grid grid = schedule->grid;
  double k = round((t - grid.t0) / grid.h);
  return ls_grid_time(grid, (int64_t)k) == t ? k * grid.h : t - grid.t0;
}

static bool touches_stop(const ls_run *run, double t) {
  return is_at_stop(run, run->at.stop - 1, t) || is_at_stop(run, run->at.stop, t);
}

static ls_status advance(ls_run *run, double t, double length, int count, ls_state *state) {
  return run->stepper->advance(run->stepper, (ls_grid){t, length / count}, 0, count, state);
}

/* Stages keep clear of a stop by a few ulps, so that they see their own side of it. The time that
 * this leaves out is made up by a step of that length, just inside. */
ls_status ls_run_step_between(ls_run *run, double from, double to, int count, ls_state *state) {
  const ls_schedule *schedule = &run->schedule;
  double length = schedule->tol > 0 ? to - from : elapsed(schedule, to) - elapsed(schedule, from);
  if (ls_run_direction(run) * length <= 0)
    return LS_OK;
  double margin =
      copysign(fmin(2 * rounding_of(fmax(fabs(from), fabs(to))), fabs(length) / 3), length);
  double head = touches_stop(run, from) ? (from + margin) - from : 0;
  double tail = touches_stop(run, to) ? to - (to - margin) : 0;
  ls_state *work = head == 0 && tail == 0 ? state : &run->pending;
  if (work != state)
    ls_state_copy(work, state);
  ls_status status = head == 0 ? LS_OK : advance(run, from + head, head, 1, work);
  if (status == LS_OK)
    status = advance(run, from + head, length - head - tail, count, work);
  if (run->error && run->stepper->error)
    memcpy(run->error, run->stepper->error, (ls_state_size(state) + state->cols) * sizeof(double));
  if (status == LS_OK && tail != 0)
    status = advance(run, to - 2 * tail, tail, 1, work);
  if (status == LS_OK && work != state)
    ls_state_copy(state, work);
  return status;
}

static double node_time(const ls_schedule *schedule, int64_t node) {
  return node == schedule->steps ? schedule->t1 : ls_grid_time(schedule->grid, node);
}

/* Whole steps that surely end before the time t. */
static int64_t steps_before(const ls_run *run, double t) {
  double steps = floor((t - run->schedule.grid.t0) / run->schedule.grid.h) - 1;
  return (steps < 0x1p62 ? (int64_t)fmax(steps, 0) : INT64_MAX) - run->at.node;
}

/* One step that starts or ends off the grid, or at a stop. */
static ls_status irregular_step(ls_run *run) {
  const ls_schedule *schedule = &run->schedule;
  double next = node_time(schedule, run->at.node + 1), target = next;
  bool reaches_node = true;
  if (run->at.stop < schedule->stop_count) {
    double stop = schedule->stops[run->at.stop];
    bool coincides = is_at_stop(run, run->at.stop, next);
    reaches_node = coincides || ls_run_direction(run) * (stop - next) > 0;
    if (!reaches_node || (coincides && run->at.node + 1 < schedule->steps))
      target = stop;
  }
  ls_status status = ls_run_step_between(run, run->at.t, target, 1, &run->state);
  if (status != LS_OK)
    return status;
  run->at.t = target;
  run->at.steps++;
  run->at.node += reaches_node;
  while (is_at_stop(run, run->at.stop, target))
    run->at.stop++;
  return LS_OK;
}

static ls_status regular_steps(ls_run *run, int64_t count) {
  int64_t evaluations = run->stepper->evaluations;
  ls_status status =
      run->stepper->advance(run->stepper, run->schedule.grid, run->at.node, count, &run->state);
  if (status == LS_OK) {
    run->at.steps += count;
    run->at.node += count;
    run->at.t = node_time(&run->schedule, run->at.node);
    return status;
  }
  if (count > 1 || status == LS_OFF_RECORD)
    run->stepper->evaluations = evaluations;
  if (count > 1) {
    /* Halving finds the step that failed, and keeps those before it. */
    status = regular_steps(run, count / 2);
    if (status == LS_OK)
      status = regular_steps(run, count - count / 2);
  }
  return status;
}

static ls_status fixed_steps(ls_run *run, int64_t most) {
  const ls_schedule *schedule = &run->schedule;
  int64_t count = least(most, schedule->steps - schedule->short_last - run->at.node);
  /* A run that was lengthened may stand between two grid points without a stop. */
  if (is_at_stop(run, run->at.stop - 1, run->at.t) ||
      run->at.t != node_time(schedule, run->at.node))
    count = 0;
  if (run->at.stop < schedule->stop_count)
    count = least(count, steps_before(run, schedule->stops[run->at.stop]));
  return count > 0 ? regular_steps(run, count) : irregular_step(run);
}

static bool follows_jumps(const ls_run *run) { return run->jumps && run->jumps->pieces; }

static ls_status read_watch(ls_run *run) {
  double *r = run->watch->registers;
  r[LS_INPUT_T] = run->at.t;
  memcpy(r + LS_INPUT_Y, run->state.y, ls_state_size(&run->state) * sizeof(double));
  ls_status status = run->watch->call(run->watch);
  for (int i = 0; status == LS_OK && i < run->watch_count; i++) {
    run->watched_before[i] = run->watched[i];
    run->watched[i] = r[run->watch->outputs[i]];
  }
  return status;
}

ls_status ls_run_start_watch(ls_run *run) {
  ls_status status = run->watch ? read_watch(run) : LS_OK;
  if (status != LS_OK || !follows_jumps(run))
    return status;
  run->jumps->has_started = false;
  return ls_follow_jumps(run->jumps, run->at.t, &run->state);
}

/* A value that is not finite counts, so that the caller gets to look at it. */
static bool has_crossed(const ls_run *run) {
  for (int i = 0; i < run->watch_count; i++) {
    double before = run->watched_before[i], now = run->watched[i];
    if ((before < 0 && now >= 0) || (before > 0 && now <= 0) || !isfinite(now))
      return true;
  }
  return false;
}

static void keep(const ls_run *run, ls_samples *samples) {
  size_t size = ls_state_size(&run->state), k = samples->count++;
  samples->t[k] = run->at.t;
  memcpy(samples->y + k * size, run->state.y, size * sizeof(double));
  for (int j = 0; samples->u && j < run->state.cols; j++)
    samples->u[k * run->state.cols + j] = ls_state_u(&run->state, j);
}

/* What follows from the step that has just been taken. */
static ls_status follow_step(ls_run *run, double pause) {
  ls_status status =
      follows_jumps(run) ? ls_follow_jumps(run->jumps, run->at.t, &run->state) : LS_OK;
  if (status == LS_OK && run->watch)
    status = read_watch(run);
  run->is_behind = status == LS_OFF_RECORD;
  if (status != LS_OK)
    return status;
  if (run->watch && has_crossed(run))
    return LS_CROSSED;
  return ls_run_direction(run) * (run->at.t - pause) >= 0 ? LS_PAUSED : LS_OK;
}

static bool may_be_last(const ls_run *run) {
  const ls_schedule *schedule = &run->schedule;
  return schedule->tol > 0 ? fabs(run->at.h) >= fabs(schedule->t1 - run->at.t)
                           : run->at.node + 1 == schedule->steps;
}

/* Up to `most` steps. */
static ls_status take_piece(ls_run *run, int64_t most, double pause, ls_samples *samples) {
  bool adaptive = run->schedule.tol > 0, pauses = !isnan(pause);
  if (run->spares_last && may_be_last(run))
    return LS_LAST_STEP;
  if (run->spares_last)
    most = least(most, run->schedule.steps - 1 - run->at.node);
  if (samples->every > 1)
    most = least(most, samples->every - run->at.steps % samples->every);
  if (pauses && !adaptive)
    most = least(most, steps_before(run, pause));
  if (most < 1 || samples->every == 1 || run->watch || follows_jumps(run) ||
      run->stepper->calls_back)
    most = 1;
  if (run->watch || pauses) {
    ls_state_copy(&run->previous, &run->state);
    run->previous_t = run->at.t;
  }
  int64_t steps = run->at.steps, evaluations = run->stepper->evaluations;
  ls_status status = adaptive ? ls_run_adaptive_step(run) : fixed_steps(run, most);
  if (status == LS_OFF_RECORD && steps == run->at.steps)
    run->stepper->evaluations = evaluations;
  if (status != LS_OK)
    return status;
  if (samples->every == 1 || (samples->every > 1 && run->at.steps % samples->every == 0))
    keep(run, samples);
  return follow_step(run, pause);
}

static double seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static bool can_go_on(const ls_run *run, int64_t limit, const ls_samples *samples) {
  return run->at.steps < limit && !ls_run_finished(run) &&
         (samples->every == 0 || samples->count < samples->capacity);
}

ls_status ls_run_go(ls_run *run, int64_t limit, double pause, ls_samples *samples) {
  if (run->is_behind)
    return follow_step(run, pause);
  double start = seconds(), latest = start;
  while (can_go_on(run, limit, samples) && latest - start < time_slice) {
    int64_t until = least(limit, run->at.steps + run->stride);
    while (can_go_on(run, until, samples)) {
      ls_status status = take_piece(run, until - run->at.steps, pause, samples);
      if (status != LS_OK)
        return status;
    }
    if (until == limit || ls_run_finished(run))
      break;
    double now = seconds();
    if (now - latest < time_slice / 256)
      run->stride *= 8;
    else if (now - latest > time_slice)
      run->stride = (run->stride + 7) / 8;
    run->stride = least(run->stride, 1 << 21);
    latest = now;
  }
  return LS_OK;
}

ls_status ls_run_peek(ls_run *run, double t) {
  ls_state_copy(&run->trial, t == run->at.t ? &run->state : &run->previous);
  if (t == run->at.t)
    return LS_OK;
  /* The stop that the last step began at may be two behind by now. */
  int64_t passed = run->at.stop;
  run->at.stop -= is_at_stop(run, passed - 1, run->at.t);
  ls_status status = ls_run_step_between(run, run->previous_t, t, 1, &run->trial);
  run->at.stop = passed;
  return status;
}
