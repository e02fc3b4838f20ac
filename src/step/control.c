/* Error control. Without an embedded estimate, one step is compared with two of half the length.
 * The two halves are kept as they are: extrapolating would leave the method's group. */
#include "step/run.h"
#include <float.h>
#include <math.h>

static const double safety = 0.9, most_growth = 4, most_shrinkage = 0.1;
static const double least_floor = DBL_MIN / DBL_EPSILON;

/* The error of a trial step, in units of the tolerance. */
static double scaled_error(const ls_run *run) {
  const ls_state *before = &run->state, *after = &run->finer;
  const double *embedded = run->stepper->error ? run->error : NULL;
  double richardson = ldexp(1, run->schedule.order) - 1, worst = 0;
  size_t size = ls_state_size(before), cols = before->cols;
  for (size_t j = 0; j < cols; j++) {
    double floor = fmax(run->schedule.floor, least_floor);
    for (size_t at = j; run->schedule.floor < 0 && at < size; at += cols)
      floor = fmax(floor, fabs(after->y[at]));
    for (size_t at = j; at < size; at += cols) {
      double error = embedded ? embedded[at] : (after->y[at] - run->trial.y[at]) / richardson;
      worst = fmax(worst, fabs(error) / (fmax(fabs(before->y[at]), fabs(after->y[at])) + floor));
    }
    if (run->stepper->extended) {
      double u = ls_state_u(after, (int)j),
             size_of_u = fmax(fabs(ls_state_u(before, (int)j)), fabs(u));
      double error =
          embedded ? embedded[size + j] : (u - ls_state_u(&run->trial, (int)j)) / richardson;
      worst = fmax(worst, fabs(error) / (size_of_u + fmax(floor * floor, least_floor)));
    }
  }
  return worst / run->schedule.tol;
}

/* Leaves the result in `finer`. */
static ls_status try_step(ls_run *run, double to) {
  double from = run->at.t;
  ls_state_copy(&run->finer, &run->state);
  if (run->stepper->error)
    return ls_run_step_between(run, from, to, 1, &run->finer);
  ls_state_copy(&run->trial, &run->state);
  ls_status status = ls_run_step_between(run, from, to, 1, &run->trial);
  return status == LS_OK ? ls_run_step_between(run, from, to, 2, &run->finer) : status;
}

ls_status ls_run_adaptive_step(ls_run *run) {
  const ls_schedule *schedule = &run->schedule;
  ls_position *at = &run->at;
  bool to_stop = at->stop < schedule->stop_count;
  double goal = to_stop ? schedule->stops[at->stop] : schedule->t1, gap = fabs(goal - at->t);
  double exponent = -1.0 / (schedule->order + !run->stepper->error), growth = most_growth;
  double smallest = 16 * DBL_EPSILON * fmax(fabs(at->t), DBL_EPSILON * gap);
  /* The position changes only on success, so that a failed step can be taken again. */
  double h = fmin(fabs(at->h), schedule->largest_step);
  int64_t rejected = 0;
  while (h >= smallest) {
    /* Two equal steps are better than a whole one and a sliver. */
    double length = h >= gap ? gap : fmin(h, gap / 2);
    double to = h >= gap ? goal : at->t + ls_run_direction(run) * length;
    run->obstacle = try_step(run, to);
    if (run->obstacle >= LS_CALLBACK_FAILED)
      return run->obstacle;
    double error = run->obstacle == LS_OK ? scaled_error(run) : INFINITY;
    double factor = fmax(most_shrinkage, fmin(growth, safety * pow(error, exponent)));
    if (error <= 1) {
      ls_state_copy(&run->state, &run->finer);
      at->h = factor >= 1 ? fmax(h, factor * length) : factor * length;
      at->t = to;
      at->steps++;
      at->rejected += rejected;
      at->stop += to_stop && to == goal;
      return LS_OK;
    }
    h = factor * length;
    growth = 1;
    rejected++;
  }
  return LS_STEP_COLLAPSED;
}
