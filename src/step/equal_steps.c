/* Steps on a grid. */
#include "step/timeline.h"

static double node_time(const ls_schedule *schedule, int64_t node) {
  return node >= schedule->steps ? schedule->t1 : ls_grid_time(schedule->grid, node);
}

int64_t ls_run_steps_before(const ls_run *run, double t) {
  double steps = floor((t - run->schedule.grid.t0) / run->schedule.grid.h) - 1;
  return (steps < 0x1p62 ? (int64_t)fmax(steps, 0) : INT64_MAX) - run->at.node;
}

/* The next step, which ends at the next grid point or at a stop before it. */
static ls_span next_span(const ls_run *run, double stop, bool *reaches_node) {
  const ls_schedule *schedule = &run->schedule;
  double next = node_time(schedule, run->at.node + 1);
  bool coincides = fabs(stop - next) <= ls_time_rounding(next);
  *reaches_node = coincides || !(ls_run_direction(run) * (stop - next) < 0);
  bool ends_at_stop = !*reaches_node || (coincides && run->at.node + 1 < schedule->steps);
  return ls_run_span(run, ends_at_stop ? stop : next, coincides || !*reaches_node);
}

/* One step that starts or ends off the grid, or at a stop. */
static ls_status irregular_step(ls_run *run, ls_span span, bool reaches_node) {
  ls_state_copy(&run->trial, &run->state);
  ls_status status = ls_run_step_over(run, run->engine.stepper, span, 1, &run->trial);
  if (status != LS_OK)
    return status;
  ls_state_copy(&run->state, &run->trial);
  run->at.t = span.to;
  run->at.steps++;
  run->at.node += reaches_node;
  run->memory->is_on_break = span.meets_stop && run->engine.timeline;
  while (ls_run_is_at_stop(run, run->at.stop, span.to))
    run->at.stop++;
  return LS_OK;
}

static ls_status regular_steps(ls_run *run, int64_t count) {
  ls_stepper *stepper = run->engine.stepper;
  int64_t evaluations = stepper->evaluations;
  ls_status status =
      stepper->advance(stepper, run->schedule.grid, run->at.node, count, &run->state);
  if (status == LS_OK) {
    run->at.steps += count;
    run->at.node += count;
    run->at.t = node_time(&run->schedule, run->at.node);
    return status;
  }
  if (count > 1 || status == LS_OFF_RECORD || status == LS_DOUBTED)
    stepper->evaluations = evaluations;
  if (count > 1) {
    /* Halving finds the step that failed, and keeps those before it. */
    status = regular_steps(run, count / 2);
    if (status == LS_OK)
      status = regular_steps(run, count - count / 2);
  }
  return status;
}

/* Newton's method also finds roots that are no step, as where the solution blows up. So the first
 * steps that come to need it are reported, unless the run has needed it from the start. */
static ls_status reported_steps(ls_run *run, int64_t count) {
  enum { MOST_REPORTS = 8 };
  ls_stepper *stepper = run->engine.stepper;
  bool is_cleared = run->reported_step == run->at.steps + 1;
  stepper->reports_newton =
      run->engine.finds_newton && run->newton_reports < MOST_REPORTS && !is_cleared;
  ls_status status = regular_steps(run, is_cleared ? 1 : count);
  stepper->reports_newton = false;
  if (status != LS_DOUBTED)
    return status;
  run->newton_reports += run->at.steps == 0 ? MOST_REPORTS : 1;
  run->reported_step = run->at.steps + 1;
  run->doubt = LS_NEEDS_CHECK;
  return run->at.steps == 0 ? regular_steps(run, 1) : status;
}

static double next_stop(ls_run *run, int64_t count) {
  const ls_schedule *schedule = &run->schedule;
  double stop = run->at.stop < schedule->stop_count ? schedule->stops[run->at.stop] : NAN;
  if (!run->engine.timeline)
    return stop;
  double found = ls_next_break(run, node_time(schedule, run->at.node + count + 1));
  return isnan(found) || ls_run_direction(run) * (stop - found) <= ls_time_rounding(found) ? stop
                                                                                           : found;
}

ls_span ls_run_next_equal_step(ls_run *run) {
  return next_span(run, next_stop(run, 0), &(bool){0});
}

ls_status ls_run_equal_steps(ls_run *run, int64_t most) {
  const ls_schedule *schedule = &run->schedule;
  int64_t count = ls_fewer(most, schedule->steps - schedule->short_last - run->at.node);
  double stop = next_stop(run, count);
  bool reaches_node;
  run->last = next_span(run, stop, &reaches_node);
  /* After an action, or a longer t1, a run may stand between two grid points without a stop. */
  if (run->last.leaves_stop || run->at.t != node_time(schedule, run->at.node))
    count = 0;
  if (!isnan(stop))
    count = ls_fewer(count, ls_run_steps_before(run, stop));
  return count > 0 ? reported_steps(run, count) : irregular_step(run, run->last, reaches_node);
}
