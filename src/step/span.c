/* One step over a span, and partial steps within the last one. */
#include "step/run.h"

bool ls_run_is_at_stop(const ls_run *run, int64_t index, double t) {
  return index >= 0 && index < run->schedule.stop_count &&
         fabs(run->schedule.stops[index] - t) <= ls_time_rounding(t);
}

ls_span ls_run_span(const ls_run *run, double to, bool meets_break) {
  double t = run->at.t;
  return (ls_span){t, to,
                   run->memory->is_on_break != 0 || ls_run_is_at_stop(run, run->at.stop - 1, t),
                   meets_break || ls_run_is_at_stop(run, run->at.stop, to)};
}

/* The time since t0 that the state has at t. At a grid point that is k h, which t has rounded. */
static double elapsed(const ls_schedule *schedule, double t) {
  ls_grid grid = schedule->grid;
  double k = round((t - grid.t0) / grid.h);
  return ls_grid_time(grid, (int64_t)k) == t ? k * grid.h : t - grid.t0;
}

static ls_status advance(ls_stepper *stepper, double t, double length, int count, ls_state *state) {
  return stepper->advance(stepper, (ls_grid){t, length / count}, 0, count, state);
}

/* Stages keep clear of a stop by a few ulps, so that they see their own side of it. The time that
 * this leaves out is made up by a step of that length, just inside. */
ls_status ls_run_step_over(ls_run *run, ls_stepper *stepper, ls_span span, int count,
                           ls_state *state) {
  const ls_schedule *schedule = &run->schedule;
  double from = span.from, to = span.to;
  double length =
      ls_has_grid(schedule) ? elapsed(schedule, to) - elapsed(schedule, from) : to - from;
  if (ls_run_direction(run) * length <= 0)
    return LS_OK;
  double largest = ls_greater(ls_greater(fabs(from), fabs(to)),
                              ls_has_grid(schedule) ? fabs(schedule->grid.t0) : 0);
  /* A step in t may be harder than the one in s that it stands for. */
  count *= run->engine.lifted && stepper == run->engine.stepper ? 4 : 1;
  double margin = copysign(ls_lesser(2 * ls_time_rounding(largest), fabs(length) / 3), length);
  double head = span.leaves_stop ? (from + margin) - from : 0;
  double tail = span.meets_stop ? to - (to - margin) : 0;
  ls_status status = head == 0 ? LS_OK : advance(stepper, from + head, head, 1, state);
  if (status == LS_OK)
    status = advance(stepper, from + head, length - head - tail, count, state);
  if (state == &run->finer && stepper->error && schedule->tol > 0)
    memcpy(run->errors, stepper->error, (size_t)run->height * state->cols * sizeof(double));
  return status == LS_OK && tail != 0 ? advance(stepper, to - 2 * tail, tail, 1, state) : status;
}

ls_status ls_run_step_aside(ls_run *run, ls_stepper *stepper, ls_span span, int count,
                            ls_state *state) {
  ls_isolates_calls = run->engine.has_state;
  ls_status status = ls_run_step_over(run, stepper, span, count, state);
  ls_isolates_calls = false;
  return status;
}

ls_status ls_run_peek(ls_run *run, double t) {
  ls_state_copy(&run->trial, t == run->at.t ? &run->state : &run->previous);
  if (t == run->at.t)
    return LS_OK;
  ls_span part = {run->last.from, t, run->last.leaves_stop, false};
  return ls_run_step_aside(run, run->engine.stepper, part, 1, &run->trial);
}

void ls_run_cut(ls_run *run, double t) {
  /* An action within rounding of the step's end leaves the run on its grid. */
  if (fabs(t - run->at.t) > ls_time_rounding(t)) {
    run->at.t = t;
    run->at.node = run->previous_at.node;
    run->at.stop = run->previous_at.stop;
    run->memory->is_on_break = run->engine.timeline && run->engine.timeline->count > 0;
  }
  ls_state_copy(&run->state, &run->trial);
  memset(run->state.history, 0, ls_history_size(&run->state) * sizeof(double));
  run->memory->radius_due = 0;
}
