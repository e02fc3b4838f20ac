#include "step/tangents.h"
#include "step/watch.h"
#include <time.h>

static const double time_slice = 0.05;

void ls_run_init(ls_run *run, ls_schedule schedule, int rows, int cols, bool extended,
                 ls_arena *arena) {
  *run = (ls_run){.schedule = schedule,
                  .at = {schedule.grid.t0, schedule.grid.h, 0, 0, 0, 0},
                  .height = rows + extended,
                  .stride = 1};
  ls_state *states[] = {&run->state, &run->trial, &run->finer, &run->previous, &run->column};
  for (int i = 0; i < 5; i++)
    *states[i] = ls_new_state(rows, i < 4 ? cols : 1, arena);
  size_t size = (size_t)run->height * cols;
  run->memory_size = sizeof(ls_memory) / sizeof(double) +
                     (schedule.tol > 0 ? LS_SIZE_ARRAYS : 1) * size +
                     (size_t)LS_WATCH_ARRAYS * schedule.events * cols +
                     (schedule.is_scaled ? LS_SCALED_NUMBERS : ls_growth_size(&schedule));
  if (schedule.is_scaled)
    run->lifted = ls_new_state(rows + 2, 1, arena);
  run->memory = ls_allocate(arena, run->memory_size, sizeof(double));
  run->errors =
      ls_allocate(arena, (1 + (schedule.tol > 0 ? LS_FINDINGS : 1)) * size, sizeof(double));
  run->findings = run->errors + size;
  run->work = arena->reserve(arena, (size_t)LS_WORK_VECTORS * run->height * sizeof(double));
  run->at.stop = ls_run_is_at_stop(run, 0, run->at.t);
}

void ls_run_fit_history(ls_run *run, ls_arena *arena) {
  ls_state *states[] = {&run->state, &run->trial, &run->finer, &run->previous, &run->column};
  const ls_engine *engine = &run->engine;
  size_t guesses = engine->stepper->guesses + (engine->lifted ? engine->lifted->guesses : 0);
  for (int i = 0; i < 5; i++)
    if (states[i]->guesses != guesses)
      ls_new_history(states[i], guesses, arena);
}

bool ls_run_finished(const ls_run *run) {
  const ls_schedule *schedule = &run->schedule;
  if (ls_has_grid(schedule))
    return run->at.node == schedule->steps;
  return run->at.t == schedule->t1 || (schedule->is_scaled && run->at.steps == schedule->steps);
}

static bool follows_jumps(const ls_run *run) { return run->jumps && run->jumps->pieces; }

ls_status ls_run_start_jumps(ls_run *run) {
  if (!follows_jumps(run))
    return LS_OK;
  run->jumps->has_started = false;
  return ls_follow_jumps(run->jumps, run->at.t, &run->state);
}

static void keep(const ls_run *run, ls_samples *samples) {
  size_t cols = ls_shown_cols(run), size = cols * ls_shown_rows(run), k = samples->count++;
  samples->t[k] = run->at.t;
  if (size == ls_state_size(&run->state))
    memcpy(samples->y + k * size, run->state.y, size * sizeof(double));
  else
    ls_show_state(run, &run->state, samples->y + k * size);
  for (size_t j = 0; samples->u && j < cols; j++)
    samples->u[k * cols + j] = ls_state_u(&run->state, (int)j * run->schedule.stride);
}

/* Past events that pile up, a step is no solution: the ball has gone through the floor. */
static void take_step_back(ls_run *run, ls_samples *samples) {
  ls_watch *watch = run->watch;
  samples->count -= samples->count > 0 && samples->t[samples->count - 1] == run->at.t;
  ls_state_copy(&run->state, &run->previous);
  run->at = run->previous_at;
  while (watch->count > 0 &&
         ls_run_direction(run) * (watch->found[watch->count - 1].t - run->at.t) > 0)
    watch->count--;
}

/* What follows from the step that has just been taken. */
static ls_status follow_step(ls_run *run, double pause, ls_samples *samples) {
  ls_status status =
      follows_jumps(run) ? ls_follow_jumps(run->jumps, run->at.t, &run->state) : LS_OK;
  if (status == LS_OK && run->watch)
    status = ls_follow_events(run);
  /* A step that an event cuts short has them in the part that it keeps. */
  if (status == LS_OK && run->engine.crossings)
    status = ls_follow_crossings(run);
  if (status == LS_PILED_UP)
    take_step_back(run, samples);
  run->is_behind = status == LS_OFF_RECORD || status == LS_UNFINISHED;
  if (status != LS_OK)
    return status;
  return ls_run_direction(run) * (run->at.t - pause) >= 0 ? LS_PAUSED : LS_OK;
}

static bool may_be_last(const ls_run *run) {
  const ls_schedule *schedule = &run->schedule;
  return schedule->tol > 0 ? fabs(run->at.h) >= fabs(schedule->t1 - run->at.t)
                           : run->at.node + 1 == schedule->steps;
}

/* Up to `most` steps. */
static ls_status take_piece(ls_run *run, int64_t most, double pause, ls_samples *samples) {
  ls_stepper *stepper = run->engine.stepper;
  bool adaptive = run->schedule.tol > 0, pauses = !isnan(pause);
  if (run->has_doubt) {
    run->has_doubt = false;
    return LS_DOUBTED;
  }
  if (run->engine.spares_last && may_be_last(run))
    return LS_LAST_STEP;
  if (run->engine.spares_last)
    most = ls_fewer(most, run->schedule.steps - 1 - run->at.node);
  if (run->schedule.weights)
    most = ls_fewer(most, ls_renew_directions(run));
  if (samples->every > 1)
    most = ls_fewer(most, samples->every - run->at.steps % samples->every);
  if (pauses)
    most = ls_has_grid(&run->schedule) ? ls_fewer(most, ls_run_steps_before(run, pause)) : 1;
  if (most < 1 || samples->every == 1 || run->watch || follows_jumps(run) || stepper->calls_back ||
      run->engine.crossings)
    most = 1;
  if (run->watch || pauses || run->engine.crossings) {
    ls_state_copy(&run->previous, &run->state);
    run->previous_at = run->at;
  }
  int64_t steps = run->at.steps, evaluations = stepper->evaluations;
  ls_status status = adaptive                  ? ls_run_adaptive_step(run)
                     : run->schedule.is_scaled ? ls_run_scaled_steps(run, most)
                                               : ls_run_equal_steps(run, most);
  if (status == LS_OFF_RECORD && steps == run->at.steps)
    stepper->evaluations = evaluations;
  if (status != LS_OK) {
    bool is_numerical = status < LS_CALLBACK_FAILED || status == LS_STEP_COLLAPSED;
    return is_numerical && run->watch && run->watch->may_halt ? ls_approach_edge(run, status)
                                                              : status;
  }
  if (samples->every == 1 || (samples->every > 1 && run->at.steps % samples->every == 0))
    keep(run, samples);
  return follow_step(run, pause, samples);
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

/* The steps that are sure to come after the step `until`, over those up to it. */
static double outlook(const ls_run *run, int64_t until) {
  double done = (double)(run->at.steps - run->first.steps), ahead = (double)(until - run->at.steps);
  if (done <= 0 || run->engine.is_open_ended || (run->watch && run->watch->may_halt))
    return 0;
  double left = done * (run->schedule.t1 - run->at.t) / (run->at.t - run->first.t);
  if (run->schedule.is_scaled)
    left = ls_lesser(left, (double)(run->schedule.steps - run->at.steps));
  return (left - ahead) / (done + ahead);
}

static ls_status take_slice(ls_run *run, int64_t limit, double pause, ls_samples *samples) {
  double start = seconds(), latest = start;
  while (can_go_on(run, limit, samples) && latest - start < time_slice) {
    int64_t until = ls_fewer(limit, run->at.steps + run->stride);
    ls_usage.outlook = outlook(run, until);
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
    run->stride = ls_fewer(run->stride, 1 << 21);
    latest = now;
  }
  return LS_OK;
}

ls_status ls_run_go(ls_run *run, int64_t limit, double pause, ls_samples *samples) {
  if (run->is_behind)
    return follow_step(run, pause, samples);
  if (run->first.h == 0)
    run->first = run->at;
  /* A callback may have a run of its own. */
  ls_evaluator_usage outer = ls_usage;
  ls_usage = (ls_evaluator_usage){0};
  ls_status status = take_slice(run, limit, pause, samples);
  ls_evaluator used = ls_usage.has_machine_code ? LS_MACHINE_CODE
                      : ls_usage.has_arrays     ? LS_ARRAYS
                                                : LS_INTERPRETER;
  run->evaluator = used > run->evaluator ? used : run->evaluator;
  ls_usage = outer;
  return status;
}
